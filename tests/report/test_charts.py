"""Every kind of axis and series, on a page and in a figure."""

import itertools
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from typing import get_args, get_type_hints
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest

from meshlife.model.charts import Chart, Series
from meshlife.model.errors import InputError
from meshlife.model.jsonable import plain
from meshlife.model.units import YEAR
from meshlife.report import figure
from meshlife.report.colours import COLOURS
from meshlife.report.page import render
from meshlife.report.page.pictures import pictures
from meshlife.report.plots import plot_of

STYLES = get_args(get_type_hints(Series)["style"])
X_AXES, Y_AXES = (get_args(get_type_hints(Chart)[axis]) for axis in ("x_axis", "y_axis"))


def chart(*series, x_axis="linear", y_axis="linear", title="T"):
    return plain(Chart(title, "x", "y", series, x_axis, y_axis))


def drawn(one):
    return figure.draw({"charts": [one]}).axes[0]


def labels(axis):
    low, high = axis.get_view_interval()
    slack = 1e-9 * (high - low) if axis.get_scale() == "linear" else 1e-9 * low
    ticks = zip(axis.get_majorticklocs(), axis.get_majorticklabels(), strict=True)
    shown = [label.get_text() for at, label in ticks if low - slack <= at <= high + slack]
    return [text.replace("−", "-") for text in shown]


def on_page(one):
    return ElementTree.fromstring(pictures({"charts": [one]})[0].svg)


def texts(svg, tag="text"):
    return [element.text for element in svg.iterfind(f".//{{*}}{tag}")]


def strokes(svg, colour):
    """Return the points of each stroke of the first line of a colour, in the ticks' numbers."""
    path = next(p for p in svg.iter("path") if f"stroke: {colour}" in p.get("style", ""))
    scales = []
    for anchor, coordinate in (("middle", 0), ("end", 1)):
        ticks = [  # each tick's text follows its grid line
            (points(line.get("d"))[0, coordinate], float(text.text.replace(",", "")))
            for line, text in itertools.pairwise(svg)
            if line.tag == "path" and text.get("text-anchor") == anchor
        ]
        scales.append(np.polynomial.Polynomial.fit(*zip(*ticks, strict=True), deg=1))
    parts = map(points, path.get("d").split("M")[1:])
    return [np.column_stack([scales[0](part[:, 0]), scales[1](part[:, 1])]) for part in parts]


def points(path):
    return np.array(re.findall(r"-?[\d.]+", path), float).reshape(-1, 2)


def test_axes_speak_in_days_years_and_percent():
    axes = drawn(chart(Series("", [0, 4 * YEAR], [1, 0.1]), x_axis="time", y_axis="share"))
    assert (axes.get_xlabel(), labels(axes.xaxis)) == ("X (years)", ["0", "1", "2", "3", "4"])
    assert labels(axes.yaxis) == ["0%", "20%", "40%", "60%", "80%", "100%"]
    axes = drawn(chart(Series("", [0, 9e5], [0.9999, 1]), x_axis="time", y_axis="share"))
    assert (axes.get_xlabel(), labels(axes.yaxis)[:2]) == ("X (days)", ["99.99%", "99.992%"])
    axes = drawn(chart(Series("", [1, 2], [3e-9, 2e-6]), y_axis="log"))
    assert (labels(axes.xaxis), labels(axes.yaxis)[0]) == (["1", "2"], "10⁻⁹")
    axes = drawn(chart(Series("", [0, 40_000], [5.8, 10.9])))
    assert labels(axes.xaxis)[-1] == "40,000"
    assert labels(axes.yaxis) == ["5", "6", "7", "8", "9", "10", "11"]
    axes = drawn(chart(Series("", ["a"], [0.78], style="bars"), x_axis="category", y_axis="share"))
    assert labels(axes.xaxis)[-1] in ("80%", "100%")  # the longest bar ends before the last tick


def test_any_range_gets_distinct_ticks_that_cover_it():
    rng = np.random.default_rng(0)
    for kind in ["linear", "log", "time", "share"] * 40:
        start = rng.choice([0, 1, -1]) * 10.0 ** rng.uniform(-12, 12)
        values = np.array([start, start + abs(start or 1) * 10.0 ** rng.uniform(-16, 3)])
        one = chart(Series("", values, values), x_axis=kind, y_axis=kind)
        axes = drawn(one)
        shown = (values[values > 0] if kind == "log" else values) / plot_of(one).x.unit
        for axis in (axes.xaxis, axes.yaxis):
            assert 2 <= len(set(labels(axis))) == len(labels(axis)) <= 9, (kind, values)
            low, high = axis.get_view_interval()
            slack = 1e-5 * (high - low)
            assert ((low - slack <= shown) & (shown <= high + slack)).all()


def test_lines_steps_bands_and_gaps_lie_where_they_should():
    line = Series("", [0, 1, 2, 3, 4], [1, 0.5, None, 0.25, 0])
    one = chart(line, Series("", [0, 2], [1, 0.5], [0.9, 0.4], [1, 0.6], "step"))
    svg = on_page(one)
    expected = [[(0, 1), (1, 0.5)], [(3, 0.25), (4, 0)]]
    np.testing.assert_allclose(strokes(svg, COLOURS[0]), expected, atol=0.002)
    np.testing.assert_allclose(strokes(svg, COLOURS[1]), [[(0, 1), (2, 1), (2, 0.5)]], atol=0.002)
    [band] = drawn(one).collections
    corners = {(0, 0.9), (2, 0.9), (2, 0.4), (2, 0.6), (2, 1), (0, 1)}
    assert set(map(tuple, band.get_paths()[0].vertices)) == corners
    assert f"fill: {COLOURS[1]}; fill-opacity: 0.2" in ElementTree.tostring(svg, "unicode")


def test_a_long_curve_is_thinned_but_keeps_its_spike_and_its_gap():
    y = np.random.default_rng(0).uniform(0, 0.1, 50_000)
    y[12_345], y[30_000] = 1, np.nan
    svg = on_page(chart(Series("", np.arange(y.size), y, 0.9 * y, y)))
    before, _ = strokes(svg, COLOURS[0])
    assert before[before[:, 1].argmax()] == pytest.approx([12_345, 1], rel=0.002)
    assert sum(path.get("d").count("L") for path in svg.iter("path")) < 6100  # a line, two edges


def test_bars_at_one_place_stand_side_by_side():
    series = [Series("", [10, 20], [1, 2], style="bars"), Series("", [10], [3], style="bars")]
    bars = [(b.get_x(), b.get_width(), b.get_height()) for b in drawn(chart(*series)).patches]
    assert bars == [(6, 4, 1), (16, 4, 2), (10, 4, 3)]


@pytest.mark.parametrize(("x_axis", "y_axis"), list(zip(X_AXES, itertools.cycle(Y_AXES[::-1]))))
def test_every_style_draws_with_gaps_and_with_nothing(x_axis, y_axis):
    full = [0, 1, 2, 5], [0.9, None, 0.5, 0], [0.8, None, 0, 0], [1, None, None, 0.1]
    absurd = [1, 2, 1e308], [1e308, 1, 2], [0, -1e308, 0], [1e308] * 3
    cases = [full, absurd, ([1], [0], None, None), ([1], [None], None, None), ([], [], None, None)]
    charts = [
        chart(*(Series(style, *case, style) for style in STYLES), x_axis=x_axis, y_axis=y_axis)
        for case in cases
    ]
    for picture in pictures({"charts": charts}):
        assert not re.search("nan|inf|None", picture.svg)
        assert texts(ElementTree.fromstring(picture.svg))[-len(STYLES) :] == list(STYLES)
    assert figure.as_bytes({"charts": charts}, "svg").count(b'id="axes_') == len(cases)


def test_a_mark_on_a_page_tells_its_value():
    line = Series("<a>", [0, 1, 2], [0.25, None, 1])
    svg = on_page(chart(line, Series("b", [1], [0.5]), y_axis="share"))
    marks = [mark for mark in svg.iter("use") if len(mark)]
    from_the_top = sorted(marks, key=lambda mark: float(mark.get("y")))
    assert [mark[0].text for mark in from_the_top] == ["<a>: 100%", "b: 50.0%", "<a>: 25.0%"]


def test_rows_have_their_values_in_words_and_stop_at_forty():
    lives = [2 * YEAR, None, *[YEAR] * 48]
    series = Series("Life", [f"n{row}" for row in range(50)], lives, style="bars")
    [picture] = pictures({"charts": [chart(series, x_axis="category", y_axis="time")]})
    svg = ElementTree.fromstring(picture.svg)
    assert texts(svg)[-41:] == ["n39", "2", "none", *["1"] * 38]
    assert svg.find("desc").text.startswith("Life: n0, 2; n1, none; n2, 1;")
    assert picture.subtitle == "Y (years), by x"
    assert picture.caption == "Only the first 40 of 50 are drawn."


def test_names_stay_text_on_a_page(caplog):
    names = ["$x$", "_$\\nonsense$", "</text><b>", "a&amp;b", "北側中継器", "L 1.2345"]
    series = [Series(name, names, range(6), style="points") for name in [*names, "\0\uffff"]]
    svg = on_page(chart(*series, x_axis="category", title='"><b>'))
    assert [texts(svg).count(name) for name in names] == [2] * 6
    assert r"\x00\uffff" in texts(svg)
    assert (svg.get("role"), svg.get("aria-label")) == ("img", '"><b>')
    assert caplog.records == []


def test_charts_on_one_page_share_no_id_and_no_style(assessed):
    data = assessed.to_dict()
    html = render(data | {"charts": [chart(Series("", [0, 1], [0, 1], 0, 1))] * 2})
    ids = re.findall(r' id="([^"]+)"', html)
    assert len(ids) == len(set(ids))
    assert html.count("<style") == 1
    svgs = re.findall(r'<svg class="chart".*?</svg>', html)
    assert len(svgs) == 2
    for svg in svgs:
        targets = set(re.findall(r'(?:href="|url\()#(\w+)', svg))
        assert targets == set(re.findall(r' id="([^"]+)"', svg)) != set()
        assert len(svg) < 5000


def test_a_page_neither_follows_nor_changes_matplotlibs_settings(assessed):
    data = assessed.to_dict()
    expected = render(data)
    with matplotlib.rc_context({"font.size": 30, "axes.linewidth": 5, "text.usetex": True}):
        before = matplotlib.rcParams.copy()
        with ThreadPoolExecutor(3) as pool:
            assert list(pool.map(render, [data] * 3)) == [expected] * 3
        assert matplotlib.rcParams.copy() == before


def test_a_page_in_one_thread_leaves_a_figure_in_another_alone(assessed):
    data = assessed.to_dict()
    expected = figure.as_bytes(data, "svg")
    with ThreadPoolExecutor(2) as pool:
        pages = [pool.submit(render, data) for _ in range(4)]
        assert [figure.as_bytes(data, "svg") for _ in range(3)] == [expected] * 3
        assert all(page.result() for page in pages)


def test_a_backend_that_a_notebook_passed_on_does_not_matter(tmp_path):
    command = [sys.executable, "-m", "meshlife", "quorum", "--html", "page.html"]
    subprocess.run(command, cwd=tmp_path, env={**os.environ, "MPLBACKEND": "Qt4Agg"}, check=True)
    assert "<svg" in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_series_of_one_case_share_a_colour():
    styles = ["line", "dashed", "dashed", "points"] * 2
    traces = plot_of(chart(*(Series("", [0, 1], [0, 1], style=s) for s in styles))).traces
    assert [len(list(run)) for _, run in itertools.groupby(t.colour for t in traces)] == [4, 4]
    assert len({(trace.colour, trace.style) for trace in traces}) == 8


@pytest.mark.parametrize("count", [8, 24])
def test_many_lines_differ_without_their_marks(count):
    one = chart(*(Series(str(n), [0, 1], [0, n]) for n in range(count)))
    lines = drawn(one).lines
    looks = [(line.get_color(), str(line._unscaled_dash_pattern)) for line in lines]
    assert len(set(looks)) == count
    assert looks[1][1] != looks[4][1]  # the two oranges


def test_dollars_and_underscores_stay_text_in_a_figure():
    names = ["$x$", "_$\\nonsense$", "</text><b>"]
    series = [Series(name, names, [1, 2, 3], style="bars") for name in names]
    one = chart(*series, x_axis="category", title="$$x$$")
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        svg = ElementTree.fromstring(figure.as_bytes({"charts": [one]}, "svg"))
    assert [texts(svg).count(name) for name in [*names, "$$x$$"]] == [2, 2, 2, 1]


def test_a_figure_holds_the_results_numbers_and_repeats(assessed):
    axes, curve = assessed.plot().axes[0], assessed.charts[0].series[0]
    assert axes.get_xlabel() == "Time (years)"
    np.testing.assert_allclose(axes.lines[0].get_xydata().T, [curve.x / YEAR, curve.y])
    data = {"charts": assessed.to_dict()["charts"][:1]}
    for kind, start in {"png": b"\x89PNG", "svg": b"<?xml", "pdf": b"%PDF"}.items():
        content = figure.as_bytes(data, kind)
        assert content.startswith(start)
        assert content == figure.as_bytes(data, kind)


def test_a_figure_owns_up_to_an_invented_life(assessed):
    data = assessed.to_dict()
    data["summary"]["invented_life"] = True
    assert all("invented" in axes.texts[0].get_text() for axes in figure.draw(data).axes)


def test_without_curves_a_figure_has_bars_or_says_why_not(assessed):
    bars = figure.draw(assessed.to_dict() | {"charts": []}).axes[0].patches
    assert bars[0].get_width() == assessed.works[-1].value
    with pytest.raises(InputError, match="no curves"):
        figure.draw({"kind": "inspect"})


def test_a_figure_says_when_its_font_lacks_a_character(caplog):
    figure.as_bytes({"charts": [chart(Series("北", [0, 1], [0, 1]))]}, "png")
    assert ["--html shows them" in message for message in caplog.messages] == [True]


def test_matplotlib_loads_only_to_draw_and_pyplot_never():
    script = (
        "import sys, meshlife\n"
        "from meshlife.report.page import render\n"
        "result = meshlife.Ring.example().solve()\n"
        "str(result), result._repr_html_(), render(result.to_dict() | {'charts': []})\n"
        "assert 'matplotlib' not in sys.modules\n"
        "assert '<svg' in render(result.to_dict())\n"
        "assert result.plot()._repr_png_()[1:4] == b'PNG'\n"
        "assert 'matplotlib.pyplot' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)

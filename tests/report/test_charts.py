"""Every kind of axis and series, on a page and in a figure."""

import itertools
import re
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest

from meshlife.model.charts import Chart, Series
from meshlife.model.errors import InputError
from meshlife.model.jsonable import plain
from meshlife.model.units import YEAR
from meshlife.report import figure
from meshlife.report.axes import plot_of
from meshlife.report.page.charts import drawing
from meshlife.report.templating import templates

STYLES = ["line", "dashed", "step", "points", "bars"]


def chart(*series, x_axis="linear", y_axis="linear", title="T"):
    return plain(Chart(title, "x", "y", series, x_axis, y_axis))


def markup(one):
    return str(templates().get_template("chart.html").module.chart(drawing(plot_of(one))))


def labels(axis):
    return [text for _, text in axis.ticks]


def test_axes_speak_in_days_years_and_percent():
    plot = plot_of(chart(Series("", [0, 4 * YEAR], [1, 0.1]), x_axis="time", y_axis="share"))
    assert (plot.x.label, labels(plot.x)) == ("X (years)", ["0", "1", "2", "3", "4"])
    assert labels(plot.y) == ["0%", "20%", "40%", "60%", "80%", "100%"]
    plot = plot_of(chart(Series("", [0, 9e5], [0.9999, 1]), x_axis="time", y_axis="share"))
    assert (plot.x.label, labels(plot.y)[:2]) == ("X (days)", ["99.990%", "99.992%"])
    plot = plot_of(chart(Series("", [1, 2], [3e-9, 2e-6]), y_axis="log"))
    assert (labels(plot.x), labels(plot.y)[0]) == (["1", "2"], "10⁻⁹")


def test_any_range_gets_distinct_ticks_that_cover_it():
    rng = np.random.default_rng(0)
    for kind in ["linear", "log", "time", "share"] * 100:
        start = rng.choice([0, 1, -1]) * 10.0 ** rng.uniform(-12, 12)
        values = np.array([start, start + abs(start or 1) * 10.0 ** rng.uniform(-16, 3)])
        plot = plot_of(chart(Series("", values, values), x_axis=kind, y_axis=kind))
        for axis in (plot.x, plot.y):
            assert 2 <= len(set(labels(axis))) == len(axis.ticks) <= 9, (kind, values)
            slack = 1e-5 * (axis.high - axis.low)
            shown = values[values > 0] if kind == "log" else values
            assert ((axis.low - slack <= shown) & (shown <= axis.high + slack)).all()


def test_lines_steps_bands_and_gaps_lie_where_they_should():
    x, y = [0, 1, 2, 3, 4], [1, 0.5, None, 0.25, 0]
    line, step = drawing(
        plot_of(chart(Series("", x, y), Series("", [0, 2], [1, 0.5], [0.9, 0.4], [1, 0.6], "step")))
    )["shapes"]
    assert line["line"] == "M0,0 25,50M75,75 100,100"
    assert step["line"] == "M0,0 50,0 50,50"
    assert step["band"] == "M0,10 50,10 50,60 50,40 50,0 0,0Z"


def test_a_long_curve_is_thinned_but_keeps_its_spike():
    y = np.zeros(50_000)
    y[12_345] = 1
    line = drawing(plot_of(chart(Series("", np.arange(y.size), y))))["shapes"][0]["line"]
    assert " 24.69,0 " in line
    assert line.count(",") <= 2002


@pytest.mark.parametrize(
    ("x_axis", "y_axis"),
    [("linear", "share"), ("log", "time"), ("time", "log"), ("category", "linear")],
)
def test_every_style_draws_with_gaps_and_with_nothing(x_axis, y_axis):
    full = [0, 1, 2, 5], [0.9, None, 0.5, 0], [0.8, None, 0.4, 0], [1, None, None, 0.1]
    cases = [full, ([1], [0], None, None), ([1], [None], None, None), ([], [], None, None)]
    charts = [
        chart(*(Series(style, *case, style) for style in STYLES), x_axis=x_axis, y_axis=y_axis)
        for case in cases
    ]
    for html in map(markup, charts):
        assert not re.search("nan|inf|None", html)
        assert html.count("<li>") == len(STYLES)
    assert figure.as_bytes({"charts": charts}, "svg").count(b'id="axes_') == len(cases)


def test_series_of_one_case_share_a_colour():
    styles = ["line", "dashed", "dashed", "points"] * 2
    traces = plot_of(chart(*(Series("", [0, 1], [0, 1], style=s) for s in styles))).traces
    assert [len(list(run)) for _, run in itertools.groupby(t.colour for t in traces)] == [4, 4]
    assert len({(trace.colour, trace.style) for trace in traces}) == 8


def test_dollars_and_underscores_stay_text_in_a_figure():
    import matplotlib

    names = ["$x$", "_$\\nonsense$", "</text><b>"]
    series = [Series(name, names, [1, 2, 3], style="bars") for name in names]
    drawn = figure.draw({"charts": [chart(*series, x_axis="category", title="$$x$$")]})
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        svg = ElementTree.fromstring(figure._saved(drawn, "svg", 72))
    texts = [element.text for element in svg.iterfind(".//{*}text")]
    assert [texts.count(name) for name in [*names, "$$x$$"]] == [2, 2, 2, 1]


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


def test_plotting_leaves_pyplot_alone():
    script = (
        "import sys, meshlife\n"
        "assert meshlife.Ring.example().solve().plot()._repr_png_()[1:4] == b'PNG'\n"
        "assert 'matplotlib.pyplot' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)

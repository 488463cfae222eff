"""What `compare` and `sweep` may claim, and what one screen shows of it."""

import math
import re
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import meshlife
from meshlife import Network
from meshlife.model.notes import Note
from meshlife.model.units import YEAR
from meshlife.report.document import Table, describe
from meshlife.report.views.measures import change_in_time
from meshlife.report.wording import chance

LIFE = {"life": "exponential(10 years)"}
FEW = {"runs": 64, "threads": 1}
TIMES = re.compile(r"\b(year|day|hour)s?\b")
CELLS = """
[nodes.gw]
role = "sink"
[nodes.a]
role = "leaf"
[nodes.b]
role = "leaf"
life = "fixed(1 year)"
[defaults.leaf]
battery = "ls14500"
idle_power = "300 uW"
[[links]]
ends = ["a", "gw"]
[[links]]
ends = ["b", "gw"]
"""


def star(size, behind=0, **node):
    """A hub with `size` nodes, of which the last `behind` each hang on one of the first."""
    direct = size - behind
    links = [("hub", f"s{n}") for n in range(direct)]
    links += [(f"s{n}", f"s{direct + n}") for n in range(behind)]
    return Network.from_links(links, sinks=["hub"]).with_defaults(node=node)


def star_life(size, needed):
    """The mean time until fewer than `needed` of a star's nodes are left."""
    return 10 * YEAR * sum(1 / alive for alive in range(needed, size + 1))


def headline(result):
    return describe(result.to_dict()).headline


def names_a_winner(result):
    return bool(re.search(" is (better|best)", headline(result)))


def screen_table(result):
    return next(block for block in describe(result.to_dict()).brief if isinstance(block, Table))


def written(text, name="net.csv"):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text)
    return name


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def chain():
    return written("source,target\n" + "".join(f"n{n},n{n + 1}\n" for n in range(1, 10)))


def test_without_a_life_only_the_maps_are_compared():
    result = meshlife.compare({"old": star(19), "new": star(20, behind=2)}, **FEW)
    assert result.maps[1].added == {"count": 2, "names": ["s0", "s1"]}
    assert not names_a_winner(result)
    assert "s0 and s1" in headline(result)
    assert not TIMES.search(str(result))
    assert "INVENTED" in result.to_text(full=True)
    assert result.designs[1].gain.mttf_s.value == pytest.approx(145 * 86400, rel=0.01)


@pytest.mark.parametrize("require", [None, "at_least=90%"])
@pytest.mark.parametrize("order", [1, -1])
def test_rounding_a_share_makes_no_winner(require, order):
    designs = [star(19, **LIFE), star(20, behind=2, **LIFE)][::order]
    result = meshlife.compare(designs, require=require, **FEW)
    assert not names_a_winner(result)
    assert "s0 and s1" in headline(result)
    assert len(result.warnings) == 1


def test_unrounded_figures_lie_between_those_of_the_whole_counts():
    result = meshlife.compare([star(19, **LIFE), star(20, **LIFE)], at="1 year", **FEW)
    between = 0.1 * star_life(19, 18) + 0.9 * star_life(19, 17)
    lives = [figures.mttf_s.value for figures in result.unrounded]
    assert lives == pytest.approx([between, star_life(20, 18)], rel=1e-4)
    assert result.designs[0].mttf_s.value == pytest.approx(star_life(19, 18), rel=1e-4)
    assert not names_a_winner(result)


def test_rounding_makes_no_winner_where_nothing_ages():
    assert not names_a_winner(meshlife.compare([star(19, up=0.9), star(20, 2, up=0.9)], **FEW))


def test_a_real_lead_survives_a_difference_in_size():
    designs = {"old": star(19, **LIFE), "new": star(20, life="exponential(30 years)")}
    assert headline(meshlife.compare(designs, **FEW)).startswith("new is better")


@pytest.mark.parametrize(("second", "differ"), [("at_least=90%", False), ("at_least=50%", True)])
def test_one_share_of_different_sizes_is_one_requirement(second, differ):
    designs = [star(10, **LIFE), star(20, **LIFE).with_requirement(second)]
    result = meshlife.compare(designs, **FEW)
    assert [guess.kind for guess in result.guesses] == (["requirements"] if differ else [])
    assert all(guess.condition in headline(result) for guess in result.guesses)
    assert len(result.warnings) == int(differ)


def test_a_verdict_is_qualified_if_the_unrounded_figures_were_stopped(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("meshlife.analysis.findings.rounding.design_of", interrupt)
    result = meshlife.compare([star(19, **LIFE), star(20, behind=2, **LIFE)], **FEW)
    assert (result.unrounded, [guess.kind for guess in result.guesses]) == ((), ["requirements"])


def test_designs_of_one_size_need_no_second_evaluation():
    result = meshlife.compare([star(19, **LIFE), star(19, behind=2, **LIFE)], **FEW)
    assert (result.unrounded, result.warnings, names_a_winner(result)) == ((), (), True)


def test_a_sweep_over_sizes_ranks_by_unrounded_figures():
    written("source,target\n" + "".join(f"hub,s{n}\n" for n in range(20)))
    vary = {"nodes.s0.senses": ["false", "true"]}
    result = meshlife.sweep("net.csv", vary=vary, sink="hub", node_life=LIFE["life"], **FEW)
    assert result.designs[0].mttf_s.value < result.designs[1].mttf_s.value
    assert result.unrounded[0].mttf_s.value > result.unrounded[1].mttf_s.value
    assert headline(result).index("senses=true") < headline(result).index("senses=false")


@pytest.mark.parametrize("seed", range(5))
def test_the_maps_figures_agree_with_removing_each_node(seed):
    graphs = [nx.gnm_random_graph(14, 15, seed=2 * seed + n) for n in range(2)]
    graphs = [graph.subgraph(node for node in graph if graph.degree(node)) for graph in graphs]
    sink = min(set(graphs[0]) & set(graphs[1]))

    def stranded_by(graph):
        reached = nx.node_connected_component(graph, sink)
        return {
            str(node): lost
            for node in reached - {sink}
            if (
                lost := reached
                - {node}
                - nx.node_connected_component(graph.subgraph(reached - {node}), sink)
            )
        }

    networks = [Network.from_networkx(graph).with_sinks([sink]) for graph in graphs]
    old, new = map(stranded_by, graphs)
    figures = meshlife.compare(networks, **FEW).maps[1]
    assert figures.stranded == len(set().union(*new.values()))
    assert figures.most_stranded == max(map(len, new.values()), default=0)
    assert set(figures.added["names"]) == set(new) - set(old)
    assert set(figures.removed["names"]) == set(old) - set(new)
    assert figures.cut_off["count"] == len(graphs[1]) - len(
        nx.node_connected_component(graphs[1], sink)
    )


def test_a_hop_limit_that_does_not_count_is_in_the_first_line(chain):
    result = meshlife.sweep(chain, vary={"max-hops": "1,2,9"}, **FEW)
    [guess] = result.guesses
    assert (guess.kind, guess.condition in headline(result)) == ("hop_limit", True)
    assert not TIMES.search(str(result))
    result = meshlife.sweep(chain, vary={"max-hops": "1,2,9"}, sink="n1", **FEW)
    assert (result.guesses, [m.cut_off["count"] for m in result.maps]) == ((), [8, 7, 0])


def test_a_guess_of_one_design_is_named_and_a_varied_range_is_none():
    written("id,x,y\ng,0,0\na,5,0\nb,10,0\n")
    placed = meshlife.read("net.csv", sink="g", range="6m", node_up=0.9)
    listed = Network.from_links(["ga", "ab"], sinks=["g"]).with_defaults(node={"up": 0.9})
    assert [guess.kind for guess in meshlife.compare([listed, placed], **FEW).guesses] == ["range"]
    swept = meshlife.sweep("net.csv", vary={"range": "6m,11m"}, sink="g", node_up=0.9, **FEW)
    assert swept.guesses == ()


def test_visited_designs_lead_with_their_availability():
    written("source,target\ngw,a\n")
    text = 'source = "net.csv"\n[nodes.gw]\nrole = "sink"\n[maintenance]\nevery = "1 year"\n'
    lives = ["exponential(2 years)", "exponential(20 years)"]
    written(text, "net.toml")
    shares = [mean * -math.expm1(-1 / mean) for mean in (2, 20)]
    swept = meshlife.sweep("net.toml", vary={"node.life": lives}, **FEW)
    assert f"{shares[0]:.1%}" in headline(swept)
    assert f"node.life={lives[1]}" in headline(swept)
    compared = meshlife.compare([meshlife.read("net.toml", node_life=law) for law in lives], **FEW)
    assert compared.designs[1].gain.availability.value == pytest.approx(shares[1] - shares[0])
    assert f"+{100 * (shares[1] - shares[0]):.0f} points" in headline(compared)


def test_cells_that_differ_show_where_the_life_does_not():
    written(CELLS, "cells.toml")
    result = meshlife.sweep("cells.toml", vary={"leaf.battery": "ls14500,ls33600"}, **FEW)
    small, large = (cell.battery_b10_s.value / YEAR for cell in result.first_flat)
    assert 5 < large / small < 6.6  # they hold 6.5 times as much, and leak in proportion
    assert re.findall(r"([\d.]+) years", headline(result))[:2] == [f"{small:.3g}", f"{large:.3g}"]
    designs = [
        meshlife.read("cells.toml", overrides={"leaf.battery": cell})
        for cell in ("ls14500", "ls33600")
    ]
    assert f"{large:.3g} years" in headline(meshlife.compare(designs, **FEW))


@pytest.mark.parametrize(
    ("key", "warned"),
    [("report_every", 1), ("defaults.leaf.report_every", 1), ("router.up", 0), ("sink.up", 0)],
)
def test_a_varied_default_that_reaches_no_node_is_warned_of_once(key, warned):
    written("id,x,y,senses,report_every\ng,0,0,,\na,5,0,yes,4 s\nrelay,9,0,no,\n")
    fixed = {
        "sink": "g",
        "range": "6m",
        "battery": "ls14500",
        "protocol": "tsch",
        "radio": "cc2652r",
    }
    values = "0.8,0.9" if key.endswith("up") else "1s,1h"
    result = meshlife.sweep("net.csv", vary={key: values}, **fixed, **FEW)
    assert sum(f"{key} " in warning for warning in result.warnings) == warned


def test_a_line_runs_from_left_to_right_and_the_time_asked_for_leads():
    written("id,x,y\ng,0,0\na,5,0\nb,10,0\n")
    fixed = {"sink": "g", "node_life": LIFE["life"], "require": "reach=b", "at": "1 year"}
    result = meshlife.sweep("net.csv", vary={"range": "11m,4m,6m"}, **fixed, **FEW)
    [line] = result.charts[0].series
    assert list(line.x) == [4, 6, 11]
    assert list(line.y) == pytest.approx([0, math.exp(-0.2), math.exp(-0.1)])
    assert [point["range"] for point in result.points] == ["11m", "4m", "6m"]
    assert "at 1 year" in headline(result)


def test_an_exact_design_has_an_exact_curve():
    result = meshlife.compare([star(3, **LIFE), star(3, behind=1, **LIFE)], **FEW)
    for curve in result.charts[0].series:
        np.testing.assert_allclose(curve.y, np.exp(-3 * curve.x / (10 * YEAR)), atol=1e-9)


def test_a_change_that_is_not_the_gap_between_the_values_is_explained():
    data = meshlife.compare(
        [star(10, **LIFE), star(10, 2, **LIFE)], method="simulate", **FEW
    ).to_dict()
    blocks = len(describe(data).blocks)
    for works in data["designs"][0]["works"]:
        works["value"] *= 0.9
    assert len(describe(data).blocks) == blocks + 1


def test_a_change_and_its_error_share_a_unit():
    gain = {"value": 2.54e6, "low": 2.39e6, "high": 2.69e6, "method": "simulated"}
    assert TIMES.findall(change_in_time(gain)) == ["day", "day"]


@pytest.mark.parametrize(
    ("paths", "names"),
    [
        (["a/x/s.csv", "b/s.csv", "b/t.csv"], ["x/s.csv", "b/s.csv", "t.csv"]),
        (["a/x/s.csv", "b/x/s.csv"], ["a/x/s.csv", "b/x/s.csv"]),
        (["a/s.csv", "a/s.csv"], ["s.csv #1", "s.csv #2"]),
    ],
)
def test_designs_get_the_shortest_names_that_differ(tmp_path, paths, names):
    files = [tmp_path / written("source,target\ng,a\n", path) for path in paths]
    result = meshlife.compare([meshlife.read(file, sink="g") for file in files], **FEW)
    assert [design.name for design in result.designs] == names


@pytest.mark.parametrize("node", [{}, LIFE])
def test_eight_designs_fit_one_screen(node):
    designs = {f"plan-{n}.toml": star(20, behind=n, **node) for n in range(8)}
    lines = str(meshlife.compare(designs, **FEW)).splitlines()
    assert len(lines) <= 24
    assert sum(line.startswith(" plan-") for line in lines) == 8


def test_of_many_designs_the_first_and_the_best_are_shown():
    designs = {str(n): star(3, up=0.5 + n / 100) for n in range(20)}
    shown = [row[0] for row in screen_table(meshlife.compare(designs, **FEW)).rows]
    assert shown == ["0", *map(str, range(9, 20))]


def test_of_forty_settings_the_extremes_are_shown_and_the_rest_is_counted(chain):
    values = [f"{0.5 + (7 * n + 3) % 40 / 100:.2f}" for n in range(40)]
    result = meshlife.sweep(chain, vary={"node.up": values}, sink="n1", **FEW)
    lines = str(result).splitlines()
    assert len(lines) <= 24
    assert {"0.50", "0.89"} <= {line.split()[0] for line in lines if line}
    assert "40 settings" in str(result)
    assert all(f"\n {value} " in result.to_text(full=True) for value in values)


def test_a_warning_stays_whole_and_on_its_own():
    shared = Note("warning", "The file is old. Save it again.")
    own = {name: Note("warning", f"Node {name} is silent. Scan again.") for name in "ab"}
    designs = {name: star(3, **LIFE).with_notes(shared, note) for name, note in own.items()}
    warnings = meshlife.compare(designs | {"c": designs["b"]}, **FEW).warnings
    assert [text.rpartition(": ")[2] for text in warnings] == [
        note.text for note in (shared, *own.values())
    ]
    assert ["[a]" in text for text in warnings] == [False, True, False]


def test_a_screen_full_of_warnings_keeps_that_of_the_comparison():
    designs = [star(10, **LIFE), star(10, **LIFE).with_requirement("at_least=5")]
    [own] = meshlife.compare(designs, **FEW).warnings
    notes = [Note("warning", f"Node {n} is silent.") for n in range(30)]
    assert own in str(meshlife.compare([one.with_notes(*notes) for one in designs], **FEW))


def test_stranded_relays_are_counted_among_all_the_nodes():
    line = Network.from_links(["ga", "ab", "bc", "cd"], sinks=["g"])
    line = line.with_nodes(["a", "b", "c"], senses=False)
    assert "3 of 4" in screen_table(meshlife.compare([line, line], **FEW)).rows[0]


def test_the_first_flat_cell_is_found_behind_many_that_pass_their_shelf_life():
    idle = {"battery": "ls14500", "idle_power": "10 uW", "shelf_life": "1 year"}
    busy = {"idle_power": "300 uW", "shelf_life": "10 years"}
    network = star(25, **idle).with_nodes(["s24"], **busy)
    cell = meshlife.compare([network, network], **FEW).first_flat[0]
    assert (cell.name, cell.battery_b10_s.value / YEAR) == ("s24", pytest.approx(3.44, abs=0.01))


def test_what_every_run_showed_is_no_certainty():
    written(CELLS, "cells.toml")
    vary = {"nodes.b.life": "exponential(1000 years),exponential(2000 years)"}
    result = meshlife.sweep("cells.toml", vary=vary, at="1 day", **FEW)
    works = result.designs[0].works[0]
    assert works.low < works.value == 1
    assert chance(works.low) in headline(result)


@pytest.mark.parametrize(
    ("key", "values", "finite"),
    [
        ("leaf.battery", "mains,ls14500", "3.44 years"),
        ("leaf.harvest_power", "1W,0W", "3.4 years"),
    ],
)
def test_a_cell_that_is_never_flat_is_ranked_with_the_others(key, values, finite):
    written(CELLS, "cells.toml")
    line = headline(meshlife.sweep("cells.toml", vary={key: values}, **FEW))
    assert line.index(finite) < line.index("for ever")


def test_an_endless_life_is_told_from_one_that_ends_after_the_time_shown(chain):
    swept = meshlife.sweep(chain, vary={"node.life": "never,fixed(30 years)"}, sink="n1", **FEW)
    compared = meshlife.compare([star(3, life="fixed(30 years)"), star(3, life="never")], **FEW)
    for line in map(headline, (swept, compared)):
        assert line.index("30 years") < line.index("for ever")

"""New nodes among recorded links, and a sink that has a cell."""

import numpy as np
import pytest

import meshlife
from meshlife.app.project.edits import Add, Delete, Edit, Link, Move, Set, Settings, Unlink
from meshlife.app.project.questions import questions
from meshlife.app.project.record import Inputs
from meshlife.app.project.replay import Replay
from meshlife.model.energy import energy_of
from meshlife.model.network import Network

#: The median link is 10 m long. "c" is 3 m from "a", and was not heard by it.
PLACED = Network.build(["gw", "a", "b", "c"], positions=[(0, 0), (10, 0), (20, 0), (10, 3)])
RECORDED = PLACED.with_sinks(["gw"]).add_links([("gw", "a"), ("a", "b"), ("b", "c")], up=0.9)
NEW = Add("r", "router", (5, 0))


def edited(*changes, network=RECORDED):
    edits = [Edit(str(number), [change]) for number, change in enumerate(changes)]
    outcome = Replay(network, "no-folder").after(edits)
    assert not outcome.misfits
    return outcome.network


def neighbours(network, node):
    pairs = network.ids[network.ends].tolist()
    return sorted(a if b == node else b for a, b in pairs if node in (a, b))


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ([], ["a", "c", "gw"]),
        ([Move({"r": (25, 0)})], ["b"]),
        ([Move({"b": (6, 0), "gw": (-50, 0)})], ["a", "b", "c"]),
        ([Set(["r"], {"height": "8.5 m"})], ["a", "gw"]),
        ([Unlink(("r", "c"))], ["a", "gw"]),
        ([Link(("r", "b")), Move({"r": (-5, 0)})], ["b", "gw"]),
        ([Settings({"reach": "5.5 m"})], ["a", "gw"]),
        ([Settings({"reach": "1 m"}), Settings({"reach": ""})], ["a", "c", "gw"]),
        ([Delete(["r"]), Add("r", "router", (5, 0), planned=True)], []),
    ],
)
def test_a_new_node_is_linked_within_its_reach_and_old_nodes_are_not(changes, expected):
    design = edited(NEW, *changes)
    assert neighbours(design, "r") == expected
    assert len(design.ends) == 3 + len(expected)


def test_the_guess_is_declared_and_the_saved_scenario_has_its_links(tmp_path):
    design = edited(NEW)
    assert design.link_values("up").tolist() == [0.9] * 6
    meshlife.write(design, tmp_path / "plan.toml")
    shown, saved = (meshlife.assess(one) for one in (design, meshlife.read(tmp_path / "plan.toml")))
    assert shown.works[0].value == saved.works[0].value
    assert "range" in [guess.kind for guess in shown.guesses]
    assert not edited(NEW, Delete(["r"])).origin.guesses


def test_a_reach_that_is_no_length_is_refused():
    with pytest.raises(meshlife.InputError, match="reach"):
        Replay(RECORDED, "no-folder").after_new([Edit("1", [Settings({"reach": "far"})])])


def lacking(network):
    return {question.option for question in questions(network, Inputs(), {}) if question.lacking}


def test_the_protocol_reaches_a_sink_that_has_a_cell():
    cell, tsch = Set(["gw", "a"], {"battery": "cr2032"}), Settings({"protocol": "tsch"})
    assert "protocol" in lacking(edited(cell, Set(["a"], {"protocol": "tsch"})))
    design = edited(cell, tsch)
    assert "protocol" not in lacking(design)
    sink, router = energy_of(design, np.arange(2)).idle
    assert sink == router > 0
    for other in {"battery": "mains"}, {"idle_power": "1 mW"}:
        assert edited(cell, tsch, Set(["gw"], other)).node_values("protocol")[0] is None


def test_a_lorawan_gateway_on_a_cell_is_asked_for_its_own_load():
    cell = Set(["gw"], {"battery": "100 Wh"}), Settings({"protocol": "lorawan"})
    star = PLACED.with_sinks(["gw"]).with_range("30 m")
    with pytest.raises(meshlife.InputError) as refusal:
        energy_of(edited(*cell, network=star), np.arange(4))
    assert "--protocol" not in refusal.value.remedy
    loaded = edited(*cell, Set(["gw"], {"idle_power": "2 W"}), network=star)
    assert energy_of(loaded, np.arange(4)).idle[0] == 2


def test_an_idle_power_is_shown_in_a_unit_of_its_size(served):
    powers = ["60 uW", "1.2345 mW", "2 W", "0 W"]
    rows = "".join(f"n{row},{row},0,{power}\n" for row, power in enumerate(powers))
    project, _ = served.drop({"nodes.csv": f"id,x,y,idle_power\n{rows}"})
    assert served.event(project, "design")["values"]["idle_power"] == powers

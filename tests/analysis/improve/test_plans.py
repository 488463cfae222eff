"""Plans whose right answer is known."""

import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import meshlife
from benchmarks.improve_cases import cases, is_best
from meshlife import Network, improve
from meshlife.model.errors import InputError
from meshlife.model.units import YEAR

QUICK = {"runs": 512, "threads": 1}


def line(*places, up=0.9):
    """Nodes "0", "1" ... along a line, the first a sink, with a range of 10 m."""
    network = Network.build(range(len(places)), positions=[(x, 0) for x in places])
    return network.with_sinks(["0"]).with_defaults(node={"up": up}).with_range(10)


def star():
    """Three leaves behind one router, and one behind another."""
    links = [("gw", "hub"), ("gw", "side"), ("side", "d"), *(("hub", leaf) for leaf in "abc")]
    return Network.from_links(links, sinks=["gw"]).with_nodes(list("abcd"), role="leaf")


def test_search_finds_the_best_plan_where_greedy_does_not():
    for case in cases(plain=1, hard=3):
        assert len(case.works) >= 200
        assert is_best(case.search()[0]), case.seed


@pytest.mark.parametrize("relays", [1, 2, 3, 4])
def test_a_wide_gap_gets_a_chain(relays):
    network = line(0, 9.5 * (relays + 1))
    plan = improve(network, add_relays=relays, require="reach=1", exhaustive=False, **QUICK)
    assert plan.before.works[0].value == 0
    assert plan.after.works[0].value == pytest.approx(0.9 ** (relays + 1))
    assert [change.needs_later for change in plan.changes] == [True] * (relays - 1) + [False]
    assert plan.changes[-1].benefits[0]["id"] == "1"


def test_two_relays_may_share_the_only_good_spot():
    plan = improve(line(0, 19.9), add_relays=2, require="reach=1", **QUICK)
    assert plan.after.works[0].value == pytest.approx(0.9 * 0.99)


def test_a_requirement_that_fails_outright_is_ranked_by_nodes_reached():
    network = line(0, -18, 18, 19, 20, 500)
    plan = improve(network, add_relays=1, require="reach=all", **QUICK)
    assert plan.after.works[0].value == 0
    assert {node["id"] for node in plan.changes[0].benefits} == {"2", "3", "4"}
    assert "still fails" in " ".join(str(plan).split())


def test_a_second_router_goes_beside_the_one_with_most_behind_it():
    plan = improve(star(), add_relays=1, runs=20_000)
    [change], alive = plan.changes, np.exp(-plan.goal.time_s / (10 * YEAR))
    assert (plan.goal.figure, change.beside, plan.invented_life) == ("cut_off", "hub", True)
    assert abs(change.gain.value - 3 * alive**2 * (1 - alive)) < 5 * change.gain.stderr
    assert {node["id"] for node in change.benefits} == set("abc")


def test_gains_in_mean_life_are_exact_on_a_small_network():
    network = star().with_defaults(node={"life": "exponential(1 year)"})
    plan = improve(network, add_relays=1, require="reach=a", **QUICK)
    assert plan.goal.figure == "mttf"
    assert plan.changes[0].gain.value == pytest.approx((2 / 3 - 1 / 2) * YEAR, rel=1e-6)


@pytest.mark.parametrize("size", [4, 30])
def test_b10_can_be_the_goal(size):
    network = line(*range(0, 4 * size, 4), up=1).with_defaults(node={"life": "weibull(6 years, 2)"})
    plan = improve(network, upgrade=1, goal="b10", require=f"reach={size - 1}", runs=4096)
    assert plan.after.b10_s.value > plan.before.b10_s.value
    assert plan.gain.low > 0


def test_connect_all_does_not_come_to_include_the_relay():
    network = line(0, 9, 18).with_requirement("connect=all")
    plan = improve(network.with_defaults(link={"up": 0.8}), add_relays=1, **QUICK)
    assert plan.after.requirement == {"connect": ["0", "1", "2"]}
    assert plan.after.works[0].value > plan.before.works[0].value


def test_the_first_sink_of_a_network():
    network = Network.build("abc", positions=[(0, 0), (9, 0), (18, 0)]).with_range(10)
    plan = improve(network.with_defaults(node={"up": 0.9}), add_sinks=1, **QUICK)
    assert plan.before.network.sinks == ()
    assert plan.after.network.sinks == ("sink-1",)
    assert (plan.before.works[0].value, plan.after.cut_off[0].value) == (0, 0)


def test_positions_are_in_the_inputs_degrees():
    network = Network.build("ab", positions=[(8.0, 50.0), (8.0, 50.0016)], geographic=True)
    plan = improve(network.with_sinks(["a"]).with_range(100), add_relays=1, **QUICK)
    assert plan.changes[0].position == pytest.approx([8.0, 50.0008], abs=1e-4)


def test_a_budget_buys_the_best_mix_and_a_target_the_cheapest():
    network = line(0, 9, 18, 27).with_requirement("reach=3")
    both = {"add_relays": 3, "add_sinks": 1, "costs": {"relay": 10, "sink": 35}, **QUICK}
    for exhaustive in (True, False):
        both["exhaustive"] = exhaustive
        assert [c.kind for c in improve(network, budget=29, **both).changes] == ["relay"] * 2
        assert [c.kind for c in improve(network, budget=40, **both).changes] == ["sink"]
        assert improve(network, target="works=0.8", **both).cost == 10
        assert improve(network, target="works=0.9", **both).cost == 35
        assert improve(network, target="works=0.7", **both).changes == ()


@pytest.mark.parametrize(
    ("arguments", "limit", "words"),
    [
        ({"add_relays": 3, "target": 0.95}, "nodes", "The nodes themselves limit it"),
        ({"add_relays": 1, "target": 0.88}, "count", "The limit of 1 change"),
        ({"costs": "relay=10", "budget": 15, "target": 0.88}, "budget", "The budget of 15"),
    ],
)
def test_a_target_out_of_reach_says_what_limits_it(arguments, limit, words):
    plan = improve(line(0, 9, 18, 27), require="reach=3", **arguments, **QUICK)
    assert (plan.target["verdict"], plan.target["limited_by"]) == ("missed", limit)
    assert plan.target["reached"].value > plan.before.works[0].value
    assert "out of reach" in str(plan)
    assert words in str(plan)


def test_relays_go_while_the_target_holds():
    network = line(0, 18, 8.5, 9, 9.5, -5).with_nodes(list("2345"), senses=False)
    plan = improve(network, remove=True, target=0.89, require="reach=1", costs="relay=7", **QUICK)
    assert len(plan.changes) == 2
    assert "5" in {change.id for change in plan.changes}
    assert (plan.cost, plan.after.works[0].value) == (-14, pytest.approx(0.9 * 0.99))


def test_rare_failures_still_guide_the_search():
    grid = [(9 * x, 9 * y) for x in range(9) for y in range(9)]
    network = Network.build(range(83), positions=[*grid, (81, 36), (90, 36)]).with_sinks(["40"])
    network = network.with_defaults(link={"up": 0.99999}).with_range(10)
    plan = improve(network, add_relays=1, require="reach=all", threads=1)
    assert plan.changes[0].position[0] > 72
    assert plan.after.fails[0].value < plan.before.fails[0].value / 100


def test_every_stub_of_a_sound_ring_is_found():
    ring = [(node, (node + 1) % 30) for node in range(30)]
    network = Network.build(range(33), [*ring, (0, 30), (10, 31), (20, 32)], links={"up": 1 - 1e-6})
    plan = improve(network, add_links=3, require="connect=all", **QUICK)
    assert plan.after.fails[0].value < 1e-9


def test_the_cell_that_sets_the_life_is_upgraded():
    energy = {"battery": "1000 J", "idle_power": "0.1 mW", "report_every": "10 s"}
    network = line(0, 9, 18, 27, up=1).with_defaults(
        node={**energy, "send_energy": "1 mJ", "relay_energy": "4 mJ"}
    )
    plan = improve(network, upgrade=1, require="reach=all", runs=64)
    assert (plan.changes[0].id, plan.changes[0].values) == ("1", {"battery": "2000 J"})
    assert plan.after.mttf_s.value == pytest.approx(1000 / 0.6e-3)
    plan = improve(network, upgrade=1, upgrade_to="report_every=1 h", require="reach=all", runs=64)
    assert plan.changes[0].values == {"report_every": "1 h"}
    assert plan.changes[0].id in {"2", "3"}


def test_links_are_priced_by_length():
    places = [(0, 0), (1000, 0), (2000, 0), (0, 3000)]
    network = Network.build("abcd", [(0, 1), (1, 2), (2, 3)], positions=places, links={"up": 0.9})
    plan = improve(network, costs="link_per_km=100", budget=300, require="connect=all", **QUICK)
    assert [(change.ends, change.cost) for change in plan.changes] == [(["a", "d"], 300)]


def test_the_same_json_on_any_threads():
    network = line(*range(0, 120, 6)).with_defaults(link={"up": 0.8})
    with ThreadPoolExecutor(3) as pool:
        efforts = [{"threads": 1}, {"executor": pool}]
        one, other = (improve(network, add_relays=1, exhaustive=False, **e) for e in efforts)
    assert one.to_dict() == other.to_dict() == json.loads("".join(one._json_chunks()))


def test_an_interrupted_search_gives_the_plan_so_far():
    calls = []

    def progress(done, planned):
        calls.append(done)
        if len(calls) == 3:
            raise KeyboardInterrupt

    plan = improve(line(0, 9, 18, 27), add_relays=2, progress=progress, exhaustive=False, **QUICK)
    assert "interrupted" in plan.warnings[0]


def test_an_invented_life_stays_invented(tmp_path):
    plan = improve(star(), add_relays=1, **QUICK)
    plan.save(tmp_path / "plan.toml")
    again = meshlife.assess(meshlife.read(tmp_path / "plan.toml"), **QUICK)
    assert again.summary["invented_life"]
    assert again.mttf_s.value == pytest.approx(plan.after.mttf_s.value)
    with pytest.raises(InputError, match="invented life"):
        improve(star(), upgrade=1, **QUICK).save(tmp_path / "other.toml")

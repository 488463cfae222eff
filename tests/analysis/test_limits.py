"""The limits of Thread, Wi-SUN and Bluetooth mesh, at their edges and against brute force."""

import itertools
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from scipy.sparse import csr_array

import meshlife
from meshlife import InputError, Network
from meshlife.analysis.findings.rules import rule_findings
from meshlife.engines.joining import least_room, match
from meshlife.engines.problem import Problem


def mesh(links, sinks=("gw",), leaves=()):
    network = Network.from_links(list(links), sinks=list(sinks))
    return network.with_nodes(list(leaves), role="leaf") if leaves else network


def checks(network, **rules):
    network = network.with_settings("rules", **rules)
    return rule_findings(network, Problem.of(network), network.rules).sections["rules"]["checks"]


def verdicts(network, **rules):
    return [check["passed"] for check in checks(network, **rules)]


def star(count, hub="gw"):
    return [(hub, f"{hub}-{v}") for v in range(count)]


def leaf_star(count):
    return mesh(star(count), leaves=[leaf for _, leaf in star(count)])


@pytest.mark.parametrize("seed", range(20))
def test_the_matching_leaves_over_as_few_as_brute_force(seed):
    rng = np.random.default_rng(seed)
    hosts = np.arange(9) < 3
    linked = (rng.random((9, 9)) < 0.55) & ~hosts[:, None] & hosts
    options = [[*np.flatnonzero(row), None] for row in linked[3:]]
    loads = [Counter(choice) for choice in itertools.product(*options)]
    arcs = csr_array(linked.astype(np.int32))
    for room in (1, 2, 3):
        fewest = min(load[None] for load in loads if all(load[h] <= room for h in range(3)))
        left_over, full = match(arcs, ~hosts, hosts, room)
        assert left_over.sum() == fewest
        assert not linked[left_over][:, ~full].any()
    if linked[3:].any(axis=1).all():
        least = min(max(load.values()) for load in loads if not load[None])
        assert least_room(arcs, ~hosts, hosts, 6) == least


def test_a_leaf_with_a_choice_makes_way():
    links = [("gw", "r"), ("a", "gw"), ("a", "r"), ("b", "gw")]
    assert verdicts(mesh(links, leaves="ab"), max_children=1) == [True]
    [check] = checks(mesh([*links, ("c", "gw")], leaves="abc"), max_children=1)
    assert check["nodes"] in (["b"], ["c"])


def test_a_router_that_is_cut_off_is_no_parent():
    [check] = checks(mesh([("gw", "r"), ("island", "a")], leaves="a"), max_children=5)
    assert check["nodes"] == ["a"]


def test_thread_takes_32_children_and_32_routers_with_the_gateways():
    assert verdicts(leaf_star(32), preset="thread") == [True, True, True]
    assert verdicts(leaf_star(33), preset="thread") == [True, False, True]
    assert verdicts(leaf_star(33), preset="thread", max_children=33) == [True, True, True]
    assert verdicts(mesh(star(31)), preset="thread") == [True, True, True]
    assert verdicts(mesh(star(32)), preset="thread") == [False, True, True]


def test_border_routers_share_the_limit_only_if_they_are_linked():
    links = [*star(20, "g1"), *star(20, "g2")]
    assert verdicts(mesh(links, ["g1", "g2"]), max_routers=32) == [True]
    assert verdicts(mesh([*links, ("g1-0", "g2-0")], ["g1", "g2"]), max_routers=32) == [False]


@pytest.mark.parametrize("seed", range(5))
def test_the_advice_on_spare_routers_mends_the_rules(seed):
    graph = nx.relabel_nodes(nx.random_geometric_graph(150, 0.2, seed=seed), str)
    network = mesh(graph.edges, ["0", "1"])
    routers, *others = checks(network, preset="thread", max_children=6)
    assert len(routers["nodes"]) == 150 - 32
    assert all(check["passed"] for check in others)
    mended = network.with_nodes(routers["nodes"], role="leaf")
    assert all(verdicts(mended, preset="thread", max_children=6))


def test_spare_routers_take_up_room_as_children():
    network = mesh(nx.complete_graph(10).edges, [0])
    assert verdicts(network, max_routers=2, max_children=4) == [False, True]
    assert verdicts(network, max_routers=2, max_children=3) == [False, False]


@pytest.mark.parametrize(("preset", "most"), [("thread", 16), ("wisun", 24), ("bluetooth-mesh", 7)])
def test_a_chain_is_too_long_by_one_hop(preset, most):
    assert all(verdicts(mesh(nx.path_graph(most + 1).edges, [0]), preset=preset))
    too_long = checks(mesh(nx.path_graph(most + 2).edges, [0]), preset=preset)
    assert [check["nodes"] for check in too_long if not check["passed"]] == [[str(most + 1)]]


def test_a_leaf_is_no_short_cut():
    links = [("gw", "a"), ("a", "b"), ("b", "c"), ("gw", "leaf"), ("leaf", "c")]
    assert checks(mesh(links, leaves=["leaf"]), max_hops=2)[0]["nodes"] == ["c"]


def test_a_gateway_relieves_only_those_that_can_reach_it():
    links = [*star(5, "g1"), *star(1, "g2")]
    assert len(checks(mesh(links, ["g1", "g2"]), max_sink_devices=3)[0]["nodes"]) == 2
    bridged = [*links, ("g1-0", "g2-0"), ("g1-1", "g1-0")]
    assert verdicts(mesh(bridged, ["g1", "g2"]), max_sink_devices=3) == [True]


def test_only_leaves_on_batteries_need_friends():
    assert verdicts(leaf_star(2), preset="bluetooth-mesh") == [True, True, True]
    assert verdicts(leaf_star(3), preset="bluetooth-mesh") == [False, True, True]
    one_on_mains = leaf_star(3).with_nodes(["gw-0", "gw-1"], battery="cr2032")
    assert verdicts(one_on_mains, max_friendships=2) == [True]


def test_nodes_that_are_down_do_not_count():
    assert verdicts(leaf_star(3), max_nodes=3) == [False]
    assert verdicts(leaf_star(3).with_nodes(["gw-0"], up=0), max_nodes=3) == [True]
    assert verdicts(leaf_star(3).with_nodes(["gw"], up=0), preset="thread") == [True, False, False]


@pytest.mark.parametrize(
    ("given", "name"),
    [("Wi-SUN", "wisun"), ("Bluetooth Mesh", "bluetooth-mesh"), ("OpenThread", "thread")],
)
def test_case_and_punctuation_do_not_count(given, name):
    assert checks(leaf_star(3), preset=given) == checks(leaf_star(3), preset=name)


@pytest.mark.parametrize("rules", [{"preset": "zwave"}, {"max_children": 0}, {"max_routers": 999}])
def test_a_wrong_value_is_refused_by_its_key(rules):
    with pytest.raises(InputError, match=f"rules.{next(iter(rules))}"):
        leaf_star(1).with_settings("rules", **rules)


def test_the_summary_gives_the_remedy():
    result = meshlife.assess(leaf_star(3), rules="bluetooth-mesh", at=0)
    assert result.rules["checks"][0]["remedy"] in " ".join(str(result).split())


def test_the_office_fits_thread_unless_its_routers_take_ten_children(cli):
    cli("example", "office")
    office = meshlife.read("office.toml")
    assert len(office) == 400
    assert all(verdicts(office))
    assert len(checks(office, max_children=10)[1]["nodes"]) == 373 - 27 * 10


def test_more_routers_are_not_advised_past_their_limit():
    network = leaf_star(6)
    with_room = checks(network, max_children=2, max_routers=3)[1]["remedy"]
    assert with_room == checks(network, max_children=2)[0]["remedy"]
    assert with_room != checks(network, max_children=2, max_routers=2)[1]["remedy"]


def test_improve_warns_if_its_plan_breaks_a_rule():
    chain = Network.from_links([("gw", "a"), ("a", "b")], sinks=["gw"], up=0.9)
    within, past = (
        meshlife.improve(
            chain.with_settings("rules", max_routers=most), add_relays=1, require="reach=b"
        )
        for most in (4, 3)
    )
    assert [change.kind for change in past.changes] == ["relay"]
    assert len(past.warnings) == len(within.warnings) + 1


def test_moving_routers_is_advised_only_if_they_have_room_in_all():
    links = [*star(3), ("gw", "r")]
    network = mesh(links, leaves=[leaf for _, leaf in star(3)])
    full, misplaced = (
        checks(network, max_children=room, max_routers=2)[1]["remedy"] for room in (1, 2)
    )
    assert "gw-" not in full and "gw-" in misplaced

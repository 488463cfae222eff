"""Where nothing is random the answer is exact, and hidden randomness keeps its interval."""

import math
import random
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from engines.drain.drain_cases import diamond, drain_of, line

import meshlife
from meshlife import Estimate, Network
from meshlife.engines.drain.determinism import is_deterministic
from meshlife.model.policies import POLICIES
from meshlife.model.units import YEAR

import oracle

JOULE = {"battery": "1 J", "idle_power": "1 mW"}


def pair(sinks=("gw",), **keys):
    return Network.from_links([("gw", "a")], sinks=sinks).with_defaults(node=keys)


def methods_in(data):
    """Return the method of every estimate in a result's JSON form."""
    if isinstance(data, dict) and {"value", "method"} <= data.keys():
        return {data["method"]}
    if isinstance(data, dict):
        data = list(data.values())
    return set().union(*map(methods_in, data)) if isinstance(data, list) else set()


@pytest.mark.parametrize("runs", [2, 32, None])
@pytest.mark.parametrize("sinks", [("gw",), ()])
@pytest.mark.parametrize("keys", [JOULE, {"life": "fixed(1000 s)"}])
def test_a_joule_at_a_milliwatt_lasts_exactly_1000_seconds(keys, sinks, runs):
    result = meshlife.assess(pair(sinks, **keys), runs=runs, at=[999, 1001])
    assert result.mttf_s == result.b10_s == result.median_s == Estimate.exact(1000)
    assert result.works == (Estimate.exact(1), Estimate.exact(0))
    assert "simulated" not in methods_in(result.to_dict())
    assert not any("interval" in text for text in (*result.assumptions, *result.warnings))


def test_nodes_and_policies_are_exact_too():
    network = diamond().with_nodes(["a"], battery="30 J").with_nodes(["c"], parents="a")
    result = meshlife.assess(network, require="reach=c", runs=3, method="exact")
    assert "simulated" not in methods_in(result.to_dict())
    assert result.nodes["a"]["battery_b10_s"].low == pytest.approx(30 / 6e-3)
    # b has 85 J left when a dies at 5,000 s, and then draws 6 mW.
    assert result.routing[1]["mttf_gain_s"].low == pytest.approx(-85 / 6e-3)


def test_a_life_keeps_its_digits_beside_a_fixed_life_that_is_nearly_the_same():
    network = pair((), battery="1.0002 J", idle_power="1 mW", life="fixed(1000.3 s)")
    assert meshlife.assess(network, runs=8).mttf_s == Estimate.exact(1.0002 / 1e-3)


def test_the_gain_between_two_certain_designs_is_exact():
    designs = [pair(**JOULE), pair(battery="3 J", idle_power="1 mW")]
    gain = meshlife.compare(designs, runs=32, at=2000).designs[1].gain
    assert (gain.mttf_s, gain.works[0]) == (Estimate.exact(2000), Estimate.exact(1))


@pytest.mark.parametrize("keys", [JOULE, {"life": "fixed(1000 s)"}])
def test_visits_are_exact(keys):
    network = pair(**keys).with_settings("maintenance", every="400 s")
    result = meshlife.assess(network, runs=16, method="simulate")
    assert result.mttf_s.value == pytest.approx(1000)
    assert result.maintenance.availability.value == pytest.approx(1000 / 1200)
    assert "simulated" not in methods_in(result.to_dict())


@pytest.mark.parametrize("method", ["auto", "simulate"])
@pytest.mark.parametrize(
    "keys",
    [
        {"battery": ["12.5 J", "16.5 J"], "idle_power": "1 mW"},
        {"life": ["fixed(12500 s)", "fixed(16500 s)"]},
    ],
)
def test_cycles_that_seldom_meet_are_followed_until_they_do(keys, method):
    network = Network.from_links([("gw", "a"), ("gw", "b")], sinks=["gw"])
    network = network.with_nodes(["a", "b"], **keys).with_settings("maintenance", every="1000 s")
    result = meshlife.assess(network, require="at_least=1", runs=2, method=method)
    availability = result.maintenance.availability
    assert availability.method == "exact"
    assert availability.value == pytest.approx(1 - 0.5 / (13 * 17))


def test_a_tie_that_packets_seldom_meet_leaves_their_delivery_an_interval():
    # From the far corner of a grid, one fewest-hop route in 2^15 passes the lossy corner.
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(16, 16))
    pdr = [0.1 if 15 in ends else 1.0 for ends in grid.edges]
    network = Network.from_links(grid.edges, sinks=[0]).with_links(slice(None), pdr=pdr)
    nodes = meshlife.assess(network, routing="min_hop", runs=2, at=0).nodes
    assert nodes["255"]["delivered"].low < 1
    assert nodes["254"]["delivered"] == Estimate.exact(1)


def test_an_outage_that_never_came_is_a_bound_that_more_runs_do_not_move():
    network = pair(**JOULE).with_settings("maintenance", every="400 s", cells_below="50%")
    few, many = (meshlife.assess(network, runs=runs).mttf_s for runs in (2, 64))
    assert few == many
    assert (few.method, few.high) == ("bound", math.inf)


def test_a_tie_between_two_cells_is_random_with_visits_too():
    assert meshlife.assess(diamond(), runs=16).mttf_s.method == "simulated"
    visited = diamond().with_settings("maintenance", every="3 h")
    assert meshlife.assess(visited, runs=16).maintenance.availability.method == "simulated"
    assert meshlife.assess(diamond(), runs=16, routing="balanced").mttf_s.method == "exact"


def test_a_tie_that_appears_only_after_a_death_is_random():
    network = diamond().add_nodes(["d"]).add_links([("d", "gw"), ("d", "c")])
    network = network.with_links([0, 1], pdr=0.8).with_nodes(["d"], battery="1 J")
    assert is_deterministic(drain_of(network), POLICIES["fixed"])
    assert not is_deterministic(drain_of(network), POLICIES["min_etx"])


def test_a_tie_among_routers_on_the_mains_changes_nothing():
    result = meshlife.assess(diamond().with_nodes(["a", "b"], battery="mains"), runs=16)
    assert result.mttf_s.method == "exact"
    assert result.mttf_s.value == pytest.approx(100 / 3e-3)


def test_a_routing_function_is_never_taken_to_repeat():
    def direct(state):
        return {"a": "gw"}

    assert meshlife.assess(pair(**JOULE), routing=direct, runs=8).mttf_s.method == "simulated"


def test_a_certain_start_is_exact_although_lives_are_not():
    result = meshlife.assess(line(life="exponential(1 year)"), runs=32, at=[0, YEAR])
    assert [works.method for works in result.works] == ["exact", "simulated"]
    assert result.nodes["n1"]["battery_b10_s"].low == pytest.approx(100 / 9e-3)


def with_nothing_drawn(rng):
    """Return a network of every shape, in which only ties are left to chance."""
    network = oracle.random_network(rng, most_fallible=0, kind="reach", most_nodes=8)
    n, m = len(network), len(network.ends)
    lives = ["never", "never", "never", "fixed(2000 s)", "fixed(9000 s)"]
    network = replace(network, shocks=(), defaults=line().defaults).with_nodes(
        network.ids.tolist(),
        up=1,
        battery=rng.choice(["mains", "mains", "40 J", "100 J"], n).tolist(),
        life=rng.choice(lives, n).tolist(),
        idle_power="1 mW",
        send_energy="2 mJ",
        relay_energy="3 mJ",
    )
    pdr = rng.choice([1.0, 1.0, 0.5**0.5], m)  # two good hops cost as much as a poor one
    network = network.with_links(slice(None), up=1, pdr=pdr, life=rng.choice(lives, m).tolist())
    arcs = drain_of(network).arcs
    if rng.random() < 0.4 and (allowed := arcs[arcs["cost"] < 1 << 61]).size:
        arc = rng.choice(allowed)
        network = network.with_nodes([f"n{arc['sender']}"], parents=f"n{arc['receiver']}")
    return network


def test_all_lives_agree_wherever_that_is_claimed():
    rng, claimed, varied = np.random.default_rng(1), 0, 0
    for _ in range(150):
        drain = drain_of(with_nothing_drawn(rng))
        for policy in POLICIES.values():
            history = drain.run(policy, drain.draw(0, 0, 64), 0)
            agree = all(np.allclose(t, t[0], rtol=1e-9) for t in (history.dead, history.lost))
            claims = is_deterministic(drain, policy)
            assert agree or not claims
            claimed, varied = claimed + claims, varied + (not agree)
    assert claimed > 500
    assert varied > 30


@pytest.mark.parametrize("at", [None, "1 h"])
def test_a_routing_function_is_started_once_for_each_run(at):
    starts = []

    def either(state):
        starts.append(state.time == 0)
        relays = [node for node in "ab" if node in state.charge]
        parents = dict.fromkeys(relays, "gw")
        return parents | {"c": random.Random(len(starts)).choice(relays)} if relays else {}

    meshlife.assess(diamond(), routing=either, runs=2, at=at)
    assert sum(starts) == 2

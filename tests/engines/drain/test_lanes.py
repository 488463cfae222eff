"""Many lives at once against the event loop, which repairs one life at a time."""

from dataclasses import replace

import numpy as np
import pytest
from engines.drain.drain_cases import drain_of, line, with_random_batteries

from meshlife.analysis.simulators.battery import BatterySimulator
from meshlife.engines.drain import events, lane_routes, lanes, trials
from meshlife.engines.drain.events import History
from meshlife.engines.montecarlo.effort import Effort
from meshlife.model.network import Network
from meshlife.model.policies import POLICIES
from meshlife.model.requirement import Requirement

import oracle


def field(nodes, seed=0):
    points = np.random.default_rng(seed).random((nodes, 2)) * 10 * nodes**0.5
    network = Network.build([f"n{v}" for v in range(nodes)], positions=points)
    return network.with_sinks(["n0"]).with_range(19)


def assert_same_histories(drain, policy, runs):
    lives = drain.draw(3, 5, runs)
    lives = lives._replace(links=np.where(lives.links > 0, np.inf, 0.0))  # links do not age
    ours, theirs = History.empty(lives.charge.shape), History.empty(lives.charge.shape)
    lanes.live(drain.pack(POLICIES[policy]), 3, 5, lives, ours)
    events.live(*drain.prepare(POLICIES[policy], None), 3, 5, lives, 0.0, np.inf, theirs)
    for name, found, expected in zip(History._fields, ours, theirs, strict=True):
        noise = 1e-6 if name == "charge" else 0
        np.testing.assert_allclose(found, expected, 1e-9, noise, err_msg=name)


@pytest.mark.parametrize("policy", ["min_etx", "min_hop"])
def test_lanes_give_the_histories_of_the_event_loop(policy):
    rng, compared = np.random.default_rng(0), 0
    for _ in range(60):
        network = with_random_batteries(rng, oracle.random_network(rng, kind="at_least"))
        drain = drain_of(replace(network, requirement=Requirement.parse("at_least=1")))
        if drain.problem.has_sink and lane_routes.fits(drain.arcs, drain.problem.size):
            assert_same_histories(drain, policy, 37)
            compared += 1
    assert compared > 40
    network = with_random_batteries(rng, field(90)).with_defaults(link={"up": 0.8})
    assert_same_histories(drain_of(network), policy, 70)


def test_equal_cells_under_equal_loads_die_together_in_lanes_too():
    assert_same_histories(drain_of(replace(field(70), defaults=line().defaults)), "min_etx", 33)


@pytest.mark.parametrize("policy", ["min_etx", "min_hop"])
def test_routes_that_run_against_the_numbering_of_many_groups(policy):
    """The ring is so long that sweeps finish its sums."""
    rng, nodes = np.random.default_rng(1), np.arange(3000)
    ring = Network.build([f"n{v}" for v in nodes], np.c_[nodes, np.roll(nodes, 1)])
    for network in (ring.with_sinks(["n0"]), field(400)):
        network = replace(network, defaults=line(battery="gamma(100 J, 0.3)").defaults)
        network = network.with_links(slice(None), pdr=rng.uniform(0.8, 1, len(network.ends)))
        assert_same_histories(drain_of(network).packed, policy, 9)


@pytest.mark.parametrize("block_work", [1, 50_000])
def test_lanes_go_on_after_a_pause_as_if_there_had_been_none(monkeypatch, block_work):
    calls, go_on = [], lanes._go_on
    monkeypatch.setattr(lanes, "BLOCK_WORK", block_work)
    monkeypatch.setattr(lanes, "_go_on", lambda *given: calls.append(1) or go_on(*given))
    network = replace(field(90), defaults=line(battery="gamma(100 J, 0.3)").defaults)
    for links in ({}, {"up": 0.8}):
        assert_same_histories(drain_of(network.with_defaults(link=links)), "min_etx", 70)
    assert len(calls) > 12


def test_the_choice_of_lanes_counts_the_work_of_repairs_once(monkeypatch):
    trials_run, mean_work = [], trials.mean_work
    monkeypatch.setattr(trials, "mean_work", lambda *a: trials_run.append(1) or mean_work(*a))
    network = replace(field(300), defaults=line(battery="gamma(100 J, 0.3)").defaults)
    assert drain_of(network).suits_lanes(POLICIES["min_etx"])
    assert len(trials_run) == 1


def test_lanes_are_taken_only_where_few_die_and_nothing_else_reroutes():
    network = replace(field(300), defaults=line(battery="gamma(100 J, 0.3)").defaults)
    assert drain_of(network).suits_lanes(POLICIES["min_etx"])
    assert drain_of(network).work(POLICIES["min_etx"]) < drain_of(network).repair_work(
        POLICIES["min_etx"]
    )
    assert not drain_of(network).suits_lanes(POLICIES["balanced"])
    for other in (
        network.with_defaults(node={"report_every": "1 day"}),
        network.with_defaults(link={"life": "exponential(1 day)"}),
        network.with_requirement({"at_least": 1, "max_hops": 4}),
    ):
        assert not drain_of(other).suits_lanes(POLICIES["min_etx"])


def test_a_life_does_not_depend_on_its_lane_or_on_which_loop_runs_it():
    network = replace(field(80), defaults=line(battery="gamma(100 J, 0.3)").defaults)
    network = network.with_requirement("at_least=40")
    simulator = BatterySimulator(network)
    whole = simulator.lives(64, 1)
    assert np.array_equal(simulator.lives(41, 1, 23), whole[23:])
    assert simulator.lives(3, 1, 9) == pytest.approx(whole[9:12], rel=1e-9)


def test_lives_in_lanes_and_a_short_last_block_are_the_same_on_any_threads():
    network = replace(field(300), defaults=line(battery="gamma(100 J, 0.3)").defaults)
    assert drain_of(network).suits_lanes(POLICIES["min_etx"])
    one, three = (
        BatterySimulator(network).sample([1e5], Effort(1029, threads=threads)) for threads in (1, 3)
    )
    assert (one.mttf, one.first_cut_off) == (three.mttf, three.first_cut_off)

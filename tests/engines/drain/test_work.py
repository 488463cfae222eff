"""The counted work of a life, and the short cuts that keep it small."""

from dataclasses import replace

import numpy as np
import pytest
from engines.drain.drain_cases import drain_of, line, slow_life, with_random_batteries

from meshlife.analysis.study import Study
from meshlife.engines.drain import events, records, trials
from meshlife.engines.drain.events import History
from meshlife.engines.montecarlo.effort import Effort
from meshlife.model.errors import LimitError
from meshlife.model.network import Network
from meshlife.model.policies import POLICIES
from meshlife.papers.ring import Ring

CELL = "gamma(100 J, 0.1)"


def with_cells(links):
    return replace(Network.from_links(links, sinks=["gw"]), defaults=line(1, CELL).defaults)


def star(nodes):
    return with_cells([("gw", f"n{v}") for v in range(nodes)])


def ring(nodes, protocol):
    example = replace(Ring.example(), n=nodes, battery_law="gamma", battery_cv=0.1, nodes=None)
    return example.to_network(protocol)


def field(nodes, max_hops=None, **keys):
    rng = np.random.default_rng(nodes)
    points = rng.random((nodes, 2)) * 10 * nodes**0.5
    network = Network.build([f"n{v}" for v in range(nodes)], positions=points)
    network = with_random_batteries(rng, network.with_sinks(["n0", "n1"]).with_range(18))
    network = network.with_defaults(**keys)
    return replace(network, requirement=replace(network.requirement, max_hops=max_hops))


@pytest.mark.parametrize(
    ("shape", "policy"),
    [
        (star, "flood"),
        (lambda nodes: ring(nodes, "URT"), "min_hop"),
        (lambda nodes: ring(nodes, "BID"), "flood"),
    ],
)
def test_work_grows_far_less_than_the_square_of_the_nodes(shape, policy):
    small, large = (drain_of(shape(nodes)).work(POLICIES[policy]) for nodes in (200, 2000))
    assert 5 < large / small < 25


def test_work_follows_the_deaths_and_not_the_size():
    policy = POLICIES["balanced"]
    collapses, dwindles = drain_of(line(500, CELL)), drain_of(star(500))
    assert dwindles.work(policy) > 10 * collapses.work(policy)
    assert dwindles.work(policy) > 10 * dwindles.work(policy, until=0.0)


def test_long_lives_are_refused_unless_the_runs_are_given(monkeypatch):
    monkeypatch.setattr("meshlife.analysis.simulators.battery._MOST_LIFE_WORK", 1e6)
    simulator = Study.of(star(1000), routing="balanced").simulator
    assert simulator.sample(simulator.default_times(), Effort(2)).runs == 2
    with pytest.raises(LimitError, match="--runs"):
        simulator.sample([0.0], Effort())
    monkeypatch.setattr("meshlife.engines.drain.life_work._HOPELESS_WORK", 1e6)
    with pytest.raises(LimitError, match="min_etx"):
        Study.of(star(1000), routing="balanced").simulator.sample([0.0], Effort(2))


def test_a_long_trial_is_guessed_only_where_each_death_costs_much(monkeypatch):
    def works():
        return [drain_of(star(500)).repair_work(POLICIES[p]) for p in ("fixed", "balanced")]

    tree, balanced = works()
    monkeypatch.setattr(events, "BLOCK_WORK", 1)
    monkeypatch.setattr(trials, "_MOST_TRIAL_WORK", tree / 2)
    assert works() == [tree, pytest.approx(balanced, rel=0.9)]


def test_a_flood_costs_little_more_for_a_battery_in_a_sink():
    mains, cell = (
        drain_of(field(200).with_nodes(["n0", "n1"], battery=battery))
        for battery in ("mains", "1e9 J")
    )
    assert cell.work(POLICIES["flood"]) < 4 * mains.work(POLICIES["flood"])


@pytest.mark.parametrize("require", ["at_least=70%", "reach=n5,n9", "connect=n5,n9"])
def test_lives_without_a_sink_end_early_and_equal_whole_ones(require):
    simulator = Study.of(field(60).with_sinks([]), require=require, routing="flood").simulator
    times = [1e6, 3e6, 3e7]
    whole = simulator.observe(times, 40, 1)
    assert whole["life_s"].all()
    assert np.array_equal(simulator.lives(40, 1), whole["life_s"])
    assert simulator.sketch(times, 40, 1).fails == pytest.approx(1 - whole["works"].mean(axis=1))
    assert simulator.life_work < simulator.observe_work(times)


@pytest.mark.parametrize("policy", ["min_etx", "balanced", "flood"])
def test_a_life_is_the_same_however_often_it_pauses(monkeypatch, policy):
    drain = drain_of(field(70, max_hops=4, link={"life": "exponential(3 years)"}))
    lives, (mesh, rules) = drain.draw(0, 0, 3), drain.prepare(POLICIES[policy], None)
    whole, paused = History.empty(lives.charge.shape), History.empty(lives.charge.shape)
    events.live(mesh, rules, 0, 0, lives, 0.0, np.inf, whole)
    monkeypatch.setattr(events, "BLOCK_WORK", 1)
    next(events.pauses(mesh, rules, 0, 0, lives, 0.0, np.inf, paused))  # and is left at that
    assert len(list(events.pauses(mesh, rules, 0, 0, lives, 0.0, np.inf, paused))) > 10
    for one, other in zip(whole, paused, strict=True):
        assert np.array_equal(one, other)


def test_one_flood_of_many_words_pauses_and_comes_out_the_same(monkeypatch):
    drain = drain_of(field(200, max_hops=70))
    lives, (mesh, rules) = drain.draw(0, 0, 1), drain.prepare(POLICIES["flood"], None)
    whole, paused = History.empty(lives.charge.shape), History.empty(lives.charge.shape)
    events.live(mesh, rules, 0, 0, lives, 0.0, np.inf, whole)
    monkeypatch.setattr(events, "BLOCK_WORK", 1)
    assert len(list(events.pauses(mesh, rules, 0, 0, lives, 0.0, 0.0, paused))) == 200 // 64
    events.live(mesh, rules, 0, 0, lives, 0.0, np.inf, paused)
    for one, other in zip(whole, paused, strict=True):
        assert np.array_equal(one, other)


@pytest.mark.parametrize("max_hops", [1, 2, 5, 40])
def test_taking_packets_back_equals_flooding_anew(monkeypatch, max_hops):
    network = field(150, max_hops, link={"life": "exponential(1 year)"})
    network = network.with_nodes(network.ids[2::3].tolist(), life="fixed(20 days)")

    def history():
        drain = drain_of(network)
        return drain.run(POLICIES["flood"], drain.draw(0, 0, 3), 0)

    taken_back = history()
    monkeypatch.setattr(records, "_MOST_KEPT_WORDS", 0)
    assert np.array_equal(taken_back.dead, history().dead)


@pytest.mark.parametrize(("policy", "max_hops"), [("flood", 3), ("balanced", None)])
def test_a_field_of_several_words_equals_the_slow_twin(policy, max_hops):
    drain = drain_of(field(70, max_hops))
    lives = drain.draw(0, 0, 1)
    dead, _ = slow_life(drain, policy, lives.hardware[0], lives.links[0], lives.capacity[0])
    assert drain.run(POLICIES[policy], lives, 0).dead[0] == pytest.approx(dead, rel=1e-9)


def test_a_relay_draws_nothing_once_all_its_children_are_dead():
    leaves = [f"n{v}" for v in range(50)]
    network = with_cells([("gw", "hub"), *(("hub", leaf) for leaf in leaves)])
    network = network.with_nodes(leaves, report_every=np.linspace(1, 7, 50))
    network = network.with_nodes(["hub"], battery="1e6 J", idle_power=0.0, report_every="1e30 s")
    drain = drain_of(network)
    dead = drain.run(POLICIES["min_etx"], drain.draw(0, 0, 20), 0).dead
    assert (dead[:, drain.ids == "hub"] > 1e35).all()


@pytest.mark.parametrize("require", ["at_least=80%", "reach=n5,n9"])
@pytest.mark.parametrize("policy", ["fixed", "balanced", "flood"])
def test_lives_that_end_with_the_requirement_equal_whole_ones(policy, require):
    simulator = Study.of(field(60), require=require, routing=policy).simulator
    whole = simulator.observe([3e6, 3e7], 40, 1)
    assert simulator.lives(40, 1) == pytest.approx(whole["life_s"], rel=1e-12)
    assert whole["life_s"].all()
    assert simulator.life_work < simulator.observe_work([0.0])
    for row, outcomes in enumerate(simulator.outcomes_at([3e6, 3e7], 40, 1)):
        assert np.array_equal(outcomes.cut_off, whole["cut_off"][row])


def test_an_interrupted_ring_says_so():
    def stop(done, planned):
        raise KeyboardInterrupt

    example = replace(Ring.example(), battery_law="gamma", battery_cv=0.1)
    result = example.solve(runs=100_000, progress=stop)
    assert result.provenance["runs"] < 100_000
    assert any("Interrupted" in warning for warning in result.warnings)


def corridor(nodes, one_way_share):
    """Return a sink and a long row of nodes, with a few links each, of which some go one way."""
    rng = np.random.default_rng(nodes)
    ids = ["gw", *(f"n{v}" for v in range(1, nodes))]
    pairs = [(v, max(v - step, 0)) for v in range(1, nodes) for step in rng.integers(1, 9, 2)]
    links = [(ids[v], ids[w]) if rng.random() < 0.8 else (ids[w], ids[v]) for v, w in pairs]
    network = with_cells(list(dict.fromkeys(links)))
    return network.with_links(slice(None), one_way=rng.random(len(network.ends)) < one_way_share)


@pytest.mark.parametrize(("nodes", "one_way_share"), [(40, 0.3), (50, 0.7), (140, 1.0)])
def test_a_flood_over_one_way_links_equals_the_slow_twin(nodes, one_way_share):
    network = with_random_batteries(np.random.default_rng(0), corridor(nodes, one_way_share))
    network = network.with_nodes(["n5", "n17"], role="leaf")
    drain = drain_of(network.with_links(slice(0, 20), life="exponential(1 year)"))
    lives = drain.draw(0, 0, 1)
    dead, _ = slow_life(drain, "flood", lives.hardware[0], lives.links[0], lives.capacity[0])
    assert drain.run(POLICIES["flood"], lives, 0).dead[0] == pytest.approx(dead, rel=1e-9)


def test_a_death_in_a_flood_over_one_way_links_costs_about_the_nodes():
    small, large = (drain_of(corridor(n, 0.3)).work(POLICIES["flood"]) / n for n in (100, 1000))
    assert 5 < large / small < 20

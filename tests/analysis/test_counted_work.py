"""Work that is skipped must not move an answer, and work that is capped must be declared."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import nbinom, norm

import meshlife
from meshlife.analysis.plausible import exploring
from meshlife.analysis.plausible.notes import idle_warnings
from meshlife.analysis.study import Study
from meshlife.engines.delivery.carrier import States
from meshlife.engines.drain.jobs import DrainJob
from meshlife.engines.montecarlo.budget import STOPPED_WORK
from meshlife.engines.montecarlo.effort import Effort
from meshlife.model.presets import TSCH_FRAME, TSCH_SLOT
from meshlife.model.units import YEAR
from meshlife.model.unsure.ensemble import Ensemble

LIFE = "weibull(5 years, 2)"
CELLS = {"life": LIFE, "battery": "ls14500", "report_every": "15 s", "protocol": "tsch"}


def field(nodes, **node):
    """A random geometric network with lossy links, whose sink is near its centre."""
    rng = np.random.default_rng(1)
    points = rng.uniform(-1, 1, (nodes, 2)) * 5 * math.sqrt(nodes)
    points[0] = 0
    near = np.argwhere(np.triu(np.linalg.norm(points[:, None] - points, axis=2) < 22, 1))
    links = [(f"n{a}", f"n{b}") for a, b in near]
    network = meshlife.Network.build([f"n{k}" for k in range(nodes)]).with_sinks(["n0"])
    network = network.add_links(links, pdr=rng.uniform(0.6, 1, len(links)).round(1).tolist())
    return network.with_defaults(node=node).with_settings("routing", retries=1)


def at_each_failure(simulator, states, run):
    """Return the life and the first cut-off, from the delivery after every single failure."""
    contract, senses = simulator.contract, simulator.problem.senses
    times = np.unique([0.0, *states.dead[run], *states.link_lives[run]])[:-1]
    each = states.take(np.full(times.size, run)).at(times)
    served = contract.served(each)
    fails = ~contract.outcomes(each, served).works
    short = (served[0] & senses & each.nodes & ~served).any(axis=1)
    return times[fails].min(initial=math.inf), times[short].min(initial=math.inf)


@pytest.mark.parametrize("routing", ["min_etx", "min_hop", "balanced", "fixed"])
@pytest.mark.parametrize(
    "require",
    [{"at_least": 25}, {"reach": ["n7", "n9"]}, {"live": "reach"}, {"at_least": 25, "max_hops": 3}],
)
def test_a_contract_skips_no_failure_that_matters(routing, require):
    network = field(50, life=LIFE).with_defaults(link={"life": "exponential(20 years)"})
    require = {**require, "delivery": 0.7}
    simulator = Study.of(network, require=require, routing=routing).simulator
    [states] = simulator.states([0.0], 12, seed=2)
    lives, cut_offs = np.transpose([at_each_failure(simulator, states, k) for k in range(12)])
    assert lives.max() > 0
    assert simulator.contract.lives(states).times.tolist() == lives.tolist()
    assert simulator.contract.first_cut_off(states).times.tolist() == cut_offs.tolist()


def test_a_contract_looks_at_few_of_the_failures():
    simulator = Study.of(
        field(300, life=LIFE), require={"at_least": 150, "delivery": 0.5}
    ).simulator
    [states] = simulator.states([0.0], 8, seed=0)
    lives = simulator.contract.lives(states)
    assert lives.looks < np.count_nonzero(states.dead <= lives.times[:, None]) / 4


def test_a_first_cut_off_that_was_not_awaited_comes_after_the_time_given():
    simulator = Study.of(field(50, life=LIFE), require={"delivery": 0.5}).simulator
    [states] = simulator.states([0.0], 16, seed=0)
    whole, brief = (simulator.contract.first_cut_off(states, looks) for looks in (math.inf, 3))
    missing = brief.times != whole.times
    assert whole.until == math.inf and missing.any()
    assert (whole.times[missing] >= brief.until).all() and np.isinf(brief.times[missing]).all()


def test_a_chain_of_many_hops_has_the_latency_and_the_load_of_its_closed_form():
    hops, pdr = 1200, 0.95
    chain = meshlife.Network.from_links([(f"n{k}", f"n{k + 1}") for k in range(hops)], sinks=["n0"])
    chain = chain.with_defaults(node={"up": 1, "protocol": "tsch"}, link={"pdr": pdr, "up": 1})
    simulator = Study.of(chain.with_settings("routing", retries=7)).simulator
    states = States.at_start(np.full((1, hops + 1), np.inf), np.full((1, hops), np.inf), 0, 0)
    retries, window = np.arange(200), TSCH_FRAME - TSCH_SLOT
    waits = hops + retries * simulator.carrier.timing.retry_waits
    law = norm(
        hops * TSCH_SLOT + retries * TSCH_FRAME + waits * window / 2, window * (waits / 12) ** 0.5
    )
    p99 = np.nanmax(simulator.carrier.latencies(states).p99)
    assert nbinom.pmf(retries, hops, pdr) @ law.cdf(p99) == pytest.approx(0.99, abs=0.003)
    last = (simulator.network.ids[simulator.problem.node_rows] == f"n{hops}").astype(float)
    assert simulator.carrier.busy(states, last).min() > 0  # its packets load every node


def test_an_abridged_window_gives_the_same_availability():
    network = field(30, **CELLS).with_settings("maintenance", every="2 weeks")
    network = network.with_requirement({"at_least": 29})
    simulator = Study.of(network).simulator
    abridged = simulator.abridged()
    assert abridged.sketch_work([0.0], 64) < simulator.sketch_work([0.0], 64) / 2
    whole = simulator.long_run(None, Effort(32, threads=1)).figures.availability
    sketch = abridged.sketch([0.0], 64, seed=1)
    error = math.hypot(whole.stderr, sketch.batch_outages.std(ddof=1) / 4)
    assert abs(1 - sketch.outage - whole.value) < 5 * error < 1 - whole.value


def test_ranges_keep_to_their_cap_and_say_so(monkeypatch):
    simulator = Study.of(field(100, **CELLS).with_settings("maintenance", every="1 year")).simulator
    effort, times = Effort(2, threads=1), (0.0, 5 * YEAR)
    found = simulator.evaluate(times, effort)

    def explorer(precision):
        asked = Effort(precision=precision)
        return exploring.explorers([simulator], [found], times, 0, least_work=0, asked=asked)[0]

    usual = explorer(0.01)
    assert usual.runs == 16 and not usual.is_abridged and not idle_warnings([usual], effort)
    whole_work = usual.ensemble.size * usual.member_work
    monkeypatch.setattr(exploring, "most_side_work", lambda _: 1.01 * whole_work)
    assert explorer(0.05).member_work == usual.member_work  # a coarse aim does not tighten it
    monkeypatch.setattr(exploring, "most_side_work", lambda _: 0.7 * whole_work)
    capped = explorer(0.01)
    assert 2 < capped.runs < 16 and capped.ensemble.size * capped.member_work <= 0.7 * whole_work
    assert len(idle_warnings([capped], effort)) == 1
    assert explorer(0.005).runs == 16


def test_latency_and_delivery_are_not_begun_after_a_stop(monkeypatch):
    def stop(done, planned):
        raise KeyboardInterrupt

    network = field(20, **CELLS).with_defaults(node={"protocol": "tsch"}, link={"pdr": 0.9})
    monkeypatch.setattr(exploring, "most_side_work", lambda _: 1e3)
    later = {"slowest", "delivery"}
    assert later <= meshlife.assess(network, precision=0.3).to_dict().keys()
    assert not later & meshlife.assess(network, runs=8, progress=stop).to_dict().keys()


def test_delivery_across_the_range_keeps_to_the_cap_and_says_so(monkeypatch):
    simulator, effort = Study.of(field(20, **CELLS)).simulator, Effort(2, threads=1)
    found = simulator.evaluate([0.0], effort)
    monkeypatch.setattr(exploring._Cost, "of_delivery_run", lambda *_: 1e8)
    [explorer] = exploring.explorers([simulator], [found], [0.0], 0, delivery=True)
    assert explorer.delivery_runs == 2 and not explorer.is_capped
    assert len(idle_warnings([explorer], effort)) == 1


def test_ranges_far_past_their_cap_are_left_out_unless_runs_are_given(monkeypatch):
    network, require = field(20, **CELLS), ["at_least=80%", "most: at_least=50% target=1 day"]
    monkeypatch.setattr(exploring, "most_side_work", lambda _: 2e8)
    usual = meshlife.assess(network, require=require, precision=0.3)
    monkeypatch.setattr(exploring, "most_side_work", lambda _: 1e3)
    without = meshlife.assess(network, require=require, precision=0.3)
    assert usual.plausible and usual.requirements[0].plausible
    assert not hasattr(without, "plausible") and without.requirements[0].plausible is None
    assert without.mttf_s == usual.mttf_s
    assert sum("--runs" in warning for warning in without.warnings) == 2
    compared = meshlife.compare({"a": network, "b": network}, precision=0.3)
    assert sum("--runs" in warning for warning in compared.warnings) == 1
    assert meshlife.assess(network, runs=8).plausible


@pytest.mark.parametrize(("cap", "is_abridged"), [(1e12, False), (1e9, True)])
def test_a_window_is_abridged_only_to_keep_to_the_cap(monkeypatch, cap, is_abridged):
    monkeypatch.setattr(exploring, "most_side_work", lambda _: cap)
    simulator = Study.of(field(30, **CELLS).with_settings("maintenance", every="2 weeks")).simulator
    found = simulator.evaluate([0.0], Effort(2, threads=1))
    [explorer] = exploring.explorers([simulator], [found], [0.0], 0)
    [sketch] = explorer.sketches([None], Effort(threads=1))
    is_whole = sketch.outage == simulator.sketch([0.0], explorer.runs, 0).outage
    assert explorer.is_abridged == is_abridged != is_whole


def test_a_first_cut_off_is_awaited_long_after_a_short_life(monkeypatch):
    monkeypatch.setattr("meshlife.analysis.simulators.contract.most_side_work", lambda _: 3e8)
    ids = [f"n{k}" for k in range(60)]
    mesh = meshlife.Network.from_links(list(itertools.combinations(ids, 2)), sinks=["n0"])
    mesh = mesh.with_defaults(node={"life": LIFE}, link={"pdr": 0.9})
    mesh = mesh.with_links(np.arange(len(mesh.ends)) < 49, pdr=0.05)  # ten nodes are near the sink
    simulator = Study.of(mesh, require={"at_least": 59, "delivery": 0.9}).simulator
    median = simulator.evaluate([0.0], Effort(4096, threads=1)).sampled.first_cut_off
    [states] = simulator.states([0.0], 64, seed=1)
    cut_offs = [at_each_failure(simulator, states, run)[1] for run in range(64)]
    assert median.high < math.inf and median.value == pytest.approx(np.median(cut_offs), rel=0.2)


@pytest.mark.parametrize("seed", range(6))
def test_a_precision_in_time_does_not_rest_on_a_short_pilot(monkeypatch, seed):
    monkeypatch.setattr("meshlife.analysis.study.PILOT_WORK", 0)
    pair = meshlife.Network.from_links([("gw", "a")], sinks=["gw"])
    pair = pair.with_nodes(["a"], life="exponential(100 days)")
    needed = (1.96 * 100 / 2) ** 2  # the deviation of an exponential life is its mean
    runs = Study.of(pair, require="reach=a").effort(precision="2 days", seed=seed).runs
    assert runs == pytest.approx(needed, rel=0.2)  # 5 standard errors of 5,000 lives; 64 give 35%


def test_a_sweep_simulates_no_other_routing_and_has_the_figures_of_an_assessment(monkeypatch):
    network = field(30, **CELLS).with_settings("unsure", sources=False)
    assessed = meshlife.assess(network, runs=64, at=0)
    policies, tally = set(), DrainJob.tally

    def watched(job, first, runs):
        policies.update(policy.name for policy in job.policies)
        return tally(job, first, runs)

    monkeypatch.setattr(DrainJob, "tally", watched)
    swept = meshlife.sweep(network, vary={"routing.retries": [1, 2]}, runs=64, at=0)
    assert policies == {"min_etx"}
    assert swept.designs[0].mttf_s.value == pytest.approx(assessed.mttf_s.value)


def test_members_of_a_large_site_link_no_two_leaves():
    leaves = [f"s{k}" for k in range(200)]
    positions = [(0, 0), (5, 0), *((k, 1) for k in range(200))]
    network = meshlife.Network.build(["gw", "relay", *leaves], positions=positions)
    network = network.with_sinks(["gw"]).with_nodes(leaves, role="leaf").with_range(300)
    assert len(Ensemble(network, (), 20, 0).pairs) == 1 + 2 * 200


def test_only_an_effort_after_a_stop_is_cut_to_its_work():
    effort = Effort()
    assert effort.wrapping_up(64).cut_to(STOPPED_WORK).runs == 64
    effort.stop.set()
    after = effort.wrapping_up(64)
    assert [after.cut_to(STOPPED_WORK / runs).runs for runs in (0.5, 10, 1000)] == [2, 10, 64]
    assert replace(after, runs=None).wrapping_up(64).cut_to(STOPPED_WORK).runs == 2


def test_a_stop_cuts_the_long_run_short_and_says_so():
    simulator = Study.of(field(30, **CELLS).with_settings("maintenance", every="1 day")).simulator
    effort = Effort(threads=1)
    effort.stop.set()
    found = simulator.evaluate([0.0], effort.wrapping_up(2))
    runs = simulator.long_run(None, effort.wrapping_up()).runs
    periods = simulator.window_for(effort.wrapping_up()).length
    assert periods < simulator.window.length / 2
    assert runs * periods * simulator.site.period_work <= STOPPED_WORK
    assert any("interruption" in warning for warning in found.findings.warnings)


def test_a_large_contract_that_is_stopped_leaves_a_curve_out_and_is_still_drawn(monkeypatch):
    monkeypatch.setattr("meshlife.analysis.simulators.contract.STOPPED_WORK", 1.0)

    def press(done, planned):
        raise KeyboardInterrupt

    network, options = field(30, life=LIFE), {"require": {"delivery": 0.5}, "runs": 64}
    whole, stopped = (meshlife.assess(network, progress=one, **options) for one in (None, press))
    assert len(stopped.charts) < len(whole.charts) and stopped.mttf_s == whole.mttf_s
    assert all(len(line.x) == len(line.y) for chart in stopped.charts for line in chart.series)

"""The budget of a search, and what is left of a plan after a stop."""

import itertools
import json
import logging

import jsonschema
import numpy as np
import pytest

from meshlife import Network, improve
from meshlife.analysis.improve import across_range, assemble, stepwise, work
from meshlife.analysis.improve.bisection import Bisection
from meshlife.analysis.improve.curves import curves_of
from meshlife.analysis.improve.shortlist import without_common_neighbour
from meshlife.analysis.improve.work import within_work
from meshlife.analysis.study import Study
from meshlife.engines import sampling
from meshlife.engines.montecarlo import effort as efforts
from meshlife.engines.montecarlo.effort import Effort
from meshlife.model.units import YEAR

from scripts.reference import result_schema


def strip(nodes=14):
    """A zigzag from a sink, in which each node hears the next."""
    positions = [(8 * place, 3 * (place % 2)) for place in range(nodes)]
    network = Network.build(range(nodes), positions=positions).with_sinks(["0"])
    return network.with_defaults(node={"life": "weibull(5 years, 2)"}).with_range(10)


def on_cells(network):
    return network.with_defaults(
        node={"battery": "ls14500", "protocol": "tsch", "report_every": "2 min"}
    )


def stopping_at(call):
    calls = itertools.count(1)

    def progress(done, planned):
        if next(calls) == call:
            raise KeyboardInterrupt

    return progress


def interrupting_once(monkeypatch, owner, name):
    real = getattr(owner, name)

    def interrupt(*_, **__):
        monkeypatch.setattr(owner, name, real)
        raise KeyboardInterrupt

    monkeypatch.setattr(owner, name, interrupt)


def says(plan, word):
    return any(word in warning.lower() for warning in plan.warnings)


def test_pairs_without_a_common_neighbour_are_those_of_plain_sets():
    hears = np.random.default_rng(0).random((30, 200)) < 0.06
    pairs = np.array(list(itertools.combinations(range(30), 2)))
    expected = [[a, b] for a, b in pairs.tolist() if not (hears[a] & hears[b]).any()]
    assert 0 < len(expected) < len(pairs)
    assert without_common_neighbour(pairs, *np.nonzero(hears)).tolist() == expected


@pytest.mark.parametrize("sinks", [["0"], []])
def test_reach_from_instants_is_that_of_whole_lives(sinks):
    network = strip().with_sinks(sinks).with_range(17).with_defaults(link={"up": 0.9})
    problem = Study.of(network).simulator.problem
    whole = sampling.sample(problem, [3 * YEAR], Effort(700, seed=5, threads=1)).reach.value[:, 0]
    assert sampling.reach_counts(problem, 3 * YEAR, 700, 5) / 700 == pytest.approx(whole)


def test_a_capped_search_says_so_is_the_same_on_threads_and_grows_with_precision(monkeypatch):
    def searched(**options):
        return improve(on_cells(strip()), add_relays=1, exhaustive=False, **options)

    real = work.allowed_work
    usual = searched(runs=64, threads=1)
    monkeypatch.setattr(work, "allowed_work", lambda effort: real(effort) / 100)
    short, threaded = searched(runs=64, threads=1), searched(runs=64, threads=3)
    finer = searched(precision="0.5%", threads=1)
    assert len(short.changes) == len(usual.changes) == 1
    assert short.search["plans"] < min(usual.search["plans"], finer.search["plans"]) / 2
    assert (short.search, short.gain) == (threaded.search, threaded.gain)
    assert (short.search["cut_short"], usual.search.get("cut_short")) == ("capped", None)
    assert says(short, "--precision 0.5%")
    assert not says(usual, "--precision 0.5%")


def test_a_sample_is_capped_only_if_its_precision_costs_too_much():
    simulator = Study.of(strip()).simulator  # whose mean life takes thousands of runs
    assert within_work(Effort(), [simulator], [0.0], 500 * simulator.life_work).runs == 500
    assert within_work(Effort(), [simulator], [0.0], 60_000 * simulator.life_work).runs is None
    coarse = Effort(precision=0.2)
    assert within_work(coarse, [simulator], [0.0], 500 * simulator.life_work).runs is None


def test_shared_runs_are_capped_if_either_network_needs_too_many():
    varied = Study.of(strip(3)).simulator
    steady = Study.of(strip().with_defaults(node={"life": "weibull(5 years, 80)"})).simulator
    allowed = 1000 * steady.life_work
    assert steady.life_work > varied.life_work
    assert within_work(Effort(), [steady], [0.0], allowed).runs is None
    assert within_work(Effort(), [steady, varied], [0.0], allowed).runs == 1000


def unsure_strip():
    return on_cells(strip(4)).with_settings("unsure", range="10 m to 17 m")


def test_the_first_notice_covers_the_assessment_too(monkeypatch, caplog):
    monkeypatch.setattr(efforts, "LONG_WORK", 0)
    runs, network = 10**7, strip()
    with caplog.at_level(logging.INFO, "meshlife"):
        improve(network, add_relays=1, runs=runs, threads=1, progress=stopping_at(1))
    assert caplog.records[0].work > 4 * runs * Study.of(network).simulator.life_work


def test_the_ranges_show_their_progress_and_keep_to_their_work(monkeypatch):
    shown = []
    options = {"add_sinks": 1, "precision": "5%", "threads": 1}
    usual = improve(unsure_strip(), **options, progress=lambda *both: shown.append(both))
    members = usual.plausible.members
    assert {(done, members) for done in range(members + 1)} <= {*shown}
    monkeypatch.setattr(across_range, "ranges_work", lambda *_: 1.0)
    assert improve(unsure_strip(), **options).plausible.runs == 16 < usual.plausible.runs


@pytest.mark.parametrize(
    ("owner", "name"),
    [(work.SearchBudget, "spend"), (stepwise.Gauge, "stages"), (across_range, "explorers")],
)
def test_a_stopped_plan_and_its_scenario_say_that_the_ranges_are_missing(
    monkeypatch, tmp_path, owner, name
):
    interrupting_once(monkeypatch, owner, name)
    plan = improve(unsure_strip(), add_sinks=1, runs=256, threads=1)
    assert plan.plausible is None
    assert says(plan, "no plausible ranges")
    assert "Run it again" in str(plan)
    plan.save(tmp_path / "plan.toml")
    assert "# Interrupted" in (tmp_path / "plan.toml").read_text()


def test_a_long_search_is_announced_before_its_first_score(monkeypatch, caplog):
    monkeypatch.setattr(efforts, "LONG_WORK", 1e9)
    with caplog.at_level(logging.INFO, "meshlife"):
        plan = improve(strip(), add_relays=3, threads=1, progress=stopping_at(1))
    assert plan.search["plans"] == 0
    assert any(getattr(record, "work", 0) >= 1e9 for record in caplog.records)


def test_after_a_stop_in_the_search_the_assessment_is_rough():
    plan = improve(strip(), add_relays=3, runs=50_000, threads=1, progress=stopping_at(20))
    assert plan.changes
    assert plan.gain.low > 0
    assert plan.provenance["runs"] < 5000
    assert says(plan, "interrupted")


@pytest.mark.parametrize(
    ("owner", "name"),
    [(assemble, "delivery_of"), (stepwise.Gauge, "stages"), (assemble, "node_table")],
)
def test_a_later_stop_keeps_the_figures_that_were_complete(monkeypatch, owner, name):
    options = {"add_sinks": 1, "runs": 8192, "threads": 1}
    whole = improve(strip(6), **options)
    interrupting_once(monkeypatch, owner, name)
    stopped = improve(strip(6), **options)
    assert stopped.after.cut_off == whole.after.cut_off
    assert stopped.changes[0].position == whole.changes[0].position
    assert says(stopped, "interrupted")
    assert not says(whole, "interrupted")


def test_a_stopped_search_for_visits_gives_an_interval_that_held(monkeypatch):
    network, options = strip(4), {"visits": True, "target": "50%", "threads": 1}
    whole = improve(network, **options)
    interrupting_once(monkeypatch, Bisection, "_between")
    stopped = improve(network, **options)
    assert stopped.changes[0]["every_s"] < whole.changes[0]["every_s"]
    assert stopped.target["reached"].value > 0.5
    assert says(stopped, "interrupted")


def test_a_stopped_search_says_nothing_of_what_it_left_untried(tmp_path):
    options = {"add_relays": 3, "require": "at_least=80%", "target": "mttf=2 years", "threads": 1}
    plan = improve(strip(), **options, progress=stopping_at(1))
    assert (plan.changes, plan.search["cut_short"]) == ((), "interrupted")
    assert (plan.target["verdict"], plan.target["limited_by"]) == ("missed", None)
    assert "interrupted" in str(plan).splitlines()[0]
    plan.save(tmp_path / "plan.json")
    jsonschema.validate(json.loads((tmp_path / "plan.json").read_text()), result_schema())


def test_a_stopped_search_for_visits_does_not_rule_the_target_out(monkeypatch):
    interrupting_once(monkeypatch, Bisection, "_between")
    plan = improve(strip(4), visits=True, target="99%", threads=1)
    assert (plan.target["verdict"], plan.target["limit"]) == ("missed", None)
    assert "interrupted" in str(plan).splitlines()[0]


def test_the_curves_are_drawn_on_with_the_share_that_reports():
    simulator, effort = Study.of(strip(3)).simulator, Effort(4096, threads=1)
    found = simulator.evaluate([0.0], effort)
    late = 1.01 * found.sampled.curve_times[-1]
    share = curves_of("chain", simulator, found, late, effort).reporting
    alive = np.exp(-((np.array(share.x) / (5 * YEAR)) ** 2))
    assert share.x[-1] > late
    assert np.array(share.y[-24:]) == pytest.approx(((alive + alive**2) / 2)[-24:], abs=0.01)

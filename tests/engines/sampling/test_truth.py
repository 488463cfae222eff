"""Sampled figures against exact ones."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.problem import Problem
from meshlife.engines.sampling import lives, sample, sample_loss
from meshlife.model.laws import Law
from meshlife.model.network import Network

import oracle

CASES = json.loads((Path(__file__).parents[2] / "reference/quorum.json").read_text("utf-8"))[
    "cases"
]
RUNS = 100_000


def cases(kind):
    chosen = [case for case in CASES if case["kind"] == kind]
    return pytest.mark.parametrize("case", chosen, ids=[case["id"] for case in chosen])


def posed(given, lifetimes, criterion):
    links, sensors = given["links"], list(given["nodes"])
    network = Network.from_links(
        [x[:2] for x in links], sinks=given["sinks"], up=[x[2] for x in links]
    )
    network = network.with_nodes(sensors, up=list(given["nodes"].values()))
    if lifetimes:
        network = network.with_nodes(sensors, life=[Law("weibull", *lifetimes[v]) for v in sensors])
    requirement = {
        "k_cluster": {"cluster": criterion.get("k")},
        "k_reach": {"at_least": criterion.get("k")},
        "terminals": {"reach": criterion.get("nodes")},
        "all_connected": {"live": "connected", "empty_ok": criterion.get("empty_ok")},
        "all_reach": {"live": "reach", "empty_ok": criterion.get("empty_ok")},
    }[criterion["kind"]]
    return Problem.of(network.with_requirement(requirement))


def assert_shares(found, exact, runs=RUNS):
    exact = np.clip(exact, 0, 1)
    assert (abs(found - exact) <= 5 * np.sqrt(exact * (1 - exact) / runs) + 1e-9).all()


@cases("small_network")
def test_small_reference_networks(case):
    given, times = case["inputs"], case["inputs"]["times"]
    for criterion, exact in zip(given["criteria"], case["outputs"]["by_criterion"], strict=True):
        problem = posed(given["network"], given["lifetimes"], criterion)
        found = sample(problem, times, Effort(RUNS))
        assert_shares(found.works.value, exact.get("R") or exact["works_at_time"])
        mttf = exact.get("mttf", exact.get("mean_time_to_first_failure"))
        assert abs(found.mttf.value - mttf) <= 5 * (found.mttf.stderr or 0)
        outlived = (lives(problem, RUNS, 0)[:, None] > times).mean(axis=0)
        assert_shares(outlived, exact.get("R") or exact["no_failure_until_time"])
        static = sample(posed(given["network"], None, criterion), [0], Effort(RUNS))
        assert_shares(static.works.value, exact["static_probability"])


@cases("simulated_lifetime")
@pytest.mark.parametrize("kind", ["k_cluster", "k_reach"])
def test_simulated_reference_networks(case, kind):
    given, theirs = case["inputs"], case["outputs"][kind]
    lifetimes = dict.fromkeys(given["network"]["nodes"], given["lifetime_of_every_node"])
    problem = posed(given["network"], lifetimes, {"kind": kind, "k": given["k"]})
    ours = sample(problem, given["times"], Effort(RUNS))
    error = math.hypot(ours.mttf.stderr, theirs["mttf_standard_error"])
    assert abs(ours.mttf.value - theirs["mttf"]) < 4 * error
    errors = np.hypot(ours.works.stderr, theirs["R_standard_error"])
    assert (abs(ours.works.value - theirs["R"]) < 4 * errors).all()
    assert ours.mttf.stderr**2 * RUNS == pytest.approx(theirs["variance"], rel=0.05)


def test_random_networks_match_brute_force():
    rng = np.random.default_rng(5)
    for case in range(36):
        network = oracle.random_network(
            rng, kind=oracle.KINDS[case % 6], ageing=case % 5 > 0, most_fallible=7
        )
        problem, time = Problem.of(network), oracle.TIMES[1]
        truth, found = (
            oracle.brute_force(problem, time, loss=True),
            sample(problem, [time], Effort(20_000)),
        )
        assert_shares(found.works.value, truth.works, 20_000)
        assert_shares(found.reach.value[:, 0], truth.reach, 20_000)
        assert abs(found.cut_off.value[0] - truth.cut_off) <= 5 * found.cut_off.stderr[0]
        loss = sample_loss(problem, time, Effort())
        assert (abs(loss.value - truth.loss) <= 5 * loss.stderr + 0.01).all()


def chain(**node):
    network = Network.from_links([("g", "a"), ("a", "b")], sinks=["g"])
    return network.with_defaults(node=node).with_requirement("at_least=1")


def test_intervals_cover_the_truth_95_times_in_100():
    problem, seeds = Problem.of(chain(life="exponential(1 s)")), 400
    alive = math.exp(-0.1)
    covered = []
    for seed in range(seeds):
        found = sample(problem, [0.1], Effort(500, seed=seed, threads=1))
        pairs = [
            (found.mttf, 1.0),
            (found.mttf_ceiling, 1.5),
            (found.b10, -math.log(0.9)),
            (found.median, math.log(2)),
            (found.works.item(0), alive),
            (found.cut_off.item(0), alive * (1 - alive)),
            (found.reach.item(2, 0), alive**2),
        ]
        covered.append([estimate.low <= exact <= estimate.high for estimate, exact in pairs])
    assert (abs(np.mean(covered, axis=0) - 0.95) < 4 * math.sqrt(0.95 * 0.05 / seeds)).all()


@pytest.mark.parametrize("requirement", ["at_least=1", "cluster=1", "live=reach", "live=connected"])
def test_a_chance_of_working_for_ever_is_seen_in_the_structure(requirement):
    network = chain(life="exponential(1 s)").with_requirement(requirement)
    unlikely = network.with_nodes(["a"], life="never", up=1e-12)
    assert sample(Problem.of(unlikely), [0], Effort(64)).mttf.unbounded
    assert not sample(Problem.of(unlikely.with_nodes(["a"], up=0)), [0], Effort(64)).mttf.unbounded
    flooded = unlikely.with_shock("flood", ["a"], life="exponential(1e9 s)")
    assert not sample(Problem.of(flooded), [0], Effort(64)).mttf.unbounded


def test_the_ceiling_may_be_unbounded_alone():
    network = chain(life="exponential(1 s)").with_nodes(["b"], life="never", up=1e-12)
    found = sample(Problem.of(network), [0], Effort(64))
    assert (found.mttf.unbounded, found.mttf_ceiling.unbounded) == (False, True)


def test_intervals_have_width_when_all_runs_agree():
    problem = Problem.of(chain(life="fixed(5 years)", up=1 - 1e-12))
    found, life = sample(problem, [0], Effort(1000)), 5 * 365.25 * 86400
    assert found.mttf.value == found.median.value == life
    for estimate in (found.mttf, found.b10, found.works.item(0), found.cut_off.item(0)):
        assert estimate.low < estimate.high
    loss = sample_loss(problem, 0, Effort())
    assert (loss.low < loss.high).all()


def test_fixed_lives_keep_their_order_however_close():
    first, second = 1e8, 1e8 + 1e-3
    network = chain().with_nodes(["a", "b"], life=[Law("fixed", first), Law("fixed", second)])
    found = sample(Problem.of(network), [first - 1e-3, first, second - 1e-4, second], Effort(8))
    assert found.works.value.tolist() == [1, 0, 0, 0]
    assert found.cut_off.value.tolist() == [0, 1, 1, 0]
    assert (found.mttf.value, found.first_cut_off.value) == (first, first)


@pytest.mark.parametrize("node", [{"up": 0}, {"up": 0, "life": "exponential(1 s)"}, {"up": 1}])
def test_a_foregone_conclusion_takes_few_runs(node):
    found = sample(Problem.of(chain(**node)), [0], Effort())
    assert found.runs <= 2**17
    assert (found.mttf.value, found.mttf.method) == (math.inf if node["up"] else 0, "exact")


def test_precision_is_met_by_mttf_or_else_by_fails():
    ageing = sample(Problem.of(chain(life="exponential(1 s)")), [0], Effort(precision=0.004))
    static = sample(Problem.of(chain(up=0.9)), [0], Effort(precision=0.004))
    for found, figure in ((ageing, ageing.mttf), (static, static.fails.item(0))):
        assert found.converged
        assert 0.002 < (figure.high - figure.low) / 2 / figure.value <= 0.004


def test_a_new_relay_changes_no_other_draw():
    links = [("g", "a"), ("a", "b"), ("b", "c"), ("g", "d"), ("c", "d")]

    def drawn(pairs):
        network = Network.from_links(pairs, sinks=["g"], up=0.8).with_requirement("reach=b")
        network = network.with_defaults(node={"life": "weibull(1 s, 2)", "up": 0.9})
        return lives(Problem.of(network), 2000, 7)

    assert (drawn([("z", "g"), *links[::-1]]) == drawn(links)).all()
    gain = drawn([("z", "g"), ("z", "b"), *links]) - drawn(links)
    assert gain.min() == 0 < gain.mean()


@pytest.mark.parametrize("node", [{"up": 0.5}, {"life": "exponential(1 s)"}])
@pytest.mark.parametrize("sinks", [[], ["a"]])
def test_a_network_without_links(node, sinks):
    network = Network.build(["a", "b"]).with_sinks(sinks).with_defaults(node=node)
    problem = Problem.of(network.with_requirement("at_least=1"))
    found = sample(problem, [math.log(2)], Effort(RUNS))
    assert_shares(found.works.value, 0.0 if sinks else 0.75)
    loss = sample_loss(problem, math.log(2), Effort())
    assert loss.value.tolist() == [0, 0]
    assert sample(problem, [], Effort(1)).reach.value.shape == (2, 0)

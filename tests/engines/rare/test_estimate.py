"""Rare failures against brute force, closed forms and exact reference values."""

import math
import pickle
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from benchmarks import solvable
from benchmarks.solvable import failing
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.problem import Problem
from meshlife.engines.rare import estimate, estimate_failure
from meshlife.engines.rare.cuts import Cuts
from meshlife.engines.rare.plan import make_plan
from meshlife.engines.rare.system import Draws, System
from meshlife.model.network import Network
from meshlife.model.units import YEAR

import oracle


def rare(network, *, time=0.0, work=0.01, seed=0, **effort):
    problem = network if isinstance(network, Problem) else Problem.of(network)
    return estimate_failure(problem, time, Effort(seed=seed, **{"threads": 1, **effort}), work=work)


def assert_near(fails, truth, most_error):
    """Five standard errors, each of which is at most the share `most_error` of the truth."""
    assert fails.method == "simulated"
    assert 0 < fails.low <= fails.value <= fails.high <= 1 and fails.low < fails.high
    assert abs(fails.value - truth) < 5 * fails.stderr < 5 * most_error * truth


def graph(links):
    return Network.build(range(len(links)), list(links.edges))


# Exact values, from a frontier recursion in extended precision. Terminals never fail.
REFERENCE = {
    "petersen": (graph(nx.petersen_graph()), [0, 2, 8], 0, 1e-6, 3.000009000021e-18),
    "dodecahedron": (graph(nx.dodecahedral_graph()), [0, 15], 0, 1e-3, 2.0060180892154333e-09),
    "dodecahedron, nodes too": (
        graph(nx.dodecahedral_graph()),
        [0, 15],
        1e-6,
        1e-6,
        1.600007200078001e-17,
    ),
    "grid corners": (solvable.grid(8), [0, 63], 0, 1e-3, 2.004003003998008e-06),
    "whole grid": (solvable.grid(8), range(64), 0, 1e-6, 4.00003200005e-12),
    "inside a grid": (solvable.grid(6), [7, 28], 1e-6, 1e-6, 1.5200036001086293e-22),
}


@pytest.mark.parametrize("name", REFERENCE)
def test_reference_values(name):
    network, terminals, nodes, links, truth = REFERENCE[name]
    network = failing(network, nodes=nodes, links=links).with_nodes(terminals, up=1)
    assert_near(rare(network.with_requirement({"connect": list(terminals)})).fails, truth, 0.1)


SOLVABLE = {
    "complete graph, frequent failures": (solvable.complete_graph, 20, 0.5),
    "complete graph, 1e-173": (solvable.complete_graph, 30, 1e-6),
    "too many cuts to list": (solvable.parallel_paths, 6, 12, 1e-5),
    "ring": (solvable.ring, 200, 1e-6),
    "scattered losses alone": (solvable.pocket, 200, 0, 0, 20, 1e-3),
    "a bottleneck alone": (solvable.pocket, 200, 8, 40, 30, 1e-2),
    "a bottleneck and scattered losses": (solvable.pocket, 400, 5, 20, 50, 1e-2),
}


@pytest.mark.parametrize("name", SOLVABLE)
def test_closed_forms(name):
    make, *arguments = SOLVABLE[name]
    network, truth = make(*arguments)
    assert_near(rare(network, work=0.06, precision=0.05).fails, truth, 0.2)


def test_gilberts_recursion_counts_connected_graphs():
    assert solvable.complete_graph(7, 0.5)[1] == 1 - 1866256 / 2**21  # OEIS A001187


def rarer(problem, rng):
    """Give each fallible part its own chance of being down, from 1e-2 to 1e-6."""

    def of(parts):
        down = np.where(parts.can_fail, 10 ** -rng.uniform(2, 6, len(parts)), 0.0)
        return replace(parts, up=1 - down, down=down)

    return replace(
        problem, nodes=of(problem.nodes), links=of(problem.links), shocks=of(problem.shocks)
    )


@pytest.mark.parametrize("kind", oracle.KINDS)
def test_every_requirement_against_brute_force(kind):
    rng, simulated = np.random.default_rng(3), 0
    while simulated < (3 if kind == "cover" else 10):
        network = oracle.random_network(rng, kind=kind, most_fallible=8, ageing=False)
        problem = rarer(Problem.of(network), rng)
        truth, found = oracle.brute_force(problem).fails, rare(problem, work=0.003, precision=0.1)
        if found is None:
            assert truth == 0 and not problem.monotone
        elif found.fails.method == "exact":
            assert found.fails.value == pytest.approx(truth, abs=0, rel=1e-12)
        else:
            assert_near(found.fails, truth, 1.1 if not problem.monotone else 0.15)
            simulated += truth < 0.1


@pytest.mark.parametrize("live", [False, True])
def test_splitting_alone_is_unbiased(live):
    network = failing(solvable.grid(3).with_sinks(["0"]), nodes=1e-3)
    network = network.with_requirement({"live": "reach"} if live else {"reach": ["8"]})
    problem = Problem.of(network.with_nodes(["8"], up=1).with_shock("storm", ["4"], up=0.99))
    system = System.at(problem, 0)
    plan = replace(make_plan(system, Draws(0, 0), 1e8), cuts=Cuts.of(system, []))
    job = estimate._Job(plan, 0)
    tallies = [job.tally(block * job.block_runs, job.block_runs)[0] for block in range(40)]
    assert_near(estimate._combine(plan, tallies), oracle.brute_force(problem).fails, 0.02)


def test_intervals_cover_the_truth_on_a_small_budget():
    network, truth = solvable.parallel_paths(4, 12, 1e-4)
    problem = Problem.of(network)
    found = [rare(problem, work=0.002, seed=seed).fails for seed in range(40)]
    assert sum(f.low <= truth <= f.high for f in found) >= 33  # 95% falls short once in 1,400


def test_ageing_parts_are_taken_at_the_time_asked():
    network = Network.from_links([("gw", "a")] * 3, sinks=["gw"], life="weibull(10 years, 2)")
    assert_near(rare(network, time=0.1 * YEAR).fails, (-math.expm1(-1e-4)) ** 3, 0.01)
    assert rare(network, time=0.0).fails.to_dict() == {
        "value": 0,
        "low": 0,
        "high": 0,
        "method": "exact",
    }


def test_the_structure_can_decide():
    network = Network.from_links([("gw", "a"), ("a", "b"), ("c", "d")], sinks=["gw"])
    network = network.with_links([1, 2], up=0.999)
    never, always = (rare(network.with_requirement({"reach": [node]})) for node in "ac")
    assert (never.fails.high, never.fails.method, never.runs) == (0, "exact", 0)
    assert (always.fails.low, always.fails.method, always.converged) == (1, "exact", True)


def test_a_chance_too_small_for_a_float_still_has_an_upper_limit():
    network = Network.from_links([("gw", "a")] * 70, sinks=["gw"], up=0.999999)
    fails = rare(network).fails
    assert fails.low == fails.value == 0 < fails.high < 1e-300


def test_live_that_cannot_fail_has_no_estimate():
    network = failing(graph(nx.complete_graph(5)), nodes=1e-3).with_shock("all", ["0"], up=0.9)
    assert rare(network.with_requirement({"live": "connected"})) is None


def test_live_is_not_declared_safe_because_its_nodes_are_almost_surely_dead():
    network = Network.build("ab").with_defaults(node={"life": "exponential(1 years)"})
    assert rare(network.with_requirement({"live": "connected"}), time=100 * YEAR) is None


def test_scattered_losses_are_not_taken_for_bottlenecks():
    assert "bottleneck" not in rare(solvable.pocket(50, 0, 0, 5, 1e-3)[0]).method


def test_it_stops_at_the_precision_or_says_that_it_did_not():
    network, _ = solvable.parallel_paths(6, 12, 1e-5)
    loose, tight = (rare(network, work=0.05, precision=precision) for precision in (0.3, 1e-3))
    assert loose.converged and loose.fails.high - loose.fails.low <= 0.6 * loose.fails.value
    assert not tight.converged and tight.runs > loose.runs


def test_a_run_repeats_on_any_number_of_threads():
    network, _ = solvable.pocket(100, 4, 10, 20, 1e-2)
    assert rare(network, threads=1) == rare(network, threads=3) != rare(network, seed=1)


def test_a_job_can_be_sent_to_another_process():
    system = System.at(Problem.of(solvable.pocket(100, 4, 10, 20, 1e-2)[0]), 0)
    job = estimate._Job(make_plan(system, Draws(0, 0), 1e7), 0)
    [here], [there] = (j.tally(0, job.block_runs) for j in (job, pickle.loads(pickle.dumps(job))))
    assert here.scores == there.scores and np.array_equal(here.islands, there.islands)

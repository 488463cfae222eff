"""Rare failures: the precision reached on wide networks, and whether the intervals hold."""

from __future__ import annotations

import functools

import networkx as nx
import numpy as np

from benchmarks import solvable
from benchmarks.harness import Section, timed
from benchmarks.networks import geometric_network
from benchmarks.solvable import Solved, failing
from meshlife.engines import exact
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.problem import Problem
from meshlife.engines.rare import estimate_failure
from meshlife.model.estimate import Estimate
from meshlife.model.network import Network

SEEDS = 100
SMALL_WORK = 0.01


def measure() -> list[Section]:
    for network, _ in (solvable.complete_graph(5, 0.01), solvable.ring(5, 0.01)):  # compiles
        estimate(Problem.of(network), work=0.001)
    return [precision(), coverage()]


def estimate(problem: Problem, *, seed: int = 0, work: float = 1.0) -> Estimate:
    return estimate_failure(problem, 0.0, Effort(seed=seed, threads=1), work=work).fails


def solved(network: Network) -> Solved:
    fails = exact.solve(Problem.of(network), [0.0], insist=True).fails.item(0)
    assert fails.method == "exact"
    return network, fails.value


def corners(side: int, *, nodes: float = 0.0, links: float = 0.0) -> Network:
    last = str(side * side - 1)
    network = failing(solvable.grid(side).with_sinks(["0"]), nodes=nodes, links=links)
    return network.with_nodes([last], up=1).with_requirement({"reach": [last]})


def wide_grid(down: float) -> Solved:
    """The cuts that tell a 20 x 20 grid from an 8 x 8 one have eight links or more."""
    return corners(20, links=down), solved(corners(8, links=down))[1]


def all_must_reach(down: float) -> Solved:
    """The leading terms are those of single nodes that lose all their links."""
    network = failing(geometric_network(1000, 8000), links=down).with_requirement({"reach": "all"})
    return network, float((down ** np.bincount(network.ends.ravel())).sum())


def far_node(down: float) -> Solved:
    """The leading term is that of one smallest set of nodes that cuts the farthest node off."""
    network = geometric_network(1000, 8000)
    far = int(np.linalg.norm(network.positions - network.positions[0], axis=1).argmax())
    smallest = nx.node_connectivity(nx.Graph(network.ends.tolist()), 0, far)
    network = failing(network, nodes=down).with_nodes([far], up=1)
    return network.with_requirement({"reach": [far]}), down**smallest


def precision() -> Section:
    cases = (
        ("20 x 20 grid, corner to corner, links", wide_grid, "exact, 8 x 8", (1e-2, 1e-6)),
        ("1,000 nodes, all reach, links", all_must_reach, "leading terms", (1e-3, 1e-6)),
        ("1,000 nodes, a far one reaches, nodes", far_node, "leading term", (1e-2, 1e-6)),
        (
            "Complete graph of 30, all connect, links",
            functools.partial(solvable.complete_graph, 30),
            "Gilbert's recursion",
            (0.5, 1e-2, 1e-6),
        ),
    )
    rows = []
    for name, make, source, chances in cases:
        for down in chances:
            network, check = make(down)
            seconds, fails = timed(functools.partial(estimate, Problem.of(network)))
            assert abs(fails.value / check - 1) < 0.1, (name, down, fails.value, check)
            error = fails.stderr / fails.value
            figures = (f"{fails.value:.4g}", f"{check:.4g} ({source})", f"{error:.1%}")
            rows.append([name, f"{down:g}", *figures, f"{seconds:.1f} s"])
    return Section(
        "Rare failures",
        "One core, default effort. The geometric network has 8,000 links and a central sink. Each "
        "estimate is within 10% of its check.",
        ("Case, and what fails", "Part down", "Fails", "Check", "Standard error", "Time"),
        rows,
    )


def coverage() -> Section:
    field = failing(geometric_network(30, 100), nodes=1e-3, links=1e-2)
    cases = {
        "8 x 8 grid, corner to corner": solved(corners(8, nodes=1e-2, links=1e-2)),
        "30 nodes, 70% reach": solved(field.with_requirement({"at_least": "70%"})),
        "8 paths of 20 links, with 2.6e10 smallest cuts": solvable.parallel_paths(8, 20, 1e-6),
        "425 nodes, a bottleneck and scattered losses": solvable.pocket(400, 5, 20, 50, 1e-2),
    }
    rows = []
    for name, (network, truth) in cases.items():
        problem = Problem.of(network)
        found = [estimate(problem, seed=seed, work=SMALL_WORK) for seed in range(SEEDS)]
        covered = sum(fails.low <= truth <= fails.high for fails in found)
        ratios = np.array([fails.value for fails in found]) / truth
        mean = f"{ratios.mean():.3f} ± {ratios.std(ddof=1) / SEEDS**0.5:.3f}"
        rows.append([name, f"{truth:.4g}", mean, str(covered)])
    return Section(
        "Rare failures: do the intervals hold?",
        f"{SEEDS} seeds, each with {SMALL_WORK:.0%} of the default work, where intervals are "
        "hardest to get right. Two values are from the exact engine, and two are closed forms.",
        ("Case", "Fails", "Mean estimate over truth", "95% intervals that cover"),
        rows,
    )

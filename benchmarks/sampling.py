"""The sampling engine against batched SciPy scripts, on 30 to 1,000 nodes."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np

import meshlife
from benchmarks import sampling_peers as peers
from benchmarks.harness import Section, timed
from benchmarks.networks import geometric_network
from meshlife.engines import sampling
from meshlife.engines.montecarlo.draws import part_lives
from meshlife.engines.problem import Problem
from meshlife.formats.scenario.examples import example_path
from meshlife.model.network import Network
from meshlife.model.units import YEAR

SIZES = (30, 300, 1000)
NODE_UP, LINK_UP = 0.9, 0.8
COLUMNS = ["Nodes", "Links", "SciPy, per second", "meshlife, per second", "Ratio"]
_BATCH_PARTS = (20_000, 100_000, 500_000)  # nodes and links in one call of a script


def field(nodes: int) -> Network:
    """Return a random geometric network whose links may be down, and half of which must reach."""
    network = geometric_network(nodes).with_defaults(link={"up": LINK_UP})
    return network.with_requirement({"at_least": nodes // 2})


def identical(network: Network) -> Network:
    return network.with_defaults(node={"life": "exponential(2 years)"})


def different(network: Network) -> Network:
    rng, ids = np.random.default_rng(1), network.ids[1:].tolist()
    laws = [f"weibull({rng.uniform(1, 3)} years, {rng.uniform(0.8, 3)})" for _ in ids]
    return network.with_nodes(ids, life=laws)


def _batches(problem: Problem) -> set[int]:
    return {max(parts // (problem.size + len(problem.links)), 1) for parts in _BATCH_PARTS}


def _rate(call: Callable[[int], Any], sizes: Iterable[int], repeats: int) -> float:
    """Return replications per second, at the best of some batch sizes."""
    return max(runs / timed(lambda runs=runs: call(runs), repeats)[0] for runs in sizes)


def _row(problem: Problem, theirs: float, ours: float) -> list[str]:
    rates = [f"{rate:,.0f}" if rate >= 100 else f"{rate:.2f}" for rate in (theirs, ours)]
    return [f"{problem.size:,}", f"{len(problem.links):,}", *rates, f"{ours / theirs:,.0f}"]


def life_rows(
    network: Network, runs: int, scripts: Iterable[Any], engines: Sequence[Any] = (sampling.lives,)
) -> list[list[str]]:
    """Time whole lives in each engine, after checking that the scripts give them from our draws."""
    problem, rng = Problem.of(network), np.random.default_rng(0)
    ends, needed, laws = problem.ends, problem.criterion.count, problem.nodes.life
    checked, repeats = max(_batches(problem)), 5 if problem.size < 500_000 else 2
    drawn = part_lives(problem.nodes, 0, 0, checked), part_lives(problem.links, 0, 0, checked) > 0
    ours, powers = [engine(problem, checked, 0) for engine in engines], 1 / laws["shape"]

    def scripted(script: Any, count: int) -> Any:
        lives = rng.standard_exponential((count, problem.size))
        lives = laws["scale"] * (lives if (powers == 1).all() else lives**powers)
        lives[:, 0] = np.inf
        return script(ends, lives, rng.random((count, len(ends)), np.float32) < LINK_UP, needed)

    theirs = 0.0
    for script in scripts:
        np.testing.assert_allclose(ours, [script(ends, *drawn, needed)] * len(ours), rtol=1e-5)
        rate = _rate(lambda count, s=script: scripted(s, count), _batches(problem), repeats)
        theirs = max(theirs, rate)
    rates = (_rate(partial(engine, problem, seed=0), [runs], repeats) for engine in engines)
    return [_row(problem, theirs, rate) for rate in rates]


def static_row(network: Network, runs: int) -> list[str]:
    """Time replications without lifetimes, after the same check."""
    problem, rng = Problem.of(network.with_defaults(node={"up": NODE_UP})), np.random.default_rng(0)
    checked, both = max(_batches(problem)), (problem.nodes, problem.links)
    drawn = (part_lives(parts, 0, 0, checked) > 0 for parts in both)
    ours = sampling.outcomes(problem, 0.0, checked, 0).reaching
    np.testing.assert_array_equal(ours, peers.reaching(problem.ends, *drawn))
    chances = [parts.up.astype(np.float32) for parts in both]

    def scripted(count: int) -> Any:
        usable = (rng.random((count, up.size), np.float32) < up for up in chances)
        return peers.reaching(problem.ends, *usable)

    theirs = _rate(scripted, _batches(problem), 5)
    rate = _rate(lambda count: sampling.outcomes(problem, 0.0, count, 0), [runs], 5)
    return _row(problem, theirs, rate)


def _whole_call(network: Network) -> list[str]:
    problem, runs = Problem.of(network), 200_000
    meshlife.assess(network, method="simulate", runs=1000, threads=1)
    kernel, lives = timed(lambda: sampling.lives(problem, runs, 0), 2)
    whole, result = timed(
        lambda: meshlife.assess(network, method="simulate", runs=runs, threads=1), 2
    )
    np.testing.assert_allclose(result.to_dict()["mttf_s"]["value"], lives.mean(), rtol=1e-9)
    figures = f"{kernel:.2f} s", f"{whole:.2f} s", f"{whole / kernel:.1f}"
    return [f"{problem.size:,}", *figures]


def _pallet() -> Section:
    problem = Problem.of(meshlife.read(example_path("pallet.toml")))
    sampling.lives(problem, 64, 0)
    seconds, lives = timed(lambda: sampling.lives(problem, 110_000, 0), 3)
    return Section(
        "Sampling: the quorum paper's pallet",
        "110,000 lives of 30 sensors, 15 of which must form a cluster. The authors' time is as "
        "printed, from their own computer; our network is a reconstruction of theirs.",
        ["", "Time", "MTTF"],
        [
            ["Jäggle et al.", "57 min", "0.949 years"],
            ["meshlife", f"{seconds:.2f} s", f"{lives.mean() / YEAR:.3f} years"],
        ],
    )


def measure() -> list[Section]:
    fields, scripts = [field(nodes) for nodes in SIZES], peers.LIFE_SCRIPTS.values()
    lives = (
        f"Random geometric networks with a central sink. Links are up with chance {LINK_UP}, and "
        "half the nodes must reach. SciPy's figure is the best of two scripts (a spanning tree, "
        "and bisection) and three batch sizes. Given our draws, both give our lives to 1e-5."
    )
    return [
        Section(
            "Sampling: whole lives, identical nodes",
            lives,
            COLUMNS,
            [row for f in fields for row in life_rows(identical(f), 2**25 // len(f), scripts)],
        ),
        Section(
            "Sampling: whole lives, a different Weibull law on every node",
            "As above, with scales from 1 to 3 years and shapes from 0.8 to 3.",
            COLUMNS,
            [row for f in fields for row in life_rows(different(f), 2**25 // len(f), scripts)],
        ),
        Section(
            "Sampling: networks without lifetimes",
            f"The same networks, with nodes up with chance {NODE_UP}. Each replication counts the "
            "nodes that reach. SciPy finds the components of many replications in one call; given "
            "our draws, it gives our counts.",
            COLUMNS,
            [static_row(f, 2**28 // len(f)) for f in fields],
        ),
        Section(
            "Sampling: the whole `assess` call",
            "200,000 runs with identical nodes on one thread, with the structure and every node's "
            "reach and loss, beside the kernel that finds the lives alone. The means are equal.",
            ["Nodes", "Kernel", "`assess`", "Ratio"],
            [_whole_call(identical(f)) for f in fields[1:]],
        ),
        _pallet(),
    ]

"""The sampling engine against SciPy scripts, on 100,000 and a million nodes."""

from __future__ import annotations

import numpy as np

from benchmarks.harness import Section
from benchmarks.sampling import COLUMNS, field, identical, life_rows, static_row
from benchmarks.sampling_peers import lives_by_spanning_tree
from meshlife.engines import sampling
from meshlife.engines.problem import Problem
from meshlife.engines.sampling.sampler import Course, Sampler, blocks
from meshlife.model.arrays import Floats

_CASES = (  # nodes; runs of whole lives; runs without lifetimes
    (100_000, 64, 2048),
    (1_000_000, 16, 256),
)


def _lives_from_every_node(problem: Problem, runs: int, seed: int) -> Floats:
    """Do as `sampling.lives`, but find until when each node reaches, as `assess` must."""
    sampler = Sampler.of(problem)
    pieces = blocks(0, runs, sampler.life_block)
    courses = (Course.drawn(sampler, seed, first, count, by_node=True) for first, count in pieces)
    return np.concatenate([course.life() for course in courses])


def measure() -> list[Section]:
    whole, stopped, static = [], [], []
    engines = _lives_from_every_node, sampling.lives
    for nodes, life_runs, static_runs in _CASES:
        network = field(nodes)
        rows = life_rows(identical(network), life_runs, [lives_by_spanning_tree], engines)
        whole.append(rows[0])
        stopped.append(rows[1])
        static.append(static_row(network, static_runs))
    return [
        Section(
            "Sampling large networks: whole lives",
            "Random geometric networks with identical nodes, half of which must reach the central "
            "sink. Both sides find when every node is cut off, as `assess` needs. SciPy uses a "
            "spanning tree, as bisection is slower at these sizes. Given our draws, it gives our "
            "lives to 1e-5. Renumbering the nodes, done once per network, is not timed.",
            COLUMNS,
            whole,
        ),
        Section(
            "Sampling large networks: the network's life alone",
            "The same lives, but each of our floods stops once enough nodes reach, so it finds the "
            "cut-off times of only half the nodes. `assess` cannot stop there. SciPy's figure is "
            "the one above: its spanning tree cannot be stopped.",
            COLUMNS,
            stopped,
        ),
        Section(
            "Sampling large networks: without lifetimes",
            "The same networks. Given our draws, SciPy counts the same nodes that reach.",
            COLUMNS,
            static,
        ),
    ]

"""The sampling engine against SciPy scripts, on 100,000 and a million nodes."""

from __future__ import annotations

from benchmarks.harness import Section
from benchmarks.sampling import COLUMNS, field, identical, life_row, static_row
from benchmarks.sampling_peers import lives_by_spanning_tree

_CASES = (  # nodes; runs of whole lives; runs without lifetimes
    (100_000, 64, 2048),
    (1_000_000, 16, 256),
)


def measure() -> list[Section]:
    lives, static = [], []
    for nodes, life_runs, static_runs in _CASES:
        network = field(nodes)
        lives.append(life_row(identical(network), life_runs, [lives_by_spanning_tree]))
        static.append(static_row(network, static_runs))
    return [
        Section(
            "Sampling large networks: whole lives",
            "Random geometric networks with identical nodes, half of which must reach the central "
            "sink. SciPy uses a spanning tree, as bisection is slower at these sizes. Given our "
            "draws, it gives our lives to 1e-5. Renumbering the nodes, done once per network, is "
            "not timed.",
            COLUMNS,
            lives,
        ),
        Section(
            "Sampling large networks: without lifetimes",
            "The same networks. Given our draws, SciPy counts the same nodes that reach.",
            COLUMNS,
            static,
        ),
    ]

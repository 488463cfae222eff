"""The records on which the kernels of rounds work."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from meshlife.model.arrays import Floats, Hashes, Ints

Record = Any  # one NODE or LIFE

SILENT = -1  # as a parent: the node sends nothing in this round
ELECTION, LOSSES, PAIRS = 40, 41, 42  # what a stream of random numbers is for

#: What a step returns. From WRONG_LENGTH on, a user's plan is at fault.
GOING, ENDED, TOO_LONG, WRONG_LENGTH, NO_SUCH_NODE, TO_DEAD_NODE, IN_A_CIRCLE = range(7)

#: The rounds after which the curves are taken: each of the first 256, then 128 to a doubling.
MARKS = np.concatenate([np.arange(256), *(np.arange(128, 256) << step for step in range(1, 17))])
MOST_ROUNDS = int(MARKS[-1])

NODE = np.dtype(
    [
        ("energy", float),
        ("current_factor", float),
        ("hardware", float),  # the second at which it fails
        ("dead", float),
        ("lost", float),  # the second at which it died or was cut off for good
        ("sink_distance", float),
        ("draw", float),  # its random number in this round, for a user's scheme
        ("key", np.uint64),
        ("sink", np.int64),  # the nearest that works
        ("parent", np.int64),
        ("turns_left", float),  # as a head, in this epoch: 1 or 0
        # Until it is billed. A sink never is, and so counts a whole life:
        ("waits_for", np.int64),  # children that have not been billed yet
        ("received", np.int64),  # messages
        ("intact", np.int64),  # those of them that came from no node which died on the way
        ("readings", np.int64),  # in those
        ("alive", bool),  # never a sink
        ("is_sink", bool),
        ("works_as_sink", bool),
        ("fuses", bool),
        ("is_advanced", bool),
        ("is_head", bool),  # of a static cluster
    ],
    align=True,
)

#: One record for a whole life. Energies are joules for a message.
LIFE = np.dtype(
    [
        ("round_numerator", float),  # a round's seconds, as a fraction
        ("round_denominator", float),
        ("electronics", float),
        ("amplifier", float),
        ("far_amplifier", float),
        ("crossover_squared", float),
        ("aggregation", float),
        ("is_lossy", bool),
        ("link_up", float),
        ("pdr", float),
        ("retries", np.int64),
        ("elections", np.uint64),  # the streams of random numbers
        ("losses", np.uint64),
        ("pairs", np.uint64),
        # What changes:
        ("number", np.int64),  # of this round, from 0
        ("living", np.int64),
        ("has_changed", bool),  # a node or sink has gone since the last plan
        ("next_failure", float),
        ("silent_rounds", np.int64),  # in a row
        ("mark", np.int64),  # the place in MARKS that comes next
        ("culprit", np.int64),  # the node whose parent does not exist or is dead
    ],
    align=True,
)


class Scratch(NamedTuple):
    """Working arrays, with an entry for each node."""

    best: Floats  # the least cost or squared distance so far
    second: Floats
    change: Floats  # what a swap for each head would bring
    nearest: Ints
    listed: Ints  # the heads, or the chain
    keys: Hashes  # those of the nodes, side by side, so that draws are made in vectors
    draws: Floats

    @classmethod
    def of(cls, keys: Hashes) -> Scratch:
        """Return arrays for the nodes with these keys."""
        best, second, change, draws = np.empty((4, keys.size))
        nearest, listed = np.empty((2, keys.size), np.int64)
        return cls(best, second, change, nearest, listed, keys.copy(), draws)

"""Where each field of a state stands: its row in a batch, and its bits in the state's key."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from meshlife.engines.exact import program as p
from meshlife.model.arrays import Ints

OUTCOME, COUNTER, FLAG, STRUCK = range(4)
LABEL, WEIGHT, LINKED = range(4, 4 + 3 * (p.MOST_SLOTS + 1), p.MOST_SLOTS + 1)
# Claims on the frontier count down from CLAIM, and pooled ones up from POOL: one stretch of rows.
CLAIM = LINKED + p.MOST_SLOTS + p.MOST_BITS
POOL = CLAIM + 1
# A field is `BASE + (key[HALF] >> SHIFT & MASK)`, in 32-bit halves of words. It may have no bits.
ROW, HALF, SHIFT, MASK, BASE = range(5)


class StateLayout(NamedTuple):
    """The fields of the states of one level, and the 64-bit words that a key takes."""

    fields: Ints
    words: int


def lay_out(program: p.Program, slots: int, claims: int, shocks: int, pool: int) -> StateLayout:
    """Return the layout for these sets of slots, claims and shocks, and `pool` pooled claims."""
    losing, clusters, live, empty_ok, sink_link, start, uniform = program.rules.tolist()
    counts = start > 1 and (losing or not clusters)
    labels = p.FIRST_LABEL + program.slots
    wanted = [
        (COUNTER, start.bit_length(), 0) if counts else (COUNTER, 0, start),
        (FLAG, int(live and (clusters or not empty_ok)), 0),
        (STRUCK, shocks.bit_length(), 0),
    ]
    for slot in _members(slots):
        wanted.append((LABEL + slot, (labels - 1).bit_length(), 0))
        wanted += [(WEIGHT + slot, start.bit_length(), 0)] * (not uniform)
        wanted += [(LINKED + slot, 1, 0)] * sink_link
    wanted += [(CLAIM - claim, labels, 0) for claim in _members(claims)]
    wanted += [(POOL + claim, labels, 0) for claim in range(pool)]
    fields, half, shift = [], 0, 0
    for row, bits, base in wanted:
        if shift + max(bits, 1) > 32:
            half, shift = half + 1, 0
        fields.append((row, half, shift, (1 << bits) - 1, base))
        shift += bits
    return StateLayout(np.array(fields, np.int64), half // 2 + 1)


def _members(bits: int) -> list[int]:
    return [bit for bit in range(bits.bit_length()) if bits >> bit & 1]

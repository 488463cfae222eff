"""Beam search for an order of the vertices that keeps the frontier narrow.

The frontier is the set of vertices that are placed and have a neighbour that is not.
"""

from __future__ import annotations

import functools

import numpy as np

from meshlife.engines.exact.watch import STATE_WORK
from meshlife.engines.kernels.jit import inner, outer, wide
from meshlife.engines.montecarlo.budget import BLOCK_WORK
from meshlife.engines.montecarlo.effort import Poll, never_stop
from meshlife.model.arrays import Array, Floats, Hashes, Ints, mix

# Columns of a partial order's figures. PARENT and VERTEX say which move made it.
_RANK, _COST, _CUT, _WIDTH, _PARENT, _VERTEX = range(6)
_LOOKAHEAD = 8.0  # a wide frontier is paid for on the next levels too


def step_cost(size: int, beam: int) -> float:
    """Return how many states of a sweep take as long as placing one of `size` vertices."""
    return beam * (20 + size / 100 + beam / 8)


def search(
    starts: Ints,
    others: Ints,
    growth: float,
    beam: int,
    first: int = -1,
    eager: bool = True,
    poll: Poll = never_stop,
) -> Ints:
    """Return the cheapest order found, each step costing `growth` to the width of the frontier.

    It starts with the vertex `first`, if one is given. An `eager` search tries no other move when
    one does not widen the frontier: that is safe for the widest point, though not for the sum.
    """
    size = starts.size - 1
    waiting = np.empty((2, beam, size), np.int16)
    waiting[0, 0] = ~np.diff(starts)
    moves = np.empty((size, beam, 2), np.int32)
    take_steps = functools.partial(
        _search,
        starts,
        others,
        growth ** np.minimum(np.arange(size + 2.0), 200),
        mix(np.arange(1, size + 1, dtype=np.uint64)),
        waiting,
        np.empty((2, beam, size), np.int32),
        np.zeros((2, beam, 6)),
        np.zeros((2, beam), np.uint64),
        np.zeros((2, size), np.int32),
        moves,
        first,
        eager,
    )
    entries, steps = 1, max(int(BLOCK_WORK / STATE_WORK / step_cost(size, beam)), 1)
    for step in range(0, size, steps):
        poll()
        entries = take_steps(step, min(step + steps, size), entries)
    order, entry = np.empty(size, np.int64), 0
    for step in reversed(range(size)):
        entry, order[step] = moves[step, entry]
    return order


@outer
def _search(
    starts: Ints,
    others: Ints,
    powers: Floats,
    codes: Hashes,
    waiting: Array,
    frontiers: Array,
    figures: Floats,
    sets: Hashes,
    scratch: Array,
    moves: Array,
    first: int,
    eager: bool,
    first_step: int,
    last_step: int,
    entries: int,
) -> int:
    """Extend the `entries` partial orders of the beam, and return how many there are then.

    `waiting` counts a vertex's unplaced neighbours, and is complemented until it is placed.
    """
    closes, candidates = scratch[0], scratch[1]
    for step in range(first_step, last_step):
        old, new = step & 1, ~step & 1
        best, best_sets, kept = figures[new], sets[new], 0
        for entry in range(entries):
            own, left = figures[old, entry], waiting[old, entry]
            width = int(own[_WIDTH])
            count = _list_moves(starts, others, left, frontiers[old, entry], width, scratch)
            free = -1 if step else first
            for k in range(count if eager else 0):
                v = candidates[k]
                free = v if closes[v] > 1 or ~left[v] == 0 else free
            for k in range(count):
                v = candidates[k]
                ahead = ~left[v]
                behind = starts[v + 1] - starts[v] - ahead
                after = width + (ahead > 0) - (closes[v] - 1)
                closes[v] = 0
                if free >= 0 and v != free:
                    continue
                cut = own[_CUT] + ahead - behind
                cost = own[_COST] + powers[after] * (1 + behind)
                rank = cost + _LOOKAHEAD * powers[after] * cut
                code = sets[old, entry] ^ codes[v]
                place, kept = _make_room(best, best_sets, wide(kept), rank, code)
                if place >= 0:
                    best_sets[place] = code
                    row = best[place]
                    row[_RANK], row[_COST], row[_CUT] = rank, cost, cut
                    row[_WIDTH], row[_PARENT], row[_VERTEX] = after, entry, v
        entries = kept
        for entry in range(entries):
            parent, v = int(best[entry, _PARENT]), int(best[entry, _VERTEX])
            moves[step, entry, 0], moves[step, entry, 1] = parent, v
            left, before = waiting[new, entry], waiting[old, parent]
            for w in range(left.size):
                left[w] = before[w]
            left[v] = ~left[v]
            for arc in range(starts[v], starts[v + 1]):
                left[others[arc]] += 1 if left[others[arc]] < 0 else -1
            width = 0
            for k in range(int(figures[old, parent, _WIDTH]) + 1):
                w = frontiers[old, parent, k - 1] if k else v
                if left[w] > 0:
                    frontiers[new, entry, width] = w
                    width += 1
    return entries


@inner
def _list_moves(
    starts: Ints, others: Ints, left: Array, frontier: Array, width: int, scratch: Array
) -> int:
    """List the vertices that may come next, each with 1 + the number that it lets leave."""
    closes, candidates, count = scratch[0], scratch[1], 0
    for k in range(width):
        w = frontier[k]
        for arc in range(starts[w], starts[w + 1]):
            v = others[arc]
            if left[v] < 0:
                if closes[v] == 0:
                    closes[v], candidates[count] = 1, v
                    count += 1
                closes[v] += left[w] == 1
    for v in range(0 if width else left.size):
        if left[v] < 0:
            closes[v], candidates[count] = 1, v
            count += 1
    return count


@inner
def _make_room(best: Floats, sets: Hashes, kept: int, rank: float, code: int) -> tuple[int, int]:
    """Free the place of a move among the best, which hold each set of vertices once; -1 if none."""
    if kept == sets.size and rank >= best[kept - 1, _RANK]:
        return -1, kept
    place = 0
    while place < kept and sets[place] != code:
        place += 1
    if place < kept and rank >= best[place, _RANK]:
        return -1, kept
    kept = min(max(kept, place + 1), sets.size)
    place = min(place, kept - 1)
    while place > 0 and best[place - 1, _RANK] > rank:
        sets[place] = sets[place - 1]
        for column in range(6):
            best[place, column] = best[place - 1, column]
        place -= 1
    return place, kept

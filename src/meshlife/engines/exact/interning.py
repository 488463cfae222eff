"""Hash consing: equal states get one number, in the order in which they first come."""

from __future__ import annotations

import numpy as np

from meshlife.engines.exact.batch import BATCH, choose, get, put
from meshlife.engines.exact.space import Space
from meshlife.engines.exact.steps import OPEN
from meshlife.engines.kernels.intrinsics import prefetch
from meshlife.engines.kernels.jit import inlined, outer, wide
from meshlife.engines.kernels.simd import Lanes, aligned, convert, count_bits, load, store, to_bits
from meshlife.model.arrays import Hashes, Ints

FIND, ADD = 1, 2  # what `intern` does

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_ALL, _ONE = np.uint64(2**64 - 1), np.uint64(1)
_FEW_STATES = 100_000  # up to here a sparser table is still in the cache
_HOLDERS = 2  # a row of the scratch. The two before it hold the places of two batches in turn.


def empty_cells(space: Space, states: int) -> Ints:
    """Return a hash table that is roomy for so many states, and holds up to three times as many."""
    cells = space.take(1 << (3 * states).bit_length() + (states < _FEW_STATES))
    cells.fill(0)
    return cells


def new_scratch() -> tuple[Ints, Hashes]:
    """Return the working memory of `intern`."""
    return aligned((_HOLDERS + 1, BATCH), np.int32), aligned((BATCH,), np.uint64)


@inlined
def _places(keys: Hashes, first: int, mask: int) -> Lanes:
    """Return the first place in the hash table for each of a batch of keys."""
    mixed, word = load(keys, (0, first), BATCH) * _GOLDEN, 1
    while word < len(keys):
        mixed = (mixed ^ mixed >> 32 ^ load(keys, (word, first), BATCH)) * _GOLDEN
        word += 1
    return convert((mixed ^ mixed >> 32) * _GOLDEN >> 32 & mask, np.int32)


@outer
def intern(
    given: Hashes,
    states: Ints,
    keys: Hashes,
    count: int,
    cells: Ints,
    mode: int,
    rows: Ints,
    held_keys: Hashes,
) -> int:
    """Number the OPEN `states`, whose keys are `given`. Both have room for a batch past their ends.

    `cells` is a hash table of the numbers of `keys`, with linear probing. `count` is the next free
    number, and the new one is returned. To FIND is to try the first places of a whole batch without
    a branch, which is enough for most. Without ADD, states that are new stay OPEN, and another
    thread may be adding meanwhile: numbers from `count` on are not trusted.
    """
    words, mask, top = len(keys), np.uint64(cells.size - 1), np.uint64(count)
    holders, turn = rows[_HOLDERS], 0
    put(rows, turn, _places(given, wide(0), mask))
    for start in range(0, len(states), BATCH):
        places, ahead, turn = rows[turn], rows[1 - turn], 1 - turn
        put(rows, turn, _places(given, min(start + BATCH, len(states)), mask))
        own = load(states, (start,), BATCH)
        missed = to_bits(own == OPEN) & _ALL >> np.uint64(max(start + BATCH - len(states), 0))
        if mode & FIND:
            for i in range(BATCH):
                holders[i] = cells[np.uint32(places[i])]
                prefetch(cells, np.uint32(ahead[i]))
            held = get(rows, _HOLDERS)
            hit = (own == OPEN) & (held != 0) & (held < top)
            for word in range(words):
                known = keys[word]
                for i in range(BATCH):
                    held_keys[i] = known[np.uint32(holders[i])]
                hit = hit & (load(held_keys, (0,), BATCH) == load(given, (word, start), BATCH))
            store(states, (start,), choose(hit, held, own))
            missed &= ~to_bits(hit)
        while missed:
            lane = np.uint64(count_bits(~missed & missed - _ONE))
            missed &= missed - _ONE
            place, index = np.uint64(np.uint32(places[lane])), np.uint64(start) + lane
            state = np.uint64(cells[place])
            while state and state < top:
                word = 0
                while word < words and keys[word, state] == given[word, index]:
                    word += 1
                if word == words:
                    states[index] = state
                    break
                place = place + _ONE & mask
                state = np.uint64(cells[place])
            if not state and mode & ADD:
                for word in range(words):
                    keys[word, top] = given[word, index]
                states[index] = cells[place] = top
                top += _ONE
    return wide(top)

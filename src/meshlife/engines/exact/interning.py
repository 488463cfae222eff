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
def hashes(keys: Hashes, first: int) -> Lanes:
    """Return a 32-bit hash, in a 64-bit word, for each of a batch of keys."""
    mixed, word = load(keys, (0, first), BATCH) * _GOLDEN, 1
    while word < len(keys):
        mixed = (mixed ^ mixed >> 32 ^ load(keys, (word, first), BATCH)) * _GOLDEN
        word += 1
    return (mixed ^ mixed >> 32) * _GOLDEN >> 32


@outer
def intern(
    given: Hashes,
    first: int,
    states: Ints,
    keys: Hashes,
    count: int,
    cells: Ints,
    rows: Ints,
    held_keys: Hashes,
) -> int:
    """Number the OPEN `states`, whose keys are `given` from `first` on, and keep the new `keys`.

    `count` is the next free number, and the new one is returned. `cells` is a hash table of state
    numbers, with linear probing. Most states are found at their first place, which is tried for a
    whole batch without a branch. `given` and `states` have room for a batch past their ends.
    """
    words, mask, top = len(keys), np.uint64(cells.size - 1), np.uint64(count)
    holders, turn = rows[_HOLDERS], 0
    put(rows, turn, convert(hashes(given, first) & mask, np.int32))
    for start in range(0, len(states), BATCH):
        places, ahead, base = rows[turn], rows[1 - turn], first + start
        turn = 1 - turn
        following = base + BATCH if start + BATCH < len(states) else base
        put(rows, turn, convert(hashes(given, following) & mask, np.int32))
        for i in range(BATCH):
            holders[i] = cells[np.uint32(places[i])]
            prefetch(cells, np.uint32(ahead[i]))
        held, own = get(rows, _HOLDERS), load(states, (start,), BATCH)
        hit = (own == OPEN) & (held != 0)
        for word in range(words):
            known = keys[word]
            for i in range(BATCH):
                held_keys[i] = known[np.uint32(holders[i])]
            hit = hit & (load(held_keys, (0,), BATCH) == load(given, (word, base), BATCH))
        store(states, (start,), choose(hit, held, own))
        inside = _ALL >> np.uint64(max(start + BATCH - len(states), 0))
        missed = to_bits(own == OPEN) & ~to_bits(hit) & inside
        while missed:
            i = np.uint64(count_bits(~missed & missed - _ONE))
            missed &= missed - _ONE
            place, index = np.uint64(np.uint32(places[i])), np.uint64(base) + i
            while True:
                state, word = np.uint64(cells[place]), 0
                if not state:
                    state = cells[place] = top
                    top += _ONE
                    while word < words:
                        keys[word, state] = given[word, index]
                        word += 1
                while word < words and keys[word, state] == given[word, index]:
                    word += 1
                if word == words:
                    break
                place = place + _ONE & mask
            states[np.uint64(start) + i] = state
    return wide(top)

"""Hash consing: equal states get one number, in the order in which they first come.

`keys` holds the key of each number, and `cells` is a hash table of numbers, with linear probing.
"""

from __future__ import annotations

import numpy as np

from meshlife.engines.exact.batch import BATCH, choose, get, put
from meshlife.engines.exact.space import Space
from meshlife.engines.exact.steps import OPEN
from meshlife.engines.kernels.intrinsics import prefetch
from meshlife.engines.kernels.jit import inlined, outer, wide
from meshlife.engines.kernels.simd import Lanes, aligned, convert, count_bits, load, store, to_bits
from meshlife.model.arrays import Hashes, Ints

_INDEX, _PLACE = range(2)  # the columns of the misses
_FORESIGHT = 16  # misses by which a place is fetched before it is needed
_Unsigned = np.uint32 | np.uint64  # an index that Numba need not check for a sign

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
    """Return the working memory of `find`."""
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
def find(
    given: Hashes,
    states: Ints,
    keys: Hashes,
    count: int,
    cells: Ints,
    alone: bool,
    misses: Ints,
    rows: Ints,
    held_keys: Hashes,
) -> tuple[int, int]:
    """Number the OPEN `states`, whose keys are `given`. Both have room for a batch past their ends.

    A thread that is `alone` adds the new ones at once. Any other lists them in `misses`, each with
    the place at which its search ended, and trusts no number from `count` on, since others may be
    adding. Return the next free number, and how many were listed.
    """
    mask, holders, turn, listed = cells.size - 1, rows[_HOLDERS], 0, np.uint64(0)
    put(rows, turn, _places(given, wide(0), mask))
    for start in range(0, len(states), BATCH):
        places, ahead, turn = rows[turn], rows[1 - turn], 1 - turn
        put(rows, turn, _places(given, min(start + BATCH, len(states)), mask))
        # Most are at their first place, which is tried for the whole batch without a branch.
        for i in range(BATCH):
            holders[i] = cells[np.uint32(places[i])]
            prefetch(cells, np.uint32(ahead[i]))
        held, own = get(rows, _HOLDERS), load(states, (start,), BATCH)
        hit = (own == OPEN) & (held != 0) & (held < count)
        for word in range(len(keys)):
            known = keys[word]
            for i in range(BATCH):
                held_keys[i] = known[np.uint32(holders[i])]
            hit = hit & (load(held_keys, (0,), BATCH) == load(given, (word, start), BATCH))
        store(states, (start,), choose(hit, held, own))
        inside = _ALL >> np.uint64(max(start + BATCH - len(states), 0))
        left = to_bits(own == OPEN) & ~to_bits(hit) & inside
        while left:
            lane = np.uint64(count_bits(~left & left - _ONE))
            left &= left - _ONE
            index = np.uint64(start) + lane
            place, state = _search(given, index, keys, count, cells, np.uint32(places[lane]))
            if state:
                states[index] = state
            elif alone:
                states[index] = count
                count = _insert(given, index, keys, count, cells, place)
            else:
                misses[listed, _INDEX], misses[listed, _PLACE] = index, place
                listed += _ONE
    return count, wide(listed)


@outer
def add(given: Hashes, states: Ints, keys: Hashes, count: int, cells: Ints, misses: Ints) -> int:
    """Number the `misses` of `find`, keeping the new keys. Return the next free number."""
    for k in range(len(misses)):
        prefetch(cells, misses[min(k + _FORESIGHT, len(misses) - 1), _PLACE])
        index = np.uint64(misses[k, _INDEX])
        place, state = _search(given, index, keys, count, cells, misses[k, _PLACE])
        states[index] = state if state else count
        if not state:
            count = _insert(given, index, keys, count, cells, place)
    return count


@inlined
def _insert(
    given: Hashes, index: _Unsigned, keys: Hashes, count: int, cells: Ints, place: _Unsigned
) -> int:
    for word in range(len(keys)):
        keys[word, np.uint64(count)] = given[word, index]
    cells[place] = count
    return count + 1


@inlined
def _search(
    given: Hashes, index: _Unsigned, keys: Hashes, count: int, cells: Ints, place: _Unsigned
) -> tuple[_Unsigned, _Unsigned]:
    """Probe from a place on. Return where that ends, and the key's number, or 0 if it has none."""
    state = cells[place]
    while 0 < state < count:
        word = 0
        while word < len(keys) and keys[word, state] == given[word, index]:
            word += 1
        if word == len(keys):
            return place, state
        place = np.uint32(place + 1 & cells.size - 1)
        state = cells[place]
    return place, np.uint32(0)

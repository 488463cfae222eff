"""Hash consing: equal states get one number, in the order in which they first come."""

from __future__ import annotations

import numpy as np

from meshlife.engines.exact.batch import BATCH
from meshlife.engines.exact.space import Space
from meshlife.engines.exact.steps import OPEN
from meshlife.engines.kernels.intrinsics import prefetch
from meshlife.engines.kernels.jit import inlined, outer, wide
from meshlife.engines.kernels.simd import Lanes, convert, load, store
from meshlife.model.arrays import Hashes, Ints

_ROUND = 4 * BATCH  # look-ups that wait for memory together
_CACHED_CELLS = 1 << 17
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def empty_cells(space: Space, states: int) -> Ints:
    """Return a hash table that is roomy for so many states, and holds up to three times as many."""
    cells = space.take(1 << (3 * states).bit_length() + (states < 20_000))
    cells.fill(0)
    return cells


def new_scratch() -> Ints:
    """Return the working rows of `intern`."""
    return np.empty((2, _ROUND), np.uint32)


@inlined
def hashes(keys: Hashes, first: int) -> Lanes:
    """Return a 64-bit hash for each of a batch of keys."""
    mixed, word = load(keys, (0, first), BATCH) * _GOLDEN, 1
    while word < len(keys):
        mixed = (mixed ^ mixed >> 32 ^ load(keys, (word, first), BATCH)) * _GOLDEN
        word += 1
    return (mixed ^ mixed >> 32) * _GOLDEN


@outer
def intern(
    given: Hashes, first: int, states: Ints, keys: Hashes, count: int, cells: Ints, scratch: Ints
) -> int:
    """Number the OPEN `states`, whose keys are `given` from `first` on, and keep the new `keys`.

    `count` is the next free number, and the new one is returned. `cells` is a hash table of state
    numbers, with linear probing. Whether a state is new cannot be predicted, so no branch hangs on
    it: each round probes once for every state that is left.
    """
    places, queue = scratch[0], scratch[1]
    words, mask, top = len(keys), np.uint64(cells.size - 1), np.uint64(count)
    for start in range(0, len(states), _ROUND):
        own, base = states[start : start + _ROUND], np.uint64(first + start)
        for i in range(0, len(own), BATCH):
            store(places, (i,), convert(hashes(given, first + start + i) >> 32 & mask, np.uint32))
        left = np.uint64(0)
        for i in range(len(own)):
            prefetch(cells, places[i])
            queue[left] = i
            left += np.uint64(own[i] == OPEN)
        for i in range(len(own) if cells.size > _CACHED_CELLS else 0):
            prefetch(keys, cells[places[i]])
        while left:
            waiting, left = left, np.uint64(0)
            for k in range(waiting):
                at = queue[k]
                place = places[at]
                held, key = np.uint64(cells[place]), given[0, base + at]
                differs = keys[0, held] ^ key
                keys[0, top] = key
                word = 1
                while word < words:
                    key = given[word, base + at]
                    differs |= keys[word, held] ^ key
                    keys[word, top] = key
                    word += 1
                new = np.uint64(held == 0)
                own[at] = cells[place] = held + new * top
                top += new
                places[at], queue[left] = place + np.uint64(1) & mask, at
                left += np.uint64(differs != 0) & ~new
    return wide(top)

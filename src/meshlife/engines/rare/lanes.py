"""Bit-parallel kernels: bit r of the word `down[w, p]` says that part p is down in lane r."""

from __future__ import annotations

from typing import Any

import numpy as np
from numba import types

from meshlife.engines.kernels.jit import intrinsic, kernel
from meshlife.engines.montecarlo.draws import scramble, uniform, up_mask
from meshlife.model.arrays import Bools, Floats, Hashes, Ints

States = Hashes
LANES = 64
ONE = np.uint64(1)


def unpack(words: States) -> Bools:
    """Return the bits of a row of words, as words x lanes."""
    octets = words.astype("<u8").view(np.uint8)
    return np.unpackbits(octets, bitorder="little").view(bool).reshape(-1, LANES)


def accept(down: States, proposed: States, chosen: States) -> None:
    """Give the `chosen` lanes of each word their proposed state. `proposed` is overwritten."""
    proposed ^= down
    proposed &= chosen[:, None]
    down ^= proposed


def thinned(down: States, stays: Floats, sources: Hashes, keys: Hashes) -> States:
    """Return the states after each part that is down has stayed so with its chance in `stays`."""
    out = down.copy()
    _draw(out, stays, 0.0, sources, keys)
    return out


def redrawn(down: States, chances: Floats, share: float, sources: Hashes, keys: Hashes) -> States:
    """Return the states with a random `share` of each word's parts drawn anew."""
    out = down.copy()
    _draw(out, chances, share, sources, keys)
    return out


def totals(down: States, values: Floats) -> Floats:
    """Return the sum of `values` over the parts that are down, as words x lanes."""
    sums = np.zeros((len(down), LANES))
    _add_up(down, values, sums)
    return sums


def copied(down: States, starts: Ints) -> States:
    """Return states whose lanes `starts[i]:starts[i + 1]`, counted across words, copy lane i."""
    out = np.zeros_like(down)
    _copy(down, starts, out)
    return out


def sets_down(down: States, starts: Ints, parts: Ints) -> Floats:
    """Return how many of the sets `parts[starts[c]:starts[c + 1]]` are down, as words x lanes."""
    whole = np.empty((len(down), starts.size - 1), np.uint64)
    _intersect(down, starts, parts, whole)
    return totals(whole, np.ones(starts.size - 1))


def repaired(down: States, orders: Ints, first: Ints, stop: Ints) -> States:
    """Return the states with the parts `orders[i, first[i]:stop[i]]` up in lane i."""
    out = down.copy()
    _repair(out, orders, first, stop)
    return out


@intrinsic
def lowest_lane(_: Any, word: Any) -> Any:
    """Return the place of the lowest set bit."""

    def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], context.get_constant(types.boolean, False))

    return types.int64(types.uint64), build


@kernel
def _draw(down: States, chances: Floats, share: float, sources: Hashes, keys: Hashes) -> None:
    """Draw a `share` of the parts anew; with a share of 0, thin those that are down."""
    for word in range(down.shape[0]):
        source = sources[word]
        choice = scramble(source)
        for part in range(keys.size):
            if share == 0:
                if down[word, part]:
                    down[word, part] &= ~up_mask(source, keys[part], chances[part])
            elif uniform(choice, keys[part]) < share:
                down[word, part] = ~up_mask(source, keys[part], chances[part])


@kernel
def _add_up(down: States, values: Floats, sums: Floats) -> None:
    for word in range(down.shape[0]):
        for part in range(values.size):
            bits = down[word, part]
            while bits:
                sums[word, lowest_lane(bits)] += values[part]
                bits &= bits - ONE


@kernel
def _copy(down: States, starts: Ints, out: States) -> None:
    for word in range(down.shape[0]):
        for lane in range(LANES):
            child, stop = starts[word * LANES + lane], starts[word * LANES + lane + 1]
            while child < stop:
                count = min(stop - child, LANES - child % LANES)
                children = ~np.uint64(0) >> np.uint64(LANES - count) << np.uint64(child % LANES)
                parent, target = down[word], out[child // LANES]
                for part in range(parent.size):
                    target[part] |= children * (parent[part] >> np.uint64(lane) & ONE)
                child += count


@kernel
def _intersect(down: States, starts: Ints, parts: Ints, whole: States) -> None:
    for word in range(down.shape[0]):
        for row in range(starts.size - 1):
            bits, place = ~np.uint64(0), starts[row]
            while bits and place < starts[row + 1]:
                bits &= down[word, parts[place]]
                place += 1
            whole[word, row] = bits


@kernel
def take_down(down: States, starts: Ints, parts: Ints, chosen: Ints) -> None:
    """Take the parts of set `chosen[i]` down in lane i."""
    for lane in range(chosen.size):
        for place in range(starts[chosen[lane]], starts[chosen[lane] + 1]):
            down[lane // LANES, parts[place]] |= ONE << np.uint64(lane % LANES)


@kernel
def _repair(down: States, orders: Ints, first: Ints, stop: Ints) -> None:
    for lane in range(orders.shape[0]):
        others = ~(ONE << np.uint64(lane % LANES))
        for place in range(first[lane], stop[lane]):
            down[lane // LANES, orders[lane, place]] &= others

"""Advances a wide level on several threads, by hash partitioning.

Chunks of parents deal their children, each with its mass, into shards by the hashes of their keys.
Equal children meet in one shard, which is small enough to merge them in the cache. Chunks and shards
follow from the size of the level alone, so every sum has one order on any number of threads.
"""

from __future__ import annotations

import operator
import threading
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from meshlife.engines.exact import program as p
from meshlife.engines.exact.batch import BATCH, choose
from meshlife.engines.exact.circuit import ROOT
from meshlife.engines.exact.expansion import Expander, Transition
from meshlife.engines.exact.frontier import Frontier
from meshlife.engines.exact.interning import empty_cells, hashes, intern, new_scratch
from meshlife.engines.exact.space import Space
from meshlife.engines.exact.steps import OPEN
from meshlife.engines.kernels.intrinsics import prefetch
from meshlife.engines.kernels.jit import outer
from meshlife.engines.kernels.simd import convert, load, store
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.montecarlo.workers import Workers
from meshlife.model.arrays import Floats, Hashes, Ints

WIDE = 1 << 19  # states, from which a level is worth sharding
_CHUNK = 1 << 15
_SHARD = 1 << 14
_LINE = 8  # words in a cache line
_TASKS = 32  # of each step, at the most: a task may take several chunks or shards


class _States(NamedTuple):
    """Keys (words x states) and their mass (vectors x states)."""

    keys: Hashes
    mass: Floats


class _Scratch(threading.local):
    """The memory of one thread."""

    def __init__(self, program: p.Program) -> None:
        self.expander, self.rows = Expander(program), new_scratch()
        self.cells, self.numbers, self.order = Space(np.uint32), Space(np.int32), Space(np.uint32)


class Sharder:
    """Advances a frontier and its mass, on threads that start when they are first needed."""

    def __init__(self, sweep: Frontier, effort: Effort) -> None:
        self._sweep, self._effort = sweep, effort
        self._scratch = _Scratch(sweep.program)
        self._open = ExitStack()
        self._workers: Workers[Callable[[], Any], Any] = Workers(operator.call, effort.threads)
        self._open.push(self._workers)

    def close(self) -> None:
        """Let the threads go."""
        self._open.close()

    def advance(
        self, level: p.Level, mass: Floats, chances: Floats, spare_mass: Callable[[int], Floats]
    ) -> Floats:
        """Return the mass after a level whose signal has the `chances` vectors x (down, up).

        `spare_mass` is to the mass what `Frontier.spare_keys` is to the keys.
        """
        sweep, transition = self._sweep, self._sweep.transition(level)
        chunks, shards = -(-sweep.size // _CHUNK), -(-sweep.size // _SHARD)

        def spare(size: int) -> _States:
            return _States(sweep.spare_keys(transition.after.words, size), spare_mass(size))

        # Bins are the two outcomes and then the shards. Chunk c holds bin b from bounds[c, b] on.
        dealt, bounds = spare(2 * sweep.size), np.zeros((chunks, ROOT + shards + 1), np.int64)
        deal = partial(self._deal, transition, mass, chances, dealt, bounds)
        pools, outcomes = zip(*self._each(deal, range(chunks)), strict=True)

        # Each shard has room for all its children, and for the numbers that `intern` keeps free.
        rooms = np.diff(bounds[:, ROOT:]).sum(axis=0) + ROOT + 1
        merged, starts = spare(int(rooms.sum())), np.cumsum(rooms) - rooms
        merge = partial(self._merge, dealt, bounds, merged)
        sizes = np.array(self._each(merge, range(shards), starts, rooms))

        size = int(sizes.sum())
        packed = spare(size)
        places = ROOT + np.cumsum(sizes) - sizes
        self._each(partial(_copy, merged, packed), starts + ROOT, places, sizes)
        sweep.arrive(transition, packed.keys, size, max(pools))
        packed.mass[:, :ROOT] = np.sum(outcomes, axis=0).T
        return packed.mass

    def _each(self, function: Callable[..., Any], *columns: Iterable[Any]) -> list[Any]:
        """Return `list(map(function, *columns))`, found by the threads."""
        rows, answers = list(zip(*columns, strict=True)), []
        step = -(-len(rows) // _TASKS)
        tasks = (partial(_apply, function, rows[k : k + step]) for k in range(0, len(rows), step))
        for some in self._workers.map(tasks):
            self._effort.poll()
            answers += some
        return answers

    def _deal(
        self,
        transition: Transition,
        mass: Floats,
        chances: Floats,
        dealt: _States,
        bounds: Ints,
        chunk: int,
    ) -> tuple[int, list[Floats]]:
        """Return the most undecided claims of a chunk's children, and the mass of its outcomes."""
        first, own = ROOT + chunk * _CHUNK, bounds[chunk]
        last = min(first + _CHUNK, ROOT + self._sweep.size)
        found = self._scratch.expander.expand(transition, first, last, p.BOTH)
        own[0] = 2 * chunk * _CHUNK
        order = self._scratch.order.take(len(found.outcomes))
        _deal(found.keys, found.outcomes, mass, first, chances, own, order, *dealt)
        return found.pool, [dealt.mass[:, own[k] : own[k + 1]].sum(axis=1) for k in range(ROOT)]

    def _merge(
        self, dealt: _States, bounds: Ints, merged: _States, shard: int, start: int, room: int
    ) -> int:
        scratch = self._scratch
        cells, numbers = empty_cells(scratch.cells, int(room) // 3 + 1), scratch.numbers.take(2 * _CHUNK + BATCH)
        return _merge(*dealt, bounds, ROOT + shard, *merged, start, cells, numbers, *scratch.rows)


def _apply(function: Callable[..., Any], rows: list[tuple[Any, ...]]) -> list[Any]:
    return [function(*row) for row in rows]


def _copy(source: _States, target: _States, start: int, place: int, size: int) -> None:
    for given, taken in zip(source, target, strict=True):
        taken[:, place : place + size] = given[:, start : start + size]


@outer
def _deal(
    keys: Hashes,
    bins: Ints,
    mass: Floats,
    first: int,
    chances: Floats,
    bounds: Ints,
    order: Ints,
    dealt_keys: Hashes,
    dealt_mass: Floats,
) -> None:
    """Sort children by bin, by counting. `bins` comes as their outcomes."""
    shards, start, parents = len(bounds) - ROOT - 1, bounds[0], len(bins) // 2
    for i in range(0, len(bins), BATCH):
        outcomes = load(bins, (i,), BATCH)
        shard = convert(hashes(keys, i) * shards >> 32, np.int32)  # `intern` takes the low bits
        store(bins, (i,), choose(outcomes == OPEN, shard + ROOT, outcomes))
    ends = bounds[1:]
    for i in range(len(bins)):
        ends[np.uint32(bins[i])] += 1
    taken = 0
    for k in range(len(ends)):
        ends[k], taken = taken, taken + ends[k]
    for i in range(len(bins)):
        own = np.uint32(bins[i])
        place = ends[own]
        order[np.uint64(place)], ends[own] = i, place + 1
    for k in range(len(ends)):
        ends[k] += start
    for word in range(len(keys)):
        source, target = keys[word], dealt_keys[word, start:]
        for i in range(len(order)):
            target[i] = source[order[i]]
    for vector in range(len(mass)):
        shares, dealt, chance = mass[vector, first:], dealt_mass[vector, start:], chances[vector]
        for i in range(len(order)):
            side = np.uint32(order[i] >= parents)
            dealt[i] = shares[np.uint32(order[i] - side * parents)] * chance[side]


@outer
def _merge(
    dealt_keys: Hashes,
    dealt_mass: Floats,
    bounds: Ints,
    shard: int,
    keys: Hashes,
    mass: Floats,
    start: int,
    cells: Ints,
    numbers: Ints,
    rows: Ints,
    held_keys: Hashes,
) -> int:
    """Write the distinct states of a shard from `start + ROOT` on, and return how many they are."""
    count = start + ROOT
    for chunk in range(len(bounds)):
        first, known = bounds[chunk, shard], count
        states = numbers[: bounds[chunk, shard + 1] - first]
        for i in range(len(states)):
            states[i] = OPEN
        following = min(chunk + 1, len(bounds) - 1)
        for i in range(bounds[following, shard], bounds[following, shard + 1], _LINE):
            for word in range(len(keys)):
                prefetch(dealt_keys[word], i)
            prefetch(dealt_mass, i)
        count = intern(dealt_keys, first, states, keys, count, cells, rows, held_keys)
        for vector in range(len(mass)):
            shares, sums = dealt_mass[vector, first:], mass[vector]
            for state in range(known, count):
                sums[np.uint32(state)] = 0.0
            for i in range(len(states)):
                sums[np.uint32(states[i])] += shares[i]
    return count - start - ROOT

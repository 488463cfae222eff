"""Frontier-based search: from the states of one level to those of the next, equal ones merged."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from meshlife.engines.exact import program as p
from meshlife.engines.exact.batch import BATCH
from meshlife.engines.exact.circuit import ROOT, Module
from meshlife.engines.exact.expansion import Children, Expander, Transition
from meshlife.engines.exact.interning import add, empty_cells, find, new_scratch
from meshlife.engines.exact.layout import MASK, lay_out
from meshlife.engines.exact.pipeline import in_order
from meshlife.engines.exact.space import Space, compress
from meshlife.engines.exact.watch import Watch
from meshlife.engines.kernels.jit import outer
from meshlife.model.arrays import Bools, Hashes, Ints

#: Takes the place of a chunk's first state in its level, the children of the chunk's states (down,
#: up), and the number of states that the next level has so far.
Receiver = Callable[[int, Ints, int], None]

_WIDE = 1 << 17  # states, from which a level is worth threads
# The states of a chunk: few enough for the cache, and enough that threads seldom wait for the GIL.
_CHUNK, _WIDE_CHUNK = 1 << 13, 1 << 16
_MOST_THREADS = 8  # more would only wait for their turn
_CHUNKS_PER_THREAD = 2  # under way at once, so that a thread that is held up stops no other
_SMALL_DIAGRAM = 1 << 18
_RESERVED = 1 << 27  # states that a larger diagram reserves pages for, so that it is not copied


class TooWideError(Exception):
    """More leaves are undecided at once than a state can hold."""


class _Tools(NamedTuple):
    """The working memory of a chunk."""

    expander: Expander
    scratch: tuple[Ints, Hashes]
    misses: Space
    children: Space


class Frontier:
    """The states of one level of a program. State s has the key `_keys[:, s]`, from ROOT on.

    States are numbered in the order in which they first come. Threads only find children and look
    them up. New ones are added in that order, so every number is the same on any number of threads.
    """

    def __init__(self, program: p.Program, threads: int) -> None:
        self._program, self._threads = program, min(threads, _MOST_THREADS)
        self._lay_out = functools.cache(functools.partial(lay_out, program))
        self.layout = self._lay_out(0, 0, 0, 0)
        self.size, self._pool = 1, 0
        self._keys: Hashes = np.zeros((1, ROOT + BATCH), np.uint64)
        if self.layout.fields[0, MASK]:
            self._keys[0, ROOT] = program.rules[p.START]
        self._key_spaces, self._cell_space = [Space(np.uint64), Space(np.uint64)], Space(np.uint32)
        self._cells = self._cell_space.take(0)  # the hash table of the keys, if they have one
        self._tools: list[_Tools] = []

    def advance(self, level: p.Level, receive: Receiver) -> None:
        """Move to the next level, and tell where the states lead, chunk by chunk in order."""
        size, pool = self.size, self._pool + level.retired
        if pool > p.MOST_POOLED:
            raise TooWideError
        layout = self._lay_out(level.slots, level.claims, level.shocks, pool)
        transition = Transition(level, self._keys, self.layout, layout, self._pool)
        # If one side changes nothing, the states stay where they are, and the other may add some.
        sides = level.sides if layout is self.layout and not pool and self._has_room() else p.BOTH
        if sides == p.BOTH:
            self._key_spaces.reverse()
            self._keys = self._key_spaces[0].rows(layout.words, ROOT + 3 * size + BATCH)
            self._cells, self.size = empty_cells(self._cell_space, size), 0
        self.layout, self._pool = layout, 0
        chunk = _WIDE_CHUNK if size >= _WIDE else _CHUNK
        alone = self._threads == 1 or size < _WIDE
        under_way = 1 if alone else self._chunks_under_way(size)

        def prepare(tools: _Tools, first: int) -> tuple[Children, Ints]:
            last = min(first + chunk, size)
            found = tools.expander.expand(transition, ROOT + first, ROOT + last, sides)
            misses = tools.misses.pairs(len(found.outcomes))
            count, missed = find(
                found.keys, found.outcomes, *self._table, alone, misses, *tools.scratch
            )
            if alone:
                self.size = count - ROOT
            return found, misses[:missed]

        def commit(tools: _Tools, first: int, prepared: tuple[Children, Ints]) -> None:
            found, misses = prepared
            if len(misses):
                self.size = add(found.keys, found.outcomes, *self._table, misses) - ROOT
            self._pool = max(self._pool, found.pool)
            children = tools.children.pairs(min(chunk, size - first))
            _fill(children, ROOT + first, sides, found.outcomes)
            receive(first, children, self.size)

        while len(self._tools) < under_way:
            spaces = Space(np.uint32), Space(np.uint32)
            self._tools.append(_Tools(Expander(self._program), new_scratch(), *spaces))
        in_order(prepare, commit, range(0, size, chunk), self._tools, min(self._threads, under_way))

    def _chunks_under_way(self, size: int) -> int:
        """Each has its own tools, which must take little memory beside a level of `size` states."""
        return min(_CHUNKS_PER_THREAD * self._threads, 2 + size // (8 * _WIDE_CHUNK))

    @property
    def _table(self) -> tuple[Hashes, int, Ints]:
        return self._keys, ROOT + self.size, self._cells

    def keep(self, kept: Bools) -> None:
        """Drop all states but these."""
        self.size = compress(self._keys[:, ROOT : ROOT + self.size], kept).shape[1]
        self._cells = self._cells[:0]

    def _has_room(self) -> bool:
        most = self._keys.shape[1] - ROOT - BATCH
        return 2 * self.size <= most and 2.5 * self.size < self._cells.size


@outer
def _fill(children: Ints, first: int, sides: int, numbers: Ints) -> None:
    """Write the children of the states from `first` on. On a side that has none, a state stays."""
    ups = numbers[len(numbers) - len(children) :]
    for i in range(len(children)):
        children[i, 0] = numbers[i] if sides & p.DOWN else first + i
        children[i, 1] = ups[i] if sides & p.UP else first + i


def _write(level: Ints, first: int, children: Ints, _: int) -> None:
    level[first : first + len(children)] = children


def build_module(
    program: p.Program, inputs: Ints, budget: int, watch: Watch, *, wary: bool
) -> Module | None:
    """Return the whole diagram of a program, or None once it has more than `budget` states.

    If `wary`, give up as soon as it is expected to have twice as many.
    """
    sweep, starts, widest = Frontier(program, watch.threads), [0], 1
    children = np.empty((min(budget, _SMALL_DIAGRAM), 2), np.uint32)
    for index, level in enumerate(program.levels):
        first, last = starts[-1], starts[-1] + sweep.size
        ahead = watch.before_level(program, index, sweep.size)
        # A wide level takes several times its own states' memory to sweep and to evaluate.
        if last + (2 + 2 * sweep.layout.words) * sweep.size > budget:
            return None
        if wary and first + ahead > 2 * budget:
            return None
        if first == last:
            break
        if last > len(children):
            room = min(max(8 * last, _RESERVED), budget)
            children, full = np.empty((room, 2), np.uint32), children
            children[:first] = full[:first]
            del full
        widest = max(widest, sweep.size)
        starts.append(last)
        try:
            sweep.advance(level, functools.partial(_write, children[first:last]))
        except TooWideError:
            return None
    if starts[-1] < _SMALL_DIAGRAM:
        children = children[: starts[-1]].copy()
    else:  # in place: a network of many pieces must not keep what each has reserved
        children.resize((starts[-1], 2), refcheck=False)
    return Module(inputs[: len(starts) - 1], np.array(starts), children, widest)

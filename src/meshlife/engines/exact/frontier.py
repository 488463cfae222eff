"""Frontier-based search: from the states of one level to those of the next, equal ones merged."""

from __future__ import annotations

import functools

import numpy as np

from meshlife.engines.exact import program as p
from meshlife.engines.exact.batch import BATCH
from meshlife.engines.exact.circuit import ROOT, Module
from meshlife.engines.exact.expansion import Expander, Transition
from meshlife.engines.exact.interning import empty_cells, intern, new_scratch
from meshlife.engines.exact.layout import MASK, lay_out
from meshlife.engines.exact.space import Space
from meshlife.engines.exact.watch import Watch
from meshlife.engines.kernels.jit import outer
from meshlife.model.arrays import Bools, Hashes, Ints

_CHUNK = 8192  # states whose children stay in the cache until they are numbered
_SMALL_DIAGRAM = 1 << 18
_RESERVED = 1 << 27  # states that a larger diagram reserves pages for, so that it is not copied


class TooWideError(Exception):
    """More leaves are undecided at once than a state can hold."""


class Frontier:
    """The states of one level of a program. State s has the key `keys[:, s]`, from ROOT on."""

    def __init__(self, program: p.Program) -> None:
        self.program = program
        self._lay_out = functools.cache(functools.partial(lay_out, program))
        self.layout = self._lay_out(0, 0, 0, 0)
        self.size, self._pool = 1, 0
        self.keys: Hashes = np.zeros((1, ROOT + BATCH), np.uint64)
        if self.layout.fields[0, MASK]:
            self.keys[0, ROOT] = program.rules[p.START]
        self._spaces = [Space(np.uint64), Space(np.uint64)]
        self._cell_space = Space(np.uint32)
        self._cells = self._cell_space.take(0)  # the hash table of the keys, if they have one
        self._expander, self._scratch = Expander(program), new_scratch()

    def advance(self, level: p.Level, children: Ints) -> None:
        """Move to the next level, and write where each state leads into `children`."""
        transition, size = self.transition(level), self.size
        # If one side changes nothing, the states stay where they are, and the other may add some.
        same_layout = transition.after is self.layout and not (self._pool or level.retired)
        sides = level.sides if same_layout and self._has_room() else p.BOTH
        if sides == p.BOTH:
            keys = self.spare_keys(transition.after.words, 3 * size)
            cells, count = empty_cells(self._cell_space, size), ROOT
        else:
            keys, cells, count = self.keys, self._cells, ROOT + size
        pool = 0
        for first in range(ROOT, ROOT + size, _CHUNK):
            own = children[first - ROOT : first - ROOT + _CHUNK]
            last = first + len(own)
            found = self._expander.expand(transition, first, last, sides)
            count = intern(found.keys, 0, found.outcomes, keys, count, cells, *self._scratch)
            _fill(own, first, sides, found.outcomes)
            pool = max(pool, found.pool)
        self.arrive(transition, keys, count - ROOT, pool)
        self._cells = cells

    def transition(self, level: p.Level) -> Transition:
        """Return what takes the states through a level."""
        pool = self._pool + level.retired
        if pool > p.MOST_POOLED:
            raise TooWideError
        after = self._lay_out(level.slots, level.claims, level.shocks, pool)
        return Transition(level, self.keys, self.layout, after, self._pool)

    def spare_keys(self, words: int, size: int) -> Hashes:
        """Return room for the keys of `size` states. Every second call gives the same memory."""
        self._spaces.reverse()
        return self._spaces[0].rows(words, ROOT + size + BATCH)

    def arrive(self, transition: Transition, keys: Hashes, size: int, pool: int) -> None:
        """Take `size` states after a transition as those of the level."""
        self.keys, self.size, self.layout, self._pool = keys, size, transition.after, pool
        self._cells = self._cells[:0]

    def keep(self, kept: Bools) -> None:
        """Drop all states but these."""
        keys = np.compress(kept, self.keys[:, ROOT : ROOT + self.size], axis=1)
        self.size, self._cells = keys.shape[1], self._cells[:0]
        self.keys[:, ROOT : ROOT + self.size] = keys

    def _has_room(self) -> bool:
        most = self.keys.shape[1] - ROOT - BATCH
        return 2 * self.size <= most and 2.5 * self.size < self._cells.size


@outer
def _fill(children: Ints, first: int, sides: int, numbers: Ints) -> None:
    """Write the children of the states from `first` on. On a side that has none, a state stays."""
    ups = numbers[len(numbers) - len(children) :]
    for i in range(len(children)):
        children[i, 0] = numbers[i] if sides & p.DOWN else first + i
        children[i, 1] = ups[i] if sides & p.UP else first + i


def build_module(
    program: p.Program, inputs: Ints, budget: int, watch: Watch, *, wary: bool
) -> Module | None:
    """Return the whole diagram of a program, or None once it has more than `budget` states.

    If `wary`, give up as soon as it is expected to have twice as many.
    """
    sweep, starts, widest = Frontier(program), [0], 1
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
            sweep.advance(level, children[first:last])
        except TooWideError:
            return None
    used = children[: starts[-1]]
    small = starts[-1] < _SMALL_DIAGRAM
    return Module(
        inputs[: len(starts) - 1], np.array(starts), used.copy() if small else used, widest
    )

"""Frontier-based search: from the states of one level to those of the next, equal ones merged."""

from __future__ import annotations

import functools

import numpy as np

from meshlife.engines.exact import program as p
from meshlife.engines.exact.circuit import ROOT, Module
from meshlife.engines.exact.layout import (
    BASE,
    HALF,
    LABEL,
    MASK,
    OUTCOME,
    POOL,
    ROW,
    SHIFT,
    WEIGHT,
    lay_out,
)
from meshlife.engines.exact.steps import OPEN, ROWS, run_level
from meshlife.engines.kernels.intrinsics import aligned, prefetch
from meshlife.engines.kernels.jit import inner, outer, wide
from meshlife.engines.montecarlo.effort import Poll
from meshlife.model.arrays import Array, Bools, Hashes, Ints

_BATCH = 256
_CACHED_CELLS = 1 << 16
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


class TooWideError(Exception):
    """More leaves are undecided at once than a state can hold."""


class Space:
    """Memory that is used again on every level, since fresh pages cost more than filling them."""

    def __init__(self, dtype: type) -> None:
        self._items: Array = np.empty(4096, dtype)

    def take(self, size: int) -> Array:
        """Return `size` items, whatever they hold."""
        if size > self._items.size:
            self._items = np.empty(size + size // 2, self._items.dtype)
        return self._items[:size]


def _scratch() -> tuple[Ints, Ints, Hashes]:
    """Return the two tables of a batch, and rows for its keys in halves and in words."""
    return (
        aligned((2, ROWS, _BATCH), np.int32),
        aligned((ROWS, _BATCH), np.uint32),
        aligned((ROWS // 2, _BATCH), np.uint64),
    )


class Frontier:
    """The states of one level of a program, as keys."""

    def __init__(self, program: p.Program) -> None:
        self.program = program
        self._lay_out = functools.cache(functools.partial(lay_out, program))
        self._layout = self._lay_out(0, 0, 0, 0)
        self.keys: Hashes = np.zeros((1, 1), np.uint64)
        if self._layout.fields[1, MASK]:
            self.keys[0, 0] = program.rules[p.START]
        self._pool = 0
        self._tables, self._halves, self._words = _scratch()
        self._tables[:, WEIGHT : WEIGHT + p.MOST_SLOTS] = program.rules[p.UNIFORM]
        self._tables[:, LABEL + p.GROUND_SLOT] = p.GROUNDED
        self._notes = np.zeros((2, 4, 64), np.int64)
        self._notes[:, p.LASTS, p.GROUNDED] = np.iinfo(np.int32).max
        self._spaces = [Space(np.uint64), Space(np.uint64)]
        self._cells = Space(np.uint32)
        self._store, self._table = self.keys, self._cells.take(0)  # keys by number, and their index

    def __len__(self) -> int:
        return len(self.keys)

    def advance(self, level: p.Level, children: Ints) -> None:
        """Move to the next level, and write where each state leads into `children`."""
        pool, count = self._pool + level.retired, len(self.keys)
        if pool > p.MOST_POOLED:
            raise TooWideError
        layout = self._lay_out(level.slots, level.claims, level.shocks, pool)
        # On an idle level the states stay where they are, and only up children can be new.
        stay = level.idle and layout is self._layout and not pool and self._has_room()
        if not stay:
            self._spaces.reverse()
            rows = ROOT + 4 * count + 1
            self._store = self._spaces[0].take(rows * layout.words).reshape(rows, -1)
            self._table = self._cells.take(1 << (3 * count).bit_length() + (count < 20_000))
            self._table.fill(0)
        count, self._pool = _advance(
            self.keys,
            self._layout.fields,
            self._pool,
            self.program.steps[level.first : level.last],
            self.program.rules,
            self._notes,
            self._tables,
            self._halves,
            self._words,
            layout.fields,
            self._store,
            self._table,
            children,
            stay,
        )
        self.keys, self._layout = self._store[ROOT:count], layout

    def keep(self, kept: Bools) -> None:
        """Drop all states but these."""
        self.keys, self._table = np.compress(kept, self.keys, axis=0), self._table[:0]

    def _has_room(self) -> bool:
        return ROOT + 2 * len(self) < len(self._store) and 2.5 * len(self) < self._table.size


def build_module(program: p.Program, inputs: Ints, budget: int, poll: Poll) -> Module | None:
    """Return the whole diagram of a program, or None once it has more than `budget` states."""
    sweep, starts, widest = Frontier(program), [0], 1
    children = np.empty((min(budget, 1 << 18), 2), np.uint32)
    for level in program.levels:
        poll()
        first, last = starts[-1], starts[-1] + len(sweep)
        # A wide level takes several times its own states' memory to sweep and to evaluate.
        if last + (2 + 2 * sweep.keys.shape[1]) * len(sweep) > budget:
            return None
        if first == last:
            break
        if last > len(children):
            children, full = np.empty((min(8 * last, budget), 2), np.uint32), children
            children[:first] = full[:first]
            del full
        widest = max(widest, len(sweep))
        starts.append(last)
        try:
            sweep.advance(level, children[first:last])
        except TooWideError:
            return None
    used = children[: starts[-1]]
    small = starts[-1] < 1 << 18
    return Module(
        inputs[: len(starts) - 1], np.array(starts), used.copy() if small else used, widest
    )


@outer
def _advance(
    parents: Hashes,
    parent_fields: Ints,
    pool: int,
    steps: Ints,
    rules: Ints,
    notes: Ints,
    tables: Ints,
    halves: Ints,
    words: Hashes,
    fields: Ints,
    keys: Hashes,
    cells: Ints,
    children: Ints,
    stay: bool,
) -> tuple[int, int]:
    """Return the next free state number, and the most pooled claims that any child has."""
    count, pooled = ROOT + stay * len(parents), 0
    for state in range(len(parents) if stay else 0):
        children[state, 0] = ROOT + state
    states, queue = halves[len(halves) - 1], halves[len(halves) - 2]
    for first in range(0, len(parents), _BATCH):
        size = min(_BATCH, len(parents) - first)
        _unpack(parents[first : first + size], parent_fields, halves, tables[int(stay) :])
        for side in range(int(stay), 2):
            table = tables[side]
            _copy(notes[0], notes[1])  # a level may reuse a slot, so each batch starts afresh
            run_level(table, p.DOWN << side, steps, rules, notes[1], pool)
            _pack(table, fields, keys.shape[1], halves, words)
            count = _intern(table[OUTCOME, :size], words, keys, count, cells, states, queue)
            own = children[first : first + size]
            for i in range(size):
                own[i, side] = states[i]
            for row in range(POOL + pooled, fields[len(fields) - 1, ROW] + 1):
                for i in range(size):
                    if table[row, i] and table[OUTCOME, i] == OPEN:
                        pooled = row - POOL + 1
    _copy(notes[1], notes[0])
    return count, pooled


@inner
def _copy(source: Ints, target: Ints) -> None:
    for row in range(len(source)):
        for i in range(source.shape[1]):
            target[row, i] = source[row, i]


@inner
def _unpack(keys: Hashes, fields: Ints, halves: Ints, tables: Ints) -> None:
    for word in range(keys.shape[1]):
        low, high = halves[2 * word], halves[2 * word + 1]
        for i in range(len(keys)):
            low[i], high[i] = keys[i, word], keys[i, word] >> np.uint64(32)
    for k in range(len(fields)):
        source, row, base = halves[fields[k, HALF]], fields[k, ROW], fields[k, BASE]
        shift, mask = fields[k, SHIFT] & 31, fields[k, MASK]
        for side in range(len(tables)):
            target = tables[side, row]
            for i in range(source.size):
                target[i] = base + (np.uint32(source[i] >> shift) & mask)


@inner
def _pack(table: Ints, fields: Ints, size: int, halves: Ints, words: Hashes) -> None:
    """Write the keys into the first `size` rows of `words`, and their hashes into the next."""
    for half in range(2 * size):
        for i in range(halves.shape[1]):
            halves[half, i] = 0
    for k in range(len(fields)):
        shift, mask = fields[k, SHIFT] & 31, fields[k, MASK]
        if mask:
            source, target = table[fields[k, ROW]], halves[fields[k, HALF]]
            for i in range(source.size):
                target[i] |= (source[i] & mask) << shift
    hashes = words[size]
    for word in range(size):
        low, high, whole = halves[2 * word], halves[2 * word + 1], words[word]
        for i in range(hashes.size):
            whole[i] = np.uint64(low[i]) | np.uint64(high[i]) << np.uint64(32)
            mixed = (whole[i] ^ hashes[i] if word else whole[i]) * _GOLDEN
            hashes[i] = (mixed ^ mixed >> np.uint64(32)) * _GOLDEN


@inner
def _intern(
    outcomes: Ints, words: Hashes, keys: Hashes, count: int, cells: Ints, states: Ints, queue: Ints
) -> int:
    """Number a batch of states, adding the new ones to `keys`. Return the next free number.

    `cells` is a hash table of state numbers, with linear probing. Whether a state is new cannot be
    predicted, so no branch hangs on it: each round probes once for every state that is left.
    """
    size, mask = keys.shape[1], np.uint64(cells.size - 1)
    places, left, top = words[size], np.uint64(0), np.uint64(count)
    for i in range(len(outcomes)):
        places[i] = places[i] >> np.uint64(32) & mask
        prefetch(cells, places[i])
        states[i], queue[left] = outcomes[i], i
        left += np.uint64(outcomes[i] == OPEN)
    for i in range(len(outcomes) if cells.size > _CACHED_CELLS else 0):
        prefetch(keys, cells[places[i]] * size)
    while left:
        waiting, left = left, np.uint64(0)
        for k in range(waiting):
            i = queue[k]
            held = np.uint64(cells[places[i]])
            differs = keys[held, 0] ^ words[0, i]
            keys[top, 0] = words[0, i]
            word = 1
            while word < size:
                differs |= keys[held, word] ^ words[word, i]
                keys[top, word] = words[word, i]
                word += 1
            new = np.uint64(held == 0)
            states[i] = cells[places[i]] = held + new * top
            top += new
            places[i], queue[left] = places[i] + np.uint64(1) & mask, i
            left += np.uint64(differs != 0) & ~new
    return wide(top)

"""Spells in which parts are down, and the few distinct states of the network that they leave."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from meshlife.engines.kernels.jit import inlined, kernel, outer, wide
from meshlife.engines.kernels.simd import aligned, count_bits, load, to_bits
from meshlife.engines.montecarlo.draws import ALL
from meshlife.engines.sampling.lifetimes import WORDS, Masks
from meshlife.engines.sun.charge import ALL_DAY, LANES
from meshlife.model.arrays import Array, Bools, Ints
from meshlife.model.sun import HOURS

BATCH = 64 * WORDS  # states that the structure function takes at once


class Spells(NamedTuple):
    """In each `life`, a `part` is down from the hour `start` until before the hour `end`."""

    part: Ints
    life: Ints
    start: Ints
    end: Ints

    @classmethod
    def joined(cls, several: Sequence[Spells]) -> Spells:
        """Return all of these."""
        return cls(*np.concatenate([np.zeros((4, 0), np.int64), *map(np.array, several)], axis=1))

    def take(self, rows: Array) -> Spells:
        """Return some of the spells."""
        return Spells(*(column[rows] for column in self))

    def renumbered(self, order: Ints) -> Spells:
        """Return these spells with each part under its place in `order`."""
        return self._replace(part=np.argsort(order)[self.part]) if self.part.size else self

    def within(self, start: int, end: int) -> Spells:
        """Return what falls in a span of hours, which are then counted from its start."""
        some = self.take((self.start < end) & (self.end > start))
        hours = (np.clip(column, start, end) - start for column in (some.start, some.end))
        return Spells(some.part, some.life, *hours)

    def merged(self) -> Spells:
        """Return the spells of a single part in order, with those that touch as one."""
        spells = self.take(np.lexsort((self.start, self.life)))
        goes_on = (spells.life[1:] == spells.life[:-1]) & (spells.start[1:] == spells.end[:-1])
        is_first = np.append(True, ~goes_on)[: spells.life.size]
        return spells.take(is_first)._replace(end=spells.end[np.roll(is_first, -1)])


def dark_spells(lit: Array) -> Spells:
    """Return the spells in which each box is dark, from a `Year.lit`."""
    return Spells(*np.ascontiguousarray(_dark_spells(lit).T))


@kernel
def _dark_spells(lit: Array) -> Ints:
    days, boxes, lives = lit.shape
    found, count = np.empty((boxes * lives * HOURS, 4), np.int64), 0
    since = np.full((boxes, lives), -1)  # the hour in which it went dark, or -1 while it is on
    usual = np.full((boxes, lives), ALL_DAY, np.float32)  # a day on which that does not change
    for day in range(days + 1):
        if count + boxes * lives * HOURS // 2 > len(found):
            found = np.concatenate((found, np.empty_like(found)))
        hours_on = lit[day] if day < days else np.full_like(usual, ALL_DAY)  # ends every spell
        count = _note_changes(hours_on, day, usual, since, found, count)
    return found[:count]


@outer
def _note_changes(lit: Array, day: int, usual: Array, since: Ints, found: Ints, count: int) -> int:
    for box in range(lit.shape[0]):
        differ = wide(to_bits(load(lit, (box, 0), LANES) != load(usual, (box, 0), LANES)))
        while differ:
            life = _highest_bit(differ)
            differ ^= 1 << life
            on = wide(lit[box, life])
            changes = on ^ (on >> 1 | wide(usual[box, life]) & 1 << HOURS - 1)
            while changes:
                place = _highest_bit(changes)
                changes, hour = changes ^ 1 << place, HOURS * day + HOURS - 1 - place
                if since[box, life] >= 0:
                    found[count, 0], found[count, 1] = box, life
                    found[count, 2], found[count, 3] = since[box, life], hour
                    count += 1
                since[box, life] = hour if since[box, life] < 0 else -1
            usual[box, life] = ALL_DAY * (on & 1)
    return count


@inlined
def _highest_bit(bits: int) -> int:
    for shift in (1, 2, 4, 8, 16):
        bits |= bits >> shift
    return wide(count_bits(np.uint64(bits))) - 1


class Timeline:
    """The hours of several lives, end to end, cut into states wherever a spell starts or ends."""

    def __init__(self, lives: int, hours: int, spells: Sequence[Spells]) -> None:
        self.hours = hours
        is_cut = np.zeros(lives * hours + 1, bool)
        is_cut[::hours] = True
        for some in spells:
            is_cut[some.life * hours + some.start] = is_cut[some.life * hours + some.end] = True
        self._cuts = np.flatnonzero(is_cut)
        self._states = np.empty(is_cut.size, np.int32)  # valid at the cuts alone
        self._states[self._cuts] = np.arange(self._cuts.size)

    def __len__(self) -> int:
        return self._cuts.size - 1

    def spells(self, states: Ints) -> Spells:
        """Return when these states hold."""
        life, start = np.divmod(self._cuts[states], self.hours)
        return Spells(np.zeros_like(life), life, start, self._cuts[states + 1] - life * self.hours)

    def runs_of(self, chosen: Bools) -> Spells:
        """Return the spells in which the chosen states follow each other."""
        joins = chosen[:-1] & chosen[1:]
        joins[self._states[self.hours : -1 : self.hours] - 1] = False  # where another life starts
        firsts = self.spells(np.flatnonzero(chosen & ~np.append(False, joins)))
        return firsts._replace(
            end=self.spells(np.flatnonzero(chosen & ~np.append(joins, False))).end
        )

    def masks(self, spells: Spells, parts: int, states: range) -> Masks:
        """Return which parts are usable in some consecutive states, with a bit for each state."""
        masks = aligned((-(-len(states) // BATCH), parts, WORDS), np.uint64)
        masks[:] = ALL
        _clear(spells, self._states, self.hours, states.start, states.stop, masks)
        return masks


@outer
def _clear(spells: Spells, states: Ints, hours: int, first: int, stop: int, masks: Masks) -> None:
    for spell in range(spells.part.size):
        offset = spells.life[spell] * hours
        low = max(states[offset + spells.start[spell]], first) - first
        high = min(states[offset + spells.end[spell]], stop) - first
        for word in range(low >> 6, (high + 63) >> 6 if low < high else 0):
            bits = ALL << np.uint64(max(low - 64 * word, 0))
            bits &= ALL >> np.uint64(max(64 * word + 64 - high, 0))
            masks[word // WORDS, spells.part[spell], word % WORDS] &= ~bits

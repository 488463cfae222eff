"""The renewal process of one place, whose part is replaced whenever a visit finds it dead."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from meshlife.engines.problem import Parts
from meshlife.model.arrays import Array, Floats, Ints
from meshlife.model.laws import (
    EXPONENTIAL,
    FIXED,
    NEVER,
    died_between,
    fixed_life,
    life_at_survival,
    survival_and_failure,
)

DIGITS = 9  # of a period: three visits a tenth of a year apart end at 0.3 years, however they round
_SINGLE_AGES, _AGE_BINS = 256, 1024
_NEGLIGIBLE = 1e-14
_IN_STEP_SPREAD = 0.05  # below this, parts that start together take over 20 lives to drift apart


def in_periods(parts: Parts, every: float) -> Parts:
    """Return the same parts with their lives counted in periods."""
    life = parts.life.copy()
    is_fixed = life["kind"] == FIXED
    life["scale"] = np.where(
        is_fixed, (fixed_life(life) / every).round(DIGITS), life["scale"] / every
    )
    life["age"] = np.where(is_fixed, 0.0, life["age"] / every)
    return replace(parts, life=life)


def after_first_part(first: Parts, new: Floats, periods: Ints, phases: Floats) -> Floats:
    """Return the chances of places whose first part is not new: a delayed renewal process.

    `new` has the chances of being usable and of not being so in a place that starts new, as
    2 x all periods up to the last x phases. The result is 2 x places x `periods` x phases.
    """
    visits = np.arange(new.shape[1])
    alive, dead = first.chances(visits)
    alive[:, 0], dead[:, 0] = 1.0, 0.0  # one that is dead from the start stays until visit 1
    replaced = died_between(
        alive[:, :-1], dead[:, :-1], alive[:, 1:], dead[:, 1:]
    )  # at visit 1, 2, ...
    times = (periods[:, None] + phases).round(DIGITS)
    shape = (len(first), *times.shape)
    alive_then, dead_then = (chance.reshape(shape) for chance in first.chances(times.ravel()))
    died = died_between(alive[:, periods, None], dead[:, periods, None], alive_then, dead_then)
    chances, newest_first = np.array([alive_then, died]), new[:, ::-1].copy()
    for place, period in enumerate(periods.tolist()):
        chances[:, :, place] += replaced[:, :period] @ newest_first[:, visits.size - period :]
    return chances


def period_and_phase(times: ArrayLike, every: float) -> tuple[Ints, Floats]:
    """Return where times fall. One that falls on a visit is the end of the period before it."""
    periods = (np.atleast_1d(np.asarray(times, float)) / every).round(DIGITS)
    whole = np.clip(np.ceil(periods) - 1, 0, 2.0**62)
    return whole.astype(np.int64), (periods - whole).round(DIGITS)


@dataclass(frozen=True, eq=False)
class Renewal:
    """A law of life in periods, and the chance that a new part is up at all."""

    law: Array
    up: float
    down: float

    @classmethod
    def groups(cls, parts: Parts) -> Iterator[tuple[Renewal, Ints]]:
        """Yield each different kind of part that can fail, with its rows."""
        rows = np.flatnonzero(parts.can_fail)
        columns = [parts.up, *(parts.life[name] for name in ("kind", "scale", "shape"))]
        table = np.column_stack(columns)[rows]
        order = np.lexsort(table.T)
        starts = np.flatnonzero(np.diff(table[order], axis=0).any(axis=1)) + 1
        for same in np.split(rows[order], starts) if rows.size else ():
            row = same[0]
            yield cls(np.array(parts.life[row]), parts.up[row], parts.down[row]), same

    @property
    def ages(self) -> bool:
        """Whether a part can be up, and then fails sooner or later."""
        return bool(self.up > 0 and self.law["kind"] != NEVER)

    @cached_property
    def memoryless(self) -> bool:
        """Whether the place is as good as new after every visit."""
        forgets = self.law["kind"] in (EXPONENTIAL, NEVER) and self.down == 0
        return bool(self.up == 0 or forgets or self.oldest <= 1)

    @cached_property
    def oldest(self) -> float:
        """The periods that hardly any part outlives."""
        return float(np.ceil(life_at_survival(self.law, _NEGLIGIBLE)))

    @cached_property
    def _age_bins(self) -> tuple[Floats, Floats]:
        """The edges of bins of age just after a visit, and the periods spent in each per part."""
        last = max(self.oldest, 1.0)
        later = np.geomspace(min(_SINGLE_AGES, last), last, _AGE_BINS).round()
        edges = np.unique(np.append(np.arange(min(_SINGLE_AGES, last)), later))
        alive = survival_and_failure(self.law, (edges[:-1] + edges[1:] - 1) / 2)[0]
        return edges, np.append(1.0, (self.up * alive * np.diff(edges))[1:])

    @cached_property
    def cycle(self) -> float:
        """The mean periods from one replacement to the next."""
        return float(self._age_bins[1].sum()) if self.ages else math.inf

    @cached_property
    def in_step(self) -> bool:
        """Whether parts that were new together go on being replaced together."""
        if self.memoryless or not self.ages:
            return False
        edges, spent = self._age_bins
        variance = spent @ (edges[:-1] + edges[1:]) - self.cycle**2
        return bool(self.cycle > 1.5 and variance < (_IN_STEP_SPREAD * self.cycle) ** 2)

    def settled_ages(self, chances: Floats) -> Floats:
        """Return the whole periods in service just after a late visit, from uniform draws."""
        edges, spent = self._age_bins
        return np.floor(np.interp(chances * self.cycle, np.append(0.0, spent.cumsum()), edges))

    def _by_age(self, count: int, phases: Floats) -> tuple[Floats, Floats]:
        """Return the chances of being alive at age + phase, and of having died since that age."""
        times = np.arange(count)[:, None] + np.append(0.0, phases)
        fixed = self.law["kind"] == FIXED
        alive, dead = survival_and_failure(self.law, times.round(DIGITS) if fixed else times)
        died = self.up * died_between(alive[:, :1], dead[:, :1], alive[:, 1:], dead[:, 1:])
        died[0] = self.down + self.up * dead[0, 1:]
        return self.up * alive[:, 1:], died

    def terms(self, periods: Ints | None) -> float:
        """Return over how many ages `chances` must sum."""
        if self.memoryless or (periods is None and not self.ages):
            return 1
        return self.oldest if periods is None else min(self.oldest, periods.max() + 1)

    def chances(self, periods: Ints | None, phases: Floats) -> tuple[Floats, Floats]:
        """Return the chances of being usable and of not being so, as periods x phases.

        With `periods` None, there is one row: the limit after many visits.
        """
        count = int(self.terms(periods))
        alive, died = self._by_age(count, np.append(phases, 1.0))
        if self.memoryless:
            return alive[:, :-1], died[:, :-1]
        if periods is None and not self.ages:  # sooner or later, one is fitted that works for good
            return np.ones((1, phases.size)), np.zeros((1, phases.size))
        if periods is None:
            fitted = np.full((1, count), 1 / (alive[:, 0].sum() + died[:, 0].sum()))
        else:
            renewed = np.zeros(count + periods.max())  # the chance of a new part at each visit
            renewed[count - 1], ending = 1.0, died[::-1, -1].copy()
            for visit in range(periods.max()):
                renewed[visit + count] = renewed[visit : visit + count] @ ending
            fitted = renewed[periods[:, None] + count - 1 - np.arange(count)]
        return fitted @ alive[:, :-1], fitted @ died[:, :-1]

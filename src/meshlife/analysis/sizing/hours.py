"""A stratified sample of the hours of some lives, and which sizes and parts are up in each.

Days are ranked by how long some of the boxes are dark, and the worst are sampled most densely.
Each stratum gives 64 hours, the bits of one word, so a share of the time is a weighted bit count.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from meshlife.analysis.sizing.ladders import some_of
from meshlife.engines.sun.boxes import Boxes
from meshlife.engines.sun.charge import LIVES
from meshlife.engines.sun.course import YEAR_HOURS, SolarSite
from meshlife.engines.sun.failures import failures
from meshlife.engines.sun.spells import Spells
from meshlife.model.arrays import Array, Bools, Floats, Ints
from meshlife.model.sun import DAYS, HOURS

_BITS = 64
_PROBES = 48  # the boxes that rank the days
_AT_ONCE = 400  # boxes, which take 0.1 MB each


@dataclass(frozen=True, eq=False)
class Hours:
    """Rows of words, with a bit that is set where a box is lit, or a node or link is unbroken."""

    lit: Array
    nodes: Array
    links: Array
    weights: Floats  # for each word, the hours that it stands for

    def __add__(self, other: Hours) -> Hours:
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Hours(*(np.concatenate(pair, axis=-1) for pair in pairs))

    def share(self, words: Array) -> Array:
        """Return the share of the time for which the set bits of each row stand."""
        return np.asarray(np.bitwise_count(words) @ self.weights / (_BITS * self.weights.sum()))


class _Moments(NamedTuple):
    life: Ints
    hour: Ints  # from the start of the life


@dataclass(frozen=True, eq=False)
class Sampling:
    """A `runner.Job` that gives `Hours`. `solar` has the boxes of all the sizes."""

    solar: SolarSite
    seed: int
    strata: int  # in each block of lives
    rare: float  # the share of the time in outage that matters most
    block_runs = LIVES

    @property
    def run_work(self) -> float:
        """The counted work of one life."""
        probing = self._with(self._probes()).work(self.solar.hours, judged=False)
        return probing + self.solar.work(self.solar.hours, judged=False)

    def tally(self, first: int, runs: int) -> Hours:
        """Return the sample of one block."""
        solar, problem = self.solar, self.solar.site.problem
        moments, weights = self._chosen(first)
        every = np.arange(len(solar.boxes))
        groups = np.split(every, every[_AT_ONCE::_AT_ONCE])
        lit = [self._lit(some_of(solar.boxes, rows), moments, first) for rows in groups]
        nodes, links = failures(solar.site, solar.hours, self.seed, first, LIVES)
        return Hours(
            np.concatenate(lit),
            _unbroken(nodes, problem.size, moments),
            _unbroken(links, len(problem.links), moments),
            weights,
        )

    def _with(self, boxes: Boxes) -> SolarSite:
        return replace(self.solar, boxes=boxes)

    def _probes(self) -> Boxes:
        rows = np.random.default_rng(0).permutation(len(self.solar.boxes))[:_PROBES]
        return some_of(self.solar.boxes, np.sort(rows))

    def _chosen(self, first: int) -> tuple[_Moments, Floats]:
        """Return the hours to look at, and the size of each stratum."""
        years = self._with(self._probes()).charges(self.seed, first, 1 + self.solar.years)
        next(years)  # which is not counted
        ease = np.concatenate([year.lowest.sum(axis=1) + _lit_days(year.lit) for year in years])
        ranked = np.argsort(ease, axis=None, kind="stable")
        edges = np.geomspace(self.rare, 1 + self.rare, self.strata + 1) - self.rare
        widths = np.diff(edges)
        draws = np.random.default_rng([self.seed, first]).random((self.strata, _BITS))
        shares = edges[:-1, None] + widths[:, None] * (np.arange(_BITS) + draws) / _BITS
        total = ranked.size * HOURS
        rank, hour = np.divmod(np.minimum(shares.ravel() * total, total - 1).astype(int), HOURS)
        day, life = np.divmod(ranked[rank], LIVES)
        return _Moments(life, YEAR_HOURS + day * HOURS + hour), widths * total

    def _lit(self, boxes: Boxes, moments: _Moments, first: int) -> Array:
        lit = np.empty((moments.life.size, len(boxes)), bool)
        days, hours = np.divmod(moments.hour, HOURS)
        years = self._with(boxes).charges(self.seed, first, 1 + self.solar.years)
        for number, year in enumerate(years):
            these = np.flatnonzero(days // DAYS == number)
            bits = year.lit[days[these] % DAYS, :, moments.life[these]].astype(np.int32)
            lit[these] = bits >> (HOURS - 1 - hours[these, None]) & 1
        return packed(lit.T)


def packed(bits: Bools) -> Array:
    """Return rows of truth values as rows of words."""
    return np.ascontiguousarray(np.packbits(bits, axis=-1, bitorder="little")).view(np.uint64)


def _lit_days(lit: Array) -> Ints:
    """Return how many boxes are never dark, as days x lives."""
    return np.asarray((lit == 2**HOURS - 1).sum(axis=1))


def _unbroken(spells: Spells, parts: int, moments: _Moments) -> Array:
    usable = np.ones((parts, moments.life.size), bool)
    for life in range(LIVES):
        own, these = spells.take(spells.life == life), np.flatnonzero(moments.life == life)
        hours = moments.hour[these]
        spell, moment = np.nonzero((own.start[:, None] <= hours) & (hours < own.end[:, None]))
        usable[own.part[spell], these[moment]] = False
    return packed(usable)

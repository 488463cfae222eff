"""The figures of every member of an ensemble, and the ranges that they span."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from meshlife.analysis.simulators.base import Evaluation
from meshlife.analysis.simulators.sketch import Sketch
from meshlife.model.arrays import Floats
from meshlife.model.sun import DAYS
from meshlife.results.plausible import Plausible, PlausibleDelivery, PlausibleFigures

_UNSEEN = 3  # what no run of n showed has a chance under 3/n, with 95% confidence
FEW_RUNS = 5  # a share of fewer than so many runs is too rough to correct others by


def plausible(values: Floats) -> Plausible:
    """Return the central 95% of some equally likely values, and their median.

    Of 20, 60 or 100 strata, the ends are those whose midpoints lie at 2.5% and 97.5% exactly.

    >>> plausible(np.arange(100) + 0.5)
    Plausible(low=2.5, middle=50.0, high=97.5)
    """
    low, high = np.quantile(values, [0.025, 0.975], method="inverted_cdf").tolist()
    return Plausible(low, float(np.median(values)), high)


@dataclass(frozen=True, kw_only=True, eq=False)
class Members:
    """One design's figures, with a row for each member. The fields are those of a `Sketch`."""

    fails: Floats  # members x times
    mttf: Floats
    b10: Floats
    median: Floats
    outage: Floats
    first_flat: Floats
    lives: Floats  # members x quantiles
    delivery: Floats  # members x times; no columns unless it was asked for
    unseen: Floats  # at each time, a chance that the runs may have missed
    runs: int
    sketches: Sequence[Sketch]  # as they were simulated, and never anchored
    stated: Sketch  # of the network as it was stated, from the same runs

    @classmethod
    def of(cls, sketches: Sequence[Sketch], stated: Sketch, runs: int, unseen: Floats) -> Members:
        """Return the sketches as columns. `unseen` is 1 where chance plays a part, and else 0."""
        names = ("fails", "mttf", "b10", "median", "outage", "first_flat", "lives", "delivery")
        columns = {name: np.array([getattr(one, name) for one in sketches]) for name in names}
        limit = 0.0 if all(one.exact_fails for one in sketches) else min(_UNSEEN / runs, 0.5)
        return cls(**columns, unseen=unseen * limit, runs=runs, sketches=sketches, stated=stated)

    def anchored(self, found: Evaluation, delivery: Sequence[float] = ()) -> Members:
        """Correct for the luck of the few runs that all members share (a control variate).

        Each figure moves as far as the stated network's sketch lies from its full evaluation.
        `delivery` is that network's share of reports that arrive, at each time.
        """
        stated = self.stated
        fails = [
            _anchored_chance(column, rough, precise, self.runs)
            for column, rough, precise in zip(
                self.fails.T, stated.fails, found.fails.value, strict=True
            )
        ]
        outage = self.outage
        if found.availability is not None:
            # A solar life shows an outage as short as a day, where another shows one or none.
            trials = self.runs * (found.sun.years * DAYS if found.sun else 1)
            precise = 1 - found.availability.value
            if found.sun is None and 0 < stated.outage < FEW_RUNS / trials:
                # One outage that all members share by luck would otherwise shift the whole range.
                outage = _stretched(outage, stated.outage, precise)
            else:
                outage = _anchored_chance(outage, stated.outage, precise, trials)
        mean = self._life_factors(found.mttf.value, stated.mttf)
        b10 = self._life_factors(found.b10.value, stated.b10) if self._is_steady(0.1) else mean
        median = mean
        if self._is_steady(0.5):
            median = self._life_factors(found.median.value, stated.median)
        shares = self.delivery.copy()
        for place, share in enumerate(delivery):
            shares[:, place] = _stretched(shares[:, place], stated.delivery[place], share)
        return replace(
            self,
            delivery=shares,
            fails=np.column_stack(fails),
            outage=outage,
            mttf=self.mttf * mean,
            b10=self.b10 * b10,
            median=self.median * median,
            lives=self.lives * median[:, None],
        )

    def _life_factors(self, precise: float, rough: float) -> Floats:
        """Return each member's correction.

        One that starts more often than the stated network shares only part of that one's luck.
        """
        if not (0 < precise < math.inf and 0 < rough < math.inf):
            return np.ones(len(self.lives))
        started = np.maximum(np.count_nonzero(self.lives, axis=1), 1)
        shared = np.minimum(np.count_nonzero(self.stated.lives) / started, 1)
        return (precise / rough) ** shared

    def _is_steady(self, quantile: float) -> bool:
        """Return whether a quantile of the stated life lies well clear of the lives of 0."""
        lives = self.stated.lives
        return bool(np.count_nonzero(lives == 0) <= quantile / 2 * lives.size)

    def figures(self, *, lives: bool = True) -> PlausibleFigures:
        """Return the ranges. Without `lives`, those of the life figures are None."""
        fails = list(map(_with_unseen, map(plausible, self.fails.T), self.unseen.tolist()))
        lives = lives and not np.isnan(self.mttf[0])
        starts = self.median > 0  # cells last long in a network that carries nothing
        first_flat = self.first_flat[starts] if starts.any() else self.first_flat
        shares = tuple(map(plausible, self.delivery.T))
        return PlausibleFigures(
            works=tuple(map(complement, fails)),
            fails=tuple(fails),
            mttf_s=plausible(self.mttf) if lives else None,
            b10_s=plausible(self.b10) if lives else None,
            median_s=plausible(self.median) if lives else None,
            availability=None if np.isnan(self.outage[0]) else plausible(1 - self.outage),
            first_flat_s=plausible(first_flat) if np.isfinite(first_flat).any() else None,
            delivery=PlausibleDelivery(shares) if shares else None,
        )


def _anchored_chance(chances: Floats, rough: float, precise: float, trials: int) -> Floats:
    least = FEW_RUNS / trials
    if not (least <= rough <= 1 - least and 0 < precise < 1):
        return np.where(chances == rough, precise, chances)
    odds_ratio = precise * (1 - rough) / (rough * (1 - precise))
    return odds_ratio * chances / (odds_ratio * chances + (1 - chances))


def _stretched(shares: Floats, rough: float, precise: float) -> Floats:
    """Move `rough` to `precise`, and other shares in proportion, so that 0 and 1 stay in place."""
    moved = np.interp(shares, [0, rough, 1], [0, precise, 1])
    return np.where(shares == rough, precise, moved)


def _with_unseen(chance: Plausible, unseen: float) -> Plausible:
    """Keep a range from claiming a certainty that a few runs cannot show."""
    return replace(chance, low=min(chance.low, 1 - unseen), high=max(chance.high, unseen))


def complement(chance: Plausible) -> Plausible:
    """Return the range of the opposite event."""
    return Plausible(1 - chance.high, 1 - chance.middle, 1 - chance.low)

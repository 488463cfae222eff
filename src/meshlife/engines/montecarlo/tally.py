"""Sums of replications that add up with `+`, and the estimates that follow from them."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from meshlife.model.arrays import Array, Floats, Ints
from meshlife.model.estimate import Z95, Estimate, Estimates

_BIN_SHIFT = 42  # keeps 10 bits of a double's fraction: a bin is at most 0.1% wide
_CURVE_POINTS = 61
_NEVER = Estimate.exact(math.inf)


@dataclass(frozen=True, eq=False)
class Summable:
    """Tallies that add up field by field."""

    def __add__(self, other: Self) -> Self:
        names = [field.name for field in fields(self)]
        return type(self)(*(_added(getattr(self, name), getattr(other, name)) for name in names))


def _added(first: Any, second: Any) -> Any:
    return tuple(map(_added, first, second)) if isinstance(first, tuple) else first + second


@dataclass(frozen=True, eq=False)
class Moments:
    """The count, sum and spread of a figure, or of an array of figures."""

    runs: int
    total: Floats
    spread: Floats  # the sum of squared distances from the mean

    @classmethod
    def of(cls, values: ArrayLike) -> Moments:
        """Return the moments of finite values whose last axis is the replication."""
        array = np.array(values, float)
        runs, total = array.shape[-1], array.sum(axis=-1)
        array -= total[..., None] / max(runs, 1)
        return cls(runs, total, np.einsum("...i,...i", array, array))

    @classmethod
    def from_sums(cls, runs: int, total: Array, squares: Array) -> Moments:
        """Return the moments of values whose sum and sum of squares are known."""
        total = np.asarray(total, float)
        return cls(runs, total, np.maximum(squares - total**2 / runs, 0.0))

    def __add__(self, other: Moments) -> Moments:
        if not (self.runs and other.runs):
            return self if self.runs else other
        runs = self.runs + other.runs
        gap = self.total / self.runs - other.total / other.runs
        spread = self.spread + other.spread + gap**2 * (self.runs * other.runs / runs)
        return Moments(runs, self.total + other.total, spread)

    def estimates(self, step: float | Floats = 1.0, most: float = math.inf) -> Estimates:
        """Return the means of figures from 0 to `most`, with 95% intervals.

        This is a score interval for a variance that grows with the mean, so it leans upwards when
        the figure is seldom above 0. If all runs agree, it allows for unseen ones `step` away.
        """
        mean = np.atleast_1d(self.total / self.runs)
        variance = np.atleast_1d(self.spread / max(self.runs - 1, 1))
        varies = variance > (1e-12 * mean) ** 2
        z = student(self.runs - 1)
        lean = z**2 / (2 * self.runs) * variance / np.where(varies, mean, 1.0)
        unseen = Z95**2 / (self.runs + Z95**2) * step
        half = np.where(varies, np.sqrt(z**2 * variance / self.runs + lean**2), unseen)
        stderr = np.where(varies, np.sqrt(variance / self.runs), unseen / (2 * Z95))
        low, high = np.maximum(mean + lean - half, 0.0), np.minimum(mean + lean + half, most)
        return Estimates.simulated(mean, low, np.maximum(high, mean), stderr)


def student(freedom: int) -> float:
    """Return the 97.5% point of Student's t, within 1% (Abramowitz and Stegun, 26.7.5)."""
    if freedom < 3:
        return 4.303 if freedom == 2 else 12.706
    return Z95 + 2.37228 / freedom + 2.82250 / freedom**2 + 2.55585 / freedom**3


def _bin_of(times: Floats) -> Ints:
    """Bins are open below and closed above, since a life equal to t has ended at t."""
    return (times.view(np.int64) - 1) >> _BIN_SHIFT


def _lower_edge(bins: ArrayLike) -> Floats:
    return (np.asarray(bins, np.int64) << _BIN_SHIFT).view(np.float64)


@dataclass(frozen=True, eq=False)
class TimeHistogram:
    """Times from 0 to infinity, in bins that are the same for every sample."""

    runs: int
    zeros: int
    first_bin: int
    counts: Ints  # of the times that are neither 0 nor infinite
    span: tuple[float, float]  # the least and the greatest of those
    finite: Moments

    @classmethod
    def of(cls, times: ArrayLike) -> TimeHistogram:
        """Return the tally of one time for each replication."""
        given = np.asarray(times, float)
        finite = given[given < math.inf]
        inner = finite[finite > 0]
        bins = _bin_of(inner)
        first = int(bins.min()) if inner.size else 0
        span = float(inner.min(initial=math.inf)), float(inner.max(initial=0.0))
        zeros = finite.size - inner.size
        return cls(given.size, zeros, first, np.bincount(bins - first), span, Moments.of(finite))

    @classmethod
    def all_or_nothing(cls, runs: int, endless: int) -> TimeHistogram:
        """Return the tally of lives that are all 0, but for the `endless` ones."""
        zeros, nothing = runs - endless, np.zeros(())
        finite = Moments(zeros, nothing, nothing)
        return cls(runs, zeros, 0, np.zeros(0, np.int64), (math.inf, 0.0), finite)

    def __add__(self, other: TimeHistogram) -> TimeHistogram:
        filled = [part for part in (self, other) if part.counts.size] or [self]
        first = min(part.first_bin for part in filled)
        counts = np.zeros(max(p.first_bin + p.counts.size for p in filled) - first, np.int64)
        for part in filled:
            counts[part.first_bin - first :][: part.counts.size] += part.counts
        span = min(self.span[0], other.span[0]), max(self.span[1], other.span[1])
        runs, zeros = self.runs + other.runs, self.zeros + other.zeros
        return TimeHistogram(runs, zeros, first, counts, span, self.finite + other.finite)

    @property
    def endless(self) -> int:
        """How many of the times are infinite."""
        return self.runs - self.finite.runs

    def mean(self, scale: float = 1.0) -> Estimate:
        """Return the mean. `scale` is how long an unseen life might be, if all seen were 0."""
        if self.endless:
            return _NEVER
        return self.finite.estimates(step=self.span[1] or scale).item(0)

    def quantile(self, share: float, atoms: ArrayLike = ()) -> Estimate:
        """Return the time by which `share` have ended.

        The interval lies between two order statistics, widened to the edges of their bins.
        `atoms` are times that many lives may equal exactly, such as those of fixed laws.
        """
        middle = share * self.runs
        half = Z95 * math.sqrt(middle * (1 - share))
        low = self._ranked(math.floor(middle - half + 0.5))[0]
        below, value, above = self._ranked(math.ceil(middle))
        high = self._ranked(math.ceil(middle + half + 0.5))[2]
        in_bin = [atom for atom in np.ravel(atoms) if below < atom <= above]
        if in_bin:
            value = in_bin[np.abs(np.subtract(in_bin, value)).argmin()]
        stderr = (high - low) / (2 * Z95) if high < math.inf else math.inf
        return Estimate(float(value), low, high, "simulated", stderr)

    def _ranked(self, rank: int) -> tuple[float, float, float]:
        """Return the `rank`-th smallest time (from 1), between the edges of its bin."""
        rank -= self.zeros
        if rank <= 0:
            return 0.0, 0.0, 0.0
        ended = np.cumsum(self.counts)
        place = int(np.searchsorted(ended, rank))
        if place == ended.size:
            return math.inf, math.inf, math.inf
        below, above = _lower_edge(self.first_bin + place + np.arange(2)).tolist()
        value = above - (above - below) * (ended[place] - rank + 0.5) / self.counts[place]
        return below, min(max(value, self.span[0]), self.span[1]), above

    def curve_times(self, otherwise: float = 0.0) -> Floats:
        """Return bin edges from 0 until nearly all finite lives have ended, or to `otherwise`."""
        inner = int(self.counts.sum())
        end = 1.02 * self._ranked(self.zeros + math.ceil(0.995 * inner))[2] if inner else otherwise
        return np.unique(_lower_edge(_bin_of(np.linspace(0.0, end, _CURVE_POINTS)) + 1))

    def survival(self, edges: Floats) -> Estimates:
        """Return the chance of outliving each of `edges`, which come from `curve_times`."""
        ended = np.concatenate([[0], np.cumsum(self.counts)])
        places = np.clip(_bin_of(edges) + 1 - self.first_bin, 0, self.counts.size)
        return Estimates.from_counts(self.runs - self.zeros - ended[places], self.runs)


@dataclass(frozen=True, eq=False)
class Sampled:
    """What sampling tells of a network. Times are in seconds.

    `works`, `fails` and `cut_off` are over the times asked for, and `reach` is nodes x times.
    `curve` is the chance of no failure up to each of `curve_times`, and `reporting` the expected
    share of sensing nodes that reach then.
    """

    runs: int
    interrupted: bool
    converged: bool
    works: Estimates
    fails: Estimates
    cut_off: Estimates
    reach: Estimates
    mttf: Estimate
    b10: Estimate
    median: Estimate
    mttf_ceiling: Estimate
    first_cut_off: Estimate
    curve_times: Floats
    curve: Estimates
    reporting: Estimates

    def as_exact(self) -> Sampled:
        """Return these figures without intervals, for replications that were sure to agree."""
        # A median has the life's own digits, which a sum of lives may have rounded.
        life = as_exact(self.median if self.mttf.method == "simulated" else self.mttf)
        return replace(
            self,
            converged=True,
            works=Estimates.exact(self.works.value),
            fails=Estimates.exact(self.fails.value),
            cut_off=Estimates.exact(self.cut_off.value),
            reach=Estimates.exact(self.reach.value),
            mttf=life,
            b10=life,
            median=life,
            mttf_ceiling=as_exact(self.mttf_ceiling),
            first_cut_off=as_exact(self.first_cut_off),
            curve=Estimates.exact(self.curve.value),
            reporting=Estimates.exact(self.reporting.value),
        )


def as_exact(figure: Estimate) -> Estimate:
    """Return a figure on which all replications were sure to agree. A bound stays one."""
    return Estimate.exact(figure.value) if figure.method == "simulated" else figure


@dataclass(frozen=True, eq=False)
class Tally(Summable):
    """The sums behind a `Sampled`."""

    life: TimeHistogram
    ceiling: TimeHistogram
    first_cut_off: TimeHistogram
    works: Ints
    cut_off: Moments
    reach: Ints

    @classmethod
    def of(
        cls,
        *,
        life: Floats,
        ceiling: Floats,
        first_cut_off: Floats,
        works: Array,
        cut_off: Array,
        reach: Ints,
    ) -> Tally:
        """Return the tally of a block.

        The three times have one entry for each replication, infinite if it never comes. `works`
        and `cut_off` are times x replications. `reach` is nodes x times, summed over the block.
        """
        lifetimes = (
            TimeHistogram.of(life),
            TimeHistogram.of(ceiling),
            TimeHistogram.of(first_cut_off),
        )
        hits = np.count_nonzero(works, axis=-1)
        return cls(*lifetimes, hits, Moments.of(cut_off), np.asarray(reach, np.int64))

    def precise(self, precision: float, *, unbounded: bool = False) -> bool:
        """Whether MTTF is known to `precision`; if it is unbounded, `fails` at the last time."""
        runs = self.life.runs
        if not (unbounded or self.life.endless):
            figure = self.life.mean()
        elif self.works.size:
            figure = Estimate.from_counts(runs - int(self.works[-1]), runs)
        else:
            figure = Estimate.from_counts(runs - self.life.endless, runs)
        return figure.high - figure.low <= 2 * precision * figure.value

    def sampled(
        self,
        *,
        interrupted: bool,
        converged: bool,
        curve_times: Floats,
        reporting: Estimates,
        unbounded: bool = False,
        ceiling_unbounded: bool = False,
        atoms: ArrayLike = (),
    ) -> Sampled:
        """Return the estimates. `curve_times` come from `life.curve_times()`.

        `unbounded` says that the network has some chance of working for ever, seen or not.
        """
        runs = self.life.runs
        ceiling = _NEVER if unbounded or ceiling_unbounded else self.ceiling.mean()
        return Sampled(
            runs=runs,
            interrupted=interrupted,
            converged=converged,
            works=Estimates.from_counts(self.works, runs),
            fails=Estimates.from_counts(runs - self.works, runs),
            cut_off=self.cut_off.estimates(),
            reach=_shares(self.reach, runs),
            mttf=_NEVER if unbounded else self.life.mean(self.ceiling.span[1] or 1.0),
            b10=self.life.quantile(0.1, atoms),
            median=self.life.quantile(0.5, atoms),
            mttf_ceiling=ceiling,
            first_cut_off=self.first_cut_off.quantile(0.5, atoms),
            curve_times=curve_times,
            curve=self.life.survival(curve_times),
            reporting=reporting,
        )


def _shares(hits: Ints, runs: int) -> Estimates:
    """With many nodes and few runs, working out each possible count once is far quicker."""
    if hits.size > runs:
        return Estimates.from_counts(np.arange(runs + 1), runs)[hits]
    return Estimates.from_counts(hits, runs)

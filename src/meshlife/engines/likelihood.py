"""Lifetime laws by maximum likelihood, from exact, right-censored and interval-censored ages.

The likelihood is the one that SciPy's `fit` uses for `CensoredData`, and the tests compare the two.
It is written out here since profile intervals need it, since a row may stand for a million units
while `CensoredData` has no weights, and since SciPy's search can stop short of the maximum: it does
for a gamma law when the failures lie close together. A unit that enters late (left truncation) has
its term divided by the chance of surviving to its entry, which SciPy's lacks.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from meshlife.model.arrays import Floats
from meshlife.model.estimate import Z95
from meshlife.model.laws import Law, life_at_survival
from meshlife.model.lifetimes import Lifetimes

#: The laws that can be fitted, and the shapes among which to search.
SHAPES = {
    "exponential": (1.0, 1.0),
    "weibull": (0.1, 200.0),
    "lognormal": (0.005, 5.0),
    "gamma": (0.005, 5.0),
}
_DROP = Z95**2 / 2  # of the log-likelihood, at the ends of a 95% interval
_REACH = 40.0  # how far beyond the records a log scale is sought
_MOST_AGES = 2000
_TINY = 1e-290

Interval = tuple[float, float]


@dataclass(frozen=True)
class Fitted:
    """A law with 95% profile-likelihood intervals. An open end is 0 or infinite."""

    law: Law
    log_likelihood: float  # with densities per second
    scale: Interval
    shape: Interval
    b10: Interval
    median: Interval

    @property
    def aic(self) -> float:
        """Akaike's information criterion."""
        parameters = 1 if self.law.name == "exponential" else 2
        return 2 * parameters - 2 * self.log_likelihood


def fit_law(name: str, records: Lifetimes) -> Fitted | None:
    """Return the likeliest law of this family, or None if the records do not pin one down.

    The records need a failure, and no age of 0 but as the start of an interval.
    """
    cost = Cost(name, thinned(records))
    low, high = np.log(SHAPES[name])
    log_shape, least = _minimum(lambda s: cost.best_scale(s)[1], low, high)
    log_scale = cost.best_scale(log_shape)[0]
    near, far = cost.span
    on_edge = low < high and min(log_shape - low, high - log_shape) < 1e-3
    if on_edge or not near + 1 < log_scale < min(far - 1, math.log(1e18)):
        return None
    beside = [cost(log_scale + step, log_shape) for step in (-3, 3)]
    if min(beside) < least + 1e-6 or (least < 1e-6 and not cost.exact.size):
        return None  # a plateau: many laws explain the records equally well

    def log_life(survival: float) -> Callable[[float], float]:
        return lambda s: math.log(life_at_survival(Law(name, 1.0, math.exp(s)).record(), survival))

    def excess(profile: Callable[[float], float]) -> Callable[[float], float]:
        return lambda value: profile(value) - least - _DROP

    shape = _interval(excess(lambda s: cost.best_scale(s)[1]), log_shape, low, high)
    # The ends of the other intervals lie among the shapes that this one allows.
    allowed = np.log(np.clip(shape, *SHAPES[name])) + np.array([1e-12, -1e-12]) * (low < high)

    def along(offset: Callable[[float], float]) -> Interval:
        profile = excess(lambda q: _minimum(lambda s: cost(q - offset(s), s), *allowed)[1])
        return _interval(profile, log_scale + offset(log_shape), near, far)

    law = Law(name, math.exp(log_scale), math.exp(log_shape))
    scale = along(lambda _: 0.0)
    median = scale if name == "lognormal" else along(log_life(0.5))
    return Fitted(law, -least, scale, shape, along(log_life(0.9)), median)


def kaplan_meier(records: Lifetimes) -> tuple[Floats, Floats, Floats, Floats]:
    """Return the ages of failure, the share surviving each, and its 95% band.

    The band is Greenwood's, on the log-log scale. A failure in an interval counts at its middle.
    A unit is at risk only after its entry, so the share is of those that reach the first entry.
    """
    ages, which = np.unique(records.ages, return_inverse=True)
    deaths = np.bincount(which, records.counts * records.failed)
    at_risk = np.cumsum(np.bincount(which, records.counts)[::-1])[::-1]
    # A unit that fails as it enters is at risk of that failure.
    joins = np.minimum(np.searchsorted(ages, records.entry, "right"), which)
    at_risk -= records.counts.sum() - np.cumsum(np.bincount(joins, records.counts, ages.size))
    ages, at_risk, deaths = ages[deaths > 0], at_risk[deaths > 0], deaths[deaths > 0]
    share = np.cumprod(1 - deaths / at_risk, dtype=np.float64)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        variance = np.cumsum(deaths / (at_risk * (at_risk - deaths)))
        power = np.exp(Z95 * np.sqrt(variance) / -np.log(share))
        low, high = np.nan_to_num(share**power), np.nan_to_num(share ** (1 / power))
    ended = share == 0  # the band has no width of its own there, so it keeps its last top
    top = np.r_[1.0, high[~ended]][-1]
    return ages, share, np.where(ended, 0, low), np.where(ended, top, high)


def thinned(records: Lifetimes, steps: int = _MOST_AGES) -> Lifetimes:
    """Group very many ages into so many steps of log age, each at its own geometric mean."""
    records = records.grouped()
    if records.low.size <= 2 * steps:
        return records
    ends = []
    for column in (records.low, records.high, records.entry):
        inside = (column > 0) & np.isfinite(column)
        ends.append((column.copy(), inside))
    logs = np.log(np.concatenate([column[inside] for column, inside in ends]))
    weights = np.concatenate([records.counts[inside] for _, inside in ends])
    edges = np.r_[
        np.quantile(logs, np.linspace(0, 1, steps // 2)),
        np.linspace(logs.min(), logs.max(), steps // 2),
    ]
    step = np.searchsorted(np.sort(edges), logs)
    means = np.exp(np.bincount(step, logs * weights)[step] / np.bincount(step, weights)[step])
    (low, in_low), (high, in_high), (entry, in_entry) = ends
    cuts = np.cumsum([in_low.sum(), in_high.sum()])
    low[in_low], high[in_high], entry[in_entry] = np.split(means, cuts)
    exact_width = (low == high) & (records.low < records.high)
    low[exact_width] *= 1 - 1e-6  # an interval stays one, so that all laws meet the same records
    return Lifetimes(low, high, records.counts, np.minimum(entry, low))


class Cost:
    """The negative log-likelihood of one family, as a function of log scale and log shape."""

    def __init__(self, name: str, records: Lifetimes) -> None:
        self.logs = {"lognormal": _lognormal, "gamma": _gamma}.get(name, _weibull)
        late = records.entry > 0  # the entries are a sum of their own, so each age is needed once
        entries, which = np.unique(records.entry[late], return_inverse=True)
        self.entries, self.entering = np.log(entries), np.bincount(which, records.counts[late])
        records = Lifetimes(records.low, records.high, records.counts).grouped()
        exact, alive = records.low == records.high, ~records.failed
        between = ~exact & ~alive
        low = np.log(np.maximum(records.low, _TINY))
        self.exact, self.between = np.flatnonzero(exact), np.flatnonzero(between)
        self.alive, self.counts = np.flatnonzero(alive), records.counts
        self.from_start = records.low[between] == 0
        self.ages = np.r_[low, np.log(records.high[between])]
        seen = np.log(records.ages)
        self.span = float(seen.min() - _REACH), float(seen.max() + _REACH)

    def __call__(self, log_scale: float, log_shape: float) -> float:
        return float(self.at_scales(log_scale, log_shape))

    def at_scales(self, log_scales: float | Floats, log_shape: float) -> Floats:
        """Return the cost at each of several scales."""
        shape = math.exp(log_shape)
        density, alive, dead = self.logs(np.subtract.outer(self.ages, log_scales), shape)
        total = self.counts[self.exact] @ (density.T - self.ages).T[self.exact]
        total += self.counts[self.alive] @ alive[self.alive]
        if (start := self.between).size:
            end = np.arange(self.counts.size, self.ages.size)
            early = dead[end] < alive[start]  # take the difference in the smaller tail
            early[self.from_start] = True
            larger = np.where(early, dead[end], alive[start])
            smaller = np.where(early, dead[start], alive[end])
            smaller[self.from_start] = -np.inf
            gap = np.minimum(smaller - larger, -_TINY)
            total += self.counts[start] @ (larger + np.log(-np.expm1(gap)))
        if self.entries.size:
            total -= (
                self.entering @ self.logs(np.subtract.outer(self.entries, log_scales), shape)[1]
            )
        return np.asarray(-total)

    def best_scale(self, log_shape: float) -> tuple[float, float]:
        """Return the likeliest log scale at this shape, and its cost."""
        return _minimum(lambda log_scale: self(log_scale, log_shape), *self.span)


# Each family returns the logs of the density of log age, of survival and of failure, at the log of
# age over scale. They stay finite and sloped far out in the tails, where a search may stray.


def _exp(power: Floats) -> Floats:
    return np.exp(np.minimum(power, 50.0)) * (1 + np.maximum(power - 50.0, 0.0))


def _weibull(age: Floats, shape: float) -> tuple[Floats, Floats, Floats]:
    power = shape * age
    hazard = _exp(power)
    dead = np.where(power < -40, power, np.log(-np.expm1(-np.maximum(hazard, _TINY))))
    return math.log(shape) + power - hazard, -hazard, dead


def _lognormal(age: Floats, sigma: float) -> tuple[Floats, Floats, Floats]:
    z = age / sigma
    density = -(z**2) / 2 - math.log(sigma * math.sqrt(math.tau))
    return density, special.log_ndtr(-z), special.log_ndtr(z)


def _gamma(age: Floats, cv: float) -> tuple[Floats, Floats, Floats]:
    k = cv**-2
    log_x = age + math.log(k)
    x = _exp(log_x)
    density = k * log_x - x - math.lgamma(k)
    alive, dead = special.gammaincc(k, x), special.gammainc(k, x)
    return (
        density,
        np.where(alive > _TINY, np.log(np.maximum(alive, _TINY)), density - log_x),
        np.where(dead > _TINY, np.log(np.maximum(dead, _TINY)), density - math.log(k)),
    )


def _minimum(function: Callable[[float], float], low: float, high: float) -> tuple[float, float]:
    if low >= high:
        return low, function(low)
    found = optimize.minimize_scalar(
        function, bounds=(low, high), method="bounded", options={"xatol": 1e-7}
    )
    return float(found.x), float(found.fun)


def _interval(excess: Callable[[float], float], best: float, low: float, high: float) -> Interval:
    """Return where `excess` of a log value crosses 0 on either side of `best`, as plain values."""
    if low == high:
        return math.exp(low), math.exp(high)
    ends = []
    for limit, open_end in ((low, 0.0), (high, math.inf)):
        inside, step = best, math.copysign(0.25, open_end - 1)
        while (limit - inside) * step > 0:
            outside = min(inside + step, limit) if step > 0 else max(inside + step, limit)
            if excess(outside) > 0:
                crosses = excess(inside) < 0  # rounding can hide it among billions of units
                ends.append(
                    math.exp(
                        optimize.brentq(excess, inside, outside, xtol=1e-6) if crosses else inside
                    )
                )
                break
            inside, step = outside, 2 * step
        else:
            ends.append(open_end)
    return ends[0], ends[1]

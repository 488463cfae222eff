"""Estimates from a two-stage sample: layouts, and lives within each.

Lives of one layout are alike, so each interval rests on the layouts' means alone (cluster
sampling), with Student's t. Layouts lie along the first axis of every array.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from meshlife.analysis.gains import ROUNDING, UNSEEN
from meshlife.engines.montecarlo.tally import Moments, student
from meshlife.model.arrays import Floats
from meshlife.model.estimate import Z95, Estimate, Estimates


def mean_of(means: Floats, step: float | None = None) -> Estimate:
    """Return the mean of a figure of zero or more. One infinite layout makes it infinite.

    If all layouts agree, it allows for unseen ones a `step` away: by default, the figure's size.
    """
    if np.isinf(means).any():
        return Estimate.exact(math.inf)
    return Moments.of(means).estimates(step=step or float(means.max()) or 1.0).item(0)


def bounded_means(means: Floats, most: float = 1.0) -> Estimates:
    """Return the mean of each column, for a figure from 0 to `most`.

    The interval spans two of Wilson's. One has the effective sample size (Kish), and covers the
    error that was seen. The other has the count of layouts, and so allows for a few at either
    extreme, such as one whose sink has no neighbour, even if none was drawn.
    """
    count, shares = len(means), means / most
    share, variance = shares.mean(axis=0), shares.var(axis=0, ddof=1) / count
    margin_squared, of_one = student(count - 1) ** 2 * variance, share * (1 - share)
    effective = np.divide(margin_squared, of_one, out=np.zeros_like(share), where=of_one > 0)
    pulls = np.array([effective, np.full_like(share, Z95**2 / count)])  # z² over each size
    centres = (share + pulls / 2) / (1 + pulls)
    halves = np.sqrt(margin_squared + pulls**2 / 4) / (1 + pulls)
    low = np.clip((centres - halves).min(axis=0), 0, share)
    high = np.clip((centres + halves).max(axis=0), share, 1)
    stderr = np.where(variance > ROUNDING**2, np.sqrt(variance), halves.max(axis=0) / Z95)
    return Estimates.simulated(most * share, most * low, most * high, most * stderr)


def quantile_of(lives: Floats, share: float) -> Estimate:
    """Return the time by which `share` of all lives have ended.

    The interval holds the times at which that of the share which has ended includes `share`.
    """

    def ended(time: float) -> Estimate:
        return bounded_means((lives <= time).mean(axis=1, keepdims=True)).item(0)

    times = np.unique(np.append(lives, [0.0, math.inf]))
    last = times.size - 1
    low = float(times[bisect_left(times, share, hi=last, key=lambda time: ended(time).high)])
    high = float(times[bisect_left(times, share, hi=last, key=lambda time: ended(time).low)])
    value = float(np.quantile(lives, share, method="inverted_cdf"))
    stderr = (high - low) / (2 * Z95) if high < math.inf else math.inf
    return Estimate(value, low, high, "simulated", stderr)


def gain_of(differences: Floats, size: float, *, jumps: bool = False) -> Estimate:
    """Return the mean of paired differences, with the interval of the paired t-test.

    If all layouts agree, or the figure `jumps` between its extremes, the interval also allows for
    a difference of this `size` that no layout showed.
    """
    count, mean = differences.size, float(differences.mean())
    stderr = float(differences.std(ddof=1)) / math.sqrt(count)
    unseen = UNSEEN * size / count if jumps or stderr <= ROUNDING * max(size, abs(mean)) else 0.0
    half = math.hypot(student(count - 1) * stderr, unseen)
    return Estimate(mean, mean - half, mean + half, "simulated", math.hypot(stderr, unseen / Z95))


class Spread(NamedTuple):
    """The middle 95% of layouts, and the share of the variance that lies between them."""

    low: float
    high: float
    between_share: float | None


def spread_of(means: Floats, within: Floats, runs: int) -> Spread:
    """Return how a figure varies between layouts, by one-way analysis of variance.

    `within` is the variance of each layout's `runs` lives, and NaN if that is not known. Chance
    scatters the `means` more widely than the layouts differ, so each is shrunk by its part of that.
    """
    share = None
    if np.isfinite(within).all() and np.isfinite(means).all():
        mean, noise = means.mean(), within / runs
        between = max(float(means.var(ddof=1) - noise.mean()), 0.0)
        if (total := between + float(within.mean())) > (ROUNDING * mean) ** 2:
            share = between / total
            kept = np.divide(between, between + noise, out=np.ones(noise.size), where=noise > 0)
            means = means - (1 - np.sqrt(kept)) * (means - mean)
    low, high = np.quantile(means, [0.025, 0.975], method="inverted_cdf").tolist()
    return Spread(low, high, share)

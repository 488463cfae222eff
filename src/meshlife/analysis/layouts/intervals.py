"""Estimates from a two-stage sample: layouts, and lives within each.

Lives of one layout are alike, so each interval rests on the layouts' means alone (cluster
sampling), with Student's t. Layouts lie along the first axis of every array.
"""

from __future__ import annotations

import math

import numpy as np

from meshlife.analysis.gains import ROUNDING, UNSEEN
from meshlife.engines.montecarlo.tally import Moments, student
from meshlife.model.arrays import Floats
from meshlife.model.estimate import Z95, Estimate, Estimates


def mean_of(means: Floats) -> Estimate:
    """Return the mean of a figure of zero or more. One infinite layout makes it infinite."""
    if np.isinf(means).any():
        return Estimate.exact(math.inf)
    return Moments.of(means).estimates(step=float(means.max()) or 1.0).item(0)


def bounded_means(means: Floats, most: float = 1.0) -> Estimates:
    """Return the mean of each column, for a figure from 0 to `most`.

    This is Wilson's interval with the variance that was seen. So it allows for a few layouts at
    either extreme, such as one whose sink has no neighbour, even if none was drawn.
    """
    count, shares = len(means), means / most
    share, variance = shares.mean(axis=0), shares.var(axis=0, ddof=1) / count
    pull = Z95**2 / count
    centre = (share + pull / 2) / (1 + pull)
    half = np.sqrt(student(count - 1) ** 2 * variance + pull**2 / 4) / (1 + pull)
    low, high = np.clip(centre - half, 0, share), np.clip(centre + half, share, 1)
    stderr = np.where(variance > ROUNDING**2, np.sqrt(variance), half / Z95)
    return Estimates.simulated(most * share, most * low, most * high, most * stderr)


def quantile_of(lives: Floats, share: float) -> Estimate:
    """Return the time by which `share` of all lives have ended, with Woodruff's interval."""
    count, ordered = len(lives), np.sort(lives, axis=None)
    value = float(ordered[math.ceil(share * ordered.size) - 1])
    # Where many lives tie, those up to the value and those below it may differ in their spread.
    seen = [ended.mean(axis=1).var(ddof=1) / count for ended in (lives <= value, lives < value)]
    half = student(count - 1) * math.sqrt(max(*seen, share * (1 - share) / ordered.size))
    half = max(half, UNSEEN / count * min(share, 1 - share))
    first = math.floor((share - half) * ordered.size + 0.5)
    last = math.ceil((share + half) * ordered.size + 0.5)
    low = float(ordered[first - 1]) if first >= 1 else 0.0
    high = float(ordered[last - 1]) if last <= ordered.size else math.inf
    stderr = (high - low) / (2 * Z95) if high < math.inf else math.inf
    return Estimate(value, low, high, "simulated", stderr)


def gain_of(differences: Floats, size: float, *, jumps: bool = False) -> Estimate:
    """Return the mean of paired differences, with the interval of the paired t-test.

    If all layouts agree, or the figure `jumps` between its extremes, the interval also allows for
    a difference of this `size` that no layout showed.
    """
    count, mean = differences.size, float(differences.mean())
    stderr = float(differences.std(ddof=1)) / math.sqrt(count)
    unseen = UNSEEN * size / count if jumps or stderr <= ROUNDING * size else 0.0
    half = math.hypot(student(count - 1) * stderr, unseen)
    return Estimate(mean, mean - half, mean + half, "simulated", math.hypot(stderr, unseen / Z95))


def between_share(means: Floats, within: float, runs: int) -> float | None:
    """Return the share of the variance that lies between layouts: one-way analysis of variance.

    `within` is the mean variance of the `runs` lives of a layout, and NaN if that is not known.
    """
    if math.isnan(within) or np.isinf(means).any():
        return None
    between = max(float(means.var(ddof=1)) - within / runs, 0.0)
    if between + within <= (ROUNDING * float(means.mean())) ** 2:
        return None
    return between / (between + within)

"""A network's headline figures from a few lives: enough to see how they move with an input."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np

from meshlife.model.arrays import Floats

_MOST_KEPT_LIVES = 256
BATCHES = 16


def batch_means(figures: Floats) -> Floats:
    """Return the means of consecutive runs, which lie along the last axis. They show the noise."""
    batches = np.array_split(figures, min(BATCHES, figures.shape[-1]), axis=-1)
    return np.stack([batch.mean(axis=-1) for batch in batches], axis=-1)


@dataclass(frozen=True, kw_only=True, eq=False)
class Sketch:
    """Plain numbers without intervals. Times are in seconds, and NaN is a figure that it lacks."""

    fails: Floats  # at each time
    mttf: float = math.nan
    b10: float = math.nan
    median: float = math.nan
    lives: Floats = field(default_factory=lambda: np.zeros(0))  # evenly spaced quantiles
    outage: float = math.nan  # with visits, the share of the time in which it does not work
    first_flat: float = math.nan  # the first time by which some cell has a 10% chance of being flat
    exact_fails: bool = False
    batch_works: Floats  # times x batches
    batch_lives: Floats = field(default_factory=lambda: np.zeros(0))
    batch_outages: Floats = field(default_factory=lambda: np.zeros(0))  # only one, if it is exact
    delivery: Floats = field(default_factory=lambda: np.zeros(0))  # at each time, if it was asked
    batch_delivery: Floats = field(default_factory=lambda: np.zeros((0, 0)))  # times x batches
    outlays: Floats = field(default_factory=lambda: np.zeros(0))  # of a budget, if it was asked
    mean_outlays: Floats = field(default_factory=lambda: np.zeros(0))

    @classmethod
    def of(cls, lives: Floats, works: Floats) -> Sketch:
        """Return the figures of these lives. `works` is 1 or 0, as times x lives."""
        count = min(lives.size, _MOST_KEPT_LIVES)
        shares = [0.1, 0.5, *(np.arange(count) + 0.5) / count]
        b10, median, *kept = np.quantile(lives, shares, method="inverted_cdf").tolist()
        return cls(
            fails=1 - works.mean(axis=1),
            mttf=float(lives.mean()),
            b10=b10,
            median=median,
            lives=np.array(kept),
            batch_works=batch_means(works),
            batch_lives=batch_means(lives),
        )

    def with_delivery(self, shares: Floats) -> Sketch:
        """Return it with the share of reports that arrive, which is given as times x runs."""
        return replace(self, delivery=shares.mean(axis=1), batch_delivery=batch_means(shares))

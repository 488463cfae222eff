"""A network's headline figures from a few lives: enough to see how they move with an input."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from meshlife.model.arrays import Floats

_MOST_KEPT_LIVES = 256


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

    @classmethod
    def of(cls, lives: Floats, fails: Floats) -> Sketch:
        """Return the figures of these lives."""
        count = min(lives.size, _MOST_KEPT_LIVES)
        shares = [0.1, 0.5, *(np.arange(count) + 0.5) / count]
        b10, median, *kept = np.quantile(lives, shares, method="inverted_cdf").tolist()
        mttf = float(lives.mean())
        return cls(fails=fails, mttf=mttf, b10=b10, median=median, lives=np.array(kept))

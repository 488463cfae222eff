"""Quantiles by order statistics, of many columns of samples at once."""

from __future__ import annotations

import numpy as np

from meshlife.model.arrays import Floats
from meshlife.model.estimate import Z95, Estimates


def ranked_quantiles(ordered: Floats, share: float) -> Estimates:
    """Return the time by which `share` of each sorted column has passed. NaN comes last, unused.

    The 95% interval lies between two order statistics, and reaches 0 or infinity past the sample.
    """
    sizes = np.count_nonzero(~np.isnan(ordered), axis=0)
    middle = np.round(share * sizes, 9)
    half = Z95 * np.sqrt(middle * (1 - share))

    def ranked(rank: Floats) -> Floats:
        rows = np.clip(rank, 1, np.maximum(sizes, 1)).astype(int) - 1
        values = np.where(rank > sizes, np.inf, ordered[rows, np.arange(sizes.size)])
        return np.where(sizes > 0, np.where(rank < 1, 0.0, values), np.nan)

    low, high = ranked(np.floor(middle - half + 0.5)), ranked(np.ceil(middle + half + 0.5))
    with np.errstate(invalid="ignore"):
        return Estimates.simulated(ranked(np.ceil(middle)), low, high, (high - low) / (2 * Z95))

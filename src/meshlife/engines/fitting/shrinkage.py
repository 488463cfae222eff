"""Regression to the mean: how much of the differences between nodes will not last."""

from __future__ import annotations

import numpy as np

from meshlife.model.arrays import Floats

_LEAST_NODES = 3
_WILD = 3.0  # standard deviations of the others' changes: one node shall not move all the rest


def passing_share(whole: Floats, first: Floats, second: Floats) -> float:
    """Return the share of the variance between nodes that is chance: 1 - split-half reliability.

    Each node has a mean over its `whole` record, and over its `first` and `second` half (NaN if it
    is too short). The whole's error has a quarter of the variance of the halves' difference. Under
    normal errors, the best forecast moves each node by this share of the way to the centre.

    Examples
    --------
    >>> whole, change = np.array([-1.0, -1, 1, 1]), np.array([-1.0, 1, -1, 1])
    >>> passing_share(whole, whole - change / 2, whole + change / 2)
    0.25
    """
    change = second - first
    change = change[~np.isnan(change)]
    if change.size < _LEAST_NODES or not np.ptp(whole):
        return 0.0
    squares = np.sort((change - np.median(change)) ** 2)  # what all share sets none apart
    squares[-1] = min(squares[-1], _WILD**2 * squares[:-1].mean())
    return min(float(squares.mean() / 4 / whole.var()), 1.0)

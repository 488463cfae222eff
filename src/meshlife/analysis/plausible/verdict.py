"""In how many members of an ensemble one design beats another, and by how much."""

from __future__ import annotations

import numpy as np

from meshlife.analysis.plausible.members import plausible
from meshlife.model.arrays import Floats
from meshlife.results.verdict import Verdict

_ROUNDING = 1e-12  # of a figure: the same sum in another order differs by less


def verdict(first: Floats, second: Floats, noise: Floats | float = 0.0) -> Verdict:
    """Return how `second` fares against `first`: a figure of each member, of which more is better.

    A difference of no more than `noise`, the margin of its sampling error, is a tie.

    >>> found = verdict(np.array([1.0, 2, 3, 4]), np.array([2.0, 4, 3.1, 3]), noise=0.2)
    >>> found.better, found.worse, found.gain.low, found.gain.high
    (0.5, 0.25, -1.0, 2.0)
    """
    outcomes = signs(first, second, noise)
    return Verdict(
        better=float(np.mean(outcomes > 0)),
        worse=float(np.mean(outcomes < 0)),
        gain=plausible(gains(first, second)),
    )


def signs(first: Floats, second: Floats, noise: Floats | float = 0.0) -> Floats:
    """Return for each member 1 if `second` is better, -1 if it is worse, and 0 for a tie."""
    gain = gains(first, second)
    margin = noise + _ROUNDING * np.minimum(np.abs(first), np.abs(second))
    return np.where((np.abs(gain) > margin) | np.isinf(gain), np.sign(gain), 0.0)


def gains(first: Floats, second: Floats) -> Floats:
    """Return `second` less `first`. Two endless lives are equal."""
    return np.subtract(second, first, out=np.zeros(first.shape), where=first != second)

"""The sample size: how many replications a simulated mean needs."""

from __future__ import annotations

import math
from statistics import NormalDist

from meshlife.model.errors import InputError, LimitError


def normal_quantile(confidence: float) -> float:
    """Return the half-width, in standard errors, of a two-sided normal interval.

    >>> round(normal_quantile(0.99), 4)
    2.5758
    """
    if not 0 < confidence < 1:
        raise InputError(
            f"no sample gives a confidence of {confidence:.0%}",
            "Give a confidence between 0 and 100%, such as 99%.",
        )
    return -NormalDist().inv_cdf((1 - confidence) / 2)


def replications(variance: float, epsilon: float, confidence: float) -> int:
    """Return the fewest replications whose mean errs by at most `epsilon`, with this confidence.

    `variance` is that of one replication, from a pilot run, in the square of `epsilon`'s unit.
    The mean is taken to be normal, which needs a few hundred replications or more.

    References
    ----------
    Jäggle, Neidig, Grosch and Dressler, equation 15: M = ⌈s² (z / ε)²⌉.

    Examples
    --------
    >>> replications(0.145, 0.003, 0.99)
    106896
    """
    if not epsilon > 0:
        raise InputError("no sample gives an error of zero", "Give a precision above zero.")
    root = math.sqrt(variance) * normal_quantile(confidence) / epsilon
    if not root < 1e150:
        raise LimitError("that precision needs too many replications", "Allow a larger error.")
    return max(1, math.ceil(root**2))

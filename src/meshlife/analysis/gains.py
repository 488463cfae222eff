"""The difference of two figures, with its interval: from paired runs, or from two estimates."""

from __future__ import annotations

import math

from meshlife.model.arrays import Floats
from meshlife.model.estimate import Z95, Estimate

ROUNDING = 1e-12  # of a figure: the same sum in another order differs by less
UNSEEN = 3.0  # what no run of n showed has a chance under 3/n, with 95% confidence


def paired_gain(
    mean: float, stderr: float, *, runs: int, step: float, unpaired: Estimate | None
) -> Estimate:
    """Return a gain from the mean of its paired differences over `runs` replications.

    The interval allows for a difference of size `step` that no run happened to show. The `unpaired`
    difference wins if an exact or a rare-event method has done far better on each side.
    """
    paired = Estimate.from_mean(mean, math.hypot(stderr, UNSEEN / Z95 * step / runs))
    if unpaired is None:
        return paired
    much_better = unpaired.high - unpaired.low < (paired.high - paired.low) / 2
    return unpaired if unpaired.method == "exact" or much_better else paired


def difference(first: Estimate, second: Estimate) -> Estimate:
    """Return `first` less `second`, as if they had been found independently."""
    value = first.value - second.value
    below = first.value - first.low, second.high - second.value
    above = first.high - first.value, second.value - second.low
    methods = {first.method, second.method}
    if methods == {"exact"} and math.isclose(first.value, second.value, rel_tol=ROUNDING):
        value = 0.0
    if methods == {"exact"} or "bound" in methods:  # errors that are no chance add up in full
        low, high = value - sum(below), value + sum(above)
    else:
        low, high = value - math.hypot(*below), value + math.hypot(*above)
    if "simulated" in methods:
        stderr = math.hypot(first.stderr or 0.0, second.stderr or 0.0)
        return Estimate(value, low, high, "simulated", stderr)
    return Estimate(value, low, high, "bound" if "bound" in methods else "exact")


def share_gain(differences: Floats, sensing: int, unpaired: Estimate | None = None) -> Estimate:
    """Return a gain in the share of reports that arrive, from its difference in each run.

    A difference that no run showed is taken to be the largest that one did, or one node's reports.
    """
    runs, step = differences.size, max(float(abs(differences).max()), 1 / max(sensing, 1))
    stderr = float(differences.std(ddof=1)) / math.sqrt(runs)
    return paired_gain(float(differences.mean()), stderr, runs=runs, step=step, unpaired=unpaired)

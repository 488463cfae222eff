"""A figure from the few runs of one member, corrected for the luck of those runs."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from meshlife.analysis.gains import ROUNDING
from meshlife.model.arrays import Floats
from meshlife.model.estimate import Z95, Estimate


@dataclass(frozen=True, eq=False)
class Reading:
    """A figure, and independent `parts` whose spread gives its error: runs, or batches of them.

    `unseen` is how far off it may be if all parts agree. An exact figure has no parts.
    """

    value: float
    parts: Floats | None = None
    unseen: float = 0.0

    @property
    def is_zero(self) -> bool:
        """Whether the figure is 0, but for rounding."""
        return abs(self.value) <= ROUNDING

    def less(self, other: Reading) -> Reading:
        """Return the paired difference. Designs share their random numbers, so luck cancels.

        >>> Reading(0.1 + 0.2).less(Reading(0.3)).value
        0.0
        """
        [value] = _less(np.array([self.value]), np.array([other.value])).tolist()
        if other.parts is None:
            return Reading(value, self.parts, self.unseen)
        if self.parts is None:
            return Reading(value, -other.parts, other.unseen)
        return Reading(value, _less(self.parts, other.parts), max(self.unseen, other.unseen))

    def estimate(self, stated: Reading, precise: Estimate) -> Estimate:
        """Return the figure, with the stated network as a control variate.

        `stated` is that network's figure in the same runs, and `precise` that from all its runs.
        Where an input only scales the figure, the few runs then add no error at all.
        """
        if self.parts is None or not np.isfinite(self.parts).all():
            return Estimate.exact(self.value)
        if np.ptp(self.parts) == 0:
            return Estimate.from_mean(self.value, self.unseen / Z95)
        control, error = stated.parts, (precise.high - precise.low) / (2 * Z95)
        if control is None or not np.isfinite(control).all() or not error < _stderr(control):
            return Estimate.from_mean(self.value, _stderr(self.parts))
        slope = float(np.cov(self.parts, control)[0, 1] / control.var(ddof=1))
        stderr = math.hypot(_stderr(self.parts - slope * control), slope * error)
        return Estimate.from_mean(self.value + slope * (precise.value - stated.value), stderr)


def _less(first: Floats, second: Floats) -> Floats:
    """Return `first` less `second`. Two endless lives are equal, and so are two roundings."""
    differ = ~np.isclose(first, second, rtol=ROUNDING, atol=ROUNDING)
    return np.subtract(first, second, out=np.zeros(first.shape), where=differ)


def _stderr(parts: Floats) -> float:
    """Return the standard error of their mean, widened by Student's t since they may be few."""
    from scipy.special import stdtrit

    widening = float(stdtrit(parts.size - 1, 0.975)) / Z95
    return widening * float(parts.std(ddof=1)) / math.sqrt(parts.size)

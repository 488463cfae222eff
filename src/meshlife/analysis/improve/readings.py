"""A goal's figure from the few runs of one member, corrected for the luck of those runs."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from meshlife.analysis.improve.scoring import life_figure
from meshlife.analysis.plausible.verdict import gains
from meshlife.model.arrays import Floats
from meshlife.model.estimate import Z95, Estimate
from meshlife.results.plan import Goal

_BATCHES = 16  # of the runs, for the error of a decile
_UNSEEN = 3  # what no run of n showed has a chance under 3/n, with 95% confidence


@dataclass(frozen=True, eq=False)
class Reading:
    """A figure, and independent `parts` whose spread gives its error: runs, or batches of them.

    `unseen` is how far off it may be if all parts agree. An exact figure has no parts.
    """

    value: float
    parts: Floats | None = None
    unseen: float = 0.0

    @classmethod
    def of(cls, goal: Goal, samples: Floats) -> Reading:
        """Return the goal's figure from its value in each run."""
        value = life_figure(goal.figure, samples) if goal.is_life else float(samples.mean())
        if goal.figure == "b10":
            batches = np.array_split(samples, min(_BATCHES, samples.size))
            return cls(value, np.array([life_figure("b10", batch) for batch in batches]))
        return cls(value, samples, _UNSEEN / samples.size if goal.figure == "works" else 0.0)

    def less(self, other: Reading) -> Reading:
        """Return the paired difference."""
        [value] = gains(np.array([other.value]), np.array([self.value])).tolist()
        if other.parts is None:
            return Reading(value, self.parts, self.unseen)
        if self.parts is None:
            return Reading(value, -other.parts, other.unseen)
        return Reading(value, gains(other.parts, self.parts), max(self.unseen, other.unseen))

    def estimate(self, stated: Reading, precise: Estimate) -> Estimate:
        """Return the figure, with the stated network as a control variate.

        `stated` is that network's figure in the same runs, and `precise` the plan's own. Where an
        input only scales the figure, the few runs then add no error at all.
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


def _stderr(parts: Floats) -> float:
    return float(parts.std(ddof=1)) / math.sqrt(parts.size)

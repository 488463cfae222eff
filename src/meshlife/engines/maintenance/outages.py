"""Right-censored times to a first event, from replications that are followed only so far."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from meshlife.engines.montecarlo.tally import Moments, TimeHistogram
from meshlife.model.arrays import Floats
from meshlife.model.estimate import Z95, Estimate

_FEW = 3  # late events; fewer give a lower bound alone
_MINOR_SHARE = 0.05


@dataclass(frozen=True, eq=False)
class Followed:
    """Times that are infinite if they come after `until`.

    Past that, events are taken to go on at the rate seen in the later half of the time followed.
    If the rate has not `settled` by then, and many are left, only lower bounds are given.
    """

    until: float
    settled: bool
    times: TimeHistogram
    capped: Moments  # of the times, each cut off at `until`
    late_events: int
    late_time: float

    @classmethod
    def of(
        cls, times: Floats, until: float, *, settled: bool, late_from: float | None = None
    ) -> Followed:
        """Return the tally of one time for each replication. `late_from` replaces the middle."""
        middle = until / 2 if late_from is None else late_from
        times = np.where(times <= until, times, np.inf)
        capped = np.minimum(times, until)
        late = int(np.count_nonzero((times > middle) & (times <= until)))
        exposure = float(np.maximum(capped - middle, 0.0).sum())
        return cls(until, settled, TimeHistogram.of(times), Moments.of(capped), late, exposure)

    def __add__(self, other: Followed) -> Followed:
        late = self.late_events + other.late_events, self.late_time + other.late_time
        sums = self.times + other.times, self.capped + other.capped
        return Followed(self.until, self.settled, *sums, *late)

    @property
    def open_share(self) -> float:
        """The share of replications in which the event had not come."""
        return self.times.endless / self.times.runs

    @property
    def goes_on(self) -> bool:
        """Whether the late rate is carried on past `until`."""
        return self.settled or self.open_share < _MINOR_SHARE

    def _waits(self) -> tuple[float, float, float]:
        """Return the mean further wait between its 95% limits, from a Poisson count."""
        from scipy.special import gammaincinv

        if not self.goes_on:
            return 0.0, 0.0, math.inf
        count = self.late_events
        low = self.late_time / gammaincinv(count + 1, 0.975)
        if count < _FEW:
            return low, low, math.inf
        return low, self.late_time / count, self.late_time / gammaincinv(count, 0.025)

    def _beyond(self, seen: Estimate, weight: float, weight_error: float) -> Estimate:
        """Return `seen` and `weight` further waits. With no upper limit, the value is the lower."""
        least, wait, most = self._waits()
        value = seen.value + weight * wait
        if math.isinf(most):
            low = seen.low + max(weight - weight_error, 0.0) * least
            return Estimate(low, low, math.inf, "simulated", math.inf)
        below = seen.value - seen.low + weight_error * wait + weight * (wait - least)
        above = seen.high - seen.value + weight_error * wait + weight * (most - wait)
        low = max(value - below, seen.low)
        return Estimate(value, low, value + above, "simulated", (below + above) / (2 * Z95))

    def only(self) -> Estimate:
        """Return the time of replications that are sure to agree, or that it is past `until`."""
        if self.times.endless:
            return Estimate(self.until, self.until, math.inf, "bound")
        return Estimate.exact(self.times.span[1])

    def mean(self) -> Estimate:
        """Return the mean time."""
        if not self.times.endless:
            return self.times.mean()
        share = self.open_share
        error = Z95 * math.sqrt(share * (1 - share) / self.times.runs)
        return self._beyond(self.capped.estimates(step=self.until).item(0), share, error)

    def quantile(self, share: float) -> Estimate:
        """Return the time by which the event has come in `share` of the replications."""
        seen, left = self.times.quantile(share), self.open_share
        if not seen.unbounded:
            return seen
        start = Estimate(self.until, min(seen.low, self.until), self.until, "simulated")
        error = Z95 * math.sqrt((1 - left) / left / self.times.runs)
        return self._beyond(start, math.log(left / (1 - share)), error)


def at_least(life: Estimate) -> Estimate:
    """Return a ceiling that was not followed for as long as the life below it."""
    if life.unbounded:
        return life
    if life.method != "simulated":
        return Estimate(life.value, life.low, math.inf, "bound")
    return Estimate(life.value, life.low, math.inf, "simulated", math.inf)

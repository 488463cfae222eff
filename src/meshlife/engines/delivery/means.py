"""The share of reports that arrive at some times, as a mean over replications."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from meshlife.engines.delivery.carrier import Carrier, States
from meshlife.engines.montecarlo.budget import BLOCK_WORK
from meshlife.engines.montecarlo.runner import block_size
from meshlife.engines.montecarlo.tally import Moments
from meshlife.model.arrays import Bools, Floats
from meshlife.model.estimate import Estimates

#: From times, runs, seed and the first replication to the states at each time.
StatesAt = Callable[[Sequence[float], int, int, int], list[States]]

_MOST_BLOCK_RUNS = 4096
_ROUNDING = 1e-12
#: So many runs must agree to show that no tie between routes matters.
AGREEING_RUNS = 32


class Delivery(NamedTuple):
    """The share of reports that arrive. Those of a dead node, or one without a route, are lost."""

    share: Estimates  # of all reports, at each time
    arrives: Estimates  # nodes x times
    runs: int
    lost_on_route: Floats  # at each time, the share that is lost although its node has a route


def block_runs(work: float) -> int:
    """Return the replications in a block, a power of two, for this work in each."""
    return block_size(BLOCK_WORK / work, 2, _MOST_BLOCK_RUNS)


@dataclass(frozen=True, eq=False)
class LossJob:
    """Tallies the share that is lost at each time: by each node, by all, and on a route."""

    states_at: StatesAt
    carrier: Carrier
    weights: Floats  # each node's share of all reports
    times: tuple[float, ...]
    seed: int
    state_work: float  # of one replication's states

    @property
    def run_work(self) -> float:
        """The counted work of one replication."""
        return self.state_work + len(self.times) * (self.carrier.work + 10.0 * self.weights.size)

    @property
    def block_runs(self) -> int:
        """The replications in a block."""
        return block_runs(self.run_work)

    def tally(self, first: int, runs: int) -> Moments:
        """Return the moments of one block."""
        at_times = self.states_at(self.times, runs, self.seed, first)
        lost = np.maximum(1 - np.array([self.carrier.arrivals(one) for one in at_times]), 0.0)
        of_all = (lost * self.weights).sum(axis=2, keepdims=True)
        on_route = (np.where(lost < 1, lost, 0.0) * self.weights).sum(axis=2, keepdims=True)
        return Moments.of(np.concatenate([lost, of_all, on_route], axis=2).transpose(2, 0, 1))


def delivery_from(lost: Moments, certain: Bools) -> Delivery:
    """Return the figures of a `LossJob`. At `certain` times, what never varied is exact."""
    found = lost.estimates(most=1.0)
    shares = Estimates.simulated(1 - found.value, 1 - found.high, 1 - found.low, found.stderr)
    settled = certain & (lost.spread <= lost.runs * _ROUNDING**2) & (lost.runs >= AGREEING_RUNS)
    shares = shares.put(settled, Estimates.exact(shares.value[settled].round(14)))
    return Delivery(shares[-2], shares[:-2], lost.runs, found.value[-1])

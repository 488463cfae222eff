"""Delivery as a goal: the share of reports that arrive, if need be with the worst sinks lost."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from meshlife.analysis.delivery import loss_job, report_weights
from meshlife.analysis.gains import ROUNDING
from meshlife.analysis.shortfall import contract_of
from meshlife.analysis.simulators.base import Simulator
from meshlife.engines.delivery.carrier import States
from meshlife.engines.montecarlo.tally import Moments
from meshlife.model.arrays import Floats
from meshlife.model.errors import LimitError
from meshlife.model.estimate import Estimate
from meshlife.model.network import SINK
from meshlife.results.plan import Goal

MOST_LOSSES = 500  # sets of sinks that are tried as lost
_CLOSE_LOSSES = 3  # that look worst in a pilot, and get all runs
_PILOT_SHARE, _LEAST_RUNS = 8, 8
_TIE_RUNS = 64  # where only ties between routes are left to chance

Lost = tuple[int, ...]  # nodes of the problem


class Delivered(NamedTuple):
    """What arrives with the worst sinks `lost`."""

    samples: Floats  # the share of all reports, in each run
    arrives: Floats  # each node's share
    lost: Lost
    typical: float  # the share of all reports, as a mean over all losses and none
    exact: bool
    work: float

    @property
    def estimate(self) -> Estimate:
        """The share of all reports, with its interval."""
        if self.exact:
            return Estimate.exact(round(float(self.samples[0]), 14))
        missed = np.maximum(1 - self.samples, 0.0)
        lost = Moments.of(missed[None]).estimates(most=1.0).item(0)
        return Estimate(1 - lost.value, 1 - lost.high, 1 - lost.low, "simulated", lost.stderr)


def delivered(simulator: Simulator, goal: Goal, runs: int, seed: int) -> Delivered:
    """Return the delivery at the goal's time, without the `goal.spare` sinks that are missed most.

    Of many possible losses, a pilot picks the few that are tried on all runs.
    """
    job = loss_job(simulator, [goal.time_s], seed)
    certain = bool(simulator.certain_at([goal.time_s])[0]) and job.carrier.is_exact
    drawn = min(runs, _TIE_RUNS) if certain else runs
    close, states, typical = losses(simulator, goal.spare), 0, math.nan
    if goal.spare:
        pilot = min(drawn, max(drawn // _PILOT_SHARE, _LEAST_RUNS))
        rough = _arrivals(simulator, goal.time_s, [*close, ()], pilot, seed)[0].mean(axis=1)
        close = [close[place] for place in np.argsort(rough[:-1], kind="stable")[:_CLOSE_LOSSES]]
        states, typical = pilot * rough.size, float(rough.mean())
    samples, arrives = _arrivals(simulator, goal.time_s, close, drawn, seed)
    exact = certain and bool(np.ptp(samples, axis=1).max() <= ROUNDING)
    if drawn < runs and not exact:
        samples, arrives = _arrivals(simulator, goal.time_s, close, runs, seed)
    worst, states = int(samples.mean(axis=1).argmin()), states + samples.size
    return Delivered(
        samples=np.resize(samples[worst], runs),
        arrives=arrives[worst],
        lost=close[worst],
        typical=typical if goal.spare else float(samples.mean()),
        exact=exact,
        work=states * job.run_work,
    )


def losses(simulator: Simulator, spare: int) -> list[Lost]:
    """Return every set of so many working sinks, or all of them if they are fewer."""
    problem = simulator.problem
    sinks = np.flatnonzero((problem.roles == SINK) & (problem.nodes.up > 0)).tolist()
    if (count := math.comb(len(sinks), spare)) > MOST_LOSSES:
        raise LimitError(
            f"there are {count:,} ways to lose {spare} of {len(sinks):,} sinks, and at most "
            f"{MOST_LOSSES} are tried",
            "Ask for a smaller --spare, or plan one part of the network at a time.",
        )
    return list(itertools.combinations(sinks, min(spare, len(sinks))))


def affordable_runs(simulator: Simulator, goal: Goal, work: float, most: int) -> int:
    """Return the runs of `delivered` that take about this work."""
    cases = _CLOSE_LOSSES + len(losses(simulator, goal.spare)) / _PILOT_SHARE if goal.spare else 1
    run_work = cases * loss_job(simulator, [goal.time_s], 0).run_work
    return int(np.clip(work / run_work, 2 * _LEAST_RUNS, most))


def node_shares(
    simulator: Simulator, time: float, lost: Sequence[Lost], runs: int, seed: int
) -> Floats:
    """Return each node's share that arrives, as losses x nodes."""
    return _arrivals(simulator, time, lost, runs, seed)[1]


def served_shares(simulator: Simulator, time: float, runs: int, seed: int) -> Floats:
    """Return how often each node delivers as well as `[require] delivery` asks."""
    served = map(contract_of(simulator).served, _blocks(simulator, time, runs, seed))
    return np.concatenate([*served]).mean(axis=0)


def lost_on_the_way(simulator: Simulator, runs: int, seed: int) -> float:
    """Return the share of all reports that have a route at the start, and still do not arrive."""
    assert simulator.carrier is not None
    weights = report_weights(simulator.network, simulator.problem)
    arrivals = map(simulator.carrier.arrivals, _blocks(simulator, 0.0, runs, seed))
    return sum(float(((one > 0) - one).sum(axis=0) @ weights) for one in arrivals) / runs


def shares_alive(simulator: Simulator, time: float, runs: int, seed: int) -> Floats:
    """Return, in each run, the share of all reports that come from working nodes."""
    weights = report_weights(simulator.network, simulator.problem)
    return np.concatenate([one.nodes @ weights for one in _blocks(simulator, time, runs, seed)])


def _blocks(simulator: Simulator, time: float, runs: int, seed: int) -> Iterator[States]:
    size = loss_job(simulator, [time], seed).block_runs
    for first in range(0, runs, size):
        yield from simulator.states([time], min(size, runs - first), seed, first)


def _arrivals(
    simulator: Simulator, time: float, cases: Sequence[Lost], runs: int, seed: int
) -> tuple[Floats, Floats]:
    """Return the share of all reports as losses x runs, and each node's as losses x nodes."""
    assert simulator.carrier is not None
    weights = report_weights(simulator.network, simulator.problem)
    samples, totals = np.empty((len(cases), runs)), np.zeros((len(cases), weights.size))
    for states in _blocks(simulator, time, runs, seed):
        for case, lost in enumerate(cases):
            dead = states.dead.copy()
            dead[:, list(lost)] = 0.0
            arrivals = simulator.carrier.arrivals(replace(states, dead=dead))
            samples[case, states.numbers] = arrivals @ weights
            totals[case] += arrivals.sum(axis=0)
    return samples, totals / runs

"""Designs side by side: their figures, and gains over the first on common random numbers."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, cast

import numpy as np

from meshlife.analysis.gains import difference, paired_gain
from meshlife.analysis.paired_delivery import delivery_gains, delivery_of
from meshlife.analysis.paired_rounds import GAINED, on_equal_runs, rounds_gain
from meshlife.analysis.simulators.base import Evaluation, Method, Simulator
from meshlife.engines.montecarlo.budget import BLOCK_WORK
from meshlife.engines.montecarlo.effort import RUNS_AFTER_STOP, Effort
from meshlife.engines.montecarlo.runner import block_size, run
from meshlife.engines.montecarlo.tally import Moments, Summable
from meshlife.model.arrays import Floats
from meshlife.model.estimate import Estimate
from meshlife.model.solar import is_solar
from meshlife.results.designs import Design, DesignDelivery, Gain, MaintainedDesign, SolarDesign
from meshlife.results.facts import NetworkFacts

if TYPE_CHECKING:
    from meshlife.analysis.simulators.rounds import RoundsSimulator
    from meshlife.analysis.simulators.solar import SolarSimulator

_BLOCK_WORK = 4 * BLOCK_WORK  # of each design
_LEAST_BLOCK_RUNS, _MOST_BLOCK_RUNS = 64, 8192  # fewer would leave the sampler's lanes empty


def evaluate_all(
    simulators: Sequence[Simulator], times: Sequence[float], effort: Effort, method: Method
) -> list[Evaluation]:
    """Return each design's figures. If anything ages, none has fewer runs than the first.

    The exception is a design that can afford only so many, which decides for itself.
    """
    found = [simulators[0].evaluate(times, effort, method=method)]
    for simulator in simulators[1:]:
        if effort.stop.is_set() or simulator.affordable_runs(times, effort) is None:
            found.append(evaluate_beside(found[0], simulator, times, effort, method))
        else:
            found.append(simulator.evaluate(times, effort, method=method))
    if all(one.rounds for one in found):
        return on_equal_runs(simulators, found, times, effort, method)
    return found


def evaluate_beside(
    first: Evaluation, simulator: Simulator, times: Sequence[float], effort: Effort, method: Method
) -> Evaluation:
    """Return the figures from as many lives as `first` took, or more if the precision needs it."""
    if effort.stop.is_set():
        few = effort.wrapping_up().cut_to(simulator.observe_work(times))
        return simulator.evaluate(times, few, method="simulate")
    if effort.runs is None and simulator.ages and 0 < first.sampled.mttf.value < math.inf:
        runs = first.sampled.runs
        runs = min(runs, simulator.affordable_runs(times, effort) or runs)
        found = simulator.evaluate(times, replace(effort, runs=runs), method=method)
        if found.sampled.converged or found.interrupted or found.mttf.method == "exact":
            return found
    return simulator.evaluate(times, effort, method=method)


def side_by_side(
    names: Sequence[str],
    simulators: Sequence[Simulator],
    found: Sequence[Evaluation],
    times: Sequence[float],
    effort: Effort,
    delivered: Sequence[DesignDelivery | None] = (),
) -> tuple[Design, ...]:
    """Return the designs, each but the first with its gain over the first.

    What each has `delivered` is found as in an assessment, unless it is given.
    """
    delivered = delivered or [delivery_of(one, times, effort) for one in simulators]
    more_delivered = delivery_gains(simulators, delivered, times, effort)
    runs = min(one.sampled.runs for one in [*filter(_took_its_runs, found)] or found)
    for simulator in simulators:
        effort = simulator.on_threads(effort)
    if effort.stop.is_set():
        effort = effort.wrapping_up()
        runs = min(runs, RUNS_AFTER_STOP)
    ages = any(simulator.ages for simulator in simulators)
    job = _Differences(tuple(simulators), tuple(times) if ages else (0.0,), effort.seed)
    try:
        sums = run(job, replace(effort, runs=runs).cut_to(job.run_work)).tally
    except KeyboardInterrupt:
        sums = run(job, effort.wrapping_up().cut_to(job.run_work)).tally
    unseen = max(map(_unseen_outage, simulators))
    gains = [
        replace(_gain(found[0], other, sums.moments, row, unseen), delivery=more_delivered[row])
        for row, other in enumerate(found[1:])
    ]
    for row, other in enumerate(found[1:]):
        if found[0].rounds and other.rounds:
            base, own = (np.hstack(sums.in_rounds[place]) for place in (0, row + 1))
            pair = simulators[0], simulators[row + 1]
            gains[row] = replace(gains[row], rounds=rounds_gain(base, own, pair))
    return tuple(map(design_of, names, simulators, found, [None, *gains], delivered))


def _took_its_runs(found: Evaluation) -> bool:
    """A design with solar nodes or rounds that leaves nothing to chance took next to none."""
    if found.sun is not None:
        return found.sun.availability.method != "exact"
    return not (found.rounds and found.deterministic)


def design_of(
    name: str,
    simulator: Simulator,
    found: Evaluation,
    gain: Gain | None = None,
    delivery: DesignDelivery | None = None,
) -> Design:
    """Return one design's figures."""
    design = Design(
        name=name,
        network=NetworkFacts.of(simulator.network),
        requirement=simulator.network.requirement.to_dict(),
        works=found.works.to_tuple(),
        fails=found.fails.to_tuple(),
        cut_off=found.cut_off.to_tuple(),
        mttf_s=found.mttf,
        b10_s=found.b10,
        median_s=found.median,
        first_cut_off_s=found.sampled.first_cut_off,
        gain=gain,
        delivery=delivery,
        rounds=found.rounds,
    )
    if found.sun is not None:
        return SolarDesign(**vars(design), sun=found.sun)
    if found.maintenance is None:
        return design
    return MaintainedDesign(**vars(design), maintenance=found.maintenance)


@dataclass(frozen=True, eq=False)
class _Sums(Summable):
    moments: Moments  # per design after the first: `_over_a_life`, then `works` and `cut_off`
    in_rounds: tuple[list[Floats], ...]  # per design, any blocks of GAINED x lives


@dataclass(frozen=True)
class _Differences:
    """The job of following the same replications in every design."""

    simulators: tuple[Simulator, ...]
    times: tuple[float, ...]
    seed: int

    @property
    def block_runs(self) -> int:
        if solar := [one for one in self.simulators if is_solar(one.network)]:
            return solar[0].pilot_runs
        least = 2 if any(one.simulates_routes for one in self.simulators) else _LEAST_BLOCK_RUNS
        fitting = _BLOCK_WORK * len(self.simulators) / self.run_work
        return block_size(fitting, least, _MOST_BLOCK_RUNS)

    @property
    def run_work(self) -> float:
        return sum(one.life_work + one.outcomes_work(self.times) for one in self.simulators)

    def tally(self, first: int, runs: int) -> _Sums:
        figures, in_rounds = zip(
            *(self._follow(one, first, runs) for one in self.simulators), strict=True
        )
        stacked = np.array(figures, float)
        return _Sums(Moments.of(stacked[1:] - stacked[0]), in_rounds)

    def _follow(self, simulator: Simulator, first: int, runs: int) -> tuple[Floats, list[Floats]]:
        """Return one design's part of `_Sums`. A life in rounds is played once for all of it."""
        if simulator.network.in_rounds:
            seen = cast("RoundsSimulator", simulator).observe(self.times, runs, self.seed, first)
            gained = np.array([seen[name] for name in GAINED])
            return np.vstack([_ended(seen["life_s"]), seen["works"], seen["cut_off"]]), [gained]
        whole = _over_a_life(simulator, runs, self.seed, first)
        states = simulator.outcomes_at(self.times, runs, self.seed, first)
        return np.array([whole, *(s.works for s in states), *(s.cut_off for s in states)]), []


def _over_a_life(simulator: Simulator, runs: int, seed: int, first: int) -> Floats:
    """Return each life's length or, with solar nodes, the share of it in which it works."""
    if is_solar(simulator.network):
        return 1 - cast("SolarSimulator", simulator).outages(runs, seed, first)
    return _ended(simulator.lives(runs, seed, first))


def _ended(lives: Floats) -> Floats:
    return np.where(np.isfinite(lives), lives, 0.0)  # an endless life is dealt with apart


def _unseen_outage(simulator: Simulator) -> float:
    """Return the share of a solar life that something which no run showed may take."""
    if not is_solar(simulator.network):
        return 0.0
    return cast("SolarSimulator", simulator).solar.unseen_outage


def _gain(base: Evaluation, other: Evaluation, moments: Moments, row: int, unseen: float) -> Gain:
    """Return the gain of `other`, whose differences are in this row of the moments."""
    instants, runs = (moments.total.shape[1] - 1) // 2, moments.runs

    def gain(column: int, step: float, unpaired: Estimate | None) -> Estimate:
        stderr = math.sqrt(moments.spread[row, column] / max(runs - 1, 1) / runs)
        mean = moments.total[row, column] / runs
        return paired_gain(mean, stderr, runs=runs, step=step, unpaired=unpaired)

    works, cut_off = [], []
    for place in range(len(base.works)):
        column = 1 + min(place, instants - 1)  # where nothing ages, one instant stands for all
        fewer_failures = difference(base.fails.item(place), other.fails.item(place))
        works.append(gain(column, 1.0, fewer_failures))  # `fails` keeps the small digits
        more_cut_off = difference(other.cut_off.item(place), base.cut_off.item(place))
        cut_off.append(gain(column + instants, 1.0, more_cut_off))
    longest = max(base.mttf.high, other.mttf.high)
    if math.isinf(longest):
        life = None
    elif _outlasts_its_runs(base) or _outlasts_its_runs(other):
        life = difference(other.mttf, base.mttf)
    else:
        life = gain(0, longest, difference(other.mttf, base.mttf))
    availability = None
    if base.availability is not None and other.availability is not None:
        availability = difference(other.availability, base.availability)
        if base.sun is not None and other.sun is not None and availability.method != "exact":
            availability = gain(0, unseen, None)
    return Gain(tuple(works), tuple(cut_off), life, availability)


def _outlasts_its_runs(found: Evaluation) -> bool:
    """With visits or solar nodes, a replication may be given up before its first outage."""
    if found.maintenance is not None:
        return found.maintenance.outlasted > 0
    return found.sun is not None

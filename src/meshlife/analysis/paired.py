"""Designs side by side: their figures, and gains over the first on common random numbers."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from meshlife.analysis.simulators.base import Simulation
from meshlife.analysis.simulators.hardware import (
    Evaluation,
    Method,
    short,
    timeline,
    timeline_beside,
)
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.montecarlo.runner import run
from meshlife.engines.montecarlo.tally import Moments
from meshlife.model.estimate import Z95, Estimate
from meshlife.model.maintenance import MaintainedDesign
from meshlife.results.designs import Design, Gain
from meshlife.results.facts import NetworkFacts

_BLOCK_WORK = 20_000_000  # nodes and links, times runs
_UNSEEN = 3.0  # what no run of n showed has a chance under 3/n, with 95% confidence


def timelines(
    simulations: Sequence[Simulation], times: Sequence[float], effort: Effort, method: Method
) -> list[Evaluation]:
    """Return each design's figures. If anything ages, none has fewer runs than the first."""
    found: list[Evaluation] = []
    for simulation in simulations:
        stopped = [one for one in found if one.interrupted]
        if not found or (simulation.visits and not stopped):  # a run with visits may cost far more
            found.append(timeline(simulation, times, effort, method=method))
        else:
            found.append(timeline_beside((stopped or found)[0], simulation, times, effort, method))
    return found


def side_by_side(
    names: Sequence[str],
    simulations: Sequence[Simulation],
    found: Sequence[Evaluation],
    times: Sequence[float],
    effort: Effort,
) -> tuple[Design, ...]:
    """Return the designs, each but the first with its gain over the first."""
    runs = min(one.sampled.runs for one in found)
    ages = any(simulation.ages for simulation in simulations)
    job = _Differences(tuple(simulations), tuple(times) if ages else (0.0,), effort.seed)
    try:
        moments = run(job, replace(effort, runs=runs)).tally
    except KeyboardInterrupt:
        moments = run(job, short(effort)).tally
    gains = [None, *(_gain(found[0], found[i], moments, i - 1) for i in range(1, len(found)))]
    return tuple(map(design_of, names, simulations, found, gains))


def design_of(
    name: str, simulation: Simulation, found: Evaluation, gain: Gain | None = None
) -> Design:
    """Return one design's figures."""
    design = Design(
        name=name,
        network=NetworkFacts.of(simulation.network),
        requirement=simulation.network.requirement.to_dict(),
        works=found.works.to_tuple(),
        fails=found.fails.to_tuple(),
        cut_off=found.cut_off.to_tuple(),
        mttf_s=found.mttf,
        b10_s=found.b10,
        median_s=found.median,
        first_cut_off_s=found.sampled.first_cut_off,
        gain=gain,
    )
    upkeep = found.findings.figures.get("maintenance")
    return MaintainedDesign(**vars(design), maintenance=upkeep) if upkeep else design


@dataclass(frozen=True)
class _Differences:
    """Tallies, per design after the first: its life, then `works` and `cut_off` at each time."""

    simulations: tuple[Simulation, ...]
    times: tuple[float, ...]
    seed: int

    @property
    def block_runs(self) -> int:
        share = 32 if any(simulation.drains for simulation in self.simulations) else 1
        fitting = _BLOCK_WORK // share // max(simulation.parts for simulation in self.simulations)
        return 1 << min(13, max(3, fitting.bit_length() - 1))

    @property
    def run_work(self) -> float:
        return 5.0 * sum(simulation.parts for simulation in self.simulations)

    def tally(self, first: int, runs: int) -> Moments:
        figures = []
        for simulation in self.simulations:
            lives = simulation.lives(runs, self.seed, first)
            states = [simulation.outcomes(time, runs, self.seed, first) for time in self.times]
            finite = np.where(np.isfinite(lives), lives, 0.0)  # an endless life is dealt with apart
            figures.append([finite, *(s[0] for s in states), *(s[1] for s in states)])
        stacked = np.array(figures, float)
        return Moments.of(stacked[1:] - stacked[0])


def _gain(base: Evaluation, other: Evaluation, moments: Moments, row: int) -> Gain:
    count = (moments.total.shape[1] - 1) // 2

    def paired(column: int, step: float) -> Estimate:
        variance = moments.spread[row, column] / max(moments.runs - 1, 1) / moments.runs
        stderr = math.hypot(math.sqrt(variance), _UNSEEN / Z95 * step / moments.runs)
        return Estimate.from_mean(moments.total[row, column] / moments.runs, stderr)

    works, cut_off = [], []
    for place in range(len(base.works)):
        column = 1 + min(place, count - 1)
        apart = difference(base.fails.item(place), other.fails.item(place))  # keeps small digits
        works.append(_narrower(apart, paired(column, 1.0)))
        apart = difference(other.cut_off.item(place), base.cut_off.item(place))
        cut_off.append(_narrower(apart, paired(column + count, 1.0)))
    if math.isinf(base.mttf.high) or math.isinf(other.mttf.high):
        return Gain(tuple(works), tuple(cut_off), None)
    if any(_outlasts_its_runs(one) for one in (base, other)):
        return Gain(tuple(works), tuple(cut_off), difference(other.mttf, base.mttf))
    life = paired(0, max(base.mttf.high, other.mttf.high))
    return Gain(tuple(works), tuple(cut_off), _narrower(difference(other.mttf, base.mttf), life))


def _outlasts_its_runs(found: Evaluation) -> bool:
    """With visits, some replications may have been given up before their first outage."""
    upkeep = found.findings.figures.get("maintenance")
    return upkeep is not None and upkeep.outlasted > 0


def difference(first: Estimate, second: Estimate) -> Estimate:
    """Return `first` less `second`, as if they had been found apart."""
    value = first.value - second.value
    below = first.value - first.low, second.high - second.value
    above = first.high - first.value, second.value - second.low
    methods = {first.method, second.method}
    if "simulated" not in methods:
        kind = "bound" if "bound" in methods else "exact"
        return Estimate(value, value - sum(below), value + sum(above), kind)  # type: ignore[arg-type]
    stderr = math.hypot(first.stderr or 0.0, second.stderr or 0.0)
    join = sum if "bound" in methods else lambda sides: math.hypot(*sides)
    return Estimate(value, value - join(below), value + join(above), "simulated", stderr)


def _narrower(apart: Estimate, paired: Estimate) -> Estimate:
    """Pairing wins, unless an exact or a rare-event method has done far better on each side."""
    much_better = apart.high - apart.low < (paired.high - paired.low) / 2
    return apart if apart.method == "exact" or much_better else paired

"""The share of reports that arrive in designs side by side, and its paired difference."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from meshlife.analysis.delivery import delivery, loss_job, shares, tells_delivery
from meshlife.analysis.gains import difference, share_gain
from meshlife.analysis.simulators.base import Simulator
from meshlife.engines.montecarlo.budget import SIDE_WORK, USUAL_WORK, runs_within
from meshlife.engines.montecarlo.effort import Effort
from meshlife.model.arrays import Floats
from meshlife.model.estimate import Estimate
from meshlife.results.designs import DesignDelivery

_PAIRED_WORK, _PAIRED_RUNS = SIDE_WORK / 3, (16, 16_384)  # for each design
_SWEEP_WORK, _LEAST_RUNS = 0.3 * USUAL_WORK, 16  # of all points together
_FEW_POINTS = 10


def delivery_of(
    simulator: Simulator, times: Sequence[float], effort: Effort, *, at_start: bool = False
) -> DesignDelivery | None:
    """Return the delivery as an assessment has it, or None where that has none."""
    return (
        measured_delivery(simulator, times, effort, at_start) if tells_delivery(simulator) else None
    )


def measured_delivery(
    simulator: Simulator, times: Sequence[float], effort: Effort, at_start: bool = False
) -> DesignDelivery:
    """Return the delivery of a simulator that has a carrier. A stop leaves it rough."""

    def share(when: Sequence[float]) -> tuple[Estimate, ...]:
        with effort.until_stopped():
            effort.poll()
            return delivery(simulator, when, effort).share.to_tuple()
        return delivery(simulator, when, effort.wrapping_up(_LEAST_RUNS)).share.to_tuple()

    found = DesignDelivery(share=share(times))
    if at_start:
        found["at_start"] = found["share"][times.index(0)] if 0 in times else share([0.0])[0]
    return found


def effort_of_a_point(
    simulator: Simulator, times: Sequence[float], effort: Effort, points: int
) -> Effort:
    """Return the effort for one point's delivery. Many points share one budget of work."""
    is_asked = effort.runs is not None or effort.precision < Effort.precision
    if is_asked or points <= _FEW_POINTS or not tells_delivery(simulator):
        return effort
    runs = _SWEEP_WORK / points / loss_job(simulator, times, effort.seed).run_work
    return replace(effort, runs=int(np.clip(runs, _LEAST_RUNS, _PAIRED_RUNS[1])))


def delivery_gains(
    simulators: Sequence[Simulator],
    found: Sequence[DesignDelivery | None],
    times: Sequence[float],
    effort: Effort,
) -> list[DesignDelivery | None]:
    """Return the gain of each design after the first, or None where either has no delivery."""
    first, *others = found
    if first is None:
        return [None] * len(others)
    instants = [*times, 0.0] if "at_start" in first else list(times)
    told = [one for one, figures in zip(simulators, found, strict=True) if figures]
    runs = _paired_runs(told, instants, effort)
    base, gains = None, list[DesignDelivery | None]()
    for simulator, other in zip(simulators[1:], others, strict=True):
        if other is None:
            gains.append(None)
            continue
        changes = list(map(difference, _figures(other), _figures(first)))
        if any(one.method != "exact" for one in changes) and not effort.stop.is_set():
            with effort.until_stopped():
                if base is None:
                    base = _shares(simulators[0], instants, runs, effort.seed)
                differences = _shares(simulator, instants, runs, effort.seed) - base
                sensing = int(simulator.problem.senses.sum())
                changes = [
                    share_gain(row, sensing, unpaired)
                    for row, unpaired in zip(differences, changes, strict=True)
                ]
        gain = DesignDelivery(share=tuple(changes[: len(times)]))
        if "at_start" in first:
            gain["at_start"] = changes[-1]
        gains.append(gain)
    return gains


def _figures(found: DesignDelivery) -> tuple[Estimate, ...]:
    return (*found["share"], found["at_start"]) if "at_start" in found else found["share"]


def _paired_runs(simulators: Sequence[Simulator], times: Sequence[float], effort: Effort) -> int:
    work = max(loss_job(one, times, effort.seed).run_work for one in simulators)
    if not any(one.ages for one in simulators):
        work /= len(times)
    least = runs_within(USUAL_WORK / 4, work, 2, _PAIRED_RUNS[0])
    runs = runs_within(_PAIRED_WORK, work, least, _PAIRED_RUNS[1])
    if effort.runs is not None:
        return max(2, min(effort.runs, 32 * runs))
    return math.ceil(runs * np.clip(Effort.precision / effort.precision, 1, 10) ** 2)


def _shares(simulator: Simulator, times: Sequence[float], runs: int, seed: int) -> Floats:
    """Return the shares as times x replications. Where nothing ages, one instant stands for all."""
    asked = times if simulator.ages else np.zeros(len(times))
    instants, places = np.unique(asked, return_inverse=True)
    return shares(simulator, instants.tolist(), runs, seed)[places]

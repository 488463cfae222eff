"""The counted work of a plan: what one replication costs, and what each step may spend."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from meshlife.analysis.simulators.base import Evaluation, Simulator
from meshlife.engines.montecarlo.budget import STOPPED_WORK, USUAL_WORK, runs_within, work_for
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.montecarlo.runner import LEAST_RUNS
from meshlife.engines.sampling.sampler import Sampler
from meshlife.model.estimate import Z95
from meshlife.results.plan import Goal

Answer = TypeVar("Answer")

FEWEST_RUNS = 4
_MOST_RUNS_AFTER_STOP, _PLAIN_RUNS = 4096, 8192
_LIFE_DRAW_WORK = 0.7
_PLENTY_OF_RUNS = 65_536  # a sample that may be so large needs no pilot


def allowed_work(effort: Effort) -> float:
    """Return the work by which a search and its assessment are sized: more for a fine aim."""
    return max(work_for(effort.precision), USUAL_WORK)


def instant_work(simulator: Simulator, time: float) -> float:
    """Return the work of one replication's `outcomes`."""
    if not simulator.hardware_only:
        return simulator.outcomes_work([time])
    problem = simulator.problem
    ageing = np.count_nonzero(problem.nodes.ages) + np.count_nonzero(problem.links.ages)
    return Sampler.of(problem).instant_work + _LIFE_DRAW_WORK * int(ageing)


def sample_work(simulator: Simulator, times: Sequence[float]) -> float:
    """Return the work of one replication's `sample`, which goes on when the network has failed."""
    if simulator.hardware_only:
        return simulator.life_work
    return max(simulator.life_work, simulator.states_work(times))


def run_work(simulator: Simulator, goal: Goal) -> float:
    """Return the work of the goal's figure in one replication."""
    return simulator.life_work if goal.is_life else instant_work(simulator, goal.time_s)


def within_work(
    effort: Effort, simulator: Simulator, times: Sequence[float], work: float
) -> Effort:
    """Return the effort, or a number of runs if its precision would take more than `work`.

    A pilot gives the spread of the lives, and so the runs that their mean needs.
    """
    if effort.runs or not simulator.ages or simulator.affordable_runs(times, effort):
        return effort
    runs = runs_within(work, sample_work(simulator, times), FEWEST_RUNS, _PLENTY_OF_RUNS)
    if runs == _PLENTY_OF_RUNS:
        return effort
    needed = float(LEAST_RUNS)
    if runs >= LEAST_RUNS:
        lives = simulator.lives(simulator.pilot_runs, effort.seed)
        if 0 < (mean := float(lives.mean())) < math.inf:
            needed = max(needed, (Z95 * float(np.std(lives)) / mean / effort.precision) ** 2)
    return effort if 2 ** math.ceil(math.log2(needed)) <= runs else replace(effort, runs=runs)


def plainly_sampled(simulator: Simulator, times: Sequence[float], effort: Effort) -> Evaluation:
    """Return the figures of a plain sample, with no long search for rare failures."""
    few = replace(effort, runs=effort.runs or _PLAIN_RUNS)
    found = Evaluation.from_sample(simulator.sample(times, few), few)
    return found.with_certainties(simulator.certain_at(times))


def evaluated(simulator: Simulator, times: Sequence[float], effort: Effort) -> Evaluation:
    """Return the simulator's figures: after a stop, from a few lives."""

    def step() -> Evaluation:
        if not effort.stop.is_set():
            return simulator.evaluate(times, effort)
        few = after_a_stop(effort, sample_work(simulator, times))
        if simulator.renewal_period is None:
            return replace(plainly_sampled(simulator, times, few), interrupted=True)
        return replace(simulator.evaluate(times, few, method="simulate"), interrupted=True)

    return despite_a_stop(step, effort)


def despite_a_stop(step: Callable[[], Answer], effort: Effort) -> Answer:
    """Return the answer of a step, which is quick once `effort.stop` is set.

    If Ctrl-C breaks it off, it is taken again.
    """
    if not effort.stop.is_set():
        with effort.until_stopped():
            return step()
    return step()


def after_a_stop(effort: Effort, run_work: float) -> Effort:
    """Return the effort for a step that a plan needs, although the user has stopped the call."""
    most = min(effort.runs or _MOST_RUNS_AFTER_STOP, _MOST_RUNS_AFTER_STOP)
    return effort.wrapping_up(runs_within(STOPPED_WORK, run_work, FEWEST_RUNS, most))

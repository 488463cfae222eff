"""The counted work of a plan: what one replication costs, and what each step may spend."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from meshlife.analysis.simulators.base import Evaluation, Simulator
from meshlife.engines.montecarlo.budget import (
    STOPPED_WORK,
    USUAL_WORK,
    most_side_work,
    runs_within,
    work_for,
)
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.montecarlo.runner import LEAST_RUNS
from meshlife.engines.sampling.sampler import Sampler
from meshlife.model.estimate import Z95
from meshlife.results.plan import Goal

Answer = TypeVar("Answer")

BEST_FEW = 5
FEWEST_RUNS = 4
_MOST_RUNS_AFTER_STOP, _PLAIN_RUNS = 4096, 8192
_FAIR_RUNS = 2048
_PILOT_ERROR = 1.25  # the most by which a pilot is likely to understate the runs
_LIFE_DRAW_WORK = 0.7
_PLENTY_OF_RUNS = 65_536  # a sample that may be so large needs no pilot
_SEARCH_SHARE = 0.7  # of the work that a precision is allowed, for up to `BEST_FEW` changes
_STEPS_SHARE = 0.75  # of the search's
_OVERRUN = 2  # times the search's share, at which even the least of steps are given up
# Over the lives of two networks: for their figures, differences and plausible ranges.
PASSES, _PASSES_WITH_ROUTES = 6, 16
_RANGES_SHARE = 0.25  # of the cap on a figure beside the main one
_STAGE_SHARE, _COSTLY_STAGE_SHARE = 0.05, 0.03  # of the work that a precision is allowed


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
    effort: Effort, simulators: Sequence[Simulator], times: Sequence[float], work: float
) -> Effort:
    """Return the effort, or a number of runs if its precision would take more than `work`.

    The simulators share their runs, so each must pay for those of the one that needs most.
    """
    dearest = max(simulators, key=lambda one: sample_work(one, times))
    if effort.runs or not dearest.ages or dearest.affordable_runs(times, effort):
        return effort
    runs = runs_within(work, sample_work(dearest, times), FEWEST_RUNS, _PLENTY_OF_RUNS)
    if runs == _PLENTY_OF_RUNS:
        return effort
    if runs < LEAST_RUNS:
        return replace(effort, runs=runs)
    needed = max(needed_runs(one, effort, one.pilot_runs) for one in dict.fromkeys(simulators))
    if 2 ** math.ceil(math.log2(max(_PILOT_ERROR * needed, LEAST_RUNS))) <= runs:
        return effort
    if needed > runs and dearest.simulates_routes:  # no use in spending all on a missed aim
        runs = min(runs, max(runs // 2, _FAIR_RUNS))
    return replace(effort, runs=runs)


def needed_runs(simulator: Simulator, effort: Effort, pilot_runs: int) -> float:
    """Return the runs at which the mean life is precise enough, by the spread of a pilot."""
    lives = simulator.lives(pilot_runs, effort.seed)
    if not 0 < (mean := float(lives.mean())) < math.inf:
        return 0.0
    return (Z95 * float(np.std(lives)) / mean / effort.precision) ** 2


def assessment_work(effort: Effort, simulator: Simulator) -> float:
    """Return the work that one pass over the lives of a fresh assessment may take."""
    return allowed_work(effort) / (_PASSES_WITH_ROUTES if simulator.simulates_routes else PASSES)


def stage_work(effort: Effort, *, hardware_only: bool) -> float:
    """Return the work that the measuring of one step may take."""
    return allowed_work(effort) * (_STAGE_SHARE if hardware_only else _COSTLY_STAGE_SHARE)


def ranges_work(effort: Effort, simulator: Simulator) -> float:
    """Return the work that the lives of all plausible cases may take, beyond their fewest."""
    if effort.runs or not simulator.simulates_routes:
        return math.inf
    usual = _RANGES_SHARE * most_side_work(simulator.problem.size)
    return usual * allowed_work(effort) / USUAL_WORK


class SearchBudget:
    """The work that a search has spent, and that which it may spend: in all, and on each step.

    `later` is the work that the call will do after the search, for the notice of a long wait.
    """

    def __init__(self, effort: Effort, later: Callable[[int], float]) -> None:
        self._effort, self._later = effort, later
        self._allowed, self._planned = math.inf, USUAL_WORK
        self.spent, self.each_step = 0.0, math.inf

    @property
    def lasts(self) -> bool:
        """Whether there is work left."""
        return self.spent < self._allowed

    def left(self, changes: int) -> float:
        """Return what is left of the work for a plan of so many changes."""
        return self._whole(changes) - self.spent

    def _whole(self, changes: int) -> float:
        return _SEARCH_SHARE * allowed_work(self._effort) * max(changes / BEST_FEW, 1)

    def share_out(self, changes: int) -> None:
        """Give each of up to so many steps its share."""
        self.each_step = _STEPS_SHARE * self._whole(changes) / max(changes, 1)
        self._allowed = _OVERRUN * self._whole(changes)

    def expect(self, work: float, changes: int) -> None:
        """Announce the search for a plan of about so many changes, and all that follows it."""
        self._planned = work
        self._effort.foresee(self._later(changes))
        self._effort.announce(work)

    def allow_only(self, work: float) -> None:
        """End the search after so much more work."""
        self._allowed = self._planned = self.spent + work

    def spend(self, work: float) -> None:
        """Count work that was done, show the progress, and heed a stop."""
        self.spent += work
        self._effort.poll()
        if self._effort.progress:
            planned = max(self._planned, 1.05 * self.spent)
            self._effort.progress(int(100 * self.spent / planned), 100)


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

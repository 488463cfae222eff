"""Which sizes to propose: the search's are tried on other lives, and grown until they hold."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from meshlife.analysis.simulators.base import Evaluation
from meshlife.analysis.simulators.solar import SolarSimulator
from meshlife.analysis.sizing.ladders import (
    Size,
    sizes_of,
    with_sizes,
)
from meshlife.analysis.sizing.request import Request
from meshlife.analysis.sizing.sizer import Sizer
from meshlife.analysis.study import Study
from meshlife.engines.montecarlo.budget import MOST_WORK, USUAL_WORK
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.montecarlo.runner import affordable_runs
from meshlife.engines.sun.lives import Lives
from meshlife.model.estimate import Estimate
from meshlife.results.sizing import Limit, Prices
from meshlife.results.sun import SunFigures

_RUNS, _LEAST_RUNS, _WORK = 1024, 128, 0.3 * USUAL_WORK  # of one verification
_RUNS_TIMES_OUTAGE = 0.4  # so that a plan without any outage is seen to meet the target
_NEEDED_WORK = 1.2 * USUAL_WORK  # the most that is spent on so many lives
_MARGIN = 0.88  # of the allowance, which leaves room for the interval
_HOPEFUL = 1.1  # times the allowance, for sizes that the sampled hours rate a little too low
_STEP_UP = 0.3, 0.85  # the least and the most of an allowance that is left after a miss
_ATTEMPTS = 4
_LEAST_SHARE = 0.5  # of the outage that other failures leave, however wide their interval
_NEAR_THE_BEST = 0.25  # of the best boxes' outage, or of their working time if that is less


class Trial(NamedTuple):
    """Some sizes, and how they fared."""

    study: Study
    sizes: list[Size]
    found: Evaluation

    @classmethod
    def of(cls, study: Study, effort: Effort) -> Trial:
        """Simulate the sizes that a study's network has."""
        simulator = cast(SolarSimulator, study.simulator)
        effort = effort.wrapping_up() if effort.stop.is_set() else effort
        found = simulator.evaluate(study.times, effort)
        return cls(study, sizes_of(simulator.network, simulator.solar), found)

    @property
    def simulator(self) -> SolarSimulator:
        """The simulator of the network with these sizes."""
        return cast(SolarSimulator, self.study.simulator)

    @property
    def sun(self) -> SunFigures:
        """What the simulation found."""
        return self.found.findings.sections["sun"]

    def cost(self, prices: Prices) -> float:
        """Return the price of all panels and cells."""
        return sum(size.cost(prices) for size in self.sizes)

    def misses(self, target: float) -> bool:
        """Return whether the whole interval of the availability is under the target."""
        return self.sun.availability.high < target

    def resized(self, sizes: list[Size], effort: Effort) -> Trial:
        """Return the trial of other sizes, on the same lives."""
        if sizes == self.sizes:
            return self
        network = with_sizes(self.simulator.network, self.simulator.solar, sizes)
        return Trial.of(self.study.about(network), effort)


class Decision(NamedTuple):
    """The sizes to propose, and why they are not for the target, if they are not."""

    plan: Trial
    allowance: float  # the outage that it was sized to add
    limit: Limit | None
    has_fallen_back: bool  # on the largest boxes


def decide(
    before: Trial, sizer: Sizer, request: Request, ceiling: Estimate, effort: Effort
) -> Decision:
    """Return the plan, which is today's sizes if those meet the target and none do for less."""
    target, prices = request.target, request.prices
    allowance, limit = _allowance(target, ceiling, sizer.least)
    if limit is None:
        after = _verified(before, sizer, target, allowance, ceiling, effort)
    else:
        after = before.resized(sizer.cheapest(allowance), effort)
    has_fallen_back = limit is None and after.misses(target) and not effort.stop.is_set()
    if has_fallen_back:  # the search's lives had no winter as bad as these
        after = after.resized(sizer.largest(), effort)
        if after.misses(target):
            allowance, limit = ceiling.value - after.sun.availability.value, "weather"
    if before.sun.availability.low >= target and (
        after.sun.availability.low < target or after.cost(prices) >= before.cost(prices)
    ):
        return Decision(before, allowance, None, has_fallen_back=False)
    return Decision(after, allowance, limit, has_fallen_back)


def with_fixed_runs(simulator: SolarSimulator, target: float, effort: Effort) -> Effort:
    """Return the effort with a fixed number of lives, so that all designs have the same."""
    if effort.runs:
        return effort
    finer = (Effort.precision / effort.precision) ** 2
    job = Lives(simulator.solar, 0)
    usual = affordable_runs(job, min(_WORK * finer, MOST_WORK), round(_RUNS * finer))
    needed = affordable_runs(job, _NEEDED_WORK, round(_RUNS_TIMES_OUTAGE / (1 - target)))
    return replace(effort, runs=max(usual, needed, _LEAST_RUNS))


def _allowance(target: float, ceiling: Estimate, least: float) -> tuple[float, Limit | None]:
    """Return the outage that dark boxes may add, and what puts the target out of reach."""
    near_the_best = least + _NEAR_THE_BEST * min(least, max(ceiling.value - least, 0.0))
    if ceiling.value <= target:
        return max((1 - target) * ceiling.value, near_the_best), "failures"
    if least > ceiling.value - target:
        return near_the_best, "weather"
    if ceiling.value == 1:  # no other failure was seen, so none widens the plan's interval
        return 1 - target, None
    return max(ceiling.low - target, _LEAST_SHARE * (ceiling.value - target)), None


def _verified(
    before: Trial, sizer: Sizer, target: float, room: float, ceiling: Estimate, effort: Effort
) -> Trial:
    """Return the first plan to meet the target on fresh lives, asking for more after each miss.

    `room` is the outage that dark boxes may add, with its interval.
    """
    is_blurred = ceiling.low < target and ceiling.value < 1  # by the other failures alone
    allowance, trial = _MARGIN * room, before
    if before.simulator.is_deterministic:  # the check is exact, and the search's sample is not
        allowance, trial = room, before.resized(sizer.cheapest(_HOPEFUL * room), effort)
        if not trial.misses(target):
            return trial
    for _ in range(_ATTEMPTS):
        trial = trial.resized(sizer.cheapest(allowance), effort)
        reached = trial.sun.availability
        needs_more_lives = reached.value == 1 or (is_blurred and reached.value >= target)
        if reached.low >= target or needs_more_lives:  # which larger boxes do not replace
            break
        if allowance <= sizer.least or effort.stop.is_set():
            break
        added = room + target - reached.low
        allowance *= float(np.clip(_MARGIN * room / added, *_STEP_UP))
    return trial

"""Measured outages, which pass: they lower the chance at each instant, and end no life.

The engines draw `up` once for a whole life. That is right for an instant, but it would end a life
at an outage from which the network comes back. So each figure comes from one of two simulators.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

from meshlife.analysis.simulators.base import Evaluation, Method, Simulator
from meshlife.analysis.simulators.sketch import Sketch
from meshlife.engines.delivery.carrier import States
from meshlife.engines.exact.solving import Solved, When
from meshlife.engines.montecarlo.budget import SIDE_WORK, USUAL_WORK, runs_within
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.problem import Problem
from meshlife.model.arrays import Bools, Floats
from meshlife.model.estimate import Estimates

if TYPE_CHECKING:
    from meshlife.engines.montecarlo.tally import Sampled
    from meshlife.engines.sampling.instants import Outcomes

# Lives that hardly vary need few runs. The chances then get as many as this work pays for.
_CHANCES_WORK, _CHANCES_RUNS = USUAL_WORK / 10, 16_384
_CURVE_RUNS = 4096
_LEAST_RUNS = 64
_ASSUMPTION = (
    "Lives and batteries leave out the measured outages, which pass. The chances at each time "
    "count them."
)
_CAPTION = "Measured outages pass, and do not count here. The chance at one instant is lower."


@dataclass(frozen=True, eq=False, kw_only=True)
class PassingOutageSimulator(Simulator):
    """The simulator of a network that ages, and whose calibration has a fit of presence."""

    with_outages: Simulator  # gives the figures of an instant
    without_outages: Simulator  # gives the lives, and what becomes of the batteries

    @cached_property
    def problem(self) -> Problem:
        return self.with_outages.problem

    @property
    def life_problem(self) -> Problem:
        return self.without_outages.problem

    @property
    def hardware_only(self) -> bool:
        return self.with_outages.hardware_only

    @property
    def simulates_routes(self) -> bool:
        return self.with_outages.simulates_routes

    def certain_at(self, times: Sequence[float]) -> Bools:
        return self.with_outages.certain_at(times)

    def lives(self, runs: int, seed: int, first: int = 0) -> Floats:
        return self.without_outages.lives(runs, seed, first)

    @property
    def followed(self) -> float:
        return self.without_outages.followed

    def outcomes(self, time: float, runs: int, seed: int, first: int = 0) -> Outcomes:
        return self.with_outages.outcomes(time, runs, seed, first)

    def outcomes_at(
        self, times: Sequence[float], runs: int, seed: int, first: int = 0
    ) -> list[Outcomes]:
        return self.with_outages.outcomes_at(times, runs, seed, first)

    def outcomes_work(self, times: Sequence[float]) -> float:
        return self.with_outages.outcomes_work(times)

    def states(self, times: Sequence[float], runs: int, seed: int, first: int = 0) -> list[States]:
        return self.with_outages.states(times, runs, seed, first)

    def states_work(self, times: Sequence[float]) -> float:
        return self.with_outages.states_work(times)

    def sample(self, times: Sequence[float], effort: Effort) -> Sampled:
        lasting = self.without_outages.sample(times, effort)
        return self._joined(self.with_outages.sample(times, self._then(effort)), lasting, effort)

    def _loss(self, time: float, effort: Effort) -> Estimates:
        return self.with_outages.loss(time, effort)

    @property
    def life_work(self) -> float:
        return self.with_outages.life_work + self.without_outages.life_work

    def sketch_work(self, times: Sequence[float], runs: int) -> float:
        return sum(
            one.sketch_work(times, runs) for one in (self.with_outages, self.without_outages)
        )

    def sketch(self, times: Sequence[float], runs: int, seed: int) -> Sketch:
        instants = self.with_outages.sketch(times, runs, seed)
        lasting = self.without_outages.sketch(times, runs, seed)
        return replace(lasting, fails=instants.fails, batch_works=instants.batch_works)

    def _evaluate(
        self,
        times: Sequence[float],
        effort: Effort,
        method: Method,
        max_memory: float,
        importance_time: When,
    ) -> Evaluation:
        lasting = self.without_outages.evaluate(times, effort, method=method, max_memory=max_memory)
        if importance_time == "median":
            importance_time = lasting.median.value if math.isfinite(lasting.median.value) else 0.0
        runs = effort.runs or max(lasting.sampled.runs, self._runs(_CHANCES_WORK, _CHANCES_RUNS))
        instants = self.with_outages.evaluate(
            times,
            self._then(replace(effort, runs=runs)),
            method="simulate" if effort.stop.is_set() else method,
            max_memory=max_memory,
            importance_time=importance_time,
        )
        assumptions = [*lasting.findings.assumptions, _ASSUMPTION]
        return replace(
            instants,
            sampled=self._joined(instants.sampled, lasting.sampled, effort),
            solved=instants.solved and _with_life(instants.solved, lasting.solved),
            mttf=lasting.mttf,
            b10=lasting.b10,
            median=lasting.median,
            converged=lasting.converged,
            findings=replace(lasting.findings, assumptions=assumptions),
            curve_caption=_CAPTION,
        )

    def _joined(self, instants: Sampled, lasting: Sampled, effort: Effort) -> Sampled:
        """Return the lives of one sample, with the figures of an instant from the other."""
        runs = min(instants.runs, self._runs(SIDE_WORK, _CURVE_RUNS))
        few = self._then(replace(effort, runs=runs, progress=None))
        reach = self.with_outages.sample(lasting.curve_times.tolist(), few).reach
        reach = reach[self.problem.senses]
        share, low, high, stderr = (
            part.sum(axis=0) / max(len(part), 1)
            for part in (reach.value, reach.low, reach.high, reach.stderr)
        )
        return replace(
            lasting,
            runs=instants.runs,
            works=instants.works,
            fails=instants.fails,
            cut_off=instants.cut_off,
            reach=instants.reach,
            reporting=Estimates.simulated(share, low, high, stderr),
        )

    def _runs(self, work: float, most: int) -> int:
        life_work = self.with_outages.life_work
        least = runs_within(USUAL_WORK / 4, life_work, 2, _LEAST_RUNS)
        return runs_within(work, life_work, least, most)

    def _then(self, effort: Effort) -> Effort:
        """Return the effort for a further step, which is brief if the user has asked to stop."""
        if effort.stop.is_set():
            effort = effort.wrapping_up()
        return effort.cut_to(self.with_outages.life_work)


def _with_life(instants: Solved, lasting: Solved | None) -> Solved:
    """Return the exact figures of an instant, with the exact life or none."""
    life = lasting or Solved(
        works=instants.works, fails=instants.fails, states=instants.states, method=instants.method
    )
    return replace(
        instants,
        mttf=life.mttf,
        b10=life.b10,
        median=life.median,
        curve_times=life.curve_times,
        curve=life.curve,
    )

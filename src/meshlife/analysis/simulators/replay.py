"""Links that follow measured states: enumerated where nothing else is random, else sampled."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from meshlife.analysis.simulators.base import Evaluation, Method
from meshlife.analysis.simulators.hardware import HardwareSimulator, certain_times
from meshlife.engines.exact.solving import When
from meshlife.engines.montecarlo.budget import SIDE_WORK, runs_within
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.sampling.each_state import state_means
from meshlife.model.errors import InputError
from meshlife.model.estimate import Estimates

_SIDE_RUNS = 512, 4096  # least and most, for the figures that are not enumerated


@dataclass(frozen=True, eq=False)
class ReplaySimulator(HardwareSimulator):
    """The simulator of replayed links without batteries, routing policies or visits."""

    def _evaluate(
        self,
        times: Sequence[float],
        effort: Effort,
        method: Method,
        max_memory: float,
        importance_time: When,
    ) -> Evaluation:
        problem = self.problem
        listable = certain_times(replace(problem, links=problem.links.without_states()), times)
        if method == "exact" and not listable.all():
            raise InputError(
                "--link-up replay has no exact method while other parts fail at random",
                "Leave out --method exact; --precision narrows the intervals.",
            )
        if method == "simulate" or not listable.any():
            return super()._evaluate(times, effort, "simulate", max_memory, None)
        if effort.runs is None and not self.ages:
            effort = replace(effort, runs=runs_within(SIDE_WORK, self.life_work, *_SIDE_RUNS))
        found = super()._evaluate(times, effort, "simulate", max_memory, None)
        means = [state_means(problem, time) for time in np.array(times)[listable]]
        works, fails, cut_off, reach = (np.array(column) for column in zip(*means, strict=True))
        return replace(
            found,
            works=found.works.put(listable, Estimates.exact(works)),
            fails=found.fails.put(listable, Estimates.exact(fails)),
            cut_off=found.cut_off.put(listable, Estimates.exact(cut_off)),
            reach=found.reach.put(np.s_[:, listable], Estimates.exact(reach.T)),
            methods=("A figure without an interval is the mean over all the measured states.",),
        )

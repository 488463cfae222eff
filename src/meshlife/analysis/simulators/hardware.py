"""Parts that fail by their own laws: exact where that is cheap, else sampled, and rare events."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from meshlife.analysis.simulators.base import Evaluation, Method, Simulator
from meshlife.engines import exact, sampling
from meshlife.engines.exact.solving import When
from meshlife.engines.montecarlo.budget import (
    MOST_WORK,
    PILOT_WORK,
    SIDE_WORK,
    STOPPED_WORK,
    USUAL_PRECISION,
    USUAL_WORK,
    runs_within,
)
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.montecarlo.runner import MOST_RUNS
from meshlife.engines.problem import Problem
from meshlife.model.arrays import Bools, Floats
from meshlife.model.estimate import SIMULATED, Z95, Estimate, Estimates, opposite
from meshlife.model.laws import survival_and_failure
from meshlife.model.notes import listed
from meshlife.model.units import format_duration

if TYPE_CHECKING:
    from meshlife.engines.montecarlo.tally import Sampled
    from meshlife.engines.rare import Rare
    from meshlife.engines.sampling.instants import Outcomes

# Plain sampling beside another engine, which gives the figure that decides when to stop
_LEAST_RUNS, _SIDE_LIVES, _SIDE_INSTANTS = 512, 16_384, 65_536
_SIDE_LIVES_WORK, _DEPENDENT_WORK = USUAL_WORK / 8, USUAL_WORK / 5
_PLAIN_WORK = USUAL_WORK / 2  # plain sampling that would need more gives way to rare events
_LEAST_STOPPED_RUNS = 16
_FEW_FAILURES = 20
# Rare events, in shares of the usual work
_RARE_QUICK, _RARE_LATEST, _RARE_EARLIER = 0.2, 0.2, 0.02
_RARE_SPARE_FIRST, _RARE_SPARE_LATER = 0.3, 0.12  # what the shortest run may cost
_RARE_SPARE_COVER = 0.04  # for a later run on a cover, which takes some three times its estimate
_QUICK_OVERRUN = 0.1  # a small plan is tried only if its shortest run takes so little of its work
_RARE_SIDE_PRECISION = 0.05
_RARE_MOST_PARTS = 200_000


@dataclass(frozen=True, eq=False)
class HardwareSimulator(Simulator):
    """The simulator of a network without batteries, routing policies or visits."""

    @property
    def hardware_only(self) -> bool:
        return True

    @property
    def is_deterministic(self) -> bool:
        return self.problem.is_deterministic

    def certain_at(self, times: Sequence[float]) -> Bools:
        return certain_times(self.problem, times)

    def lives(self, runs: int, seed: int, first: int = 0) -> Floats:
        return sampling.lives(self.problem, runs, seed, first)

    def outcomes(self, time: float, runs: int, seed: int, first: int = 0) -> Outcomes:
        return sampling.outcomes(self.problem, time, runs, seed, first)

    def sample(self, times: Sequence[float], effort: Effort) -> Sampled:
        return sampling.sample(self.problem, np.array(times), effort)

    def _loss(self, time: float, effort: Effort) -> Estimates:
        return sampling.sample_loss(self.problem, time, effort)

    def _evaluate(
        self,
        times: Sequence[float],
        effort: Effort,
        method: Method,
        max_memory: float,
        importance_time: When,
    ) -> Evaluation:
        problem = self.problem
        solve = partial(
            exact.solve,
            problem,
            np.array(times),
            insist=method == "exact",
            max_memory=int(max_memory),
            effort=effort,
        )
        solved, sampling_effort = None, None
        with effort.until_stopped():
            if method != "simulate":
                solved = solve(importance_time=importance_time)
            sampling_effort = self._sampling_effort(effort, solved)
        if sampling_effort is None:
            runs = runs_within(STOPPED_WORK, self.life_work, _LEAST_STOPPED_RUNS, _SIDE_LIVES)
            sampling_effort = effort.wrapping_up(runs)

        found = Evaluation.from_sample(self.sample(times, sampling_effort), sampling_effort)
        if solved is not None:
            found = found.with_exact(solved)
        found = found.with_cut_off_capped(problem.senses.sum())
        found = _with_sure_failure(found.with_certainties(self.certain_at(times)), problem)

        with effort.until_stopped():
            effort.poll()
            if importance_time == "median":
                found = _with_importances_at_median(found, solve)
            if method != "simulate" and importance_time is not None:
                found = _with_exact_reach(found, problem, times)
            if self.parts <= _RARE_MOST_PARTS and not effort.hurried:
                gave_way = effort.runs is None and sampling_effort.runs is not None
                leads = gave_way and solved is None
                for sharper in _with_rare_failures(found, problem, times, effort, leads=leads):
                    found = sharper
        return found

    def _sampling_effort(self, effort: Effort, solved: exact.Solved | None) -> Effort:
        """Keep plain sampling from chasing a precision that another engine gives sooner."""
        if effort.runs is not None:
            return effort
        run_work = self.life_work
        if self.ages:
            runs, work, most_work = _SIDE_LIVES, _SIDE_LIVES_WORK, MOST_WORK
        elif self.problem.has_dependent_links:  # which the rare-failure estimator does not serve
            runs, work, most_work = _SIDE_INSTANTS, _DEPENDENT_WORK, MOST_WORK
        else:
            runs, work, most_work = _SIDE_INSTANTS, SIDE_WORK, _PLAIN_WORK
        scaled = min(runs, work / run_work) * min(USUAL_PRECISION / effort.precision, 1e3) ** 2
        most_runs = min(MOST_RUNS, most_work / run_work)
        on_the_side = replace(effort, runs=max(_LEAST_RUNS, int(min(scaled, most_runs))))
        if solved is not None and (solved.mttf is not None or not self.ages):
            return on_the_side
        if self.ages or self.parts > _RARE_MOST_PARTS:
            return effort
        pilot_runs = runs_within(PILOT_WORK, run_work, _LEAST_RUNS, _SIDE_INSTANTS)
        works = self.outcomes(0.0, pilot_runs, effort.seed).works
        failures = works.size - int(np.count_nonzero(works))
        needed = (Z95 / effort.precision) ** 2 * (works.size - failures) / max(failures, 1)
        too_many = needed > most_runs or failures < _FEW_FAILURES
        return on_the_side if too_many and failures < 0.01 * works.size else effort


def certain_times(problem: Problem, times: Sequence[float]) -> Bools:
    """Return at which times every part is either surely usable or surely not."""
    certain = np.full(len(times), problem.start_is_certain)
    for parts in (problem.nodes, problem.links, problem.shocks):
        ageing = parts.life[parts.ages & (parts.up > 0)]
        for place in np.flatnonzero(certain).tolist():
            alive, dead = survival_and_failure(ageing, times[place])
            certain[place] = not ((alive > 0) & (dead > 0)).any()
    return certain


def _with_sure_failure(found: Evaluation, problem: Problem) -> Evaluation:
    """A network that is proven to fail from the start, and cannot recover, never works."""
    if problem.monotone and found.mttf == Estimate.exact(0.0) and found.solved is None:
        never = np.zeros(len(found.works))
        return replace(found, works=Estimates.exact(never), fails=Estimates.exact(1 - never))
    return found


def _with_importances_at_median(
    found: Evaluation, solve: Callable[..., exact.Solved | None]
) -> Evaluation:
    """Solve again if only sampling has the median, since the importances are then of the start."""
    solved, median = found.solved, found.median.value
    if solved is None or solved.importances is None or solved.median is not None:
        return found
    return replace(found, solved=solve(importance_time=median)) if 0 < median < np.inf else found


def _with_exact_reach(found: Evaluation, problem: Problem, times: Sequence[float]) -> Evaluation:
    done, reach = exact.node_reach(problem, np.array(times))
    return replace(found, reach=found.reach.put(done, reach[done])) if done.any() else found


def _with_rare_failures(
    found: Evaluation, problem: Problem, times: Sequence[float], effort: Effort, *, leads: bool
) -> Iterator[Evaluation]:
    """Estimate `fails` anew at each time where plain sampling saw too few failures to tell it.

    The figures are yielded after each such time, so that a stop loses none. The latest comes first
    and may cost most, since it also bounds the earlier ones. If this estimate `leads`, the user's
    precision is its to meet.
    """
    share, simulated = found.fails.value, found.fails.method == SIMULATED
    too_few = (share * found.sampled.runs < _FEW_FAILURES) & (share < 0.05)
    unresolved = simulated if leads else simulated & too_few
    if not unresolved.any():
        return
    from meshlife.engines.rare import estimate_failure

    instants = np.array(times) if problem.ages else np.zeros(len(times))
    aim = replace(effort, runs=None, precision=max(effort.precision, _RARE_SIDE_PRECISION))
    spare = _RARE_SPARE_FIRST
    resolved: list[str] = []
    for time in np.unique(instants[unresolved])[::-1].tolist():
        if leads:
            rare = _leading_failure(problem, time, effort)
        elif time == instants.max():
            rare = estimate_failure(problem, time, aim, work=_RARE_LATEST)
        else:
            rare = estimate_failure(problem, time, aim, work=_RARE_EARLIER, overrun=1, spare=spare)
        spare = _RARE_SPARE_COVER if problem.criterion.cover else _RARE_SPARE_LATER
        at, converged = instants == time, False
        if rare is not None and _is_sharper(rare.fails, found.fails[at].item(0)):
            found, converged = _with_fails(found, at, rare.fails), rare.converged
            if problem.monotone:
                unseen = simulated & (share == 0) & (instants < time)
                limit = replace(rare.fails, value=0.0, low=0.0)
                found = _with_fails(found, unseen & (found.fails.high > limit.high), limit)
            if rare.fails.method == "simulated":
                resolved.insert(0, format_duration(time) if time else "the start")
                when = f" at {listed(resolved)}" if problem.ages else ""
                method = f"Failure{when} is too rare for plain sampling. {rare.method}"
                found = replace(found, methods=(method,))
        if leads and not converged:
            found = replace(found, converged=False)
        yield found
        effort.poll()


def _leading_failure(problem: Problem, time: float, effort: Effort) -> Rare | None:
    """Estimate a rare failure to the user's precision. If none was stated, a small plan may do."""
    from meshlife.engines.rare import estimate_failure

    quick = None
    if effort.settles:
        quick = estimate_failure(
            problem, time, effort, work=_RARE_QUICK, overrun=_QUICK_OVERRUN, spare=0
        )
        if quick is not None and quick.is_within(effort.failure_precision):
            return replace(quick, converged=True)
    with effort.until_stopped():
        effort.poll()
        aim = replace(effort, precision=effort.failure_precision)
        return estimate_failure(problem, time, aim) or quick
    return quick


def _is_sharper(rare: Estimate, plain: Estimate) -> bool:
    return plain.value == 0 or rare.high - rare.low <= plain.high - plain.low


def _with_fails(found: Evaluation, at: Bools, fails: Estimate) -> Evaluation:
    return replace(
        found,
        fails=found.fails.put(at, Estimates.gather([fails])),
        works=found.works.put(at, Estimates.gather([opposite(fails)])),
    )

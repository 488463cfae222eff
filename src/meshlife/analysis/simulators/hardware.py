"""The choice of engine: exact where that is cheap, sampled otherwise, and rare events resolved."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Literal

import numpy as np

from meshlife.analysis.simulators.base import Simulation
from meshlife.engines import exact
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.montecarlo.runner import MOST_RUNS
from meshlife.engines.problem import Problem
from meshlife.model.arrays import Bools
from meshlife.model.errors import InputError, check_keys
from meshlife.model.estimate import EXACT, SIMULATED, Z95, Estimate, Estimates, opposite
from meshlife.model.network import SINK
from meshlife.model.notes import listed
from meshlife.model.units import format_duration
from meshlife.results.assessment import Findings

if TYPE_CHECKING:
    from meshlife.engines.montecarlo.tally import Sampled

Method = Literal["auto", "exact", "simulate"]
METHODS = ("auto", "exact", "simulate")
MAX_MEMORY = 4e9

_SIDE_RUNS = 16_384
# Work is counted in nodes and links, times runs.
_SIDE_WORK = 500_000_000  # for figures that do not decide when to stop: a fraction of a second
_PLAIN_WORK = 20_000_000_000  # plain sampling that would need more gives way to rare events
_FEW_FAILURES = 20
_RARE_SIDE_WORK = 0.02
_RARE_SPARE_WORK = 0.3, 0.12  # what a shortest run may cost: at the latest time, and at each other
_RARE_MOST_PARTS = 200_000
_RUNS_AFTER_INTERRUPT = 64


@dataclass
class Evaluation:
    """The best figures that the engines gave, filled in by `timeline`."""

    sampled: Sampled
    findings: Findings
    works: Estimates
    fails: Estimates
    cut_off: Estimates
    reach: Estimates
    mttf: Estimate
    b10: Estimate
    median: Estimate
    interrupted: bool
    converged: bool
    solved: exact.Solved | None = None
    methods: list[str] = field(default_factory=list)  # sentences on any further method


def timeline(
    simulation: Simulation,
    times: Sequence[float],
    effort: Effort,
    *,
    method: Method = "auto",
    max_memory: float = MAX_MEMORY,
    importance_time: float | Literal["median"] | None = None,
) -> Evaluation:
    """Return the figures at `times`. Ctrl-C at any stage keeps what is known by then.

    Without an `importance_time`, no exact work is spent on single nodes.
    """
    check_keys([method], METHODS, "method")
    if simulation.visits:
        found = simulation.visits.timeline(times, effort, method)
        _mark_sure_sinks(found, simulation)
        return found
    problem, solved, interrupted = simulation.problem, None, False
    if method == "exact" and simulation.drains:
        raise InputError(
            "batteries and routing policies have no exact method",
            "Leave out --method exact; --precision narrows the intervals.",
        )
    solve = partial(
        exact.solve, problem, np.array(times), insist=method == "exact", max_memory=int(max_memory)
    )
    try:
        if method != "simulate" and not simulation.drains:
            solved = solve(importance_time=importance_time)
        sampling_effort = _sampling_effort(simulation, effort, solved)
    except KeyboardInterrupt:
        brief = np.clip(_SIDE_WORK // 100 // simulation.parts, _RUNS_AFTER_INTERRUPT, _SIDE_RUNS)
        runs = _RUNS_AFTER_INTERRUPT if simulation.drains else int(brief)
        interrupted, sampling_effort = True, replace(short(effort), runs=runs)
    sampled, findings = simulation.timeline(times, sampling_effort)
    found = Evaluation(
        sampled,
        findings,
        *(sampled.works, sampled.fails, sampled.cut_off, sampled.reach),
        *(sampled.mttf, sampled.b10, sampled.median),
        interrupted=interrupted or sampled.interrupted,
        converged=sampled.converged or sampling_effort.runs is not None,
    )
    if solved is not None:
        _adopt(found, solved)
    _mark_sure_sinks(found, simulation)
    most = np.minimum(found.cut_off.high, problem.senses.sum())
    found.cut_off = replace(found.cut_off, high=np.maximum(most, found.cut_off.value))
    if simulation.drains:
        return found
    _mark_certain(found, is_certain(problem, times))
    if problem.monotone and found.mttf == Estimate.exact(0.0) and solved is None:
        found.works = Estimates.exact(np.zeros(len(times)))
        found.fails = Estimates.exact(np.ones(len(times)))
    if not found.interrupted:
        found.interrupted = True
        with suppress(KeyboardInterrupt):
            if importance_time == "median" and solved and _taken_too_soon(solved, found.median):
                found.solved = solve(importance_time=found.median.value)
            if method != "simulate" and importance_time is not None:
                _solve_nodes(found, problem, times)
            if simulation.parts <= _RARE_MOST_PARTS:
                leads = effort.runs is None and sampling_effort.runs is not None
                _resolve_rare(found, problem, times, effort, leads=leads and solved is None)
            found.interrupted = False
    return found


def timeline_beside(
    first: Evaluation,
    simulation: Simulation,
    times: Sequence[float],
    effort: Effort,
    method: Method,
) -> Evaluation:
    """Return the figures from as many lives as `first` took, or more if the precision needs it."""
    if first.interrupted:
        return timeline(simulation, times, short(effort), method="simulate")
    if effort.runs is None and simulation.ages and 0 < first.sampled.mttf.value < np.inf:
        found = timeline(simulation, times, replace(effort, runs=first.sampled.runs), method=method)
        if found.sampled.converged or found.interrupted or found.mttf.method == "exact":
            return found
    return timeline(simulation, times, effort, method=method)


def short(effort: Effort) -> Effort:
    """Return the effort for what is left to do after Ctrl-C."""
    return replace(effort, runs=_RUNS_AFTER_INTERRUPT, executor=None)


def _sampling_effort(simulation: Simulation, effort: Effort, solved: exact.Solved | None) -> Effort:
    """Keep plain sampling from chasing a precision that another engine gives sooner."""
    if effort.runs is not None or simulation.drains:
        return effort
    wanted = (_SIDE_RUNS if simulation.ages else 4 * _SIDE_RUNS, _SIDE_WORK / simulation.parts)
    scaled = min(wanted) * min(0.01 / effort.precision, 1e3) ** 2
    side = replace(
        effort, runs=max(512, int(min(scaled, _PLAIN_WORK / simulation.parts, MOST_RUNS)))
    )
    if solved is not None and (solved.mttf is not None or not simulation.ages):
        return side
    if simulation.ages or simulation.parts > _RARE_MOST_PARTS:
        return effort
    works = simulation.outcomes(0.0, max(512, int(min(wanted))), effort.seed)[0]
    failures = works.size - int(np.count_nonzero(works))
    needed = (Z95 / effort.precision) ** 2 * (works.size - failures) / max(failures, 1)
    too_many = needed > min(MOST_RUNS, _PLAIN_WORK / simulation.parts) or failures < _FEW_FAILURES
    return side if too_many and failures < 0.01 * works.size else effort


def _adopt(found: Evaluation, solved: exact.Solved) -> None:
    found.solved, found.works, found.fails = solved, solved.works, solved.fails
    found.mttf = solved.mttf or found.mttf
    found.b10 = solved.b10 or found.b10
    found.median = solved.median or found.median


def _taken_too_soon(solved: exact.Solved, median: Estimate) -> bool:
    """Whether the importances are those of the start, since only sampling has the median."""
    return solved.importances is not None and not solved.median and 0 < median.value < np.inf


def is_certain(problem: Problem, times: Sequence[float]) -> Bools:
    """Return at which times every part is either surely usable or surely not."""
    certain = np.ones(len(times), bool)
    for parts in (problem.nodes, problem.links, problem.shocks):
        certain &= not ((parts.up > 0) & (parts.down > 0)).any()
        laws = replace(parts, life=parts.life[parts.ages], up=np.ones(1), down=np.zeros(1))
        for place in np.flatnonzero(certain).tolist():
            up, down = laws.chances(times[place])
            certain[place] = not ((up > 0) & (down > 0)).any()
    return certain


def _mark_certain(found: Evaluation, certain: Bools) -> None:
    """Where nothing is left to chance, every replication gave the exact answer."""
    for name in ("works", "fails", "cut_off", "reach"):
        figure, seen = getattr(found, name), getattr(found.sampled, name).value
        if certain.any():  # a bound may have dropped the one state that occurs
            at = certain & (figure.method != EXACT)
            setattr(found, name, figure.put(at, Estimates.exact(seen[at])))


def _mark_sure_sinks(found: Evaluation, simulation: Simulation) -> None:
    """A sink that nothing can take down reaches for certain."""
    problem = simulation.problem
    sure = (problem.roles == SINK) & ~problem.nodes.can_fail
    sure[problem.shock_members] = False
    if simulation.drains:
        cells = simulation.network.node_values("battery")[problem.node_rows[sure]]
        sure[sure] = [cell is None or cell.mains for cell in cells]
    found.reach = found.reach.put(sure, Estimates.exact(1.0))


def _solve_nodes(found: Evaluation, problem: Problem, times: Sequence[float]) -> None:
    done, reach = exact.node_reach(problem, np.array(times))
    if done.any():
        found.reach = found.reach.put(done, reach[done])


def _resolve_rare(
    found: Evaluation, problem: Problem, times: Sequence[float], effort: Effort, *, leads: bool
) -> None:
    """Estimate `fails` anew wherever plain sampling saw too few failures to tell it.

    The latest such time comes first and may cost most, since it also bounds the earlier ones.
    """
    runs, share = found.sampled.runs, found.fails.value
    sampled = found.fails.method == SIMULATED
    unresolved = sampled & (leads | ((share * runs < _FEW_FAILURES) & (share < 0.05)))
    instants = np.array(times) if problem.ages else np.zeros(len(times))
    aim = replace(effort, runs=None, precision=max(effort.precision, 0 if leads else 0.05))
    resolved: list[str] = []
    for rank, time in enumerate(np.unique(instants[unresolved])[::-1].tolist()):
        from meshlife.engines.rare import estimate_failure

        work = 1.0 if leads else (10 if time == instants.max() else 1) * _RARE_SIDE_WORK
        rare = estimate_failure(problem, time, aim, work=work, spare=_RARE_SPARE_WORK[rank > 0])
        at = instants == time
        if rare is not None and _is_sharper(rare.fails, found.fails[at].item(0)):
            _set_fails(found, at, rare.fails)
            found.converged &= rare.converged or not leads
            if problem.monotone:
                unseen = (instants < time) & (found.fails.high > rare.fails.high) & (share == 0)
                limit = replace(rare.fails, value=0.0, low=0.0)
                _set_fails(found, unseen & sampled, limit)
            if rare.fails.method == "simulated":
                resolved.insert(0, format_duration(time) if time else "the start")
                when = f" at {listed(resolved)}" if problem.ages else ""
                found.methods = [f"Failure{when} is too rare for plain sampling. {rare.method}"]
        else:
            found.converged &= not leads
        if rare is not None and rare.interrupted:
            raise KeyboardInterrupt


def _is_sharper(rare: Estimate, plain: Estimate) -> bool:
    return not plain.value or rare.high - rare.low <= plain.high - plain.low


def _set_fails(found: Evaluation, at: Bools, fails: Estimate) -> None:
    found.fails = found.fails.put(at, Estimates.gather([fails]))
    found.works = found.works.put(at, Estimates.gather([opposite(fails)]))

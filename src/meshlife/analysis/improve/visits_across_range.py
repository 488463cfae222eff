"""A time between visits across the unsure inputs, and one that is safe at their bad end."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from meshlife.analysis.findings import Findings
from meshlife.analysis.improve.bisection import Bisection, VisitAim, visited_every
from meshlife.analysis.improve.cases import Ranges, cases, sign_of
from meshlife.analysis.plausible.exploring import Explorer, explorers
from meshlife.analysis.plausible.members import plausible
from meshlife.analysis.plausible.notes import idle_warnings, method_sentence
from meshlife.analysis.plausible.verdict import ranked_inputs
from meshlife.analysis.simulators import simulator_for
from meshlife.analysis.simulators.base import Evaluation, Simulator
from meshlife.analysis.simulators.maintained import MaintainedSimulator
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.montecarlo.workers import Workers
from meshlife.model.arrays import Floats
from meshlife.model.estimate import Estimate, scaled
from meshlife.model.requirement import Requirement
from meshlife.results.designs import MaintenanceFigures
from meshlife.results.plausible_plan import PlausibleSchedule, PlausibleVisits

_CLOSE = 1.1  # the ratio at which the search for a safe interval ends
_MOST_SHORTENING = 16  # of the interval, in that search
_MOST_CORRECTION = 3.0  # a few runs that are further off than this factor tell nothing of others


def visit_ranges(
    visited: Simulator,
    found: Evaluation,
    better: MaintenanceFigures | None,
    aim: VisitAim,
    effort: Effort,
) -> Ranges[PlausibleVisits]:
    """Return a plan of visits across the range, if any input is unsure."""
    assert found.maintenance is not None
    simulators, precise = [visited], [found.maintenance]
    if better is not None:
        sooner = visited.network.with_settings("maintenance", cells_below=better.cells_below)
        simulators.append(MaintainedSimulator(visited_every(sooner, better.every_s)))
        precise.append(better)
    times = (found.maintenance.every_s,)
    designs = explorers(simulators, [found] * len(simulators), times, effort.seed, asked=effort)
    if not designs:
        return Ranges()
    own, *others = (member_figures(*pair, effort) for pair in zip(designs, precise, strict=True))
    values = np.array([aim.figure_of(one).value for one in own])
    answer = PlausibleVisits(
        **vars(_schedule(own, aim)),
        safe_every_s=_safe_interval(designs[-1], others[0] if others else own, aim, effort),
        better_schedule=_schedule(others[0], aim) if others else None,
        inputs=ranked_inputs(designs, target_signs(own, aim), values),
        members=len(own),
        runs=designs[0].runs,
    )
    method, warnings = method_sentence(designs[0]), idle_warnings(designs, effort)
    return Ranges(answer, Findings(assumptions=[method], warnings=warnings))


@dataclass(frozen=True, eq=False)
class _LongRun:
    """A picklable function from a member's number, or None for the stated inputs, to its means."""

    design: Explorer
    requirement: Requirement | None  # in place of the design's

    def __call__(self, number: int | None) -> MaintenanceFigures:
        design = self.design
        network = design.simulator.network if number is None else design.ensemble.member(number)
        if self.requirement is not None:
            network = replace(network, requirement=self.requirement)
        simulator = MaintainedSimulator(network, design.simulator.routing)
        effort = Effort(design.runs, seed=design.ensemble.seed, threads=1)
        return simulator.long_run(simulator.analytic("auto"), effort).figures


def member_figures(
    design: Explorer,
    precise: MaintenanceFigures,
    effort: Effort,
    requirement: Requirement | None = None,
) -> list[MaintenanceFigures]:
    """Return each member's figures, corrected for the luck of the few runs that they share."""
    effort, seen = design.simulator.on_threads(effort), []
    with Workers(_LongRun(design, requirement), effort.threads, effort.executor) as workers:
        for figures in workers.map([None, *range(design.ensemble.size)]):
            effort.poll()
            seen.append(figures)
    stated, *members = seen
    return [corrected(one, stated, precise) for one in members]


def corrected(
    figures: MaintenanceFigures, rough: MaintenanceFigures, precise: MaintenanceFigures
) -> MaintenanceFigures:
    """Move figures as far as `rough` ones, from the same draws, lie from their `precise` ones."""
    cost, rough_cost = figures.cost_per_year, rough.cost_per_year
    if cost and rough_cost and precise.cost_per_year and rough_cost.value:
        cost = scaled(cost, precise.cost_per_year.value / rough_cost.value)
    return replace(
        figures,
        availability=_anchored(figures.availability, rough.availability, precise.availability),
        before_visit=_anchored(figures.before_visit, rough.before_visit, precise.before_visit),
        cost_per_year=cost,
    )


def _anchored(share: Estimate, rough: Estimate, precise: Estimate) -> Estimate:
    """Move a share's odds as far as the stated network's `rough` ones lie from its precise ones."""
    is_finer = precise.high - precise.low < rough.high - rough.low
    if share.method == "exact" or not (is_finer and 0 < rough.value < 1 and 0 < precise.value < 1):
        return share
    ratio = precise.value * (1 - rough.value) / (rough.value * (1 - precise.value))
    if not 1 / _MOST_CORRECTION < ratio < _MOST_CORRECTION:
        return share
    value, low, high = (
        ratio * end / (ratio * end + 1 - end) for end in (share.value, share.low, share.high)
    )
    return replace(share, value=value, low=low, high=high)


def target_signs(members: Sequence[MaintenanceFigures], aim: VisitAim) -> Floats:
    """Return for each member 1 if it meets the target, -1 if it misses it, and else 0."""
    return np.array([sign_of(aim.verdict(aim.figure_of(one))) for one in members])


def _schedule(members: Sequence[MaintenanceFigures], aim: VisitAim) -> PlausibleSchedule:
    return PlausibleSchedule(
        availability=plausible(np.array([one.availability.value for one in members])),
        before_visit=plausible(np.array([one.before_visit.value for one in members])),
        target=cases(target_signs(members, aim)),
    )


def _safe_interval(
    design: Explorer, members: Sequence[MaintenanceFigures], aim: VisitAim, effort: Effort
) -> float | None:
    """Search again, on the member at the low end of the range. That costs one search more."""
    values = [aim.figure_of(one).value for one in members]
    worst = values.index(plausible(np.array(values)).low)
    every = members[worst].every_s
    if aim.verdict(aim.figure_of(members[worst])) == "met":
        return every
    member = design.ensemble.member(worst)
    when_new = simulator_for(member.without_settings("maintenance"), design.simulator.routing)
    if when_new.outcomes(0.0, design.runs, effort.seed).works.mean() < aim.least / 2:
        return None  # no visits mend that, and the frequent ones cost most to try
    safe = Bisection(member, aim, effort, floor=every / _MOST_SHORTENING).longest(_CLOSE)
    return None if safe is None else min(safe, every)

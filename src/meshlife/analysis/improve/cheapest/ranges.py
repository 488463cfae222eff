"""The cheapest visits across the unsure inputs, and those that are safe at their bad end."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from meshlife.analysis.findings import Findings
from meshlife.analysis.improve.cases import Ranges, cases
from meshlife.analysis.improve.cheapest.search import LEAST_RUNS, Checked, Search
from meshlife.analysis.improve.cheapest.trials import Setting, cost_of
from meshlife.analysis.improve.visits_across_range import corrected, member_figures, target_signs
from meshlife.analysis.plausible.exploring import explorers
from meshlife.analysis.plausible.members import plausible
from meshlife.analysis.plausible.notes import idle_warnings, method_sentence
from meshlife.analysis.plausible.verdict import ranked_inputs
from meshlife.analysis.simulators.base import Evaluation, Simulator
from meshlife.model.network import Network
from meshlife.results.designs import MaintenanceFigures
from meshlife.results.plausible_plan import PlausibleVisits

_MEMBERS_SHARE, _SAFE_SHARE, _POINT_SHARE = 0.15, 0.1, 0.015  # of the budget of the search
_SAFE_TRIALS = 12
_SAFE_LEVEL = 0.9  # of the outage allowed, since no fresh draws test it
_STEP, _TOLERANCE = 1.25, 0.01


def plan_ranges(
    search: Search, plan: Checked, visited: Simulator, found: Evaluation
) -> Ranges[PlausibleVisits]:
    """Return in which cases the plan holds all its targets, if any input is unsure."""
    effort, binding, assessed = search.effort, plan.binding, found.maintenance
    assert assessed is not None
    work = _MEMBERS_SHARE * search.trials.budget
    designs = explorers([visited], [found], (plan.setting.every,), effort.seed, least_work=work)
    if not designs:
        return Ranges()
    design = replace(designs[0], runs=max(designs[0].runs // len(plan.found), LEAST_RUNS))
    precise = {
        aim: replace(one.figures, cost_per_year=assessed.cost_per_year)
        for aim, one in plan.found.items()
    }
    members = {
        aim: member_figures(design, precise[aim], effort, aim.requirement) for aim in precise
    }
    signs = np.min([target_signs(members[aim], aim.target) for aim in members], axis=0)
    outages = np.max([[*map(aim.outage, members[aim])] for aim in members], axis=0)
    bad_end = outages.tolist().index(plausible(outages).high)
    safe: MaintenanceFigures | None = precise[binding]
    if outages[bad_end] > 1:
        setting = _safe_setting(search, plan, design.ensemble.member(bad_end))
        safe = None if setting is None else _as_stated(search, plan, setting, precise[binding])
    own = members[binding]
    costs = np.array([cost_of(one) for one in own])
    answer = PlausibleVisits(
        availability=plausible(np.array([one.availability.value for one in own])),
        before_visit=plausible(np.array([one.before_visit.value for one in own])),
        target=cases(signs),
        safe_every_s=None if safe is None else safe.every_s,
        better_schedule=None,
        inputs=ranked_inputs(designs, signs, outages),
        members=len(own),
        runs=design.runs,
        cost_per_year=plausible(costs),
        safe=safe,
    )
    method, warnings = method_sentence(design), idle_warnings(designs, effort)
    return Ranges(answer, Findings(assumptions=[method], warnings=warnings))


def _safe_setting(search: Search, plan: Checked, member: Network) -> Setting | None:
    """Search again, less closely, on the member at the bad end."""
    again = Search(member, search.aims, replace(search.effort, progress=None), search.trials.budget)
    scan = again.located(plan.setting)
    starts = scan.leaders(2)
    runs = again.runs_for(starts[0].every, _SAFE_SHARE / _SAFE_TRIALS / len(again.watched))
    scan = again.scan(
        starts, runs, level=_SAFE_LEVEL, step=_STEP, share=_SAFE_SHARE, tolerance=_TOLERANCE
    )
    return scan.leaders(1)[0] if scan.level <= 1 else None


def _as_stated(
    search: Search, plan: Checked, setting: Setting, precise: MaintenanceFigures
) -> MaintenanceFigures:
    """Return a setting's figures on the stated inputs, so that they compare with the plan's."""
    if setting == plan.setting:
        return precise
    effort = replace(search.effort, runs=search.runs_for(setting.every, _POINT_SHARE))
    point, rough = (
        search.trials.afresh(one, plan.binding, effort).figures for one in (setting, plan.setting)
    )
    return corrected(point, rough, precise)

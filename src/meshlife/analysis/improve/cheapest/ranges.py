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
from meshlife.results.designs import MaintenanceFigures
from meshlife.results.plausible_plan import PlausibleVisits

_MEMBERS_SHARE, _SAFE_SHARE, _POINT_SHARE = 0.15, 0.1, 0.015  # of the budget of the search
_SAFE_TRIALS = 12
_DEAREST_MEMBER = 0.03  # of the budget, for the fewest runs
_SAFE_LEVEL = 0.9  # of the outage allowed, since no fresh draws test it
_STEP, _TOLERANCE = 1.25, 0.01
_TOO_DEAR = (
    "The plan has no plausible range, since its many visits take long to simulate. Write it with "
    "--out and assess that, or give a finer --precision."
)
_FIRST_VISIT = (
    "At the bad end, most outages come before the first visit. Changing low cells and worn nodes "
    "now may cost far less than the safe visits: enter their new state and plan again."
)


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
    if not search.trials.affords(plan.setting.every, LEAST_RUNS, _DEAREST_MEMBER):
        return Ranges(notes=Findings(warnings=[_TOO_DEAR]))
    design = replace(designs[0], runs=max(designs[0].runs // len(plan.judged), LEAST_RUNS))
    precise = {
        aim: replace(plan.found[aim].figures, cost_per_year=assessed.cost_per_year)
        for aim in plan.judged
    }
    members = {
        aim: member_figures(design, precise[aim], effort, aim.requirement) for aim in precise
    }
    signs = np.min([target_signs(members[aim], aim.target) for aim in members], axis=0)
    outages = np.max([[*map(aim.outage, members[aim])] for aim in members], axis=0)
    bad_end = outages.tolist().index(plausible(outages).high)
    safe: MaintenanceFigures | None = precise[binding]
    warnings = [*idle_warnings(designs, effort)]
    if outages[bad_end] > 1:
        member, quietly = design.ensemble.member(bad_end), replace(effort, progress=None)
        again = Search(member, search.aims, quietly, search.trials.budget)
        if again.first_visit_decides(
            plan.setting, binding, members[binding][bad_end]
        ) and not search.first_visit_decides(plan.setting, binding, precise[binding]):
            warnings.append(_FIRST_VISIT)
        setting = _safe_setting(again, plan)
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
    return Ranges(answer, Findings(assumptions=[method_sentence(design)], warnings=warnings))


def _safe_setting(again: Search, plan: Checked) -> Setting | None:
    """Search again, less closely, on the member at the bad end."""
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

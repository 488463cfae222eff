"""Cost against availability: the cheapest settings found for more outage and for less."""

from __future__ import annotations

from dataclasses import replace

from meshlife.analysis.improve.cheapest.aims import Aim
from meshlife.analysis.improve.cheapest.scan import Scan
from meshlife.analysis.improve.cheapest.search import Checked, Search
from meshlife.analysis.improve.cheapest.trials import Setting, Trial, cost_of
from meshlife.analysis.improve.visits_across_range import corrected
from meshlife.model.estimate import Estimate
from meshlife.results.designs import MaintenanceFigures

_MORE_OUTAGE, _LESS_OUTAGE = (2, 5, 10), (0.5, 0.2, 0.1)  # times what the target allows
_STEP, _TOLERANCE = 1.4, 0.02
_SCAN_SHARE, _SCAN_TRIALS = 0.018, 8  # of the budget, for each point
_POINT_SHARE = 0.012


def front_of(search: Search, plan: Checked, cost: Estimate) -> list[MaintenanceFigures]:
    """Return the plan and the settings that no other beats on both counts, cheapest first.

    The figures are those of the binding requirement, on fresh draws. They share the luck of a
    small sample, for which the plan's finer figures and its `cost` correct them.
    """
    aim, own = plan.binding, replace(plan.found[plan.binding].figures, cost_per_year=cost)
    effort = replace(search.effort, runs=search.runs_for(plan.setting.every, _POINT_SHARE))
    rough = search.trials.afresh(plan.setting, aim, effort).figures
    points = [
        corrected(search.trials.afresh(setting, aim, effort).figures, rough, own)
        for setting in _settings(search, plan)
    ]
    front = [own]
    for point in sorted(points, key=cost_of):
        beats_the_plan = cost_of(point) <= cost_of(own) and aim.outage(point) <= aim.outage(own)
        if not (beats_the_plan or any(_is_as_good(one, point, aim) for one in front)):
            front.append(point)
    return sorted(front, key=cost_of)


def _settings(search: Search, plan: Checked) -> list[Setting]:
    aim, trials, settings = plan.binding, search.trials, []
    runs = search.runs_for(plan.setting.every, _SCAN_SHARE / _SCAN_TRIALS)
    own = trials.trial(plan.setting, [aim], runs, 0.0)
    outage = aim.outage(plan.found[aim].figures)
    luck = own.outage / outage if own.outage and outage else 1.0
    for levels in (_MORE_OUTAGE, _LESS_OUTAGE) if outage <= 1 else (_MORE_OUTAGE,):
        last: Trial | None = own
        for level in levels:
            if last is None:
                break
            most = level * luck * max(outage, 1.0)
            scan = Scan(
                trials, search.intervals, [aim], runs, most, _TOLERANCE, dearest=_SCAN_SHARE
            )
            scan.run([last.setting], _STEP, _SCAN_SHARE * trials.budget)
            last = scan.best
            if last is not None and last.setting != plan.setting:
                settings.append(last.setting)
    return list(dict.fromkeys(settings))


def _is_as_good(one: MaintenanceFigures, other: MaintenanceFigures, aim: Aim) -> bool:
    return cost_of(one) <= cost_of(other) and aim.outage(one) <= aim.outage(other)

"""From a study and its targets to the cheapest plan of visits."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import cast

from meshlife.analysis.findings import caveats
from meshlife.analysis.findings.guesses import guesses_of
from meshlife.analysis.improve.cases import Ranges, interruptible, unexplored
from meshlife.analysis.improve.cheapest.aims import Aim, aims_of, left_out
from meshlife.analysis.improve.cheapest.front import front_of
from meshlife.analysis.improve.cheapest.intervals import visits_within
from meshlife.analysis.improve.cheapest.ranges import plan_ranges
from meshlife.analysis.improve.cheapest.search import Checked, Search
from meshlife.analysis.improve.cheapest.trials import USUAL_BUDGET, Setting, cost_of
from meshlife.analysis.improve.goals import Target
from meshlife.analysis.improve.interval import what_limits
from meshlife.analysis.improve.variants import without_ranges
from meshlife.analysis.improve.work import evaluated
from meshlife.analysis.paired import design_of
from meshlife.analysis.study import Study, search_effort, shared_effort
from meshlife.engines.montecarlo.budget import MOST_WORK, USUAL_PRECISION
from meshlife.engines.montecarlo.effort import Effort, EffortOptions
from meshlife.model import today
from meshlife.model.charts import Chart, Series
from meshlife.model.errors import quoted
from meshlife.model.estimate import Estimates, scaled
from meshlife.model.units import YEAR, format_duration
from meshlife.results.cheapest import CheapestVisits, HeldTarget, VisitCosts
from meshlife.results.designs import MaintainedDesign, MaintenanceFigures
from meshlife.results.facts import provenance
from meshlife.results.plan import VisitPlan
from meshlife.results.plausible_plan import PlausibleVisits

_LEAST_BUDGET = USUAL_BUDGET / 25
_SET_BY_THE_PLAN = ("maintenance.every", "maintenance.cells_below")
_ABOUT_AS_CHEAP = 1.02
_WIDE_MARGIN = 0.15  # of the outage allowed


def cheapest_visits(study: Study, target: Target | None, options: EffortOptions) -> VisitPlan:
    """Return the interval and the threshold for cells that hold the targets at the least cost.

    `target` is for the main requirement, and named ones bring their own. The low end of each
    figure's interval must reach its target, on other random numbers than the search used.
    """
    base = without_ranges(study.simulator.network, _SET_BY_THE_PLAN)
    aims, effort = aims_of(base, target), search_effort(study, **options)
    budget = max(USUAL_BUDGET * (USUAL_PRECISION / effort.precision) ** 2, _LEAST_BUDGET)
    search = Search(base, aims, effort, min(budget, MOST_WORK))
    plan, stated = _choose(search)
    visited = study.about(plan.setting.applied_to(base))
    assessing = shared_effort([study, visited], **options)
    assessing = replace(assessing, stop=effort.stop, outlook=effort.outlook)
    before = found = evaluated(visited.simulator, visited.times, assessing)
    if plan is not stated:
        before = evaluated(study.simulator, visited.times, assessing)
    name = f"every {format_duration(plan.setting.every, 4)}"
    after = cast(MaintainedDesign, design_of(name, visited.simulator, found))
    keeps_today, upkeep = plan is stated, after.maintenance
    plan = _with_finer(plan, upkeep)
    aim, stated = plan.binding, plan if keeps_today else stated
    assert upkeep.cost_per_year is not None
    front = [replace(plan.found[aim].figures, cost_per_year=upkeep.cost_per_year)]
    ranges: Ranges[PlausibleVisits] = Ranges()
    with effort.until_stopped():
        front = front_of(search, plan, upkeep.cost_per_year)
    if plan.is_met and effort.stop.is_set():
        ranges = unexplored([visited.simulator.network])
    elif plan.is_met:
        ranges = interruptible(partial(plan_ranges, search, plan, visited.simulator, found), effort)
    assumptions, warnings = caveats.gather(visited, found, [found.findings, ranges.notes])
    reached, network = aim.reached(plan.found[aim].figures), visited.simulator.network
    costs, costs_today = _costs(upkeep, plan, aims), None
    if stated is not None and before.maintenance is not None:
        costs_today = _costs(before.maintenance, stated, aims)
    saving = _saving(costs, costs_today) if stated is not None and stated.is_met else None
    return VisitPlan(
        goal={"figure": "interval"},
        times_s=visited.times,
        before=design_of("as it is", study.simulator, before),
        after=after,
        changes=(
            {
                "kind": "visits",
                "every_s": upkeep.every_s,
                "cells_below": upkeep.cells_below,
                "worthwhile": plan.is_met,
            },
        ),
        target={
            "figure": aim.target.figure,
            "value": aim.target.least,
            "verdict": aim.target.verdict(reached),
            "reached": reached,
            "any_interval": plan.is_met and plan.setting.every == search.intervals.longest,
            "limit": None if plan.is_met or effort.stop.is_set() else _limit(search, plan),
        },
        invented_life=study.invented_life,
        assumptions=(*assumptions, *caveats.methods(found, effort.seed), _method(search, plan)),
        warnings=(*_warnings(study, search, plan), *warnings),
        provenance=provenance(network.origin, effort.seed, found.sampled.runs),
        charts=(_chart(front, plan), found.findings.charts[0]),
        worthwhile=plan.is_met,
        guesses=guesses_of(visited, found),
        plausible=ranges.answer,
        cheapest=CheapestVisits(
            plan=costs,
            today=costs_today,
            keeps_today=keeps_today,
            saving_per_year=saving,
            saving_is_put_off=_only_puts_off(costs, costs_today, saving),
            binding=aim.name,
            front=tuple(front),
            prices=_prices(search),
            settings_tried=search.trials.settings_tried,
        ),
        _network=replace(network, defaults=study.stated.defaults),
        _origin=network.origin,
    )


def _choose(search: Search) -> tuple[Checked, Checked | None]:
    """Return the plan, and today's schedule, which is kept if it is about as cheap."""
    effort, schedule = search.effort, search.trials.network.maintenance
    with effort.until_stopped():
        scan = search.narrowed()
        plan = search.confirmed(scan)
        if schedule is None:
            return plan, None
        setting = Setting(schedule.every, schedule.cells_below if search.trials.has_cells else 0.0)
        if setting == plan.setting:
            return plan, plan
        stated = search.check(setting, briefly=True)
        own, other = (
            cost_of(search.trials.figures(one, search.aims[0], scan.runs))
            for one in (setting, plan.setting)
        )
        is_as_good = stated.is_met and (not plan.is_met or own <= _ABOUT_AS_CHEAP * other)
        return stated if is_as_good else plan, stated
    if (so_far := search.so_far) is None:
        raise KeyboardInterrupt
    return _after_a_stop(search, so_far, effort.wrapping_up()), None


def _with_finer(plan: Checked, assessed: MaintenanceFigures) -> Checked:
    """Return the test with the assessment's figures, if that went further on the same draws."""
    found = dict(plan.found)
    for aim, one in plan.found.items():
        own, other = aim.reached(one.figures), aim.reached(assessed)
        is_finer = other.high - other.low < own.high - own.low
        if aim.name is None and is_finer and aim.verdict(assessed) == aim.verdict(one.figures):
            found[aim] = one._replace(figures=assessed)
    return replace(plan, found=found)


def _after_a_stop(search: Search, setting: Setting, effort: Effort) -> Checked:
    simulators = {aim: search.trials.simulator(setting, aim) for aim in search.aims}
    return Checked(
        setting,
        {aim: one.long_run(one.analytic("auto"), effort) for aim, one in simulators.items()},
    )


def _costs(upkeep: MaintenanceFigures, checked: Checked, aims: Sequence[Aim]) -> VisitCosts:
    assert upkeep.cost_per_year is not None
    targets = tuple(
        HeldTarget(
            name=aim.name,
            figure=aim.target.figure,
            value=aim.target.least,
            reached=aim.reached(checked.found[aim].figures),
            verdict=aim.verdict(checked.found[aim].figures),
            runs=checked.found[aim].runs,
        )
        for aim in aims
    )
    costs = VisitCosts(
        every_s=upkeep.every_s,
        cells_below=upkeep.cells_below,
        cost_per_year=upkeep.cost_per_year,
        targets=targets,
    )
    if upkeep.horizon_s is None:
        return costs
    visits = visits_within(upkeep.horizon_s, upkeep.every_s)
    whole = scaled(upkeep.cost_per_year, upkeep.horizon_s / YEAR)
    stretch = max(round(upkeep.horizon_s - visits * upkeep.every_s, 3), 0.0)
    put_off = whole.value * stretch / (visits * upkeep.every_s) if visits else None
    return replace(
        costs, cost_over_horizon=whole, visits=visits, last_stretch_s=stretch, put_off=put_off
    )


def _saving(plan: VisitCosts, stated: VisitCosts | None) -> float | None:
    """Return the saving a year on today's visits, once the last stretch of both is paid for."""
    if stated is None or 0 in {plan.visits, stated.visits}:
        return None
    return _full_rate(stated) - _full_rate(plan)


def _full_rate(costs: VisitCosts) -> float:
    """Return the cost a year up to the last visit."""
    if costs.visits is None or costs.cost_over_horizon is None:
        return costs.cost_per_year.value
    return costs.cost_over_horizon.value * YEAR / (costs.visits * costs.every_s)


def _only_puts_off(plan: VisitCosts, stated: VisitCosts | None, saving: float | None) -> bool:
    if stated is None or saving is None:
        return False
    seems_to_save = _ABOUT_AS_CHEAP * plan.cost_per_year.value < stated.cost_per_year.value
    return seems_to_save and saving <= (_ABOUT_AS_CHEAP - 1) * _full_rate(plan)


def _prices(search: Search) -> dict[str, float]:
    stated = search.trials.network.costs.stated()
    return {kind: stated[kind] for kind in ("visit", "node", "sink", "cell") if kind in stated}


def _limit(search: Search, plan: Checked) -> str:
    aim = plan.binding
    figures, effort = plan.found[aim].figures, search.effort
    if aim.verdict(figures) == "unsure":
        return "The simulation cannot tell the share from the target. Give more --runs."
    if _first_visit_decides(search, plan):
        return (
            "What is down or nearly flat today stays so until the first visit, and no shorter "
            "interval was tried. Mend that now, enter the new state, and plan again."
        )
    return what_limits(search.trials.simulator(plan.setting, aim), figures, aim.target, effort)


def _first_visit_decides(search: Search, plan: Checked) -> bool:
    aim = plan.binding
    return search.first_visit_decides(plan.setting, aim, plan.found[aim].figures)


def _warnings(study: Study, search: Search, plan: Checked) -> Iterator[str]:
    if search.effort.stop.is_set():
        yield "Interrupted: this is the best plan found until then, and may not be the cheapest."
    elif plan.is_met and _first_visit_decides(search, plan):
        yield (
            "Most outages come before the first visit, from what is down or low today. Mend that "
            "now, enter the new state and plan again: rarer visits may then do."
        )
    yield from _too_few_runs(search, plan)
    if plan.is_met and 0 < plan.setting.cells_below < today.LITHIUM_ERROR:
        yield (
            f"A visit must tell a cell at {plan.setting.cells_below:.0%} from a fuller one. That "
            "takes a charge counter: by its voltage, a lithium cell can be 20 points off."
        )
    yield from left_out(search.trials.network)
    for key in _SET_BY_THE_PLAN:
        if key in study.stated.unsure.ranges:
            yield f"The range of {key} is left out, since the plan sets that."


def _too_few_runs(search: Search, plan: Checked) -> Iterator[str]:
    aim, (figures, runs) = plan.binding, plan.found[plan.binding]
    margin = aim.outage_at(aim.reached(figures).low) - aim.outage(figures)
    if search.trials.budget < USUAL_BUDGET:
        yield "A --precision above 1% shortens the search, which can miss a much cheaper plan."
    elif plan.is_met and margin > _WIDE_MARGIN:
        yield f"On {runs:,} runs, the plan needs a wide margin. A finer --precision may save money."
    if unseen := [one for one in plan.found if one not in plan.judged]:
        names = (quoted(one.name) if one.name else "the main requirement" for one in unseen)
        yield f"No run missed {' or '.join(names)}, but the runs are too few to prove a target."


def _method(search: Search, plan: Checked) -> str:
    runs = plan.found[plan.binding].runs
    tested = f" Its target was then tested on {runs:,} fresh runs." if runs else ""
    return f"The plan is the cheapest of {search.trials.settings_tried:,} settings tried.{tested}"


def _chart(front: Sequence[MaintenanceFigures], plan: Checked) -> Chart:
    aim, costs = plan.binding, [cost_of(point) for point in front]
    figures = plan.found[aim].figures
    shares = Estimates.gather([aim.reached(point) for point in front])
    own = [(point.every_s, point.cells_below) for point in front].index(
        (figures.every_s, figures.cells_below)
    )
    series = (
        Series("cheapest found", costs, shares.value, shares.low, shares.high),
        Series("plan", [costs[own]], [shares.value[own]], style="points"),
        Series("target", [costs[0], costs[-1]], [aim.target.least] * 2, style="dashed"),
    )
    figure = "Availability" if aim.target.figure == "availability" else "Chance before a visit"
    return Chart("Cost against availability", "Cost a year", figure, series, "linear", "share")

"""From a solar network and a target to a `SizingPlan`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import cast

import numpy as np

from meshlife.analysis.findings import caveats
from meshlife.analysis.findings.guesses import guesses_of
from meshlife.analysis.improve.bisection import VisitAim
from meshlife.analysis.improve.goals import Target
from meshlife.analysis.requirements import unjudged_warnings
from meshlife.analysis.simulators.solar import SolarSimulator
from meshlife.analysis.sizing import limits
from meshlife.analysis.sizing.ladders import (
    CELL_DAYS,
    PANEL_TIMES_LOAD,
    solar_rows,
)
from meshlife.analysis.sizing.request import Request, refuse_others
from meshlife.analysis.sizing.sizer import Sizer, check_size
from meshlife.analysis.sizing.verify import Trial, decide, with_fixed_runs
from meshlife.analysis.study import RequirementLike, Study, search_effort
from meshlife.engines.montecarlo.effort import Effort, EffortOptions
from meshlife.engines.sun.course import YEAR_HOURS
from meshlife.model.charts import Chart, Series
from meshlife.model.errors import InputError
from meshlife.model.estimate import Estimate, Estimates
from meshlife.model.network import Network
from meshlife.model.units import Assignments
from meshlife.results.facts import NetworkFacts, provenance
from meshlife.results.sizing import Box, Prices, Resize, SizedDesign, SizedNode, SizingPlan


def size_boxes(
    network: Network,
    require: RequirementLike | None,
    target: Target | None,
    costs: Assignments,
    others: Mapping[str, object],
    options: EffortOptions,
) -> SizingPlan:
    """Return the cheapest panels and cells that were found to meet the target.

    The low end of the availability's interval must reach it, on other lives than the search used.
    Where no size can do that, the plan is for a lower `aim`. `others` are the flags that mean
    nothing here, with None for those that were not given.
    """
    refuse_others(others)
    request = Request.of(network, target, costs)
    return _plan(Study.of(network, require=require), request, options)


def _plan(study: Study, request: Request, options: EffortOptions) -> SizingPlan:
    simulator = cast(SolarSimulator, study.simulator)
    target, prices = request.target, request.prices
    _check_requirement(simulator)
    check_size(simulator)
    effort = with_fixed_runs(simulator, target, search_effort(study, **options))
    ceiling = limits.ceiling(simulator, effort)
    _check_layout(simulator, ceiling)
    effort.poll()
    sizer = Sizer(simulator, prices, 1 - target, effort)
    before = Trial.of(study, effort)
    after, allowance, limit, has_fallen_back = decide(before, sizer, request, ceiling, effort)
    verdict = VisitAim("availability", target).verdict(after.sun.availability)
    limit = None if verdict == "met" else limit
    designs = [_design(trial, prices, effort) for trial in (before, after)]
    others = [(cost, ceiling.value - added) for cost, added in sizer.trade_off(allowance)]
    found = replace(after.found, interrupted=False, converged=True)
    assumptions, warnings = caveats.gather(after.study, found, [found.findings])
    network = after.simulator.network
    return SizingPlan(
        goal={"figure": "cost"},
        target={
            "figure": "availability",
            "value": target,
            "stated": request.is_stated,
            "verdict": verdict,
            "reached": after.sun.availability,
            "met_before": before.sun.availability.low >= target,
            "ceiling": ceiling,
            "limit": limit,
            "aim": target if limit is None else max(ceiling.value - allowance, 0.0),
        },
        prices=prices,
        before=designs[0],
        after=designs[1],
        changes=tuple(_changes(before, after, prices)),
        boxes=tuple(_nodes(before, after, prices)),
        network=NetworkFacts.of(network),
        requirement=network.requirement.to_dict(),
        guesses=guesses_of(after.study, found),
        assumptions=(*assumptions, _method(sizer), *caveats.methods(found, effort.seed)),
        warnings=(
            *_warnings(study, effort, has_fallen_back=has_fallen_back),
            *unjudged_warnings(study.stated),
            *warnings,
        ),
        provenance=provenance(network.origin, effort.seed, found.sampled.runs),
        charts=(_chart(designs, others, target),),
        _network=network,
        _origin=network.origin,
    )


def _check_requirement(simulator: SolarSimulator) -> None:
    if not simulator.problem.monotone:
        raise InputError(
            "this requirement can come to hold when a node goes dark, so it cannot size boxes",
            "Name a sink and who must reach it, as in --require reach=all or at_least=90%.",
            simulator.network.origin.path,
        )


def _check_layout(simulator: SolarSimulator, ceiling: Estimate) -> None:
    if ceiling.value == 0:
        raise InputError(
            "the requirement fails even if no box is ever dark, so no size can help",
            "'meshlife assess' shows who is cut off, or what fails. Mend that, or ask for less "
            "with --require.",
            simulator.network.origin.path,
        )


def _design(trial: Trial, prices: Prices, effort: Effort) -> SizedDesign:
    lto = None
    with effort.until_stopped():
        effort.poll()
        lto = limits.with_lto(trial.simulator, trial.sun, effort)
    return SizedDesign(cost=trial.cost(prices), sun=trial.sun, with_lto=lto)


def _changes(before: Trial, after: Trial, prices: Prices) -> Iterator[Resize]:
    network, rows = before.simulator.network, solar_rows(before.simulator.solar)
    for row, old, new in zip(rows, before.sizes, after.sizes, strict=True):
        if (values := new.spelled()) != old.spelled():
            node, name = network.ids[row], network.names[row]
            yield Resize(kind="resize", id=node, name=name, values=values, cost=new.cost(prices))


def _nodes(before: Trial, after: Trial, prices: Prices) -> Iterator[SizedNode]:
    network, solar = before.simulator.network, before.simulator.solar
    loads = solar.boxes.records["load"][solar.boxes.of_nodes].tolist()
    rows, old, new = solar_rows(solar), _boxes(before, prices), _boxes(after, prices)
    for row, load, was, becomes in zip(rows, loads, old, new, strict=True):
        power = float(f"{load:.6g}")
        yield SizedNode(network.ids[row], network.names[row], power, was, becomes)


def _boxes(trial: Trial, prices: Prices) -> Iterator[Box]:
    dark = cast(Estimates, trial.found.findings.node_columns["dark_hours"])
    for size, node in zip(trial.sizes, trial.simulator.solar.solar.tolist(), strict=True):
        battery = size.spelled()["battery"]
        yield Box(size.panel, battery, size.energy, size.cost(prices), dark.item(node))


def _method(sizer: Sizer) -> str:
    return (
        f"The sizes are the cheapest that a search found in {sizer.runs:,} lives of its own, among "
        f"usual panels of about {PANEL_TIMES_LOAD[0]} to {PANEL_TIMES_LOAD[1]} times a node's "
        f"load, and cells of its own kind for about {CELL_DAYS[0]} to {CELL_DAYS[1]} days. Boxes, "
        "chargers, mounts and labour have no price."
    )


def _warnings(study: Study, effort: Effort, *, has_fallen_back: bool) -> Iterator[str]:
    if has_fallen_back:
        yield (
            "The target turns on winters too rare for the search, so every node has the largest "
            "box. Smaller ones may do as well: lower --target, or try some with 'meshlife compare'."
        )
    if effort.stop.is_set():
        yield "Interrupted: these are the best sizes so far, checked on few lives."
    if study.stated.unsure.ranges:
        yield (
            "The sizes are for the stated or middle values, and allow nothing for the ranges of "
            "[unsure]. 'meshlife assess' shows those for the plan."
        )


def _chart(designs: list[SizedDesign], others: list[tuple[float, float]], target: float) -> Chart:
    def series(label: str, points: list[tuple[float, float]]) -> Series:
        costs, shares = np.array(points).reshape(-1, 2).T
        return Series(label, costs, (1 - shares) * YEAR_HOURS, style="points")

    now, plan = ([(design.cost, design.sun.availability.value)] for design in designs)
    costs = [cost for cost, _ in (*now, *plan, *others)]
    return Chart(
        "What less outage costs",
        "Cost of panels and cells",
        "Hours of outage a year",
        [
            series("Other plans", others),
            series("Now", now),
            series("The plan", plan),
            replace(series("Target", [(min(costs), target), (max(costs), target)]), style="dashed"),
        ],
        y_axis="log",
        caption="The other plans come from a quick search, and were not verified.",
    )

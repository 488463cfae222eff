"""From a solar network and a target to a plan, which is verified on lives of its own."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from meshlife.analysis.findings import caveats
from meshlife.analysis.findings.guesses import guesses_of
from meshlife.analysis.improve.bisection import VisitAim
from meshlife.analysis.improve.goals import Target
from meshlife.analysis.simulators.base import Evaluation
from meshlife.analysis.simulators.solar import SolarSimulator
from meshlife.analysis.sizing import limits
from meshlife.analysis.sizing.ladders import (
    CELL_DAYS,
    PANEL_TIMES_LOAD,
    Size,
    sizes_of,
    solar_rows,
    with_sizes,
)
from meshlife.analysis.sizing.request import Request, refuse_others
from meshlife.analysis.sizing.sizer import Sizer, check_size
from meshlife.analysis.study import RequirementLike, Study, search_effort
from meshlife.engines.montecarlo.effort import Effort, EffortOptions
from meshlife.engines.montecarlo.runner import MOST_WORK, affordable_runs
from meshlife.engines.sun.course import YEAR_HOURS
from meshlife.engines.sun.lives import Lives
from meshlife.model.charts import Chart, Series
from meshlife.model.errors import InputError
from meshlife.model.estimate import Estimate, Estimates
from meshlife.model.network import Network
from meshlife.model.units import Assignments
from meshlife.results.facts import NetworkFacts, provenance
from meshlife.results.sizing import Box, Limit, Prices, Resize, SizedDesign, SizedNode, SizingPlan
from meshlife.results.sun import SunFigures

_RUNS, _LEAST_RUNS, _WORK = 1024, 128, 3e9  # of one verification, at the usual precision
_RUNS_TIMES_OUTAGE = 0.4  # so that a plan without any outage is seen to meet the target
_MARGIN = 0.88  # of the allowance, which leaves room for the interval
_STEP_UP = 0.3, 0.85  # the least and the most of an allowance that is left after a miss
_ATTEMPTS = 4
_NEAR_THE_BEST = 1.25  # times the outage of the largest boxes


class _Trial(NamedTuple):
    """Some sizes, and how they fared."""

    study: Study
    sizes: list[Size]
    found: Evaluation

    @classmethod
    def of(cls, study: Study, effort: Effort) -> _Trial:
        simulator = cast(SolarSimulator, study.simulator)
        effort = effort.wrapping_up() if effort.stop.is_set() else effort
        found = simulator.evaluate(study.times, effort)
        return cls(study, sizes_of(simulator.network, simulator.solar), found)

    @property
    def simulator(self) -> SolarSimulator:
        return cast(SolarSimulator, self.study.simulator)

    @property
    def sun(self) -> SunFigures:
        return self.found.findings.sections["sun"]

    def cost(self, prices: Prices) -> float:
        return sum(size.cost(prices) for size in self.sizes)

    def misses(self, target: float) -> bool:
        return self.sun.availability.high < target

    def resized(self, sizes: list[Size], effort: Effort) -> _Trial:
        if sizes == self.sizes:
            return self
        network = with_sizes(self.simulator.network, self.simulator.solar, sizes)
        return _Trial.of(self.study.about(network), effort)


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
    simulator, target, prices = (
        cast(SolarSimulator, study.simulator),
        request.target,
        request.prices,
    )
    _check_requirement(simulator)
    check_size(simulator)
    effort = _verifying(simulator, target, search_effort(study, **options))
    ceiling = limits.ceiling(simulator, effort)
    _check_layout(simulator, ceiling)
    effort.poll()
    sizer = Sizer(simulator, prices, 1 - target, effort)
    before = _Trial.of(study, effort)
    after, allowance, limit, has_fallen_back = _decide(before, sizer, request, ceiling, effort)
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
        warnings=(*_warnings(study, effort, has_fallen_back=has_fallen_back), *warnings),
        provenance=provenance(network.origin, effort.seed, found.sampled.runs),
        charts=(_chart(designs, others, target),),
        _network=network,
        _origin=network.origin,
    )


class _Decision(NamedTuple):
    plan: _Trial
    allowance: float  # the outage that it was sized to add
    limit: Limit | None
    has_fallen_back: bool  # on the largest boxes


def _decide(
    before: _Trial, sizer: Sizer, request: Request, ceiling: Estimate, effort: Effort
) -> _Decision:
    """Return the plan, which is today's sizes if those meet the target and none do for less."""
    target, prices = request.target, request.prices
    allowance, limit = _allowance(target, ceiling, sizer.least)
    if limit is None:
        after = _verified(before, sizer, request, ceiling, effort)
    else:
        after = before.resized(sizer.cheapest(allowance), effort)
    has_fallen_back = limit is None and after.misses(target) and not effort.stop.is_set()
    if has_fallen_back:  # the search's lives had no winter as bad as these
        after = after.resized(sizer.largest(), effort)
        if after.misses(target):
            allowance, limit = ceiling.value - after.sun.availability.value, "weather"
    if before.sun.availability.low >= target and (
        after.sun.availability.low < target or after.cost(prices) >= before.cost(prices)
    ):
        return _Decision(before, allowance, None, has_fallen_back=False)
    return _Decision(after, allowance, limit, has_fallen_back)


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


def _verifying(simulator: SolarSimulator, target: float, effort: Effort) -> Effort:
    """Return the effort with a fixed number of lives, so that all designs have the same."""
    if effort.runs:
        return effort
    finer = (Effort.precision / effort.precision) ** 2
    wanted = round(max(_RUNS * finer, _RUNS_TIMES_OUTAGE / (1 - target)))
    runs = affordable_runs(Lives(simulator.solar, 0), min(_WORK * finer, MOST_WORK), wanted)
    return replace(effort, runs=max(runs, _LEAST_RUNS))


def _allowance(target: float, ceiling: Estimate, least: float) -> tuple[float, Limit | None]:
    """Return the outage that dark boxes may add, and what puts the target out of reach."""
    if ceiling.low <= target:
        return max(1 - target, _NEAR_THE_BEST * least), "failures"
    if least > ceiling.value - target:
        return _NEAR_THE_BEST * least, "weather"
    return ceiling.low - target, None


def _verified(
    before: _Trial, sizer: Sizer, request: Request, ceiling: Estimate, effort: Effort
) -> _Trial:
    """Return the first plan to meet the target on fresh lives, asking for more after each miss."""
    room = ceiling.low - request.target
    allowance, trial = room if before.simulator.is_deterministic else _MARGIN * room, before
    for _ in range(_ATTEMPTS):
        trial = trial.resized(sizer.cheapest(allowance), effort)
        low = trial.sun.availability.low
        if low >= request.target or allowance <= sizer.least or effort.stop.is_set():
            break
        allowance *= float(np.clip(_MARGIN * room / (ceiling.low - low), *_STEP_UP))
    return trial


def _design(trial: _Trial, prices: Prices, effort: Effort) -> SizedDesign:
    lto = None
    with effort.until_stopped():
        effort.poll()
        lto = limits.with_lto(trial.simulator, trial.sun, effort)
    return SizedDesign(cost=trial.cost(prices), sun=trial.sun, with_lto=lto)


def _changes(before: _Trial, after: _Trial, prices: Prices) -> Iterator[Resize]:
    network, rows = before.simulator.network, solar_rows(before.simulator.solar)
    for row, old, new in zip(rows, before.sizes, after.sizes, strict=True):
        if (values := new.spelled()) != old.spelled():
            node, name = network.ids[row], network.names[row]
            yield Resize(kind="resize", id=node, name=name, values=values, cost=new.cost(prices))


def _nodes(before: _Trial, after: _Trial, prices: Prices) -> Iterator[SizedNode]:
    network, solar = before.simulator.network, before.simulator.solar
    loads = solar.boxes.records["load"][solar.boxes.of_nodes].tolist()
    rows, old, new = solar_rows(solar), _boxes(before, prices), _boxes(after, prices)
    for row, load, was, becomes in zip(rows, loads, old, new, strict=True):
        power = float(f"{load:.6g}")
        yield SizedNode(network.ids[row], network.names[row], power, was, becomes)


def _boxes(trial: _Trial, prices: Prices) -> Iterator[Box]:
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

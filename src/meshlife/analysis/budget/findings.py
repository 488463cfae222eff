"""Whether an assessment has a budget, what that rests on, and its chart."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from meshlife.analysis.findings import Findings
from meshlife.analysis.simulators.base import Evaluation, Method
from meshlife.analysis.study import Study
from meshlife.engines.montecarlo.effort import Effort
from meshlife.model.charts import Chart, Series
from meshlife.model.network import SINK, Network
from meshlife.model.notes import listed
from meshlife.model.units import format_duration
from meshlife.results.designs import MaintenanceFigures

if TYPE_CHECKING:
    from meshlife.analysis.budget.figures import Budget

_FEW_TAIL_RUNS = 5


def budget_findings(study: Study, found: Evaluation, effort: Effort, method: Method) -> Findings:
    """Return the section `maintenance` with its budget, or a warning of why there is none."""
    network, means = study.simulator.network, found.maintenance
    if means is None:
        return Findings(warnings=list(_unused(network)))
    if not (_asks_for_budget(network) or network.origin.today):
        return Findings()
    from meshlife.analysis.budget.calendar import MOST_VISITS, MOST_YEARS, Calendar
    from meshlife.analysis.budget.figures import Budget
    from meshlife.analysis.simulators.maintained import MaintainedSimulator
    from meshlife.engines.maintenance.steady_state import DEFAULT_HORIZON

    assert isinstance(study.simulator, MaintainedSimulator)
    horizon = means.horizon_s or DEFAULT_HORIZON
    calendar = Calendar.within(horizon, means.every_s, network.origin.today)
    if not calendar.total.visits:
        said = f"There is no budget, since no visit comes within {format_duration(calendar.until)}."
        return Findings(warnings=[f"{said} Give a shorter `every` or a longer `horizon`."])
    budget = None
    with effort.until_stopped():
        effort.poll()
        budget = Budget.of(study.simulator, calendar, effort, exact=method != "simulate")
        means = budget.added_to(means)
    if budget is None or means.total is None:
        return Findings(warnings=["The run was interrupted before the budget was worked out."])
    warnings = list(_warnings(budget, invented_life=study.invented_life))
    if calendar.until < horizon:
        warnings.append(
            f"The budget covers only the first {format_duration(calendar.until)}, since it follows "
            f"at most {MOST_VISITS:,} visits and {MOST_YEARS} years."
        )
    return Findings(
        sections={"maintenance": means}, assumptions=list(_assumptions(budget)), warnings=warnings
    )


def _asks_for_budget(network: Network) -> bool:
    return network.costs.prices_visits or "spares_chance" in network.settings.get("maintenance", {})


def _unused(network: Network) -> Iterator[str]:
    if not _asks_for_budget(network):
        return
    if network.maintenance is None:
        yield (
            "[costs] has prices for visits, but nobody visits, so there is no budget. Add a "
            '[maintenance] table with, say, every = "1 year".'
        )
    else:
        yield (
            "There is no budget with solar nodes, since the cells that visits bring to them are "
            "not counted. The prices of visits and `spares_chance` are not used."
        )


def _warnings(budget: Budget, *, invented_life: bool) -> Iterator[str]:
    site, costs = budget.job.site, budget.job.costs
    nodes_fail = bool(budget.means[0].value[0]) or site.problem.nodes.ages.any()
    is_used = {"node": nodes_fail, "cell": site.has_cells, "visit": True}
    missing = [f"`{key}`" for key, used in is_used.items() if used and costs.of(key) is None]
    if budget.is_priced and missing:
        yield f"The budget is too low: [costs] lacks {listed(missing)}, so that counts as 0."
    if budget.is_priced and invented_life:
        yield "The budget rests on an invented node life, so --full has it. Give --node-life."
    if costs.node and not nodes_fail:
        yield "The budget holds no new node, since none ever fails as hardware. Give --node-life."
    if costs.cell and not site.has_cells:
        yield "The budget holds no cell, since no node has a battery. Give --battery."
    runs = budget.sums.kept.shape[-1]
    if runs * (1 - budget.chance) < _FEW_TAIL_RUNS and not budget.is_certain:
        yield (
            f"Simulated spares and highest costs are rough and may be too low: {runs:,} runs say "
            f"little about a chance of {100 * budget.chance:g}%. Give more with --runs."
        )


def _assumptions(budget: Budget) -> Iterator[str]:
    site, costs = budget.job.site, budget.job.costs
    sentences = []
    if budget.is_priced:
        sentences.append("Prices stay as stated, with no inflation or discounting.")
    sinks = site.problem.roles == SINK
    if budget.is_priced and site.problem.nodes.can_fail[sinks].any():
        price = "as much as a node" if costs.sink is None else f"{costs.sink:,.15g} ([costs] sink)"
        sentences.append(f"A replaced sink counts among the nodes, and costs {price}.")
    sentences.append(
        f"The spare nodes, the spare cells and the highest cost each suffice with a chance of "
        f"{100 * budget.chance:g}%, for one visit or one year at a time."
    )
    if not budget.is_certain:
        exact = "" if budget.exact_nodes is None else "The budget's mean nodes are exact. "
        sentences.append(
            f"{exact}Its simulated figures come from {budget.sums.moments.runs:,} runs."
        )
    if (shown := len(budget.calendar.listed)) < budget.calendar.total.visits:
        sentences.append(f"The schedule lists the first {shown} visits; the years count them all.")
    yield " ".join(sentences)


def budget_charts(means: MaintenanceFigures | None) -> Iterator[Chart]:
    """Yield the cost of each year or, without prices, its parts."""
    if means is None or means.total is None:
        return
    years = np.array([year.year for year in means.years], float)
    is_ranged = means.total.plausible is not None
    for figure, at_most, title in _charted(means):
        values = [getattr(year, figure) for year in means.years]
        outlays = [year.plausible if is_ranged else year for year in means.years]
        low, high = (
            np.array([getattr(getattr(one, figure), end) for one in outlays])
            for end in ("low", "high")
        )
        limits = np.array([getattr(one, at_most) for one in outlays], float)
        chance = f"{100 * means.total.spares_chance:g}%"
        series = [
            Series("mean", years, np.array([one.value for one in values]), low, high, "bars"),
            Series(f"enough with {chance} chance", years, limits, style="points"),
        ]
        caption = "Whiskers show the plausible range of the mean." if is_ranged else ""
        yield Chart(title, "Year from the start", figure.capitalize(), series, caption=caption)


def _charted(means: MaintenanceFigures) -> Iterator[tuple[str, str, str]]:
    assert means.total is not None
    if means.total.cost is not None:
        yield "cost", "cost_at_most", "Cost of the visits in each year"
        return
    if means.total.nodes.value:
        yield "nodes", "spare_nodes", "Nodes replaced in each year"
    if means.total.cells.value:
        yield "cells", "spare_cells", "Cells changed in each year"

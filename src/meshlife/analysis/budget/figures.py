"""The figures of a budget for the inputs as stated: exact where possible, else sampled."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from meshlife.analysis.budget.calendar import Calendar
from meshlife.analysis.simulators.maintained import MaintainedSimulator
from meshlife.engines.maintenance.consumption import (
    CELLS,
    COST,
    KEPT_RUNS,
    NODES,
    Consumption,
    Outlays,
    Replacements,
    quantile,
)
from meshlife.engines.maintenance.steady_state import least_runs
from meshlife.engines.montecarlo.budget import USUAL_WORK, work_for
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.montecarlo.runner import affordable_runs, run
from meshlife.model.arrays import Floats, Ints
from meshlife.model.estimate import Estimates
from meshlife.model.network import SINK
from meshlife.model.units import YEAR
from meshlife.results.budget import Outlay, TotalOutlay, VisitOutlay, YearOutlay
from meshlife.results.designs import MaintenanceFigures

_WORK = USUAL_WORK / 5
_LEAST_RUNS = 32
_TAIL_RUNS = 200  # beyond a quantile: its chance of being exceeded is then known to a seventh


@dataclass(frozen=True, eq=False)
class Budget:
    """A simulated budget. Its arrays are over the total, then the years, then the listed visits."""

    calendar: Calendar
    job: Consumption
    sums: Outlays
    exact_nodes: Replacements | None
    chance: float
    is_certain: bool  # every replication is the same

    @classmethod
    def of(
        cls, simulator: MaintainedSimulator, calendar: Calendar, effort: Effort, *, exact: bool
    ) -> Budget:
        """Simulate the visits. With `exact`, the figures that have a closed form are taken so."""
        site, chance = simulator.site, simulator.site.schedule.spares_chance
        spans = (calendar.total, *calendar.years, *calendar.listed)
        job = Consumption(site, simulator.network.costs, spans, effort.seed)

        def precise(sums: Outlays) -> bool:
            total = sums.moments.estimates()[:, 0]
            is_narrow = total.high - total.low <= 2 * effort.precision * np.maximum(total.value, 1)
            return bool(is_narrow.all()) and sums.moments.runs >= min(
                _TAIL_RUNS / (1 - chance), KEPT_RUNS
            )

        if simulator.is_deterministic:
            effort = replace(effort, runs=2)
        least = least_runs(job.run_work, _LEAST_RUNS)
        most = max(affordable_runs(job, work_for(effort.precision, _WORK)), least)
        sums = run(job, simulator.on_threads(effort), precise, most).tally
        exact_nodes = Replacements.of(site, job.visits) if exact else None
        return cls(calendar, job, sums, exact_nodes, chance, simulator.is_deterministic)

    @property
    def is_priced(self) -> bool:
        """Whether there are costs beside the parts."""
        return self.job.costs.prices_visits

    @property
    def _prices(self) -> dict[str, float]:
        prices = {kind: self.job.costs.of(kind) for kind in ("visit", "node", "sink", "cell")}
        return {kind: price for kind, price in prices.items() if price is not None}

    @property
    def _visits(self) -> Ints:
        return np.array([span.visits for span in self.job.spans])

    @cached_property
    def means(self) -> tuple[Estimates, Estimates, Estimates]:
        """The nodes, the cells and the cost."""
        nodes = self._sampled(NODES, 1.0)
        cells = self._sampled(CELLS, 1.0 if self.job.site.has_cells else 0.0)
        costs = self.job.costs
        if self.exact_nodes is None:
            dearest = max(price or 0.0 for price in (costs.node, costs.cell, costs.sink))
            return nodes, cells, self._sampled(COST, dearest)
        replaced, sinks = self.exact_nodes.means(self.job.spans)
        value, low, high = (
            self.job.cost(self._visits, replaced, sinks, changed)
            for changed in (cells.value, cells.low, cells.high)
        )
        cost = Estimates.exact(value)
        if costs.cell:
            cost = Estimates(value, low, high, costs.cell * cells.stderr, cells.method)
        return Estimates.exact(replaced), cells, cost

    def _sampled(self, figure: int, step: float) -> Estimates:
        """Return a figure's means. `step` is how far one more part would move it."""
        means = self.sums.moments.estimates(step)[figure]
        if self.is_certain or not step:
            return Estimates.exact(means.value)
        return means.put(self._visits == 0, Estimates.exact(0.0))

    @cached_property
    def at_most(self) -> Floats:
        """What is not exceeded with the chance, as figures x spans."""
        at_most = quantile(self.sums.kept, self.chance)
        if self.exact_nodes is None:
            return at_most
        for place, span in enumerate(self.job.spans):
            if (spares := self.exact_nodes.spares(span, self.chance)) is not None:
                at_most[NODES, place] = spares
        if self._cost_follows_nodes:
            none = np.zeros(len(self.job.spans))
            at_most[COST] = self.job.cost(self._visits, at_most[NODES], none, none)
        return at_most

    @property
    def _cost_follows_nodes(self) -> bool:
        costs, site = self.job.costs, self.job.site
        sinks_fail = site.problem.nodes.can_fail[site.problem.roles == SINK].any()
        sinks_differ = sinks_fail and costs.sink not in (None, costs.node)
        return not sinks_differ and not (site.has_cells and costs.cell)

    def _outlay(self, place: int) -> Outlay:
        nodes, cells, cost = (means.item(place) for means in self.means)
        return Outlay(
            nodes=nodes,
            cells=cells,
            cost=cost if self.is_priced else None,
            spare_nodes=int(self.at_most[NODES, place]),
            spare_cells=int(self.at_most[CELLS, place]),
            cost_at_most=float(self.at_most[COST, place]) if self.is_priced else None,
        )

    def added_to(self, figures: MaintenanceFigures) -> MaintenanceFigures:
        """Return the means over visits with the schedule, the years and the total."""
        calendar = self.calendar
        total = TotalOutlay(
            **vars(self._outlay(0)),
            until_s=calendar.until,
            visits=calendar.total.visits,
            spares_chance=self.chance,
            prices=self._prices,
        )
        years = tuple(
            YearOutlay(
                **vars(self._outlay(year)),
                year=year,
                first_date=calendar.first_date(year),
                last_date=calendar.date(min(year * YEAR, calendar.until)),
                visits=span.visits,
            )
            for year, span in enumerate(calendar.years, 1)
        )
        schedule = tuple(
            VisitOutlay(
                **vars(self._outlay(len(years) + span.stop)),
                time_s=span.stop * calendar.every,
                date=calendar.date(span.stop * calendar.every),
            )
            for span in calendar.listed
        )
        return replace(figures, schedule=schedule, years=years, total=total)

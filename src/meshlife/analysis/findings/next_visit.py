"""The cells that would not last to the visit after the next, and the nodes that are down."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np

from meshlife.analysis.findings import Findings
from meshlife.analysis.findings.drained_nodes import REPLACE_SHARE
from meshlife.analysis.simulators.base import Simulator
from meshlife.engines.drain.engine import Drain
from meshlife.engines.maintenance.cell_forecast import CellForecast, forecast_cells
from meshlife.engines.maintenance.fleet import is_low
from meshlife.engines.maintenance.site import Site
from meshlife.engines.montecarlo.budget import SIDE_WORK, runs_within
from meshlife.engines.montecarlo.ranks import ranked_quantiles
from meshlife.engines.structure import structure
from meshlife.model import today
from meshlife.model.arrays import Bools, Floats, Ints
from meshlife.model.classes import labels_of
from meshlife.model.columns import is_set
from meshlife.model.notes import counted, listed, noted
from meshlife.model.solar import on_panels
from meshlife.results.work_order import DoubtfulCell, OrderedCell, OrderedNode, WorkOrder

_LEAST_RUNS, _MOST_RUNS = 32, 1024
_MOST_VALUES = 1_000_000  # runs times the nodes
_SAME_INSTANT = 1 + 1e-9
_FAR_FROM_THE_RULE = 0.2  # of the larger count


def next_visit_findings(simulator: Simulator, seed: int, what_if: str) -> Findings:
    """Return the section `work_order` of a network that has visits and cells."""
    network, visit = simulator.network, _NextVisit(simulator, seed)
    cells, warnings = visit.cells(), list(visit.warnings(what_if))
    assumptions = [
        f"The work order holds the cells that have a chance of {REPLACE_SHARE:.0%} or more of "
        "being flat by the visit after the next, at the loads of today's routes and then of those "
        "after the visit. It leaves out shelf life, and the load that a later failure would shift."
    ]
    if error := visit.level_error.max():
        assumptions.append(
            f"The order's dates take each level as stated, though it may be {100 * error:.0f} "
            "points off. The cells to check are those for which that decides."
        )
    if on_panels(network).any():
        assumptions.append("Cells that a panel charges are not in the work order.")
    early = [cell["earliest_flat_s"] for cell in cells if cell["flat_before_visit"]]
    order = WorkOrder(
        today=(network.origin.today or date.today()).isoformat(),
        visit_s=visit.every,
        visit_after_s=2 * visit.every,
        come_by_s=min(early, default=None),
        cells=cells,
        nodes=visit.nodes(),
        check=visit.check(),
        taken_as_full=int((visit.judged & ~visit.has_charge).sum()),
        cells_by_rule=visit.cells_by_rule,
        notes=[*warnings, *assumptions],
    )
    return Findings(sections={"work_order": order}, warnings=warnings, assumptions=assumptions)


@dataclass(frozen=True, eq=False)
class _NextVisit:
    """What the next visit finds. Arrays are over the problem's nodes."""

    simulator: Simulator
    seed: int

    @cached_property
    def site(self) -> Site:
        network, problem = self.simulator.network, self.simulator.problem
        assert network.maintenance is not None
        drain = Drain.of(network, problem)
        return Site(problem, network.maintenance, drain, self.simulator.policies[0])

    @property
    def every(self) -> float:
        return self.site.schedule.every

    @property
    def rows(self) -> Ints:
        return self.site.problem.node_rows

    @cached_property
    def level_error(self) -> Floats:
        return today.level_error(self.simulator.network)[self.rows]

    @cached_property
    def forecast(self) -> CellForecast:
        site, most = (
            self.site,
            int(np.clip(_MOST_VALUES // self.rows.size, _LEAST_RUNS, _MOST_RUNS)),
        )
        assert site.drain is not None
        if site.policy.function is not None:
            most = _LEAST_RUNS
        runs = runs_within(
            2 * SIDE_WORK, site.drain.work(site.policy, until=0.0), _LEAST_RUNS, most
        )
        return forecast_cells(self.site, self.level_error, self.seed, runs)

    def earliest(self, times: Floats) -> Floats:
        """Return the time at which each cell is due."""
        return _quantile(times, REPLACE_SHARE)

    @cached_property
    def earliest_flat(self) -> Floats:
        return self.earliest(self.forecast.flat)

    @cached_property
    def has_cell(self) -> Bools:
        return today.on_primary_cells(self.simulator.network)[self.rows]

    @cached_property
    def has_charge(self) -> Bools:
        return is_set(self.simulator.network.node_values("charge"))[self.rows]

    @cached_property
    def judged(self) -> Bools:
        """Which nodes are up today, on a cell that someone must change."""
        return self.has_cell & ~np.isnan(self.earliest_flat)

    @cached_property
    def due(self) -> Bools:
        return self.judged & (self.earliest_flat <= 2 * self.every * _SAME_INSTANT)

    @cached_property
    def too_small(self) -> Bools:
        lasts = self.earliest(self.forecast.new_cell_lasts)
        return self.has_cell & (lasts <= self.every * _SAME_INSTANT)

    @cached_property
    def cells_by_rule(self) -> float:
        left = self.forecast.level_at_visit[:, self.judged]
        return float(is_low(left, self.site.schedule.cells_below).sum(axis=1).mean())

    @cached_property
    def node_columns(self) -> dict[str, list[Any]]:
        """The keys of an `OrderedNode`."""
        network, problem = self.simulator.network, self.site.problem
        nodes = replace(problem.nodes, awaits_visit=None)
        repaired = replace(problem, nodes=nodes, senses=network.senses[self.rows])  # of any class
        batteries = network.node_values("battery")[self.rows].tolist()
        spelled = {one: str(one) for one in set(batteries) if one is not None and not one.mains}
        is_up = ~np.isnan(self.forecast.draw_after)
        routed = np.where(is_up, self.forecast.routed_after, np.nan)
        return {
            "area": labels_of(network, "area")[self.rows].tolist(),
            "id": network.ids[self.rows].tolist(),
            "name": network.names[self.rows].tolist(),
            "class": labels_of(network, "class")[self.rows].tolist(),
            "battery": [spelled.get(one) for one in batteries],
            "strands": structure(repaired).strands.tolist(),
            "cut_off": ((_mean(routed) < 0.5) & problem.has_sink).tolist(),
            "new_cell_too_small": self.too_small.tolist(),
        }

    @cached_property
    def cell_columns(self) -> dict[str, list[Any]]:
        """The keys of an `OrderedCell`."""
        forecast = self.forecast
        is_flat = forecast.flat <= 2 * self.every * _SAME_INSTANT
        level = np.where(self.has_charge, _mean(forecast.level).round(6), np.array(None))
        return self.node_columns | {
            "level": level.tolist(),
            "power_W": _mean(forecast.draw).tolist(),
            "power_after_W": _mean(forecast.draw_after).tolist(),
            "flat_s": _quantile(forecast.flat, 0.5).tolist(),
            "earliest_flat_s": self.earliest_flat.tolist(),
            "chance_flat": _mean(np.where(np.isnan(forecast.flat), np.nan, is_flat)).tolist(),
            "flat_before_visit": (self.earliest_flat * _SAME_INSTANT < self.every).tolist(),
        }

    def cells(self) -> list[OrderedCell]:
        """Return the cells to change."""
        return _records(self.cell_columns, self.due, self.earliest_flat)

    def nodes(self) -> list[OrderedNode]:
        """Return the nodes to replace."""
        down = today.out_of_order(self.simulator.network)[self.rows] & self.site.replaceable
        return _records(self.node_columns, down, np.zeros(down.size))

    def check(self) -> list[DoubtfulCell]:
        """Return the other cells that would be due at the low end of their level's error."""
        earliest = self.earliest(self.forecast.flat_if_low)
        doubtful = self.judged & ~self.due & (earliest <= 2 * self.every * _SAME_INSTANT)
        lowest = np.maximum(_mean(self.forecast.level) - self.level_error, 0.0).round(6)
        columns = self.cell_columns | {"lowest_level": lowest.tolist()}
        return _records(columns, doubtful, self.earliest_flat)

    def warnings(self, what_if: str) -> Iterator[str]:
        """Yield what the order does not mend, and where the budget departs from it."""
        network = self.simulator.network
        if what_if:
            yield f"The work order too is for the network {what_if}."
        unjudged = network.unknown & (today.on_primary_cells(network) | today.out_of_order(network))
        about_nodes = {
            "At {node}, even a new cell may not last from one visit to the next: {}. Fit a larger "
            "cell, lighten the load or come more often.": network.names[self.rows[self.too_small]],
            "The work order leaves out {node} whose links are unknown: {}.": network.names[
                unjudged
            ],
        }
        for said, names in about_nodes.items():
            for note in noted("warning", names.size, said, listed(names.tolist(), 3, quote=True)):
                yield note.text
        due, by_rule = int(self.due.sum()), self.cells_by_rule
        if abs(due - by_rule) > max(1, _FAR_FROM_THE_RULE * max(due, by_rule)):
            below = self.site.schedule.cells_below
            rule = f"cells below {100 * below:g}%" if below else "flat cells"
            yield (
                f"The work order has {counted(due, 'cell')}, but the forecast and its budget "
                f"change only {rule}: about {by_rule:,.0f} at that visit if no node fails "
                "(see cells_below)."
            )


def _quantile(times: Floats, share: float) -> Floats:
    return ranked_quantiles(np.sort(times, axis=0), share).value


def _mean(figures: Floats) -> Floats:
    """Return the mean of each column's numbers, and NaN if it has none."""
    known = ~np.isnan(figures)
    with np.errstate(invalid="ignore"):
        return figures.sum(axis=0, where=known) / known.sum(axis=0)


def _records(columns: dict[str, list[Any]], chosen: Bools, due: Floats) -> list[Any]:
    """Return the chosen rows by area, then the soonest due first, then those that strand most."""

    def rank(row: int) -> tuple[Any, ...]:
        area = columns["area"][row]
        return area is None, _natural(area or ""), area, due[row], -columns["strands"][row]

    rows = sorted(np.flatnonzero(chosen).tolist(), key=rank)
    return [{key: column[row] for key, column in columns.items()} for row in rows]


def _natural(label: str) -> list[str | int]:
    """Return a key by which "unit 9" comes before "Unit 10"."""
    return [int(p) if p.isdecimal() else p for p in re.split(r"(\d+)", label.casefold())]

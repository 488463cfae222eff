"""Each node's mean current, from all the tables of drain."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from meshlife.engines.fitting import mean_currents
from meshlife.engines.fitting.mean_currents import Usage
from meshlife.formats.measurements.drain import FORMS, Form, Readings
from meshlife.formats.measurements.unknown import unknown_notes
from meshlife.formats.tables.links import match_rows
from meshlife.model.arrays import Bools, Floats
from meshlife.model.network import Network
from meshlife.model.notes import Note, noted
from meshlife.model.units import DAY

_ROW = np.dtype([("node", int), *((name, float) for name in ("time", "seconds", "value"))])


class Cells(NamedTuple):
    """What turns a level into a current, for each node. NaN where it cannot."""

    charge: Floats  # coulombs between full and empty
    leak: Floats  # amperes of self-discharge


class Currents(NamedTuple):
    """One row per node of the network."""

    mean: Floats  # amperes; NaN without a usable reading
    dropped: int


class Trend(NamedTuple):
    """Where a node's battery levels lead."""

    seconds_left: float  # after the last reading
    level: float
    node: int


@dataclass(frozen=True, eq=False)
class Log:
    """The readings of the network's own nodes, each once, in order of node and time."""

    rows: dict[Form, np.ndarray]  # _ROW
    cells: Cells
    notes: list[Note]

    @classmethod
    def of(
        cls, network: Network, tables: Sequence[Readings], cells: Cells, *, skip_unknown: bool
    ) -> Log:
        """Pool the tables. Nodes that the network lacks are refused, or skipped."""
        parts: dict[Form, list[np.ndarray]] = {form: [] for form in FORMS}
        unknown: dict[str, None] = {}
        for table in tables:
            rows = np.zeros(table.node.size, _ROW)
            rows["node"] = match_rows(network, table.ids)[table.node]
            rows["time"], rows["seconds"], rows["value"] = table.time, table.seconds, table.value
            strangers = np.unique(table.node[rows["node"] < 0]).tolist()
            unknown.update(dict.fromkeys(table.ids[place] for place in strangers))
            parts[table.form].append(rows[rows["node"] >= 0])
        pooled = {form: np.concatenate(found) for form, found in parts.items() if found}
        once = {form: _in_order_once(rows) for form, rows in pooled.items()}
        repeats = sum(pooled[form].size - once[form].size for form in once)
        log = cls(once, cells, noted("assumption", repeats, "Left out {repeated row} of drain."))
        log.notes.extend(
            unknown_notes(network, list(unknown), int(log.has_rows().sum()), skip=skip_unknown)
        )
        return log

    def __len__(self) -> int:
        return sum(rows.size for rows in self.rows.values())

    def has_rows(self, forms: Sequence[Form] = FORMS) -> Bools:
        """Return which nodes have a reading of one of these forms."""
        found = np.zeros(self.cells.charge.size, bool)
        for form in self.rows.keys() & forms:
            found[self.rows[form]["node"]] = True
        return found

    def times(self) -> Floats:
        """Return the different times of the readings, in order."""
        times = np.concatenate([rows["time"] for rows in self.rows.values()])
        return np.unique(times[~np.isnan(times)])

    def split(self, time: float) -> tuple[Log, Log]:
        """Return the readings before a time, and those from then on. Neither has undated ones."""
        before = self._only(lambda rows: rows["time"] < time)
        return before, self._only(lambda rows: rows["time"] >= time)

    def halves(self) -> tuple[Log, Log]:
        """Return the first and the second half of each node's own readings.

        Levels are left out: a slope over half of the time is far rougher than half of a sum.
        """
        sums = replace(self, rows={f: rows for f, rows in self.rows.items() if f != "battery"})
        return sums._only(_in_first_half), sums._only(lambda rows: ~_in_first_half(rows))

    def _only(self, choose: Callable[[np.ndarray], Bools]) -> Log:
        return replace(self, rows={form: rows[choose(rows)] for form, rows in self.rows.items()})

    def currents(self) -> Currents:
        """Return each node's charge over its time."""
        totals = np.zeros((self.cells.charge.size, len(Usage._fields)))
        for form, rows in self.rows.items():
            for node, own in _by_node(rows):
                totals[node] += self._usage(form, node, own)
        charge, seconds, dropped = totals.T
        mean = np.divide(charge, seconds, out=np.full(charge.size, np.nan), where=charge > 0)
        return Currents(mean, int(dropped.sum()))

    def trends(self) -> list[Trend]:
        """Return the nodes whose levels fall, from the one that is flat soonest."""
        found = []
        for node, own in _by_node(self.rows.get("battery", np.zeros(0, _ROW))):
            fall, span, _ = mean_currents.from_levels(own["time"], own["value"])
            if fall > 0:
                level = mean_currents.last_level(own["value"])
                found.append(Trend(level * span / fall, level, node))
        return sorted(found)

    def _usage(self, form: Form, node: int, rows: np.ndarray) -> Usage:
        time, seconds, value = rows["time"], rows["seconds"], rows["value"]
        if form == "charge":
            return mean_currents.from_intervals(value, seconds)
        if form == "counter":
            return mean_currents.from_counter(time, value)
        if form == "current":
            steps = np.diff(np.unique(time[~np.isnan(time)]))
            usual = np.median(steps) if steps.size else DAY
            seconds = np.where(np.isnan(seconds), usual, seconds)
            return mean_currents.from_intervals(value * seconds, seconds)
        share, span, dropped = mean_currents.from_levels(time, value)
        charge = share * self.cells.charge[node] - span * self.cells.leak[node]
        return Usage(charge, span, dropped) if charge > 0 else Usage(dropped=dropped)


def _in_order_once(rows: np.ndarray) -> np.ndarray:
    """Rows without a time are never taken for repeats."""
    numbers = [rows["value"], np.nan_to_num(rows["seconds"]), rows["time"], rows["node"]]
    order = np.lexsort(numbers)
    differs = np.any([np.diff(column[order], prepend=np.nan) != 0 for column in numbers], axis=0)
    rows = rows[np.sort(order[differs])]
    return rows[np.lexsort([rows["time"], rows["node"]])]


def _in_first_half(rows: np.ndarray) -> Bools:
    start, stop = (np.searchsorted(rows["node"], rows["node"], side) for side in ("left", "right"))
    return np.asarray(np.arange(rows.size) < (start + stop) / 2)


def _by_node(rows: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    nodes, starts = np.unique(rows["node"], return_index=True)
    return zip(nodes.tolist(), np.split(rows, starts)[1:], strict=True)

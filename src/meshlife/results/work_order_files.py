"""A work order as CSV or as a workbook, from the JSON form of an assessment."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from datetime import date
from typing import Any

from meshlife.report import workbook
from meshlife.report.document import Data
from meshlife.report.views.assess import work_order as words
from meshlife.report.wording import provided
from meshlife.report.workbook import Column, Row, Sheet
from meshlife.results import tabular
from meshlife.results.work_order import order_of

_CSV_COLUMNS = (
    *("action", "visit", "area", "id", "name", "class", "battery", "level", "power_W"),
    *("likely_flat", "earliest_flat", "chance_flat", "flat_before_visit", "strands", "why"),
)
_NODE_COLUMNS = {
    "done": Column("Done", 7),
    "area": Column("Area", 14),
    "id": Column("Id", 12),
    "name": Column("Name", 16),
    "class": Column("Class", 8),
    "battery": Column("Battery", 11),
}
_CELL_COLUMNS = {
    "level": Column("Level today", 8, "0%"),
    "power_uW": Column("Load (µW)", 9, "[<10]0.0;#,##0"),
    "likely_flat": Column("Likely flat", 12, "yyyy-mm-dd"),
    "earliest_flat": Column("Earliest flat", 12, "yyyy-mm-dd"),
    "chance_flat": Column("Chance flat by the visit after", 11, "0%"),
}
_EARLY_COLUMN = {"flat_before_visit": Column("May be flat before this visit", 11, "General")}
_LAST_COLUMNS = {"strands": Column("Others it strands", 9, "#,##0"), "why": Column("Why", 42)}
_COUNTED = {"cells": "Cells to change", "nodes": "Nodes to replace", "check": "Levels to check"}

Line = dict[str, Any]


def content(data: Data, kind: str) -> bytes | Iterable[str]:
    """Return what a "csv" or an "xlsx" file holds."""
    order = order_of(data)
    cells = list(_lines(order, "cells", "change cell", words.why_change))
    nodes = list(_lines(order, "nodes", "replace node", words.why_replace))
    if kind == "csv":
        rows = ([line.get(key) for key in _CSV_COLUMNS] for line in cells + nodes)
        return tabular.csv_chunks(tabular.Rows(_CSV_COLUMNS, rows))
    title = f"Work order for {words.day_in_words(order, order['visit_s'])}"
    sheets = [
        _summary(data, title),
        _sheet("Cells", f"{title}: change these cells", _CELL_COLUMNS | _EARLY_COLUMN, cells),
    ]
    if nodes:
        sheets.append(_sheet("Nodes", f"{title}: replace these nodes", {}, nodes))
    if check := list(_lines(order, "check", "check level", words.why_check)):
        sheets.append(_sheet("Check", f"{title}: check these levels", _CELL_COLUMNS, check))
    return workbook.as_bytes(sheets, date.fromisoformat(data["provenance"]["date"]))


def _lines(order: Data, key: str, action: str, why: Callable[[Data, Data], str]) -> Iterator[Line]:
    visit = words.day_of(order, order["visit_s"])
    for row in order[key]:
        line = {**row, "action": action, "visit": visit, "why": why(order, row)}
        if "flat_s" in row:
            watts = float(f"{row['power_W'] or row['power_after_W']:.4g}")
            line |= {
                "power_W": watts,
                "power_uW": round(1e6 * watts, 6),
                "likely_flat": words.day_of(order, row["flat_s"]),
                "earliest_flat": words.day_of(order, row["earliest_flat_s"]),
                "chance_flat": round(row["chance_flat"], 2),
                "flat_before_visit": "yes" if row["flat_before_visit"] else "no",
            }
        yield line


def _sheet(name: str, title: str, figures: dict[str, Column], lines: list[Line]) -> Sheet:
    """Return a list with a block for each area, whose rows can still be sorted and filtered."""
    columns = _NODE_COLUMNS | figures | _LAST_COLUMNS
    rows = [
        Row(
            [line.get(key) for key in columns],
            opens=place == 0 or line["area"] != lines[place - 1]["area"],
            urgent=line.get("flat_before_visit") == "yes",
        )
        for place, line in enumerate(lines)
    ]
    return Sheet(name, title, list(columns.values()), rows)


def _summary(data: Data, title: str) -> Sheet:
    """Return what to bring, for each area and in all, and what the order rests on."""
    order, provenance = data["work_order"], data["provenance"]
    visit, after = (words.day_in_words(order, order[key]) for key in ("visit_s", "visit_after_s"))
    source = os.path.basename(provenance["input"] or "the network")
    above = [
        words.gist(order),
        provided(data, f"the cells to change are those that may not last to the visit of {after}."),
    ]
    below = [
        *order["notes"],
        f"From {source} as of {order['today']}, for the visit of {visit}. Made on "
        f"{provenance['date']} by meshlife {provenance['version']}, seed {provenance['seed']}.",
    ]
    columns = [Column("Area", 34), Column("Battery", 26)]
    columns += [Column(heading, 17, "#,##0") for heading in _COUNTED.values()]
    rows = list(_subtotals(order, lambda row: "All areas"))
    if any(row["area"] for key in _COUNTED for row in order[key]):
        rows = [*_subtotals(order, lambda row: row["area"] or "No area"), *rows]
    return Sheet("Summary", title, columns, rows, above, below)


def _subtotals(order: Data, place_of: Callable[[Data], str]) -> Iterator[Row]:
    counts: dict[str, dict[str | None, Counter[str]]] = {}
    for key in _COUNTED:
        for row in order[key]:
            counts.setdefault(place_of(row), {}).setdefault(row["battery"], Counter())[key] += 1
    for place, batteries in counts.items():
        for number, (battery, count) in enumerate(batteries.items()):
            yield Row([place, battery, *(count[key] for key in _COUNTED)], opens=number == 0)

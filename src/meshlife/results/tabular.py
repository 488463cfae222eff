"""A result's main table, as CSV text or a pandas frame."""

from __future__ import annotations

import csv
import io
import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from meshlife.model.days import iso_days_after
from meshlife.model.errors import InputError
from meshlife.model.extras import extra
from meshlife.model.part_table import PartTable
from meshlife.model.units import format_duration
from meshlife.report import document
from meshlife.report.dates import safe_until, start_day

_ROWS_AT_ONCE = 10_000


class Rows(NamedTuple):
    """A table that can be walked through once."""

    columns: Sequence[str]
    rows: Iterable[Sequence[Any]]


def of_view(data: document.Data) -> Rows:
    """Return the table that a result's view makes from its JSON form."""
    view = document.view(data["kind"])
    if not hasattr(view, "table"):
        raise InputError(f"a result of {data['kind']} has no table", "Save it as JSON.")
    return Rows(*view.table(data))


def of_nodes(
    nodes: PartTable[Any],
    times: Sequence[float],
    provenance: document.Data,
    plausible: document.Data | None,
) -> Rows:
    """Return an assessment's table, a row for each node."""
    columns = dict(nodes.columns)
    if isinstance(seconds := columns.get("replace_s"), np.ndarray):
        columns["replace_by"] = iso_days_after(start_day(provenance), seconds)
        if (safe := safe_until(plausible, seconds)) is not None:
            columns["safe_until"] = iso_days_after(start_day(provenance), safe)
    return Rows(*PartTable(nodes.ids, columns).flat(list(map(_heading, times))))


def of_layouts(data: document.Data) -> Rows:
    """Return the table of an assessment over many layouts, a row for each with its own means."""
    figures = data["layouts"]["figures"]
    names = [
        one["name"] if one["time_s"] is None else f"{one['name']}_{_heading(one['time_s'])}"
        for one in figures
    ]
    means = ([math.inf if mean is None else mean for mean in one["means"]] for one in figures)
    return Rows(["layout", *names], zip(itertools.count(), *means))


def _heading(time: float) -> str:
    return format_duration(time, 10).replace(",", "").replace(" ", "_") if time else "0"


def of_links(links: Sequence[Mapping[str, Any]]) -> Rows:
    """Return a row for each link, with its ends and its importances."""
    stated = links[0] if links else {}
    measures = [key for key in stated if key not in {"ends", "importance"}]
    columns = ["source", "target", *measures]
    rows = [[*link["ends"], *(link[key] for key in measures)] for link in links]
    if "importance" in stated:
        columns += ["importance", "importance_low", "importance_high"]
        for row, link in zip(rows, links, strict=True):
            one = link["importance"]
            row += [None] * 3 if one is None else [one.value, one.low, one.high]
    return Rows(columns, rows)


def of_schedule(data: document.Data) -> Rows:
    """Return a row for each listed visit of a budget.

    Only the first visit has limits that allow for the unsure inputs, as the summary's do.
    """
    if not (visits := data.get("maintenance", {}).get("schedule")):
        raise InputError(
            "this result has no schedule of visits",
            "Give --schedule to assess itself, for a network that has a visit within its horizon "
            "and no solar nodes. Over many layouts there is none.",
            place="--schedule",
        )
    means, limits = ("nodes", "cells", "cost"), ("spare_nodes", "spare_cells", "cost_at_most")
    rows = [
        [
            *(number, visit["date"], visit["time_s"]),
            *((visit[key] or {}).get("value") for key in means),
            *(visit[key] for key in limits),
            *((visit["plausible"] or {}).get(key) for key in limits),
        ]
        for number, visit in enumerate(visits, 1)
    ]
    labelled = [f"{key}_{basis}" for basis in ("as_stated", "across_range") for key in limits]
    return Rows(["visit", "date", "time_s", *means, *labelled], rows)


def tidy(data: document.Data, *, by_layout: bool = False) -> Rows:
    """Return the figures of a comparison or a sweep in tidy form."""
    from meshlife.report import tidy

    return Rows(*(tidy.by_layout(data) if by_layout else tidy.table(data)))


def csv_chunks(table: Rows) -> Iterator[str]:
    """Yield a table as CSV. Text that a spreadsheet would run as a formula stays text."""
    from meshlife.report.terminal import harmless

    def inert(cell: str) -> str:
        cell = harmless(cell)
        return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell

    lines = itertools.chain([table.columns], table.rows)
    while batch := list(itertools.islice(lines, _ROWS_AT_ONCE)):
        out = io.StringIO()
        csv.writer(out, lineterminator="\n").writerows(
            [inert(cell) if isinstance(cell, str) else cell for cell in row] for row in batch
        )
        yield out.getvalue()


def frame(table: Rows) -> Any:
    """Return a table as a pandas frame."""
    return extra("pandas", "frames").DataFrame(list(table.rows), columns=list(table.columns))

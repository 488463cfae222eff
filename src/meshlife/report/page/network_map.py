"""The data behind a page's map and node table, as its scripts read it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from meshlife.model.arrays import Array, Floats, Ints
from meshlife.model.part_table import PartTable
from meshlife.model.sun import DAYS, HOURS
from meshlife.report.dates import with_date
from meshlife.report.document import Data, says
from meshlife.report.page import figures
from meshlife.report.page.old_aggregation import CellGrid, notable
from meshlife.report.page.old_layout import arrange
from meshlife.report.terminal import harmless
from meshlife.report.views.solar import tells_instants
from meshlife.report.wording import chance, counted, duration

MOST_NODES = 10_000  # drawn one by one
_MOST_LINKS = 60_000
_MOST_FIGURES = 70_000  # marks x times
_WITH_CHARGE = "Share of the time with charge"

#: The least chance of each shade, its name and its colour. The colours are steps of viridis, whose
#: lightness falls steadily: they keep their order in grey print and under colour blindness.
_SHADES = (
    (0.0, "under 25%", "#440154"),
    (0.25, "25–50%", "#443983"),
    (0.5, "50–75%", "#31688e"),
    (0.75, "75–90%", "#21918c"),
    (0.9, "90–95%", "#35b779"),
    (0.95, "95–99%", "#90d743"),
    (0.99, "99% or more", "#fde725"),
)


def network_map(data: Data, nodes: PartTable[Any]) -> dict[str, Any]:
    """Return the nodes to draw, their figures at each time, and notes on what is left out."""
    graph, size = data["graph"], len(nodes)
    links = _indices(graph["links"], size).reshape(-1, 2)
    names: Any = nodes.columns["name"]
    layout = arrange(_positions(graph, size), links, figures.numbers(nodes, "hops"), names)
    added = np.zeros(size, bool)
    if data.get("added"):
        added = np.isin(nodes.ids, np.array(data["added"], nodes.ids.dtype))
    changes = data.get("changes", ())
    better = [change["id"] for change in changes if change["kind"] == "upgrade"]
    upgraded = np.isin(nodes.ids, np.array(better, nodes.ids.dtype))
    grid = CellGrid.over(layout) if size > MOST_NODES else None
    rows = np.arange(size) if grid is None else notable(nodes, added | upgraded)
    times = _times(data, rows.size + (0 if grid is None else grid.counts.size))
    reach = figures.numbers(nodes, "reach").reshape(size, -1)
    drawn = links if grid is None and len(links) <= _MOST_LINKS else links[:0]
    stranded, starts = _stranded(graph, nodes, rows, grid)
    drawing: dict[str, Any] = {
        "ids": [harmless(id_) for id_ in nodes.ids[rows].tolist()],
        "names": figures.texts(nodes, "name", rows),
        "roles": figures.texts(nodes, "role", rows),
        "added": np.flatnonzero(added[rows]).tolist(),
        "upgraded": np.flatnonzero(upgraded[rows]).tolist(),
        "newLinks": list(_new_links(changes, nodes, drawn)),
        "unknown": np.flatnonzero(figures.numbers(nodes, "unknown")[rows] == 1).tolist(),
        "points": layout.points[rows].round(4).tolist(),
        "toScale": layout.to_scale,
        "captions": layout.captions,
        "rows": layout.rows,
        "links": drawn.tolist(),
        "oneWay": _indices(graph["one_way"], len(links))[: len(drawn)].tolist(),
        "doubtful": _indices(graph.get("mostly_down", ()), len(links))[: len(drawn)].tolist(),
        "doubtfulLabel": "link more often down than up",
        "strands": np.nan_to_num(figures.numbers(nodes, "strands")[rows]).astype(int).tolist(),
        "stranded": stranded,
        "strandedSpan": starts,
        "times": [
            with_date(data, time, duration(time)) if time else "the start"
            for time in (data["times_s"][t] for t in times)
        ],
        "firstTime": _first_time(data, times),
        "shadedBy": "Chance to report",
        "shades": [{"label": label, "colour": colour} for _, label, colour in _SHADES],
        "shade": [_shades(reach[rows, time]) for time in times],
        "reach": [figures.reach_column(nodes, rows, time) for time in times],
        "columns": list(figures.table_columns(data, nodes, rows)),
        "cells": None if grid is None else _cells(grid, reach[:, times]),
        "notes": [layout.note, *_notes(data, size, rows.size, len(drawn), len(times))],
    }
    if not tells_instants(data):
        drawing |= _by_dark_hours(nodes, rows, grid)
        drawing["notes"] = [*drawing["notes"], "Nodes without a panel are white."]
    return drawing


def _by_dark_hours(nodes: PartTable[Any], rows: Ints, grid: CellGrid | None) -> dict[str, Any]:
    """Return what shades a map by the time with charge, in place of the chances at single times."""
    lit = 1 - figures.numbers(nodes, "dark_hours") / (DAYS * HOURS)
    return {
        "times": ["the start"],  # which hides the slider
        "firstTime": 0,
        "shadedBy": _WITH_CHARGE,
        "shade": [_shades(lit[rows])],
        "reach": [figures.share_column("reach", _WITH_CHARGE, lit[rows])],
        "cells": None if grid is None else _cells(grid, lit[:, None]),
    }


def _new_links(changes: Sequence[Data], nodes: PartTable[Any], links: Ints) -> Iterator[int]:
    """Yield the places in `links` of those that a plan proposes."""
    for change in changes:
        if change["kind"] == "link":
            is_end = np.isin(nodes.ids, np.array(change["ends"], nodes.ids.dtype))
            between = is_end[links].all(axis=1) & (links[:, 0] != links[:, 1])
            yield from np.flatnonzero(between)[-1:].tolist()


def _indices(values: Any, size: int) -> Ints:
    numbers = np.asarray(values, np.int64)
    if numbers.size and not 0 <= numbers.min() <= numbers.max() < size:
        raise ValueError("the graph refers to a part that it does not have")
    return numbers


def _positions(graph: Data, size: int) -> Floats:
    if graph["positions_m"] is None:
        return np.full((size, 2), np.nan)
    return np.asarray(graph["positions_m"], float).reshape(size, -1)[:, [0, 1]]


def _times(data: Data, marks: int) -> list[int]:
    """Return the times that the slider stops at, from the earliest, as places in `times_s`."""
    order = np.argsort(data["times_s"], kind="stable")
    if not says(data, "ages", default=True):
        return order[:1].tolist()
    count = min(order.size, _MOST_FIGURES // max(marks, 1))
    return order[np.linspace(0, order.size - 1, count).round().astype(int)].tolist()


def _first_time(data: Data, times: list[int]) -> int:
    """Return the slider's stop that is nearest to the time that the result is about."""
    about = data["goal"]["time_s"] if "goal" in data else data["loss_time_s"]
    return int(np.abs(np.array(data["times_s"])[times] - about).argmin())


def _shades(chances: Floats) -> list[int]:
    shades = np.searchsorted([least for least, _, _ in _SHADES[1:]], chances + 1e-12, "right")
    return np.where(np.isnan(chances), -1, shades).tolist()


def _stranded(
    graph: Data, nodes: PartTable[Any], rows: Ints, grid: CellGrid | None
) -> tuple[list[int], list[list[int]]]:
    """Return marks, and the span of them that each node strands. Cells are numbered after nodes."""
    stranded = _indices(graph["stranded"], len(nodes))
    starts = np.asarray(graph["stranded_from"], np.int64)[rows]
    counts = np.nan_to_num(figures.numbers(nodes, "strands")[rows]).astype(np.int64)
    spans = np.column_stack([starts, starts + counts]) * (counts > 0)[:, None]
    _indices(spans, stranded.size + 1)
    if grid is None:
        return stranded.tolist(), spans.tolist()
    marks: list[int] = []
    for span in spans:
        dark, start = stranded[span[0] : span[1]], len(marks)
        marks += np.flatnonzero(np.isin(rows, dark, kind="table")).tolist()
        marks += (rows.size + grid.holding(dark)).tolist()
        span[:] = start, len(marks)
    return marks, spans.tolist()


def _cells(grid: CellGrid, reach: Array) -> dict[str, Any]:
    means = [grid.mean(column) for column in reach.T]
    return {
        "points": grid.centres.round(4).tolist(),
        "size": grid.size.tolist(),
        "counts": grid.counts.tolist(),
        "shade": [_shades(mean) for mean in means],
        "reach": [["" if np.isnan(m) else chance(m) for m in mean.tolist()] for mean in means],
    }


def _notes(data: Data, size: int, shown: int, links: int, times: int) -> Iterator[str]:
    total = len(data["graph"]["links"]) + data["graph"]["links_left_out"]
    if shown < size:
        yield (
            f"This map is aggregated: {size:,} nodes are too many to draw, so each cell shows the "
            f"mean of those in it. The map, the search and the table single out "
            f"{counted(shown, 'node')}: sinks, and those that matter most. --csv lists all."
        )
    elif links < total:
        yield f"The {total:,} links are too many to draw."
    if says(data, "ages", default=True) and times < len(data["times_s"]):
        yield f"The slider stops at {times} of the {len(data['times_s'])} times."
    if says(data, "invented_life"):
        yield "The colours rest on an invented node life. Who goes dark without whom does not."

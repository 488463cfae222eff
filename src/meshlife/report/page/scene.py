"""What the map draws of a network, as its scripts read it: the `Scene` of web/map/types.js."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from meshlife.model.jsonable import plain
from meshlife.model.names import told_apart
from meshlife.report.document import Data
from meshlife.report.page.aggregation import MOST_DARK
from meshlife.report.page.marks import Marks
from meshlife.report.terminal import harmless
from meshlife.report.wording import counted

_MOST_LINKS = 60_000


def scene(data: Data) -> dict[str, Any]:
    """Return the scene of an outline, or of the data of an assessment, a plan or a check."""
    marks = Marks(data)
    network, plan, layout, rows = marks.network, marks.proposals, marks.layout, marks.rows
    gone = np.arange(len(plan.removed))
    ids = [*network.ids[rows].tolist(), *(change["id"] for change in plan.removed)]
    names = [*network.names[rows].tolist(), *(change["name"] for change in plan.removed)]
    names = [plan.labels.get(id_, name) for id_, name in zip(ids, names, strict=True)]
    has_links = marks.grid is None and len(network.links) <= _MOST_LINKS
    stranded, spans = _stranded(marks)
    return {
        "space": layout.space,
        "ids": ids if data["kind"] == "outline" else list(map(harmless, ids)),  # edits name them
        "names": list(map(harmless, told_apart(names, ids))),
        "roles": [*network.roles[rows].tolist(), *["router"] * gone.size],
        "points": layout.points[np.r_[rows, len(network) + gone]].round(7).tolist(),
        "floors": [] if network.floors is None else plain(network.floors[rows]),
        "unplaced": _unplaced(marks),
        "captions": [list(caption) for caption in layout.captions],
        "links": network.links.tolist() if has_links else [],
        "oneWay": network.one_way.tolist() if has_links else [],
        "doubtful": network.doubtful.tolist() if has_links else [],
        "doubtfulLabel": network.doubtful_label,
        "newLinks": plan.new_links.tolist() if has_links else [],
        "added": marks.places(plan.added),
        "upgraded": marks.places(plan.upgraded),
        "removed": (rows.size + gone).tolist(),
        "landmarks": marks.places(plan.landmarks),
        "unknown": marks.places(network.unknown),
        "down": marks.places(network.down),
        "uncounted": network.uncounted,
        "recorded": data["kind"] == "check",
        "cutOff": marks.places(network.cut_off),
        "singlePoints": marks.places(network.single_points),
        "strands": [*network.strands[rows].tolist(), *[0] * gone.size],
        "stranded": stranded,
        "strandedSpan": [*spans, *[[0, 0]] * gone.size],
        "cells": _cells(marks),
        "notes": [*layout.notes, *_notes(marks, has_links=has_links), *network.notes],
    }


def _unplaced(marks: Marks) -> list[int]:
    size, unplaced = len(marks.network), marks.layout.unplaced
    removed = unplaced[unplaced >= size] - size + marks.rows.size
    return [*marks.places(unplaced[unplaced < size]), *removed.tolist()]


def _stranded(marks: Marks) -> tuple[list[int], list[list[int]]]:
    """Return marks, and the span of them that each node strands."""
    network, rows = marks.network, marks.rows
    starts = network.stranded_from[rows]
    spans = np.column_stack([starts, starts + network.strands[rows]])
    if marks.grid is None:
        return network.stranded.tolist(), spans.tolist()
    found: list[int] = []
    for span in spans:
        dark, start = network.stranded[span[0] : span[1]], len(found)
        if dark.size:
            found += marks.places(dark)
            found += (marks.node_count + marks.grid.holding(dark)).tolist()
        span[:] = start, len(found)
    return found, spans.tolist()


def _cells(marks: Marks) -> dict[str, Any] | None:
    if (grid := marks.grid) is None:
        return None
    return {
        "points": grid.centres.round(7).tolist(),
        "size": grid.size.tolist(),
        "counts": grid.counts.tolist(),
    }


def _notes(marks: Marks, *, has_links: bool) -> Iterator[str]:
    network = marks.network
    if marks.grid is not None:
        dark = "those that are cut off or down"
        if max(network.cut_off.size, network.down.size) > MOST_DARK:
            dark = f"the first {MOST_DARK:,} each of {dark}"
        yield (
            f"This map is aggregated: {len(network):,} nodes are too many to draw, so each cell "
            f"shows the mean of those in it. The map, the search and the table single out "
            f"{counted(marks.rows.size, 'node')}: sinks, those that matter most, and {dark}. "
            "--csv lists all."
        )
    elif network.links_left_out or not has_links:
        yield f"The {len(network.links) + network.links_left_out:,} links are too many to draw."

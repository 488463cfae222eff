"""What a result says of each mark of its scene: the `Figures` of web/map/types.js."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from meshlife.model.arrays import Floats
from meshlife.model.part_table import PartTable
from meshlife.model.sun import DAYS, HOURS
from meshlife.report.dates import with_date
from meshlife.report.document import Data, says
from meshlife.report.node_columns import node_columns
from meshlife.report.page import figures
from meshlife.report.page.marks import Marks
from meshlife.report.page.topology import without_a_path
from meshlife.report.views.solar import tells_instants
from meshlife.report.wording import duration

Column = dict[str, Any]

_MOST_FIGURES = 100_000  # marks x times
_WITH_CHARGE = "Share of the time with charge"
_ONE_TIME = {"times": ["the start"], "seconds": [0], "firstTime": 0}  # which hides the slider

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
#: A node of a check has the first state that fits it. Only findings have a strong colour.
_STATES = {
    "no recorded path": "#440154",
    "unheard, weak or low on battery": "#f28e2b",
    "seen under only one parent": "#fde725",
    "none of these": "#bcd9ec",
}


def node_figures(data: Data) -> dict[str, Any]:
    """Return the figures of the data of an assessment, a plan or a check."""
    marks = Marks(data)
    if data["kind"] == "check":
        return _of_check(marks)
    nodes = node_columns(data)
    strands = marks.network.strands.astype(float)  # which count for a node that is down too
    if marks.network.uncounted:
        strands[marks.network.down] = np.nan
    shown: PartTable[Any] = PartTable(nodes.ids, {**nodes.columns, "strands": strands})
    columns = figures.table_columns(data, shown, marks.rows)
    shading = _by_chance(marks) if tells_instants(data) else _by_dark_hours(marks)
    if says(data, "invented_life"):
        said = "The colours rest on an invented node life. Who goes dark without whom does not."
        shading["notes"].append(said)
    return {
        **shading,
        "shades": [{"label": label, "colour": colour} for _, label, colour in _SHADES],
        "columns": [_with_removed(column, marks) for column in columns],
    }


def _by_chance(marks: Marks) -> dict[str, Any]:
    data, nodes = marks.data, node_columns(marks.data)
    times = _times(data, marks.node_count + (0 if marks.grid is None else marks.grid.counts.size))
    reach = figures.numbers(nodes, "reach").reshape(len(nodes), -1)
    chances = [_of_marks(reach[:, time], marks) for time in times]
    columns = [figures.reach_column(nodes, marks.rows, time) for time in times]
    notes = []
    if says(data, "ages", default=True) and len(times) < len(data["times_s"]):
        notes.append(f"The slider stops at {len(times)} of the {len(data['times_s'])} times.")
    return {
        "times": [
            with_date(data, time, duration(time)) if time else "the start"
            for time in (data["times_s"][t] for t in times)
        ],
        "seconds": [float(data["times_s"][t]) for t in times],
        "firstTime": _first_time(data, times),
        "shadedBy": "Chance to report",
        "shade": [_shades(of_marks) for of_marks in chances],
        "reach": [_with_other_marks(*both) for both in zip(columns, chances, strict=True)],
        "notes": notes,
    }


def _by_dark_hours(marks: Marks) -> dict[str, Any]:
    """Shade a map by the time with charge, in place of the chances at single times."""
    dark_hours = figures.numbers(node_columns(marks.data), "dark_hours")
    lit = _of_marks(1 - dark_hours / (DAYS * HOURS), marks)
    return {
        **_ONE_TIME,
        "shadedBy": _WITH_CHARGE,
        "shade": [_shades(lit)],
        "reach": [figures.share_column("reach", _WITH_CHARGE, lit)],
        "notes": ["Nodes without a panel are white."],
    }


def _of_marks(values: Floats, marks: Marks) -> Floats:
    """Return a figure of every node as one of every mark."""
    removed = np.full(len(marks.proposals.removed), np.nan)
    cells = np.zeros(0) if marks.grid is None else marks.grid.mean(values)
    return np.concatenate([values[marks.rows], removed, cells])


def _with_other_marks(column: Column, chances: Floats) -> Column:
    """Extend a column of the network's nodes to all marks. The table sorts none of the others."""
    others = figures.share_column("", "", chances[len(column["text"]) :])["text"]
    return column | {"text": column["text"] + others, "rank": column["rank"] + [-1] * len(others)}


def _with_removed(column: Column, marks: Marks) -> Column:
    count, gaps = len(marks.proposals.removed), {"text": "", "rank": -1}
    return column | {key: column[key] + [gap] * count for key, gap in gaps.items() if key in column}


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


def _of_check(marks: Marks) -> dict[str, Any]:
    states, labels = _states(marks.data), list(_STATES)
    return {
        **_ONE_TIME,
        "shadedBy": "What was found",
        "shades": [{"label": label, "colour": colour} for label, colour in _STATES.items()],
        "shade": [states],
        "reach": [{"key": "state", "title": "Found", "text": [labels[state] for state in states]}],
        "columns": list(_columns_of_check(marks)),
        "notes": [],
    }


def _states(data: Data) -> list[int]:
    leaves = data["end_devices"] or defaultdict(list)
    groups = [
        set(without_a_path(data)),
        {node for found in data["health"].values() for node in found},
        set(leaves["one_parent"]),
        set(data["nodes"]),
    ]
    return [next(n for n, group in enumerate(groups) if id_ in group) for id_ in data["nodes"]]


def _columns_of_check(marks: Marks) -> Iterator[Column]:
    nodes = marks.data["nodes"].values()
    count: Callable[[float], str] = "{:,}".format
    columns = [
        ("strands", "Dark without it", marks.network.strands.tolist(), count),
        ("hops", "Hops", [node["hops"] for node in nodes], count),
        ("parents", "Parents seen", [len(node["parents_seen"]) or None for node in nodes], count),
        ("battery", "Battery", [node["battery"] for node in nodes], "{:.0%}".format),
    ]
    for key, title, values, show in columns:
        if any(value is not None for value in values):
            yield {
                "key": key,
                "title": title,
                "rank": [value or 0 for value in values],
                "text": ["" if value is None else show(value) for value in values],
            }

"""The data behind the map of a `check`, in the form that `network_map` gives the page's scripts."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np

from meshlife.model.jsonable import plain
from meshlife.report.document import Data
from meshlife.report.page.old_layout import arrange
from meshlife.report.terminal import harmless

_MOST_LINKS = 60_000
#: A node has the first state that fits it. The colours are steps of viridis, as on other maps.
_STATES = {
    "no recorded path": "#440154",
    "unheard, weak or low on battery": "#31688e",
    "seen under only one parent": "#35b779",
    "nothing found": "#fde725",
}


def scan_map(data: Data) -> dict[str, Any]:
    """Return the nodes to draw, coloured by what was found, and who goes dark without each."""
    nodes = list(data["nodes"].values())
    rows = {id_: row for row, id_ in enumerate(data["nodes"])}
    names = [harmless(node["name"]) for node in nodes]
    links = plain(data["links"])
    ends = np.array([(rows[link["source"]], rows[link["target"]]) for link in links], int)
    positions = np.array([node["position_m"] or (None, None) for node in nodes], float)
    layout = arrange(positions, ends, np.array([node["hops"] for node in nodes], float), names)
    drawn = links if len(links) <= _MOST_LINKS else []
    states, dark = _states(data), _dark(data)
    spans = np.cumsum([0, *(len(dark[id_]) for id_ in rows)]).tolist()
    return {
        "ids": list(map(harmless, rows)),
        "names": names,
        "roles": [node["role"] for node in nodes],
        **{key: [] for key in ("added", "upgraded", "newLinks", "oneWay")},
        "unknown": [rows[id_] for id_ in data["network"]["unknown"]],
        "points": layout.points.round(4).tolist(),
        "toScale": layout.to_scale,
        "captions": layout.captions,
        "rows": layout.rows,
        "links": ends[: len(drawn)].tolist(),
        "doubtful": [place for place, link in enumerate(drawn) if _is_doubtful(data, link)],
        "doubtfulLabel": "weak, one-way or unconfirmed link",
        "singlePoints": [rows[point["id"]] for point in data["backbone"]["single_points"]],
        "strands": [len(dark[id_]) for id_ in rows],
        "stranded": [rows[other] for id_ in rows for other in dark[id_]],
        "strandedSpan": [spans[row : row + 2] for row in range(len(rows))],
        "times": ["the start"],
        "firstTime": 0,
        "shadedBy": "What was found",
        "shades": [{"label": label, "colour": colour} for label, colour in _STATES.items()],
        "shade": [states],
        "reach": [{"key": "state", "title": "Found", "text": [list(_STATES)[s] for s in states]}],
        "columns": _columns(nodes, [len(dark[id_]) for id_ in rows]),
        "cells": None,
        "notes": [
            layout.note,
            "" if len(drawn) == len(links) else f"The {len(links):,} links are too many to draw.",
            "An end device counts as dark if it was never seen under another parent."
            if data["end_devices"]
            else "",
            _note_on_long_lists(data),
        ],
    }


def _note_on_long_lists(data: Data) -> str:
    for point in data["backbone"]["single_points"]:
        if point["count"] > (listed := len(point["cuts_off"])):
            return f"Of the routers that one cuts off, only the first {listed} are counted as dark."
    return ""


def _is_doubtful(data: Data, link: Data) -> bool:
    """An end device is never asked, so its link is doubted only if it is weak."""
    of_leaf = any(data["nodes"][link[end]]["role"] == "leaf" for end in ("source", "target"))
    return link["weak"] or (link["evidence"] != "confirmed" and not of_leaf)


def _states(data: Data) -> list[int]:
    leaves = data["end_devices"] or defaultdict(list)
    groups = [
        {*data["backbone"]["apart"], *leaves["no_parent"]},
        {node for found in data["health"].values() for node in found},
        set(leaves["one_parent"]),
        set(data["nodes"]),
    ]
    return [next(n for n, group in enumerate(groups) if id_ in group) for id_ in data["nodes"]]


def _dark(data: Data) -> dict[str, list[str]]:
    """Return for each node the routers that it cuts off, and the leaves of no other parent."""
    children = defaultdict(list)
    for id_, node in data["nodes"].items():
        for parent in node["parents_seen"]:
            children[parent].append(id_)
    cut_off = {point["id"]: point["cuts_off"] for point in data["backbone"]["single_points"]}
    dark = {}
    for id_ in data["nodes"]:
        lost = {id_, *cut_off.get(id_, ())}
        leaves = {leaf for parent in lost for leaf in children[parent]}
        orphans = [leaf for leaf in leaves if lost.issuperset(data["nodes"][leaf]["parents_seen"])]
        dark[id_] = [*cut_off.get(id_, ()), *sorted(orphans)]
    if len(sinks := data["network"]["sinks"]) == 1:
        dark[sinks[0]] = [id_ for id_, node in data["nodes"].items() if node["hops"]]
    return dark


def _columns(nodes: list[Data], dark: list[int]) -> list[dict[str, Any]]:
    count: Callable[[float], str] = "{:,}".format
    columns = [
        ("strands", "Dark without it", dark, count),
        ("hops", "Hops", [node["hops"] for node in nodes], count),
        ("parents", "Parents seen", [len(node["parents_seen"]) or None for node in nodes], count),
        ("battery", "Battery", [node["battery"] for node in nodes], "{:.0%}".format),
    ]
    return [
        {
            "key": key,
            "title": title,
            "rank": [value or 0 for value in values],
            "text": ["" if value is None else show(value) for value in values],
        }
        for key, title, values, show in columns
        if any(value is not None for value in values)
    ]

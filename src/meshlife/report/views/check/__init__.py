"""The summary of `check`: a row for each kind of fact. One screen has fewer names."""

from __future__ import annotations

import os
from typing import Any

from meshlife.report.document import Block, Data, Document, Table, Text
from meshlife.report.views.check import backbone, devices, talk
from meshlife.report.views.check.names import Names
from meshlife.report.wording import counted


def describe(data: Data) -> Document:
    """Say where the mesh is weak, what has changed, and what to do."""
    return Document(
        talk.headline(data) if Names(data).is_flat else backbone.headline(data),
        [*_blocks(Names(data, full=True)), *talk.tables(data), *devices.tables(data)],
        data["warnings"],
        data["assumptions"],
        brief=_blocks(Names(data, full=False)),
        next_step=backbone.next_step(data) or devices.next_step(data),
    )


def table(data: Data) -> tuple[list[str], list[list[Any]]]:
    """Return one row for each node. With its names changed, it can be given beside the scans."""
    cut_off = {point["id"]: point["count"] for point in data["backbone"]["single_points"]}
    rows = [
        [
            id_,
            *(node[key] for key in ("name", "role", "hops", "battery", "unheard_s")),
            cut_off.get(id_, 0),
            " ".join(node["parents"]),
            " ".join(node["parents_seen"]),
        ]
        for id_, node in data["nodes"].items()
    ]
    headings = ["id", "name", "role", "hops", "charge_left", "unheard_s", "cuts_off"]
    return [*headings, "parents_now", "parents_seen"], rows


def _blocks(names: Names) -> list[Block]:
    rows = [
        *talk.rows(names),
        *backbone.rows(names),
        *devices.changes(names),
        *devices.rows(names),
        *backbone.further_rows(names),
    ]
    return [Text(_scans(names.data)), Table(["", ""], [row for row in rows if row[1]], "ll")]


def _scans(data: Data) -> str:
    scans, network = data["scans"], data["network"]
    holds = counted(data["backbone"]["routers"], Names(data).router)
    if network["leaves"]:
        holds += f" and {counted(network['leaves'], 'end device')}"
    last = os.path.basename(scans[-1]["file"]) or scans[-1]["file"]
    if len(scans) == 1:
        return f"One scan, {last}: {holds}."
    return f"{len(scans):,} scans, by {data['ordered_by']}; the last is {last}: {holds}."

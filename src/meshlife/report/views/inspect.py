"""The summary of what was understood of a file. It ends with the command to run next."""

from __future__ import annotations

import os
from typing import Any

from meshlife.model.units import format_length
from meshlife.report.document import Block, Data, Document, Heading, Table, Text
from meshlife.report.views import link
from meshlife.report.wording import counted, listed

_HINTS = {
    "LINKS": "Without links or positions, nothing can be assessed. Below, LINKS is a CSV table "
    "with the columns source and target, and one link to a row.",
    "--range": "Below, DISTANCE is how far your radios reach on this site, such as 30m or 5km.",
    "--radio": "The nodes have an sf. Below, REGION is lorawan-eu868 or lorawan-us915.",
    "--sink": "Below, ID is the node that collects the data. "
    "Without --sink, nodes need only reach each other.",
}


def describe(data: Data) -> Document:
    """Say what the file holds, then what to doubt, then what to do."""
    if data.get("link"):
        return link.describe(data)
    network = data["network"]
    links = counted(network["links"], "link") if network["links"] else "no links"
    holds = f"{counted(network['nodes'], 'node')} and {links}"
    headline = f"The network has {holds}."
    if data["file"]:
        headline = f"{os.path.basename(data['file'])} was read as {data['file_format']}: {holds}."
    rows = [[label, text] for label, text in _facts(data).items() if text]
    hints = [Text(_HINTS[flag], aside=True) for flag in data["missing"]]
    blocks = [Table(["", ""], rows, "ll"), *hints, *_hops(data["hops_away"])]
    return Document(
        headline, blocks, data["warnings"], data["assumptions"], next_step=data["next_command"]
    )


def table(data: Data) -> tuple[list[str], list[list[Any]]]:
    """Return one row for each note, or else for each figure of the link that was asked about."""
    if data.get("link"):
        return link.table(data["link"])
    columns = ["kind", "count", "text"]
    return columns, [[note[key] for key in columns] for note in data["notes"]]


def _length(metres: float) -> str:
    return format_length(metres, 2)


def _facts(data: Data) -> dict[str, str]:
    network, roles = data["network"], data["roles"]

    def names(ids: list[str]) -> str:
        return listed([data["names"][node] for node in ids[:4]], total=len(ids))

    kinds = [counted(roles["sink"], "sink") if roles["sink"] else "no sink"]
    kinds += [counted(roles["router"], "router"), counted(roles["leaf"], "leaf", "leaves")]
    unknown = f"{len(network['unknown']):,} without a known link, left out of the counts: "
    stated = (
        f"{key} = {listed(list(map(str, value))) if isinstance(value, list) else value}"
        for key, value in data["requirement"].items()
    )
    return {
        "Roles": ", ".join(kinds),
        "Sinks": names(network["sinks"]),
        "Links": _links(data),
        "Unknown": unknown + names(network["unknown"]) if network["unknown"] else "",
        "Positions": _positions(data["positions"]),
        "Node values": ", ".join(f"{key} ({n:,})" for key, n in data["node_keys"].items()),
        "Link values": ", ".join(f"{key} ({n:,})" for key, n in data["link_keys"].items()),
        "Requires": ", ".join(stated),
        "Named requirements": listed([one["name"] for one in data.get("requirements", ())], 12),
    }


def _links(data: Data) -> str:
    network, parts = data["network"], data["parts"]
    if not network["links"]:
        if "--radio" in data["missing"]:
            return "none yet: a radio makes them"
        return "none yet: a range makes them" if "--range" in data["missing"] else "none"
    text = f"between {counted(network['pairs'], 'pair')} of nodes"
    if data["one_way_links"]:
        text += f", {data['one_way_links']:,} one-way"
    if data["part_count"] == 1:
        return f"{text}; all in one piece"
    return f"{text}; {data['part_count']:,} separate pieces, the largest of {parts[0]:,} nodes"


def _positions(positions: Data | None) -> str:
    if positions is None:
        return ""
    units = "latitude and longitude" if positions["geographic"] else "metres"
    extent = " by ".join(_length(round(side, 2)) for side in positions["extent_m"])
    text = f"{counted(positions['placed'], 'node')}, in {units}, over {extent}"
    if positions["nearest_m"] is None:
        return text
    half, most = _length(positions["nearest_m"]), _length(positions["nearest_90_m"])
    return f"{text}; half have a neighbour within {half}, and 90% within {most}"


def _hops(check: Data | None) -> list[Block]:
    if check is None:
        return []
    rows = [
        [
            f"{_length(found['range_m'])} ({label})" if found["range_m"] else label,
            f"{found['same']:,} ({found['same'] / check['compared']:.0%})",
            *(f"{found[key]:,}" for key in ("fewer", "more", "unreachable")),
        ]
        for label, found in (("yours", check["given"]), ("the best fit", check["best"]))
        if found
    ]
    blocks: list[Block] = [
        Heading(f"How well a range agrees with hopsAway, for {counted(check['compared'], 'node')}"),
        Table(["range", "same hops", "fewer hops", "more hops", "unreachable"], rows),
    ]
    if check["best"]["same"] < 0.6 * check["compared"]:
        text = (
            "No single range explains this mesh well: treat links made from one as a rough guess."
        )
        blocks.append(Text(text))
    return blocks

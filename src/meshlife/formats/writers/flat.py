"""A network as GraphML, GeoJSON or CSV, which hold its nodes and links and nothing else."""

from __future__ import annotations

import csv
import io
import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any
from xml.sax.saxutils import escape, quoteattr

from meshlife.formats.sheets.sheet import MISSING, guarded
from meshlife.formats.writers.read_back import read_back_notes
from meshlife.model import exchange
from meshlife.model.energy import with_plain_costs
from meshlife.model.keys import STATE_KEYS
from meshlife.model.network import Network
from meshlife.model.notes import counted, listed
from meshlife.model.outages import presence_of
from meshlife.model.today import install_dates

Record = dict[str, Any]

_XML_TYPES = {bool: "boolean", float: "double"}
NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def flat_text(network: Network, kind: str) -> tuple[str, tuple[str, ...]]:
    """Return a network's nodes and links, defaults filled in, and sentences on what is lost."""
    notes = _losses(network)
    writers = {"graphml": _graphml, "geojson": _geojson, "csv": _csv}
    flat = _flat(with_plain_costs(network))
    text = writers[kind](*records(flat), notes)
    if state := [key for key in STATE_KEYS if flat.nodes.given(key).any()]:
        day = network.origin.today or "DATE"
        notes.append(f"Read it with --today {day}, for {listed(state, 4, quote=True)} to count.")
    elif network.origin.today is not None:
        notes.append(f"It does not hold the day. Read it with --today {network.origin.today}.")
    return text, (*notes, *read_back_notes(flat, text))


def records(network: Network) -> tuple[list[Record], list[Record]]:
    """Return what each node and each link says for itself, spelled as a user would."""
    nodes = exchange.node_records(network, network.nodes)
    level = not network.positions[network.placed, 2].any()
    for node in nodes:
        if "z" in node and (level or network.geographic):
            height = node.pop("z")
            node.update({} if level else {"height": height})
    return nodes, exchange.link_records(network, network.links)


def _flat(network: Network) -> Network:
    """Give every part its defaults. Ranges go, since they would make the links anew."""
    scopes = dict(network.defaults)
    link_keys = {**network.links.arrays, **scopes.pop("link", {})}
    node_keys = [*network.nodes.arrays, *(key for scope in scopes.values() for key in scope)]
    nodes = {key: network.node_values(key) for key in node_keys if key not in {"range", "unknown"}}
    if "installed" in nodes:
        nodes["installed"] = install_dates(network)
    if presence_of(network) is not None:
        nodes["up"] = network.node_values("up")
    if network.unknown.any():
        nodes["unknown"] = network.unknown.astype(float)
    return replace(
        network,
        nodes=replace(network.nodes, arrays=nodes),
        links=replace(network.links, arrays={key: network.link_values(key) for key in link_keys}),
    )


def _losses(network: Network) -> list[str]:
    lost = [f"the [{table}] table" for table in network.tables]
    if network.shocks:
        lost.append(counted(len(network.shocks), "shock"))
    if network.requirement.to_dict():
        lost.append("the requirement")
    if network.requirements:
        lost.append("the named requirements")
    if "range" in network.nodes.arrays or any("range" in d for d in network.defaults.values()):
        lost.append("the range (its links are listed)")
    if network.calibration is not None and network.calibration.links is not None:
        lost.append("the fit of links (its links are listed)")
    if presence_of(network) is not None:
        lost.append("that measured outages pass and end no life")
    if network.origin.leaves_rejoin:
        lost.append("that end devices may look for another parent")
    return [f"This format cannot hold {listed(lost, 12)}. A scenario can."] if lost else []


def _keys(rows: list[Record]) -> list[str]:
    return list(dict.fromkeys(key for row in rows for key in row))


def spelled(value: Any) -> str:
    """Return a value as the text of a cell."""
    if isinstance(value, bool):
        return str(value).lower()
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _csv(nodes: list[Record], links: list[Record], notes: list[str]) -> str:
    """Write one table: the rows with an `id` are nodes, and those with `source` are links."""
    for link in links:
        link.setdefault("one_way", False)  # which says that these rows are links, not measurements
    for node in nodes:
        if "parents" in node and node["parents"].casefold() in MISSING:  # the id "none"
            node["parents"] += "=1"
    keys, out = _keys(nodes + links), io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(keys)
    for row in nodes + links:
        cells = (row.get(key, "") for key in keys)
        writer.writerow(guarded(c) if isinstance(c, str) else spelled(c) for c in cells)
    if links:
        notes.append("The one table has the nodes first, and then the links (source and target).")
    return out.getvalue()


def _graphml(nodes: list[Record], links: list[Record], notes: list[str]) -> str:
    """Write an undirected graph, which more programs read. One-way links say `one_way`."""
    keys, elements = [], []
    for part, rows, own in (("node", nodes, ["id"]), ("edge", links, ["source", "target"])):
        types = {key: type(value) for row in rows for key, value in row.items() if key not in own}
        if any(isinstance(row.get("charge"), str) for row in rows):  # dates, perhaps among shares
            types["charge"] = str
        keys += [
            f'  <key id="{part}_{key}" for="{part}" attr.name="{key}" '
            f'attr.type="{_XML_TYPES.get(kind, "string")}"/>'
            for key, kind in types.items()
        ]
        for row in rows:
            tag = " ".join([part, *(f"{key}={quoteattr(row.pop(key))}" for key in own)])
            data = (f'<data key="{part}_{k}">{escape(spelled(v))}</data>' for k, v in row.items())
            elements.append(f"    <{tag}>{''.join(data)}</{part}>")
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">',
        *keys,
        '  <graph edgedefault="undirected">',
        *elements,
        "  </graph>\n</graphml>\n",
    ]
    text, count = NOT_XML.subn(lambda match: ascii(match[0])[1:-1], "\n".join(lines))
    if count:
        notes.append(f"XML cannot hold control characters: {count:,} were spelled out.")
    return text


def _geojson(nodes: list[Record], links: list[Record], notes: list[str]) -> str:
    """Write a point for each node and a line for each link; without degrees, no geometry."""
    points = {
        node["id"]: [node.pop(axis) for axis in ("longitude", "latitude", "height") if axis in node]
        for node in nodes
    }
    shapes = [("Point", points[node["id"]]) for node in nodes]
    for link in links:
        line = [points[link["source"]], points[link["target"]]]
        shapes.append(("LineString", line if all(line) else []))
    if unplaced := sum(not point for point in points.values()):
        metres = ""
        if any("x" in node for node in nodes):
            metres = " Positions in metres are only properties."
        notes.append(
            f"GeoJSON needs longitude and latitude, so a map will not show "
            f"{counted(unplaced, 'node')}.{metres}"
        )
    return feature_collection(shapes, nodes + links)


def feature_collection(shapes: Sequence[tuple[str, Any]], rows: Sequence[Mapping[str, Any]]) -> str:
    """Return GeoJSON of these types and coordinates, each with a row as its properties."""
    features = (
        {
            "type": "Feature",
            "geometry": {"type": kind, "coordinates": coordinates} if coordinates else None,
            "properties": row,
        }
        for (kind, coordinates), row in zip(shapes, rows, strict=True)
    )
    listing = ",\n".join(json.dumps(feature, ensure_ascii=False) for feature in features)
    return f'{{"type": "FeatureCollection", "features": [\n{listing}\n]}}\n'

"""Zigbee2MQTT's Graphviz map: one statement a line, with each role in the node's style.

Source: `graphviz` in `lib/extension/networkMap.ts` of Koenkk/zigbee2mqtt.
"""

from __future__ import annotations

import contextlib
import math
import re

from meshlife.formats.base import documents
from meshlife.formats.base.documents import EXPORT_AGAIN
from meshlife.formats.base.options import ReadOptions
from meshlife.formats.base.source import Source
from meshlife.formats.devices import zigbee, zigbee2mqtt
from meshlife.formats.devices.account import Account, Keys
from meshlife.model.errors import InputError, quoted
from meshlife.model.network import Network
from meshlife.model.units import unit_size

USES = ("links",)
_GRAPH = re.compile(r"\bdigraph\s++\w*+\s*+\{")
_ADDRESS = r'"(0x[0-9a-fA-F]{16})"'
_NODE = re.compile(rf"{_ADDRESS}\s*\[(.*)\]\s*;?")
_EDGE = re.compile(rf"{_ADDRESS}\s*->\s*{_ADDRESS}\s*(?:\[(.*)\])?\s*;?")
_OTHER = re.compile(r"(node|edge|graph)\s*\[.*|\w+\s*=.*|(//|#).*|")
_AGE = re.compile(r"(\d{1,9}(?:\.\d{1,9})?) ([a-z]+)")
_ROUTES = re.compile(r"\(routes: ([^)]*)\)")
_ATTRIBUTE = re.compile(r"\b(\w++)\s*+=")
_STRING = re.compile(r'"(?>[^"\\]|\\.)*+"?')
_ATTRIBUTES = Keys(
    "style label weight", "fillcolor fontcolor color penwidth"
)  # weight marks a route


def sniff(source: Source) -> bool:
    """Return whether this is a Graphviz graph of IEEE addresses, bare or in a response."""
    if zigbee2mqtt.has_drawing(source) and not source.head.startswith("{"):
        return True
    return bool(_GRAPH.search(source.head) and re.search(r'"0x[0-9a-fA-F]{16}\\?"', source.head))


def read(source: Source, options: ReadOptions) -> Network:
    """Return the network of the drawing. An edge runs from a device to one that heard it."""
    text, account = source.text, Account()
    if zigbee2mqtt.has_drawing(source):
        text = documents.text_of(zigbee2mqtt.unwrapped(source, account))
    if not (start := _GRAPH.search(text)) or not text.rstrip().endswith("}"):
        raise InputError("this is not a whole Graphviz digraph", EXPORT_AGAIN)
    devices, rows = [], []
    lines = text.rstrip()[start.end() : -1].split("\n")
    for number, line in enumerate(map(str.strip, lines), text.count("\n", 0, start.end()) + 1):
        if edge := _EDGE.fullmatch(line):
            account.add(_attribute_names(edge[3] or ""), _ATTRIBUTES)
            rows.append(_row(edge[1], edge[2], edge[3] or ""))
        elif node := _NODE.fullmatch(line):
            account.add(_attribute_names(node[2]), _ATTRIBUTES)
            devices.append(_device(node[1], node[2]))
        elif not _OTHER.fullmatch(line):
            raise InputError(
                f"{quoted(line)} is not a line of a Zigbee2MQTT map",
                EXPORT_AGAIN,
                place=f"line {number}",
            )
    # A device of unknown type is drawn as an end device, but is asked as a router is.
    asked = {row.listener for row in rows} | {d.address for d in devices if d.table_failed}
    devices = [
        d._replace(role=None) if d.role == "leaf" and d.address in asked else d for d in devices
    ]
    network = zigbee.network_of(devices, rows, options)
    return network.with_notes(*zigbee2mqtt.log_notes(source), *account.notes())


def _attribute_names(attributes: str) -> list[str]:
    """A name in a node's label may hold bare quotation marks, so that label goes first."""
    before, _, label = attributes.partition('"{')
    return _ATTRIBUTE.findall(_STRING.sub("", before + label.rpartition('}"')[2]))


def _row(sender: str, listener: str, attributes: str) -> zigbee.Heard:
    lqi = re.search(r'\blabel="?(\d{1,3})\b', attributes)
    routes = _ROUTES.search(attributes)
    return zigbee.Heard(
        sender=sender,
        listener=listener,
        lqi=float(lqi[1]) if lqi else math.nan,
        routes_to=frozenset(map(zigbee.short_address, routes[1].split(",") if routes else ())),
    )


def _device(address: str, attributes: str) -> zigbee.Device:
    style = attributes.partition('style="')[2].partition('"')[0]
    label = attributes.partition('label="{')[2].rpartition('}"')[0]
    # A friendly name may hold a bar, so it ends where the address starts.
    name, found, rest = label.partition(f"|{address}")
    role = "sink" if "bold" in style else "leaf" if "dashed" in style else "router"
    return zigbee.Device(
        address=address,
        name=documents.text_of(re.sub(r"\\(.)", r"\1", name if found else label.partition("|")[0])),
        role=role if style else None,
        last_seen=_last_seen(" ".join(label.rpartition("|")[2].split()), role),
        table_failed="failed: lqi" in (rest if found else label),
    )


def _last_seen(text: str, role: str) -> float:
    """Return the time of a date or, for "2 days, 3 hours ago", seconds before 0."""
    if text.endswith(" ago") and role != "sink":
        parts = [(float(count), unit_size(unit, "time")) for count, unit in _AGE.findall(text)]
        return -1.0 - sum(count * (size or 0.0) for count, size in parts) if parts else math.nan
    if re.match(r"\d{4}-\d\d-\d\d", text):
        with contextlib.suppress(InputError):
            return documents.unix_time(text)
    return math.nan

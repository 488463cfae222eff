"""Zigbee2MQTT's Graphviz map: one statement a line, with each role in the node's style."""

from __future__ import annotations

import contextlib
import math
import re

from meshlife.formats.base import documents
from meshlife.formats.base.documents import EXPORT_AGAIN
from meshlife.formats.base.options import ReadOptions
from meshlife.formats.base.source import Source
from meshlife.formats.devices import zigbee, zigbee2mqtt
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


def sniff(source: Source) -> bool:
    """Return whether this is a Graphviz graph of IEEE addresses, bare or in a response."""
    return bool(_GRAPH.search(source.head) and re.search(r'"0x[0-9a-fA-F]{16}\\?"', source.head))


def read(source: Source, options: ReadOptions) -> Network:
    """Return the network of the drawing. An edge runs from a device to one that heard it."""
    text = source.text
    if re.search(r'"value"\s*:\s*"\s*digraph', source.head):
        text = documents.text_of(zigbee2mqtt.unwrapped(source))
    if not (start := _GRAPH.search(text)) or not text.rstrip().endswith("}"):
        raise InputError("this is not a whole Graphviz digraph", EXPORT_AGAIN)
    devices, rows = [], []
    lines = text.rstrip()[start.end() : -1].split("\n")
    for number, line in enumerate(map(str.strip, lines), text.count("\n", 0, start.end()) + 1):
        if edge := _EDGE.fullmatch(line):
            lqi = re.search(r'\blabel="?(\d{1,3})\b', edge[3] or "")
            rows.append(zigbee.Heard(edge[1], edge[2], float(lqi[1]) if lqi else math.nan))
        elif node := _NODE.fullmatch(line):
            devices.append(_device(node[1], node[2]))
        elif not _OTHER.fullmatch(line):
            raise InputError(
                f"{quoted(line)} is not a line of a Zigbee2MQTT map",
                EXPORT_AGAIN,
                place=f"line {number}",
            )
    return zigbee.network_of(devices, rows, options)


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

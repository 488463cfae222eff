"""Device lists of Home Assistant's ZHA, as `zha/zigbee/device.py` describes each device."""

from __future__ import annotations

import re
from typing import Any

from meshlife.formats.base import documents
from meshlife.formats.base.documents import inner, number_in, records, text_of
from meshlife.formats.base.options import ReadOptions
from meshlife.formats.base.source import Source
from meshlife.formats.devices import zigbee
from meshlife.model.errors import InputError, quoted
from meshlife.model.network import Network
from meshlife.model.notes import Note, listed, noted

USES = ("links",)
_ADDRESS = re.compile(r"([0-9a-f]{2}:){7}[0-9a-f]{2}")
_ASK = "Save the answer to the websocket command zha/devices, which lists every device in full."


def sniff(source: Source) -> bool:
    """Return whether this JSON describes devices by `ieee` and `nwk`."""
    return all(re.search(rf'"{key}"\s*:', source.text) for key in ("ieee", "nwk"))


def read(source: Source, options: ReadOptions) -> Network:
    """Return the listed devices and all their neighbours, with the links between them."""
    entries = _entries(source.json())
    devices, rows = [], []
    neighbours: dict[str, zigbee.Device] = {}
    for number, entry in enumerate(entries, 1):
        with documents.entry("device", number):
            devices.append(device := _device(entry))
            for row in records(
                entry.get("neighbors") or entry.get("neighbours") or [], "neighbors"
            ):
                heard = _device(row)
                former = text_of(row.get("relationship")).replace("_", "") == "PreviousChild"
                rows.append(
                    zigbee.Heard(heard.address, device.address, number_in(row, "lqi"), former)
                )
                if heard.address not in neighbours or neighbours[heard.address].role is None:
                    neighbours[heard.address] = heard
    if not rows:
        raise InputError("no device has a neighbour table, so it shows no links", _ASK)
    known = {device.address for device in devices}
    others = [d for a, d in neighbours.items() if a not in known and not zigbee.is_placeholder(a)]
    network = zigbee.network_of(_one_coordinator([*devices, *others], entries), rows, options)
    return network.with_notes(*_notes(entries, devices, others))


def _entries(document: Any) -> list[dict[str, Any]]:
    """Find the list in a websocket answer or in diagnostics, or make one of a single device."""
    for key in ("result", "data", "devices"):
        if isinstance(document, dict) and "ieee" not in document:
            document = document.get(key, document)
    return [document] if inner(document, "ieee") else records(document, "devices")


def _device(entry: dict[str, Any]) -> zigbee.Device:
    address = documents.required_text(entry, "ieee").lower()
    if not _ADDRESS.fullmatch(address):
        raise InputError(f"{quoted(entry['ieee'])} is not an IEEE address", _ASK)
    role = zigbee.role_of(text_of(entry.get("device_type")))
    name = text_of(entry.get("user_given_name")) or text_of(entry.get("name"))
    return zigbee.Device(
        address=address,
        name=name or ("Coordinator" if role == "sink" else address),
        role=role,
        last_seen=documents.unix_time(entry.get("last_seen")),
    )


def _one_coordinator(
    devices: list[zigbee.Device], entries: list[dict[str, Any]]
) -> list[zigbee.Device]:
    """A replaced radio stays in the list as a coordinator, but collects nothing."""
    active = {text_of(e["ieee"]).lower() for e in entries if e.get("active_coordinator") is True}
    return [
        d._replace(role="router") if active and d.role == "sink" and d.address not in active else d
        for d in devices
    ]


def _notes(
    entries: list[dict[str, Any]], devices: list[zigbee.Device], others: list[zigbee.Device]
) -> list[Note]:
    away = [d.name for d, e in zip(devices, entries, strict=True) if e.get("available") is False]
    return [
        *noted(
            "warning",
            len(others),
            "{device} {is|are} known only as {a neighbour|neighbours} of others, and "
            "{counts|count}. If the list is partial, weak points are overstated.",
        ),
        *noted(
            "warning",
            len(away),
            "{device} {is|are} marked unavailable, yet {counts|count} as working: {}.",
            listed(away, 3, quote=True),
        ),
    ]

"""Device lists of Home Assistant's ZHA.

Sources: in home-assistant/core, `homeassistant/components/zha/websocket_api.py` (`zha/devices`
lists every device) and `diagnostics.py` beside it; in zigpy/zha, `zha/zigbee/device.py` (the keys);
in zigpy/zigpy, `zigpy/topology.py` (a table is kept when a later scan fails).
"""

from __future__ import annotations

import re
from typing import Any

from meshlife.formats.base import documents
from meshlife.formats.base.documents import inner, number_in, records, text_of
from meshlife.formats.base.options import ReadOptions
from meshlife.formats.base.source import Source
from meshlife.formats.devices import zigbee
from meshlife.formats.devices.account import Account, Keys
from meshlife.formats.devices.zigbee import Device, Heard
from meshlife.model.errors import InputError
from meshlife.model.network import Network
from meshlife.model.notes import Note, listed, noted

USES = ("links",)
_ASK = "Save the answer to the websocket command zha/devices, which lists every device in full."
_ENVELOPE = Keys(
    "result data devices id type success",
    "home_assistant custom_components integration_manifest",
)
_DEVICE = Keys(
    "ieee nwk name user_given_name device_type last_seen available active_coordinator neighbors "
    "neighbours routes",
    "manufacturer model friendly_manufacturer friendly_model manufacturer_code power_source lqi "
    "rssi quirk_applied quirk_class quirk_id exposes_features signature original_signature "
    "node_descriptor endpoints endpoint_names entities zha_lib_entities cluster_details "
    "device_reg_id area_id version",
)
#: zha-toolkit writes the same tables, with `pan_id`, `destination` and `status`.
_NEIGHBOUR = Keys(
    "ieee nwk device_type relationship lqi",
    "rx_on_when_idle extended_pan_id pan_id permit_joining depth",
)
_ROUTE = Keys(
    "dest_nwk destination route_status status next_hop",
    "memory_constrained many_to_one route_record_required",
)


def sniff(source: Source) -> bool:
    """Return whether this JSON describes devices by `ieee` and `nwk`."""
    return all(re.search(rf'"{key}"\s*:', source.text) for key in ("ieee", "nwk"))


def read(source: Source, options: ReadOptions) -> Network:
    """Return the listed devices and their links. A partial list gains their neighbours too."""
    account = Account()
    entries = _entries(source.json(), account)
    devices, rows = [], []
    for number, entry in enumerate(entries, 1):
        with documents.entry("device", number):
            account.add(entry, _DEVICE)
            devices.append(_device(entry))
            rows += table(entry, devices[-1].address, account)
    if not rows:
        raise InputError(
            "no device has a neighbour table, so it shows no links",
            f"Start a scan with zha/topology/update, and wait some minutes. {_ASK}",
        )
    flags = list(zip(devices, entries, strict=True))
    active = {d.address for d, entry in flags if entry.get("active_coordinator") is True}
    replaced = [d for d in devices if active and d.role == "sink" and d.address not in active]
    devices = [device for device in devices if device not in replaced]
    gone = {device.address for device in replaced}
    # Without its 16-bit address, a row about a replaced radio is not taken for the new one.
    rows = [row._replace(sender_short=None) if row.sender in gone else row for row in rows]

    others = [device for device in unlisted(devices, rows) if device.address not in gone]
    is_answer = isinstance(inner(source.json(), "result"), list)
    has_coordinator = any(device.role == "sink" for device in devices)
    if has_coordinator and (is_answer or len(others) < len(devices)):
        notes = removed_notes(others)
    else:
        others = [device for device in others if not (has_coordinator and device.role == "sink")]
        devices += others
        said = "This list is partial: {device} {is|are} known only from others' tables, and "
        notes = noted("warning", len(others), said + "may have left. {}", _ASK)
    notes += [*_replaced_notes(replaced), *zigbee.unavailable_notes(devices)]
    return zigbee.network_of(devices, rows, options).with_notes(*notes, *account.notes())


def _entries(document: Any, account: Account) -> list[dict[str, Any]]:
    """Find the list in a websocket answer or in diagnostics, or make one of a single device."""
    is_diagnostics = inner(document, "data", "application_state") is not None
    for key in ("result", "data", "devices"):
        if isinstance(document, dict) and "ieee" not in document:
            account.add(document, _ENVELOPE)
            document = document.get(key, document)
    first = document[0] if isinstance(document, list) and document else document
    address = inner(first, "ieee")
    if address == "**REDACTED**" or (is_diagnostics and address is None):
        raise InputError(
            "these are ZHA's diagnostics, which leave out the devices' addresses and so hold no "
            "topology",
            _ASK,
        )
    return [document] if inner(document, "ieee") else records(document, "devices")


def _device(entry: dict[str, Any]) -> Device:
    address = zigbee.ieee_address(entry.get("ieee"), _ASK)
    role = zigbee.role_of(text_of(entry.get("device_type")))
    name = text_of(entry.get("user_given_name")) or text_of(entry.get("name"))
    return Device(
        address=address,
        name=name or zigbee.default_name(address, role),
        role=role,
        last_seen=documents.unix_time(entry.get("last_seen")),
        short=zigbee.short_address(entry.get("nwk")),
        unavailable=entry.get("available") is False,
    )


def table(entry: dict[str, Any], listener: str, account: Account) -> list[Heard]:
    """Return the device's neighbours, each with the routes that lead through it."""
    targets: dict[int | None, set[int | None]] = {}
    routes = entry.get("routes")
    for route in routes if isinstance(routes, list) else []:
        account.add(route, _ROUTE)
        hop = zigbee.short_address(inner(route, "next_hop"))
        if hop is not None and route.get("route_status", route.get("status")) == "Active":
            destination = route.get("dest_nwk", route.get("destination"))
            targets.setdefault(hop, set()).add(zigbee.short_address(destination))
    rows = []
    for row in records(entry.get("neighbors") or entry.get("neighbours") or [], "neighbors"):
        account.add(row, _NEIGHBOUR)
        short = zigbee.short_address(row.get("nwk"))
        heard = Heard(
            sender=zigbee.ieee_address(row.get("ieee"), _ASK),
            listener=listener,
            lqi=number_in(row, "lqi"),
            relation=zigbee.relation_of(row.get("relationship")),
            sender_short=short,
            sender_role=zigbee.role_of(text_of(row.get("device_type"))),
            routes_to=frozenset(targets.get(short, ())),
        )
        rows.append(heard)
    return rows


def unlisted(devices: list[Device], rows: list[Heard]) -> list[Device]:
    """Return the devices that occur only in neighbour tables."""
    known = {device.address for device in devices}
    found: dict[str, Device] = {}
    for row in zigbee.identified(devices, rows)[0]:
        address, role = row.sender, row.sender_role
        if address in known or zigbee.is_placeholder(address):
            continue
        if address not in found or found[address].role is None:
            name = zigbee.default_name(address, role)
            found[address] = Device(address, name, role, short=row.sender_short)
    return list(found.values())


def removed_notes(removed: list[Device]) -> list[Note]:
    """Name the routers that have left. End devices gave no redundancy, so a count does for them."""
    routers = [device.address for device in removed if device.role != "leaf"]
    return noted(
        "warning",
        len(routers),
        "Left out {router} that ZHA no longer lists, though neighbour tables do: {}.",
        listed(routers, 2),
    )


def _replaced_notes(replaced: list[Device]) -> list[Note]:
    return noted(
        "warning",
        len(replaced),
        "Left out {replaced coordinator}, which {relays|relay} nothing: {}.",
        listed([device.name for device in replaced], 3, quote=True),
    )

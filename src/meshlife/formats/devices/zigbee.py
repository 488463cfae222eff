"""What all Zigbee maps share: devices, and rows of their neighbour tables."""

from __future__ import annotations

import math
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from meshlife.formats.base import documents, limits, observed
from meshlife.formats.base.documents import EXPORT_AGAIN
from meshlife.formats.base.options import ReadOptions
from meshlife.formats.devices.weak_spares import weak_spare_notes
from meshlife.model.arrays import Floats, Ints
from meshlife.model.errors import InputError, quoted
from meshlife.model.network import LEAF, ROLES, Network
from meshlife.model.notes import Note, listed, noted

COORDINATOR = 0  # its 16-bit address, in every network
FORMER_CHILD = 4  # as a relationship
TYPES: dict[int | None, str] = {0: "sink", 1: "router", 2: "leaf"}  # the roles, by device type
_ROLES = {"coordinator": "sink", "router": "router", "enddevice": "leaf"}
IEEE_ADDRESS = re.compile(r"(?:[0-9a-f]{2}:){7}[0-9a-f]{2}")  # as zigpy writes it
_PLACEHOLDER = re.compile(r"(0x)?(0{16}|f{16})")
#: What a neighbour is to the device that lists it: by code, and by zigpy's name.
_RELATIONS = {
    "0": "parent",
    "parent": "parent",
    "1": "child",
    "child": "child",
    str(FORMER_CHILD): "former child",
    "previouschild": "former child",
}
#: The sender's two addresses, the listener, and the codes of the relationship and the device type.
#: It is a plain tuple, as SQLite gives it, because a long history has millions.
OutlineRow = tuple[str, int | None, str, int | None, int | None]


class Device(NamedTuple):
    """One device. `role` is None if the map does not know it."""

    address: str
    name: str
    role: str | None
    last_seen: float = math.nan
    table_failed: bool = False
    short: int | None = None  # its 16-bit network address
    battery: float = math.nan  # the share that is left
    unavailable: bool = False
    model: str = ""


class Heard(NamedTuple):
    """One row of the neighbour table of `listener`."""

    sender: str
    listener: str
    lqi: float
    relation: str | None = None  # what the sender is to the listener, as `relation_of` gives it
    sender_short: int | None = None
    sender_role: str | None = None
    routes_to: frozenset[int | None] = frozenset()  # where the listener routes through the sender


@lru_cache
def role_of(device_type: str) -> str | None:
    """Return the role of a Zigbee device type, or None if it is not known."""
    return _ROLES.get(re.sub(r"[\s_-]", "", device_type).lower())


def relation_of(relationship: Any) -> str | None:
    """Return "parent", "child" or "former child", or None for any other neighbour."""
    return _RELATIONS.get(documents.text_of(relationship).replace("_", "").lower())


def short_address(value: Any) -> int | None:
    """Return a 16-bit address that is written as a number or as 0x1A2B, or else None."""
    if type(value) is int and 0 <= value <= 0xFFFF:
        return value
    text = documents.text_of(value).lower()
    if re.fullmatch(r"0x[0-9a-f]{1,4}", text):
        return int(text, 16)
    return int(text) if re.fullmatch(r"[0-9]{1,5}", text) else None


def ieee_address(value: Any, remedy: str) -> str:
    """Return an IEEE address that is written as zigpy does, in lower case."""
    address = documents.text_of(value).lower()
    if not address:
        raise InputError("'ieee' is missing", remedy)
    if not IEEE_ADDRESS.fullmatch(address):
        raise InputError(f"{quoted(value)} is not an IEEE address", remedy)
    return address


def default_name(address: str, role: str | None) -> str:
    """Return the name of a device that has none of its own."""
    return "Coordinator" if role == "sink" else address


def battery_share(level: Any, full: int) -> float:
    """Return the share that is left, or NaN for anything but a number from 0 to `full`."""
    if isinstance(level, str) and re.fullmatch(r"[0-9]{1,3}(\.[0-9]+)?", level):
        level = float(level)
    is_number = isinstance(level, int | float) and not isinstance(level, bool)
    return level / full if is_number and 0 <= level <= full else math.nan


def is_placeholder(address: str) -> bool:
    """Return whether this is an address that routers write for any device they cannot name."""
    return _PLACEHOLDER.fullmatch(address.lower().replace(":", "")) is not None


def identified(devices: Sequence[Device], rows: Sequence[Heard]) -> tuple[list[Heard], list[Note]]:
    """Return the rows, with each unlisted sender replaced by the device at its 16-bit address.

    Every coordinator has had the address 0. If the listed one answered and is known by its own
    IEEE address, then another address there is that of a radio which it replaced.
    """
    addresses = {device.address.lower() for device in devices}
    holders = Counter(device.short for device in devices)
    by_short = {d.short: d.address for d in devices if holders[d.short] == 1}
    coordinator = by_short.get(COORDINATOR)
    senders = {row.sender for row in rows}
    is_known = coordinator in senders and any(row.listener == coordinator for row in rows)
    unlisted = {sender for sender in senders if sender.lower() not in addresses}
    found, mended = list(rows), 0
    for number, row in enumerate(rows):
        if row.sender not in unlisted:
            continue
        holder = None if row.sender_short is None else by_short.get(row.sender_short)
        is_replaced = holder == coordinator and is_known and not is_placeholder(row.sender)
        if holder is not None and not is_replaced:
            # Such rows often lack an LQI too, and their 0 must not lower a measured one.
            found[number] = row._replace(sender=holder, lqi=row.lqi or math.nan)
            mended += 1
    said = "{row} with an unusable IEEE address {is|are} matched by the 16-bit address."
    return found, noted("assumption", mended, said)


def network_of(devices: Sequence[Device], rows: Sequence[Heard], options: ReadOptions) -> Network:
    """Return the network of a map. Rows count whatever their LQI, which is no delivery ratio."""
    if not devices:
        raise InputError("the map lists no device", EXPORT_AGAIN)
    limits.check_counts(len(devices), len(rows))
    rows, notes = identified(devices, rows)
    place = {device.address.lower(): row for row, device in enumerate(devices)}
    senders = np.array([place.get(row.sender.lower(), -1) for row in rows], np.int32)
    listeners = np.array([place.get(row.listener.lower(), -1) for row in rows], np.int32)
    is_known = (senders >= 0) & (listeners >= 0)
    is_current = is_known & np.array([row.relation != "former child" for row in rows], bool)
    current = list(compress(rows, is_current.tolist()))
    ends = np.column_stack([senders, listeners])[is_current]
    lqi = np.array([row.lqi for row in current], float)
    roles = [device.role for device in devices]
    relaying = _seen_to_relay(roles, current, ends) if None in roles else set()
    network = Network.build(
        [device.address for device in devices],
        names=[device.name or device.address for device in devices],
        roles=_completed(roles, relaying),
        nodes={"last_seen": np.array([device.last_seen for device in devices])},
    )
    network = observed.merge(network, ends, lqi=lqi, rule=options.links)
    answered = {row.listener.lower() for row in rows}
    network = observed.with_scan(
        network,
        ends,
        "lqi",
        np.where(lqi == 0, np.nan, lqi),  # 0 often means unmeasured
        asked=frozenset(
            d.address for d in devices if d.address.lower() in answered and not d.table_failed
        ),
        models={d.address: d.model for d in devices if d.model},
        batteries={d.address: d.battery for d in devices if not math.isnan(d.battery)},
        unavailable=frozenset(d.address for d in devices if d.unavailable),
    )
    routes = {
        (place[row.sender.lower()], place[row.listener.lower()]): row.routes_to
        for row in current
        if row.routes_to
    }
    uplinks = [pair for pair, targets in routes.items() if COORDINATOR in targets]
    network = network.with_notes(
        *notes,
        *noted(
            "detail",
            (~is_known).sum(),
            "Left out {stale row} of the neighbour tables, naming no listed device.",
        ),
        *noted("detail", (is_known & ~is_current).sum(), "Left out {row} about a former child."),
        *_link_notes(network),
        *_unasked_notes(network, devices, answered),
        *weak_spare_notes(network, routes, uplinks),
        *_role_notes(devices, relaying),
    )
    return replace(network, origin=replace(network.origin, leaves_rejoin=True))


def wants_outline(options: ReadOptions) -> bool:
    """Return whether an outline will do. It cannot tell which links were heard at both ends."""
    return options.outline and options.links != "both"


def outline_of(
    addresses: list[str],
    rows: Sequence[OutlineRow],
    *,
    shorts: Sequence[int | None],
    roles: Sequence[str | None],
    last_seen: Floats,
    models: dict[str, str],
) -> Network:
    """Return the outline of a map, from columns of its devices.

    `rows` may leave out those between two known relays, and must leave out former children.
    """
    place = {address.lower(): row for row, address in enumerate(addresses)}
    holders = Counter(shorts)
    by_short = {short: row for row, short in enumerate(shorts) if holders[short] == 1}
    by_short.pop(None, None)
    senders = [place.get(ieee.lower(), by_short.get(short, -1)) for ieee, short, _, _, _ in rows]
    listeners = [place.get(listener.lower(), -1) for _, _, listener, _, _ in rows]
    ends = np.array([senders, listeners], np.int32).T
    is_known = ends.min(axis=1) >= 0
    if None in roles:
        heard = [
            Heard(sender, listener, math.nan, relation_of(relationship), short, TYPES.get(type_))
            for sender, short, listener, relationship, type_ in compress(rows, is_known.tolist())
        ]
        roles = _completed(roles, _seen_to_relay(roles, heard, ends[is_known]))
    network = Network.build(
        addresses,
        ends[is_known],
        roles=np.array([ROLES.index(role) for role in roles]),
        nodes={"last_seen": np.where(np.isfinite(last_seen) & (last_seen > 0), last_seen, np.nan)},
    )
    return observed.with_scan(network, (), "lqi", (), models=models, is_outline=True)


def unavailable_notes(devices: Sequence[Device]) -> list[Note]:
    """Warn of the devices that the mesh's own software has given up on."""
    away = [device.name for device in devices if device.unavailable]
    return noted(
        "warning",
        len(away),
        "{device} {is|are} marked unavailable, yet {counts|count} as working: {}.",
        listed(away, 3, quote=True),
    )


def _completed(roles: Sequence[str | None], relaying: set[int]) -> list[str]:
    return [role or ("router" if row in relaying else "leaf") for row, role in enumerate(roles)]


def _seen_to_relay(roles: Sequence[str | None], rows: Sequence[Heard], ends: Ints) -> set[int]:
    """Return the devices that the tables show to be routers. An end device has only its parent."""
    relaying = set()
    neighbours = defaultdict(set)
    for row, (sender, listener) in zip(rows, ends.tolist(), strict=True):
        neighbours[listener].add(sender)
        if row.relation == "parent" or row.sender_role == "router":
            relaying.add(sender)
        if row.relation == "child" or roles[sender] == "leaf":
            relaying.add(listener)
    return relaying | {device for device, heard in neighbours.items() if len(heard) > 1}


def _link_notes(network: Network) -> list[Note]:
    parents = np.bincount(network.ends.ravel(), minlength=len(network))[network.roles == LEAF]
    return [
        *noted(
            "assumption",
            (network.links.own("lqi") == 0).sum(),
            "{link} with LQI 0 {is|are} kept: that may mean stale, or only unmeasured.",
        ),
        *noted(
            "assumption",
            (parents > 1).sum(),
            "{end device} {is|are} listed by several routers, and taken to be able to use any.",
        ),
    ]


def _unasked_notes(network: Network, devices: Sequence[Device], answered: set[str]) -> list[Note]:
    """Name the routers whose tables are missing. Those with few links could change the most."""
    links = np.bincount(network.ends.ravel(), minlength=len(network))
    unasked = [
        row
        for row, device in enumerate(devices)
        if device.table_failed
        or (device.role in {"sink", "router"} and device.address.lower() not in answered)
    ]
    unasked.sort(key=lambda row: (devices[row].role is None, links[row]))
    return noted(
        "warning",
        len(unasked),
        "The neighbours of {device} are missing, so weak points may be overstated: ask {}. "
        "A new scan does that, if {it is|they are} powered.",
        listed(network.names[unasked].tolist(), 3, quote=True),
    )


def _role_notes(devices: Sequence[Device], relaying: set[int]) -> list[Note]:
    untyped = {row for row, device in enumerate(devices) if device.role is None}
    sinks = [device.name or device.address for device in devices if device.role == "sink"]
    notes = [
        *noted(
            "assumption",
            len(untyped - relaying),
            "{device} of unknown type {is|are} taken not to relay.",
        ),
        *noted(
            "assumption",
            len(untyped & relaying),
            "{device} of unknown type {is|are} taken to relay, as the neighbour tables show.",
        ),
    ]
    if not sinks:
        notes.append(Note("assumption", "The map itself names no coordinator (--sink)."))
    if len(sinks) > 1:
        said = "The map has {coordinator}, but Zigbee allows one: {}. --without drops a former one."
        notes += noted("warning", len(sinks), said, listed(sinks, 3, quote=True))
    return notes

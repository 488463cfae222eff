"""What all Zigbee maps share: devices, and rows of their neighbour tables."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from meshlife.formats.base import limits, observed
from meshlife.formats.base.documents import EXPORT_AGAIN
from meshlife.formats.base.options import ReadOptions
from meshlife.model.errors import InputError
from meshlife.model.network import LEAF, Network
from meshlife.model.notes import Note, listed, noted

_ROLES = {"coordinator": "sink", "router": "router", "enddevice": "leaf"}
_PLACEHOLDER = re.compile(r"(0x)?(0{16}|f{16})")


class Device(NamedTuple):
    """One device. `role` is None if the map does not know it."""

    address: str
    name: str
    role: str | None
    last_seen: float = math.nan
    table_failed: bool = False


class Heard(NamedTuple):
    """One row of the neighbour table of `listener`."""

    sender: str
    listener: str
    lqi: float
    former_child: bool = False


def role_of(device_type: str) -> str | None:
    """Return the role of a Zigbee device type, or None if it is not known."""
    return _ROLES.get(re.sub(r"[\s_-]", "", device_type).lower())


def is_placeholder(address: str) -> bool:
    """Return whether this is an address that routers write for any device they cannot name."""
    return _PLACEHOLDER.fullmatch(address.lower().replace(":", "")) is not None


def network_of(devices: Sequence[Device], rows: Sequence[Heard], options: ReadOptions) -> Network:
    """Return the network of a map. Rows count whatever their LQI, which is no delivery ratio."""
    if not devices:
        raise InputError("the map lists no device", EXPORT_AGAIN)
    limits.check_counts(len(devices), len(rows))
    network = Network.build(
        [device.address for device in devices],
        names=[device.name or device.address for device in devices],
        roles=[device.role or "leaf" for device in devices],
        nodes={"last_seen": np.array([device.last_seen for device in devices])},
    )
    place = {device.address.lower(): row for row, device in enumerate(devices)}
    known = [r for r in rows if r.sender.lower() in place and r.listener.lower() in place]
    current = [row for row in known if not row.former_child]
    network = observed.merge(
        network,
        [(place[row.sender.lower()], place[row.listener.lower()]) for row in current],
        lqi=[row.lqi for row in current],
        rule=options.links,
    )
    network = network.with_notes(
        *noted(
            "detail",
            len(rows) - len(known),
            "Left out {stale row} of the neighbour tables, naming no listed device.",
        ),
        *noted("detail", len(known) - len(current), "Left out {row} about a former child."),
        *_link_notes(network),
        *_device_notes(devices),
    )
    return replace(network, origin=replace(network.origin, leaves_rejoin=True))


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


def _device_notes(devices: Sequence[Device]) -> list[Note]:
    failed = [device.name or device.address for device in devices if device.table_failed]
    notes = noted(
        "warning",
        len(failed),
        "{device} did not answer the scan, so links may be missing: {}. Scan again.",
        listed(failed, 3, quote=True),
    )
    notes += noted(
        "assumption",
        sum(device.role is None for device in devices),
        "{device} of unknown type {is|are} taken not to relay.",
    )
    if not any(device.role == "sink" for device in devices):
        notes.append(Note("assumption", "The map itself names no coordinator (--sink)."))
    return notes

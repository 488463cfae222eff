"""What all scans of a Thread mesh share: devices, and who heard whom at which link quality."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from meshlife.formats.base import limits, observed
from meshlife.formats.base.options import ReadOptions
from meshlife.formats.devices.directions import merge_heard
from meshlife.model.network import Network
from meshlife.model.notes import Note, noted

ROUTER_SHIFT = 10  # a router's RLOC16 is its id times 1024, and a child adds its own id to that
BEST_QUALITY = 3
NO_BORDER_ROUTER = Note(
    "warning", "The file does not say which routers are border routers. Name them with --sink."
)


class Device(NamedTuple):
    """One device of the mesh."""

    id: str
    name: str
    role: str
    asked: bool  # whether it gave a table of all its neighbours


class Heard(NamedTuple):
    """One direction of a link, between the ids of two devices."""

    sender: str
    listener: str
    quality: float  # 1 to 3, or NaN
    directed: bool = True  # False if the file does not say which of the two heard the other


def rloc_id(rloc: int) -> str:
    """Return an RLOC16 as OpenThread prints it."""
    return f"0x{rloc:04x}"


def device_at(rloc: int, address: str | None, role: str, *, asked: bool) -> Device:
    """Return a device whose id is its RLOC16. Its name adds the extended address, if known."""
    name = f"{rloc_id(rloc)} ({address})" if address else rloc_id(rloc)
    return Device(rloc_id(rloc), name, role, asked)


def network_of(
    devices: Sequence[Device], rows: Sequence[Heard], options: ReadOptions, **facts: Any
) -> Network:
    """Return the network, in which links of any quality count. `facts` go to its `Scan`."""
    limits.check_counts(len(devices), len(rows))
    network = Network.build(
        [device.id for device in devices],
        names=[device.name for device in devices],
        roles=[device.role for device in devices],
    )
    place = {device.id: row for row, device in enumerate(devices)}
    ends = [(place[row.sender], place[row.listener]) for row in rows]
    network = merge_heard(network, ends, [row.directed for row in rows], options)
    asked = frozenset(device.id for device in devices if device.asked)
    qualities = [row.quality for row in rows]
    network = observed.with_scan(network, ends, "thread", qualities, asked=asked, **facts)
    return replace(network, origin=replace(network.origin, leaves_rejoin=True))


def sink_notes(network: Network) -> list[Note]:
    """Say that the border routers are the sinks, if there are any."""
    said = "The file's {border router} {is its sink|are its sinks}."
    return noted("assumption", len(network.sinks), said)


def dead_direction_notes(count: int) -> list[Note]:
    """Warn of links that are heard at one end, and reported as not heard at the other."""
    said = "{link} with quality 0 in one direction {is|are} kept, though Thread needs both."
    return noted("warning", count, said)

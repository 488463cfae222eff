"""The outlines of large JSON exports, for a long history.

msgspec skips the keys that are not declared here, and so is several times as fast as `json`.
A file that is not just as its producer writes it gives None, and is left to the full reader.
"""

from __future__ import annotations

from typing import Annotated, TypeVar

import msgspec
import numpy as np

from meshlife.formats.base import documents, limits, observed
from meshlife.formats.base.source import Source
from meshlife.formats.devices import zigbee
from meshlife.model.network import Network

Shape = TypeVar("Shape")
_Milliseconds = Annotated[float, msgspec.Meta(gt=documents.MILLISECONDS_FROM)]


class _End(msgspec.Struct, gc=False):
    ieeeAddr: str
    networkAddress: int | None = None


class _Node(_End, gc=False):
    type: str = ""
    lastSeen: _Milliseconds | None = None
    modelID: str | None = None


class _Link(msgspec.Struct, gc=False):
    source: _End
    target: _End
    relationship: int | None = None
    deviceType: int | None = None


class _Map(msgspec.Struct):
    """A bare map, or one of the wrappings of the bridge's response."""

    nodes: list[_Node] = []
    links: list[_Link] = []
    data: _Map | None = None
    value: _Map | None = None


class _Repeater(msgspec.Struct, gc=False):
    prefix: str


class _Topology(msgspec.Struct):
    timestamp: str | float
    nodes: dict[str, _Repeater]


def meshcore_outline(source: Source) -> Network | None:
    """Return the repeaters that a topology lists, and its time."""
    if (found := _decoded(source, _Topology)) is None:
        return None
    network = Network.build([node.prefix for node in found.nodes.values()])
    time = documents.unix_time(found.timestamp)
    return (
        observed.with_scan(network, (), "snr", (), time=time, is_outline=True) if time > 0 else None
    )


def zigbee2mqtt_outline(source: Source) -> Network | None:
    """Return the devices of a raw map, and the links of its end devices."""
    if (found := _decoded(source, _Map)) is None:
        return None
    found = found.data or found
    found = found.value or found
    if not found.nodes:
        return None
    addresses = [node.ieeeAddr for node in found.nodes]
    roles = [zigbee.role_of(node.type) for node in found.nodes]
    relays = {a for a, role in zip(addresses, roles, strict=True) if role in ("sink", "router")}
    rows = [
        (
            link.source.ieeeAddr,
            link.source.networkAddress,
            link.target.ieeeAddr,
            link.relationship,
            link.deviceType,
        )
        for link in found.links
        if not (link.source.ieeeAddr in relays and link.target.ieeeAddr in relays)
        and link.relationship != zigbee.FORMER_CHILD
    ]
    return zigbee.outline_of(
        addresses,
        rows,
        shorts=[node.networkAddress for node in found.nodes],
        roles=roles,
        last_seen=np.array([node.lastSeen for node in found.nodes], float) / 1000,
        models={n.ieeeAddr: documents.text_of(n.modelID) for n in found.nodes if n.modelID},
    )


def _decoded(source: Source, shape: type[Shape]) -> Shape | None:
    limits.check_size(len(source.data), limits.MAX_TREE_BYTES, "bytes of JSON")
    try:
        return msgspec.json.decode(source.data, type=shape)
    except (msgspec.DecodeError, UnicodeError, RecursionError):
        return None

"""One Meshtastic traceroute packet, in each wrapping, as the paths that it has travelled.

Sources: in meshtastic/firmware, `src/modules/TraceRouteModule.cpp`, `handleReceived` in
`src/mesh/Router.cpp`, and the former `src/serialization/MeshPacketSerializer.cpp`;
`_handlePacketFromRadio` in `meshtastic/mesh_interface.py` of meshtastic/python; and `on_message` in
`main.py` of apocas/meshtastic-dashboard.

Each relay appends its number and the SNR at which it heard the packet. The receiver appends only
the SNR, so a path has arrived if it has one SNR more than relays. A reply carries the whole path
of its request, which ran from the reply's `to` to its `from`.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from meshlife.formats.base import limits
from meshlife.formats.base.documents import EXPORT_AGAIN, inner, number_in, text_of, unix_time
from meshlife.formats.devices.account import Account, Keys
from meshlife.formats.devices.meshtastic import UNKNOWN_HOP, UNKNOWN_SNR, id_of
from meshlife.model.errors import InputError, quoted
from meshlife.model.units import parse_number

_LONGEST_ROUTE = 100  # the firmware has room for 8 relays

_CLIENT = Keys(
    "from to decoded rxTime hopStart viaMqtt",
    "id fromId toId channel rxSnr rxRssi hopLimit wantAck priority raw relayNode nextHop "
    "publicKey pkiEncrypted transportMechanism delayed txAfter",
)
_CLIENT_ROUTE = Keys("route snrTowards routeBack snrBack", "raw")
_DASHBOARD = Keys(
    "from_node to_node portnum payload_data rx_time rx_snr rx_rssi gateway_id",
    "id packet_id channel hop_limit want_ack payload_type timestamp",
)
_MQTT = Keys("from to type payload timestamp", "id channel sender rssi snr hops_away hop_start")
_ROUTE = Keys("route snr_towards route_back snr_back", "type")


class Path(NamedTuple):
    """The nodes that a packet passed, and the SNR in dB at each but the first."""

    nodes: list[str]
    snrs: list[float]


class Trace(NamedTuple):
    """What one packet shows."""

    paths: list[Path]
    time: float = math.nan
    hop_limit: float = math.nan  # as its sender set it. A reply's is fitted to the request's path
    via_mqtt: bool = False
    gateway_added: bool = False  # the last hop is from the gateway's reception, not from the route
    by_name: bool = False  # its relays are given by their long names


def is_packet(record: Any) -> bool:
    """Return whether this is a Meshtastic packet of any kind, in a known wrapping."""
    if not isinstance(record, dict):
        return False
    if record.keys() >= {"from", "to"}:
        is_from_gateway = text_of(record.get("sender")).startswith("!") and "type" in record
        is_from_client = "encrypted" in record or bool(inner(record, "decoded", "portnum"))
        return is_from_gateway or is_from_client or inner(record, "payload", "route") is not None
    has_content = "portnum" in record or "payload_data" in record
    return has_content and record.keys() >= {"from_node", "to_node"}


def trace_in(packet: dict[str, Any], account: Account) -> Trace | None:
    """Return what a packet shows, or None if it is no traceroute."""
    if inner(packet, "decoded", "portnum") == "TRACEROUTE_APP":
        account.add(packet, _CLIENT)
        account.add(packet["decoded"].get("traceroute"), _CLIENT_ROUTE)
        return _of_client(packet)
    if inner(packet, "payload_data", "route") is not None:
        account.add(packet, _DASHBOARD)
        account.add(packet["payload_data"], _ROUTE)
        return _of_dashboard(packet)
    if packet.get("type") == "traceroute" and "payload" in packet:
        account.add(packet, _MQTT)
        account.add(packet["payload"], _ROUTE)
        return _of_mqtt(packet)
    return None


def names_in(packet: dict[str, Any]) -> list[tuple[str, str]]:
    """Return the ids and long names that a packet of the firmware's JSON shows together."""
    pairs = []
    route = inner(packet, "payload", "route")
    if packet.get("type") == "nodeinfo":
        pairs = [(packet.get("from"), inner(packet, "payload", "longname"))]
    elif packet.get("type") == "traceroute" and isinstance(route, list) and route:
        pairs = [(packet.get("to"), route[0]), (packet.get("from"), route[-1])]
    return [(id_of(number), _name(name)) for number, name in pairs if _name(name) != UNKNOWN_HOP]


def _of_client(packet: dict[str, Any]) -> Trace:
    """The client's radio has added itself already. Empty lists are left out."""
    decoded = packet["decoded"]
    route = decoded.get("traceroute")
    if not isinstance(route, dict):
        raise InputError("its route is not decoded", "Save the client's whole packet dictionary.")
    sender, receiver = id_of(packet.get("from")), id_of(packet.get("to"))
    relays, snrs = _ids(route, "route"), _snrs(route, "snrTowards", 4)
    time, via_mqtt = unix_time(packet.get("rxTime")), packet.get("viaMqtt") is True
    if decoded.get("wantResponse") or not (decoded.get("requestId") or len(snrs) > len(relays)):
        path = _so_far(sender, relays, receiver, snrs)
        return Trace([path], time, number_in(packet, "hopStart"), via_mqtt)
    paths = [_path([receiver, *relays, sender], snrs)]
    back = _ids(route, "routeBack")
    if back or "hopStart" in packet:  # without it, an empty route does not mean a direct one
        paths.append(_so_far(sender, back, receiver, _snrs(route, "snrBack", 4)))
    return Trace(paths, time, via_mqtt=via_mqtt)


def _of_dashboard(packet: dict[str, Any]) -> Trace:
    """A gateway reports a packet as it came or with itself added, and not whether it is a reply."""
    route = packet["payload_data"]
    sender, receiver = _hex_id(packet.get("from_node")), _hex_id(packet.get("to_node"))
    gateway = _hex_id(packet["gateway_id"]) if packet.get("gateway_id") else None
    relays, snrs = _ids(route, "route"), _snrs(route, "snr_towards", 4)
    back, snrs_back = _ids(route, "route_back"), _snrs(route, "snr_back", 4)
    time, heard_at = unix_time(packet.get("rx_time")), number_in(packet, "rx_snr")
    ends_here = gateway == receiver and snrs[-1:] == [heard_at]  # a request, at its destination
    if back or snrs_back or (len(snrs) > len(relays) and not ends_here):
        paths = [
            _path([receiver, *relays, sender], snrs),
            _so_far(sender, back, receiver, snrs_back),
        ]
    elif len(snrs) < len(relays):  # from old firmware, where a reply looks like a request
        return Trace([_path([sender], []), _path(relays, [])], time)
    else:
        paths = [_so_far(sender, relays, receiver, snrs)]
    nodes, levels = paths[-1]
    by_radio = number_in(packet, "rx_rssi") < 0
    if gateway is None or gateway in nodes or receiver in nodes or not by_radio:
        return Trace(paths, time)
    paths[-1] = Path([*nodes, gateway], [*levels, heard_at])
    return Trace(paths, time, gateway_added=True)


def _of_mqtt(packet: dict[str, Any]) -> Trace:
    """Only replies are published. Their routes name both ends, even before they have arrived."""
    route = packet["payload"]
    sender, receiver = id_of(packet.get("from")), id_of(packet.get("to"))
    there, back = _list(route, "route"), _list(route, "route_back")
    if len(there) < 2 or not all(isinstance(name, str) for name in there + back):
        raise InputError("its route is not a list of names, as the firmware writes", EXPORT_AGAIN)
    paths = [_path([receiver, *map(_name, there[1:-1]), sender], _snrs(route, "snr_towards", 1))]
    if len(back) > 2 or "hop_start" in packet:
        relays = [_name(name) for name in back[1:-1]]
        paths.append(_so_far(sender, relays, receiver, _snrs(route, "snr_back", 1)))
    return Trace(paths, unix_time(packet.get("timestamp")), by_name=True)


def _so_far(sender: str, relays: list[str], receiver: str, snrs: list[float]) -> Path:
    """Return a path that ends at the receiver only if that has heard the packet."""
    has_arrived = len(snrs) > len(relays)
    return _path([sender, *relays, receiver] if has_arrived else [sender, *relays], snrs)


def _path(nodes: list[str], snrs: list[float]) -> Path:
    """Old firmware adds no SNR, and then it is not known to which hops the others belong."""
    hops = len(nodes) - 1
    return Path(nodes, snrs if len(snrs) == hops else [math.nan] * hops)


def _list(route: Any, key: str) -> list[Any]:
    values = inner(route, key) or []
    if not isinstance(values, list):
        raise InputError(f"{key!r} is {quoted(values)}, not a list", EXPORT_AGAIN)
    limits.check_size(len(values), _LONGEST_ROUTE, "hops in a route")
    return values


def _ids(route: Any, key: str) -> list[str]:
    return [id_of(number) for number in _list(route, key)]


def _snrs(route: Any, key: str, steps_per_db: int) -> list[float]:
    levels = [parse_number(value) / steps_per_db for value in _list(route, key)]
    return [math.nan if level == UNKNOWN_SNR else level for level in levels]


def _hex_id(value: Any) -> str:
    return id_of("!" + value.removeprefix("!") if isinstance(value, str) else value)


def _name(value: Any) -> str:
    name = text_of(value)
    return UNKNOWN_HOP if name in {"", "Unknown"} else name

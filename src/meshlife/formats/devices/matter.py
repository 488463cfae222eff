"""The Thread mesh in the Matter server's answer to `get_network_topology`.

Sources: in matter-js/matterjs-server, `NetworkTopologyService.ts` (the keys and roles) and
`topology-utils.ts` (what a direction, a route table's entry and an unknown neighbour stand for).
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection
from typing import Any

from meshlife.formats.base import documents, limits
from meshlife.formats.base.documents import EXPORT_AGAIN, inner, records, required_text, text_of
from meshlife.formats.base.options import ReadOptions
from meshlife.formats.base.source import Source, parse_json
from meshlife.formats.devices import thread
from meshlife.formats.devices.account import Account, Keys
from meshlife.formats.devices.thread import Device, Heard
from meshlife.model.errors import InputError, located, quoted
from meshlife.model.network import Network
from meshlife.model.notes import Note, listed, noted

USES = ("links",)
_GREETING = {"fabric_id", "min_supported_schema_version"}
_REFUSAL = {"message_id", "error_code"}
#: The start of a long topology has only nodes or, if its keys were sorted, only connections.
_MARKS = (
    {"nodes", "network_type", "kind"},
    {"connections", "collected_at"},
    {"connections", "network", "strength"},
    _GREETING,
    _REFUSAL,
)
_ASK = "Save the answer to the command get_network_topology, which needs the server's schema 13."
_KINDS = {"matter", "border_router", "thread_unknown"}
_ROLES = {
    **dict.fromkeys(("leader", "router"), "router"),
    **dict.fromkeys(("reed", "end_device", "sleepy_end_device", "unassigned"), "leaf"),
}
_TOPOLOGY = Keys("collected_at nodes connections")
_NODE = Keys(
    "id kind network_type role available ext_address ext_pan_id host_name vendor_name model_name",
    "node_id is_bridge rloc16 network_name ssid bssid last_seen ha_device_id",
)
_CONNECTION = Keys(
    "source target network strength source_to_target target_to_source via_route_table", "path_cost"
)
_DIRECTION = Keys("strength lqi", "rssi")

_Record = dict[str, Any]


def sniff(source: Source) -> bool:
    """Return whether this holds a topology, or else the server's greeting or its refusal."""
    if not any(all(f'"{key}"' in source.head for key in keys) for keys in _MARKS):
        return False
    return any(_topology(message) or _is_other_message(message) for message in _messages(source))


def read(source: Source, options: ReadOptions) -> Network:
    """Return the Thread devices and their links. Border routers are the sinks."""
    topology, notes = _last_topology(_messages(source))
    account = Account()
    account.add(topology, _TOPOLOGY)
    nodes, others = _thread_nodes(topology, account)
    rows, link_notes = _heard(topology, nodes, account)
    away = [key for key, node in nodes.items() if node.get("available") is False]
    answered = {row.listener for row in rows if row.directed and _is_paired(nodes[row.listener])}
    roles = _roles(nodes, rows)
    devices = {
        key: Device(_id(node), _name(node), roles[key], asked=key in answered and key not in away)
        for key, node in nodes.items()
    }
    with located(place="collected_at"):
        time = documents.unix_time(topology.get("collected_at"))
    network = thread.network_of(
        list(devices.values()),
        [r._replace(sender=devices[r.sender].id, listener=devices[r.listener].id) for r in rows],
        options,
        time=None if math.isnan(time) else time,
        unavailable=frozenset(devices[key].id for key in away),
    )
    return network.with_notes(
        *_gap_notes(devices, away),
        *_role_notes(nodes, roles, rows),
        *link_notes,
        *thread.sink_notes(network),
        *noted("detail", others, "Left out {node} not on Thread, such as Wi-Fi and Ethernet ones."),
        *notes,
        *account.notes(),
    )


def _messages(source: Source) -> list[Any]:
    """A websocket client prints a message to a line, and the server's greeting comes first."""
    limits.check_size(len(source.data), limits.MAX_TREE_BYTES, "bytes of JSON")
    lines = [line for line in map(str.strip, source.text.split("\n")) if line]
    if len(lines) < 2 or not (lines[0].endswith("}") and lines[1].startswith("{")):
        return [source.json()]
    messages = []
    for number, line in enumerate(lines, 1):
        with documents.entry("message", number):
            messages.append(parse_json(line))
    return messages


def _topology(message: Any) -> _Record | None:
    """Return the topology, which is bare, or in an answer, or in an event."""
    for found in (message, inner(message, "result"), inner(message, "data")):
        if not isinstance(found, dict) or not found.keys().isdisjoint({"links", "edges"}):
            continue
        if {"nodes", "connections"} <= found.keys():
            return found
    return None


def _is_other_message(message: Any) -> bool:
    return isinstance(message, dict) and (message.keys() >= _GREETING or message.keys() >= _REFUSAL)


def _last_topology(messages: list[Any]) -> tuple[_Record, list[Note]]:
    found = [topology for topology in map(_topology, messages) if topology]
    if not found:
        refusal = text_of(inner(messages[-1], "details"))
        cause = f"the Matter server answered {quoted(refusal)}"
        raise InputError(cause if refusal else "it holds no topology of the Matter server", _ASK)
    said = "Left out {earlier snapshot}. To compare them, save each in a file of its own."
    return found[-1], noted("detail", len(found) - 1, said)


def _thread_nodes(topology: _Record, account: Account) -> tuple[dict[str, _Record], int]:
    """Return the nodes on Thread by the file's ids, and the number of the others."""
    nodes, entries = {}, records(topology["nodes"], "nodes")
    linked = {
        text_of(link.get(end))
        for link in records(topology["connections"], "connections")
        for end in ("source", "target")
        if link.get("network") == "thread"
    }
    for number, node in enumerate(entries, 1):
        with documents.entry("node", number):
            account.add(node, _NODE)
            key, network_type = required_text(node, "id"), text_of(node.get("network_type"))
            if network_type == "thread" or (not network_type and key in linked):
                if key in nodes:
                    raise InputError(f"the id {quoted(key)} is listed twice", EXPORT_AGAIN)
                nodes[key] = node
    if not nodes:
        raise InputError(
            "none of its nodes is on Thread, and Wi-Fi and Ethernet devices form no mesh",
            "If you have Thread devices, ask the Matter server that they are paired with.",
        )
    return nodes, len(entries) - len(nodes)


def _is_paired(node: _Record) -> bool:
    """Return whether a node is one of the server's own devices, which it can ask."""
    return node.get("kind", "matter") == "matter"


def _id(node: _Record) -> str:
    """A neighbour's id in the file changes once it is found to be a border router."""
    address = text_of(node.get("ext_address")).lower()
    return address if address and not _is_paired(node) else text_of(node["id"])


def _name(node: _Record) -> str:
    if _is_paired(node):
        return f"Node {_id(node)}"
    model = f"{text_of(node.get('vendor_name'))} {text_of(node.get('model_name'))}".strip()
    kind = "Border router" if node.get("kind") == "border_router" else "Unknown"
    return text_of(node.get("host_name")) or f"{model or kind} ({_id(node)})"


def _heard(
    topology: _Record, nodes: Collection[str], account: Account
) -> tuple[list[Heard], list[Note]]:
    """Return the directions in which something is heard, between the file's ids."""
    rows: list[Heard] = []
    counts: Counter[str] = Counter()
    for number, link in enumerate(records(topology["connections"], "connections"), 1):
        with documents.entry("connection", number):
            account.add(link, _CONNECTION)
            if required_text(link, "network") != "thread":
                continue
            directions = _directions(link, account)
        live = [row for row in directions if row.quality != 0]
        if not live or live[0].sender not in nodes or live[0].listener not in nodes:
            counts["left out"] += 1
            continue
        counts["dead"] += len(directions) - len(live)
        counts["routed"] += link.get("via_route_table") is True
        for row in live:
            is_off_scale = row.quality > thread.BEST_QUALITY
            counts["off scale"] += is_off_scale
            rows.append(row._replace(quality=math.nan) if is_off_scale else row)
    if not rows:
        raise InputError(
            "no Thread device reported a neighbour, so it shows no links",
            'Ask again with "refresh": true, once the devices are online.',
        )
    return rows, _link_notes(counts)


def _directions(link: _Record, account: Account) -> list[Heard]:
    """`source_to_target` is from the source's own tables: it is the source that hears."""
    source, target = required_text(link, "source"), required_text(link, "target")
    rows = []
    for key, sender, listener in (
        ("source_to_target", target, source),
        ("target_to_source", source, target),
    ):
        if (direction := link.get(key)) is not None:
            if not isinstance(direction, dict):
                raise InputError(f"{key!r} is {quoted(direction)}, not an object", EXPORT_AGAIN)
            account.add(direction, _DIRECTION)
            rows.append(Heard(sender, listener, _quality(direction)))
    return rows or [Heard(target, source, _quality(link), directed=False)]


def _quality(record: _Record) -> float:
    """Return the LQI, or else the quality that the server's word for the strength stands for."""
    worded = {"none": 0, "weak": 1, "medium": 2, "strong": 3}
    lqi = documents.number_in(record, "lqi", worded.get(text_of(record.get("strength")), math.nan))
    if lqi < 0:
        raise InputError(f"'lqi' is {lqi:g}, which is below 0", EXPORT_AGAIN)
    return lqi


def _link_notes(counts: Counter[str]) -> list[Note]:
    return [
        *thread.dead_direction_notes(counts["dead"]),
        *noted(
            "assumption",
            counts["routed"],
            "{link} that a route table gives as direct {is|are} kept. Its quality there is the "
            "mean of both directions.",
        ),
        *noted(
            "assumption",
            counts["off scale"],
            "{reading} of link quality {lies|lie} above Thread's 3, and {counts|count} as unknown.",
        ),
        *noted(
            "detail",
            counts["left out"],
            "Left out {connection} of quality 0, or to no listed node.",
        ),
    ]


def _stated_role(node: _Record) -> str | None:
    if node.get("kind") == "border_router":
        return "sink"
    asleep = "leaf" if node.get("kind") == "thread_unknown" else None  # if awake, it has a role
    return _ROLES.get(text_of(node.get("role")), asleep)


def _degrees(rows: list[Heard]) -> Counter[str]:
    pairs = {frozenset((row.sender, row.listener)) for row in rows}
    return Counter(key for pair in pairs for key in pair)


def _roles(nodes: dict[str, _Record], rows: list[Heard]) -> dict[str, str]:
    """A device that states no role is taken to relay if it has several neighbours."""
    degrees = _degrees(rows)
    return {
        key: _stated_role(node) or ("router" if degrees[key] > 1 else "leaf")
        for key, node in nodes.items()
    }


def _gap_notes(devices: dict[str, Device], away: list[str]) -> list[Note]:
    """Border routers give no table either, but links between sinks decide nothing."""
    mute = [d.name for key, d in devices.items() if d.role == "router" and not d.asked]
    notes = [
        *noted(
            "warning",
            len(mute),
            "The neighbours of {router} are missing or old, so weak points may be overstated: {}. "
            "A border router's own diagnostics show them.",
            listed(mute, 3, quote=True),
        ),
        *noted(
            "warning",
            len(away),
            "{device} {is|are} marked unavailable, yet {its|their} last known links count: {}.",
            listed([devices[key].name for key in away], 3, quote=True),
        ),
    ]
    if all(device.role != "sink" for device in devices.values()):
        notes.append(thread.NO_BORDER_ROUTER)
    return notes


def _role_notes(nodes: dict[str, _Record], roles: dict[str, str], rows: list[Heard]) -> list[Note]:
    degrees = _degrees(rows)
    unknown = [key for key, node in nodes.items() if node.get("kind") == "thread_unknown"]
    networks = {text_of(node.get("ext_pan_id")).lower() for node in nodes.values()} - {""}
    kinds = {text_of(node["kind"]) for node in nodes.values() if "kind" in node} - _KINDS
    return [
        *noted(
            "warning",
            len(kinds),
            "{kind} of node {is|are} not known, and taken for neither paired devices nor border "
            "routers: {}.",
            listed(sorted(kinds), 3, quote=True),
        ),
        *noted(
            "assumption",
            sum(roles[key] == "router" for key in unknown),
            "{unknown neighbour} that never {sleeps|sleep} {is|are} taken to relay, but may be an "
            "end device or a border router (--sink).",
        ),
        *noted(
            "assumption",
            sum(_stated_role(node) is None for node in nodes.values()),
            "{device} of unknown role {is|are} taken to relay only if linked to several others.",
        ),
        *noted(
            "assumption",
            sum(role == "leaf" and degrees[key] > 1 for key, role in roles.items()),
            "{end device} {has|have} links to several routers, and {is|are} taken to be able to "
            "use any.",
        ),
        *noted(
            "assumption",
            len(networks) if len(networks) > 1 else 0,
            "The devices are on {separate Thread network}, which are read together.",
        ),
    ]

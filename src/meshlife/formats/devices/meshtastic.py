"""One Meshtastic radio's list of nodes, as JSON or inside the text of `meshtastic --info`.

Sources: `showInfo` in `meshtastic/mesh_interface.py` of meshtastic/python, and the fields in its
`meshtastic/protobuf/mesh_pb2.pyi`; in meshtastic/firmware, `src/mesh/Router.cpp` (the sender sets
the hop limit) and `src/mesh/PositionPrecision.cpp` (blurred positions).
"""

from __future__ import annotations

import math
import re
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from meshlife.formats.base import documents, limits
from meshlife.formats.base.documents import EXPORT_AGAIN, inner, number_in, records, text_of
from meshlife.formats.base.options import ReadOptions
from meshlife.formats.base.source import Source, parse_json
from meshlife.formats.devices import embedded, lora_mesh
from meshlife.formats.devices.account import Account, Keys
from meshlife.formats.devices.meshtastic_settings import MOST_HOPS, MUTE_ROLES, read_settings
from meshlife.model.arrays import Floats
from meshlife.model.errors import InputError, located, quoted
from meshlife.model.network import Network
from meshlife.model.notes import Note, listed, noted

USES = ("links",)
DEFAULT_HOP_LIMIT = 3
UNKNOWN_HOP = "!ffffffff"  # the broadcast address, which a route has for a relay that added no id
UNKNOWN_SNR = -32.0  # dB: the lowest value of a byte that counts quarters
_BLOCK = re.compile(r"^[ \t]*Nodes in mesh:\s*(?=\{)", re.MULTILINE)
_NEXT_NODE = re.compile(r"\s*(?=\{)")
_METRES_PER_STEP = 111_320 / 1e7  # positions count in steps of 1e-7 degrees
_LEAST_BLURRED_BITS = 13  # a smaller grid is met by chance, or by round numbers

_HEADINGS = ("Nodes in mesh", "My info", "Module preferences")
_ENVELOPE = Keys("nodes Preferences myNodeNum", "Owner Metadata Channels")
_NODE = Keys(
    "num user position lastHeard hopsAway viaMqtt isIgnored snr deviceMetrics",
    "channel isFavorite isMuted isKeyManuallyVerified hopLimit lastReceived "
    "adminSessionPassKey environmentMetrics airQualityMetrics powerMetrics localStats",
)
_USER = Keys("id longName shortName role", "macaddr hwModel isLicensed publicKey isUnmessagable")
_POSITION = Keys(
    "latitude longitude latitudeI longitudeI precisionBits",
    "altitude altitudeHae altitudeGeoidalSeparation altitudeSource locationSource time timestamp "
    "timestampMillisAdjust PDOP HDOP VDOP gpsAccuracy groundSpeed groundTrack fixQuality fixType "
    "satsInView sensorId nextUpdate seqNumber batteryLevel",
)


class _Node(NamedTuple):
    id: str
    name: str
    role: str
    longitude: float
    latitude: float
    last_seen: float
    hops_away: float
    via_mqtt: bool
    blur: float  # metres
    ignored: bool
    snr: float
    battery: float  # the share that is left


def sniff(source: Source) -> bool:
    """Return whether this holds a Meshtastic node list."""
    if _BLOCK.search(source.head):
        return True
    keys = [re.search(rf'"{key}"\s*:', source.head) for key in ("Nodes in mesh", "num", "user")]
    return source.head[0] in "[{" and bool(keys[0] or (keys[1] and keys[2]))


def read(source: Source, options: ReadOptions) -> Network:
    """Return the nodes, linked to the asked radio where it heard them directly.

    Other links need a range. Altitudes are left out: many are missing, and the rest are rough.
    """
    nodes, account = [], Account()
    for key, entry in _entries(source, account):
        with located(place=f"node {quoted(key)}"):
            account.add(entry, _NODE)
            account.add(entry.get("user"), _USER)
            account.add(entry.get("position"), _POSITION)
            nodes.append(_node(key, entry))
    if not nodes:
        raise InputError("the list of nodes is empty", EXPORT_AGAIN)
    limits.check_counts(len(nodes))
    hops = np.array([math.nan if node.via_mqtt else node.hops_away for node in nodes])
    own, notes = _own_radio(source.text, nodes)
    settings = read_settings(source.text)
    if own is not None:
        hops[own] = -1
        if not settings.relays:
            nodes[own] = nodes[own]._replace(role="leaf")
    network = _network(nodes, own, hops, options)
    network = network.with_notes(*notes, *_node_notes(nodes), *settings.notes, *account.notes())
    network = replace(network, origin=replace(network.origin, modem=settings.modem))
    return _with_hops_seen(network, hops, settings.hop_limit)


def _network(nodes: list[_Node], own: int | None, hops: Floats, options: ReadOptions) -> Network:
    values = {"hops_away": hops}
    if any(node.blur > 0 for node in nodes):
        values["position_blur"] = np.array([node.blur for node in nodes])
    asked = [] if own is None else [nodes[own].id]
    direct = [node for node, away in zip(nodes, hops, strict=True) if away == 0]
    return lora_mesh.network_of(
        [
            lora_mesh.Node(n.id, n.name, n.role, (n.longitude, n.latitude), n.last_seen)
            for n in nodes
        ],
        [lora_mesh.Heard(node.id, radio, node.snr) for radio in asked for node in direct],
        options,
        values,
        asked=frozenset(asked),
        time=lora_mesh.newest(node.last_seen for node in nodes),
        batteries={node.id: node.battery for node in nodes if not math.isnan(node.battery)},
    )


def _node_notes(nodes: list[_Node]) -> list[Note]:
    ignored = [node.name for node in nodes if node.ignored]
    return [
        *noted(
            "assumption",
            sum(node.via_mqtt for node in nodes),
            "{node} came through MQTT, which shows no radio link.",
        ),
        *noted(
            "warning",
            len(ignored),
            "{node} {is|are} marked as ignored by the radio, yet {counts|count} as heard: {}.",
            listed(ignored, 3, quote=True),
        ),
    ]


def _with_hops_seen(network: Network, hops: Floats, stated: int | None) -> Network:
    """Each sender sets its own limit, so one that was heard from farther has a higher one."""
    limit = DEFAULT_HOP_LIMIT if stated is None else stated
    whose = "Meshtastic's default" if stated is None else "this radio's setting"
    impossible = network.names[hops > MOST_HOPS].tolist()
    said = "{node} {has|have} a 'hopsAway' over {}, which no hop limit allows: {}."
    notes = noted("warning", len(impossible), said, MOST_HOPS, listed(impossible, 3, quote=True))
    beyond = hops[(hops > limit) & (hops <= MOST_HOPS)]
    if beyond.size:
        said = (
            "{node} {was|were} heard beyond the hop limit of {}, so paths to a sink get {} "
            "({} links) by default (--max-hops). Each sender has its own limit."
        )
        raised = int(beyond.max())
        notes += noted("warning", beyond.size, said, limit, raised, raised + 1)
        limit, whose = raised, "raised to fit 'hopsAway'"
    return with_hop_limit(network.with_notes(*notes), limit, whose)


def with_hop_limit(network: Network, limit: int, whose: str) -> Network:
    """Limit paths as Meshtastic does: it counts the relays, which are one fewer than the links."""
    text = f"A hop limit of {limit} ({whose}) allows paths of {limit + 1} links (--max-hops)."
    return network.with_requirement({"max_hops": limit + 1}).with_notes(Note("assumption", text))


def with_default_hop_limit(network: Network) -> Network:
    """Limit paths for a file that does not show the limit."""
    return with_hop_limit(network, DEFAULT_HOP_LIMIT, "Meshtastic's default")


def id_of(number: Any) -> str:
    """Return the id of a node that is given by its number, or by its id."""
    text = text_of(number).lower()
    if re.fullmatch(r"![0-9a-f]{1,8}", text):
        return f"!{int(text[1:], 16):08x}"
    if re.fullmatch(r"[0-9]{1,10}", text) and int(text) < 2**32:
        return f"!{int(text):08x}"
    cause = (
        "a node's number is missing" if number is None else f"{quoted(number)} is no node's number"
    )
    raise InputError(cause, EXPORT_AGAIN)


def role_of(role: Any) -> str:
    """Return "leaf" for a role that does not relay, and else "router"."""
    return "leaf" if text_of(role).upper() in MUTE_ROLES else "router"


def _entries(source: Source, account: Account) -> list[tuple[str, dict[str, Any]]]:
    listing: Any
    if (block := _BLOCK.search(source.text)) and source.text.startswith("{'", block.end()):
        listing = _python_dicts(source.text, block.end())
    elif block:
        listing = parse_json(embedded.in_place(source.text, block.end()))
    else:
        document = source.json()
        listing = inner(document, "Nodes in mesh") or inner(document, "nodes") or document
        if listing is not document:
            account.add([key for key in document if key not in _HEADINGS], _ENVELOPE)
    if isinstance(listing, dict):
        return list(zip(listing, records(list(listing.values()), "nodes"), strict=True))
    return [(str(number), entry) for number, entry in enumerate(records(listing, "nodes"), 1)]


def _python_dicts(text: str, start: int) -> list[dict[Any, Any]]:
    """Older clients print each node as Python does, with only space between them."""
    found = []
    while gap := _NEXT_NODE.match(text, start):
        printed = embedded.object_at(text, gap.end())
        found.append(documents.python_dict(printed))
        start = gap.end() + len(printed)
    return found


def _node(key: str, entry: dict[str, Any]) -> _Node:
    number = number_in(entry, "num")
    if math.isnan(number):
        node_id = text_of(inner(entry, "user", "id")) or (key if key.startswith("!") else "")
    else:
        node_id = f"!{int(number):08x}"
    if not node_id:
        raise InputError("'num' is missing", EXPORT_AGAIN)
    names = (text_of(inner(entry, "user", field)) for field in ("longName", "shortName"))
    longitude, latitude = _position(entry.get("position"))
    return _Node(
        id=node_id,
        name=next(filter(None, names), node_id),
        role=role_of(inner(entry, "user", "role")),
        longitude=longitude,
        latitude=latitude,
        last_seen=documents.unix_time(entry.get("lastHeard")),
        hops_away=number_in(entry, "hopsAway"),
        via_mqtt=entry.get("viaMqtt") is True,
        blur=math.nan if math.isnan(latitude) else _blur(entry["position"], longitude, latitude),
        ignored=entry.get("isIgnored") is True,
        snr=_reading(entry, "snr"),
        battery=_battery(entry.get("deviceMetrics")),
    )


def _reading(record: Any, key: str) -> float:
    """Return a measurement, or NaN. A radio may report nonsense, which spoils nothing else."""
    with suppress(InputError):
        return number_in(record, key) if isinstance(record, dict) else math.nan
    return math.nan


def _battery(metrics: Any) -> float:
    """Over 100 is external power, and 0 without a voltage is a board that measures nothing."""
    level = _reading(metrics, "batteryLevel")
    is_measured = 0 < level <= 100 or (level == 0 and _reading(metrics, "voltage") > 0)
    return level / 100 if is_measured else math.nan


def _blur(position: dict[str, Any], longitude: float, latitude: float) -> float:
    """Return the height in metres of the cell that a position stands for, or NaN if it is exact.

    The firmware keeps the leading `precisionBits` of 32, and reports the middle of that cell. So
    where the key is missing, the trailing zeros of both coordinates still give it away.
    """
    kept = number_in(position, "precisionBits")
    if 0 < kept < 32:
        return float(2 ** (32 - kept) * _METRES_PER_STEP)
    steps = round(longitude * 1e7), round(latitude * 1e7)
    east, north = ((step & -step).bit_length() for step in steps)
    if kept != 32 and east == north >= _LEAST_BLURRED_BITS:
        return float(2**north * _METRES_PER_STEP)
    return math.nan


def _position(position: Any) -> tuple[float, float]:
    """Return longitude and latitude."""
    if not isinstance(position, dict):
        return math.nan, math.nan
    longitude, latitude = (
        number_in(position, axis, number_in(position, f"{axis}I") / 1e7)
        for axis in ("longitude", "latitude")
    )
    return lora_mesh.position_of(longitude, latitude)


def _own_radio(text: str, nodes: list[_Node]) -> tuple[int | None, list[Note]]:
    """Find the radio that was asked: by its number, or as the node that is no hops away."""
    ids = [node.id for node in nodes]
    stated = re.search(r'my_?[nN]ode_?[nN]um"?\s*:\s*(\d{1,10})', text)
    if stated and (own_id := f"!{int(stated[1]):08x}") in ids:
        return ids.index(own_id), []
    unheard = [row for row, node in enumerate(nodes) if math.isnan(node.hops_away)]
    if unheard[:1] == [0] or len(unheard) == 1:
        name = quoted(nodes[unheard[0]].name, 40)
        return unheard[0], [Note("assumption", f"{name} is taken to be the radio that was asked.")]
    said = (
        "The list does not show which radio was asked, so hopsAway gives no links. "
        "Save the whole output of 'meshtastic --info'."
    )
    return None, [Note("warning", said)]

"""One Meshtastic radio's list of nodes, as JSON or inside the text of `meshtastic --info`."""

from __future__ import annotations

import math
import re
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np

from meshlife.formats.base import documents, limits, observed
from meshlife.formats.base.documents import EXPORT_AGAIN, inner, number_in, records, text_of
from meshlife.formats.base.options import ReadOptions
from meshlife.formats.base.source import Source, parse_json
from meshlife.model.errors import InputError, located, quoted
from meshlife.model.network import Network
from meshlife.model.notes import Note, noted

USES = ("links",)
DEFAULT_HOP_LIMIT = 3
_BLOCK = re.compile(r"^[ \t]*Nodes in mesh:\s*(?=\{)", re.MULTILINE)
_STRING_OR_BRACE = re.compile(r'"(?:[^"\\\n]|\\.)*+"?|[{}]')
_MUTE = ("CLIENT_MUTE", "1")  # the role by name and by number; every other role relays


class _Node(NamedTuple):
    id: str
    name: str
    role: str
    longitude: float
    latitude: float
    last_seen: float
    hops_away: float
    via_mqtt: bool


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
    nodes = []
    for key, entry in _entries(source):
        with located(place=f"node {quoted(key)}"):
            nodes.append(_node(key, entry))
    if not nodes:
        raise InputError("the list of nodes is empty", EXPORT_AGAIN)
    limits.check_counts(len(nodes))
    hops = np.array([math.nan if node.via_mqtt else node.hops_away for node in nodes])
    own, notes = _own_radio(source.text, nodes)
    if own is not None:
        hops[own] = -1
    network = Network.build(
        [node.id for node in nodes],
        names=[node.name for node in nodes],
        roles=[node.role for node in nodes],
        positions=np.array([(node.longitude, node.latitude) for node in nodes]),
        geographic=True,
        nodes={"last_seen": np.array([node.last_seen for node in nodes]), "hops_away": hops},
    )
    direct = [] if own is None else [(int(row), own) for row in np.flatnonzero(hops == 0)]
    network = observed.merge(network, direct, rule=options.links)
    notes += noted(
        "assumption",
        sum(node.via_mqtt for node in nodes),
        "{node} came through MQTT, which shows no radio link.",
    )
    stated = re.search(r'"hop_?[lL]imit"\s*:\s*([0-7])\b', source.text.partition("Preferences:")[2])
    whose = "this radio's setting" if stated else "Meshtastic's default"
    return with_hop_limit(
        network.with_notes(*notes), int(stated[1]) if stated else DEFAULT_HOP_LIMIT, whose
    )


def with_hop_limit(network: Network, limit: int, whose: str) -> Network:
    """Limit paths as Meshtastic does: it counts the relays, which are one fewer than the links."""
    text = f"A hop limit of {limit} ({whose}) allows paths of {limit + 1} links (--max-hops)."
    return network.with_requirement({"max_hops": limit + 1}).with_notes(Note("assumption", text))


def _entries(source: Source) -> list[tuple[str, dict[str, Any]]]:
    listing: Any
    if (block := _BLOCK.search(source.text)) and source.text.startswith("{'", block.end()):
        lines = map(str.strip, source.text[block.end() :].split("\n"))  # older clients print Python
        listing = list(map(documents.python_dict, takewhile(lambda t: t.startswith("{"), lines)))
    elif block:
        lines_before = "\n" * source.text.count("\n", 0, block.end())  # for the place of an error
        listing = parse_json(lines_before + _object_at(source.text, block.end()))
    else:
        document = source.json()
        listing = inner(document, "Nodes in mesh") or inner(document, "nodes") or document
    if isinstance(listing, dict):
        return list(zip(listing, records(list(listing.values()), "nodes"), strict=True))
    return [(str(number), entry) for number, entry in enumerate(records(listing, "nodes"), 1)]


def _object_at(text: str, start: int) -> str:
    """Return the text from an opening brace to the one that closes it, or else to the end."""
    depth = 0
    for token in _STRING_OR_BRACE.finditer(text, start):
        depth += {"{": 1, "}": -1}.get(token[0], 0)
        if depth == 0:
            return text[start : token.end()]
    return text[start:]


def _node(key: str, entry: dict[str, Any]) -> _Node:
    number = number_in(entry, "num")
    if math.isnan(number):
        node_id = text_of(inner(entry, "user", "id")) or (key if key.startswith("!") else "")
    else:
        node_id = f"!{int(number):08x}"
    if not node_id:
        raise InputError("'num' is missing", EXPORT_AGAIN)
    names = (text_of(inner(entry, "user", field)) for field in ("longName", "shortName"))
    return _Node(
        node_id,
        next(filter(None, names), node_id),
        "leaf" if text_of(inner(entry, "user", "role")).upper() in _MUTE else "router",
        *_position(entry.get("position")),
        documents.unix_time(entry.get("lastHeard")),
        number_in(entry, "hopsAway"),
        entry.get("viaMqtt") is True,
    )


def _position(position: Any) -> tuple[float, float]:
    """Return longitude and latitude. A radio without a fix reports nothing, zeros or nonsense."""
    if not isinstance(position, dict):
        return math.nan, math.nan
    longitude, latitude = (
        number_in(position, axis, number_in(position, f"{axis}I") / 1e7)
        for axis in ("longitude", "latitude")
    )
    usable = abs(longitude) <= 180 and abs(latitude) <= 90 and (longitude or latitude)
    return (longitude, latitude) if usable else (math.nan, math.nan)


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

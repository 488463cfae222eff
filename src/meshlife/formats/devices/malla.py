"""The graph that a Malla site makes of Meshtastic traceroutes: `/api/traceroute/graph`.

Source: `get_network_graph_data` in `src/malla/services/traceroute_service.py` of zenitraM/malla.
"""

from __future__ import annotations

import math
from typing import Any

from meshlife.formats.base import documents
from meshlife.formats.base.documents import (
    inner,
    number_in,
    records,
    required_text,
    text_of,
    unix_time,
)
from meshlife.formats.base.options import ReadOptions
from meshlife.formats.base.source import Source
from meshlife.formats.devices import lora_mesh, meshtastic
from meshlife.formats.devices.account import Account, Keys
from meshlife.formats.devices.lora_mesh import Heard, Node
from meshlife.formats.devices.meshtastic import UNKNOWN_HOP, UNKNOWN_SNR
from meshlife.model.network import Network
from meshlife.model.notes import Note, noted

USES = ("links",)
_UNKNOWN = {str(0xFFFFFFFF), UNKNOWN_HOP}

_FILE = Keys("nodes links indirect_connections", "stats filters")
_NODE = Keys("id name location last_seen", "packet_count connections avg_snr quality size")
_LOCATION = Keys("latitude longitude", "altitude")
_LINK = Keys(
    "source target avg_snr forward_avg_snr return_avg_snr last_seen",
    "type channel_id worst_snr forward_quality return_quality overall_quality link_balance "
    "estimated_reliability forward_count return_count packet_count strength last_packet_id",
)


def sniff(source: Source) -> bool:
    """Return whether this node-link graph has Malla's indirect connections, or only its keys."""
    if '"indirect_connections"' not in source.text and '"avg_snr"' not in source.text:
        return False
    document = source.json()
    nodes, links = inner(document, "nodes"), inner(document, "links")
    if not (isinstance(nodes, list) and isinstance(links, list)):
        return False
    if isinstance(document.get("indirect_connections"), list):
        return True
    if document.get("directed") or not (_all_known(nodes, _NODE) and _all_known(links, _LINK)):
        return False
    ids = {text_of(node.get("id")) for node in nodes}
    is_by_id = all(text_of(link.get("source")) in ids for link in links)  # not by place or name
    return is_by_id and any(link.keys() >= {"avg_snr", "packet_count"} for link in links)


def read(source: Source, options: ReadOptions) -> Network:
    """Return the nodes and their direct links. The graph has no roles, so every node relays."""
    document, account = source.json(), Account()
    account.add(document, _FILE)
    nodes, rows, times = [], [], []
    for number, entry in enumerate(records(inner(document, "nodes"), "nodes"), 1):
        account.add(entry, _NODE)
        account.add(entry.get("location"), _LOCATION)
        with documents.entry("node", number):
            nodes.append(_node(entry))
    for number, link in enumerate(records(document.get("links"), "links"), 1):
        account.add(link, _LINK)
        with documents.entry("link", number):
            rows += _directions(link)
            times.append(unix_time(link.get("last_seen")))
    known = [row for row in rows if _UNKNOWN.isdisjoint((row.sender, row.listener))]
    nodes = [node for node in nodes if node.id not in _UNKNOWN]
    network = lora_mesh.network_of(nodes, known, options, time=lora_mesh.newest(times))
    indirect = records(document.get("indirect_connections", []), "indirect connections")
    network = network.with_notes(
        Note("assumption", "The graph has no roles, so every node is taken to relay."),
        *noted("detail", len(rows) - len(known), "Left out {link} to or from an unknown hop."),
        *noted("detail", len(indirect), "Left out {indirect connection}, over several hops."),
        *account.notes(),
    )
    return meshtastic.with_default_hop_limit(network)


def _all_known(entries: list[Any], keys: Keys) -> bool:
    known = {*keys.used.split(), *keys.harmless.split()}
    return all(isinstance(entry, dict) and entry.keys() <= known for entry in entries)


def _node(entry: dict[str, Any]) -> Node:
    location = entry["location"] if isinstance(entry.get("location"), dict) else {}
    return Node(
        id=required_text(entry, "id"),  # as `node-link` reads it, so that scenarios fit both
        name=text_of(entry.get("name")),
        position=lora_mesh.position_of(
            number_in(location, "longitude"), number_in(location, "latitude")
        ),
        last_seen=unix_time(entry.get("last_seen")),
    )


def _directions(link: dict[str, Any]) -> list[Heard]:
    """The ends are in order of their numbers, so only an SNR for each way shows who heard whom."""
    source, target = required_text(link, "source"), required_text(link, "target")
    both = [
        Heard(source, target, _snr(link, "forward_avg_snr")),
        Heard(target, source, _snr(link, "return_avg_snr")),
    ]
    measured = [row for row in both if not math.isnan(row.snr)]
    return measured or [Heard(source, target, _snr(link, "avg_snr"), directed=False)]


def _snr(link: dict[str, Any], key: str) -> float:
    level = number_in(link, key)
    return math.nan if level == UNKNOWN_SNR else level

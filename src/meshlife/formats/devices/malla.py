"""The graph that a Malla site makes of Meshtastic traceroutes: `/api/traceroute/graph`.

Source: `get_network_graph_data` in `src/malla/services/traceroute_service.py` of zenitraM/malla.
"""

from __future__ import annotations

import math
from typing import Any

from meshlife.formats.base import documents
from meshlife.formats.base.documents import inner, number_in, records, text_of, unix_time
from meshlife.formats.base.options import ReadOptions
from meshlife.formats.base.source import Source
from meshlife.formats.devices import lora_mesh, meshtastic
from meshlife.formats.devices.account import Account, Keys
from meshlife.formats.devices.lora_mesh import Heard, Node
from meshlife.formats.devices.meshtastic import UNKNOWN_HOP, UNKNOWN_SNR
from meshlife.model.network import Network
from meshlife.model.notes import Note, noted

USES = ("links",)

_FILE = Keys("nodes links indirect_connections", "stats filters")
_NODE = Keys("id name location last_seen", "packet_count connections avg_snr quality size")
_LOCATION = Keys("latitude longitude", "altitude")
_LINK = Keys(
    "source target avg_snr forward_avg_snr return_avg_snr last_seen",
    "type channel_id worst_snr forward_quality return_quality overall_quality link_balance "
    "estimated_reliability forward_count return_count packet_count strength last_packet_id",
)


def sniff(source: Source) -> bool:
    """Return whether this is a node-link graph with Malla's indirect connections beside it."""
    if '"indirect_connections"' not in source.text:
        return False
    keys = ("nodes", "links", "indirect_connections")
    return all(isinstance(inner(source.json(), key), list) for key in keys)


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
    unknown = _id(UNKNOWN_HOP)
    known = [row for row in rows if unknown not in (row.sender, row.listener)]
    nodes = [node for node in nodes if node.id != unknown]
    network = lora_mesh.network_of(nodes, known, options, time=lora_mesh.newest(times))
    indirect = records(document.get("indirect_connections", []), "indirect connections")
    network = network.with_notes(
        Note("assumption", "The graph has no roles, so every node is taken to relay."),
        *noted("detail", len(rows) - len(known), "Left out {link} to or from an unknown hop."),
        *noted("detail", len(indirect), "Left out {indirect connection}, over several hops."),
        *account.notes(),
    )
    return meshtastic.with_default_hop_limit(network)


def _id(number: Any) -> str:
    """Return a node's number in decimal, which scenarios have from reading this as `node-link`."""
    return str(int(meshtastic.id_of(number).removeprefix("!"), 16))


def _node(entry: dict[str, Any]) -> Node:
    location = entry["location"] if isinstance(entry.get("location"), dict) else {}
    return Node(
        id=_id(entry.get("id")),
        name=text_of(entry.get("name")),
        position=lora_mesh.position_of(
            number_in(location, "longitude"), number_in(location, "latitude")
        ),
        last_seen=unix_time(entry.get("last_seen")),
    )


def _directions(link: dict[str, Any]) -> list[Heard]:
    """The ends are in order of their numbers, so only an SNR for each way shows who heard whom."""
    source, target = _id(link.get("source")), _id(link.get("target"))
    both = [
        Heard(source, target, number_in(link, "forward_avg_snr")),
        Heard(target, source, number_in(link, "return_avg_snr")),
    ]
    if measured := [row for row in both if not math.isnan(row.snr)]:
        return measured
    mean = number_in(link, "avg_snr")
    return [Heard(source, target, math.nan if mean == UNKNOWN_SNR else mean, directed=False)]

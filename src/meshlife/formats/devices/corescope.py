"""The graph that a CoreScope site makes of MeshCore's packets: `/api/analytics/neighbor-graph`.

Sources: `handleNeighborGraph` in `cmd/server/neighbor_api.go` of Kpa-clawbot/CoreScope, and its
`neighbor_graph.go`. In MeshCore's firmware, room servers and sensors start with `disable_fwd` set.
"""

from __future__ import annotations

from typing import Any

from meshlife.formats.base import documents
from meshlife.formats.base.documents import inner, number_in, records, required_text, text_of
from meshlife.formats.base.options import ReadOptions
from meshlife.formats.base.source import Source
from meshlife.formats.devices import lora_mesh
from meshlife.formats.devices.account import Account, Keys
from meshlife.formats.devices.lora_mesh import Heard, Node, first_record
from meshlife.model.network import Network
from meshlife.model.notes import Note, listed, noted

_FILE = Keys("nodes edges", "stats")
_NODE = Keys("pubkey name role", "neighbor_count")
#: `bidirectional` is true of every edge, whatever was heard. `weight` counts packets.
_EDGE = Keys("source target avg_snr ambiguous weight", "score bidirectional")


def sniff(source: Source) -> bool:
    """Return whether this JSON counts ambiguous edges, or has edges between public keys."""
    if '"pubkey"' not in source.text and '"ambiguous_edges"' not in source.text:
        return False
    document = source.json()
    if inner(document, "stats", "ambiguous_edges") is not None:
        return True
    node, edge = (first_record(inner(document, key)) for key in ("nodes", "edges"))
    is_marked = not edge.keys().isdisjoint({"avg_snr", "ambiguous", "bidirectional"})
    return is_marked and "pubkey" in node and "id" not in node


def read(source: Source, options: ReadOptions) -> Network:
    """Return the nodes, and the edges of which both ends are known. Only repeaters relay."""
    document, account = source.json(), Account()
    account.add(document, _FILE)
    entries = records(inner(document, "nodes"), "nodes")
    nodes = []
    for number, entry in enumerate(entries, 1):
        account.add(entry, _NODE)
        with documents.entry("node", number):
            role = "router" if _role(entry) == "repeater" else "leaf"
            nodes.append(Node(required_text(entry, "pubkey"), text_of(entry.get("name")), role))
    keys = {node.id for node in nodes}
    edges = records(document.get("edges"), "edges")
    rows = []
    for number, edge in enumerate(edges, 1):
        account.add(edge, _EDGE)
        if edge.get("ambiguous"):
            continue
        with documents.entry("edge", number):
            # In one order, so that an edge listed from both ends does not confirm itself.
            first, second = sorted(required_text(edge, end) for end in ("source", "target"))
            if first in keys and second in keys:
                rows.append(Heard(first, second, number_in(edge, "avg_snr"), directed=False))
    unsure = [
        node.name or node.id
        for node, entry in zip(nodes, entries, strict=True)
        if _role(entry) not in {"repeater", "companion"}
    ]
    network = lora_mesh.network_of(nodes, rows, options)
    return network.with_notes(*_notes(len(edges) - len(rows), unsure), *account.notes())


def _role(entry: dict[str, Any]) -> str:
    return text_of(entry.get("role")).lower()


def _notes(unresolved: int, unsure: list[str]) -> list[Note]:
    return [
        *noted(
            "warning",
            unresolved,
            "Left out {ambiguous edge}, of which one end is a prefix that fits several nodes or "
            "none. So weak points may be overstated.",
        ),
        *noted(
            "assumption",
            len(unsure),
            "{node} {is|are} neither repeater nor companion, and taken not to relay: {}.",
            listed(unsure, 3, quote=True),
        ),
        Note(
            "assumption",
            "An edge's SNR is what an observer measured, so it fits only the observers' own links.",
        ),
        Note("detail", "An edge counts whatever its weight, which is a number of packets."),
    ]

"""The two answers of a meshview site: `/api/edges` has the links, and `/api/nodes` the names.

Sources: `api_edges` and `api_nodes` in `meshview/web_api/api.py` of
pablorevilla-meshtastic/meshview, and its `meshview/mqtt_store.py` for the units.
"""

from __future__ import annotations

from typing import Any

from meshlife.formats.base import documents
from meshlife.formats.base.documents import number_in, records, text_of, unix_time
from meshlife.formats.base.options import ReadOptions
from meshlife.formats.base.source import Source
from meshlife.formats.devices import lora_mesh, meshtastic
from meshlife.formats.devices.account import Account, Keys
from meshlife.formats.devices.lora_mesh import Heard, Node, first_record
from meshlife.model.errors import InputError
from meshlife.model.network import Network
from meshlife.model.notes import Note, noted

USES = ("links",)
_EDGE_TYPES = ("traceroute", "neighbor")
_NO_NAME = "unknown name"

_FILE = Keys("nodes edges")
_EDGE = Keys("from to type")
_NODE = Keys(
    "node_id long_name short_name role last_lat last_long last_seen_us last_update",
    "id hw_model firmware channel is_mqtt_gateway first_seen_us",
)


def sniff(source: Source) -> bool:
    """Return whether this JSON has meshview's nodes, or nothing but its edges."""
    marks = ('"last_lat"', '"traceroute"', '"neighbor"')
    if not any(mark in source.head for mark in marks):
        return "".join(source.head[:100].split()) == '{"edges":[]}'
    document = _document(source)
    if "nodes" in document:
        is_ours = first_record(document["nodes"]).keys() >= {"node_id", "long_name", "last_lat"}
        return is_ours and "links" not in document
    edge = first_record(document.get("edges"))
    return edge.keys() >= {"from", "to"} and edge.get("type") in _EDGE_TYPES


def read(source: Source, options: ReadOptions) -> Network:
    """Return the nodes without links, or the links between nodes that have only ids."""
    document, account = _document(source), Account()
    account.add(document, _FILE)
    if not (document.get("nodes") or document.get("edges")):
        raise InputError(
            "it lists no nodes and no edges",
            "Save the site's /api/edges again after some traceroutes: it has only recent ones.",
        )
    entries = records(document.get("nodes", []), "nodes")
    nodes = []
    for number, entry in enumerate(entries, 1):
        account.add(entry, _NODE)
        if entry.get("node_id") is not None:
            with documents.entry("node", number):
                nodes.append(_node(entry))
    nodes = [node for node in nodes if node.id != meshtastic.UNKNOWN_HOP]
    rows, asked, notes = _rows(records(document.get("edges", []), "edges"), account)
    time = lora_mesh.newest(node.last_seen for node in nodes)
    network = lora_mesh.network_of(nodes, rows, options, asked=asked, time=time)
    notes += noted(
        "detail", len(entries) - len(nodes), "Left out {node} without a number of {its|their} own."
    )
    return meshtastic.with_default_hop_limit(network.with_notes(*notes, *account.notes()))


def _document(source: Source) -> dict[str, Any]:
    """Return the answer, of which `jq` may have left only the list."""
    document = source.json()
    if isinstance(document, dict):
        return document
    return {"nodes" if "node_id" in first_record(document) else "edges": document}


def _node(entry: dict[str, Any]) -> Node:
    names = (text_of(entry.get(key)) for key in ("long_name", "short_name"))
    seen = number_in(entry, "last_seen_us", 0) / 1e6
    return Node(
        id=meshtastic.id_of(entry["node_id"]),
        name=next((name for name in names if name not in {"", _NO_NAME}), ""),
        role=meshtastic.role_of(entry.get("role")),
        position=lora_mesh.position_of(
            number_in(entry, "last_long") / 1e7, number_in(entry, "last_lat") / 1e7
        ),
        last_seen=seen or unix_time(entry.get("last_update")),
    )


def _rows(
    edges: list[dict[str, Any]], account: Account
) -> tuple[list[Heard], frozenset[str], list[Note]]:
    """Return who heard whom, and those that reported their neighbours."""
    rows, asked, traced = [], set(), 0
    for number, edge in enumerate(edges, 1):
        account.add(edge, _EDGE)
        with documents.entry("edge", number):
            row = Heard(meshtastic.id_of(edge.get("from")), meshtastic.id_of(edge.get("to")))
        if meshtastic.UNKNOWN_HOP in (row.sender, row.listener):
            continue
        rows.append(row)
        if edge.get("type") == "neighbor":
            asked.add(row.listener)
        else:
            traced += 1
    doubt = (
        "{edge} {comes|come} from traceroutes, and may include false ones: meshview counts hops "
        "over MQTT, and older versions swap a reply's ends. /api/edges?type=neighbor has none."
    )
    notes = [
        *noted("detail", len(edges) - len(rows), "Left out {edge} to or from an unknown hop."),
        *noted("assumption", traced, doubt),
    ]
    return rows, frozenset(asked), notes

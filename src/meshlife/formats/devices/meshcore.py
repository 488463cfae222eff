"""A MeshCore mesh, as meshcore-optimizer saves it in `topology.json`.

Source: `save`, `infer_reverse_edges` and `_merge_short_prefix` in `meshcore_optimizer/topology.py`
of stachuman/meshcore-optimizer. No hop limit is set: the firmware's default `flood_max` is 64.
"""

from __future__ import annotations

import re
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
from meshlife.formats.devices import lora_mesh
from meshlife.formats.devices.account import Account, Keys
from meshlife.formats.devices.lora_mesh import Heard, Node
from meshlife.model.errors import InputError, located, quoted
from meshlife.model.network import Network
from meshlife.model.notes import Note, listed, noted

USES = ("links",)
_PREFIX_DIGITS = 8
#: The first node, as the producer writes it. That spares parsing a large file to tell its format.
_REPEATERS = re.compile(r'"nodes"\s*:\s*\{\s*"(\w+)"\s*:\s*\{[^{}]*?"prefix"\s*:\s*"\1"')

_FILE = Keys("timestamp nodes edges")
_NODE = Keys("name prefix lat lon last_seen status", "public_key access_level status_timestamp")
_EDGE = Keys(
    "from to snr_db source timestamp",
    "confidence last_heard_ago snr_min_db observation_count fail_count fail_penalty",
)


def sniff(source: Source) -> bool:
    """Return whether this JSON has repeaters by the prefix of their key, and edges."""
    if _REPEATERS.search(source.head):
        return True
    if '"snr_db"' not in source.head and '"access_level"' not in source.head:
        return False
    nodes = inner(source.json(), "nodes")
    return isinstance(nodes, dict) and any(inner(node, "prefix") for node in nodes.values())


def read(source: Source, options: ReadOptions) -> Network:
    """Return the repeaters, linked where at least one direction was measured."""
    if options.outline:
        from meshlife.formats.devices.outlines import meshcore_outline

        if (outline := meshcore_outline(source)) is not None:
            return outline
    document, account = source.json(), Account()
    account.add(document, _FILE)
    nodes = _nodes(inner(document, "nodes"), account)
    edges = records(document.get("edges"), "edges")
    rows, asked, times = [], set(), []
    for number, edge in enumerate(edges, 1):
        account.add(edge, _EDGE)
        if edge.get("source") == "inferred":
            continue
        with documents.entry("edge", number):
            sender, listener = required_text(edge, "from"), required_text(edge, "to")
            rows.append(Heard(sender, listener, number_in(edge, "snr_db")))
            times.append(unix_time(edge.get("timestamp")))
        if edge.get("source") == "neighbors":
            asked.add(listener)
    with located(place="timestamp"):
        time = lora_mesh.newest([unix_time(document.get("timestamp"))]) or lora_mesh.newest(times)
    network = lora_mesh.network_of(nodes, rows, options, asked=frozenset(asked), time=time)
    return network.with_notes(
        *noted(
            "detail",
            len(edges) - len(rows),
            "Left out {inferred direction}: nobody measured {it|them}.",
        ),
        *noted(
            "detail",
            sum("status" in node for node in document["nodes"].values()),
            "The status of {repeater} is not used. It has a battery's voltage, but not its share.",
        ),
        *_stub_notes(network),
        *account.notes(),
    )


def _nodes(by_prefix: Any, account: Account) -> list[Node]:
    if not isinstance(by_prefix, dict):
        raise InputError("it has no nodes by their prefix", documents.EXPORT_AGAIN)
    nodes = []
    for key, entry in zip(by_prefix, records(list(by_prefix.values()), "nodes"), strict=True):
        account.add(entry, _NODE)
        with located(place=f"node {quoted(key)}"):
            prefix, name = required_text(entry, "prefix"), text_of(entry.get("name"))
            node = Node(
                id=prefix,
                name="" if name == f"[{prefix}]" else name,  # which stands for no name
                position=lora_mesh.position_of(number_in(entry, "lon"), number_in(entry, "lat")),
                last_seen=unix_time(entry.get("last_seen")),
            )
        nodes.append(node)
    return nodes


def _stub_notes(network: Network) -> list[Note]:
    """A path names a repeater by as little as one byte of its key, which several may share."""
    stubs = [prefix for prefix in network.ids.tolist() if len(prefix) < _PREFIX_DIGITS]
    said = "{node} {is|are} known only by a short prefix, which may stand for several: {}."
    return noted("warning", len(stubs), said, listed(stubs, 3, quote=True))

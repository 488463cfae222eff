"""Node-link JSON, as NetworkX's `node_link_data` and D3 write it."""

from __future__ import annotations

import json
from typing import Any

from meshlife.formats.base.documents import inner, records, text_of
from meshlife.formats.base.options import ReadOptions
from meshlife.formats.base.source import Source
from meshlife.formats.graphs import attributes
from meshlife.formats.graphs.attributes import Edge, Node
from meshlife.model.network import Network
from meshlife.model.notes import Note, noted

USES = ("links", "column")
_ENDS = (("source", "from"), ("target", "to"))


def sniff(source: Source) -> bool:
    """Return whether this JSON has a list of nodes and a list of links or edges."""
    document = source.json()
    return isinstance(inner(document, "nodes"), list) and _links(document) is not None


def read(source: Source, options: ReadOptions) -> Network:
    """Return the graph. Links name nodes by id or, in the old form, by their place in the list."""
    document = source.json()
    listed = records(inner(document, "nodes"), "nodes")
    links = records(_links(document), "links or edges")
    key = "id" if any("id" in node for node in listed) else "name"
    ids = [_id(node.get(key)) for node in listed]
    if not any(ids):
        ids = [str(row) for row in range(len(listed))]
    given: list[Any] = [link.get(end, link.get(other)) for link in links for end, other in _ENDS]
    ends = [_id(end.get(key) if isinstance(end, dict) else end) for end in given]
    notes = []
    if not set(ends) & set(ids) and given and all(_is_row(end, len(ids)) for end in given):
        ends = [ids[end] for end in given]
        notes.append(Note("assumption", "Links name nodes by their place in the list, from 0."))
    directed = document.get("directed") is True
    edges = [Edge(*e, directed) for e in zip(ends[::2], ends[1::2], links, strict=True)]
    if not directed and document.get("multigraph") is not True:
        edges = _without_mirrors(edges)
        said = "{link} {is|are} listed from both ends, and {counts|count} once."
        notes += noted("assumption", len(links) - len(edges), said)
    nodes = list(map(Node, ids, listed))
    return attributes.network_of(nodes, edges, options).with_notes(*notes)


def _without_mirrors(edges: list[Edge]) -> list[Edge]:
    """Routing daemons list each link from both its ends, which makes no second link."""
    seen, kept = set(), []
    for edge in edges:
        if (edge.target, edge.source) not in seen or edge.attributes.get("one_way"):
            kept.append(edge)
            seen.add((edge.source, edge.target))
    return kept


def _links(document: Any) -> Any:
    lists = (inner(document, key) for key in ("links", "edges"))
    return next((found for found in lists if isinstance(found, list)), None)


def _id(value: Any) -> str:
    """A tuple, such as a grid's (0, 1), arrives as a list."""
    return f"({json.dumps(value)[1:-1]})" if isinstance(value, list) else text_of(value)


def _is_row(value: Any, count: int) -> bool:
    return type(value) is int and 0 <= value < count

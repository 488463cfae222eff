"""Node-link JSON, as D3 and NetworkX write it (`networkx/readwrite/json_graph/node_link.py`)."""

from __future__ import annotations

import json
from typing import Any

from meshlife.formats.base.documents import inner, is_blank, records, text_of
from meshlife.formats.base.options import ReadOptions
from meshlife.formats.base.source import Source
from meshlife.formats.graphs import attributes
from meshlife.formats.graphs.attributes import Edge, Node
from meshlife.model.errors import quoted
from meshlife.model.network import Network
from meshlife.model.notes import Note, noted

USES = ("links", "column")
_ENDS = (("source", "from"), ("target", "to"))
_MOST_ID_KEYS = 20

_Records = list[dict[str, Any]]


def sniff(source: Source) -> bool:
    """Return whether this JSON has a list of nodes and a list of links or edges."""
    document = source.json()
    return isinstance(inner(document, "nodes"), list) and _links_key(document) is not None


def read(source: Source, options: ReadOptions) -> Network:
    """Return the graph. Links name nodes by id or, in the old form, by their place in the list."""
    document = source.json()
    links_key = _links_key(document) or "links"
    listed = records(inner(document, "nodes"), "nodes")
    links = records(document.get(links_key), "links or edges")
    given: list[Any] = [
        link.get(options.column.get(end, end), link.get(other))
        for link in links
        for end, other in _ENDS
    ]
    key, notes = _id_key(listed, given, options)
    ids = [_id(node.get(key)) for node in listed]
    if not any(ids):
        ids = [str(row) for row in range(len(listed))]
    ends = _ends(given, key)
    # NetworkX 1 always writes places, and up to 1.10 it writes `graph` as a list.
    is_old = links_key == "links" and isinstance(document.get("graph"), list)
    if (is_old or not set(ends) <= set(ids)) and all(_is_row(end, len(ids)) for end in given):
        said = "Links name nodes by their place in the list, from 0."
        is_clear = is_old or set(ends).isdisjoint(ids)
        notes += [Note("assumption" if is_clear else "warning", said)] if given else []
        ends = [ids[end] for end in given]
    directed = document.get("directed") is True
    edges = [Edge(*e, directed) for e in zip(ends[::2], ends[1::2], links, strict=True)]
    edges = _distinct(edges, document.get("multigraph"))
    said = "{link} {is|are} listed again or from both ends, and {counts|count} once."
    notes += noted("assumption", len(links) - len(edges), said)
    nodes = list(map(Node, ids, listed))
    others = _other_keys(document, links_key)
    return attributes.network_of(nodes, edges, options, others=others).with_notes(*notes)


def _id_key(listed: _Records, given: list[Any], options: ReadOptions) -> tuple[str, list[Note]]:
    """Return the key by which links name nodes: `id` or `name`, unless only another one fits."""
    usual = "id" if any("id" in node for node in listed) else "name"
    chosen = options.column.get("id", "").lower()
    others = sorted(listed[0] if listed else (), key=lambda key: key.lower() != chosen)
    are_places = all(_is_row(end, len(listed)) for end in given)
    for key in (usual, *others[:_MOST_ID_KEYS]):
        ids = {_id(node.get(key)) for node in listed}
        fits = ids.issuperset(_ends(given, key))
        if fits and (key == usual or key.lower() == chosen):
            return key, []
        if fits and not are_places and len(ids - {""}) == len(listed):
            return key, [Note("assumption", f"Links name nodes by their {quoted(key)}.")]
    return usual, []


def _ends(given: list[Any], key: str) -> list[str]:
    return [_id(end.get(key) if isinstance(end, dict) else end) for end in given]


def _distinct(edges: list[Edge], multigraph: object) -> list[Edge]:
    """Return each link once.

    NetworkX merges the edges of a pair, and in a multigraph those with the same `key`; the later
    values stand. A file that does not say which it is may be from a routing daemon, which lists
    each link from both its ends: there the first stands.
    """
    kept: dict[object, Edge] = {}
    seen = set()
    for row, edge in enumerate(edges):
        ends = (edge.source, edge.target)
        has_direction = edge.directed or bool(edge.attributes.get("one_way"))
        pair = ends if has_direction else frozenset(ends)
        identity: object = row
        if multigraph is False:
            identity = pair
        elif multigraph is True and (key := text_of(edge.attributes.get("key"))):
            identity = (pair, key)
        elif multigraph is not True and not has_direction and ends[::-1] in seen:
            continue
        seen.add(ends)
        if identity in kept:
            edge = kept[identity]._replace(
                attributes={**kept[identity].attributes, **edge.attributes}
            )
        kept[identity] = edge
    return list(kept.values())


def _other_keys(document: dict[str, Any], links_key: str) -> list[str]:
    """Return the keys that say something of the graph as a whole."""
    graph = document.get("graph")
    if isinstance(graph, list):
        graph = {str(item[0]): item[1] for item in graph if isinstance(item, list) and item[1:]}
    understood = {"nodes", links_key, "directed", "multigraph", "graph"}
    rest = {key: value for key, value in document.items() if key not in understood}
    rest |= graph if isinstance(graph, dict) else {"graph": graph}
    return [key for key, value in rest.items() if not is_blank(value) and value not in ([], {})]


def _links_key(document: Any) -> str | None:
    return next((k for k in ("links", "edges") if isinstance(inner(document, k), list)), None)


def _id(value: Any) -> str:
    """A tuple, such as a grid's (0, 1), arrives as a list."""
    return f"({json.dumps(value)[1:-1]})" if isinstance(value, list) else text_of(value)


def _is_row(value: Any, count: int) -> bool:
    return type(value) is int and 0 <= value < count

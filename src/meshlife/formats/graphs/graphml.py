"""GraphML, with attributes found by their `attr.name` (key ids differ from file to file).

It follows `networkx/readwrite/graphml.py`, which also reads what yEd writes.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from meshlife.formats.base.documents import (
    EXPORT_AGAIN,
    child_text,
    descendants,
    other_names,
    tag_of,
    text_of,
)
from meshlife.formats.base.options import ReadOptions
from meshlife.formats.base.source import Source
from meshlife.formats.graphs import attributes
from meshlife.formats.graphs.attributes import Edge, Node
from meshlife.model.errors import InputError
from meshlife.model.network import Network
from meshlife.model.notes import noted

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

USES = ("links", "column")
#: The attributes and children that each element may have, and that are used or only help a parser.
_KNOWN = {
    "graphml": {"key", "graph", "data", "desc"},
    "graph": {"id", "edgedefault", "node", "edge", "data", "desc"},
    "node": {"id", "data", "desc", "graph", "port", "yfiles.foldertype"},
    "edge": {"id", "source", "target", "directed", "data", "desc", "sourceport", "targetport"},
}


def sniff(source: Source) -> bool:
    """Return whether this is GraphML."""
    return "graphml" in source.head and tag_of(source.xml()) == "graphml"


def read(source: Source, options: ReadOptions) -> Network:
    """Return the file's graph. Nested graphs are flattened, and their group nodes left out."""
    root = source.xml()
    graphs = root.findall("{*}graph")
    if len(graphs) != 1:
        raise InputError(f"it holds {len(graphs)} graphs", "Save one graph to a file.")
    if next(descendants(root, "hyperedge"), None) is not None:
        raise InputError("it has hyperedges", "Replace each by a node, linked to its members.")
    keys = _Keys(root)
    edges = [
        _edge(edge, keys.values(edge), _is_directed(edge, graph))
        for graph in descendants(root, "graph")
        for edge in graph.iterfind("{*}edge")
    ]
    linked = {end for edge in edges for end in (edge.source, edge.target)}
    listed = list(descendants(root, "node"))
    nodes = [
        Node(text_of(node.get("id")), keys.values(node))
        for node in listed
        if node.find("{*}graph") is None or text_of(node.get("id")) in linked
    ]
    others = _other_names(root, keys)
    if "4326" in str(keys.values(graphs[0]).get("crs")):  # OSMnx writes degrees under x and y
        others.discard("crs")
        degrees = {"x": "longitude", "y": "latitude"}
        nodes = [Node(i, {degrees.get(k, k): v for k, v in values.items()}) for i, values in nodes]
    groups = noted("detail", len(listed) - len(nodes), "Left out {group} drawn around nodes.")
    return attributes.network_of(nodes, edges, options, others=others).with_notes(*groups)


def _other_names(root: Element, keys: _Keys) -> set[str]:
    """Return the attributes of the graphs themselves, and all that is not GraphML."""
    graphs = [root, *descendants(root, "graph")]
    names = {name for graph in graphs for name, value in keys.values(graph).items() if value}
    for element in (*graphs, *descendants(root, "node"), *descendants(root, "edge")):
        names |= other_names(element, _KNOWN.get(tag_of(element), ()))
    return {name for name in names if not name.startswith("parse.")}


class _Keys:
    """The declared attributes, and their defaults for each kind of element."""

    def __init__(self, root: Element) -> None:
        declared = root.findall("{*}key")
        self.names = {
            key.get("id"): key.get("attr.name") or ("" if key.get("yfiles.type") else key.get("id"))
            for key in declared
        }
        self.defaults = {
            tag: {
                name: child_text(key, "default")
                for key in declared
                if key.get("for", "all") in {tag, "all"} and (name := self.names[key.get("id")])
            }
            for tag in ("graph", "node", "edge")
        }

    def values(self, element: Element) -> dict[str, Any]:
        values: dict[str, Any] = {
            k: v for k, v in self.defaults.get(tag_of(element), {}).items() if v
        }
        for data in element.iterfind("{*}data"):
            if len(data):  # yEd's drawing
                values["graphics"] = True
                if label := (data.findtext(".//{*}NodeLabel") or "").strip():
                    values.setdefault("label", label)
            elif name := self.names.get(data.get("key"), data.get("key")):
                values[name] = (data.text or "").strip()
        return values


def _edge(edge: Element, values: dict[str, Any], directed: bool) -> Edge:
    source, target = text_of(edge.get("source")), text_of(edge.get("target"))
    if not source or not target:
        raise InputError("an <edge> lacks its source or target", EXPORT_AGAIN)
    if not directed and values.get("source") == target:  # how `to_networkx` marks the sender
        source, target = target, source
    return Edge(source, target, values, directed)


def _is_directed(edge: Element, graph: Element) -> bool:
    if (own := edge.get("directed")) is not None:
        return own.lower() in {"true", "1"}
    return graph.get("edgedefault") == "directed"

"""GML, as in `networkx/readwrite/gml.py`.

Labels may repeat and parallel edges need no declaration, as in the Topology Zoo's files.
"""

from __future__ import annotations

import html
import re
from typing import Any

from meshlife.formats.base import limits
from meshlife.formats.base.documents import EXPORT_AGAIN, text_of
from meshlife.formats.base.options import ReadOptions
from meshlife.formats.base.source import Source
from meshlife.formats.graphs import attributes
from meshlife.formats.graphs.attributes import Edge, Node
from meshlife.model.errors import InputError, quoted
from meshlife.model.network import Network

USES = ("links", "column")
_START = re.compile(r"^[ \t]*graph\s*\[", re.MULTILINE | re.IGNORECASE)
_AFTER_PAIRS = re.compile(
    r'(?>\s*+(?:#.*+|\w++\s++(?:"[^"]*+"|[-+.\d]++)))*+\s*+graph\s*+\[\s*+\w+\s', re.IGNORECASE
)
_TOKEN = re.compile(r'#[^\n]*|"[^"]*"?|[\[\]]|[^\s\[\]"]+')
_ENTITY = re.compile(r"&#?\w{1,8};")
_STRUCTURE = {"graph", "node", "edge", "directed"}
_MATCHED = {*_STRUCTURE, "id", "label", "source", "target"}  # in any letter case

_List = list[tuple[str, Any]]  # a key may repeat, and a value is text or another list


def sniff(source: Source) -> bool:
    """Return whether a graph opens a line or follows other keys, and this is not Graphviz."""
    if _AFTER_PAIRS.match(source.head):
        return True
    start = _START.search(source.head)
    return start is not None and "{" not in source.head[: start.start()]


def read(source: Source, options: ReadOptions) -> Network:
    """Return the graph, whose nodes are known by `id` and named by `label`."""
    document = _parse(source.text)
    graphs = _lists(document, "graph")
    if len(graphs) != 1:
        raise InputError(f"it holds {len(graphs)} graphs", "Save one graph to a file.")
    directed = _flat(graphs[0]).get("directed") == "1"
    nodes = [Node(text_of(node.get("id")), node) for node in map(_flat, _lists(graphs[0], "node"))]
    edges = [
        Edge(
            text_of(edge.get("source")),
            text_of(edge.get("target")),
            edge,
            edge.pop("directed", "1" if directed else "0") == "1",
        )
        for edge in map(_flat, _lists(graphs[0], "edge"))
    ]
    others = {key for key, value in (*document, *graphs[0]) if value != ""}
    others = {key for key in others if key not in _STRUCTURE}
    return attributes.network_of(*_by_label(nodes, edges), options, others=others)


def _by_label(nodes: list[Node], edges: list[Edge]) -> tuple[list[Node], list[Edge]]:
    """Go by labels if one is another node's id: NetworkX writes node 1 as `id 0 label "1"`."""
    labels = {node.id: text_of(node.attributes.get("label")) for node in nodes}
    clash = any(label != own and label in labels for own, label in labels.items())
    is_known = all(edge.source in labels and edge.target in labels for edge in edges)
    if not (clash and is_known and len({*labels.values(), ""}) > len(nodes)):
        return nodes, edges
    return (
        [node._replace(id=labels[node.id]) for node in nodes],
        [e._replace(source=labels[e.source], target=labels[e.target]) for e in edges],
    )


def _lists(pairs: _List, key: str) -> list[_List]:
    return [value for name, value in pairs if name == key and isinstance(value, list)]


def _flat(pairs: _List) -> dict[str, Any]:
    """NetworkX writes a list, such as a position, as the same key several times."""
    values: dict[str, list[Any]] = {}
    for key, value in pairs:
        values.setdefault(key, []).append(value)
    return {key: items[0] if len(items) == 1 else items for key, items in values.items()}


def _parse(text: str) -> _List:
    limits.check_size(len(text), limits.MAX_TREE_BYTES, "bytes of GML")
    open_: list[_List] = [[]]
    key = None
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token[0] == "#":
            continue
        if key is None and token == "]" and len(open_) > 1:
            open_.pop()
        elif key is None and (token[0].isalpha() or token[0] == "_"):
            key = token.lower() if token.lower() in _MATCHED else token
        elif key is None or token == "]":
            line = text.count("\n", 0, match.start()) + 1
            wanted = "a key" if key is None else f"a value for {quoted(key)}"
            raise InputError(
                f"expected {wanted}, and found {quoted(token)}", EXPORT_AGAIN, place=f"line {line}"
            )
        elif token == "[":
            inner: _List = []
            open_[-1].append((key, inner))
            open_.append(inner)
            limits.check_depth(len(open_))
            key = None
        else:
            open_[-1].append((key, _ENTITY.sub(lambda m: html.unescape(m[0]), token.strip('"'))))
            key = None
    if len(open_) > 1 or key is not None:
        raise InputError("it ends before its last ']'", "The file may be cut short: copy it again.")
    return open_[0]

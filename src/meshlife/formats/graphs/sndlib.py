"""SNDlib networks, in the native format and in XML. Demands and capacities play no part."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

from meshlife.formats.base.documents import EXPORT_AGAIN, child_text
from meshlife.formats.base.options import ReadOptions
from meshlife.formats.base.source import Source
from meshlife.formats.graphs import attributes
from meshlife.formats.graphs.attributes import Edge, Node
from meshlife.model.errors import InputError, quoted
from meshlife.model.network import Network

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_NODE = re.compile(r"([^\s()]+)(?:\s*\(\s*([^\s(),]+)[\s,]+([^\s(),]+)\s*\))?")
_LINK = re.compile(r"[^\s()]+\s*\(\s*([^\s()]+)\s+([^\s()]+)\s*\).*")


def sniff(source: Source) -> bool:
    """Return whether this is an SNDlib network."""
    if source.head.startswith("<"):
        return "<networkStructure" in source.head
    opens_nodes = re.search(r"^NODES *\( *$", source.head, re.MULTILINE)
    return source.head.startswith("?SNDlib") or opens_nodes is not None


def read(source: Source, options: ReadOptions) -> Network:
    """Return the nodes, whose longitude comes first, and the undirected links."""
    if source.head.startswith("<"):
        return attributes.network_of(*_from_xml(source.xml()), options)
    nodes = [
        Node(match[1], {"longitude": match[2], "latitude": match[3]})
        for match in _section(source.text, "NODES", _NODE)
    ]
    edges = [Edge(match[1], match[2], {}) for match in _section(source.text, "LINKS", _LINK)]
    return attributes.network_of(nodes, edges, options)


def _section(text: str, name: str, pattern: re.Pattern[str]) -> Iterator[re.Match[str]]:
    inside = False
    for number, whole in enumerate(text.split("\n"), 1):
        line = whole.partition("#")[0].strip()
        if not inside:
            inside = "".join(line.split()) == f"{name}("
        elif line == ")":
            return
        elif match := pattern.fullmatch(line):
            yield match
        elif line:
            raise InputError(
                f"{quoted(line)} is not a line of {name}", EXPORT_AGAIN, place=f"line {number}"
            )
    raise InputError(f"it has no whole {name} section", "The file may be cut short: copy it again.")


def _from_xml(root: Element) -> tuple[list[Node], list[Edge]]:
    nodes = []
    for listing in root.iterfind("{*}networkStructure/{*}nodes"):
        for node in listing.iterfind("{*}node"):
            x, y = (node.findtext(f"{{*}}coordinates/{{*}}{axis}") for axis in "xy")
            drawn = listing.get("coordinatesType") == "pixel"
            values = {"graphics": x} if drawn else {"longitude": x, "latitude": y}
            nodes.append(Node(node.get("id", ""), values))
    links = root.iterfind("{*}networkStructure/{*}links/{*}link")
    return nodes, [Edge(child_text(e, "source"), child_text(e, "target"), {}) for e in links]

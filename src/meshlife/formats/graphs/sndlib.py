"""SNDlib networks, in the native format and in XML. Demands and capacities play no part.

It follows SNDlib's own `NetworkNativeSyntax.java` and `NetworkXmlParser.java` (revision 631).
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

from meshlife.formats.base.documents import EXPORT_AGAIN, child_text, other_names
from meshlife.formats.base.options import ReadOptions
from meshlife.formats.base.source import Source
from meshlife.formats.graphs import attributes
from meshlife.formats.graphs.attributes import Edge, Node
from meshlife.model.errors import InputError, quoted
from meshlife.model.network import Network
from meshlife.model.notes import Note

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_NODE = re.compile(r"([^\s()]+)(?:\s*\(\s*([^\s(),]+)[\s,]+([^\s(),]+)\s*\))?(?:\s*\(\s*\)){0,2}")
_LINK = re.compile(r"[^\s()]+\s*\(\s*([^\s()]+)\s+([^\s()]+)\s*\).*")
_SECTION = re.compile(r"^([A-Za-z_]+) *\( *$", re.MULTILINE)
_SECTIONS = {"META", "NODES", "LINKS", "DEMANDS", "ADMISSIBLE_PATHS"}
_OTHER_TYPE = re.compile(r"\?SNDlib[^\n]{0,50}type: *(model|solution)")
#: The attributes and children of each element that holds a part of the network.
_KNOWN = {
    ".": {"version", "meta", "networkStructure", "demands"},
    "networkStructure": {"nodes", "links"},
    "networkStructure/nodes": {"coordinatesType", "node"},
    "networkStructure/nodes/node": {"id", "coordinates"},
    "networkStructure/nodes/node/coordinates": {"x", "y"},
    "networkStructure/links": {"link"},
    "networkStructure/links/link": {
        *("id", "source", "target", "setupCost", "routingCost"),
        *("preInstalledModule", "additionalModules"),
    },
}
_NO_PART = Note("detail", "Demands, capacities and costs play no part.")


def sniff(source: Source) -> bool:
    """Return whether this is an SNDlib network."""
    if source.head.startswith("<"):
        return "<networkStructure" in source.head
    opens_nodes = re.search(r"^ *NODES *\( *$", source.head, re.MULTILINE)
    return source.head.startswith("?SNDlib") or opens_nodes is not None


def read(source: Source, options: ReadOptions) -> Network:
    """Return the nodes, whose longitude comes first, and the undirected links."""
    if source.head.startswith("<"):
        return _from_xml(source.xml(), options).with_notes(_NO_PART)
    if other := _OTHER_TYPE.match(source.head):
        raise InputError(f"this is an SNDlib {other[1]}", "Give the file of its network.")
    nodes = [
        Node(match[1], {"longitude": match[2], "latitude": match[3]})
        for match in _section(source.text, "NODES", _NODE)
    ]
    edges = [Edge(match[1], match[2], {}) for match in _section(source.text, "LINKS", _LINK)]
    listing = source.text.partition("\nADMISSIBLE_PATHS")[0]  # in which each demand opens a list
    others = set(_SECTION.findall(listing)) - _SECTIONS
    return attributes.network_of(nodes, edges, options, others=others).with_notes(_NO_PART)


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


def _from_xml(root: Element, options: ReadOptions) -> Network:
    kinds = {listing.get("coordinatesType") for listing in _all(root, "networkStructure/nodes")}
    nodes = []
    for node in _all(root, "networkStructure/nodes/node"):
        x, y = (node.findtext(f"{{*}}coordinates/{{*}}{axis}") for axis in "xy")
        values = {"graphics": x} if "pixel" in kinds else {"longitude": x, "latitude": y}
        nodes.append(Node(node.get("id", "").strip(), values))
    links = _all(root, "networkStructure/links/link")
    edges = [Edge(child_text(link, "source"), child_text(link, "target"), {}) for link in links]
    others = {
        name
        for path, known in _KNOWN.items()
        for element in _all(root, path)
        for name in other_names(element, known)
    }
    on_earth = "geographical" in kinds
    return attributes.network_of(nodes, edges, options, on_earth=on_earth, others=others)


def _all(root: Element, path: str) -> list[Element]:
    """Return the elements at a path, in any namespace."""
    return root.findall(re.sub(r"\b(?=\w)", "{*}", path))

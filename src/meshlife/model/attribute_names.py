"""What the free attributes of a graph are called, in a file or in NetworkX, and which matter."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple

from meshlife.model.notes import Note
from meshlife.model.unused import unused_notes

#: Other names of some keys, without blanks or marks. They are a table's headings too.
OTHER_NAMES = {
    "up": ("reliability", "availability", "linkreliability", "linkavailability"),
    "life": ("lifetime", "lifelaw"),
    "range": ("radiorange", "txrange", "transmissionrange"),
    "sensing_range": ("sensingradius",),
    "tx_power": ("transmitpower", "transmissionpower", "outputpower", "txpwr"),
    "antenna_gain": ("antgain",),
    "mast": ("mastheight", "antennaheight", "heightaboveground", "agl"),
    "sf": ("spreadingfactor",),
    "pdr": ("prr", "ratio", "deliveryratio", "packetdeliveryratio", "deliveryrate", "delivery",
            "successrate", "pathstability"),
    "latitude": ("lat", "gpslat", "gpslatitude"),
    "longitude": ("lon", "lng", "long", "gpslon", "gpslng", "gpslongitude"),
}  # fmt: skip

#: How programs draw a part, and number it.
_DRAWING = {
    *("graphics", "labelgraphics", "size", "shape", "shape_type", "width", "fill", "stroke"),
    *("r", "g", "b", "vx", "vy", "fx", "fy", "index", "key", "fid", "objectid", "bbox"),
    *("marker-size", "marker-symbol", "stroke-width", "stroke-opacity", "fill-opacity"),
}
#: No figure depends on how long a recorded link is, or on how much it can carry.
_OF_LINKS = {"dist", "distance", "length", "capacity", "bandwidth"}
_OF_GRAPHS = {"creator", "version", "multigraph", "hierarchic", "stats", "date", "author"}


class _Producer(NamedTuple):
    marks: set[str]  # the attributes by which its files are known
    harmless: set[str]


_PRODUCERS = (
    _Producer(  # the Internet Topology Zoo: where a map is from, and the speeds of its links
        {"provenance", "network", "geoextent"},
        {
            *("access", "backbone", "classification", "commercial", "customer", "datemodifier"),
            *("datemonth", "dateobtained", "datetype", "dateyear", "developed", "geoextent"),
            *("geolocation", "ix", "lastaccess", "lastprocessed", "layer", "network"),
            *("networkdate", "provenance", "source", "sourcegitversion", "svnversion", "testbed"),
            *("toolsetversion", "transit", "type", "internal", "hyperedge", "geocode_append"),
            *("linkspeed", "linkspeedraw", "linkspeedunits", "linktype"),
        },
    ),
)


def unused_attribute_notes(
    nodes: Iterable[str],
    links: Iterable[str],
    graph: Iterable[str] = (),
    advice: Callable[[str], str | None] = lambda name: None,
    remedy: str = "",
) -> list[Note]:
    """Return the notes on the unused attributes of nodes, of links, and of the graph as a whole.

    >>> notes = unused_attribute_notes(["color"], ["weight", "dist"], ["Creator"])
    >>> [(note.kind, note.count) for note in notes]
    [('warning', 1), ('detail', 3)]
    """
    parts = [(set(nodes), set[str]()), (set(links), _OF_LINKS), (set(graph), _OF_GRAPHS)]
    names = sorted({name for given, _ in parts for name in given})
    present = {name.lower() for name in names}
    common = _DRAWING.union(*(p.harmless for p in _PRODUCERS if p.marks <= present))
    doubtful = {name for given, own in parts for name in given if name.lower() not in own | common}
    return unused_notes(
        names,
        "attribute",
        harmless=set(names) - doubtful,
        advice={name: advice(name) for name in doubtful},
        remedy=remedy,
    )

"""Points for a map, as GeoJSON (RFC 7946) or KML (OGC KML 2.2, as fastkml reads it)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any
from xml.sax.saxutils import escape, quoteattr

from meshlife.formats.writers.flat import NOT_XML, feature_collection, spelled

Point = tuple[Sequence[float], Mapping[str, Any]]  # longitude and latitude; properties, with a name


def sites_text(points: Sequence[Point], kind: str) -> str:
    """Return a "geojson" or "kml" file of these points. They lie on the ground."""
    if kind == "geojson":
        return feature_collection([("Point", list(at)) for at, _ in points], [p for _, p in points])
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<kml xmlns="http://www.opengis.net/kml/2.2"><Document>',
        *map(_placemark, points),
        "</Document></kml>\n",
    ]
    return NOT_XML.sub(lambda match: ascii(match[0])[1:-1], "\n".join(lines))


def _placemark(point: Point) -> str:
    (longitude, latitude), properties = point
    data = "".join(
        f"    <Data name={quoteattr(key)}><value>{escape(spelled(value))}</value></Data>\n"
        for key, value in properties.items()
        if key != "name"
    )
    return (
        f"<Placemark>\n  <name>{escape(properties['name'])}</name>\n"
        f"  <ExtendedData>\n{data}  </ExtendedData>\n"
        f"  <Point><coordinates>{longitude:.7f},{latitude:.7f}</coordinates></Point>\n</Placemark>"
    )

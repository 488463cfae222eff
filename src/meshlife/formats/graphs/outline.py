"""The outline of a site, from the polygons of GeoJSON (RFC 7946) or KML (OGC KML 2.2)."""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from meshlife.formats.base.source import Source
from meshlife.formats.graphs import kml
from meshlife.model.arrays import Bools, Floats
from meshlife.model.errors import InputError, located, quoted
from meshlife.model.geometry import Plane

_MEMBERS = {"FeatureCollection": "features", "GeometryCollection": "geometries"}
_LONGEST_EDGE = 0.05  # degrees: an edge is straight in longitude and latitude, not on the map
_WIDEST = 1_000_000.0  # metres from the centre; the map then stretches by under 0.5%


@dataclass(frozen=True)
class Outline:
    """A Shapely polygon, or several, in metres on `plane`."""

    shape: Any
    plane: Plane
    sha256: str
    left_out: int  # points and lines

    def holds(self, positions: Floats) -> Bools:
        """Return which longitudes and latitudes lie inside it, or on its edge."""
        import shapely

        shapely.prepare(self.shape)
        return shapely.intersects_xy(self.shape, self.plane.flatten(positions))

    def corners(self) -> Floats:
        """Return the longitude and latitude of every corner."""
        import shapely

        return self.plane.restore(shapely.get_coordinates(self.shape))

    def inner_points(self) -> Floats:
        """Return a longitude and latitude well inside each of its polygons."""
        import shapely

        points = shapely.point_on_surface(shapely.get_parts(self.shape))
        return self.plane.restore(shapely.get_coordinates(points))


def read_outline(path: str | os.PathLike[str]) -> Outline:
    """Return the union of a file's polygons. Points and lines in it are only counted."""
    import shapely

    source = Source.open(path)
    with located(file=path):
        geometries = kml.geometries(source) if _is_kml(source) else [*_geometries(source.json())]
        polygons = [[_ring(ring) for ring in rings] for rings in _polygons(geometries) if rings]
        if not polygons:
            raise InputError(
                "it holds no Polygon or MultiPolygon",
                "Draw the outline as a GeoJSON or KML polygon. For node positions use assess.",
            )
        corners = np.concatenate([rings[0] for rings in polygons])
        plane = Plane.around(corners, geographic=True)
        shapes = [_flattened(shapely.Polygon(rings[0], rings[1:]), plane) for rings in polygons]
        left_out = sum(item.get("type") not in ("Polygon", "MultiPolygon") for item in geometries)
        return Outline(shapely.union_all(shapes), plane, source.sha256, left_out)


def _is_kml(source: Source) -> bool:
    return (source.is_workbook or source.head.startswith("<")) and kml.sniff(source)


def _geometries(item: Any) -> Iterator[dict[str, Any]]:
    """Yield every geometry in a GeoJSON object."""
    if not isinstance(item, dict):
        return
    kind = str(item.get("type"))
    if kind == "Feature":
        yield from _geometries(item.get("geometry"))
    elif kind in _MEMBERS:
        for member in _list(item.get(_MEMBERS[kind])):
            yield from _geometries(member)
    else:
        yield item


def _polygons(geometries: list[dict[str, Any]]) -> Iterator[list[Any]]:
    """Yield the rings of every polygon."""
    for item in geometries:
        if item.get("type") == "Polygon":
            yield _list(item.get("coordinates"))
        elif item.get("type") == "MultiPolygon":
            yield from map(_list, _list(item.get("coordinates")))


def _list(value: Any) -> list[Any]:
    if not isinstance(value, list):
        raise InputError(f"{quoted(value)} stands where GeoJSON has a list", "Export it again.")
    return value


def _ring(positions: Any) -> Floats:
    try:
        ring = np.array([(x, y) for x, y, *_ in positions], float)
    except (TypeError, ValueError, OverflowError):
        ring = np.zeros((0, 2))
    if len(ring) < 3:
        raise InputError(
            f"{quoted(positions)} is not a ring of a polygon",
            "List three corners or more, each as [longitude, latitude].",
        )
    if (wrong := ~(np.abs(ring) <= (360, 90)).all(axis=1)).any():
        raise InputError(
            f"the corner {ring[wrong][0].tolist()} is not a longitude and a latitude",
            "Export the outline in WGS 84 (EPSG:4326), longitude first.",
        )
    return ring


def _flattened(polygon: Any, plane: Plane) -> Any:
    import shapely

    def beside_centre(corners: Floats) -> Floats:  # keeps a site across the date line in one piece
        turns = np.round((corners[:, 0] - (plane.centre or (0, 0))[0]) / 360)
        return corners - np.outer(turns, (360, 0))

    polygon = shapely.transform(polygon, beside_centre)
    if not polygon.is_valid:
        raise InputError(
            f"a polygon is flat or crosses itself ({shapely.is_valid_reason(polygon)})",
            "List its corners in order, and keep its holes inside it.",
        )
    flat = shapely.transform(shapely.segmentize(polygon, _LONGEST_EDGE), plane.flatten)
    if not np.abs(flat.bounds).max() <= _WIDEST:
        raise InputError(
            f"the outline reaches more than {_WIDEST / 1000:,.0f} km from its centre",
            "Give longitude and latitude in degrees, not metres, and one site at a time.",
        )
    return shapely.make_valid(flat)

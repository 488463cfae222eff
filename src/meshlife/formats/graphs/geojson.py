"""GeoJSON (RFC 7946): longitude comes first. The `crs` of older files is honoured."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

from meshlife.formats.base import documents
from meshlife.formats.base.documents import EXPORT_AGAIN, inner, is_missing, records, text_of
from meshlife.formats.base.options import ReadOptions
from meshlife.formats.base.source import Source
from meshlife.formats.graphs import features
from meshlife.model.errors import InputError, quoted
from meshlife.model.network import Network
from meshlife.model.notes import Note
from meshlife.model.units import parse_number

USES = ("links", "column")
_TYPES = ("FeatureCollection", "Feature", "MultiPoint", "GeometryCollection")
_MEMBERS = {"type", "id", "features", "geometry", "geometries", "coordinates", "properties", "crs"}


def sniff(source: Source) -> bool:
    """Return whether this JSON is a feature, or a collection of features or points."""
    return inner(source.json(), "type") in _TYPES


def read(source: Source, options: ReadOptions) -> Network:
    """Return the points as nodes, and lines with a `source` and a `target` as links."""
    document = source.json()
    kind = inner(document, "type")
    listed = [document if kind == "Feature" else {"geometry": document}]
    if kind == "FeatureCollection":
        listed = records(document.get("features"), "features")
    system = projected_system(document)
    projected = bool(system)
    to_degrees = transformation(system) if projected else lambda x, y: (x, y)
    found = []
    for number, feature in enumerate(listed, 1):
        with documents.entry("feature", number):
            points, has_shape = _points(feature.get("geometry"))
        properties = feature.get("properties")
        found.append(
            features.Feature(
                text_of(feature.get("id")),
                properties if isinstance(properties, dict) else {},
                [(*to_degrees(*point[:2]), *point[2:]) for point in points],
                has_shape,
            )
        )
    notes = [Note("assumption", f"Positions were converted from {quoted(system)}.")] * projected
    others = {key for item in (document, *listed) for key in foreign_members(item)}
    if inner(document, "crs") and not _system(document):
        others.add("crs")
    return features.network_of(found, options, others).with_notes(*notes)


def projected_system(document: Any) -> str:
    """Return the name of a file's coordinate system, or "" for longitude and latitude."""
    system = _system(document)
    return "" if re.search(r"CRS:?84|\b4326$", system, re.IGNORECASE) else system


def _system(document: Any) -> str:
    return text_of(inner(document, "crs", "properties", "name"))


def foreign_members(item: Any) -> set[str]:
    """Return the keys that stand where the RFC has none, or among the collection's properties."""
    if not isinstance(item, dict):
        return set()
    keys = set(item)
    if item.get("type") == "FeatureCollection" and isinstance(item.get("properties"), dict):
        keys |= set(item["properties"])
    return keys - _MEMBERS


def _points(geometry: Any) -> tuple[list[list[float]], bool]:
    """Return a geometry's points, and whether it has any other shape."""
    kind, coordinates = inner(geometry, "type"), inner(geometry, "coordinates")
    if kind == "GeometryCollection":
        parts = [_points(part) for part in records(geometry.get("geometries"), "geometries")]
        return [point for points, _ in parts for point in points], any(s for _, s in parts)
    if kind not in ("Point", "MultiPoint") or not coordinates:
        return [], bool(coordinates)
    many = kind == "MultiPoint" and isinstance(coordinates, list)
    listed = coordinates if many else [coordinates]
    return [_point(point) for point in listed if not _is_nowhere(point)], False


def _is_nowhere(value: Any) -> bool:
    """Return whether a point is NaN or null twice, as a row without a position is exported."""
    return isinstance(value, list) and len(value) > 1 and all(map(is_missing, value[:2]))


def _point(value: Any) -> list[float]:
    if not isinstance(value, list) or len(value) < 2:
        raise InputError(f"{quoted(value)} is not a position", EXPORT_AGAIN)
    return [parse_number(axis) for axis in value[: 2 if all(map(is_missing, value[2:3])) else 3]]


def transformation(system: str) -> Callable[[float, float], Any]:
    """Return what turns the x and y of a system into longitude and latitude."""
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    code = re.search(r"EPSG\b.*?(\d{4,6})$", system[:200], re.IGNORECASE)
    try:
        return Transformer.from_crs(
            f"EPSG:{code[1] if code else 0}", 4326, always_xy=True
        ).transform
    except ProjError:
        raise InputError(
            f"unknown coordinate system {quoted(system)}", "Export the layer in WGS 84 (EPSG:4326)."
        ) from None

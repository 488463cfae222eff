"""KML and KMZ: each placemark's point, name and extended data (OGC KML 2.2)."""

from __future__ import annotations

import io
import math
import posixpath
import re
import zipfile
import zlib
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple
from urllib.parse import unquote

import numpy as np

from meshlife.formats.base import documents, limits
from meshlife.formats.base.documents import (
    EXPORT_AGAIN,
    child_text,
    descendants,
    is_missing,
    other_names,
    tag_of,
)
from meshlife.formats.base.options import ReadOptions
from meshlife.formats.base.source import Source
from meshlife.formats.graphs import features
from meshlife.formats.graphs.heights import levelled
from meshlife.model.errors import InputError, quoted
from meshlife.model.network import Network
from meshlife.model.notes import Note, listed, noted
from meshlife.model.units import parse_number

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

USES = ("links", "column")
_SHAPES = {"LineString", "LinearRing", "Polygon", "Track", "Model"}
_HOLDERS = {"kml", "Document", "Folder", "Placemark", "ExtendedData"}
#: What those may hold that is used, or only says how the map looks.
_KNOWN = {
    *_HOLDERS,
    *_SHAPES,
    *("Point", "MultiGeometry", "MultiTrack", "Data", "SchemaData", "Schema", "NetworkLink"),
    *("id", "targetId", "name", "description", "visibility", "open", "Snippet", "snippet", "hint"),
    *("Style", "StyleMap", "CascadingStyle", "styleUrl", "LookAt", "Camera", "Region", "Tour"),
    *("GroundOverlay", "ScreenOverlay", "PhotoOverlay", "balloonVisibility", "Carousel"),
    *("author", "link", "address", "AddressDetails", "phoneNumber"),
}
_MOST_LAYERS = 1000


class _Point(NamedTuple):
    longitude: float
    latitude: float
    above_sea: float = math.nan
    above_ground: float = 0.0


def sniff(source: Source) -> bool:
    """Return whether this is KML, or a ZIP archive that lists a KML file."""
    if source.is_workbook:
        return any(map(_is_kml, source.members))
    return "kml" in source.head and tag_of(source.xml()) in {"kml", "Document", "Folder"}


def read(source: Source, options: ReadOptions) -> Network:
    """Return the placemarks that are points as nodes. Other files are never fetched."""
    roots, notes = _layers(source) if source.is_workbook else ([source.xml()], [])
    placemarks = [mark for root in roots for mark in descendants(root, "Placemark")]
    elsewhere = sum(1 for root in roots for _ in descendants(root, "NetworkLink"))
    if elsewhere and not placemarks:
        raise InputError(
            "it only points to a map kept elsewhere", "Export the map's data, not a network link."
        )
    notes += noted("warning", elsewhere, "Left out {layer} that the file only points to.")
    points = []
    for number, placemark in enumerate(placemarks, 1):
        with documents.entry("placemark", number):
            points.append([p for e in descendants(placemark, "Point") if (p := _point(e))])
    positions, height_notes = _positions([point for own in points for point in own])
    rest = iter(positions)
    found = [
        _feature(placemark, [next(rest) for _ in own])
        for placemark, own in zip(placemarks, points, strict=True)
    ]
    hidden = sum(
        1
        for placemark, own in zip(placemarks, points, strict=True)
        if own and child_text(placemark, "visibility") in {"0", "false"}
    )
    notes += noted(
        "warning", hidden, "{point} {is|are} hidden on the map, and still {counts|count}."
    )
    holders = (e for root in roots for e in root.iter() if tag_of(e) in _HOLDERS)
    others = {name for element in holders for name in other_names(element, _KNOWN)}
    return features.network_of(found, options, others).with_notes(*notes, *height_notes)


def geometries(source: Source) -> list[dict[str, Any]]:
    """Return the polygons as GeoJSON has them, and of the points and lines only their types."""
    roots = _layers(source)[0] if source.is_workbook else [source.xml()]
    found: list[dict[str, Any]] = []
    for element in (element for root in roots for element in root.iter()):
        if tag_of(element) == "Polygon":
            outer = element.findtext("{*}outerBoundaryIs//{*}coordinates")
            holes = [hole.text for hole in element.findall("{*}innerBoundaryIs//{*}coordinates")]
            found.append({"type": "Polygon", "coordinates": [*map(_corners, [outer, *holes])]})
        elif tag_of(element) in {"Point", "LineString"}:
            found.append({"type": tag_of(element)})
    return found


def _corners(text: str | None) -> list[list[str]]:
    return [corner.split(",") for corner in re.sub(r",\s+", ",", text or "").split()]


def _is_kml(name: str) -> bool:
    return name.lower().endswith(".kml") and not name.startswith("__MACOSX/")


def _layers(source: Source) -> tuple[list[Element], list[Note]]:
    """Return a KMZ's main document and those that it links to, without the links between them."""
    names = [name for name in source.members if _is_kml(name)]
    limits.check_size(len(names), _MOST_LAYERS, "KML files")
    queue = sorted(names, key=lambda name: (name.count("/"), name.lower() != "doc.kml"))[:1]
    layers = _unzipped(source, names)
    for name in queue:
        for link in descendants(layers[name].xml(), "NetworkLink"):
            href = unquote(link.findtext(".//{*}href") or "").strip().replace("\\", "/")
            target = posixpath.normpath(posixpath.join(posixpath.dirname(name), href))
            if target in layers:
                link.clear()
                link.tag = "Folder"
                if target not in queue:
                    queue.append(target)
    notes = [note for name in queue for note in layers[name].notes]
    unlinked = [name for name in names if name not in queue]
    said = "Left out {KML file} of the archive that its main one does not link to: {}."
    notes += noted("warning", len(unlinked), said, listed(unlinked, 3, quote=True))
    return [layers[name].xml() for name in queue], notes


def _unzipped(source: Source, names: list[str]) -> dict[str, Source]:
    damaged = InputError("this KMZ archive is damaged or holds no KML", EXPORT_AGAIN)
    if not names:
        raise damaged
    layers = {}
    try:
        with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
            members = [archive.getinfo(name) for name in names]
            size = sum(member.file_size for member in members)
            limits.check_size(size, limits.MAX_TREE_BYTES, "bytes after unzipping")
            for member in members:
                with archive.open(member) as file:
                    layers[member.filename] = replace(source, data=file.read(member.file_size + 1))
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, ValueError, OSError):
        raise damaged from None
    return layers


def _feature(placemark: Element, points: list[list[float]]) -> features.Feature:
    properties = {"name": child_text(placemark, "name")}
    for data in descendants(placemark, "Data"):
        properties[data.get("name", "")] = child_text(data, "value")
    for data in descendants(placemark, "SimpleData"):
        properties[data.get("name", "")] = data.text or ""
    has_shape = any(tag_of(element) in _SHAPES for element in placemark.iter())
    # A placemark's own id is made up by the editor, so its name serves people better.
    return features.Feature("", properties, points, has_shape)


def _point(element: Element) -> _Point | None:
    text = child_text(element, "coordinates")
    axes = text.rstrip(",").split(",") if text else []
    if len(axes) not in {0, 2, 3}:
        raise InputError(f"{quoted(text)} is not a position", "Write longitude,latitude[,height].")
    if all(map(is_missing, axes[:2])):
        return None
    point, mode = _Point(*map(parse_number, axes[:2])), child_text(element, "altitudeMode")
    if len(axes) == 3 and mode == "absolute":
        return point._replace(above_sea=parse_number(axes[2]))
    if len(axes) == 3 and mode in {"relativeToGround", "relativeToSeaFloor"}:
        return point._replace(above_ground=parse_number(axes[2]))
    return point  # by default it lies on the ground, whatever height it states


def _positions(points: list[_Point]) -> tuple[list[list[float]], list[Note]]:
    """Return longitudes, latitudes and heights that are all measured from the same level."""
    table = np.array(points, float).reshape(-1, 4)
    positions, notes = levelled(table[:, :3])
    positions[:, 2] = np.nan_to_num(positions[:, 2]) + table[:, 3]
    return positions.tolist(), notes

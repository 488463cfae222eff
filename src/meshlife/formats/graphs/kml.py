"""KML and KMZ: each placemark's point, name and extended data."""

from __future__ import annotations

import io
import re
import zipfile
import zlib
from typing import TYPE_CHECKING

from meshlife.formats.base import documents, limits
from meshlife.formats.base.documents import EXPORT_AGAIN, child_text, descendants, tag_of
from meshlife.formats.base.options import ReadOptions
from meshlife.formats.base.source import Source
from meshlife.formats.graphs import features
from meshlife.model.errors import InputError, quoted
from meshlife.model.network import Network
from meshlife.model.notes import noted
from meshlife.model.units import parse_number

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

USES = ("links", "column")
_SHAPES = {"LineString", "LinearRing", "Polygon", "Track", "Model"}


def sniff(source: Source) -> bool:
    """Return whether this is KML, or a ZIP archive that lists a KML file."""
    if source.is_workbook:
        return (
            re.search(rb"(?s)PK\x01\x02.{42}[^\0]{1,200}?\.kml", source.data[-65536:]) is not None
        )
    return "kml" in source.head and tag_of(source.xml()) in {"kml", "Document", "Folder"}


def read(source: Source, options: ReadOptions) -> Network:
    """Return the placemarks that are points as nodes. Other files are never fetched."""
    root = (_unzipped(source) if source.is_workbook else source).xml()
    found = []
    for number, placemark in enumerate(descendants(root, "Placemark"), 1):
        with documents.entry("placemark", number):
            found.append(_feature(placemark))
    elsewhere = len(list(descendants(root, "NetworkLink")))
    if elsewhere and not found:
        raise InputError(
            "it only points to a map kept elsewhere", "Export the map's data, not a network link."
        )
    notes = noted("warning", elsewhere, "Left out {layer} that the file only points to.")
    return features.network_of(found, options).with_notes(*notes)


def _unzipped(source: Source) -> Source:
    try:
        with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
            member = next(m for m in archive.infolist() if m.filename.lower().endswith(".kml"))
            limits.check_size(member.file_size, limits.MAX_TREE_BYTES, "bytes after unzipping")
            with archive.open(member) as file:
                return Source(source.path, file.read(member.file_size + 1))
    except (
        zipfile.BadZipFile,
        zlib.error,
        StopIteration,
        RuntimeError,
        EOFError,
        ValueError,
        OSError,
    ):
        raise InputError("this KMZ archive is damaged or holds no KML", EXPORT_AGAIN) from None


def _feature(placemark: Element) -> features.Feature:
    properties = {"name": child_text(placemark, "name")}
    for data in descendants(placemark, "Data"):
        properties[data.get("name", "")] = child_text(data, "value")
    for data in descendants(placemark, "SimpleData"):
        properties[data.get("name", "")] = data.text or ""
    points = [point for element in descendants(placemark, "Point") if (point := _point(element))]
    has_shape = any(tag_of(element) in _SHAPES for element in placemark.iter())
    # A placemark's own id is made up by the editor, so its name serves people better.
    return features.Feature("", properties, points, has_shape)


def _point(element: Element) -> list[float]:
    text = child_text(element, "coordinates")
    axes = text.rstrip(",").split(",") if text else []
    if len(axes) not in {0, 2, 3}:
        raise InputError(f"{quoted(text)} is not a position", "Write longitude,latitude[,height].")
    # By default a point lies on the ground, whatever height it states.
    aloft = child_text(element, "altitudeMode") in {"absolute", "relativeToGround"}
    return [parse_number(axis) for axis in axes[: 3 if aloft else 2]]

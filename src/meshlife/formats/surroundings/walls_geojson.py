"""Walls in GeoJSON. The geometries are those of RFC 7946, section 3.1."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

from meshlife.formats.base import documents
from meshlife.formats.base.documents import inner, is_missing, records, text_of
from meshlife.formats.base.source import Source
from meshlife.formats.graphs import geojson
from meshlife.formats.surroundings.walls_keys import Drawn, headings_of, lines_of, parser
from meshlife.model.errors import InputError, blamed, quoted
from meshlife.model.notes import Note
from meshlife.model.unused import unused_notes

#: How a map paints a feature (simplestyle), and the row numbers of GIS programs.
_HARMLESS = {"stroke", "stroke-width", "stroke-opacity", "fill", "fill-opacity", "fid", "bbox"}
_headings_of = lru_cache(maxsize=64)(headings_of)


def read(source: Source, notes: list[Note], *, geographic: bool) -> Iterator[Drawn]:
    """Yield the features. What was assumed or not used is added to `notes`."""
    document = source.json()
    system = geojson.projected_system(document)
    to_degrees = geojson.transformation(system) if system and geographic else None
    if system:
        done = "converted from" if geographic else "read as the nodes' metres, though they are in"
        notes.append(Note("assumption", f"Corners were {done} {quoted(system)}."))
    unused = dict.fromkeys(sorted(geojson.foreign_members(document) - {"name"}))
    for number, feature in enumerate(_features(document), 1):
        with documents.entry("feature", number):
            lines = list(lines_of(feature.get("geometry")))
        if to_degrees:
            lines = [[[*to_degrees(x, y), *z] for x, y, *z in line] for line in lines]
        place, values = f"feature {number}", {"name": text_of(feature.get("id"))}
        stated = _properties(feature) if lines else {}
        for key, heading in _headings_of(tuple(stated)).items():
            with blamed(f"{place}, property {quoted(heading)}"):
                values[key] = parser(key, heading)(stated.pop(heading))
        unused |= dict.fromkeys([*stated, *sorted(geojson.foreign_members(feature))])
        yield Drawn(place, lines, values)
    notes += unused_notes(unused, "key", harmless=_HARMLESS)


def _features(document: Any) -> list[dict[str, Any]]:
    kind = inner(document, "type")
    if kind is None:
        raise InputError("this JSON is not GeoJSON", "Give a FeatureCollection, or a table.")
    if kind == "FeatureCollection":
        return records(document.get("features"), "features")
    return [document if kind == "Feature" else {"geometry": document}]


def _properties(feature: dict[str, Any]) -> dict[str, Any]:
    """Return those that have a value."""
    if not isinstance(properties := feature.get("properties"), dict):
        return {}
    return {key: value for key, value in properties.items() if not is_missing(value)}

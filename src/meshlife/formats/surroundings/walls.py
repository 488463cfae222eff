"""A file of walls, which is GeoJSON or a table, in the coordinates of the nodes."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from meshlife.formats.base import limits
from meshlife.formats.base.source import Source
from meshlife.formats.surroundings import walls_geojson, walls_table
from meshlife.formats.surroundings.walls_keys import Drawn
from meshlife.model.arrays import Floats, frozen
from meshlife.model.errors import InputError, located, quoted
from meshlife.model.geometry import Plane
from meshlife.model.notes import Note, noted
from meshlife.model.units import format_length
from meshlife.model.wall_materials import MATERIALS, USUAL_MATERIAL, loss_of
from meshlife.model.walls import MOST_SEGMENTS, Extent, Wall, Walls

_WIDEST_M = 100_000.0
_NARROWEST_M = 0.2  # a plan of less is one in degrees, read as metres
_FARTHEST_M = 1e8  # from the origin


def read_walls(path: str, *, geographic: bool) -> Walls:
    """Return the walls of a file, for a network in degrees or in metres."""
    source = Source.open(path)
    notes = list(source.notes)
    with located(file=path):
        if source.head.startswith("<"):
            raise InputError("walls are not read from XML", "Export them as GeoJSON or CSV.")
        reader = walls_geojson if source.head.startswith(("{", "[")) else walls_table
        drawn = _with_lines(reader.read(source, notes, geographic=geographic), notes)
        walls = tuple(map(_wall, drawn))
        segments = [_segments(item, geographic=geographic) for item in drawn]
        corners = np.concatenate(segments).reshape(-1, 2)
        plane = Plane.around(corners, geographic=geographic)
        corners = plane.flatten(corners)
        _check_size(Extent.around(corners).size, geographic=geographic)
    owners = np.repeat(np.arange(len(walls)), list(map(len, segments)))
    name = quoted(os.path.basename(path))
    notes = [replace(note, text=f"In {name}: {note.text}") for note in (*_doubts(drawn), *notes)]
    return Walls(path, walls, frozen(corners.reshape(-1, 2, 2)), owners, plane, tuple(notes))


def _with_lines(drawn: Iterable[Drawn], notes: list[Note]) -> list[Drawn]:
    """Return what has a line of some length, within the limit."""
    kept, others, count = [], [], 0
    for item in drawn:
        count += sum(len(line) - 1 for line in item.lines)
        limits.check_size(count, MOST_SEGMENTS, "wall segments")
        if any(corner[:2] != line[0][:2] for line in item.lines for corner in line):
            kept.append(item)
        else:
            others.append(item.place)
    if not kept:
        raise InputError("it holds no line or polygon", "Draw each wall as a line, not as points.")
    said = "Left out {item} without a line or a polygon (first: {})."
    notes += noted("warning", len(others), said, *others[:1])
    return kept


def _wall(item: Drawn) -> Wall:
    stated = {key: value for key, value in item.values.items() if value not in (None, "")}
    bottom, top = stated.get("bottom", -math.inf), stated.get("top", math.inf)
    with located(place=item.place):
        if "floor" in stated and stated.keys() & {"bottom", "top"}:
            raise InputError(
                "it has both a floor and a height", "Give 'floor', or 'bottom' and 'top'."
            )
        if top <= bottom:
            raise InputError("its top is not above its bottom", "Measure both as the nodes' z.")
        material = stated.get("material")
        loss = stated["loss"] if "loss" in stated else loss_of(material or USUAL_MATERIAL)
    return Wall(stated.get("name", item.place), material, loss, stated.get("floor"), bottom, top)


def _segments(item: Drawn, *, geographic: bool) -> Floats:
    """Return both ends of each segment that has a length."""
    lines = [np.array([corner[:2] for corner in line]) for line in item.lines]
    corners = np.concatenate(lines)
    bounds = (360, 90) if geographic else (_FARTHEST_M, _FARTHEST_M)
    if (wrong := ~(np.abs(corners) <= bounds).all(axis=1)).any():
        x, y = corners[wrong][0]
        kind = "longitude and latitude, in that order" if geographic else "metres"
        cause = f"the corner {x:g}, {y:g} is out of range"
        raise InputError(
            cause, f"The nodes are in {kind}: give the walls so too.", place=item.place
        )
    ends = np.concatenate([np.stack([line[:-1], line[1:]], axis=1) for line in lines])
    segments: Floats = ends[(ends[:, 0] != ends[:, 1]).any(axis=1)]
    return segments


def _check_size(size: float, *, geographic: bool) -> None:
    """Refuse a plan whose size shows that it is in another unit than the nodes."""
    cause = f"the walls span {format_length(size)}"
    if size > _WIDEST_M:
        raise InputError(
            f"{cause}, and the limit is {format_length(_WIDEST_M)}",
            f"The nodes are in {'degrees' if geographic else 'metres'}: give the walls so too.",
        )
    if size < _NARROWEST_M and not geographic:
        raise InputError(
            f"{cause}, and so seem to be in degrees",
            "The nodes are in metres: give the walls so too, even in GeoJSON.",
        )


def _doubts(drawn: list[Drawn]) -> list[Note]:
    bare = [
        item.place
        for item in drawn
        if item.values.get("loss") is None and not item.values.get("material")
    ]
    said = "{wall} without a 'material' or a 'loss' {costs|cost} {} dB, as brick does (first: {})."
    notes = noted("warning", len(bare), said, MATERIALS[USUAL_MATERIAL].loss, *bare[:1])
    raised = sum(any(any(corner[2:]) for line in item.lines for corner in line) for item in drawn)
    said = "The corners' z was not used for {wall}. Give 'floor', or 'bottom' and 'top'."
    return notes + noted("warning", raised, said)

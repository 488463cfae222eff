"""The positions in the attributes of a graph's nodes: degrees, metres, or only a drawing."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from meshlife.formats.base.documents import is_missing, number_in
from meshlife.formats.graphs.heights import levelled
from meshlife.model.arrays import Floats
from meshlife.model.errors import InputError, located, quoted
from meshlife.model.notes import Note, noted
from meshlife.model.units import parse_quantity

_DRAWN_BY = ({"r", "g", "b"}, {"vx", "vy"})  # what Gephi and D3 write beside their x and y
_DRAWING = Note(
    "detail", "The coordinates are those of a drawing, not metres or degrees, and were left out."
)
_FLAT = frozenset({"x", "y", "z", "position"})
_ON_EARTH = _FLAT | {"longitude", "latitude", "height"}  # beside degrees, x and y add nothing
_FEW_NODES = 10


class Placement(NamedTuple):
    """Where the nodes are."""

    positions: Floats | None
    geographic: bool
    keys: frozenset[str]  # those that are hereby accounted for
    notes: list[Note]


def placement(ids: list[str], table: Sequence[Mapping[str, Any]], *, on_earth: bool) -> Placement:
    """Return the positions. `on_earth` vouches that degrees are not the points of a drawing."""
    present: set[str] = set().union(*table)
    geographic = {"longitude", "latitude"} <= present
    if not geographic and any(marks <= present for marks in _DRAWN_BY) and "x" in present:
        return Placement(None, False, _FLAT, [_DRAWING])
    if not geographic and not {"x", "position"} & present:
        return Placement(None, False, frozenset(), [_DRAWING] if "graphics" in present else [])
    positions = np.empty((len(ids), 3))
    for row, values in enumerate(table):
        with located(place=f"node {quoted(ids[row])}"):
            positions[row] = _degrees(values) if geographic else _metres(values)
    lacking = np.isnan(positions[:, :2]).sum(axis=1)
    said = "{node} with only one coordinate {has|have} no position."
    notes = noted("warning", (lacking == 1).sum(), said)
    if not geographic:
        heights = positions[lacking == 0, 2]
        if np.nan_to_num(heights).any():
            said = "{node} without a height {was|were} put at 0 m."
            notes += noted("warning", np.isnan(heights).sum(), said)
        notes.append(Note("assumption", "Coordinates are taken to be metres."))
        return Placement(positions, False, _FLAT, notes)
    if not on_earth and _is_drawing(positions[lacking == 0, :2]):
        return Placement(None, False, _ON_EARTH, [_DRAWING])
    no_fix = (positions[:, :2] == 0).all(axis=1)  # what a receiver without a fix says
    positions[no_fix] = math.nan
    notes += noted("assumption", no_fix.sum(), "{node} at 0° N, 0° E {has|have} no position.")
    positions, height_notes = levelled(positions)
    return Placement(positions, True, _ON_EARTH, notes + height_notes)


def _is_drawing(degrees: Floats) -> bool:
    wrong = (np.abs(degrees) > (360, 90)).any(axis=1)
    whole = len(degrees) >= _FEW_NODES and (degrees == degrees.round()).all()
    return bool(whole or wrong.sum() > 1)


def _degrees(values: Mapping[str, Any]) -> list[float]:
    height = number_in(values, "height", number_in(values, "z"))
    return [number_in(values, "longitude"), number_in(values, "latitude"), height]


def _metres(values: Mapping[str, Any]) -> list[float]:
    axes = values.get("position", [values.get(key) for key in "xyz"])
    if isinstance(axes, str):
        axes = axes.strip("()[]! ").split(",")
    if not isinstance(axes, list) or len(axes) not in {2, 3}:
        raise InputError(f"{quoted(axes)} is not a position", "Give [x, y] or [x, y, z].")
    return [
        math.nan if is_missing(axis) else parse_quantity(axis, "length", signed=True)
        for axis in [*axes, None][:3]
    ]

"""What a file says of a wall: its keys under their usual names, and the lines that it follows."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from meshlife.formats.base.documents import inner, is_missing, records, text_of
from meshlife.formats.sheets.headings import DEGREES, spelled_unit
from meshlife.formats.sheets.sheet import NUMERIC, split_heading
from meshlife.model.errors import InputError, quoted
from meshlife.model.units import parse_number, parse_quantity

#: Of two headings for one key, the earlier is used.
SPELLINGS = {
    "name": ("name", "wallname", "label", "wall", "room", "id", "wallid"),
    "material": ("material", "wallmaterial", "walltype", "construction"),
    "loss": ("loss", "wallloss", "attenuation", "lossdb", "attenuationdb"),
    "floor": ("floor", "level", "storey", "story"),
    "bottom": ("bottom", "zmin", "minheight"),
    "top": ("top", "zmax", "maxheight"),
}
_MOST_LOSS_DB = 200
_NESTING = {"LineString": 0, "MultiLineString": 1, "Polygon": 1, "MultiPolygon": 2}
_CORNERS = "A LineString is [[x, y], [x, y], …], and a Polygon is a list of such rings."
_LAST_WORD = re.compile(r"(.+)[ _/]([^ _/]+)")

Line = list[list[float]]  # x, y and perhaps z of each corner


class Drawn(NamedTuple):
    """A feature or a row."""

    place: str  # such as "line 7"
    lines: list[Line]  # none if it is no line or polygon
    values: Mapping[str, Any]  # by the keys of `SPELLINGS`; None where there is none


def name_and_unit(heading: str) -> tuple[str, str]:
    """Return a heading's plain name and its unit, which may be in brackets or a last word.

    >>> name_and_unit("Start X (mm)"), name_and_unit("loss_dB"), name_and_unit("x_1")
    (('startx', 'mm'), ('loss', 'dB'), ('x1', ''))
    """
    name, unit = split_heading(heading)
    match = None if unit else _LAST_WORD.fullmatch(heading[:100].strip())
    if match and match[2].lower() in {"db", "m", "cm", "mm", "km", "ft", *DEGREES}:
        name, unit = split_heading(match[1])[0], match[2]
    return name, spelled_unit(unit.removeprefix("in ").replace(" ", "")) or unit


def headings_of(headings: Iterable[str]) -> dict[str, str]:
    """Return the heading that serves each key."""
    named = {name_and_unit(heading)[0]: heading for heading in reversed(list(headings))}
    found = {key: first_of(spellings, named) for key, spellings in SPELLINGS.items()}
    return {key: named[name] for key, name in found.items() if name}


def first_of(spellings: Iterable[str], names: Collection[str]) -> str | None:
    """Return the first spelling that is among the names."""
    return next((spelling for spelling in spellings if spelling in names), None)


def parser(key: str, heading: str) -> Callable[[Any], Any]:
    """Return what reads a value under a heading. The heading's unit serves bare numbers."""
    if key in (plain := {"name": text_of, "material": _material, "floor": _floor}):
        return plain[key]
    unit = name_and_unit(heading)[1] or ("dB" if key == "loss" else "m")

    def parse(value: Any) -> float:
        value = f"{value} {unit}" if NUMERIC.fullmatch(str(value).strip()) else value
        return _loss(value) if key == "loss" else parse_quantity(value, "length", signed=True)

    return parse


def _material(value: Any) -> str:
    if not (text := text_of(value)):
        raise InputError(f"{quoted(value)} is not a material", 'Write one name, such as "brick".')
    return text


def _loss(value: Any) -> float:
    loss = parse_quantity(re.sub(r"(?i)db$", "dB", str(value)), "ratio in dB")
    if not 0 <= loss <= _MOST_LOSS_DB:
        raise InputError(
            f"a loss of {loss:g} dB is out of range", f"Give 0 to {_MOST_LOSS_DB} dB, with no sign."
        )
    return loss


def _floor(value: Any) -> int:
    if not re.fullmatch(r"[-+]?\d{1,3}(\.0*)?", text := text_of(value)):
        raise InputError(
            f"{quoted(value)} is not a floor",
            "Give a whole number, with 0 for the floor at height 0, or nothing for every floor.",
        )
    return int(float(text))


def lines_of(geometry: Any) -> Iterator[Line]:
    """Yield the lines and the rings of a GeoJSON geometry. Points have none."""
    kind = text_of(inner(geometry, "type"))
    if kind == "GeometryCollection":
        for member in records(geometry.get("geometries"), "geometries"):
            yield from lines_of(member)
    elif kind in _NESTING:
        lines = [geometry.get("coordinates")]
        for _ in range(_NESTING[kind]):
            lines = [part for whole in lines for part in _list(whole)]
        for line in filter(None, map(_list, lines)):
            corners = [_corner(position) for position in line]
            is_open_ring = kind.endswith("Polygon") and corners[0] != corners[-1]
            yield [*corners, corners[0]] if is_open_ring else corners
    elif geometry is not None and kind not in {"Point", "MultiPoint"}:
        raise InputError(
            f"{quoted(kind or geometry)} is not a known geometry",
            f"Draw a wall as one of {', '.join(_NESTING)}.",
        )


def _list(value: Any) -> list[Any]:
    if not isinstance(value, list | tuple):
        raise InputError(f"{quoted(value)} stands where a list of corners should", _CORNERS)
    return list(value)


def _corner(position: Any) -> list[float]:
    if not isinstance(position, list | tuple) or len(position) < 2:
        raise InputError(f"{quoted(position)} is not a corner", _CORNERS)
    axes = position[: 2 if all(map(is_missing, position[2:3])) else 3]
    return [a if type(a) is float and math.isfinite(a) else parse_number(a) for a in axes]

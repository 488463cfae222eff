"""The columns that complete a position: minutes, seconds, a hemisphere, or the unit of x and y.

One whose cells do not fit is left alone, and so is warned of as unused.
"""

from __future__ import annotations

import re
from collections.abc import Set

import numpy as np

from meshlife.formats.sheets import values
from meshlife.formats.sheets.factorize import distinct
from meshlife.formats.sheets.headings import name_and_unit
from meshlife.formats.sheets.sheet import MISSING, Sheet, plain_form, split_heading
from meshlife.model.arrays import Bools, Floats
from meshlife.model.errors import InputError
from meshlife.model.units import unit_size

_AXES = {"latitude": "(?:gps)?lat(?:itude)?", "longitude": "(?:gps)?(?:lon|long|lng|longitude)"}
_PARTS = {
    "degrees": "d|deg|degrees?|°",
    "minutes": "m|mins?|minutes?|'|′",
    "seconds": "s|secs?|seconds?|\"|''|′′",
    "hemisphere": "h|hem|hemi|hemisphere|dir|direction|ref|ns|ew|we|northsouth|eastwest|",
}
_SIDES = {"latitude": {"n", "s", "north", "south"}, "longitude": {"e", "w", "east", "west"}}
_SIDE_HEADINGS = {"ns", "ew", "we", "northsouth", "eastwest", "hemisphere"}  # wherever they stand
_UNITS = re.compile(r"(?:xyz?|coord|coordinates?|position|length|distance|map)?(?:units?|uom)")


def completed(sheet: Sheet, columns: dict[str, int], settled: Set[str]) -> dict[str, int]:
    """Return `columns` with keys such as "latitude minutes", "longitude hemisphere" and "units".

    The user has chosen or barred the `settled` keys.
    """
    columns = dict(columns)
    for axis in _AXES:
        parts = _named_parts(sheet, axis)
        if axis not in settled and "degrees" in parts:
            unplaced = not columns.keys() & {axis, "x", "y", "location"}
            if unplaced or columns.get(axis) in parts.values():
                columns[axis] = parts["degrees"]
    if columns.keys() >= _AXES.keys():
        for axis in _AXES:
            columns |= _angle_parts(sheet, columns, axis)
    elif columns.keys() >= {"x", "y"} and (column := _units_column(sheet, columns)) is not None:
        columns["units"] = column
    return columns


def is_south_or_west(sheet: Sheet, column: int) -> Bools:
    """Return where a column of hemispheres makes the angle negative."""
    words, which = sheet.parsed(column, str.casefold, verbatim=True)
    return np.array([word in {"s", "south", "w", "west"} for word in words])[which]


def unit_sizes(sheet: Sheet, column: int) -> Floats:
    """Return the metres in each row's unit, or NaN. A sole unit serves the empty cells too."""
    words, which = sheet.parsed(column, str.casefold, verbatim=True)
    sizes = {word: unit_size(word, "length") or np.nan for word in words if word}
    sole = next(iter(sizes.values())) if len(sizes) == 1 else np.nan
    return np.array([sizes.get(word, sole) for word in words], float)[which]


def _plain(heading: str) -> str:
    """Return a heading's letters, and the signs of degrees, minutes and seconds."""
    return re.sub(r"[^a-z°'\"′]", "", plain_form(heading[:100]).casefold()) or heading[:1]


def _named_parts(sheet: Sheet, axis: str) -> dict[str, int]:
    """Return the columns with headings such as "Lat Min", by part."""
    found: dict[str, int] = {}
    for column, heading in enumerate(map(_plain, sheet.header or ())):
        for part, words in _PARTS.items():
            if re.fullmatch(f"{_AXES[axis]}(?=.)(?:{words})", heading):
                found.setdefault(part, column)
    return found


def _angle_parts(sheet: Sheet, columns: dict[str, int], axis: str) -> dict[str, int]:
    """Return the parts that are named after the axis, or that follow it under a bare heading."""
    names = [_plain(heading) for heading in sheet.header or ()]
    named, taken = _named_parts(sheet, axis), set(columns.values())
    found: dict[str, int] = {}
    last = columns[axis]
    # After "lat, lon", a bare "min" or "direction" is something else: parts follow both angles.
    apart = abs(columns["latitude"] - columns["longitude"]) > 1
    for part in ("minutes", "seconds", "hemisphere"):
        candidates = [named[part]] if part in named else []
        if apart and last + 1 < len(names) and re.fullmatch(_PARTS[part], names[last + 1]):
            candidates.append(last + 1)
        if part == "hemisphere":
            candidates += [column for column, name in enumerate(names) if name in _SIDE_HEADINGS]
        for column in (column for column in candidates if column not in taken):
            if part == "hemisphere":
                fits = _are_sides(sheet, column, axis, columns[axis])
            else:
                fits = _are_sixtieths(sheet, column, last) and (part == "minutes" or bool(found))
            if fits:
                found[f"{axis} {part}"] = last = column
                break
    return found


def _are_sixtieths(sheet: Sheet, column: int, of_column: int) -> bool:
    """Return whether a column runs from 0 to 60, and the one that it refines has whole numbers."""
    try:
        numbers, whole = sheet.numbers(column, small=True), values.degrees(sheet, of_column)
    except InputError:
        return False
    return not ((numbers < 0) | (numbers > 60) | ((numbers > 0) & (whole % 1 > 0))).any()


def _are_sides(sheet: Sheet, column: int, axis: str, angles: int) -> bool:
    """Return whether a column names the hemispheres of an axis, and agrees with any sign.

    It may be empty only where the angle is empty or negative.
    """
    words = {word.casefold() for word in distinct(sheet.columns[column])[0]} - MISSING
    if not words or not words <= _SIDES[axis]:
        return False
    degrees = values.degrees(sheet, angles)
    named = np.isin(np.strings.lower(sheet.columns[column]), list(words))
    positive = named & ~is_south_or_west(sheet, column)
    return not (degrees[positive] < 0).any() and not (degrees[~named] > 0).any()


def _units_column(sheet: Sheet, columns: dict[str, int]) -> int | None:
    """Return the column that gives a length unit to each bare x, y and z."""
    header = sheet.header or ()
    for column, heading in enumerate(header):
        if column in columns.values() or not _UNITS.fullmatch(split_heading(heading)[0]):
            continue
        if any(name_and_unit(header[columns[axis]])[1] for axis in "xy"):
            return None
        cells = (text for axis in "xyz" if axis in columns for text in sheet.sample(columns[axis]))
        if any(text[-1].isalpha() for text in cells):
            return None
        placed = sheet.columns[columns["x"]] != ""
        if placed.any() and not np.isnan(unit_sizes(sheet, column)[placed]).any():
            return column
    return None

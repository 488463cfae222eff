"""Walls in a table: a row for each segment, or for each shape in well-known text (WKT).

The column `WKT` is as GDAL's CSV driver writes it (doc/source/drivers/vector/csv.rst).
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from meshlife.formats.base import limits
from meshlife.formats.base.options import Spelling
from meshlife.formats.base.source import Source
from meshlife.formats.sheets import values
from meshlife.formats.sheets.headings import DEGREES
from meshlife.formats.sheets.sheet import Sheet
from meshlife.formats.sheets.split import read_sheets
from meshlife.formats.surroundings import walls_keys as keys
from meshlife.formats.surroundings.walls_keys import Drawn, Line
from meshlife.model.arrays import Floats
from meshlife.model.errors import InputError, quoted
from meshlife.model.notes import Note, listed, noted
from meshlife.model.unused import unused_notes
from meshlife.model.walls import MOST_SEGMENTS

_FLAT_AXES = (("x", "y"), ("easting", "northing"))
_ANGLES = (("lon", "lat"), ("lng", "lat"), ("long", "lat"), ("longitude", "latitude"))
_ENDS = (("1", "2"), ("0", "1"), ("start", "end"), ("from", "to"), ("a", "b"))
#: Each way to name the four coordinates of a segment, and whether it says that they are degrees.
_SEGMENTS = {
    tuple(form.format(axis=axis, end=end) for end in ends for axis in axes): axes in _ANGLES
    for axes in (*_FLAT_AXES, *_ANGLES)
    for ends in _ENDS
    for form in ("{axis}{end}", "{end}{axis}")
}
_WKT = ("wkt", "geometry", "wktgeom", "geom", "thegeom")
_HEADINGS = {*itertools.chain(*_SEGMENTS, *keys.SPELLINGS.values()), *_WKT}


def read(source: Source, notes: list[Note], *, geographic: bool) -> Iterator[Drawn]:
    """Yield the rows of every sheet of walls. What was assumed or not used is added to `notes`."""
    if source.is_text:
        limits.check_size(source.data.count(b"\n"), 2 * MOST_SEGMENTS, "lines of walls")
    sheets = _sheets(source)
    used = [sheet for sheet in sheets if _shape_columns(sheet)]
    if not used:
        raise InputError(
            "it has no columns that say where the walls are",
            "Head them x1, y1, x2, y2, or lon1, lat1, lon2, lat2, or WKT. Or give GeoJSON.",
        )
    limits.check_size(sum(map(len, used)), MOST_SEGMENTS, "walls")
    skipped = [sheet.name or "" for sheet in sheets if sheet not in used]
    said = "{sheet} without columns of walls {was|were} skipped: {}."
    notes += noted("warning", len(skipped), said, listed(skipped, quote=True))
    if sum("floor" not in keys.headings_of(sheet.header or ()) for sheet in used) > 1:
        notes.append(Note("warning", "A sheet is no floor: give its walls a column 'floor'."))
    for sheet in used:
        try:
            yield from _rows(sheet, notes, geographic=geographic)
        except InputError as error:
            if "--decimal" in error.remedy:  # that flag is for the network's own tables
                error.remedy = "Write it with a decimal point, and no thousands separator."
            raise


def has_segments(source: Source) -> bool:
    """Return whether a table is headed as one of segments, whatever its rows may hold."""
    return any(len(_shape_columns(sheet)) > 1 for sheet in _sheets(source.start()))


def _sheets(source: Source) -> list[Sheet]:
    return read_sheets(source, lambda text: keys.name_and_unit(text)[0] in _HEADINGS, Spelling())


def _names(sheet: Sheet) -> list[str]:
    return [keys.name_and_unit(heading)[0] for heading in sheet.header or ()]


def _shape_columns(sheet: Sheet) -> list[int]:
    """Return the four columns of a segment, or the one of WKT, or none."""
    names = _names(sheet)
    for wanted in (*([name] for name in _WKT), *_SEGMENTS):
        if set(wanted) <= set(names):
            return [names.index(name) for name in wanted]
    return []


def _rows(sheet: Sheet, notes: list[Note], *, geographic: bool) -> Iterator[Drawn]:
    header, shape = sheet.header or (), _shape_columns(sheet)
    columns = {key: header.index(heading) for key, heading in keys.headings_of(header).items()}
    cells = {
        key: _cells(sheet, column, keys.parser(key, header[column]), key in {"name", "material"})
        for key, column in columns.items()
    }
    if len(shape) == 1:
        lines = _cells(sheet, shape[0], _wkt_lines, verbatim=True)
    else:
        lines = _segments(sheet, shape, geographic=geographic)
    used = {*shape, *columns.values()}
    others = [c for c in range(len(header)) if c not in used and sheet.sample(c)]
    notes += [*sheet.notes, *unused_notes((header[c] or str(c + 1) for c in others), "column")]
    if sheet.point_notes(shape):
        notes.append(Note("warning", "Points were read as decimal marks, not as thousands."))
    lead = f"sheet {quoted(sheet.name)}, row" if sheet.name else "line"
    for row, line in enumerate(sheet.lines):
        stated = {key: column[row] for key, column in cells.items()}
        yield Drawn(f"{lead} {line}", lines[row] or [], stated)


def _cells(sheet: Sheet, column: int, parse: Any, verbatim: bool) -> list[Any]:
    parsed, which = sheet.parsed(column, parse, verbatim=verbatim)
    return [parsed[index] for index in which]


def _segments(sheet: Sheet, columns: list[int], *, geographic: bool) -> list[list[Line]]:
    named = [keys.name_and_unit((sheet.header or ())[column]) for column in columns]
    in_degrees = _SEGMENTS[tuple(name for name, _ in named)]
    units = [unit for _, unit in named]
    stated = [unit for unit in units if unit]
    in_degrees |= any(unit.lower() in DEGREES for unit in stated)
    if (in_degrees or stated) and in_degrees != geographic:
        kinds = ("degrees", "metres") if in_degrees else ("a unit of length", "degrees")
        cause = "the walls are in {}, and the nodes in {}".format(*kinds)
        raise sheet.error(None, columns[0], cause, "Give both in metres, or both in degrees.")
    if stated and not all(units):
        cause = f"it has no unit, though another coordinate is in {quoted(stated[0])}"
        raise sheet.error(
            None, columns[units.index("")], cause, "Put the unit in all four headings."
        )
    axes: list[Floats] = [
        values.degrees(sheet, column) if geographic else values.metres(sheet, column, unit)
        for column, unit in zip(columns, units, strict=True)
    ]
    corners = np.column_stack(axes)
    lacking = np.isnan(corners)
    lacking[lacking.all(axis=1)] = False  # such a row is left out, with a note
    if lacking.any():
        row, axis = np.argwhere(lacking)[0]
        raise sheet.error(row, columns[axis], "a coordinate is missing", "Give both ends.")
    return [[] if np.isnan(row[0]) else [row.reshape(2, 2).tolist()] for row in corners]


def _wkt_lines(text: str) -> list[Line]:
    import shapely

    limits.check_depth(text.upper().count("COLLECTION"))
    try:
        with np.errstate(all="ignore"):
            geometry = shapely.geometry.mapping(shapely.from_wkt(text))
    except (shapely.errors.ShapelyError, NotImplementedError):
        raise InputError(
            f"{quoted(text)} is not a line or a polygon in WKT",
            "Write LINESTRING (0 0, 5 0), or a POLYGON that ends where it starts. Curves must "
            "be cut into segments.",
        ) from None
    return list(keys.lines_of(geometry))

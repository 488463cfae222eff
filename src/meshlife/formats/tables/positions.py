"""The positions in a table of nodes: metres or degrees, in two columns or in one."""

from __future__ import annotations

import re

import numpy as np

from meshlife.formats.sheets import values
from meshlife.formats.sheets.headings import DEGREES
from meshlife.formats.sheets.sheet import NUMERIC, split_heading
from meshlife.formats.tables import place_columns
from meshlife.formats.tables.column_map import ColumnMap
from meshlife.model.arrays import Floats
from meshlife.model.notes import Note, listed, noted
from meshlife.model.units import unit_size

_LENGTHS = ("x", "y", "z", "range", "sensing_range")
_IMPERIAL = {unit_size("ft", "length"), unit_size("mi", "length")}


def read_positions(column_map: ColumnMap, notes: list[Note]) -> tuple[Floats | None, bool]:
    """Return the positions, if any, and whether they are degrees. Doubts go into `notes`."""
    sheet, columns = column_map.sheet, column_map.columns
    pair = next(
        (p for p in (("x", "y"), ("longitude", "latitude")) if set(p) <= set(columns)), None
    )
    if pair is None and "location" not in columns:
        for key in columns.keys() & {"x", "y", "latitude", "longitude"}:
            other = {"x": "y", "y": "x", "latitude": "longitude"}.get(key, "latitude")
            cause = f"the table has {key} but no {other}"
            raise sheet.error(None, None, cause, f"Name its column: --column {other}=HEADING.")
        if "z" in columns and (sheet.columns[columns["z"]] != "").any():
            said = f"The column {sheet.label(columns['z'])} was not used, as there is no position."
            notes.append(Note("detail", said, 1))
        return None, False
    positions = np.zeros((len(sheet), 3))
    if pair is None:
        positions[:, :2], geographic = _from_one_column(column_map, notes)
    else:
        geographic = pair != ("x", "y") or column_map.unit("x").lower() in DEGREES
        for axis, key in enumerate(pair):
            read = _degrees if geographic else _metres
            positions[:, axis] = read(column_map, key)
    notes += _unit_notes(column_map)
    if "z" in columns and (sheet.columns[columns["z"]] != "").any():
        positions[:, 2] = _metres(column_map, "z")
        level = np.isnan(positions[:, 2]) & ~np.isnan(positions[:, 0])
        notes += noted("warning", level.sum(), "{node} without a height {was|were} put at 0 m.")
    half = np.isnan(positions[:, :2]).sum(axis=1) == 1
    said = "{node} with only one coordinate {has|have} no position (first: line {})."
    notes += noted("warning", half.sum(), said, *sheet.lines[half][:1])
    if geographic:
        _check_degrees(column_map, positions, notes)
    elif pair:
        _check_metres(column_map, positions, notes)
    return positions, geographic


def _degrees(column_map: ColumnMap, key: str) -> Floats:
    """Return an angle, with the minutes, seconds and hemisphere from columns of their own."""
    sheet, columns = column_map.sheet, column_map.columns
    angles = values.degrees(sheet, columns[key])
    for part, per_degree in (("minutes", 60), ("seconds", 3600)):
        if (column := columns.get(f"{key} {part}")) is not None:
            more = np.nan_to_num(sheet.numbers(column, small=True)) / per_degree
            angles = angles + np.copysign(more, angles)  # -0 degrees keep their sign
    if (column := columns.get(f"{key} hemisphere")) is not None:
        angles = np.where(place_columns.is_south_or_west(sheet, column), -np.abs(angles), angles)
    return angles


def _metres(column_map: ColumnMap, key: str) -> Floats:
    """Return a coordinate. Its unit is that of its cell, its heading, or the column of units."""
    sheet, column, unit = column_map.sheet, column_map.columns[key], column_map.unit(key)
    lengths = values.metres(sheet, column, unit)
    if unit or "units" not in column_map.columns:
        return lengths
    return lengths * place_columns.unit_sizes(sheet, column_map.columns["units"])


def _unit_notes(column_map: ColumnMap) -> list[Note]:
    """Say what a column of units served, and warn of bare lengths beside other units."""
    sheet, columns, notes = column_map.sheet, column_map.columns, []
    stated: dict[str, str] = {}
    bare = []
    for key in _LENGTHS:
        if key not in columns or not (cells := sheet.take(slice(200)).sample(columns[key])):
            continue
        if unit := column_map.unit(key):
            stated[key] = unit
        elif "units" in columns and key in {"x", "y", "z"}:
            stated[key] = sheet.sample(columns["units"])[0]
        elif any(NUMERIC.fullmatch(text) and text != "0" for text in cells):
            bare.append(key)
        elif in_cell := re.search(r"[a-zA-Z]+$", max(cells, key=len)):
            stated[key] = in_cell[0]
    if "units" in columns:
        # Apart from the coordinates, they may be the units of what the instruments measure.
        beside = any(abs(columns["units"] - columns[k]) == 1 for k in "xyz" if k in columns)
        said = (
            f"The positions were read in the units under {sheet.label(columns['units'])}. "
            "If those are not theirs, put the unit in the headings, as in 'x (m)'."
        )
        notes.append(Note("assumption" if beside else "warning", said))
    for key, unit in stated.items():
        size = unit_size(unit, "length")
        if size in _IMPERIAL:
            doubted = bare
        elif size not in {None, 1.0} and key in {"x", "y"}:
            doubted = [other for other in bare if other != "z"]  # metres are usual beside km
        else:
            continue
        if doubted:
            said = (
                "{column} without a unit {was|were} read as metres, though {} is in {}: {}. "
                "Put the unit in the heading, in brackets."
            )
            labels = listed([sheet.label(columns[other]) for other in doubted])
            return notes + noted(
                "warning", len(doubted), said, sheet.label(columns[key]), unit, labels
            )
    return notes


def _from_one_column(column_map: ColumnMap, notes: list[Note]) -> tuple[Floats, bool]:
    """Return x and y, or longitude and latitude, and whether they are the latter."""
    sheet, column = column_map.sheet, column_map.columns["location"]
    pairs, which = sheet.parsed(column, values.coordinate_pair, verbatim=True)
    points = np.array([pair or (np.nan, np.nan) for pair in pairs])
    matches = map(values.PAIR.fullmatch, sheet.sample(column))
    if any(match and float(match[4] or 0) for match in matches):
        said = f"The heights in the column {sheet.label(column)} were not used. Give them as 'z'."
        notes.append(Note("warning", said))
    first = "".join(sheet.sample(column)[:1]).lower()
    if first.startswith("point"):
        return points[which], True
    if values.LONGITUDE_FIRST.search(column_map.unit("location").casefold()):
        said = f"The column {sheet.label(column)} was read as longitude, latitude."
        notes.append(Note("assumption", said))
        return points[which, ::-1], True
    heading = split_heading(sheet.header[column])[0] if sheet.header else ""
    rough = not (np.abs(np.round(points, 3) - points) > 0).any()  # degrees need more decimals
    in_metres = rough and heading in {"position", "pos"}
    order = "x, y in metres" if in_metres else "latitude, longitude"
    said = f"The column {sheet.label(column)} was read as {order}."
    if doubtful := not in_metres and (rough or first.startswith("[")):
        said += " If it is not, split it into the columns x and y, or latitude and longitude."
    notes.append(Note("warning" if doubtful else "assumption", said))
    return points[which, :: -1 if in_metres else 1], not in_metres


def _check_degrees(column_map: ColumnMap, positions: Floats, notes: list[Note]) -> None:
    if (wrong := (np.abs(positions[:, :2]) > (360, 90)).any(axis=1)).any():
        longitude, latitude = positions[wrong][0, :2]
        raise column_map.sheet.error(
            int(wrong.argmax()),
            None,
            f"latitude {latitude:g} and longitude {longitude:g} are not on Earth",
            "If they are swapped, or are metres, say so: --column latitude=HEADING, or x=HEADING.",
        )
    nowhere = (positions[:, :2] == 0).all(axis=1)
    others = np.abs(positions[~nowhere, :2]).max(axis=1, initial=0)
    if not (others < 1).any():  # unless the site really is there
        positions[nowhere] = np.nan
        said = "{node} at latitude 0 and longitude 0 {was|were} taken to have no position."
        notes += noted("warning", nowhere.sum(), said)


def _check_metres(column_map: ColumnMap, positions: Floats, notes: list[Note]) -> None:
    """Catch degrees under the headings x and y, as map programs export them."""
    if (
        column_map.unit("x")
        or "x" in column_map.chosen
        or "units" in column_map.columns
        or (np.abs(positions[:1000, :2]) > 180).any()
    ):
        return
    if len(placed := positions[~np.isnan(positions[:, :2]).any(axis=1), :2]) < 2:
        return
    span, offset = np.ptp(placed, axis=0).max(), np.abs(placed).min(axis=0).max()
    x, y = (column_map.columns[key] + 1 for key in "xy")
    remedy = (
        f"For degrees give --column longitude={x} --column latitude={y} (or the other way round), "
        f"and for metres --column x={x}."
    )
    where = f"{placed[0, 0]:g}, {placed[0, 1]:g}"
    cause = f"the positions span only {span:.3g} around {where}, and look like degrees"
    if 0 < span < 1 < offset:
        raise column_map.sheet.error(None, None, cause, remedy)
    if 0 < 3 * span < offset and (np.round(placed, 3) != placed).any():
        notes.append(Note("warning", f"Read as metres, though {cause}. {remedy}", len(placed)))

"""The ages, install dates, battery levels and faults in a table of nodes, and its labels."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from functools import partial
from statistics import median_low
from typing import Any

import numpy as np

from meshlife.formats.sheets import values
from meshlife.formats.sheets.dates import date_order, day_of, looks_like_date
from meshlife.formats.sheets.headings import LABEL_KEYS
from meshlife.formats.sheets.sheet import NUMERIC, Sheet
from meshlife.formats.tables.column_map import ColumnMap
from meshlife.formats.tables.link_rows import is_state_heading, state_of
from meshlife.formats.tables.state_columns import CELL_CHANGED, OF_TODAY, name_and_measure
from meshlife.model import state_keys, units
from meshlife.model.arrays import Array, Floats
from meshlife.model.columns import is_set
from meshlife.model.errors import InputError, quoted
from meshlife.model.keys import NODE_KEYS
from meshlife.model.notes import Note, listed, noted

_NO_CELL = {"mains", "powered", "line", "wired", "external", "ac", "dc", "battery"}
_GONE = {"removed", "deleted", "decommissioned", "retired"}
_VOLTS = re.compile(r"(?i)[\d.,]+ ?m?V")
_MOST_VOLTS = 15


def labels(column_map: ColumnMap, notes: list[Note]) -> dict[str, Array]:
    """Return the classes and the areas. A column that cannot be one is warned of."""
    sheet, found = column_map.sheet, {}
    for key in LABEL_KEYS:
        if (column := column_map.columns.get(key)) is None:
            continue
        try:
            found[key] = _parsed(sheet, column, state_keys.parse_label, verbatim=True)
        except InputError as error:
            if key in column_map.chosen:
                raise
            said = f"The column {sheet.label(column)} was not used: {error.cause}."
            notes.append(Note("warning", said, 1))
    return found


def state(column_map: ColumnMap, today: date | None, notes: list[Note]) -> dict[str, Array]:
    """Return the values of the keys of today's state, or without that day a warning."""
    sheet = column_map.sheet
    columns = {key: column for key, column in column_map.columns.items() if key in OF_TODAY}
    if today is None:
        if chosen := sorted(column_map.chosen & columns.keys()):
            raise state_keys.needs_a_day(chosen[0])
        names = [_label(sheet, key, column) for key, column in columns.items()]
        notes += state_keys.undated_notes(names, "column", "--today")
        return {}
    dated = [columns[key] for key in ("installed", "charge", CELL_CHANGED) if key in columns]
    cells = _Cells(sheet, today, date_order(sheet, dated)[0], notes)
    found: dict[str, Array] = {}
    for key, column in columns.items():
        with _way_out(key, columns):
            found[key] = cells.of(key, column, chosen=key in column_map.chosen)
    if (changed := found.pop(CELL_CHANGED, None)) is not None:
        levels = found.get("charge", changed)
        found["charge"] = np.where(is_set(levels), levels, changed)
    return {key: column for key, column in found.items() if is_set(column).any()}


def _label(sheet: Sheet, key: str, column: int) -> str:
    """Return a column's quoted heading and, for a status, how many nodes it marks as down."""
    if key == "down" and sheet.header:
        works = partial(state_of, heading=sheet.header[column])
        if count := _parsed(sheet, column, works, verbatim=True).tolist().count(False):
            return f"{sheet.label(column)} ({count:,} out of order)"
    return sheet.label(column)


@contextmanager
def _way_out(key: str, columns: dict[str, int]) -> Iterator[None]:
    """Add to an error the flag that leaves its column out."""
    other = {"charge": CELL_CHANGED, CELL_CHANGED: "charge"}.get(key)
    flag = f"{'charge' if other else key}={columns[other] + 1 if other in columns else ''}"
    try:
        yield
    except InputError as error:
        error.remedy += f" To ignore the column, give --column {flag}."
        raise


def _parsed(sheet: Sheet, column: int, parse: Callable[[str], Any], **how: bool) -> Array:
    found, which = sheet.parsed(column, parse, **how)
    return np.array(found, object)[which]


class _Cells:
    """The reading of one sheet's columns, on one day and with one order of day and month."""

    def __init__(self, sheet: Sheet, today: date, order: str | None, notes: list[Note]) -> None:
        self.sheet, self.today, self.order, self.notes = sheet, today, order, notes

    def of(self, key: str, column: int, *, chosen: bool) -> Array:
        if key == "age":
            return self._ages(column)
        if key == "down":
            return self._faults(column, chosen=chosen)
        if key == "charge":
            return self._charges(column, chosen=chosen)
        return _parsed(self.sheet, column, self._day, verbatim=True)

    def _heading(self, column: int) -> str:
        return self.sheet.header[column] if self.sheet.header else ""

    def _day(self, text: str) -> date | None:
        if text.casefold() in _NO_CELL:
            return None
        day = state_keys.parse_date(day_of(text, self.order))
        if day > self.today:
            raise InputError(
                f"{day} is after today, {self.today}",
                "Correct the date or --today. For a node that is only planned, empty the cell.",
            )
        return day

    def _ages(self, column: int) -> Floats:
        unit = name_and_measure(self._heading(column))[1]
        try:
            return values.key_values(self.sheet, column, NODE_KEYS["age"], unit.casefold())
        except InputError as error:
            if "no unit" in error.cause:
                error.remedy = "Give it in each cell, or in the heading: 'Age (years)'."
            raise

    def _charges(self, column: int, *, chosen: bool) -> Array:
        """Return levels, and the dates that stand among them."""
        sheet = self.sheet
        suffix = self._bare_unit(column)
        if suffix is None:
            cause = "its cells look like voltages, which do not tell the charge"
            remedy = "If they are per cent, put % in the heading."
            if chosen:
                raise sheet.error(None, column, cause, remedy)
            said = f"The column {sheet.label(column)} was not used: {cause}. {remedy}"
            self.notes.append(Note("warning", said, 1))
            return np.full(len(sheet), None, object)

        def level(text: str) -> float | str | None:
            if text.casefold() == state_keys.NEW_CELL:
                return state_keys.NEW_CELL
            if text.casefold() in _NO_CELL:
                return None
            written = text + suffix if _is_bare(text) else text
            try:
                return units.parse_probability(written)
            except InputError:
                remedy = "Give 0 to 100%, as in '87%', or the day of the cell's last change."
                if _is_bare(written):
                    remedy = f"Among shares, that is {_size(text):.0%}. {remedy}"
                raise InputError(f"{quoted(written)} is not a charge", remedy) from None

        levels = _parsed(_only(sheet, column, dates=False), column, level, small=True)
        days = _parsed(_only(sheet, column, dates=True), column, self._day, verbatim=True)
        return np.where(is_set(levels), levels, days)

    def _bare_unit(self, column: int) -> str | None:
        """Return "%" if bare numbers are per cent, "" if they are shares, and None for volts."""
        sheet = self.sheet
        cells = [text for text in sheet.sample(column) if text[0].isdigit()]
        if cells and all(map(_VOLTS.fullmatch, cells)):
            return None
        bare = [_size(text) for text in cells if _is_bare(text) and not looks_like_date(text)]
        if not any(bare):
            return ""
        are_shares = median_low(size for size in bare if size) <= 1
        if sheet.name and are_shares:  # a workbook holds 0.41 where it shows 41%
            return ""
        if name_and_measure(self._heading(column))[1] != "%" and max(bare) <= _MOST_VOLTS:
            return "" if are_shares else None
        said = "The column {} has {number} up to 1, read as per cent. If 0.5 means 50%, write that."
        small = sum(0 < size <= 1 for size in bare) if max(bare) <= 1 or sheet.name else 0
        self.notes += noted("warning", small, said, sheet.label(column))
        return "%"

    def _faults(self, column: int, *, chosen: bool) -> Floats:
        """Return 1 for each node that is out of order. A status may say other things as well."""
        sheet, heading = self.sheet, self._heading(column)
        is_strict = chosen or heading.casefold() == "down"
        heading = heading if is_state_heading(heading) else "down"

        def works(text: str) -> bool | None:
            if (found := state_of(text, heading)) is None and is_strict:
                raise InputError(f"{quoted(text)} is neither up nor down", "Write ok or failed.")
            return found

        states = _parsed(sheet, column, works, verbatim=True)
        words = _parsed(sheet, column, str, verbatim=True)
        said = "{node} {is|are} taken to work, though the column {} says neither up nor down: {}."
        self._warn(said, column, words[is_set(words) & ~is_set(states)].tolist())
        said = (
            "{node} {is|are} taken as down until a visit replaces {it|them}, though the column {} "
            "says {}. Delete the rows of those that are gone for good."
        )
        self._warn(said, column, [w for w in words.tolist() if w and w.casefold() in _GONE])
        return 1 - states.astype(float)

    def _warn(self, said: str, column: int, words: list[str]) -> None:
        names = listed(list(dict.fromkeys(words)), 3, quote=True)
        self.notes += noted("warning", len(words), said, self.sheet.label(column), names)


def _only(sheet: Sheet, column: int, *, dates: bool) -> Sheet:
    """Return the sheet with only the dates of a column, or only its other cells."""
    cells = sheet.columns[column]
    kept = np.array([looks_like_date(text) == dates for text in cells.tolist()], bool)
    columns = list(sheet.columns)
    columns[column] = np.where(kept, cells, "")
    return replace(sheet, columns=tuple(columns))


def _is_bare(text: str) -> bool:
    return bool(NUMERIC.fullmatch(text)) and not text.endswith("%")


def _size(text: str) -> float:
    """Return a bare number with either decimal mark, or 0 if it is malformed."""
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return 0.0

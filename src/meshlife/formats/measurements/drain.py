"""Measurements of drain: charges, running counters, mean currents and battery levels."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from meshlife.formats.measurements.drain_columns import Column, columns_of, key_of
from meshlife.formats.sheets.dates import unix_times
from meshlife.formats.sheets.factorize import distinct
from meshlife.formats.sheets.sheet import NUMERIC, Sheet, split_heading
from meshlife.model.arrays import Floats, Ints
from meshlife.model.errors import LimitError, quoted
from meshlife.model.notes import Note, noted
from meshlife.model.units import parse_number, parse_quantity, unit_size
from meshlife.model.unused import unused_notes, words_of

Form = Literal["charge", "current", "counter", "battery"]

FORMS: tuple[Form, ...] = ("charge", "current", "counter", "battery")  # the best first
KEYS = ("node", "time", "seconds", *FORMS)
MOST_ROWS = 2_000_000

_EXAMPLES = {"charge": "charge_mC", "current": "current_uA", "time": "time_h"}
#: Words in the headings of what a mote logs beside its charge, and that the charge includes.
_LOGGED = {"frames", "failures", "packets", "reports", "temp", "temperature", "humidity"}
_MOST_DAY_NUMBER, _LEAST_UNIX_TIME = 20_000, 1e8
_MOST_VOLTS, _POWERED = 5.0, 101.0  # Meshtastic gives a level of 101 on external power
_RUNNING, _LEAST_STEPS = 0.9, 20  # a column that rises in this share of its steps is a counter


@dataclass(frozen=True, eq=False)
class Readings:
    """The rows of one table that have a node and a value."""

    form: Form
    ids: list[str]
    node: Ints  # the place in `ids`
    time: Floats  # seconds; NaN if not given, as are the next and the last
    seconds: Floats  # that the row covers
    value: Floats  # coulombs, amperes, or a share of the battery
    packets: Floats  # of the node's own, in those seconds
    notes: list[Note]


def is_heading(text: str) -> bool:
    """Return whether this is the heading of a column that such a table may have."""
    return key_of(text) is not None


def sniff(sheet: Sheet, columns: Mapping[str, str]) -> bool:
    """Return whether a table holds this kind of measurement, given the columns that were named."""
    found = columns_of(sheet, columns)
    if not found.keys().isdisjoint(FORMS):
        return True
    # A voltage gives no current, but its dated readings show who reported when.
    return "voltage" in found and not found.keys() >= {"node", "time"}


def read(sheet: Sheet, named: Mapping[str, str]) -> Readings:
    """Return the readings of a table, from the best column that it has."""
    if len(sheet) > MOST_ROWS:
        cause = f"the table has over {MOST_ROWS:,} readings"
        raise LimitError(cause, "Keep one row for each node and day.", sheet.file)
    columns = columns_of(sheet, named)
    form = _form(sheet, columns, named)
    column = columns[form]
    ids, node = distinct(sheet.texts(columns["node"].place))
    time = seconds = packets = np.full(len(sheet), np.nan)
    if form == "battery":
        value = _levels(sheet, column)
    else:
        value = _quantities(sheet, column, "current" if form == "current" else "charge")
    used = ["node", "time", form]
    needs_time = form in {"counter", "battery"}
    if "time" in columns:
        time = _times(sheet, columns["time"], in_order_only=not needs_time)
    if "seconds" in columns and not needs_time:
        used += ["seconds", "packets"]
        seconds = _durations(sheet, columns["seconds"])
        if "packets" in columns:
            packets = sheet.numbers(columns["packets"].place)
    if form == "charge":
        _check_not_running(sheet, column, node, time, value, seconds)
    whole = ~np.isnan(value) & (sheet.columns[columns["node"].place] != "")
    if needs_time:
        whole &= ~np.isnan(time)
    elif form == "charge":
        whole &= ~np.isnan(seconds)
    said = "Left out {row} of drain with an empty cell (first: line {})."
    notes = [
        *noted("assumption", (~whole).sum(), said, *sheet.lines[~whole][:1]),
        *sheet.point_notes([column.place]),
        *_unused(sheet, {columns[key].place for key in used if key in columns}),
    ]
    return Readings(
        form, ids, node[whole], time[whole], seconds[whole], value[whole], packets[whole], notes
    )


def _form(sheet: Sheet, columns: Mapping[str, Column], named: Mapping[str, str]) -> Form:
    """Return the best measurement that has the other columns it needs, or say what is missing."""
    present = [form for form in FORMS if form in columns]
    chosen = [form for form in present if form in named and sheet.find(named[form]) is not None]
    present = chosen or present
    if not present:
        raise _voltage_error(sheet, columns["voltage"])
    if "node" not in columns:
        remedy = "Head it 'node', or name it with --measured-column node=HEADING."
        raise sheet.error(None, None, "no column says which node was measured", remedy)
    needs = {"charge": "seconds", "current": "node", "counter": "time", "battery": "time"}
    for form in present:
        if needs[form] in columns:
            return form
    index = columns[present[0]].place
    if present[0] == "charge":
        raise sheet.error(
            None,
            index,
            "nothing says how long it took to use each charge",
            "Add a column 'seconds'. If this is a running counter with dates, give "
            "--measured-column counter=HEADING.",
        )
    remedy = "Add a column 'day' or 'time', or name it with --measured-column time=HEADING."
    raise sheet.error(None, index, "these readings have no dates", remedy)


def _voltage_error(sheet: Sheet, column: Column) -> Exception:
    return sheet.error(
        None,
        column.place,
        "a voltage cannot give a current: most cells hold theirs until they are nearly flat, and "
        "it moves more with temperature than with charge",
        "Give a charge counter, a mean current, or the level in per cent. To learn only who "
        "reported when, remove this column.",
    )


def _quantities(sheet: Sheet, column: Column, dimension: str) -> Floats:
    """Return a column in SI units. The heading's unit serves the cells that have none."""
    size = unit_size(column.unit, dimension)
    remedy = f"Put the unit in the heading, as in {_EXAMPLES[dimension]}, or in each cell."
    if column.unit and size is None:
        cause = f"{quoted(column.unit)} is no unit of {dimension}"
        raise sheet.error(None, column.place, cause, remedy)
    if size is None and any(NUMERIC.fullmatch(c) and c != "0" for c in sheet.sample(column.place)):
        raise sheet.error(None, column.place, f"the {dimension} has no unit", remedy)
    if size is not None and (numbers := sheet.plain_numbers(column.place)) is not None:
        return numbers * size

    def parse(text: str) -> float:
        spelled = f"{text} {column.unit}" if NUMERIC.fullmatch(text) else text
        return parse_quantity(spelled, dimension, signed=True)

    values, which = sheet.parsed(column.place, parse)
    return np.array(values, float)[which]


def _name(sheet: Sheet, column: Column) -> str:
    return split_heading(sheet.header[column.place])[0] if sheet.header else ""


def _durations(sheet: Sheet, column: Column) -> Floats:
    in_seconds = _name(sheet, column) in {"seconds", "secs"}
    return _quantities(
        sheet, column._replace(unit=column.unit or ("s" if in_seconds else "")), "time"
    )


def _times(sheet: Sheet, column: Column, *, in_order_only: bool) -> Floats:
    """Return dates, or times since any start: day 1, 2, 3."""
    cells = sheet.sample(column.place)
    if not cells or not all(NUMERIC.fullmatch(c) and c.count(".") < 2 for c in cells):
        return unix_times(sheet, column.place)
    numbers = sheet.numbers(column.place)
    latest = np.nanmax(numbers)
    size = unit_size(column.unit or _name(sheet, column), "time")
    if latest > _LEAST_UNIX_TIME or (latest > _MOST_DAY_NUMBER and not column.unit):
        return unix_times(sheet, column.place)
    if size is None and not in_order_only:
        remedy = "Write dates, or put the unit in the heading, as in time_h."
        raise sheet.error(None, column.place, "the times have no unit", remedy)
    return numbers * (size or 1.0)


def _levels(sheet: Sheet, column: Column) -> Floats:
    """Return shares of a battery, from per cent or, if none is above 1, from fractions."""
    cells = sheet.sample(column.place)
    if any(text.endswith("V") for text in cells):
        raise _voltage_error(sheet, column)
    if column.unit not in {"", "%"}:
        cause = f"a battery level in {quoted(column.unit)} cannot be used"
        raise sheet.error(None, column.place, cause, "Give it in per cent, as battery_pct.")
    values, which = sheet.parsed(column.place, lambda text: parse_number(text.rstrip("% ")))
    levels = np.array(values, float)[which]
    highest = np.fmax.reduce(levels, initial=0.0)
    if not column.unit and not any("%" in text for text in cells):
        if highest <= 1:
            return levels
        if highest <= _MOST_VOLTS:
            raise _voltage_error(sheet, column)
    if (above := levels > _POWERED).mean() > 0.1:
        row = int(above.argmax())
        remedy = "Give levels in per cent, from 0 to 100. A voltage cannot give a current."
        raise sheet.error(row, column.place, f"{levels[row]:g} is not a battery level", remedy)
    return levels / 100


def _check_not_running(
    sheet: Sheet, column: Column, node: Ints, time: Floats, charge: Floats, seconds: Floats
) -> None:
    """Refuse charges that keep rising while their intervals do not."""
    order = np.lexsort([time, node])
    steps, longer = np.diff(charge[order]), np.diff(seconds[order]) > 0
    counted = (np.diff(node[order]) == 0) & ~np.isnan(steps)
    if counted.sum() < _LEAST_STEPS or longer[counted].mean() > _RUNNING:
        return
    if (steps[counted] > 0).mean() > _RUNNING:
        raise sheet.error(
            None,
            column.place,
            "the charge keeps rising, as a running counter does",
            "If it is one, give --measured-column counter=HEADING. If not, give each row's mean "
            "current instead, as current_uA.",
        )


def _unused(sheet: Sheet, used: set[int]) -> list[Note]:
    """Other measures of the same drain are harmless, and so is what caused it."""
    names = [name for index, name in enumerate(sheet.header or ()) if name and index not in used]
    harmless = [name for name in names if key_of(name) or not _LOGGED.isdisjoint(words_of(name))]
    return unused_notes(names, "column", harmless=harmless)

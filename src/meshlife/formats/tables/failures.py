"""Tables of how long units lasted in the field: ages or dates, with survivors and intervals."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from meshlife.formats.base.options import FLAGS, Spelling
from meshlife.formats.base.source import Source
from meshlife.formats.sheets import split
from meshlife.formats.sheets.dates import date_order, unix_times
from meshlife.formats.tables.failure_columns import FailureColumns, has_dates, is_heading
from meshlife.model.arrays import Bools, Floats
from meshlife.model.errors import InputError, located, quoted
from meshlife.model.lifetimes import Lifetimes
from meshlife.model.notes import Note, noted
from meshlife.model.units import DAY, format_duration, parse_quantity, parse_truth

SILENT_FOR_S = 7 * DAY
_FAILED = {"failed", "failure", "fail", "f", "dead", "died", "broken", "faulty", "defective"}
_WORKING = {
    *("working", "ok", "alive", "running", "active", "in service", "good"),
    *(
        "survived",
        "survivor",
        "censored",
        "suspended",
        "suspension",
        "s",
        "c",
        "removed",
        "retired",
    ),
}
_NO_DATE = {"working", "still working", "running", "still running", "ok", "alive", "in service"}
_EARLIEST_S = 3e8  # a bare number below this is a year or an age, not a Unix time


@dataclass(frozen=True)
class Dates:
    """What a table of dates may leave unsaid. Times are Unix seconds."""

    installed: float | None = None
    until: float | None = None
    silent_for: float | None = None


def read(
    source: Source, named: Mapping[str, str], dates: Dates, spelling: Spelling
) -> tuple[Lifetimes, list[Note]]:
    """Return the ages in a table, and notes on all that was assumed.

    `named` maps a key of `failure_columns.HEADINGS` to a heading, or to a column's number from 1.
    """
    with located(file=source.path):
        sheets = split.read_sheets(
            source, lambda text: is_heading(text) or text in named.values(), spelling
        )
        sheet = max(sheets, key=lambda sheet: sum(map(is_heading, sheet.header or ())))
        columns = FailureColumns.find(sheet, named)
        notes = [*source.notes, *sheet.notes]
        if len(sheets) > 1:
            notes.append(Note("warning", f"Only the sheet {quoted(sheet.name)} was read."))
        if columns.holds_ages:
            if dates != Dates():
                text = "The table holds ages, so --installed, --until and --silent-for do nothing."
                notes.append(Note("warning", text))
            low, high = _from_ages(columns, notes)
        else:
            low, high = _from_dates(columns, dates, notes)
        counts = _counts(columns, notes)
    return Lifetimes(low, high, counts), notes + columns.unused_notes()


def _refuse(columns: FailureColumns, wrong: Bools, key: str, cause: str, remedy: str) -> None:
    if wrong.any():
        raise columns.sheet.error(int(wrong.argmax()), columns.places.get(key), cause, remedy)


def _ages(columns: FailureColumns, key: str) -> Floats:
    unit = columns.unit(key)

    def seconds(text: str) -> float:
        if text.lower().lstrip("+") in {"inf", "infinity"} and key == "by":
            return np.nan
        if not unit and not text[-1].isalpha() and text.strip("0.") and text[-1].isdigit():
            raise InputError(
                f"{quoted(text)} has no unit", "Put one in the heading, as in 'days' or 'age (h)'."
            )
        return parse_quantity(text if text[-1].isalpha() else f"{text} {unit}", "time")

    values, which = columns.sheet.parsed(columns.places[key], seconds)
    return np.array([np.nan if value is None else value for value in values])[which]


def _from_ages(columns: FailureColumns, notes: list[Note]) -> tuple[Floats, Floats]:
    if "age" not in columns.places:
        low, high = _ages(columns, "after"), _ages(columns, "by")
        return _intervals(columns, low, high)
    ages = _ages(columns, "age")
    _refuse(columns, np.isnan(ages), "age", "the age is missing", "Give it, or remove the row.")
    failed = _failed(columns, notes)
    if failed is None and "failed_on" in columns.places:
        dates, which = columns.sheet.parsed(columns.places["failed_on"], str, verbatim=True)
        failed = np.array([date is not None for date in dates])[which]
    if failed is None:
        text = (
            "No column says which units failed, so every row counts as a failure. Units that still "
            "work must be listed too, with failed = 0, or the lives come out too short."
        )
        notes.append(Note("warning", text))
        return ages, ages
    return ages, np.where(failed, ages, np.inf)


def _intervals(columns: FailureColumns, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """A unit without an upper end still worked; one without a lower end failed at any time."""
    neither = np.isnan(low) & np.isnan(high)
    _refuse(columns, neither, "after", "both ends are missing", "Give one, or remove the row.")
    _refuse(columns, high < low, "by", "the interval ends before it starts", "Swap its ends.")
    working = ~flags if (flags := _failed(columns, [])) is not None else np.zeros(low.size, bool)
    low = np.where(working, np.fmax(low, high), np.nan_to_num(low))
    return low, np.where(working | np.isnan(high), np.inf, high)


def _failed(columns: FailureColumns, notes: list[Note]) -> Bools | None:
    """Return which rows are failures, if a column says so."""
    keys = [key for key in ("failed", "censored") if key in columns.places]
    keys = keys or ["status"] * ("status" in columns.places)
    marks = [_marks(columns, key, notes) for key in keys]
    if len(marks) == 2:
        remedy = "Give failures and survivors rows of their own, with their number under 'count'."
        _refuse(columns, marks[0] != marks[1], "censored", "it contradicts the failures", remedy)
    return marks[0] if marks else None


def _marks(columns: FailureColumns, key: str, notes: list[Note]) -> Bools:

    def has_failed(text: str) -> bool:
        if text.lower() in _FAILED | _WORKING:
            return text.lower() in _FAILED
        if key == "status":
            heading = columns.sheet.label(columns.places[key])
            raise InputError(
                f"{quoted(text)} does not say whether the unit failed",
                f"Write 'failed' or 'working'. If 1 means failed, give --column failed={heading}; "
                f"if it means working, --column censored={heading}.",
            )
        if text.isdecimal() and text.strip("0") not in {"", "1"}:
            raise InputError(
                f"{quoted(text)} is neither 1 nor 0",
                "For several units in one row, put their number in a column 'count'.",
            )
        return (text.lower() == "x" or parse_truth(text)) == (key == "failed")

    values, which = columns.sheet.parsed(columns.places[key], has_failed)
    blank = np.array([value is None for value in values])[which]
    unmarked = key == "censored"  # a column of marks: a blank means the opposite
    if key == "status" or unmarked in values:
        _refuse(columns, blank, key, "it does not say whether the unit failed", "Fill it in.")
    state = "failed" if unmarked else "still working"
    notes += noted("assumption", blank.sum(), "{unmarked row} {counts|count} as {}.", state)
    return np.array([unmarked if value is None else value for value in values])[which]


def _counts(columns: FailureColumns, notes: list[Note]) -> Floats:
    if "count" not in columns.places:
        return np.ones(len(columns.sheet))
    counts = columns.sheet.numbers(columns.places["count"])
    wrong = ~((counts >= 0) & (counts < 1e12) & (counts == np.floor(counts)))
    _refuse(columns, wrong, "count", "this is not a number of units", "Give a whole number.")
    label = columns.sheet.label(columns.places["count"])
    notes.append(Note("assumption", f"The column {label} says how many units each row stands for."))
    return counts


def _from_dates(columns: FailureColumns, dates: Dates, notes: list[Note]) -> tuple[Floats, Floats]:
    times = _times(columns, notes)
    for key, column in times.items():
        if not has_dates(columns.sheet, columns.places[key]):
            remedy = "Write it as 2024-01-31, or give ages in a column 'days'."
            _refuse(columns, column < _EARLIEST_S, key, "this number is not a date", remedy)
    blank = np.full(len(columns.sheet), np.nan)
    if "installed" not in times and dates.installed is None:
        first = np.fmin.reduce(np.concatenate(list(times.values())))
        raise InputError(
            "it has dates, but none on which the units were installed, so their ages are unknown",
            "Add --installed YYYY-MM-DD with the day on which they all started"
            + (f" ({_day(first)} or earlier)" if np.isfinite(first) else "")
            + ", or add a column 'installed'.",
        )
    start = _filled(times.get("installed", blank), dates.installed)
    _refuse(
        columns, np.isnan(start), "installed", "the date is missing", "Give it, or --installed."
    )
    until = _filled(times.get("until", blank), dates.until)
    if np.isnan(until).any():
        end = dates.until or max(np.fmax.reduce(column) for column in (start, *times.values()))
        assumed, until = np.isnan(until), _filled(until, end)
    else:
        assumed = np.zeros(until.size, bool)

    if "after" in times and "by" in times:
        key, lasted = (
            "after",
            np.where(np.isnan(times["by"]), _filled(times["after"], until), blank),
        )
        low, high = _intervals(
            columns, _filled(times["after"], lasted) - start, times["by"] - start
        )
        assumed &= np.isnan(times["after"])
    elif "failed_on" in times or "ended" in times:
        key = "failed_on" if "failed_on" in times else "ended"
        failed = _failed_by_date(columns, key, ~np.isnan(times[key]), notes)
        end_known = _filled(_filled(times[key], times.get("ended")), times.get("last_seen"))
        low = _filled(end_known, until) - start
        high = np.where(failed, low, np.inf)
        assumed &= np.isnan(end_known)
    else:
        key, seen = "last_seen", times["last_seen"]
        _refuse(columns, np.isnan(seen), key, "the date is missing", "Give it, or remove the row.")
        failed = _failed_by_silence(columns, until - seen, dates, notes)
        low, high = seen - start, np.where(failed, seen - start, np.inf)
        assumed[:] = False
    early = (low < 0) | (high < 0)
    _refuse(columns, early, key, "it ends before it was installed", "Check the dates and --until.")
    notes += _until_notes(until[assumed & np.isinf(high)])
    return low, high


def _filled(times: Floats, others: Floats | float | None) -> Floats:
    return times if others is None else np.where(np.isnan(times), others, times)


def _until_notes(ends: Floats) -> list[Note]:
    text = (
        "{survivor} {is|are} taken to have worked until {}, the latest date in the table. "
        "If you checked later, give that day with --until, or the lives come out too short."
    )
    return noted("warning", ends.size, text, *map(_day, ends[:1]))


def _day(time: float) -> str:
    return str(np.datetime64(int(time), "s").astype("datetime64[D]"))


def _failed_by_date(columns: FailureColumns, key: str, dated: Bools, notes: list[Note]) -> Bools:
    failed = _failed(columns, notes)
    if failed is not None:
        _refuse(columns, failed & ~dated, key, "a failure has no date", "Give the date.")
        return failed
    if key == "ended":
        label = columns.sheet.label(columns.places[key])
        text = "{date} under {} {counts as a failure|count as failures}. If some units were only "
        notes += noted("warning", dated.sum(), text + "removed, add a column 'failed'.", label)
    return dated


def _failed_by_silence(
    columns: FailureColumns, silence: Floats, dates: Dates, notes: list[Note]
) -> Bools:
    if (stated := _failed(columns, notes)) is not None:
        return stated
    limit = SILENT_FOR_S if dates.silent_for is None else dates.silent_for
    text = (
        f"A unit counts as failed at its last report if it was then silent for over "
        f"{format_duration(limit)} (--silent-for). Silence may also be a lost route or a removal."
    )
    notes.append(Note("assumption", text))
    return silence > limit


def _times(columns: FailureColumns, notes: list[Note]) -> dict[str, Floats]:
    """Read all columns of dates with one order of day and month."""
    sheet, places = columns.sheet, columns.dates
    cleared = [
        np.where(np.isin(np.strings.lower(cells), list(_NO_DATE)), "", cells)
        if place in places.values()
        else cells
        for place, cells in enumerate(sheet.columns)
    ]
    sheet = replace(sheet, columns=tuple(cleared))

    def read_as(order: str) -> dict[str, Floats]:
        return {key: unix_times(sheet, place, order) for key, place in places.items()}

    order, doubtful = date_order(sheet, places.values())
    if order is None:
        orders = FLAGS["dates"].choices
        order = next((order for order in orders if _in_order(read_as(order))), orders[0])
        text = (
            "The day and the month of {date}, such as {}, cannot be told apart, and were read {}. "
            "Settle it with --dates day-first or --dates month-first."
        )
        notes += noted("warning", len(doubtful), text, quoted(doubtful[0]), order)
    return read_as(order)


def _in_order(times: dict[str, Floats]) -> bool:
    start = times.get("installed", -np.inf)
    return not any((column < start).any() for column in times.values())

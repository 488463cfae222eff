"""Field records that give the days on which units were installed, watched and lost."""

from __future__ import annotations

import time
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from meshlife.formats.base.options import FLAGS
from meshlife.formats.sheets.dates import date_order, unix_times
from meshlife.formats.sheets.factorize import distinct
from meshlife.formats.tables.failure_ages import intervals, means_no_end
from meshlife.formats.tables.failure_columns import FailureColumns, has_dates
from meshlife.formats.tables.failure_marks import Remarks, marked_failed
from meshlife.model.arrays import Bools, Floats
from meshlife.model.errors import InputError, quoted
from meshlife.model.notes import Guess, Note, noted
from meshlife.model.units import DAY, format_duration

SILENT_FOR_S = 7 * DAY
_EARLIEST_S = 3e8  # a bare number below this is a year or an age, not a Unix time


@dataclass(frozen=True)
class Dates:
    """What a table of dates may leave unsaid. Times are Unix seconds."""

    installed: float | None = None
    until: float | None = None
    silent_for: float | None = None
    observed_from: float | None = None
    today: date | None = None  # stands for `until` in a log of failures that ends before it


class Dated(NamedTuple):
    """The two ends of each row's life and its age at entry, all counted from the time `start`."""

    low: Floats
    high: Floats
    entry: Floats
    start: Floats


def from_dates(columns: FailureColumns, dates: Dates, remarks: Remarks) -> Dated:
    """Return the ages that the dates give."""
    columns = _without_open_ends(columns, remarks)
    times = _times(columns, remarks.notes)
    for key, column in times.items():
        if not has_dates(columns.sheet, columns.places[key]):
            remedy = "Write it as 2024-01-31, or give ages in a column 'days'."
            columns.refuse(column < _EARLIEST_S, key, "this number is not a date", remedy)
    remarks.notes += _future_notes(columns, times)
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
    columns.refuse(np.isnan(start), "installed", "the date is missing", "Give it, or --installed.")
    until = _filled(times.get("until", blank), dates.until)
    latest = max(np.fmax.reduce(column) for column in (start, *times.values()))
    today = _today_as_end(dates, times, latest)
    assumed, until = np.isnan(until), _filled(until, dates.until or today or latest)

    if "after" in times and "by" in times:
        key, lasted = (
            "after",
            np.where(np.isnan(times["by"]), _filled(times["after"], until), blank),
        )
        low, high = intervals(
            columns, _filled(times["after"], lasted) - start, times["by"] - start, remarks
        )
        assumed &= np.isnan(times["after"])
    elif "failed_on" in times or "ended" in times:
        key = "failed_on" if "failed_on" in times else "ended"
        failed = _failed_by_date(columns, key, ~np.isnan(times[key]), remarks)
        end_known = _filled(_filled(times[key], times.get("ended")), times.get("last_seen"))
        low = _filled(end_known, until) - start
        high = np.where(failed, low, np.inf)
        assumed &= np.isnan(end_known)
    else:
        key, seen = "last_seen", times["last_seen"]
        columns.refuse(np.isnan(seen), key, "the date is missing", "Give it, or remove the row.")
        failed = _failed_by_silence(columns, until - seen, dates, remarks)
        low, high = seen - start, np.where(failed, seen - start, np.inf)
        assumed[:] = False
    early = (low < 0) | (high < 0)
    columns.refuse(early, key, "it ends before it was installed", "Check the dates and --until.")
    open_ended = assumed & np.isinf(high)
    if today is None:
        remarks.notes += _until_notes(until[open_ended])
    elif open_ended.any():
        remarks.ends_today = True
        remarks.notes += _stale_notes(start + low, np.isfinite(high), start.min(), today)
    if dates.until is not None and "until" not in times and key != "last_seen":
        text = (
            "{failure} {is|are} dated after --until, where the survivors' time ends, so the lives "
            "come out too short. Give the day on which all were last checked."
        )
        late = np.isfinite(high) & (start + low > dates.until + DAY)
        remarks.notes += noted("warning", late.sum(), text)
    watched_from = _filled(_filled(times.get("entry", blank), dates.observed_from), start)
    found = Dated(low, high, np.maximum(watched_from - start, 0.0), start)
    if "entry" not in columns.places and dates.observed_from is None:
        remarks.notes += _late_start_notes(found)
    return found


def _today_as_end(dates: Dates, times: dict[str, Floats], latest: float) -> float | None:
    """Return today, if it ends the watch. Inspections and last reports have ends of their own."""
    is_log = bool(times.keys() & {"failed_on", "ended"}) and "by" not in times
    if dates.today is None or dates.until is not None or not is_log:
        return None
    today = (dates.today - date(1970, 1, 1)).days * DAY
    return today if today >= latest else None


def _stale_notes(ends: Floats, failed: Bools, first: float, today: float) -> list[Note]:
    """Warn if, at the earlier rate, so long a time without a failure is most unlikely."""
    if not failed.any():
        return []
    last = ends[failed].max()
    if ((last - first) / max(today - first, DAY)) ** failed.sum() > 0.05:
        return []
    text = (
        f"No failure is listed after {_day(last)}. If the records were not kept up until today, "
        "the lives come out too long: give their last day in a column 'until'."
    )
    return [Note("warning", text)]


def _filled(times: Floats, others: Floats | float | None) -> Floats:
    return times if others is None else np.where(np.isnan(times), others, times)


def _without_open_ends(columns: FailureColumns, remarks: Remarks) -> FailureColumns:
    """Return the columns with an empty cell wherever a word or the year 9999 says "no date"."""
    cleared = {}
    for key, place in columns.dates.items():
        cells = columns.sheet.columns[place]
        texts, which = distinct(cells)
        no_end = np.array([means_no_end(text) for text in texts], bool)[which]
        cleared[place] = np.where(no_end, "", cells)
        text = "Under {}, {cell} such as {} {means|mean} that there is no date."
        example = quoted(str(cells[no_end.argmax()]))
        remarks.notes += noted("assumption", no_end.sum(), text, columns.label(key), example)
    return columns.with_cells(cleared)


def _future_notes(columns: FailureColumns, times: dict[str, Floats]) -> list[Note]:
    text = (
        "{date} under {} {lies|lie} in the future, up to {}, and {was|were} taken as written. "
        "Empty the cell if it means 'no end' or is only planned."
    )
    notes = []
    for key, column in times.items():
        if (ahead := column[column > time.time() + DAY]).size:
            notes += noted("warning", ahead.size, text, columns.label(key), _day(ahead.max()))
    return notes


def _late_start_notes(found: Dated) -> list[Note]:
    """Warn if units long ran at the ages of failure with none on record: a log that began late."""
    failed = np.isfinite(found.high)
    if not failed.any():
        return []
    first, youngest = (found.start + found.low)[failed].min(), found.low[failed].min()
    at_risk = np.maximum(found.low - youngest, 0).sum()
    quiet = np.maximum(np.minimum(found.low, first - found.start) - youngest, 0).sum()
    if quiet <= at_risk / 2 or (1 - quiet / at_risk) ** failed.sum() > 0.05:
        return []
    text = (
        f"No failure is listed before {_day(first)}, though units had long been as old as those "
        "that failed. If the records began late, give that day with --observed-from, or the lives "
        "come out too long."
    )
    return [Note("warning", text)]


def _until_notes(ends: Floats) -> list[Note]:
    text = (
        "{survivor} {is|are} taken to have worked until {}, the latest date in the table. "
        "If you checked later, give that day with --until, or the lives come out too short."
    )
    return noted("warning", ends.size, text, *map(_day, ends[:1]))


def _day(seconds: float) -> str:
    return str(np.datetime64(int(seconds), "s").astype("datetime64[D]"))


def _failed_by_date(columns: FailureColumns, key: str, dated: Bools, remarks: Remarks) -> Bools:
    failed = marked_failed(columns, remarks)
    if failed is not None:
        columns.refuse(failed & ~dated, key, "a failure has no date", "Give the date.")
        return failed
    if key == "ended":
        label = columns.label(key)
        text = "{date} under {} {counts as a failure|count as failures}. If some units were only "
        remarks.notes += noted(
            "warning", dated.sum(), text + "removed, add a column 'failed'.", label
        )
        if dated.any():
            remarks.guesses.append(Guess("marks", f"each date under {label} is a failure"))
    return dated


def _failed_by_silence(
    columns: FailureColumns, silence: Floats, dates: Dates, remarks: Remarks
) -> Bools:
    if (stated := marked_failed(columns, remarks)) is not None:
        return stated
    limit = SILENT_FOR_S if dates.silent_for is None else dates.silent_for
    text = (
        f"A unit counts as failed at its last report if it was then silent for over "
        f"{format_duration(limit)} (--silent-for). Silence may also be a lost route or a removal."
    )
    remarks.notes.append(Note("assumption", text))
    if (silence > limit).any():
        remarks.guesses.append(
            Guess("silence", f"{format_duration(limit)} of silence means failure")
        )
    return silence > limit


def _times(columns: FailureColumns, notes: list[Note]) -> dict[str, Floats]:
    """Read all columns of dates with one order of day and month."""
    sheet, places = columns.sheet, columns.dates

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

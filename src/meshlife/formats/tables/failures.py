"""Tables of how long units lasted in the field: ages or dates, with survivors and late entry."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from meshlife.formats import registry
from meshlife.formats.base import foreign
from meshlife.formats.base.options import Spelling
from meshlife.formats.base.source import Source
from meshlife.formats.sheets import split
from meshlife.formats.sheets.factorize import distinct
from meshlife.formats.sheets.sheet import MISSING
from meshlife.formats.tables.failure_ages import ages_in, as_watches, from_ages
from meshlife.formats.tables.failure_columns import EXAMPLE, FailureColumns
from meshlife.formats.tables.failure_dates import Dates, from_dates
from meshlife.formats.tables.failure_doubts import check_numbers, check_survivors
from meshlife.formats.tables.failure_headings import is_heading
from meshlife.formats.tables.failure_marks import Remarks, mark_keys
from meshlife.formats.tables.failure_spells import link_spells
from meshlife.model.arrays import Floats
from meshlife.model.errors import InputError, located, quoted
from meshlife.model.lifetimes import Lifetimes
from meshlife.model.notes import Guess, Note, listed, noted

__all__ = ["Dates", "Records", "read"]


class Records(NamedTuple):
    """The lifetimes in a table. `repeats` counts the units' rows beyond the first of each."""

    lifetimes: Lifetimes
    notes: tuple[Note, ...] = ()
    guesses: tuple[Guess, ...] = ()
    repeats: int = 0
    ends_today: bool = False
    installed: tuple[tuple[str, float], ...] = ()  # each id with its first date, in Unix seconds


def read(source: Source, named: Mapping[str, str], dates: Dates, spelling: Spelling) -> Records:
    """Return the ages in a table, and notes on all that was assumed.

    `named` maps a key of `failure_columns.KEYS` to a heading, or to a column's number from 1.
    """
    columns = None
    with located(file=source.path):
        try:
            sheets = split.read_sheets(
                source, lambda text: is_heading(text) or text in named.values(), spelling
            )
            sheet = max(sheets, key=lambda sheet: sum(map(is_heading, sheet.header or ())))
            columns = FailureColumns.find(sheet, named)
            records = _from_usable(columns, dates)
        except InputError:
            if cause := _other_kind(source, by_columns=bool(named or columns)):
                remedy = f"`fit` reads records of failures, as CSV or a workbook. {EXAMPLE}"
                raise InputError(cause, remedy) from None
            raise
    notes = [*source.notes, *sheet.notes]
    if others := [other.name or "" for other in sheets if other is not sheet]:
        text = (
            f"Only the sheet {quoted(sheet.name)} was read, and not {listed(others, quote=True)}. "
            "Copy all records into one sheet, or save a sheet as CSV to fit it alone."
        )
        notes.append(Note("warning", text))
    return records._replace(notes=(*notes, *records.notes))


def _other_kind(source: Source, *, by_columns: bool) -> str | None:
    """Say what a file is, if it is no table."""
    content = registry.content_kind(source)
    try:
        if content in {"json", "xml"}:
            foreign.refuse_known("json" if content == "json" else "xml", source.head, source.path)
            with contextlib.suppress(InputError):
                return f"this is a network in the format {registry.detect(source)}"
            return None if by_columns else f"this is {content.upper()}, not a table"
        name = registry.detect(source, by_columns=by_columns)
    except InputError as error:
        if content == "binary":  # its own remedy, such as to unpack it, serves here too
            raise
        return error.cause
    return None if registry.FORMATS[name].catch_all else f"this is a network in the format {name}"


def _from_usable(columns: FailureColumns, dates: Dates) -> Records:
    """Read with all columns or, failing that, without optional ones, which are then warned of."""
    try:
        return _records(columns, dates)
    except InputError as error:
        choices: list[tuple[str, ...]] = [(key,) for key in columns.optional]
        if len(choices) > 1:
            choices.append(columns.optional)
        for keys in choices:
            fewer = columns.without(keys, error)
            with contextlib.suppress(InputError):
                if fewer.has_times:
                    return _records(fewer, dates)
        raise


def _records(columns: FailureColumns, dates: Dates) -> Records:
    remarks, start = Remarks(), None
    if columns.holds_ages:
        if dates != Dates(today=dates.today):
            text = "The table holds ages, so the flags for dates and silence do nothing."
            remarks.notes.append(Note("warning", text))
        columns = as_watches(columns, remarks)
        low, high = from_ages(columns, remarks)
        entry = np.zeros(low.size)
    else:
        if dates.installed is None:
            columns = _dated_rows(columns, remarks.notes)
        low, high, entry, start = from_dates(columns, dates, remarks)
    check_numbers(columns, _used(columns), remarks)
    check_survivors(columns, np.isfinite(high), remarks)
    if "entry" in columns.places and (start is None or "entry" not in columns.dates):
        entry = np.maximum(entry, _entry_ages(columns, np.where(np.isinf(high), low, high)))
    if "entry" in columns.places and dates.observed_from is None:
        blank = np.isin(
            np.strings.lower(columns.sheet.columns[columns.places["entry"]]), [*MISSING]
        )
        text = "{row} with nothing under {} {counts|count} as watched from new."
        remarks.notes += noted("warning", blank.sum(), text, columns.label("entry"))
    counts = _counts(columns, "failures" if "survivors" in columns.places else "count", remarks)
    lifetimes, continues = link_spells(
        columns, Lifetimes(low, high, counts, entry), start, remarks.notes
    )
    repeats = int(counts[continues].sum())
    if "survivors" in columns.places:
        survivors = _counts(columns, "survivors", remarks)
        remarks.notes += _running_total_notes(lifetimes, survivors, columns.label("survivors"))
        lifetimes = _with_survivors(lifetimes, survivors)
    lifetimes = _while_watched(lifetimes, remarks.notes)
    notes = (*remarks.notes, *columns.unused_notes(_used(columns)))
    installed = _first_dates(columns, start)
    return Records(lifetimes, notes, tuple(remarks.guesses), repeats, remarks.ends_today, installed)


def _first_dates(columns: FailureColumns, start: Floats | None) -> tuple[tuple[str, float], ...]:
    if start is None or "id" not in columns.places:
        return ()
    ids, which = distinct(columns.sheet.columns[columns.places["id"]])
    first = np.full(len(ids), np.inf)
    np.minimum.at(first, which, start)
    return tuple(zip(map(str, ids), first.tolist(), strict=True))


def _dated_rows(columns: FailureColumns, notes: list[Note]) -> FailureColumns:
    """Leave out the rows with no date and no mark, such as a gateway's or a spare's."""
    sheet = columns.sheet
    places = [*columns.dates.values(), *(columns.places[key] for key in mark_keys(columns))]
    empty = np.all([sheet.columns[place] == "" for place in places], axis=0)
    if "installed" not in columns.places or empty.all():
        return columns
    text = "Left out {row} with no date at all, as on line {}."
    notes += noted("warning", empty.sum(), text, sheet.lines[empty.argmax()])
    return replace(columns, sheet=sheet.take(~empty))


def _used(columns: FailureColumns) -> list[str]:
    """Return the keys that play a part: ages overrule dates, and marks one another."""
    marks = mark_keys(columns)
    if "age" in columns.places:
        times = ["age"] if marks else ["age", "failed_on"]
    elif "by" in columns.places:
        times = ["after", "by"] if columns.holds_ages else ["after", "by", "installed", "until"]
    else:
        times = list(columns.dates)
    return [*marks, *times, "entry", "count", "failures", "survivors", "id"]


def _entry_ages(columns: FailureColumns, last: Floats) -> Floats:
    entry = np.nan_to_num(ages_in(columns, "entry"))
    remedy = "Count both as ages, from when the unit was new."
    columns.refuse(entry > last, "entry", "the watch starts after the unit's last age", remedy)
    return entry


def _counts(columns: FailureColumns, key: str, remarks: Remarks) -> Floats:
    if key not in columns.places:
        return np.ones(len(columns.sheet))
    counts = columns.sheet.numbers(columns.places[key])
    if key != "count":
        counts = np.nan_to_num(counts)
    wrong = ~((counts >= 0) & (counts < 1e12) & (counts == np.floor(counts)))
    columns.refuse(wrong, key, "this is not a number of units", "Give a whole number.")
    what = "units" if key == "count" else key
    text = f"The column {columns.label(key)} says how many {what} each row stands for."
    if key in columns.optional and columns.name(key) in {"number", "num", "weight", "freq"}:
        remedy = f"Confirm that with --column count={columns.label(key)}, or rename it."
        remarks.notes.append(Note("warning", f"{text} {remedy}"))
    else:
        remarks.notes.append(Note("assumption", text))
    return counts


def _running_total_notes(failures: Lifetimes, survivors: Floats, label: str) -> list[Note]:
    """Warn if the survivors fall by each age's failures or more, as a count of those left does."""
    order = np.argsort(failures.low)
    falls = -np.diff(survivors[order]) >= failures.counts[order][1:]
    if not falls.all() or np.count_nonzero(survivors) < 2:
        return []
    text = (
        f"The column {label} looks like a running total, so units may be counted many times. "
        "List each survivor once, at the last age at which it was seen."
    )
    return [Note("warning", text)]


def _with_survivors(failures: Lifetimes, counts: Floats) -> Lifetimes:
    """Return the rows of a life table: at each age its failures, and its survivors."""
    return Lifetimes(
        np.tile(failures.low, 2),
        np.r_[failures.high, np.full(counts.size, np.inf)],
        np.r_[failures.counts, counts],
        np.tile(failures.entry, 2),
    )


def _while_watched(records: Lifetimes, notes: list[Note]) -> Lifetimes:
    """Leave out the lives that ended before the watch began, whose like may not all be listed."""
    before = (records.low < records.entry) & (~records.failed | (records.high <= records.entry))
    text = "Left out {row} that ended before the watch began."
    notes += noted("warning", before.sum(), text)
    return replace(records, low=np.maximum(records.low, records.entry)).take(~before)

"""Field records that give each unit's age."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from meshlife.formats.tables.failure_columns import FailureColumns
from meshlife.formats.tables.failure_marks import IN_USE, Remarks, marked_failed, spaced
from meshlife.model.arrays import Bools, Floats
from meshlife.model.errors import InputError, quoted
from meshlife.model.notes import Guess, Note
from meshlife.model.units import YEAR, parse_quantity, unit_size

_NO_END = re.compile(r"(?<!\d)9999(?!\d)|^99991231|^2958465(\.\d*)?$|^0000-00-00")


def means_no_end(text: str) -> bool:
    """Return whether a cell for a date says that there is none, as a database's 9999-12-31 does.

    >>> [means_no_end(text) for text in ("31/12/9999", "Still running", "2024-01-31 10:00:00.9999")]
    [True, True, False]
    """
    return spaced(text) in IN_USE or bool(_NO_END.search(text.partition(":")[0]))


def ages_in(columns: FailureColumns, key: str) -> Floats:
    """Return a column of ages in seconds. An entry without a unit has that of the age."""
    unit = columns.unit(key)
    if not unit and key == "entry" and "age" in columns.places:
        unit = columns.unit("age")

    def seconds(text: str) -> float:
        if text.lower().lstrip("+") in {"inf", "infinity"} and key == "by":
            return np.nan
        if ":" in text:  # h:mm:ss, whatever unit the heading names
            return parse_quantity(text, "time")
        if not unit and not text[-1].isalpha() and text.strip("0.") and text[-1].isdigit():
            raise InputError(
                f"{quoted(text)} has no unit", "Put one in the heading, as in 'days' or 'age (h)'."
            )
        return parse_quantity(text if text[-1].isalpha() else f"{text} {unit}", "time")

    values, which = columns.sheet.parsed(columns.places[key], seconds)
    ages = np.array([np.nan if value is None else value for value in values])[which]
    if unit_size(unit, "time") == YEAR:
        _refuse_calendar_years(columns, key, ages / YEAR)
    return ages


def _refuse_calendar_years(columns: FailureColumns, key: str, years: Floats) -> None:
    calendar = (years > 1900) & (years < 2100)
    if (calendar | np.isnan(years) | (years == 0) | (years == 9999)).all():
        remedy = (
            "Give each unit's age in a column 'years', or full dates under 'installed' and "
            "'failed_on' (2018-07-01 for some time in 2018)."
        )
        columns.refuse(calendar, key, "this is a calendar year, not an age", remedy)


def as_watches(columns: FailureColumns, remarks: Remarks) -> FailureColumns:
    """Return the columns with a start and a stop as the ages of entry and exit, if they are.

    A table of intervals gives itself away: it has no marks, or its survivors have no second age.
    """
    if not columns.start_and_stop or (failed := marked_failed(columns, Remarks())) is None:
        return columns
    places = dict(columns.places)
    places["entry"], places["age"] = places.pop("after"), places.pop("by")
    watches = replace(columns, places=places)
    start, stop = ages_in(watches, "entry"), ages_in(columns, "by")
    if np.isnan(stop).any() or (not failed.all() and (start == stop)[~failed].all()):
        return columns
    first, second = columns.label("after"), columns.label("by")
    text = (
        f"Units are taken to be watched from {first} to {second}, and to fail at the second. If a "
        f"failure lies somewhere between them, give --column after={first} --column by={second}."
    )
    may_be_inspections = failed.all() or "count" in places
    remarks.notes.append(Note("warning" if may_be_inspections else "assumption", text))
    return watches


def from_ages(columns: FailureColumns, remarks: Remarks) -> tuple[Floats, Floats]:
    """Return the two ends of each row's life."""
    if "age" not in columns.places:
        return intervals(columns, ages_in(columns, "after"), ages_in(columns, "by"), remarks)
    columns, longer = _without_signs(columns)
    ages = ages_in(columns, "age")
    columns.refuse(np.isnan(ages), "age", "the age is missing", "Give it, or remove the row.")
    if "survivors" in columns.places:
        return ages, ages
    failed = marked_failed(columns, remarks)
    if failed is None and "failed_on" in columns.places:
        no_end, which = columns.sheet.parsed(
            columns.places["failed_on"], means_no_end, verbatim=True
        )
        failed = np.array([value is False for value in no_end])[which]
    if failed is not None:
        remedy = "Remove the sign, or mark the unit as working."
        columns.refuse(failed & longer, "age", "a failure has a survivor's sign", remedy)
    elif longer.any():
        failed = ~longer
        remarks.notes.append(Note("assumption", "An age with +, * or > is that of a survivor."))
    else:
        text = (
            "Nothing that could be used says which units failed, so every row counts as a failure. "
            "Name the column with --column failed=HEADING, or list the units that still work with "
            "failed = 0. Otherwise the lives come out too short."
        )
        remarks.notes.append(Note("warning", text))
        remarks.guesses.append(Guess("marks", "every row is a failure"))
        return ages, ages
    return ages, np.where(failed, ages, np.inf)


def _without_signs(columns: FailureColumns) -> tuple[FailureColumns, Bools]:
    """Return the columns with "400+", "400*" and ">400" as plain ages, and which had a sign."""
    place = columns.places["age"]
    cells = columns.sheet.columns[place]
    bare = np.strings.rstrip(np.strings.lstrip(cells, ">≥= "), "+* ")
    signed = (bare != cells) & ~np.strings.startswith(cells, "=")
    return columns.with_cells({place: np.where(signed, bare, cells)}), signed


def intervals(
    columns: FailureColumns, low: Floats, high: Floats, remarks: Remarks
) -> tuple[Floats, Floats]:
    """A unit without an upper end still worked; one without a lower end failed at any time."""
    neither = np.isnan(low) & np.isnan(high)
    columns.refuse(neither, "after", "both ends are missing", "Give one, or remove the row.")
    columns.refuse(high < low, "by", "the interval ends before it starts", "Swap its ends.")
    failed = marked_failed(columns, remarks)
    working = np.zeros(low.size, bool) if failed is None else ~failed
    first, second = columns.label("after"), columns.label("by")
    text = f"A failure is taken to lie somewhere between {first} and {second}."
    if columns.holds_ages and ((working & (low < high)).any() or columns.start_and_stop):
        text += (
            " If they are the start and stop of a watch, mark the failures in a column and give "
            f"--column entry={first} --column age={second}."
        )
        remarks.notes.append(Note("warning", text))
    else:
        remarks.notes.append(Note("assumption", text))
    low = np.where(working, np.fmax(low, high), np.nan_to_num(low))
    return low, np.where(working | np.isnan(high), np.inf, high)

"""What may make field records mean something other than what was read."""

from __future__ import annotations

import re
from collections.abc import Collection

from meshlife.formats.tables.failure_columns import MARKS, FailureColumns
from meshlife.formats.tables.failure_headings import aside
from meshlife.formats.tables.failure_marks import MARK_WORDS, TRUTHS, Remarks, legend, mark_keys
from meshlife.model.arrays import Bools
from meshlife.model.notes import Guess, Note, noted
from meshlife.model.units import unit_size

_COUNTS = ("count", "failures", "survivors")
_AMOUNTS = ("age", "after", "by", "entry", *_COUNTS)
_FACTOR = re.compile(
    r"(?i)(?:^[^(\[]*|[(\[] ?)(?:\bx|[×*/÷]) ?1[,. ]?0+(?![\d/.-])"  # "hours (x1000)"
    r"|\b10(?:\^|³)|\b1e\d|thousand|hundred|million"
    r"|[(\[](?:in )?(?:k|1?[,.']?000'?s?(?: \w+)?)[)\]]"
)


def check_numbers(columns: FailureColumns, used: Collection[str], remarks: Remarks) -> None:
    """Refuse a heading with a factor, and warn of other brackets and of doubtful points."""
    dates = {} if columns.holds_ages else columns.dates
    keys = [key for key in columns.places if key in used and key not in dates]
    amounts = [key for key in keys if key in _AMOUNTS]
    for key in amounts:
        if _FACTOR.search(columns.heading(key)[:200]):
            raise columns.sheet.error(
                None,
                columns.places[key],
                "the heading gives a factor, which is not applied",
                "Write the numbers in full, and take the factor out of the heading.",
            )
    for key in keys:
        if key in (*_AMOUNTS, *MARKS) and not _is_understood(columns.heading(key), key):
            text = (
                f"What {columns.label(key)} says in brackets was ignored. If it changes the "
                "meaning of the cells, rewrite them; if not, take it out."
            )
            remarks.notes.append(Note("warning", text))
    if notes := columns.sheet.point_notes(columns.places[key] for key in amounts):
        remarks.notes += notes
        remarks.guesses.append(Guess("decimal", "the points in the numbers are decimal marks"))


def _is_understood(heading: str, key: str) -> bool:
    """Return whether the brackets, if any, hold only a unit, a legend or a list of marks."""
    words = set(re.findall(r"\w+", aside(heading))) - {"in", "or"}
    if key in MARKS:
        is_list = words <= {*TRUTHS, "f", "bool", "boolean", "binary"}
        return is_list or words <= MARK_WORDS - TRUTHS or bool(legend(heading))
    if key in _COUNTS:
        return words <= {"n", "no", "number", "count", "qty", "pcs", "pieces", "units"}
    return all(unit_size(word, "time") for word in words)


def check_survivors(columns: FailureColumns, failed: Bools, remarks: Remarks) -> None:
    """Warn of the rows that only a "?" makes survivors or failures, and if none is a survivor."""
    marks = mark_keys(columns)
    for key in marks or [key for key in ("failed_on", "ended", "by") if key in columns.places]:
        unknown = columns.sheet.columns[columns.places[key]] == "?"
        text = (
            "{row} with '?' under {} {counts|count} as {}. Fill in what is known. For a "
            "failure on an unknown day, give the columns 'failed_after' and 'failed_by'."
        )
        if unknown.any():
            state = "failed" if failed[unknown].all() else "still working"
            remarks.notes += noted("warning", unknown.sum(), text, columns.label(key), state)
            remarks.guesses.append(Guess("marks", f"'?' means {state}"))
    bare_ages = "age" in columns.places and not marks and "failed_on" not in columns.places
    if failed.all() and not bare_ages:  # those are a life table, or have a warning of their own
        text = (
            "Every row is a failure, so the lives come out too short if other units still work. "
            "List those too."
        )
        remarks.notes.append(Note("warning", text))
        if not marks:
            remarks.guesses.append(Guess("marks", "no unit still works"))

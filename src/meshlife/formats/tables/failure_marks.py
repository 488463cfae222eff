"""Which rows of field records are failures, and which are survivors."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

import numpy as np

from meshlife.formats.tables.failure_columns import FailureColumns
from meshlife.formats.tables.failure_headings import aside, meaning
from meshlife.model.arrays import Bools
from meshlife.model.errors import InputError, quoted
from meshlife.model.notes import Guess, Note, counted, noted
from meshlife.model.units import parse_truth

#: Words for a unit that is still in use. They may also stand in place of a date.
IN_USE = {
    *("working", "ok", "alive", "running", "active", "in service", "in use", "good", "healthy"),
    *("operating", "operational", "functioning", "still working", "still running", "still alive"),
    *("still in service", "not failed", "no failure", "no fail", "unfailed", "ongoing"),
    *("still in use", "survived", "surviving", "survivor", "censored", "right censored"),
}
_WORKING = {
    *IN_USE,
    *("suspended", "suspension", "susp", "cens", "s", "c", "r", "rc", "nf", "uf"),
    *("removed", "retired", "withdrawn"),
}
_FAILED = {
    *("failed", "failure", "fail", "f", "dead", "died", "death", "broken", "faulty", "defective"),
    "uncensored",
}
TRUTHS = {"0", "1", "0.0", "1.0", "y", "n", "yes", "no", "true", "false", "t", "x"}
MARK_WORDS = {*TRUTHS, *_WORKING, *_FAILED}
#: The words of a legend. "1=removed" is not among them, since that may be the very event.
_STATE = "|".join(sorted({*IN_USE, *_FAILED, "suspended", "suspension", "yes", "no"} - {"f"}))
_LEGENDS = (  # "(0=yes 1=no)" and "(failed=1, censored=0)"
    rf"[(\[,; ](?P<code>\w)\b ?(?:[=:-]|if|for)? ?(?P<state>{_STATE})(?= ?[,;/)\]]| \w ?[=:])",
    rf"[(\[,;] ?(?P<state>{_STATE}) ?[=:] ?(?P<code>\w)\b",
)
#: In "(1 or 0 = yes/no)", the words on either side of the sign are no pair.
_TWO_LISTS = rf"[(\[] ?(?:\w|{_STATE}) ?(?:[,;/]| or) ?(?:\w|{_STATE}) ?[=:-][\w ]+(?:[,;/]| or )"


@dataclass
class Remarks:
    """What a reading has to say: its notes, and the guesses that decide the answer."""

    notes: list[Note] = field(default_factory=list)
    guesses: list[Guess] = field(default_factory=list)
    ends_today: bool = False  # survivors without an end date were watched until the day named


def spaced(text: str) -> str:
    """Return a mark as the lists here spell it: "In-Service" is "in service"."""
    return text.lower().replace("-", " ").replace("_", " ")


def marked_failed(columns: FailureColumns, remarks: Remarks) -> Bools | None:
    """Return which rows are failures, if a column says so."""
    marks = [_marks(columns, key, remarks) for key in mark_keys(columns)]
    if len(marks) == 2:
        remedy = "Give failures and survivors rows of their own, with their number under 'count'."
        columns.refuse(marks[0] != marks[1], "censored", "it contradicts the failures", remedy)
    return marks[0] if marks else None


def mark_keys(columns: FailureColumns) -> list[str]:
    """Return the keys of the columns that decide which rows are failures."""
    plain = [key for key in ("failed", "censored") if key in columns.places]
    return plain or [key for key in ("status", "censoring") if key in columns.places][:1]


def legend(heading: str) -> dict[str, bool]:
    """Return whether each mark is a failure, as far as the heading says.

    >>> legend("Failed (0=yes)")
    {'1': False, '0': True}
    """
    if re.match(_TWO_LISTS, aside(heading)):
        return {}
    yes_fails = {"failed": True, "failures": True, "censored": False, "censoring": False}
    key, marks = meaning(heading).key, {}
    for match in (match for form in _LEGENDS for match in re.finditer(form, aside(heading))):
        if match["state"] not in {"yes", "no"}:
            marks[match["code"]] = match["state"] in _FAILED
        elif key in yes_fails:
            marks[match["code"]] = (match["state"] == "yes") == yes_fails[key]
    if marks.keys() == {"0"}:
        return {"1": not marks["0"], **marks}
    return {"0": not marks["1"], **marks} if marks.keys() == {"1"} else marks


def _marks(columns: FailureColumns, key: str, remarks: Remarks) -> Bools:
    label = columns.label(key)
    cells = {text.lower() for text in columns.sheet.sample(columns.places[key])}
    as_truth = {"t": "true", "f": "false"} if "t" in cells else {}  # as R writes them
    stated = legend(columns.heading(key))

    def has_failed(text: str) -> bool:
        if (code := text.lower().removesuffix(".0")) in stated:
            return stated[code]
        word = as_truth.get(text.lower(), text.lower())
        if word == "+" and key != "failed":  # under "failed" it may as well mean yes
            return False
        if word in _FAILED or spaced(word) in _WORKING:
            return word in _FAILED
        if cells == {"1", "2"}:
            raise InputError(
                "the marks 1 and 2 do not say which units failed",
                "Write 'failed' or 'working' (in R, 2 is a failure). For several units in one row, "
                "put their number in a column 'count'.",
            )
        if key == "status":
            remedy = "Write 'failed' in its place, or 'working' if the unit was sound until then."
            if {spaced(cell) for cell in cells} <= MARK_WORDS:
                remedy = (
                    "Write 'failed' or 'working'. If 1 means failed, give "
                    f"--column failed={label}; if it means working, --column censored={label}."
                )
            raise InputError(f"{quoted(text)} does not say whether the unit failed", remedy)
        if text.isdecimal() and text.lstrip("0") not in {"", "1"}:
            raise InputError(
                f"{quoted(text)} is neither 1 nor 0",
                "For several units in one row, put their number in a column 'count'.",
            )
        return (word == "x" or parse_truth(word)) == (key == "failed")

    values, which = columns.sheet.parsed(columns.places[key], has_failed)
    blank = np.array([value is None for value in values])[which]
    unmarked = key in {"censored", "censoring"}  # a column of marks: a blank means the opposite
    if key == "status" or unmarked in values:
        columns.refuse(blank, key, "it does not say whether the unit failed", "Fill it in.")
    state = "failed" if unmarked else "still working"
    remarks.notes += noted("assumption", blank.sum(), "{unmarked row} {counts|count} as {}.", state)
    failed = np.array([unmarked if value is None else value for value in values])[which]
    if stated:
        remarks.notes.append(Note("assumption", f"The marks were read as {label} explains them."))
    elif key == "censoring" and not cells.isdisjoint({"0", "1", "0.0", "1.0"}):
        text = (
            f"Under {label}, 1 was read as still working and 0 as failed "
            f"({counted(int(failed.sum()), 'row')}). Tools differ in this: confirm it with "
            f"--column censored={label}, or reverse it with --column failed={label}."
        )
        remarks.notes.append(Note("warning", text))
        remarks.guesses.append(Guess("marks", f"1 under {label} marks a survivor"))
    return failed

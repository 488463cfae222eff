"""How the state of a running network is written: days, ages, charge and labels."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import date, datetime

from meshlife.model import units
from meshlife.model.errors import InputError, quoted
from meshlife.model.notes import Note, listed, noted

MOST_AGE = 100 * units.YEAR
NEW_CELL = "new"  # as a charge: full, and unlike a reported 100% surely so
_YEARS = range(1950, 2200)
_MOST_LABEL = 100  # characters
_SIZE = re.compile(r"(?i)\d[\d.,]* ?(?:k?m\^?[2²]|ft[2²]|sq ?(?:m|ft)|ha|acres?)?")
_DAY_FIRST_OR_ISO = re.compile(r"\d+[-/.]\d+[-/.]\d+")


def is_meant_as_date(value: object) -> bool:
    """Return whether a value is a date, or written like one in any order."""
    return isinstance(value, date) or bool(_DAY_FIRST_OR_ISO.match(str(value).strip()))


def parse_date(value: object, advice: str = "Write 2021-04-01.") -> date:
    """Return the day of a date or a time as ISO 8601 writes them."""
    try:
        day = datetime.fromisoformat(str(value).strip()).date()
    except ValueError:
        raise InputError(f"{quoted(str(value))} is not a date", advice) from None
    if day.year not in _YEARS:
        raise InputError(
            f"{day} is out of range", f"Give a day in the years {_YEARS[0]} to {_YEARS[-1]}."
        )
    return day


def parse_today(value: object) -> date:
    """Return the day on which a forecast starts. Only "now" asks the clock."""
    if str(value).strip().lower() == "now":
        return date.today()
    return parse_date(value, "Write 2027-04-01, or now.")


def parse_age(value: object) -> float:
    """Return the seconds that a node has been in service."""
    age = units.parse_quantity(value, "time")
    if age > MOST_AGE:
        raise InputError(
            f"an age of {units.format_duration(age)} is out of range",
            f"Give at most {units.format_duration(MOST_AGE)}.",
        )
    return age


def parse_charge(value: object) -> float | date | str:
    """Return the share that a cell holds, the day on which it was new, or NEW_CELL.

    >>> parse_charge("30%"), parse_charge("2025-06-01")
    (0.3, datetime.date(2025, 6, 1))
    """
    if str(value).strip().lower() == NEW_CELL:
        return NEW_CELL
    if is_meant_as_date(value):
        return parse_date(value)
    try:
        return float(units.parse_probability(value))
    except InputError:
        raise InputError(
            f"{quoted(value)} is not a charge",
            "Give 0 to 100% with its sign, as in '87%', or the day of the cell's last change.",
        ) from None


def spell_charge(charge: float | date | str) -> float | str:
    """Return what `parse_charge` reads back."""
    return str(charge) if isinstance(charge, date) else charge


def parse_label(value: object) -> str:
    """Return the name of a class or an area."""
    is_plain = isinstance(value, str | int | float) and not isinstance(value, bool)
    label = str(value).strip()
    if not is_plain or not 0 < len(label) <= _MOST_LABEL:
        raise InputError(
            f"{quoted(value)} is not a name", f"Give a text of 1 to {_MOST_LABEL} characters."
        )
    return label


def are_sizes(areas: Sequence[object]) -> bool:
    """Return whether areas are measures rather than names. Whole numbers that repeat are names.

    >>> are_sizes(["12.5", "12.5"]), are_sizes([40, 85]), are_sizes(["300", "300"])
    (True, True, False)
    """
    texts = [str(area).strip().removesuffix(".0") for area in areas]
    if not all(map(_SIZE.fullmatch, texts)):
        return False
    return not all(map(str.isdigit, texts)) or len(set(texts)) == len(texts)


def undated_notes(names: Sequence[str], noun: str, option: str) -> list[Note]:
    """Return the warning that columns or attributes, already quoted, count only with a day."""
    said = (
        "Every node is taken as new, working and fully charged, and {} {is|are} left out. "
        "{It counts|They count} only with {}: give the day on which {that|those} {} "
        "{was|were} true."
    )
    nouns = noun if len(names) == 1 else f"{noun}s"
    return noted("warning", len(names), said, listed(names, 6), option, nouns)


def needs_a_day(key: str) -> InputError:
    """Return the error for a column of today's state that is named without that day."""
    return InputError(
        f"{key!r} is of the state of today, and no day is given",
        "Add --today with the day on which the file was true, or --today now.",
        place=f"--column {key}",
    )

"""How the state of a running network is written: days, ages, charge and labels."""

from __future__ import annotations

import re
from datetime import date, datetime

from meshlife.model import units
from meshlife.model.errors import InputError, quoted

MOST_AGE = 100 * units.YEAR
NEW_CELL = "new"  # as a charge: full, and unlike a reported 100% surely so
_YEARS = range(1950, 2200)
_MOST_LABEL = 100  # characters
_DAY_FIRST_OR_ISO = re.compile(r"\d+[-/.]\d+[-/.]\d+")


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
    if isinstance(value, date) or _DAY_FIRST_OR_ISO.match(str(value).strip()):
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

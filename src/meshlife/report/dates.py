"""A result's times as days of the calendar."""

from __future__ import annotations

import numpy as np

from meshlife.model import days
from meshlife.model.arrays import Floats
from meshlife.report.document import Data
from meshlife.report.wording import MONTHS, duration


def is_dated(data: Data) -> bool:
    """Return whether the user named the day from which a result's times count."""
    return "today" in data.get("provenance", ())


def knows_charge(data: Data) -> bool:
    """Return whether an assessment starts from a stated charge, and not from full cells."""
    return "charge" in data["summary"].get("state_keys", ())


def if_new(data: Data) -> str:
    """Return the clause that a cell's date needs if nothing was said of the cells' charge."""
    return "" if knows_charge(data) else ", if new today"


def since(data: Data) -> str:
    """Return what an assessment's times count from: "today" if its nodes have a state, or "new"."""
    return "today" if "state_keys" in data["summary"] else "new"


def start_day(provenance: Data) -> str:
    """Return the day from which times count: the one that was named, or else that of the run."""
    return str(provenance.get("today", provenance["date"]))


def day_after(data: Data, seconds: float) -> str:
    """Return the ISO date that lies so long after the start, or "" if it is centuries away."""
    return str(days.day_after(start_day(data["provenance"]), seconds) or "")


def month_after(data: Data, seconds: float) -> str:
    """Return the month that lies so long after the start, as "Apr 2029", or else ""."""
    day = day_after(data, seconds)
    return day and f"{MONTHS[int(day[5:7]) - 1][:3]} {day[:4]}"


def with_date(data: Data, seconds: float, told: str) -> str:
    """Return a time as it is `told`, and its date beside it if a day was named.

    >>> with_date({"provenance": {"date": "2027-01-02", "today": "2027-04-01"}}, 86400, "1 day")
    '1 day (2027-04-02)'
    """
    day = day_after(data, seconds) if seconds and is_dated(data) else ""
    return f"{told} ({day})" if day else told


def date_after(data: Data, seconds: float) -> str:
    """Return the date that lies so long after the start, or else the time until then.

    >>> date_after({"provenance": {"date": "2027-01-02", "today": "2027-04-01"}}, 30 * 86400)
    '2027-05-01'
    """
    return day_after(data, seconds) or f"in {duration(seconds)}"


def safe_until(plausible: Data | None, due: Floats) -> Floats | None:
    """Return the seconds for which each cell is safe across a result's plausible range, if any.

    No cell is flat before the first one, whose range alone is known. `due` is `replace_s`.
    """
    first_flat = plausible and plausible.get("first_flat_s")
    if not first_flat or first_flat["low"] is None:
        return None
    return np.where(np.isfinite(due), np.minimum(due, first_flat["low"]), due)

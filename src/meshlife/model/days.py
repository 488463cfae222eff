"""Times as days of the calendar."""

from __future__ import annotations

from datetime import date

import numpy as np

from meshlife.model.arrays import Array, Floats
from meshlife.model.units import DAY, YEAR

_MONTH = YEAR / 12
_FARTHEST = 200_000 * DAY
_ROUNDING = 1e-3  # seconds


def days_after(start: date | str, seconds: Floats) -> Array:
    """Return the days that lie so long after `start`: NaT where that is unknown or centuries away.

    A whole number of months falls on the same day of the month, or on the last of a shorter one.
    """
    near = seconds < _FARTHEST
    times, first = np.where(near, seconds, 0.0), np.datetime64(start, "D")
    by_days = first + ((times + _ROUNDING) // DAY).astype("timedelta64[D]")
    months = np.rint(times / _MONTH)
    first_month = first.astype("datetime64[M]")
    month = first_month + months.astype("timedelta64[M]")
    month_end = month + np.timedelta64(1, "M") - np.timedelta64(1, "D")
    by_months = np.minimum(month + (first - first_month), month_end)
    is_whole = np.abs(times - months * _MONTH) < _ROUNDING
    return np.where(near, np.where(is_whole, by_months, by_days), np.datetime64("NaT", "D"))


def day_after(start: date | str, seconds: float | None) -> date | None:
    """Return one such day, or None.

    >>> print(day_after("2027-01-02", 2 * YEAR), day_after("2027-01-31", YEAR / 12))
    2029-01-02 2027-02-28
    """
    day: date | None = days_after(start, np.array([seconds], float)).item()
    return day


def iso_days_after(start: date | str, seconds: Floats) -> Array:
    """Return such days as ISO dates, and "" in place of NaT."""
    days = days_after(start, seconds)
    return np.where(np.isnat(days), "", np.datetime_as_string(days))


def seconds_until(start: date, day: date, every: float | None = None) -> float:
    """Return the time from `start` to a later day, such that `day_after` gives that day back.

    With visits `every` so many seconds, the day of a visit means the time of that visit.
    """
    seconds = (day - start).days * DAY
    if every and day_after(start, visit := round(seconds / every) * every) == day:
        return visit
    # 487 days are 16 mean months too, which may end on another day.
    return seconds if day_after(start, seconds) in (day, None) else seconds + 1

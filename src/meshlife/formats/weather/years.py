"""Lay a file's rows out in whole years of 365 days.

Rows are placed by month, day and hour: a typical year takes each month from another year.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from meshlife.formats.weather import gaps
from meshlife.formats.weather.record import MAX_YEARS, Record, Series
from meshlife.model.arrays import Ints
from meshlife.model.errors import InputError, LimitError
from meshlife.model.notes import Note, counted, listed, noted
from meshlife.model.sun import DAYS, HOURS, MONTH_DAYS

_YEAR = DAYS * HOURS
_MONTH_STARTS = np.cumsum((0, *MONTH_DAYS))
_MOST_REPEATS = 0.01  # as a share of the rows


def laid_out(record: Record) -> tuple[Series, list[Note]]:
    """Return each series as years x hours, with only such gaps as can be filled."""
    record, notes = _without_leap_days(record)
    hours, repeats = _hours_from_new_year(record)
    notes += noted("warning", repeats, "{row} of the weather repeated an hour. The last was used.")
    if (span := int(np.ptp(hours)) + 1) < _YEAR - gaps.LONGEST:
        raise InputError(
            f"it covers only {counted(span // HOURS, 'day')}",
            "Give at least a whole year: the worst season decides the answer.",
        )
    whole = _whole_years(hours)
    if whole:
        used = (hours >= whole.start * _YEAR) & (hours < whole.stop * _YEAR)
        hours = hours - whole.start * _YEAR
    else:  # twelve months that do not start in January
        used = hours < hours.min() + _YEAR
        hours = hours % _YEAR
    said = "Left out {hour} of weather at the ends of the file, as only whole years are used."
    notes += noted("assumption", (~used).sum(), said)
    series = {key: np.full((len(whole) or 1, _YEAR), np.nan) for key in record.series}
    for key, values in record.series.items():
        series[key].flat[hours[used]] = values[used]
    series, left_out = _without_broken_years(series, record.dates[used], hours[used])
    return series, notes + left_out


def _month_and_day(dates: Ints) -> tuple[Ints, Ints]:
    """Return both as counted from 0."""
    months = dates.astype("datetime64[D]").astype("datetime64[M]")
    return months.astype(int) % 12, dates - months.astype("datetime64[D]").astype(int)


def _without_leap_days(record: Record) -> tuple[Record, list[Note]]:
    months, days = _month_and_day(record.dates)
    kept = (months != 1) | (days != 28)
    if not kept.any():
        return record, []  # to be refused as too short
    series = {key: values[kept] for key, values in record.series.items()}
    record = replace(record, dates=record.dates[kept], hours=record.hours[kept], series=series)
    leap_days = round((~kept).sum() / HOURS)
    return record, noted("detail", leap_days, "Dropped {leap day} from the weather.")


def _hours_from_new_year(record: Record) -> tuple[Ints, int]:
    """Return each row's hour from the first 1 January, and how many repeat the one before."""
    months, days = _month_and_day(record.dates)
    in_year = (_MONTH_STARTS[months] + days) * HOURS + record.hours
    hours = in_year % _YEAR
    steps = np.diff(hours) % _YEAR
    repeats = int((steps == 0).sum())
    if repeats > _MOST_REPEATS * hours.size:
        raise InputError("it has several rows to an hour", "Give hourly means, one row for each.")
    if np.unique(hours).size == hours.size - repeats > _YEAR * (1 - gaps.MOST_SHARE):
        return hours, repeats  # one year, so that the order of its rows does not matter
    is_earlier = np.diff(record.dates * HOURS + record.hours) < 0
    if not is_earlier.any():  # true dates, which also show a whole year that is missing
        years = record.dates.astype("datetime64[D]").astype("datetime64[Y]").astype(int)
        return (years - years[0]) * _YEAR + in_year, repeats
    if (goes_back := is_earlier & (steps > _YEAR // 2)).any():
        row = int(goes_back.argmax()) + 1
        raise InputError(
            f"its rows go back in time on {np.datetime64(int(record.dates[row]), 'D')}",
            "Put them in order, with the earliest first.",
        )
    return hours[0] + np.r_[0, np.cumsum(steps)], repeats


def _whole_years(hours: Ints) -> range:
    """Return the calendar years that the rows span, but for a gap at either end."""
    first = -((gaps.LONGEST - int(hours.min())) // _YEAR)
    whole = range(first, (int(hours.max()) + 1 + gaps.LONGEST) // _YEAR)
    if len(whole) > MAX_YEARS:
        raise LimitError(f"it spans more than the limit of {MAX_YEARS} years", "Give fewer years.")
    return whole


def _without_broken_years(series: Series, dates: Ints, hours: Ints) -> tuple[Series, list[Note]]:
    faults = [gaps.fault(series, year) for year in range(len(series["air"]))]
    broken = [year for year, fault in enumerate(faults) if fault]
    if len(broken) == len(faults):
        raise InputError(
            f"{faults[0]}" + (", and no other year is whole" if faults[1:] else ""),
            f"Fill the gaps, or give another file. Up to {gaps.LONGEST} hours in a row are filled, "
            f"and {gaps.MOST_SHARE:.0%} of a year.",
        )
    if not broken:
        return series, []
    middles = dates[0] + (np.array(broken) * _YEAR + _YEAR // 2 - hours[0]) // HOURS
    names = middles.astype("datetime64[D]").astype("datetime64[Y]").astype(str).tolist()
    said = "Left out {year} of weather with long gaps: {}. In {}, {}."
    notes = noted("warning", len(broken), said, listed(names), names[0], faults[broken[0]])
    return {key: np.delete(values, broken, axis=0) for key, values in series.items()}, notes

"""Hours without a value: which gaps are too long, and how the others are filled."""

from __future__ import annotations

from datetime import date, timedelta

import numpy as np

from meshlife.formats.weather.record import NAMES, Series
from meshlife.model.arrays import Bools, Floats, Ints
from meshlife.model.notes import Note, noted
from meshlife.model.sun import DAYS, HOURS

LONGEST = 72  # hours in a row
MOST_SHARE = 0.05  # of a year's hours
_LONGEST_LINE = 5  # hours over which the air's temperature is taken to change steadily


def fault(series: Series, year: int) -> str | None:
    """Return why the gaps of this year cannot be filled, if that is so."""
    for key, values in series.items():
        missing = np.isnan(values[year])
        lengths = _gap_lengths(missing)
        if lengths.max() > LONGEST:
            day = date(2001, 1, 1) + timedelta(hours=int(lengths.argmax()))
            return (
                f"the {NAMES[key]} is missing for {lengths.max():,} hours from {day.day} {day:%B}"
            )
        if missing.mean() > MOST_SHARE:
            return f"the {NAMES[key]} is missing in {missing.sum():,} hours of the year"
    return None


def filled(series: Series) -> tuple[Series, list[Note]]:
    """Return each series as years x days x hours, without gaps."""
    missing = np.any([np.isnan(values) for values in series.values()], axis=0).ravel()
    said = (
        "{hour} of weather had a missing or impossible value (at most {} in a row), and "
        "{was|were} filled from the hours and days around."
    )
    notes = noted("warning", missing.sum(), said, _gap_lengths(missing).max())
    whole = {key: _filled(values.ravel(), key == "air") for key, values in series.items()}
    return {key: values.reshape(-1, DAYS, HOURS) for key, values in whole.items()}, notes


def _filled(values: Floats, is_smooth: bool) -> Floats:
    """Take the same hour of the days around, which keeps the night dark and cold."""
    missing = np.isnan(values)
    if not missing.any():
        return values
    by_day = np.apply_along_axis(_interpolated, 0, values.reshape(-1, HOURS)).ravel()
    if is_smooth:
        by_day[missing & (_gap_lengths(missing) <= _LONGEST_LINE)] = np.nan
    return _interpolated(by_day)


def _interpolated(values: Floats) -> Floats:
    known = np.flatnonzero(~np.isnan(values))
    return np.interp(np.arange(values.size), known, values[known]) if known.size else values


def _gap_lengths(missing: Bools) -> Ints:
    """Return for each hour the length of the gap that it is in, or 0."""
    gap = np.cumsum(~missing)
    return np.where(missing, np.bincount(gap, weights=missing)[gap], 0).astype(int)

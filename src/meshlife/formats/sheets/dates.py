"""Columns of dates and times, as Unix seconds. A time without a zone is taken as UTC."""

from __future__ import annotations

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta

import numpy as np

from meshlife.formats.sheets.sheet import NUMERIC, Sheet
from meshlife.model.arrays import Floats
from meshlife.model.errors import InputError, quoted
from meshlife.model.units import DAY

# Not the names of `calendar` or `strptime`, which change with the calling program's locale.
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?!\d)(.*)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)(?![\d:])(.*)")
_DAY_NAME = re.compile(r"(\d\d?)[-. ]+([A-Za-z]{3})[a-z]*[-., ]+(\d{4}|\d\d)(?![\d:])(.*)")
_NAME_DAY = re.compile(r"([A-Za-z]{3})[a-z]*\.? (\d\d?),? (\d{4})(.*)")
_CLOCK = re.compile(r"(?i)[T, ]*(\d\d?)(:\d\d(?::\d\d(?:[.,]\d+)?)?) ?([AP]M)? ?(?:UTC)?(.*)")
_SERIAL = re.compile(r"([2-7]\d{4})(?:[.,]\d+)?")
_SERIAL_1970 = 25_569  # spreadsheets count days from the end of 1899


def date_order(sheet: Sheet, columns: Iterable[int]) -> tuple[str | None, list[str]]:
    """Return the order of day and month if it is stated or shown, or else the dates in doubt."""
    texts = sorted({text for column in columns for text in sheet.columns[column].tolist()})
    parts = [match for text in texts if (match := _YEAR_LAST.match(text))]
    shown = {"day-first": any(int(part[1]) > 12 for part in parts)}
    shown["month-first"] = any(int(part[3]) > 12 for part in parts)
    if order := sheet.spelling.dates or next(filter(shown.get, shown), None):
        return order, []
    doubtful = [part.string for part in parts if part[2] != "." and int(part[1]) != int(part[3])]
    return (None, doubtful) if doubtful else ("day-first", [])


def unix_times(sheet: Sheet, column: int, order: str | None = None) -> Floats:
    """Return a column of times, NaN where there is none.

    Cells are dates with or without a time of day, Unix seconds or milliseconds, or spreadsheet day
    numbers. Dates such as 01/02/2024 are refused unless their `order` is given or can be told.
    """
    cells = sheet.columns[column]
    sample = cells[cells != ""][:100].tolist()
    if not any(NUMERIC.fullmatch(text) and not _is_date(text) for text in sample):
        order = order or date_order(sheet, [column])[0]
        values, which = sheet.parsed(column, lambda text: _seconds(text, order), verbatim=True)
        return np.array([np.nan if value is None else value for value in values], float)[which]
    numbers = sheet.numbers(column)
    known = numbers[~np.isnan(numbers)]
    if known.min() > 20_000 and known.max() < 80_000:
        return np.round((numbers - _SERIAL_1970) * DAY, 3)
    return numbers / next((1e3**k for k in (3, 2, 1) if known.max() > 1e8 * 1e3**k), 1.0)


def day_of(text: str, order: str | None) -> date:
    """Return the day that a cell names, as a date or as a spreadsheet's day number.

    >>> str(day_of("3 Feb 2021", None)), str(day_of("03/02/2021", "day-first"))
    ('2021-02-03', '2021-02-03')
    """
    if serial := _SERIAL.fullmatch(text):
        return date(1970, 1, 1) + timedelta(int(serial[1]) - _SERIAL_1970)
    return _moment(text, order).date()


def looks_like_date(text: str) -> bool:
    """Return whether a cell is written as a date, be it a valid one or not."""
    return _is_date(text) or bool(_DAY_NAME.match(text) or _NAME_DAY.match(text))


def _is_date(text: str) -> bool:
    compact = re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d", text)
    return bool(compact or _YEAR_LAST.match(text) or _YEAR_FIRST.match(text))


def _seconds(text: str, order: str | None) -> float:
    moment = _moment(text, order)
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def _moment(text: str, order: str | None) -> datetime:
    try:
        return datetime.fromisoformat(_iso(text, order))
    except InputError:
        raise
    except (ValueError, OverflowError):
        read_as = f", read {order}" if _YEAR_LAST.match(text) else ""
        cause = f"{quoted(text)} is not a date{read_as}"
        raise InputError(cause, "Write it as 2024-01-31 14:30.") from None


def _iso(text: str, order: str | None) -> str:
    if match := _YEAR_FIRST.match(text):
        year, month, day, clock = match.groups()
        clock = re.sub(r"^_(\d\d)[.-](\d\d)[.-]", r" \1:\2:", clock)  # as in a file's name
    elif match := _YEAR_LAST.match(text):
        first, _, second, year, clock = match.groups()
        if not order and int(first) != int(second):
            raise InputError(
                f"the day and the month of {quoted(text)} cannot be told apart",
                "Give --dates day-first or --dates month-first.",
            )
        day, month = (first, second) if order == "day-first" else (second, first)
    elif match := _DAY_NAME.match(text) or _NAME_DAY.match(text):
        day, name = sorted(match.groups()[:2])  # digits sort before letters
        month, year, clock = str(_MONTHS.index(name.lower()) + 1), match[3], match[4]
    else:
        return text
    if len(year) == 2:
        year = f"{19 if int(year) >= 69 else 20}{year}"
    if time := _CLOCK.fullmatch(clock):
        hour = int(time[1]) % 12 + 12 * (time[3].upper() == "PM") if time[3] else int(time[1])
        clock = f"T{hour:02}{time[2]}{time[4].strip()}"
    return f"{year}-{int(month):02}-{int(day):02}{clock}"

"""NREL's TMY3: a line about the station, headings, and each hour's end in local standard time.

Checked against `pvlib.iotools.read_tmy3` (0.16), and files of NREL and of SolarAnywhere.
"""

from __future__ import annotations

import re

import numpy as np

from meshlife.formats.sheets.dates import date_order, unix_times
from meshlife.formats.sheets.sheet import split_heading
from meshlife.formats.weather.cells import Cells, Row, numbers, stated
from meshlife.formats.weather.record import DOWNLOAD_AGAIN, Record
from meshlife.model.errors import InputError, quoted
from meshlife.model.units import DAY

_SERIES = {"ghi": "ghi", "dni": "dni", "dhi": "dhi", "drybulb": "air"}
_CLOCK = re.compile(r"(?i)(\d\d?):(\d\d)(?::00)?\s*([AP]M)?")


def is_header(row: Row) -> bool:
    """Return whether these are the headings of a TMY3 file."""
    return {"date", "time", "ghi"} <= set(map(_name, row))


def read(cells: Cells, header: int) -> Record:
    """Return the rows below the line `header`."""
    top = cells.top()
    station = next((row for row in reversed(top[:header]) if any(row)), [])
    place = enumerate(("time zone", "latitude", "longitude"), 3)
    zone, latitude, longitude = (stated(station, index, what) for index, what in place)
    names = list(map(_name, top[header]))
    found = ["date", "time", *(name for name in _SERIES if name in names)]
    sheet = cells.sheet(header + 1, {top[header][names.index(n)]: names.index(n) for n in found})
    dates = unix_times(sheet, 0, date_order(sheet, [0])[0] or "month-first") // DAY
    clocks, which = sheet.parsed(1, _hours, verbatim=True)
    if None in clocks:
        row = int(np.argmax(which == clocks.index(None)))
        raise sheet.error(row, 1, "the time is missing", DOWNLOAD_AGAIN)
    ends = np.array(clocks)[which]
    is_midnight = (ends[1:] == 0) & (ends[:-1] == 23) & (dates[1:] == dates[:-1])
    ends[1:][is_midnight] = 24  # which a spreadsheet may write as 0:00
    return Record(
        latitude,
        longitude,
        zone,
        offset=0.5 + float(np.median(ends % 1)),
        dates=dates.astype(int),
        hours=ends.astype(int) - 1,
        series={_SERIES[name]: numbers(sheet, at) for at, name in enumerate(found[2:], 2)},
        notes=sheet.notes,
    )


def _name(heading: str) -> str:
    return split_heading(heading.partition("(")[0])[0]


def _hours(text: str) -> float:
    clock = _CLOCK.fullmatch(text)
    if not clock or int(clock[1]) > 24 or int(clock[2]) > 59:
        raise InputError(f"{quoted(text)} is not a time of day", "Write it as 14:00.")
    hour = int(clock[1])
    if clock[3]:
        hour = hour % 12 + (12 if clock[3].upper() == "PM" else 0)
    return hour + int(clock[2]) / 60

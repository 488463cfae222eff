"""EnergyPlus weather (EPW): eight lines of header, and each hour's end in local standard time.

Checked against the EPW data dictionary of EnergyPlus's Auxiliary Programs, `pvlib.iotools.read_epw`
(0.16), and files of IWEC and of PVGIS.
"""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from meshlife.formats.sheets.sheet import Sheet
from meshlife.formats.weather.cells import Cells, Row, numbers, stated
from meshlife.formats.weather.clock import TOLERANCE
from meshlife.formats.weather.record import DOWNLOAD_AGAIN, NAMES, Record
from meshlife.model.arrays import Ints
from meshlife.model.errors import quoted
from meshlife.model.notes import Note

_STAMP = {"year": 0, "month": 1, "day": 2, "hour": 3}
_SERIES = {"air": 6, "ghi": 13, "dni": 14, "dhi": 15}
_PVGIS_OFFSET = re.compile(r"Irradiance Time Offset \(h\): ?(-?\d+(?:\.\d+)?)")


def is_header(row: Row) -> bool:
    """Return whether this is the first line of an EPW file."""
    return row[0].upper() == "LOCATION" and len(row) >= 9


def read(cells: Cells, header: int) -> Record:
    """Return the rows below the line `header` and those that go with it."""
    top = cells.top()[header:]
    place = enumerate(("latitude", "longitude", "time zone"), 6)
    latitude, longitude, zone = (stated(top[0], index, what) for index, what in place)
    sheet = cells.sheet(header + 1, _STAMP | {NAMES[key]: at for key, at in _SERIES.items()})
    record = Record(
        latitude,
        longitude,
        zone,
        offset=0.5,
        dates=_dates(sheet),
        hours=_whole(sheet, 3, 0, 24) - 1,
        series={key: numbers(sheet, at) for at, key in enumerate(_SERIES, len(_STAMP))},
        notes=sheet.notes,
    )
    offset = _PVGIS_OFFSET.search(" ".join(cell for row in top for cell in row))
    return _in_utc(record, float(offset[1])) if offset else record


def _in_utc(record: Record, offset: float) -> Record:
    """PVGIS names a time zone but stamps in UTC. Its `offset` counts from the end of the hour."""
    in_utc = replace(record, zone=None, offset=1 + offset)
    shift = abs(in_utc.first_hour - record.first_hour)
    text = (
        f"The weather's clock was moved by {shift:.1f} h: PVGIS writes an EPW file in UTC, "
        "whatever time zone it names. Its CSV needs no correction."
    )
    notes = (Note("warning", text),) if shift > TOLERANCE else ()
    return replace(in_utc, notes=record.notes + notes)


def _dates(sheet: Sheet) -> Ints:
    years, months, days = (
        _whole(sheet, 0, 0, 9999),
        _whole(sheet, 1, 1, 12),
        _whole(sheet, 2, 1, 31),
    )
    years = np.where((months == 2) & (days == 29), 2000, years)  # the year may be a mere label
    month = ((years - 1970) * 12 + months - 1).astype("datetime64[M]")
    dates = month.astype("datetime64[D]") + (days - 1)
    if (wrong := dates.astype("datetime64[M]") != month).any():
        row = int(wrong.argmax())
        raise sheet.error(row, 2, f"month {months[row]} has no day {days[row]}", DOWNLOAD_AGAIN)
    return dates.astype(int)


def _whole(sheet: Sheet, column: int, least: int, most: int) -> Ints:
    values = numbers(sheet, column)
    if not (fits := (values >= least) & (values <= most) & (values % 1 == 0)).all():
        row = int(fits.argmin())
        cause = f"{quoted(sheet.columns[column][row])} is not a whole number from {least} to {most}"
        raise sheet.error(row, column, cause, DOWNLOAD_AGAIN)
    return values.astype(int)

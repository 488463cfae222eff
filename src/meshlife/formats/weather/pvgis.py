"""The typical year and the hourly series of PVGIS, as CSV or JSON. Their stamps are in UTC.

Checked against `pvlib.iotools.pvgis` (0.16), and the downloads from PVGIS among its tests.
"""

from __future__ import annotations

import re
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from meshlife.formats.base.documents import inner, number_in, records, text_of
from meshlife.formats.sheets.factorize import distinct
from meshlife.formats.weather.cells import Cells, Row, numbers, stated
from meshlife.formats.weather.record import DOWNLOAD_AGAIN, Record, Series, check_rows
from meshlife.model.arrays import Array, Ints, text_array
from meshlife.model.errors import InputError, quoted

_TIMES = ("time(UTC)", "time")
#: "(i)" is on the plane that was asked for, which must be level.
_SERIES = {
    "G(h)": "ghi",
    "Gb(n)": "dni",
    "Gd(h)": "dhi",
    "G(i)": "ghi",
    "Gd(i)": "dhi",
    "T2m": "air",
}
_COLUMNS = (*_SERIES, "Gb(i)", "Gr(i)")
_STAMP = re.compile(r"[0-9]{8}:(?:[01][0-9]|2[0-3])[0-5][0-9]")
_FACT = re.compile(r"([A-Za-z ]+?) ?(?:\(.*\))?:\s*(\S*)")
_ASK_FOR_LEVEL = (
    "Download the hourly data again with a fixed mounting, a slope of 0 and the radiation "
    "components. Give the panel's slope as the node's `tilt`."
)


def is_header(row: Row) -> bool:
    """Return whether these are the headings of a table of PVGIS."""
    return any(name in row for name in _TIMES) and any(name in row for name in _COLUMNS)


def read(cells: Cells, header: int) -> Record:
    """Return the rows below the line `header`."""
    top = cells.top()
    matches = (_FACT.match(" ".join(row)[:200]) for row in top[:header])
    facts = {match[1].casefold(): match[2] for match in matches if match}

    def fact(name: str, default: str = "") -> float:
        return stated([facts.get(name, default)], 0, name)

    names = [name for name in (*_TIMES, *_COLUMNS) if name in top[header]]
    sheet = cells.sheet(header + 1, {name: top[header].index(name) for name in names})
    columns = {name: numbers(sheet, at) for at, name in enumerate(names) if name in _COLUMNS}
    place = fact("latitude"), fact("longitude"), fact("irradiance time offset", "0")
    series = _series(columns, facts.get("slope", ""))
    return replace(_record(*place, sheet.columns[0], series), notes=sheet.notes)


def has_hours(document: Any) -> bool:
    """Return whether a JSON document is one of PVGIS with a row for each hour."""
    return any(inner(document, "outputs", key) is not None for key in ("tmy_hourly", "hourly"))


def read_json(document: Any) -> Record:
    """Return the rows of a JSON document that `has_hours`."""
    outputs = document["outputs"]
    rows = records(outputs.get("tmy_hourly", outputs.get("hourly")), "hours")
    check_rows(len(rows))
    names = [name for name in _COLUMNS if name in rows[0]]
    columns = {name: np.array([number_in(row, name) for row in rows]) for name in names}
    stamps = text_array([text_of(row.get("time(UTC)", row.get("time"))) for row in rows])

    def fact(name: str, default: str = "") -> float:
        return stated([text_of(inner(document, "inputs", "location", name)) or default], 0, name)

    place = fact("latitude"), fact("longitude"), fact("irradiance_time_offset", "0")
    slope = inner(document, "inputs", "mounting_system", "fixed", "slope", "value")
    return _record(*place, stamps, _series(columns, text_of(slope)))


def _series(columns: Series, slope: str) -> Series:
    if any(name.endswith("(i)") for name in columns):
        sees_ground = (columns.get("Gr(i)", np.zeros(1)) > 1).any()
        if sees_ground or not re.fullmatch(r"0([.,]0*)?", slope):
            is_tilted = re.fullmatch(r"[1-9][0-9.,]{0,5}", slope)
            plane = (
                f"is tilted by {slope}°" if is_tilted else "tracks the sun, or has no stated slope"
            )
            raise InputError(f"its sunlight is on a plane that {plane}", _ASK_FOR_LEVEL)
    series = {key: columns[name] for name, key in _SERIES.items() if name in columns}
    if "Gb(i)" in columns and "Gd(i)" in columns:
        beam, diffuse = columns["Gb(i)"], columns["Gd(i)"]
        series["ghi"] = np.where(np.minimum(beam, diffuse) < -1, np.nan, beam + diffuse)
    return series


def _record(
    latitude: float, longitude: float, offset: float, stamps: Array, series: Series
) -> Record:
    """A series has the minute in its stamps, and a typical year has it in `offset`."""
    texts = stamps.tolist()
    if (wrong := next((text for text in texts if not _STAMP.fullmatch(text)), None)) is not None:
        raise InputError(f"{quoted(wrong)} is not a time such as 20200131:1410", DOWNLOAD_AGAIN)
    clocks = np.array([int(text[9:]) for text in texts])
    offset = float(np.median(clocks % 100)) / 60 or offset
    dates = _dates(text_array([text[:8] for text in texts]))
    return Record(latitude, longitude, None, offset, dates, clocks // 100, series)


def _dates(cells: Array) -> Ints:
    texts, which = distinct(cells)
    days = []
    for text in texts:
        try:
            days.append((date.fromisoformat(text) - date(1970, 1, 1)).days)
        except ValueError:
            raise InputError(f"{quoted(text)} is not a date", DOWNLOAD_AGAIN) from None
    return np.array(days)[which]

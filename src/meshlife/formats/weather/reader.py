"""From a weather file of any known kind to `Weather`."""

from __future__ import annotations

from dataclasses import replace

from meshlife.formats.base.source import Source
from meshlife.formats.weather import clock, components, epw, gaps, pvgis, tmy3, values, years
from meshlife.formats.weather.cells import Cells
from meshlife.formats.weather.record import Record
from meshlife.model.errors import InputError, located
from meshlife.model.notes import Note
from meshlife.model.weather import Weather

_UNUSED = Note("detail", "Of the weather, only sunlight and air temperature are used.")


def read(source: Source) -> Weather:
    """Return the weather of a file, whose kind is told by its content."""
    with located(file=source.path):
        record = _record(source)
        record = replace(record, series=values.checked(record.series))
        series, of_years = years.laid_out(record)
    series, of_gaps = gaps.filled(series)
    first_hour, series, of_clock = clock.aligned(record, series)
    series, of_light = components.completed(series, record.latitude, first_hour)
    return Weather(
        record.latitude,
        record.longitude,
        first_hour,
        ghi=series["ghi"],
        dni=series["dni"],
        dhi=series["dhi"],
        air=series["air"],
        path=source.path,
        notes=(*record.notes, *of_years, *of_gaps, *of_clock, *of_light, _UNUSED),
    )


def _record(source: Source) -> Record:
    if source.is_workbook:
        raise InputError(
            "this is a ZIP archive or a workbook",
            "Unpack an archive and give the EPW or CSV file inside. Save a workbook as CSV.",
        )
    if source.head.startswith("{"):
        if pvgis.has_hours(source.json()):
            return pvgis.read_json(source.json())
    else:
        cells = Cells.of(source)
        for kind in (tmy3, pvgis, epw):
            if (header := cells.find(kind.is_header)) is not None:
                return kind.read(cells, header)
    raise InputError(
        "this is not hourly weather of a known kind",
        "Give an EPW file, a TMY3 file, or a typical year or hourly data of PVGIS as CSV or JSON, "
        "with the lines at its top.",
    )

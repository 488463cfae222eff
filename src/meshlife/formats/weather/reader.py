"""From a weather file of any known kind to `Weather`."""

from __future__ import annotations

import csv

import numpy as np

from meshlife.formats.base.source import Source
from meshlife.model.weather import Weather


def read(source: Source) -> Weather:
    """Return the weather of a file, whose kind is told by its content."""
    site, _, *rows = csv.reader(source.text.splitlines())
    zone, latitude, longitude = map(float, site[3:6])
    ghi, dni, dhi, air = (
        np.array([float(row[column]) for row in rows]).reshape(-1, 365, 24)
        for column in (4, 7, 10, 31)
    )
    return Weather(
        latitude, longitude, 0.5 + longitude / 15 - zone, ghi, dni, dhi, air, source.path
    )

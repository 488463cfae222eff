"""Where the sun stands, by Spencer's series (1971). A year has 365 days."""

from __future__ import annotations

import numpy as np

from meshlife.model.arrays import Floats

DAYS, HOURS = 365, 24
MONTH_DAYS = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
_SOLAR_CONSTANT = 1361.0  # W/m²


def _series(day: Floats, *terms: float) -> Floats:
    """Return a Fourier series over the year: a constant, then cosines and sines in turn."""
    angle, total = 2 * np.pi * day / DAYS, np.full(day.shape, terms[0])
    for order, (cosine, sine) in enumerate(zip(terms[1::2], terms[2::2], strict=True), 1):
        total = total + cosine * np.cos(order * angle) + sine * np.sin(order * angle)
    return np.asarray(total)


def direction(latitude: float, first_hour: float) -> Floats:
    """Return the unit vector to the sun (east, north, up) in each hour: 3 x days x hours.

    `first_hour` is the mean solar time of the middle of each day's first hour.
    """
    day = np.arange(DAYS, dtype=float)[:, None]
    declination = _series(
        day, 0.006918, -0.399912, 0.070257, -0.006758, 0.000907, -0.002697, 0.00148
    )
    equation_of_time = _series(day, 0.0000075, 0.001868, -0.032077, -0.014615, -0.040849)
    hour_angle = (first_hour + np.arange(HOURS) - 12) * np.pi / 12 + equation_of_time
    sine, cosine = np.sin(np.radians(latitude)), np.cos(np.radians(latitude))
    along_axis, across = np.sin(declination), np.cos(declination) * np.cos(hour_angle)
    east = -np.cos(declination) * np.sin(hour_angle)
    return np.array(
        [east, cosine * along_axis - sine * across, sine * along_axis + cosine * across]
    )


def beyond_the_air() -> Floats:
    """Return the W/m² that face the sun above the atmosphere, on each day."""
    day = np.arange(DAYS, dtype=float)
    return _SOLAR_CONSTANT * _series(day, 1.00011, 0.034221, 0.00128, 0.000719, 0.000077)

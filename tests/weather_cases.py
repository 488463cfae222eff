"""Made-up weather files."""

import numpy as np

from meshlife.model import sun

from scripts.weather import epw_text, sunlight


def epw(path, latitude=45.0, years=1, cloud=0.3, air=15.0, *, longitude=0.0, zone=None, late=0.0):
    """Write an EPW file, and return its path.

    `cloud` (0 is clear; 1 leaves a dim, diffuse light) and `air` (°C) are each a number, a value
    for each of 365 days, or an array that broadcasts to years x days x hours. `late` is the hours
    by which the sunlight comes later than the file's header says.
    """
    zone = round(longitude / 15) if zone is None else zone
    cloud, air = (_hourly(values, years) for values in (cloud, air))
    light = sunlight(latitude, 0.5 + longitude / 15 - zone - late, cloud)
    path.write_text(epw_text((latitude, longitude, zone), air, light), encoding="utf-8")
    return path


def _hourly(values, years):
    values = np.asarray(values, float)
    values = values[:, None] if values.shape == (sun.DAYS,) else values
    return np.broadcast_to(values, (years, sun.DAYS, sun.HOURS))

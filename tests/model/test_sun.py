"""The sun's position against pvlib's, which is NREL's solar position algorithm."""

import numpy as np
import pandas as pd
import pvlib
import pytest

from meshlife.model import sun


@pytest.mark.parametrize(
    ("latitude", "longitude"),
    [(0, 0), (36.1, -79.95), (55.3, -160.5), (78.2, 15.6), (-33.9, 151.2), (-77.8, 166.7), (90, 0)],
)
@pytest.mark.parametrize("first_hour", [0.5, -1.2])
def test_direction_matches_pvlib(latitude, longitude, first_hour):
    start = pd.Timestamp("2022-01-01", tz="UTC") + pd.Timedelta(hours=first_hour - longitude / 15)
    times = pd.date_range(start, periods=sun.DAYS * sun.HOURS, freq="h")
    position = pvlib.solarposition.get_solarposition(times, latitude, longitude)
    zenith, azimuth = np.radians(position[["zenith", "azimuth"]].to_numpy().T)
    theirs = [np.sin(zenith) * np.sin(azimuth), np.sin(zenith) * np.cos(azimuth), np.cos(zenith)]
    ours = sun.direction(latitude, first_hour).reshape(3, -1)
    assert np.linalg.norm(ours, axis=0) == pytest.approx(1)
    # Declination is held for a day, in which it moves by up to 0.4°, and the place's day may
    # start half a day from Greenwich's.
    assert np.degrees(np.linalg.norm(ours - theirs, axis=0)).max() < 1


def test_polar_night_and_midnight_sun():
    north, south = sun.direction(78.2, 0.5)[2], sun.direction(-78.2, 0.5)[2]
    assert north[354].max() < 0 < north[171].min()
    assert south[171].max() < 0 < south[354].min()


def test_sunlight_beyond_the_air_matches_pvlib():
    theirs = pvlib.irradiance.get_extra_radiation(np.arange(1, 366), solar_constant=1361)
    assert sun.beyond_the_air() == pytest.approx(theirs, rel=1e-4)

"""Write the made-up weather of the example `ridge`: python -m scripts.weather."""

from __future__ import annotations

import gzip
from pathlib import Path

import numpy as np

from meshlife.model import sun

OUT = Path(__file__).parents[1] / "src/meshlife/examples/ridge.epw.gz"
LATITUDE, LONGITUDE, ZONE = 45.1, -29.9, -2  # in the Atlantic, so that nobody takes it for a place
SEED = 19
_HEADER = """\
LOCATION,Made up,-,-,Made-up weather of no real place,-,{},{},{},600
DESIGN CONDITIONS,0
TYPICAL/EXTREME PERIODS,0
GROUND TEMPERATURES,0
HOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0
COMMENTS 1,MADE UP for meshlife. Nothing in it was measured.
COMMENTS 2,Do not design a real network with it.
DATA PERIODS,1,1,Data,Monday,1/1,12/31
"""
#: The fields that meshlife does not use have their marks of a missing value.
_ROW = (
    "{},{},{},{},60,?,{:.1f},99.9,999,999999,9999,9999,9999,{:.0f},{:.0f},{:.0f},"
    "999999,999999,999999,9999,999,999,99,99,9999,99999,9,999999999,999,0.999,999,99,999,999,99\n"
)


def sunlight(latitude: float, first_hour: float, cloud: np.ndarray) -> list[np.ndarray]:
    """Return GHI, DNI and DHI under a cloud cover from 0 to 1, as years x days x hours."""
    up = sun.direction(latitude, first_hour)[2].clip(min=0)
    beam = sun.beyond_the_air()[:, None] * 0.7 ** (np.maximum(up, 1e-3) ** -0.678)
    dni = beam * (1 - cloud)
    dhi = 0.1 * beam * (1 - cloud) + up * cloud * (450 - 300 * cloud)
    return [dni * up + dhi, dni, dhi]


def epw_text(place: tuple[float, float, float], air: np.ndarray, light: list[np.ndarray]) -> str:
    """Return an EPW file from 2001 on, without leap days. `place` is latitude, longitude, zone."""
    stamps = (
        (2001 + year, month, day + 1, hour + 1)
        for year in range(len(air))
        for month, days in enumerate(sun.MONTH_DAYS, 1)
        for day in range(days)
        for hour in range(sun.HOURS)
    )
    rows = zip(stamps, *(values.ravel().tolist() for values in (air, *light)), strict=True)
    return _HEADER.format(*place) + "".join(_ROW.format(*stamp, *row) for stamp, *row in rows)


def spells(rng: np.random.Generator, days: float) -> np.ndarray:
    """Return standard normal noise for each hour, which keeps its sign for about so many days."""
    lag = np.arange(sun.DAYS)
    kernel = np.exp(-lag / days)
    noise = rng.standard_normal(sun.DAYS)
    daily = np.array([kernel @ noise[day - lag] for day in range(sun.DAYS)])
    hourly = np.interp(np.arange(sun.DAYS * sun.HOURS) / sun.HOURS, lag + 0.5, daily)
    return ((hourly - hourly.mean()) / hourly.std()).reshape(1, sun.DAYS, sun.HOURS)


def ridge() -> str:
    """Return a year in a mountain valley: grey, frosty winters and fair summers."""
    rng = np.random.default_rng(SEED)
    winter = np.cos(2 * np.pi * (np.arange(sun.DAYS)[:, None] - 15) / sun.DAYS)
    cloud = (0.5 + 0.15 * winter + 0.42 * spells(rng, 2)).clip(0, 1)
    afternoon = np.cos(2 * np.pi * (np.arange(sun.HOURS) - 14.5) / sun.HOURS)
    air = 8 - 10 * winter + 3 * spells(rng, 5) + (5.5 - winter - 3.5 * cloud) * afternoon
    light = sunlight(LATITUDE, 0.5 + LONGITUDE / 15 - ZONE, cloud)
    light = [np.round(values / 2) * 2 for values in light]  # coarse values pack well
    air = np.round(air) + 0.0  # the sum turns -0 into 0
    return epw_text((LATITUDE, LONGITUDE, ZONE), air, light)


def main() -> None:
    OUT.write_bytes(gzip.compress(ridge().encode(), mtime=0))


if __name__ == "__main__":
    main()

"""The weather of each simulated life: which recorded day stands for each day, and how altered.

The draws depend on the seed, the life and the day alone, so all nodes and designs share them.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import ndtri

from meshlife.engines.kernels.jit import outer
from meshlife.engines.montecarlo.draws import GOLDEN, uniforms
from meshlife.model import sun
from meshlife.model.arrays import Array, Floats, Ints, mix
from meshlife.model.sun import DAYS
from meshlife.model.weather import Weather

#: The channels of an hour: the direct beam as a vector, then the others.
EAST, NORTH, UP, DIFFUSE, GLOBAL, AIR = range(6)

LEAST_WINTERS = 5  # fewer are varied as a single year is
BLOCK_DAYS, NEAR_DAYS = 7, 15
LIGHT_SIGMA, WARMTH_SIGMA_C, PERSISTENCE = 0.15, 4.0, 0.95
_MOST_SCALE = 2.0  # near the polar night, a day has many times the light of one a week before
_NORMALS = ndtri((np.arange(4096) + 0.5) / 4096)
_JULY = 181
_WINTERS, _BLOCKS, _YEARS, _LIGHT, _WARMTH = range(40, 45)  # the purposes of the draws

Variation = Literal["none", "years", "blocks"]


class Days(NamedTuple):
    """For each day and life: its row of `Sky.hours`, a factor on its light, and degrees to add."""

    rows: Ints
    light: Array
    warmth: Array


@dataclass(frozen=True, eq=False)
class Sky:
    """A record of weather as seen from `latitude`, for lives from the day `start` of a year."""

    weather: Weather
    latitude: float
    start: int
    vary: bool

    @property
    def variation(self) -> Variation:
        """How years differ: not at all, as real years drawn whole, or as altered blocks of days."""
        if not self.vary or self.weather.path is None:
            return "none"
        return "years" if self.winters >= LEAST_WINTERS else "blocks"

    @property
    def winters(self) -> int:
        """How many whole years from one summer to the next the record has."""
        return self.weather.years - (self._summer > 0)

    @cached_property
    def hours(self) -> Array:
        """The recorded days, as days x channels x hours."""
        weather = self.weather
        beam = weather.dni * sun.direction(self.latitude, weather.first_hour)[:, None]
        channels = np.stack([*beam, weather.dhi, weather.ghi, weather.air], axis=2)
        return np.ascontiguousarray(channels.reshape(-1, *channels.shape[2:]), np.float32)

    def days(self, seed: int, first: int, runs: int, count: int) -> Days:
        """Return the first `count` days of some lives, as days x lives."""
        dates = self.start + np.arange(count)
        light, warmth = np.ones((count, runs)), np.zeros((count, runs))
        if self.variation == "none":
            rows = np.tile(dates[:, None] % len(self.hours), runs)
        elif self.variation == "years":
            year, day = np.divmod(dates + DAYS - self._summer, DAYS)
            drawn = _draws(year[-1] + 1, seed, first, runs, _WINTERS) * self.winters
            rows = self._summer + DAYS * drawn.astype(int)[year] + day[:, None]
        else:
            rows, light = self._blocks(dates, seed, first, runs)
            light *= np.exp(LIGHT_SIGMA * _anomaly(count, seed, first, runs, _LIGHT))
            light *= math.exp(-(LIGHT_SIGMA**2) / 2)
            warmth = WARMTH_SIGMA_C * _anomaly(count, seed, first, runs, _WARMTH)
        return Days(
            np.ascontiguousarray(rows, np.int64),
            np.ascontiguousarray(light, np.float32),
            np.ascontiguousarray(warmth, np.float32),
        )

    @property
    def _summer(self) -> int:
        """The day on which a year is cut, so that no winter is."""
        return _JULY if self.weather.latitude >= 0 else 0

    @cached_property
    def _daylight(self) -> Floats:
        """Each day's light on level ground above the atmosphere."""
        height = sun.direction(self.weather.latitude, 0.5)[2].clip(min=0)
        return height.sum(axis=1) * sun.beyond_the_air()

    def _blocks(self, dates: Ints, seed: int, first: int, runs: int) -> tuple[Ints, Floats]:
        """Take each week from near its date, and scale its light to the date that it stands for."""
        week = np.arange(dates.size) // BLOCK_DAYS
        shifts, years = (_draws(week[-1] + 1, seed, first, runs, p) for p in (_BLOCKS, _YEARS))
        shifts = (shifts * (2 * NEAR_DAYS + 1)).astype(int) - NEAR_DAYS
        taken = (dates[:, None] + shifts[week]) % DAYS
        wanted, had = self._daylight[dates % DAYS, None], self._daylight[taken]
        scale = np.minimum((wanted + 1) / (had + 1), _MOST_SCALE)
        return DAYS * (years * self.weather.years).astype(int)[week] + taken, scale


def _draws(count: int, seed: int, first: int, runs: int, purpose: int) -> Floats:
    keys = mix(np.arange(1, count + 1, dtype=np.uint64) * GOLDEN)
    return uniforms(keys, seed, first, runs, purpose).T


def _anomaly(count: int, seed: int, first: int, runs: int, purpose: int) -> Array:
    """Return a standard normal AR(1) series for each life."""
    series = np.empty((count, runs), np.float32)
    _persist(_draws(count, seed, first, runs, purpose), _NORMALS, series)
    return series


@outer
def _persist(draws: Floats, normals: Floats, series: Array) -> None:
    fresh = math.sqrt(1 - PERSISTENCE**2)
    for life in range(series.shape[1]):
        level = 0.0
        for day in range(series.shape[0]):
            normal = normals[int(draws[day, life] * normals.size)]
            level = PERSISTENCE * level + fresh * normal if day else normal
            series[day, life] = level

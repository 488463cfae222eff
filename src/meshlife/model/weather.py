"""Hourly weather at one place, in whole years."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from meshlife.model import sun
from meshlife.model.arrays import Floats
from meshlife.model.notes import Note

_MILD_C = 15.0


@dataclass(frozen=True, eq=False)
class Weather:
    """Arrays of years x 365 days x 24 hours, from 1 January, without gaps. Years follow in order.

    A day starts within three hours of local midnight.
    """

    latitude: float
    longitude: float | None
    first_hour: float  # the mean solar time at which the values of a day's first hour hold
    ghi: Floats  # W/m² on level ground
    dni: Floats  # W/m² straight from the sun, on a plane that faces it
    dhi: Floats  # W/m² from the rest of the sky, on level ground
    air: Floats  # °C
    path: str | None = None  # None for a clear sky
    notes: tuple[Note, ...] = ()

    @property
    def years(self) -> int:
        """How many years there are."""
        return len(self.ghi)

    @classmethod
    def clear_sky(cls, latitude: float) -> Weather:
        """Return a year without cloud or frost, by the Meinels' rule for the direct beam."""
        up = sun.direction(latitude, 0.5)[2].clip(min=0)[None]
        air_mass = 1 / np.maximum(up, 1e-3)
        dni = np.where(up > 0, sun.beyond_the_air()[:, None] * 0.7 ** (air_mass**0.678), 0.0)
        dhi = 0.1 * dni
        return cls(latitude, None, 0.5, dni * up + dhi, dni, dhi, np.full(up.shape, _MILD_C))

"""Heights of the ground on a lattice of longitudes and latitudes."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from meshlife.model.arrays import Array, Bools, Floats

METRES_PER_DEGREE = 111_195.0  # of latitude, on average
#: Stands for a height that is not known. It is a number, as kernels need, that no blend can hide.
NO_DATA = -1e9


class Box(NamedTuple):
    """A span of degrees. Across the date line, `east` is over 180."""

    west: float
    south: float
    east: float
    north: float

    @classmethod
    def around(cls, positions: Floats) -> Box:
        """Return the least box that holds these longitudes and latitudes."""
        longitudes = near(positions[:, 0], positions[0, 0])
        corners = longitudes.min(), positions[:, 1].min(), longitudes.max(), positions[:, 1].max()
        return cls(*map(float, corners))

    @property
    def longitude(self) -> float:
        """That of the middle."""
        return (self.west + self.east) / 2

    @property
    def narrowing(self) -> float:
        """The length of a degree of longitude over that of one of latitude, in the middle."""
        return math.cos(math.radians((self.south + self.north) / 2))

    def widened(self, metres: float) -> Box:
        """Return this box with a rim on every side."""
        up = metres / METRES_PER_DEGREE
        across = up / max(self.narrowing, 0.05)
        return Box(self.west - across, self.south - up, self.east + across, self.north + up)

    def overlap(self, other: Box) -> Box | None:
        """Return the part of this box that is in the other too, if there is any."""
        turn = 360 * round((self.longitude - other.longitude) / 360)
        west, east = max(self.west, other.west + turn), min(self.east, other.east + turn)
        south, north = max(self.south, other.south), min(self.north, other.north)
        return Box(west, south, east, north) if west <= east and south <= north else None

    def holds(self, other: Box) -> bool:
        """Return whether the other box lies within this one."""
        return other.overlap(self) == other

    def has(self, positions: Floats) -> Bools:
        """Return which of these longitudes and latitudes lie within it."""
        is_level = (self.south <= positions[:, 1]) & (positions[:, 1] <= self.north)
        return is_level & ((positions[:, 0] - self.west) % 360 <= self.east - self.west)


def near(longitudes: Floats, centre: float) -> Floats:
    """Return the same longitudes, written so that they are within 180 degrees of `centre`."""
    return longitudes + 360 * np.round((centre - longitudes) / 360)


@dataclass(frozen=True, eq=False)
class Grid:
    """Metres above the sea, with the northern row first. The sea itself is at 0."""

    heights: Array  # float32, NO_DATA where unknown
    west: float  # of the first column
    north: float  # of the first row
    across: float  # degrees from one column to the next
    down: float  # and from one row to the next
    #: The longitudes and latitudes of samples that the files lacked, and that were filled.
    voids: Floats = field(default_factory=lambda: np.zeros((0, 2)))

    @property
    def box(self) -> Box:
        """The span from the first samples to the last."""
        rows, columns = self.heights.shape
        south, east = self.north - (rows - 1) * self.down, self.west + (columns - 1) * self.across
        return Box(self.west, south, east, self.north)

    @property
    def step(self) -> float:
        """The metres between rows, and so between the points of a profile."""
        return self.down * METRES_PER_DEGREE

    def cells(self, positions: Floats) -> Floats:
        """Return the row and column of each longitude and latitude, with fractions."""
        columns = (near(positions[:, 0], self.box.longitude) - self.west) / self.across
        return np.column_stack([(self.north - positions[:, 1]) / self.down, columns])

    def positions(self, cells: Array) -> Floats:
        """Return the longitude and latitude of each row and column."""
        longitudes = near(self.west + cells[:, 1] * self.across, 0.0)
        return np.column_stack([longitudes, self.north - cells[:, 0] * self.down])

    def at(self, positions: Floats) -> Floats:
        """Return the height of the ground, blended from the four nearest samples, or NaN."""
        from scipy.ndimage import map_coordinates

        cells = np.nan_to_num(self.cells(positions), nan=-1.0)
        heights = map_coordinates(self.heights, cells.T, np.float64, order=1, cval=NO_DATA)
        return np.where(heights < -1, np.nan, np.maximum(heights, 0.0))

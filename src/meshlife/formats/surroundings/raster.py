"""One file of elevations: where its samples lie, known before they are read."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from meshlife.model.arrays import Array, Floats
from meshlife.model.elevation import METRES_PER_DEGREE, Box, near

WGS84 = 4326


@dataclass(frozen=True, eq=False)
class Raster:
    """`affine` takes (column, row, 1) of a sample to its x and y in the system `epsg`."""

    path: str
    shape: tuple[int, int]  # rows, columns
    affine: Floats  # 2 x 3
    read: Callable[[], Array]  # gives metres as float32, with NaN for a void
    epsg: int = WGS84
    rim: int = 1  # the samples by which it may stop short of the next tile

    @cached_property
    def box(self) -> Box:
        """The longitudes and latitudes that its samples span."""
        rows, columns = (np.linspace(0, size - 1, 9) for size in self.shape)
        spots = self.degrees(*(axis.ravel() for axis in np.meshgrid(rows, columns)))
        return Box.around(np.roll(spots, len(spots) // 2 + 1, axis=0))  # from the middle

    @property
    def is_upright(self) -> bool:
        """Whether its rows and columns follow the parallels and the meridians."""
        return self.epsg == WGS84 and not (self.affine[0, 1] or self.affine[1, 0])

    @cached_property
    def step(self) -> float:
        """The metres from one row to the next."""
        row, column = self.shape[0] / 2, self.shape[1] / 2
        east, north = np.diff(self.degrees(np.array([row, row + 1]), np.full(2, column)), axis=0)[0]
        return float(np.hypot(near(east, 0.0) * self.box.narrowing, north)) * METRES_PER_DEGREE

    def degrees(self, rows: Floats, columns: Floats) -> Floats:
        """Return the longitude and latitude of these samples."""
        x, y = self.affine @ [columns, rows, np.ones_like(rows)]
        return np.column_stack((x, y) if self.epsg == WGS84 else self._to_degrees.transform(x, y))

    def cells(self, longitudes: Floats, latitudes: Floats) -> Floats:
        """Return the rows, and the columns, of these places."""
        if self.epsg == WGS84:
            x, y = near(longitudes, self.box.longitude), latitudes
        else:
            x, y = self._to_degrees.transform(near(longitudes, 0.0), latitudes, direction="INVERSE")
        offsets = np.array([x, y]) - self.affine[:, 2:]
        return (np.linalg.inv(self.affine[:, :2]) @ offsets)[::-1]

    @cached_property
    def _to_degrees(self) -> Any:
        from pyproj import Transformer

        return Transformer.from_crs(self.epsg, WGS84, always_xy=True)

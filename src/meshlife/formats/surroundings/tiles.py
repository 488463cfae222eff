"""A file or a folder of elevation tiles, joined into one grid where it is needed."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.ndimage import binary_fill_holes, distance_transform_edt, map_coordinates

from meshlife.formats.base.terrain_names import HGT_ENDINGS, is_tile
from meshlife.formats.surroundings import geotiff, hgt
from meshlife.formats.surroundings.raster import Raster
from meshlife.model.arrays import Array, Floats, frozen
from meshlife.model.elevation import METRES_PER_DEGREE, NO_DATA, Box, Grid
from meshlife.model.errors import InputError, LimitError, MeshlifeError, located

MOST_FILES = 30_000
MOST_CELLS = 60_000_000
FILLED_M = 500.0  # a void takes the height of the nearest sample within this distance
_FINEST = 1 / 3600  # degrees: about 30 m, the least step that P.1812 is meant for
_COARSEST = 1 / 120
_DEEPEST_M, _HIGHEST_M = -11_100, 9_000
_ROWS_AT_ONCE = 128
_MIRROR = "https://s3.amazonaws.com/elevation-tiles-prod/skadi"


@dataclass(frozen=True, eq=False)
class Tiles:
    """The elevation files at `path`, each with the box that it covers."""

    path: str
    boxes: dict[str, Box]
    _steps: dict[str, float] = field(default_factory=dict, init=False)  # of those seen so far

    @classmethod
    def at(cls, path: str) -> Tiles:
        """Return the tiles of a folder, or the one of a file. No heights are read yet."""
        boxes = {}
        for file in _files(path):
            with located(file=file):
                boxes[file] = hgt.box_of(file) if _is_hgt(file) else geotiff.raster(file).box
        return cls(path, boxes)

    def finest_step(self, box: Box) -> float | None:
        """Return the metres between the rows of the finest file in a box, if there is any."""
        return min(map(self._step, self._within(box)), default=None)

    def grid(self, box: Box) -> Grid:
        """Return the heights in a box, on the lattice of the finest tile there."""
        files = sorted(self._within(box), key=self._step, reverse=True)  # the finest overwrites
        finest = _raster(files[-1]) if files else None
        with located(file=self.path):
            grid = _empty_grid(box, finest)
        voids = [_add(_raster(file), grid) for file in files[:-1]]
        if finest is not None:
            voids.append(_add(finest, grid))
        heights = np.nan_to_num(np.maximum(grid.heights, 0, out=grid.heights), False, NO_DATA)
        return replace(grid, heights=heights, voids=np.concatenate([grid.voids, *voids]))

    def samples(self, positions: Floats) -> Floats:
        """Return the heights at some longitudes and latitudes, one file at a time.

        No answer rests on them, so voids stay NaN, as does the ground of a damaged file.
        """
        heights = np.full(len(positions), np.nan)
        for file in self._within(Box.around(positions)):
            with suppress(MeshlifeError):
                raster = _raster(file)
                rows = np.isnan(heights) & raster.box.widened(raster.step).has(positions)
                cells, last = raster.cells(*positions[rows].T), np.array(raster.shape)[:, None] - 1
                found = map_coordinates(raster.read(), cells, order=1, mode="nearest")
                is_within = (np.abs(cells - cells.clip(0, last)) <= raster.rim).all(axis=0)
                heights[rows] = np.where(is_within, np.maximum(found, 0), np.nan)
        return frozen(heights)

    def gap(self, longitude: float, latitude: float, what: str) -> InputError:
        """Return the error for a place without data. `what` is such as "node 'a' stands"."""
        place, name = f"{latitude:.5f}, {longitude:.5f}", hgt.tile_name(longitude, latitude)
        spot = Box(longitude, latitude, longitude, latitude)
        if file := next((file for file, box in self.boxes.items() if box.holds(spot)), None):
            return InputError(
                f"{what} where this file has no heights, at {place}",
                "Use a file that covers it without large voids, as of SRTM version 3 or "
                "Copernicus. If that place is the sea, set it to 0.",
                file,
            )
        if self._within(Box(latitude, longitude, latitude, longitude)):
            remedy = "Latitude and longitude seem to be swapped."
        elif any(map(self._within, _mirrored(spot))):
            remedy = "A minus sign seems to be wrong: south and west are negative."
        else:
            remedy = (
                f"Check the position, or fetch {_MIRROR}/{name[:3]}/{name}.hgt.gz into a folder "
                f"with the other tiles, and name that folder. If it is all sea, an empty file "
                f"{name}.sea will do."
            )
        return InputError(f"{what} outside it, at {place}, on the tile {name}", remedy, self.path)

    def _within(self, box: Box) -> list[str]:
        return [file for file, own in self.boxes.items() if box.overlap(own)]

    def _step(self, file: str) -> float:
        if file not in self._steps:
            self._steps[file] = round(_raster(file).step, 1)
        return self._steps[file]


def _mirrored(spot: Box) -> list[Box]:
    """Return where a place would be with another sign. Near zero, those may be its neighbours."""
    x, y = spot.west, spot.south
    others = {(a * x, b * y) for a in (1, -1) for b in (1, -1)}
    return [Box(a, b, a, b) for a, b in others if abs(a - x) + abs(b - y) > 10]


def _is_hgt(file: str) -> bool:
    return file.lower().endswith(HGT_ENDINGS)


def _files(path: str) -> list[str]:
    remedy = "Name SRTM tiles (.hgt, .hgt.gz or .hgt.zip) or GeoTIFF (.tif), or a folder of them."
    try:
        names = sorted(os.listdir(path))
    except NotADirectoryError:
        if not is_tile(path):
            raise InputError("this is no file of terrain", remedy, path) from None
        return [path]
    except (OSError, ValueError) as error:
        cause = f"the terrain cannot be read ({getattr(error, 'strerror', error)})"
        raise InputError(
            cause, "Check its name. In a scenario it is relative to that.", path
        ) from None
    names = [name for name in names if is_tile(name) and name[0] != "."]
    if not names:
        raise InputError("this folder holds no terrain", remedy, path)
    if len(names) > MOST_FILES:
        cause = f"there are more than the limit of {MOST_FILES:,} tiles"
        raise LimitError(cause, "Put those of your site in a folder of their own.", path)
    return [os.path.join(path, name) for name in names]


def _raster(file: str) -> Raster:
    with located(file=file):
        return hgt.raster(file) if _is_hgt(file) else geotiff.raster(file)


def _empty_grid(box: Box, finest: Raster | None) -> Grid:
    """Return NaN on a lattice that holds the box, and that has the samples of an upright raster."""
    x, y, across, down = 0.0, 0.0, _COARSEST, _COARSEST
    if finest is not None and finest.is_upright:
        (x, y), (across, down) = finest.affine[:, 2], np.abs(finest.affine.diagonal()).tolist()
        factor = max(round(_FINEST / down), 1) / math.ceil(down / _COARSEST - 1e-6)
        across, down = across * factor, down * factor
    elif finest is not None:  # its samples fall between ours, so a finer lattice keeps its summits
        down = float(np.clip(finest.step / 2 / METRES_PER_DEGREE, _FINEST, _COARSEST))
        across = down / finest.box.narrowing
    x += 360 * round((box.longitude - x) / 360) if finest else 0
    west = x + math.floor((box.west - x) / across) * across
    north = y + math.ceil((box.north - y) / down) * down
    shape = math.ceil((north - box.south) / down) + 1, math.ceil((box.east - west) / across) + 1
    if math.prod(shape) > MOST_CELLS:
        raise LimitError(
            f"the nodes spread over {shape[1]:,} by {shape[0]:,} samples of it, and the limit is "
            f"{MOST_CELLS:,}",
            "Look for a node with a wrong position, or use tiles of 3 arc seconds.",
        )
    return Grid(np.full(shape, np.nan, np.float32), float(west), float(north), across, down)


def _add(raster: Raster, grid: Grid) -> Floats:
    """Put a raster's heights into the grid, and return the places of the voids that were filled.

    A void is filled only where no coarser raster has a height.
    """
    with located(file=raster.path):
        heights = raster.read()
        window = _window(raster, grid.box.widened(2 * FILLED_M))
        _check_heights(heights[window])
    _paste(raster, heights, grid, overwrite=True)
    rows, columns = _fill_voids(raster, heights[window])
    voids = raster.degrees(rows + float(window[0].start), columns + float(window[1].start))
    voids = voids[np.isnan(grid.at(voids))]
    if rows.size:
        _paste(raster, heights, grid, overwrite=False)
    return voids


def _paste(raster: Raster, heights: Array, grid: Grid, *, overwrite: bool) -> None:
    """Sample these heights of a raster on the grid.

    A rim around it takes the height of its edge, where no other raster has one. That closes seams.
    """
    last = np.array(raster.shape)[:, None] - 1
    rim = max(raster.rim * raster.step, grid.step)
    for part, longitudes, latitudes in _parts(grid, raster.box.widened(2 * rim)):
        cells = raster.cells(longitudes.ravel(), latitudes.ravel()).round(6)
        beyond = np.maximum(-cells, cells - last).max(axis=0).reshape(part.shape)
        found = map_coordinates(heights, cells.clip(0, last), order=1, mode="nearest")
        found = found.reshape(part.shape)
        wanted = ((beyond <= 0) & overwrite) | ((beyond <= rim / raster.step) & np.isnan(part))
        np.copyto(part, found, where=wanted & ~np.isnan(found))


def _parts(grid: Grid, box: Box) -> Iterator[tuple[Array, Array, Array]]:
    """Yield strips of the grid within a box, each with its longitudes and latitudes."""
    if (inside := grid.box.overlap(box)) is None:
        return
    corners = grid.cells(np.array([(inside.west, inside.north), (inside.east, inside.south)]))
    (top, left), (bottom, right) = corners.round().astype(int) + np.array([[0], [1]])
    longitudes = grid.west + np.arange(left, right) * grid.across
    for first in range(top, bottom, _ROWS_AT_ONCE):
        end = min(first + _ROWS_AT_ONCE, bottom)
        latitudes = grid.north - np.arange(first, end) * grid.down
        yield grid.heights[first:end, left:right], *np.meshgrid(longitudes, latitudes)


def _check_heights(heights: Array) -> None:
    if (odd := heights[(heights < _DEEPEST_M) | (heights > _HIGHEST_M)]).size:
        raise InputError(
            f"it has a height of {odd[0]:,.6g} m",
            "Give metres. If that marks a void in a GeoTIFF, say so with gdal_edit -a_nodata.",
        )


def _fill_voids(raster: Raster, heights: Array) -> tuple[Array, ...]:
    """Fill the small voids in a part of a raster, and return their rows and columns in it."""
    voids = np.isnan(heights)
    if voids.all() or not voids.any():
        return np.zeros(0, int), np.zeros(0, int)
    distance, nearest = distance_transform_edt(voids, return_indices=True)
    small = voids & (distance * raster.step <= FILLED_M)
    if not raster.is_upright:  # the corners of a projected raster are no voids, but outside it
        small &= binary_fill_holes(~voids)
    heights[small] = heights[tuple(nearest[:, small])]
    return np.nonzero(small)


def _window(raster: Raster, box: Box) -> tuple[slice, ...]:
    """Return the rows and columns of a raster that lie in a box."""
    inside = box.overlap(raster.box) or raster.box
    spots = np.meshgrid(*np.linspace(inside[:2], inside[2:], 9).T)
    cells = raster.cells(*(axis.ravel() for axis in spots))
    return tuple(slice(max(math.floor(a.min()) - 1, 0), math.ceil(a.max()) + 2) for a in cells)

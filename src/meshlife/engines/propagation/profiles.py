"""Cuts profiles from a grid of heights, and takes the loss over many of them on threads."""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from meshlife.engines.kernels.jit import kernel
from meshlife.engines.montecarlo.workers import Workers
from meshlife.engines.propagation.diffraction import diffraction
from meshlife.model.arrays import Array, Floats, Ints
from meshlife.model.elevation import Grid
from meshlife.model.surroundings import CLEARING_M, Profile

_AXIS_KM, _ECCENTRICITY_2 = 6378.137, 0.00669438  # WGS 84
_LEAST_POINTS = 17  # so that a short path does not step over a crest
_SHORTEST_KM = 0.01  # below which the ground is in no way
_BLOCK = 4096  # paths to a task
_CLEARING_KM = CLEARING_M / 1000


class _Lattice(NamedTuple):
    """What the kernels need of a `Grid`, with angles in radians."""

    north: float
    across: float
    down: float
    step_km: float

    @classmethod
    def of(cls, grid: Grid) -> _Lattice:
        north, across, down = map(math.radians, (grid.north, grid.across, grid.down))
        return cls(north, across, down, grid.step / 1000)


class _Path(NamedTuple):
    """A geodesic as a parabola in rows and columns: start + t span + t (1 - t) bow."""

    start: tuple[float, float]
    span: tuple[float, float]
    bow: tuple[float, float]
    length: float  # km


def losses(
    grid: Grid,
    antennas: Floats,
    pairs: Ints,
    frequency: float,
    clutter: float,
    threads: int | None = None,
) -> Floats:
    """Return rows of the metres between two antennas, and their dB of diffraction.

    The loss is NaN for a path that crosses a gap in the data. Polarisation is vertical.
    """
    ends = np.column_stack([grid.cells(antennas), antennas[:, 2]])
    task = partial(_block, grid.heights, _Lattice.of(grid), ends, frequency / 1e9, float(clutter))
    blocks = np.split(pairs.astype(np.int64), range(_BLOCK, len(pairs), _BLOCK))
    if len(blocks) == 1:
        return task(blocks[0])
    with Workers(task, threads) as workers:
        return np.concatenate(list(workers.map(blocks)))


def profile(grid: Grid, antennas: Floats, clutter: float) -> Profile:
    """Return the profile between two antennas. The ground is negative in a gap of the data."""
    lattice, (first, second) = _Lattice.of(grid), grid.cells(antennas)
    path = _path(lattice, first, second)
    x, ground, tops = np.empty((3, _points(lattice, path.length)))
    _cut(grid.heights, path, float(clutter), x, ground, tops)
    return Profile(1000 * x, ground, tops)


def track(grid: Grid, antennas: Floats, shares: Floats) -> Floats:
    """Return the longitudes and latitudes at these shares of the way between two antennas."""
    path, t = _path(_Lattice.of(grid), *grid.cells(antennas)), shares[:, None]
    return grid.positions(path.start + t * path.span + t * (1 - t) * path.bow)


@kernel
def _path(lattice: _Lattice, first: Floats, second: Floats) -> _Path:
    """Return the geodesic between two cells, to the second order in its length."""
    rows, columns = second[0] - first[0], second[1] - first[1]
    latitude = lattice.north - (first[0] + rows / 2) * lattice.down
    north, east = -rows * lattice.down, columns * lattice.across
    sine, cosine = math.sin(latitude), math.cos(latitude)
    flattened = 1 - _ECCENTRICITY_2 * sine**2
    radius = _AXIS_KM / math.sqrt(flattened)
    length = radius * math.hypot(north * (1 - _ECCENTRICITY_2) / flattened, east * cosine)
    bow = -0.5 * east**2 * sine * cosine / lattice.down, -columns * north * sine / cosine
    return _Path((first[0], first[1]), (rows, columns), bow, length)


@kernel
def _points(lattice: _Lattice, length: float) -> int:
    return max(math.ceil(length / lattice.step_km) + 1, _LEAST_POINTS)


@kernel(fastmath=True, forceinline=True)
def _height(heights: Array, path: _Path, t: float) -> float:
    """Return the ground at a share of the way, blended from the four nearest samples."""
    row = path.start[0] + t * (path.span[0] + (1 - t) * path.bow[0])
    column = path.start[1] + t * (path.span[1] + (1 - t) * path.bow[1])
    i = np.uint64(min(max(int(row), 0), heights.shape[0] - 2))
    j = np.uint64(min(max(int(column), 0), heights.shape[1] - 2))
    one, down, right = np.uint64(1), row - i, column - j
    upper = (1 - right) * heights[i, j] + right * heights[i, j + one]
    lower = (1 - right) * heights[i + one, j] + right * heights[i + one, j + one]
    return (1 - down) * upper + down * lower


@kernel(fastmath=True, _nrt=False)
def _cut(
    heights: Array, path: _Path, clutter: float, x: Floats, ground: Floats, tops: Floats
) -> None:
    """Fill in a profile. Clutter stands on land alone, and not in the clearings at the ends."""
    last = x.size - 1
    for i in range(x.size):
        x[i] = path.length * (i / last)
        tops[i] = ground[i] = _height(heights, path, i / last)
    if clutter == 0 or path.length <= 2 * _CLEARING_KM:
        return
    # A point is moved to the edge of each clearing, or the loss would hang on the step.
    edge = min(max(round(_CLEARING_KM / x[1]), 1), (last - 1) // 2)
    for i, distance in ((edge, _CLEARING_KM), (last - edge, path.length - _CLEARING_KM)):
        x[i], ground[i] = distance, _height(heights, path, distance / path.length)
    for i in range(edge, last - edge + 1):
        tops[i] = ground[i] + (clutter if ground[i] > 0 else 0.0)


@kernel(fastmath=True, _nrt=False)
def _sea_and_gaps(ground: Floats) -> tuple[int, int]:
    """Count the points at sea, and those without data."""
    sea = gaps = 0
    for i in range(ground.size):
        sea += ground[i] <= 0
        gaps += ground[i] < -1
    return sea, gaps


@kernel
def _block(
    heights: Array, lattice: _Lattice, ends: Floats, frequency: float, clutter: float, pairs: Ints
) -> Floats:
    found, room = np.empty((len(pairs), 2)), np.zeros((4, 0))
    for pair in range(len(pairs)):
        a, b = pairs[pair, 0], pairs[pair, 1]
        if (ends[b, 0], ends[b, 1], b) < (ends[a, 0], ends[a, 1], a):  # so that both ways agree
            a, b = b, a
        path = _path(lattice, ends[a], ends[b])
        points = _points(lattice, path.length)
        if points > room.shape[1]:
            room = np.zeros((4, 2 * points))
        x, ground, tops = room[0, :points], room[1, :points], room[2, :points]
        _cut(heights, path, clutter, x, ground, tops)
        masts, (sea, gaps) = (ends[a, 2], ends[b, 2]), _sea_and_gaps(ground)
        rise = ground[-1] + masts[1] - ground[0] - masts[0]
        found[pair, 0] = math.hypot(1000 * path.length, rise)
        if gaps or path.length < _SHORTEST_KM:
            found[pair, 1] = math.nan if gaps else 0.0
        else:
            level = room[3, :points]
            found[pair, 1] = diffraction(
                x, ground, tops, level, masts, frequency, sea / points, True
            )
    return found

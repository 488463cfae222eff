"""Where straight paths cross the segments of a plan. Lengths are metres.

Plans are drawn on grids, so paths often run exactly through a corner or along a wall. Each path
is therefore tried a hair to its left and a hair to its right, and takes the side that costs less.
A node on a wall may be on either side, and pays for it towards both. If it paid towards neither,
a search would put every relay in a wall.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from meshlife.model.arrays import Array, Floats, Ints

TOUCH_M = 0.01  # what is nearer than this touches


class Segments(NamedTuple):
    """Straight pieces of wall, one to a row. Points of the plan are complex numbers x + iy."""

    starts: Array
    ends: Array
    bottoms: Floats  # the heights between which each stands, the top left out
    tops: Floats
    losses: Floats

    @property
    def directions(self) -> Array:
        """The unit vectors along them."""
        return _unit(self.ends - self.starts)


class Crossings(NamedTuple):
    """Paths through segments, one crossing to a row."""

    paths: Ints
    segments: Ints
    distances: Floats  # on the plan, from the path's start
    sines: Floats  # of the angle between the two

    def take(self, rows: Array) -> Crossings:
        """Return the chosen rows."""
        return Crossings(*(column[rows] for column in self))


def as_complex(points: Floats) -> Array:
    """Return x + iy for each row."""
    return points[:, 0] + 1j * points[:, 1]


def crossings(starts: Floats, ends: Floats, walls: Segments) -> Crossings:
    """Return the crossings that count, by path and then along it. Paths join rows of x, y and z.

    Time and memory are O(paths × segments).
    """
    origins = as_complex(starts)
    headings = _unit(as_complex(ends) - origins)
    met = _through_lines(starts, ends, walls, *_near(origins, headings, walls))
    origins, headings = origins[met.paths], headings[met.paths]
    first = _left_of(walls.starts[met.segments], origins, headings)
    second = _left_of(walls.ends[met.segments], origins, headings)
    left, right = (
        _once_each(met.take((first > shift) != (second > shift)), walls.losses)
        for shift in (TOUCH_M, -TOUCH_M)
    )
    goes_left = total_loss(left, walls, len(starts)) <= total_loss(right, walls, len(starts))
    chosen = left.take(goes_left[left.paths]), right.take(~goes_left[right.paths])
    both = Crossings(*map(np.concatenate, zip(*chosen, strict=True)))
    return both.take(np.argsort(both.paths, kind="stable"))


def total_loss(found: Crossings, walls: Segments, count: int) -> Floats:
    """Return the dB that each of `count` paths loses."""
    return np.bincount(found.paths, walls.losses[found.segments], count).astype(float)


def _near(origins: Array, headings: Array, walls: Segments) -> tuple[Ints, Ints]:
    """Return the paths and segments where the path's line passes the segment within its length."""
    middles = (walls.starts + walls.ends) / 2
    lines = np.column_stack([-headings.imag, headings.real, _left_of(0, origins, headings)])
    offsets = lines @ np.stack([middles.real, middles.imag, np.ones(middles.size)])
    is_near = np.abs(offsets, out=offsets) <= np.abs(walls.ends - middles) + TOUCH_M
    return np.divmod(np.flatnonzero(is_near), middles.size)


def _through_lines(
    starts: Floats, ends: Floats, walls: Segments, paths: Ints, segments: Ints
) -> Crossings:
    """Keep the paths that meet the segment's line at its height, and do not run along it."""
    corners, directions = walls.starts[segments], walls.directions[segments]
    before = _left_of(as_complex(starts)[paths], corners, directions)
    after = _left_of(as_complex(ends)[paths], corners, directions)
    apart = _side(before) != _side(after)
    paths, segments, before, after = (row[apart] for row in (paths, segments, before, after))
    shares, steps = (before / (before - after)).clip(0, 1), ends - starts
    lengths = np.abs(as_complex(steps))[paths]
    heights = starts[paths, 2] + shares * steps[paths, 2]
    met = Crossings(paths, segments, shares * lengths, np.abs(before - after) / lengths)
    return met.take((walls.bottoms[segments] <= heights) & (heights < walls.tops[segments]))


def _once_each(met: Crossings, losses: Floats) -> Crossings:
    """Sort the crossings, and of those at one place keep the one that costs most."""
    if not met.paths.size:
        return met
    met = met.take(np.argsort(met.paths + met.distances / (met.distances.max() + 1)))
    gaps = np.diff(met.distances) * np.maximum(met.sines[1:], met.sines[:-1])  # across the walls
    is_first = np.append(True, (np.diff(met.paths) > 0) | (gaps > TOUCH_M))
    places, costs = np.cumsum(is_first) - 1, losses[met.segments]
    greatest = np.flatnonzero(costs == np.maximum.reduceat(costs, np.flatnonzero(is_first))[places])
    return met.take(greatest[np.diff(places[greatest], prepend=-1) > 0])


def _left_of(points: Array | complex, origins: Array, directions: Array) -> Floats:
    """Return how far each point lies to the left of a line."""
    return np.imag((points - origins) * directions.conj())


def _side(offsets: Floats) -> Floats:
    """Return 1 to the left of a line, -1 to its right, and 0 on it."""
    return np.where(np.abs(offsets) > TOUCH_M, np.sign(offsets), 0)


def _unit(vectors: Array) -> Array:
    return np.exp(1j * np.angle(vectors))

"""Walls and floors: what each one that a link crosses costs it (COST 231's multi-wall model)."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from meshlife.model.arrays import Bools, Floats, Ints, frozen
from meshlife.model.errors import InputError, LimitError
from meshlife.model.geometry import Plane
from meshlife.model.notes import Note
from meshlife.model.remembered import Remembered
from meshlife.model.units import format_length
from meshlife.model.wall_crossings import Segments, as_complex, crossings, total_loss
from meshlife.model.wall_materials import floor_loss

USUAL_FLOOR_HEIGHT_M = 3.0
MOST_SEGMENTS = 100_000
MOST_TESTS = 10_000_000_000  # pairs times segments
_TESTS_IN_A_BLOCK = 500_000
_ROUNDING_M = 1e-9  # so that 8.1 m is on floor 3 of 2.7 m each
_FAR_M, _FAR_SIZES = 1_000.0, 10  # nodes beyond both are not of this plan


class Wall(NamedTuple):
    """A feature or a row of the file. It stands on one floor, or between two heights."""

    name: str
    material: str | None  # as the file has it
    loss_dB: float
    floor: int | None = None
    bottom: float = -math.inf
    top: float = math.inf

    def heights(self, floor_height: float) -> tuple[float, float]:
        """Return its bottom and top. Where there are no floors, its own is not heeded."""
        if self.floor is None or math.isinf(floor_height):
            return self.bottom, self.top
        return self.floor * floor_height, (self.floor + 1) * floor_height


@dataclass(frozen=True, eq=False)
class Walls:
    """The walls in the file at `path`. Positions are given as a `Network` has them.

    A `floor_height` of None is the usual one, and under infinity there are no floors.
    """

    path: str
    walls: tuple[Wall, ...]
    corners: Floats  # the x and y on `plane` of both ends of each segment: (segments, 2, 2)
    owners: Ints  # the wall of each segment
    plane: Plane
    notes: tuple[Note, ...] = ()  # from reading the file
    _losses: Remembered[dict[str, Floats]] = field(default_factory=Remembered, init=False)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Walls)
            and (self.path, self.walls, self.plane) == (other.path, other.walls, other.plane)
            and np.array_equal(self.corners, other.corners)
            and np.array_equal(self.owners, other.owners)
        )

    def __hash__(self) -> int:
        return hash(self.path)

    def __repr__(self) -> str:
        return f"Walls({self.path!r})"

    @cached_property
    def extent(self) -> Extent:
        """The box around the plan."""
        return Extent.around(self.corners.reshape(-1, 2))

    def losses(
        self, positions: Floats, pairs: Ints, floor_height: float | None
    ) -> dict[str, Floats]:
        """Return the dB that each pair loses in "walls" and in "floors". O(pairs × segments)."""
        if len(pairs) * len(self.owners) > MOST_TESTS:
            raise LimitError(
                f"{len(pairs):,} paths would have to be tried against {len(self.owners):,} wall "
                f"segments, and the limit of their product is {MOST_TESTS:,}",
                "Give a --range beyond which no link is tried, or assess a part of the site.",
                self.path,
            )
        storey = floor_height or USUAL_FLOOR_HEIGHT_M
        return dict(self._losses.result(self._traced, positions, pairs, storey))

    def crossed(
        self, position_a: ArrayLike, position_b: ArrayLike, floor_height: float | None = None
    ) -> list[Wall]:
        """Return the walls that a link pays for, in order from its first end."""
        points = self.flattened(np.array([position_a, position_b], float))
        is_reversed = _is_reversed(points[:1], points[1:])[0]
        start, end = points[::-1] if is_reversed else points
        found = crossings(start[None], end[None], self.segments(floor_height))
        walls = [self.walls[owner] for owner in self.owners[found.segments]]
        return walls[::-1] if is_reversed else walls

    def flattened(self, positions: Floats) -> Floats:
        """Return x, y and z in metres, as the plan has them."""
        return np.column_stack([self.plane.flatten(positions), positions[:, 2]])

    def segments(self, floor_height: float | None) -> Segments:
        """Return the segments, with their heights and losses."""
        storey = floor_height or USUAL_FLOOR_HEIGHT_M
        rows = np.array([(*wall.heights(storey), wall.loss_dB) for wall in self.walls])
        bottoms, tops, losses = rows[self.owners].T
        starts, ends = as_complex(self.corners[:, 0]), as_complex(self.corners[:, 1])
        return Segments(starts, ends, bottoms - _ROUNDING_M, tops - _ROUNDING_M, losses)

    def _traced(self, positions: Floats, pairs: Ints, floor_height: float) -> dict[str, Floats]:
        points, segments = self.flattened(positions), self.segments(floor_height)
        self._check_near(points[~np.isnan(points[:, 0]), :2])
        walls, size = np.zeros(len(pairs)), _TESTS_IN_A_BLOCK // len(self.owners)
        for first in range(0, len(pairs), size):
            block = slice(first, first + size)
            a, b = points[pairs[block, 0]], points[pairs[block, 1]]
            turned = _is_reversed(a, b)[:, None]
            found = crossings(np.where(turned, b, a), np.where(turned, a, b), segments)
            walls[block] = total_loss(found, segments, len(a))
        floors = floors_of(positions, floor_height)
        between = np.abs(floors[pairs[:, 0]] - floors[pairs[:, 1]])
        return {"walls": frozen(walls), "floors": frozen(floor_loss(between))}

    def _check_near(self, points: Floats) -> None:
        """Refuse nodes that are nowhere near the plan, whose links would all be in free space."""
        if not len(points):
            return
        nodes = Extent.around(points)
        gap = self.extent.gap(nodes)
        if gap > max(_FAR_M, _FAR_SIZES * min(nodes.size, self.extent.size)):
            remedy = "Give both in metres from the same origin, with x first."
            if self.plane.centre is not None:
                remedy = "Give both in degrees. GeoJSON and WKT have the longitude first."
            raise InputError(
                f"the walls lie {format_length(gap)} from the nodes", remedy, self.path
            )


class Extent(NamedTuple):
    """The least and the greatest x and y of some points."""

    low: Floats
    high: Floats

    @classmethod
    def around(cls, points: Floats) -> Extent:
        """Return the smallest box that holds the points."""
        return cls(points.min(axis=0), points.max(axis=0))

    @property
    def size(self) -> float:
        """The longer side."""
        return float((self.high - self.low).max())

    def gap(self, other: Extent) -> float:
        """Return the distance to another box, or 0 if they overlap."""
        apart = np.maximum(self.low - other.high, other.low - self.high)
        return float(np.hypot(*apart.clip(min=0)))

    def holds(self, points: Floats) -> Bools:
        """Return which points lie in the box."""
        return np.asarray(((self.low <= points) & (points <= self.high)).all(axis=1))


def floors_of(positions: Floats, floor_height: float | None) -> Floats:
    """Return the floor of each position. Floor 0 starts at a height of 0."""
    return np.floor((positions[:, 2] + _ROUNDING_M) / (floor_height or USUAL_FLOOR_HEIGHT_M))


def _is_reversed(starts: Floats, ends: Floats) -> Bools:
    """Tell which paths to trace from their end, so that both ways round alike."""
    return (ends[:, 0] < starts[:, 0]) | (
        (ends[:, 0] == starts[:, 0]) & (ends[:, 1] < starts[:, 1])
    )

"""Area coverage: the area of a `cover` requirement, as cells that the same nodes see."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from meshlife.model.arrays import Bools, Floats, Ints, mix
from meshlife.model.classes import counted_nodes
from meshlife.model.errors import InputError, LimitError
from meshlife.model.geometry import Plane
from meshlife.model.network import Network
from meshlife.model.requirement import Requirement

_LEAST_POINTS = 65_536
_MOST_POINTS = 16_000_000
_MOST_SIGHTINGS = 50_000_000
_POINTS_PER_RANGE = 6


@dataclass(frozen=True, eq=False)
class Cover:
    """The requirement holds when the cells seen by nodes that reach weigh `needed` or more."""

    starts: Ints  # int64: cell c is seen by nodes[starts[c]:starts[c + 1]], never by none
    nodes: Ints  # int32
    weights: Ints  # int64: grid points in each cell
    needed: int
    total: int  # grid points in the area, seen or not
    spacing: float  # metres between grid points


class _Grid(NamedTuple):
    """The points of an area."""

    x: Floats
    y: Floats
    inside: Bools  # y x x: whether each point of the rectangle lies in the area
    spacing: float

    def within(self, centres: Floats, radii: Floats) -> list[Ints]:
        """Return the points in each disc, by their places in the flattened rectangle."""
        places = np.arange(self.inside.size, dtype=np.int32).reshape(self.inside.shape)
        reach = np.outer(radii + self.spacing, [-1, 1])
        columns = np.searchsorted(self.x, centres[:, :1] + reach).tolist()
        rows = np.searchsorted(self.y, centres[:, 1:] + reach).tolist()
        found = []
        for (x, y), radius, across, along in zip(centres, radii, columns, rows, strict=True):
            box = slice(*along), slice(*across)
            squares = (self.y[box[0], None] - y) ** 2 + (self.x[box[1]] - x) ** 2
            found.append(places[box][self.inside[box] & (squares <= radius**2)])
        return found


def area_around(network: Network) -> list[list[float]]:
    """Return the corners of the rectangle around the nodes, in the network's own coordinates."""
    layout = network.layout
    if layout is not None and layout.spans_an_area:
        return layout.corners  # the same in every layout
    plane = Plane.around(network.positions, geographic=network.geographic)
    points = plane.flatten(network.positions[network.placed])
    if not points.size or not np.ptp(points, axis=0).all():
        raise InputError(
            "the nodes' positions span no area",
            "Give positions, and state area = [[x, y], ...] in the requirement.",
        )
    (left, low), (right, high) = points.min(axis=0), points.max(axis=0)
    return plane.restore(
        np.array([[left, low], [right, low], [right, high], [left, high]])
    ).tolist()


def cover_cells(network: Network, node_rows: Ints, requirement: Requirement) -> Cover:
    """Lay a fine grid over the area, and merge the points that the same nodes see."""
    counted = counted_nodes(network) & network.placed
    ranges = np.where(counted, network.node_values("sensing_range"), np.nan)
    seeing = np.flatnonzero(~np.isnan(ranges[node_rows]))
    if not seeing.size:
        raise InputError(
            "cover is required, but no sensing node has both a position and a sensing_range",
            'Add --sensing-range 5m, or sensing_range = "5 m" under [defaults.node].',
        )
    radii, corners = ranges[node_rows[seeing]], np.array(requirement.area, float)
    plane = Plane.around(corners, geographic=network.geographic)
    grid = _grid(plane.flatten(corners), float(radii.min()))
    points = int(grid.inside.sum())
    if np.minimum(math.pi * (radii / grid.spacing) ** 2, points).sum() > _MOST_SIGHTINGS:
        raise LimitError(
            f"the sensing ranges hold more than {_MOST_SIGHTINGS:,} grid points in all",
            "Check sensing_range, or assess a part of the site.",
        )
    seen = grid.within(plane.flatten(network.positions[node_rows[seeing]]), radii)
    needed = math.ceil(Fraction(repr(requirement.cover)) * points)
    return Cover(*_cells(seeing, seen, grid.inside.size), needed, points, grid.spacing)


def _cells(seeing: Ints, seen: list[Ints], places: int) -> tuple[Ints, Ints, Ints]:
    """Return the `starts`, `nodes` and `weights` of a cover, from the points that each node sees.

    Cells with equally many nodes lie together, so that the processor foresees the loops over them.
    """
    signature, watchers = np.zeros(places, np.uint64), np.zeros(places, np.int32)
    for key, points in zip(mix(seeing.astype(np.uint64) + np.uint64(1)), seen, strict=True):
        signature[points] += key
        watchers[points] += 1
    watched = np.flatnonzero(watchers)
    _, first, weights = np.unique(signature[watched], return_index=True, return_counts=True)
    order = np.lexsort((first, watchers[watched[first]]))
    chosen = watched[first[order]]  # one point of each cell
    starts = np.concatenate([[0], np.cumsum(watchers[chosen], dtype=np.int64)])
    free, nodes = np.full(places, -1), np.empty(starts[-1], np.int32)
    free[chosen] = starts[:-1]
    for node, points in zip(seeing, seen, strict=True):
        listed = points[free[points] >= 0]
        nodes[free[listed]] = node
        free[listed] += 1
    return starts, nodes, weights[order]


def _grid(corners: Floats, least_range: float) -> _Grid:
    import shapely

    polygon = shapely.Polygon(corners)
    if not polygon.is_valid or polygon.area == 0:
        raise InputError("the area is flat or crosses itself", "List its corners in order.")
    spacing = min(math.sqrt(polygon.area / _LEAST_POINTS), least_range / _POINTS_PER_RANGE)
    low, size = corners.min(axis=0), np.ptp(corners, axis=0)
    steps = np.ceil(size / spacing)
    if steps.prod() > _MOST_POINTS:
        raise LimitError(
            f"the area needs {steps.prod():,.0f} grid points, and the limit is {_MOST_POINTS:,}",
            "Check the area and sensing_range, or assess a part of the site.",
        )
    x, y = (low[i] + (np.arange(steps[i]) + 0.5) * size[i] / steps[i] for i in range(2))
    return _Grid(x, y, shapely.contains_xy(polygon, *np.meshgrid(x, y)), spacing)

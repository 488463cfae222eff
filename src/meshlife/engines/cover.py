"""Area coverage: the area of a `cover` requirement, as cells that the same nodes see."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from meshlife.model.arrays import Floats, Ints, grouped, mix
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


def area_around(network: Network) -> list[list[float]]:
    """Return the corners of the rectangle around the nodes, in the network's own coordinates."""
    layout = network.layout
    if layout is not None and layout.settings.kind != "line" and all(layout.settings.area):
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
    from scipy.spatial import cKDTree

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
    points, spacing = _grid(plane.flatten(corners), float(radii.min()))
    if np.minimum(math.pi * (radii / spacing) ** 2, len(points)).sum() > _MOST_SIGHTINGS:
        raise LimitError(
            f"the sensing ranges hold more than {_MOST_SIGHTINGS:,} grid points in all",
            "Check sensing_range, or assess a part of the site.",
        )
    centres = plane.flatten(network.positions[node_rows[seeing]])
    seen = cKDTree(points).query_ball_point(centres, radii)
    node = np.repeat(seeing, list(map(len, seen)))
    point = np.concatenate(seen).astype(np.int64)
    signature = np.zeros(len(points), np.uint64)
    np.add.at(signature, point, mix(node.astype(np.uint64) + np.uint64(1)))
    watched = np.unique(point)
    _, first, weights = np.unique(signature[watched], return_index=True, return_counts=True)
    cell = np.full(len(points), -1)
    cell[watched[first]] = np.arange(first.size)
    kept = cell[point] >= 0
    starts, order = grouped(cell[point[kept]], first.size)
    needed = math.ceil(Fraction(repr(requirement.cover)) * len(points))
    return Cover(starts, node[kept][order].astype(np.int32), weights, needed, len(points), spacing)


def _grid(corners: Floats, least_range: float) -> tuple[Floats, float]:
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
    axes = [low[i] + (np.arange(steps[i]) + 0.5) * size[i] / steps[i] for i in range(2)]
    x, y = (axis.ravel() for axis in np.meshgrid(*axes))
    inside = shapely.contains_xy(polygon, x, y)
    return np.column_stack([x[inside], y[inside]]), spacing

"""Distances between positions, in metres or in longitude and latitude, and who is in range."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from meshlife.model.arrays import Floats, Ints
from meshlife.model.errors import LimitError

MAX_LINKS = 50_000_000
_ALL_PAIRS_BELOW = 600  # nodes; comparing every pair is then quicker than importing SciPy's tree
# A pair exactly at the range is linked, however its distance and its coordinates round.
_SLACK = 1 + 1e-12
_SLACK_ULPS = 4  # of the largest coordinate: a UTM northing is held to a nanometre only


def in_space(positions: Floats, *, geographic: bool) -> Floats:
    """Return points whose straight-line distances are metres. Missing positions stay NaN.

    Longitude, latitude and height become Earth-centred coordinates (WGS 84). A chord is within
    0.1% of the distance on the ground up to 980 km, across the date line and the poles too.
    """
    if not geographic:
        return positions
    from pyproj import Transformer

    transformer = Transformer.from_pipeline("+proj=cart +ellps=WGS84")
    points = np.full(positions.shape, np.nan)
    placed = ~np.isnan(positions[:, 0])
    points[placed] = np.column_stack(transformer.transform(*positions[placed].T.tolist()))
    return points


@dataclass(frozen=True)
class Plane:
    """A flat map in metres around a network. `centre` is None if its positions are flat already."""

    centre: tuple[float, float] | None

    @classmethod
    def around(cls, positions: Floats, *, geographic: bool) -> Plane:
        """Return an azimuthal equidistant map centred on the positions."""
        placed = np.radians(positions[~np.isnan(positions[:, 0])])
        if not geographic or placed.size == 0:
            return cls(None)
        longitude = np.angle(np.exp(1j * placed[:, 0]).mean())
        return cls((float(np.degrees(longitude)), float(np.degrees(placed[:, 1].mean()))))

    def flatten(self, positions: Floats) -> Floats:
        """Return x and y in metres."""
        return self._project(positions, inverse=False)

    def restore(self, points: Floats) -> Floats:
        """Return the network's own first two coordinates for points of the map."""
        return self._project(points, inverse=True)

    def _project(self, points: Floats, *, inverse: bool) -> Floats:
        result = np.array(points[:, :2], float)
        if self.centre is not None:
            from pyproj import Proj

            projection = Proj(
                proj="aeqd", lon_0=self.centre[0], lat_0=self.centre[1], ellps="WGS84"
            )
            placed = ~np.isnan(result[:, 0])
            x, y = result[placed].T.tolist()
            result[placed] = np.column_stack(projection(x, y, inverse=inverse))
        return result


def lengths(points: Floats, ends: Ints) -> Floats:
    """Return the distance between the two ends of each pair."""
    first, second = ends[:, 0].astype(np.intp), ends[:, 1].astype(np.intp)  # once for all axes
    return np.sqrt(sum((axis.take(first) - axis.take(second)) ** 2 for axis in points.T))


def first_alike(positions: Floats) -> Ints:
    """Return the first row that equals each row. One with a NaN equals no other."""
    order = np.lexsort(positions.T)
    is_new = np.append(True, (np.diff(positions[order], axis=0) != 0).any(axis=1))
    first = np.empty_like(order)
    first[order] = order[is_new][np.cumsum(is_new) - 1]
    return first


def pairs_in_range(points: Floats, ranges: Floats) -> Ints:
    """Return the sorted pairs i < j no farther apart than the smaller range of the two.

    Nodes whose position or range is NaN get no pair. O(n log n + pairs).
    """
    rows = np.flatnonzero(~np.isnan(points[:, 0] + ranges))
    points = points[rows]
    ranges = ranges[rows] * _SLACK + _SLACK_ULPS * np.spacing(np.abs(points).max(initial=0.0))
    if rows.size < _ALL_PAIRS_BELOW:
        pairs = np.column_stack(np.triu_indices(rows.size, 1))
    else:
        pairs = _candidates(points, ranges)
    if rows.size < _ALL_PAIRS_BELOW or ranges.min() < ranges.max():
        pairs = pairs[lengths(points, pairs) <= ranges[pairs].min(axis=1, initial=np.inf)]
    packed = np.sort(rows[pairs[:, 0]] << 32 | rows[pairs[:, 1]])
    return np.column_stack([packed >> 32, packed & 0xFFFFFFFF]).astype(np.int32)


def _candidates(points: Floats, ranges: Floats) -> Ints:
    """Return a superset of the pairs in range, taking one octave of ranges at a time."""
    from scipy.spatial import cKDTree

    points = points[:, np.ptp(points, axis=0) > 0] if np.ptp(points, axis=0).any() else points
    octaves = np.floor(np.log2(ranges / ranges.min()))
    found, expected = [], 0.0
    for octave in np.unique(octaves):
        rows = np.flatnonzero(octaves >= octave)
        radius = ranges[octaves == octave].max()
        tree = cKDTree(points[rows], balanced_tree=False)
        sample = tree.data[:: max(1, rows.size // 200)]
        expected += tree.query_ball_point(sample, radius, return_length=True).mean() * rows.size / 2
        if expected > MAX_LINKS:
            raise LimitError(
                f"a range of {radius:,.6g} m would make about {expected:,.0f} links, and the "
                f"limit is {MAX_LINKS:,}",
                "Check the range and its unit, or assess a part of the site.",
            )
        pairs = rows[tree.query_pairs(radius, output_type="ndarray")]
        found.append(pairs[octaves[pairs].min(axis=1) == octave] if octaves.any() else pairs)
    return np.concatenate(found)


def nearest_pairs(points: Floats, rows: Ints, among: Ints, count: int) -> Ints:
    """Return each of `rows` paired with its `count` nearest of the rows `among`."""
    if not count:
        return np.zeros((0, 2), np.int64)
    from scipy.spatial import cKDTree

    nearest = cKDTree(points[among]).query(points[rows], count)[1]
    return np.column_stack([np.repeat(rows, count), among[nearest].ravel()])

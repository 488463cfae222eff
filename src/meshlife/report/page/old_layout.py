"""Where each node is drawn: at its true position, or else in a column for its number of hops."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from meshlife.model.arrays import Bools, Floats, Ints
from meshlife.model.notes import counted

_LEAST_ROWS = 36  # a column is not folded until it has more nodes than this
_FOLD = 0.7  # the distance between the folds of a column, where that between columns is 1
_MOST_ORDERED_COLUMNS = 2000


@dataclass(frozen=True)
class MapLayout:
    """`points` are in metres if `to_scale`, with y upwards. `captions` are (x, y, text)."""

    points: Floats
    to_scale: bool
    note: str
    captions: Sequence[tuple[float, float, str]] = ()
    rows: int = 0  # the most nodes that stand above each other


def arrange(positions: Floats, links: Ints, hops: Floats, names: Sequence[str]) -> MapLayout:
    """Return true positions if at least half of the nodes have one. NaN marks what is missing."""
    placed = np.isfinite(positions.sum(axis=1))
    if 2 * placed.sum() >= placed.size and np.ptp(positions[placed], axis=0).any():
        return _by_position(positions, placed)
    origin = "the sink" if np.count_nonzero(hops == 0) == 1 else "the nearest sink"
    if np.isnan(hops).all():
        centre, hops = _hops_from_busiest(links, hops.size)
        origin = f"{names[centre]}, which has the most links"
    note = f"Nodes stand in columns by their hops from {origin}; distances mean nothing."
    if placed.any():
        note += " Too few have positions of their own for a true map."
    return _by_hops(links, hops, note)


def _by_position(positions: Floats, placed: Bools) -> MapLayout:
    points = positions - positions[placed].min(axis=0)
    if placed.all():
        return MapLayout(points, True, "")
    missing, side = np.flatnonzero(~placed), points[placed].max()
    across = max(12, math.ceil(2 * math.sqrt(missing.size)))
    row, column = np.divmod(np.arange(missing.size), across)
    points[missing] = np.column_stack([column / across, -0.16 - row / across]) * side
    note = f"The rows below the map hold {counted(missing.size, 'node')} with no position."
    return MapLayout(points, True, note, [(0.0, -0.16 * side, "no position")])


def _hops_from_busiest(links: Ints, size: int) -> tuple[int, Floats]:
    from scipy.sparse import coo_array, csgraph

    centre = int(np.bincount(links.ravel(), minlength=size).argmax())
    graph = coo_array((np.ones(len(links)), tuple(links.T.astype(np.int32))), shape=(size, size))
    hops = csgraph.dijkstra(graph.tocsr(), directed=False, indices=centre, unweighted=True)
    return centre, np.where(np.isfinite(hops), hops, np.nan)


def _by_hops(links: Ints, hops: Floats, note: str) -> MapLayout:
    values, column, counts = np.unique(hops, return_inverse=True, return_counts=True)
    place = _places(links, column, counts)
    most = max(_LEAST_ROWS, math.ceil(1.5 * math.sqrt(hops.size)))
    folds = -(-counts // most)
    rows = -(-counts // folds)
    widths = _FOLD * (folds - 1)
    starts = np.cumsum(widths + 1) - widths - 1
    row, fold = np.divmod(place, folds[column])
    height = np.minimum(1.0, 3 * rows / rows.max())[column]  # short columns keep to the middle
    y = height * (0.5 - (row + (fold + 0.5) / folds[column]) / rows[column])
    points = np.column_stack([starts[column] + _FOLD * fold, y])
    named = np.unique(np.r_[0 : values.size : math.ceil(values.size / 50), values.size - 1])
    captions = [
        (
            float(starts[c] + widths[c] / 2),
            0.5,
            "no path" if np.isnan(values[c]) else counted(int(values[c]), "hop"),
        )
        for c in named
        if values[c] != 0
    ]
    return MapLayout(points, False, note, captions, int(rows.max()))


def _places(links: Ints, column: Ints, counts: Ints) -> Ints:
    """Order each column by the mean place of its neighbours in the one before, to uncross links."""
    members = np.argsort(column, kind="stable")
    firsts = np.cumsum(counts) - counts
    place = np.empty(column.size, np.int64)
    place[members] = np.arange(column.size) - firsts[column[members]]
    if counts.size > _MOST_ORDERED_COLUMNS:
        return place
    arcs = np.concatenate([links, links[:, ::-1]])
    arcs = arcs[column[arcs[:, 0]] + 1 == column[arcs[:, 1]]]
    arcs = arcs[np.argsort(column[arcs[:, 1]], kind="stable")]
    bounds = np.searchsorted(column[arcs[:, 1]], np.arange(counts.size + 1))
    for at, count in enumerate(counts.tolist()):
        nearer, farther = arcs[bounds[at] : bounds[at + 1]].T
        pull = np.bincount(place[farther], place[nearer], count)
        order = np.argsort(
            pull / np.bincount(place[farther], minlength=count).clip(1), kind="stable"
        )
        place[members[firsts[at] + order]] = np.arange(count)
    return place

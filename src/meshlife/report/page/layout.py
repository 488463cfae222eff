"""Where each node is drawn: at its true position, or else in a column for its number of hops."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from meshlife.model.arrays import Bools, Floats, Ints
from meshlife.model.elevation import near
from meshlife.model.notes import counted
from meshlife.report.page.topology import Topology
from meshlife.report.terminal import harmless

Space = Literal["degrees", "metres", "hops"]

_WIDTH, _HEIGHT = 1500.0, 1000.0  # of a map in hops
_LEAST_ROWS = 30  # a column is not folded until it has more nodes than this
_FOLD = 0.7  # the distance between the folds of a column, where that between columns is 1
_MOST_LEVEL_COLUMNS = 8  # with more, short columns are staggered, so that their names do not meet
_BESIDE = np.array([80.0, 20.0])  # from a node to a new one beside it, on a map in hops
_CORNERS = np.array([(1, 1), (-1, 1), (1, -1), (-1, -1)])
_MOST_ORDERED_COLUMNS = 2000
_LEAST_SIDE = {"metres": 10.0, "degrees": 1e-4}


@dataclass(frozen=True, eq=False)
class MapLayout:
    """`points` have y upwards, and `captions` are (x, y, text)."""

    space: Space
    points: Floats
    notes: Sequence[str] = ()
    captions: Sequence[tuple[float, float, str]] = ()
    unplaced: Ints = field(default_factory=lambda: np.zeros(0, np.int64))


def arrange(network: Topology, *, beside: Ints, removed: Floats, is_design: bool) -> MapLayout:
    """Return true positions if at least half of the nodes have one, and they differ.

    A design keeps them though they do not differ. The positions of `removed` nodes give the last
    points. The first node of each pair of `beside` stands by the second.
    """
    positions = np.concatenate([network.positions, removed])
    placed = np.isfinite(positions).all(axis=1)
    is_mostly_placed = 2 * placed.sum() >= placed.size
    if is_design:
        is_to_scale = is_mostly_placed or placed.size == 1
    else:
        is_to_scale = is_mostly_placed and np.ptp(positions[placed], axis=0).any()
    if is_to_scale:
        return _by_position(positions, placed, beside, geographic=network.geographic)
    hops, origin = _hops(network)
    note = f"Nodes stand in columns by their hops from {origin}; distances mean nothing."
    if network.down.size:
        note += " The hops are those with no node down."
    if placed.any():
        note += " Too few have positions of their own for a true map."
    return _by_hops(network, hops, beside, len(removed), note)


def middle_longitude(positions: Floats) -> float:
    """Return the circular mean of the longitudes, on the first node's side of the date line."""
    longitudes = positions[np.isfinite(positions[:, 0]), 0]
    if not longitudes.size:
        return 0.0
    mean = np.angle(np.exp(1j * np.radians(longitudes)).sum(keepdims=True), deg=True)
    return float(near(mean, longitudes[0])[0])


def _by_position(positions: Floats, placed: Bools, beside: Ints, *, geographic: bool) -> MapLayout:
    space: Space = "degrees" if geographic else "metres"
    points = np.where(placed[:, None], positions, np.nan)
    if geographic:
        points[:, 0] = near(points[:, 0], middle_longitude(points))
    if placed.all():
        return MapLayout(space, points)
    known = points[placed] if placed.any() else np.zeros((1, 2))
    corner = known.min(axis=0)
    stretch = np.array([1 / max(math.cos(math.radians(corner[1])), 0.05) if geographic else 1, 1])
    side = (np.ptp(known, axis=0) / stretch).max() or _LEAST_SIDE[space]
    unplaced, beside = np.flatnonzero(~placed), beside[~placed[beside[:, 0]]]
    below = np.setdiff1d(unplaced, beside[:, 0])
    across = max(12, math.ceil(2 * math.sqrt(below.size)))
    row, column = np.divmod(np.arange(below.size), across)
    offsets = np.column_stack([column / across, -0.2 - row / across])
    points[below] = corner + offsets * side * stretch
    _put_beside(points, beside, 0.03 * side * stretch)
    if not below.size:
        return MapLayout(space, points, unplaced=unplaced)
    note = f"The rows below the map hold {counted(below.size, 'node')} with no position."
    caption = (float(corner[0]), float(corner[1] - 0.2 * side), "no position")
    return MapLayout(space, points, [note], [caption], unplaced)


def _put_beside(points: Floats, pairs: Ints, offset: Floats) -> None:
    """Move the first node of each pair to the next free corner of the second."""
    taken: Counter[int] = Counter()
    for new, old in pairs.tolist():
        ring, corner = divmod(taken[old], len(_CORNERS))
        points[new] = points[old] + (1 + ring) * offset * _CORNERS[corner]
        taken[old] += 1


def _hops(network: Topology) -> tuple[Floats, str]:
    """Return each node's hops while all work, so that none moves if another is switched off."""
    from scipy.sparse import coo_array, csgraph

    size, links = len(network), network.links
    roots = np.flatnonzero(network.roles == "sink")
    origin = "the sink" if roots.size == 1 else "the nearest sink"
    if roots.size and network.links_left_out:
        return network.hops, origin
    is_two_way = np.ones(len(links), bool)
    is_two_way[network.one_way] = False
    arcs = np.concatenate([links[:, ::-1], links[is_two_way]])  # from a receiver to a sender
    if roots.size:
        arcs = arcs[(network.roles != "leaf")[arcs[:, 0]]]
    else:
        roots = np.bincount(links.ravel(), minlength=size).argmax(axis=0, keepdims=True)
        origin = f"{harmless(str(network.names[roots[0]]))}, which has the most links"
    graph = coo_array((np.ones(len(arcs)), tuple(arcs.T.astype(np.int32))), shape=(size, size))
    hops = csgraph.dijkstra(graph.tocsr(), indices=roots, unweighted=True, min_only=True)
    return np.where(np.isfinite(hops), hops, np.nan), origin


def _by_hops(network: Topology, hops: Floats, beside: Ints, removed: int, note: str) -> MapLayout:
    """Fill a map of 3 by 2. Those with no path have a column, and then come the removed."""
    no_path = np.nanmax(hops, initial=0) + 1
    keys = np.r_[np.nan_to_num(hops, nan=no_path), np.full(removed, no_path + 1)]
    values, column, counts = np.unique(keys, return_inverse=True, return_counts=True)
    place = _places(network.links, column, counts)
    most = max(_LEAST_ROWS, math.ceil(1.5 * math.sqrt(keys.size)))
    folds = -(-counts // most)
    rows = -(-counts // folds)
    widths = _FOLD * (folds - 1)
    starts = np.cumsum(widths + 1) - widths - 1
    scale = _WIDTH / max(starts[-1] + widths[-1], 2)
    heights = np.minimum(1.0, 3 * rows / max(rows.max(), 12))  # short columns keep to the middle
    middles = np.zeros(values.size)
    if values.size > _MOST_LEVEL_COLUMNS:
        middles = np.minimum((1 - heights) / 2, 0.06) * (-1.0) ** np.arange(values.size)
    row, fold = np.divmod(place, folds[column])
    y = middles[column] + heights[column] * (
        0.5 - (row + (fold + 0.5) / folds[column]) / rows[column]
    )
    points = np.column_stack([(starts[column] + _FOLD * fold) * scale, y * _HEIGHT]).round(2)
    _put_beside(points, beside, np.minimum(_BESIDE, np.array([scale, _HEIGHT / rows.max()]) / 4))
    top = float(points[:, 1].max() + 0.06 * _HEIGHT)
    words = {no_path: network.no_path_label, no_path + 1: "removed"}
    named = np.unique(np.r_[0 : values.size : math.ceil(values.size / 50), values.size - 1])
    captions = [
        (float((starts[c] + widths[c] / 2) * scale), top, words.get(n) or counted(int(n), "hop"))
        for c, n in zip(named, values[named], strict=True)
        if n != 0
    ]
    return MapLayout("hops", points, [note], captions)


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

"""Sites that the ground suggests: summits, shoulders, and an even lattice for level ground."""

from __future__ import annotations

import math

import numpy as np
from scipy.ndimage import maximum_filter, uniform_filter

from meshlife.formats.graphs.outline import Outline
from meshlife.model.arrays import Array, Bools, Floats, Ints
from meshlife.model.elevation import METRES_PER_DEGREE, Box, Grid
from meshlife.model.surroundings import Terrain

_RIM_SHARE, _LEAST_RIM_M, _MOST_RIM_M = 0.25, 3_000.0, 15_000.0
_RIM_OF_AN_OUTLINE_M = 30_000.0
_MOST_CELLS = 250_000  # of a larger grid, each block is stood for by its highest sample
_SURROUNDINGS_M = 1_000.0  # the side of the square above whose mean a shoulder stands out
_SUMMITS, _SHOULDERS, _LATTICE = 0.35, 0.45, 0.2  # shares of the sites
_DIGITS = 5  # of a degree: about a metre


def high_points(terrain: Terrain, nodes: Floats, within: Outline | None, most: int) -> Floats:
    """Return up to about `most` longitudes and latitudes on land, around these nodes."""
    box = _search_box(nodes, within)
    if box is None:
        return np.zeros((0, 2))
    grid = terrain.grid(box)
    cells, heights, step = _block_tops(grid, box)
    positions = grid.positions(cells).round(_DIGITS)
    allowed = heights > 0
    if within is not None:
        allowed &= within.holds(positions).reshape(heights.shape)
    positions = positions[_chosen(heights, allowed, step, most)]
    if within is not None:  # a plot may be smaller than a cell
        plots = within.inner_points().round(_DIGITS)[:most]
        plots = plots[(grid.at(plots) > 0) & within.holds(plots) & _is_in(box, grid, plots)]
        positions = np.concatenate([positions, plots])
    return np.unique(positions, axis=0)


def _search_box(nodes: Floats, within: Outline | None) -> Box | None:
    """Return the nodes' box with a rim, or as much of an outline's as is near them."""
    box = Box.around(nodes)
    if within is not None:
        return box.widened(_RIM_OF_AN_OUTLINE_M).overlap(Box.around(within.corners()))
    longer = max((box.east - box.west) * box.narrowing, box.north - box.south) * METRES_PER_DEGREE
    return box.widened(min(max(_RIM_SHARE * longer, _LEAST_RIM_M), _MOST_RIM_M))


def _window(grid: Grid, box: Box) -> tuple[Ints, Ints]:
    """Return the first row and column that a box needs, and those after the last."""
    first, last = grid.cells(np.array([(box.west, box.north), (box.east, box.south)]))
    return np.floor(first).clip(0).astype(int), np.ceil(last).astype(int) + 1


def _is_in(box: Box, grid: Grid, positions: Floats) -> Bools:
    (first, end), cells = _window(grid, box), grid.cells(positions)
    return np.all((first <= cells) & (cells < end), axis=1)


def _block_tops(grid: Grid, box: Box) -> tuple[Ints, Array, float]:
    """Return the cell of each block's highest sample, their heights, and a block's metres."""
    first, end = _window(grid, box)
    window = grid.heights[first[0] : end[0], first[1] : end[1]]
    side = math.ceil(math.sqrt(window.size / _MOST_CELLS))
    rows, columns = _tops(window, side)
    cells = np.column_stack([rows.ravel(), columns.ravel()]) + first
    return cells, window[rows, columns], side * grid.step


def _tops(values: Array, side: int) -> tuple[Ints, Ints]:
    """Return the row and the column of the largest value in each square of this side."""
    lacking = [(0, -size % side) for size in values.shape]
    padded = np.pad(values, lacking, constant_values=-np.inf)
    down, across = (size // side for size in padded.shape)
    squares = padded.reshape(down, side, across, side).swapaxes(1, 2).reshape(down, across, -1)
    rows, columns = np.divmod(squares.argmax(axis=2), side)
    return rows + side * np.arange(down)[:, None], columns + side * np.arange(across)


def _chosen(heights: Array, allowed: Bools, step: float, most: int) -> Ints:
    """Return flat indices of the allowed cells that stand out, and of an even lattice."""
    count = int(allowed.sum())
    if count <= most:
        return np.flatnonzero(allowed)
    ground = np.maximum(heights, 0.0)
    mean = uniform_filter(ground, max(round(_SURROUNDINGS_M / step) | 1, 3))
    relief = np.where(allowed, ground - mean, -np.inf)
    own = np.where(allowed, ground, -np.inf)
    summits = np.flatnonzero((own == maximum_filter(own, 3)) & (relief > 0.01))
    summits = summits[np.argsort(-relief.flat[summits], kind="stable")[: int(_SUMMITS * most)]]

    def side(share: float) -> int:
        return math.ceil(math.sqrt(count / (share * most)))

    shoulders = np.ravel_multi_index(_tops(relief, side(_SHOULDERS)), heights.shape).ravel()
    every = slice(side(_LATTICE) // 2, None, side(_LATTICE))
    lattice = np.arange(heights.size).reshape(heights.shape)[every, every].ravel()
    chosen = np.concatenate([summits, shoulders, lattice])
    return chosen[allowed.flat[chosen]]

"""A network too large to draw node by node: a grid of cells, and the few nodes that matter most."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from meshlife.model.arrays import Bools, Floats, Ints
from meshlife.model.part_table import PartTable
from meshlife.report.page.figures import numbers
from meshlife.report.page.old_layout import MapLayout

_CELLS = 2500
_MOST_ACROSS = 160
_KEPT_OF_EACH = 40


@dataclass(frozen=True)
class CellGrid:
    """The cells that hold a node. `cell_of` gives each node's."""

    cell_of: Ints
    centres: Floats
    counts: Ints
    size: Floats  # a cell's width and height

    @classmethod
    def over(cls, layout: MapLayout) -> CellGrid:
        """Return about `_CELLS` cells over a layout, square if it is to scale."""
        corner, span = layout.points.min(axis=0), np.ptp(layout.points, axis=0)
        if layout.to_scale:
            size = np.full(2, max(math.sqrt(span.prod() / _CELLS), span.max() / _MOST_ACROSS))
        else:
            size = np.maximum(span / math.sqrt(_CELLS), [0.5, 0.01])
        last = np.maximum(np.round(span / size) - 1, 0)
        spots = np.minimum((layout.points - corner) // size, last).astype(np.int64)
        used, cell_of, counts = np.unique(
            spots[:, 0] << 16 | spots[:, 1], return_inverse=True, return_counts=True
        )
        centres = corner + (np.column_stack([used >> 16, used & 0xFFFF]) + 0.5) * size
        return cls(cell_of, centres, counts, size)

    def mean(self, values: Floats) -> Floats:
        """Return each cell's mean over the nodes that have a value, or NaN if none has."""
        known = ~np.isnan(values)
        total = np.bincount(self.cell_of[known], values[known], self.counts.size)
        count = np.bincount(self.cell_of[known], minlength=self.counts.size)
        return np.where(count > 0, total / count.clip(1), np.nan)

    def holding(self, rows: Ints) -> Ints:
        """Return the cells that hold any of these nodes."""
        return np.flatnonzero(np.bincount(self.cell_of[rows]))


def notable(nodes: PartTable[Any], added: Bools) -> Ints:
    """Return the sinks, the proposed nodes, and those that lead by strands, loss or charge."""
    sinks = np.asarray(nodes.columns["role"]) == "sink"
    chosen = [np.flatnonzero(sinks)[: 5 * _KEPT_OF_EACH], np.flatnonzero(added)]
    leading = (numbers(nodes, key) for key in ("strands", "loss", "dark_hours"))
    for figure in (*leading, -numbers(nodes, "replace_s")):
        rows = np.flatnonzero(np.isfinite(figure) & (figure != 0) & ~sinks)
        chosen.append(rows[np.argsort(-figure[rows], kind="stable")[:_KEPT_OF_EACH]])
    return np.unique(np.concatenate(chosen))

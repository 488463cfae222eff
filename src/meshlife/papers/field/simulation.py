"""Site percolation on a field of any shape, simulated for all chances of an empty tile at once.

A replication empties tiles in random order (after Newman and Ziff). In the plane, emptying a tile
cuts a cluster exactly when it closes a loop of empty ground, so only the empty tiles need a
union-find structure, and a replication costs as many steps as there are empty tiles.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from meshlife.engines.kernels.jit import kernel
from meshlife.engines.montecarlo.draws import GOLDEN, stream, uniform
from meshlife.model.arrays import Ints
from meshlife.model.estimate import Estimate
from meshlife.papers.field.region import Region

_ORDER = 2  # the purpose of the random stream
_CACHED_CELLS = 400_000
_BLOCK_STEPS = 1_000_000
_LOWEST_BIT = np.array([(bits & -bits).bit_length() - 1 for bits in range(64)])


class Ground(NamedTuple):
    """The empty ground: emptied tiles, holes and the outside."""

    bare: Ints  # a bit for each cell, so that the test that most steps end with stays in cache
    patches: Ints  # for each bare cell, its entry in `parent`
    parent: Ints  # a union-find structure: the outside and the holes, then one entry for each step
    offsets: Ints


@dataclass(frozen=True, eq=False)
class Emptying:
    """The job of counting, for each k up to `steps`, the replications that k empty tiles split."""

    cells: Ints
    offsets: Ints
    grid_size: int
    shore: Ints  # the cells just outside the rim
    shore_labels: Ints  # which hole each belongs to, or 1 for the outside
    steps: int
    seed: int

    @classmethod
    def of(cls, region: Region, most_empty: float, seed: int) -> Emptying:
        """Return the job for a region in one piece, with tiles empty by at most this chance."""
        near = (region.cells[region.on_rim, None] + region.offsets).ravel()
        shore = np.unique(near[~region.inside[near]])
        steps = min(len(region), _likely_counts(len(region) * most_empty)[1])
        labels = region.surroundings[shore].astype(np.int32)
        cells = region.cells.astype(np.int32)
        return cls(cells, region.offsets, region.inside.size, shore, labels, steps, seed)

    @property
    def block_runs(self) -> int:
        """The replications in a block."""
        return max(8, _BLOCK_STEPS // self.steps)

    @property
    def run_work(self) -> float:
        """The work of one replication, about in nanoseconds."""
        return (20.0 if self.grid_size <= _CACHED_CELLS else 40.0) * self.steps

    def tally(self, first: int, runs: int) -> Ints:
        """Return the number of replications, then how many are split at each k from 0."""
        drawn, bare = (
            np.zeros(size // 8 + 1, np.uint8) for size in (self.cells.size, self.grid_size)
        )
        np.bitwise_or.at(bare, self.shore >> 3, (1 << (self.shore & 7)).astype(np.uint8))
        ground = Ground(
            bare,
            np.empty(self.grid_size, np.int32),
            np.empty(self.shore_labels.max() + 1 + self.steps, np.int32),
            self.offsets,
        )
        ground.patches[self.shore] = self.shore_labels
        order, sums = np.empty(self.steps, np.int32), np.zeros(self.steps + 2, np.int64)
        sums[0] = runs
        _replicate(self.cells, ground, drawn, order, self.seed, first, runs, sums[2:])
        return sums

    def split(self, sums: Ints, q: float) -> Estimate:
        """Return the chance of a split field, by weighting each k with its binomial chance.

        A replication's weighted figure lies between 0 and the chance of any empty tile, so Wilson's
        interval on that scale is, if anything, too wide.
        """
        from scipy.special import betaln, xlog1py, xlogy

        if q == 0:
            return Estimate.exact(0.0)
        size = self.cells.size
        fewest, most = _likely_counts(size * q)
        empty = np.arange(fewest, min(most, self.steps) + 1)
        log_ways = -betaln(empty + 1, size - empty + 1) - math.log(size + 1)
        weights = np.exp(log_ways + xlogy(empty, q) + xlog1py(size - empty, -q))
        scale, runs = -math.expm1(size * math.log1p(-q)), int(sums[0])
        split, whole = weights @ sums[1 + empty], weights @ (runs - sums[1 + empty])
        share = Estimate.from_counts(runs * (split / (split + whole)), runs)
        value, low, high, stderr = (
            scale * figure
            for figure in (share.value, max(share.low, 0), min(share.high, 1), share.stderr or 0.0)
        )
        return Estimate(value, low, high, "simulated", stderr)


def _likely_counts(mean: float) -> tuple[int, int]:
    """Return the numbers of empty tiles, from 1 up, outside which the chance is below 1e-14."""
    spread = 8 * math.sqrt(mean) + 16
    return max(1, math.floor(mean - spread)), math.ceil(mean + spread)


@kernel
def _replicate(
    cells: Ints,
    ground: Ground,
    drawn: Ints,
    order: Ints,
    seed: int,
    first: int,
    runs: int,
    split: Ints,
) -> None:
    for run in range(first, first + runs):
        _draw_order(cells, drawn, order, stream(seed, run, _ORDER))
        _empty_tiles(order, ground, split)


@kernel
def _draw_order(cells: Ints, drawn: Ints, order: Ints, source: np.uint64) -> None:
    """Fill `order` with distinct cells. They are looked up last, so that cache misses overlap."""
    step, key = 0, np.uint64(0)
    while step < order.size:
        key += GOLDEN
        tile = min(int(uniform(source, key) * cells.size), cells.size - 1)
        order[step] = tile
        step += 1 - _bit(drawn, tile)
        drawn[tile >> 3] |= 1 << (tile & 7)
    for step in range(order.size):
        drawn[order[step] >> 3] = 0
        order[step] = cells[order[step]]


@kernel
def _empty_tiles(order: Ints, ground: Ground, split: Ints) -> None:
    """Empty the cells in turn, add 1 to `split` at each step that is split, and refill them."""
    bare, patches, parent, offsets = ground
    first_patch, clusters = parent.size - order.size, 1
    steps = (offsets[0], offsets[1], offsets[2], offsets[3], offsets[4], offsets[5])  # in registers
    for patch in range(parent.size):
        parent[patch] = patch
    for step in range(order.size):
        cell, own, around = order[step], first_patch + step, 0
        for side in range(6):
            around |= _bit(bare, cell + steps[side]) << side
        bare[cell >> 3] |= 1 << (cell & 7)
        patches[cell] = own
        arc_starts = around & ~(around << 1 | around >> 5)
        if around == 63:  # the tile was a cluster by itself
            parent[own] = patches[cell + offsets[0]]
            clusters -= 1
        while arc_starts:
            side = _LOWEST_BIT[arc_starts]
            arc_starts &= arc_starts - 1
            patch = patches[cell + offsets[side]]
            while parent[patch] != patch:
                parent[patch] = parent[parent[patch]]
                patch = parent[patch]
            clusters += patch == own  # a loop of empty ground closes
            parent[max(patch, own)] = min(patch, own)
            own = min(patch, own)
        split[step] += clusters > 1
    for cell in order:
        bare[cell >> 3] ^= 1 << (cell & 7)


@kernel(inline="always")
def _bit(bits: Ints, place: int) -> int:
    return bits[np.uint64(place >> 3)] >> (place & 7) & 1  # unsigned: no test for a negative index

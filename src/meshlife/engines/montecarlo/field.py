"""Correlated shadowing: a random field over pairs of spots, which follows Gudmundson's law.

Two links whose ends lie d1 and d2 apart, in shadow distances, have the correlation exp(-d1 - d2).
Each of several layers cuts space into boxes at random, so that two spots lie in one box with the
chance exp(-d). A layer gives each pair of boxes a uniform number, and a link's score is the sum of
its numbers. That sum is nearly normal, and its own law is known, so each link keeps its `up`.

A score depends on the seed, the replication and the link's two spots alone: designs share it, and
the work is in proportion to the links. The 64 replications of a group share their boxes.
"""

from __future__ import annotations

import math
import weakref
from functools import cache

import numpy as np

from meshlife.engines.kernels.jit import kernel
from meshlife.engines.montecarlo.draws import ALL, GOLDEN, GROUP, scramble, stream, uniform
from meshlife.engines.paths import Paths
from meshlife.engines.problem import Parts
from meshlife.model.arrays import Array, Bools, Floats, Hashes, Ints

LAYERS = 32
WORK = 3  # about the nanoseconds of one link in one replication

_PURPOSE = 30  # of the stream of random numbers
_LEVELS = 2**16  # of a uniform number, so that a word holds those of four replications
_WORDS = GROUP // 4
_EVEN = np.uint64(0x0000FFFF0000FFFF)
_TABLE_BITS = 8  # the law of a score is tabulated at every 256th
#: Slots to a shadow distance. One in eight has a cut, and a step of 1 in a random direction is one
#: of 1.5 along the three axes together.
_SLOTS = 1 / (1.5 * math.log(8 / 7))


class CorrelatedLinks:
    """Draws `up` for the links in `rows`, whose shadowing is that of the field."""

    def __init__(self, links: Parts) -> None:
        from scipy.special import ndtri

        assert links.paths is not None
        self.rows = np.flatnonzero(links.paths.correlated)
        self._paths = links.paths.take(self.rows)
        quantiles, (scores, normals) = -ndtri(links.without_states().down[self.rows]), _law()
        self._limits = np.interp(quantiles, normals, scores, left=-np.inf, right=np.inf)

    @classmethod
    def of(cls, links: Parts) -> CorrelatedLinks:
        """Return the draws of some links, which are kept for as long as the links are."""
        if links not in _KEPT:
            _KEPT[links] = cls(links)
        return _KEPT[links]

    def masks(self, seed: int, numbers: Ints) -> Hashes:
        """Return who is up, as numbers x rows: bit 0 is for that replication, and so on."""
        groups, which = np.unique(numbers // GROUP, return_inverse=True)
        masks = np.empty((groups.size, self.rows.size), np.uint64)
        _fill_masks(self._paths.spots, self._paths.ends, self._limits, seed, groups, masks)
        return masks[which] >> (numbers % GROUP).astype(np.uint64)[:, None]

    def fill_up(self, seed: int, first: int, up: Bools) -> None:
        """Put the draws from the replication `first` on into `up`, replications x all links."""
        starts = np.arange(first - first % GROUP, first + len(up), GROUP)
        _spread_bits(self.masks(seed, starts), self.rows, first % GROUP, up)


_KEPT: weakref.WeakKeyDictionary[Parts, CorrelatedLinks] = weakref.WeakKeyDictionary()


def normal_scores(paths: Paths, seed: int, group: int, lanes: Ints) -> Floats:
    """Return the scores in some replications of a group as standard normal, lanes x links."""
    found = np.empty((lanes.size, len(paths.ends)))
    _fill_normals(paths.spots, paths.ends, _law()[1], seed, group, lanes, found)
    return found


@cache
def _law() -> tuple[Floats, Floats]:
    """Return evenly spaced scores, and the normal number of the same rank (Irwin-Hall law)."""
    from scipy.interpolate import BSpline
    from scipy.special import ndtri

    scores = np.arange(0, LAYERS * _LEVELS + 1, 2**_TABLE_BITS, dtype=float)
    sums = (scores + LAYERS / 2) / _LEVELS  # a level stands for the middle of its step
    below = BSpline.basis_element(np.arange(LAYERS + 1)).antiderivative()
    tail = np.maximum(below(np.minimum(sums, LAYERS - sums)), 1e-300)
    return scores, np.copysign(ndtri(tail), sums - LAYERS / 2)


@kernel
def _axes(source: np.uint64) -> Floats:
    """Return three axes at right angles, the first and the others' turn being uniformly random."""
    z = 2 * uniform(source, np.uint64(1)) - 1
    around = 2 * math.pi * uniform(source, np.uint64(2))
    turn = 2 * math.pi * uniform(source, np.uint64(3))
    radius, x, y = math.sqrt(1 - z * z), math.cos(around), math.sin(around)
    east, south, axes = (-y, x, 0.0), (z * x, z * y, -radius), np.empty((3, 3))
    axes[0, 0], axes[0, 1], axes[0, 2] = radius * x, radius * y, z
    for i in range(3):
        axes[1, i] = math.cos(turn) * east[i] + math.sin(turn) * south[i]
        axes[2, i] = math.cos(turn) * south[i] - math.sin(turn) * east[i]
    return axes


@kernel(forceinline=True)
def _next_cut(source: np.uint64, slot: int) -> np.uint64:
    """Return a name for the first cut at or after a slot. A word holds the cuts of 64 slots."""
    word, ahead = slot >> 6, ALL << np.uint64(slot & 63)
    while True:
        name = scramble(source + np.uint64(word) * GOLDEN)
        cuts = ahead & name & scramble(name) & scramble(~name)
        if cuts:
            return name + (cuts & (~cuts + np.uint64(1)))
        word, ahead = word + 1, ALL


@kernel
def _boxes(spots: Floats, seed: int, group: int) -> Hashes:
    """Return a random name for the box of each spot, as spots x layers."""
    boxes = np.zeros((len(spots), LAYERS), np.uint64)
    for layer in range(LAYERS):
        source = stream(seed, group * LAYERS + layer, _PURPOSE)
        axes = _axes(source) * _SLOTS
        for axis in range(3):
            source = scramble(source + GOLDEN)
            x, y, z, shift = axes[axis, 0], axes[axis, 1], axes[axis, 2], uniform(source, ALL)
            for spot in range(len(spots)):
                along = x * spots[spot, 0] + y * spots[spot, 1] + z * spots[spot, 2] + shift
                cut = _next_cut(source, math.floor(along))
                boxes[spot, layer] = scramble(boxes[spot, layer] + cut)
    return boxes


@kernel(forceinline=True)
def _add_layers(boxes: Hashes, first: int, second: int, sums: Hashes) -> None:
    """Fill `sums` with a link's 64 scores, two to a word."""
    for word in range(_WORDS):
        even, odd, step = np.uint64(0), np.uint64(0), np.uint64(word) * GOLDEN
        for layer in range(boxes.shape[1]):
            drawn = scramble(boxes[first, layer] + boxes[second, layer] + step)
            even += drawn & _EVEN
            odd += (drawn >> np.uint64(16)) & _EVEN
        sums[2 * word], sums[2 * word + 1] = even, odd


@kernel
def _fill_masks(
    spots: Floats, ends: Ints, limits: Floats, seed: int, groups: Ints, masks: Hashes
) -> None:
    sums = np.empty(2 * _WORDS, np.uint64)
    scores: Array = sums.view(np.uint32)
    for row in range(groups.size):
        boxes = _boxes(spots, seed, groups[row])
        for link in range(limits.size):
            limit, mask = limits[link], np.uint64(0)
            if math.isinf(limit):
                masks[row, link] = ALL if limit > 0 else mask
                continue
            _add_layers(boxes, ends[link, 0], ends[link, 1], sums)
            for lane in range(GROUP):
                mask |= np.uint64(scores[lane] <= limit) << np.uint64(lane)
            masks[row, link] = mask


@kernel
def _spread_bits(masks: Hashes, rows: Ints, skipped: int, up: Bools) -> None:
    for run in range(len(up)):
        group, lane = divmod(run + skipped, GROUP)
        for link in range(rows.size):
            up[run, rows[link]] = masks[group, link] >> np.uint64(lane) & np.uint64(1)


@kernel
def _fill_normals(
    spots: Floats, ends: Ints, normals: Floats, seed: int, group: int, lanes: Ints, found: Floats
) -> None:
    sums = np.empty(2 * _WORDS, np.uint64)
    scores: Array = sums.view(np.uint32)
    boxes = _boxes(spots, seed, group)
    for link in range(len(ends)):
        _add_layers(boxes, ends[link, 0], ends[link, 1], sums)
        for row in range(lanes.size):
            score = scores[lanes[row]]
            at, share = score >> _TABLE_BITS, (score % 2**_TABLE_BITS) / 2**_TABLE_BITS
            found[row, link] = normals[at] + share * (normals[at + 1] - normals[at])

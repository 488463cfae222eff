"""Correlated shadowing: a random field over pairs of spots, which follows Gudmundson's law.

Two links whose ends lie d1 and d2 apart, in shadow distances, have the correlation exp(-d1 - d2).
Each of several layers cuts space into boxes at random, so that two spots lie in one box with the
chance exp(-d). A layer gives each pair of boxes a normal number, and a link's score is their sum.

Over terrain and through walls, what the model misses at a site weakens all its links. So half of
the terms of the sum then belong to the box of one end alone, a quarter to each.

A score depends on the seed, the replication and the link's two spots alone: designs share it, and
the work is in proportion to the links. The 64 replications of a group share their boxes.
"""

from __future__ import annotations

import math
import weakref
from functools import cache, lru_cache

import numpy as np

from meshlife.engines.kernels.jit import kernel
from meshlife.engines.kernels.simd import Lanes, Width, load, splat, store, to_bits
from meshlife.engines.montecarlo.draws import ALL, GOLDEN, GROUP, scramble, stream, uniform
from meshlife.engines.paths import Paths
from meshlife.engines.problem import Parts
from meshlife.model.arrays import Array, Bools, Floats, Hashes, Ints, mix

LAYERS = 32
_SITE_LAYERS = LAYERS // 4  # each gives two terms
WORK = 3  # about the nanoseconds of one link in one replication

_PURPOSE = 30  # of the stream of random numbers
_WHOLE, _QUARTER = (0,) * GROUP, (0,) * (GROUP // 4)  # of a group, as widths of vectors
_POOL = 2**13  # normal numbers, which fit in the cache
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
        self._limits = -ndtri(links.without_states().down[self.rows]).astype(np.float32)
        self._last: tuple[tuple[int, ...], Hashes] | None = None  # small blocks share a group

    @classmethod
    def of(cls, links: Parts) -> CorrelatedLinks:
        """Return the draws of some links, which are kept for as long as the links are."""
        if links not in _KEPT:
            _KEPT[links] = cls(links)
        return _KEPT[links]

    def masks(self, seed: int, numbers: Ints) -> Hashes:
        """Return who is up, as numbers x rows: bit 0 is for that replication, and so on."""
        groups, which = np.unique(numbers // GROUP, return_inverse=True)
        return self._of_groups(seed, groups)[which] >> (numbers % GROUP).astype(np.uint64)[:, None]

    def _of_groups(self, seed: int, groups: Ints) -> Hashes:
        asked, last = (seed, *groups.tolist()), self._last
        if last is not None and last[0] == asked:
            return last[1]
        masks = np.empty((groups.size, self.rows.size), np.uint64)
        spots, ends = self._paths.spots.tobytes(), self._paths.ends
        for group, row in zip(groups.tolist(), masks, strict=True):
            boxes = _kept_boxes(spots, seed, group)
            _fill_masks(boxes, ends, self._paths.by_site, _pool(), self._limits, row)
        self._last = asked, masks
        return masks

    def fill_up(self, seed: int, first: int, up: Bools) -> None:
        """Put the draws from the replication `first` on into `up`, replications x all links."""
        starts = np.arange(first - first % GROUP, first + len(up), GROUP)
        _spread_bits(self.masks(seed, starts), self.rows, first % GROUP, up)


_KEPT: weakref.WeakKeyDictionary[Parts, CorrelatedLinks] = weakref.WeakKeyDictionary()


def normal_scores(paths: Paths, seed: int, group: int, lanes: Ints) -> Floats:
    """Return the scores in some replications of a group, as lanes x links."""
    found = np.empty((lanes.size, len(paths.ends)))
    boxes = _kept_boxes(paths.spots.tobytes(), seed, group)
    _fill_normals(boxes, paths.ends, paths.by_site, _pool(), lanes, found)
    return found


@lru_cache(maxsize=2)
def _kept_boxes(spots: bytes, seed: int, group: int) -> Hashes:
    """Return `_boxes`, which serve all blocks of a group and all variants of a network."""
    return _boxes(np.frombuffer(spots).reshape(-1, 3).copy(), seed, group)


@cache
def _pool() -> Array:
    """Return a ring of white noise. From a random place on, it gives 64 replications a number each.

    Random phases on a flat spectrum leave neighbours uncorrelated, and odd frequencies alone make
    the numbers symmetric about 0. A sum over the layers is standard normal.
    """
    frequencies = np.arange(_POOL // 2 + 1, dtype=np.uint64)
    phases = mix(frequencies * GOLDEN) * (2 * math.pi / 2.0**64)
    noise = np.fft.irfft(np.where(frequencies % 2, np.exp(1j * phases), 0))
    noise /= noise.std() * math.sqrt(LAYERS)
    return np.append(noise, noise[:GROUP]).astype(np.float32)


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
def _term(pool: Array, name: np.uint64, lane: int, width: Width) -> Lanes:
    return load(pool, (np.int64(scramble(name) % np.uint64(_POOL)) + lane,), width)


@kernel(forceinline=True)
def _scores(
    boxes: Hashes, first: int, second: int, by_site: bool, pool: Array, lane: int, width: Width
) -> Lanes:
    """Return the scores of a link between two spots, in `width` replications from `lane` on."""
    total, own = splat(np.float32(0), width), _SITE_LAYERS if by_site else 0
    for layer in range(own):
        one, other = boxes[first, layer], boxes[second, layer]
        total = total + _term(pool, one, lane, width)
        total = total + _term(pool, ~other if other == one else other, lane, width)
    for layer in range(2 * own, LAYERS):
        total = total + _term(pool, boxes[first, layer] + boxes[second, layer], lane, width)
    return total


@kernel
def _fill_masks(
    boxes: Hashes, ends: Ints, by_site: bool, pool: Array, limits: Array, masks: Hashes
) -> None:
    for link in range(limits.size):
        if math.isinf(limits[link]):
            masks[link] = ALL if limits[link] > 0 else np.uint64(0)
        else:
            scores = _scores(boxes, ends[link, 0], ends[link, 1], by_site, pool, 0, _WHOLE)
            masks[link] = to_bits(scores < limits[link])


@kernel
def _spread_bits(masks: Hashes, rows: Ints, skipped: int, up: Bools) -> None:
    for run in range(len(up)):
        group, lane = divmod(run + skipped, GROUP)
        for link in range(rows.size):
            up[run, rows[link]] = masks[group, link] >> np.uint64(lane) & np.uint64(1)


@kernel
def _fill_normals(
    boxes: Hashes, ends: Ints, by_site: bool, pool: Array, lanes: Ints, found: Floats
) -> None:
    scores = np.empty(GROUP, np.float32)
    wanted = range(lanes.min() - lanes.min() % len(_QUARTER), lanes.max() + 1, len(_QUARTER))
    for link in range(len(ends)):
        first, second = ends[link, 0], ends[link, 1]
        for lane in wanted:
            store(scores, (lane,), _scores(boxes, first, second, by_site, pool, lane, _QUARTER))
        for row in range(lanes.size):
            found[row, link] = scores[lanes[row]]

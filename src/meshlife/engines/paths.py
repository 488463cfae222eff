"""Which links meet the same obstacles, so that their shadowing is shared or correlated."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from meshlife.model import geometry
from meshlife.model.arrays import Bools, Floats, Hashes, Ints, mix
from meshlife.model.linking import heeds_surroundings, shadow_distance, shadowed_links
from meshlife.model.network import Network

#: Nodes above each other are one spot to a node this many times their spread in height away.
#: So a mast is one spot, and the floors of a building are not.
_FAR = 10


@dataclass(frozen=True, eq=False)
class Paths:
    """The path that each link takes between two spots. Links on one path have one shadowing."""

    keys: Hashes  # from which a link draws its `up`, unless it is `correlated`
    correlated: Bools  # which links take their shadowing from the field of `montecarlo.field`
    ends: Ints  # links x 2, as rows of `spots`
    spots: Floats  # points in space, in units of the shadow distance
    by_site: bool = False  # half of a correlated link's variance is that of its two spots

    def take(self, rows: Ints) -> Paths:
        """Return the paths of some of the links."""
        ends = self.ends.take(rows, axis=0)
        return replace(self, keys=self.keys[rows], correlated=self.correlated[rows], ends=ends)

    def joins(self, links: Bools) -> bool:
        """Return whether the shadowing of any of these links depends on that of another."""
        if np.count_nonzero(links & self.correlated) > 1:
            return True
        return bool((np.diff(np.sort(self.keys[links])) == 0).any())


def paths_of(network: Network, rows: Ints, keys: Hashes) -> Paths | None:
    """Return the paths of the links in these `rows`, or None if each has its own shadowing.

    `keys` are those of the links. A path has the key of its first link, so nodes that join a spot
    leave the draws of the older ones alone.
    """
    shadowed = shadowed_links(network)[rows]
    if not shadowed.any():
        return None
    if network.radio is not None and network.radio.terrain and not network.radio.walls:
        network = replace(network, positions=network.positions * (1, 1, 0))  # altitudes are unused
    distance = shadow_distance(network)
    masts = geometry.first_alike(network.positions[:, :2])
    share_a_mast = (masts != np.arange(masts.size)).any()
    if not (distance or share_a_mast):
        return None
    ends = network.ends.take(rows, axis=0)
    if share_a_mast:
        ends = _spots_of(network, masts, ends)
    if distance:
        by_site = heeds_surroundings(network)
        return Paths(keys, shadowed, ends, np.nan_to_num(network.points) / distance, by_site)
    shared = np.flatnonzero(shadowed & (ends[:, 0] != ends[:, 1]))
    codes = mix(ends[shared].astype(np.uint64) + np.uint64(1)).sum(axis=1)
    _, first, path = np.unique(codes, return_index=True, return_inverse=True)
    keys = keys.copy()
    keys[shared] = keys[shared[first[path]]]
    return Paths(keys, np.zeros_like(shadowed), ends, np.zeros((0, 3)))


def _spots_of(network: Network, masts: Ints, ends: Ints) -> Ints:
    """Return, for each end of each link, the first node that stands on the same spot."""
    heights = np.nan_to_num(network.positions[:, 2])
    top, foot = heights.copy(), heights.copy()
    np.maximum.at(top, masts, heights)
    np.minimum.at(foot, masts, heights)
    is_far = geometry.lengths(network.points, ends)[:, None] >= _FAR * (top - foot)[masts[ends]]
    spots = np.where(is_far, masts[ends], geometry.first_alike(network.positions)[ends])
    return spots.astype(np.int32)

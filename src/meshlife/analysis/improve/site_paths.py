"""The chances of links over terrain from many sites, without making those links."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from meshlife.model import geometry
from meshlife.model.arrays import Array, Bools, Floats, Ints
from meshlife.model.links import LinkInputs
from meshlife.model.network import Network
from meshlife.model.surroundings import CLEAR, Surroundings, Terrain, antennas_of

_PATHS_AT_ONCE = 500_000


def heeded_surroundings(network: Network) -> Surroundings:
    """Return the terrain and the walls from which links follow: none under a fit by distance."""
    model = network.link_model
    return model.surroundings if model is not None and network.placed.any() else CLEAR


def terrain_of(network: Network) -> Terrain | None:
    """Return the terrain from which a network's links follow, if they do."""
    return heeded_surroundings(network).terrain


@dataclass(frozen=True, eq=False)
class SitePaths:
    """A `network` whose rows from `first` on are sites."""

    network: Network
    first: int
    lossy: bool  # whether a chance is that of a frame getting through, and not only of a link

    def to_nodes(self, rows: Ints) -> Array:
        """Return the chances from every site to these nodes. NaN is for a gap in the data."""
        return self._chances(np.arange(self.first, len(self.network)), rows)

    def between(self, sites: Ints, others: Ints) -> Array:
        """Return the chances from some sites to others: 0 over a gap, and to the site itself."""
        chances = np.nan_to_num(self._chances(sites + self.first, others + self.first))
        chances[sites[:, None] == others] = 0
        return chances

    def over_gaps(self, pairs: Ints) -> Bools:
        """Return which paths between these rows cross a gap in the data."""
        model, ends = self._inputs
        around = model.surroundings
        assert around.terrain is not None
        antennas = antennas_of(ends.positions, ends.keys["mast"])
        return around.terrain.over_gaps(antennas, pairs, around.frequency, around.clutter)

    @cached_property
    def _inputs(self) -> LinkInputs:
        inputs = self.network.link_inputs
        assert inputs is not None
        return inputs

    def _chances(self, rows: Ints, others: Ints) -> Array:
        chances = np.zeros((rows.size, others.size), np.float32)
        step = max(_PATHS_AT_ONCE // max(others.size, 1), 1)
        for start in range(0, rows.size, step):
            some = rows[start : start + step]
            pairs = np.column_stack([np.tile(others, some.size), np.repeat(some, others.size)])
            chances[start : start + step] = self._of_pairs(pairs).reshape(some.size, -1)
        return chances

    def _of_pairs(self, pairs: Ints) -> Floats:
        model, ends = self._inputs
        is_tried = geometry.lengths(ends.points, pairs) <= model.reach(ends)[pairs].min(axis=1)
        if ends.gateways is not None:
            is_tried &= ends.gateways[pairs[:, 0]] != ends.gateways[pairs[:, 1]]
        chances, tried = np.zeros(len(pairs)), np.flatnonzero(is_tried)
        over_gaps = self.over_gaps(pairs[tried])
        chances[tried[over_gaps]] = np.nan
        tried = tried[~over_gaps]
        budget = model.budget(ends, pairs[tried])
        chances[tried] = 1.0 if budget.up is None else np.nan_to_num(budget.up)
        if self.lossy and budget.pdr is not None:
            chances[tried] *= np.nan_to_num(budget.pdr, nan=1.0)
        return chances

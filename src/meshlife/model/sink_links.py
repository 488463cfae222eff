"""The links that stand for the first-order radio, under which every pair could talk."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from meshlife.model.arrays import Floats, Ints
from meshlife.model.links import Budget, Ends
from meshlife.model.surroundings import CLEAR, Surroundings


@dataclass(frozen=True)
class SinkLinks:
    """Links each node to each sink. The other pairs are left out, since none is ever needed."""

    node_keys: ClassVar[tuple[str, ...]] = ()
    note: ClassVar[None] = None
    surroundings: ClassVar[Surroundings] = CLEAR
    good_distance: ClassVar[float] = np.inf

    def reach(self, ends: Ends) -> Floats:
        """Return no limit for any end."""
        return np.full(ends.ids.size, np.inf)

    def measured_pairs(self, ends: Ends) -> Ints:
        """Return none."""
        return np.zeros((0, 2), np.int32)

    def budget(self, ends: Ends, pairs: Ints) -> Budget:
        """Return an empty one: the sender raises its power to suit the distance."""
        return Budget(source="the first-order radio")

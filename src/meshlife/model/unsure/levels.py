"""The error of the battery levels that devices report."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from meshlife.model import today
from meshlife.model.arrays import Floats
from meshlife.model.estimate import Z95
from meshlife.model.network import Network
from meshlife.model.unsure.base import UnsureInput, keyed_normals

_SHARED = 0.5  # of the error's variance: devices of one make read alike
_LEAST_LEVEL = 0.01  # a device that reports is not flat


@dataclass(frozen=True, kw_only=True)
class ReportedLevels(UnsureInput):
    """How far the cells' true charge is from the stated: all together, and each by itself."""

    def applied(self, network: Network, normals: Floats) -> Network:
        error = today.level_error(network)
        rows = np.flatnonzero(error)
        stated, own = today.charges(network).level[rows], keyed_normals(network.ids[rows], normals)
        off = math.sqrt(_SHARED) * normals[0] + math.sqrt(1 - _SHARED) * own
        levels = np.clip(stated + off * error[rows] / Z95, np.minimum(stated, _LEAST_LEVEL), 1.0)
        return replace(network, nodes=network.nodes.put({"charge": levels.tolist()}, rows))


def reported_levels(network: Network) -> Iterator[UnsureInput]:
    """Yield the input, if any level is stated."""
    if today.states(network, "charge") and (widest := today.level_error(network).max()):
        yield ReportedLevels(
            name="battery levels",
            source="preset",
            span=f"battery levels up to {100 * widest:g} points off",
            action="read the charge counters, or give the day of each cell's last change",
            scatters=True,
        )

"""How much of the time the nodes of a site are up."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from meshlife.model.arrays import Floats

MOST_OUTAGES = 3
MOST_SPREAD = 10.0
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


@dataclass(frozen=True)
class SharedOutage:
    """Nodes that fall silent together.

    A `spread`, here and in `PresenceFit`, is the standard error of the log odds of an `up`.
    """

    name: str
    up: float  # the share of the time in which it does not strike
    spread: float
    nodes: tuple[str, ...] | None = None  # None for the whole site, sinks and new nodes too
    strikes_unmeasured: bool = False  # as it does if it takes most of the measured nodes

    def __post_init__(self) -> None:
        _check([self.up], [self.spread])


@dataclass(frozen=True)
class PresenceFit:
    """The share of the time that nodes are up, apart from shared outages and silent relays."""

    pooled_up: float  # for the nodes that were not measured
    pooled_spread: float
    nodes: tuple[str, ...] = ()
    up: tuple[float, ...] = ()
    spread: tuple[float, ...] = ()
    outages: tuple[SharedOutage, ...] = ()

    def __post_init__(self) -> None:
        if not len(set(self.nodes)) == len(self.nodes) == len(self.up) == len(self.spread):
            raise ValueError("each node must be listed once, with one up and one spread")
        names = {outage.name for outage in self.outages}
        if not len(names) == len(self.outages) <= MOST_OUTAGES:
            raise ValueError(f"there may be {MOST_OUTAGES} outages, each with its own name")
        _check([self.pooled_up, *self.up], [self.pooled_spread, *self.spread])

    @cached_property
    def measured(self) -> dict[str, float]:
        """The `up` of each measured node."""
        return dict(zip(self.nodes, self.up, strict=True))

    def up_of(self, ids: Iterable[str]) -> Floats:
        """Return each node's own share if it was measured, and else the pooled one."""
        return np.array([self.measured.get(node, self.pooled_up) for node in ids], float)

    @property
    def dimensions(self) -> int:
        """How many numbers `varied` takes."""
        return 3 + len(self.outages)

    def varied(self, normals: Floats) -> Self:
        """Return another fit that the data allow, given independent standard normal numbers.

        The first moves all nodes together. The next two give each node the rest of its own error,
        along a direction of its own in their plane. Each outage takes one more.
        """
        together = self.pooled_spread * normals[0]
        own = np.sqrt(np.maximum(np.square(self.spread) - self.pooled_spread**2, 0))
        angles = _GOLDEN_ANGLE * np.arange(len(self.nodes))
        shifts = together + own * (np.cos(angles) * normals[1] + np.sin(angles) * normals[2])
        return replace(
            self,
            pooled_up=_shifted(self.pooled_up, together),
            up=tuple(map(_shifted, self.up, shifts.tolist())),
            outages=tuple(
                replace(outage, up=_shifted(outage.up, outage.spread * normal))
                for outage, normal in zip(self.outages, normals[3:], strict=True)
            ),
        )


def _shifted(chance: float, log_odds: float) -> float:
    """Return the chance whose log odds are higher by so much."""
    if log_odds == 0:
        return chance
    return chance / (chance + (1 - chance) * math.exp(-log_odds))


def _check(chances: Iterable[float], spreads: Iterable[float]) -> None:
    if not all(0 <= chance <= 1 for chance in chances):
        raise ValueError("a share of time must lie from 0 to 1")
    if not all(0 <= spread <= MOST_SPREAD for spread in spreads):
        raise ValueError(f"a spread must lie from 0 to {MOST_SPREAD:g}")

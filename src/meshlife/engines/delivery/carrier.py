"""States of a network, and what every way of carrying packets tells of them."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from meshlife.model.arrays import Array, Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class States:
    """Some replications, a row each, and the moment at which each is looked at."""

    dead: Floats  # when each node dies; 0 if it is not up
    link_lives: Floats  # likewise
    time: Floats
    seed: int
    numbers: Ints  # of the replications, which key any further draws

    @classmethod
    def at_start(cls, dead: Floats, link_lives: Floats, seed: int, first: int) -> States:
        """Return the replications from `first` on. One row of `link_lives` may serve them all."""
        runs = len(dead)
        link_lives = np.broadcast_to(link_lives, (runs, link_lives.shape[1]))
        return cls(dead, link_lives, np.zeros(runs), seed, first + np.arange(runs))

    def __len__(self) -> int:
        return self.numbers.size

    @property
    def nodes(self) -> Bools:
        """Which nodes are usable."""
        return self.dead > self.time[:, None]

    @property
    def links(self) -> Bools:
        """Which links are usable."""
        return self.link_lives > self.time[:, None]

    def at(self, time: Floats | float) -> States:
        """Return the same replications at another time: one for all, or one for each."""
        return replace(self, time=np.full(len(self), time, float))

    def take(self, rows: Array) -> States:
        """Return some of the replications."""
        return States(
            self.dead[rows], self.link_lives[rows], self.time[rows], self.seed, self.numbers[rows]
        )


class Latencies(NamedTuple):
    """For each node, the seconds that its packets take if they arrive. NaN if none does."""

    median: Floats
    p99: Floats


class Carrier(Protocol):
    """How packets get to a sink: along routes, in a flood, or straight to any gateway.

    It is picklable, and may be called from several threads.
    """

    @property
    def work(self) -> float:
        """The counted work of `arrivals` for one state."""

    @property
    def is_exact(self) -> bool:
        """Whether `arrivals` is computed, rather than estimated from sampled frames."""

    def arrivals(self, states: States, within: float = math.inf) -> Floats:
        """Return the share of each node's packets that arrive `within` so many seconds.

        The result is states x nodes, with 0 for a node that is dead or has no route, and 1 for a
        usable sink. A finite `within` is refused if nothing says how long a hop takes.
        """

    def latencies(self, states: States) -> Latencies | None:
        """Return quantiles over these states together, or None if nothing says what a hop takes."""

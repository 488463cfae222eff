"""Packets that follow routes, and are resent on each hop until they are acknowledged."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from meshlife.engines.delivery.carrier import Latencies, States
from meshlife.engines.drain.delivery import delivered_by_run
from meshlife.engines.drain.engine import Drain
from meshlife.model.arrays import Floats
from meshlife.model.policies import RoutingPolicy


@dataclass(frozen=True, eq=False)
class Routed:
    """The carrier of a routing policy."""

    drain: Drain
    policy: RoutingPolicy
    is_exact = True

    @property
    def work(self) -> float:
        """The counted work of one state."""
        return 300 + 40.0 * (self.drain.problem.size + len(self.drain.problem.links))

    def arrivals(self, states: States, within: float = math.inf) -> Floats:
        """Return the share of each node's packets that arrive, as states x nodes."""
        nodes, links = (np.where(usable, np.inf, 0.0) for usable in (states.nodes, states.links))
        cells = np.broadcast_to(self.drain.energy.mean_capacity, nodes.shape)
        lives = self.drain.given(nodes, links, cells, cells)
        return np.nan_to_num(delivered_by_run(self.drain, self.policy, lives))

    def latencies(self, states: States) -> Latencies | None:
        """Return quantiles of each node's latency."""
        return None

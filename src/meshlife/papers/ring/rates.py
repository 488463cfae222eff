"""The rates at which nodes die, when batteries are exponential.

Such a battery has no memory, so every payment is an independent chance of death, and each side of
the gateway is a Markov chain. Its state is the number of nodes that still reach the gateway on that
side; a ring's last state, n, means that all live. A chain is held as a strictly lower triangular
matrix of rates, and starts in its last state.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from meshlife.model.arrays import Floats
from meshlife.papers.inputs import spread
from meshlife.papers.ring.parameters import RingParameters


@dataclass(frozen=True, eq=False)
class Hazards:
    """What threatens each node, listed from the gateway outwards."""

    own: Floats  # rate of dying while idle or sending its own packets
    sent: Floats  # rate of its own packets that get away
    relay_hazard: Floats  # -log of the chance of surviving one relayed packet

    @classmethod
    def of(cls, ring: RingParameters) -> Hazards:
        """Return the hazards of nodes 1 to n."""
        energy = np.array([law.mean for law in ring.batteries])
        send, relay = (cost / energy for cost in ring.packet_costs())
        if ring.packet_cost_law == "exponential":
            send, relay = np.log1p(send), np.log1p(relay)
        events = spread(ring.event_rate, ring.n)
        own = spread(ring.idle_power, ring.n) / energy - events * np.expm1(-send)
        return cls(own, events * np.exp(-send), np.minimum(relay, 750.0))  # beyond that, certain

    def __getitem__(self, nodes: slice) -> Hazards:
        return Hazards(self.own[nodes], self.sent[nodes], self.relay_hazard[nodes])

    @cached_property
    def _kills(self) -> Floats:
        """At [m, j], the rate at which j's packets would kill m, if all were sent towards m."""
        passed = np.cumsum(self.relay_hazard)
        between = np.triu((passed - self.relay_hazard)[None, :] - passed[:, None], 1)
        arrives = np.exp(-(between + between.T))
        np.fill_diagonal(arrives, 0.0)
        return -np.expm1(-self.relay_hazard)[:, None] * arrives * self.sent

    def line(self, *, flooded: bool = False) -> Floats:
        """Return the chain of a line (eq. 4). Flooding also sends each packet outwards.

        If one packet kills a node on each side of its sender, the inner death is the one to count.
        """
        deaths = self.own + np.cumsum(np.triu(self._kills), axis=1).T
        if flooded:
            spared_inwards = np.exp(self.relay_hazard - np.cumsum(self.relay_hazard))
            deaths += np.tril(self._kills) @ spared_inwards
        return np.pad(np.tril(deaths), ((1, 0), (0, 1)))

    def first_deaths(self, inward: Floats, outward: Floats) -> Floats:
        """Return each node's rate of death while all live (eq. A.1, corrected).

        `inward` and `outward` are the shares of each node's packets sent in each direction.
        """
        return self.own + np.triu(self._kills) @ inward + np.tril(self._kills) @ outward


@dataclass(frozen=True, eq=False)
class Chains:
    """A protocol's two chains, and the rates of its first death."""

    first: Floats  # the side of node 1
    second: Floats  # the side of node n
    backup: bool  # both chains span all nodes, and share their last state
    first_deaths: Floats  # for each node, the rate at which it dies while all live

    @property
    def first_death_rate(self) -> float:
        """The rate of the first death. Under BID it is less than the sum of `first_deaths`."""
        return float(self.first[-1].sum() + (0 if self.backup else self.second[-1].sum()))


def chains(ring: RingParameters, protocol: str) -> Chains:
    """Return the chains of `ring` under one protocol."""
    nodes, inward = Hazards.of(ring), ring.first_shares(protocol)
    mirrored = nodes[::-1]
    if protocol == "BID":
        deaths = nodes.first_deaths(np.ones(ring.n), np.ones(ring.n))
        first, second = (side.line(flooded=ring.flood_after_failure) for side in (nodes, mirrored))
        first[-1], second[-1] = (side.line(flooded=True)[-1] for side in (nodes, mirrored))
        return Chains(first, second, True, deaths)
    deaths = nodes.first_deaths(inward, 1 - inward)
    if protocol in {"no_backup", "line"}:
        split = ring.first_side
        return Chains(nodes[:split].line(), mirrored[: ring.n - split].line(), False, deaths)
    first, second = nodes.line(), mirrored.line()
    first[-1, :-1], second[-1, :-1] = deaths, deaths[::-1]
    return Chains(first, second, True, deaths)

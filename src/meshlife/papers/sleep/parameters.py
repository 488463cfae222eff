"""The checked parameters of a sleep problem, and the network that they describe."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from meshlife.model.arrays import Ints
from meshlife.model.errors import InputError, quoted
from meshlife.model.network import SINK, Network
from meshlife.model.units import parse_count, parse_probability, parse_truth
from meshlife.papers import inputs
from meshlife.papers.chances import parse_target

MOST_RELAYS = 1_000_000


@dataclass(frozen=True, kw_only=True)
class SleepParameters:
    """The fields of `Sleep`, which documents them, parsed into SI numbers."""

    network: Network | None = None
    chain: int | None = None
    target: Any = 0.9
    per_node: bool = False
    objective: str | None = None
    floor: Any = 0.0
    service_life: Any = None
    at: Any = None

    def __post_init__(self) -> None:
        inputs.one_of(self, "network", "chain")
        inputs.settle(self, _PARSERS)

    @property
    def _objective(self) -> str | None:
        return self.objective or ("sum" if self.per_node else None)

    def _network(self) -> Network:
        """Return the network with its requirement. A chain runs from "sink" by "1" to "source"."""
        if self.network is None:
            ids = ["sink", *map(str, range(1, (self.chain or 0) + 1)), "source"]
            line = Network.build(ids, np.arange(len(ids) - 1)[:, None] + (0, 1))
            line = line.with_sinks(["sink"]).with_nodes(["source"], up=1)
            return line.with_requirement("reach=source")
        if self.network.requirement.kind is not None:
            return self.network
        return self.network.with_requirement(
            {"live": "reach" if self.network.sinks else "connected"}
        )


def sleeper_rows(network: Network) -> Ints:
    """Return the rows of the nodes that may sleep."""
    return np.flatnonzero((network.roles != SINK) & ~network.nodes.given("up") & ~network.unknown)


def _network(value: Any) -> Network:
    if not isinstance(value, Network):
        raise InputError(f"{quoted(value)} is not a Network", "Make one with meshlife.read(path).")
    if value.in_rounds:
        raise InputError(
            "sleep is about links, and in rounds any node reaches any other",
            "Give a network without rounds, or let a scheme keep nodes silent.",
            value.origin.path,
        )
    return value


_PARSERS = {
    "network": _network,
    "chain": inputs.within(parse_count, 1, MOST_RELAYS),
    "target": parse_target,
    "per_node": parse_truth,
    "objective": inputs.choice("objective", ("sum", "max")),
    "floor": parse_probability,
    "service_life": inputs.amount("time", positive=True),
    "at": inputs.amount("time"),
}

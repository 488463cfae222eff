"""A network whose nodes sleep at random, as its user describes it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from meshlife.formats.scenario.model_files import example_path
from meshlife.model.arrays import Ints
from meshlife.model.errors import InputError, quoted
from meshlife.model.network import SINK, Network
from meshlife.model.units import parse_count, parse_probability, parse_truth
from meshlife.papers import inputs
from meshlife.papers.chances import parse_target

if TYPE_CHECKING:
    from meshlife.papers.sleep.result import SleepResult

MOST_RELAYS = 1_000_000


@dataclass(frozen=True, kw_only=True)
class Sleep:
    """Nodes that are each awake for a share of the time, independently of the others.

    Sinks, and nodes with an `up` of their own, never sleep. Unless the network has a requirement,
    it is the paper's: every awake node reaches a sink, or without a sink, they form one cluster.

    Parameters
    ----------
    network : any network.
    chain : in place of a network, this many relays in series between two perfect terminals.
    target : the wanted chance that the requirement holds at a random instant, C.
    per_node : give each node its own share, rather than one for all.
    objective : what `per_node` makes least: "sum" (the default) or "max". It implies `per_node`.
    floor : the least share of the time that any node must be awake.
    service_life : the time T for which the network must serve, to turn shares into sleep times.
    at : the age at which parts with a `life` are judged; by default when new.

    References
    ----------
    Shakhov and Choo, "Reliability of Wireless Sensor Network with Sleeping Nodes", ICCS 2007.

    Examples
    --------
    >>> round(Sleep(chain=2, target=0.81).solve().awake, 6)
    0.9
    """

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

    @classmethod
    def example(cls) -> Sleep:
        """Return the paper's ZigBee network. The paper names no target, so it is 90%."""
        from meshlife.formats import read

        return cls(network=read(example_path("sleep.toml")))

    def solve(self, *, method: str = "auto", **effort: Any) -> SleepResult:
        """Return the least that the nodes must be awake for the target to be met.

        "auto" is exact where a decision diagram fits, and simulates otherwise. `effort` takes
        `runs`, `precision`, `seed`, `threads` and `executor`, as `assess` does.
        """
        from meshlife.papers.sleep.answer import answer

        return answer(self, inputs.choice("method", ("auto", "exact", "simulate"))(method), effort)

    def to_network(self, **options: Any) -> Network:
        """Return the network with the answer of `solve(**options)` in its sleepers' `up`."""
        network, awake = self._network(), self.solve(**options).awake
        rows = sleeper_rows(network)
        shares = np.array(list(awake.values()) if isinstance(awake, dict) else awake)
        return network.with_nodes(network.ids[rows], up=shares * network.node_values("up")[rows])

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

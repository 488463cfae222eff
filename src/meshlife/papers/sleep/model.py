"""A network whose nodes sleep at random, as its user describes it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Unpack

import numpy as np

from meshlife.engines.montecarlo.effort import EffortOptions
from meshlife.formats.scenario.model_files import example_path
from meshlife.model.network import Network
from meshlife.papers import inputs
from meshlife.papers.sleep.answer import answer
from meshlife.papers.sleep.parameters import SleepParameters, sleeper_rows
from meshlife.papers.sleep.result import SleepResult


class SolveOptions(EffortOptions, total=False):
    """The keyword arguments of `Sleep.solve`."""

    method: str


@dataclass(frozen=True, kw_only=True)
class Sleep(SleepParameters):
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

    @classmethod
    def example(cls) -> Sleep:
        """Return the paper's ZigBee network. The paper names no target, so it is 90%."""
        from meshlife.formats import read

        return cls(network=read(example_path("sleep.toml")))

    def solve(self, *, method: str = "auto", **effort: Unpack[EffortOptions]) -> SleepResult:
        """Return the least that the nodes must be awake for the target to be met.

        "auto" is exact where a decision diagram fits, and simulates otherwise. `effort` takes
        `runs`, `precision`, `seed`, `threads` and `executor`, as `assess` does.
        """
        return answer(self, inputs.choice("method", ("auto", "exact", "simulate"))(method), effort)

    def to_network(self, **options: Unpack[SolveOptions]) -> Network:
        """Return the network with the answer of `solve(**options)` in its sleepers' `up`."""
        network, awake = self._network(), self.solve(**options).awake
        rows = sleeper_rows(network)
        shares = np.array(list(awake.values()) if isinstance(awake, dict) else awake)
        return network.with_nodes(network.ids[rows], up=shares * network.node_values("up")[rows])

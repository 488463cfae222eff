"""A network whose nodes sleep at random, as its user describes it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Unpack

import numpy as np

from meshlife.engines.montecarlo.effort import EffortOptions
from meshlife.formats.scenario.examples import example_path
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

    `solve` gives the least share at which the network works, at a random instant, with the chance
    `target`. Sinks, and nodes with an `up` of their own, never sleep. Unless the network has a
    requirement, it is the paper's: every awake node reaches a sink, or without a sink, they form
    one cluster.

    Parameters
    ----------
    network : Network, optional
        Any network. Give this or `chain`.
    chain : int, optional
        This many relays in series between two perfect terminals.
    target : str or float, default 0.9
        The wanted chance that the requirement holds at a random instant, C.
    per_node : bool, default False
        Give each node its own share, rather than one for all.
    objective : {"sum", "max"}, optional
        What `per_node` makes least; by default the sum. Giving it implies `per_node`.
    floor : str or float, default 0
        The least share of the time that any node must be awake.
    service_life : str or float, optional
        The time T for which the network must serve, to turn shares into sleep times. It is text
        with a unit, or seconds.
    at : str or float, optional
        The age at which parts with a `life` are evaluated. By default they are new.

    Raises
    ------
    InputError
        If a value cannot be read or is out of range, or both or neither of `network` and `chain`
        are given.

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
        """Return the paper's ZigBee network. The paper names no target, so it is 90%.

        Returns
        -------
        Sleep

        Examples
        --------
        >>> meshlife.Sleep.example().target
        0.9
        """
        from meshlife.formats.base.options import ReadOptions
        from meshlife.formats.loading import read_files

        return cls(network=read_files([example_path("sleep.toml")], ReadOptions()))

    def solve(self, *, method: str = "auto", **effort: Unpack[EffortOptions]) -> SleepResult:
        """Return the least share of the time that the nodes must be awake to meet the target.

        Parameters
        ----------
        method : {"auto", "exact", "simulate"}, default "auto"
            "auto" is exact where a decision diagram fits, and simulates otherwise. A simulated
            answer meets the target with 95% confidence.
        **effort : EffortOptions
            How much to simulate, and where: `runs` or `precision`, `seed`, `threads`, `executor`
            and `progress`, as in `assess`.

        Returns
        -------
        SleepResult
            `awake` is the share and `sleep_time_s` the time asleep over the service life. With
            `per_node`, each is a map from a node's id to its own.

        Raises
        ------
        InputError
            If an argument is wrong, the network has no links or no node that may sleep, or it
            misses the target even with every node awake.
        LimitError
            If "exact" finds no diagram that fits, the sample is too small to confirm the target, or
            a share for each node would take too long.

        Examples
        --------
        >>> result = Sleep(chain=5, target=0.9, service_life="365 days").solve()
        >>> round(result.awake, 4), round(result.sleep_time_s / 86400, 2)
        (0.9791, 7.61)
        """
        return answer(self, inputs.choice("method", ("auto", "exact", "simulate"))(method), effort)

    def to_network(self, **options: Unpack[SolveOptions]) -> Network:
        """Return the network with its nodes awake as little as `solve` allows, for `assess`.

        Parameters
        ----------
        **options : SolveOptions
            The arguments of `solve`.

        Returns
        -------
        Network
            The `up` of each node that may sleep is multiplied by its share of time awake. A chain
            runs from "sink" by "1", "2" and so on to "source".

        Raises
        ------
        InputError
            As `solve` does.
        LimitError
            As `solve` does.

        Examples
        --------
        >>> Sleep(chain=2, target=0.81).to_network().node_values("up").round(6).tolist()
        [1.0, 0.9, 0.9, 1.0]
        """
        network, awake = self._network(), self.solve(**options).awake
        rows = sleeper_rows(network)
        shares = np.array(list(awake.values()) if isinstance(awake, dict) else awake)
        return network.with_nodes(network.ids[rows], up=shares * network.node_values("up")[rows])

"""A ring or line of battery nodes, as its user describes it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Self, Unpack

from meshlife.engines.montecarlo.effort import EffortOptions, effort_from
from meshlife.model.errors import InputError, check_keys
from meshlife.model.network import Network
from meshlife.papers import inputs
from meshlife.papers.ring import markov
from meshlife.papers.ring.network import to_network
from meshlife.papers.ring.parameters import RingParameters, parse_protocol
from meshlife.papers.ring.result import RingResult, assemble


@dataclass(frozen=True, kw_only=True)
class Ring(RingParameters):
    """Battery nodes 1 to `n` in a ring through one gateway, or in a line that leads to it.

    `solve` gives each node's availability: the chance that it lives and has a path to the gateway
    that it may use. Only batteries fail, links lose nothing, and nothing is repaired.

    Quantities are text with a unit, or SI numbers. Where a parameter takes a list, it has one value
    for each node from 1 to `n`; a single value holds for all.

    Parameters
    ----------
    n : int
        The number of nodes, without the gateway.
    distances : str, float or list
        The `n` + 1 gaps from the gateway round to the gateway. A line has `n`.
    idle_power : str, float or list
        What a node draws at all times.
    event_rate : str, float or list
        How often a node has a packet of its own.
    send_fixed : str, float or list
        The fixed energy to send such a packet. A packet's mean cost is ``fixed + per_m2 * range **
        distance_exponent``, with the range in metres. A ring node's range is the longer of its two
        gaps, a line node's the gap on the gateway's side.
    relay_fixed : str, float or list
        The fixed energy to relay another node's packet.
    send_per_m2 : str, float or list, default 0
        The energy to send that grows with the range, such as "2.4e-8 J/m^2".
    relay_per_m2 : str, float or list, default 0
        The energy to relay that grows with the range.
    distance_exponent : float, default 2
        The power of the range in a packet's cost.
    packet_cost_law : {"exponential", "constant"}, default "exponential"
        The law of a packet's cost about its mean.
    battery_mean : str, float or list, optional
        The mean energy of a battery, or a cell or a charge. Give this or `battery`.
    battery_law : {"exponential", "gamma", "fixed"}, optional
        The law of a battery's energy about `battery_mean`. By default exponential, as in the paper.
    battery_cv : float or list, optional
        The coefficient of variation of the "gamma" law.
    battery : str, Law or list, optional
        The battery as in a scenario: "gamma(ls14500, 0.1)", "2400 mAh at 3 V" or "mains".
    protocol : {"no_backup", "UMH", "URT", "BID", "line"}, default "UMH"
        The protocol that the answer leads with; a ring is always solved under the first four.

        - "no_backup": nodes 1 to `split` send towards node 1 and the rest towards node n, for ever.
        - "UMH": the same until a node dies, then by whichever side is whole.
        - "URT": each packet goes one way at random until a node dies, then as UMH.
        - "BID": each packet goes both ways.
        - "line": node n has no link back to the gateway.
    split : int, optional
        How many nodes send towards node 1 under no_backup and UMH. By default half, rounded up.
    p_toward_node_1 : str, float or list, default 0.5
        The chance that a packet goes towards node 1 under URT.
    flood_after_failure : bool, default True
        Whether BID still sends both ways after a death. If not, it goes on as UMH.
    nodes : int or list of int, optional
        The nodes to report on. By default all.
    times : str, float or list, optional
        The times to report on. By default round ones that suit the nodes' lives.
    levels : str, float or list, default (0.99, 0.95, 0.9)
        The availabilities for which to report how long each node stays above them.

    Raises
    ------
    InputError
        If a value cannot be read or is out of range, a list has the wrong length, or the battery is
        described twice or not at all.

    References
    ----------
    Tsuchiya and Saito, "Impact of protocols and network configuration on node-level availability
    in sensor networks".

    Examples
    --------
    >>> ring = Ring(
    ...     n=4,
    ...     distances="50 m",
    ...     idle_power="15 uW",
    ...     event_rate="1 /min",
    ...     send_fixed="2 mJ",
    ...     relay_fixed="3 mJ",
    ...     battery_mean="6480 J",
    ... )
    >>> ring.solve(times="1 year").availability[:, 0].round(3).tolist()
    [0.619, 0.568, 0.568, 0.619]
    """

    def solve(
        self,
        *,
        protocol: str | None = None,
        nodes: Any = None,
        times: Any = None,
        levels: Any = None,
        method: str = "auto",
        **effort: Unpack[EffortOptions],
    ) -> RingResult:
        """Return each node's availability: the chance that it lives and has a path it may use.

        Exact for exponential batteries, to about 1e-12, in O(n^3) time. Other laws are simulated:
        batteries are drawn, and drained at their mean power.

        Parameters
        ----------
        protocol : str, optional
            Replaces the ring's `protocol`. "line" opens a ring by dropping its last gap.
        nodes : int or list of int, optional
            Replaces the ring's `nodes`.
        times : str, float or list, optional
            Replaces the ring's `times`.
        levels : str, float or list, optional
            Replaces the ring's `levels`.
        method : {"auto", "exact", "simulate"}, default "auto"
            "auto" is exact if all batteries are exponential or all fixed, and simulates otherwise.
        **effort : EffortOptions
            How much to simulate, and where: `runs` or `precision`, `seed`, `threads`, `executor`
            and `progress`, as in `assess`.

        Returns
        -------
        RingResult
            `availability` has a row for each node and a column for each time, `duration_s` a
            column for each level. `protocols` has the same under every protocol.

        Raises
        ------
        InputError
            If an argument is wrong, nothing drains any battery, or "exact" is asked of batteries
            that are not exponential.
        LimitError
            If more than 2,000 nodes are to be solved exactly, or the simulation is too large.

        Examples
        --------
        The days for which node 25 of the paper's ring stays 99% available:

        >>> result = Ring.example().solve(nodes=[25], levels=[0.99])
        >>> round(float(result.duration_s[0, 0]) / 86400, 2)
        24.27
        """
        ring = self._with(protocol=protocol, nodes=nodes, times=times, levels=levels)
        check_keys([method], ("auto", "exact", "simulate"), "method")
        check_keys(effort, list(EffortOptions.__annotations__))
        if ring.memoryless and method != "simulate":
            exact = assemble(ring, markov.solve(ring))
            return replace(exact, warnings=(*inputs.unused_effort(effort), *exact.warnings))
        if method == "exact" and not ring.has_fixed_batteries:
            raise InputError(
                "only exponential or fixed batteries can be solved exactly", "Leave the method out."
            )
        from meshlife.papers.ring import drained  # loads Numba

        to_precision = effort.get("precision") is not None
        solution = drained.solve(ring, effort_from(**effort), to_precision=to_precision)
        return assemble(ring, solution)

    def to_network(self, protocol: str | None = None) -> Network:
        """Return the same nodes, batteries and routing as a network for `assess`.

        The general engine drains each battery at its mean power, which agrees with `solve` when a
        packet costs little.

        Parameters
        ----------
        protocol : str, optional
            Replaces the ring's `protocol`, which sets the network's routing.

        Returns
        -------
        Network
            The sink "gateway" and the nodes "1" to "n", all of which are required to reach it.

        Raises
        ------
        InputError
            If the protocol is unknown, or is BID with `flood_after_failure` false.

        Examples
        --------
        >>> Ring.example().to_network("line")
        <Network: 51 nodes, 50 links, 1 sink>
        """
        return to_network(self._with(protocol=protocol)).made_from(self._origin.files)

    def _with(self, **changes: Any) -> Self:
        """Return an amended ring. One that is opened into a line loses its last gap."""
        changes = {key: value for key, value in changes.items() if value is not None}
        opened = "protocol" in changes and parse_protocol(changes["protocol"]) == "line"
        if opened and inputs.is_list(self.distances):
            changes["distances"] = self.distances[: self.n]
        return replace(self, **changes) if changes else self

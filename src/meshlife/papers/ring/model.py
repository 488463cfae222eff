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
    """Nodes 1 to `n` in a ring through one gateway, or in a line that leads to it.

    Arguments are text with a unit, or SI numbers. Those that describe a node take one value for
    all, or a list from node 1 to node n. Nothing is repaired, and links lose nothing.

    Parameters
    ----------
    protocol : the one that the answer leads with; a ring is always solved under all four.
        "no_backup": nodes 1 to `split` send towards node 1 and the rest towards node n, for ever.
        "UMH": the same until a node dies, then by whichever side is whole. "URT": each packet goes
        towards node 1 with chance `p_toward_node_1`, then as UMH. "BID": each packet goes both
        ways, after a death too unless `flood_after_failure` is false. "line": no ring at all.
    distances : the n + 1 gaps from the gateway round to the gateway; a line has n.
    idle_power, event_rate : what a node draws at all times, and how often it has a packet.
    send_fixed, send_per_m2, relay_fixed, relay_per_m2, distance_exponent : a packet's mean cost is
        fixed + per_m2 * (range in metres) ** distance_exponent. A ring node's range is the longer
        of its two gaps, a line node's the gap on the gateway's side.
    packet_cost_law : "exponential" or "constant", about that mean.
    battery_mean, battery_law, battery_cv : the law of a battery's energy. `battery` says the same
        in one piece, such as "exponential(6480 J)".
    nodes, times, levels : whom to report on, when, and down to which availabilities.

    References
    ----------
    Tsuchiya and Saito, "Impact of protocols and network configuration on node-level availability
    in sensor networks".

    Examples
    --------
    >>> result = Ring.example().solve(nodes=[25], levels=[0.99])
    >>> round(float(result.duration_s[0, 0]) / 86400, 2)
    24.27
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

        Exact for exponential batteries, to about 1e-12, in O(n^3) time. Other laws, and
        `method="simulate"`, drain drawn batteries at mean power; `effort` then takes `runs` or
        `precision`, `seed`, `threads` and `executor`, as in `assess`. The other arguments replace
        the ring's own.
        """
        ring = self._with(protocol=protocol, nodes=nodes, times=times, levels=levels)
        check_keys([method], ("auto", "exact", "simulate"), "method")
        check_keys(effort, list(EffortOptions.__annotations__))
        if ring.memoryless and method != "simulate":
            exact = assemble(ring, markov.solve(ring))
            return replace(exact, warnings=(*inputs.unused_effort(effort), *exact.warnings))
        if method == "exact":
            raise InputError(
                "only exponential batteries can be solved exactly", "Leave the method out."
            )
        from meshlife.papers.ring import drained  # loads Numba

        to_precision = effort.get("precision") is not None
        solution = drained.solve(ring, effort_from(**effort), to_precision=to_precision)
        return assemble(ring, solution)

    def to_network(self, protocol: str | None = None) -> Network:
        """Return the same nodes, batteries and routing as a network for `assess`.

        The gateway's id is "gateway", the nodes' are "1" to "n". The general engine drains each
        battery at its mean power, which agrees with `solve` when a packet costs little.
        """
        return to_network(self._with(protocol=protocol))

    def _with(self, **changes: Any) -> Self:
        """Return an amended ring. One that is opened into a line loses its last gap."""
        changes = {key: value for key, value in changes.items() if value is not None}
        opened = "protocol" in changes and parse_protocol(changes["protocol"]) == "line"
        if opened and inputs.is_list(self.distances):
            changes["distances"] = self.distances[: self.n]
        return replace(self, **changes) if changes else self

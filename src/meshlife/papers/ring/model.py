"""A ring or line of battery nodes, as its user describes it."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from meshlife.formats.scenario.model_files import FileModel
from meshlife.model.arrays import Floats
from meshlife.model.errors import InputError, check_keys, located
from meshlife.model.laws import Law
from meshlife.model.units import parse_count, parse_number, parse_probability, parse_truth
from meshlife.papers import inputs
from meshlife.papers.inputs import amount, choice, each, listed, spread, within

if TYPE_CHECKING:
    from meshlife.model.network import Network
    from meshlife.papers.ring.result import RingResult

RING_PROTOCOLS = ("no_backup", "UMH", "URT", "BID")
PROTOCOLS = (*RING_PROTOCOLS, "line")
MOST_NODES = 1_000_000


@dataclass(frozen=True, kw_only=True)
class Ring(FileModel):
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

    n: int
    distances: Any
    idle_power: Any
    event_rate: Any
    send_fixed: Any
    relay_fixed: Any
    send_per_m2: Any = 0.0
    relay_per_m2: Any = 0.0
    distance_exponent: float = 2.0
    packet_cost_law: str = "exponential"
    battery_mean: Any = None
    battery_law: str | None = None
    battery_cv: Any = None
    battery: Any = None
    protocol: str = "UMH"
    split: int | None = None
    p_toward_node_1: Any = 0.5
    flood_after_failure: bool = True
    nodes: Any = None
    times: Any = None
    levels: Any = (0.99, 0.95, 0.9)

    def __post_init__(self) -> None:
        inputs.settle(self, _PARSERS)
        member = within(parse_count, 1, self.n)
        per_range = each(self._coefficient)
        inputs.settle(
            self,
            {
                "split": within(parse_count, 0, self.n),
                "nodes": listed(member),
                "send_per_m2": per_range,
                "relay_per_m2": per_range,
            },
        )
        inputs.check_length(self, _PER_NODE, self.n, f"node 1 to node {self.n}")
        way = "out to the last node" if self.is_line else "round the ring and back to it"
        inputs.check_length(self, ["distances"], self._gaps, f"the gaps from the gateway {way}")
        self._check_batteries()

    def _coefficient(self, value: Any) -> float:
        """Read J/m^2, or J/m^4 and the like where that is the distance exponent."""
        if isinstance(value, str):
            value = re.sub(rf"m\^{re.escape(f'{self.distance_exponent:g}')}\s*$", "m^2", value)
        return amount("energy per area")(value)

    def _check_batteries(self) -> None:
        inputs.one_of(self, "battery_mean", "battery")
        if self.battery is not None and self.battery_law is not None:
            raise InputError("both battery and battery_law are given", "Keep one of them.")
        if (self.battery_law == "gamma") != (self.battery_cv is not None):
            raise InputError(
                'battery_cv and battery_law = "gamma" belong together', "Give both, or neither."
            )
        with located(place="key 'battery_mean'" if self.battery is None else "key 'battery'"):
            if not all(0 < law.mean < np.inf for law in self.batteries):
                raise InputError(
                    "a battery must hold a finite energy above zero",
                    "For a node on mains power, give a huge one, such as 'exponential(1e15 J)'.",
                )

    def solve(
        self,
        *,
        protocol: str | None = None,
        nodes: Any = None,
        times: Any = None,
        levels: Any = None,
        method: str = "auto",
        **effort: Any,
    ) -> RingResult:
        """Return each node's availability: the chance that it lives and has a path it may use.

        Exact for exponential batteries, to about 1e-12, in O(n^3) time. Other laws, and
        `method="simulate"`, drain drawn batteries at mean power; `effort` then takes `runs` or
        `precision`, `seed`, `threads` and `executor`, as in `assess`. The other arguments replace
        the ring's own.
        """
        from meshlife.papers.ring import markov, result

        ring = self._with(protocol=protocol, nodes=nodes, times=times, levels=levels)
        check_keys([method], ("auto", "exact", "simulate"), "method")
        check_keys(effort, ("runs", "precision", "seed", "threads", "executor", "progress"))
        if ring.memoryless and method != "simulate":
            exact = result.assemble(ring, markov.solve(ring))
            return replace(exact, warnings=(*inputs.unused_effort(effort), *exact.warnings))
        if method == "exact":
            raise InputError(
                "only exponential batteries can be solved exactly", "Leave the method out."
            )
        from meshlife.engines.montecarlo.effort import effort_from
        from meshlife.papers.ring import drained

        to_precision = effort.get("precision") is not None
        solution = drained.solve(ring, effort_from(**effort), to_precision=to_precision)
        return result.assemble(ring, solution)

    def to_network(self, protocol: str | None = None) -> Network:
        """Return the same nodes, batteries and routing as a network for `assess`.

        The gateway's id is "gateway", the nodes' are "1" to "n". The general engine drains each
        battery at its mean power, which agrees with `solve` when a packet costs little.
        """
        from meshlife.papers.ring.network import to_network

        return to_network(self._with(protocol=protocol))

    def _with(self, **changes: Any) -> Ring:
        """Return an amended ring. One that is opened into a line loses its last gap."""
        changes = {key: value for key, value in changes.items() if value is not None}
        opened = "protocol" in changes and _PARSERS["protocol"](changes["protocol"]) == "line"
        if opened and inputs.is_list(self.distances):
            changes["distances"] = self.distances[: self.n]
        return replace(self, **changes) if changes else self

    @property
    def is_line(self) -> bool:
        """Whether node n has no link back to the gateway."""
        return self.protocol == "line"

    @property
    def _gaps(self) -> int:
        return self.n if self.is_line else self.n + 1

    @property
    def first_side(self) -> int:
        """How many nodes send towards node 1 under no_backup, and at first under UMH."""
        if self.is_line:
            return self.n
        return (self.n + 1) // 2 if self.split is None else self.split

    @cached_property
    def batteries(self) -> tuple[Law, ...]:
        """The law of each node's energy, in joules."""
        if self.battery is not None:
            return self.battery if inputs.is_list(self.battery) else (self.battery,) * self.n
        means, shapes = spread(self.battery_mean, self.n), spread(self.battery_cv or 1, self.n)
        law = cache(partial(Law, self.battery_law or "exponential"))
        return tuple(map(law, means.tolist(), shapes.tolist()))

    @property
    def memoryless(self) -> bool:
        """Whether all batteries are exponential, as the paper assumes."""
        return all(law.name == "exponential" for law in self.batteries)

    def packet_costs(self) -> tuple[Floats, Floats]:
        """Return each node's mean joules to send a packet of its own, and to relay one (eq. 1)."""
        gaps = spread(self.distances, self._gaps)
        ranges = gaps if self.is_line else np.maximum(gaps[:-1], gaps[1:])
        reach = ranges**self.distance_exponent
        send = spread(self.send_fixed, self.n) + spread(self.send_per_m2, self.n) * reach
        return send, spread(self.relay_fixed, self.n) + spread(self.relay_per_m2, self.n) * reach

    def first_shares(self, protocol: str) -> Floats:
        """Return the share of each node's packets that go towards node 1 while all nodes live."""
        if protocol == "URT":
            return spread(self.p_toward_node_1, self.n)
        return (np.arange(self.n) < self.first_side).astype(float)


def without_load() -> InputError:
    """Return the error for a ring whose batteries all last for ever."""
    return InputError(
        "nothing drains any battery",
        "Give an idle_power, or an event_rate and the cost of a packet.",
    )


_NODE_PARSERS = {
    "idle_power": amount("power"),
    "event_rate": amount("rate"),
    "send_fixed": amount("energy"),
    "relay_fixed": amount("energy"),
    "battery_mean": within(amount("energy", positive=True), 0, 1e17),
    "battery_cv": within(parse_number, 1e-4, 5),
    "battery": lambda value: Law.parse(value, "energy"),
    "p_toward_node_1": parse_probability,
}
_PER_NODE = (*_NODE_PARSERS, "send_per_m2", "relay_per_m2")
_PARSERS = {
    "n": within(parse_count, 1, MOST_NODES),
    "protocol": choice("protocol", PROTOCOLS),
    "distances": each(amount("length")),
    "distance_exponent": within(parse_number, 0, 8),
    "packet_cost_law": choice("law of a packet's cost", ("exponential", "constant")),
    "battery_law": choice("battery law", ("exponential", "gamma", "fixed")),
    "flood_after_failure": parse_truth,
    "times": listed(amount("time")),
    "levels": listed(within(parse_probability, 1e-9, 1 - 1e-9)),
    **{name: each(parse) for name, parse in _NODE_PARSERS.items()},
}

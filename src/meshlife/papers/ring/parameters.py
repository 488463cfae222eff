"""The checked parameters of a ring or line, which its solvers read."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import Any

import numpy as np

from meshlife.formats.scenario.model_files import FileModel
from meshlife.model.arrays import Floats
from meshlife.model.errors import InputError, located
from meshlife.model.laws import Law
from meshlife.model.units import parse_count, parse_number, parse_probability, parse_truth
from meshlife.papers import inputs
from meshlife.papers.batteries import MAINS, energy_law, one_energy
from meshlife.papers.inputs import amount, choice, each, listed, spread, within

RING_PROTOCOLS = ("no_backup", "UMH", "URT", "BID")
PROTOCOLS = (*RING_PROTOCOLS, "line")
MOST_NODES = 1_000_000


@dataclass(frozen=True, kw_only=True)
class RingParameters(FileModel):
    """The fields of `Ring`, which documents them, parsed into SI numbers."""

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
                    "For a node on mains power, write 'mains'.",
                )
            if all(law == MAINS for law in self.batteries):
                raise InputError("every node is on the mains", "Give some of them a battery.")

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

    @property
    def has_fixed_batteries(self) -> bool:
        """Whether no battery's energy is left to chance."""
        return all(law.name == "fixed" or law == MAINS for law in self.batteries)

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


def _mean_energy(value: Any) -> float:
    return one_energy(value, "Give the law as battery, in place of battery_mean.")


parse_protocol = choice("protocol", PROTOCOLS)
_NODE_PARSERS = {
    "idle_power": amount("power"),
    "event_rate": amount("rate"),
    "send_fixed": amount("energy"),
    "relay_fixed": amount("energy"),
    "battery_mean": within(_mean_energy, 1e-30, 1e17),
    "battery_cv": within(parse_number, 1e-4, 5),
    "battery": energy_law,
    "p_toward_node_1": parse_probability,
}
_PER_NODE = (*_NODE_PARSERS, "send_per_m2", "relay_per_m2")
_PARSERS = {
    "n": within(parse_count, 1, MOST_NODES),
    "protocol": parse_protocol,
    "distances": each(amount("length")),
    "distance_exponent": within(parse_number, 0, 8),
    "packet_cost_law": choice("law of a packet's cost", ("exponential", "constant")),
    "battery_law": choice("battery law", ("exponential", "gamma", "fixed")),
    "flood_after_failure": parse_truth,
    "times": listed(amount("time")),
    "levels": listed(within(parse_probability, 1e-9, 1 - 1e-9)),
    **{name: each(parse) for name, parse in _NODE_PARSERS.items()},
}

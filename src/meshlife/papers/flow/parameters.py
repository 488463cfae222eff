"""The checked parameters of a flow, which its solvers read."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from meshlife.formats.scenario.model_files import FileModel
from meshlife.model.arrays import Floats
from meshlife.model.errors import InputError, quoted
from meshlife.model.units import dimension_of, parse_count, parse_number, parse_probability
from meshlife.papers import inputs
from meshlife.papers.batteries import one_energy
from meshlife.papers.inputs import amount, each, listed, spread, within

MOST_RELAYS = 1000
MOST_COPIES = 100


@dataclass(frozen=True, kw_only=True)
class FlowParameters(FileModel):
    """The fields of `Flow`, which documents them, parsed into SI numbers."""

    relays: int
    event_rate: Any
    initial_energy: Any
    circuit_power: Any
    bit_rate: Any
    packet_bits: Any
    noise_power: Any
    target_snr: Any
    shadow_sigma: Any
    path_loss_exponent: Any
    gain_at_reference: Any
    reference_distance: Any = 1.0
    hop_distances: Any = None
    length: Any = None
    transmit_power: Any = None
    link_reliability: Any = None
    copies: int = 1
    event_rate_shape: float = 1.0
    threshold_energy: Any = 0.0
    duty_cycle: Any = 1.0
    sensing_power: Any = 0.0
    times: Any = None

    def __post_init__(self) -> None:
        inputs.settle(self, _PARSERS)
        inputs.one_of(self, "hop_distances", "length")
        inputs.one_of(self, "transmit_power", "link_reliability")
        inputs.check_length(self, list(_PER_NODE), self.hops, "the source, then each relay")
        if inputs.is_list(self.event_rate) and self.event_rate_shape != 1:
            raise InputError("event_rate_shape cannot bend a table of rates", "Leave it out.")
        stored, least = self.each("initial_energy"), self.each("threshold_energy")
        if (stored <= least).any():
            node = int((stored <= least).argmax())
            raise InputError(
                f"{node_name(node)} starts with {stored[node]:g} J, which is not above its "
                f"threshold of {least[node]:g} J",
                f"Give it more than {least[node]:g} J, or a threshold below {stored[node]:g} J.",
                place="key 'initial_energy'",
            )

    @property
    def hops(self) -> int:
        """The number of hops, and of nodes with a battery."""
        return self.relays + 1

    @property
    def distances(self) -> Floats:
        """The length of each hop."""
        given = self.hop_distances if self.length is None else self.length / self.hops
        return spread(given, self.hops)

    def each(self, key: str) -> Floats:
        """Return the value of a key for every node, source first."""
        return spread(getattr(self, key), self.hops)


def node_name(node: int) -> str:
    """Return a node as a sentence names it."""
    return f"relay {node}" if node else "the source"


def parse_power(value: Any) -> float:
    """Return a power above zero in watts. It may be written in dBm."""
    if dimension_of(value) == "level in dBm":
        return 10 ** (within(amount("level in dBm"), -270, 270)(value) / 10 - 3)
    return amount("power", positive=True)(value)


def _energy(value: Any) -> float:
    return one_energy(value, "Give its mean, or use `meshlife assess` for cells that vary.")


def _either(dimension: str, otherwise: inputs.Parser) -> inputs.Parser:
    parse = amount(dimension, positive=True)
    return lambda value: parse(value) if dimension_of(value) == dimension else otherwise(value)


def _rate_step(step: Any) -> tuple[float, float]:
    if not inputs.is_list(step) or len(step) != 2:
        raise InputError(
            f"{quoted(step)} is not a time and a rate",
            'Write a table as [["0 s", "1 /min"], ["30 days", "5 /min"]].',
        )
    return amount("time")(step[0]), amount("rate")(step[1])


def _event_rate(value: Any) -> float | tuple[tuple[float, float], ...]:
    value = list(value.items()) if isinstance(value, Mapping) else value
    if not inputs.is_list(value):
        return amount("rate")(value)
    steps = listed(_rate_step)(value)
    if steps[0][0] != 0 or any(a[0] >= b[0] for a, b in itertools.pairwise(steps)):
        raise InputError(
            "the table's times must start at 0 and rise", "Sort it, and give the rate from 0 s."
        )
    return steps


_PER_NODE = {
    "hop_distances": amount("length", positive=True),
    "initial_energy": _energy,
    "threshold_energy": _energy,
    "circuit_power": amount("power"),
    "transmit_power": parse_power,
}
_PARSERS = {
    "relays": within(parse_count, 0, MOST_RELAYS),
    "copies": within(parse_count, 1, MOST_COPIES),
    "length": amount("length", positive=True),
    "link_reliability": within(parse_probability, 1e-9, 1),
    "event_rate": _event_rate,
    "event_rate_shape": within(parse_number, 0.1, 10),
    "duty_cycle": parse_probability,
    "sensing_power": amount("power"),
    "bit_rate": _either("rate", amount("data rate", positive=True)),
    "packet_bits": _either("data", within(parse_number, 1, 1e12)),
    "noise_power": parse_power,
    "target_snr": within(amount("ratio in dB"), -100, 100),
    "shadow_sigma": within(amount("ratio in dB"), 0, 40),
    "path_loss_exponent": within(parse_number, 1, 10),
    "gain_at_reference": within(amount("ratio in dB"), -300, 100),
    "reference_distance": amount("length", positive=True),
    "times": listed(amount("time")),
    **{name: each(parse) for name, parse in _PER_NODE.items()},
}

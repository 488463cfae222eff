"""A source, a chain of relays and a sink, as their user describes them."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from meshlife.formats.scenario.model_files import FileModel
from meshlife.model.arrays import Floats
from meshlife.model.errors import InputError, quoted
from meshlife.model.units import dimension_of, parse_count, parse_number, parse_probability
from meshlife.papers import inputs
from meshlife.papers.inputs import amount, each, listed, spread, within

if TYPE_CHECKING:
    from meshlife.model.network import Network
    from meshlife.papers.flow.result import FlowResult

MOST_RELAYS = 1000
MOST_COPIES = 100


@dataclass(frozen=True, kw_only=True)
class Flow(FileModel):
    """A source (node 0) that reports events to a mains-powered sink through relays 1 to `relays`.

    Each node sends `copies` of every packet, without acknowledgement, and each copy meets its own
    log-normal fade. Arguments are text with a unit, or SI numbers (decibels where the file has
    them). Those that describe a node or its hop take one value for all, or a list, source first.

    Parameters
    ----------
    hop_distances, length : the hops, or their sum if they are equal. Give one of the two.
    transmit_power, link_reliability : the amplifier's power, or the chance that a packet crosses
        all hops, from which one power for all nodes follows. Give one of the two.
    event_rate, event_rate_shape : events are Poisson, with a mean count of rate * (t / 1 s)**shape
        * 1 s by time t. The rate may instead be a table of (time, rate): each rate holds from its
        time until the next.
    initial_energy, threshold_energy : a node fails when its energy goes below the threshold.
    duty_cycle, sensing_power : the source also draws their product, at all times.
    circuit_power : drawn while a node sends or receives.
    bit_rate, packet_bits : together the airtime of a copy.
    noise_power, target_snr, shadow_sigma, path_loss_exponent, gain_at_reference,
    reference_distance : the channel. `shadow_sigma` is a standard deviation.
    times : when to report.

    References
    ----------
    Wang et al. (2013), "Reliability analysis for a data flow in event-driven wireless sensor
    networks using a multiple sending transmission approach", doi:10.1186/1687-1499-2013-277.

    Examples
    --------
    >>> result = Flow.example().solve()
    >>> round(result.mttf_s), round(result.delivered_packets)
    (554, 387)
    """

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

    def solve(self, *, times: Any = None) -> FlowResult:
        """Return how long all nodes have energy, and how many packets arrive.

        The answer is exact, to about 1e-11. The paper's product and its approximations stand
        beside it under their equation numbers.
        """
        from meshlife.papers.flow.solve import solve

        return solve(self if times is None else replace(self, times=times))

    def optimise(
        self,
        *,
        target: float | str | None = None,
        max_relays: int = 20,
        max_copies: int = 8,
        max_power: float | str | None = None,
        times: Any = None,
    ) -> FlowResult:
        """Return the design that delivers most packets over the same length, solved.

        It picks the number of evenly spaced relays, the copies and one transmit power for all
        nodes, such that a packet crosses all hops with a chance of at least `target` (by default,
        that of this flow). The result's `optimum` has the best design for each number of relays.
        """
        from meshlife.papers.flow.optimise import DesignSpace, optimise

        flow = self if times is None else replace(self, times=times)
        return optimise(flow, DesignSpace(target, max_relays, max_copies, max_power))

    def to_network(self) -> Network:
        """Return the same chain as a network for `assess`, with ids "source", "1" ... and "sink".

        It needs a constant event rate. The general engine drains each battery at its mean power,
        which agrees with `solve` when batteries hold many packets.
        """
        from meshlife.papers.flow.network import to_network

        return to_network(self)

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
    "initial_energy": amount("energy"),
    "threshold_energy": amount("energy"),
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

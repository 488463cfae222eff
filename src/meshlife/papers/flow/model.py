"""A source, a chain of relays and a sink, as their user describes them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from meshlife.model.network import Network
from meshlife.papers.flow.network import to_network
from meshlife.papers.flow.optimise import DesignSpace, optimise
from meshlife.papers.flow.parameters import FlowParameters
from meshlife.papers.flow.result import FlowResult
from meshlife.papers.flow.solve import solve


@dataclass(frozen=True, kw_only=True)
class Flow(FlowParameters):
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

    def solve(self, *, times: Any = None) -> FlowResult:
        """Return how long all nodes have energy, and how many packets arrive.

        The answer is exact, to about 1e-11. The paper's product and its approximations stand
        beside it under their equation numbers.
        """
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
        flow = self if times is None else replace(self, times=times)
        return optimise(flow, DesignSpace(target, max_relays, max_copies, max_power))

    def to_network(self) -> Network:
        """Return the same chain as a network for `assess`, with ids "source", "1" ... and "sink".

        It needs a constant event rate. The general engine drains each battery at its mean power,
        which agrees with `solve` when batteries hold many packets.
        """
        return to_network(self)

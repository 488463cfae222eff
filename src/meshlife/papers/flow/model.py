"""A source, a chain of relays and a sink, as their user describes them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from meshlife.model.network import Network
from meshlife.papers.flow.network import to_network
from meshlife.papers.flow.parameters import FlowParameters
from meshlife.papers.flow.result import FlowResult


@dataclass(frozen=True, kw_only=True)
class Flow(FlowParameters):
    """A source (node 0) that reports events to a mains-powered sink through a chain of relays.

    `solve` gives how long all nodes have energy, and how many packets arrive. Each node sends
    `copies` of every packet, without acknowledgement, and each copy meets its own log-normal fade.

    Quantities are text with a unit, or SI numbers; gains and ratios are in decibels. Where a
    parameter takes a list, it has one value for each node, source first; a single value holds for
    all.

    Parameters
    ----------
    relays : int
        The number of relays, from 0 to 1,000.
    event_rate : str, float or list of (time, rate)
        The rate of the Poisson events that the source reports. In a table, each rate holds from its
        time until the next.
    initial_energy : str, float or list
        A new battery, as in a scenario but with no spread: "2600 mAh at 3.6 V", "2 x ls14500".
    circuit_power : str, float or list
        What a node draws while it sends or receives.
    bit_rate : str or float
        The radio's bit rate.
    packet_bits : str or float
        The length of a packet. With `bit_rate` it gives the airtime of a copy.
    noise_power : str or float
        The noise at a receiver. Text may be in dBm.
    target_snr : str or float
        The signal-to-noise ratio that a copy needs.
    shadow_sigma : str or float
        The standard deviation of the fade.
    path_loss_exponent : float
        The power of the distance by which the signal falls.
    gain_at_reference : str or float
        The path gain at `reference_distance`.
    reference_distance : str or float, default "1 m"
        The distance from which the law of path loss holds.
    hop_distances : str, float or list, optional
        The length of the hop that leaves each node. Give this or `length`.
    length : str or float, optional
        The distance from source to sink, with the relays evenly spaced.
    transmit_power : str, float or list, optional
        The amplifier's power. Text may be in dBm. Give this or `link_reliability`.
    link_reliability : str or float, optional
        The chance that a packet crosses all hops, from which one power for all nodes follows.
    copies : int, default 1
        How many times each node sends every packet.
    event_rate_shape : float, default 1
        Bends a single rate: the mean count of events by t seconds is ``rate * t ** shape``.
    threshold_energy : str, float or list, default 0
        A node fails when its energy goes below this.
    duty_cycle : str or float, default 1
        The share of the time for which the source senses.
    sensing_power : str or float, default 0
        What the source draws while it senses.
    times : str, float or list, optional
        The times to report on. By default round ones around the end of the flow's life.

    Raises
    ------
    InputError
        If a value cannot be read or is out of range, a list has the wrong length, both or neither
        of two alternatives are given, or a battery starts at or below its threshold.

    References
    ----------
    Wang et al. (2013), "Reliability analysis for a data flow in event-driven wireless sensor
    networks using a multiple sending transmission approach", doi:10.1186/1687-1499-2013-277.

    Examples
    --------
    The paper's flow, with links of 0.1 in place of 0.7, lasts longer and delivers less:

    >>> from dataclasses import replace
    >>> result = replace(Flow.example(), link_reliability=0.1).solve()
    >>> round(result.mttf_s), round(result.delivered_packets)
    (1017, 102)
    """

    def solve(self, *, times: Any = None) -> FlowResult:
        """Return how long all nodes have energy, and how many packets arrive.

        The answer is exact, to about 1e-11. The paper's product and its approximations stand
        beside it under their equation numbers.

        Parameters
        ----------
        times : str, float or list, optional
            Replaces the flow's `times`.

        Returns
        -------
        FlowResult
            `mttf_s` is the mean time until a node is out of energy, and `delivered_packets` the
            expected number of packets that arrive. `all_have_energy` and `delivery` are chances at
            each of `times_s`.

        Raises
        ------
        InputError
            If a time cannot be read, or no transmit power gives the flow's `link_reliability`.
        LimitError
            If the batteries last for too many events: the most is 1e10.

        Examples
        --------
        >>> result = Flow.example().solve()
        >>> round(result.mttf_s), round(result.delivered_packets)
        (554, 387)
        """
        from meshlife.papers.flow.solve import solve  # SciPy is slow to import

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
        nodes. The relays must be alike; the source may differ.

        Parameters
        ----------
        target : str or float, optional
            The least chance that a packet crosses all hops. By default that of this flow.
        max_relays : int, default 20
            The most relays, up to 200. The model charges nothing for one, so more is usually best.
        max_copies : int, default 8
            The most copies, up to 100.
        max_power : str or float, optional
            The most transmit power. Text may be in dBm.
        times : str, float or list, optional
            Replaces the flow's `times`.

        Returns
        -------
        FlowResult
            What `solve` gives for the best design. `optimum` has that design, and the best for each
            number of relays.

        Raises
        ------
        InputError
            If an argument is wrong, the relays differ, or no design reaches the target.
        LimitError
            If a design's batteries last for too many events, as in `solve`.

        Examples
        --------
        >>> best = Flow.example().optimise(target="95%", max_relays=3, max_copies=2).optimum
        >>> best.relays, best.copies, round(best.delivered_packets)
        (3, 1, 316)
        """
        from meshlife.papers.flow.optimise import DesignSpace, optimise

        flow = self if times is None else replace(self, times=times)
        return optimise(flow, DesignSpace(target, max_relays, max_copies, max_power))

    def to_network(self) -> Network:
        """Return the same chain as a network for `assess`.

        The general engine drains each battery at its mean power, which agrees with `solve` when
        batteries hold many packets.

        Returns
        -------
        Network
            The source, the relays and the sink. The source is required to reach the sink.

        Raises
        ------
        InputError
            If the event rate changes with time.

        Examples
        --------
        >>> Flow.example().to_network().ids.tolist()
        ['source', '1', '2', '3', 'sink']
        """
        return to_network(self).made_from(self._origin.files)

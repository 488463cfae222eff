"""Packets that every router repeats once, without acknowledgements, retries or collisions."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from meshlife.engines.delivery import flood_kernels
from meshlife.engines.delivery.carrier import Latencies, States
from meshlife.engines.delivery.flood_kernels import LANES, Hearing
from meshlife.engines.drain.records import NO_ROUTE
from meshlife.engines.drain.traffic import arcs_of, link_pdr
from meshlife.engines.problem import Problem
from meshlife.model.arrays import Bools, Floats, grouped
from meshlife.model.network import ROUTER, SINK, Network
from meshlife.model.timing import HopTiming, hop_timing, untimed
from meshlife.model.units import parse_quantity

MOST_EXACT_RELAYS = 8
_MOST_EXACT_CELLS = 1 << 20  # sets of relays, times nodes
#: Packets from each node in each state. A requirement gets enough to lose `_LOSSES` at its bound.
_USUAL_PACKETS, _REQUIRED_PACKETS, _LOSSES = 256, (1024, 32_768), 30
#: For one state: nodes and arcs, times the packets that are counted and that are timed.
_MOST_COUNTED, _MOST_TIMED = 4e7, 4e6
_LATENCY_WORK, _LATENCY_PACKETS = 1e7, (128, 16_384)  # likewise, for all states together
#: Nodes times the hops of the deepest, past which even the fewest packets take too long to time.
MOST_NODE_HOPS = 10_000_000


@dataclass(frozen=True, eq=False)
class Flood:
    """The carrier of a flood: exact for a few relays, and otherwise sampled.

    Frames are keyed by the seed, the replication and the link, so times and designs share them.
    """

    network: Network
    graph: Hearing
    repeats: Bools  # which nodes are routers
    timing: HopTiming | None

    @classmethod
    def of(cls, network: Network, problem: Problem) -> Flood:
        """Return the carrier of a network whose problem this is."""
        arcs = arcs_of(problem, pdr := link_pdr(network, problem), retries=0)
        rows = np.flatnonzero((arcs["cost"] < NO_ROUTE) & (pdr.ravel() > 0))
        starts, order = grouped(arcs["receiver"][rows], problem.size)
        rows, repeats = rows[order], problem.roles == ROUTER
        senders, relays = arcs["sender"][rows], np.flatnonzero(repeats & (np.diff(starts) > 0))
        graph = Hearing(
            starts=starts,
            sender=senders,
            link=rows >> 1,
            pdr=pdr.ravel()[rows],
            keys=problem.links.keys[rows >> 1] + problem.nodes.keys[senders],
            node_keys=np.array(problem.nodes.keys),
            sinks=np.flatnonzero(problem.roles == SINK),
            relays=relays,
            max_hops=min(problem.criterion.max_hops or problem.size, relays.size + 1),
        )
        return cls(network, graph, repeats, hop_timing(network))

    @property
    def packets(self) -> int:
        """How many packets each node sends in each state, where they are sampled."""
        required = self.network.requirement.delivery
        if required is None:
            return _USUAL_PACKETS
        wanted = np.clip(_LOSSES / max(1 - float(required), 1e-9), *_REQUIRED_PACKETS)
        affordable = max(_MOST_COUNTED / self._parts, _USUAL_PACKETS)
        return LANES * math.ceil(min(wanted, affordable) / LANES)

    @property
    def timed_packets(self) -> int:
        """How many are followed in time, where a latency bound can be missed."""
        return min(self.packets, max(int(_MOST_TIMED / self._parts), LANES))

    @cached_property
    def node_hops(self) -> int:
        """Nodes times the hops of the deepest: timing a packet visits every node at every hop."""
        from scipy.sparse import csgraph, csr_array

        graph, size = self.graph, self.repeats.size
        arcs = csr_array((np.ones(graph.sender.size), graph.sender, graph.starts), (size, size))
        hops = csgraph.dijkstra(arcs, indices=graph.sinks, min_only=True, limit=graph.max_hops)
        return size * int(hops[np.isfinite(hops)].max(initial=1))

    @property
    def is_exact(self) -> bool:
        """Whether nothing is sampled, for the latency bound of the requirement either."""
        return (self._is_small or self._loses_nothing) and not self._is_timed

    @property
    def work(self) -> float:
        """The counted work of one state."""
        work = 20.0 * self._parts * self._words
        if self._is_small:
            relays = self.graph.relays.size
            work = 4**relays * self.graph.max_hops + 4.0 * 2**relays * self.repeats.size
        if self._is_timed:
            work += 4.0 * self._parts * self.timed_packets
        return 5000 + work

    @property
    def _parts(self) -> int:
        return self.repeats.size + self.graph.sender.size

    @property
    def _loses_nothing(self) -> bool:
        return bool((self.graph.pdr == 1).all())

    @property
    def _is_small(self) -> bool:
        relays = self.graph.relays.size
        return relays <= MOST_EXACT_RELAYS and self.repeats.size << relays <= _MOST_EXACT_CELLS

    @property
    def _words(self) -> int:
        return 1 if self._loses_nothing else self.packets // LANES

    @property
    def _is_timed(self) -> bool:
        within = self.network.requirement.within
        return within is not None and self._can_be_late(parse_quantity(within, "time"))

    def _can_be_late(self, within: float) -> bool:
        return self.timing is not None and self.timing.longest(self.graph.max_hops, 0) > within

    def arrivals(self, states: States, within: float = math.inf) -> Floats:
        """Return the share of each node's packets that arrive in time, as states x nodes."""
        if within < math.inf and self.timing is None:
            raise untimed(self.network)
        shares = self._exact(states) if self._is_small else self._sampled(states)
        if self._can_be_late(within):
            for run in range(len(states)):
                shares[run] *= self._in_time(states, run, within)
        return shares

    def latencies(self, states: States) -> Latencies | None:
        """Return quantiles of each node's latency, from packets sampled in these states."""
        if self.timing is None:
            return None
        fewest, most = _LATENCY_PACKETS
        affordable = min(_LATENCY_WORK / self._parts, fewest * MOST_NODE_HOPS / self.node_hops)
        packets = math.ceil(np.clip(affordable, fewest, most) / len(states))
        delays = np.concatenate([self._delays(states, run, packets) for run in range(len(states))])
        delays.sort(axis=0)
        arrived, nodes = np.isfinite(delays).sum(axis=0), np.arange(self.repeats.size)
        ranks = (np.ceil(level * arrived).astype(np.int64) - 1 for level in (0.5, 0.99))
        return Latencies(*(np.where(arrived, delays[rank, nodes], np.nan) for rank in ranks))

    def busy(self, states: States, rates: Floats) -> Floats:
        """Return about the share of the time in which each node sends or hears a frame.

        Every router is taken to repeat all the packets that arrive, and to send all its own.
        """
        assert self.timing is not None
        graph, usable = self.graph, states.nodes.mean(axis=0)
        arriving = rates * self.arrivals(states).mean(axis=0)
        sent = usable * (rates + np.where(self.repeats, arriving.sum() - arriving, 0.0))
        heard = sent[graph.sender] * graph.pdr * states.links.mean(axis=0)[graph.link]
        receivers = np.repeat(np.arange(rates.size), np.diff(graph.starts))
        return (sent + np.bincount(receivers, heard, rates.size)) * self.timing.frame

    def _exact(self, states: States) -> Floats:
        """States that agree, as those of a small network often do, are solved once."""
        nodes, links = states.nodes, states.links
        _, firsts, which = np.unique(
            np.packbits(np.hstack([nodes, links]), axis=1),
            axis=0,
            return_index=True,
            return_inverse=True,
        )
        solved = [
            flood_kernels.exact_shares(self.graph, nodes[run].copy(), links[run].copy())
            for run in firsts
        ]
        return np.array(solved)[which.ravel()]

    def _sampled(self, states: States) -> Floats:
        words = self._words
        return np.array(
            [
                flood_kernels.sampled_shares(self.graph, *_state(states, run), words)
                for run in range(len(states))
            ]
        )

    def _in_time(self, states: States, run: int, within: float) -> Floats:
        """Return the share of the packets that arrive which do so in time."""
        delays = self._delays(states, run, self.timed_packets)
        shares = (delays <= within).sum(axis=0) / np.maximum(np.isfinite(delays).sum(axis=0), 1)
        shares[self.graph.sinks] = 1.0
        return shares

    def _delays(self, states: States, run: int, packets: int) -> Floats:
        timing = self.timing
        assert timing is not None
        hop = timing.first, timing.waits(1, 0) * timing.window, timing.relayed, timing.window
        return flood_kernels.sampled_delays(self.graph, *_state(states, run), packets, hop)


def _state(states: States, run: int) -> tuple[Bools, Bools, np.uint64, int]:
    """Return the usable nodes and links of one state, and what keys its draws."""
    now, number = states.time[run], int(states.numbers[run])
    return states.dead[run] > now, states.link_lives[run] > now, np.uint64(states.seed), number

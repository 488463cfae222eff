"""Floods as directed bond percolation, followed from the sinks backwards for all sources at once.

Each node sends a packet at most once, so each arc carries at most one frame of it. The packet
arrives if the arcs whose frames would get through hold a path to a sink within the hop limit.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from meshlife.engines.kernels.jit import kernel
from meshlife.engines.montecarlo.draws import ALL, stream, uniform, up_mask, word
from meshlife.model.arrays import Bools, Floats, Hashes, Ints

FRAMES, WAITS = 50, 51  # what a stream of random numbers is for
LANES = 64


class Hearing(NamedTuple):
    """The arcs that may carry data. Node u hears those in `starts[u]:starts[u + 1]`."""

    starts: Ints
    sender: Ints
    link: Ints
    pdr: Floats
    keys: Hashes
    node_keys: Hashes
    sinks: Ints
    relays: Ints  # the routers that hear anyone
    max_hops: int


@kernel
def _ones(bits: np.uint64) -> int:
    count = 0
    while bits:  # compiled to one instruction
        bits &= bits - np.uint64(1)
        count += 1
    return count


@kernel
def sampled_shares(
    graph: Hearing, nodes: Bools, links: Bools, seed: np.uint64, number: int, words: int
) -> Floats:
    """Return the share of each node's packets that arrive, of `words` times 64, one to a bit."""
    arrived, origin = np.zeros(nodes.size), stream(seed, number, FRAMES)  # type: ignore[arg-type]
    reached, fresh, news = np.zeros((3, nodes.size), np.uint64)
    for index in range(words):
        source = word(origin, np.uint64(index))
        for v in range(nodes.size):
            reached[v] = fresh[v] = 0
        for v in graph.sinks:
            reached[v] = fresh[v] = ALL if nodes[v] else np.uint64(0)
        for _ in range(graph.max_hops):
            spreads = False
            for u in range(nodes.size):
                if not fresh[u]:
                    continue
                for arc in range(graph.starts[u], graph.starts[u + 1]):
                    v = graph.sender[arc]
                    gained = fresh[u] & ~reached[v]
                    if gained and nodes[v] and links[graph.link[arc]]:
                        gained &= up_mask(source, graph.keys[arc], 1 - graph.pdr[arc])
                        reached[v] |= gained
                        news[v] |= gained
                        spreads = True
                fresh[u] = 0
            fresh, news = news, fresh
            if not spreads:
                break
        for v in range(nodes.size):
            arrived[v] += _ones(reached[v])
    return arrived / (LANES * words)


@kernel
def sampled_delays(
    graph: Hearing,
    nodes: Bools,
    links: Bools,
    seed: np.uint64,
    number: int,
    packets: int,
    hop: tuple[float, float, float, float],
) -> Floats:
    """Return the seconds to the first copy at a sink, as packets x nodes; infinite if none comes.

    `hop` holds the fixed time and the window of a source, then of a relay. Bellman-Ford.
    """
    first, first_window, relayed, window = hop
    delays = np.full((packets, nodes.size), np.inf)
    onward = np.empty(nodes.size)  # from a node's hearing a packet, if that fell in the last round
    frames = stream(seed, number, FRAMES)  # type: ignore[arg-type]
    waits = stream(seed, number, WAITS)  # type: ignore[arg-type]
    fell = np.zeros(nodes.size, np.bool_)
    for packet in range(packets):
        after = delays[packet]  # from the end of a node's frame, until the last loop
        heard, waited = word(frames, np.uint64(packet)), word(waits, np.uint64(packet))
        for v in range(nodes.size):
            onward[v] = np.inf
        for v in graph.sinks:
            onward[v] = 0.0 if nodes[v] else np.inf
        for _ in range(graph.max_hops):
            for u in range(nodes.size):
                if onward[u] == np.inf:
                    continue
                for arc in range(graph.starts[u], graph.starts[u + 1]):
                    v = graph.sender[arc]
                    gains = onward[u] < after[v] and nodes[v] and links[graph.link[arc]]
                    if gains and uniform(heard, graph.keys[arc]) < graph.pdr[arc]:
                        after[v], fell[v] = onward[u], True
            spreads = False
            for v in range(nodes.size):
                onward[v] = np.inf
                if fell[v]:
                    onward[v] = after[v] + relayed + window * uniform(waited, graph.node_keys[v])
                    fell[v], spreads = False, True
            if not spreads:
                break
        for v in range(nodes.size):
            after[v] += first + first_window * uniform(waited, graph.node_keys[v])
    return delays


@kernel
def _missed(graph: Hearing, nodes: Bools, links: Bools) -> Floats:
    """Return the chance that nobody in a set hears a node's frame, as sets x nodes.

    Bit i of a set stands for relay i, and the bit above them for all the sinks.
    """
    count = graph.relays.size
    missed = np.ones((2 << count, nodes.size))
    for i in range(count + 1):
        for u in graph.relays[i : i + 1] if i < count else graph.sinks:
            for arc in range(graph.starts[u], graph.starts[u + 1]):
                if nodes[u] and nodes[graph.sender[arc]] and links[graph.link[arc]]:
                    missed[1 << i, graph.sender[arc]] *= 1 - graph.pdr[arc]
        for lower in range(1, 1 << i):
            for v in range(nodes.size):
                missed[1 << i | lower, v] = missed[1 << i, v] * missed[lower, v]
    return missed


@kernel
def exact_shares(graph: Hearing, nodes: Bools, links: Bools) -> Floats:
    """Return the chance that each node's packet arrives. O(4^relays) for each hop.

    It sums over the levels of a breadth-first search from the sinks. A state is the set of relays
    that are reached, and of those that the last level added.
    """
    missed, relays = _missed(graph, nodes, links), graph.relays
    sinks = 1 << relays.size
    chances, ended = np.zeros((sinks, sinks + 1)), np.zeros(sinks)
    chances[0, sinks] = 1.0
    added, weights = np.zeros(sinks, np.int64), np.zeros(sinks)
    shares = np.zeros(nodes.size)
    levels = min(graph.max_hops, relays.size + 1)
    for level in range(levels):
        following = np.zeros((sinks, sinks + 1))
        for reached in range(sinks):
            for last in range(1, sinks + 1):
                if not chances[reached, last]:
                    continue
                weights[0], ways = chances[reached, last], 1
                for i in range(relays.size):
                    miss = missed[last, relays[i]]
                    if reached >> i & 1 or miss == 1:
                        continue
                    shares[relays[i]] += chances[reached, last] * (1 - miss)
                    for way in range(ways):
                        added[ways + way] = added[way] | 1 << i
                        weights[ways + way] = weights[way] * (1 - miss)
                        weights[way] *= miss
                    ways *= 2
                ended[reached] += chances[reached, last] if level == levels - 1 else weights[0]
                for way in range(1, ways):
                    following[reached | added[way], added[way]] += weights[way]
        chances = following
    # A node that relays nothing needs one frame to get to a relay with a hop to spare.
    others = np.zeros(nodes.size)
    for reached in range(sinks):
        for v in range(nodes.size):
            others[v] += ended[reached] * (1 - missed[reached | sinks, v])
    for v in relays:
        others[v] = shares[v]
    for v in graph.sinks:
        others[v] = 1.0 if nodes[v] else 0.0
    return others

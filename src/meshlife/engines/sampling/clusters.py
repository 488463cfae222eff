"""Connected components at one instant, bit-parallel on 64 replications.

Each router in turn starts a flood in the lanes where no flood has met it yet. They go in the order
of their keys, so of two clusters of one size, the first that is found counts as the larger.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from meshlife.engines.kernels.jit import inner, outer, wide
from meshlife.engines.kernels.simd import either, splat, store, to_bits, where
from meshlife.engines.montecarlo.draws import ALL, GROUP
from meshlife.engines.problem import Arcs
from meshlife.engines.sampling.lifetimes import Masks
from meshlife.engines.sampling.renumbering import Renumbering
from meshlife.model.arrays import Array, Bools, Ints
from meshlife.model.network import ROUTER, SINK


class _Work(NamedTuple):
    usable: Masks  # of nodes, for one word
    links: Masks
    inside: Masks  # the lanes in which the present flood has met each node
    waiting: Masks  # the lanes in which a router is usable and no flood has met it
    queued: Bools
    queue: Ints  # a ring, with room for a power of two
    met: Ints
    leaders: Ints  # the router that starts the largest cluster, in each lane


def find_clusters(renumbering: Renumbering, nodes: Masks, links: Masks) -> tuple[Ints, Masks]:
    """Return the greatest weight of a cluster in each replication, and the largest cluster.

    Under `cluster`, only those linked to a sink are weighed, if there is one. The largest cluster
    is found only if there is none.
    """
    problem, size = renumbering.problem, renumbering.problem.size
    heaviest = np.empty(nodes.shape[0] * nodes.shape[2] * GROUP, np.int32)
    largest = np.zeros((0, 0, 0) if problem.has_sink else nodes.shape, np.uint64)
    work = _Work(
        usable=np.empty(size, np.uint64),
        links=np.empty(links.shape[1], np.uint64),
        inside=np.zeros(size, np.uint64),
        waiting=np.empty(size, np.uint64),
        queued=np.zeros(size, bool),
        queue=np.empty(1 << size.bit_length(), np.int32),
        met=np.empty(size, np.int32),
        leaders=np.empty(GROUP, np.int32),
    )
    weights = renumbering.senses if problem.criterion.cover else renumbering.weights
    needs_sink = problem.has_sink and problem.criterion.kind == "cluster"
    graph = (
        problem.two_way,
        renumbering.cluster_roles,
        renumbering.routers_by_key,
        renumbering.senses,
        weights,
    )
    _peel(*graph, needs_sink, nodes, links, work, heaviest, largest)
    return heaviest, largest


@inner
def _flood(arcs: Arcs, roles: Array, work: _Work, count: int) -> tuple[int, np.uint64]:
    """Spread from `met[:count]`. Return how many nodes are met, and the lanes that met a sink."""
    inside, ring, at_sink = work.inside, work.queue.size - 1, np.uint64(0)
    for place in range(count):
        work.queue[place], work.queued[work.met[place]] = work.met[place], True
    head, tail = 0, count
    while head < tail:
        node = np.uint32(work.queue[head & ring])
        head += 1
        work.queued[node], lanes = False, inside[node]
        for arc in range(np.uint64(arcs.starts[node]), np.uint64(arcs.starts[node + 1])):
            other = np.uint32(arcs.nodes[arc])
            new = (
                lanes & work.links[np.uint32(arcs.links[arc])] & work.usable[other] & ~inside[other]
            )
            if not new:
                continue
            if roles[other] == SINK:
                at_sink |= new
                continue
            if not inside[other]:
                work.met[count] = other
                count += 1
            inside[other] |= new
            if roles[other] == ROUTER and not work.queued[other]:
                work.queue[tail & ring], work.queued[other] = other, True
                tail += 1
    return count, at_sink


@outer
def _peel(
    arcs: Arcs,
    roles: Array,
    routers: Ints,
    senses: Ints,
    weights: Ints,
    needs_sink: bool,
    nodes: Masks,
    links: Masks,
    work: _Work,
    heaviest: Ints,
    largest: Masks,
) -> None:
    inside, met, words = work.inside, work.met, nodes.shape[2]
    for group in range(nodes.shape[0] * words):
        batch, word = divmod(group, words)
        for node in range(roles.size):
            work.usable[node] = work.waiting[node] = nodes[batch, node, word]
        for link in range(links.shape[1]):
            work.links[link] = links[batch, link, word]
        most_weight = none = splat(np.int32(0), GROUP)
        most_sensing = leaders = none - 1
        for router in routers:
            lanes = work.waiting[router]
            if not lanes:
                continue
            inside[router], met[0] = lanes, router
            count, at_sink = _flood(arcs, roles, work, wide(1))
            sensing = weight = none
            for node in met[:count]:
                sensing = where(inside[node], sensing + senses[node], sensing)
                weight = where(inside[node], weight + weights[node], weight)
                work.waiting[node] &= ~inside[node]
                inside[node] = 0
            weighed = at_sink if needs_sink else ALL
            most_weight = where(weighed, either(most_weight, weight), most_weight)
            lanes &= to_bits(sensing > most_sensing)
            most_sensing = where(lanes, sensing, most_sensing)
            leaders = where(lanes, none + router, leaders)
        store(heaviest, (group * GROUP,), most_weight)
        if not largest.size:
            continue
        store(work.leaders, (0,), leaders)
        count = 0
        for lane, router in enumerate(work.leaders):
            if router >= 0:
                if not inside[router]:
                    met[count] = router
                    count += 1
                inside[router] |= np.uint64(1) << np.uint64(lane)
        for node in met[: _flood(arcs, roles, work, count)[0]]:
            largest[batch, node, word], inside[node] = inside[node], 0

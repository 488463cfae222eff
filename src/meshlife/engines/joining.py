"""Who can join a network whose routers have limited room: hop counts, matching, router choice."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph, csr_array

from meshlife.model.arrays import Bools, Floats, Ints


class Matching(NamedTuple):
    """One of the assignments that serve the most nodes."""

    left_over: Bools
    full: Bools  # hosts without room that a node which is left over could otherwise use


@dataclass(frozen=True, eq=False)
class Layout:
    """The nodes that are up and their two-way links. Each link is two arcs, `tails` to `heads`."""

    tails: Ints
    heads: Ints
    sinks: Bools
    routers: Bools
    leaves: Bools

    @property
    def size(self) -> int:
        """The number of nodes, with those that are down."""
        return self.sinks.size

    @property
    def devices(self) -> Bools:
        """All but the sinks."""
        return self.routers | self.leaves

    def arcs(self, senders: Bools, receivers: Bools) -> csr_array:
        """Return the adjacency matrix of the arcs from some nodes to others."""
        kept = senders[self.tails] & receivers[self.heads]
        ones = np.ones(np.count_nonzero(kept), np.int32)
        ends = self.tails[kept].astype(np.int32), self.heads[kept].astype(np.int32)
        return csr_array((ones, ends), shape=(self.size, self.size))

    @cached_property
    def hops(self) -> Floats:
        """The fewest links from each node to a sink; infinite without a path."""
        if not self.sinks.any():
            return np.full(self.size, np.inf)
        outward = self.arcs(self.sinks | self.routers, self.devices)
        starts = np.flatnonzero(self.sinks)
        return np.asarray(csgraph.dijkstra(outward, indices=starts, unweighted=True, min_only=True))

    @property
    def parents(self) -> Bools:
        """The sinks, and the routers that have a path to one."""
        return (self.sinks | self.routers) & np.isfinite(self.hops)

    @cached_property
    def partitions(self) -> Ints:
        """A label for each node, which linked parents share."""
        backbone = self.arcs(self.parents, self.parents)
        return np.asarray(csgraph.connected_components(backbone, directed=False)[1])

    @property
    def partition_sizes(self) -> Ints:
        """For each node, the number of parents in its partition."""
        return np.bincount(self.partitions[self.parents], minlength=self.size)[self.partitions]

    def with_leaves(self, demoted: Bools) -> Layout:
        """Return the layout in which these routers are leaves."""
        return replace(self, routers=self.routers & ~demoted, leaves=self.leaves | demoted)


def match(arcs: csr_array, guests: Bools, hosts: Bools, room: int) -> Matching:
    """Give as many guests as possible a host along `arcs`, at most `room` to each host.

    It is a maximum flow: one unit enters at each guest, and up to `room` leave at each host.
    """
    size = guests.size
    source, target = size, size + 1
    entries, exits = np.flatnonzero(guests), np.flatnonzero(hosts)
    inner = arcs.tocoo()
    tails = np.concatenate([np.full(entries.size, source), inner.row, exits])
    heads = np.concatenate([entries, inner.col, np.full(exits.size, target)])
    capacities = np.repeat([1, size, min(room, size)], [entries.size, inner.nnz, exits.size])
    graph = csr_array(
        (capacities.astype(np.int32), (tails.astype(np.int32), heads.astype(np.int32))),
        shape=(size + 2, size + 2),
    )
    flow = csgraph.maximum_flow(graph, source, target).flow
    served = flow[[source], :].toarray()[0, :size] > 0
    crowded = np.zeros(size + 2, bool)  # the source's side of the minimum cut
    crowded[csgraph.breadth_first_order(graph - flow > 0, source, return_predecessors=False)] = True
    return Matching(left_over=guests & ~served, full=hosts & crowded[:size])


def least_room(arcs: csr_array, guests: Bools, hosts: Bools, enough: int) -> int:
    """Return the least room with which every guest has a host, given that `enough` does."""
    low, high = 0, min(enough, guests.size)
    while low < high:
        middle = (low + high) // 2
        if match(arcs, guests, hosts, middle).left_over.any():
            low = middle + 1
        else:
            high = middle
    return low


def spare_routers(layout: Layout, most: int, children: int | None) -> Bools:
    """Return the routers to do without, so that no partition has more than `most` parents.

    The best choice is a connected dominating set, which is NP-hard, so this one is greedy. It grows
    from the sinks. Each round, a partition takes the router that is linked to the most devices
    without a parent in range, then to the most without room, then to those with the fewest parents.
    """
    spare = layout.routers & (layout.partition_sizes > most)
    near = layout.arcs(layout.parents, layout.devices)
    while True:
        active, guests = layout.parents & ~spare, layout.leaves | spare
        choices = near.T @ active.astype(float)
        taken = np.bincount(layout.partitions[active], minlength=layout.size)[layout.partitions]
        candidates = np.flatnonzero(spare & (choices > 0) & (taken < most))
        if not candidates.size:
            return spare
        waiting = match(layout.arcs(guests, active), guests, active, children or layout.size)
        needs = (guests / (1 + choices), waiting.left_over, guests & (choices == 0))
        ranked = candidates[
            np.lexsort([-(near @ need.astype(float))[candidates] for need in needs])
        ]
        best_of_each = np.unique(layout.partitions[ranked], return_index=True)[1]
        spare[ranked[best_of_each]] = False

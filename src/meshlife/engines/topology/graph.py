"""A mesh as an undirected graph, and who is connected in it."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import rustworkx as rx

from meshlife.model.arrays import Array, Bools, Ints
from meshlife.model.network import LEAF, SINK


@dataclass(frozen=True, eq=False)
class Graph:
    """Nodes and their distinct linked pairs. The backbone is what relays: sinks and routers."""

    roles: Array
    pairs: Ints  # m x 2 rows of nodes

    def with_only(self, pairs: Bools) -> Graph:
        """Return the graph of some of the pairs."""
        return replace(self, pairs=self.pairs[pairs])

    def thinned(self, pairs: Bools) -> Graph:
        """Return what is left of the core with some of the pairs. Other clusters do not count."""
        return self.with_only(pairs & self.reaches[self.pairs].all(axis=1))

    def without_relay(self, node: int) -> Graph:
        """Return the graph in which this node still talks, but passes nothing on."""
        roles = self.roles.copy()
        roles[node] = LEAF
        return replace(self, roles=roles)

    @property
    def size(self) -> int:
        """The number of nodes."""
        return self.roles.size

    @cached_property
    def relays(self) -> Bools:
        """Which nodes belong to the backbone."""
        return self.roles != LEAF

    @cached_property
    def sinks(self) -> list[int]:
        """The rows of the sinks."""
        return np.flatnonzero(self.roles == SINK).tolist()

    @cached_property
    def linked(self) -> Bools:
        """Which nodes have a link."""
        return np.bincount(self.pairs.ravel(), minlength=self.size) > 0

    @cached_property
    def in_backbone(self) -> Bools:
        """Which pairs join two relays."""
        return self.relays[self.pairs[:, 0]] & self.relays[self.pairs[:, 1]]

    @cached_property
    def neighbours(self) -> list[list[int]]:
        """For each node, those that it is linked to."""
        found: list[list[int]] = [[] for _ in range(self.size)]
        for a, b in self.pairs.tolist():
            found[a].append(b)
            found[b].append(a)
        return found

    @cached_property
    def backbone(self) -> rx.PyGraph[int, None]:
        """The backbone, with one more node, numbered `size`, that is linked to every sink."""
        graph: rx.PyGraph[int, None] = rx.PyGraph()
        graph.add_nodes_from(range(self.size + 1))
        graph.add_edges_from_no_data([(a, b) for a, b in self.pairs[self.in_backbone].tolist()])
        graph.add_edges_from_no_data([(self.size, sink) for sink in self.sinks])
        graph.remove_nodes_from(np.flatnonzero(~self.relays).tolist())
        if not self.sinks:
            graph.remove_node(self.size)
        return graph

    @cached_property
    def core(self) -> list[int]:
        """The relays that reach a sink or, without one, those of the largest linked cluster."""
        if self.sinks:
            return sorted(rx.node_connected_component(self.backbone, self.size) - {self.size})
        clusters = rx.connected_components(self.backbone)
        return sorted(largest([cluster for cluster in clusters if self.linked[min(cluster)]]))

    @cached_property
    def reaches(self) -> Bools:
        """Which nodes are in the core, or linked to it."""
        in_core = np.zeros(self.size, bool)
        in_core[self.core] = True
        found = in_core.copy()
        found[self.pairs[in_core[self.pairs].any(axis=1)]] = True
        return found

    @cached_property
    def hops(self) -> dict[int, int]:
        """The links to the nearest sink, of each node that reaches one."""
        found = dict.fromkeys(self.sinks, 0)
        queue = deque(self.sinks)
        while queue:
            node = queue.popleft()
            for other in self.neighbours[node] if self.relays[node] else ():
                if other not in found:
                    found[other] = found[node] + 1
                    queue.append(other)
        return found


def largest(clusters: list[set[int]]) -> set[int]:
    """Return the largest cluster. Of equal ones, that with the first node."""
    return max(clusters, key=lambda cluster: (len(cluster), -min(cluster)), default=set())

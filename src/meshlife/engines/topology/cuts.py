"""Articulation points and bridges of the backbone, with the relays that each would cut off.

Both follow from the dominator tree: a relay cuts off those whose every path to the root runs
through it. The root is the sinks together or, without any, a centre of the largest cluster.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import rustworkx as rx

from meshlife.engines.topology.graph import Graph, largest
from meshlife.model.arrays import Ints


@dataclass(frozen=True)
class Cuts:
    """The relays that are cut off by each node, and by each link from its near to its far end."""

    nodes: dict[int, Ints]
    links: dict[tuple[int, int], Ints]


@dataclass(frozen=True, eq=False)
class _Tree:
    """A dominator tree in preorder, so that each subtree is a slice."""

    order: Ints
    start: dict[int, int]
    size: dict[int, int]

    def subtree(self, node: int) -> Ints:
        return self.order[self.start[node] :][: self.size[node]]


def cuts(graph: Graph) -> Cuts:
    """Return the single failures that part relays from the core. A lone sink is not among them."""
    if not graph.core:
        return Cuts({}, {})
    root = graph.size if graph.sinks else _centre(graph)
    tree = _dominator_tree(graph, root)
    nodes = {node: tree.subtree(node)[1:] for node in graph.core}
    if len(graph.sinks) == 1:
        del nodes[graph.sinks[0]]
    if not graph.sinks:
        nodes[root] = _parted_by_centre(graph, root)
    links = {}
    for bridge in rx.bridges(graph.backbone):
        if bridge[0] in tree.start and graph.size not in bridge:
            near, far = sorted(bridge, key=tree.start.__getitem__)
            links[near, far] = tree.subtree(far)
    return Cuts({node: lost for node, lost in nodes.items() if lost.size}, links)


def _dominator_tree(graph: Graph, root: int) -> _Tree:
    # A directed copy has the same numbers only if no node was removed, so build it anew.
    arcs: rx.PyDiGraph[int, None] = rx.PyDiGraph()
    arcs.add_nodes_from(range(graph.size + 1))
    edges = list(graph.backbone.edge_list())
    arcs.add_edges_from_no_data([*edges, *((b, a) for a, b in edges)])
    dominator = rx.immediate_dominators(arcs, root)
    children = defaultdict(list)
    for node in sorted(dominator.keys() - {root}):
        children[dominator[node]].append(node)
    order, stack = [], [root]
    while stack:
        order.append(stack.pop())
        stack += reversed(children[order[-1]])
    size = dict.fromkeys(order, 1)
    for node in reversed(order[1:]):
        size[dominator[node]] += size[node]
    return _Tree(np.array(order), {node: place for place, node in enumerate(order)}, size)


def _centre(graph: Graph) -> int:
    """Return a relay from which no other can cut off more than half of the cluster."""
    tree = _dominator_tree(graph, graph.core[0])
    heavy = [node for node in graph.core if 2 * tree.size[node] > len(graph.core)]
    return min(heavy, key=tree.size.__getitem__)


def _parted_by_centre(graph: Graph, centre: int) -> Ints:
    """Return the relays outside the largest piece that is left without the centre."""
    rest = graph.backbone.copy()
    rest.remove_node(centre)
    others = set(graph.core) - {centre}
    pieces = [piece for piece in rx.connected_components(rest) if piece <= others]
    return np.array(sorted(others - largest(pieces)), int)

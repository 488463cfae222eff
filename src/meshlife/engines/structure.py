"""Connectivity and articulation points: who is cut off, and who is stranded by each node.

The recorded links alone decide: every part that can be usable at all is taken to be usable.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from meshlife.engines.dominators import (
    UNREACHED,
    count_hops,
    dominate,
    scratch,
    strand_within_hops,
    weigh_dominated,
)
from meshlife.engines.kernels.jit import outer
from meshlife.engines.problem import Arcs, Problem
from meshlife.model.arrays import Array, Bools, Ints
from meshlife.model.network import LEAF, ROUTER, SINK

LIKELY = 0.5  # the least `up` of a link that counts, where long shots do not


@dataclass(frozen=True, eq=False)
class Structure:
    """Without a sink, a node reaches if it is in the largest cluster, and a failure strands those
    that it parts from the largest piece of that cluster.
    """

    usable: Bools
    reaches: Bools
    hops: Ints  # links to the nearest sink; UNREACHED if there is no way, or no sink
    strands: Ints  # how many others stop reaching without this node
    stranded_from: Ints  # where their rows start in `stranded_rows`
    stranded_rows: Ints

    def stranded(self, node: int) -> Ints:
        """Return the nodes that stop reaching without this one."""
        return self.stranded_rows[self.stranded_from[node] :][: self.strands[node]]

    def weight_below(self, weights: Bools | Ints) -> Ints:
        """Return, for each node, the weight of those that stop reaching without it."""
        running = np.concatenate([[0], np.cumsum(weights[self.stranded_rows])])
        return running[self.stranded_from + self.strands] - running[self.stranded_from]


@dataclass(frozen=True, eq=False)
class Graph:
    """A network's usable parts: the leading arguments of the kernels in `dominators`."""

    hears: Arcs
    sends_to: Arcs
    roles: Array
    node_ok: Bools
    link_ok: Bools

    @classmethod
    def of(cls, problem: Problem, usable: Bools | None = None) -> Graph:
        """Return the graph of all that can be usable at the start, or with other nodes `usable`."""
        node_ok = problem.can_start if usable is None else usable
        link_ok = problem.links.chances(0.0)[0][:, 0] > 0
        if problem.has_sink:
            return cls(problem.hears, problem.sends_to, problem.roles, node_ok, link_ok)
        return cls(problem.two_way, problem.two_way, problem.roles, node_ok, link_ok)

    def likely(self, problem: Problem) -> Graph:
        """Return this graph without the links that are down more often than not."""
        return replace(self, link_ok=self.link_ok & (problem.links.up >= LIKELY))

    def towards(self, nodes: int | Ints) -> Graph:
        """Return this sinkless graph with some nodes as its sinks."""
        roles = self.roles.copy()
        roles[nodes] = SINK
        return replace(self, roles=roles)

    def dominators(self) -> tuple[Ints, Ints]:
        """Return the nodes that reach, in depth-first order, and each node's dominator."""
        size = self.roles.size
        order, dominator = np.empty((2, size), np.int32)
        usable = self.hears, self.sends_to, self.roles, self.node_ok, self.link_ok
        return order[: dominate(*usable, scratch(size), order, dominator)], dominator


def structure(problem: Problem, *, usable: Bools | None = None) -> Structure:
    """Return the structure of a network, or that with other nodes `usable`. Exact; near linear."""
    graph = Graph.of(problem, usable)
    layout = _structure(graph, problem)
    if not problem.discounts_long_shots:
        return layout
    # A node beyond a long shot strands nobody on the likely links, so each takes its worse case.
    likely = _structure(graph.likely(problem), problem)
    is_worse, skipped = likely.strands > layout.strands, layout.stranded_rows.size
    return replace(
        layout,
        strands=np.maximum(likely.strands, layout.strands),
        stranded_from=np.where(is_worse, skipped + likely.stranded_from, layout.stranded_from),
        stranded_rows=np.concatenate([layout.stranded_rows, likely.stranded_rows]),
    )


def on_long_shots(problem: Problem, *, usable: Bools | None = None) -> Bools:
    """Return which nodes reach only over links that are discounted, as likely to be down."""
    if not problem.discounts_long_shots:
        return np.zeros(problem.size, bool)
    graph = Graph.of(problem, usable)
    return _structure(graph, problem).reaches & ~_structure(graph.likely(problem), problem).reaches


def _structure(graph: Graph, problem: Problem) -> Structure:
    if problem.has_sink:
        return towards_sinks(graph, problem.criterion.max_hops)
    return _around_cluster(graph, problem)


def towards_sinks(graph: Graph, max_hops: int) -> Structure:
    """Return the structure of a graph that has sinks. A `max_hops` of 0 is no limit."""
    size = graph.roles.size
    arguments = graph.hears, graph.sends_to, graph.roles, graph.node_ok, graph.link_ok
    work, strands = scratch(size), np.zeros(size, np.int32)
    if max_hops and max_hops < size:
        weights, rows = np.ones(size, np.int32), np.empty(2 * size, np.int32)
        while (
            total := strand_within_hops(*arguments, max_hops, weights, work, strands, rows)
        ) > len(rows):
            rows = np.empty(total, np.int32)
        hops, starts, rows = work[1, :size].copy(), np.cumsum(strands) - strands, rows[:total]
    else:
        hops = np.empty(size, np.int32)
        count_hops(graph.hears, graph.roles, graph.node_ok, graph.link_ok, size, work[0], hops)
        order, dominator = graph.dominators()
        weigh_dominated(order, dominator, np.ones(size, np.int32), strands)
        starts, rows = np.zeros(size, np.int64), np.empty_like(order)
        _lay_out(order, dominator, work[0], strands, starts, rows)
    return Structure(graph.node_ok, hops != UNREACHED, hops, strands.astype(int), starts, rows)


@outer
def _lay_out(
    order: Ints, dominator: Ints, free: Ints, below: Ints, starts: Ints, rows: Ints
) -> None:
    """List the dominator tree in `rows`, each node just ahead of all that hang on it."""
    free[below.size] = 0  # the root
    for node in order:
        at = free[dominator[node]]
        rows[at] = node
        starts[node] = free[node] = at + 1
        free[dominator[node]] = at + 1 + below[node]


def _around_cluster(graph: Graph, problem: Problem) -> Structure:
    """Hang the largest cluster on its most central router, and use dominators from there."""
    none = np.zeros(problem.size, np.int64)
    no_hops = np.full(problem.size, UNREACHED, np.int32)
    seed = _largest_cluster(graph, problem)
    if seed < 0:
        return Structure(graph.node_ok, none > 0, no_hops, none, none, none[:0])
    tree = towards_sinks(graph.towards(seed), 0)
    routers = problem.senses & (problem.roles == ROUTER) & tree.reaches
    heavy = np.flatnonzero(2 * (tree.weight_below(routers) + routers) > routers.sum())
    centre = int(heavy[np.argmin(tree.strands[heavy])]) if heavy.size else seed
    tree = towards_sinks(graph.towards(centre), 0)

    # The piece that holds the centre is the largest, unless leaves tip the balance.
    hanging = tree.weight_below(problem.senses)
    staying = routers.sum() - tree.weight_below(routers) - routers
    splits = tree.weight_below(problem.roles == ROUTER) > 0
    strands, starts, rows = tree.strands.copy(), tree.stranded_from.copy(), [tree.stranded_rows]
    for node in {centre, *np.flatnonzero(splits & (hanging >= staying)).tolist()}:
        others = tree.reaches & (np.arange(problem.size) != node)
        rest = replace(graph, node_ok=others)
        if (anchor := _largest_cluster(rest, problem)) >= 0:
            others = others & ~towards_sinks(rest.towards(anchor), 0).reaches
        strands[node], starts[node] = others.sum(), sum(map(len, rows))
        rows.append(np.flatnonzero(others))
    return Structure(graph.node_ok, tree.reaches, no_hops, strands, starts, np.concatenate(rows))


def cluster_leaders(graph: Graph, problem: Problem) -> Ints:
    """Return one router of each cluster."""
    return np.flatnonzero(_search_clusters(graph, problem)[1] == np.arange(problem.size))


def _largest_cluster(graph: Graph, problem: Problem) -> int:
    """Return a router of the cluster with the most sensing nodes, or -1 if there is none."""
    return _search_clusters(graph, problem)[0]


def _search_clusters(graph: Graph, problem: Problem) -> tuple[int, Ints]:
    """Return the router with the least key in the largest cluster, and that in each node's own."""
    routers = np.flatnonzero(graph.node_ok & (graph.roles == ROUTER))
    by_key = routers[np.argsort(problem.nodes.keys[routers])]
    marks, queue = np.full((2, problem.size), -1, np.int64)
    usable = graph.hears, graph.roles, graph.node_ok, graph.link_ok
    return _heaviest(*usable, problem.senses, by_key, marks, queue), marks


@outer
def _heaviest(
    arcs: Arcs,
    roles: Array,
    node_ok: Bools,
    link_ok: Bools,
    senses: Bools,
    routers: Ints,
    marks: Ints,
    queue: Ints,
) -> int:
    best, most = -1, -1
    for seed in routers:
        if marks[seed] >= 0:
            continue
        marks[seed], queue[0] = seed, seed
        head, count, weight = 0, 1, 0
        while head < count:
            node = queue[head]
            head += 1
            weight += senses[node]
            for arc in range(
                arcs.starts[node], arcs.starts[node + 1] if roles[node] != LEAF else 0
            ):
                other = arcs.nodes[arc]
                if marks[other] != seed and node_ok[other] and link_ok[arcs.links[arc]]:
                    marks[other], queue[count] = seed, other
                    count += 1
        if weight > most:
            best, most = seed, weight
    return best

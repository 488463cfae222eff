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
)
from meshlife.engines.kernels.jit import outer
from meshlife.engines.problem import Arcs, Problem
from meshlife.model.arrays import Array, Bools, Ints
from meshlife.model.network import LEAF, ROUTER, SINK

LIKELY = 0.5  # the least `up` of a link that counts, where long shots do not
_MOST_PAIR_WORK = 300_000_000  # nodes x arcs: a second or two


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


@dataclass(frozen=True, eq=False)
class _Graph:
    """The leading arguments of the kernels in `dominators`."""

    hears: Arcs
    sends_to: Arcs
    roles: Array
    node_ok: Bools
    link_ok: Bools

    @classmethod
    def of(cls, problem: Problem) -> _Graph:
        node_ok, link_ok = problem.can_start, problem.links.chances(0.0)[0][:, 0] > 0
        if problem.has_sink:
            return cls(problem.hears, problem.sends_to, problem.roles, node_ok, link_ok)
        return cls(problem.two_way, problem.two_way, problem.roles, node_ok, link_ok)

    def likely(self, problem: Problem) -> _Graph:
        """Return this graph without the links that are down more often than not."""
        return replace(self, link_ok=self.link_ok & (problem.links.up >= LIKELY))

    def towards(self, node: int) -> _Graph:
        """Return this sinkless graph with one node as its sink."""
        roles = self.roles.copy()
        roles[node] = SINK
        return replace(self, roles=roles)


def structure(problem: Problem) -> Structure:
    """Return the structure of a network. Exact, and near linear in its size."""
    graph = _Graph.of(problem)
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


def on_long_shots(problem: Problem) -> Bools:
    """Return which nodes reach only over links that are discounted, as likely to be down."""
    if not problem.discounts_long_shots:
        return np.zeros(problem.size, bool)
    graph = _Graph.of(problem)
    return _structure(graph, problem).reaches & ~_structure(graph.likely(problem), problem).reaches


def _structure(graph: _Graph, problem: Problem) -> Structure:
    if problem.has_sink:
        return _towards_sinks(graph, problem.criterion.max_hops)
    return _around_cluster(graph, problem)


def pairs_lost(problem: Problem, max_hops: int) -> Ints | None:
    """Return, per node of a sinkless mesh, the pairs of others that need it to talk to each other.

    With `max_hops` above 0, only paths of at most so many links count. None if the network is too
    large for one search from every node.
    """
    graph = _Graph.of(problem)
    if problem.size * (graph.hears.nodes.size + 1000) > _MOST_PAIR_WORK:
        return None
    graphs = [graph, graph.likely(problem)] if problem.discounts_long_shots else [graph]
    worst: Ints = np.max([_pairs_lost(each, max_hops) for each in graphs], axis=0)
    return worst


def _pairs_lost(graph: _Graph, max_hops: int) -> Ints:
    lost = np.zeros(graph.roles.size, np.int64)
    for node in np.flatnonzero(graph.node_ok).tolist():
        strands = _towards_sinks(graph.towards(node), max_hops).strands
        strands[node] = 0
        lost += strands
    return lost // 2


def _towards_sinks(graph: _Graph, max_hops: int) -> Structure:
    size = graph.roles.size
    arguments = graph.hears, graph.sends_to, graph.roles, graph.node_ok, graph.link_ok
    work, strands = scratch(size), np.zeros(size, np.int64)
    if max_hops and max_hops < size:
        weights, rows = np.ones(size, np.int64), np.empty(2 * size, np.int32)
        while (
            total := strand_within_hops(*arguments, max_hops, weights, work, strands, rows)
        ) > len(rows):
            rows = np.empty(total, np.int32)
        hops, starts, rows = work[1, :size].copy(), np.cumsum(strands) - strands, rows[:total]
    else:
        order, dominator, hops = np.empty((3, size), np.int32)
        count_hops(graph.hears, graph.roles, graph.node_ok, graph.link_ok, size, order, hops)
        count = dominate(*arguments, work, order, dominator)
        starts, rows = np.zeros(size, np.int64), np.empty(count, np.int32)
        _lay_out(order[:count], dominator, work[0], strands, starts, rows)
    return Structure(graph.node_ok, hops != UNREACHED, hops, strands, starts, rows)


@outer
def _lay_out(
    order: Ints, dominator: Ints, free: Ints, below: Ints, starts: Ints, rows: Ints
) -> None:
    """List the dominator tree in `rows`, each node just ahead of all that hang on it."""
    root = below.size
    for place in range(order.size - 1, -1, -1):
        if dominator[order[place]] != root:
            below[dominator[order[place]]] += below[order[place]] + 1
    free[root] = 0
    for node in order:
        at = free[dominator[node]]
        rows[at] = node
        starts[node] = free[node] = at + 1
        free[dominator[node]] = at + 1 + below[node]


def _around_cluster(graph: _Graph, problem: Problem) -> Structure:
    """Hang the largest cluster on its most central router, and use dominators from there."""
    none = np.zeros(problem.size, np.int64)
    no_hops = np.full(problem.size, UNREACHED, np.int32)
    seed = _largest_cluster(graph, problem)
    if seed < 0:
        return Structure(graph.node_ok, none > 0, no_hops, none, none, none[:0])
    tree = _towards_sinks(graph.towards(seed), 0)
    routers = problem.senses & (problem.roles == ROUTER) & tree.reaches
    heavy = np.flatnonzero(2 * (_weight_below(tree, routers) + routers) > routers.sum())
    centre = int(heavy[np.argmin(tree.strands[heavy])]) if heavy.size else seed
    tree = _towards_sinks(graph.towards(centre), 0)

    # The piece that holds the centre is the largest, unless leaves tip the balance.
    hanging = _weight_below(tree, problem.senses)
    staying = routers.sum() - _weight_below(tree, routers) - routers
    splits = _weight_below(tree, problem.roles == ROUTER) > 0
    strands, starts, rows = tree.strands.copy(), tree.stranded_from.copy(), [tree.stranded_rows]
    for node in {centre, *np.flatnonzero(splits & (hanging >= staying)).tolist()}:
        others = tree.reaches & (np.arange(problem.size) != node)
        rest = replace(graph, node_ok=others)
        if (anchor := _largest_cluster(rest, problem)) >= 0:
            others = others & ~_towards_sinks(rest.towards(anchor), 0).reaches
        strands[node], starts[node] = others.sum(), sum(map(len, rows))
        rows.append(np.flatnonzero(others))
    return Structure(graph.node_ok, tree.reaches, no_hops, strands, starts, np.concatenate(rows))


def _weight_below(tree: Structure, counted: Bools) -> Ints:
    running = np.concatenate([[0], np.cumsum(counted[tree.stranded_rows])])
    return running[tree.stranded_from + tree.strands] - running[tree.stranded_from]


def _largest_cluster(graph: _Graph, problem: Problem) -> int:
    """Return a router of the cluster with the most sensing nodes, or -1 if there is none."""
    routers = np.flatnonzero(graph.node_ok & (graph.roles == ROUTER))
    by_key = routers[np.argsort(problem.nodes.keys[routers])]
    marks, queue = np.full((2, problem.size), -1, np.int64)
    return _heaviest(
        graph.hears, graph.roles, graph.node_ok, graph.link_ok, problem.senses, by_key, marks, queue
    )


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

"""A problem renumbered breadth-first for memory locality, with the lists that kernels walk."""

from __future__ import annotations

import weakref
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from meshlife.engines.dominators import UNREACHED, count_hops
from meshlife.engines.problem import Arcs, Problem
from meshlife.model.arrays import Array, Bools, Ints, grouped
from meshlife.model.network import LEAF, ROUTER, SINK


@dataclass(frozen=True, eq=False)
class Renumbering:
    """Node v of `problem` is node `nodes[v]` of the problem as it was given, and so for links."""

    problem: Problem
    nodes: Ints
    links: Ints
    depths: Ints  # the hops from each node of `problem` to a sink while all is up, or UNREACHED

    @classmethod
    def of(cls, problem: Problem) -> Renumbering:
        """Number the nodes breadth-first from the sinks, and the links by their later end."""
        if problem not in _RENUMBERINGS:
            _RENUMBERINGS[problem] = _renumbered(problem)
        return _RENUMBERINGS[problem]

    def restored(self, rows: Array) -> Array:
        """Return an array with a row for each node in the order that was given."""
        given = np.empty_like(rows)
        given[self.nodes] = rows
        return given

    @property
    def elements(self) -> int:
        """The size by which work is counted."""
        cover = self.problem.criterion.cover
        seen = cover.weights.size + cover.nodes.size // 8 if cover else 0
        return self.problem.size + len(self.problem.links) + self.problem.shock_members.size + seen

    @cached_property
    def sinks(self) -> Bools:
        """Which nodes are sinks."""
        return self.problem.roles == SINK

    @cached_property
    def routes(self) -> Arcs:
        """The routers and sinks that each node can send to."""
        arcs = self.problem.sends_to
        leaves = self.problem.roles == LEAF
        return _kept(arcs, ~leaves[arcs.nodes]) if leaves.any() else arcs

    @cached_property
    def serves(self) -> Arcs:
        """The nodes whose data each node can take on."""
        arcs = self.problem.hears
        leaves = self.problem.roles == LEAF
        return _kept(arcs, np.repeat(~leaves, np.diff(arcs.starts))) if leaves.any() else arcs

    @cached_property
    def round_trip(self) -> Arcs:
        """The `routes` as a sweep outwards and then inwards reads them: two lists for each node.

        List v leads from node v to earlier nodes, and the v-th from the end to later ones.
        """
        routes, size = self.routes, self.problem.size
        owners = np.repeat(np.arange(size, dtype=np.int32), np.diff(routes.starts))
        lists = np.where(routes.nodes < owners, owners, 2 * size - 1 - owners)
        starts, order = grouped(lists, 2 * size)
        return Arcs(starts, routes.nodes[order], routes.links[order])

    @cached_property
    def cluster_roles(self) -> Array:
        """The roles by which clusters form: `connect` takes sinks for routers."""
        joined = self.sinks & (self.problem.criterion.kind == "connect")
        return np.where(joined, ROUTER, self.problem.roles).astype(np.int8)

    @cached_property
    def routers_by_key(self) -> Ints:
        """The nodes that clusters take for routers, in the order of their keys."""
        routers = np.flatnonzero(self.cluster_roles == ROUTER)
        return routers[np.argsort(self.problem.nodes.keys[routers])].astype(np.int32)

    @cached_property
    def senses(self) -> Ints:
        """A weight of 1 for each sensing node."""
        return self.problem.senses.astype(np.int32)

    @cached_property
    def weights(self) -> Ints:
        """What each node counts towards the requirement; for `cover`, each cell."""
        criterion = self.problem.criterion
        if criterion.cover:
            return criterion.cover.weights.astype(np.int32)
        if criterion.kind in {"at_least", "cluster"}:
            return self.senses
        live = self.problem.is_live
        return (~self.sinks if live else criterion.terminals).astype(np.int32)

    @cached_property
    def needed(self) -> int:
        """The weight that the requirement needs. For `live` it is 1: the last node."""
        criterion = self.problem.criterion
        if criterion.cover:
            return criterion.cover.needed
        if criterion.kind in {"reach", "connect"}:
            return int(criterion.terminals.sum())
        return criterion.count or 1


_RENUMBERINGS: weakref.WeakKeyDictionary[Problem, Renumbering] = weakref.WeakKeyDictionary()


def _kept(arcs: Arcs, keep: Bools) -> Arcs:
    before = np.concatenate([[0], np.cumsum(keep)])
    return Arcs(before[arcs.starts], arcs.nodes[keep], arcs.links[keep])


def _breadth_first(problem: Problem) -> tuple[Ints, Ints]:
    roles, arcs, size = problem.roles.copy(), problem.hears, problem.size
    if not problem.has_sink:
        roles[np.argmax(np.diff(arcs.starts))] = SINK
    order, hops = np.empty((2, size), np.int32)
    usable = np.ones(size, bool), np.ones(len(problem.links), bool)
    count = count_hops(arcs, roles, *usable, size, order, hops)
    order[count:] = np.flatnonzero(hops == UNREACHED)
    return order, hops[order]


def _renumbered(problem: Problem) -> Renumbering:
    nodes, depths = _breadth_first(problem)
    number = np.empty_like(nodes)
    number[nodes] = np.arange(nodes.size)
    ends = number.take(problem.ends)
    links = grouped(np.maximum(ends[:, 0], ends[:, 1]), problem.size)[1]
    criterion = replace(problem.criterion, terminals=problem.criterion.terminals[nodes])
    if criterion.max_hops >= problem.size:
        criterion = replace(criterion, max_hops=0)
    if cover := criterion.cover:
        criterion = replace(criterion, cover=replace(cover, nodes=number[cover.nodes]))
    renumbered = replace(
        problem,
        roles=problem.roles[nodes],
        senses=problem.senses[nodes],
        ends=ends.take(links, axis=0),
        one_way=problem.one_way[links],
        nodes=problem.nodes.take(nodes),
        links=problem.links.take(links),
        shock_members=number[problem.shock_members],
        criterion=criterion,
        node_rows=problem.node_rows[nodes],
        link_rows=problem.link_rows[links],
    )
    return Renumbering(renumbered, nodes, links, depths)

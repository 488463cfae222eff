"""The pairs of nodes that need a third to talk to each other, in a mesh without a sink."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from meshlife.engines.montecarlo.budget import USUAL_WORK
from meshlife.engines.montecarlo.effort import Poll, never_stop
from meshlife.engines.problem import Problem
from meshlife.engines.structure import Graph, Structure, cluster_leaders, towards_sinks
from meshlife.model.arrays import Bools, Ints
from meshlife.model.network import ROUTER

_SEARCH_WORK = USUAL_WORK / 2
_PER_SEARCH, _PER_ARC = 15_000, 15  # counted work
_NONE = -1


class _Blocks(NamedTuple):
    """The biconnected components of the routers. Each hangs on a head, and excludes it."""

    tree: Structure  # towards one router of each cluster, which is a block without a head
    order: Ints  # the routers, depth-first
    heads: Ints  # of each router's block; the number of nodes if it has none
    labels: Ints  # of each router's block


class _Leaves(NamedTuple):
    """Leaves by how they are linked. A leaf of either of the first kinds opens no new path."""

    pendant: Ints  # for each router, the leaves that are linked to it alone
    ears: Ints  # for each router, the leaves that are linked to several in its block
    straddling: Bools  # the leaves that are linked to several blocks


def pairs_lost(problem: Problem, max_hops: int, poll: Poll = never_stop) -> Ints | None:
    """Return, per node of a sinkless mesh, the pairs of others that need it to talk to each other.

    The tree of blocks counts them in near linear time, but for one search from each leaf that
    straddles blocks. With `max_hops` above 0, only paths of at most so many links count, and that
    takes a search from every node. None if the searches would be too much work.
    """
    graph = Graph.of(problem)
    graphs = [graph, graph.likely(problem)] if problem.discounts_long_shots else [graph]
    worst = np.zeros(problem.size, np.int64)
    for each in graphs:
        if 0 < max_hops < problem.size:
            lost, sources = np.zeros_like(worst), each.node_ok
        else:
            blocks = _blocks(each, problem)
            leaves = _leaves(each, blocks)
            lost, sources = _parted_by_heads(blocks, leaves), leaves.straddling
        if sources.sum() * (_PER_SEARCH + _PER_ARC * each.hears.nodes.size) > _SEARCH_WORK:
            return None
        worst = np.maximum(worst, lost + _parted_from(sources, each, max_hops, poll))
    return worst


def _parted_from(sources: Bools, graph: Graph, max_hops: int, poll: Poll) -> Ints:
    """Return the pairs lost that have one of the `sources` in them."""
    halves = np.where(sources, 1, 2)  # a pair of two sources is met from both ends
    lost = np.zeros(sources.size, np.int64)
    for node in np.flatnonzero(sources).tolist():
        poll()
        parted = towards_sinks(graph.towards(node), max_hops).weight_below(halves)
        parted[node] = 0
        lost += parted
    return lost // 2


def _usable_arcs(graph: Graph) -> tuple[Ints, Ints]:
    arcs = graph.hears
    tails = np.repeat(np.arange(graph.roles.size), np.diff(arcs.starts))
    usable = graph.link_ok[arcs.links] & graph.node_ok[tails] & graph.node_ok[arcs.nodes]
    return tails[usable], arcs.nodes[usable]


def _blocks(graph: Graph, problem: Problem) -> _Blocks:
    """Find the blocks from the dominators, for a router's dominator is the head of its block.

    The search enters a block at the router that has no earlier neighbour but the head, and has
    been through all of it before it enters the next block of that head.
    """
    leaders = cluster_leaders(graph, problem)
    routers = replace(graph, node_ok=graph.node_ok & (graph.roles == ROUTER)).towards(leaders)
    order, heads = routers.dominators()
    number, labels = np.full((2, problem.size), _NONE)
    number[order] = np.arange(order.size)
    router, other = _usable_arcs(routers)
    is_entry = np.ones(problem.size, bool)
    is_entry[router[(number[other] < number[router]) & (other != heads[router])]] = False
    by_head = order[np.argsort(heads[order], kind="stable")]
    labels[by_head] = np.cumsum(is_entry[by_head]) - 1
    return _Blocks(towards_sinks(routers, 0), order, heads, labels)


def _leaves(graph: Graph, blocks: _Blocks) -> _Leaves:
    size, is_router = graph.roles.size, graph.roles == ROUTER
    number, latest = np.full((2, size), _NONE)
    number[blocks.order] = np.arange(blocks.order.size)
    tails, ends = _usable_arcs(graph)
    to_router = ~is_router[tails] & is_router[ends]
    leaf, router = tails[to_router], ends[to_router]
    np.maximum.at(latest, leaf, number[router])
    linked = latest != _NONE
    home = np.full(size, _NONE)  # the latest of a leaf's routers, which cannot be its block's head
    home[linked] = blocks.order[latest[linked]]

    has_several, straddling = np.zeros((2, size), bool)
    has_several[leaf[router != home[leaf]]] = True
    in_block = blocks.labels[router] == blocks.labels[home[leaf]]
    straddling[leaf[~in_block & (router != blocks.heads[home[leaf]])]] = True
    # Leaves that are linked to each other talk whatever fails, as two ears of one block do.
    block = np.where(has_several, blocks.labels[home], _NONE)
    apart = (block[tails] == _NONE) | (block[tails] != block[ends])
    straddling[tails[~is_router[tails] & ~is_router[ends] & apart]] = True
    return _Leaves(
        pendant=np.bincount(home[linked & ~straddling & ~has_several], minlength=size),
        ears=np.bincount(home[has_several & ~straddling], minlength=size),
        straddling=straddling,
    )


def _parted_by_heads(blocks: _Blocks, leaves: _Leaves) -> Ints:
    """Return the pairs lost that have no straddling leaf in them.

    Without a router, its cluster falls into the blocks that hang on it, its pendant leaves, and the
    rest. The pairs lost are those of two different pieces.
    """
    order, size = blocks.order, blocks.heads.size
    weights = 1 + leaves.pendant + leaves.ears
    below = blocks.tree.weight_below(weights)
    block_sizes, block_heads = np.zeros((2, size), np.int64)
    np.add.at(block_sizes, blocks.labels[order], (weights + below)[order])
    block_heads[blocks.labels[order]] = blocks.heads[order]
    squares = np.append(leaves.pendant, 0)  # of the sizes of the pieces that hang on each router
    np.add.at(squares, block_heads, block_sizes**2)

    leaders = order[blocks.heads[order] == size]
    others = np.repeat((weights + below)[leaders], blocks.tree.strands[leaders] + 1) - 1
    rest = others - (below + leaves.pendant)[order]
    lost = np.zeros(size, np.int64)
    lost[order] = (others**2 - rest**2 - squares[order]) // 2
    return lost

"""Each node's loss in a network without a sink, where to reach is to be in the largest cluster.

While that cluster keeps a clear lead, one of its routers can stand in for a sink. A node that
might hand the lead to another is judged by the largest piece that it leaves. Where that cannot
tell, it is flipped, and the clusters next to it are measured.
"""

from __future__ import annotations

import numpy as np

from meshlife.engines.dominators import UNREACHED, dominate, scratch, weigh_dominated
from meshlife.engines.kernels.jit import inlined, inner, outer, wide
from meshlife.engines.sampling.loss.dead_nodes import (
    Replication,
    dead_node_losses,
    group_dark,
    nearest,
)
from meshlife.model.arrays import Bools, Hashes, Ints
from meshlife.model.network import LEAF, ROUTER, SINK

_NONE = -1
# Rows of the table. A cluster goes by its leader, the router with the least key.
_LEADER, _SENSING, _STAMP, _QUEUE, _LEADERS, _CLOCK = range(6)
# Further rows: the result of `dominate`, and each router's latest and largest block.
_ORDER, _DOMINATOR, _BLOCK, _PIECE = range(6, 10)


def losses_without_sink(state: Replication, keys: Hashes, nodes: Bools, links: Bools) -> Ints:
    """Return the losses, as replications x nodes, if the `nodes` and `links` of each are usable.

    Both adjacency lists of `state` must be the two-way ones.
    """
    own = state._replace(
        roles=state.roles.copy(), node_ok=np.empty_like(nodes[0]), link_ok=np.empty_like(links[0])
    )
    table, losses = np.empty((_PIECE + 1, keys.size + 1), np.int32), np.zeros(nodes.shape, np.int32)
    exits = np.empty(state.hears.nodes.size, np.int32)
    _fill_losses(own, keys, nodes, links, table, scratch(keys.size), exits, losses)
    return losses


@inner
def _measure(state: Replication, keys: Hashes, table: Ints, start: int) -> tuple[int, int, int]:
    """Stamp and queue a router's cluster. Return its sensing nodes, its leader and its size."""
    stamp, queue, arcs = table[_STAMP], table[_QUEUE], state.hears
    table[_CLOCK, 0] += 1
    now, leader, sensing, head, count = table[_CLOCK, 0], start, 0, 0, 1
    queue[0], stamp[start] = start, now
    while head < count:
        node = wide(queue[head])
        head += 1
        sensing += state.senses[node]
        if state.roles[node] == LEAF:
            continue
        if keys[node] < keys[leader]:
            leader = node
        for arc in range(np.uint64(arcs.starts[node]), np.uint64(arcs.starts[node + 1])):
            other = np.uint32(arcs.nodes[arc])
            usable = state.node_ok[other] & state.link_ok[np.uint32(arcs.links[arc])]
            is_new = usable & (stamp[other] != now)  # without a branch, which would be a guess
            stamp[other], queue[count] = max(stamp[other], now * is_new), other
            count += is_new
    return sensing, leader, count


@inlined
def _beats(keys: Hashes, sensing: int, leader: int, most: int, best: int) -> bool:
    return best == _NONE or sensing > most or (sensing == most and keys[leader] < keys[best])


@inlined
def _rank_clusters(state: Replication, keys: Hashes, table: Ints) -> int:
    """List the leaders, with the largest two clusters first. Return how many there are."""
    sizes, leaders, clusters = table[_SENSING], table[_LEADERS], 0
    table[_CLOCK, 0] = 0
    for node in range(keys.size):
        table[_STAMP, node] = 0
    for node in range(keys.size):
        if table[_STAMP, node] or not state.node_ok[node] or state.roles[node] == LEAF:
            continue
        sensing, leader, count = _measure(state, keys, table, node)
        for member in table[_QUEUE, :count]:
            table[_LEADER, member] = leader
        sizes[leader], leaders[clusters], place = sensing, leader, clusters
        for higher in range(min(clusters - 1, 1), -1, -1):
            if _beats(keys, sensing, leader, sizes[leaders[higher]], leaders[higher]):
                leaders[place], leaders[higher], place = leaders[higher], leader, higher
        clusters += 1
    return clusters


@inner
def _flip(
    state: Replication, keys: Hashes, table: Ints, clusters: int, marks: Ints, node: int
) -> int:
    """Return a node's loss from the definition. `marks` says who is in the largest cluster now."""
    arcs, usable, before = state.hears, state.node_ok[node], table[_CLOCK, 0]
    state.node_ok[node] = not usable
    most, best = 0, _NONE
    for arc in range(arcs.starts[node] - 1, arcs.starts[node + 1]):  # the node, then its neighbours
        other = node if arc < arcs.starts[node] else wide(arcs.nodes[arc])
        near = other == node or state.link_ok[arcs.links[arc]]
        fresh = state.node_ok[other] and table[_STAMP, other] <= before
        if near and fresh and state.roles[other] != LEAF:
            sensing, leader, _ = _measure(state, keys, table, other)
            if _beats(keys, sensing, leader, most, best):
                most, best = sensing, leader
    for place in range(clusters):  # the clusters that the flip leaves alone
        leader = wide(table[_LEADERS, place])
        if leader != node and table[_STAMP, leader] <= before:
            if _beats(keys, wide(table[_SENSING, leader]), leader, most, best):
                most, best = wide(table[_SENSING, leader]), leader
            if place < 2:
                break
    stayed = 0
    for member in table[_QUEUE, : 0 if best == _NONE else _measure(state, keys, table, best)[2]]:
        if member == node:
            most -= state.senses[node]
        elif marks[member] != UNREACHED:
            stayed += state.senses[member]
    state.node_ok[node] = usable
    return (table[_SENSING, table[_LEADERS, 0]] - state.senses[node] if usable else most) - stayed


@inlined
def _joins_at_most(state: Replication, table: Ints, node: int) -> int:
    """Return a bound on the size of any cluster that a dead node would belong to."""
    arcs, bound = state.hears, wide(state.senses[node])
    table[_CLOCK, 0] += 1
    for arc in range(arcs.starts[node], arcs.starts[node + 1]):
        other = arcs.nodes[arc]
        if not (state.node_ok[other] and state.link_ok[arcs.links[arc]]):
            continue
        if state.roles[other] == LEAF:
            bound += state.senses[other]
        elif table[_STAMP, table[_LEADER, other]] != table[_CLOCK, 0]:
            table[_STAMP, table[_LEADER, other]] = table[_CLOCK, 0]
            bound += table[_SENSING, table[_LEADER, other]]
    return bound


@inlined
def _root_largest(state: Replication, table: Ints, work: Ints, loss: Ints) -> int:
    """Find losses as if a router of the largest cluster, near its middle, were a sink.

    Return the number of its nodes, of which that router is the first in the order.
    """
    order, dominator, root = table[_ORDER], table[_DOMINATOR], wide(table[_LEADERS, 0])
    graph, size = (state.hears, state.sends_to, state.roles), table[_SENSING, root]
    for attempt in range(2):
        state.roles[root] = SINK
        count, middle = dominate(*graph, state.node_ok, state.link_ok, work, order, dominator), root
        state.roles[root] = ROUTER
        weigh_dominated(order[:count], dominator, state.senses, loss)
        for node in order[: count if attempt == 0 else 0]:
            if 2 * loss[node] > size:
                middle = wide(node)
        if middle == root:
            break
        root = middle
    return count


@inlined
def _weigh_pieces(state: Replication, table: Ints, count: int, loss: Ints) -> None:
    """Find, for each router, the most sensing nodes in one piece of those that it dominates.

    The search entered each such piece at a router with no earlier neighbour but that dominator,
    and went through all of it before the next.
    """
    arcs, block, piece = state.hears, table[_BLOCK], table[_PIECE]
    for node in range(loss.size):
        piece[node] = _NONE  # until the router's turn
    for place in range(count):
        node = table[_ORDER, place]
        if state.roles[node] == LEAF:
            continue
        head, is_entry = table[_DOMINATOR, node], True
        for arc in range(arcs.starts[node], arcs.starts[node + 1]):
            other = arcs.nodes[arc]
            if (piece[other] != _NONE) & (other != head) & state.link_ok[arcs.links[arc]]:
                is_entry = False
                break
        block[head] = (0 if is_entry else block[head]) + loss[node] + state.senses[node]
        piece[node], piece[head] = 0, max(piece[head], block[head])


@outer
def _fill_losses(
    state: Replication,
    keys: Hashes,
    nodes: Bools,
    links: Bools,
    table: Ints,
    work: Ints,
    exits: Ints,
    losses: Ints,
) -> None:
    marks, starts = table[_DOMINATOR], state.hears.starts
    for run in range(losses.shape[0]):
        for node in range(keys.size):
            state.node_ok[node], marks[node] = nodes[run, node], UNREACHED
        for link in range(links.shape[1]):
            state.link_ok[link] = links[run, link]
        clusters, loss = _rank_clusters(state, keys, table), losses[run]
        root, size, shared = _NONE, 0, 0
        runner_up = table[_SENSING, table[_LEADERS, 1]] if clusters > 1 else 0
        if clusters:
            _weigh_pieces(state, table, _root_largest(state, table, work, loss), loss)
            group_dark(state, marks, work, exits)
            dead_node_losses(state, marks, work, exits, loss)
            root, size = wide(table[_ORDER, 0]), wide(table[_SENSING, table[_LEADERS, 0]])
        for node in range(keys.size):  # these leaves may also count for a piece that breaks off
            if state.roles[node] == LEAF and marks[node] != UNREACHED:
                shared += state.senses[node] * (starts[node + 1] - starts[node] > 1)
        for node in range(keys.size):
            if marks[node] != UNREACHED:
                others = size - state.senses[node]
                left = others - loss[node]
                contested = node == root or left <= max(runner_up, loss[node] + shared)
                largest = max(left, table[_PIECE, node])
                if contested and not shared and largest != runner_up:
                    loss[node] = others - largest if largest > runner_up else others
                    contested = False
            elif state.node_ok[node] or nearest(state, marks, node) != UNREACHED:
                contested = False
            else:
                contested = _joins_at_most(state, table, node) >= size
            if contested:
                loss[node] = _flip(state, keys, table, clusters, marks, node)

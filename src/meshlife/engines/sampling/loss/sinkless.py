"""Each node's loss in a network without a sink, where to reach is to be in the largest cluster.

While that cluster keeps a clear lead, one of its routers can stand in for a sink. The few nodes
that might hand the lead to another are flipped one by one, and the clusters next to them measured.
"""

from __future__ import annotations

from meshlife.engines.dominators import UNREACHED
from meshlife.engines.kernels.jit import inlined, inner, outer, wide
from meshlife.engines.sampling.loss.common import Block, add_up, dominated, take_lane
from meshlife.engines.sampling.loss.dead_nodes import Replication, dead_node_losses, nearest
from meshlife.model.arrays import Hashes, Ints
from meshlife.model.network import LEAF, ROUTER, SINK

_NONE = -1
# Rows of the table. A cluster goes by its leader, the router with the least key.
_LEADER, _SENSING, _STAMP, _QUEUE, _LEADERS, _CLOCK = range(6)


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
        for arc in range(arcs.starts[node], arcs.starts[node + 1]):
            other = arcs.nodes[arc]
            if stamp[other] != now and state.node_ok[other] and state.link_ok[arcs.links[arc]]:
                stamp[other], queue[count] = now, other
                count += 1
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
def _root_largest(
    state: Replication, work: Ints, spare: Ints, exits: Ints, root: int, size: int
) -> int:
    """Find losses as if a router of the largest cluster, near its middle, were a sink."""
    order, dominator, loss = spare[0], spare[1], spare[2]
    for attempt in range(2):
        state.roles[root] = SINK
        count, middle = dominated(state, work, order, dominator, loss), root
        state.roles[root] = ROUTER
        for node in order[: count if attempt == 0 else 0]:
            if 2 * loss[node] > size:
                middle = wide(node)
        if middle == root:
            break
        root = middle
    dead_node_losses(state, dominator, work, exits, loss)
    return root


@outer
def sum_losses_without_sink(state: Replication, block: Block, keys: Hashes, table: Ints) -> None:
    """Add up the losses of some replications. Both adjacency lists must be the two-way ones."""
    nodes, links, first, stop, work, spare, exits, sums = block
    marks, loss, starts = spare[1], spare[2], state.hears.starts
    for lane in range(first, stop):
        take_lane(nodes, links, lane, state)
        clusters = _rank_clusters(state, keys, table)
        root, size, shared = _NONE, 0, 0
        runner_up = table[_SENSING, table[_LEADERS, 1]] if clusters > 1 else 0
        for node in range(keys.size):
            marks[node], loss[node] = UNREACHED, 0
        if clusters:
            size = wide(table[_SENSING, table[_LEADERS, 0]])
            root = _root_largest(state, work, spare, exits, wide(table[_LEADERS, 0]), size)
        for node in range(keys.size):  # these leaves may also count for a piece that breaks off
            if state.roles[node] == LEAF and marks[node] != UNREACHED:
                shared += state.senses[node] * (starts[node + 1] - starts[node] > 1)
        for node in range(keys.size):
            if marks[node] != UNREACHED:
                left = size - state.senses[node] - loss[node]
                contested = node == root or left <= max(runner_up, loss[node] + shared)
            elif state.node_ok[node] or nearest(state, marks, node) != UNREACHED:
                contested = False
            else:
                contested = _joins_at_most(state, table, node) >= size
            if contested:
                loss[node] = _flip(state, keys, table, clusters, marks, node)
        add_up(loss, sums)

"""The traffic load of each node: the mean attempts that it makes and frames that it hears."""

from __future__ import annotations

from typing import Any

import numpy as np

from meshlife.engines.drain.records import LOW_MASK, NO_ROUTE, Mesh
from meshlife.engines.drain.routes import (
    list_by_hops,
    touch,
    touch_around_failures,
    touch_neighbours,
)
from meshlife.engines.kernels.jit import inlined, inner, wide
from meshlife.model.arrays import Array, Floats
from meshlife.model.network import SINK

_MAINS_WEIGHT, _EMPTY_WEIGHT = 1e40, 1e-40
_NEGLIGIBLE = 1e-14  # of the least rate: what is left of traffic that goes round a loop
_MOST_SWEEPS = 100_000


@inner
def charge_at(node: Any, now: float) -> float:
    """Return what a cell holds. Harvest fills it no further than it was when new."""
    if node.charge == np.inf or node.power == 0:
        return node.charge
    return max(min(node.charge - node.power * (now - node.since), node.capacity), 0.0)


@inlined
def _add_up_children(nodes: Array, node: Any) -> None:
    node.offered, node.heard, child = node.rate, 0.0, node.child
    while child >= 0:
        below = nodes[np.uint32(child)]
        node.offered += below.passed
        node.heard += below.arrives
        child = below.sibling
    node.peak = node.heard


@inner
def along_tree(mesh: Mesh) -> None:
    """Work out the touched nodes and all above them, children first.

    Each passes the change in its load to its parent. A sum that has lost most of its size would
    keep the rounding of its past, and is added up anew.
    """
    nodes, touched = mesh.nodes, mesh.touched
    done = 0
    while done < touched[-1]:
        parent = wide(nodes[touched[done]].parent)
        done += 1
        if parent >= 0:
            nodes[parent].waiting += 1
            touch(nodes, touched, parent)
    for i in range(done):
        node = nodes[touched[i]]
        while node.touched and not node.waiting:
            node.touched = False
            if node.heard < node.peak / 4:
                _add_up_children(nodes, node)
            node.peak, node.sent = max(node.peak, node.heard), 0.0
            if node.parent >= 0:
                arc, parent = mesh.arcs[np.uint32(node.arc)], nodes[np.uint32(node.parent)]
                passed, arrives = node.offered * arc.delivers, node.offered * arc.copies
                parent.offered += passed - node.passed
                parent.heard += arrives - node.arrives
                node.sent, node.passed, node.arrives = node.offered * arc.attempts, passed, arrives
                node = parent
                node.waiting -= 1
    mesh.progress[0].work += 8 * done


@inner
def weight_as_parent(node: Any, now: float) -> float:
    """Return the weight by which a node gets its share of split traffic: its charge."""
    return min(charge_at(node, now) + _EMPTY_WEIGHT, _MAINS_WEIGHT)


@inner
def is_nearer(distance: Array, slot: Any, v: int) -> bool:
    """Return whether a neighbour lies on a least-cost route of `v`."""
    return (distance[np.uint32(slot.node)] + slot.out) & ~LOW_MASK == distance[v]


@inner
def _without_twins(mesh: Mesh, found: int) -> int:
    """Keep the best link to each neighbour among the first slots in `ring`. Return their number."""
    slots, nearer, kept = mesh.slots, mesh.ring, wide(0)
    for k in range(found):
        slot, twin = slots[nearer[k]], wide(0)
        while twin < kept and slots[nearer[twin]].node != slot.node:
            twin += 1
        if twin == kept:
            nearer[kept] = nearer[k]
            kept += 1
            continue
        new, old = mesh.arcs[slot.arc], mesh.arcs[slots[nearer[twin]].arc]
        if (-new.delivers, new.attempts) < (-old.delivers, old.attempts):
            nearer[twin] = nearer[k]
    return kept


@inlined
def list_parents(mesh: Mesh, v: int, has_twins: bool) -> int:
    """Put into `ring` one slot for each neighbour that is a hop nearer. Return their number."""
    node, slots, nearer, found = mesh.nodes[v], mesh.slots, mesh.ring, wide(0)
    for place in range(np.uint32(node.first), np.uint32(node.stop)):
        nearer[found] = place
        found += is_nearer(mesh.distance, slots[place], v)
    return _without_twins(mesh, found) if has_twins else found


@inlined
def _list_uplinks(mesh: Mesh, v: int, has_twins: bool) -> None:
    node, found = mesh.nodes[v], list_parents(mesh, v, has_twins)
    for k in range(found):
        slot, uplink = mesh.slots[mesh.ring[k]], mesh.uplinks[node.first + k]
        arc = mesh.arcs[slot.arc]
        uplink.attempts, uplink.copies, uplink.delivers = arc.attempts, arc.copies, arc.delivers
        uplink.node = slot.node
    node.uplink_stop = node.first + found
    mesh.progress[0].work += 10 + 2 * (node.stop - node.first)


@inlined
def _renew_uplinks(mesh: Mesh, has_twins: bool) -> None:
    """List the uplinks anew around each failure, and around each node whose distance is new."""
    nodes, touched = mesh.nodes, mesh.touched
    for i in range(touched[-1]):
        v = wide(touched[i])
        if nodes[v].listed_at != mesh.distance[v]:
            nodes[v].listed_at = mesh.distance[v]
            touch_neighbours(mesh, v)
    touch_around_failures(mesh)
    for i in range(touched[-1]):
        v = wide(touched[i])
        nodes[v].sent = nodes[v].heard = 0.0
        if mesh.distance[v] < NO_ROUTE:
            _list_uplinks(mesh, v, has_twins)


@inner
def balanced(mesh: Mesh, now: float, has_twins: bool) -> None:
    """Split each node's packets over all neighbours one hop nearer, in proportion to charge."""
    nodes, uplinks = mesh.nodes, mesh.uplinks
    _renew_uplinks(mesh, has_twins)
    count, _ = list_by_hops(mesh)
    for i in range(count):
        v = wide(np.uint32(mesh.order[i]))
        node = nodes[v]
        node.offered, node.heard, node.passed = node.rate, 0.0, weight_as_parent(node, now)
        touch(nodes, mesh.touched, v)
    work = 5 * count
    for i in range(count - 1, -1, -1):
        node = nodes[np.uint32(mesh.order[i])]
        first, stop = np.uint64(node.first), np.uint64(node.uplink_stop)
        total, sent = 0.0, 0.0
        for place in range(first, stop):
            total += nodes[np.uint32(uplinks[place].node)].passed
        per_weight = node.offered / total
        for place in range(first, stop):
            uplink = uplinks[place]
            parent = nodes[np.uint32(uplink.node)]
            packets = per_weight * parent.passed
            sent += packets * uplink.attempts
            parent.heard += packets * uplink.copies
            parent.offered += packets * uplink.delivers
        node.sent = sent
        work += 3 * (node.uplink_stop - node.first)
    mesh.progress[0].work += work


@inner
def planned_share(mesh: Mesh, v: int, came_from: int, arc: int) -> float:
    """Return the share of a planned node's packets that take one of its arcs.

    A packet does not go straight back to the node that it `came_from`, unless it has to.
    """
    node, arcs = mesh.nodes[v], mesh.arcs
    total, others = 0.0, 0
    for place in range(node.plan_first, node.plan_stop):
        if arcs[mesh.plan[place]].receiver != came_from:
            total += arcs[mesh.plan[place]].share
            others += 1
    if arcs[arc].receiver == came_from:
        return 0.0 if others else 1.0
    return arcs[arc].share / total if total else 1 / others


@inlined
def _choices(mesh: Mesh, v: int) -> int:
    """Return the number of arcs that a routed node sends on."""
    node = mesh.nodes[v]
    if node.role == SINK:
        return 0
    return node.plan_stop - node.plan_first if node.planned else 1


@inlined
def _chosen(mesh: Mesh, v: int, choice: int) -> int:
    node = mesh.nodes[v]
    return wide(mesh.plan[node.plan_first + choice] if node.planned else node.arc)


@inlined
def _hand_on(mesh: Mesh, v: int, came_from: int, packets: float) -> None:
    """Share packets out among the arcs that leave a node."""
    for choice in range(_choices(mesh, v)):
        arc = _chosen(mesh, v, choice)
        share = planned_share(mesh, v, came_from, arc) if mesh.nodes[v].planned else 1.0
        mesh.pending[arc] += packets * share


@inner
def by_plan(mesh: Mesh, link_lives: Floats, now: float) -> None:
    """Follow the nodes' own `parents`. Packets sent to one without a route are lost.

    Sweeps go towards the sinks and away from them in turn, so that each takes all packets as far
    as they keep their direction.
    """
    nodes = mesh.nodes
    for v in range(nodes.size):
        nodes[v].sent = nodes[v].heard = 0.0
        touch(nodes, mesh.touched, v)
    count, _ = list_by_hops(mesh)
    least = np.inf
    for i in range(count):
        v = wide(mesh.order[i])
        if nodes[v].rate:
            _hand_on(mesh, v, wide(-1), nodes[v].rate)
            least = min(least, nodes[v].rate)
    sweeps, is_moving, moves = 0, True, 0
    while is_moving:
        sweeps, is_moving = sweeps + 1, False
        for i in range(count):
            v = wide(mesh.order[count - 1 - i if sweeps % 2 else i])
            for choice in range(_choices(mesh, v)):
                which = _chosen(mesh, v, choice)
                arc, packets = mesh.arcs[which], mesh.pending[which]
                if not packets:
                    continue
                mesh.pending[which] = 0.0
                nodes[v].sent += packets * arc.attempts
                if link_lives[which >> 1] > now and mesh.distance[arc.receiver] < NO_ROUTE:
                    nodes[arc.receiver].heard += packets * arc.copies
                    if packets > _NEGLIGIBLE * least and sweeps < _MOST_SWEEPS:
                        _hand_on(mesh, wide(arc.receiver), v, packets * arc.delivers)
                        is_moving, moves = True, moves + 1
    mesh.progress[0].work += (20 + 5 * sweeps) * count + 25 * moves

"""The traffic load of each node: the mean attempts that it makes and frames that it hears."""

from __future__ import annotations

from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from meshlife.engines.drain.records import LOW_MASK, NO_ROUTE, Mesh
from meshlife.engines.drain.routes import list_by_hops, touch
from meshlife.engines.kernels.jit import inlined, inner, wide
from meshlife.model.arrays import Array, Floats
from meshlife.model.network import ROUTER, SINK

_MAINS_WEIGHT, _EMPTY_WEIGHT = 1e40, 1e-40
_NEGLIGIBLE = 1e-14  # of the least rate: what is left of traffic that goes round a loop


@inner
def charge_at(node: Any, now: float) -> float:
    """Return what a cell holds. Harvest fills it no further than it was when new."""
    if node.charge == np.inf or node.power == 0:
        return node.charge
    return max(min(node.charge - node.power * (now - node.since), node.capacity), 0.0)


@inner
def along_tree(mesh: Mesh) -> None:
    """Work out the touched nodes and all above them, children first."""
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
            offered, heard, child = node.rate, 0.0, node.child
            while child >= 0:
                below = nodes[np.uint32(child)]
                offered += below.passed
                heard += below.arrives
                child = below.sibling
            node.heard, node.sent = heard, 0.0
            if node.parent >= 0:
                arc = mesh.arcs[np.uint32(node.arc)]
                node.sent = offered * arc.attempts
                node.passed, node.arrives = offered * arc.delivers, offered * arc.copies
                node = nodes[np.uint32(node.parent)]
                node.waiting -= 1


@inner
def _clear(mesh: Mesh) -> None:
    """Start from no traffic, with every node due for a new bill."""
    for v in range(mesh.nodes.size):
        node = mesh.nodes[v]
        node.offered, node.sent, node.heard = node.rate, 0.0, 0.0
        node.touched, node.mark = False, -1
        mesh.touched[v] = v
    mesh.touched[-1] = mesh.nodes.size


@inner
def weigh_parents(nodes: Array, count: int, order: Array, now: float) -> None:
    """Set `passed` to the weight of each routed node as a parent: its charge."""
    for i in range(count):
        node = nodes[order[i]]
        node.passed = min(charge_at(node, now) + _EMPTY_WEIGHT, _MAINS_WEIGHT)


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


@inner
def balanced(mesh: Mesh, now: float, has_twins: bool) -> None:
    """Split each node's packets over all neighbours one hop nearer, in proportion to charge."""
    nodes, slots, nearer = mesh.nodes, mesh.slots, mesh.ring
    _clear(mesh)
    count, _ = list_by_hops(mesh)
    weigh_parents(nodes, count, mesh.order, now)
    for i in range(count - 1, -1, -1):
        v = wide(mesh.order[i])
        node, found, total = nodes[v], list_parents(mesh, v, has_twins), 0.0
        for k in range(found):
            total += nodes[slots[nearer[k]].node].passed
        for k in range(found):
            parent, arc = nodes[slots[nearer[k]].node], mesh.arcs[slots[nearer[k]].arc]
            packets = node.offered * (parent.passed / total)
            node.sent += packets * arc.attempts
            parent.heard += packets * arc.copies
            parent.offered += packets * arc.delivers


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


@inner
def _hand_on(mesh: Mesh, v: int, came_from: int, packets: float, tail: int) -> int:
    """Queue packets on the arcs that leave a node, and return the queue's new tail."""
    node = mesh.nodes[v]
    if node.role == SINK:
        return tail
    for choice in range(node.plan_stop - node.plan_first if node.planned else 1):
        arc, part = wide(node.arc), packets
        if node.planned:
            arc = wide(mesh.plan[node.plan_first + choice])
            part *= planned_share(mesh, v, came_from, arc)
        if part > 0 and not mesh.pending[arc]:
            mesh.ring[tail & (mesh.ring.size - 1)] = arc
            tail += 1
        mesh.pending[arc] += part
    return tail


@inner
def by_plan(mesh: Mesh, link_lives: Floats, now: float) -> None:
    """Follow the nodes' own `parents`. Packets sent to one without a route are lost."""
    nodes = mesh.nodes
    _clear(mesh)
    count, _ = list_by_hops(mesh)
    head, tail, least = wide(0), wide(0), np.inf
    for i in range(count - 1, -1, -1):
        v = wide(mesh.order[i])
        if nodes[v].rate:
            tail = _hand_on(mesh, v, wide(-1), nodes[v].rate, tail)
            least = min(least, nodes[v].rate)
    last = 100_000 * (tail + 1)
    while head < tail:
        which = mesh.ring[head & (mesh.ring.size - 1)]
        head += 1
        arc, packets = mesh.arcs[which], mesh.pending[which]
        mesh.pending[which] = 0.0
        nodes[arc.sender].sent += packets * arc.attempts
        if link_lives[which >> 1] > now and mesh.distance[arc.receiver] < NO_ROUTE:
            nodes[arc.receiver].heard += packets * arc.copies
            if packets > _NEGLIGIBLE * least and head < last:
                sender, receiver = wide(arc.sender), wide(arc.receiver)
                tail = _hand_on(mesh, receiver, sender, packets * arc.delivers, tail)


@inner
def flooded_clusters(mesh: Mesh) -> None:
    """Have each router repeat every packet of its cluster, whether or not that has a sink."""
    nodes, slots, members = mesh.nodes, mesh.slots, mesh.order
    _clear(mesh)
    for root in range(nodes.size):
        if nodes[root].role != ROUTER:
            nodes[root].sent = nodes[root].rate
        elif nodes[root].alive and nodes[root].mark < 0:
            nodes[root].mark, members[0] = root, root
            done, count, total = 0, 1, nodes[root].rate
            while done < count:
                node = nodes[members[done]]
                done += 1
                for place in range(node.first, node.stop):
                    other = nodes[slots[place].node]
                    if other.mark != root and other.alive:
                        other.mark = root
                        total += other.rate
                        if other.role == ROUTER:
                            members[count] = slots[place].node
                            count += 1
            for i in range(count):
                node = nodes[members[i]]
                node.sent, node.heard = total, max(total - node.rate, 0.0)


@inner
def _flood_one_hop(mesh: Mesh, senders: int) -> int:
    """Pass on what the nodes in `order` have just heard; list who hears news in `adrift`."""
    nodes, slots, words = mesh.nodes, mesh.slots, mesh.words
    hearers = 0
    for i in range(senders):
        v = mesh.order[i]
        for place in range(nodes[v].first, nodes[v].stop):
            other = slots[place].node
            news = words[1, v] & ~words[0, other]
            if news and slots[place].out < NO_ROUTE and nodes[other].alive:
                if not words[2, other]:
                    mesh.adrift[hearers] = other
                    hearers += 1
                words[0, other] |= news
                words[2, other] |= news
    return hearers


@inner
def flooded_hops(mesh: Mesh, max_hops: int) -> None:
    """Flood hop by hop, 64 sources at a time, for hop limits and one-way links.

    The rows of `words` say whose packets a node has had, is passing on, and has just heard.
    """
    nodes, words = mesh.nodes, mesh.words
    _clear(mesh)
    for base in range(0, nodes.size, 64):
        senders, hops = wide(0), 0
        for v in range(nodes.size):
            words[0, v] = 0
        for v in range(base, min(base + 64, nodes.size)):
            if nodes[v].alive and nodes[v].rate:
                words[0, v] = words[1, v] = np.uint64(1) << np.uint64(v - base)
                nodes[v].sent += nodes[v].rate
                mesh.order[senders] = v
                senders += 1
        while senders:
            hearers, senders, hops = _flood_one_hop(mesh, senders), wide(0), hops + 1
            for i in range(hearers):
                v = mesh.adrift[i]
                news = words[1, v] = words[2, v]
                words[2, v], packets = 0, 0.0
                while news:
                    packets += nodes[base + wide(trailing_zeros(news))].rate
                    news &= news - np.uint64(1)
                nodes[v].heard += packets
                if nodes[v].role == ROUTER and hops != max_hops:
                    nodes[v].sent += packets
                    mesh.order[senders] = v
                    senders += 1

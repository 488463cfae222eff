"""A dynamic shortest-path tree to the sinks, built once and then repaired where it breaks.

The repair is that of Ramalingam and Reps: an orphan with an equally good parent moves there with
its whole branch, and Dijkstra's algorithm runs on the remaining nodes alone. Each arc has one
tie-break for the whole replication, so a repaired tree equals one built from nothing.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from meshlife.engines.drain.records import (
    ETX_BITS,
    FIXED,
    LOW_BITS,
    LOW_MASK,
    NO_ROUTE,
    Mesh,
    RouteRules,
    merged,
)
from meshlife.engines.kernels.jit import inlined, inner, wide
from meshlife.engines.montecarlo.draws import word
from meshlife.model.arrays import Array, Floats, Ints
from meshlife.model.network import SINK


@inner
def _lay_links(
    mesh: Mesh,
    salt: np.uint64,
    lives: Floats,
    now: float,
    hop_cost: int,
    by_plan: bool | np.bool_,
) -> None:
    """List each node's neighbours over the links that work `now`, and draw the tie-breaks."""
    nodes, arcs, slots, keys = mesh.nodes, mesh.arcs, mesh.slots, mesh.keys
    progress = mesh.progress[0]
    progress.work += 8 * keys.size
    progress.width = LOW_BITS + (0 if hop_cost else ETX_BITS)
    while 2 << progress.width <= hop_cost:
        progress.width += 1
    for v in range(nodes.size):
        nodes[v].stop = nodes[v].first
    for link in range(keys.size):
        if lives[link] <= now:
            continue
        ties = wide(word(salt, keys[link]) >> np.uint64(1))
        along, against = arcs[2 * link], arcs[2 * link + 1]
        first, second = nodes[along.sender], nodes[along.receiver]
        out = along.cost + hop_cost + (ties & LOW_MASK)
        back = against.cost + hop_cost + (ties >> LOW_BITS & LOW_MASK)
        if by_plan and first.planned and not along.listed:
            out = NO_ROUTE
        if by_plan and second.planned and not against.listed:
            back = NO_ROUTE
        slot = slots[first.stop]
        slot.out, slot.back, slot.node, slot.arc = out, back, along.receiver, 2 * link
        slot = slots[second.stop]
        slot.out, slot.back, slot.node, slot.arc = back, out, along.sender, 2 * link + 1
        first.stop += 1
        second.stop += 1


@inner
def _freeze(mesh: Mesh) -> None:
    """Forget every arc that the present routes do not use."""
    nodes, slots = mesh.nodes, mesh.slots
    mesh.progress[0].work += 3 * slots.size
    for v in range(nodes.size):
        node, kept = nodes[v], nodes[v].first
        for place in range(node.first, node.stop):
            slot, other = slots[place], nodes[slots[place].node]
            out = slot.out if node.planned or node.arc == slot.arc else NO_ROUTE
            back = slot.back if other.planned or other.arc == slot.arc ^ 1 else NO_ROUTE
            if min(out, back) < NO_ROUTE:
                slot.out, slot.back = out, back
                slots[kept] = slot
                kept += 1
        node.stop = kept


@inner
def touch(nodes: Array, touched: Ints, v: int) -> None:
    """Note that a node's load must be worked out again."""
    if not nodes[v].touched:
        nodes[v].touched = True
        touched[touched[-1]] = v
        touched[-1] += 1


@inlined
def touch_neighbours(mesh: Mesh, v: int) -> None:
    """Touch each node that has a working link to this one."""
    node = mesh.nodes[v]
    mesh.progress[0].work += 2 * (node.stop - node.first)
    for place in range(node.first, node.stop):
        touch(mesh.nodes, mesh.touched, wide(mesh.slots[place].node))


@inner
def touch_around_failures(mesh: Mesh) -> None:
    """Touch the neighbours of the nodes that have just died, and the ends of such links."""
    nodes = mesh.nodes
    for part in mesh.failed[: mesh.progress[0].failures]:
        if part < nodes.size:
            touch_neighbours(mesh, wide(part))
        else:
            arc = mesh.arcs[2 * (part - nodes.size)]
            touch(nodes, mesh.touched, wide(arc.sender))
            touch(nodes, mesh.touched, wide(arc.receiver))


@inner
def _attach(nodes: Array, v: int, parent: int) -> None:
    node, first = nodes[np.uint32(v)], nodes[np.uint32(parent)].child
    nodes[np.uint32(first if first >= 0 else v)].previous = v
    node.parent, node.sibling, node.previous = parent, first, -1
    node.passed = node.arrives = 0.0
    nodes[np.uint32(parent)].child = v


@inner
def _detach(nodes: Array, touched: Ints, v: int) -> None:
    node = nodes[v]
    if node.parent < 0:
        return
    parent = nodes[node.parent]
    if node.previous < 0:
        parent.child = node.sibling
    else:
        nodes[node.previous].sibling = node.sibling
    if node.sibling >= 0:
        nodes[node.sibling].previous = node.previous
    parent.offered -= node.passed
    parent.heard -= node.arrives
    touch(nodes, touched, wide(node.parent))
    node.parent = -1


@inlined
def _best_offer(nodes: Array, slots: Array, distance: Ints, v: int) -> tuple[Any, Any]:
    """Return the least cost, with its tie-break, over a node's neighbours, and that slot."""
    best, where = wide(NO_ROUTE), wide(0)
    for place in range(np.uint64(nodes[v].first), np.uint64(nodes[v].stop)):
        offer = distance[np.uint32(slots[place].node)] + slots[place].out
        where ^= (where ^ wide(place)) & (offer - best) >> 63
        best = min(best, offer)
    return best, where


@inner
def _enqueue(buckets: Ints, entries: Ints, used: int, v: int, bucket: int) -> None:
    """Put a node into a bucket's list. An entry holds the node, and above it the next entry."""
    place = np.uint64(bucket & (buckets.size - 1))
    entries[np.uint64(used)] = buckets[place] << 32 | v
    buckets[place] = used


@inlined
def _settle(mesh: Mesh, v: int, used: int, width: int) -> int:
    """Give a node its best offer, and make offers to its neighbours. Return the entries used."""
    nodes, slots, best, via = mesh.nodes, mesh.slots, mesh.best, mesh.via
    node, improved, count = nodes[np.uint32(v)], mesh.order, 0
    here = mesh.distance[np.uint32(v)] = best[np.uint32(v)] & ~LOW_MASK
    best[np.uint32(v)] = 0
    node.arc = via[np.uint32(v)] >> 32
    _attach(nodes, v, via[np.uint32(v)] & 0xFFFFFFFF)
    for place in range(np.uint64(node.first), np.uint64(node.stop)):  # without a branch
        slot = slots[place]
        other, offer = np.uint32(slot.node), here + slot.back
        before, route = best[other], wide(slot.arc ^ 1) << 32 | v
        best[other] = min(offer, before)
        via[other] ^= (via[other] ^ route) & (offer - before) >> 63
        improved[np.uint64(count)] = other
        count += offer | LOW_MASK < before
    for i in range(np.uint64(count)):
        other = np.uint32(improved[i])
        used += 1
        _enqueue(mesh.buckets, mesh.entries, used, wide(other), best[other] >> width)
    return used


@inner
def _reconnect(mesh: Mesh, count: int, farthest: int) -> None:
    """Give each of the first `count` nodes adrift its best route that costs below `farthest`.

    Buckets are no wider than the cheapest arc, so the order within one does not matter.
    """
    nodes, best, buckets, entries = mesh.nodes, mesh.best, mesh.buckets, mesh.entries
    used, done, bucket, width = wide(0), 0, NO_ROUTE, mesh.progress[0].width
    work = 12 * count
    for i in range(count):
        v = wide(np.uint32(mesh.adrift[i]))
        offer, place = _best_offer(nodes, mesh.slots, mesh.distance, v)
        best[v] = min(offer, farthest)
        nodes[v].arc = -1
        nodes[v].offered, nodes[v].heard, nodes[v].peak = nodes[v].rate, 0.0, 0.0
        work += 4 * (nodes[v].stop - nodes[v].first)
        touch(nodes, mesh.touched, v)
        if offer < farthest:
            mesh.via[v] = wide(mesh.slots[place].arc) << 32 | mesh.slots[place].node
            used, bucket = used + 1, min(bucket, offer >> width)
            _enqueue(buckets, entries, used, v, offer >> width)
    while done < used:
        entry = buckets[bucket & (buckets.size - 1)]
        buckets[bucket & (buckets.size - 1)] = 0
        while entry:
            v, following = entries[entry] & 0xFFFFFFFF, entries[entry] >> 32
            if best[v] >> width > bucket:  # it is due a whole lap of the buckets later
                _enqueue(buckets, entries, entry, v, bucket)
            else:
                done += 1
                if best[v]:
                    used = _settle(mesh, v, used, width)
            entry = following
        bucket += 1
        work += 1
    mesh.progress[0].work += work
    for i in range(count):
        best[mesh.adrift[i]] = 0


@merged
def _build(mesh: Mesh, farthest: int) -> None:
    """Route every living node from nothing."""
    nodes, count = mesh.nodes, wide(0)
    for v in range(nodes.size):
        node = nodes[v]
        node.parent = node.arc = node.child = -1
        node.offered, node.heard, node.peak = node.rate, 0.0, 0.0
        mesh.distance[v] = 0 if node.alive and node.role == SINK else NO_ROUTE
        touch(nodes, mesh.touched, v)
        if node.alive and node.role != SINK:
            mesh.adrift[count] = v
            count += 1
    _reconnect(mesh, count, farthest)


@inner
def _release_children(nodes: Array, ring: Ints, tail: int, v: int) -> int:
    child = nodes[v].child
    nodes[v].child = -1
    while child >= 0:
        ring[tail & (ring.size - 1)] = child
        tail += 1
        child = nodes[child].sibling
    return tail


@inner
def _rehome(mesh: Mesh, tail: int, farthest: int) -> None:
    """Find routes for the orphans at the start of the ring, and for those who depend on them."""
    nodes, slots, distance, ring = mesh.nodes, mesh.slots, mesh.distance, mesh.ring
    head, count = 0, wide(0)
    while head < tail:
        v = wide(ring[head & (ring.size - 1)])
        head += 1
        offer, place = NO_ROUTE, 0
        if mesh.ties_abound:
            offer, place = _best_offer(nodes, slots, distance, v)
            mesh.progress[0].work += 10 + nodes[v].stop - nodes[v].first
        if offer & ~LOW_MASK == distance[v]:
            nodes[v].arc = slots[place].arc
            _attach(nodes, v, wide(slots[place].node))
            touch(nodes, mesh.touched, v)
        else:
            distance[v] = NO_ROUTE
            nodes[v].parent = -1
            mesh.adrift[count] = v
            count += 1
            tail = _release_children(nodes, ring, tail, v)
    _reconnect(mesh, count, farthest)


@inlined
def _note_failure(mesh: Mesh, part: int) -> None:
    progress = mesh.progress[0]
    mesh.failed[progress.failures] = part
    progress.failures += 1


@merged
def remove_node(mesh: Mesh, v: int, farthest: int) -> None:
    """Take a dead node out, and repair the routes that ran through it."""
    nodes = mesh.nodes
    _note_failure(mesh, v)
    nodes[v].alive = False
    nodes[v].arc = -1
    mesh.distance[v] = NO_ROUTE
    _detach(nodes, mesh.touched, v)
    _rehome(mesh, _release_children(nodes, mesh.ring, wide(0), v), farthest)


@merged
def remove_link(mesh: Mesh, link: int, farthest: int) -> None:
    """Take a failed link out, and repair the routes that ran over it."""
    nodes, slots, orphans = mesh.nodes, mesh.slots, wide(0)
    _note_failure(mesh, nodes.size + link)
    for arc in range(2 * link, 2 * link + 2):
        v = wide(mesh.arcs[arc].sender)
        mesh.progress[0].work += 50 + nodes[v].stop - nodes[v].first
        for place in range(nodes[v].first, nodes[v].stop):
            if slots[place].arc == arc:
                nodes[v].stop -= 1
                slots[place] = slots[nodes[v].stop]
                break
        if nodes[v].arc == arc:
            _detach(nodes, mesh.touched, v)
            mesh.ring[orphans] = v
            orphans += 1
    _rehome(mesh, orphans, farthest)


@inner
def list_by_hops(mesh: Mesh) -> tuple[int, int]:
    """Put the routed nodes into `order`, sinks first. Return their number, and the most hops."""
    nodes, order = mesh.nodes, mesh.order
    count = 0
    for v in range(nodes.size):
        if mesh.distance[v] == 0:
            order[count] = v
            count += 1
    done, hops = 0, -1
    while done < count:
        level = count
        for i in range(done, level):
            child = nodes[order[i]].child
            while child >= 0:
                order[count] = child
                count += 1
                child = nodes[child].sibling
        done, hops = level, hops + 1
    mesh.progress[0].work += nodes.size + 3 * count
    return count, hops


@merged
def breaks_hop_limit(mesh: Mesh, rules: RouteRules, farthest: int) -> bool:
    """Return whether routes chosen without regard to the hop limit have come to exceed it."""
    if not rules.max_hops or farthest < NO_ROUTE or rules.policy == FIXED:
        return False
    return list_by_hops(mesh)[1] > rules.max_hops


@inner
def route_anew(
    mesh: Mesh,
    rules: RouteRules,
    salt: np.uint64,
    link_lives: Floats,
    now: float,
    by_plan: bool | np.bool_,
    farthest: int,
) -> int:
    """Build all routes, and return the cost that they must stay below.

    Once a route would break the hop limit, fewer hops come before fewer transmissions.
    """
    while True:
        hops_first = rules.hops_first or farthest < NO_ROUTE
        if hops_first and rules.max_hops:
            farthest = (rules.max_hops + 1) * rules.hop_cost
        _lay_links(mesh, salt, link_lives, now, rules.hop_cost * hops_first, by_plan)
        _build(mesh, farthest)
        if hops_first or not rules.max_hops or list_by_hops(mesh)[1] <= rules.max_hops:
            return farthest
        farthest = 0


@inner
def _plan_is_whole(mesh: Mesh, link_lives: Floats, now: float) -> bool:
    for arc in mesh.plan:
        sender, receiver = mesh.nodes[mesh.arcs[arc].sender], mesh.nodes[mesh.arcs[arc].receiver]
        if sender.alive and not (receiver.alive and link_lives[arc >> 1] > now):
            return False
    return True


@merged
def _count_living(mesh: Mesh) -> int:
    living = 0
    for node in mesh.nodes:
        if node.alive:
            living += 1
    return living


@inner
def first_routes(
    mesh: Mesh, rules: RouteRules, salt: np.uint64, link_lives: Floats, now: float
) -> tuple[bool | np.bool_, int]:
    """Build the routes of the start. Return whether they follow `parents`, and their cost limit.

    A policy that repairs takes over at once if the `parents` are down or leave a node without a
    route.
    """
    unlimited, fixed = wide(NO_ROUTE), rules.policy == FIXED
    planned = rules.has_plan and (fixed or _plan_is_whole(mesh, link_lives, now))
    if planned and not fixed:
        farthest = route_anew(mesh, rules, salt, link_lives, now, planned, unlimited)
        by_plan = list_by_hops(mesh)[0]
        if by_plan == _count_living(mesh):
            return planned, farthest
        route_anew(mesh, rules, salt, link_lives, now, not planned, unlimited)
        planned = by_plan == list_by_hops(mesh)[0]
    farthest = route_anew(mesh, rules, salt, link_lives, now, planned, unlimited)
    if fixed:
        _freeze(mesh)
    return planned, farthest

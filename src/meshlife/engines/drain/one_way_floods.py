"""The load of a flood over one-way links, without a hop limit.

The nodes of a strongly connected component all have the same packets: their own, and those of
every component upstream. So packets are followed from component to component, not node to node.
"""

from __future__ import annotations

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from meshlife.engines.drain.records import NO_ROUTE, Mesh, merged
from meshlife.engines.drain.routes import touch
from meshlife.engines.kernels.jit import inlined, inner, wide
from meshlife.model.network import ROUTER

_UNSEEN, _CLOSED, _DEAD = 0, 2**31 - 2, 2**31 - 1  # values of `low` beside a visit's number


@inlined
def _close(mesh: Mesh, root: int, number: int, waiting: int, arcs: int) -> int:
    """Make a component of the nodes in `adrift` from `root` on. Return how many still wait.

    Its feeders, which are among the first `arcs` of the `ring`, go into `entries`, once each.
    """
    visits, components = mesh.floods.visits, mesh.floods.components
    component, v = components[number], -1
    component.rate, component.feeds = 0.0, -1
    while v != root:
        waiting -= 1
        v = wide(mesh.adrift[waiting])
        visits[v].low, visits[v].component = _CLOSED, number
        component.rate += mesh.floods.flows[v].rate
    component.packets = 0.0
    component.first = component.stop = components[number - 1].stop if number else 0
    for feeder in mesh.ring[visits[root].arcs_before : arcs]:
        if components[feeder].feeds != number:
            components[feeder].feeds = number
            mesh.entries[component.stop] = feeder
            component.stop += 1
    return waiting


@merged
def _condense(mesh: Mesh) -> int:
    """Number the components by Tarjan's algorithm, each after those it hears. Return how many."""
    nodes, slots, visits = mesh.nodes, mesh.slots, mesh.floods.visits
    for v in range(nodes.size):
        visits[v].low = _UNSEEN if nodes[v].alive else _DEAD
    count, seen, waiting, arcs, work = wide(0), 0, wide(0), wide(0), 3 * nodes.size
    for root in range(nodes.size):
        v, caller = root if visits[root].low == _UNSEEN else -1, -1
        while v >= 0:
            visit, node = visits[np.uint32(v)], nodes[np.uint32(v)]
            if visit.low == _UNSEEN:
                seen += 1
                visit.number = visit.low = seen
                visit.caller, visit.place, visit.arcs_before = caller, node.first, arcs
                mesh.adrift[waiting] = v
                waiting += 1
                work += 25 + 3 * (node.stop - node.first)
            place, low = wide(visit.place), visit.low
            while place < node.stop:
                slot = slots[np.uint64(place)]
                other = visits[np.uint32(slot.node)]
                other_low = other.low if slot.back < NO_ROUTE else _DEAD
                if other_low == _UNSEEN:
                    break
                if other_low == _CLOSED:
                    mesh.ring[arcs] = other.component
                    arcs += 1
                low, place = min(low, other_low), place + 1
            visit.place, visit.low = place, low
            if place < node.stop:  # the same arc is looked at again on the way back
                v, caller = wide(slots[place].node), v
                continue
            if low == visit.number:
                waiting = _close(mesh, v, count, waiting, arcs)
                count, arcs = count + 1, wide(visit.arcs_before)
            v = wide(visit.caller)
    mesh.progress[0].work += work
    return count


@merged
def _pass_down(mesh: Mesh, first: int, count: int) -> None:
    """Add the packets of the 64 components from `first` on to all that they get to."""
    components, work = mesh.floods.components, 0
    for number in range(first, count):
        component = components[np.uint64(number)]
        had = 1 << number - first if number < first + 64 else 0
        counted, packets = 0, 0.0  # a feeder's sum is taken over, and only the rest is added
        for place in range(np.uint64(component.first), np.uint64(component.stop)):
            feeder = components[np.uint64(mesh.entries[place])]
            if mesh.entries[place] >= first:
                had |= feeder.had
                if feeder.had_rate > packets:
                    counted, packets = feeder.had, feeder.had_rate
        rest = had & ~counted
        while rest:
            packets += components[np.uint64(first + trailing_zeros(rest))].rate
            rest &= rest - 1
            work += 2
        component.had, component.had_rate = had, packets
        component.packets += packets
        work += 3 + 2 * (component.stop - component.first)
    mesh.progress[0].work += work


@inner
def by_components(mesh: Mesh) -> None:
    """Have each router repeat every packet that can get to it."""
    floods, count = mesh.floods, _condense(mesh)
    for first in range(0, count, 64):
        _pass_down(mesh, first, count)
    for v in range(mesh.nodes.size):
        node = mesh.nodes[v]
        if node.alive:
            heard = floods.components[floods.visits[v].component].packets - floods.flows[v].rate
            sent = node.rate + heard if node.role == ROUTER else node.rate
            if heard != node.heard or sent != node.sent:
                node.heard, node.sent = heard, sent
                touch(mesh.nodes, mesh.touched, v)

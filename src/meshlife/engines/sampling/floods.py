"""Incremental reachability: until when each node reaches, found by running time backwards.

In one replication, parts come to life in the order of falling life. When that joins a node to a
sink, a flood from it finds all who reach from then on. Each list of neighbours is read once, so
this beats the sweeps on large networks, where a sweep visits each node scores of times.
"""

from __future__ import annotations

import numpy as np

from meshlife.engines.kernels.jit import inlined, outer, wide
from meshlife.engines.kernels.simd import aligned, prefetch
from meshlife.engines.montecarlo.draws import GROUP
from meshlife.engines.sampling.event_lists import PACKED, EventList, Gates, event_lists, open_gates
from meshlife.engines.sampling.lifetimes import Masks, Ticks
from meshlife.engines.sampling.renumbering import Renumbering
from meshlife.model.arrays import Array, Ints

_ALIVE, _TOUCHED = 1, 2  # a node that is both reaches
_AHEAD = 12  # events whose neighbours are being fetched


class Flooder:
    """Does what `sweeps.sweep` does for ticks, without a hop limit."""

    def __init__(self, renumbering: Renumbering) -> None:
        self._gates = Gates.of(renumbering.serves, renumbering.problem.links)
        self._initial = (renumbering.sinks * _TOUCHED).astype(np.uint8)

    def reach(self, nodes: Ticks, links: Ticks | Masks, wanted: range) -> Ticks:
        """Return ticks shaped as `nodes`. Lanes outside `wanted` may hold anything."""
        reach, gates, size = aligned(nodes.shape, np.uint32), self._gates.fresh(), nodes.shape[1]
        state, queue = np.empty(size, np.uint8), np.empty(size + 1, np.uint32)
        until = np.empty((PACKED, size), np.uint32)
        for event_list in event_lists(nodes, links, wanted):
            _flood(gates, event_list, self._initial, state, queue, until, reach)
        return reach


@inlined
def _spread(
    gates: Gates, bit: int, node: int, tick: int, state: Array, queue: Ints, until: Ticks
) -> None:
    """Flood from a node that has come to reach, without a branch for each arc."""
    starts, arcs = gates.starts, gates.arcs
    queue[0], head, tail = node, 0, 1
    while head < tail:
        reached = queue[np.uint64(head)]
        head += 1
        if tail - head > 2:
            prefetch(arcs, (starts[queue[np.uint64(head + 2)]],))
        until[np.uint64(bit), reached] = tick
        for arc in range(np.uint64(starts[reached]), np.uint64(starts[np.uint32(reached + 1)])):
            other, usable = np.uint32(arcs[arc] >> PACKED), wide(arcs[arc]) >> bit & 1
            before = state[other]
            state[other] = before | usable * _TOUCHED
            queue[np.uint64(tail)] = other
            tail += usable & wide(before == _ALIVE)


@inlined
def _open_link(gates: Gates, bit: int, link: int, state: Array) -> int:
    """Bring a link to life. Return the node that reaches through it from now on, or -1."""
    joined = -1
    for end in range(gates.link_starts[link], gates.link_starts[link + 1]):
        arc = gates.link_arcs[end]
        gates.arcs[arc] |= 1 << bit
        if state[gates.owners[arc]] == _ALIVE | _TOUCHED:
            other = wide(gates.ends[arc])
            if state[other] == _ALIVE:
                joined = other
            state[other] |= _TOUCHED
    return joined


@outer
def _flood(
    gates: Gates,
    event_list: EventList,
    initial: Array,
    state: Array,
    queue: Ints,
    until: Ticks,
    reach: Ticks,
) -> None:
    size, runs = state.size, event_list.events.shape[0]
    for run in range(runs):
        bit, events = open_gates(gates, event_list, run), event_list.events[run]
        for node in range(size):
            state[node], until[bit, node] = initial[node], 0
        for place in range(events.size - 1, -1, -1):
            tick, part = wide(events[place]) >> 32, wide(np.uint32(events[place]))
            if tick == 0:
                break
            if place >= 2 * _AHEAD:
                later, soon = (
                    np.uint32(events[place - 2 * _AHEAD]),
                    np.uint32(events[place - _AHEAD]),
                )
                prefetch(gates.starts, (later,))
                prefetch(state, (later,))
                prefetch(until, (bit, later))
                if soon < size:
                    prefetch(gates.arcs, (gates.starts[soon],))
                    prefetch(gates.arcs, (gates.starts[soon] + 12,))
            if part < size:
                state[part] |= _ALIVE
                joined = part if state[part] & _TOUCHED else -1
            else:
                joined = _open_link(gates, bit, part - size, state)
            if joined >= 0:
                _spread(gates, bit, joined, tick, state, queue, until)
        if bit == PACKED - 1 or run == runs - 1:
            batch, lane = divmod(event_list.first + run - bit, GROUP)
            for node in range(size):
                for step in range(PACKED):
                    reach[batch, node, lane + step] = until[step, node]

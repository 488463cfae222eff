"""Incremental reachability: until when each node reaches, found by running time backwards.

In one replication, parts come to life in the order of falling life. When that joins a node to a
sink, a flood from it finds all who reach from then on. Each list of neighbours is read once, so
this beats the sweeps where they would visit each node scores of times, as in a large field.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from meshlife.engines.kernels.jit import inlined, outer, wide
from meshlife.engines.kernels.simd import aligned, prefetch
from meshlife.engines.montecarlo.draws import GROUP
from meshlife.engines.sampling.event_lists import PACKED, EventList, Gates, event_lists, open_gates
from meshlife.engines.sampling.lifetimes import FOREVER, Masks, Ticks
from meshlife.engines.sampling.renumbering import Renumbering
from meshlife.model.arrays import Array, Bools, Hashes, Ints

_ALIVE, _TOUCHED, _COUNTS = 1, 2, 4  # flags of a node
_REACHES = _ALIVE | _TOUCHED
_AHEAD = 12  # events between the steps in which a node's neighbours are fetched


class _Basin(NamedTuple):
    """The working arrays of one thread."""

    initial: Array  # the flags of each node before any is alive
    state: Array
    queue: Ints
    until: Ticks  # PACKED x nodes, or no rows if nobody asks


class Flooder:
    """Does what `sweeps.sweep_ticks` does, one replication at a time."""

    def __init__(self, renumbering: Renumbering) -> None:
        self._gates = Gates.of(renumbering.serves, renumbering.problem.links)
        self._initial = np.where(renumbering.sinks, _TOUCHED, 0).astype(np.uint8)

    def reach(self, nodes: Ticks, links: Ticks | Masks, wanted: range) -> Ticks:
        """Return ticks shaped as `nodes`. Lanes outside `wanted` may hold anything."""
        reach, gates = aligned(nodes.shape, np.uint32), self._gates.fresh()
        basin, ended = _basin(self._initial, PACKED), np.empty(wanted.stop, np.uint32)
        for event_list in event_lists(nodes, links, wanted):
            _flood(gates, event_list, basin, 1, ended, reach)  # none counts, so all are flooded
        return reach

    def lasts_until(
        self, nodes: Ticks, links: Ticks | Masks, wanted: range, counted: Bools, needed: int
    ) -> Ticks:
        """Return until when `needed` of the `counted` nodes reach. Each flood stops there."""
        initial = np.where(counted, self._initial | _COUNTS, self._initial)
        gates, basin = self._gates.fresh(), _basin(initial, 0)
        ended = np.full(wanted.stop, FOREVER, np.uint32)
        for event_list in event_lists(nodes, links, wanted) if needed else ():
            _flood(gates, event_list, basin, needed, ended, nodes[:0])
        return ended


def _basin(initial: Array, rows: int) -> _Basin:
    queue, until = np.zeros(initial.size + 1, np.uint32), np.empty((rows, initial.size), np.uint32)
    return _Basin(initial, np.empty_like(initial), queue, until)


@inlined
def _spread(gates: Gates, basin: _Basin, bit: int, node: int, tick: int) -> int:
    """Flood from a node that has come to reach, without a branch for each arc.

    Return how many of the flooded nodes count.
    """
    starts, arcs = gates.starts, gates.arcs
    _, state, queue, until = basin
    queue[0], head, tail, counted = node, 0, 1, 0
    while head < tail:
        reached = queue[np.uint64(head)]
        head += 1
        prefetch(starts, (queue[np.uint64(tail - 1)],))
        prefetch(arcs, (starts[queue[np.uint64(min(head + 1, tail - 1))]],))
        soon = starts[queue[np.uint64(min(head + 5, tail - 1))]]
        prefetch(arcs, (soon,))
        prefetch(arcs, (soon + 10,))
        counted += state[reached] // _COUNTS
        if until.size:
            until[np.uint64(bit), reached] = tick
        for arc in range(np.uint64(starts[reached]), np.uint64(starts[np.uint32(reached + 1)])):
            other, usable = np.uint32(arcs[arc] >> PACKED), wide(arcs[arc]) >> bit & 1
            before = state[other]
            state[other] = before | usable * _TOUCHED
            queue[np.uint64(tail)] = other
            tail += usable & wide(before & _REACHES == _ALIVE)
    return counted


@inlined
def _open_link(gates: Gates, bit: int, link: int, state: Array) -> int:
    """Bring a link to life. Return the node that reaches through it from now on, or -1."""
    joined = -1
    for end in range(gates.link_starts[link], gates.link_starts[link + 1]):
        arc = gates.link_arcs[end]
        gates.arcs[arc] |= 1 << bit
        if state[gates.owners[arc]] & _REACHES == _REACHES:
            other = wide(gates.ends[arc])
            if state[other] & _REACHES == _ALIVE:
                joined = other
            state[other] |= _TOUCHED
    return joined


@inlined
def _fetch(gates: Gates, basin: _Basin, bit: int, events: Hashes, place: int) -> None:
    """Bring into the cache what the coming events need, if their nodes are touched already."""
    state, last = basin.state, np.uint32(basin.state.size - 1)
    prefetch(state, (np.uint32(events[place - 3 * _AHEAD]),))
    later = min(np.uint32(events[place - 2 * _AHEAD]), last)
    later *= state[later] // _TOUCHED & 1
    prefetch(gates.starts, (later,))
    if basin.until.size:
        prefetch(basin.until, (bit, later))
    soon = min(np.uint32(events[place - _AHEAD]), last)
    first = gates.starts[np.uint32(soon * (state[soon] // _TOUCHED & 1))]
    prefetch(gates.arcs, (first,))
    prefetch(gates.arcs, (first + 12,))


@outer
def _flood(
    gates: Gates, event_list: EventList, basin: _Basin, needed: int, ended: Ticks, reach: Ticks
) -> None:
    """Go back to the tick, put into `ended`, at which `needed` nodes that count reach."""
    initial, state, _, until = basin
    size, runs = state.size, event_list.events.shape[0]
    for run in range(runs):
        bit, events = open_gates(gates, event_list, run), event_list.events[run]
        for node in range(size):
            state[node] = initial[node]
        for node in range(size if until.size else 0):
            until[bit, node] = 0
        missing = needed
        for place in range(events.size - 1, -1, -1):
            tick, part = wide(events[place]) >> 32, wide(np.uint32(events[place]))
            if tick == 0:
                break
            if place >= 3 * _AHEAD:
                _fetch(gates, basin, bit, events, place)
            if part < size:
                state[part] |= _ALIVE
                joined = part if state[part] & _TOUCHED else -1
            else:
                joined = _open_link(gates, bit, part - size, state)
            if joined >= 0:
                missing -= _spread(gates, basin, bit, joined, tick)
                if missing <= 0:
                    break
        ended[event_list.first + run] = tick if missing <= 0 else 0
        if until.size and (bit == PACKED - 1 or run == runs - 1):
            batch, lane = divmod(event_list.first + run - bit, GROUP)
            for node in range(size):
                for step in range(PACKED):
                    reach[batch, node, lane + step] = until[step, node]

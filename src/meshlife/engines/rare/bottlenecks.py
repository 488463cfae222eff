"""Minimum cuts by maximum flow: the bottlenecks that cut off one node, then more around it.

A part's capacity is minus the log of its chance of being down, so a minimum cut is a likeliest one.
Node v is the arc from vertex 2v to 2v + 1. Shocks and hop limits play no part here.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from meshlife.engines.kernels.jit import kernel
from meshlife.engines.rare.cuts import Cut
from meshlife.engines.rare.system import System
from meshlife.model.arrays import Bools, Floats, Ints, grouped

_MOST_PATHS = 400  # for one victim
_SPENT = 1e-9  # a smaller capacity is a rounding error
_PER_ARC, _PER_CUT = 2.5, 60_000  # counted work
_UNSEEN, _SOURCE = -1, -2


class Bottleneck(NamedTuple):
    """A set of parts, and the number of sensing nodes that are lost with it."""

    cut: Cut
    lost: int


class Flows:
    """The network as arcs with capacities. Arc a is undone by arc `undo[a]`."""

    def __init__(self, system: System) -> None:
        problem, structure = system.problem, system.structure
        graph, nodes = structure.graph, np.arange(problem.size)
        senders = np.repeat(nodes, np.diff(graph.starts))
        used = graph.relays[senders]
        tails = np.concatenate([2 * nodes, 2 * senders[used] + 1])
        heads = np.concatenate([2 * nodes + 1, 2 * graph.nodes[used]])
        parts = np.concatenate([nodes, graph.links[used]])
        capacity = np.where(structure.fixed_up > 0, np.inf, 0.0)
        capacity[structure.fallible] = -system.log_down
        number = np.full(capacity.size, -1)
        number[structure.fallible] = np.arange(system.size)

        self.system = system
        self.starts, order = grouped(np.concatenate([tails, heads]), 2 * problem.size)
        self.heads = np.concatenate([heads, tails]).astype(np.int32)[order]
        self.capacity = np.concatenate([capacity[parts], np.zeros(parts.size)])[order]
        place = np.argsort(order).astype(np.int32)
        self.undo = np.roll(place, parts.size)[order]
        can_fail = number[parts] >= 0
        self.fallible = tails[can_fail], heads[can_fail], number[parts[can_fail]]

    def bottlenecks(
        self, sources: Ints, victims: Ints, most_lost: int, most_cost: float
    ) -> list[Bottleneck]:
        """Cut more and more of `victims` off from `sources`, until a cut loses or costs too much.

        Each cut lies as near to the sources as a likeliest one can, so it loses all that it can.
        """
        tails, heads, parts = self.fallible
        left, wanted = self.capacity.copy(), np.zeros(self.starts.size - 1, bool)
        came_by, queue = np.empty((2, wanted.size), np.int32)
        arcs = (self.starts, self.heads, self.undo, left, 2 * sources.astype(np.int64), wanted)
        found, cost, paths, victim = [], 0.0, 0, 0
        while paths < _MOST_PATHS:
            wanted[2 * victims[victim] + 1] = True
            while (pushed := _push(*arcs, came_by, queue)) and paths < _MOST_PATHS:
                cost, paths = cost + pushed, paths + 1
                if cost > most_cost or np.isinf(cost):
                    paths = _MOST_PATHS
                self.system.spent += _PER_ARC * left.size
            if paths >= _MOST_PATHS:
                break
            self.system.spent += _PER_CUT + 2 * _PER_ARC * left.size
            fed = came_by != _UNSEEN
            cut = np.unique(parts[fed[tails] & ~fed[heads]])
            found.append(
                Bottleneck(tuple(cut.tolist()), int(self.system.problem.senses[~fed[1::2]].sum()))
            )
            still_fed = fed[2 * victims + 1]
            if found[-1].lost > most_lost or not still_fed.any():
                break
            victim = int(still_fed.argmax())
        return found


@kernel
def _push(
    starts: Ints,
    heads: Ints,
    undo: Ints,
    left: Floats,
    sources: Ints,
    wanted: Bools,
    came_by: Ints,
    queue: Ints,
) -> float:
    """Fill a shortest path to a `wanted` vertex, and return what it took: 0 if there is none."""
    for vertex in range(came_by.size):
        came_by[vertex] = _UNSEEN
    for place in range(sources.size):
        came_by[sources[place]], queue[place] = _SOURCE, sources[place]
    head, tail = 0, sources.size
    while head < tail and not wanted[queue[head]]:
        for arc in range(starts[queue[head]], starts[queue[head] + 1]):
            if came_by[heads[arc]] == _UNSEEN and left[arc] > _SPENT:
                came_by[heads[arc]], queue[tail] = arc, heads[arc]
                tail += 1
        head += 1
    if head == tail:
        return 0.0
    pushed, arc = np.inf, came_by[queue[head]]
    while arc != _SOURCE:
        pushed, arc = min(pushed, left[arc]), came_by[heads[undo[arc]]]
    arc = came_by[queue[head]]
    while arc != _SOURCE:
        left[arc] -= pushed
        left[undo[arc]] += pushed
        arc = came_by[heads[undo[arc]]]
    return pushed

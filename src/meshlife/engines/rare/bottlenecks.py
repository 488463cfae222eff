"""Minimum cuts by maximum flow: the bottlenecks that cut off one node, then more around it.

A part's capacity is minus the log of its chance of being down, so a minimum cut is a likeliest one.
Node v is the arc from vertex 2v to 2v + 1. Shocks and hop limits play no part here.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from meshlife.engines.kernels.jit import inlined, outer, wide
from meshlife.engines.rare.cuts import Cut
from meshlife.engines.rare.system import System
from meshlife.model.arrays import Bools, Floats, Ints, grouped

_MOST_PATHS = 400  # for one victim
_SPENT = 1e-9  # a smaller capacity is a rounding error
_PER_STEP, _PER_PATH, _PER_CUT, _PER_ARC = 4, 5000, 40_000, 0.5  # counted work
_UNSEEN, _SOURCE = -1, -2


class Bottleneck(NamedTuple):
    """A set of parts, and the number of sensing nodes that are lost with it."""

    cut: Cut
    lost: int


class _Residual(NamedTuple):
    """The capacity that is left, and a tree of paths to all that the sources still feed."""

    starts: Ints
    heads: Ints
    undo: Ints
    left: Floats
    came_by: Ints  # each vertex's arc in the tree, or _SOURCE, or _UNSEEN
    fed: Ints  # the vertices of the tree, each after its parent
    former: Ints  # working space: what `came_by` was, in the order of `fed`
    orphans: Ints  # working space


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
        self.undone_parts = np.concatenate([np.full(parts.size, -1), number[parts]])[order]

    def bottlenecks(
        self, sources: Ints, victims: Ints, most_lost: int, most_cost: float
    ) -> list[Bottleneck]:
        """Cut more and more of `victims` off from `sources`, until a cut loses or costs too much.

        Each cut lies as near to the sources as a likeliest one can, so it loses all that it can.
        """
        came_by, fed, former, orphans = np.full((4, self.starts.size - 1), _UNSEEN, np.int32)
        arcs = self.starts, self.heads, self.undo, self.capacity.copy()
        residual = _Residual(*arcs, came_by, fed, former, orphans)
        came_by[2 * sources], fed[: sources.size] = _SOURCE, 2 * sources
        count, steps = _grow(residual, 0, sources.size)
        self.system.spent += _PER_STEP * steps
        found: list[Bottleneck] = []
        cost, paths, victim = 0.0, 0, 0
        while True:
            while came_by[wanted := 2 * int(victims[victim]) + 1] != _UNSEEN:
                cost, paths = cost + _push(residual, wanted), paths + 1
                if cost > most_cost or np.isinf(cost) or paths >= _MOST_PATHS:
                    return found
                count, steps = _mend(residual, count)
                self.system.spent += _PER_PATH + _PER_STEP * steps
            found.append(self._around(came_by == _UNSEEN))
            still_fed = came_by[2 * victims + 1] != _UNSEEN
            if found[-1].lost > most_lost or not still_fed.any():
                return found
            victim = int(still_fed.argmax())

    def _around(self, starved: Bools) -> Bottleneck:
        """Return the parts whose arcs lead from the other vertices to the `starved` ones."""
        arcs = np.flatnonzero(np.repeat(starved, np.diff(self.starts)))
        parts = self.undone_parts[arcs[~starved[self.heads[arcs]]]]
        self.system.spent += (
            _PER_CUT + _PER_ARC * self.heads.size + _PER_STEP * (arcs.size + 2 * starved.size)
        )
        lost = int(self.system.problem.senses[starved[1::2]].sum())
        return Bottleneck(tuple(np.unique(parts[parts >= 0]).tolist()), lost)


@outer
def _grow(residual: _Residual, head: int, count: int) -> tuple[int, int]:
    """Extend the tree breadth-first from `fed[head:count]`. Return its size, and the arcs read."""
    starts, heads, _, left, came_by, fed, _, _ = residual
    steps = 0
    while head < count:
        vertex = fed[head]
        head += 1
        steps += starts[vertex + 1] - starts[vertex]
        for arc in range(starts[vertex], starts[vertex + 1]):
            if came_by[heads[arc]] == _UNSEEN and left[arc] > _SPENT:
                came_by[heads[arc]], fed[count] = arc, heads[arc]
                count += 1
    return count, steps


@outer
def _push(residual: _Residual, vertex: int) -> float:
    """Fill the tree's path to a vertex, and return what it took."""
    _, heads, undo, left, came_by, _, _, _ = residual
    pushed, arc = np.inf, came_by[vertex]
    while arc != _SOURCE:
        pushed, arc = min(pushed, left[arc]), came_by[heads[undo[arc]]]
    arc = came_by[vertex]
    while arc != _SOURCE:
        left[arc] -= pushed
        left[undo[arc]] += pushed
        arc = came_by[heads[undo[arc]]]
    return pushed


@inlined
def _adopt(residual: _Residual, vertex: int) -> int:
    """Give a vertex a parent in the tree, if it can have one. Return the arcs read."""
    starts, heads, undo, left, came_by, _, _, _ = residual
    for arc in range(starts[vertex], starts[vertex + 1]):
        if came_by[heads[arc]] != _UNSEEN and left[undo[arc]] > _SPENT:
            came_by[vertex] = undo[arc]
            return arc + 1 - starts[vertex]
    return starts[vertex + 1] - starts[vertex]


@outer
def _mend(residual: _Residual, count: int) -> tuple[int, int]:
    """Build the tree of `count` vertices again after a push. Return its size, and the steps taken.

    Most vertices keep their arc, so this reads far fewer arcs than a new search would.
    """
    _, heads, undo, left, came_by, fed, former, orphans = residual
    for place in range(count):
        former[place], came_by[fed[place]] = came_by[fed[place]], _UNSEEN
    kept, orphaned, steps = 0, 0, count
    for place in range(count):
        vertex, arc = wide(fed[place]), former[place]
        if arc == _SOURCE or (left[arc] > _SPENT and came_by[heads[undo[arc]]] != _UNSEEN):
            came_by[vertex] = arc
        else:
            steps += _adopt(residual, vertex)
        if came_by[vertex] == _UNSEEN:
            orphans[orphaned] = vertex
            orphaned += 1
        else:
            fed[kept] = vertex
            kept += 1
    adopted = kept
    for orphan in orphans[:orphaned]:
        steps += _adopt(residual, wide(orphan))
        if came_by[orphan] != _UNSEEN:
            fed[adopted] = orphan
            adopted += 1
    count, grown = _grow(residual, wide(kept), wide(adopted))
    return count, steps + grown

"""The system's structure function, evaluated bit-parallel on 64 states per word."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from meshlife.engines.kernels.jit import kernel
from meshlife.engines.kernels.simd import splat, store, where
from meshlife.engines.problem import Problem
from meshlife.engines.rare.lanes import LANES, ONE, States
from meshlife.model.arrays import Bools, Ints
from meshlife.model.network import LEAF, ROUTER, SINK

NONE, ALL = np.uint64(0), ~np.uint64(0)
STEP_WORK = 1.3  # the counted work of a step, which reads one arc
_STEPS_PER_NODE = 18


class ReachGraph(NamedTuple):
    """The ways in which reaching spreads. Parts are numbered nodes first, then links and shocks."""

    starts: Ints
    nodes: Ints
    links: Ints  # as parts
    relays: Bools
    max_hops: int
    counts_dead: bool  # a node that is down counts as reached if it would be, were it up


class Demand(NamedTuple):
    """Weighted cells, each served by any of its nodes, of which `needed` weight must be served."""

    starts: Ints
    nodes: Ints
    weights: Ints
    needed: int  # 0 for every cell
    usable_only: bool  # a cell whose one node is down is excused


class StructureFunction:
    """Whether the system fails, by the states of its `fallible` parts. `fixed_up` has the others.

    Where a repair can break the requirement, a `strict` function sets a harder test that none can.
    Under `live`, the nodes that are down must have a way in too. Without a sink, only a cluster so
    large that no other can match it counts as the largest.
    """

    def __init__(self, problem: Problem, fallible: Ints, fixed_up: Bools, strict: bool) -> None:
        criterion, roles = problem.criterion, problem.roles
        self.problem, self.fallible, self.strict = problem, fallible, strict
        self.fixed_up = np.where(fixed_up, ALL, NONE)
        self.live = problem.is_live
        self.from_sinks = not problem.on_clusters
        by_size = not problem.has_sink and not problem.asks_for_cluster
        self.largest_only = by_size and not strict
        arcs = problem.hears if self.from_sinks else problem.two_way
        relays = (
            roles != LEAF if self.from_sinks or criterion.kind == "connect" else roles == ROUTER
        )
        links = arcs.links + np.int32(problem.size)
        self.graph = ReachGraph(
            arcs.starts, arcs.nodes, links, relays, criterion.max_hops, strict and self.live
        )
        self.goal = _goal(problem)
        if strict and self.live:
            ever_up = fixed_up.copy()
            ever_up[fallible] = True
            self.goal = _each(ever_up[: problem.size] & (roles != SINK), 0)
        self.sinks, self.leaves = np.flatnonzero(roles == SINK), np.flatnonzero(roles == LEAF)
        shared = problem.senses[self.leaves].sum()  # a leaf may be in two clusters
        self.majority = _each(
            problem.senses & by_size, int(problem.senses.sum() + shared) // 2 + 1 if by_size else 0
        )
        if self.largest_only:  # a tie goes to the cluster that is found first
            order = np.argsort(problem.nodes.keys)
        else:
            order = np.lexsort((-np.diff(arcs.starts), ~criterion.terminals))
        self.seeds = order[relays[order]]

    def __call__(self, down: States) -> tuple[States, int]:
        """Return the lanes of each word in which the requirement fails, and the steps it took."""
        problem, size = self.problem, self.problem.size
        up = np.tile(self.fixed_up, (len(down), 1))
        _set_up(down, self.fallible, problem.shock_starts, problem.shock_members, up)
        holds = np.zeros(len(down), np.uint64)
        rows, queue = np.zeros((4, size), np.uint64), np.zeros(size + 1, np.int32)
        counts = np.zeros((2, LANES), np.int32)
        if self.from_sinks:
            steps = _from_sinks(self.graph, self.goal, self.sinks, up, holds, rows, queue, counts)
        else:
            touched = self.sinks[: self.sinks.size * (problem.criterion.kind == "cluster")]
            roles = (self.seeds, self.leaves, touched)
            goals = (self.goal, self.majority, self.largest_only)
            steps = _by_clusters(self.graph, *goals, *roles, up, holds, rows, queue, counts)
        if self.live:
            anyone = np.bitwise_or.reduce(up[:, self.goal.nodes], axis=1)
            if not problem.criterion.empty_ok:
                holds &= anyone
            elif not self.strict:
                holds |= ~anyone
        return ~holds, steps


def _goal(problem: Problem) -> Demand:
    criterion, sinks = problem.criterion, problem.roles == SINK
    if cover := criterion.cover:
        return Demand(cover.starts, cover.nodes, cover.weights, cover.needed, False)
    if problem.is_live:
        return _each(~sinks, 0)._replace(usable_only=True)
    if criterion.kind in {"reach", "connect"}:
        return _each(criterion.terminals, 0)
    return _each(problem.senses & ~(sinks & (criterion.kind == "cluster")), criterion.count)


def _each(chosen: Bools, needed: int) -> Demand:
    nodes = np.flatnonzero(chosen).astype(np.int32)
    return Demand(np.arange(nodes.size + 1), nodes, np.ones(nodes.size, np.int64), needed, False)


@kernel
def _set_up(down: States, fallible: Ints, shock_starts: Ints, members: Ints, up: States) -> None:
    first_shock = up.shape[1] - (shock_starts.size - 1)
    for word in range(down.shape[0]):
        for part in range(fallible.size):
            up[word, fallible[part]] = ~down[word, part]
        for shock in range(shock_starts.size - 1):
            for place in range(shock_starts[shock], shock_starts[shock + 1]):
                up[word, members[place]] &= up[word, first_shock + shock]


@kernel
def _flood(graph: ReachGraph, up: States, rows: States, queue: Ints) -> int:
    """Spread the lanes in `rows[0]` from relay to relay, and return the number of arcs read."""
    reached, waiting, sending = rows[0], rows[1], rows[2]
    starts, nodes, links, relays, max_hops, counts_dead = graph
    head = tail = hops = steps = 0
    for node in range(relays.size):
        waiting[node] = reached[node]
        if reached[node]:
            queue[tail] = node
            tail += 1
    while head != tail and (hops < max_hops or not max_hops):
        hops += 1
        place, stop = head, tail
        while max_hops and place != stop:  # what arrives in this round must wait for the next
            sending[queue[place]], waiting[queue[place]] = waiting[queue[place]], NONE
            place = place + 1 if place < relays.size else 0
        while head != stop:
            node = queue[head]
            head = head + 1 if head < relays.size else 0
            sent = sending[node] if max_hops else waiting[node]
            if not max_hops:
                waiting[node] = NONE
            steps += starts[node + 1] - starts[node] + _STEPS_PER_NODE
            for arc in range(np.uint64(starts[node]), np.uint64(starts[node + 1])):
                other = np.uint32(nodes[arc])
                new = sent & up[np.uint32(links[arc])] & ~reached[other]
                if new:
                    reached[other] |= new
                    new &= up[other]
                    if new and relays[other] and not waiting[other]:
                        queue[tail] = other
                        tail = tail + 1 if tail < relays.size else 0
                    waiting[other] |= new
    for node in range(0 if counts_dead else relays.size):
        reached[node] &= up[node]
    return steps


@kernel
def _weigh(goal: Demand, present: States, counts: Ints) -> None:
    """Add up the weight of the cells that the `present` nodes serve, in all lanes at once."""
    starts, nodes, weights = goal.starts, goal.nodes, goal.weights
    total = splat(np.int32(0), LANES)
    for cell in range(weights.size):
        served = NONE
        for place in range(np.uint64(starts[cell]), np.uint64(starts[cell + 1])):
            served |= present[np.uint32(nodes[place])]
        total = where(served, total + weights[cell], total)
    store(counts, (0,), total)


@kernel
def _weighing_steps(goal: Demand) -> int:
    """Return the work of `_weigh`, in steps as long as that of reading an arc."""
    return goal.weights.size + goal.nodes.size // 2


@kernel
def _meets(goal: Demand, present: States, up: States, counts: Ints) -> np.uint64:
    """Return the lanes in which the `present` nodes are enough."""
    if goal.needed:
        _weigh(goal, present, counts)
        met = NONE
        for lane in range(LANES):
            met |= np.uint64(counts[lane] >= goal.needed) << np.uint64(lane)
        return met
    met = ALL
    for node in goal.nodes:
        met &= present[node] | (~up[node] if goal.usable_only else NONE)
    return met


@kernel
def _from_sinks(
    graph: ReachGraph,
    goal: Demand,
    sinks: Ints,
    up: States,
    holds: States,
    rows: States,
    queue: Ints,
    counts: Ints,
) -> int:
    reached, steps = rows[0], 0
    for word in range(up.shape[0]):
        for node in range(reached.size):
            reached[node] = NONE
        for sink in sinks:
            reached[sink] = up[word, sink]
        steps += _flood(graph, up[word], rows, queue) + _weighing_steps(goal)
        holds[word] = _meets(goal, reached, up[word], counts[0])
    return steps


@kernel
def _by_clusters(
    graph: ReachGraph,
    goal: Demand,
    majority: Demand,
    largest_only: bool,
    seeds: Ints,
    leaves: Ints,
    sinks: Ints,
    up: States,
    holds: States,
    rows: States,
    queue: Ints,
    counts: Ints,
) -> int:
    """Flood one cluster of every lane after another, until what is left can change nothing.

    A cluster must have a link to one of `sinks`, if there are any. Unless it is `largest_only`,
    it must also meet `majority`, which may ask for nothing.
    """
    members, left, sizes, best = rows[0], rows[3], counts[0], counts[1]
    steps = 0
    for word in range(up.shape[0]):
        usable, open_lanes = up[word], ALL
        for node in range(graph.relays.size):
            left[node] = usable[node] if graph.relays[node] else NONE
        for node in leaves:
            left[node] = usable[node]
        for lane in range(LANES):
            best[lane] = -1
        while open_lanes:
            for node in range(members.size):
                members[node] = NONE
            seeded = NONE
            for node in seeds:
                members[node] = left[node] & open_lanes & ~seeded
                seeded |= members[node]
            steps += _flood(graph, usable, rows, queue) + 3 * seeds.size
            steps += 2 * (_weighing_steps(goal) + _weighing_steps(majority))
            for node in seeds:
                left[node] &= ~members[node]
            met = seeded & _meets(goal, members, usable, sizes)
            if largest_only:
                _weigh(majority, members, sizes)
                larger = seeded & _raise_best(sizes, best, True)
                holds[word] = holds[word] & ~larger | met & larger
                _weigh(majority, left, sizes)
                open_lanes = seeded & _raise_best(sizes, best, False)
            else:
                at_sink = NONE if sinks.size else ALL
                for sink in sinks:
                    at_sink |= members[sink]
                holds[word] |= met & at_sink & _meets(majority, members, usable, sizes)
                open_lanes = seeded & ~holds[word] & _meets(goal, left, usable, sizes)
                open_lanes &= _meets(majority, left, usable, sizes)
    return steps


@kernel(inline="always")
def _raise_best(sizes: Ints, best: Ints, record: bool) -> np.uint64:
    """Return the lanes whose size beats their best, and `record` it there."""
    larger = NONE
    for lane in range(LANES):
        if sizes[lane] > best[lane]:
            larger |= ONE << np.uint64(lane)
            if record:
                best[lane] = sizes[lane]
    return larger

"""Discrete-event simulation of one life: drain at mean power, jump to a failure, reroute, go on."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from meshlife.engines.drain import floods, loads, one_way_floods, routes
from meshlife.engines.drain.records import (
    BALANCED,
    FIXED,
    FLOOD,
    NO_ROUTE,
    TIES,
    Mesh,
    RouteRules,
    merged,
)
from meshlife.engines.kernels.jit import inlined, inner, outer, wide
from meshlife.engines.montecarlo.budget import BLOCK_WORK
from meshlife.engines.montecarlo.draws import stream
from meshlife.model.arrays import Floats, Ints

SAME_INSTANT = 1 + 1e-12  # equal cells under equal loads die together, however sums round


class DrainDraws(NamedTuple):
    """What was drawn for some replications, one row each. Times count from the network's start."""

    hardware: Floats  # per node: when it fails, shocks included; 0 if it is not up
    links: Floats  # per link, likewise; a single row serves all replications
    link_order: Ints  # int64: the links that age, as they fail
    capacity: Floats  # per node: the usable joules of a new cell, infinite on the mains
    charge: Floats  # the joules that it holds at the start of the run


class History(NamedTuple):
    """What became of each node, as replications x nodes. Infinite times did not come."""

    dead: Floats
    lost: Floats  # when it stopped reaching a sink, by death or by being cut off
    charge: Floats  # at its death, or at the end of the run
    draw: Floats  # watts at the start, without self-discharge and harvest
    frames: Floats  # sent and heard per second, at the start
    arc: Ints  # int32: its first route, or -1

    @classmethod
    def empty(cls, shape: tuple[int, ...]) -> History:
        """Return arrays for `live` to fill."""
        dead, lost, charge, draw, frames = np.empty((5, *shape))
        return cls(dead, lost, charge, draw, frames, np.empty(shape, np.int32))

    @classmethod
    def joined(cls, histories: Iterable[History]) -> History:
        """Return the replications of all of these, in turn."""
        return cls(*map(np.concatenate, zip(*histories, strict=True)))


@inlined
def _first_least(values: Floats, first: int, count: int) -> int:
    found, least = first, values[np.uint64(first)]
    for place in range(first + 1, first + count):
        found = place if values[np.uint64(place)] < least else found
        least = min(least, values[np.uint64(place)])
    return found


@inner
def _next_death(due: Floats, soonest: Floats, group_bits: int) -> int:
    """Return the node that is due first."""
    while True:
        group = _first_least(soonest, wide(0), soonest.size)
        v = _first_least(due, group << group_bits, 1 << group_bits)
        if due[v] == soonest[group]:
            return v
        soonest[group] = due[v]


@inlined
def _lose(mesh: Mesh, v: int, now: float, lost: Floats) -> None:
    if lost[v] > now:
        lost[v] = now
        if mesh.nodes[v].counts:
            mesh.progress[0].reaching -= 1


@inner
def _bill(mesh: Mesh, now: float, dead: Floats, lost: Floats, retire: bool) -> None:
    """Turn the touched nodes' traffic into power and a time of death.

    With `retire`, a node without a route affects nobody, so its death is settled at once.
    """
    for i in range(mesh.touched[-1]):
        v = np.uint32(mesh.touched[i])
        node = mesh.nodes[v]
        node.touched = False
        if not node.alive:
            continue
        routed = mesh.distance[v] < NO_ROUTE
        node.draw = (node.idle if routed else node.search) + node.heard * node.receive
        if node.sent:
            node.draw += node.rate * node.sense + node.sent * node.transmit
        power, due = node.draw + node.leak - node.harvest, mesh.due[v]
        if power != node.power:
            node.charge, node.since, node.power = loads.charge_at(node, now), now, power
            due = min(now + node.charge / power, node.hardware) if power > 0 else node.hardware
        if not routed:
            _lose(mesh, wide(v), now, lost)
            if retire:
                node.alive, dead[v], due = False, due, np.inf
        mesh.due[v] = due
        group = np.uint32(v >> mesh.group_bits)
        mesh.soonest[group] = min(mesh.soonest[group], due)
    mesh.progress[0].work += 5 * mesh.touched[-1]
    mesh.touched[-1] = mesh.progress[0].failures = 0


@merged
def _load(mesh: Mesh, rules: RouteRules, link_lives: Floats, now: float, pause: int) -> None:
    planned = mesh.progress[0].planned
    if planned and rules.plan_splits:
        loads.by_plan(mesh, link_lives, now)
    elif planned or rules.policy <= FIXED:
        loads.along_tree(mesh)
    elif rules.policy == BALANCED:
        loads.balanced(mesh, now, rules.has_twins)
    elif rules.floods_by_cluster:
        floods.by_clusters(mesh, rules.sinks_hear)
    elif rules.max_hops:
        floods.by_hops(mesh, rules.max_hops, pause)
    else:
        one_way_floods.by_components(mesh)


@inner
def begin(mesh: Mesh, lives: DrainDraws, run: int, now: float, dead: Floats, lost: Floats) -> None:
    """Set every node to its state at the start of a replication."""
    progress = mesh.progress[0]
    progress.now, progress.under_way, progress.is_fresh = now, True, True
    progress.place = progress.failures = progress.marks = progress.reaching = mesh.touched[-1] = 0
    progress.work += 200 + 10 * mesh.nodes.size
    for v in range(mesh.nodes.size):
        node = mesh.nodes[v]
        node.hardware, node.capacity = lives.hardware[run, v], lives.capacity[run, v]
        node.charge, node.since = lives.charge[run, v], now
        node.leak = node.capacity * node.leak_rate if node.leak_rate else 0.0
        node.power = node.draw = node.sent = node.heard = 0.0
        node.alive = node.hardware > now and node.charge > 0
        node.touched, node.mark, node.listed_at = False, 0, -1
        if node.alive and node.counts:
            progress.reaching += 1
        mesh.due[v] = node.hardware if node.alive else np.inf
        dead[v] = lost[v] = np.inf if node.alive else now
    progress.living = progress.reaching
    for group in range(mesh.soonest.size):
        mesh.soonest[group] = np.inf


@merged
def _fail_nodes(mesh: Mesh, v: int, now: float, farthest: int, dead: Floats, lost: Floats) -> None:
    """Remove all nodes that are due by `now`, given the one that is due first."""
    while mesh.due[v] <= now * SAME_INSTANT:
        dead[v], mesh.due[v] = now, np.inf
        _lose(mesh, v, now, lost)
        if mesh.nodes[v].counts:
            mesh.progress[0].living -= 1
        routes.remove_node(mesh, v, farthest)
        v = _next_death(mesh.due, mesh.soonest, mesh.group_bits)
        mesh.progress[0].work += 50 + 2 * (mesh.soonest.size + (1 << mesh.group_bits))


@inner
def _next_link(mesh: Mesh, order: Ints, place: int, link_lives: Floats, now: float) -> int:
    """Return the place in `order` of the next link to fail between two nodes that still matter."""
    while place < order.size:
        arc = mesh.arcs[2 * order[place]]
        in_use = mesh.nodes[arc.sender].alive and mesh.nodes[arc.receiver].alive
        if in_use and link_lives[order[place]] > now:
            break
        place += 1
    return place


@merged
def _live(
    mesh: Mesh,
    rules: RouteRules,
    salt: np.uint64,
    lives: DrainDraws,
    run: int,
    start: float,
    until: float,
    history: History,
    pause: int,
) -> None:
    """Begin a replication or go on with it, up to its end or until the work counted is `pause`."""
    dead, lost, order = history.dead[run], history.lost[run], lives.link_order[run]
    link_lives, progress = lives.links[min(run, len(lives.links) - 1)], mesh.progress[0]
    if not progress.under_way:
        begin(mesh, lives, run, start, dead, lost)
        progress.planned, progress.farthest = routes.first_routes(
            mesh, rules, salt, link_lives, start
        )
    now, place, farthest = progress.now, progress.place, progress.farthest
    while True:
        _load(mesh, rules, link_lives, now, pause)
        if progress.word:
            progress.now, progress.place, progress.farthest = now, place, farthest
            return
        awaits_takeover = progress.planned and rules.policy != FIXED
        _bill(
            mesh, now, dead, lost, not (awaits_takeover or rules.policy == FLOOD or rules.one_step)
        )
        for v in range(mesh.nodes.size if progress.is_fresh else 0):
            node = mesh.nodes[v]
            history.draw[run, v], history.arc[run, v] = node.draw, node.arc
            history.frames[run, v] = node.sent + node.heard
        progress.is_fresh = False
        if progress.reaching < rules.least_reaching or progress.living < rules.least_living:
            until = now
            break
        place = _next_link(mesh, order, place, link_lives, now)
        next_dead = _next_death(mesh.due, mesh.soonest, mesh.group_bits)
        now = mesh.due[next_dead]
        if place < order.size:
            now = min(now, link_lives[order[place]])
        if now > until or now == np.inf:
            break
        _fail_nodes(mesh, next_dead, now, farthest, dead, lost)
        while place < order.size and link_lives[order[place]] <= now:
            routes.remove_link(mesh, order[place], farthest)
            place += 1
        if rules.one_step:
            until = now
            break
        if awaits_takeover or routes.breaks_hop_limit(mesh, rules, farthest):
            progress.planned, progress.failures = False, 0  # loads start anew as well
            farthest = routes.route_anew(
                mesh, rules, salt, link_lives, now, progress.planned, farthest
            )
        if progress.work >= pause:
            progress.now, progress.place, progress.farthest = now, place, farthest
            return
    for v in range(mesh.nodes.size):
        history.charge[run, v] = loads.charge_at(mesh.nodes[v], min(dead[v], until))
        if dead[v] > until:
            dead[v] = np.inf
        elif dead[v] * SAME_INSTANT < mesh.nodes[v].hardware:
            history.charge[run, v] = 0.0
    progress.now, progress.run, progress.under_way = until, run + 1, False


@outer
def _go_on(
    mesh: Mesh,
    rules: RouteRules,
    seed: int,
    first: int,
    lives: DrainDraws,
    start: float,
    until: float,
    history: History,
    work: int,
) -> bool:
    """Do about so much `work`, and return whether all the replications have ended."""
    progress = mesh.progress[0]
    pause = progress.work + work
    while progress.run < len(lives.hardware) and progress.work < pause:
        salt = stream(seed, first + progress.run, TIES)
        _live(mesh, rules, salt, lives, progress.run, start, until, history, pause)
    return bool(progress.run == len(lives.hardware))


def pauses(
    mesh: Mesh,
    rules: RouteRules,
    seed: int,
    first: int,
    lives: DrainDraws,
    start: float,
    until: float,
    history: History,
) -> Iterator[int]:
    """Do as `live`, and yield the work counted so far after each short stretch of it."""
    mesh.progress.fill(0)
    while not _go_on(mesh, rules, seed, first, lives, start, until, history, int(BLOCK_WORK)):
        yield int(mesh.progress["work"][0])


def live(
    mesh: Mesh,
    rules: RouteRules,
    seed: int,
    first: int,
    lives: DrainDraws,
    start: float,
    until: float,
    history: History,
) -> float:
    """Fill `history` for the replications from `first` on, from `start` to `until`.

    Return when the last of them stopped, which is earlier only if the `rules` say so.
    """
    for _ in pauses(mesh, rules, seed, first, lives, start, until, history):
        pass  # Ctrl-C is heard here, however long one life takes
    return float(mesh.progress["now"][0])

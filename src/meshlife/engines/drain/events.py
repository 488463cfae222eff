"""Discrete-event simulation of one life: drain at mean power, jump to a failure, reroute, go on."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from meshlife.engines.drain import loads, routes
from meshlife.engines.drain.records import (
    BALANCED,
    FIXED,
    FLOOD,
    GROUP_BITS,
    NO_ROUTE,
    TIES,
    Mesh,
    RouteRules,
    merged,
)
from meshlife.engines.kernels.jit import inner, outer, wide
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


@inner
def _next_death(due: Floats, soonest: Floats) -> int:
    """Return the node that is due first."""
    while True:
        group = 0
        for other in range(1, soonest.size):
            group = other if soonest[other] < soonest[group] else group
        first = group << GROUP_BITS
        least = due[first]
        for v in range(first + 1, first + (1 << GROUP_BITS)):
            first = v if due[v] < least else first
            least = min(least, due[v])
        if least == soonest[group]:
            return first
        soonest[group] = least


@inner
def _bill(mesh: Mesh, now: float, dead: Floats, lost: Floats, retire: bool) -> None:
    """Turn the touched nodes' traffic into power and a time of death.

    With `retire`, a node without a route affects nobody, so its death is settled at once.
    """
    for i in range(mesh.touched[-1]):
        v = np.uint32(mesh.touched[i])
        node = mesh.nodes[v]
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
            lost[v] = min(lost[v], now)
            if retire:
                node.alive, dead[v], due = False, due, np.inf
        mesh.due[v] = due
        mesh.soonest[v >> GROUP_BITS] = min(mesh.soonest[v >> GROUP_BITS], due)
    mesh.touched[-1] = 0


@merged
def _load(
    mesh: Mesh, rules: RouteRules, planned: bool | np.bool_, link_lives: Floats, now: float
) -> None:
    if planned and rules.plan_splits:
        loads.by_plan(mesh, link_lives, now)
    elif planned or rules.policy <= FIXED:
        loads.along_tree(mesh)
    elif rules.policy == BALANCED:
        loads.balanced(mesh, now, rules.has_twins)
    elif rules.floods_by_cluster:
        loads.flooded_clusters(mesh)
    else:
        loads.flooded_hops(mesh, rules.max_hops)


@inner
def begin(mesh: Mesh, lives: DrainDraws, run: int, now: float, dead: Floats, lost: Floats) -> None:
    """Set every node to its state at the start of a replication."""
    for v in range(mesh.nodes.size):
        node = mesh.nodes[v]
        node.hardware, node.capacity = lives.hardware[run, v], lives.capacity[run, v]
        node.charge, node.since = lives.charge[run, v], now
        node.leak = node.capacity * node.leak_rate if node.leak_rate else 0.0
        node.power = node.draw = node.sent = node.heard = 0.0
        node.alive = node.hardware > now and node.charge > 0
        mesh.due[v] = node.hardware if node.alive else np.inf
        dead[v] = lost[v] = np.inf if node.alive else now
    for group in range(mesh.soonest.size):
        mesh.soonest[group] = np.inf


@merged
def _fail_nodes(mesh: Mesh, now: float, farthest: int, dead: Floats, lost: Floats) -> None:
    while True:
        v = _next_death(mesh.due, mesh.soonest)
        if mesh.due[v] > now * SAME_INSTANT:
            return
        dead[v], lost[v], mesh.due[v] = now, min(lost[v], now), np.inf
        routes.remove_node(mesh, v, farthest)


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
    now: float,
    until: float,
    history: History,
) -> float:
    dead, lost, order = history.dead[run], history.lost[run], lives.link_order[run]
    link_lives = lives.links[min(run, len(lives.links) - 1)]
    begin(mesh, lives, run, now, dead, lost)
    planned, farthest = routes.first_routes(mesh, rules, salt, link_lives, now)
    place, fresh = wide(0), True
    while True:
        _load(mesh, rules, planned, link_lives, now)
        awaits_takeover = planned and rules.policy != FIXED
        _bill(
            mesh, now, dead, lost, not (awaits_takeover or rules.policy == FLOOD or rules.one_step)
        )
        for v in range(mesh.nodes.size if fresh else 0):
            node = mesh.nodes[v]
            history.draw[run, v], history.arc[run, v] = node.draw, node.arc
            history.frames[run, v] = node.sent + node.heard
        fresh = False
        place = _next_link(mesh, order, place, link_lives, now)
        now = mesh.due[_next_death(mesh.due, mesh.soonest)]
        if place < order.size:
            now = min(now, link_lives[order[place]])
        if now > until or now == np.inf:
            break
        _fail_nodes(mesh, now, farthest, dead, lost)
        while place < order.size and link_lives[order[place]] <= now:
            routes.remove_link(mesh, order[place], farthest)
            place += 1
        if rules.one_step:
            until = now
            break
        if awaits_takeover or routes.breaks_hop_limit(mesh, rules, farthest):
            planned = np.bool_(False)
            farthest = routes.route_anew(mesh, rules, salt, link_lives, now, planned, farthest)
    for v in range(mesh.nodes.size):
        history.charge[run, v] = loads.charge_at(mesh.nodes[v], min(dead[v], until))
        if dead[v] > until:
            dead[v] = np.inf
        elif dead[v] * SAME_INSTANT < mesh.nodes[v].hardware:
            history.charge[run, v] = 0.0
    return until


@outer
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

    Return when the last of them stopped, which is earlier only under `rules.one_step`.
    """
    end = until
    for run in range(len(lives.hardware)):
        end = _live(mesh, rules, stream(seed, first + run, TIES), lives, run, start, until, history)
    return end

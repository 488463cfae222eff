"""The routes of one state as a Markov chain, and the share of packets that it takes to a sink.

A packet is at a place: the node that holds it. Where two nodes list each other as `parents`, a
packet does not go straight back, so "at this node, having come from that one" is a further place.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from meshlife.engines.drain import loads, routes
from meshlife.engines.drain.records import BALANCED, FIXED, TIES, Mesh, RouteRules, record
from meshlife.engines.kernels.jit import inner, outer, wide
from meshlife.engines.montecarlo.draws import stream
from meshlife.model.arrays import Array, Floats, Ints
from meshlife.model.network import SINK

_MOST_SWEEPS = 10_000

#: This `share` of the packets `here` are sent along `arc`, towards the place `onward`.
STEP = record(floats="share", ints="here onward arc")


class Given(NamedTuple):
    """Some states, a row each. One row of `link_lives` or `charge` may serve them all."""

    dead: Floats
    link_lives: Floats
    charge: Floats  # by which a policy that splits traffic weighs the parents
    time: Floats
    seed: int
    numbers: Ints  # of the replications, which with the seed draw the ties


class Followed(NamedTuple):
    """What the routes of each state do."""

    shares: Floats  # of each node's packets that arrive; NaN if it was given no route
    steps: Array  # STEP; a single row holds only those of the last state
    counts: Ints  # of the steps
    most_hops: Ints  # -1 if `parents` split the traffic, which may then go round in loops


def most_steps(mesh: Mesh, rules: RouteRules) -> int:
    """Return the most steps that one state can have."""
    listed = (mesh.nodes["plan_stop"] - mesh.nodes["plan_first"]).astype(np.int64)
    by_policy = mesh.arcs.size if rules.policy == BALANCED else mesh.nodes.size
    return by_policy + int((listed * (listed + 1)).sum())


@inner
def _add(mesh: Mesh, steps: Array, count: int, here: int, arc: int, share: float) -> int:
    step = steps[count]
    step.here, step.onward, step.arc, step.share = here, mesh.arcs[arc].receiver, arc, share
    return count + 1


@inner
def _split_by_charge(mesh: Mesh, has_twins: bool, v: int, steps: Array, count: int) -> int:
    parents, total = loads.list_parents(mesh, v, has_twins), 0.0
    for k in range(parents):
        total += mesh.nodes[mesh.slots[mesh.ring[k]].node].passed
    for k in range(parents):
        slot = mesh.slots[mesh.ring[k]]
        count = _add(mesh, steps, count, v, wide(slot.arc), mesh.nodes[slot.node].passed / total)
    return count


@inner
def _split_by_plan(mesh: Mesh, v: int, steps: Array, count: int) -> int:
    """Add the steps of a node's own packets, then of those that come from each of its parents."""
    first, stop = mesh.nodes[v].plan_first, mesh.nodes[v].plan_stop
    for back in range(first - 1, stop):
        here, came_from = v, wide(-1)
        if back >= first:
            here, came_from = mesh.nodes.size + back, wide(mesh.arcs[mesh.plan[back]].receiver)
        for arc in mesh.plan[first:stop]:
            share = loads.planned_share(mesh, v, came_from, arc)
            count = _add(mesh, steps, count, here, arc, share)
    return count


@inner
def _remember_senders(mesh: Mesh, steps: Array) -> None:
    """Lead each step from a node's own parent to the place that knows where the packet was."""
    for step in steps:
        receiver = mesh.nodes[step.onward]
        for back in range(receiver.plan_first, receiver.plan_stop):
            if mesh.arcs[mesh.plan[back]].receiver == mesh.arcs[step.arc].sender:
                step.onward = mesh.nodes.size + back


@inner
def _list_steps(
    mesh: Mesh, rules: RouteRules, planned: bool | np.bool_, routed: int, steps: Array
) -> int:
    """List the steps of the `routed` nodes, those nearest a sink first. Return their number."""
    nodes, count = mesh.nodes, wide(0)
    for v in mesh.order[:routed]:
        nodes[v].passed = loads.weight_as_parent(nodes[v], 0.0)
    for i in range(routed):
        v = wide(mesh.order[i])
        if nodes[v].role == SINK:
            continue
        if planned and rules.plan_splits and nodes[v].planned:
            count = _split_by_plan(mesh, v, steps, count)
        elif rules.policy == BALANCED and not planned:
            count = _split_by_charge(mesh, rules.has_twins, v, steps, count)
        else:
            count = _add(mesh, steps, count, v, wide(nodes[v].arc), 1.0)
    if planned and rules.plan_splits:
        _remember_senders(mesh, steps[:count])
    return count


@inner
def _sweep(arcs: Array, steps: Array, arrives: Floats) -> float:
    """Update the chance of arriving from each place, and return the greatest change."""
    change, total = 0.0, 0.0
    for i in range(steps.size):
        step = steps[i]
        total += step.share * arcs[step.arc].delivers * arrives[step.onward]
        if i + 1 == steps.size or steps[i + 1].here != step.here:
            change = max(change, total - arrives[step.here])
            arrives[step.here], total = total, 0.0
    return change


@outer
def follow(mesh: Mesh, rules: RouteRules, given: Given, arrives: Floats, found: Followed) -> None:
    """Route each state, and fill `found`. `arrives` is scratch space, with an entry per place."""
    nodes = mesh.nodes
    for run in range(given.time.size):
        dead, now = given.dead[run], given.time[run]
        link_lives = given.link_lives[min(run, len(given.link_lives) - 1)]
        charge = given.charge[min(run, len(given.charge) - 1)]
        routed_at = 0.0 if rules.policy == FIXED else now
        for v in range(nodes.size):
            nodes[v].alive, nodes[v].charge = dead[v] > routed_at, charge[v]
        salt = stream(given.seed, given.numbers[run], TIES)
        planned, _ = routes.first_routes(mesh, rules, salt, link_lives, routed_at)
        routed, hops = routes.list_by_hops(mesh)
        loops = planned and rules.plan_splits

        steps = found.steps[min(run, len(found.steps) - 1)]
        steps = steps[: _list_steps(mesh, rules, planned, routed, steps)]
        for step in steps:
            arc = mesh.arcs[step.arc]
            if min(dead[arc.sender], dead[arc.receiver], link_lives[step.arc >> 1]) <= now:
                step.share = 0.0

        for place in range(arrives.size):
            is_sink = place < nodes.size and nodes[place].role == SINK
            arrives[place] = 1.0 if is_sink and dead[place] > now else 0.0
        for _ in range(_MOST_SWEEPS if loops else 1):
            if _sweep(mesh.arcs, steps, arrives) < 1e-13:
                break
        for v in mesh.order[:routed]:
            found.shares[run, v] = arrives[v]
        found.counts[run], found.most_hops[run] = steps.size, -1 if loops else hops

"""The standard policies, which set each living node's `parent`. Ties go to the lowest row.

They follow the papers that `docs/rounds.md` names, with the choices that it lists.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from meshlife.engines.kernels.jit import inner, outer
from meshlife.engines.montecarlo.draws import uniform
from meshlife.engines.rounds.billing import (
    amplifier_energy,
    close_clusters,
    close_round,
    of_this_round,
    open_round,
    retire,
    squared_distance,
)
from meshlife.engines.rounds.medoids import improve_heads, list_heads
from meshlife.engines.rounds.records import GOING, Record, Scratch
from meshlife.model.arrays import Array, Floats, Ints

DIRECT, MIN_ENERGY, STATIC_CLUSTERS, ROTATING_HEADS, CHAIN = range(5)


class Rule(NamedTuple):
    """A policy and its numbers."""

    method: int
    heads: float  # their share of the nodes, in static clusters
    epoch: int  # the rounds in which each node is a head once
    advanced_epoch: int
    hop_energy: float  # what a path's length counts for each hop, beside the amplifier's


@inner
def _direct(nodes: Array) -> None:
    for node in nodes:
        node.parent = node.sink


@inner
def _least_energy(nodes: Array, points: Floats, life: Record, rule: Rule, scratch: Scratch) -> None:
    """Dijkstra's algorithm from the sinks, over all pairs."""
    cost, is_open = scratch.best, scratch.listed
    for v in range(nodes.size):
        cost[v] = 0.0 if nodes[v].works_as_sink else math.inf
        is_open[v] = nodes[v].alive or nodes[v].works_as_sink
    while True:
        via = -1
        for v in range(nodes.size):
            if is_open[v] and (via < 0 or cost[v] < cost[via]):
                via = v
        if via < 0:
            return
        is_open[via] = False
        for v in range(nodes.size):
            if is_open[v] and nodes[v].alive:
                hop = rule.hop_energy + amplifier_energy(life, squared_distance(points, v, via))
                through = cost[via] + hop
                if through < cost[v] or (through == cost[v] and via < nodes[v].parent):
                    cost[v], nodes[v].parent = through, via


@inner
def _find_nearest(points: Floats, heads: Ints, scratch: Scratch) -> None:
    """Note each node's `nearest` head, and as `best` the square of its distance."""
    best, nearest, xs, ys, zs = scratch.best, scratch.nearest, points[0], points[1], points[2]
    best.fill(math.inf)
    for head in heads:
        x, y, z = xs[head], ys[head], zs[head]
        for v in range(best.size):  # over plain arrays, so that it runs in vectors
            squared = (xs[v] - x) ** 2 + (ys[v] - y) ** 2 + (zs[v] - z) ** 2
            if squared < best[v]:
                best[v], nearest[v] = squared, head
    for head in heads:  # though another may stand in the same place
        nearest[head] = head


@inner
def _join_nearest(nodes: Array, points: Floats, heads: Ints, scratch: Scratch) -> None:
    """Let the heads send to their sinks, and all others to the nearest head."""
    _find_nearest(points, heads, scratch)
    for v in range(nodes.size):
        nodes[v].parent = nodes[v].sink if scratch.nearest[v] == v else scratch.nearest[v]


@inner
def _static_clusters(nodes: Array, points: Floats, life: Record, scratch: Scratch) -> None:
    """Join the heads once. From then on, cut off the members of each that dies."""
    if life["number"] == 0:
        _join_nearest(nodes, points, scratch.listed[: list_heads(nodes, scratch)], scratch)
    for node in nodes:
        if node.alive and nodes[node.parent].is_sink:
            node.parent = node.sink
        elif node.alive and not nodes[node.parent].alive:
            retire(node, life, nodes[node.parent].lost)


@inner
def _elect(nodes: Array, life: Record, rule: Rule, scratch: Scratch) -> int:
    """List this round's heads, and return their number."""
    source, count = of_this_round(life, life["elections"]), 0
    usual_left = rule.epoch - life["number"] % rule.epoch
    advanced_left = rule.advanced_epoch - life["number"] % rule.advanced_epoch
    if usual_left == rule.epoch or advanced_left == rule.advanced_epoch:
        for node in nodes:
            if life["number"] % (rule.advanced_epoch if node.is_advanced else rule.epoch) == 0:
                node.turns_left = 1
    for v in range(nodes.size):
        scratch.draws[v] = uniform(source, scratch.keys[v])
    for v in range(nodes.size):
        node = nodes[v]
        rounds_left = advanced_left if node.is_advanced else usual_left
        if scratch.draws[v] * rounds_left < node.turns_left and node.alive:
            node.turns_left, scratch.listed[count] = 0, v
            count += 1
    return count


@inner
def _play_rotating_heads(
    nodes: Array, points: Floats, life: Record, rule: Rule, scratch: Scratch
) -> int:
    """Plan and bill a round of LEACH, or of SEP, whose advanced nodes have their own epoch."""
    heads = scratch.listed[: _elect(nodes, life, rule, scratch)]
    if not heads.size:
        _direct(nodes)
    elif life["is_lossy"]:
        _join_nearest(nodes, points, heads, scratch)
    else:
        _find_nearest(points, heads, scratch)
        close_clusters(nodes, points, life, heads, scratch.nearest, scratch.best)
        return GOING
    return close_round(nodes, points, life)


@inner
def _build_chain(nodes: Array, points: Floats, length: int, scratch: Scratch) -> None:
    """Start at the node that is farthest from its sink, and keep adding the nearest to the end."""
    chain, is_free = scratch.listed, scratch.nearest
    for v in range(nodes.size):
        is_free[v] = nodes[v].alive
    for place in range(length):
        least = math.inf
        for v in range(nodes.size):
            if is_free[v]:
                if place:
                    remoteness = squared_distance(points, v, chain[place - 1])
                else:
                    remoteness = -nodes[v].sink_distance
                if remoteness < least:
                    chain[place], least = v, remoteness
        is_free[chain[place]] = False


@inner
def _chain(nodes: Array, points: Floats, life: Record, scratch: Scratch) -> None:
    """PEGASIS: data flows along the chain from both ends to this round's leader."""
    length = life["living"]
    if life["has_changed"]:
        _build_chain(nodes, points, length, scratch)
    leader = -1
    for _ in range(life["number"] % length + 1):
        leader += 1
        while not nodes[leader].alive:
            leader += 1
    chain, step = scratch.listed, 1
    for place in range(length):
        if chain[place] == leader:
            nodes[leader].parent, step = nodes[leader].sink, -1
        else:
            nodes[chain[place]].parent = chain[place + step]


@inner
def _play_others(nodes: Array, points: Floats, life: Record, rule: Rule, scratch: Scratch) -> int:
    """Plan and bill a round of a policy that searches for routes only after a death."""
    if rule.method == CHAIN:
        _chain(nodes, points, life, scratch)
    elif life["has_changed"] and rule.method == MIN_ENERGY:
        _least_energy(nodes, points, life, rule, scratch)
    elif life["has_changed"] and rule.method == STATIC_CLUSTERS:
        if life["number"] == 0 and improve_heads(nodes, points, life, rule.heads, scratch):
            return GOING  # the round is opened again: a search may take too long for one call
        _static_clusters(nodes, points, life, scratch)
    elif life["has_changed"]:
        _direct(nodes)
    life["has_changed"] = False
    return close_round(nodes, points, life)


@outer
def play(
    nodes: Array,
    points: Floats,
    lives: Array,
    energy_left: Floats,
    rule: Rule,
    scratch: Scratch,
    rounds: int,
) -> int:
    """Play up to so many more rounds. `lives` holds the one LIFE record."""
    life = lives[0]
    for _ in range(rounds):
        status = open_round(nodes, points, life, energy_left)
        if status == GOING and rule.method == ROTATING_HEADS:
            status = _play_rotating_heads(nodes, points, life, rule, scratch)
        elif status == GOING:
            status = _play_others(nodes, points, life, rule, scratch)
        if status != GOING:
            return status
    return GOING

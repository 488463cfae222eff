"""One round: who takes part in it, and what a plan costs each of them.

`nodes` are NODE records, `life` is a LIFE record, and `points` are 3 x nodes, in metres.
"""

from __future__ import annotations

import math

import numpy as np

from meshlife.engines.kernels.jit import inlined, inner
from meshlife.engines.montecarlo.draws import GOLDEN, scramble, uniform
from meshlife.engines.rounds.records import (
    ENDED,
    GOING,
    IN_A_CIRCLE,
    MARKS,
    MOST_ROUNDS,
    SILENT,
    TOO_LONG,
    Record,
)
from meshlife.model.arrays import Array, Floats

MOST_SILENT_ROUNDS = 1000
_ROUNDING = 1 + 1e-7  # a cell that holds exactly n bills is empty after n, however they round


@inlined
def squared_distance(points: Floats, first: int, second: int) -> float:
    """Return the square of the metres between two nodes."""
    a, b = np.uint32(first), np.uint32(second)
    x, y, z = points[0, a] - points[0, b], points[1, a] - points[1, b], points[2, a] - points[2, b]
    return x * x + y * y + z * z


@inlined
def amplifier_energy(life: Record, squared: float) -> float:
    """Return the joules that one message takes for its distance."""
    if squared < life["crossover_squared"]:
        return life["amplifier"] * squared
    return life["far_amplifier"] * squared * squared


@inlined
def of_this_round(life: Record, source: np.uint64) -> np.uint64:
    """Return the word from which this round makes its draws in a stream."""
    return scramble(source + np.uint64(life["number"]) * GOLDEN)


@inner
def retire(node: Record, life: Record, time: float) -> None:
    """Take a node out of all further rounds."""
    node["alive"], node["lost"], life["has_changed"] = False, time, True
    life["living"] -= 1


@inner
def _find_sinks(nodes: Array, points: Floats) -> bool:
    """Give each node the nearest sink that works. Return whether there is any."""
    found = False
    for sink in range(nodes.size):
        if nodes[sink].works_as_sink:
            for v in range(nodes.size):
                distance = math.sqrt(squared_distance(points, v, sink))
                if not found or distance < nodes[v].sink_distance:
                    nodes[v].sink, nodes[v].sink_distance = sink, distance
            found = True
    return found


@inner
def _remove_failed(nodes: Array, points: Floats, life: Record) -> None:
    """Leave out the nodes and sinks whose hardware does not outlast this round."""
    end, last_sink = (life["number"] + 1) * life["round_s"], 0.0
    life["next_failure"], life["has_changed"] = math.inf, True
    for node in nodes:
        if node.is_sink:
            last_sink = max(last_sink, node.hardware)
        if node.hardware > end:
            life["next_failure"] = min(life["next_failure"], node.hardware)
        elif node.alive:
            retire(node, life, node.hardware)
        else:
            node.works_as_sink = False
    if not _find_sinks(nodes, points):
        for node in nodes:
            if node.alive:
                retire(node, life, last_sink)


@inner
def open_round(nodes: Array, points: Floats, life: Record, energy_left: Floats) -> int:
    """Note the energy that is left, and settle who takes part. Return whether the life goes on."""
    if life["number"] == MARKS[life["mark"]]:
        total = 0.0
        for node in nodes:
            total += node.energy
        energy_left[life["mark"]] = total
        life["mark"] += 1
    if life["next_failure"] <= (life["number"] + 1) * life["round_s"]:
        _remove_failed(nodes, points, life)
    if life["silent_rounds"] >= MOST_SILENT_ROUNDS:
        for node in nodes:
            if node.alive:
                retire(node, life, (life["number"] - life["silent_rounds"]) * life["round_s"])
    if not life["living"]:
        return ENDED
    return GOING if life["number"] < MOST_ROUNDS else TOO_LONG


@inner
def _attempts(life: Record, sender: np.uint64, receiver: np.uint64) -> tuple[int, bool]:
    """Return how often a node sends this round's messages, and whether they arrive."""
    source = of_this_round(life, life["losses"])
    if uniform(life["pairs"], sender + receiver) < life["link_up"]:
        for attempt in range(life["retries"] + 1):
            if uniform(source, sender + np.uint64(attempt) * GOLDEN) < life["pdr"]:
                return attempt + 1, True
    return life["retries"] + 1, False


@inlined
def _bill(nodes: Array, points: Floats, life: Record, v: int) -> None:
    """Charge a node whose children have been charged, and pass its messages on."""
    node = nodes[np.uint32(v)]
    cost, sent, intact = node.received * life["electronics"], node.received + 1, node.intact + 1
    if node.fuses and node.received:
        cost += sent * life["aggregation"]
        sent = intact = 1
    arrives = node.parent != SILENT
    if arrives:
        attempts = 1
        if life["pdr"] < 1 or life["link_up"] < 1:
            attempts, arrives = _attempts(life, node.key, nodes[node.parent].key)
        squared = squared_distance(points, v, node.parent)
        cost += attempts * sent * (life["electronics"] + amplifier_energy(life, squared))
    cost *= node.current_factor
    if cost * _ROUNDING >= node.energy:
        node.energy, node.dead = 0.0, (life["number"] + 1) * life["round_s"]
        retire(node, life, node.dead)
    else:
        node.energy -= cost
    if arrives:
        parent = nodes[np.uint32(node.parent)]
        parent.received += sent
        if node.alive:
            parent.intact += intact
            parent.readings += node.readings + 1


@inner
def close_round(nodes: Array, points: Floats, life: Record) -> int:
    """Bill every node by its `parent`, from the leaves up, and count what reaches a sink."""
    senders, unbilled = 0, life["living"]
    for node in nodes:
        node.waits_for = node.received = node.intact = node.readings = 0
    for node in nodes:
        if node.alive and node.parent != SILENT:
            nodes[np.uint32(node.parent)].waits_for += 1
            senders += 1
    for start in range(nodes.size):
        v = start
        while nodes[np.uint32(v)].alive and nodes[np.uint32(v)].waits_for == 0:
            _bill(nodes, points, life, v)
            unbilled -= 1
            nodes[np.uint32(v)].waits_for, v = -1, nodes[np.uint32(v)].parent
            if v == SILENT:
                break
            nodes[np.uint32(v)].waits_for -= 1
    for v in range(nodes.size):
        if nodes[v].is_sink:
            life["messages"] += nodes[v].intact
            life["readings"] += nodes[v].readings
        elif unbilled and nodes[v].waits_for > 0:
            life["culprit"] = v
            return IN_A_CIRCLE
    life["silent_rounds"] = 0 if senders else life["silent_rounds"] + 1
    life["number"] += 1
    return GOING

"""One round: who takes part in it, and what a plan costs each of them.

`nodes` are NODE records, `life` is a LIFE record, and `points` are 3 x nodes, in metres.
An unsigned index spares Numba's test for a negative one.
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
from meshlife.model.arrays import Array, Floats, Ints

MOST_SILENT_ROUNDS = 1000
ROUNDING = 1 + 1e-7  # a cell that holds exactly n bills is empty after n, however they round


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
def _seconds(life: Record, rounds: int) -> float:
    """Return when so many rounds are over: 3 of 0.1 s at 0.3 s, and not a little later."""
    return rounds * life["round_numerator"] / life["round_denominator"]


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
    end, last_sink = _seconds(life, life["number"] + 1), 0.0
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
    if life["next_failure"] <= _seconds(life, life["number"] + 1):
        _remove_failed(nodes, points, life)
    if life["silent_rounds"] >= MOST_SILENT_ROUNDS:
        for node in nodes:
            if node.alive:
                retire(node, life, _seconds(life, life["number"] - life["silent_rounds"]))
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
def _pay(node: Record, life: Record, joules: float) -> bool:
    """Take a round's bill from a node. Return whether it lives on."""
    joules *= node["current_factor"]
    if joules * ROUNDING < node["energy"]:
        node["energy"] -= joules
        return True
    node["energy"], node["dead"] = 0.0, _seconds(life, life["number"] + 1)
    retire(node, life, node["dead"])
    return False


@inlined
def _bill(nodes: Array, points: Floats, life: Record, v: int) -> None:
    """Charge a node whose children have been charged, and pass its messages on."""
    node = nodes[np.uint32(v)]
    cost, sent, intact, readings = 0.0, 1, 1, 1
    if node.received:
        cost, sent = node.received * life["electronics"], node.received + 1
        intact, readings = node.intact + 1, node.readings + 1
        node.received = node.intact = node.readings = 0
        if node.fuses:
            cost += sent * life["aggregation"]
            sent = intact = 1
    arrives = node.parent != SILENT
    if arrives:
        attempts = 1
        if life["is_lossy"]:
            attempts, arrives = _attempts(life, node.key, nodes[node.parent].key)
        squared = squared_distance(points, v, node.parent)
        cost += attempts * sent * (life["electronics"] + amplifier_energy(life, squared))
    if not _pay(node, life, cost):
        intact = readings = 0
    if arrives:
        parent = nodes[np.uint32(node.parent)]
        parent.received += sent
        parent.intact += intact
        parent.readings += readings


@inner
def close_round(nodes: Array, points: Floats, life: Record) -> int:
    """Bill every node by its `parent`, from the leaves up. Return whether that could be done."""
    senders, unbilled = 0, life["living"]
    for node in nodes:
        if node.alive and node.parent != SILENT:
            nodes[np.uint32(node.parent)].waits_for += 1
            senders += 1
    for row in range(nodes.size):
        v = row  # and then each of its ancestors that was passed over and has waited for it alone
        while v <= row and nodes[np.uint32(v)].alive and not nodes[np.uint32(v)].waits_for:
            _bill(nodes, points, life, v)
            unbilled -= 1
            v = nodes[np.uint32(v)].parent
            if v == SILENT:
                break
            nodes[np.uint32(v)].waits_for -= 1
    if unbilled:
        return IN_A_CIRCLE
    life["silent_rounds"] = 0 if senders else life["silent_rounds"] + 1
    life["number"] += 1
    return GOING


@inner
def close_clusters(
    nodes: Array, points: Floats, life: Record, heads: Ints, head_of: Ints, squared: Floats
) -> None:
    """Do as `close_round` in a third of its time, for clusters that lose no message.

    `squared` is of each node's distance to its head. A head is its own.
    """
    for v in range(nodes.size):
        if nodes[v].alive and head_of[v] != v:
            head = nodes[np.uint32(head_of[v])]
            head.received += 1
            if _pay(nodes[v], life, life["electronics"] + amplifier_energy(life, squared[v])):
                head.intact += 1
    for v in heads:
        nodes[v].parent, nodes[v].readings = nodes[v].sink, nodes[v].intact
        _bill(nodes, points, life, v)
    life["number"] += 1

"""The heads of static clusters: k-medoids on squared distances, by the best swap at each step.

All swaps for one candidate are priced in one pass (FastPAM1: Schubert and Rousseeuw, 2019).
"""

from __future__ import annotations

import math

from meshlife.engines.kernels.jit import inner
from meshlife.engines.montecarlo.draws import uniform
from meshlife.engines.rounds.billing import of_this_round, squared_distance
from meshlife.engines.rounds.records import Record
from meshlife.model.arrays import Array, Floats, Ints

_TOLERANCE = 1e-9


@inner
def _draw_heads(nodes: Array, life: Record, least_energy: float, heads: Ints) -> int:
    """Fill `heads` with the eligible nodes of the lowest draws. Return how many there were."""
    source = of_this_round(life, life["elections"])
    for count in range(heads.size):
        lowest = math.inf
        for v in range(nodes.size):
            node, draw = nodes[v], uniform(source, nodes[v].key)
            if node.alive and node.energy >= least_energy and not node.is_head and draw < lowest:
                heads[count], lowest = v, draw
        if lowest == math.inf:
            return count
        nodes[heads[count]].is_head = True
    return heads.size


@inner
def _two_nearest(points: Floats, heads: Ints, best: Floats, second: Floats, nearest: Ints) -> None:
    for v in range(best.size):
        best[v] = second[v] = math.inf
        for place, head in enumerate(heads):
            squared = squared_distance(points, v, head)
            if squared < best[v]:
                second[v], best[v], nearest[v] = best[v], squared, place
            elif squared < second[v]:
                second[v] = squared


@inner
def choose_heads(
    nodes: Array,
    points: Floats,
    life: Record,
    share: float,
    heads: Ints,
    best: Floats,
    second: Floats,
    change: Floats,
    nearest: Ints,
) -> int:
    """Put the heads first in `heads`, by row, and return their number. The rest is for scratch.

    They are that `share` of the living, chosen among those with at least the mean energy.
    """
    total = 0.0
    for node in nodes:
        total += node.energy if node.alive else 0.0
    least_energy = total / life["living"] * (1 - _TOLERANCE)
    wanted = max(1, int(share * life["living"] + 0.5))
    count = _draw_heads(nodes, life, least_energy, heads[:wanted])
    while True:
        _two_nearest(points, heads[:count], best, second, nearest)
        gain, leaving, coming = _TOLERANCE * best.sum(), -1, -1
        for new in range(nodes.size):
            if nodes[new].is_head or not nodes[new].alive or nodes[new].energy < least_energy:
                continue
            shared, change[:count] = 0.0, 0.0
            for v in range(nodes.size):
                squared = squared_distance(points, v, new)
                if nodes[v].alive and squared < best[v]:
                    shared += squared - best[v]
                elif nodes[v].alive:
                    change[nearest[v]] += min(squared, second[v]) - best[v]
            for place in range(count):
                if -(shared + change[place]) > gain:
                    gain, leaving, coming = -(shared + change[place]), place, new
        if coming < 0:
            break
        nodes[heads[leaving]].is_head, nodes[coming].is_head, heads[leaving] = False, True, coming
    count = 0
    for v in range(nodes.size):
        if nodes[v].is_head:
            heads[count] = v
            count += 1
    return count

"""The heads of static clusters: k-medoids on squared distances, by the best swap at each step.

All swaps for one candidate are priced in one pass (FastPAM1: Schubert and Rousseeuw, 2019).
"""

from __future__ import annotations

import math

from meshlife.engines.kernels.jit import inner
from meshlife.engines.montecarlo.draws import uniform
from meshlife.engines.rounds.billing import of_this_round, squared_distance
from meshlife.engines.rounds.records import Record, Scratch
from meshlife.model.arrays import Array, Floats, Ints

_TOLERANCE = 1e-9


@inner
def list_heads(nodes: Array, scratch: Scratch) -> int:
    """Put the heads first in `listed`, by row, and return their number."""
    count = 0
    for v in range(nodes.size):
        if nodes[v].is_head:
            scratch.listed[count] = v
            count += 1
    return count


@inner
def _is_candidate(node: Record, least_energy: float) -> bool:
    return node["alive"] and node["energy"] >= least_energy and not node["is_head"]


@inner
def _draw_heads(nodes: Array, life: Record, least_energy: float, wanted: int) -> None:
    """Make heads of the candidates with the lowest draws."""
    source = of_this_round(life, life["elections"])
    for _ in range(wanted):
        chosen, lowest = -1, math.inf
        for v in range(nodes.size):
            draw = uniform(source, nodes[v].key)
            if _is_candidate(nodes[v], least_energy) and draw < lowest:
                chosen, lowest = v, draw
        if chosen >= 0:
            nodes[chosen].is_head = True


@inner
def _two_nearest(points: Floats, heads: Ints, scratch: Scratch) -> None:
    best, second, nearest = scratch.best, scratch.second, scratch.nearest
    for v in range(best.size):
        best[v] = second[v] = math.inf
        for place, head in enumerate(heads):
            squared = squared_distance(points, v, head)
            if squared < best[v]:
                second[v], best[v], nearest[v] = best[v], squared, place
            elif squared < second[v]:
                second[v] = squared


@inner
def improve_heads(
    nodes: Array, points: Floats, life: Record, share: float, scratch: Scratch
) -> bool:
    """Draw the heads if there are none, or else make the best swap. Return whether they changed.

    They are that `share` of the living, chosen among those with at least the mean energy.
    """
    total = 0.0
    for node in nodes:
        total += node.energy if node.alive else 0.0
    least_energy = total / life["living"] * (1 - _TOLERANCE)
    heads = scratch.listed[: list_heads(nodes, scratch)]
    if not heads.size:
        _draw_heads(nodes, life, least_energy, max(1, int(share * life["living"] + 0.5)))
        return True
    _two_nearest(points, heads, scratch)
    best, second, change = scratch.best, scratch.second, scratch.change[: heads.size]
    gain, leaving, coming = _TOLERANCE * best.sum(), -1, -1
    for new in range(nodes.size):
        if not _is_candidate(nodes[new], least_energy):
            continue
        shared = 0.0
        change.fill(0.0)
        for v in range(nodes.size):
            squared = squared_distance(points, v, new)
            if nodes[v].alive and squared < best[v]:
                shared += squared - best[v]
            elif nodes[v].alive:
                change[scratch.nearest[v]] += min(squared, second[v]) - best[v]
        for place, head in enumerate(heads):
            if -(shared + change[place]) > gain:
                gain, leaving, coming = -(shared + change[place]), head, new
    if coming >= 0:
        nodes[leaving].is_head, nodes[coming].is_head = False, True
    return coming >= 0

"""Variable ordering: an order of the vertices with a narrow frontier, and a forecast of states."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from meshlife.engines.exact.circuit import SURE
from meshlife.engines.exact.graph import GROUND, SignalGraph
from meshlife.engines.montecarlo.effort import Poll

Neighbours = dict[int, list[int]]

# Searches of different kinds find different local optima. A turned one starts at the last's end.
_SEARCHES = ((4, "eager"), (24, "eager"), (128, "eager"), (128, "turned"), (512, "patient"))
_LARGEST_SEARCH = 30_000  # vertices; the search counts neighbours in 16 bits


def find_order(graph: SignalGraph, budget: float, poll: Poll) -> tuple[list[int], float]:
    """Return an order, and a low forecast of its states.

    The search widens while it costs a small share of the sweep that it prepares.
    """
    grounded = not graph.every and GROUND in graph.vertices
    around = {v: list(vertex.links) for v, vertex in graph.vertices.items()}
    anchors = around.pop(GROUND) if grounded else []
    for v in anchors:
        around[v].remove(GROUND)
    core, branches = _peel(around, set(anchors))
    alone = [v for v, others in core.items() if not others]
    names = [v for v, others in core.items() if others]
    if len(names) > _LARGEST_SEARCH:
        return [], np.inf
    model = _model(graph)
    best = _with_branches(alone + names, branches)
    least = _forecast(best, around, model)
    if len(names) <= 3:
        return best, least
    from meshlife.engines.exact.beam import search, step_cost

    number = {v: k for k, v in enumerate(names)}
    starts = np.cumsum([0, *(len(core[v]) for v in names)])
    others = np.array([number[w] for v in names for w in core[v]], np.int64)
    shortfall = _shortfall(graph)
    found: list[int] = []
    for beam, kind in _SEARCHES:
        effort = len(names) * step_cost(len(names), beam)
        if found and (effort > min(shortfall * least, budget) or least > 30 * budget):
            break
        least = least if found else np.inf
        first = found[-1] if kind == "turned" else -1
        found = search(
            starts, others, max(model.growth, 2), beam, first, kind != "patient", poll
        ).tolist()
        order = _with_branches(alone + [names[k] for k in found], branches)
        if (states := _forecast(order, around, model)) < least:
            best, least = order, states
    return best, least


class _Model(NamedTuple):
    growth: float  # by how much one more vertex on the frontier multiplies the states, or less
    link_share: float  # of the links can fail, and so take a level each
    terminals: frozenset[int]  # if they are few: states must then tell whose block is whose


def _model(graph: SignalGraph) -> _Model:
    links = [signal != SURE for v in graph.vertices.values() for signal in v.links.values()]
    nodes = [not vertex.sure for vertex in graph.vertices.values()]
    link_share, node_share = sum(links) / max(len(links), 1), sum(nodes) / max(len(nodes), 1)
    shaded = (len(links) - sum(links)) / max(len(nodes) ** 2, 1)  # 1 in a clique of sure links
    growth = 1 + (0.2 + 1.2 * link_share + 0.6 * node_share) * (1 - shaded)
    few = graph.every and 2 * len(graph.weighted) < len(nodes)
    return _Model(growth, link_share, frozenset(graph.weighted if few else ()))


def _shortfall(graph: SignalGraph) -> float:
    """Return about how many times the forecast the states come to, as weights multiply them."""
    if graph.every and all(vertex.weight for vertex in graph.vertices.values()):
        return 0.5
    return 6 if graph.every or graph.live else 30


def _peel(around: Neighbours, anchors: set[int]) -> tuple[Neighbours, Neighbours]:
    """Return the graph without its hanging trees, and each vertex's branches, the largest last."""
    degree = {v: len(others) for v, others in around.items()}
    size = dict.fromkeys(around, 1)
    branches: Neighbours = {}
    tips = [v for v in around if degree[v] == 1]
    for v in tips:
        if degree[v] == 1 and v not in anchors:
            del degree[v]
            parent = next(w for w in around[v] if w in degree)
            branches.setdefault(parent, []).append(v)
            size[parent] += size[v]
            degree[parent] -= 1
            if degree[parent] == 1:
                tips.append(parent)
    for hanging in branches.values():
        hanging.sort(key=size.__getitem__)
    return {v: [w for w in around[v] if w in degree] for v in degree}, branches


def _with_branches(core: list[int], branches: Neighbours) -> list[int]:
    order, pending = [], core[::-1]
    while pending:
        order.append(v := pending.pop())
        pending += reversed(branches.get(v, ()))
    return order


def _forecast(order: list[int], around: Neighbours, model: _Model) -> float:
    place = {v: k for k, v in enumerate(order)}
    leaving, width, marks, states = [0] * len(order), 0, 0, 0.0
    for k, v in enumerate(order):
        places = [place[w] for w in around[v]]
        leaving[max([k, *places])] += 1
        width += 1 - leaving[k]
        links = model.link_share and model.link_share * sum(other < k for other in places)
        marks += v in model.terminals
        states += model.growth ** min(width, 200) * (1 + links) * (1 if marks > 1 else 0.5)
    return states

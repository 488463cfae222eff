"""Vertex connectivity: the fewest relays whose joint failure cuts another off.

The method is Even's (SIAM J. Comput. 4, 1975). A relay is safe from fewer than k failures if it has
k disjoint paths to relays that are already known to be safe. Those lie ever nearer, so most of the
searches are short.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from meshlife.engines.topology.graph import Graph

Neighbours = Mapping[int, Sequence[int]]
#: A node is split in two for the flow: paths arrive at its entry (False) and leave by its exit.
Side = tuple[int, bool]


def can_split(graph: Graph) -> bool:
    """Return whether any failures could: whether a relay lacks a direct link that it may need."""
    degree = graph.backbone.degree
    if len(graph.sinks) == 1:
        return degree(graph.sinks[0]) < len(graph.core)  # one of its links is to the root
    if graph.sinks:
        return len(graph.core) > len(graph.sinks)
    return any(degree(node) < len(graph.core) - 1 for node in graph.core)


def least_cut(graph: Graph, below: int) -> list[int] | None:
    """Return a smallest set of relays that splits the core, or None if none has fewer than `below`.

    With sinks, a split parts a relay from all of them. A lone sink does not fail.
    """
    backbone = graph.backbone
    neighbours = {node: sorted(backbone.neighbors(node)) for node in backbone.node_indices()}
    order = np.random.default_rng(0).permutation(graph.core).tolist()  # spreads the safe ones
    if len(graph.sinks) == 1:
        roots = graph.sinks
    elif graph.sinks:
        roots = [graph.size]
    else:
        roots = order
    least = None
    for tried, root in enumerate(roots):
        if tried >= below:  # a smaller cut would have spared one of these roots
            break
        safe = {root, *neighbours[root]}
        for node in order:
            if node not in safe and (cut := _cut(neighbours, node, safe, below)) is not None:
                least, below = cut, len(cut)
            safe.add(node)
    return least


def _cut(neighbours: Neighbours, start: int, safe: set[int], below: int) -> list[int] | None:
    """Return the fewest nodes that part `start` from the safe ones, if fewer than `below`."""
    direct = safe.intersection(neighbours[start])
    before = dict.fromkeys(direct, start)  # for each node on a path, the one ahead of it
    for _ in range(below - len(direct)):
        came_from, end = _search(neighbours, start, safe, before)
        if end is None:
            return sorted(node for node, _ in came_from if (node, True) not in came_from)
        while (step := came_from[end]) is not None:
            (node, is_exit), end = end, step
            if is_exit:
                continue
            if step[0] == node:  # the new path undoes an old one through this node
                del before[node]
            else:
                before[node] = step[0]
    return None


def _search(
    neighbours: Neighbours, start: int, safe: set[int], before: Mapping[int, int]
) -> tuple[dict[Side, Side | None], Side | None]:
    """Search breadth first for an augmenting path. Return its trail, and its end if it has one."""
    came_from: dict[Side, Side | None] = {(start, True): None}
    queue = deque(came_from)
    while queue:
        here = queue.popleft()
        for there in _steps(neighbours, here, before):
            if there in came_from:
                continue
            came_from[there] = here
            if there[0] in safe and there[0] not in before:
                return came_from, there
            queue.append(there)
    return came_from, None


def _steps(neighbours: Neighbours, side: Side, before: Mapping[int, int]) -> Iterator[Side]:
    """Yield the moves in the residual graph: forwards where it is free, or back along a path."""
    node, is_exit = side
    if not is_exit:
        yield before.get(node, node), True
        return
    yield from ((other, False) for other in neighbours[node])
    if node in before:
        yield node, False

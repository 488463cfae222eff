"""How many pairs can talk in a mesh without a sink. A leaf talks, but does not relay.

Each node's partners are the bits of one integer, so a step of all searches is an OR for each link.
"""

from __future__ import annotations

from collections.abc import Iterator

import rustworkx as rx

from meshlife.engines.topology.graph import Graph


def talking_pairs(graph: Graph, max_hops: int | None) -> int:
    """Return the pairs that have a path of at most `max_hops` links, or of any length."""
    if max_hops is None:
        return _count(_partners_at_any_distance(graph))
    last: list[int] = []
    for partners in _partners_by_hops(graph, max_hops):
        last = partners
    return _count(last)


def pairs_by_hops(graph: Graph, most: int) -> list[int]:
    """Return the pairs within 1 link, 2 links and so on, until `most` or until none is added."""
    return [_count(partners) for partners in _partners_by_hops(graph, most)]


def _count(partners: list[int]) -> int:
    return sum(bits.bit_count() - 1 for bits in partners) // 2


def _partners_by_hops(graph: Graph, most: int) -> Iterator[list[int]]:
    """Yield for each node itself and those within 1 link, 2 links and so on, while that grows."""
    relays = graph.relays.tolist()
    own = partners = [1 << node for node in range(graph.size)]
    for _ in range(most):
        offered = [partners[node] if relays[node] else own[node] for node in range(graph.size)]
        wider = _with_neighbours(graph, partners, offered)
        if wider == partners:
            return
        yield (partners := wider)


def _partners_at_any_distance(graph: Graph) -> list[int]:
    """A relay offers its whole cluster, with the leaves on it."""
    own = [1 << node for node in range(graph.size)]
    near, offered = _with_neighbours(graph, own, own), list(own)
    for cluster in rx.connected_components(graph.backbone):
        whole = 0
        for node in cluster:
            whole |= near[node]
        for node in cluster:
            offered[node] = whole
    return _with_neighbours(graph, own, offered)


def _with_neighbours(graph: Graph, partners: list[int], offered: list[int]) -> list[int]:
    wider = []
    for bits, neighbours in zip(partners, graph.neighbours, strict=True):
        for other in neighbours:
            bits |= offered[other]
        wider.append(bits)
    return wider

"""Reliability-preserving reductions: series, parallel, irrelevant parts and biconnected blocks."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterator

from meshlife.engines.exact.circuit import NEVER, SURE, Signal, all_of
from meshlife.engines.exact.graph import GROUND, SignalGraph, Vertex
from meshlife.model.network import LEAF, ROUTER


def decompose(graph: SignalGraph) -> tuple[list[Signal], list[SignalGraph]]:
    """Return independent signals and graphs that all hold exactly when `graph` does."""
    for v in [
        v for v, vertex in graph.vertices.items() if vertex.role == LEAF and not vertex.weight
    ]:
        graph.remove(v)
    _absorb_private_shocks(graph)
    if not graph.every:
        _simplify(graph)
        if not graph.clusters:
            graph = _without_dead_ends(graph)
        if graph.live:
            return [], [graph]
        if not 0 < graph.needed <= graph.weight:
            return [SURE if graph.needed <= 0 else NEVER], []
        if graph.needed < graph.weight or graph.sink_link:
            return [], [graph]
    if not graph.clusters:
        graph.vertices[GROUND].weight = 1
    graph.clusters = graph.every = True
    return _split(graph)


def _split(whole: SignalGraph) -> tuple[list[Signal], list[SignalGraph]]:
    """Split a graph whose weighted vertices, the terminals, must all be joined."""
    required: list[Signal] = []
    pieces, pending = [], [whole]
    while pending:
        graph = pending.pop()
        required += _take_terminals(graph)
        _simplify(graph)
        terminals = graph.weighted
        if len(terminals) <= 1:
            pieces += [graph] * _has_leaves(graph)  # a leaf alone is no cluster
            continue
        blocks = list(_blocks(graph, terminals[0]))
        members = list(dict.fromkeys(v for block in blocks for v in block))
        if not set(terminals).issubset(members):
            return [NEVER], []
        if len(members) < len(graph.vertices):
            pending.append(graph.among(members))
        elif (len(blocks) == 1 and len(members) > 2) or _is_entangled(graph):
            pieces.append(graph)
        else:
            for block in blocks:  # the first vertex of a block is a terminal or a cut vertex
                graph.vertices[block[0]].weight = 1
            required += _take_terminals(graph)
            required += [graph.vertices[b[0]].links[b[1]] for b in blocks if len(b) == 2]
            pending += [graph.among(block) for block in blocks if len(block) > 2]
    return required, pieces


def _is_entangled(graph: SignalGraph) -> bool:
    """Whether blocks may depend on each other, through a shock or a leaf that joins nothing."""
    return any(vertex.role == LEAF or vertex.shocks for vertex in graph.vertices.values())


def _has_leaves(graph: SignalGraph) -> bool:
    return any(vertex.role == LEAF for vertex in graph.vertices.values())


def _take_terminals(graph: SignalGraph) -> list[Signal]:
    """Return what keeps the terminals usable, and take it to hold from here on."""
    terminals = [graph.vertices[v] for v in graph.weighted]
    shocks = {shock for vertex in terminals for shock in vertex.shocks}
    required = [vertex.signal for vertex in terminals] + sorted(shocks)
    for vertex in terminals:
        vertex.signal = SURE
        if len(terminals) == 2:  # no shortest path passes through either
            vertex.role = ROUTER
    for vertex in graph.vertices.values():
        if vertex.shocks:
            vertex.shocks = tuple(shock for shock in vertex.shocks if shock not in shocks)
    _absorb_private_shocks(graph)
    return required


def _absorb_private_shocks(graph: SignalGraph) -> None:
    struck = [vertex for vertex in graph.vertices.values() if vertex.shocks]
    members = Counter(shock for vertex in struck for shock in vertex.shocks)
    for vertex in struck:
        vertex.signal = all_of(vertex.signal, *(s for s in vertex.shocks if members[s] == 1))
        vertex.shocks = tuple(shock for shock in vertex.shocks if members[shock] > 1)


def _without_dead_ends(graph: SignalGraph) -> SignalGraph:
    """Drop what lies on no path from a weighted vertex to the ground."""
    members = [GROUND, *(v for block in _blocks(graph, GROUND) for v in block)]
    members = list(dict.fromkeys(members + (graph.weighted if graph.live else [])))
    if len(members) < len(graph.vertices):
        graph = graph.among(members)
        _simplify(graph)
    return graph


def _blocks(graph: SignalGraph, root: int) -> Iterator[list[int]]:
    """Yield the biconnected blocks between `root` and some weight, the vertex nearest it first."""
    vertices = graph.vertices
    found, low, weight = {root: 0}, {root: 0}, {root: 0}
    path, open_vertices = [(root, iter(vertices[root].links), 0)], [root]
    while path:
        v, others, place = path[-1]
        for w in others:
            if w not in found:
                found[w] = low[w] = len(found)
                weight[w] = vertices[w].weight
                path.append((w, iter(vertices[w].links), len(open_vertices)))
                open_vertices.append(w)
                break
            if found[w] < low[v]:
                low[v] = found[w]
        else:
            path.pop()
            if path:
                parent = path[-1][0]
                low[parent] = min(low[parent], low[v])
                weight[parent] += weight[v]
                if low[v] >= found[parent]:
                    if weight[v]:
                        yield [parent, *open_vertices[place:]]
                    del open_vertices[place:]


def _simplify(graph: SignalGraph) -> None:
    """Apply the local rules until none applies."""
    if graph.clusters and _has_leaves(graph):
        needed = len(graph.weighted) if graph.every else graph.needed
        if graph.live or needed <= 1:  # one leaf may do, and the rules take that to be too few
            return
    size = 0
    while size != len(graph.vertices):
        size = len(graph.vertices)
        _drop_bypassed_links(graph)
        pending = list(graph.vertices)
        while pending:  # in rounds, or a hub would be looked at once for each neighbour
            batch, pending = dict.fromkeys(pending), []
            for v in batch:
                if v in graph.vertices and (v != GROUND or graph.every):
                    pending += _reduce_vertex(graph, v)


def _reduce_vertex(graph: SignalGraph, v: int) -> list[int]:
    """Apply one rule at a vertex, and return the vertices to look at again."""
    vertex = graph.vertices[v]
    links = vertex.links
    if not vertex.weight and _is_detour(graph, vertex):
        return list(graph.remove(v).links)
    if vertex.role == LEAF and len(links) == 1:  # it has nobody to forward for
        vertex.role = ROUTER
    if vertex.role != ROUTER:
        return []
    if vertex.sure:
        for w, signal in links.items():
            if signal == SURE and graph.vertices[w].sure and graph.vertices[w].role == ROUTER:
                return _contract(graph, v, w)
    if not vertex.weight and len(links) == 2 and not vertex.shocks:
        (a, first), (b, second) = links.items()
        if ROUTER in (graph.vertices[a].role, graph.vertices[b].role):
            graph.remove(v)
            graph.link(a, b, all_of(first, vertex.signal, second))
            return [a, b]
    if len(links) == 1 and not (graph.every or graph.live) and vertex.weight < graph.needed:
        [(w, signal)] = links.items()  # without its one link it is as good as dead
        vertex.signal = all_of(vertex.signal, signal)
        links[w] = graph.vertices[w].links[v] = SURE
    return []


def _is_detour(graph: SignalGraph, vertex: Vertex) -> bool:
    """Whether a router offers its neighbours nothing that they do not surely have."""
    if vertex.role != ROUTER:
        return False
    vertices, links = graph.vertices, vertex.links
    return all(vertices[a].links.get(b) == SURE for a, b in itertools.combinations(links, 2)) and (
        len(links) <= 1 or all(vertices[w].role == ROUTER for w in links)
    )


def _contract(graph: SignalGraph, v: int, w: int) -> list[int]:
    """Merge two sure routers that have a sure link."""
    vertices = graph.vertices
    if w != GROUND and (v == GROUND or len(vertices[v].links) > len(vertices[w].links)):
        v, w = w, v
    gone = graph.remove(v)
    for other, signal in gone.links.items():
        if other != w:
            graph.link(w, other, signal)
    if w == GROUND and not graph.every:
        graph.needed -= gone.weight
        graph.empty_ok |= gone.weight > 0
    else:
        vertices[w].weight += gone.weight
    return list(gone.links)


def _drop_bypassed_links(graph: SignalGraph) -> None:
    """Drop links whose ends both have a sure link to a hub: the ground, or a terminal."""
    vertices = graph.vertices
    hubs = graph.weighted if graph.every else [] if graph.clusters else [GROUND]
    for hub in hubs:
        if vertices[hub].role != ROUTER or not vertices[hub].sure:
            continue
        near = dict.fromkeys(v for v, signal in vertices[hub].links.items() if signal == SURE)
        for v in near:
            links = vertices[v].links
            # A leaf needs no other parent, nor a router between the only two hubs another path.
            done = len(hubs) == 2 and all(links.get(w) == SURE for w in hubs)
            if done or vertices[v].role == LEAF:
                idle = [w for w in links if w != hub and not (done and w in hubs)]
            else:
                idle = [w for w in links if w in near]
            for w in idle:
                graph.unlink(v, w)

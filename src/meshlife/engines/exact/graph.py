"""A problem as an undirected graph of signals, and one of two questions about it.

Either enough weight is joined to the ground, which stands for every sink that cannot fail, or
enough weight lies in one cluster.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from meshlife.engines.exact.circuit import SURE, Signal, either
from meshlife.engines.problem import Problem
from meshlife.model.arrays import Bools
from meshlife.model.network import LEAF, ROUTER, SINK

GROUND = -1


@dataclass(slots=True)
class Vertex:
    """A node, or several that were merged. Only a `cluster` question has vertices of role SINK."""

    signal: Signal
    weight: int
    role: int
    shocks: tuple[int, ...] = ()
    links: dict[int, Signal] = field(default_factory=dict)

    @property
    def sure(self) -> bool:
        """Whether it is always usable."""
        return self.signal == SURE and not self.shocks


@dataclass
class SignalGraph:
    """Vertices, and the question."""

    vertices: dict[int, Vertex]
    clusters: bool  # the weight must lie in one cluster; otherwise it must reach the ground
    needed: int = 0
    every: bool = False  # all weight is needed, whatever `needed` says
    live: bool = False  # all weight that is usable is needed
    empty_ok: bool = True
    sink_link: bool = False  # the cluster must have a link to a sink

    @property
    def weighted(self) -> list[int]:
        """The vertices that count."""
        return [v for v, vertex in self.vertices.items() if vertex.weight]

    @property
    def weight(self) -> int:
        """The weight of all vertices."""
        return sum(vertex.weight for vertex in self.vertices.values())

    def link(self, a: int, b: int, signal: Signal) -> None:
        """Add a link, in parallel with any that the two already have."""
        links = self.vertices[a].links
        links[b] = self.vertices[b].links[a] = either(links[b], signal) if b in links else signal

    def unlink(self, a: int, b: int) -> None:
        """Remove the link between two vertices."""
        del self.vertices[a].links[b], self.vertices[b].links[a]

    def remove(self, v: int) -> Vertex:
        """Remove a vertex and return it, with the links that it had."""
        vertex = self.vertices.pop(v)
        for other in vertex.links:
            del self.vertices[other].links[v]
        return vertex

    def among(self, members: list[int]) -> SignalGraph:
        """Return a copy with these vertices alone."""
        inside, copies = dict.fromkeys(members), {}
        for v in members:
            old = self.vertices[v]
            near = old.links if len(old.links) < len(inside) else inside
            links = {w: old.links[w] for w in near if w in inside and w in old.links}
            copies[v] = Vertex(old.signal, old.weight, old.role, old.shocks, links)
        return replace(self, vertices=copies)


def obstacle(problem: Problem, variable: Bools) -> str:
    """Return what keeps a problem from being put as such a graph, if anything does."""
    criterion = problem.criterion
    if criterion.kind == "cover":
        return "a cover requirement"
    if not problem.has_sink and not problem.asks_for_cluster:
        return "a reach requirement and no sink"
    if 0 < criterion.max_hops <= np.count_nonzero(problem.roles == ROUTER):
        return "a hop limit"
    if problem.one_way.any() and _useful_links(problem, variable)[1]:
        return "one-way links between routers"
    return ""


def graph_of(problem: Problem, variable: Bools) -> SignalGraph | None:
    """Return the graph of a problem, or None if the problem cannot be put that way."""
    if obstacle(problem, variable):
        return None
    criterion, kind = problem.criterion, problem.criterion.kind
    clusters = problem.asks_for_cluster
    signals = np.where(variable, np.arange(variable.size), SURE).tolist()
    vertices, grounded = _vertices(problem, signals), perfect_sinks(problem, variable)
    useful, _ = _useful_links(problem, variable)
    graph = SignalGraph(
        vertices,
        clusters,
        needed=criterion.count,
        every=kind in {"reach", "connect"},
        live=problem.is_live,
        empty_ok=criterion.empty_ok,
        sink_link=kind == "cluster" and problem.has_sink,
    )
    if not clusters or graph.sink_link:
        _ground_sinks(graph, np.flatnonzero(grounded).tolist())
    ends = np.where(grounded[problem.ends], GROUND, problem.ends)[useful].tolist()
    for (a, b), link in zip(ends, np.flatnonzero(useful).tolist(), strict=True):
        graph.link(a, b, signals[problem.size + link])
    return graph


def _vertices(problem: Problem, signals: list[int]) -> dict[int, Vertex]:
    kind, roles = problem.criterion.kind, problem.roles
    if kind in {"reach", "connect"}:
        counts = problem.criterion.terminals
    elif kind == "at_least":
        counts = problem.senses
    else:
        counts = (roles != SINK) & (problem.senses if kind == "cluster" else True)
    if kind == "connect":
        roles = np.where(roles == SINK, ROUTER, roles)
    rows = zip(signals, counts.astype(int).tolist(), roles.tolist(), strict=False)
    vertices = {v: Vertex(*row) for v, row in enumerate(rows)}
    for shock, signal in enumerate(signals[problem.size + len(problem.links) :]):
        members = problem.shock_members[slice(*problem.shock_starts[shock : shock + 2])]
        for v in members.tolist() if signal != SURE else ():
            vertices[v].shocks += (signal,)
    return vertices


def _ground_sinks(graph: SignalGraph, perfect: list[int]) -> None:
    """Merge the sinks that cannot fail. Any other is a router with a sure link to the ground."""
    graph.vertices[GROUND] = Vertex(SURE, 0, SINK if graph.clusters else ROUTER)
    for v in perfect:
        graph.needed -= graph.remove(v).weight
    for v, vertex in graph.vertices.items():
        if vertex.role == SINK and not graph.clusters:
            vertex.role = ROUTER
            graph.link(v, GROUND, SURE)


def perfect_sinks(problem: Problem, variable: Bools) -> Bools:
    """Return the sinks that nothing takes down. Under `connect` a sink is a router."""
    perfect = (problem.roles == SINK) & ~variable[: problem.size]
    strikes = np.repeat(
        variable[problem.size + len(problem.links) :], np.diff(problem.shock_starts)
    )
    perfect[problem.shock_members[strikes]] = False
    return perfect & (problem.criterion.kind != "connect")


def _useful_links(problem: Problem, variable: Bools) -> tuple[Bools, bool]:
    """Return the links that matter, and whether the direction of any does."""
    criterion, one_way = problem.criterion, problem.one_way
    first, second = problem.ends.T
    roles = problem.roles[problem.ends]
    if criterion.kind == "connect":
        return ~one_way & (roles != LEAF).any(axis=1), False
    if criterion.kind == "cluster":
        return ~one_way & (roles == ROUTER).any(axis=1), False
    if criterion.kind == "live_connected":
        return ~one_way & (roles == ROUTER).any(axis=1) & (roles != SINK).all(axis=1), False
    grounded = perfect_sinks(problem, variable)
    sure = ~variable[problem.size :][: len(problem.links)]
    direct = np.zeros(problem.size, bool)  # has a sure link to a sink that cannot fail
    direct[first[sure & grounded[second]]] = True
    direct[second[sure & grounded[first] & ~one_way]] = True
    relays = problem.roles != LEAF
    if criterion.kind == "reach" and criterion.terminals.sum() == 1:
        relays = relays & ~criterion.terminals  # no shortest path returns to its start
    forth, back = (
        (problem.roles[a] != SINK) & relays[b] & (~direct[a] | grounded[b])
        for a, b in ((first, second), (second, first))
    )
    return forth | (back & ~one_way), bool((one_way & forth & back).any())

"""Small networks with batteries, and the fluid model written the slow and obvious way."""

import math
from dataclasses import replace

import networkx as nx
import numpy as np

from meshlife.engines.drain.engine import Drain
from meshlife.engines.problem import Problem
from meshlife.model.network import LEAF, ROUTER, SINK, Network
from meshlife.model.units import YEAR


def drain_of(network):
    return Drain.of(network, Problem.of(network))


def line(nodes=3, battery="100 J", **keys):
    """Return gw - n1 - n2 ...; each idles at 1 mW, sends for 2 mJ a second, relays for 3 mJ."""
    ids = ["gw", *(f"n{v}" for v in range(1, nodes + 1))]
    costs = {"idle_power": "1 mW", "send_energy": "2 mJ", "relay_energy": "3 mJ"}
    network = Network.from_links(zip(ids[1:], ids, strict=False), sinks=["gw"])
    return network.with_defaults(node={"battery": battery, "report_every": "1 s", **costs, **keys})


def diamond():
    """Return c, which reaches gw through a or b, with the costs of `line`."""
    links = [("gw", "a"), ("gw", "b"), ("a", "c"), ("b", "c")]
    return replace(Network.from_links(links, sinks=["gw"]), defaults=line().defaults)


def with_random_batteries(rng, network):
    """Give most nodes a cell that lasts a few years, uneven loads, and links that lose frames."""
    n, m = len(network), len(network.ends)
    cells = ["gamma(3000 J, 0.3)", "exponential(4000 J)", "2500 J", "mains"]
    return network.with_nodes(
        network.ids.tolist(),
        battery=[
            "mains" if role == SINK and rng.random() < 0.7 else str(rng.choice(cells))
            for role in network.roles
        ],
        idle_power=rng.uniform(1e-6, 2e-5, n),
        search_power=rng.uniform(1e-6, 5e-5, n),
        harvest_power=rng.uniform(0, 3e-5, n) * (rng.random(n) < 0.2),
        self_discharge=rng.uniform(0, 0.05, n) / YEAR,
        usable_share=rng.uniform(0.7, 1, n),
        report_every=rng.uniform(20, 100, n),
        send_energy=rng.uniform(2e-4, 6e-4, n),
        relay_energy=rng.uniform(4e-4, 9e-4, n),
    ).with_links(slice(None), pdr=rng.uniform(0.3, 1, m), pdr_back=rng.uniform(0.3, 1, m))


def _graph(drain, alive, links_ok):
    """Return the arcs that data can take, as a multigraph keyed by the number of the arc."""
    problem, graph = drain.problem, nx.MultiDiGraph()
    graph.add_nodes_from(np.flatnonzero(alive).tolist())
    for link, (a, b) in enumerate(problem.ends.tolist()):
        for arc, v, w in [(2 * link, a, b), (2 * link + 1, b, a)][
            : 1 if problem.one_way[link] else 2
        ]:
            can = problem.roles[v] != SINK and problem.roles[w] != LEAF
            if can and links_ok[link] and alive[v] and alive[w]:
                graph.add_edge(v, w, arc, cost=int(drain.arcs["cost"][arc]))
    return graph


def _distances(drain, graph, by_hops):
    sinks = [v for v in graph if drain.problem.roles[v] == SINK]
    weight, limit = (
        (lambda *_: 1, drain.problem.criterion.max_hops or None) if by_hops else ("cost", None)
    )
    return (
        nx.multi_source_dijkstra_path_length(graph.reverse(), sinks, limit, weight) if sinks else {}
    )


def _splits(drain, graph, distance, policy, charge):
    """Return each routed node's (arc, parent, share)."""
    splits = {}
    for v in distance:
        nearer = [
            (arc, w, min(charge[w], 1e40))
            for _, w, arc, cost in graph.out_edges(v, "cost", keys=True)
            if distance.get(w, math.inf) + (1 if policy == "balanced" else cost) == distance[v]
        ]
        if len(nearer) > 1 and policy != "balanced":
            raise TieError
        nearer.sort(key=lambda x: (drain.arcs["delivers"][x[0]], -drain.arcs["attempts"][x[0]]))
        nearer = {w: (arc, w, part) for arc, w, part in nearer}.values()  # the best link to each
        splits[v] = [(arc, w, part / sum(x[2] for x in nearer)) for arc, w, part in nearer]
    return splits


class TieError(Exception):
    """Two routes cost the same, and only the engine knows which it drew."""


def _traffic(drain, graph, distance, splits, policy):
    rate, roles, size = drain.energy.rate, drain.problem.roles, drain.problem.size
    sent, heard, offered = np.zeros(size), np.zeros(size), rate.copy()
    if policy == "flood":
        limit = drain.problem.criterion.max_hops or size
        for source in graph:
            sent[source] += rate[source]
            for v, hops in nx.single_source_shortest_path_length(graph, source, limit).items():
                heard[v] += rate[source] * (hops > 0)
                sent[v] += rate[source] * (0 < hops < limit and roles[v] == ROUTER)
        return sent, heard
    for v in sorted(distance, key=distance.get, reverse=True):
        for arc, parent, share in splits[v]:
            sent[v] += offered[v] * share * drain.arcs["attempts"][arc]
            heard[parent] += offered[v] * share * drain.arcs["copies"][arc]
            offered[parent] += offered[v] * share * drain.arcs["delivers"][arc]
    return sent, heard


def slow_life(drain, policy, hardware, links, capacity):
    """Return when each node dies and is lost, working everything out anew after each failure."""
    energy, now, charge = drain.energy, 0.0, capacity.copy()
    dead = np.where(hardware > 0, np.inf, 0.0)
    lost, frozen, stale = dead.copy(), None, True
    leak = np.where(energy.on_battery, capacity, 0) / energy.usable * energy.leak
    while True:
        graph = _graph(drain, dead > now, links > now)
        if frozen is not None:
            graph.remove_edges_from([e for e in graph.edges(keys=True) if e[2] not in frozen])
        distance = _distances(drain, graph, policy in {"balanced", "flood"})
        if stale:
            splits = None if policy == "flood" else _splits(drain, graph, distance, policy, charge)
        if policy == "fixed" and frozen is None:
            frozen = {arc for split in splits.values() for arc, _, _ in split}
        routed = np.isin(range(len(dead)), list(distance))
        lost[~routed] = np.minimum(lost[~routed], now)
        sent, heard = _traffic(drain, graph, distance, splits, policy)
        power = np.where(routed, energy.idle, energy.search) + leak - energy.harvest
        power += (sent > 0) * energy.rate * energy.sense + sent * energy.transmit
        power += heard * energy.receive
        flat = now + np.divide(charge, power, out=np.full(len(dead), np.inf), where=power > 0)
        due = np.where(dead > now, np.minimum(flat, hardware), np.inf)
        then = min(due.min(), links[links > now].min(initial=np.inf))
        if then == np.inf:
            return dead, lost
        charge, now = np.minimum(charge - power * (then - now), capacity), then
        dead[due <= now * (1 + 1e-12)] = now
        in_use = routed[drain.problem.ends[links == now]].all(axis=1)
        stale = policy != "balanced" or routed[dead == now].any() or in_use.any()

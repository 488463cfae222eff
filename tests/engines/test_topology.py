"""The routines behind `check`, against brute force, NetworkX and the compiled structure engine."""

import itertools

import networkx as nx
import numpy as np
import pytest

from meshlife.engines.pairs import pairs_lost
from meshlife.engines.problem import Problem
from meshlife.engines.structure import structure
from meshlife.engines.topology.connectivity import can_split, least_cut
from meshlife.engines.topology.cuts import cuts
from meshlife.engines.topology.graph import Graph
from meshlife.engines.topology.pairs import pairs_by_hops, talking_pairs
from meshlife.model.network import LEAF, ROUTER, SINK, Network

SEEDS = range(40)


def drawn(seed, sinks, *, size=14, degree=(2, 5), leaves=0.25):
    rng = np.random.default_rng(seed)
    roles = np.where(rng.random(size) < leaves, LEAF, ROUTER)
    roles[:sinks] = SINK
    pairs = np.array(list(itertools.combinations(range(size), 2)))
    return Graph(roles, pairs[rng.random(len(pairs)) < rng.uniform(*degree) / size])


def problem_of(graph):
    return Problem.of(Network.build(range(graph.size), graph.pairs, roles=graph.roles))


def backbone_of(graph):
    whole = nx.Graph(graph.pairs.tolist())
    whole.add_nodes_from(range(graph.size))
    return whole.subgraph(graph.core).copy()


def lost_without(graph, nodes=(), link=None):
    """Return the relays that lose all sinks or, without any, lie outside the largest piece."""
    rest = backbone_of(graph)
    rest.remove_nodes_from(nodes)
    rest.remove_edges_from([link] if link else [])
    pieces = sorted(nx.connected_components(rest), key=len)
    kept = [piece for piece in pieces if piece & set(graph.sinks)] if graph.sinks else pieces[-1:]
    return set(rest).difference(*kept)


@pytest.mark.parametrize("sinks", [1, 2])
@pytest.mark.parametrize("seed", SEEDS)
def test_single_points_and_hops_agree_with_the_structure_engine(seed, sinks):
    graph = drawn(seed, sinks)
    theirs, found = structure(problem_of(graph)), cuts(graph).nodes
    assert graph.reaches.tolist() == theirs.reaches.tolist()
    assert graph.hops == {n: theirs.hops[n] for n in np.flatnonzero(theirs.reaches)}
    for node in range(sinks == 1, graph.size):
        stranded = {other for other in theirs.stranded(node).tolist() if graph.relays[other]}
        assert set(found.get(node, [])) == stranded


@pytest.mark.parametrize("seed", SEEDS)
def test_without_a_sink_the_counts_agree_with_the_structure_engine(seed):
    graph = drawn(seed, 0, degree=(3, 5), leaves=0)
    theirs = structure(problem_of(graph)).strands
    assert {node: lost.size for node, lost in cuts(graph).nodes.items()} == {
        node: theirs[node] for node in np.flatnonzero(theirs)
    }


@pytest.mark.parametrize("sinks", [0, 1, 2])
@pytest.mark.parametrize("seed", SEEDS)
def test_bridges_cut_off_what_brute_force_finds(seed, sinks):
    graph = drawn(seed, sinks)
    found = {frozenset(link): lost for link, lost in cuts(graph).links.items()}
    for link in backbone_of(graph).edges:
        lost, ours = lost_without(graph, link=link), found.get(frozenset(link), [])
        assert set(ours) == lost if sinks else len(ours) == len(lost)  # two halves may tie


@pytest.mark.parametrize("sinks", [0, 1, 2])
@pytest.mark.parametrize("seed", SEEDS)
def test_the_least_cut_is_that_of_brute_force(seed, sinks):
    graph = drawn(seed, sinks, size=9, degree=(3, 9), leaves=0.1)
    may_fail = [node for node in graph.core if graph.sinks != [node]]
    sets = (cut for size in range(9) for cut in itertools.combinations(may_fail, size))
    least = next((cut for cut in sets if lost_without(graph, cut)), None)
    found = least_cut(graph, below=20)
    assert can_split(graph) == (least is not None) == (found is not None)
    if least is not None:
        assert len(found) == len(least)
        assert lost_without(graph, found)
        assert least_cut(graph, below=len(least)) is None


@pytest.mark.parametrize("seed", range(12))
def test_the_least_cut_of_a_field_is_that_of_networkx(seed):
    field = nx.random_geometric_graph(70, 0.3, seed=seed)
    graph = Graph(np.full(70, ROUTER), np.array(field.edges))
    assert len(least_cut(graph, below=20)) == nx.node_connectivity(backbone_of(graph))


def test_a_cut_inside_the_mesh_is_found_where_every_router_has_many_links():
    halves = nx.disjoint_union(nx.complete_graph(6), nx.complete_graph(6))
    halves.add_edges_from([(1, 6), (2, 7), (2, 8)])
    graph = Graph(np.array([SINK, *[ROUTER] * 11]), np.array(halves.edges))
    assert least_cut(graph, below=20) in ([1, 2], [2, 6])


@pytest.mark.parametrize("max_hops", [None, 1, 2, 3])
@pytest.mark.parametrize("seed", range(15))
def test_pairs_are_those_of_a_search_and_of_the_structure_engine(seed, max_hops):
    graph = drawn(seed, 0)
    whole = nx.Graph(graph.pairs.tolist())
    talking = 0
    for a, b in itertools.combinations(whole, 2):
        usable = whole.subgraph(n for n in whole if graph.relays[n] or n in (a, b))
        talking += b in nx.single_source_shortest_path_length(usable, a, max_hops)
    assert talking_pairs(graph, max_hops) == pairs_by_hops(graph, max_hops or 99)[-1] == talking
    lost = [talking - talking_pairs(graph.without_relay(n), max_hops) for n in range(graph.size)]
    assert lost == pairs_lost(problem_of(graph), max_hops or 0).tolist()

"""Pairs lost, against the definition and a closed form."""

import itertools

import networkx as nx
import numpy as np
import pytest

from meshlife.engines import pairs
from meshlife.engines.pairs import pairs_lost
from meshlife.engines.problem import Problem
from meshlife.model.network import Network


def talking(graph, leaves):
    """Return the pairs that are linked, or that are both next to one cluster of routers."""
    found = {frozenset(link) for link in graph.edges}
    for cluster in nx.connected_components(graph.subgraph(set(graph) - leaves)):
        members = cluster.union(*(graph[router] for router in cluster))
        found |= set(map(frozenset, itertools.combinations(members, 2)))
    return found


@pytest.mark.parametrize("leaf_share", [0, 0.2, 0.5])
def test_blocks_count_what_removal_in_turn_does(leaf_share):
    rng, parted = np.random.default_rng(5), 0
    for seed in range(40):
        graph = nx.gnm_random_graph(16, int(rng.integers(10, 34)), seed=seed)
        leaves = {node for node in graph if node and rng.random() < leaf_share}
        roles = ["leaf" if node in leaves else "router" for node in graph]
        links = [*graph.edges, *list(graph.edges)[:3]]  # some are parallel
        before, expected = talking(graph, leaves), []
        for gone in graph:
            after = talking(graph.subgraph(set(graph) - {gone}), leaves)
            expected.append(sum(gone not in pair for pair in before - after))
        problem = Problem.of(Network.build(graph, links, roles=roles))
        assert pairs_lost(problem, 0).tolist() == expected
        parted += sum(expected)
    assert parted > 500


def test_a_long_chain_takes_no_search_from_each_node(monkeypatch):
    size = 20_000
    chain = Problem.of(Network.build(range(size), [(k, k + 1) for k in range(size - 1)]))
    monkeypatch.setattr(pairs, "_SEARCH_WORK", 0)
    assert pairs_lost(chain, 0).tolist() == [k * (size - 1 - k) for k in range(size)]
    assert pairs_lost(chain, 3) is None

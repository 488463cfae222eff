import itertools

import networkx as nx
import numpy as np
import pytest

from meshlife.engines.pairs import pairs_lost
from meshlife.engines.problem import Problem
from meshlife.engines.structure import structure
from meshlife.model.network import LEAF, Network

import oracle


def _without(problem, gone, within=None):
    usable = [v != gone and (within is None or v in within) for v in range(problem.size)]
    return oracle.reaching(problem, usable, [True] * len(problem.links))


@pytest.mark.parametrize("seed", range(4))
def test_stranded_nodes_equal_removal_in_turn(seed):
    rng = np.random.default_rng(seed)
    for _ in range(60):
        problem = Problem.of(oracle.random_network(rng, kind="reach", most_nodes=22))
        found, before = structure(problem), _without(problem, None)
        assert set(np.flatnonzero(found.reaches)) == before
        for node in range(problem.size):
            expected = before - _without(problem, node, before) - {node}
            assert sorted(found.stranded(node)) == sorted(expected)


def test_a_hop_limit_strands_nodes_that_have_a_longer_way():
    ring = Network.from_links(nx.cycle_graph(7).edges, sinks=[0])
    free = structure(Problem.of(ring))
    limited = structure(Problem.of(ring.with_requirement({"max_hops": 3})))
    one = ring.rows(["1"])[0]
    assert free.strands[one] == 0
    assert sorted(ring.ids[limited.stranded(one)].tolist()) == ["2", "3"]
    assert sorted(limited.hops) == [0, 1, 1, 2, 2, 3, 3]


def test_a_long_chain_needs_no_recursion():
    size = 50_000
    chain = Network.build(range(size), np.column_stack([np.arange(size - 1), np.arange(1, size)]))
    assert (structure(Problem.of(chain.with_sinks([0]))).strands == np.arange(size)[::-1]).all()
    assert structure(Problem.of(chain)).strands.max() == size // 2 - 1


def test_a_node_that_is_never_up_counts_as_gone():
    square = Network.from_links(["ga", "gb", "ac", "bc"], sinks=["g"]).with_nodes(["a"], up=0)
    assert structure(Problem.of(square)).strands.tolist() == [2, 0, 1, 0]


@pytest.mark.parametrize("max_hops", [0, 2, 3])
def test_pairs_lost_equal_shortest_paths(max_hops):
    graph = nx.gnm_random_graph(14, 19, seed=3)
    roles = ["leaf" if v % 5 == 0 else "router" for v in graph]
    problem = Problem.of(Network.build(graph, list(graph.edges), roles=roles))

    def talking(gone):
        pairs = set()
        for a, b in itertools.combinations(set(graph) - {gone}, 2):
            through = [v for v in graph if v in (a, b) or (v != gone and problem.roles[v] != LEAF)]
            if b in nx.single_source_shortest_path(graph.subgraph(through), a, max_hops or None):
                pairs.add((a, b))
        return pairs

    everyone = talking(None)
    expected = [sum(v not in pair for pair in everyone - talking(v)) for v in graph]
    assert sum(expected) > 0
    assert pairs_lost(problem, max_hops).tolist() == expected

"""Minimum cuts against networkx."""

import networkx as nx
import numpy as np
import pytest

from meshlife.engines.problem import Problem
from meshlife.engines.rare.bottlenecks import Flows
from meshlife.engines.rare.system import System
from meshlife.model.network import Network


@pytest.mark.parametrize("seed", range(6))
def test_each_cut_is_a_likeliest_one_around_the_victims_so_far(seed):
    rng, graph = np.random.default_rng(seed), nx.random_geometric_graph(40, 0.35, seed=seed)
    downs = 10 ** -rng.uniform(0.5, 3, len(graph.edges))
    network = Network.build(graph, list(graph.edges), links={"up": 1 - downs}).with_sinks(["0"])
    system = System.at(Problem.of(network.with_requirement("at_least=2")), 0)
    nx.set_edge_attributes(graph, dict(zip(graph.edges, -np.log(downs), strict=True)), "capacity")
    victims = rng.permutation(np.arange(1, 40))
    found = Flows(system).bottlenecks(np.array([0]), victims, 39, np.inf)
    fed, joined = set(graph), graph.copy()
    for bottleneck in found:
        joined.add_edge(next(victim for victim in victims if victim in fed), "victims")
        assert system.cost_of(bottleneck.cut) == pytest.approx(
            nx.maximum_flow_value(joined, 0, "victims")
        )
        cut = system.places[:, list(bottleneck.cut)].T.tolist()
        fed = nx.node_connected_component(nx.restricted_view(graph, [], map(tuple, cut)), 0)
        assert bottleneck.lost == 40 - len(fed)
    assert fed == {0}

"""The library takes nodes, links and attributes as its callers name them."""

import math

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import meshlife
from meshlife import InputError, Network

PATH = Network.from_networkx(nx.path_graph(9)).with_sinks([0])


def pairs(network):
    return ["".join(pair) for pair in network.ids[network.ends].tolist()]


def warned(network):
    return " ".join(note.text for note in network.origin.notes if note.kind == "warning")


@pytest.mark.parametrize(
    "link",
    [
        *([(5, 6)], [("6", "5")], [[5, 6]], (5, 6), {(5, 6)}, np.array([[5, 6]])),
        *(nx.Graph([(5, 6)]).edges, pd.DataFrame({"source": [5], "target": [6]})),
        *([5], 5, [-3], range(5, 6), slice(5, 6), np.arange(8) == 5, (np.array([5]),)),
    ],
    ids=lambda link: type(link).__name__,
)
def test_a_pair_names_a_link_by_its_ends_and_a_flat_list_gives_rows(link):
    assert set(pairs(PATH)) - set(pairs(PATH.without_links(link))) == {"56"}
    assert PATH.with_links(link, up=0.5).link_values("up").tolist() == [1] * 5 + [0.5, 1, 1]


@pytest.mark.parametrize("link", [[(0, 5)], [("0", "z")], [8], ["a"], [0.5], [(0, 1, 2)], [True]])
def test_what_names_no_link_is_refused(link):
    with pytest.raises(InputError):
        PATH.without_links(link)


def test_a_pair_means_all_its_parallel_links():
    network = PATH.add_links([(1, 0)]).with_links([(2, 1), (0, 1)], up=[0.2, 0.5])
    assert network.link_values("up")[[0, 1, 8]].tolist() == [0.5, 0.2, 0.5]


def test_the_first_of_a_pair_is_the_sender():
    uneven = PATH.with_links([(0, 1)], pdr=0.9, pdr_back=0.6).with_links([(1, 0)], pdr=0.3)
    assert (pairs(uneven)[0], uneven.links.spelled(0)) == ("10", {"pdr": 0.3, "pdr_back": 0.9})
    arcs = Network.from_networkx(nx.DiGraph(["ab", "ba"]))
    assert pairs(arcs.without_links([("a", "b")])) == ["ba"]


def test_a_dictionary_gives_each_node_its_values():
    network = PATH.with_nodes({"1": {"up": 0.5}, 2: {"role": "sink"}})
    assert (network.node_values("up")[1], network.sinks) == (0.5, ["0", "2"])
    assert PATH.add_nodes({"new": {"up": 0.25}}).node_values("up")[-1] == 0.25
    with pytest.raises(InputError):
        PATH.with_nodes({"1": 0.5})


@pytest.mark.parametrize(
    "series",
    [
        pd.Series([0.7, 0.3]),
        pd.Series({"3": 0.3, "5": 0.5, "7": 0.7}),
        pd.Series({3: "30%", 7: "70%"}),
        pd.Series([0.7, 0.3], dtype="Float64"),
    ],
)
def test_a_series_goes_by_its_index_if_that_names_the_nodes(series):
    assert PATH.with_nodes([7, 3], up=series).node_values("up")[[3, 7]].tolist() == [0.3, 0.7]


def test_a_series_of_other_nodes_is_refused():
    with pytest.raises(InputError):
        PATH.with_nodes([7, 3], up=pd.Series({"a": 0.7, "b": 0.3}))


@pytest.mark.parametrize("requirement", [lambda state: True, 0.9])
def test_what_is_no_requirement_is_refused(requirement):
    with pytest.raises(InputError):
        meshlife.assess(PATH, require=requirement)


def test_attributes_of_networkx_are_read_as_columns_are():
    graph = nx.Graph([(0, 1, {"Reliability": 0.9, "color": "red"}), (1, 2, {"pdr": math.nan})])
    graph.nodes[0].update(lat=50.5, lon=8.5)
    network = Network.from_networkx(graph)
    assert network.link_values("up").tolist() == [0.9, 1]
    assert network.geographic and network.positions[0].tolist() == [8.5, 50.5, 0]
    assert not warned(network)


@pytest.mark.parametrize("values", [{"active": False}, {"reliability": "high"}, {"lat": 50}])
def test_an_attribute_that_is_not_used_is_warned_of(values):
    for part in (lambda g: g.nodes[0], lambda g: g.edges[0, 1], lambda g: g.graph):
        graph = nx.path_graph(2)
        part(graph).update(values)
        assert repr(*values) in warned(Network.from_networkx(graph))


def test_the_defaults_of_a_graphml_file_survive_networkx():
    graph = nx.Graph([(0, 1), (1, 2, {"up": 0.5})], edge_default={"up": 0.9})
    assert Network.from_networkx(graph).link_values("up").tolist() == [0.9, 0.5]


@pytest.mark.parametrize("side", [6, 30])
@pytest.mark.parametrize("origin", [(0, 0), (699_316.2, 5_710_163.8)])
def test_a_pair_exactly_at_the_range_is_linked_far_from_the_origin_too(side, origin):
    grid = np.round(np.indices((side, side)).reshape(2, -1).T * 7.7 + origin, 1)
    network = Network.build(range(side**2), positions=grid)
    assert len(network.with_range(7.7).ends) == 2 * side * (side - 1)
    assert len(network.with_range(7.699_999).ends) == 0

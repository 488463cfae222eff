"""Many links between leaves are left out of a problem, which must change no figure."""

import pytest

import meshlife
from meshlife import Network
from meshlife.engines import problem

LINKS = [("gw", "r"), ("r", "a"), ("r", "b"), ("r", "c"), ("a", "b"), ("b", "c")]


def leafy(sinks=("gw",)):
    network = Network.from_links(LINKS, sinks=list(sinks), up=0.9)
    return network.with_nodes(list("abc"), role="leaf")


@pytest.fixture(autouse=True)
def _any_are_many(monkeypatch):
    monkeypatch.setattr(problem, "_FEW_LINKS_BETWEEN_LEAVES", 0)


def test_they_are_left_out():
    assert len(problem.Problem.of(leafy()).links) == 4


def test_the_polynomial_counts_them():
    result = meshlife.assess(leafy(), require="reach=all", polynomial="links", at=0)
    assert list(result.polynomial["counts"]) == [0, 0, 0, 0, 1, 2, 1]


def test_without_a_sink_they_join_pairs():
    result = meshlife.assess(leafy(sinks=()), at=0)
    assert result.nodes["r"]["pairs_lost"] == 4  # gw with each leaf, and a with c


def test_a_leaf_on_the_mains_can_be_a_friend():
    network = leafy().with_nodes(["a", "c"], battery="CR2032", protocol="zigbee")
    network = network.with_settings("rules", max_friendships=1)
    assert meshlife.assess(network, at=0, runs=64).rules["passed"]

"""A requirement over classes counts their sensing nodes alone, and changes nothing else."""

import itertools
import shlex

import networkx
import numpy as np
import pytest

import meshlife
from meshlife import InputError, Network, Requirement
from meshlife.report import document

LINKS = [("gw", "a"), ("gw", "b"), ("a", "b"), ("a", "c"), ("b", "d"), ("c", "d"), ("d", "e")]
LINKS += [("c", "f")]
CLASSES = {"gw": "A", "a": "A", "e": "A", "b": "B", "c": "B", "d": "C"}  # f has none
UP = dict(zip("abcdef", (0.9, 0.8, 0.7, 0.85, 0.95, 0.6), strict=True))


def classed(network):
    return network.with_nodes({node: {"class": label} for node, label in CLASSES.items()})


def mesh(**link_values):
    return classed(Network.from_links(LINKS, sinks=["gw"], **link_values))


def brute_force(counted, needed):
    chance = 0.0
    for alive in itertools.product([True, False], repeat=len(UP)):
        up = dict(zip(UP, alive, strict=True))
        graph = networkx.Graph(LINKS).subgraph(["gw", *filter(up.get, UP)])
        if len(networkx.node_connected_component(graph, "gw") & set(counted)) >= needed:
            chance += np.prod([UP[node] if up[node] else 1 - UP[node] for node in UP])
    return chance


@pytest.mark.parametrize(
    ("text", "counted", "needed"),
    [
        ("class=A reach=all", "ae", 2),
        ("class=B,C at_least=2", "bcd", 2),
        ("except_class=A at_least=70%", "bcdf", 3),
        ("except-class=A,B reach=all", "df", 2),
        ("class=B", "bc", 2),
    ],
)
def test_a_requirement_over_classes_agrees_with_brute_force(text, counted, needed):
    network, truth = mesh().with_nodes(list(UP), up=list(UP.values())), brute_force(counted, needed)
    exact = meshlife.assess(network, require=text, at=0, method="exact", runs=64)
    assert exact.works[0].value == pytest.approx(truth)
    assert exact.network.sensing == len(counted)
    sampled = meshlife.assess(network, require=text, at=0, method="simulate", runs=20_000)
    assert abs(sampled.works[0].value - truth) < 5 * np.sqrt(truth * (1 - truth) / 20_000)


def test_a_cluster_and_a_cover_count_the_class_alone():
    line = Network.build("abc", [(0, 1), (1, 2)], positions=[(0, 0), (10, 0), (20, 0)])
    line = line.with_nodes(["a", "c"], **{"class": "A"}).with_defaults(node={"up": 0.9})
    together = meshlife.assess(line, require="class=A cluster=2", at=0, runs=64)
    assert together.works[0].value == pytest.approx(0.9**3)
    seeing = line.with_sinks(["a"]).with_defaults(node={"sensing_range": "12 m"})
    round_b = {"cover": "100%", "area": [[9, -1], [11, -1], [11, 1], [9, 1]]}
    chances = [
        meshlife.assess(seeing, require=round_b | scope, at=0, runs=64).works[0].value
        for scope in ({}, {"class": "A"})
    ]
    assert chances == pytest.approx([0.9, 0.81])


def test_the_other_nodes_still_send_and_relay():
    cells = {"battery": "100 J", "report_every": "1 min", "send_energy": "1 mJ"}
    network = mesh(pdr=0.8).with_defaults(node=cells | {"relay_energy": "2 mJ", "idle_power": 0})
    whole, some = (
        meshlife.assess(network, require=text, at=0, runs=64)
        for text in ("reach=all", "class=C reach=all")
    )
    for node in UP:
        assert some.nodes[node]["life_s"] == whole.nodes[node]["life_s"]
    assert some.nodes["f"]["life_s"].value < np.inf


def test_improve_serves_the_class_and_removes_no_other_sensor():
    network = mesh().with_defaults(node={"up": 0.9})
    plan = meshlife.improve(network, require="class=C reach=all", add_links=1, at=0, runs=512)
    assert plan.after.works[0].value == pytest.approx(0.9)  # d has a link of its own to the sink
    with pytest.raises(InputError, match="every router senses"):
        meshlife.improve(network, require="class=A reach=all", remove=True, target=0.1, at=0)


@pytest.mark.parametrize(
    ("text", "hint"),
    [
        ("class=a", "Did you mean 'A'"),
        ("except_class=D", "unknown class"),
        ("except_class=A,B,C", "no sensing node"),
        ("class=C reach=all", "no node of class 'C' senses"),
        ("class=A at_least=3", "have 2"),
        ("class=A live=reach", "of a class"),
        ("class=A reach=a,b", "of a class"),
        ("class=A except_class=B", "both"),
        ("class=", "no class"),
    ],
)
def test_wrong_classes_are_refused(text, hint):
    with pytest.raises(InputError, match=hint):
        meshlife.assess(mesh().with_nodes(["d", "f"], senses=False), require=text)


def test_a_later_statement_replaces_the_classes():
    network = mesh().with_requirement("class=A reach=all")
    assert network.with_requirement("at_least=1").requirement == Requirement(
        at_least=1, classes="A"
    )
    rest = network.with_requirement("except_class=A").requirement
    assert rest.to_dict() == {"reach": "all", "except_class": ["A"]}
    assert network.with_requirement("reach=b").requirement == Requirement(reach="b")


@pytest.mark.parametrize("twin", ["safety a", "SafetyA", "Safety\xa0 A"])
def test_classes_that_differ_in_case_or_blanks_are_one(twin):
    network = mesh().with_nodes({"a": {"class": "Safety A"}, "e": {"class": twin}})
    network = network.with_nodes(list(UP), up=list(UP.values()))
    for text, counted in (("class=Safety A", "ae"), ("except_class=Safety A", "bcdf")):
        result = meshlife.assess(network, require=f"{text} reach=all", at=0, runs=64)
        assert result.works[0].value == pytest.approx(brute_force(counted, len(counted)))
        assert any("'Safety A'" in warning for warning in result.warnings)


def test_areas_that_differ_in_case_are_one_in_the_work_order():
    cells = {"battery": "20 kJ", "idle_power": "0.4 mW"}
    network = mesh().with_defaults(node=cells).with_settings("maintenance", every="1 year")
    network = network.with_nodes(list(UP), area=["Unit 1", "Tanks", "unit1"] * 2)
    order = meshlife.assess(network, work_order=True, runs=32).work_order
    assert [cell["area"] for cell in order["cells"]] == ["Tanks"] * 2 + ["Unit 1"] * 4


def test_the_next_step_spells_a_flag_that_gives_the_same_requirement():
    network = mesh().with_nodes(["b", "c"], up=0.5)
    result = meshlife.assess(network, require="far: class=C reach=all target=99%", at=0, runs=256)
    advice = document.view("assess").describe(result.to_dict()).next_step
    [flag] = shlex.split(advice.partition("--require")[2].removesuffix("."))
    assert Requirement.parse(flag) == Requirement(reach="all", classes="C")

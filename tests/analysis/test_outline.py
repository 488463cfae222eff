"""The outline that the app draws at once, held against `assess` and against plain searches."""

import subprocess
import sys

import numpy as np
import pytest

import meshlife
from meshlife.analysis.outline import outline
from meshlife.model.network import Network
from meshlife.report.page.scene import scene

from terrain_cases import hgt, hill, on_terrain


def tangle(seed, *, sinks=1, leaves=0.0, one_way=0.0):
    """Return 24 nodes with so few links that some hang on others, and some have no path."""
    rng = np.random.default_rng(seed)
    ends = [(node, rng.integers(max(node - 5, 0), node)) for node in range(1, 22)]
    ends += [*rng.integers(22, size=(4, 2)), (22, 23)]
    roles = np.where(rng.random(24) < leaves, "leaf", "router")
    roles[:sinks] = "sink"
    links = {"one_way": rng.random(len(ends)) < one_way}
    network = Network.build([f"n{n}" for n in range(24)], ends, roles=roles, links=links)
    return network.with_defaults(node={"up": 0.9})


def lorawan():
    spots = [(0, 0), (9_000, 0), (300, 0), (8_700, 100), (400, 50), (900_000, 0)]
    network = Network.build("gGabcd", positions=spots).with_sinks(["g", "G"])
    return network.with_defaults(node={"range": "1 km", "protocol": "lorawan"}).relinked()


KINDS = {
    "plain": lambda: tangle(0),
    "two sinks": lambda: tangle(1, sinks=2),
    "leaves": lambda: tangle(2, leaves=0.2),
    "one way": lambda: tangle(3, one_way=0.4),
    "hop limit": lambda: tangle(4).with_requirement({"at_least": 2, "max_hops": 3}),
    "no sink": lambda: tangle(5, sinks=0, leaves=0.2),
    "no sink, hop limit": lambda: tangle(6, sinks=0).with_requirement({"max_hops": 2}),
    "down": lambda: tangle(7).with_nodes(["n3", "n9"], down=True),
    "unknown": lambda: tangle(8).add_nodes(["lost"], unknown=True),
    "lorawan": lorawan,
}


def named(drawn, places):
    return {drawn["ids"][place] for place in places}


def dark_of(drawn, node):
    first, end = drawn["strandedSpan"][drawn["ids"].index(node)]
    return named(drawn, drawn["stranded"][first:end])


@pytest.mark.parametrize("kind", KINDS)
def test_it_has_the_weak_points_of_an_assessment(kind):
    network = KINDS[kind]()
    result = meshlife.assess(network, at=0, runs=64, method="simulate")
    drawn, summary = scene(outline(network)), result.summary
    assert drawn == scene(result._for_page())
    assert (
        len(drawn["singlePoints"]) == summary["single_points"] + summary["single_point_sinks"] > 0
    )
    assert len(drawn["cutOff"]) == summary["cut_off_already"]["count"] > 0
    for place, (id_, figures) in enumerate(result.nodes.items()):
        if place not in drawn["down"]:
            assert len(dark_of(drawn, id_)) == drawn["strands"][place] == figures["strands"]


@pytest.mark.parametrize("kind", ["plain", "leaves", "one way", "hop limit"])
def test_a_node_that_is_switched_off_leaves_dark_those_that_it_stranded(kind):
    network = KINDS[kind]()
    whole = scene(outline(network))
    for id_ in whole["ids"]:
        without = scene(outline(network.with_nodes([id_], down=True)))
        newly = named(without, without["cutOff"]) - named(whole, whole["cutOff"])
        assert named(without, without["down"]) == {id_}
        assert dark_of(without, id_) == dark_of(whole, id_) == newly
        assert (without["points"], without["links"]) == (whole["points"], whole["links"])


def test_a_node_may_be_dark_for_want_of_two():
    links = ["gw a", "gw b", "a side", "b side", "gw c", "c d", "d row", "gw idle"]
    network = Network.from_links(map(str.split, links), sinks=["gw"])
    drawn = scene(outline(network.with_nodes(["a", "b", "c", "d", "idle"], down=True)))
    dark = {node: dark_of(drawn, node) for node in named(drawn, drawn["down"])}
    assert dark == {"a": {"side"}, "b": {"side"}, "c": {"row"}, "d": {"row"}, "idle": set()}


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "lorawan"])
def test_of_many_that_are_down_each_has_those_that_it_stranded_or_would_bring_back(kind):
    network, rng = KINDS[kind]().with_nodes(["n3", "n9"], down=False), np.random.default_rng(0)

    def drawn_without(ids):
        return scene(outline(network.with_nodes(sorted(ids), down=True)))

    whole = scene(outline(network))
    for _ in range(3):
        down = {f"n{n}" for n in rng.choice(22, 4, replace=False)}
        drawn = drawn_without(down)
        dark = named(drawn, drawn["cutOff"])
        for id_ in down:
            back = drawn_without(down - {id_})
            expected = (dark & dark_of(whole, id_)) | (dark - named(back, back["cutOff"]))
            assert dark_of(drawn, id_) == expected


def test_a_long_shot_over_a_hill_does_not_hide_who_is_dark(tmp_path):
    places = [(7.4, 46.5), (7.45, 46.5), (7.5, 46.5)]
    network = on_terrain(hgt(tmp_path, hill(*places[1])), places, mast=[2, 10, 2])
    assert dark_of(scene(outline(network)), "n1") == {"n2"}
    assert dark_of(scene(outline(network.with_nodes(["n1"], down=True))), "n1") == {"n2"}
    places.append((7.45, 46.501))  # a second repeater on the summit
    network = on_terrain(hgt(tmp_path, hill(*places[1])), places, mast=[2, 10, 2, 10])
    drawn = scene(outline(network.with_nodes(["n1", "n3"], down=True)))
    assert dark_of(drawn, "n1") == dark_of(drawn, "n3") == {"n2"}


@pytest.mark.parametrize("weak_points", [True, False])
@pytest.mark.parametrize(
    ("network", "space"),
    [
        (Network.build([]), "metres"),
        (Network.build([], geographic=True), "degrees"),
        (Network.build("a"), "metres"),
        (Network.build("a", roles="sink", positions=[7, 46], geographic=True), "degrees"),
        (Network.build("abc", roles="leaf", positions=[3, 4]), "metres"),
        (Network.build("ab").with_defaults(node={"range": 5}), "hops"),
        (Network.from_links(["ab"]).with_requirement("at_least=9"), "hops"),
        (Network.from_links(["ab"]).with_nodes(["a"], installed="2020-01-01"), "hops"),
    ],
)
def test_a_design_that_has_no_answer_has_an_outline(network, space, weak_points):
    drawn = scene(outline(network, weak_points=weak_points))
    assert (drawn["space"], drawn["ids"]) == (space, network.ids.tolist())
    assert len(drawn["points"]) == len(network)
    assert np.isfinite(drawn["points"]).all()


def test_without_weak_points_no_kernel_is_called():
    program = """
import gc
from numba.core.dispatcher import Dispatcher
from meshlife.analysis.outline import outline
from meshlife.model.network import Network
from meshlife.report.page.scene import scene

network = Network.from_links(["ab", "bc"], sinks=["a"]).with_nodes(["b"], down=True)
drawn = scene(outline(network, weak_points=False))
kernels = [thing for thing in gc.get_objects() if type(thing) in Dispatcher.__subclasses__()]
print(bool(kernels), any(kernel.signatures for kernel in kernels), drawn["down"], drawn["links"])
"""
    said = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert said.strip() == "True False [1] [[0, 1], [1, 2]]"

"""What is written reads back, and `init` and `convert` harm no file."""

import csv
import io
import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import meshlife
from meshlife import Network
from meshlife.formats.writers import as_text
from meshlife.formats.writers.flat import records
from meshlife.model.keys import LINK_KEYS, NODE_KEYS

from oracle import random_network

AWKWARD = ["=1+1", "'=2", "-3", "@home", "# 5", "007", 'a "b", c', "x.y\\z", "<é&>", "Total"]


@pytest.fixture
def again(tmp_path):
    def again(network, kind):
        (tmp_path / "written").write_text(as_text(network, kind)[0], encoding="utf-8")
        return meshlife.read(tmp_path / "written")

    return again


def rich(geographic=False):
    positions = np.array([[0.3 * row + 4, 50.1, 0.5 * row] for row in range(len(AWKWARD))])
    return (
        Network.build(AWKWARD, names=AWKWARD[::-1], positions=positions, geographic=geographic)
        .with_sinks(["007"])
        .with_nodes(["-3"], role="leaf", up=1 / 3, battery="2 x aa-lithium", parents={"007": 1})
        .with_nodes(["=1+1"], life="lognormal(3.7 years, 0.4)", last_seen=1.7e9, senses=False)
        .add_links([("007", "-3"), ("007", "-3"), ("# 5", "=1+1")], up=[0.1, None, 1e-9])
        .add_links([("Total", "'=2")], one_way=True, pdr=0.2, pdr_back=0.1, life="fixed(3 days)")
        .with_defaults(node={"up": 0.99}, leaf={"report_every": "90 s"}, link={"up": 0.5})
        .with_shock("flood", ["007", "-3"], up=0.9, life="exponential(1 year)")
        .with_requirement({"reach": ["-3"], "max_hops": 3})
        .with_settings("routing", retries=2)
    )


def effective(network):
    """Return all that the nodes and links stand for, whatever the order of the links."""
    nodes = {key: network.node_values(key) for key in NODE_KEYS if key != "range"}
    links = {key: network.link_values(key) for key in LINK_KEYS if key != "derived"}
    nodes, links = records(
        replace(
            network,
            nodes=replace(network.nodes, arrays=nodes),
            links=replace(network.links, arrays=links),
        )
    )
    return nodes, sorted(map(str, links))


def assert_whole(network, copy):
    assert records(copy)[0] == records(network)[0] and effective(copy) == effective(network)
    for part in ("shocks", "requirement", "settings", "geographic"):
        assert getattr(copy, part) == getattr(network, part)
    assert copy.defaults == {scope: values for scope, values in network.defaults.items() if values}


def test_a_scenario_holds_any_network_whole(again):
    rng = np.random.default_rng(7)
    for network in [rich(), rich(geographic=True), *(random_network(rng) for _ in range(40))]:
        assert_whole(network, again(network, "scenario"))


def test_links_from_positions_stay_editable_unless_they_were_changed(again):
    line = Network.build("abcd", positions=np.array([[0, 0], [5, 0], [10, 0], [15, 0]]))
    for network in (line.with_range(6), line.with_settings("radio", preset="cc2538").relinked()):
        assert "[[links]]" not in as_text(network, "scenario")[0]
        for changed in (network, network.with_links([1], up=0.25)):
            assert_whole(changed, again(changed, "scenario"))
    cut = line.with_range(6).without_links([0])
    assert sorted(again(cut, "scenario").link_values("up")) == [0, 1, 1]
    assert "up = 0" in as_text(cut, "scenario")[1][0]


@pytest.mark.parametrize("kind", ["csv", "graphml", "geojson"])
def test_flat_formats_keep_nodes_and_links_and_say_what_they_lose(again, kind):
    for network in (rich(geographic=True), rich(geographic=kind == "geojson")):
        assert effective(again(network, kind)) == effective(network)
    assert "the [routing] table, 1 shock and the requirement" in as_text(rich(), kind)[1][0]


def test_other_programs_can_read_them():
    import networkx
    import shapely.geometry

    graph = networkx.parse_graphml(as_text(rich(), "graphml")[0])
    assert list(graph) == AWKWARD and graph.number_of_edges() == 4
    assert graph.nodes["-3"]["up"] == 1 / 3
    features = json.loads(as_text(rich(geographic=True), "geojson")[0])["features"]
    assert shapely.geometry.shape(features[0]["geometry"]).coords[0] == (4, 50.1, 0)
    rows = list(csv.DictReader(io.StringIO(as_text(rich(), "csv")[0])))
    texts = [row[key] for row in rows for key in ("id", "name", "source", "target")]
    assert not any(text.startswith(("=", "+", "-", "@")) for text in texts)


def test_init_keeps_the_flags_and_its_suggestions_work(cli):
    Path("my motes.txt").write_text(
        "Nr Ost Nord Role\n1 0 0 sink\n2 5 0 router\n3 9 0 router\n4 14 0 leaf"
    )
    flags = {"sink": "2", "range": "6m", "link_up": "0.9", "column": ["id=Nr", "x=Ost", "y=Nord"]}
    words = ["--sink=2", "--range=6m", "--link-up=0.9", *(f"--column={c}" for c in flags["column"])]
    Path("plans").mkdir()
    assert cli("init", "my motes.txt", *words, "--out", "plans/a.toml").code == 0
    assert_whole(meshlife.read("my motes.txt", **flags), meshlife.read("plans/a.toml"))
    Path("plans/a.toml").write_text(re.sub(r"(?m)^#(?=\S)", "", Path("plans/a.toml").read_text()))
    assert len(meshlife.read("plans/a.toml").shocks) == 1
    assert "my motes.toml" in cli("init", "my motes.txt", *words).out
    assert "exists" in cli("init", "my motes.txt", *words).err


def test_convert_never_writes_over_an_input(cli):
    Path("nodes.csv").write_text("id,x,y\na,0,0\nb,3,4\n")
    Path("links.csv").write_text(links := "source,target\na,b\n")
    Path("site.toml").write_text('source = ["nodes.csv", "links.csv"]')
    assert cli("convert", "nodes.csv", "links.csv").code == 2
    assert cli("convert", "site.toml", "--out", "links.csv").code == 2
    assert Path("links.csv").read_text() == links
    run = cli("convert", "nodes.csv", "--range", "5m", "out.graphml")
    assert "cannot hold the range" in run.out and len(meshlife.read("out.graphml").ends) == 1
    assert len(cli("convert", "site.toml", "--to", "geojson").json["features"]) == 3

"""The scenario, the flags that amend it, and their order of precedence."""

import subprocess
import sys
import tomllib

import numpy as np
import pytest

import meshlife
from meshlife import InputError
from meshlife.formats.scenario.schema import scenario_schema

NODES = """id,role,x,y,up
gw,sink,0,0,
a,router,5,0,0.6
b,router,10,0,0.5
c,leaf,15,0,
d,router,20,0,
"""
LINKS = "source,target,up,pdr,pdr_back\ngw,a,0.7,0.9,0.6\na,b,,,\n"
SITE = """
format = 1
source = ["nodes.csv", "links.csv"]
range = "6 m"

[defaults.node]
up = 0.1
life = "weibull(6 years, 1.5)"
[defaults.leaf]
up = 0.2
[defaults.link]
up = 0.3

[nodes.a]
up = 0.9
name = "Hall"

[[links]]
ends = ["a", "gw"]
pdr = 0.5

[[shocks]]
name = "kitchen circuit"
nodes = ["a", "gw"]
up = 0.98

[require]
at_least = "90%"
max_hops = 4
"""


@pytest.fixture
def read(tmp_path):
    (tmp_path / "nodes.csv").write_text(NODES)
    (tmp_path / "links.csv").write_text(LINKS)

    def read(text=SITE, **options):
        (tmp_path / "site.toml").write_text(text, encoding="utf-8")
        return meshlife.read(tmp_path / "site.toml", **options)

    return read


def warnings(network):
    return " ".join(note.text for note in network.origin.notes if note.kind == "warning")


def test_entry_then_source_then_flag_then_role_then_default(read):
    assert read().node_values("up").tolist() == [1, 0.9, 0.5, 0.2, 0.1]
    assert read(node_up=0.4).node_values("up").tolist() == [1, 0.9, 0.5, 0.4, 0.4]
    assert read().link_values("up").tolist() == [0.7, 0.3, 0.3, 0.3]
    assert read(link_up="40%").link_values("up").tolist() == [0.7, 0.4, 0.4, 0.4]


def test_sink_range_hops_and_requirement_replace_the_files(read):
    network = read(sink="Hall", range=np.float64(10), require="reach=c,d")
    assert network.sinks == ["a"] and len(network.ends) == 7
    assert network.requirement.to_dict() == {"reach": ["c", "d"], "max_hops": 4}
    assert read(max_hops="2").requirement.to_dict() == {"at_least": "90%", "max_hops": 2}
    assert read(sink="a,b").sinks == read(sink=["a", "b"]).sinks == ["a", "b"]


def test_a_link_is_amended_from_the_side_that_the_scenario_names(read):
    assert read().links.spelled(0) == {"up": 0.7, "pdr": 0.9, "pdr_back": 0.5}
    turned = read(SITE.replace("pdr = 0.5", "one_way = true"))
    assert turned.ids[turned.ends[0]].tolist() == ["a", "gw"]
    assert turned.links.spelled(0) == {"up": 0.7, "pdr": 0.6, "pdr_back": 0.9, "one_way": True}
    assert len(read(SITE.replace("pdr = 0.5", "new = true")).ends) == 5
    assert "'d – gw'" in warnings(read(SITE.replace('ends = ["a"', 'ends = ["d"')))


def test_a_scenario_without_a_source(read):
    network = read('[[links]]\nends = [1, 2]\nup = 1\n[[links]]\nends = ["1", "2"]\nup = 0\n')
    assert network.ids.tolist() == ["1", "2"] and network.link_values("up").tolist() == [1, 0]
    assert network.origin.format == "scenario"
    towns = "[nodes.a]\nlatitude = 60\nlongitude = 0\n[nodes.b]\nlatitude = 60\nlongitude = 0.01\n"
    assert [len(read(towns, range=metres).ends) for metres in (557, 559)] == [0, 1]


def test_new_nodes_and_the_read_table(read, tmp_path):
    (tmp_path / "odd.txt").write_text("9 9 1 2 0.4\n9 9 2 1 0.4\n")
    text = 'source = "odd.txt"\n[read]\nmin_pdr = 0.3\ncolumn = {source = 3, target = 4, pdr = 5}\n'
    network = read(text + "[nodes.3]\nnew = true\n")
    assert (len(network), len(network.ends)) == (3, 1)
    assert (
        len(read(text, min_pdr=0.5).ends)
        == len(read(text, overrides={"read.min_pdr": 1}).ends)
        == 0
    )


def test_origin_covers_every_file(read, tmp_path):
    first = read().origin
    assert [name.rpartition("/")[2] for name in first.files] == [
        "site.toml",
        "nodes.csv",
        "links.csv",
    ]
    (tmp_path / "links.csv").write_text(LINKS + "\n")
    assert first.format == "table" and first.sha256 != read().origin.sha256


def test_overrides_come_last(read):
    overrides = {
        "range": "10 m",
        "node.up": 0.8,
        "link.up": "0.25",
        "nodes.b.up": 0,
        "require.at_least": "2",
        "shocks.kitchen circuit.up": 0.5,
        "routing.retries": 2,
    }
    network = read(node_up=0.4, range=5, overrides=overrides)
    assert network.node_values("up").tolist() == [1, 0.9, 0, 0.8, 0.8]
    assert network.link_values("up").tolist() == [0.7] + [0.25] * 6
    assert (network.requirement.at_least, network.shocks[0].up) == (2, 0.5)
    assert network.settings == {"routing": {"retries": 2}}


def test_a_radio_makes_links(read):
    network = read('source = "nodes.csv"', radio="cc2538")
    assert len(network.ends) > 0 and network.links.given("up").all()
    assert "serves energy alone" in str(read(radio="cc2538").origin.notes)
    weaker = read('source = "nodes.csv"', radio="cc2538", overrides={"radio.tx_power": "-30 dBm"})
    assert weaker.link_values("up").sum() < network.link_values("up").sum()


@pytest.mark.parametrize(
    "options",
    [
        {"node_up": 0.5},
        {"link_up": 0.5},
        {"sensing_range": 5},
        {"report_every": "1 min"},
        {"min_pdr": 0.4},
        {"links": "both"},
        {"seen_within": "1 day"},
        {"column": "id=x"},
    ],
)
def test_a_flag_that_changes_nothing_is_warned_of(read, options):
    text = '[nodes.a]\nrole = "sink"\n[nodes.b]\nup = 1\n[[links]]\nends = ["a", "b"]\nup = 1'
    assert not warnings(read(text))
    flag = "--" + next(iter(options)).replace("_", "-")
    assert f"{flag} changes nothing" in warnings(read(text, **options))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "format = 2\nnovel = 1", "Upgrade meshlife"),
        ("life =", "lfie =", "defaults.node: unknown key 'lfie'. Did you mean 'life'?"),
        ("[require]", "[requires]", "Did you mean 'require'?"),
        ("max_hops = 4", 'range = "3 m"', "Move it above the first [table]"),
        ("up = 0.9\n", "up = 90\n", "nodes.a.up: 90 is not a probability"),
        ("up = 0.9\n", "up = nan\n", "nodes.a.up: nan is not a probability"),
        ("up = 0.9\n", "up = true\n", "nodes.a.up: True is not a probability"),
        ("6 years", "6", "defaults.node.life: '6' has no unit"),
        ("[nodes.a]", "[nodes.gww]", "Did you mean 'gw'? To add a node, write new = true."),
        ("[nodes.a]", "[nodes.1.5]", '[nodes."1.5"]'),
        ('name = "Hall"', "new = true", "nodes.a: it is marked as new"),
        ('name = "Hall"', "latitude = 3", "other positions are in metres"),
        ('name = "Hall"', "position = [1]", "nodes.a: [1] is not a position"),
        ('ends = ["a"', 'ends = ["z"', "links no. 1: unknown node 'z'"),
        ('ends = ["a", "gw"]', "", "links no. 1: 'ends' is missing"),
        ("[[links]]", "[links]", "Start each link with [[links]]"),
        ('nodes = ["a"', 'nodes = ["z"', "shocks no. 1: unknown node 'z'"),
        ("max_hops = 4", 'reach = "all"', "both reach and at_least"),
        ('"6 m"', "6 m", "line 4, column 11: this is not valid TOML"),
        ('"6 m"', "“6 m”", "curly"),
        ('"links.csv"', '"link.csv"', "no such file. Did you mean 'links.csv'?"),
        ('["nodes.csv", "links.csv"]', '"site.toml"', "in a circle"),
        ('"nodes.csv", ', "", "no node has a position"),
        ("[require]", "[routing]\npolcy = 1\n[require]", "Did you mean 'policy'?"),
    ],
)
def test_bad_scenarios(read, old, new, message):
    with pytest.raises(InputError) as caught:
        read(SITE.replace(old, new))
    assert message in str(caught.value) and "site.toml" in str(caught.value)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sink": "Hal"}, "--sink: unknown sink 'Hal'. Did you mean 'Hall'?"),
        ({"node_up": "87"}, "--node-up: '87' is not a probability"),
        ({"node_life": "weibull(6, 1.5)"}, "--node-life: '6' has no unit"),
        ({"node_life": "measured"}, "--node-life: unknown law"),
        ({"range": "0"}, "--range: '0' is not above zero"),
        ({"max_hops": 0}, "--max-hops: 0 is too small"),
        ({"require": "atleast=3"}, "--require: unknown requirement key 'atleast'"),
        ({"seen_within": "7"}, "--seen-within: '7' has no unit"),
        ({"format": "grapml"}, "--format: unknown choice 'grapml'. Did you mean 'graphml'?"),
        ({"link_up": "measured"}, "--link-up measured: it needs delivery ratios"),
        ({"radio": "nothing"}, "--radio: unknown"),
        ({"overrides": {"link.upp": 1}}, "link.upp: unknown key 'upp'. Did you mean 'up'?"),
        ({"overrides": {"read.min_pd": 1}}, "read.min_pd: unknown key"),
    ],
)
def test_bad_flags_are_named(read, options, message):
    with pytest.raises(InputError) as caught:
        read(**options)
    assert str(caught.value).startswith(message)


def test_the_schema_accepts_a_scenario_and_refuses_a_typo():
    import jsonschema

    validator = jsonschema.Draft202012Validator(scenario_schema())
    validator.check_schema(validator.schema)
    assert validator.is_valid(tomllib.loads(SITE))
    assert not validator.is_valid(tomllib.loads(SITE.replace("life", "lfie")))


def test_a_small_table_loads_no_heavy_library(tmp_path):
    (tmp_path / "nodes.csv").write_text(NODES)
    code = "import sys, meshlife; meshlife.read('nodes.csv', range=6); print(*sys.modules)"
    run = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, check=True
    )
    heavy = {"pydantic", "scipy", "yaml", "numba", "pyproj", "python_calamine"}
    assert not heavy & set(run.stdout.decode().split())

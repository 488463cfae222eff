"""Real files against counts that were made apart from this package."""

import csv
import gzip
import json
from collections import defaultdict

import networkx as nx
import numpy as np
import pytest

import meshlife
from meshlife.analysis.inspect import inspect
from meshlife.model.network import LEAF

PATTERNS = [
    *("zigbee2mqtt/*", "zha/*", "openthread/*", "cooja/*", "topology-zoo/*", "sndlib/*"),
    *("edge-lists/relnet*", "meshtastic/*", "meshtasticator/*", "iotlab/*.json"),
    *("positions/*.geojson", "positions/*.kml"),
]
FOLDERS = [
    *("zigbee2mqtt", "zha", "openthread", "cooja", "topology-zoo", "sndlib", "edge-lists", "k7"),
    *("meshtastic", "meshtasticator", "iotlab", "positions", "intel-lab", "ulb-neighbours"),
]
DEVICE_FOLDERS = [
    "zigbee2mqtt",
    "zha",
    "openthread",
    "cooja",
    "meshtastic",
    "meshtasticator",
    "iotlab",
]
#: Where a rule of ours gives another count.
OTHERWISE = {
    "zigbee2mqtt/home_2021-06.json": {"leaves": 23},  # three of unknown type do not relay
    "openthread/doc_topology_children.txt": {"leaves": 3},  # one child is a border router
    "meshtastic/nodes_in_mesh.json": {"node_pairs": 31},  # those with hopsAway = 0
}


@pytest.fixture(scope="module")
def facts(data):
    return json.loads((data / "facts.json").read_text(encoding="utf-8"))


def single_points(network):
    def reaching(gone):
        graph = nx.DiGraph([("sinks", sink) for sink in network.rows(network.sinks).tolist()])
        for a, b in np.r_[network.ends, network.ends[:, ::-1]].tolist():
            if network.roles[a] != LEAF and gone not in (a, b):
                graph.add_edge(a, b)
        return nx.descendants(graph, "sinks") | {gone}

    base, ids = reaching(None) - {None}, network.ids.tolist()
    lost = {ids[row]: len(base - reaching(row)) for row in base if ids[row] not in network.sinks}
    return {node: count for node, count in lost.items() if count}


def described(data, facts, pattern):
    """Return the files that facts.json describes. The folder holds others, of kinds not read."""
    return sorted(p for p in data.glob(pattern) if p.relative_to(data).as_posix() in facts)


@pytest.mark.parametrize("pattern", PATTERNS)
def test_counts(data, facts, pattern):
    paths = described(data, facts, pattern)
    assert paths
    for path in paths:
        key = path.relative_to(data).as_posix()
        fact = facts[key].get("variants", {}).get("with_neighbours", facts[key])
        fact = {**fact, **OTHERWISE.get(key, {})}
        network = meshlife.read(path)
        found = inspect(network)
        assert found.network.nodes == fact["nodes"], key
        assert found.network.pairs == (fact["node_pairs"] or 0), key
        assert sorted(found.network.sinks) == sorted(fact["sinks"] or []), key
        assert found.network.leaves == (fact["leaves"] or 0), key
        if "components" in fact:
            assert found.part_count + len(found.network.unknown) == fact["components"], key
        if "parallel_extra" in fact:
            assert found.network.links == fact["link_records"] - fact["self_loops"], key
            unplaced = fact["nodes"] if "india35" in key else fact["nodes_without_coordinates"]
            assert (~network.placed).sum() == unplaced, key
        if "single_points" in fact and fact["node_pairs"] < 1000:
            assert single_points(network) == fact["single_points"], key
        if "bounds" in fact:
            placed = network.positions[network.placed]
            placed = placed[:, [1, 0]] if network.geographic else placed
            assert len(placed) == fact["usable_coordinates"], key
            assert np.allclose(np.c_[placed.min(0), placed.max(0)], fact["bounds"], 0, 1e-7), key
        if stale := fact.get("records_naming_unlisted_nodes"):
            counts = [n.count for n in found.notes if "stale row" in n.text or "16-bit" in n.text]
            assert sum(counts) == stale, key
        if key.split("/")[0] in DEVICE_FOLDERS:
            assert not any("not used" in text for text in found.warnings), key


@pytest.mark.parametrize(
    "name", ["evalab_1.k7.gz", "grenoble_2.head.k7", "grenoble_8.k7.gz", "peach_1.k7.gz"]
)
def test_every_pair_of_a_trace_is_linked_or_counted_as_too_weak(data, facts, name):
    found, fact = inspect(meshlife.read(data / "k7" / name)), facts[f"k7/{name}"]
    weak = sum(note.count or 0 for note in found.notes if "--min-pdr)" in note.text)
    assert (found.network.nodes, found.network.pairs + weak) == (fact["nodes"], fact["node_pairs"])
    assert any("hundred times" in text for text in found.warnings) == (name == "grenoble_8.k7.gz")


def test_a_real_sweep_is_averaged_over_its_19_rounds_on_16_channels(data, facts):
    path = data / "k7" / "grenoble.k7.gz"
    totals = defaultdict(float)
    with gzip.open(path, "rt") as file:
        next(file)
        for row in csv.DictReader(file):
            totals[row["src"], row["dst"]] += float(row["pdr"])
    network = meshlife.read(path, min_pdr=0)
    assert len(network.ends) == facts["k7/grenoble.k7.gz"]["node_pairs"]
    expected = [totals[a, b] / (19 * 16) for a, b in network.ids[network.ends].tolist()]
    assert network.links.own("pdr") == pytest.approx(expected)


def test_tables_of_positions(data, facts):
    for pattern in ("positions/*.csv", "iotlab/*.csv", "intel-lab/mote_locs.txt"):
        for path in data.glob(pattern):
            network, fact = meshlife.read(path), facts[path.relative_to(data).as_posix()]
            assert len(network) == network.placed.sum() == fact["nodes"]
            axes = network.positions.T[[1, 0]] if network.geographic else network.positions.T
            assert [[a.min(), a.max()] for a in axes][: len(fact["bounds"])] == fact["bounds"]


def test_measured_links_agree_under_the_same_rule(data, facts):
    variants = facts["intel-lab/connectivity.txt"]["variants"]
    path = data / "intel-lab/connectivity.txt"
    assert len(meshlife.read(path, min_pdr=0).ends) == variants["p_above_0"]["node_pairs"]
    network = meshlife.read(path, sink=0, links="either")  # the counts ignore directions
    assert len(network.ends) == variants["p_at_least_0.5_sink_0"]["node_pairs"]
    assert strands(assessed(network)) == variants["p_at_least_0.5_sink_0"]["single_points"]


def assessed(network):
    return meshlife.assess(network, runs=64, method="simulate", at=0)


def strands(result):
    rows = result.to_dict()["nodes"].items()
    return {node: row["strands"] for node, row in rows if row["strands"] and row["role"] != "sink"}


@pytest.mark.parametrize("folder", FOLDERS)
def test_every_network_is_inspected_without_a_flag_and_assessed(data, facts, folder):
    for path in described(data, facts, f"{folder}/*"):
        key = path.relative_to(data).as_posix()
        fact = facts[key].get("variants", {}).get("with_neighbours", facts[key])
        fact = {**fact, **OTHERWISE.get(key, {})}
        if not fact["nodes"]:
            continue  # a companion file, and no network
        found = inspect(network := meshlife.read(path))
        weak = sum(note.count or 0 for note in found.notes if "which leaves out" in note.text)
        assert found.network.nodes == fact["nodes"], key
        assert found.network.pairs + weak == (fact["node_pairs"] or 0), key
        if "--range" in found.missing:
            network = network.with_range(max(1.01 * found.positions.nearest_m, 0.1))
        result = assessed(network)
        assert result.network.nodes == fact["nodes"], key
        assert set(network.origin.notes) <= set(result.notes), key
        if "single_points" in fact:
            assert strands(result) == fact["single_points"], key
        said = " ".join([*result.assumptions, *result.warnings])
        assert "radio link" not in said and said.count("no position") <= 1, key

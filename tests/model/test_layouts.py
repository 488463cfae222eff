"""`[layout]`: where each kind puts its nodes, and that files and programs keep it whole."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import meshlife
from meshlife import InputError, LimitError, Network
from meshlife.analysis.findings.checks import all_notes
from meshlife.engines.problem import settled_requirement
from meshlife.model.layouts import ONE_LAYOUT, Layout, layout_notes

SCENARIO = """
range = "30 m"
[layout]
nodes = 12
area = [50, 40]
corner = [-25, 100]
sink = [0, 120]
[defaults.node]
life = "exponential(5 years)"
[nodes.n7]
up = 0.5
[nodes.mast]
position = [0, 90]
"""


def places(seed=0, number=0, **table):
    return Layout.of(table).positions(seed, number)[:, :2]


def is_uniform(shares):
    return stats.kstest(shares, "uniform").pvalue > 1e-4


@pytest.fixture
def field(tmp_path):
    (tmp_path / "field.toml").write_text(SCENARIO)
    return meshlife.read(tmp_path / "field.toml")


def same_network(first, second):
    def links(network):
        return sorted(map(sorted, network.ids[network.ends].tolist()))

    rows = second.rows(first.ids.tolist())
    return (
        len(first) == len(second)
        and np.array_equal(first.positions, second.positions[rows])
        and np.array_equal(first.roles, second.roles[rows])
        and np.array_equal(first.node_values("up"), second.node_values("up")[rows])
        and links(first) == links(second)
    )


def test_uniform_places_are_uniform_and_independent():
    table = {"nodes": 4000, "area": [50, 20], "corner": [-25, 100]}
    shares = (places(**table) - [-25, 100]) / [50, 20]
    others = [(places(*key, **table) - [-25, 100]) / [50, 20] for key in ((0, 1), (1, 0))]
    columns = np.column_stack([shares, *others]).T
    assert all(map(is_uniform, columns))
    assert np.abs(np.corrcoef(columns) - np.eye(6)).max() < 5 / np.sqrt(4000)


def test_one_node_is_uniform_across_layouts():
    layout = Layout.of({"nodes": 1, "area": 1})
    assert is_uniform([layout.positions(3, number)[0, 0] for number in range(1000)])


def test_a_grid_has_a_node_in_each_cell():
    middles = [[5, 5], [15, 5], [25, 5], [5, 15], [15, 15], [25, 15]]
    assert places(kind="grid", nodes=6, area=[30, 20], jitter=0).tolist() == middles
    table = {"kind": "grid", "nodes": 2500, "area": 500}
    moved = places(**table, jitter="40%") - places(**table, jitter=0)
    assert is_uniform(moved.ravel() / 4 + 0.5)


def test_a_line_has_a_node_in_each_stretch():
    x, y = places(kind="line", nodes=1000, area="1 km", corner=[0, 7]).T
    assert np.array_equal(np.floor(x), np.arange(1000))
    assert is_uniform(x % 1)
    assert set(y) == {7}


def test_clusters_are_normal_about_uniform_centres():
    table = {"kind": "clustered", "nodes": 3000, "area": 1e6, "clusters": 3}
    centres = places(**table, spread=0)
    counts = np.unique(centres, axis=0, return_counts=True)[1]
    assert len(counts) == 3
    assert stats.chisquare(counts).pvalue > 1e-4
    assert stats.kstest((places(**table, spread=8) - centres).ravel() / 8, "norm").pvalue > 1e-4


def test_mirrored_clusters_leave_a_node_uniform():
    layout = Layout.of({"kind": "clustered", "nodes": 1, "area": 1, "clusters": 2, "spread": 0.4})
    assert is_uniform([layout.positions(0, number)[0, 1] for number in range(1000)])


@pytest.mark.parametrize("kind", ["uniform", "clustered"])
def test_more_nodes_leave_the_others_in_place(kind):
    table = {"kind": kind, "area": 100, "clusters": 4, "spread": 5}
    assert np.array_equal(places(2, 5, nodes=30, **table)[:10], places(2, 5, nodes=10, **table))


def test_a_scenario_reads_as_an_ordinary_network(field):
    assert field.ids.tolist() == ["mast", "sink", *(f"n{number}" for number in range(1, 13))]
    assert field.sinks == ["sink"]
    assert field.positions[:2, :2].tolist() == [[0, 90], [0, 120]]
    assert field.node_values("up")[field.rows(["n6", "n7"])].tolist() == [1, 0.5]
    distances = np.linalg.norm(field.positions[:, None] - field.positions, axis=2)
    assert len(field.ends) == np.triu(distances <= 30, 1).sum()
    assert ONE_LAYOUT in all_notes(field)


def test_a_changed_table_replaces_its_nodes_and_links(field):
    fewer = field.with_settings("layout", nodes=8, area=500)
    assert len(fewer) == 10
    assert len(fewer.ends) < len(field.ends) / 4
    assert same_network(fewer.with_settings("layout", nodes=12, area=[50, 40]), field)


def test_writing_neither_loses_nor_doubles(field, tmp_path):
    grown = field.add_nodes(["relay"], position=(3, 110)).relinked()
    assert meshlife.write(grown, tmp_path / "copy.toml") == ()
    copy = meshlife.read(tmp_path / "copy.toml")
    assert same_network(copy, grown)
    assert len(copy.with_settings("layout", nodes=13)) == len(grown) + 1
    assert same_network(Network.from_networkx(grown.to_networkx()), grown)


def test_a_moved_node_ends_the_layout(field, tmp_path):
    moved = field.with_nodes(["n1"], position=(0, 100)).relinked()
    assert len(meshlife.write(moved, tmp_path / "copy.toml")) == 1
    copy = meshlife.read(tmp_path / "copy.toml")
    assert same_network(copy, moved)
    assert copy.layout is None
    with pytest.raises(InputError, match="moved"):
        meshlife.assess(moved, layouts=2)


def test_keys_of_another_kind_are_named(field):
    assert len(layout_notes(field.with_settings("layout", clusters=3))) == 2
    assert layout_notes(field.with_settings("layout", kind="grid", jitter=0)) == []


def test_cover_is_of_the_stated_area(field):
    area = settled_requirement(field.with_requirement("cover=50%")).area
    assert np.array_equal(area, [[-25, 100], [25, 100], [25, 140], [-25, 140]])


@pytest.mark.parametrize(
    ("old", "new", "error", "said"),
    [
        ("nodes = 12", "nodes = 100001", LimitError, "layout.nodes"),
        ("nodes = 12", "nodes = 0", InputError, "layout.nodes"),
        ("nodes = 12", "", InputError, "needs 'nodes'"),
        ("nodes = 12", 'nodes = 12\nkind = "clustered"', InputError, "'clusters' and 'spread'"),
        ("nodes = 12", 'nodes = 12\nkind = "gird"', InputError, "'grid'"),
        ("[50, 40]", "[50, -1]", InputError, "layout.area"),
        ("[50, 40]", "[1, 2, 3]", InputError, "layout.area"),
        ("[0, 120]", "5", InputError, "layout.sink"),
        ("up = 0.5", "position = [1, 1]", InputError, "nodes.n7"),
        ("position = [0, 90]", "latitude = 5\nlongitude = 5", InputError, "metres"),
    ],
)
def test_a_wrong_table_is_refused(tmp_path, old, new, error, said):
    path = Path(tmp_path, "field.toml")
    path.write_text(SCENARIO.replace(old, new))
    with pytest.raises(error, match=said) as raised:
        meshlife.read(path)
    assert raised.value.file == str(path)

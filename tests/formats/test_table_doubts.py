"""Tables that only resemble a layout of test_table_layouts.py keep their plain meaning."""

import io

import numpy as np
import pytest

import meshlife
from meshlife import InputError
from meshlife.formats.base.options import ReadOptions
from meshlife.formats.base.source import Source
from meshlife.formats.tables.reader import read_tables
from meshlife.model.network import LEAF, ROUTER, SINK


@pytest.fixture
def read(tmp_path):
    def read(*contents, **options):
        paths = [tmp_path / f"table{number}" for number in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            path.write_text(content)
        return meshlife.read(*paths, **options)

    return read


def read_for_a_range(content):
    return read_tables(None, [Source("table", content.encode())], ReadOptions(), set(), ranged=True)


def warned(network):
    return " ".join(note.text for note in network.origin.notes if note.kind == "warning")


@pytest.mark.parametrize(
    "cells", [("many", "few"), ("2", "unknown"), ("yes", "no"), ("2:0.9", "1:0.8"), ("1 of 4", "0")]
)
def test_neighbours_that_name_no_node_make_none(read, cells):
    network = read("id,role,neighbours\n1,sink,{}\n2,router,{}\n".format(*cells))
    assert len(network) == 2 and len(network.ends) == 0 and "'neighbours'" in warned(network)


def test_neighbours_do_not_double_the_links_of_another_file(read):
    nodes = "id,neighbours\ngw,a\na,gw\n"
    graph = 'graph [ node [ id 0 label "gw" ] node [ id 1 label "a" ] edge [ source 0 target 1 ] ]'
    for network in (read(nodes, "source,target,up\ngw,a,0.9\n"), read(graph, nodes)):
        assert len(network.ends) == 1 and "'neighbours'" in warned(network)
    assert len(read(nodes, column="source=").ends) == 0


def test_distances_beside_positions_are_no_matrix_of_links(read):
    network = read("id,x,y,a,b,c\na,0,0,0,5,9\nb,5,0,5,0,4\nc,9,0,9,4,0\n")
    assert network.positions[:, 0].tolist() == [0, 5, 9] and "'a'" in warned(network)


def test_the_blank_half_of_a_matrix_denies_no_link(read):
    half = ",a,b,c\na,,1,1\nb,,,1\nc,,,\n"
    assert len(read(half, links="both").ends) == 3
    assert read(half, links="directed").link_values("one_way").all()


@pytest.mark.parametrize(
    ("heading", "cells"), [("direction", "WE"), ("min", "57"), ("EW", ("W", "")), ("EW", "W-")]
)
def test_a_column_that_may_be_no_part_of_an_angle_moves_no_node(read, heading, cells):
    network = read("id,lat,lon,{}\na,33,8,{}\nb,34,9,{}\n".format(heading, *cells))
    assert network.positions[:, 0].tolist() == [8, 9] and heading in warned(network)


def test_a_hemisphere_that_contradicts_its_angle_is_warned_of(read):
    assert "'EW'" in warned(read("id,lat,lon,EW\na,33,8.5 W,E\n"))


def test_units_beside_an_empty_height_leave_no_doubt(read):
    assert not warned(read("id,x,y,z,units\na,10,0,,ft\nb,200,5,,ft\n"))


@pytest.mark.parametrize(
    "content", ["5 7 2\n15 3 2\n25 9 3\n32 14 2\n", "40 12 1.5\n3 55 1.5\n71 30 4\n18 8 1.5\n"]
)
def test_scattered_whole_numbers_with_a_flat_third_are_x_y_z(read, content):
    numbers = np.loadtxt(io.StringIO(content))
    for network in (read(content), read_for_a_range(content)):
        assert (network.positions == numbers).all() and "--column id=1" in warned(network)
    assert (read(content, column="id=1").positions[:, :2] == numbers[:, 1:]).all()
    assert len(read(content, f"source,target\n{numbers[0, 0]:.0f},{numbers[1, 0]:.0f}\n")) == 4


@pytest.mark.parametrize(
    "content",
    [
        "5 7 2\n15 3 2\n25 9 3\n",  # even steps
        "101 20 2\n102 0 2\n201 10 3\n202 40 3\n",  # numbered by floor
        "5 0 2\n15 9 2\n25 20 3\n32 31 2\n",  # in order along a corridor
        "1043 20 0\n2211 0 0\n3005 10 0\n4900 35 0\n",  # serial numbers
        "5 7 20\n15 3 2\n25 9 13\n32 14 2\n",  # not flat
        "5 7.5 2\n15 3 2\n25 9 3\n32 14 2\n",  # fractions in the second column alone
    ],
)
def test_ids_that_skip_numbers_stay_ids(read, content):
    for network in (read(content), read_for_a_range(content)):
        assert network.ids.tolist() == content.split()[::3]


def test_a_range_hides_neither_a_list_of_links_nor_a_repeated_id(read):
    assert warned(read_for_a_range("1 2\n2 3\n3 4\n"))
    with pytest.raises(InputError, match="already used"):
        read_for_a_range("1 0 0\n2 10 0\n2 20 5\n4 30 9\n5 1 1\n6 7 7\n")
    assert not warned(read("-5 7 2\n15 3 2\n25 9 3\n"))


@pytest.mark.parametrize(
    "content",
    [
        "id,x,y\na,0,0\nid,x,Y\nb,1,1\n",
        "id,x,y (m)\na,0,0\nid,x,y [m]\nb,1,1\n",
        "id, x, y\na 0 0\nb 1 1\n",
    ],
)
def test_untidy_headers(read, content):
    assert read(content).positions.tolist() == [[0, 0, 0], [1, 1, 0]]


@pytest.mark.parametrize(
    ("phrase", "role"),
    [
        ("backup sink", SINK),
        ("USB sink", SINK),
        ("heat sink", ROUTER),
        ("sensor near gateway", ROUTER),
        ("end device via router", LEAF),
    ],
)
def test_the_role_in_a_phrase(read, phrase, role):
    assert read(f"id,role\na,{phrase}\n").roles[0] == role

"""Files as other programs export them, and as people who never read the manual write them."""

import itertools
import json
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import meshlife
from meshlife import InputError
from meshlife.formats.sheets.factorize import distinct
from meshlife.model.arrays import text_array
from meshlife.model.network import ROLES

HERE = Path(__file__).parent


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "file").write_text(text, encoding="utf-8")
        return meshlife.read(tmp_path / "file", **options)

    return read


def pairs(network):
    return sorted(map("-".join, map(sorted, network.ids[network.ends].tolist())))


def roles(network):
    return [ROLES[code] for code in network.roles]


def warned(network):
    return " ".join(note.text for note in network.origin.notes if note.kind == "warning")


@pytest.mark.parametrize(
    ("text", "point", "comma"),
    [
        ('id,x,y\na,"1,250",300\nb,800,5\n', 1250, 1.25),
        ("id\tx\ty\na\t1.250\t300\nb\t800\t5\n", 1.25, 1250),
        ("id;x;y\na;2.000;1,5\nb;800;5\n", 2, 2000),
    ],
)
def test_a_doubtful_decimal_mark_is_refused_until_the_flag_settles_it(read, text, point, comma):
    with pytest.raises(InputError, match="--decimal comma"):
        read(text)
    assert [read(text, decimal=m).positions[0, 0] for m in ("point", "comma")] == [point, comma]


def test_the_order_of_dates_is_settled_by_a_flag_or_a_scenario(cli):
    Path("n.csv").write_text("id,last seen\na,01/02/2024\nb,02/01/2024\n")
    assert "--dates day-first" in cli("inspect", "n.csv", "--seen-within", "7 days").err
    assert meshlife.read("n.csv", seen_within="7 days", dates="day-first").ids.tolist() == ["a"]
    flags = "--seen-within", "7 days", "--dates", "month-first", "--decimal", "comma"
    assert cli("init", "n.csv", "--out", "n.toml", *flags).code == 0
    assert meshlife.read("n.toml").ids.tolist() == ["b"]
    assert meshlife.read("n.toml", dates="day-first").ids.tolist() == ["a"]


@pytest.mark.parametrize("decimal", [None, "comma"])
@pytest.mark.parametrize("name", ["site.xls", "site.ods"])
def test_workbooks_with_cells_formatted_as_dates_and_percentages(name, decimal):
    network = meshlife.read(HERE / "workbooks" / name, decimal=decimal)
    assert network.ids.tolist() == ["007", "12", "Küche"]
    assert roles(network) == ["sink", "router", "leaf"]
    assert network.positions[:, 0].tolist() == [0, 1.125, 300]
    assert network.link_values("up").tolist() == [0.87, 1]
    assert set(network.node_values("last_seen")) == {1706745600}


@pytest.mark.parametrize(
    "text",
    [
        ",1,2,3\n1,0,1,0\n2,1,0,1\n3,0,1,0\n",
        "node;1;2;3\n1;;1;\n2;1;;1\n3;;1;\n",
        "0 1 0\n1 0 1\n0 1 0\n",
        "1 -> 2\n2 -> 3\n",
        "1 - 2\n2 - 3\n",
        "child,parent\n2,1\n3,2\n",
        "node,neighbor,rssi\n1,2,-70\n2,1,-72\n2,3,-80\n",
        "1 2 {}\n2 3 {}\n",
        " src | dst \n-----+-----\n 1 | 2\n 2 | 3\n(2 rows)\n",
        "┌─────┬─────┐\n│ src │ dst │\n├─────┼─────┤\n│ 1 │ 2 │\n│ 2 │ 3 │\n└─────┴─────┘\n",
        '{"nodes": [{"id": 1}, {"id": 2}, {"id": 3}], "edges": [{"from": 1, "to": 2}, '
        '{"from": 2, "to": 1}, {"from": 2, "to": 3}]}',
    ],
)
def test_a_chain_of_three_in_many_shapes(read, text):
    network = read(text)
    assert (len(network), pairs(network)) == (3, ["1-2", "2-3"])
    assert not network.link_values("one_way").any()


def test_a_matrix_keeps_directions_and_lone_nodes_and_refuses_weights(read):
    network = read("A,B,C\n0,0,0\n1,0,0\n0,0,0\n")
    assert (len(network), network.ids[network.ends].tolist()) == (3, [["B", "A"]])
    assert network.link_values("one_way").all()
    assert read("x,y,z\n0,0,0\n1,0,0\n0,1,0\n").placed.all()
    with pytest.raises(InputError, match=r"line 2, column 'B'.*other values than 0 and 1"):
        read(",A,B,C\nA,0,0.9,0\nB,0.9,0,1\nC,0,1,0\n")


def test_the_edge_lists_of_networkx_keep_their_ids_and_attributes(read):
    graph = nx.grid_2d_graph(1, 3)
    nx.set_edge_attributes(graph, np.float64(0.9), "up")
    nx.set_edge_attributes(graph, "weibull(2 years, 1.5)", "life")
    network = read("\n".join(nx.generate_edgelist(graph)))
    assert pairs(network) == ["(0, 0)-(0, 1)", "(0, 1)-(0, 2)"]
    assert network.link_values("up").tolist() == [0.9, 0.9]
    assert network.link_values("life")["shape"].tolist() == [1.5, 1.5]


def test_a_gml_label_is_not_mistaken_for_another_nodes_id(read):
    network = read("\n".join(nx.generate_gml(nx.path_graph([1, 2, 3]))), sink=1)
    assert (roles(network), pairs(network)) == (["sink", "router", "router"], ["1-2", "2-3"])


def test_graphs_take_the_headings_of_tables(read):
    graph = nx.path_graph(3)
    nx.set_node_attributes(graph, {0: "Gateway", 2: "end device"}, "type")
    nx.set_edge_attributes(graph, 90, "Reliability (%)")
    text = "\n".join(nx.generate_graphml(graph))
    assert roles(read(text)) == ["sink", "router", "leaf"]
    assert read(text).link_values("up").tolist() == [0.9, 0.9]
    assert read(text, column="up=").link_values("up").tolist() == [1, 1]


def test_ids_that_numpy_wrote_as_floats(read):
    rows = [[11, 0.5, 2], [12, 3, 4], [13, 7, 9]]
    network = read("".join("{:.18e} {:.18e} {:.18e}\n".format(*row) for row in rows))
    assert network.ids.tolist() == ["11", "12", "13"]
    assert network.positions[:, :2].tolist() == [row[1:] for row in rows]


@pytest.mark.parametrize(
    "more",
    [
        ("tx,rx", "100,3", "120,0"),
        ("from,to", "2020-01-01,2021-01-01", "2020-02-01,2021-03-01"),
        ("Battery,Protocol", "87%,LoRaWAN", "100%,LoRaWAN"),
        ("Battery (V),Gateway", "3.1,1", "2.9,1"),
        ("Power source", "Mains", "Battery"),
    ],
)
def test_the_other_columns_of_an_inventory_do_no_harm(read, more):
    network = read("id,x,y,{}\na,0,0,{}\nb,5,5,{}\n".format(*more))
    assert (network.ids.tolist(), len(network.ends), network.sinks) == (["a", "b"], 0, [])
    assert not network.nodes.arrays


def test_a_capacity_without_a_unit_is_still_refused(read):
    with pytest.raises(InputError, match="'2400' is not a battery"):
        read("id,battery\na,2400\n")


def test_types_that_are_only_partly_roles(read):
    kinds = ["HART Gateway", "Gateway node", "Zigbee end device", "Temperature", "link to gateway"]
    network = read("id,type\n" + "".join(f"n{i},{kind}\n" for i, kind in enumerate(kinds)))
    assert roles(network) == ["sink", "sink", "leaf", "router", "router"]
    assert "'Temperature'" in warned(network)


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("Source,Target,Type\n1,2,Directed\n", "--links directed"),
        ("src,dst,loss\n1,2,0.9\n", "'pdr'"),
        ("from,to,failure probability\n1,2,0.01\n", "'up'"),
        ("from,to,bidirectional\n1,2,no\n", "'one_way'"),
        ("0 1 2.0\n1 2 2.0\n2 3 2.0\n", "--column source=1 --column target=2"),
        ("id,x (ft),y\na,1,2\nb,30,40\n", "read as metres"),
        ('id,coordinates\na,"[4.1234, 52.1]"\n', "split it"),
        ("graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 prob 0.9 ] ]", "'up'"),
        ("1 4\n", "only one row"),
    ],
)
def test_what_may_change_the_answer_gets_a_warning(read, text, advice):
    assert advice in warned(read(text))


def test_positions_in_one_column_and_in_minutes(read):
    network = read('id,position\na,"[12.0, 3.5]"\n')
    assert (network.geographic, network.positions.tolist()) == (False, [[12, 3.5, 0]])
    network = read("id,lat,lon\na,S 52 22.5,4 30 36 E\n")
    assert network.positions[0].tolist() == pytest.approx([4.51, -52.375, 0])


@pytest.mark.parametrize(
    "wrapping",
    [
        '{"topic": "bridge/response/networkmap", "payload": {"data": {"value": MAP}}}',
        '{"entity_id": "sensor.map", "attributes": MAP}',
        "[2024-05-01 10:00:00] info: MQTT publish: topic 'zigbee2mqtt/bridge/response/networkmap', "
        """payload '{"data": {"value": MAP}}'\n""",
    ],
)
def test_a_zigbee_map_copied_from_elsewhere(read, wrapping):
    text = (HERE / "samples" / "zigbee2mqtt.json").read_text(encoding="utf-8")
    assert pairs(read(wrapping.replace("MAP", json.dumps(json.loads(text))))) == pairs(read(text))


@pytest.mark.parametrize("between", ["  ", "\n  "])
def test_an_older_meshtastic_client_prints_python(read, between):
    name = 'Al\'s "base" }'
    nodes = [{"num": 1, "user": {"longName": name}}, {"num": 2, "hopsAway": 0}]
    network = read(f"Nodes in mesh:{between}{nodes[0]}{between}{nodes[1]}\n\nPreferences: {{ }}\n")
    assert (network.names[0], pairs(network)) == (name, ["!00000001-!00000002"])


def test_a_trace_with_lists_of_channels(read):
    rows = '2018-01-11_16.32.22,0,1,"[11, 12]",0.9\n2018-01-11_16.32.22,1,0,"[11, 12]",0.8\n'
    network = read('{"location": "x"}\ndatetime,src,dst,channel,pdr\n' + rows)
    assert (network.link_values("pdr")[0], network.link_values("pdr_back")[0]) == (0.9, 0.8)


@pytest.mark.parametrize("separator", [",", ", ", " "])
def test_a_long_table_in_any_alphabet(read, separator):
    ids = [f"{stem}{n}{end}" for n in range(1500) for stem, end in ("Åà", "가로", "𝔫Å")]
    links = list(map(list, itertools.pairwise(ids)))
    network = read("".join(f"{a}{separator}{b}\n" for a, b in [["source", "target"], *links]))
    assert network.ids[network.ends].tolist() == links
    alike = ["가로등가로등" + letter for letter in "가나"] * 1500  # they differ past 16 bytes
    assert distinct(text_array(alike))[0] == alike[:2]

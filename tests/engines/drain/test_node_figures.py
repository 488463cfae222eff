"""Each node's cell, route and share of relaying, its likeliest fate, and who gets a cell."""

import math

import numpy as np
import pytest
from engines.drain.drain_cases import diamond, line

import meshlife
from meshlife import Network
from meshlife.model.network import LEAF, ROUTER
from meshlife.model.units import YEAR
from meshlife.report.document import Table, Text
from meshlife.report.node_columns import node_columns
from meshlife.report.page.figures import table_columns
from meshlife.report.views import batteries


def column(result, key):
    return {node: figures[key] for node, figures in result.nodes.items()}


def alone(**keys):
    return Network.from_links([("gw", "a")], sinks=["gw"]).with_nodes(["a"], **keys)


def test_balanced_counts_a_parent_once_and_takes_its_best_link():
    plain = meshlife.assess(diamond().with_defaults(link={"pdr": 1}), routing="balanced", runs=2)
    for ends, pdr in ((("c", "b"), 1.0), (("b", "c"), 0.5)):
        network = diamond().with_defaults(link={"pdr": 1}).add_links([ends], pdr=pdr)
        result = meshlife.assess(network, routing="balanced", runs=2)
        assert column(result, "power_W") == column(plain, "power_W")
        assert result.nodes["b"]["power_W"] == pytest.approx(4.5e-3)
        assert result.nodes["c"]["delivered"].value == 1


def test_a_line_has_its_cells_hops_and_shares():
    result = meshlife.assess(line().add_nodes(["far"]).add_links([("far", "n3")], up=0), runs=4)
    assert column(result, "route_hops") == {"gw": 0, "n1": 1, "n2": 2, "n3": 3, "far": None}
    assert [result.nodes[v]["battery"] for v in ("gw", "n1")] == [None, "100 J"]
    shares = [result.nodes[v]["relaying"] for v in ("n1", "n2", "n3", "far")]
    assert shares == pytest.approx([6 / 9, 3 / 6, 0, 0])
    assert result.replace_first[0]["relaying"] == shares[0]


@pytest.mark.parametrize("policy", ["min_etx", "min_hop", "fixed", "balanced", "flood"])
def test_retries_of_own_packets_are_no_relaying(policy):
    network = diamond().with_nodes(["c"], role="leaf").with_links(slice(None), pdr=[1, 1, 0.5, 0.8])
    shares = column(meshlife.assess(network, routing=policy, runs=16), "relaying")
    assert shares["c"] == 0 < shares["b"]


def test_hops_are_those_of_the_route_in_use():
    network = line(2).add_links([("n2", "gw")], up=0.2)
    node = meshlife.assess(network, runs=512).nodes["n2"]
    assert node["hops"] == 1
    assert abs(node["route_hops"] - 1.8) < 5 * math.sqrt(0.2 * 0.8 / 512)


def test_split_routes_have_their_mean_hops():
    parents = {"n1": "gw", "n2": {"n1": 0.25, "gw": 0.75}}

    def split(state):
        return parents if len(state.charge) == 3 else {}

    network = line(2).add_links([("n2", "gw")])
    planned = network.with_nodes(["n2"], parents=[parents["n2"]])
    for result in (
        meshlife.assess(planned, runs=2),
        meshlife.assess(network, routing=split, runs=2),
    ):
        assert result.nodes["n2"]["route_hops"] == pytest.approx(1.25)
        assert result.nodes["n1"]["relaying"] == pytest.approx(0.75 / 3.75)


def test_the_time_to_a_flat_cell_leaves_out_other_causes():
    network = alone(battery="ls14500", idle_power="250 uW", life="exponential(10 years)")
    result = meshlife.assess(network, runs=512)
    [cell] = result.replace_first
    assert cell["routed_cause"] == "battery"
    assert cell["routed_life_s"] == pytest.approx(33696 / (250e-6 + 336.96 / YEAR))
    assert "flat in 4.1 years" in str(result)


def test_a_node_that_is_seldom_linked_has_the_power_of_a_linked_one():
    keys = {"idle_power": "15 uW", "report_every": "15 min", "send_energy": "0.7 J"}
    result = meshlife.assess(alone(battery="ls14500", **keys).with_links([0], up=0.12), runs=4096)
    node = result.nodes["a"]
    assert abs(node["no_route"] - 0.88) < 5 * math.sqrt(0.88 * 0.12 / 4096)
    assert node["routed_power_W"] == pytest.approx(15e-6 + 0.7 / 900)
    for text in (result.to_text(), result.to_text(full=True)):
        assert "793 µW" in text
        assert "flat in 1.33 years" in " ".join(text.split())
    data = result.to_dict()
    table = table_columns(data, node_columns(data), np.array([1]))
    cells = {column["key"]: column["text"][0] for column in table}
    assert (cells["power_W"], cells["cause"]) == ("793", "battery")
    assert "1.33 years" in cells["life_s"]


def test_namesakes_are_told_apart():
    result = meshlife.assess(line().with_nodes(["n1", "n3"], name="valve"), runs=2)
    assert [cell["name"] for cell in result.replace_first] == ["valve (n1)", "n2", "valve (n3)"]


def test_a_loss_before_the_replacement_is_said():
    [table] = batteries.brief(meshlife.assess(line(), runs=2).to_dict())
    assert ["sooner" in row[-1] for row in table.rows] == [False, True, True]


def test_the_brief_has_a_table_of_policies_only_if_several_were_named():
    network = diamond().with_nodes(["a"], battery="30 J").with_requirement("reach=c")

    def brief(routing):
        return list(batteries.brief(meshlife.assess(network, routing=routing, runs=32).to_dict()))

    assert [type(block) for block in brief("min_hop")] == [Table, Text]
    policies, _ = brief("min_hop,balanced")
    assert [row[0] for row in policies.rows] == ["min_hop", "balanced"]


def cells_by_role(network):
    cells = network.node_values("battery")
    return [
        {cell and str(cell) for cell in cells[network.roles == role]} for role in (ROUTER, LEAF)
    ]


def test_the_battery_flag_leaves_the_routers_of_a_zigbee_map_on_the_mains(cli, tmp_path):
    cli("example", "home")
    home = meshlife.read("home.json", battery="cr2032", protocol="zigbee")
    assert cells_by_role(home) == [{None}, {"cr2032"}]
    (tmp_path / "own.toml").write_text('source = "home.json"\n[defaults.node]\nbattery = "18650"')
    assert cells_by_role(meshlife.read("own.toml")) == [{"18650"}, {"18650"}]
    assert cells_by_role(meshlife.read("own.toml", battery="cr2032")) == [{"18650"}, {"cr2032"}]


@pytest.mark.parametrize(
    ("role", "protocol", "expected"),
    [("leaf", "zigbee", {None}), ("leaf", "tsch", {"cr2032"}), ("router", "zigbee", {"cr2032"})],
)
def test_in_a_table_the_protocol_tells_if_roles_are_given(tmp_path, role, protocol, expected):
    path = tmp_path / "site.csv"
    path.write_text(f"id,role,x,y\ng,sink,0,0\nr,router,1,0\ne,{role},2,0\n")
    network = meshlife.read(path, range="1.5 m", battery="cr2032", protocol=protocol)
    assert cells_by_role(network)[0] == expected

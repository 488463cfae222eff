"""The work order holds exactly the cells that would not last to the visit after the next."""

import csv
import io
import json
from datetime import date, datetime
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from scipy import stats

import meshlife
from meshlife import InputError, Network
from meshlife.analysis.findings.work_order import work_order_findings
from meshlife.analysis.study import Study
from meshlife.model.units import DAY

EVERY = 100 * DAY
MILLIWATT = {"idle_power": "1 mW", "send_energy": 0, "relay_energy": 0, "report_every": "100 s"}
UNIT = 1e-3 * EVERY  # the joules that a milliwatt takes in one interval
SCENARIO = """
format = 1
today = 2027-01-01
range = "10 m"
[maintenance]
every = "100 days"
[defaults.node]
battery = "86400 J"
idle_power = "1 mW"
send_energy = "0 J"
relay_energy = "0 J"
report_every = "100 s"
[nodes]
gw = { role = "sink", position = [0, 0] }
early = { position = [1, 0], charge = "5%", area = "North", class = "A" }
due = { position = [1, 0], charge = "15%", area = "North" }
doubtful = { position = [1, 0], charge = "30%", area = "South" }
sound = { position = [1, 0], charge = "90%", area = "South" }
broken = { position = [1, 0], down = true, area = "East" }
"""


def visited(links, nodes, intervals=10, **schedule):
    """A network whose new cells last so many intervals at a milliwatt."""
    network = Network.from_links(links, sinks=["g"]).with_today("2027-01-01")
    network = network.with_defaults(node={**MILLIWATT, "battery": f"{intervals * UNIT} J"})
    for node, keys in nodes.items():
        network = network.with_nodes([node], **keys)
    return network.with_settings("maintenance", every="100 days", **schedule)


def star(nodes, **options):
    return visited([("g", node) for node in nodes], nodes, **options)


def order_of(network):
    return work_order_findings(Study.of(network).simulator, 0, asked=True).sections["work_order"]


def by_id(rows):
    return {row["id"]: row for row in rows}


@pytest.mark.parametrize("cells_below", [0, 0.3, 0.9])
def test_fixed_cells_under_fixed_loads_agree_with_a_hand_calculation(cells_below):
    rng = np.random.default_rng(1)
    levels, milliwatts = rng.uniform(0, 1, 60), rng.uniform(0.3, 4, 60)
    nodes = {f"n{n}": {"charge": levels[n], "idle_power": f"{milliwatts[n]} mW"} for n in range(60)}
    order, ids = order_of(star(nodes, cells_below=cells_below)), np.array(list(nodes))
    lasts, lasts_if_low = (10 * level / milliwatts for level in (levels, levels - 0.2))
    soonest = np.argsort(lasts)[: (lasts <= 2).sum()]
    assert [cell["id"] for cell in order["cells"]] == ids[soonest].tolist()
    assert [cell["flat_s"] / EVERY for cell in order["cells"]] == pytest.approx(lasts[soonest])
    assert [cell["flat_before_visit"] for cell in order["cells"]] == list(lasts[soonest] < 1)
    assert order["come_by_s"] == pytest.approx(lasts.min() * EVERY)
    assert set(by_id(order["check"])) == set(ids[(lasts > 2) & (lasts_if_low <= 2)])
    assert order["cells_by_rule"] == (levels - milliwatts / 10 < cells_below).sum()


def test_a_cell_that_ends_on_a_visit_is_found_flat():
    levels = {"flat": 0.0, "first": 0.1, "second": 0.2, "past": 0.200001}
    cells = by_id(order_of(star({n: {"charge": c} for n, c in levels.items()}))["cells"])
    early = {node: cell["flat_before_visit"] for node, cell in cells.items()}
    assert early == {"flat": True, "first": False, "second": False}


def test_a_cell_is_due_from_a_chance_of_one_in_ten():
    """Capacities vary by 20%. Each chance is within 5 standard errors of the gamma law's."""
    law, nodes = stats.gamma(25, scale=10 / 25), {}
    for chance in (0.03, 0.2, 0.7):
        nodes[str(chance)] = {
            "charge": 2 / law.ppf(chance),
            "battery": f"gamma({10 * UNIT} J, 0.2)",
        }
    cells = by_id(order_of(star(nodes))["cells"])
    assert set(cells) == {"0.2", "0.7"}
    for node, cell in cells.items():
        assert abs(cell["chance_flat"] - float(node)) < 5 * 0.5 / 1024**0.5
    assert cells["0.2"]["earliest_flat_s"] < 2 * EVERY < cells["0.2"]["flat_s"]


FAMILY = [("g", "relay"), ("relay", "a"), ("relay", "b"), ("g", "twin")]
RELAYS = {"send_energy": "0.1 J", "relay_energy": "0.1 J", "idle_power": 0}  # 1 mW for each node


def family(charge, **others):
    nodes = {node: {**RELAYS, "charge": charge} for node in ("relay", "twin")}
    return order_of(visited(FAMILY, nodes | others))


def test_a_relay_is_due_for_the_load_of_its_children():
    [cell] = family(0.5)["cells"]
    assert (cell["id"], cell["strands"]) == ("relay", 2)
    assert (cell["power_W"], cell["flat_s"]) == pytest.approx((3e-3, 5 / 3 * EVERY))


@pytest.mark.parametrize("state", [{"down": True}, {"charge": 0}])
def test_children_that_the_visit_brings_back_load_their_relay_from_then_on(state):
    order = family(0.35, a=state, b=state)
    relay = by_id(order["cells"])["relay"]
    assert (relay["power_W"], relay["power_after_W"]) == pytest.approx((1e-3, 3e-3))
    assert (relay["flat_s"], relay["strands"]) == (pytest.approx((1 + 2.5 / 3) * EVERY), 2)
    assert set(by_id(order["nodes"])) == ({"a", "b"} if "down" in state else set())
    assert set(by_id(order["cells"])) == ({"relay"} if "down" in state else {"relay", "a", "b"})
    assert "relay" not in by_id(family(0.41, a=state, b=state)["cells"])


def test_a_node_searches_for_a_route_only_until_its_relay_is_replaced():
    searching = {"search_power": "4 mW", "charge": 0.55}
    nodes = {"relay": {"down": True, "charge": 0.01}, "a": searching, "b": searching}
    network = visited([*FAMILY, ("far", "off")], nodes | {"far": searching})
    order = order_of(network.with_nodes(["b"], charge=0.45))
    found = {cell["id"]: (cell["flat_s"] / EVERY, cell["cut_off"]) for cell in order["cells"]}
    assert found == {"far": (pytest.approx(5.5 / 4), True), "b": (pytest.approx(1.5), False)}
    assert [(node["id"], node["strands"]) for node in order["nodes"]] == [("relay", 2)]


def test_the_day_of_the_last_change_gives_a_level():
    nodes = {"old": {"charge": date(2026, 7, 5)}, "young": {"charge": date(2026, 12, 1)}}
    order = order_of(star(nodes | {"unsaid": {"area": "x"}}, intervals=3))
    assert [(c["id"], c["level"]) for c in order["cells"]] == [("old", pytest.approx(0.4))]
    assert (order["taken_as_full"], order["check"]) == (1, [])


def test_a_cell_that_is_too_small_even_when_new_is_named():
    nodes = {"tiny": {"battery": f"{0.9 * UNIT} J"}, "small": {"battery": f"{1.1 * UNIT} J"}}
    order = order_of(star(nodes))
    assert [(c["id"], c["new_cell_too_small"], c["level"]) for c in order["cells"]] == [
        ("tiny", True, None),
        ("small", False, None),
    ]
    assert any("'tiny'" in note for note in order["notes"])


@pytest.mark.parametrize(("cells_below", "differs"), [(0, True), (0.1, False), (0.9, True)])
def test_a_rule_that_would_change_other_cells_is_pointed_out(cells_below, differs):
    nodes = {f"n{n}": {"charge": 0.15 if n < 4 else 0.7} for n in range(8)}
    order = order_of(star(nodes, cells_below=cells_below))
    assert any("cells_below" in note for note in order["notes"]) == differs


def test_rows_go_by_area_and_then_by_urgency():
    places = {"a": ("Unit 10", 0.01), "b": ("unit 9", 0.15), "c": ("unit 9", 0.1), "d": (None, 0)}
    nodes = {n: {"area": area, "charge": charge} for n, (area, charge) in places.items()}
    assert [cell["id"] for cell in order_of(star(nodes))["cells"]] == ["c", "b", "a", "d"]


def test_solar_cells_are_left_out():
    nodes = {"sunlit": {"panel": "1 W", "battery": "100 J"}, "plain": {"charge": 0.1}}
    network = star(nodes).with_settings("weather", latitude=50)
    assert [cell["id"] for cell in order_of(network)["cells"]] == ["plain"]
    with pytest.raises(InputError, match="panel"):
        order_of(network.with_nodes(["plain"], battery="mains"))


def test_only_a_running_network_has_the_section_unasked():
    new = Network.from_links(["ga"], sinks=["g"]).with_settings("maintenance", every="100 days")
    new = new.with_defaults(node={**MILLIWATT, "battery": f"{1.5 * UNIT} J"})
    assert not hasattr(meshlife.assess(new, runs=2), "work_order")
    assert len(meshlife.assess(new, runs=2, work_order=True).work_order["cells"]) == 1
    for running in (new.with_today("2027-01-01"), new.with_nodes(["a"], charge=0.5)):
        assert len(meshlife.assess(running, runs=2).work_order["cells"]) == 1


def test_a_node_that_a_what_if_takes_out_is_not_replaced():
    network = star({"a": {"down": True}, "b": {"charge": 0.1}, "c": {"charge": 0.1}})
    result = meshlife.assess(network, without=["a", "b"], runs=2)
    assert (list(by_id(result.work_order["cells"])), result.work_order["nodes"]) == (["c"], [])
    assert any("without a and b" in note for note in result.work_order["notes"])


def test_a_relay_strands_nodes_of_any_class():
    nodes = {"relay": {"charge": 0.1, "class": "A"}, "a": {"class": "A"}, "b": {"class": "B"}}
    network = visited([("g", "relay"), ("relay", "a"), ("relay", "b")], nodes)
    order = order_of(network.with_requirement("class=A reach=all"))
    assert order == order_of(network) and order["cells"][0]["strands"] == 2


def table(sheet):
    headings, *rows = sheet.values
    return [dict(zip(headings, row, strict=True)) for row in rows]


def test_one_run_writes_both_files_and_a_saved_result_writes_them_again(cli):
    Path("site.toml").write_text(SCENARIO)
    both = ("--work-order", "order.csv", "--work-order", "order.xlsx")
    run = cli("assess", "site.toml", "--runs", 8, *both, "--json", "r.json", "--html", "r.html")
    assert "2027-04-11" in run.out and "2027-02-20" in run.out
    assert "2027-05-31" in cli("report", "r.json", "--full").out
    assert "2027-05-31" in Path("r.html").read_text(encoding="utf-8")
    rows = list(csv.DictReader(io.StringIO(Path("order.csv").read_text(encoding="utf-8"))))
    assert [(row["action"], row["id"], row["likely_flat"]) for row in rows] == [
        ("change cell", "early", "2027-02-20"),
        ("change cell", "due", "2027-05-31"),
        ("replace node", "broken", ""),
    ]
    book = openpyxl.load_workbook("order.xlsx")
    lists = {name: [row["Id"] for row in table(book[name])] for name in book.sheetnames[1:]}
    assert lists == {"Cells": ["early", "due"], "Nodes": ["broken"], "Check": ["doubtful"]}
    first = table(book["Cells"])[0]
    assert (first["Level today"], first["Load (µW)"]) == (0.05, 1000)
    assert first["Likely flat"] == datetime(2027, 2, 20)
    totals = {row[0]: row[2:] for row in book["Summary"].values}
    assert (totals["North"], totals["All areas"]) == ((2, 0, 0), (2, 1, 1))

    assert cli("report", "r.json", "--work-order", "-").out == Path("order.csv").read_text("utf-8")
    meshlife.load_result("r.json").save_work_order("again.xlsx")
    assert Path("again.xlsx").read_bytes() == Path("order.xlsx").read_bytes()


TEXTS = ["=1+1", "+1", "-1", "@A1", "{=1}", "007", "1E5", "https://example.org", "<r>x</r>", "&P"]


def test_text_stays_text(tmp_path):
    nodes = {text: {"charge": 0.1, "area": text, "class": text} for text in TEXTS}
    nodes["bell"] = {"charge": 0.1, "name": "a\x07b"}
    nodes["long"] = {"charge": 0.1, "name": "x" * 40_000}
    result = meshlife.assess(star(nodes), runs=2)
    result.save_work_order(tmp_path / "order.xlsx")
    book = openpyxl.load_workbook(tmp_path / "order.xlsx")
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert not [cell for cell in cells if cell.data_type == "f" or cell.hyperlink]
    rows = {row["Id"]: row for row in table(book["Cells"])}
    for text in TEXTS:
        assert [rows[text][key] for key in ("Area", "Name", "Class")] == [text] * 3
    assert (rows["bell"]["Name"], rows["long"]["Name"]) == (r"a\x07b", "x" * 32_767)
    result.save_work_order(tmp_path / "order.csv")
    lines = csv.reader(io.StringIO((tmp_path / "order.csv").read_text(encoding="utf-8")))
    assert not [cell for line in lines for cell in line if cell.startswith(tuple("=+-@"))]


@pytest.mark.parametrize(
    ("left_out", "target", "named"),
    [
        ('[maintenance]\nevery = "100 days"', "order.csv", "[maintenance]"),
        ('battery = "86400 J"', "order.xlsx", "battery"),
        ("", "order.xls", ".xlsx"),
        ("", "r.json", "same place"),
        ("", "nodes.csv", "input"),
    ],
)
def test_a_refusal_writes_nothing(cli, left_out, target, named):
    Path("nodes.csv").write_text("id\ngw\nearly\ndue\ndoubtful\nsound\nbroken\n")
    text = SCENARIO.replace(left_out, "").replace("format = 1", 'format = 1\nsource = "nodes.csv"')
    Path("site.toml").write_text(text)
    before = {path: path.read_bytes() for path in Path().iterdir()}
    run = cli("assess", "site.toml", "--work-order", target, "--json", "r.json")
    assert (run.code, run.out) == (2, "") and named in run.err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_saved_result_without_a_sound_order_writes_nothing(cli):
    data = meshlife.assess(star({"a": {"charge": 0.1}}), runs=2).to_dict()
    del data["work_order"]["cells"][0]["power_W"]
    Path("damaged.json").write_text(json.dumps(data))
    del data["work_order"]
    Path("none.json").write_text(json.dumps(data))
    for name in ("damaged.json", "none.json"):
        run = cli("report", name, "--work-order", "order.xlsx", "--csv", "nodes.csv")
        assert run.code == 2 and name in run.err
    assert len(list(Path().iterdir())) == 2

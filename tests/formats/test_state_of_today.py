"""Ages, install dates, charge and faults in files: they count once a day is named."""

from datetime import date, datetime
from pathlib import Path

import networkx
import openpyxl
import pytest

import meshlife
from meshlife import InputError, Network
from meshlife.cli.main import main
from meshlife.model.units import YEAR

TODAY = "2027-01-02"
STATE = ("age", "installed", "charge", "down")
INDEX = """\
Tag,Role,X,Y,Install date,Age (years),Battery %,Last battery change,Status,Criticality,Zone
GW,gateway,0,0,2020-03-01,,mains,,ok,A,1
PT-1,router,5,0,25/09/2021,,41,2024-01-05,in service,B,=North
PT-2,router,9,0,,2.5,,01/02/2025,out of service,C,2
PT-3,router,9,4,44000,,0.5,,,,
"""
EXPECTED = {
    "age": [None, None, 2.5 * YEAR, None],
    "installed": [date(2020, 3, 1), date(2021, 9, 25), None, date(2020, 6, 18)],
    "charge": [None, 0.41, date(2025, 2, 1), 0.005],
    "down": [0, 0, 1, None],
    "class": ["A", "B", "C", None],
    "area": ["1", "=North", "2", None],
}


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(text, name="nodes.csv"):
    with open(name, "w") as file:
        file.write(text)
    return name


def column(heading, *cells):
    return saved(f"id;{heading}\n" + "".join(f"n{n};{cell}\n" for n, cell in enumerate(cells)))


def values(network, key):
    return [None if value != value else value for value in network.node_values(key).tolist()]


def state(network):
    return {key: values(network, key) for key in EXPECTED}


def warnings(network):
    return [note.text for note in network.origin.notes if note.kind == "warning"]


def test_the_day_may_come_from_an_argument_an_override_or_a_scenario():
    path = saved(INDEX)
    with_source = saved(f'format = 1\nsource = "nodes.csv"\ntoday = {TODAY}\n', "a.toml")
    alone = saved(f"format = 1\ntoday = {TODAY}\n", "b.toml")
    for network in (
        meshlife.read(path, today=TODAY),
        meshlife.read(path, overrides={"today": TODAY}),
        meshlife.read(with_source),
        meshlife.read(with_source, path),
        meshlife.read(alone, path),
    ):
        assert state(network) == EXPECTED and not warnings(network)
    with pytest.raises(InputError, match="after today"):
        meshlife.read(with_source, today="2021-01-01")


def test_without_a_day_only_labels_count_and_no_cell_is_refused():
    network = meshlife.read(saved(INDEX.replace(",41,", ",130,").replace("25/09", "soon")))
    assert network.nodes.arrays.keys() == {"class", "area"}
    [said] = warnings(network)
    assert all(word in said for word in ("--today", *INDEX.split(",")[4:9]))
    with pytest.raises(InputError) as caught:
        meshlife.read("nodes.csv", column="charge=Battery %")
    assert "--today" in caught.value.remedy


@pytest.mark.parametrize(
    ("heading", "cells", "key", "expected"),
    [
        ("Battery %", ["1", "0,5", "80"], "charge", [0.01, 0.005, 0.8]),
        ("battery", ["87", "5", "mains"], "charge", [0.87, 0.05, None]),
        ("Battery level", ["30%", "100 %"], "charge", [0.3, 1]),
        ("SoC", ["0.3", "1", "0"], "charge", [0.3, 1, 0]),
        ("soc_pct", ["3", "12"], "charge", [0.03, 0.12]),
        ("charge", ["0.3", "3 Feb 2025", "new"], "charge", [0.3, date(2025, 2, 3), "new"]),
        ("Battery changed", ["12/31/2025"], "charge", [date(2025, 12, 31)]),
        ("Commissioned", ["2021-04-01 13:30"], "installed", [date(2021, 4, 1)]),
        ("Age in years", ["2"], "age", [2 * YEAR]),
        ("Failed", ["yes", "no"], "down", [1, 0]),
        ("Active", ["yes", "no"], "down", [0, 1]),
        ("Area", ["300", "300", "400"], "area", ["300", "300", "400"]),
    ],
)
def test_headings_and_cells_as_people_write_them(heading, cells, key, expected):
    network = meshlife.read(column(heading, *cells), today=TODAY)
    assert values(network, key) == expected and not warnings(network)


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Battery", ["3.6", "3.1"]),
        ("Battery level", ["3.6 V", "12.8 V"]),
        ("Battery (mV)", ["3600"]),
        ("Installed", ["yes", "no"]),
        ("Area (m2)", ["12", "12"]),
        ("Area", ["12.5", "40"]),
    ],
)
def test_a_column_that_means_something_else_is_warned_of(heading, cells):
    network = meshlife.read(column(heading, *cells), today=TODAY)
    [said] = warnings(network)
    assert not network.nodes.arrays and heading in said


@pytest.mark.parametrize(
    ("heading", "good", "bad", "key"),
    [
        ("Battery %", "40", "130", "charge"),
        ("Battery", "40%", "130%", "charge"),
        ("Battery %", "40", "-4", "charge"),
        ("Battery changed", "2020-01-01", "2027-01-03", "charge"),
        ("Installed", TODAY, "2027-01-03", "installed"),
        ("Installed", "2020-01-01", "2020-02-30", "installed"),
        ("Installed", "2020-01-01", "2021", "installed"),
        ("Installed", "2020-01-01", "01/02/2021", "installed"),
        ("Age", "2 years", "3", "age"),
        ("down", "false", "perhaps", "down"),
    ],
)
def test_a_bad_cell_is_refused_with_its_place_and_a_way_out(heading, good, bad, key):
    path = column(heading, good, bad)
    with pytest.raises(InputError) as caught:
        meshlife.read(path, today=TODAY)
    assert (caught.value.file, caught.value.place) == (path, f"line 3, column {heading!r}")
    assert f"--column {key}=." in caught.value.remedy
    ignored = meshlife.read(path, today=TODAY, column=f"{key}=")
    assert not ignored.nodes.arrays and not warnings(ignored)


@pytest.mark.parametrize(("levels", "style"), [([0.41, 1], "0%"), ([41, 100], "General")])
def test_an_instrument_index_in_a_workbook(levels, style):
    book = openpyxl.Workbook()
    book.active.append(["Tag", "Device type", "Power", "Installed", "Battery %"])
    book.active.append(["GW", "Gateway", "Mains", datetime(2020, 3, 1), None])
    for number, level in enumerate(levels):
        book.active.append([f"PT-{number}", "Pressure", "Battery", datetime(2021, 9, 5), level])
        book.active.cell(3 + number, 5).number_format = style
    book.save("index.xlsx")
    network = meshlife.read("index.xlsx", today=TODAY)
    assert values(network, "charge") == [None, 0.41, 1] and not warnings(network)
    assert values(network, "installed")[1] == date(2021, 9, 5)


def levels_in_a_workbook(*levels):
    book = openpyxl.Workbook()
    for row in [("Tag", "Battery %"), *((f"PT-{n}", level) for n, level in enumerate(levels))]:
        book.active.append(row)
    book.save("index.xlsx")
    return meshlife.read("index.xlsx", today=TODAY)


@pytest.mark.parametrize("wrong", [1.3, 2.5, 87])
def test_one_large_cell_does_not_turn_a_workbooks_shares_into_per_cent(wrong):
    with pytest.raises(InputError, match="row 3"):
        levels_in_a_workbook(0.5, wrong, 0.4)


@pytest.mark.parametrize("share", [0.5, 1])
def test_a_share_among_a_workbooks_per_cent_is_warned_of(share):
    assert len(warnings(levels_in_a_workbook(90, 80, share))) == 1


@pytest.mark.parametrize("wrong", ["installed = 2031-01-01", 'age = "60 years"'])
@pytest.mark.parametrize(
    "command", [["convert", "-o"], ["init", "-o"], ["sleep", "--target", "0.5", "--json"]]
)
def test_no_command_writes_a_file_from_an_impossible_state(command, wrong):
    text = f'[nodes.gw]\nrole = "sink"\n[nodes.a]\nlife = "weibull(6 years, 2.5)"\n{wrong}\n'
    path = saved(text + '[[links]]\nends = ["gw", "a"]\n', "site.toml")
    assert main([command[0], path, "--today", "2027-01-01", *command[1:], "out.toml"]) == 2
    assert not Path("out.toml").exists()


def test_a_column_that_puts_a_router_on_the_mains_is_warned_of_and_can_be_used():
    path = column("Power", "Mains", "Battery")
    assert "--column battery=2" in warnings(meshlife.read(path))[0]
    network = meshlife.read(path, column="battery=2", battery="cr2032")
    assert [cell.mains for cell in values(network, "battery")] == [True, False]


@pytest.mark.parametrize("ending", ["toml", "csv", "graphml", "geojson"])
def test_every_format_gives_the_state_back(ending):
    network = meshlife.read(saved(INDEX), today=TODAY, range="6 m")
    losses = meshlife.write(network, path := f"copy.{ending}")
    assert state(meshlife.read(path, today=TODAY)) == EXPECTED
    undated = meshlife.read(path)
    if ending == "toml":
        assert state(undated) == EXPECTED
    else:
        assert any(TODAY in text for text in losses)
        assert undated.nodes.arrays.keys().isdisjoint(STATE) and len(warnings(undated)) == 1
    if ending == "graphml":
        assert len(networkx.read_graphml(path)) == 4


def test_an_own_age_still_stands_over_a_default_date_in_a_flat_file():
    network = Network.build("ab").with_defaults(node={"installed": "2020-01-01"})
    meshlife.write(network.with_nodes(["a"], age="1 year"), "copy.csv")
    assert values(meshlife.read("copy.csv", today=TODAY), "installed") == [None, date(2020, 1, 1)]


def test_frames_and_graphs_keep_the_day_and_need_one():
    network = meshlife.read(saved(INDEX), today=TODAY, range="6 m")
    (nodes, links), graph = network.to_frames(), network.to_networkx()
    for copy in (Network.from_frames(nodes, links), Network.from_networkx(graph)):
        assert state(copy) == EXPECTED and copy.origin.today == network.origin.today
    del nodes.attrs["today"], graph.graph["today"]
    for copy in (Network.from_frames(nodes, links), Network.from_networkx(graph)):
        assert copy.nodes.arrays.keys().isdisjoint(STATE) and len(warnings(copy)) == 1
    assert state(Network.from_frames(nodes, links, today=TODAY)) == EXPECTED
    assert state(Network.from_networkx(graph, today=TODAY)) == EXPECTED


def test_init_keeps_the_day_and_the_visits():
    flags = ["--visit-every", "1 year", "--cells-below", "30%", "--horizon", "5 years"]
    assert main(["init", saved(INDEX), "--today", TODAY, *flags, "-o", "plant.toml"]) == 0
    network = meshlife.read("plant.toml")
    visits = network.maintenance
    assert state(network) == EXPECTED
    assert (visits.every, visits.cells_below, visits.horizon) == (YEAR, 0.3, 5 * YEAR)


def test_survivors_in_records_are_watched_until_today():
    rows = [f"u{n},2025-01-01,{f'2025-0{n + 2}-01' if n < 6 else ''}\n" for n in range(40)]
    records = saved("tag,installed,failed_on\n" + "".join(rows), "records.csv")

    def read(today):
        return meshlife.read(column("Comment", "a"), node_life=f"fit:{records}", today=today)

    def law(today):
        return read(today).origin.fits["node"].law

    assert law("2025-08-01") == meshlife.fit(records, until="2025-08-01").node_life != law(None)
    assert law("2025-03-01") == law(None)  # the records go on past that day
    assert not any("'until'" in text for text in warnings(read("2025-08-01")))
    assert any("'until'" in text for text in warnings(read("2030-01-01")))

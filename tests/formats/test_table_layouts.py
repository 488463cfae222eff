"""Tables whose meaning lies in more than one cell: nothing in them is misread or dropped unsaid."""

import io
import itertools
import zipfile
from datetime import time, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import meshlife
from meshlife import InputError, Network
from meshlife.formats.base.options import ReadOptions
from meshlife.formats.base.source import Source
from meshlife.formats.tables.reader import read_tables
from meshlife.model.network import LEAF, ROUTER, SINK
from meshlife.model.units import parse_quantity


@pytest.fixture
def read(tmp_path):
    def read(*contents, **options):
        paths = [tmp_path / f"table{number}" for number in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return meshlife.read(*paths, **options)

    return read


def links(network):
    return {"-".join(sorted(pair)) for pair in network.ids[network.ends].tolist()}


def warned(network):
    return " ".join(note.text for note in network.origin.notes if note.kind == "warning")


def workbook(rows, change=lambda book: None):
    book, out = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    change(book)
    book.save(out)
    return out.getvalue()


TABLES = {
    "nodes": "id,x,y\ngw,0,0\na,5,0\nb,9,3",
    "links": "source,target\ngw,a\na,b\nb,c",
    "measurements": "sender,receiver,pdr\ngw,a,0.9\na,gw,0.8\na,b,0.7",
    "mixed": "id,source,target\ngw,,\na,,\n,gw,a",
    "matrix": ",gw,a,b\ngw,0,1,0\na,1,0,1\nb,0,1,0",
    "neighbours": "id,neighbours\ngw,a;b\na,gw\nb,gw",
}
BEARING = [
    *("active", "Status", "is_enabled", "units", "age", "Installed", "charge", "entry", "count"),
    *("Qty", "weight", "Parent ID", "battery model", "Status comment", "Zustand", "", "Type"),
]


def with_column(table, heading, cell):
    header, *rows = table.split("\n")
    return "\n".join([f"{header},{heading}", *(f"{row},{cell}" for row in rows)])


@pytest.mark.parametrize("kind", TABLES)
def test_a_column_that_could_bear_on_the_answer_is_warned_of(read, kind):
    plain = read(TABLES[kind])
    assert not warned(plain)
    for heading in BEARING:
        network = read(with_column(TABLES[kind], heading, "7"))
        assert links(network) == links(plain)
        assert (heading or "number") in warned(network), heading


@pytest.mark.parametrize("kind", TABLES)
def test_a_description_is_only_a_detail(read, kind):
    for heading in ("Comment", "Manufacturer", "Service"):
        network = read(with_column(TABLES[kind], heading, "as built"))
        assert not warned(network)
        assert any(heading in note.text for note in network.origin.notes)


def test_columns_that_nothing_names_or_that_stand_in_the_wrong_rows_are_warned_of(read):
    assert "3" in warned(read("a b 7\nb c 9\n", column=["source=1", "target=2"]))
    assert not warned(read("a - b\nb - c\n"))
    assert "'battery'" in warned(read("id,battery,source,target\na,,,\nb,,,\n,cr2032,a,b\n"))
    assert "'pdr'" in warned(read("id,source,target,pdr\na,,,0.5\nb,,,\n,a,b,\n"))
    assert "'p'" in warned(read("source,target,up,p\na,b,0.9,0.5\n"))
    assert not warned(read("id,battery\na,87%\n", column="battery="))


def test_only_a_plausible_key_is_suggested(read):
    network = read("id,age,installed,charge,line,rnage\na,9 years,2017-12-01,5%,L-100,30 m\n")
    for heading in ("age", "installed", "charge", "line"):
        assert f"'{heading}'" in warned(network)
    assert warned(network).count("'range'") == 1 and "'life'" not in warned(network)
    assert "'range'" not in warned(read("id,age\na,9\n"))


def test_a_state_of_charge_does_not_hide_the_battery(read):
    network = read("id,Battery %,Battery (mAh)\na,41,2400\n")
    assert network.nodes.spelled(0) == {"battery": "2400 mAh"} and "Battery %" in warned(network)


def test_nodes_marked_as_out_of_order_are_counted(read):
    [note] = read("id,status\na,online\nb,offline\nc,Down\n").origin.notes
    assert note.kind == "warning" and "(2 " in note.text and "--today" in note.text


def test_a_table_above_the_table_is_no_title(read):
    assert warned(read("source,target\na,b\n\nid,x,y\na,0,0\nb,1,1\n"))


@pytest.mark.parametrize(
    "content",
    [
        "id,Lat Deg,Lat Min,Lat Sec,Lon Deg,Lon Min,Lon Sec\na,-33,30,36,-0,7,30",
        "id,lat_s,lat_m,lat_d,lon_s,lon_m,lon_d\na,36,30,-33,30,7,-0",
        "id,LatDeg,LatMin,LatDir,LonDeg,LonMin,LonDir\na,33,30.6,S,0,7.5,W",
        "id;Lat (°);Lat (');N/S;Lon (°);Lon (');E/W\na;33;30,600;s;0;7,5;w",
        "id,lat,min,sec,,lon,min,sec,\na,33,30,36,S,0,7,30,W",
        "id,lat,NS,lon,EW\na,33.51,S,0.125,W",
        "id,EW,NS,lat,lon\na,West,South,-33.51,0.125",
    ],
)
def test_an_angle_in_several_columns(read, content):
    network = read(content)
    np.testing.assert_allclose(network.positions[0], [-0.125, -33.51, 0])
    assert network.geographic and not warned(network)


@pytest.mark.parametrize(
    ("content", "unused"),
    [
        ("id,lat,lon,lat min\na,33.5,-8,30", "lat min"),
        ("id,lat,lon,EW\na,33.5,-8,E", "EW"),
        ("id,direction,lat,lon\na,S,33.5,-8", "direction"),
    ],
)
def test_a_part_of_an_angle_that_does_not_fit_is_warned_of(read, content, unused):
    network = read(content)
    assert network.positions[0].tolist() == [-8, 33.5, 0] and unused in warned(network)


def test_a_column_of_units_serves_the_positions_only_if_it_has_lengths(read):
    network = read("id,x,y,z,Units\na,100,0,10,ft\nb,2,1,0,KM\n")
    np.testing.assert_allclose(network.positions, [[30.48, 0, 3.048], [2000, 1000, 0]])
    assert not warned(network)
    network = read("id,x,y,units\na,100,0,ft\nb,2,1,psi\n")
    assert network.positions[0, 0] == 100 and "'units'" in warned(network)


@pytest.mark.parametrize(
    ("content", "bare"),
    [
        ("id,X (ft),Y (ft),Range\na,9,5,50", "Range"),
        ("id,x,y,units,Range\na,9,5,ft,50", "Range"),
        ("id,x,y,Range\na,9 ft,5 ft,50", "Range"),
        ("id,x (ft),y (ft),Height\na,9,5,50", "Height"),
        ("id,East,North,range (ft)\na,9,5,50", "East"),
        ("id,x (km),Y\na,9,5", "Y"),
    ],
)
def test_a_bare_length_beside_another_unit_is_warned_of(read, content, bare):
    assert f"'{bare}'" in warned(read(content))


@pytest.mark.parametrize(
    ("heading", "on", "off"),
    [
        ("connected", 1, 0),
        ("Link Status", "Up", "DOWN"),
        ("is_active", "true", "false"),
        ("disabled", "", "yes"),
        ("state", "online", "not connected"),
    ],
)
def test_a_row_that_says_no_link_is_none(read, heading, on, off):
    table = f"source,target,{heading}\ngw,a,{on}\ngw,b,{off}\na,b,{on}\nb,c,{off}\n"
    for options in ({}, {"links": "either"}):
        network = read(table, **options)
        assert links(network) == {"a-gw", "a-b"} and heading in warned(network)
        assert len(network) == 4 and not network.unknown.any()
    assert len(read(table, column="connected=").ends) == 4


def test_rows_that_may_say_no_link_are_kept_with_a_warning(read):
    weights = "source,target,weight\ngw,a,0.5\ngw,b,0\n"
    for table in (
        weights,
        "source,target,status\ngw,a,1\ngw,b,0\n",
        "source,target,status\ngw,a,up\ngw,b,planned\n",
        "source,target,connected\ngw,a,1\na,gw,0\ngw,b,1\n",
        "source,target,up,pdr\ngw,a,1,0.9\ngw,b,1,0\n",
    ):
        assert links(network := read(table)) == {"a-gw", "b-gw"} and warned(network)
    assert links(read(weights, column="connected=weight")) == {"a-gw"}
    assert links(read("gw a up\ngw b down\na b up\n")) == {"a-gw", "a-b"}
    assert len(read("sender,receiver,pdr,active\na,b,0.9,no\n").ends) == 0


@pytest.mark.parametrize(
    "content",
    [
        "node,neighbour\ngw,a;b\na,gw;c\nb,gw\nc,a\n",
        'node,neighbor\ngw,"a, b"\na,"gw, c"\nb,gw\nc,a\n',
        "node,neighbours\ngw,a b\na,gw c\nb,gw\nc,a\n",
        "id,role,neighbors\ngw,sink,a|b\na,router,c\nb,leaf,\n",
        "id;neighbours\ngw;['a', 'b']\na;['c']\nb;[]\nc;none\n",
        "source,target\ngw,a;b\nb,gw\na,c\n",
        "child,parent\ngw,-\na,gw\nb,gw\nc,a\n",
    ],
)
def test_lists_of_neighbours(read, content):
    network = read(content)
    assert sorted(network.ids.tolist()) == ["a", "b", "c", "gw"]
    assert links(network) == {"a-gw", "b-gw", "a-c"} and len(network.ends) == 3


def test_a_name_with_a_separator_and_a_count_of_neighbours_are_no_lists(read):
    assert len(read('source,target\nHall,"Hall, north"\n')) == 2
    assert len(network := read("source,target\ngw,a;b\n")) == 2 and "'a;b'" in warned(network)
    assert len(read("id,neighbours\n1,2\n2,1\n3,1\n").ends) == 0


@pytest.mark.parametrize(
    "content",
    [
        ",a,b,c,d\na,,1,,1\nb,,,1,\nc,,,,1\nd,,,,\n",
        ",a,b,c,d\na,x,,,\nb,1,x,,\nc,0,1,x,\nd,1,0,1,x\n",
        "Survey\n\nnode,a,b,c,d\na,-,1,0,1\nb,-,-,1,0\nc,-,-,-,1\nd,-,-,-,-\n",
        ",D,C,B,A,\na,1,0,1,0,\nb,0,1,0,1,\nc,1,0,1,0,\nd,0,1,0,1,\n",
        "\ta\tb\tc\td\na\t0\t1\t0\t1\nb\t1\t0\t1\t0\nc\t0\t1\t0\t1\nd\t1\t0\t1\t0\n",
        "a,b,c,d,\n0,1,0,1,a\n1,0,1,0,b\n0,1,0,1,c\n1,0,1,0,d\n",
    ],
)
def test_a_ring_as_a_matrix(read, content):
    network = read(content)
    assert links(network) == {"a-b", "b-c", "c-d", "a-d"}
    assert len(network.ends) == 4 and not network.link_values("one_way").any()


@pytest.mark.parametrize("size", [3, 4, 5])
def test_a_matrix_that_numpy_saved(read, size):
    ring, out = np.roll(np.eye(size), 1, axis=1), io.StringIO()
    np.savetxt(out, ring + ring.T)
    network = read(out.getvalue())
    assert len(network) == len(network.ends) == size and not network.link_values("one_way").any()


def test_a_row_that_happens_to_hold_the_labels_below_it_heads_no_matrix(read):
    assert len(read("id,x,y,z\na,0,1,2\nb,5,5,0\nc,7,7,1\nd,9,9,2\n")) == 4
    assert len(read("source,target,comment\na,b,c\na,d,\nb,d,\nc,d,\n").ends) == 4


def test_matrices_that_leave_doubt(read):
    triangle = ",a,b,c\na,0,1,1\nb,0,0,1\nc,0,0,0\n"
    assert read(triangle).link_values("one_way").all() and warned(read(triangle))
    either = read(triangle, links="either")
    assert not either.link_values("one_way").any() and not warned(either)
    with pytest.raises(InputError, match="other values"):
        read("0 10 20\n10 0 15\n20 15 0\n")
    with pytest.raises(InputError, match=r"line 3.*'bb'"):
        read(triangle.replace("\nb", "\nbb"))


XY, XYZ = "0 0\n10 0\n20 0\n10 10\n20 10\n30 20\n", "5 7 2\n15 3 2\n25 9 3\n32 14 2\n"


@pytest.mark.parametrize("content", [XY, "3 2\n0 1\n1 2\n", "0 0 2\n0 5 2\n5 0 3\n5 5 2\n"])
def test_whole_numbers_are_positions_if_a_range_is_to_make_the_links(content):
    source = Source("table", content.encode())
    network = read_tables(None, [source], ReadOptions(), set(), ranged=True)
    numbers = np.loadtxt(io.StringIO(content))
    assert network.positions[:, : numbers.shape[1]].tolist() == numbers.tolist()


def test_whole_numbers_that_may_be_positions_get_the_flags_that_settle_it(read):
    for content, flags in ((XY, ["x=1", "y=2"]), (XYZ, ["x=1", "y=2", "z=3"])):
        assert " --column ".join(flags) in warned(read(content))
        network = read(content, column=flags)
        assert (network.positions[:, : len(flags)] == np.loadtxt(io.StringIO(content))).all()
        assert not warned(network)
    assert not warned(read("1 2\n2 3\n3 4\n")) and not warned(read("1 5 7\n2 15 30\n3 25 9\n"))


def test_all_the_roles_of_meshtastic(read):
    roles = (
        "CLIENT CLIENT_MUTE ROUTER ROUTER_CLIENT REPEATER TRACKER SENSOR TAK CLIENT_HIDDEN "
        "LOST_AND_FOUND TAK_TRACKER ROUTER_LATE CLIENT_BASE"
    )
    network = read("id,role\n" + "".join(f"n{role},{role}\n" for role in roles.split()))
    assert network.roles.tolist() == [ROUTER, LEAF, *[ROUTER] * 11] and not warned(network)
    network = read("ID,Role,Battery\n!1,CLIENT,Powered\n!2,CLIENT_MUTE,55%\n")
    assert network.roles.tolist() == [ROUTER, LEAF] and "'Battery'" in warned(network)


@pytest.mark.parametrize(
    ("phrase", "role", "warns"),
    [
        ("Zigbee coordinator", SINK, False),
        ("Thread border router", SINK, False),
        ("gateway node", SINK, False),
        ("data sink", SINK, False),
        ("spare gateway", SINK, True),
        ("gateway client", SINK, True),
        ("lamp base", ROUTER, True),
        ("dust collector", ROUTER, True),
        ("kitchen sink sensor", ROUTER, True),
    ],
)
def test_no_part_of_a_phrase_makes_a_sink_in_silence(read, phrase, role, warns):
    network = read(f"id,role\na,{phrase}\n")
    assert network.roles[0] == role and bool(warned(network)) == warns


def test_a_time_may_be_written_as_on_a_clock(read):
    cells = [time(0, 1), timedelta(hours=36, seconds=1.5), "0:00:08", "2 days, 1:00:00"]
    rows = [["id", "update rate"], *([f"n{row}", cell] for row, cell in enumerate(cells))]
    assert read(workbook(rows)).node_values("report_every").tolist() == [60, 129_601.5, 8, 176_400]
    assert read("id,life\na,exponential(100:00:00)\n").nodes.spelled(0) == read(
        "id,life\na,exponential(100 h)\n"
    ).nodes.spelled(0)
    for text in ("1:30", "0:61:00", "-0:01:00"):
        with pytest.raises(InputError, match="h:mm:ss"):
            parse_quantity(text, "time")


@pytest.mark.parametrize(
    ("stored", "up", "warns"), [(None, 1, True), (b"0", 0, True), (b"0.8", 0.8, False)]
)
def test_a_formula_that_was_never_calculated_is_warned_of(read, stored, up, warns):
    data, out = workbook([["source", "target", "up"], ["a", "b", "=1-0.2"]]), io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(out, "w") as new:
        for name in old.namelist():
            part = old.read(name)
            for empty in (b"<v></v>", b"<v />", b"<v/>") if stored else ():
                part = part.replace(empty, b"<v>%s</v>" % stored)
            new.writestr(name, part)
    network = read(out.getvalue())
    assert network.link_values("up").tolist() == [up] and bool(warned(network)) == warns


def test_merged_cells_and_hidden_sheets(read):
    def change(book):
        book.active.merge_cells("B2:B3")
        book.create_sheet("Spares").sheet_state = "hidden"

    network = read(workbook([["id", "up"], ["a", 0.5], ["b"], ["c"]], change))
    assert network.node_values("up").tolist() == [0.5, 0.5, 1] and "'Spares'" in warned(network)


@pytest.mark.parametrize("ending", ["csv", "graphml", "geojson", "toml"])
def test_what_is_written_reads_back_whatever_the_ids(tmp_path, ending):
    groups = [
        ["gw", "id", "z", "y"],
        ["name", "role", "source", "target"],
        ["1.0", "2.0", "3.0"],
        ["none", "-", "a;b", "a", "b"],
        ["id;x;y;z;up;role;name", "Total"],
    ]
    for ids, linked in itertools.product(groups, (False, True)):
        names = ["name" if text == "id" else text for text in ids]
        network = Network.build(ids, names=names).with_nodes([ids[1]], parents={ids[0]: 1})
        network = network.add_links(list(itertools.pairwise(ids))) if linked else network
        meshlife.write(network, path := tmp_path / f"copy.{ending}")
        copy = meshlife.read(path)
        assert copy.ids.tolist() == ids and copy.names.tolist() == names
        if ending == "csv" and not linked:  # a table with only parents is a tree
            assert copy.ends.tolist() == [[1, 0]]
            continue
        assert copy.ends.tolist() == network.ends.tolist()
        assert copy.nodes.spelled(1) == network.nodes.spelled(1)


def test_ids_that_a_format_cannot_hold_are_refused_or_reported(tmp_path):
    twins = Network.build(["a", " a", "{b}"]).with_nodes(["a"], parents={"{b}": 1})
    with pytest.raises(InputError, match="' a'"):
        meshlife.write(twins, tmp_path / "twins.csv")
    assert not (tmp_path / "twins.csv").exists()
    meshlife.write(twins, tmp_path / "twins.toml")
    copy = meshlife.read(tmp_path / "twins.toml")
    assert copy.ids.tolist() == ["a", " a", "{b}"] and copy.nodes.spelled(0) == {"parents": "{b}"}
    assert "' a'" in meshlife.write(Network.build([" a", "b"]), tmp_path / "padded.csv")[0]


def test_a_range_from_a_flag_or_a_scenario_makes_whole_numbers_positions(read):
    flagged = read(XY, range="10 m")
    assert len(flagged) == 6 and len(flagged.ends) == 5 and not warned(flagged)
    scenario = Path(flagged.origin.path).with_name("site.toml")
    scenario.write_text('source = "table0"\nrange = "10 m"\n')
    assert links(meshlife.read(scenario)) == links(flagged)

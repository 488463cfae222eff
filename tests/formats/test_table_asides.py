"""What a table says beside its values is followed or warned of: brackets, titles, formatting."""

import gzip
import io
import shlex
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from openpyxl.styles import Font

import meshlife
from meshlife import InputError


@pytest.fixture
def read(tmp_path):
    def read(*contents, suffix="", **options):
        paths = [tmp_path / f"table{number}{suffix}" for number in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return meshlife.read(*paths, **options)

    return read


def warnings(network):
    return [note for note in network.origin.notes if note.kind == "warning"]


def links(network):
    return sorted("-".join(sorted(pair)) for pair in network.ids[network.ends].tolist())


def workbook(rows, change):
    book, out = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save(out)
    return out.getvalue()


@pytest.mark.parametrize(
    ("table", "heading"),
    [
        *(
            (f"id,lat ({form}),lon\na,48.59,11.3\nb,49.0,11.3", f"lat ({form})")
            for form in ("DD.MM", "DMS", "rad", "S", "NAD27", "m")
        ),
        ('id,"Location (x, y)"\na,"1.0001, 2"\nb,"1.0002, 2"', "Location (x, y)"),
        ("id,Up (0=yes)\na,0\nb,1", "Up (0=yes)"),
        ("id,last seen (days ago)\na,45000\nb,45001", "last seen (days ago)"),
        ("from,to,pdr (loss)\na,b,0.9", "pdr (loss)"),
        ("from (receiver),to\na,b\nb,c", "from (receiver)"),
    ],
)
def test_brackets_that_are_not_followed_are_warned_of(read, table, heading):
    assert any(repr(heading) in note.text for note in warnings(read(table)))


@pytest.mark.parametrize(
    "table",
    [
        "Tag (P&ID),lat (WGS84),lon (decimal degrees)\na,48.59,11.3\nb,49.0,11.3",
        "id,lat (°N),lon [deg E],height (ft)\na,48.59,11.3,3\nb,49.0,11.3,4",
        "id,lat (DMS),lon (DMS)\na,48°59'N,11°3'E\nb,49°0'N,11°3'E",
        'id,"location (lat, lon)"\na,"48.5901, 11.3"\nb,"49.0, 11.3"',
        "id,role (gateway/router),up (optional),battery (mAh)\na,gateway,,\nb,router,0.9,2400",
        "id,sink (yes/no),shelf life (years),last seen (UTC)\na,yes,3,2024-01-01",
        "source (tx),target (node id),pdr (0-1),lqi (0-255)\na,b,0.9,200",
        "source,target,PDR %\na,b,90",
        "source,target,LQI (avg)\na,b,200",
        "id,lat [degrees_north],lon [degrees_east]\na,48.59,11.3",
        "id,lat (y),lon (float),battery (type)\na,48.59,11.3,CR2032",
    ],
)
def test_harmless_brackets_are_quiet(read, table):
    assert warnings(read(table)) == []


@pytest.mark.parametrize("order", ["lon, lat", "Lng/Lat", "longitude latitude"])
def test_a_location_may_put_the_longitude_first(read, order):
    network = read(f'id,"Location ({order})"\na,"111.5, 60.1"\nb,"111.52, 60.1"')
    assert network.positions[0, :2].tolist() == [111.5, 60.1] and warnings(network) == []


@pytest.mark.parametrize(
    "word", ["^all", "!ffffffff", "0xFFFF", "Broadcast", "4294967295", "unknown", "TBD", "?"]
)
def test_a_placeholder_is_no_node_and_leaves_its_row_unknown(read, word):
    network = read(f"from,to\ngw,a\na,{word}\nb,{word}\n")
    assert network.ids.tolist() == ["gw", "a", "b"] and links(network) == ["a-gw"]
    assert network.unknown.tolist() == [False, False, True]
    assert [note.count for note in warnings(network)] == [2]


@pytest.mark.parametrize("rows", ["a,unknown\nunknown,b", "a,65535\nb,65535"])
def test_what_may_be_a_node_stays_one_with_a_warning(read, rows):
    network = read(f"from,to\n{rows}\n")
    assert len(network.ends) == 2 and len(warnings(network)) == 1


def test_a_listed_or_counted_node_is_no_placeholder(read):
    for tables in (["id,role\na,sink\nTBD,leaf", "from,to\na,TBD"], ["from,to\n65534,65535"]):
        network = read(*tables)
        assert len(network.ends) == 1 and warnings(network) == []


ROWS = [["gw", 0, 0], ["a", 30, 0], ["b", 60, 0]]


@pytest.mark.parametrize(
    ("code", "unit", "counts"),
    [('0" ft"', "", [2]), (r"0.0\ \k\m", "", [2]), ('0" m"', "", []), ('0" ft"', " (ft)", [])],
)
def test_a_unit_in_a_number_format(read, code, unit, counts):
    def change(sheet):
        sheet["B3"].number_format = code

    network = read(workbook([["id", f"x{unit}", f"y{unit}"], *ROWS], change))
    assert [note.count for note in warnings(network)] == counts


def test_hidden_rows_and_struck_out_cells_are_counted_unless_empty(read):
    def change(sheet):
        for row in (4, 9):
            sheet.row_dimensions[row].hidden = True
        for cell in ("A3", "B3", "A9"):
            sheet[cell].font = Font(strike=True)
        sheet["A2"].font = Font(strike=False, bold=True)

    network = read(workbook([["id", "x", "y"], *ROWS], change))
    assert len(network) == 3 and [note.count for note in warnings(network)] == [1, 2]


@pytest.mark.parametrize(
    ("top", "counts"),
    [
        ("Coordinates in feet\n\nid,x,y", [2]),
        ("Instrument,Position (ft),\nid,x,y", [2]),
        ("# in km\nid,x,y", [2]),
        ("Angles in radians\nid,lat,lon", [2]),
        ("Coordinates in feet\nid,x (ft),y (ft)", []),
        ("Coordinates in metres\nid,x,y", []),
        ("Loft and shaft sensors\nid,x,y", []),
        ("Tank yard at Mile End (MI)\nid,x,y", []),
        ("Dates as dd/mm/yyyy or yyyy-mm-dd hh:mm\nid,x,y", []),
        ("Dates as dd.mm.yyyy\nid,lat,lon", []),
        ("Positions in mm.\nid,x,y", [2]),
        ("Within 5 miles\nid,lat,lon", []),
    ],
)
def test_a_unit_above_the_table(read, top, counts):
    network = read(f"{top}\ngw,1,1\na,30,1\nb,60,1\n")
    assert [note.count for note in warnings(network)] == counts


def test_every_status_that_is_not_up_is_counted(read):
    states = ["OK", "In service", "", "Unavailable", "Decommissioned", "Removed", "Standby"]
    states += ["Healthy", "running"]
    table = "id,status\n" + "".join(f"n{n},{state}\n" for n, state in enumerate(states))
    network = read(table, today="2027-01-02")
    unclear, gone = warnings(network)
    assert (network.node_values("down") == 1).sum() == 3
    assert (gone.count, unclear.count) == (2, 1) and "'Standby'" in unclear.text


@pytest.mark.parametrize(
    ("heading", "options", "counts"),
    [
        ("Range", {"range": "15 m"}, [2]),
        ("Radio range", {"range": "15 m"}, []),
        ("Range", {"range": "15 m", "column": "range=Range"}, []),
    ],
)
def test_a_bare_range_that_overrides_the_given_one(read, heading, options, counts):
    network = read(f"id,x,y,{heading}\ngw,0,0,\na,10,0,20\nb,20,0,20\n", **options)
    assert [note.count for note in warnings(network)] == counts


@pytest.mark.parametrize("root", ["gw,\n", "gw,-\n", "gw,-1\n", "gw,gw\n", ""])
def test_parents_alone_give_a_tree(read, root):
    network = read(f"Node,Parent\n{root}a,gw\nb,a\nc,a\nd,TBD\n", sink="gw")
    assert links(network) == ["a-b", "a-c", "a-gw"] and network.sinks == ["gw"]
    assert network.ids[network.unknown].tolist() == ["d"] and len(network) == 5


def test_parents_as_pandas_writes_them_beside_an_empty_cell(read):
    assert links(read("node,parent\n1,\n2,1.0\n3,2.0\n")) == ["1-2", "2-3"]


def test_parents_with_shares_give_a_link_each_and_keep_the_shares(read):
    network = read("id,parents\ngw,\na,gw\nb,a=0.75; gw=0.25\n")
    assert links(network) == ["a-b", "a-gw", "b-gw"] and network.nodes.given("parents").sum() == 2


def test_parents_add_no_link_beside_links_or_positions(read, tmp_path):
    tree = "id,parent\ngw,\na,gw\nb,a\n"
    assert links(read(tree, "from,to\ngw,a\n")) == ["a-gw"]
    assert links(read(tree, "id,x,y\ngw,0,0\na,5,0\nb,9,0\n")) == []
    scenario = tmp_path / "site.toml"
    scenario.write_text('source = "table0"\n[nodes.gw]\nposition = [0, 0]\n')
    assert links(meshlife.read(scenario)) == []


def test_without_links_or_positions_the_next_command_asks_for_links(cli):
    Path("nodes.csv").write_text("Node,Neighbour 1,Neighbour 2\ngw,a,b\na,gw,\nb,gw,\n")
    Path("LINKS").write_text("source,target\ngw,a\ngw,b\n")
    found = cli("inspect", "nodes.csv", "--sink", "gw", "--json", "-").json
    assert found["missing"] == ["LINKS"] and cli("inspect", "nodes.csv").code == 0
    assert cli(*shlex.split(found["next_command"])[1:]).code == 0


def test_a_named_column_that_has_no_use_is_warned_of(read):
    network = read("Node,Neighbour 1\ngw,a\na,gw\n", column="target=Neighbour 1")
    assert any("--column target" in note.text for note in warnings(network))


DEVICE = '{"id":1,"type":"Coordinator","ieeeAddr":"0x00124b0001","nwkAddr":0}\n'
HEIGHTS = np.arange(2000, dtype=">i2").tobytes()


@pytest.mark.parametrize(
    ("content", "suffix", "name", "remedy"),
    [
        (DEVICE, "", "Zigbee2MQTT's database", "networkmap"),
        (DEVICE * 2, "", "Zigbee2MQTT's database", "networkmap"),
        ('{"source":"a","target":"b"}\n' * 2, "", "JSON lines", "lines=True"),
        ("| ID | RLOC16 | Next Hop |\n| 22 | 0x5800 | 63 |\nDone", "", "OpenThread", "meshdiag"),
        ("| Role | RLOC16 | Age |\n| R | 0x5800 | 6 |\nDone", "", "OpenThread", "meshdiag"),
        (b"II*\0\x08\0\0\0", "", "GeoTIFF", "terrain"),
        (HEIGHTS, ".hgt", "SRTM", "terrain"),
        (gzip.compress(HEIGHTS), ".hgt.gz", "SRTM", "terrain"),
    ],
    ids=range(8),
)
def test_refusals_name_the_file_and_delete_nothing(read, content, suffix, name, remedy):
    with pytest.raises(InputError) as caught:
        read(content, suffix=suffix)
    assert name in caught.value.cause and remedy in caught.value.remedy
    assert "delete" not in caught.value.remedy.lower()

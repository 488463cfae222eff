"""Tables of nodes and links, in the ways that people, programs and spreadsheets save them."""

import csv
import gzip
import io
import re

import numpy as np
import pytest

import meshlife
from meshlife import InputError
from meshlife.formats.sheets import factorize
from meshlife.formats.sheets.fast_split import split_regular
from meshlife.model.arrays import text_array

IDS = ["007", "001e06109401", "Küche"]
POSITIONS = [[0, 0, 0], [1250.5, 3.25, 0], [-4.5, 10, 0]]
PLAIN = "id,x,y,up\n007,0,0,1\n001e06109401,1250.5,3.25,0.87\nKüche,-4.5,10,0.9\n"
HEADER, _, BODY = PLAIN.partition("\n")
EUROPEAN = PLAIN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read(*contents, **options):
        paths = [tmp_path / f"table{number}.csv" for number in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return meshlife.read(*paths, **options)

    return read


def pairs(network):
    return network.ids[network.ends].tolist()


def said(network, kind=None):
    return " ".join(note.text for note in network.origin.notes if kind in (None, note.kind))


SAVED = {
    "plain": PLAIN,
    "semicolons and decimal commas": EUROPEAN,
    "thousands points": EUROPEAN.replace("1250", "1.250"),
    "thousands blanks": EUROPEAN.replace("1250", "1\xa0250"),
    "thousands commas": PLAIN.replace("1250.5", '"1,250.5"'),
    "tabs": PLAIN.replace(",", "\t"),
    "blanks": PLAIN.replace(",", "   "),
    "blanks and decimal commas": EUROPEAN.replace(";", " "),
    "blanks after commas": PLAIN.replace(",", ", "),
    "markdown": "```\n|id|x|y|up|\n|---|--:|--:|---|\n"
    + BODY.replace(",", "|").replace("\n", "|\n|").join(("|", "\n```")),
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "utf-16": PLAIN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": PLAIN.encode("utf-16-be"),
    "cp1252": PLAIN.encode("cp1252"),
    "decomposed accents": PLAIN.replace("ü", "u\u0308"),
    "crlf": PLAIN.replace("\n", "\r\n"),
    "cr": PLAIN.replace("\n", "\r"),
    "gzip": gzip.compress(PLAIN.encode(), mtime=0),
    "stated separator": "sep=;\n" + EUROPEAN,
    "title rows": "Site survey, north wing\nName,Survey 3\n\n" + PLAIN,
    "comments": "# surveyed in May\n" + PLAIN + "# the end\n",
    "header as a comment": "# " + PLAIN.replace(",", " "),
    "empty rows": PLAIN.replace("\n", "\n\n,,,\n"),
    "trailing separators": PLAIN.replace("\n", ",\n"),
    "letter case": "ID,X,Y,Up\n" + BODY,
    "units in headings": "Node ID,X [m],y_m,Up\n" + BODY,
    "units row": f"{HEADER}\n,m,m,-\n{BODY}",
    "kilometres": "id,x (km),y (m),up\n"
    + BODY.replace("1250.5", "1.2505").replace("-4.5", "-0.0045"),
    "units in cells": PLAIN.replace("1250.5", "1.2505 km"),
    "percent cells": PLAIN.replace("0.87", "87%"),
    "percent heading": "id,x,y,up (%)\n007,0,0,100\n001e06109401,1250.5,3.25,87\nKüche,-4.5,10,90",
    "typography": PLAIN.replace("-4.5", "−４．５"),
    "totals": PLAIN + "Total,1246,13.25,2.77\n",
    "two files pasted together": PLAIN.replace("Küche", f"{HEADER}\nKüche"),
    "text kept by a formula": PLAIN.replace("007", '="007"'),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_table_reads_the_same_however_it_was_saved(read, way):
    network = read(SAVED[way])
    assert network.ids.tolist() == IDS
    np.testing.assert_allclose(network.positions, POSITIONS)
    assert network.node_values("up").tolist() == [1, 0.87, 0.9]
    assert bool(said(network, "warning")) == (way == "cp1252")  # which is a guess


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (HEADER, "no rows"),
        (bytes(range(256)) * 4, "not a text file"),
        (gzip.compress(PLAIN.encode(), mtime=0)[:-9], "gzip"),
        (PLAIN.replace("0.87", "87"), "line 3, column 'up': '87' is not a probability"),
        (PLAIN.replace("0.87", "NaN"), "line 3, column 'up': 'NaN' is not a probability"),
        (PLAIN.replace("3.25", "inf"), "line 3, column 'y'"),
        (PLAIN.replace("1250.5", '"1,250"'), "'1,250' may be 1250 or 1.250"),
        (EUROPEAN.replace("1250,5", "1.250"), "'1.250' may be 1250 or 1.250"),
        ("id;x;y\na;1.250;20\nb;300;40\n", "'1.250' may be 1250 or 1.250"),
        (PLAIN.replace("3.25", "3,25"), "line 3: the row has 5 cells"),
        (
            PLAIN.replace("Küche", "007"),
            "line 4, column 'id': the id '007' is already used on line 2",
        ),
        (PLAIN.replace("Küche", ""), "line 4, column 'id': the row has no id"),
        (PLAIN.replace("007", '"007'), "line 2: a quotation mark is not closed"),
        (PLAIN.replace("up", "up (%)"), "no value is above 1"),
        (PLAIN.replace("x,", "x (px),"), "'px' is no unit of length"),
        (PLAIN.replace("y,", "x,"), "both headed 'x'"),
        (PLAIN.replace("y,", "other,"), "--column y=HEADING"),
        ('id,name,up\n\na,"two\nlines",1\nb,c,2\n', "line 5, column 'up'"),
        ("id,role\na,ruoter\n", "Did you mean 'router'"),
        ("id,report_every\na,60\n", "'60' has no unit"),
        ("id,x,y\na,-0.1276,51.5072\nb,-0.1301,51.5101\n", "--column longitude=2"),
        ("id,lat,lon\na,144.9,-37.8\n", "not on Earth"),
        ("Foo,Bar,Baz\na,1,2\nb,3,4\n", "--column id=HEADING"),
        ("1 2 3 4 5\n1 3 4 5 6\n", "--column source=1"),
        ("1 2 1\n2 3 1\n3 1 1\n", "unclear"),
    ],
)
def test_bad_or_ambiguous_tables_name_the_place_and_the_cause(read, content, message):
    with pytest.raises(InputError) as caught:
        read(content)
    assert message in str(caught.value)
    assert caught.value.file.endswith("table0.csv") and caught.value.remedy


@pytest.mark.parametrize("mark", ",;|\t")
def test_ragged_rows_under_unknown_headings_are_split_at_the_commonest_mark(read, mark):
    rows = "id,Ort,Art,Notiz\na\nb,Tank\nc,Tor,router\nd,Hof,leaf,neu\ne\n"
    assert read(rows.replace(",", mark)).ids.tolist() == ["a", "b", "c", "d", "e"]


def test_every_key_is_a_column_under_the_names_people_use(read):
    network = read(
        "Tag,Type,Battery (mAh),Update rate,Life,Range (ft),Last seen\n"
        "GW,Gateway,,,,100,2024-03-14 12:00\n"
        "PT-1,End device,2400,8 s,weibull(6 years, 1.5),100,14/03/2024 1:00 PM\n"
    )
    assert network.sinks == ["GW"] and network.roles.tolist() == [0, 2]
    assert network.nodes.spelled(1) == {
        "battery": "2400 mAh",
        "report_every": "8 s",
        "life": "weibull(6 years, 1.5)",
        "range": "30.48 m",
        "last_seen": 1710421200,
    }


def test_what_is_dropped_or_guessed_is_said(read):
    network = read(b"Survey\nid,x,y,lfie,role\na,1,,never,sensor\nb,2,3\n" + b"\xe9,1,1,,sink")
    for words in ("cp1252", "1 title row", "If it is 'life'", "only one coordinate", "fewer cells"):
        assert words in said(network)
    assert "taken to relay" in said(network, "warning")


@pytest.mark.parametrize(
    "content",
    [
        "id,Latitude,Longitude\na,-16.5,179.9995\nb,-16.5,-179.9995\n",
        "id;lat;lng\na;-16,500;179,9995\nb;-16,500;-179,9995\n",
        'id,Location\na,"-16.5, 179.9995"\nb,"-16.5, -179.9995"\n',
        "id,WKT\na,POINT (179.9995 -16.5)\nb,POINT (-179.9995 -16.5)\n",
        "id;lat;lon\na;16°30'S;179°59'58.2″E\nb;16.5° S;179.9995 W\n",
        "id,위도,경도\na,-16.5,179.9995\nb,-16.5,-179.9995\n".encode("cp949"),
    ],
)
def test_degrees_give_distances_on_the_ground_across_the_date_line(read, content):
    from pyproj import Geod

    metres = Geod(ellps="WGS84").inv(179.9995, -16.5, -179.9995, -16.5)[2]
    assert len(read(content, range=metres * 1.001).ends) == 1
    assert len(read(content, range=metres * 0.999).ends) == 0


@pytest.mark.parametrize(
    ("content", "links"),
    [
        ("a b\nb c\n", ["ab", "bc"]),
        ("w x\nx y\ny z\n", ["wx", "xy", "yz"]),
        ("s u\nu v\nv t\n", ["su", "uv", "vt"]),
        ("3 2\n0 1\n1 2\n", ["01", "12"]),
        ("3\n0 1\n1 2\n", ["01", "12"]),
        ("3 2\n0 1 0.9\n1 2 0.8\n", ["01", "12"]),
        ("1 2\n1 3\n2 3\n", ["12", "13", "23"]),
        ("# Nodes: 3\n# FromNodeId\tToNodeId\n0\t1\n1\t2\n", ["01", "12"]),
        ("a b {}\nb c {'weight': 2}\n", ["ab", "bc"]),
        ("From,To\n1.0,2.0\n2.0,3.0\n", ["12", "23"]),
        ("a,b\n1,2\n2,3\n", ["12", "23"]),
        ("Links in 2024\n\n1 2 0.5\n2 3 0.5\n", ["12", "23"]),
        ("source,target\n1,2\n2,3\n\nExported on Monday\n", ["12", "23"]),
        ("source,target\na,b\na,b\nc,c\n", ["ab", "ab"]),
        ("source,target\na,b\nb,a\nb,c\n", ["ab", "bc"]),
        ("source,target,up\na,b,0.9\nb,a,0.8\n", ["ab", "ba"]),
    ],
)
def test_edge_lists(read, content, links):
    assert ["".join(pair) for pair in pairs(read(content))] == links


def test_a_count_line_that_does_not_fit_and_near_twins_get_warnings(read):
    assert "4 nodes and 2 links" in said(read("9 20\n0 1 0.5\n2 3 0.5\n"), "warning")
    assert "source='von'" in said(read("von,nach\nx1,x2\nx2,x3\n"), "warning")
    assert "they are wrong" in said(read("4 9\n0 1\n1 2\n"), "warning")
    assert "'gw' and 'GW'" in said(read("source,target\ngw,a\nGW,b\n"), "warning")


@pytest.mark.parametrize(
    ("content", "last"),
    [
        ("1 21,5 23\n2 24,5 20\n", [24.5, 20, 0]),
        ("1;21,5;23,5\n2;24,5;20,5\n", [24.5, 20.5, 0]),
        ("1;21,500;23,125\n2;24,500;20,250\n", [24.5, 20.25, 0]),
        ("1;21.500;23.125\n2;24.500;20.250\n", [24.5, 20.25, 0]),
        ("1 0 0\n2 10 0\n3 20 0\n", [20, 0, 0]),
        ("1 0 0\n2 5 0.5\n3 10 0\n", [10, 0, 0]),
        ("Intel lab motes\n\ngw 0 0\na 5 1\n", [5, 1, 0]),
        ("1,,23\n2,24.5,20\n3,1.5,2\n4,7,8\n", [7, 8, 0]),
        ("a 1 2 3\nb 4 5 6\n", [4, 5, 6]),
        ("1.5 2.5\n30 4\n", [30, 4, 0]),
    ],
)
def test_positions_without_a_header(read, content, last):
    network = read(content)
    assert network.positions[-1].tolist() == last and len(network.ends) == 0
    assert "no header" in said(network)


def test_a_ratio_per_direction_is_pdr_and_never_up(read):
    sweep = "1 2 0.9\n2 1 0.7\n2 3 0.6\n3 2 0.2\n1 3 0.1\n3 1 0.3\n"
    network = read(sweep)
    assert pairs(network) == [["1", "2"], ["2", "3"]]
    assert network.link_values("pdr_back").tolist() == [0.7, 0.2]
    assert network.link_values("one_way").tolist() == [0, 1]
    assert network.link_values("up").tolist() == [1, 1]
    assert len(read(sweep, links="both").ends) == 1
    assert len(read(sweep, min_pdr="25%").ends) == 3


def test_one_probability_per_pair_is_up_with_a_warning_that_names_the_flag(read):
    network = read("1 2 0.9\n2 3 0.4\n")
    assert network.link_values("up").tolist() == [0.9, 0.4]
    assert "--column pdr=3" in said(network, "warning")
    assert pairs(read("1 2 0.9\n2 3 0.4\n", column="pdr=3")) == [["1", "2"]]


def test_ratios_over_time_give_a_measured_up(read):
    rows = [f"2024-01-0{day},a,b,{pdr}" for day, pdr in enumerate([0.9, 0.2, 0.8, 0.7], 1)]
    trace = "\n".join(["time,sender,receiver,pdr", *rows])
    assert read(trace, link_up="measured").link_values("up").tolist() == [0.75]
    assert read(trace, seen_within="1 day").link_values("pdr").tolist() == [0.75]


def test_a_node_file_and_a_link_file_in_either_order(read):
    links = "from,to,up\n007,Küche,0.5\n"
    for files in ((PLAIN, links), (links, PLAIN)):
        network = read(*files)
        assert network.ids.tolist() == IDS and pairs(network) == [["007", "Küche"]]
        assert not network.unknown.any() and len(network.origin.files) == 2
    with pytest.raises(InputError, match=r"line 2, column 'to': unknown node 'Kuche'.*'Küche'"):
        read(PLAIN, links.replace("ü", "u"))


def test_measurements_may_name_a_node_that_the_list_lacks(read):
    network = read(PLAIN, "sender,receiver,pdr\n007,Küche,0.9\n007,base,0.9\n")
    assert network.unknown.tolist() == [False, True, False, False]
    assert "'base'" in said(network, "warning")


def test_a_second_node_table_amends_the_first_by_name(read):
    network = read("id,name,role,up\n1,Hall,leaf,0.5\n2,Attic,sink,\n", "name,x,y\nHall,3,4\n")
    assert network.positions[0].tolist() == [3, 4, 0] and network.roles.tolist() == [2, 0]


def test_column_names_what_cannot_be_recognised(read):
    table = "Nr,Ost,Nord,Battery\n5,1,2,87\n6,3,4,90\n"
    network = read(table, column=["id=nr", "x=Ost", "y=3", "battery="])
    assert network.ids.tolist() == ["5", "6"] and network.positions[1].tolist() == [3, 4, 0]
    with pytest.raises(InputError, match=r"--column x: there is no column 'Osst'.*'Ost'"):
        read(table, column={"x": "Osst"})


@pytest.mark.parametrize(
    "times",
    [
        ("2024-03-01", "2024-03-20T00:00:00Z", "2024/03/25 01:00+01:00"),
        ("01/03/2024", "20/03/2024", "25/03/2024"),
        ("3/1/24", "3/20/24", "3/25/24"),
        ("1 Mar 2024", "20-Mar-24", '"March 25, 2024"'),
        (1709251200000, 1710892800000, 1711324800000),
        (45352, 45371, 45376),
    ],
)
def test_seen_within_drops_stale_nodes(read, times):
    table = "id,last seen\na,{}\nb,{}\nc,{}\nd,\n".format(*times)
    network = read(table, seen_within="5 days")
    assert network.ids.tolist() == ["b", "c", "d"]
    assert network.node_values("last_seen")[:2].tolist() == [1710892800, 1711324800]


def test_day_and_month_that_cannot_be_told_apart_matter_only_when_used(read):
    table = "id,last seen\na,01/02/2024\nb,03/04/2024\n"
    assert "cannot be told apart" in said(read(table), "warning")
    with pytest.raises(InputError, match="cannot be told apart"):
        read(table, seen_within="1 day")


def test_a_workbook_with_nodes_links_and_other_sheets(tmp_path):
    import openpyxl

    book = openpyxl.Workbook()
    sheets = {
        "Read me": [["Survey of the north wing"], ["Ask at the desk", "room 4"]],
        "Links": [["Links"], [], ["From", "To", "Up"], ["007", 12, 0.87]],
        "Nodes": [["ID", "Role", "X", "Y"], ["007", "sink", 0, 0], [12, "leaf", 1.5, "#DIV/0!"]],
    }
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "site.xlsx")
    network = meshlife.read(tmp_path / "site.xlsx")
    assert pairs(network) == [["007", "12"]] and network.link_values("up").tolist() == [0.87]
    assert network.origin.format == "workbook" and network.sinks == ["007"]
    assert "'Read me' was skipped" in said(network) and "#DIV/0!" in said(network)
    book["Links"]["C4"] = 87
    book.save(tmp_path / "site.xlsx")
    with pytest.raises(InputError, match="sheet 'Links', row 4, column 'Up'"):
        meshlife.read(tmp_path / "site.xlsx")
    book["Links"]["XFD1000000"] = 1
    book.save(tmp_path / "site.xlsx")
    with pytest.raises(meshlife.LimitError, match="stray cells"):
        meshlife.read(tmp_path / "site.xlsx")


@pytest.mark.parametrize(
    "form",
    ["{},{},0.5\n", '"{}";"{}";0,5\n', "  {}\t {} 0.5 \n", "{} , {}, 0.5\n", '{},"{}\n",0.5\n'],
)
def test_long_tables_keep_their_order_and_line_numbers(read, form):
    ends = np.random.default_rng(1).integers(0, 9000, (20_000, 2))
    rows = [[f"n{a}", f"a-longer-name-{b}"] for a, b in ends.tolist()]
    header = re.sub("0.5", "up", form.format("source", "target"))
    text = header + "".join(form.format(*row) for row in rows)
    network = read(text)
    assert pairs(network) == rows and (network.link_values("up") == 0.5).all()
    assert network.ids.tolist() == list(dict.fromkeys(end for row in rows for end in row))
    with pytest.raises(InputError, match=f"line {text.count(chr(10)) + 2},"):
        read(text + "\n" + re.sub("0.5", "2", form.format("x", "y")))


def test_the_fast_splitter_agrees_with_the_csv_module_or_declines():
    rng, taken = np.random.default_rng(2), 0
    cells = ["a", "", " b ", '"c"', '""', '"d,e"', 'f"', "g,h", "\n"]
    for choice in rng.choice(len(cells), (500, 2, 2), p=[0.16] * 5 + [0.05] * 4):
        text = "".join(",".join(cells[i] for i in row) + "\n" for row in choice)
        if columns := split_regular(text, ","):
            rows = [[cell.strip() for cell in row] for row in csv.reader(io.StringIO(text))]
            assert np.column_stack(columns).astype(str).tolist() == rows
            taken += 1
    assert taken > 150


def test_texts_that_share_a_hash_stay_apart(monkeypatch):
    monkeypatch.setattr(factorize, "mix", lambda words: words << np.uint64(60))
    cells = text_array(np.random.default_rng(3).integers(0, 999, 70_000).astype(str))
    texts, which = factorize.distinct(cells)
    assert texts == list(dict.fromkeys(cells.tolist()))
    assert (text_array(texts)[which] == cells).all()

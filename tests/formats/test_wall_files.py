"""Files of walls, and the networks that name them."""

import json
import math
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from pyproj import Transformer

import meshlife
from meshlife.formats.surroundings.walls import read_walls
from meshlife.model.errors import InputError, LimitError
from meshlife.model.surroundings_notes import surroundings_notes
from meshlife.model.walls import MOST_SEGMENTS

LINE = [[0, 0], [0, 4]]
RING = [[0, 0], [4, 0], [4, 4], [0, 0]]
BRICK = "x1,y1,x2,y2,material\n"


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(content, geographic=False):
    text = content if isinstance(content, str) else json.dumps(content)
    Path("walls").write_text(text, encoding="utf-8")
    return read_walls("walls", geographic=geographic)


def feature(kind="LineString", coordinates=LINE, **properties):
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def collection(*features, **members):
    return {"type": "FeatureCollection", "features": features, **members}


def warnings(notes):
    return [note.count for note in notes if note.kind == "warning"]


@pytest.mark.parametrize(
    "content",
    [
        "x1,y1,x2,y2,loss\n0,0,0,4,6.5",
        "x0,y0,x1,y1,loss_dB\n0,0,0,4,6.5",
        "Plan\n\nStart X;Start Y;End X;End Y;Loss (dB)\r\n0;0;0;4,0;6,5\r\n",
        "x_from_mm\ty_from_mm\tx_to_mm\ty_to_mm\tattenuation\n0\t0\t0\t4000\t6.5 db",
        "x1,y1,x2,y2,material,loss\n0,0,0,400 cm,glass,6.5 dB",
        'WKT,loss\n"LINESTRING (0 0,0 4)",6.5',
        "geometry;loss\nGEOMETRYCOLLECTION (MULTILINESTRING ((0 0, 0 4)));6,5",
        feature(loss=6.5),
        feature(**{"Loss (dB)": "6.5", "material": "brick", "floor": None}),
        collection(feature("MultiLineString", [[[0, 0], *LINE]], loss="6.5 dB"), name="layer"),
    ],
)
def test_spellings_of_one_wall(content):
    walls = read(content)
    assert walls.corners.tolist() == [LINE]
    assert [wall.loss_dB for wall in walls.walls] == [6.5]
    assert not warnings(walls.notes)


@pytest.mark.parametrize(
    ("kind", "coordinates", "segments"),
    [("Polygon", [RING, RING], 6), ("Polygon", [RING[:3]], 3), ("MultiPolygon", [[RING]] * 3, 9)],
)
def test_each_ring_is_a_closed_wall(kind, coordinates, segments):
    assert len(read(feature(kind, coordinates, loss=1)).corners) == segments


@pytest.mark.parametrize(
    ("material", "loss"),
    [
        ("Drywall", 3.4),
        ("light wall", 3.4),
        ("CONCRETE", 6.9),
        ("wood", 4),
        ("stone", 12),
        ("Concrete with windows", 7),
        ("solid_concrete", 15),
    ],
)
def test_materials(material, loss):
    assert read(f"{BRICK}0,0,0,4,{material}").walls[0][:3] == ("line 2", material, loss)


def test_a_loss_of_nothing_wins_too():
    assert read(feature(material="brick", loss=0)).walls[0].loss_dB == 0


@pytest.mark.parametrize(
    "content",
    [
        feature(),
        feature(material="brick", thickness=0.2),
        feature("LineString", [[0, 0, 3], [0, 4, 3]], material="brick"),
        collection(feature(material="brick"), feature("Point", [1, 1])),
        "x1,y1,x2,y2\n0,0,0,4",
        "x1,y1,x2,y2,material,thickness\n0,0,0,4,brick,0.2",
        f"{BRICK}0,0,0,4,brick\n1,1,1,1,brick",
        f"{BRICK}0,0,0,4,brick\n,,,,brick",
    ],
)
def test_what_is_guessed_or_not_used_is_warned_of(content):
    walls = read(content)
    assert [wall.loss_dB for wall in walls.walls] == [6.9]
    assert warnings(walls.notes) == [1]


def test_every_sheet_of_walls_in_a_workbook_is_read():
    book = openpyxl.Workbook()
    book.active.append(["Drawn by", "me"])
    for floor in (0, 1):
        sheet = book.create_sheet(f"level {floor}")
        sheet.append(["x1", "y1", "x2", "y2", "loss", "floor"])
        sheet.append([0, 0, 0, 4, 2.5, floor])
    book.save("walls.xlsx")
    walls = read_walls("walls.xlsx", geographic=False)
    assert [(wall.loss_dB, wall.floor) for wall in walls.walls] == [(2.5, 0), (2.5, 1)]
    assert warnings(walls.notes) == [1]


def test_degrees_come_from_a_table_or_a_projected_layer():
    ends = [[456_000, 5_428_000], [456_000, 5_428_010]]
    layer = collection(feature(coordinates=ends), crs={"properties": {"name": "EPSG:32632"}})
    to_degrees = Transformer.from_crs(32632, 4326, always_xy=True).transform
    cells = [repr(angle) for end in ends for angle in to_degrees(*end)[::-1]]
    table = read("lat1,lon1,lat2,lon2\n" + ",".join(cells), geographic=True)
    assert table.plane.centre == pytest.approx(read(layer, geographic=True).plane.centre, abs=1e-9)
    assert table.extent.size == pytest.approx(10, abs=0.01)
    assert read(layer).corners.tolist() == [ends]


@pytest.mark.parametrize(
    ("content", "geographic", "place"),
    [
        (f"{BRICK}0,0,0,4,glass", False, "line 2"),
        (f"{BRICK}0,0,0,,brick", False, "line 2, column 'y2'"),
        (f"{BRICK}0,0,0,inf,brick", False, "line 2, column 'y2'"),
        (f"{BRICK}0,0,0,1e300,brick", False, "line 2"),
        (f"{BRICK}0,0,0,400,brick", True, "line 2"),
        (f"{BRICK}0,0,0,40,brick", True, None),
        (f"{BRICK}8.4,49,8.4001,49,brick", False, None),
        ("lon1,lat1,lon2,lat2\n8,49,9,49", False, "column 'lon1'"),
        ("x1 (m),y1 (m),x2 (m),y2 (m)\n0,0,0,0.1", True, "column 'x1 (m)'"),
        ("x1 (mm),y1,x2,y2\n0,0,0,4", False, "column 'y1'"),
        ("x1,y1,x2,y2,loss\n0,0,0,4,-3", False, "line 2, column 'loss'"),
        ("x1,y1,x2,y2,loss (%)\n0,0,0,4,3", False, "line 2, column 'loss (%)'"),
        ("x1,y1,x2,y2,floor\n0,0,0,4,1.5", False, "line 2, column 'floor'"),
        ("id,x,y\na,0,0", False, None),
        ('WKT,loss\n"LINESTRING (0 0",1', False, "line 2, column 'WKT'"),
        ('WKT,loss\n"LINESTRING (0 0, 1 NaN)",1', False, "line 2, column 'WKT'"),
        ('WKT,loss\n"CIRCULARSTRING (0 0, 1 1, 2 0)",1', False, "line 2, column 'WKT'"),
        ("<svg/>", False, None),
        ([1, 2], False, None),
        (feature("Point", [1, 1]), False, None),
        (feature("Circle"), False, "feature 1"),
        (feature("Polygon", RING), False, "feature 1"),
        (feature(coordinates=[[0, 0], [0, math.nan]]), False, "feature 1"),
        (feature(loss=True), False, "feature 1, property 'loss'"),
        (feature(material=["brick"]), False, "feature 1, property 'material'"),
        (feature(floor=1, top=3), False, "feature 1"),
        (feature(bottom=3, top=3), False, "feature 1"),
    ],
)
def test_bad_files_are_refused_with_the_place(content, geographic, place):
    with pytest.raises(InputError) as caught:
        read(content, geographic)
    assert (caught.value.file, caught.value.place) == ("walls", place)
    assert caught.value.remedy


def test_too_many_segments_are_refused():
    with pytest.raises(LimitError):
        read(feature(coordinates=[[0, n % 2] for n in range(MOST_SEGMENTS + 2)]))
    with pytest.raises(LimitError):
        read(BRICK + "0,0,0,4,brick\n" * (MOST_SEGMENTS + 1))


HALL = 'WKT,loss,floor\n"POLYGON ((0 0, 40 0, 40 10, 0 10, 0 0))",7,\n"LINESTRING (20 0, 20 10)",9,'


def network(nodes, walls=HALL, **radio):
    Path("walls.csv").write_text(walls)
    rows = "".join(f"n{n},{x},{y},{z}\n" for n, (x, y, z) in enumerate(nodes))
    Path("nodes.csv").write_text(f"id,x,y,z\n{rows}")
    found = meshlife.read("nodes.csv", radio="cc2652r", walls="walls.csv")
    return found.with_settings("radio", **radio).relinked() if radio else found


def test_a_link_loses_free_space_its_walls_and_its_floors():
    mesh = network([(5, 5, 1), (35, 5, 4)], tx_power="0 dBm", sensitivity="-100 dBm")
    free_space = 20 * math.log10(4 * math.pi * math.hypot(30, 3) * 2.44e9 / 299_792_458)
    margin = 100 - free_space - 9 - 18.3
    assert mesh.link_values("up") == pytest.approx([(1 + math.erf(margin / 8 / 2**0.5)) / 2])


@pytest.mark.parametrize(
    ("nodes", "walls", "radio", "count"),
    [
        ([(5, 5, 1), (35, 6, 2)], HALL, {}, 0),
        ([(5, 5, 1), (35, 6, 4)], HALL, {}, 1),
        ([(5, 5, 1), (35, 6, 4)], HALL, {"floor_height": "3 m"}, 0),
        ([(5, 5, 1), (35, 6, 4)], HALL, {"floor_height": False}, 0),
        ([(5, 5, 1), (35, 6, 2)], HALL + "0", {"floor_height": False}, 1),
        ([(5, 5, 1), (35, 6, 2)], HALL + "1", {}, 1),  # floors counted from 1
        ([(5, 5, 1), (20, 6, 2)], HALL, {}, 1),  # on a wall
        ([(5, 5, 1), (6, 35, 2)], HALL, {}, 1),  # swapped
        ([(0.05, 0.05, 1), (0.35, 0.06, 2)], HALL, {}, 1),  # another unit
        ([(105, 5, 1), (135, 6, 2)], HALL, {}, 1),  # another origin
        ([(5, 5, 1), (35, 6, 2)], f"{BRICK}20,0,20,10,brick\n20.2,0,20.2,10,brick", {}, 1),
    ],
)
def test_a_plan_that_may_not_fit_its_nodes_is_warned_of(nodes, walls, radio, count):
    assert len(warnings(surroundings_notes(network(nodes, walls, **radio)))) == count


def test_a_written_scenario_finds_its_walls(cli, monkeypatch):
    cli("example", "floors")
    Path("elsewhere").mkdir()
    assert cli("convert", "floors.toml", "elsewhere/copy.toml").code == 0
    original = meshlife.read("floors.toml")
    monkeypatch.chdir("elsewhere")
    copy = meshlife.read("copy.toml")
    assert copy.surroundings.walls.walls == original.surroundings.walls.walls
    assert np.array_equal(copy.link_values("up"), original.link_values("up"))

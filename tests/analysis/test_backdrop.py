"""Walls and hill shading, on ground whose slopes are known."""

import base64
import io
import json
import re

import numpy as np
import pytest
from PIL import Image
from pyproj import Transformer
from pytest import approx

import meshlife
from meshlife.analysis.backdrop import backdrop_for_result, backdrop_of
from meshlife.analysis.contours import SIDE, contours
from meshlife.analysis.hill_shading import hill_shading
from meshlife.analysis.outline import outline
from meshlife.model.elevation import METRES_PER_DEGREE, NO_DATA, Box, Grid
from meshlife.model.network import Network
from meshlife.report.page.backdrop import backdrop
from meshlife.report.page.scene import scene

from terrain_cases import geotiff, hgt, hill, level, on_terrain


def pixels_of(png):
    return np.array(Image.open(io.BytesIO(base64.b64decode(png.split(",")[-1]))).convert("RGBA"))


def shaded(ground, box, step):
    """Return the pixels of a box, from a grid that just holds it."""
    longitudes = np.arange(box.west - step, box.east + 2 * step, step)
    latitudes = np.arange(box.north + step, box.south - 2 * step, -step)
    heights = ground(*np.meshgrid(longitudes, latitudes)).astype(np.float32)
    grid = Grid(heights, longitudes[0], latitudes[0], step, step)
    return pixels_of(hill_shading(grid.at, box, 200, 7_000)["png"])


def test_the_light_comes_from_the_north_west():
    def brightness(facing):
        east, north = np.sin(np.radians(facing)), np.cos(np.radians(facing))

        def slope(x, y):  # a degree of longitude is half as long here
            return 5_000 - 0.6 * METRES_PER_DEGREE * (east * x / 2 + north * (y - 60))

        return shaded(slope, Box(-0.02, 59.99, 0.02, 60.01), 0.001)[..., 0].mean()

    seen = {facing: brightness(facing) for facing in range(0, 360, 45)}
    assert (max(seen, key=seen.get), min(seen, key=seen.get)) == (315, 135)
    assert [seen[0], seen[45], seen[90]] == approx([seen[270], seen[225], seen[180]], abs=1)


def test_a_void_is_clear_and_lies_where_web_mercator_has_it():
    box = Box(10, 50, 20, 70)  # so tall that even rows of latitude would be 14 pixels off
    pixels = shaded(lambda x, y: np.where((x > 17) & (y > 60), NO_DATA, 100), box, 0.02)
    rows, columns = np.nonzero(pixels[..., 3] == 0)
    project = Transformer.from_crs(4326, 3857, always_xy=True).transform
    (left, x, right), (bottom, y, top) = project([10, 17, 20], [50, 60, 70])
    assert (rows.min(), columns.max()) == (0, pixels.shape[1] - 1)
    assert rows.max() + 1 == approx(pixels.shape[0] * (top - y) / (top - bottom), abs=2)
    assert columns.min() == approx(pixels.shape[1] * (x - left) / (right - left), abs=2)


def corners_of(path):
    """Return those of each ring, as shares of the picture's width and height."""
    rings = (np.array(re.findall(r"-?\d+", ring), int) for ring in path.split("z")[:-1])
    return [ring.reshape(-1, 2).cumsum(axis=0) / SIDE for ring in rings]


@pytest.mark.parametrize("most_corners", [5_000, 700])
def test_the_contours_of_a_cone_are_circles_at_round_heights(most_corners):
    x, y = np.meshgrid((np.arange(200) + 0.5) / 200, (np.arange(100) + 0.5) / 100)
    found = contours(np.maximum(290 - 1_000 * np.hypot(x - 0.6, y - 0.35), 0), most_corners)
    assert [contour["height_m"] for contour in found] == list(range(0, 290, 20))
    plain, *rings = (ring for contour in found for ring in corners_of(contour["path"]))
    assert sum(map(len, [plain, *rings])) <= most_corners
    assert (np.abs(plain - 0.5).max(axis=1) > 0.5).all()  # out of sight, around the picture
    for height, ring in zip(range(20, 260, 20), rings, strict=False):
        assert np.hypot(*(ring - (0.6, 0.35)).T) == approx((290 - height) / 1_000, abs=0.01)


def test_a_result_keeps_a_small_picture_and_the_app_gets_a_wider_one(tmp_path):
    rough = np.random.default_rng(0).uniform(100, 160, (1201, 1201))  # which packs worst
    network = on_terrain(hgt(tmp_path, lambda x, y: rough), [(7.3, 46.4), (7.6, 46.6)], mast=300)
    result = meshlife.assess(network, runs=8, method="simulate")
    result.save(tmp_path / "result.json")
    saved = json.loads((tmp_path / "result.json").read_text())
    assert len(json.dumps(saved["graph"]["relief"])) < 105_000
    assert backdrop(saved) == backdrop(result._for_page())
    assert meshlife.load_result(tmp_path / "result.json").to_dict() == saved
    (own_low, own_high), (low, high) = (
        np.array(backdrop(data)["relief"]["bounds"]) for data in (saved, backdrop_of(network))
    )
    assert (np.diff([low, own_low, (7.3, 46.4), (7.6, 46.6), own_high, high], axis=0) > 0).all()


@pytest.mark.parametrize("km", [1, 10, 100])
@pytest.mark.parametrize("heading", [(1, 0), (0, 1), (1, 1)])
def test_the_shading_fills_a_wide_map_and_a_square_one(tmp_path, km, heading):
    file = geotiff(tmp_path / "t.tif", hill(0, 0), -2, 2, 0.01, (400, 400))
    corner = np.array(heading) * km * 500 / METRES_PER_DEGREE
    network = on_terrain(file, [-corner, corner])
    relief = backdrop_for_result(network)["relief"]
    assert (pixels_of(relief["png"])[..., 3] > 0).all()
    low, high = np.reshape(relief["bounds_deg"], (2, 2))
    for shape in np.array([(1.7, 1), (1, 1)]):  # the least view of this shape that holds the nodes
        view = shape * (corner / shape).max() * 0.999
        assert (low <= -view).all() and (view <= high).all()


def test_a_damaged_tile_beside_the_network_leaves_its_part_clear(tmp_path):
    for west in 6, 7:
        hgt(tmp_path, level, west=west, side=121)
    (tmp_path / "N46E006.hgt").write_bytes(b"cut short")
    network = on_terrain(tmp_path, [(7.1, 46.3), (7.1, 46.7)], mast=300)
    relief = meshlife.assess(network, runs=8, method="simulate").graph["relief"]
    west, _, east, _ = relief["bounds_deg"]
    is_clear = pixels_of(relief["png"])[..., 3] == 0
    assert is_clear[:, 0].all()
    assert is_clear.mean() == approx((7 - west) / (east - west), abs=0.02)


@pytest.mark.parametrize(("height", "notes"), [(2.0, 0), (4.0, 1)])
def test_a_map_says_that_it_draws_several_floors_as_one(tmp_path, height, notes):
    (tmp_path / "walls.csv").write_text("x1,y1,x2,y2,material\n5,-5,5,5,brick\n")
    network = Network.build("ab", positions=[(0, 0, 1), (10, 0, height)]).with_sinks(["a"])
    network = network.with_settings("radio", preset="nrf52840", walls=tmp_path / "walls.csv")
    saved = meshlife.assess(network.relinked(), runs=8, method="simulate").to_dict()
    assert saved["graph"]["floors"] == 1 + notes
    assert ["2 floors" in note for note in scene(saved)["notes"]] == [True] * notes
    assert scene(saved)["floors"] == [0, 1] * notes


def test_a_hill_on_the_date_line_lies_between_its_nodes(tmp_path):
    file = geotiff(tmp_path / "t.tif", hill(180, -17), 179.9, -16.9, 0.001, (200, 200))
    for places in [(179.98, -17), (-179.98, -17)], [(-179.98, -17), (179.98, -17)]:
        network = on_terrain(file, places)
        (west, _), (east, _) = sorted(scene(outline(network))["points"])
        (left, _), (right, _) = backdrop(backdrop_of(network))["relief"]["bounds"]
        assert east - west == approx(0.04)
        assert west - left == approx(right - east) == approx(0.03, abs=0.002)


@pytest.mark.parametrize("geographic", [False, True])
def test_walls_have_the_coordinates_of_the_nodes(tmp_path, geographic):
    ends = [[8.0001, 47.0], [8.0001, 47.0002]] if geographic else [[105.0, 40.0], [105.0, 60.0]]
    spots = [(8.0, 47.0001), (8.0002, 47.0001)] if geographic else [(100, 50), (110, 50)]
    shape = {"type": "LineString", "coordinates": ends}
    wall = {"type": "Feature", "properties": {"material": "brick"}, "geometry": shape}
    file = tmp_path / "walls.geojson"
    file.write_text(json.dumps({"type": "FeatureCollection", "features": [wall]}))
    network = Network.build("ab", positions=spots, geographic=geographic).with_sinks(["a"])
    network = network.with_settings("radio", preset="nrf52840", walls=file).relinked()
    saved = meshlife.assess(network, runs=8, method="simulate").to_dict()
    assert backdrop(saved)["walls"] == backdrop(backdrop_of(network))["walls"] == [ends]

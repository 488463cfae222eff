"""SRTM tiles and GeoTIFF: heights where they belong, or a refusal that names the cause."""

import gzip
import zipfile
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from pyproj import Transformer
from pytest import approx

import meshlife
from meshlife import InputError, LimitError
from meshlife.analysis.surroundings import terrain_at
from meshlife.formats.surroundings import geotiff as tiff_reader
from meshlife.formats.surroundings import tiles
from meshlife.model.elevation import Box

from terrain_cases import geotiff, hgt, level, on_terrain

PLACES = np.array([[7.41, 46.52], [7.47, 46.55]])


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def slope_from(west, south):
    return lambda x, y: 100 + 1200 * ((x - west) % 360) + 2400 * (y - south)


def ground(path, places):
    return terrain_at(str(path)).ground(np.array(places, float))


def refusal(path, places=PLACES, kind=InputError):
    with pytest.raises(kind) as caught:
        on_terrain(path, places)
    return caught.value


@pytest.mark.parametrize(("west", "south"), [(7, 46), (-72, 44), (18, -34), (-71, -34), (-1, -1)])
@pytest.mark.parametrize("ending", [".hgt", ".hgt.gz"])
def test_a_tile_lies_where_its_name_says_up_to_its_corners(west, south, ending):
    slope = slope_from(west, south)
    places = np.add([[0, 0], [1, 1], [0, 1], [0.3004, 0.7007]], [west, south])
    path = hgt("tiles", slope, west, south, 121, ending)
    assert ground(path, places) == approx(slope(*places.T), abs=0.01)


def test_tiles_as_they_are_downloaded():
    data = hgt("plain", slope_from(7, 46), side=121).read_bytes()
    Path("n46e007.HGT.gz").write_bytes(data)  # a browser has unzipped it
    Path("N46E007 (1).hgt").write_bytes(gzip.compress(data))
    with zipfile.ZipFile("N46E007.SRTMGL3.hgt.zip", "w") as archive:
        archive.writestr("N46E007.hgt", data)
    for path in ("n46e007.HGT.gz", "N46E007 (1).hgt", "N46E007.SRTMGL3.hgt.zip"):
        assert ground(path, PLACES) == approx(slope_from(7, 46)(*PLACES.T), abs=0.01)


@pytest.mark.parametrize("west", [7, 179])
def test_a_path_runs_across_tiles_of_two_sizes_and_across_the_date_line(west):
    slope = slope_from(west, 46)
    for east, side in ((0, 1201), (1, 401)):
        for north in (0, 1):
            hgt(
                "tiles",
                lambda x, y: slope(x + 360 * (x < 0), y),
                (west + east + 180) % 360 - 180,
                46 + north,
                side,
            )
    ends = np.array([[west + 0.95, 46.97, 2], [(west + 181.04) % 360 - 180, 47.02, 2]])
    cut = terrain_at("tiles").profile(ends, 0.0)
    assert cut.distances[-1] == approx(8820, rel=0.01)
    assert cut.ground == approx(np.linspace(*slope(*ends[:, :2].T), cut.ground.size), abs=0.2)


def test_a_missing_tile_is_named_for_a_node_and_for_a_path():
    hgt("tiles", level, 7, 46, 121)
    hgt("tiles", level, 8, 47, 121)
    error = refusal("tiles", [[7.5, 46.5], [-70.5, -33.5]])
    assert "'n1'" in error.cause and "S34W071.hgt.gz" in error.remedy
    assert "swapped" in refusal("tiles", [[7.5, 46.5], [46.5, 7.5]]).remedy
    assert "sign" in refusal("tiles", [[7.5, 46.5], [-7.5, 46.5]]).remedy
    across_a_corner = [[7.95, 46.8], [8.2, 47.05]]
    assert "N46E008" in refusal("tiles", across_a_corner).cause
    Path("tiles/N46E008.sea").touch()
    assert on_terrain("tiles", across_a_corner, mast=100).link_values("up").size == 1


def test_a_small_void_is_filled_with_a_warning_and_a_large_one_refused():
    def with_void(radius):
        return lambda x, y: np.where(np.hypot(x - 7.44, y - 46.535) < radius, np.nan, 100.0)

    whole, mended = (on_terrain(hgt(f"{r}", with_void(r)), PLACES) for r in (0, 0.003))
    assert mended.link_values("up") == approx(whole.link_values("up"))
    assert len(meshlife.inspect(mended).warnings) == len(meshlife.inspect(whole).warnings) + 1
    assert refusal(path := hgt("large", with_void(0.02))).file == str(path.resolve())


def test_the_depth_of_the_sea_makes_no_valley():
    def strait(depth):
        return lambda x, y: np.where(abs(x - 7.44) < 0.025, -depth, 5.0)

    deep, flat = (on_terrain(hgt(f"{d}", strait(d)), PLACES, tx_power="0 dBm") for d in (900, 0))
    assert 0.01 < deep.link_values("up")[0] == flat.link_values("up")[0] < 0.99


@pytest.mark.parametrize("dtype", [np.float32, np.int32, np.uint16])
def test_the_sample_of_a_geotiff_is_in_the_middle_of_its_pixel(dtype):
    slope = slope_from(7, 46)
    path = geotiff(
        "dem.tif", lambda x, y: slope(x, y).round(), 7.4, 46.6, 1 / 600, (60, 60), dtype=dtype
    )
    places = [*PLACES, (7.4, 46.6)]  # the last is its very corner
    assert ground(path, places) == approx([*slope(*PLACES.T), slope(7.4, 46.6) - 1], abs=0.01)


@pytest.mark.parametrize("epsg", [32632, 3857, 2056])
def test_a_projected_geotiff(epsg):
    project = Transformer.from_crs(4326, epsg, always_xy=True).transform
    x, y = project(*PLACES.mean(axis=0))

    def slope(east, north):
        return 900 + 0.1 * (east - x) + 0.03 * (north - y)

    path = geotiff("dem.tif", slope, x - 6000, y + 6000, 50.0, (240, 240), epsg)
    assert ground(path, PLACES) == approx(slope(*project(*PLACES.T)), abs=0.2)
    assert np.isnan(ground(path, [[7.6, 46.5]]))


def test_a_geotiff_may_state_its_void_its_scale_and_feet():
    def stored(x, y):
        return np.where(x > 7.45, -9999, 1000.0)

    scale = '<GDALMetadata><Item name="SCALE" sample="0" role="scale">0.5</Item></GDALMetadata>'
    keys = (1, 1, 0, 2, 2048, 0, 1, 4326, 4099, 0, 1, 9002)
    tags = {42113: "-9999", 42112: scale, 34735: keys}
    path = geotiff("dem.tif", stored, 7.4, 46.6, 0.001, (100, 100), tags=tags)
    assert ground(path, PLACES) == approx([152.4, np.nan], nan_ok=True)


def test_files_that_are_no_terrain_are_refused_by_name():
    tile = hgt("good", level, side=121).read_bytes()
    raster = geotiff("good.tif", level, 7.4, 46.6, 0.001, (100, 100)).read_bytes()
    broken = {
        "N46E007.hgt": tile[:-10],
        "N46E007.hgt.gz": gzip.compress(tile)[:-20],
        "N46E007.hgt.zip": b"<html>Please log in</html>",
        "ground.hgt": tile,
        "cut.tif": raster[: len(raster) // 2],
        "empty.tif": b"",
        "notes.txt": b"hills",
    }
    for name, content in broken.items():
        Path(name).write_bytes(content)
    Image.new("RGB", (9, 9)).save("picture.tif")
    Image.new("F", (9, 9)).save("nowhere.tif")
    geotiff("own-system.tif", level, 0, 0, 30.0, (9, 9), 32767)
    geotiff("metres-as-degrees.tif", level, 500_000, 5_000_000, 30.0, (9, 9))
    geotiff("no-size.tif", level, 7.4, 46.6, 0.0, (9, 9))
    geotiff("unstated-void.tif", lambda x, y: 0 * x - 32768, 7.4, 46.6, 0.001, (100, 100))
    Path("bare").mkdir()
    others = {path.name for path in Path().iterdir()} - {"good", "good.tif"}
    for name in (*others, "absent"):
        assert Path(refusal(name).file).name == name


def test_limits_are_refused_before_the_heights_are_read(monkeypatch):
    path = geotiff("dem.tif", level, 7.4, 46.6, 0.001, (100, 100))
    Path("N46E007.hgt.gz").write_bytes(gzip.compress(bytes(30_000_000), 1))
    assert refusal("N46E007.hgt.gz", kind=LimitError).file.endswith("N46E007.hgt.gz")
    monkeypatch.setattr(tiles, "MOST_CELLS", 1000)
    assert refusal(path, kind=LimitError).file.endswith("dem.tif")
    monkeypatch.setattr(tiff_reader, "MOST_SAMPLES", 9999)
    assert "100 by 100" in refusal(path, kind=LimitError).cause


def test_a_real_geotiff_agrees_with_the_tile_that_it_was_cut_from(data):
    places = np.random.default_rng(0).uniform([-71.41, 44.19], [-71.17, 44.38], (200, 2))
    places[0] = -72 + 836 / 1200, 45 - 875 / 1200  # the summit of Mount Washington
    tile = ground(data / "terrain/N44W072.hgt.gz", places)
    assert tile[0] == approx(1908, abs=0.01)
    assert ground(data / "terrain/mount_washington.tif", places) == approx(tile, abs=0.01)
    assert ground(data / "terrain", places) == approx(tile, abs=0.01)


def flat(height):
    return lambda x, y: np.full(np.shape(x), float(height))


def test_the_sea_does_not_spill_into_a_missing_tile_or_a_void():
    hgt("tiles", lambda x, y: np.where((x > 7.92) & (y < 46.3), np.nan, 100.0))
    Path("tiles/N46E008.sea").touch()
    places = [[8.01, 46.5], [8.01, 47.01], [7.99, 46.1]]
    assert ground("tiles", places) == approx([0, np.nan, np.nan], nan_ok=True)


def test_of_three_files_that_overlap_the_finest_counts_everywhere():
    hgt("tiles", flat(100))
    Path("tiles/N46E007.sea").touch()
    geotiff("tiles/fine.tif", flat(200), 7.4, 46.53, 1 / 3600, (72, 72))
    geotiff("tiles/world.tif", flat(300), 7.0, 47.0, 0.01, (100, 100))
    assert ground("tiles", PLACES) == approx([200, 100])


def test_a_void_takes_the_height_that_a_coarser_file_has_there():
    hgt("tiles", flat(100))
    geotiff(
        "tiles/fine.tif",
        lambda x, y: np.where(x > 7.409, np.nan, 200.0),
        7.4,
        46.53,
        1 / 3600,
        (72, 72),
    )
    assert ground("tiles", [[7.405, 46.52], [7.411, 46.52]]) == approx([200, 100])
    assert not meshlife.inspect(on_terrain("tiles", [[7.405, 46.52], [7.411, 46.52]])).warnings


@pytest.mark.parametrize("steps", [(1, 1), (1, 3), (30, 3)])
def test_geotiff_tiles_side_by_side_leave_no_seam(steps):
    Path("tiles").mkdir()
    for left, seconds in zip((7.4, 7.45), steps, strict=True):
        shape = (360 // seconds, 180 // seconds)
        geotiff(f"tiles/{left}.tif", level, left, 46.6, seconds / 3600, shape)
    places = np.linspace(*PLACES, 999)
    assert ground("tiles", places) == approx(100)


def test_a_raster_a_little_finer_than_30_m_is_not_halved():
    path = geotiff("dem.tif", level, 7.4, 46.6, 0.00025, (400, 400))
    assert terrain_at(str(path)).grid(Box.around(PLACES)).step == approx(28, abs=1)


def test_links_and_warnings_do_not_depend_on_the_nodes_that_were_linked_before():
    def rough(x, y):
        is_void = np.hypot(x - 7.55, y - 46.55) < 0.002
        return np.where(is_void, np.nan, 200 + 40 * np.sin(900 * x) * np.cos(700 * y))

    hgt("tiles", rough)
    geotiff("tiles/fine.tif", level, 7.59, 46.61, 1 / 3600, (72, 72))
    for far in ((7.6, 46.6), (7.56, 46.56)):  # on a finer file, and beyond a void
        wide = on_terrain("tiles", [PLACES[0], far], mast=30)
        moved = wide.with_nodes(["n1"], position=PLACES[1]).relinked()
        fresh = on_terrain("tiles", PLACES, mast=30)
        assert moved.link_values("up") == approx(fresh.link_values("up"), abs=1e-6)
        assert meshlife.inspect(moved).warnings == meshlife.inspect(fresh).warnings

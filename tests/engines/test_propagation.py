"""Diffraction against ITU-R P.1812's own cases, and profiles against geodesics."""

import json
from pathlib import Path

import numpy as np
import pytest
from pyproj import Geod
from pytest import approx

from meshlife.engines.propagation import profiles
from meshlife.engines.propagation.diffraction import diffraction
from meshlife.model.elevation import Grid

REFERENCE = json.loads((Path(__file__).parents[1] / "reference/terrain.json").read_text())
PAIR = np.array([[0, 1]])


def loss_over(case, x, ground, clutter):
    x, ground = np.array(x, float), np.array(ground, float)
    masts, sea = (case["ht_m"], case["hr_m"]), case.get("sea_share", 0.0)
    rise = (ground[-1] + masts[1] - ground[0] - masts[0]) / 1000
    free = 92.4 + 20 * np.log10(case["f_ghz"] * np.hypot(x[-1], rise))
    tops, vertical = ground + clutter, case.get("vertical", True)
    return free + diffraction(x, ground, tops, 0 * x, masts, case["f_ghz"], sea, vertical)


def grid_of(ground, north=61.0, rows=1201):
    x, y = np.meshgrid(np.linspace(10, 12, rows), np.linspace(north, north - 1, rows))
    return Grid(ground(x, y).astype(np.float32), 10.0, north, 2 / (rows - 1), 1 / (rows - 1))


def test_every_validation_case_of_the_recommendation():
    for case in REFERENCE["cases"]:
        profile = REFERENCE["profiles"][case["profile"]]
        found = loss_over(case, profile["d_km"], profile["h_m"], profile["clutter_m"])
        assert found == approx(case["Lbd50"], abs=1e-5)


def test_short_paths_on_their_given_profiles():
    for case in REFERENCE["short_paths"]:
        x = np.arange(len(case["h_m"])) * case["step_m"] / 1000
        assert loss_over(case, x, case["h_m"], case["clutter_m"]) == approx(case["Lbd50"], abs=0.02)


def test_short_paths_from_their_coordinates_on_a_real_tile(data):
    from meshlife.analysis.surroundings import terrain_at

    terrain, errors = terrain_at(str(data / "terrain/N44W072.hgt.gz")), []
    for case in (case for case in REFERENCE["short_paths"] if not case["clutter_m"]):
        antennas = np.column_stack([case["lon"], case["lat"], [case["ht_m"], case["hr_m"]]])
        way = terrain.way(antennas, PAIR, case["f_ghz"] * 1e9, 0.0)
        errors.append(way.loss[0] - case["Ld50"])
    assert np.mean(np.abs(errors) <= 1.5) >= 0.85


@pytest.mark.parametrize("north", [61.0, -60.0])
def test_a_profile_follows_the_geodesic(north):
    def slope(x, y):
        return 500 + 300 * (x - 10) + 4000 * (y - north + 1)

    ends = np.array([[10.1, north - 0.7, 2], [11.9, north - 0.35, 2]])
    cut = profiles.profile(grid_of(slope, north), ends, 0.0)
    line = Geod(ellps="WGS84").inv_intermediate(
        *ends[:, :2].ravel(),
        cut.ground.size,
        initial_idx=0,
        terminus_idx=0,
        return_back_azimuth=True,
    )
    assert cut.distances[-1] == approx(line.dist, rel=1e-4)
    # A straight line on the grid would be 370 m to the side, and so 13 m too low or too high.
    assert cut.ground == approx(slope(np.array(line.lons), np.array(line.lats)), abs=0.2)


def test_level_ground_follows_the_plane_earth_law():
    grid = grid_of(lambda x, y: 50 + 0 * x)
    for degrees in (0.003, 0.01, 0.025):
        [[metres, loss]] = profiles.losses(
            grid, np.array([[11, 60.5, 2], [11, 60.5 + degrees, 2]]), PAIR, 868e6, 0
        )
        free = 32.4 + 20 * np.log10(0.868 * metres)
        assert free + loss == approx(40 * np.log10(metres) - 20 * np.log10(4), abs=2)


def test_a_link_is_the_same_both_ways_and_on_any_number_of_threads():
    rng = np.random.default_rng(1)
    grid = grid_of(lambda x, y: 400 + 300 * np.sin(40 * x) * np.cos(70 * y))
    antennas = rng.uniform([10.8, 60.4, 1], [11.2, 60.6, 30], (150, 3))
    antennas[1], antennas[2, :2] = antennas[0], antennas[0, :2]  # on one spot
    pairs = np.column_stack(np.triu_indices(len(antennas), 1))
    forth = profiles.losses(grid, antennas, pairs, 868e6, 10, threads=1)
    assert np.isfinite(forth).all() and (forth >= 0).all()
    assert np.array_equal(forth, profiles.losses(grid, antennas, pairs[:, ::-1], 868e6, 10, 2))


def test_the_loss_in_clutter_does_not_hang_on_the_step():
    antennas = np.array([[11, 60.5, 2], [11.05, 60.52, 2]])
    coarse, fine = (grid_of(lambda x, y: 50 + 0 * x, rows=rows) for rows in (1201, 3601))
    bare, *among_trees = (
        profiles.losses(grid, antennas, PAIR, 868e6, clutter)[0, 1]
        for grid, clutter in ((coarse, 0), (coarse, 10), (fine, 10))
    )
    assert among_trees[0] == approx(among_trees[1], abs=0.1)
    assert among_trees[0] > bare + 10


def test_no_clutter_stands_on_the_sea():
    grid, antennas = grid_of(lambda x, y: 0 * x), np.array([[11, 60.5, 10], [11.1, 60.5, 10]])
    bare, cluttered = (profiles.losses(grid, antennas, PAIR, 868e6, c)[0, 1] for c in (0, 20))
    assert cluttered == approx(bare, abs=0.01)

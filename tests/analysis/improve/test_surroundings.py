"""Plans through walls, and under a calibration on a network that has terrain."""

import numpy as np
import pytest

import meshlife
from meshlife.analysis.improve.sites import proposed_sites
from meshlife.cli.main import main
from meshlife.engines.problem import Problem
from meshlife.model.wall_notes import on_a_wall
from tests.analysis.improve.test_terrain_sites import QUICK, stated
from tests.analysis.test_calibrate_terrain import Site
from tests.terrain_cases import hgt


@pytest.fixture
def floors(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    main(["example", "floors"])
    return meshlife.read("floors.toml", unsure="none")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    tile = hgt(folder, lambda x, y: 400 + 160 * np.sin(130 * x) * np.cos(170 * y))
    return Site(str(tile), folder, nodes=14)


@pytest.mark.parametrize("spread", [False, True])
def test_no_proposed_site_is_on_a_wall(floors, spread):
    sites = proposed_sites(floors, Problem.of(floors), 3, spread=spread)
    around = floors.surroundings
    assert not on_a_wall(sites.positions, around.walls, around.storey).any()


def test_a_way_round_a_router_is_not_tested_against_that_router(floors):
    plan = meshlife.improve(floors, goal="single_points", add_relays=1, sites=[(14, 9)], **QUICK)
    assert plan.changes[0].topology["bypassed"]["names"] == ["corridor-west"]
    assert "corridor-west" not in plan.to_text().split("Next:")[1]


def test_a_fit_by_distance_gives_the_plan_that_it_gives_without_the_terrain(site):
    fit = site.calibrate(network=site.bare())

    def plan(network):
        far = network.add_nodes(["far"], position=[(7.5, 56.0)]).with_sinks(["n0"])
        return meshlife.improve(stated(fit.apply(far)), add_relays=1, at=0, **QUICK)

    with_terrain = plan(site.bare().with_settings("radio", terrain=site.hills))
    without = plan(site.bare())
    assert [c.neighbours for c in with_terrain.changes] == [c.neighbours for c in without.changes]
    [dark] = (said for said in without.warnings if "gap" in said)
    assert dark in with_terrain.warnings


def test_masts_under_a_fit_on_top_of_terrain_keep_the_links_of_their_scenario(site, tmp_path):
    network = stated(site.calibrate().apply(site.network))
    plan = meshlife.improve(network, upgrade=2, upgrade_to={"mast": 30}, at=0, **QUICK)
    assert plan.changes
    plan.save(tmp_path / "plan.toml")
    ups = [
        one.link_values("up") for one in (plan.to_network(), meshlife.read(tmp_path / "plan.toml"))
    ]
    assert np.sort(ups[0]) == pytest.approx(np.sort(ups[1]))

"""Terrain as a link model: in scenarios, in answers, and in their ranges."""

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy.special import ndtr, ndtri
from scipy.stats import multivariate_normal

import meshlife
from meshlife import InputError
from meshlife.analysis.findings.varied_defaults import default_warnings
from meshlife.engines.montecarlo.shadowing import shadowing
from meshlife.engines.problem import Problem
from meshlife.model import links

from terrain_cases import hgt, hill, level, on_terrain

WEST, TOP, EAST = (7.4, 46.5), (7.45, 46.5), (7.5, 46.5)


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def ups(network):
    return dict(zip(map(tuple, network.ends.tolist()), network.link_values("up"), strict=True))


def star(count, radius=0.06):
    turns = np.arange(count) * 2 * np.pi / count
    return [TOP, *(TOP + radius * np.column_stack([np.cos(turns) / 0.688, np.sin(turns)]))]


def test_in_clear_sight_a_link_has_the_loss_of_free_space():
    network = on_terrain(hgt("t", level), [WEST, EAST], mast=200, tx_power="-15 dBm")
    free = 92.4 + 20 * np.log10(0.868 * 7.677)
    assert ups(network)[0, 1] == approx(ndtr((-15 + 131.5 - free) / 8), abs=0.001)


def test_a_hill_parts_two_nodes_and_its_summit_is_a_single_point():
    network = on_terrain(hgt("t", hill(*TOP)), [WEST, TOP, EAST], mast=[2, 10, 2])
    up = ups(network)
    assert 0.01 < up[0, 2] < 0.5 and min(up[0, 1], up[1, 2]) > 0.99
    assert meshlife.assess(network, runs=128).nodes["n1"]["strands"] == 1


def test_the_mast_counts_and_an_altitude_does_not():
    tile = hgt("t", level)
    low, raised = (on_terrain(tile, [WEST, EAST], mast=mast) for mast in (None, 10))
    assert ups(low) == ups(on_terrain(tile, [WEST, EAST], mast=2))
    assert ups(low) == ups(on_terrain(tile, [(*WEST, 900), (*EAST, 0)]))
    assert ups(low)[0, 1] < ups(raised)[0, 1]
    assert ups(low.with_defaults(node={"mast": "10 m"}).relinked()) == ups(raised)  # sinks too


def test_lorawan_uplinks_follow_the_ground():
    over, behind = (
        on_terrain(hgt(name, ground), [WEST, EAST], mast=[30, 2], preset="lorawan-eu868")
        for name, ground in (("level", level), ("hill", hill(*TOP, 100)))
    )
    assert ups(behind)[0, 1] < ups(over)[0, 1] - 0.2
    assert meshlife.assess(behind, runs=128).works[0].value < 1


def test_links_at_one_site_share_a_quarter_of_their_variance():
    network = on_terrain(hgt("t", level), star(4), tx_power="10 dBm")
    problem = Problem.of(network)
    scores = shadowing(problem.links, 1, np.arange(64 * 400))
    common = (problem.ends[:, None, :, None] == problem.ends[None, :, None, :]).sum(axis=(2, 3))
    assert np.cov(scores.T) == approx(np.choose(common, [0, 0.25, 1]), abs=0.04)


def test_the_chance_that_all_reach_is_that_of_correlated_normals():
    network = on_terrain(hgt("t", level), star(5), tx_power="16 dBm")
    network = network.with_nodes(network.ids[1:], role="leaf").with_settings(
        "unsure", sources=False
    )
    limits = ndtri([up for pair, up in ups(network).items() if pair[0] == 0])
    expected = multivariate_normal(cov=0.25 + 0.75 * np.eye(5)).cdf(limits)
    shared = meshlife.assess(network, require="reach=all", at=0, runs=40_000).works[0].value
    apart = network.with_settings("radio", shadow_distance=0)
    alone = meshlife.assess(apart, require="reach=all", at=0).works[0].value
    assert (shared, alone) == approx((expected, ndtr(limits).prod()), abs=0.01)
    assert shared > alone + 0.03


def test_the_model_is_named_and_its_error_widens_the_answer():
    network = on_terrain(hgt("t", level), [WEST, EAST])
    found = meshlife.assess(network, at=0).to_dict()
    assert "surroundings" in {guess["kind"] for guess in found["guesses"]}
    assert "P.1812" in " ".join(found["assumptions"])
    [works], [span] = found["works"], found["plausible"]["works"]
    assert span["low"] < works["value"] - 0.3 and span["high"] > works["value"]


def test_of_too_many_links_the_likeliest_are_kept_and_every_node_keeps_its_best(monkeypatch):
    tile = hgt("t", level)
    places = [*np.random.default_rng(0).uniform((7.4, 46.5), (7.42, 46.52), (30, 2)), EAST]
    whole = ups(on_terrain(tile, places, tx_power="10 dBm"))
    monkeypatch.setattr(links, "MOST_LINKS", 50)
    monkeypatch.setattr(links, "LINKS_KEPT_BY_A_NODE", 2)
    best_first = sorted(whole, key=whole.get, reverse=True)
    own = [[pair for pair in best_first if node in pair][:2] for node in range(31)]
    kept = ups(on_terrain(tile, places, tx_power="10 dBm"))
    assert set(kept) == {*best_first[:50], *(pair for pairs in own for pair in pairs)}


def test_a_scenario_finds_its_terrain_from_anywhere_and_so_do_those_written_from_it(cli):
    cli("example", "valley")
    first = ups(meshlife.read("valley.toml"))
    Path("site/plans").mkdir(parents=True)
    for name in ("valley.toml", "valley.csv", "valley.tif"):
        shutil.move(name, "site")
    flags = ("--radio", "lora-mediumfast", "--terrain", "site/valley.tif", "--clutter", "5m")
    assert cli("convert", "site/valley.toml", "--out", "site/plans/a.toml").code == 0
    assert cli("init", "site/valley.csv", *flags, "--out", "site/plans/b.toml").code == 0
    meshlife.write(meshlife.read("site/valley.toml"), "site/c.toml")
    shutil.move("site", "moved")
    for name in ("valley.toml", "plans/a.toml", "plans/b.toml", "c.toml"):
        assert ups(meshlife.read(f"moved/{name}")) == first
    assert cli("assess", "moved/c.toml", "--json", "moved/valley.tif").code == 2


def test_a_worker_relinks_without_the_files():
    network = on_terrain(hgt("t", hill(*TOP)), [WEST, TOP, EAST])
    sent = pickle.dumps(network.with_settings("radio", clutter="3 m"))
    expected = ups(network.with_settings("radio", clutter="3 m").relinked())
    shutil.rmtree("t")
    assert ups(pickle.loads(sent).relinked()) == expected


def test_what_terrain_cannot_serve_is_refused():
    tile = hgt("t", level, side=121)
    in_metres = meshlife.Network.build("ab", positions=[(0, 0), (7, 46)])
    with pytest.raises(InputError, match="latitude"):
        in_metres.with_settings("radio", preset="lora-sf7", terrain=tile).relinked()
    for wrong in ({"frequency": "24 GHz"}, {"clutter": "500 m"}, {"mast": 0}):
        with pytest.raises(InputError):
            on_terrain(tile, [WEST, EAST], **wrong)


@pytest.mark.parametrize("masts", [("north", "south"), ("3 m", "none of its own")])
def test_a_column_of_masts_that_means_something_else_is_only_warned_of(masts):
    Path("n.csv").write_text("id,x,y,mast\na,0,0,{}\nb,1,0,{}\n".format(*masts))
    network = meshlife.read("n.csv", range="2 m")
    assert "mast" not in network.nodes.arrays
    assert len(meshlife.inspect(network).warnings) == 1


@pytest.mark.parametrize("heading", ["mast id", "mast (id)", "mast_name"])
def test_a_column_that_labels_the_masts_is_harmless(heading):
    Path("n.csv").write_text(f"id,x,y,{heading}\na,0,0,1\nb,1,0,2\n")
    assert not meshlife.inspect(meshlife.read("n.csv", range="2 m")).warnings


def test_of_two_columns_headed_mast_neither_is_guessed_at_nor_refused():
    Path("n.csv").write_text("id,x,y,mast,mast\na,0,0,1,7\nb,1,0,2,8\n")
    network = meshlife.read("n.csv", range="2 m")
    assert "mast" not in network.nodes.arrays and meshlife.inspect(network).warnings


def test_a_geojson_file_may_spell_the_mast_as_a_table_does():
    point = {"type": "Point", "coordinates": WEST}
    feature = {"type": "Feature", "geometry": point, "properties": {"antenna height (ft)": 10}}
    Path("n.geojson").write_text(json.dumps(feature))
    assert meshlife.read("n.geojson").node_values("mast") == approx([3.048])


def test_a_default_mast_that_only_the_sink_takes_is_not_called_idle():
    hgt("t", level)
    Path("n.csv").write_text("id,lon,lat,role,mast\na,7.4,46.5,sink,\nb,7.5,46.5,leaf,2\n")
    network = meshlife.read("n.csv", radio="lora-longfast", terrain="t", mast="20 m")
    assert network.node_values("mast").tolist() == [20, 2]
    assert not meshlife.inspect(network).warnings
    assert not list(default_warnings(network, {"mast": "node.mast"}))


@pytest.mark.parametrize("stated", [{"exponent": 3}, {"loss_at_1m": "50 dB"}])
def test_a_path_loss_of_ones_own_is_not_passed_off_as_free_space(stated):
    network = on_terrain(hgt("t", level), [WEST, EAST], mast=50, **stated)
    found = meshlife.inspect(network)
    assert "free space" not in " ".join(found.assumptions) and len(found.warnings) == 1


def test_a_single_point_behind_a_long_shot_is_still_one():
    network = on_terrain(hgt("t", hill(*TOP)), [WEST, EAST, (7.51, 46.5)])
    network = network.with_nodes(["n2"], range="1 km").relinked()
    assert ups(network).keys() == {(0, 1), (1, 2)} and ups(network)[0, 1] < 0.5
    assert meshlife.assess(network, runs=128).nodes["n1"]["strands"] == 1


def test_a_what_if_names_those_that_are_left_with_long_shots():
    network = on_terrain(hgt("t", hill(*TOP)), [WEST, TOP, EAST], mast=[2, 10, 2])
    network = network.with_settings("unsure", sources=False)
    found = meshlife.assess(network, without=["n1"], require="reach=n2", runs=128)
    assert found.what_if["on_unlikely_paths"] == {"count": 1, "names": ["n2"]}


def test_an_altitude_does_not_part_the_nodes_of_one_site():
    tile, scores = hgt("t", level), []
    for altitude in (0, 900):  # a GPS without a fix of height gives 0
        places = [(*WEST, 0), (*EAST, 0), (*EAST, altitude)]
        problem = Problem.of(on_terrain(tile, places, tx_power="10 dBm"))
        scores.append(shadowing(problem.links, 1, np.arange(64)))
    assert scores[1] == approx(scores[0])


def test_a_node_with_only_unlikely_paths_is_named():
    network = on_terrain(hgt("t", hill(*TOP)), [WEST, EAST])
    assert any("'n1'" in warning for warning in meshlife.assess(network, runs=128).warnings)


def test_the_frequency_has_a_flag(cli):
    cli("example", "valley")
    usual, higher = (
        cli("inspect", "valley.toml", "--link", "mill", "dam", *flag, "--json", "-").json["link"]
        for flag in ((), ("--frequency", "1736 MHz"))
    )
    assert higher["losses_dB"]["distance"] - usual["losses_dB"]["distance"] == approx(6.02, abs=0.1)

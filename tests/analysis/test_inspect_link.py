"""`inspect --link`, against closed forms, `assess`, and networks that are built anew."""

import json
import math
from dataclasses import replace
from pathlib import Path
from statistics import NormalDist

import numpy as np
import pytest

import meshlife
from meshlife.model.errors import InputError
from meshlife.model.network import Network
from meshlife.model.presets import RADIOS
from meshlife.report.views import link_masts
from tests.terrain_cases import hgt, hill, level, on_terrain

WAVELENGTH, EARTH = 299_792_458 / 868e6, 8_930_777
SOUTH, NORTH = (7.5, 46.4), (7.5, 46.4 + 59.99 / 1200)  # so that a profile has a point on each row
RADIO = {"tx_power": "4 dBm", "sensitivity": "-95 dBm", "loss_at_1m": "40 dB", "exponent": 3}


def explained(network, a="n0", b="n1"):
    return meshlife.inspect(network, link=(a, b)).link


def in_line(*xs, **options):
    ids = [f"n{number}" for number in range(len(xs))]
    return Network.build(ids, positions=[(x, 0) for x in xs], **options).with_sinks(["n0"])


def by_radio(network, **radio):
    return network.with_settings("radio", **RADIO, shadowing="6 dB", **radio).relinked()


def assessed(network):
    return meshlife.assess(network, at=0, require="reach=n1").works[0].value


def masts_of(link):
    return {(mast.aim, mast.at): mast for mast in link.clearance.masts if mast.aim != "step"}


@pytest.fixture(scope="module")
def edge(tmp_path_factory):
    """Level ground with a wall of 40 m, a quarter of the way from SOUTH to NORTH."""
    row = 46.4 + 15 / 1200
    return hgt(tmp_path_factory.mktemp("edge"), lambda x, y: 100 + 40 * (abs(y - row) < 1e-5))


def test_the_budget_of_path_loss_is_the_closed_form():
    network = by_radio(in_line(0, 100), antenna_gain="2 dB")
    link = explained(network)
    assert (link.model, link.basis, link.distance_m) == ("path loss", "model", 100)
    assert link.losses_dB == {"distance": pytest.approx(100)}
    assert (link.tx_power_dBm, link.a.antenna_gain_dB, link.sensitivity_dBm) == (4, 2, -95)
    assert (link.margin_dB, link.scatter_dB, link.assumed) == (pytest.approx(3), 6, ())
    assert link.up == pytest.approx(NormalDist().cdf(0.5)) == assessed(network)


@pytest.mark.parametrize("ends", [("n0", "n1"), ("n1", "n0")])
def test_the_margin_is_that_of_the_reports_however_the_pair_is_named(ends):
    network = by_radio(in_line(0, 100).with_nodes(["n1"], tx_power="10 dBm"))
    link = explained(network, *ends)
    assert (link.sender, link.tx_power_dBm, link.sensitivity_dBm) == ("n1", 10, -95)
    assert link.up == pytest.approx(NormalDist().cdf(link.margin_dB / 6))
    assert (link.pdr > link.pdr_back) == (ends[0] == "n1")


def test_a_range_has_no_loss():
    network = in_line(0, 5, 20).with_range("8 m")
    near, far = explained(network), explained(network, "n0", "n2")
    assert (near.model, near.up, near.basis, near.path_loss_dB) == ("range", 1, "default", None)
    assert (far.up, far.why_unlinked, far.distance_m) == (0, "range", 20)
    stated = explained(network.with_defaults(link={"up": 0.8}))
    assert (stated.up, stated.basis) == (0.8, "stated")


def test_up_is_the_middle_of_an_unsure_range_as_in_assess():
    network = in_line(0, 5).with_range("8 m").with_settings("unsure", **{"link.up": "0.6 to 0.9"})
    assert explained(network).up == assessed(network) < 1


def test_an_uplink_has_the_sensitivity_of_its_own_data_rate():
    network = in_line(0, 2000, 2100).with_nodes(["n1"], sf=9)
    network = network.with_settings("radio", preset="lorawan-eu868").relinked()
    link, slowest = explained(network), explained(network, "n0", "n2")
    assert (link.sender, link.spreading_factor, slowest.spreading_factor) == ("n1", 9, 12)
    assert slowest.sensitivity_dBm == RADIOS["lorawan-eu868"].sensitivity
    assert link.sensitivity_dBm == slowest.sensitivity_dBm + 7.5
    assert link.up == pytest.approx(assessed(network), abs=0.005)  # which samples here
    assert explained(network, "n1", "n2").why_unlinked == "star"


@pytest.mark.parametrize(
    ("values", "up", "basis"), [({"up": 0.3}, 0.3, "stated"), ({}, 1, "default")]
)
def test_a_recorded_link_wins_over_the_model(values, up, basis):
    network = by_radio(in_line(0, 100).add_links([("n1", "n0")], **values))
    link = explained(network)
    assert (link.up, link.basis, link.recorded) == (up, basis, True)
    assert link.up == pytest.approx(assessed(network))
    assert link.model_up == pytest.approx(NormalDist().cdf(-1 / 6))


def test_parallel_and_one_way_links():
    pairs = [("n1", "n0"), ("n0", "n1")]
    network = Network.from_links(pairs, sinks=["n0"], up=[0.5, 0.6], one_way=[True, False])
    link = explained(network, "n1", "n0")
    assert (link.links, link.up, link.up_back) == (2, pytest.approx(0.8), 0.6)
    assert link.up == pytest.approx(assessed(network))


def test_a_replayed_link_is_up_in_its_share_of_the_states():
    link = explained(Network.from_links([("n0", "n1")], up_states="uudu"))
    assert (link.up, link.basis) == (0.75, "measured")


def test_each_reason_for_no_link():
    linked = by_radio(in_line(0, 100, 5000).add_nodes(["n3"]))
    cases = {
        "weak": explained(linked, "n0", "n2"),
        "no_position": explained(linked, "n0", "n3"),
        "left_out": explained(linked.without_links([("n0", "n1")])),
        "range": explained(linked.with_range("50 m")),
        "unrecorded": explained(in_line(0, 100)),
    }
    assert [link.why_unlinked for link in cases.values()] == list(cases)
    assert {(link.up, link.links) for link in cases.values()} == {(0, 0)}
    assert cases["weak"].path_loss_dB == pytest.approx(40 + 30 * math.log10(5000))


def test_a_calibration_tells_measured_from_fitted(cli):
    cli("example", "all")
    site = meshlife.read("survey-nodes.csv")
    meshlife.calibrate(site, ["survey-links.csv"], absent="unheard").save("fit.toml")
    network = meshlife.read("survey-nodes.csv", calibration="fit.toml")
    network = network.add_nodes(["new"], position=(3, 3)).relinked()
    measured, fitted = explained(network, "gateway", "A1"), explained(network, "gateway", "new")
    assert (measured.basis, measured.pdr, measured.pdr_back) == ("measured", 0.53, 0.36)
    assert (fitted.model, fitted.basis, fitted.up) == ("calibration", "model", fitted.model_up)
    assert fitted.scatter_dB == network.calibration.links.path_loss.shadowing_dB
    assert explained(network, "gateway", "D6").why_unlinked == "unheard"
    removed = network.without_links([("gateway", "A1")])
    assert explained(removed, "gateway", "A1").why_unlinked == "left_out"


@pytest.mark.parametrize("link", ["ab", ("n0",), ("n0", "n0"), ("n0", "nobody"), 7])
def test_anything_but_two_nodes_is_refused(link):
    with pytest.raises(InputError):
        meshlife.inspect(in_line(0, 1), link=link)


def test_nodes_go_by_name_too():
    link = explained(in_line(0, 5, names=["Hall", "Shed"]).with_range(8), "Shed", "n0")
    assert (link.a.id, link.b.name) == ("n1", "Hall")


def test_the_masts_that_clear_a_knife_edge_are_the_closed_form(edge):
    link = explained(on_terrain(edge, [SOUTH, NORTH], mast=20))
    near, far = link.distance_m / 4, 3 * link.distance_m / 4
    above = 40 - 20 + near * far / (2 * EARTH)
    radius = math.sqrt(WAVELENGTH * near * far / (near + far))
    worst = link.clearance.obstacle
    assert (worst.distance_m, worst.above_sight_m) == pytest.approx((near, above), abs=0.15)
    assert (worst.longitude, worst.latitude) == pytest.approx((7.5, 46.4125), abs=1e-5)
    assert worst.fresnel_radius_m == pytest.approx(radius, rel=1e-3)
    for (aim, at), mast in masts_of(link).items():
        height = above + (0.6 * radius if aim == "fresnel" else 0)
        assert mast.more_m == pytest.approx(
            height / {"a": 0.75, "b": 0.25, "both": 1}[at], rel=0.01
        )


@pytest.mark.parametrize("clutter", ["0 m", "8 m"])
def test_a_network_with_the_taller_mast_is_just_clear_and_has_that_up(edge, clutter):
    def with_masts(masts):
        return explained(on_terrain(edge, [SOUTH, NORTH], mast=masts, **radio))

    radio = {"clutter": clutter, "tx_power": "-10 dBm"}
    for mast in with_masts([12, 15]).clearance.masts:
        raised = np.array([mast.at != "b", mast.at != "a"])
        taller = with_masts([12, 15] + mast.more_m * raised)
        assert taller.model_up == pytest.approx(mast.up)
        if mast.aim != "step":
            lower = with_masts([12, 15] + (mast.more_m - 0.2) * raised)
            key = mast.aim, mast.at
            assert masts_of(taller)[key].more_m == 0 < masts_of(lower)[key].more_m


def test_a_link_over_terrain_is_the_same_both_ways(edge):
    network = on_terrain(edge, [(7.48, 46.39), NORTH], mast=[3, 9], clutter="5 m")
    there, back = explained(network), explained(network, "n1", "n0")
    assert there.path_loss_dB == back.path_loss_dB == sum(there.losses_dB.values())
    assert there.up == back.up == pytest.approx(assessed(network))
    assert masts_of(there)["sight", "a"].more_m == masts_of(back)["sight", "b"].more_m


def test_the_chart_bulges_as_the_earth_does(tmp_path):
    network = on_terrain(hgt(tmp_path, level), [(7.5, 46.1), (7.5, 46.6)], mast=10)
    found = meshlife.inspect(network, link=("n0", "n1"))
    [ground] = [series for series in found.charts[0].series if series.style == "ground"]
    bulge = found.link.distance_m**2 / (8 * EARTH)
    assert max(ground.y) == pytest.approx(100 + bulge, abs=0.02)
    assert masts_of(found.link)["sight", "both"].more_m == pytest.approx(bulge - 10, abs=0.11)


@pytest.mark.parametrize(
    ("preset", "flag"), [("lora-longfast", "--add-relays"), ("lorawan-eu868", "--add-sinks")]
)
def test_behind_a_mountain_the_advice_is_a_new_site(tmp_path, preset, flag):
    mountain = hgt(tmp_path, hill(7.5, 46.5, 900))
    network = on_terrain(mountain, [(7.4, 46.5), (7.6, 46.5)], preset=preset, tx_power="-5 dBm")
    link = meshlife.inspect(network, link=("n0", "n1")).to_dict()["link"]
    assert link["why_unlinked"] == "weak"
    assert flag in link_masts.advice(link)
    assert None in [mast["up"] for mast in link["clearance"]["masts"]]  # for one of over 1 km


def test_two_nodes_on_one_spot_have_no_profile(edge):
    found = meshlife.inspect(on_terrain(edge, [SOUTH, SOUTH], mast=[2, 6]), link=("n0", "n1"))
    assert (found.link.distance_m, found.link.clearance, found.charts) == (4, None, ())


def test_the_walls_are_listed_in_order(tmp_path):
    plan = tmp_path / "plan.csv"
    rows = [f"wall-{n},{n + 1},-1,{n + 1},1,{n + 2}\n" for n in (3, 0, 4, 1, 2)]
    plan.write_text("".join(["name,x1,y1,x2,y2,loss\n", *rows, "aside,7,1,7,2,50\n"]))
    network = in_line(0, 10).with_settings("radio", preset="cc2538", walls=str(plan)).relinked()
    found = meshlife.inspect(network, link=("n1", "n0"))
    assert [wall.loss_dB for wall in found.link.walls] == [6, 5, 4, 3, 2]
    assert found.link.path_loss_dB == pytest.approx(found.link.losses_dB["distance"] + 20)
    assert ["wall-0" in found.to_text(full=full) for full in (False, True)] == [False, True]


def test_the_command_fits_a_screen_and_its_result_is_redrawn(cli):
    cli("example", "valley")
    files = ("--json", "a.json", "--html", "a.html", "--plot", "a.svg", "--csv", "a.csv")
    run = cli("inspect", "valley.toml", "--link", "chapel", "upper-farm", *files)
    assert run.code == 0
    assert len(run.out.splitlines()) <= 24
    again = cli("report", "a.json", "--html", "b.html", "--plot", "b.svg", "--csv", "b.csv")
    assert again.out == run.out
    for ending in ("html", "svg", "csv"):
        assert Path(f"a.{ending}").read_bytes() == Path(f"b.{ending}").read_bytes()
    assert 'class="chart"' in Path("a.html").read_text(encoding="utf-8")
    assert meshlife.load_result("a.json").to_dict() == json.loads(Path("a.json").read_text())


def test_a_page_needs_no_link_but_a_plot_does(cli):
    cli("example", "home")
    assert cli("inspect", "home.json", "--html", "a.html").code == 0
    assert cli("inspect", "home.json", "--plot", "a.png").code == 2


def test_names_stay_text(edge, tmp_path):
    network = on_terrain(edge, [SOUTH, NORTH])
    network = replace(
        network, names=np.array(["<b>{x}$", "\x1b[2J" + "long " * 40], network.ids.dtype)
    )
    found = meshlife.inspect(network, link=("n0", "n1"))
    found.save(tmp_path / "a.html")
    assert "<b>" not in (tmp_path / "a.html").read_text(encoding="utf-8")
    assert "\x1b" not in str(found)
    assert len(str(found).splitlines()) <= 24


def test_no_model_promises_a_certain_link(edge):
    found = meshlife.inspect(on_terrain(edge, [SOUTH, SOUTH]), link=("n0", "n1"))
    assert found.link.up == 1
    assert "100%" not in str(found)


def test_a_recorded_link_has_what_the_scan_measured_in_each_direction(tmp_path):
    nodes = {name: {"prefix": name} for name in "abc"}
    heard = [("a", "b", -4), ("b", "a", 7.5), ("b", "c", 1)]
    edges = [{"from": a, "to": b, "snr_db": snr, "source": "trace"} for a, b, snr in heard]
    (tmp_path / "topology.json").write_text(json.dumps({"nodes": nodes, "edges": edges}))
    network = meshlife.read(tmp_path / "topology.json")
    both, one = explained(network, "a", "b"), explained(network, "c", "b")
    assert (both.scan_scale, both.scan_quality, both.scan_quality_back) == ("snr", -4, 7.5)
    assert (one.scan_quality, one.scan_quality_back) == (None, 1)

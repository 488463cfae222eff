"""Calibration on top of terrain and walls, on made-up hills whose truth is known."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import meshlife
from meshlife import InputError
from meshlife.analysis.findings.checks import all_notes
from meshlife.cli.main import main
from meshlife.engines.fitting.path_loss import Margins, Obstacles, fit_path_loss
from meshlife.model.linking import shadow_distance
from meshlife.model.unsure.sources import source_inputs
from tests.terrain_cases import hgt, on_terrain

OFFSET, SCATTER = -7.0, 6.0
SENSITIVITY, LEAST_SNR, BUDGET = -120.0, -17.5, 140.0
RADIO = {"tx_power": f"{BUDGET + SENSITIVITY} dBm", "sensitivity": f"{SENSITIVITY} dBm"}


@pytest.fixture(scope="module")
def hills(tmp_path_factory):
    def ground(longitude, latitude):
        return 400 + 60 * np.sin(130 * longitude) * np.cos(170 * latitude)

    return str(hgt(tmp_path_factory.mktemp("hills"), ground))


@pytest.fixture
def site(hills, tmp_path):
    return Site(hills, tmp_path)


def write(path, heading, rows):
    path.write_text("\n".join([heading, *(",".join(map(str, row)) for row in rows)]) + "\n")
    return path


def budget(network, pairs=None):
    model, ends = network.link_inputs
    every = np.column_stack(np.triu_indices(len(network), 1))
    return model.budget(ends, every if pairs is None else np.array(pairs))


def warnings(network):
    return [note for note in all_notes(network) if note.kind == "warning"]


def places(count, seed=0):
    return np.random.default_rng(seed).uniform([7.4, 46.4], [7.52, 46.48], (count, 2)).round(5)


class Site:
    """Nodes on hills. Half of a link's variance is that of its two sites."""

    def __init__(self, hills, folder, nodes=30):
        self.folder, self.hills, self.places = folder, hills, places(nodes)
        self.network = self.with_()
        self.pairs = np.column_stack(np.triu_indices(nodes, 1))
        self.modelled = budget(self.network).margin
        self.draw(0)

    def with_(self, places=None, mast=4, **radio):
        places = self.places if places is None else places
        return on_terrain(self.hills, places, mast=mast, **RADIO, **radio)

    def bare(self):
        """Return the network without its terrain."""
        network = meshlife.Network.build(self.network.ids, positions=self.places, geographic=True)
        return network.with_settings("radio", preset="lora-longfast", **RADIO)

    def draw(self, seed):
        rng = np.random.default_rng(seed)
        of_sites = rng.normal(0, SCATTER / 2, len(self.places))[self.pairs].sum(axis=1)
        own = rng.normal(0, SCATTER / np.sqrt(2), len(self.pairs))
        self.margin = self.modelled + OFFSET + of_sites + own

    def survey(self, column="rssi"):
        values = {
            "rssi": self.margin + SENSITIVITY,
            "snr": np.minimum(self.margin + LEAST_SNR, 9),
            "pdr": np.exp2(-(10 ** (-self.margin / 10))),
        }[column].round(2)
        heard = values > 0 if column == "pdr" else self.margin > 0
        rows = zip(*self.network.ids[self.pairs[heard]].T, values[heard], strict=True)
        return write(self.folder / "links.csv", f"src,dst,{column}", rows)

    def calibrate(self, column="rssi", network=None):
        return meshlife.calibrate(network or self.network, self.survey(column), absent="unheard")

    def walk(self, heading, rows):
        return meshlife.calibrate(self.network, write(self.folder / "walk.csv", heading, rows))


def test_uncensored_margins_give_the_mean_and_its_error_in_closed_form():
    count, rng = 400, np.random.default_rng(0)
    pairs = np.arange(2 * count).reshape(-1, 2)
    lengths, loss = rng.uniform(100, 9000, count), rng.uniform(0, 40, count)
    errors = rng.normal(OFFSET, SCATTER, count)
    value = 100 - 20 * np.log10(lengths) - loss + errors
    data = Margins(pairs, pairs, lengths, value, np.zeros(count, int), Obstacles(loss, 100.0))
    path = fit_path_loss(data)
    assert path.margin(np.ones(1)) - 100 == pytest.approx(errors.mean(), abs=0.01)
    assert path.shadowing_dB == pytest.approx(errors.std(ddof=1), abs=0.02)
    assert path.spread[0][0] == pytest.approx(stats.sem(errors), rel=0.02)
    assert path.varied(np.ones(3)).exponent == 2


@pytest.mark.parametrize("column", ["rssi", "snr", "pdr"])
def test_the_offset_and_the_scatter_are_recovered_and_the_intervals_cover(site, column):
    assert 0.2 < (site.margin > 0).mean() < 0.8
    found = []
    for seed in range(30):
        site.draw(seed)
        found.append(site.calibrate(column).learnt[0].parameters)
    for truth, fits in zip((OFFSET, SCATTER), zip(*found, strict=True), strict=True):
        values = [fit.value for fit in fits]
        assert np.mean(values) == pytest.approx(truth, abs=5 * stats.sem(values))
        assert sum(fit.low < truth < fit.high for fit in fits) >= 23  # at 95%, 1 in 10,000 fails
        assert np.mean([fit.high - fit.low for fit in fits]) < 6 * np.std(values)


def test_the_preset_is_the_terrain_model(site):
    report = site.calibrate()
    score = report.learnt[0].scores[0]
    errors = stats.norm.cdf(site.modelled / 8) - (site.margin > 0)
    assert score.preset == pytest.approx(np.mean(errors**2), rel=0.01)
    assert score.fitted < score.preset < score.base_rate
    assert not report.warnings
    assert any("Distance alone" in said and "worse" in said for said in report.assumptions)


def test_it_warns_if_distance_alone_forecasts_better(site):
    site.modelled = BUDGET - budget(site.network).losses["distance"] - 25
    site.draw(0)
    assert any("Distance alone" in warning for warning in site.calibrate().warnings)


def test_links_that_all_work_fix_no_offset(site):
    ratios = np.linspace(0.97, 1, 20).round(3)
    rows = zip(*site.network.ids[site.pairs[np.argsort(-site.margin)[:20]]].T, ratios, strict=True)
    survey = write(site.folder / "good.csv", "src,dst,pdr", rows)
    report = meshlife.calibrate(site.network, survey, absent="unmeasured")
    assert not report.learnt[0].parameters[0].determined


def test_new_sites_have_the_terrain_model_with_the_offset(hills, tmp_path):
    report = (site := Site(hills, tmp_path, nodes=14)).calibrate()
    offset, scatter = (parameter.value for parameter in report.learnt[0].parameters)
    plain = site.with_(places(20, seed=1))
    fitted = report.apply(plain)
    before, after = budget(plain), budget(fitted)
    assert after.margin == pytest.approx(before.margin + offset)
    assert after.up == pytest.approx(stats.norm.cdf(after.margin / scatter))
    assert after.losses["calibration"] == pytest.approx(-offset)
    assert after.losses["diffraction"] == pytest.approx(before.losses["diffraction"])
    assert len(fitted.ends) == (after.up >= 0.01).sum()
    same = site.with_(antenna_gain=f"{offset / 2} dB", shadowing=f"{scatter} dB")
    assert fitted.link_model.good_distance == pytest.approx(same.link_model.good_distance)
    assert [one.source for one in source_inputs(fitted, ())] == ["calibration"]


@pytest.mark.parametrize("on_terrain", [True, False])
def test_the_losses_add_up_for_measured_pairs_too(site, on_terrain):
    network = site.network if on_terrain else site.bare()
    report = site.calibrate(network=network)
    found = budget(report.apply(network.with_settings("radio", antenna_gain="1 dB")))
    assert ("diffraction" in found.losses) == on_terrain
    assert BUDGET + 2 - sum(found.losses.values()) == pytest.approx(found.margin)


@pytest.mark.parametrize("mast", [1, 60])
def test_another_mast_shifts_the_measured_links_as_the_terrain_says(site, mast):
    report, changed = site.calibrate(), site.with_(mast=[mast] + [4] * 29)
    before, after = budget(report.apply(site.network)), budget(report.apply(changed))
    gain = before.losses["diffraction"] - budget(changed).losses["diffraction"]
    heard = site.margin > 0
    assert np.abs(gain[heard]).max() > 1
    assert (after.margin - before.margin)[heard] == pytest.approx(gain[heard])
    assert (np.sign(gain) * (after.up - before.up) >= 0).all()
    assert (after.up == before.up)[site.pairs[:, 0] > 0].all()
    assert (after.up[~heard] > 0.5).any() == (mast == 60)


def test_a_measured_node_without_a_position_keeps_its_links(site):
    site.places[5] = np.nan
    network = site.with_()
    fitted = site.calibrate(network=network).apply(network)
    of_it = (site.pairs == 5).any(axis=1)
    assert (fitted.ends == 5).sum() == (site.margin[of_it] > 0).sum() > 0


def test_it_is_refused_without_the_terrain_or_the_radio(site):
    report = site.calibrate()
    with pytest.raises(InputError, match="--terrain"):
        report.apply(site.bare())
    with pytest.raises(InputError, match="--radio"):
        report.apply(replace(site.network, settings={"radio": {"terrain": site.hills}}))


def test_another_clutter_is_warned_of(site):
    report = site.calibrate()
    assert not warnings(report.apply(site.network))
    assert len(warnings(report.apply(site.with_(clutter="10 m")))) == 1


def test_a_fit_by_distance_makes_the_links_in_place_of_the_terrain(site):
    report = site.calibrate(network=site.bare())
    without, within = report.apply(site.bare()), report.apply(site.network)
    assert budget(within).margin == pytest.approx(budget(without).margin)
    assert shadow_distance(within) == shadow_distance(without)
    assert len(warnings(within)) == len(warnings(without)) + 1
    assert not any("bare" in note.text for note in all_notes(within))


def test_a_walk_has_the_mast_of_its_transmitter_and_usual_ones(site):
    spots = places(60, seed=2)
    along = site.with_(np.vstack([site.places[0], spots]), mast=[4] + [2] * 60)
    levels = budget(along, [(0, 1 + spot) for spot in range(60)]).margin + SENSITIVITY + OFFSET
    report = site.walk("lon,lat,rssi", np.column_stack([spots, levels]).tolist())
    assert report.learnt[0].parameters[0].value == pytest.approx(OFFSET, abs=0.01)
    assert any(" 2 m " in said for said in report.assumptions)


@pytest.mark.parametrize(
    ("heading", "place", "cause"),
    [("distance", "{}00", "no places"), ("lon,lat", "0.{},0.5", "no data")],
)
def test_a_walk_without_paths_is_refused(site, heading, place, cause):
    with pytest.raises(InputError, match=cause):
        site.walk(f"{heading},rssi", [(place.format(n), -60 - n) for n in range(1, 20)])


def test_walls_are_fitted_on_top_of_too(tmp_path):
    rng = np.random.default_rng(0)
    points = rng.uniform(0, 40, (30, 2)).round(2)
    nodes = write(tmp_path / "nodes.csv", "id,x,y", [(f"n{n}", *xy) for n, xy in enumerate(points)])
    walls = write(tmp_path / "walls.csv", "x1,y1,x2,y2,loss", [(20, -1, 20, 41, 15)])
    first, second = np.triu_indices(30, 1)
    crosses = (points[first, 0] < 20) != (points[second, 0] < 20)
    lengths = np.maximum(np.linalg.norm(points[first] - points[second], axis=1), 1)
    errors = rng.normal(OFFSET, 2, first.size)
    levels = -20 * np.log10(4 * np.pi * lengths * 2.4e9 / 299_792_458) - 15 * crosses + errors
    rows = [(f"n{i}", f"n{j}", level) for i, j, level in zip(first, second, levels, strict=True)]
    radio = {"preset": "cc2538", "tx_power": "0 dBm", "frequency": "2.4 GHz"}
    bare = meshlife.read(nodes).with_settings("radio", **radio)
    network = bare.with_settings("radio", walls=str(walls)).relinked()
    report = meshlife.calibrate(network, write(tmp_path / "links.csv", "src,dst,rssi", rows))
    assert report.learnt[0].parameters[0].value == pytest.approx(errors.mean(), abs=0.01)
    assert budget(report.apply(network)).losses["walls"] == pytest.approx(15 * crosses)
    with pytest.raises(InputError, match="--walls"):
        report.apply(bare)


def test_calibrate_save_and_assess(site, monkeypatch):
    monkeypatch.chdir(site.folder)
    rows = [(f"n{n}", *place, 4) for n, place in enumerate(site.places.tolist())]
    write(site.folder / "nodes.csv", "id,lon,lat,mast", [*rows, ("new", 7.45, 46.44, 4)])
    flags = ["nodes.csv", "--sink", "n0", "--radio", "lora-longfast", "--terrain", site.hills]
    survey = ["--measured", str(site.survey("snr")), "--absent", "unheard"]
    assert main(["calibrate", *flags, *survey, "--out", "fit.toml", "--json", "fit.json"]) == 0
    assert main(["assess", *flags, "--calibration", "fit.toml", "--json", "out.json"]) == 0
    scatter = meshlife.load_result("fit.json").learnt[0].parameters[1].value
    result = json.loads((site.folder / "out.json").read_text())
    [guess] = [guess for guess in result["guesses"] if guess["kind"] == "surroundings"]
    assert "P.1812" in guess["condition"]
    assert f"{scatter:.1f} dB" in guess["condition"]
    assert main(["convert", *flags, "--calibration", "fit.toml", "--out", "whole.toml"]) == 0
    reading = {"radio": "lora-longfast", "terrain": site.hills, "calibration": "fit.toml"}
    direct, whole = meshlife.read("nodes.csv", **reading), meshlife.read("whole.toml")
    assert whole.link_values("up") == pytest.approx(direct.link_values("up"))


def test_a_survey_without_positions_leaves_the_other_uplinks_to_the_radio(site):
    report = meshlife.calibrate(meshlife.Network.build(site.network.ids), site.survey())
    plain = site.with_(preset="lorawan-eu868").with_nodes(site.network.ids[1:], sf=9).relinked()
    unmeasured = site.pairs[(site.margin <= 0) & (site.pairs[:, 0] == 0)]
    assert len(unmeasured)
    found = budget(report.apply(plain), unmeasured)
    assert found.up == pytest.approx(budget(plain, unmeasured).up)


def test_a_link_that_owes_its_up_to_a_new_mast_is_not_called_measured(site):
    report = site.calibrate()
    as_surveyed, raised = report.apply(site.network), report.apply(site.with_(mast=[90] + [4] * 29))
    of_sink = site.pairs[:, 0] == 0
    margins = np.where(of_sink, site.margin, np.nan)
    heard, unheard = (
        tuple(site.network.ids[site.pairs[np.nanargmax(values)]])
        for values in (margins, np.where(margins < 0, budget(raised).up, np.nan))
    )
    assert meshlife.inspect(as_surveyed, link=heard).link.basis == "measured"
    assert meshlife.inspect(as_surveyed, link=unheard).link.why_unlinked == "unheard"
    for pair in (heard, unheard):
        assert meshlife.inspect(raised, link=pair).link.basis == "model"


def test_a_walk_to_a_gateway_calibrates_uplinks(site):
    along = site.with_(places(61, seed=2), mast=[4] + [2] * 60, preset="lorawan-eu868")
    plain = budget(along, [(0, 1 + spot) for spot in range(60)])
    rows = np.column_stack([along.positions[1:, :2], plain.margin + SENSITIVITY + OFFSET]).tolist()
    report = meshlife.calibrate(along, write(site.folder / "walk.csv", "lon,lat,rssi", rows))
    fitted = report.apply(along)
    link = meshlife.inspect(fitted, link=("n0", "n1")).link
    assert (link.sender, link.losses_dB["calibration"]) == ("n1", pytest.approx(-OFFSET, abs=0.01))
    assert len(warnings(report.apply(along.with_nodes(["n1"], sf=7)))) == len(warnings(fitted)) + 1


def test_an_offset_that_may_be_nil_is_not_called_agreement(site):
    site.margin -= OFFSET
    learnt = site.calibrate().learnt[0]
    assert learnt.parameters[0].low < 0 < learnt.parameters[0].high
    assert "agree" not in learnt.finding

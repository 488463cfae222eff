"""Calibration of links, on made-up sites whose truth is known, and on real ones."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import meshlife
from meshlife import InputError
from meshlife.analysis.findings.checks import all_notes
from meshlife.engines.fitting.path_loss import Margins, fit_path_loss
from meshlife.model.calibrating import with_calibration
from meshlife.model.channel import Channel
from meshlife.model.link_basis import basis

EXPONENT, SHADOWING, AT_1M, HALF_LEVEL = 3.5, 5.0, -45.0, -93.0
HALF_DISTANCE = 10 ** ((AT_1M - HALF_LEVEL) / (10 * EXPONENT))


def write(path, heading, rows):
    path.write_text("\n".join([heading, *(",".join(map(str, row)) for row in rows)]) + "\n")
    return path


class Site:
    """Nodes at random, and a survey that lists the directions which were heard."""

    def __init__(self, folder, nodes=40, seed=0, wall=0.0, side=80):
        rng = np.random.default_rng(seed)
        self.folder, self.points = folder, rng.uniform(0, side, (nodes, 2)).round(2)
        self.distance = np.linalg.norm(self.points[:, None] - self.points, axis=2)
        noise = np.triu(rng.normal(0, SHADOWING, self.distance.shape), 1)
        east = self.points[:, 0] > side / 2
        self.level = AT_1M - 10 * EXPONENT * np.log10(np.maximum(self.distance, 1))
        self.level += noise + noise.T - wall * (east[:, None] != east)
        self.pdr = np.exp2(-(10 ** (-(self.level - HALF_LEVEL) / 10))).round(2)
        np.fill_diagonal(self.pdr, 0)
        places = ((f"n{n}", *xy) for n, xy in enumerate(self.points.tolist()))
        self.nodes = write(folder / "nodes.csv", "id,x,y", places)

    def survey(self, columns="pdr,rssi", floor=-np.inf):
        values = {"pdr": self.pdr, "rssi": np.maximum(self.level, floor).round(1)}
        rows = (
            (f"n{i}", f"n{j}", *(values[key][i, j] for key in columns.split(",")))
            for i, j in np.argwhere(self.pdr > 0)
        )
        return write(self.folder / "links.csv", f"src,dst,{columns}", rows)

    def calibrate(self, survey=None, **reading):
        network = meshlife.read(self.nodes, **reading)
        return meshlife.calibrate(network, survey or self.survey(), absent="unheard")

    def saved(self, **reading):
        self.calibrate(**reading).save(self.folder / "fit.toml")
        return self.folder / "fit.toml"


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path)


def ups(network):
    up = np.zeros((len(network),) * 2)
    up[tuple(network.ends.T)] = network.link_values("up")
    return up + up.T


def counts(network):
    return {name: count for name, count in basis(network).items() if count}


def warnings(network):
    return [note for note in all_notes(network) if note.kind == "warning"]


@pytest.mark.parametrize("floor", [-np.inf, -91])
def test_recovers_the_path_loss(tmp_path, floor):
    site = Site(tmp_path, nodes=70)
    [learnt] = site.calibrate(site.survey(floor=floor), radio="cc2538,office").learnt
    half, _, exponent, shadowing = (parameter.value for parameter in learnt.parameters)
    assert half == pytest.approx(HALF_DISTANCE, rel=0.05)
    assert exponent == pytest.approx(EXPONENT, abs=0.2)
    assert shadowing == pytest.approx(SHADOWING, abs=0.4)
    assert learnt.scores[0].fitted < learnt.scores[0].base_rate < learnt.scores[0].preset


def test_ratios_alone_give_the_distance(site):
    [learnt] = site.calibrate(site.survey("pdr")).learnt
    assert learnt.parameters[0].value == pytest.approx(HALF_DISTANCE, rel=0.08)


def test_levels_alone_give_the_exponent(site):
    [learnt] = site.calibrate(site.survey("rssi")).learnt
    assert learnt.parameters[2].value == pytest.approx(EXPONENT, abs=0.3)


def test_links_that_end_abruptly_give_the_path_loss(tmp_path):
    site = Site(tmp_path, nodes=60)
    site.pdr = 1.0 * ((site.level > HALF_LEVEL) & (site.distance > 0))
    half, _, exponent, shadowing = (p.value for p in site.calibrate().learnt[0].parameters)
    assert half == pytest.approx(HALF_DISTANCE, rel=0.05)
    assert exponent == pytest.approx(EXPONENT, abs=0.3)
    assert shadowing == pytest.approx(SHADOWING, abs=0.6)


def test_a_few_lucky_levels_do_not_move_the_edge_of_hearing(tmp_path):
    site = Site(tmp_path, nodes=60)
    luck = np.triu(np.random.default_rng(5).logistic(0, 1.5, site.level.shape), 1)
    site.pdr = 1.0 * ((site.level + luck + luck.T > HALF_LEVEL) & (site.distance > 0))
    report = site.calibrate(site.survey("rssi"))
    half, _, exponent, _ = (parameter.value for parameter in report.learnt[0].parameters)
    assert half == pytest.approx(HALF_DISTANCE, rel=0.12)
    assert exponent == pytest.approx(EXPONENT, abs=0.4)
    assert len(report.warnings) == 1  # heard is not working


@pytest.mark.parametrize("by_node", [0.0, 2.5])
def test_intervals_cover_even_if_a_nodes_links_are_alike(by_node):
    rng, trials, hits = np.random.default_rng(1), 150, np.zeros(3)
    pairs = np.column_stack(np.triu_indices(30, 1))
    for _ in range(trials):
        points = rng.uniform(0, 60, (30, 2))
        lengths = np.linalg.norm(points[pairs[:, 0]] - points[pairs[:, 1]], axis=1).clip(1)
        margin = 48 - 10 * EXPONENT * np.log10(lengths) + rng.normal(0, SHADOWING, len(pairs))
        margin += rng.normal(0, by_node, 30)[pairs].sum(axis=1)
        fit = fit_path_loss(Margins(pairs, pairs, lengths, margin.clip(-5), -1 * (margin < -5)))
        errors = [
            fit.margin_dB - 48 + 10 * EXPONENT * math.log10(fit.reference_m),
            fit.exponent - EXPONENT,
            math.log(fit.shadowing_dB / math.hypot(SHADOWING, by_node, by_node)),
        ]
        hits += np.abs(errors) < 1.96 * np.linalg.norm(fit.spread, axis=1)
    assert hits.min() / trials > 0.87  # 4.5 standard errors under 95%
    assert hits.mean() / trials < 0.995


def test_without_censoring_the_fit_is_least_squares():
    rng = np.random.default_rng(2)
    lengths = rng.uniform(2, 100, 3000)
    margin = 50 - 27 * np.log10(lengths) + rng.normal(0, 4, lengths.size)
    pairs = np.column_stack([np.full(3000, -1), np.arange(3000)])
    fit = fit_path_loss(Margins(pairs, pairs, lengths, margin, np.zeros(3000, int)))
    line = stats.linregress(-10 * np.log10(lengths), margin)
    assert fit.exponent == pytest.approx(line.slope, abs=0.001)
    assert np.linalg.norm(fit.spread[1]) == pytest.approx(line.stderr, rel=0.1)


def test_a_map_is_added_only_where_there_is_a_wall(tmp_path):
    assert Site(tmp_path, nodes=60).calibrate()._calibration.links.map is None
    site = Site(tmp_path, nodes=60, wall=20)
    probes = [(33, 40), (47, 40), (19, 40)]  # the second is behind the wall, the third is not
    up = ups(site.calibrate().apply(meshlife.Network.build("abc", positions=probes)))
    assert up[0, 1] < up[0, 2] - 0.3


def test_a_measured_pair_rests_on_its_own_measurement(site):
    site.pdr[0, site.distance[0].argmax()] = site.pdr[site.distance[0].argmax(), 0] = 0.99
    network = meshlife.read(site.nodes, calibration=site.saved(), range="10 m")
    up = ups(network)
    assert up[site.pdr >= 0.85].min() > 0.99
    assert not up[site.pdr < 0.1].any()
    assert counts(network) == {"measured": len(network.ends)}


def test_other_nodes_get_the_chance_of_the_truth_and_a_threshold_lowers_it(site, tmp_path):
    others = write(tmp_path / "o.csv", "id,x,y", [("n0", 30, 40), ("n1", 50, 40), ("far", 500, 0)])
    fit = site.saved()
    network = meshlife.read(others, calibration=fit)
    margin = AT_1M - HALF_LEVEL - 10 * EXPONENT * math.log10(20)
    assert ups(network)[0, 1] == pytest.approx(stats.norm.cdf(margin / SHADOWING), abs=0.06)
    assert counts(network) == {"fitted": 1}
    assert sorted(note.count for note in warnings(network)) == [1, 2]  # outside, and moved
    stricter = meshlife.read(others, calibration=fit, min_pdr=0.9)
    needed = -10 * math.log10(-math.log2(0.9))
    expected = stats.norm.cdf((margin - needed) / SHADOWING)
    assert ups(stricter)[0, 1] == pytest.approx(expected, abs=0.06)


def test_power_shifts_the_margins_if_the_surveys_radio_is_known(site):
    weaker = {"radio": "cc2538", "overrides": {"radio.tx_power": "-10 dBm"}}
    fit = site.saved(radio="cc2538")
    for change in (-10, 6, 15):
        overrides = {"radio.antenna_gain": f"{change / 2} dB"}
        network = meshlife.read(site.nodes, calibration=fit, radio="cc2538", overrides=overrides)
        truth = (site.level + change > HALF_LEVEL) & (site.distance > 0)
        assert ups(network).sum() == pytest.approx(truth.sum(), rel=0.1)
    fit = site.saved()
    network = meshlife.read(site.nodes, calibration=fit, **weaker)
    assert np.array_equal(ups(network), ups(meshlife.read(site.nodes, calibration=fit)))
    assert len(warnings(network)) == 1


def test_recorded_links_keep_what_they_state_and_follow_a_new_threshold(site, tmp_path):
    (a, b), (c, d) = np.argwhere(np.triu((site.pdr > 0.65) & (site.pdr < 0.8)))[:2]
    rows = [(f"n{a}", f"n{b}", 0.2), (f"n{c}", f"n{d}", "")]
    recorded = write(tmp_path / "recorded.csv", "source,target,up", rows)
    network = meshlife.read(site.nodes, recorded, calibration=site.saved())
    assert ups(network)[a, b] == 0.2
    assert ups(network)[c, d] > 0.8
    assert counts(network) == {"measured": len(network.ends) - 1, "stated": 1}
    assert [note.count for note in warnings(network)] == [1]
    meshlife.write(network, tmp_path / "whole.toml")
    assert np.array_equal(ups(meshlife.read(tmp_path / "whole.toml")), ups(network))
    stricter = replace(network.calibration, links=replace(network.calibration.links, min_pdr=0.95))
    swapped = with_calibration(network, stricter).relinked()
    assert ups(swapped)[c, d] < 0.01
    assert np.array_equal(ups(swapped), ups(meshlife.read(tmp_path / "whole.toml", min_pdr=0.95)))


@pytest.mark.parametrize("ending", ["toml", "csv", "graphml", "geojson"])
def test_every_format_holds_the_calibrated_links(site, tmp_path, ending):
    network = meshlife.read(site.nodes, calibration=site.saved())
    network = network.add_nodes(["new"], position=(40, 40)).relinked()
    meshlife.write(network, tmp_path / f"copy.{ending}")
    assert ups(meshlife.read(tmp_path / f"copy.{ending}")) == pytest.approx(ups(network))


def test_the_file_holds_the_fit_and_its_uncertainty(site):
    report = site.calibrate()
    fit = meshlife.read(site.nodes, calibration=site.saved()).calibration.links
    assert fit == report._calibration.links == fit.varied(np.zeros(fit.dimensions))
    normals = np.random.default_rng(0).normal(size=(2000, fit.dimensions))
    exponents = [fit.varied(z).path_loss.exponent for z in normals]
    told = report.learnt[0].parameters[2]
    assert np.quantile(exponents, [0.025, 0.975]) == pytest.approx([told.low, told.high], abs=0.03)


@pytest.mark.parametrize(
    ("old", "new"),
    [("first = [0", "first = [99"), ("pdr = [", "pdr = [1, "), ("exponent = ", "exponent = -")],
)
def test_a_damaged_file_is_refused(site, old, new):
    fit = site.saved()
    fit.write_text(fit.read_text().replace(f"\n{old}", f"\n{new}"))
    with pytest.raises(InputError):
        meshlife.read(site.nodes, calibration=fit)


def test_without_positions_the_measured_pairs_are_kept_by_id(site, tmp_path):
    bare = meshlife.Network.build([f"n{n}" for n in range(40)])
    report = meshlife.calibrate(bare, site.survey())
    assert report.warnings
    assert not report.learnt[0].scores
    assert ups(report.apply(bare))[site.pdr >= 0.85].min() > 0.99
    ranged = meshlife.read(site.nodes, range="5 m").add_nodes(["new"], position=site.points[0])
    assert ups(report.apply(ranged))[0, -1] == 1


def test_frames_weigh_the_rows_of_a_direction(tmp_path):
    rows = [("a", "b", 90, 0), ("a", "b", 10, 10), ("b", "a", 50, 25), ("b", "c", 0, 0)]
    survey = write(tmp_path / "f.csv", "node,peer,tx_frames,tx_failures", rows)
    network = meshlife.Network.build("abc")
    linked = meshlife.calibrate(network, survey).apply(network)
    assert [linked.link_values(key).tolist() for key in ("pdr", "pdr_back")] == [[0.9], [0.5]]
    assert linked.link_values("up").tolist() == [0.5]
    assert linked.unknown.tolist() == [False, False, True]


def test_a_sweep_says_that_absent_pairs_were_unheard(tmp_path):
    rows = [("2020-01-01 00:00:00", a, b, 11, -70, 1.0, 100) for a, b in ("01", "10", "12")]
    heading = '{"node_count": 3}\ndatetime,src,dst,channel,mean_rssi,pdr,tx_count'
    network = meshlife.Network.build("012")
    report = meshlife.calibrate(network, write(tmp_path / "t.k7", heading, rows))
    assert report.apply(network).ends.tolist() == [[0, 1]]
    assert report._calibration.links.measured.complete


@pytest.mark.parametrize("heading", ["x,y", "lon,lat", "distance,note"])
def test_a_walk_with_lost_packets(tmp_path, heading):
    rng = np.random.default_rng(3)
    east, north = rng.uniform(-900, 900, (2, 900))
    distance = np.hypot(east, north)
    level = (-40 - 30 * np.log10(distance) + rng.normal(0, 6, 900)).round(1)
    places = {
        "x,y": (east, north),
        "lon,lat": (10 + east / 111_320, north / 110_574),
        "distance,note": (distance, [""] * 900),
    }[heading]
    rows = zip(*places, np.where(level > -122, level.astype(str), ""), strict=True)
    gateway = meshlife.Network.build(["gw"], positions=[(10, 0)], geographic=True)
    [learnt] = meshlife.calibrate(
        gateway, write(tmp_path / "w.csv", f"{heading},rssi", rows)
    ).learnt
    assert learnt.parameters[0].value == pytest.approx(10 ** (82 / 30), rel=0.1)
    assert learnt.parameters[2].value == pytest.approx(3, abs=0.4)


def test_says_what_the_data_cannot_fix(tmp_path):
    report = Site(tmp_path, side=6).calibrate()
    assert not report.learnt[0].parameters[0].determined
    assert report.warnings
    angles = np.linspace(0, 6, 30)
    levels = np.random.default_rng(0).normal(-80, 4, 30)
    ring = zip(50 * np.cos(angles), 50 * np.sin(angles), levels, strict=True)
    walk = write(tmp_path / "ring.csv", "x,y,rssi", ring)
    report = meshlife.calibrate(meshlife.Network.build(["gw"]), walk)
    assert not report.learnt[0].parameters[2].determined


def test_nodes_beyond_a_survey_that_found_no_limit_get_a_warning(tmp_path):
    site = Site(tmp_path, side=6)
    report = site.calibrate()
    assert not warnings(report.apply(meshlife.read(site.nodes)))
    wide = report.apply(meshlife.Network.build("ab", positions=[(0, 0), (15, 0)]))
    fit = wide.calibration.links
    assert fit.longest_m == pytest.approx(site.distance.max(), abs=0.01)
    surveyed = replace(wide.calibration, links=replace(fit, longest_m=15.0))
    assert len(warnings(wide)) == len(warnings(with_calibration(wide, surveyed).relinked())) + 1


@pytest.mark.parametrize("link_up", ["measured", "replay"])
def test_the_links_of_a_trace_stand(site, tmp_path, link_up):
    rows = [
        (f"2020-01-01 0{hour}:00:0{a}", f"n{a}", f"n{b}", 11, -70, 1.0, 100)
        for hour in range(6)
        for a, b in ((0, 1), (1, 0), (1, 2), (2, 1))
    ]
    trace = write(tmp_path / "t.k7", "{}\ndatetime,src,dst,channel,mean_rssi,pdr,tx_count", rows)
    network = meshlife.read(trace, site.nodes, link_up=link_up, calibration=site.saved())
    assert counts(network) == {"measured": 2}
    plain = meshlife.read(trace, site.nodes, link_up=link_up)
    assert len(warnings(network)) == len(warnings(plain)) + 1


def test_the_default_preset_is_scored_if_none_is_named(site):
    [unnamed], [named] = site.calibrate().learnt, site.calibrate(radio="cc2652r,office").learnt
    assert unnamed.scores[0].preset == named.scores[0].preset > named.scores[0].fitted


def test_packets_that_are_lost_at_a_spot_lower_its_ratio(tmp_path):
    rng = np.random.default_rng(4)
    distance = rng.uniform(3, 60, 150).round(2)
    level = AT_1M - 10 * EXPONENT * np.log10(distance) + rng.normal(0, SHADOWING, 150)
    pdr = np.exp2(-(10 ** (-(level - HALF_LEVEL) / 10)))
    rows = [
        (metres, round(dBm, 1) if rng.random() < ratio else "")
        for metres, dBm, ratio in zip(distance, level, pdr, strict=True)
        for _ in range(30)
    ]
    walk = write(tmp_path / "spots.csv", "distance,rssi", rows)
    [learnt] = meshlife.calibrate(meshlife.Network.build(["gw"]), walk).learnt
    assert learnt.parameters[0].value == pytest.approx(HALF_DISTANCE, rel=0.1)


CHAIN = [(f"n{n}", f"n{n + 1}") for n in range(20)]


@pytest.mark.parametrize(
    ("heading", "rows", "absent"),
    [
        ("src,dst,rssi", [(*pair, -60 - n) for n, pair in enumerate(CHAIN)], None),
        ("src,dst,rssi", [(*pair, 60 + n) for n, pair in enumerate(CHAIN)], "unheard"),
        ("src,dst,rssi (mW)", [(*pair, -60 - n) for n, pair in enumerate(CHAIN)], "unheard"),
        ("src,dst,pdr", [(*pair, 60 + n) for n, pair in enumerate(CHAIN)], "unheard"),
        ("src,dst,pdr", [(*pair, 1) for pair in CHAIN], "unmeasured"),
        ("src,dst,pdr", [(*pair, 0) for pair in CHAIN], "unheard"),
        ("src,dst,pdr", [(a, f"x{b}", 0.9) for a, b in CHAIN], "unheard"),
        ("src,dst,pdr", [("n0", "n1", 0.9), ("n1", "n2", 0.4)], "unmeasured"),
        ("src,dst,sent,failed", [(*pair, 5, 6) for pair in CHAIN], "unheard"),
        ("src,dst", CHAIN, "unheard"),
        ("lat,lon,rssi", [(50 + n / 100, 4, -60 - n) for n in range(20)], None),
    ],
)
def test_refusals_write_no_file(site, cli, tmp_path, heading, rows, absent):
    survey = write(tmp_path / "bad.csv", heading, rows)
    flags = ["--absent", absent] if absent else []
    run = cli("calibrate", site.nodes, "--measured", survey, "--out", "fit.toml", *flags)
    assert run.code == 2
    assert "bad.csv" in run.err
    assert not (tmp_path / "fit.toml").exists()


def test_improve_bridges_a_gap_with_fitted_links(site, tmp_path):
    ends = write(tmp_path / "ends.csv", "id,x,y", [("gw", 25, 40), ("far", 55, 40)])
    network = meshlife.read(ends, calibration=site.saved(), sink="gw")
    plan = meshlife.improve(network, add_relays=1, runs=500, threads=1)
    assert plan.to_network().positions[2, :2] == pytest.approx([40, 40], abs=4)
    assert counts(plan.to_network()) == {"fitted": 3}


@pytest.mark.parametrize("shadowing", [0.5, 3.57, 30])
def test_a_channels_ratio_is_the_mean_over_links_that_are_up(shadowing):
    channel = Channel(50, 3, shadowing, sharp=True)
    levels = stats.truncnorm(-2 / shadowing, np.inf, 2, shadowing)
    exact = levels.expect(lambda level: math.exp(-(10 ** (-level / 10))))
    assert channel.pdr(np.array([2.0])) == pytest.approx(exact, abs=2e-3)


def test_a_real_building_on_nodes_that_the_fit_did_not_see(data):
    from validation import links

    site = links.Site.read(data, "grenobleA")
    preset, base_rate, fitted = links.brier_scores(site, links.halves(site, 3))
    assert fitted < 0.037 < base_rate < preset

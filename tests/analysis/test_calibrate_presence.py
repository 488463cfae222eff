"""Presence: made-up truths, the traps of real records, and the fit in use."""

import csv
from dataclasses import replace

import numpy as np
import pytest

import meshlife
from meshlife.engines.fitting.shared_outages import share_of
from meshlife.model.calibrating import with_calibration
from meshlife.model.outages import basis
from meshlife.model.units import YEAR

START = 1_700_000_000
IDS = [f"n{number}" for number in range(10)]
STAR = meshlife.Network.from_links([("gw", node) for node in IDS], sinks=["gw"])


def spells(rng, slots, up, mean=4):
    """Return when a part is up, if its outages last `mean` slots on average."""
    means = np.tile([mean * up / (1 - up), mean], slots)
    lengths = rng.geometric(1 / means[: 2 * slots // mean + 100])
    return np.repeat(np.arange(lengths.size) % 2 == 0, lengths)[200 : 200 + slots]


def site(slots=4000, seed=1):
    """Nodes up 97% but n0 80%, a site outage of 5%, and one of 8% that takes the last four."""
    rng = np.random.default_rng(seed)
    present = np.array([spells(rng, slots, 0.8 if node == "n0" else 0.97) for node in IDS]).T
    present[~spells(rng, slots, 0.95)] = False
    present[~spells(rng, slots, 0.92), 6:] = False
    return present


def wide(path, cells, ids=IDS):
    rows = ([START + 3600 * slot, *row] for slot, row in enumerate(np.asarray(cells).tolist()))
    path.write_text("\n".join(",".join(map(str, row)) for row in [["time", *ids], *rows]))
    return path


def fit_of(network, path):
    return meshlife.calibrate(network, path).apply(network).calibration.presence


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    path = tmp_path_factory.mktemp("presence") / "reports.csv"
    return meshlife.calibrate(STAR, wide(path, 4 * site()))


def test_the_fit_recovers_shares_and_shocks(report):
    fit = report.apply(STAR).calibration.presence
    whole, group = fit.outages
    assert (whole.nodes, group.nodes) == (None, tuple(IDS[6:]))
    # Standard errors are sqrt(7 p q / 4000): 0.009, 0.011, 0.016 and 0.007.
    assert whole.up == pytest.approx(0.95, abs=0.03)
    assert group.up == pytest.approx(0.92, abs=0.035)
    assert fit.up[0] == pytest.approx(0.8, abs=0.05)
    assert fit.up[1:] == pytest.approx([0.97] * 9, abs=0.025)
    assert all(score.fitted < score.preset for score in report.learnt[0].scores)


def test_independent_nodes_get_no_shock(tmp_path):
    rng = np.random.default_rng(2)
    present = np.array([spells(rng, 2000, 0.8, 10) for _ in IDS]).T
    assert fit_of(STAR, wide(tmp_path / "r.csv", 1 * present)).outages == ()


@pytest.mark.parametrize(("up", "mean"), [(0.9, 2), (0.9, 20), (0.97, 10)])
def test_intervals_cover_though_outages_last(up, mean):
    rng = np.random.default_rng(3)
    shares = [share_of(spells(rng, 3000, up, mean), np.ones(3000)) for _ in range(300)]
    assert 0.9 <= np.mean([share.low <= up <= share.high for share in shares]) < 1


def test_a_relay_outage_is_not_counted_twice(tmp_path):
    rng = np.random.default_rng(4)
    links = [("gw", "n0"), ("n0", "n1"), ("n1", "n2"), ("gw", "n3"), ("n3", "n4"), ("n4", "n5")]
    chains = meshlife.Network.from_links(links, sinks=["gw"])
    working = rng.random((4000, 2, 3)) < 0.85
    present = np.logical_and.accumulate(working, axis=2).reshape(-1, 6)
    path = wide(tmp_path / "r.csv", 1 * present, IDS[:6])
    calibrated = meshlife.calibrate(chains, path).apply(chains)
    assert calibrated.node_values("up")[1:] == pytest.approx([0.85] * 6, abs=0.03)  # 4.5 sigma
    works = meshlife.assess(calibrated, require="reach=n2", at=0).works[0].value
    assert works == pytest.approx(present[:, 2].mean(), abs=0.002)


def test_a_log_with_jitter_and_two_rhythms_gives_the_shares(tmp_path):
    rng = np.random.default_rng(5)
    rows = ["node,time"]
    for number, node in enumerate(IDS):
        period = 1800 if number < 2 else 600
        beats = np.flatnonzero(spells(rng, 1_200_000 // period, 0.9, 2))
        times = START + period * (beats + rng.random() + rng.normal(0, 0.03, beats.size))
        rows += [f"{node},{time:.0f}" for time in times]
    (path := tmp_path / "log.csv").write_text("\n".join(rows))
    fit = fit_of(STAR, path)
    assert fit.up == pytest.approx([0.9] * 10, abs=0.06)  # 3 sigma for the slower nodes
    assert fit.pooled_up == pytest.approx(0.9, abs=0.015)


def test_every_form_of_a_record_gives_the_same_fit(tmp_path):
    present = site(500)
    present[[0, -1]] = True
    cells = [(START + 3600 * t, IDS[n], int(up)) for (t, n), up in np.ndenumerate(present)]
    (counts := tmp_path / "counts.csv").write_text(
        "time,node,count\n" + "".join(f"{t},{n},{up}\n" for t, n, up in cells)
    )
    (log := tmp_path / "log.csv").write_text(
        "time,node\n" + "".join(f"{t},{n}\n" for t, n, up in cells[::-1] if up)
    )
    words = wide(tmp_path / "words.csv", np.where(present, "Yes", "No"))
    pivot = wide(tmp_path / "pivot.csv", np.where(present, "3", ""))
    wanted = fit_of(STAR, wide(tmp_path / "wide.csv", 4 * present))
    assert [fit_of(STAR, path) for path in (counts, log, words, pivot)] == [wanted] * 4


def test_ids_may_be_numbers(tmp_path):
    star = meshlife.Network.from_links([(0, node) for node in range(1, 11)], sinks=[0])
    numbered = fit_of(star, wide(tmp_path / "a.csv", 4 * site(500), range(1, 11)))
    assert numbered.up == fit_of(STAR, wide(tmp_path / "b.csv", 4 * site(500))).up


def test_a_log_with_a_voltage_is_one_of_presence(tmp_path):
    present = site(500)
    present[[0, -1]] = True
    rows = (f"{IDS[n]},{START + 3600 * t},3000\n" for t, n in np.argwhere(present))
    (log := tmp_path / "log.csv").write_text("node,time,battery_mV\n" + "".join(rows))
    assert fit_of(STAR, log) == fit_of(STAR, wide(tmp_path / "wide.csv", 1 * present))
    assert any("battery_mV" in text for text in meshlife.calibrate(STAR, log).warnings)


def test_a_log_that_lacks_most_reports_keeps_its_period(tmp_path):
    present = np.random.default_rng(7).random((2000, 10)) < 0.4
    rows = (f"{IDS[n]},{START + 3600 * t}\n" for t, n in np.argwhere(present))
    (log := tmp_path / "log.csv").write_text("node,time\n" + "".join(rows))
    assert fit_of(STAR, log).up == pytest.approx(present.mean(axis=0), abs=0.01)


@pytest.mark.parametrize(("up", "share"), [(0.9, 0.03), (0.7, 0.1)])
def test_a_group_is_found_among_nodes_that_are_often_silent(tmp_path, up, share):
    rng = np.random.default_rng(8)
    present, struck = rng.random((2000, 10)) < up, rng.random(2000) < share
    present[struck, :6] = False
    outages = fit_of(STAR, wide(tmp_path / "r.csv", 1 * present)).outages
    [group] = [outage for outage in outages if outage.nodes]  # all may be silent once by chance
    assert group.nodes == tuple(IDS[:6])
    assert 1 - group.up == pytest.approx(struck.mean(), abs=0.005)


def test_silence_at_the_ends_of_a_record_is_warned_of(tmp_path):
    present = site(500)
    plain = meshlife.calibrate(STAR, wide(tmp_path / "a.csv", 1 * present))
    longer = np.vstack([present, np.zeros((40, 10), bool)])
    padded = meshlife.calibrate(STAR, wide(tmp_path / "b.csv", 1 * longer))
    assert len(padded.warnings) == len(plain.warnings) + 1


def test_gaps_late_starts_and_removals_are_no_outages(tmp_path):
    present = np.ones((1500, 10), int)
    present[5::10, 0] = 0
    present[600:768] = 0  # a week that the record lacks
    present[:300, 1] = 0
    present[900:, 2] = 0
    present[1300, 2] = 1  # switched on once more, on a desk
    fit = fit_of(STAR, wide(tmp_path / "r.csv", present))
    assert fit.outages == ()
    assert fit.up == pytest.approx([0.9] + [1] * 9, abs=0.002)


@pytest.mark.parametrize(
    ("cells", "ids"),
    [
        (1 * site(100), [f"other{number}" for number in range(10)]),
        (0.5 * site(100), IDS),
        (-70 * site(100), IDS),
        (site(100).cumsum(axis=0), IDS),
        (np.ones((100, 10), int), IDS),
        (np.zeros((100, 10), int), IDS),
        (1 * site(100)[:12], IDS),
        (1 * site(100)[:1], IDS),
        (np.indices((100, 10)).sum(axis=0) % 2, IDS),
    ],
    ids=["unknown", "shares", "levels", "totals", "alike", "silent", "few", "one", "changes"],
)
def test_useless_records_are_refused(tmp_path, cells, ids):
    with pytest.raises(meshlife.InputError) as caught:
        meshlife.calibrate(STAR, wide(tmp_path / "r.csv", cells, ids))
    assert caught.value.file.endswith("r.csv")


def test_new_nodes_get_the_pooled_share_and_the_site_outage(report):
    grown = report.apply(STAR.with_nodes(["n1"], up=0.5)).add_nodes(["new"])
    fit = grown.calibration.presence
    assert grown.node_values("up")[[0, 1, 2, -1]].tolist() == [1, fit.up[0], 0.5, fit.pooled_up]
    assert ["new" in shock.nodes for shock in grown.shocks] == [True, False]
    assert basis(grown) == (9, 1, 1, 0)


def test_a_stated_shock_of_the_same_name_stands(report):
    network = report.apply(STAR.with_shock("site outage", []))
    assert [shock.up for shock in network.shocks if shock.name == "site outage"] == [1]


def test_files_hold_the_fit_and_another_can_replace_it(report, tmp_path):
    first = report.apply(STAR)
    meshlife.write(first, tmp_path / "site.toml")
    again = meshlife.read(tmp_path / "site.toml")
    assert (again.calibration, again.shocks) == (first.calibration, first.shocks)
    meshlife.write(first, tmp_path / "site.csv")
    flat = meshlife.read(tmp_path / "site.csv")
    assert flat.node_values("up").tolist() == first.node_values("up").tolist()
    from_graph = meshlife.Network.from_networkx(first.to_networkx())
    assert from_graph.node_values("up").tolist() == first.node_values("up").tolist()

    fit = first.calibration.presence
    assert fit.varied(np.zeros(fit.dimensions)) == fit
    other = fit.varied(np.ones(fit.dimensions))
    swapped = with_calibration(again, replace(first.calibration, presence=other))
    assert [shock.up for shock in swapped.shocks] == [outage.up for outage in other.outages]
    assert tuple(swapped.node_values("up")[1:]) == other.up != fit.up


def test_varied_fits_scatter_as_the_spreads_say(report):
    fit = report.apply(STAR).calibration.presence
    normals = np.random.default_rng(6).normal(size=(1000, fit.dimensions))
    up = np.array([fit.varied(row).up for row in normals])
    assert np.log(up / (1 - up)).std(axis=0) == pytest.approx(fit.spread, rel=0.1)  # 4.5 sigma


def test_a_damaged_file_is_refused(report, tmp_path):
    report.save(path := tmp_path / "fit.toml")
    meshlife.write(STAR, tmp_path / "site.toml")
    path.write_text(path.read_text().replace("\nup = [", "\nup = [0.5, "))
    with pytest.raises(meshlife.InputError):
        meshlife.read(tmp_path / "site.toml", calibration=path)


def test_outages_lower_the_chances_and_end_no_life(report):
    ageing = STAR.with_defaults(node={"life": "exponential(10 years)"})
    calibrated = report.apply(ageing)
    result = meshlife.assess(calibrated, require="reach=all", at=0, runs=256)
    fit = calibrated.calibration.presence
    assert result.works[0].value == pytest.approx(np.prod([*fit.up, *(o.up for o in fit.outages)]))
    assert result.mttf_s.value == pytest.approx(YEAR, rel=1e-3)


def test_a_crew_replaces_no_node_for_an_outage(report):
    visited = STAR.with_defaults(node={"life": "exponential(20 years)"})
    visited = visited.with_settings("maintenance", every="1 year")
    plain, calibrated = (meshlife.assess(n, runs=64) for n in (visited, report.apply(visited)))
    assert calibrated.maintenance.nodes_per_visit == plain.maintenance.nodes_per_visit
    assert len(calibrated.warnings) == len(plain.warnings) + 1


def test_the_orchard(data):
    path = data / "field/smartmesh_orchard_reports_hourly.csv.gz"
    with (data / "field/smartmesh_orchard_nodes.csv").open() as stream:
        *motes, manager = (row["node"] for row in csv.DictReader(stream))
    star = meshlife.Network.from_links([(manager, mote) for mote in motes], sinks=[manager])
    report = meshlife.calibrate(star, path)
    whole, most = report.apply(star).shocks[:2]
    assert 1 - whole.up == pytest.approx(0.097, abs=0.01)
    assert 1 - most.up == pytest.approx(0.026, abs=0.01)
    assert all(score.fitted < score.preset for score in report.learnt[0].scores)


def test_the_site_outage_strikes_a_relay_that_improve_proposes(report, tmp_path):
    line = meshlife.Network.build(["gw", "n0", "n1"], positions=[(0, 0), (5, 0), (20, 0)])
    line = report.apply(line.with_sinks(["gw"]).with_range("10 m"))
    meshlife.improve(line, add_relays=1, runs=256).save(tmp_path / "plan.toml")
    planned = meshlife.read(tmp_path / "plan.toml")
    assert len(planned) == len(planned.shocks[0].nodes) == 4

"""What `calibrate` and the commands after it say of used cells, lost fits and weak evidence."""

import re
from pathlib import Path

import numpy as np
import pytest

import meshlife
from meshlife.engines.fitting import mean_currents
from meshlife.report.views import batteries
from meshlife.report.views import calibrate as view
from meshlife.report.views.assess import plausible

NODES, LINKS, PRESENCE = (f"survey-{name}.csv" for name in ("nodes", "links", "presence"))
SURVEY = ("calibrate", NODES, "--absent", "unheard", "--measured", LINKS)
CELLS = {"range": "50m", "protocol": "tsch", "report_every": "15min", "battery": "2 x aa-lithium"}
FEW = ("--runs", 64, "--threads", 1, "--unsure", "none")


def write(name, heading, rows):
    Path(name).write_text("\n".join([heading, *(",".join(map(str, row)) for row in rows)]))


@pytest.fixture(autouse=True)
def line(cli):
    """A sink and four nodes, of which d is far away."""
    rows = [
        ("gw", 0, 0, "sink"),
        *((n, x, 0, "router") for n, x in zip("abcd", (5, 9, 14, 45), strict=True)),
    ]
    write("line.csv", "id,x,y,role", rows)


@pytest.fixture
def levels():
    falls = {"a": 0.1, "b": 0.25, "c": 0.12, "d": 0.05}  # points a day
    rows = [(n, day, 100 - fall * day) for n, fall in falls.items() for day in range(0, 301, 20)]
    write("levels.csv", "node,day,battery_pct", rows)
    return meshlife.calibrate(meshlife.read("line.csv", **CELLS), "levels.csv")


def test_levels_name_the_cell_that_runs_out_first(levels):
    assert re.findall(r"'(\w)'", levels.warnings[0]) == ["b", "c", "a"]
    assert re.search(r"'b' \(25%\D+100 days", levels.warnings[0])


def test_a_gauge_that_ends_empty_has_nothing_left():
    assert mean_currents.last_level(np.array([0.3, 0.2, 0.1, 0, 0])) == 0
    assert mean_currents.last_level(np.array([0.3, 0.2, 0.1, 0])) == 0.1


def test_out_spares_a_calibration_that_it_cannot_read(cli, levels):
    cli("example", "survey")
    levels.save("fit.toml")
    later = Path("fit.toml").read_text().replace("format = 1", "format = 2")
    Path("fit.toml").write_text(later)
    assert cli(*SURVEY, "--out", "fit.toml").code == 2
    assert Path("fit.toml").read_text() == later


def test_every_date_on_the_screen_is_for_a_new_cell(levels):
    site = levels.apply(meshlife.read("line.csv", **CELLS))
    data = meshlife.assess(site, runs=64, threads=1).to_dict()
    data["plausible"] = {"first_flat_s": {"low": 1e6, "median": 2e6, "high": 3e6}}
    [with_range] = plausible.cells(data)
    for text in (
        with_range.text,
        batteries.next_step(data),
        next(batteries.brief(data)).columns[0],
    ):
        assert "if new today" in text
    del data["plausible"]
    assert "if new today" in batteries.next_step(data)


def test_only_a_fit_that_is_replaced_is_warned_of(cli):
    cli("example", "survey")
    first = cli(*SURVEY, "--out", "fit.toml", "--json", "-").json["warnings"]
    again = cli(*SURVEY, "--calibration", "fit.toml", "--json", "-").json["warnings"]
    assert again[1:] == first
    assert "--measured" in again[0]
    other = cli(
        "calibrate", NODES, "--calibration", "fit.toml", "--measured", PRESENCE, "--json", "-"
    )
    assert not any("--measured" in text for text in other.json["warnings"])


def test_out_replaces_a_calibration_only_if_no_kind_is_lost(cli, levels):
    cli("example", "survey")
    levels.save("fit.toml")
    before = Path("fit.toml").read_text()
    refused = cli(*SURVEY, "--out", "fit.toml", "--json", "report.json")
    assert (refused.code, refused.out, Path("report.json").exists()) == (2, "", False)
    assert Path("fit.toml").read_text() == before
    levels.save("copy.toml")
    assert cli(*SURVEY, "--calibration", "copy.toml", "--out", "fit.toml").code == 0
    assert meshlife.read(NODES, calibration="fit.toml").calibration.kinds == ["links", "drain"]


def test_a_second_calibration_is_refused(cli, levels):
    levels.save("one.toml")
    levels.save("two.toml")
    given = ("inspect", "line.csv", "--range", "50m", "--calibration", "one.toml")
    assert cli(*given).code == 0
    assert cli(*given, "--calibration", "two.toml").code == 2


def test_under_replay_improve_advises_only_what_can_help(cli):
    Path("site.toml").write_text(
        'nodes = {gw = {role = "sink"}, a = {}, b = {}}\n'
        'links = [{ends = ["gw", "a"], up_states = "uudu"}, {ends = ["a", "b"]}]'
    )
    given = ("improve", "site.toml", "--require", "reach=all", *FEW)
    shown = cli(*given, "--add-relays", 1, "--full").out
    assert "--upgrade" not in shown
    assert "--add-sinks 1" in shown.partition("Next:")[2]
    assert "--add-sinks" in shown.partition("Warnings")[2].partition("Assumptions")[0]
    assert cli(*given, "--add-sinks", 1, "--json", "-").json["after"]["works"][0]["value"] == 1


@pytest.mark.parametrize(
    ("preset", "base_rate", "rivals"),
    [
        (2, 2, []),
        (None, 1.01, ["base rate"]),
        (0.9, 2, ["preset"]),
        (1, 1, ["preset", "base rate"]),
    ],
)
def test_the_screen_names_the_forecasts_that_a_fit_does_not_beat(levels, preset, base_rate, rivals):
    data = levels.to_dict()
    data["learnt"][0]["scores"][0].update(fitted=1, preset=preset, base_rate=base_rate)
    texts = [block.text for block in view.describe(data).brief[1:] if not block.aside]
    assert re.findall("preset|base rate", " ".join(texts)) == rivals


@pytest.mark.parametrize(
    ("low", "high", "shown"),
    [(0.013, 5.62, "0.92 (0.013 to 5.6)"), (0.901, 0.934, "0.918 (0.901 to 0.934)")],
)
def test_a_wide_interval_has_two_digits(levels, low, high, shown):
    data = levels.to_dict()
    data["learnt"][0]["parameters"][0].update(
        value=0.918, low=low, high=high, unit="", determined=True
    )
    assert shown in " ".join(block.text for block in view.describe(data).brief[1:])


def test_the_page_tells_predicted_from_measured(levels):
    levels.save("page.html")
    page = Path("page.html").read_text(encoding="utf-8")
    fitted, preset = (
        re.search(rf"<title>{name}\D+([\d.]+)\D+([\d.]+)<", page).groups()
        for name in ("calibrated", "uncalibrated")
    )
    assert fitted[0] != preset[0]
    assert fitted[1] == preset[1]
    assert "FILE.toml" not in page


def test_a_log_that_belies_the_links_and_a_node_that_is_gone():
    rng = np.random.default_rng(0)
    rows = [
        (n, h) for h in range(600) for n in "abcd" if rng.random() < 0.9 and (n != "b" or h < 300)
    ]
    write("log.csv", "node,hour", rows)
    report = meshlife.calibrate(meshlife.read("line.csv", range="20m"), "log.csv")
    assert "'d'" in report.warnings[0]
    [gone] = [text for text in report.warnings if "'b'" in text]
    assert "'up' of 0" in gone
    heading, *nodes = Path("line.csv").read_text().splitlines()
    write("dead.csv", f"{heading},up", [(row, 0 if row[0] == "b" else "") for row in nodes])
    ups = report.apply(meshlife.read("dead.csv", range="20m")).node_values("up")
    assert ups[2] == 0 < ups[1] < 1
    unlinked = meshlife.calibrate(meshlife.read("line.csv"), "log.csv")
    assert not any("'d'" in text for text in unlinked.warnings)


def test_a_walk_of_received_packets_is_warned_of_without_a_radio():
    metres = np.arange(10, 400, 5)
    levels = -40 - 30 * np.log10(metres) + np.random.default_rng(0).normal(0, 4, metres.size)
    write("walk.csv", "distance,rssi", zip(metres, levels.round(1), strict=True))
    report = meshlife.calibrate(meshlife.read("line.csv"), "walk.csv")
    assert "links work" not in report.learnt[0].finding
    assert any("--absent unheard" in text for text in report.warnings)

"""What the results of solar networks say and draw, alone and side by side."""

import csv
import io
import json
import re

import numpy as np
import pytest
from pytest import approx

import meshlife
from meshlife.analysis import solar_site
from meshlife.analysis.gains import difference
from meshlife.analysis.study import Study
from meshlife.model.weather import Weather
from meshlife.report import document
from meshlife.report.plots import plots_of
from meshlife.report.screen import COLUMNS, LINES
from meshlife.report.wording import MONTHS
from meshlife.results.designs import SolarDesign

LINKS = [("gw", "relay"), ("gw", "spare"), ("relay", "far"), ("spare", "far")]
BOX = {"panel": "1 W", "battery": "10 Wh", "idle_power": "70 mW", "senses": False}
SCENARIO = """
format = 1
nodes = {gw = {role = "sink"}, relay = {}}
links = [{ends = ["gw", "relay"]}]
[defaults.node]
panel = "1 W"
battery = "10 Wh"
idle_power = "70 mW"
[weather]
file = "site.epw"
years = 2
"""


@pytest.fixture(autouse=True)
def _weather(monkeypatch):
    """Let any weather file stand for a clear sky under cloudy spells, with a frosty winter."""
    rng, clear = np.random.default_rng(5), Weather.clear_sky(48.0)
    through = rng.uniform(0.1, 1, (1, 73)).repeat(5, axis=1)[..., None]
    air = 10 - 10 * np.cos(np.arange(365) * 2 * np.pi / 365)[:, None] + 0 * clear.ghi
    light = (through * values for values in (clear.ghi, clear.dni, clear.dhi))
    weather = Weather(48.0, 0.0, 0.5, *light, air, "site.epw")
    monkeypatch.setattr(solar_site, "weather_at", lambda path: weather)


def site(weather=None, **box):
    """Return a sensor behind two solar relays, of which the spare has the smaller panel."""
    network = meshlife.Network.from_links(LINKS, sinks=["gw"])
    network = network.with_nodes(["relay", "spare"], **{**BOX, **box})
    network = network.with_nodes(["spare"], panel="0.7 W")
    return network.with_settings("weather", years=2, **(weather or {"file": "site.epw"}))


def assessed(network, **options):
    return meshlife.assess(network, **{"runs": 64, **options})


def described(result):
    return document.describe(result.to_dict())


def kinds(result):
    return [guess.kind for guess in result.guesses]


def chart(result, style):
    return next(one for one in result.charts if one.series[0].style == style)


def test_the_first_line_has_the_availability_and_the_rest_fits_a_screen():
    result = assessed(site())
    assert f"{100 * result.sun.availability.value:.1f}%" in described(result).headline
    lines = result.to_text().splitlines()
    assert len(lines) <= LINES and max(map(len, lines)) <= COLUMNS
    assert kinds(result) == ["weather", "hardware"]
    assert result.summary["share_of_ceiling"] is None
    darkest = result.summary["darkest"]
    assert [one["nodes"]["names"] for one in darkest] == [["spare"], ["relay"]]
    assert darkest[0]["dark_hours"] == result.nodes["spare"]["dark_hours"]


def test_single_times_are_shown_only_if_they_were_asked_for():
    for full in (False, True):
        assert "365 days" not in assessed(site()).to_text(full=full)
        assert "365 days" in assessed(site(), at="365 days").to_text(full=full)


@pytest.mark.parametrize(
    ("network", "guess", "advice"),
    [
        (site({"latitude": 48}), "clear_sky", "--weather"),
        (site(charges_from=-50), "weather", "--target 99.9%"),
        (site(panel="50 W", charges_from=8), "weather", "lto"),
        (site(panel="9 W", battery="90 Wh", life="exponential(1 year)"), "no_repairs", "[maint"),
        (
            site({"file": "site.epw", "vary": False}, panel="9 W", battery="900 Wh"),
            "weather",
            "vary",
        ),
    ],
)
def test_the_next_step_meets_the_cause(network, guess, advice):
    result = assessed(network)
    assert guess in kinds(result)
    assert advice in described(result).next_step


def test_visits_are_no_longer_advised_once_there_are_some():
    network = site(life="exponential(1 year)").with_settings("maintenance", every="30 days")
    assert "no_repairs" not in kinds(assessed(network))


def test_only_primary_cells_have_a_shelf_life():
    network = site(shelf_life="1 year")
    assert "shelf_life" not in kinds(assessed(network))
    network = network.with_nodes(["far"], battery="9 Wh", idle_power="1 uW", shelf_life="1 year")
    assert "shelf_life" in kinds(assessed(network))


@pytest.mark.parametrize("today", ["2027-01-01", "2027-08-20"])
def test_the_calendar_adds_up_to_the_dark_hours_in_winter_whatever_the_start(today):
    result = assessed(site({"file": "site.epw", "today": today}), runs=32)
    rows = {series.label: series.y for series in chart(result, "tiles").series}
    days = np.diff(np.linspace(0, 365, 53).round())
    assert rows.pop("The network") @ days == approx(
        8760 * (1 - result.sun.availability.value), abs=0.1
    )
    assert list(rows) == ["spare", "relay"]
    for name, hours in rows.items():
        assert hours @ days == approx(result.nodes[name]["dark_hours"].value, abs=0.1)
        assert hours[0] > 6 > hours[26]
    for charge in chart(result, "line").series:
        assert charge.y[0] < 0.1 < charge.y[182]
        assert (charge.low <= charge.y).all() and (charge.y <= charge.high).all()


def test_every_week_of_every_row_gets_one_tile():
    result = assessed(site())
    plot = plots_of(result.to_dict())[1]
    tiles = [tile for trace in plot.traces for tile in zip(trace.x, trace.y, strict=True)]
    assert len(tiles) == len(set(tiles)) == 52 * len(plot.rows) == 52 * 3


def test_without_dark_hours_the_lowest_charge_comes_first_and_there_is_no_calendar():
    result = assessed(site(battery="900 Wh", idle_power="20 mW").with_nodes(["relay"], panel="9 W"))
    [charge] = result.charts
    assert [series.label for series in charge.series] == ["spare", "relay"]


def test_the_table_and_the_map_have_the_dark_hours(tmp_path):
    result = assessed(site())
    result.save(tmp_path / "nodes.csv")
    rows = {
        row["id"]: row for row in csv.DictReader(io.StringIO((tmp_path / "nodes.csv").read_text()))
    }
    assert float(rows["spare"]["dark_hours"]) == result.nodes["spare"]["dark_hours"].value
    assert float(rows["spare"]["frost_share"]) == result.nodes["spare"]["frost_share"]
    assert rows["far"]["dark_hours"] == ""
    result.save(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    drawn = json.loads(re.search(r'id="network"[^>]*>(.*?)</script>', page, re.DOTALL)[1])
    assert {"dark_hours", "frost_share"} <= {
        column["key"] for column in drawn["figures"]["columns"]
    }
    [shades] = drawn["figures"]["shade"]
    shade = dict(zip(drawn["scene"]["ids"], shades, strict=True))
    assert shade["far"] == -1 < shade["spare"] <= shade["relay"]


@pytest.mark.parametrize("kind", ["assess", "compare"])
def test_a_saved_result_reloads_and_redraws(kind, tmp_path):
    if kind == "assess":
        result = assessed(site(), without=["spare"])
    else:
        result = meshlife.compare([site(), site(panel="2 W")], runs=32)
    result.save(tmp_path / "result.json")
    again = meshlife.load_result(tmp_path / "result.json")
    designs = again.what_if["designs"] if kind == "assess" else again.designs
    assert all(isinstance(design, SolarDesign) for design in designs)
    assert again.to_text(full=True) == result.to_text(full=True)
    for name, one in (("first", result), ("again", again)):
        one.save(tmp_path / f"{name}.svg")
    assert (tmp_path / "first.svg").read_bytes() == (tmp_path / "again.svg").read_bytes()


def test_the_gain_in_availability_is_paired():
    networks = [site(), site(panel="1.05 W")]
    result = meshlife.compare(networks, runs=256, seed=3)
    first, second = (design.sun.availability for design in result.designs)
    gain, unpaired = result.designs[1].gain.availability, difference(second, first)
    assert [list(one.y) for one in result.charts[0].series] == [
        list(design.sun.by_month) for design in result.designs
    ]
    outages = [Study.of(network).simulator.outages(256, 3) for network in networks]
    assert gain.value == approx((outages[0] - outages[1]).mean()) == approx(unpaired.value)
    assert 0 < gain.high - gain.low < (unpaired.high - unpaired.low) / 5
    assert gain.low > 0


def test_equal_designs_differ_by_exactly_nothing():
    assert meshlife.compare([site(), site()], runs=64).designs[1].gain.availability.value == 0


def test_a_design_that_leaves_nothing_to_chance_does_not_starve_the_pairs():
    result = meshlife.compare([site({"file": "site.epw", "vary": False}), site()], runs=64)
    first, second = (design.sun.availability.value for design in result.designs)
    assert result.designs[1].gain.availability.value == approx(second - first)


def test_a_smaller_relay_under_the_same_weather_is_worth_next_to_nothing():
    what_if = assessed(site(), without=["spare"]).what_if
    gain = what_if["designs"][1].gain.availability
    assert -0.02 < gain.low < gain.value < gain.high < 0


@pytest.mark.parametrize(
    "vary",
    [{"node.panel": "0.5W,1W,2W"}, {"router.tilt": "0,30,60"}, {"node.battery": "5Wh,10Wh,40Wh"}],
)
def test_a_sweep_leads_with_availability(vary, tmp_path):
    (path := tmp_path / "site.toml").write_text(SCENARIO)
    (tmp_path / "site.epw").write_text("LOCATION")
    result = meshlife.sweep(path, vary=vary, runs=32)
    shares = [design.sun.availability.value for design in result.designs]
    assert shares[0] < shares[1] < shares[2]
    assert f"{100 * shares[0]:.1f}%" in described(result).headline
    assert result.charts[0].series[0].y == approx(shares)
    columns, rows = document.view("sweep").table(result.to_dict())
    assert [row[columns.index("availability")] for row in rows] == shares


def test_the_plausible_range_runs_between_the_answers_at_its_ends(tmp_path):
    (path := tmp_path / "site.toml").write_text(SCENARIO + '[unsure]\n"node.panel" = "0.5W..2W"\n')
    (tmp_path / "site.epw").write_text("LOCATION")
    result = assessed(meshlife.read(path), runs=256)
    ends = meshlife.sweep(path, vary={"node.panel": "0.5W,2W"}, runs=256).designs
    span = result.plausible.availability
    assert result.plausible.figure == "availability"
    assert [span.low, span.high] == approx([end.sun.availability.value for end in ends], abs=0.02)


@pytest.mark.parametrize(("restarts", "unseen"), [(True, 0.1), (False, 1.0)])
def test_a_gain_allows_for_a_dark_spell_that_no_life_had(restarts, unseen):
    """A bad winter takes a tenth of two years, or all of them if the nodes then stay off."""
    ample = [site(battery=cell, idle_power="5 mW", restarts=restarts) for cell in ("90Wh", "99Wh")]
    gain = meshlife.compare(ample, runs=64).designs[1].gain.availability
    assert (gain.low, gain.high) == approx((-3 * unseen / 64, 3 * unseen / 64))


@pytest.mark.parametrize(
    ("network", "is_named"),
    [
        (site(), True),
        (site(restarts=False), False),
        (site(panel="9 W", battery="90 Wh", life="exponential(1 year)"), False),
    ],
)
def test_a_worst_month_is_named_only_if_the_season_decides(network, is_named):
    network = network.with_settings("weather", today="2027-08-20")
    for result in assessed(network), meshlife.compare([network, network], runs=32):
        text = result.to_text(full=True)
        assert any(month in text for month in MONTHS if month != "August") == is_named


def test_no_node_is_dark_for_more_hours_than_a_year_has():
    assert "8,760" in assessed(site(restarts=False)).to_text()


def test_an_open_median_claims_no_more_than_its_lower_end():
    data = assessed(site()).to_dict()
    data["median_s"] |= {"value": 40 * 86400, "low": 40 * 86400, "high": None}
    assert any("40 days" in getattr(block, "text", "") for block in document.describe(data).blocks)


def test_the_advised_target_is_one_that_boxes_can_meet_although_parts_fail():
    def visited(**box):
        network = site(charges_from=-50, **box).with_nodes(["far"], life="exponential(2 years)")
        return assessed(network.with_settings("maintenance", every="30 days"))

    result, ample = visited(), visited(idle_power="1 mW")
    target = float(re.search(r"--target ([\d.]+)%", described(result).next_step)[1]) / 100
    assert result.sun.availability.high < target < ample.sun.availability.value < 0.999


@pytest.mark.parametrize("visits", [False, True])
def test_beside_a_plain_design_the_details_have_the_figure_of_the_first_line(visits):
    life = "exponential(2 years)"
    plain = meshlife.Network.from_links(LINKS, sinks=["gw"])
    networks = [one.with_nodes(["relay", "spare", "far"], life=life) for one in (plain, site())]
    if visits:
        networks = [one.with_settings("maintenance", every="30 days") for one in networks]
    blocks = described(meshlife.compare(networks, runs=32)).blocks
    table = next(block for block in blocks if isinstance(block, document.Table))
    assert table.rows[0][0] == ("Share of time it works" if visits else "First outage after")


def test_rare_visits_to_a_plain_design_bring_no_time_that_a_solar_one_refuses():
    plain = meshlife.Network.from_links(LINKS, sinks=["gw"])
    plain = plain.with_nodes(["far"], life="exponential(90 years)")
    plain = plain.with_settings("maintenance", every="20 years")
    times = meshlife.compare([plain, site()], runs=32).times_s
    assert [round(time / times[1]) for time in times] == [0, 1, 2]

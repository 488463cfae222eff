"""Solar networks against the reference cases, a plain loop over the hours, and closed forms."""

import json
import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from pytest import approx

import meshlife
from meshlife import InputError, LimitError
from meshlife.analysis import solar_site
from meshlife.analysis.study import Study
from meshlife.engines.sun import course
from meshlife.engines.sun.lives import Lives, figures
from meshlife.engines.sun.sky import Sky
from meshlife.model import sun
from meshlife.model.weather import Weather

CASES = json.loads((Path(__file__).parents[1] / "reference/sun.json").read_text())
FILES = {"Greensboro": "723170TYA.CSV.gz", "Sand Point": "703165TY.csv.gz"}
HOUR, YEAR = 3600, 8760
BOX = {"panel": "1 W", "battery": "10 Wh", "idle_power": "90 mW"}


def made_up(latitude=48.0, years=1):
    """Return a clear sky under cloudy spells, with frost in the winter."""
    rng, clear = np.random.default_rng(5), Weather.clear_sky(latitude)
    through = rng.uniform(0.1, 1, (years, 73)).repeat(5, axis=1)[..., None]
    season = np.sign(latitude) * np.cos(np.arange(365) * 2 * np.pi / 365)[:, None]
    air = 10 - 10 * season + rng.normal(0, 3, (years, 365, 1)) + 0 * clear.ghi
    light = (through * values for values in (clear.ghi, clear.dni, clear.dhi))
    return Weather(latitude, 0.0, 0.5, *light, air, "made-up")


@pytest.fixture
def weather(monkeypatch):
    """Let any weather file stand for made-up weather, which a test may replace in the list."""
    held = [made_up()]
    monkeypatch.setattr(solar_site, "weather_at", lambda path: held[0])
    return held


def solar(links, boxes, **settings):
    network = meshlife.Network.from_links([link.split("-") for link in links.split()], sinks=["gw"])
    for node, keys in boxes.items():
        network = network.with_nodes([node], **{**BOX, **keys})
    settings = {"file": "made-up", "years": 2, **settings}
    return network.with_settings("weather", **{k: v for k, v in settings.items() if v is not None})


def site_of(network):
    return Study.of(network).simulator.solar


def by_hand(sky, days, life, watts, watt_hours, load, tilt, azimuth=180, **more):
    """Return in which hours a node is on, by the steps of docs/sun.md."""
    weather, rows = sky.weather, days.rows[:, life]
    ghi, dni, dhi = (
        (one.reshape(-1, 24)[rows] * days.light[:, life, None]).ravel()
        for one in (weather.ghi, weather.dni, weather.dhi)
    )
    air = (weather.air.reshape(-1, 24)[rows] + days.warmth[:, life, None]).ravel()
    east, north, up = sun.direction(sky.latitude, weather.first_hour)[:, rows % 365].reshape(3, -1)
    tilt, azimuth = np.radians([tilt, azimuth])
    facing = np.sin(tilt) * (east * np.sin(azimuth) + north * np.cos(azimuth)) + up * np.cos(tilt)
    light = dni * facing.clip(0) + dhi * (1 + np.cos(tilt)) / 2 + 0.1 * ghi * (1 - np.cos(tilt))
    power = 0.7 * watts * light / 1000 * (1 - 0.004 * (air + light / 32 - 25))
    charges = air + more.get("warming", 0) * light / 1000 >= more.get("least", 0)
    charge, on, was_on = watt_hours, True, []
    for hour, (given, takes) in enumerate(zip(power.tolist(), charges.tolist(), strict=True)):
        capacity = watt_hours * (1 - more.get("fade", 0)) ** (hour // 24 / 365)
        on = on or charge >= more.get("back", 0.1) * capacity
        net = given - load * on
        charge = min(charge + (net if net < 0 else 0.95 * net * takes), capacity)
        charge, on = max(charge, 0), on and charge >= 0
        was_on.append(on)
    return np.array(was_on)


@pytest.mark.parametrize("case", CASES, ids=[case["case"] for case in CASES])
def test_the_reference_cases(data, case):
    keys = {"idle_power": f"{case['load_w']} W", "tilt": case["tilt"]}
    network = solar("gw-a", {"a": keys}, file=data / "weather" / FILES[case["site"]], vary=False)
    result = meshlife.assess(network)
    dark = result.nodes["a"]["dark_hours"]
    near = {"rel": 0.01, "abs": 5}
    assert dark.method == "exact" and dark.value == approx(case["dark"], **near)
    assert result.sun.availability.value == approx(1 - dark.value / YEAR)
    assert result.sun.longest_outage_s.value / HOUR == approx(case["longest"], **near)
    assert 0 <= result.sun.outages_per_year.value - case["outages"] <= 2
    in_any_cold = dark.value * (1 - (result.sun.frost_share or 0))
    assert in_any_cold == approx(case["dark_if_cold_charging"], **near)
    if case["first"] is not None:
        assert result.mttf_s.value / HOUR == approx(case["first"], **near)
    [_, second] = (year.lowest.min() for year in site_of(network).charges(0, 0, 2))
    assert second == approx(case["low"], rel=0.01)


@pytest.mark.parametrize("most_bits", [course._MOST_MASK_BITS, 1])
def test_a_mesh_agrees_with_a_plain_loop_and_a_search_in_every_hour(
    weather, monkeypatch, most_bits
):
    monkeypatch.setattr(course, "_MOST_MASK_BITS", most_bits)
    links = "gw-a gw-b a-c b-c b-d c-d"
    boxes = {
        "a": {"tilt": 20, "azimuth": "east", "fade": "20%"},
        "b": {"battery": "6 Wh", "box_warming": 10, "restart_at": 0.3},
        "c": {"panel": "2 W", "charges_from": "-2 °C"},
    }
    network = solar(links, boxes, today="2027-10-05").with_requirement("at_least=3")
    site, life = site_of(network), 37
    days = site.sky.days(3, life, 1, 3 * 365)
    on = np.array(
        [
            by_hand(site.sky, days, 0, 1, 10, 0.09, 20, 90, fade=0.2),
            by_hand(site.sky, days, 0, 1, 6, 0.09, 48, warming=10, back=0.3),
            by_hand(site.sky, days, 0, 2, 10, 0.09, 48, least=-2),
        ]
    )
    graph = nx.Graph(link.split("-") for link in links.split())

    def works(state):
        left = graph.subgraph(["gw", "d", *np.array(list("abc"))[state]])
        return len(nx.node_connected_component(left, "gw")) > 3

    states, which = np.unique(on.T, axis=0, return_inverse=True)
    down = ~np.array([works(state) for state in states])[which.ravel()]
    edges = np.flatnonzero(np.diff(down[YEAR:], prepend=False, append=False))
    found = figures(site, 3, life - 5, 8)
    assert found.dark[site.boxes.of_nodes, 5] == approx((~on[:, YEAR:]).sum(axis=1) / 2, abs=2)
    assert 0.01 < found.outage[5] == approx(down[YEAR:].mean(), abs=2 / YEAR)
    assert found.first_outage[5] == down.argmax() * HOUR
    assert found.outages[5] == approx(edges.size / 4, abs=1)
    assert found.longest[5] / HOUR == approx(np.diff(edges)[::2].max(), abs=1)
    in_november = down[YEAR:].reshape(2, 365, 24)[:, 27:57].mean()
    assert found.by_day[304:334, 5].mean() == approx(in_november, abs=0.005)
    times = np.arange(50, 3 * YEAR, 97)
    usable = site.usable((times + 0.5) * HOUR, 3, life).nodes[:, 0, site.solar]
    assert (usable == on[:, times].T).mean() > 0.995


def test_two_equal_relays_in_parallel_are_no_better_than_one(weather):
    one, two = (
        meshlife.assess(solar(links, boxes), require="reach=s", runs=64)
        for links, boxes in (("gw-a a-s", {"a": {}}), ("gw-a a-s gw-b b-s", {"a": {}, "b": {}}))
    )
    assert 0.5 < one.sun.availability.value == two.sun.availability.value < 0.99
    assert one.mttf_s == two.mttf_s


def test_hardware_shocks_and_visits_multiply_the_availability(weather):
    network = solar("gw-a a-s", {"a": {}}, vary=False).with_requirement("reach=s")
    by_weather = meshlife.assess(network).sun.availability.value
    network = network.with_nodes(["a"], life="exponential(4 years)").with_links([0], up=0.9)
    network = network.with_shock("storm", ["s"], life="exponential(4 years)")
    found = meshlife.assess(network.with_settings("maintenance", every="30 days"), runs=2048).sun
    rate = 2 * 30 / (4 * 365.25)
    expected = by_weather * 0.9 * (1 - np.exp(-rate)) / rate
    assert found.availability.low < expected < found.availability.high
    assert found.availability.high - found.availability.low < 0.03
    assert found.weather_alone.value == approx(by_weather)


def test_a_primary_cell_runs_flat_among_solar_nodes_until_a_visit(weather):
    network = solar("gw-a a-s", {"a": {"panel": "99 W", "battery": "999 Wh"}}, vary=False)
    network = network.with_nodes(["s"], battery="13.14 Wh", idle_power="1 mW")  # for 1.5 years
    network = network.with_requirement("reach=s")
    alone = meshlife.assess(network, runs=32)
    assert alone.sun.availability.value == approx(0.25, abs=1e-3)
    assert alone.mttf_s.value == approx(1.5 * YEAR * HOUR, rel=1e-3)
    visited = meshlife.assess(network.with_settings("maintenance", every="730 days"), runs=32)
    assert visited.sun.availability.value == approx(0.75, abs=1e-3)


def test_a_node_that_cannot_restart_waits_for_a_visit(weather):
    network = solar("gw-a", {"a": {"restarts": False, "panel": "1 mW"}}, vary=False)
    assert meshlife.assess(network).sun.availability.value == 0
    visited = meshlife.assess(network.with_settings("maintenance", every="10 days"))
    assert visited.sun.availability.value == approx(10 / 0.09 / 240, abs=0.01)


def test_a_visit_changes_a_faded_cell(weather):
    network = solar("gw-a", {"a": {"fade": "50%", "panel": "3 W"}}, vary=False, years=4)
    kept, changed = (
        meshlife.assess(network.with_settings("maintenance", every="365 days", cells_below=below))
        for below in (0, 0.6)
    )
    assert kept.sun.availability.value < changed.sun.availability.value - 0.05


def test_relaying_adds_to_the_load(weather):
    costs = {"report_every": "1 s", "send_energy": "10 mJ", "relay_energy": "20 mJ"}
    network = solar("gw-a a-s a-t", {"a": {}}, vary=False).with_defaults(node=costs)
    assert meshlife.assess(network).nodes["a"]["power_W"] == 0.14  # 90 + 10 + 2 x 20 mW


def test_the_south_mirrors_the_north_and_the_polar_night_is_dark():
    def under_a_clear_sky(latitude):
        keys = {"battery": "2 Wh", "idle_power": "130 mW"}
        return meshlife.assess(solar("gw-a", {"a": keys}, file=None, latitude=latitude))

    north, south, arctic = (under_a_clear_sky(latitude) for latitude in (55, -55, 80))
    assert (north.sun.worst_month, south.sun.worst_month) == (12, 6)
    assert north.sun.availability.value == approx(south.sun.availability.value, abs=0.03)
    assert arctic.sun.by_month[11] == 0 and arctic.sun.longest_outage_s.value > 120 * 24 * HOUR
    assert north.sun.weather is None and north.warnings


def test_the_start_moves_the_first_outage_but_not_the_calendar(weather):
    winter, summer = (
        meshlife.assess(solar("gw-a", {"a": {}}, vary=False, today=day))
        for day in ("2028-01-01", "2028-07-01")
    )
    assert winter.mttf_s.value + 30 * 24 * HOUR < summer.mttf_s.value
    assert winter.sun.by_month == approx(summer.sun.by_month)
    assert summer.sun.start == "2028-07-01"


def test_varied_years_keep_the_mean_light_and_the_stated_spread():
    sky = Sky(made_up(), 48.0, 0, True)
    days = sky.days(0, 0, 400, 730)
    daily = sky.weather.ghi[0].sum(axis=1)
    assert (daily[days.rows] * days.light).mean() == approx(daily.mean(), rel=0.02)
    assert days.warmth.std() == approx(4, rel=0.05)
    assert np.corrcoef(days.warmth[:-1].ravel(), days.warmth[1:].ravel())[0, 1] == approx(
        0.95, abs=0.01
    )
    assert np.abs((days.rows - np.arange(730)[:, None] + 182) % 365 - 182).max() == 15


@pytest.mark.parametrize(("latitude", "cut", "winters"), [(48.0, 181, 5), (-48.0, 0, 6)])
def test_many_years_are_drawn_whole_from_summer_to_summer(latitude, cut, winters):
    days = Sky(made_up(latitude, 6), latitude, 100, True).days(0, 0, 64, 1500)
    dates = (100 + np.arange(1500)) % 365
    assert (days.rows % 365 == dates[:, None]).all() and (days.light == 1).all()
    assert set(dates[1:][(np.diff(days.rows, axis=0) != 1).any(axis=1)]) == {cut}
    assert set(((days.rows - cut) // 365).ravel()) == set(range(winters))


def test_the_answer_is_the_same_on_any_workers(weather):
    network = solar("gw-a a-b", {"a": {}, "b": {"battery": "gamma(10 Wh, 0.2)"}})
    with ThreadPoolExecutor(3) as pool:
        alone, shared = (
            meshlife.assess(network, runs=100, **where)
            for where in ({"threads": 1}, {"executor": pool})
        )
    assert alone.sun == shared.sun
    job = Lives(site_of(network), 0)
    assert (
        pickle.loads(pickle.dumps(job)).tally(32, 9).outage.total == job.tally(32, 9).outage.total
    )


def test_weather_from_far_away_and_a_panel_that_faces_the_pole_are_warned_of(weather):
    def warnings(**keys):
        return len(meshlife.assess(solar("gw-a", {"a": keys}, vary=False, latitude=48)).warnings)

    assert (warnings(), warnings(azimuth=0)) == (0, 1)
    weather[0] = replace(weather[0], latitude=52.0)
    assert warnings() == 1


def test_what_cannot_be_is_refused(weather):
    network = solar("gw-a", {"a": {}})
    for wrong, kind in (
        (lambda: solar("gw-a", {"a": {}}, file=None), InputError),
        (lambda: solar("gw-a", {"a": {"tilt": 120}}), InputError),
        (lambda: solar("gw-a", {"a": {}}, years=51), InputError),
        (lambda: solar("gw-a", {"a": {}}, today="1/2/2027"), InputError),
        (lambda: network.with_requirement("delivery=90%"), InputError),
        (lambda: network.with_settings("maintenance", every="1 h"), LimitError),
    ):
        with pytest.raises(kind):
            meshlife.assess(wrong(), runs=32)
    with pytest.raises(LimitError):
        meshlife.assess(network, at="99 years")


@pytest.mark.parametrize(("below", "is_named"), [(0, True), (0.7, False)])
def test_a_primary_cell_is_named_unless_a_visit_changes_it_in_time(weather, below, is_named):
    network = solar("gw-a a-s", {"a": {"panel": "99 W", "battery": "999 Wh"}}, vary=False)
    network = network.with_nodes(["s"], battery="13.14 Wh", idle_power="1 mW")  # for 1.5 years
    network = network.with_settings("maintenance", every="365 days", cells_below=below)
    result = meshlife.assess(network, require="reach=s", runs=32)
    assert any("'s'" in warning for warning in result.warnings) == is_named
    assert (result.sun.availability.value < 1) == is_named

"""Solar nodes beside the other features, and inputs that only look like theirs."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import meshlife
from meshlife import InputError
from meshlife.analysis.findings.checks import notes_on
from meshlife.analysis.study import Study
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.sun.course import SolarSite

from weather_cases import epw

BOX = {"panel": "1 W", "battery": "10 Wh", "idle_power": "90 mW"}
PRIMARY = {"battery": "ls14500", "idle_power": "1 uW"}
YEAR = 8760 * 3600


def cloudy(path, latitude=48.0, years=1):
    """Write weather with cloudy spells, and with frost in the winter."""
    rng = np.random.default_rng(5)
    cloud = rng.uniform(0, 1, (years, 73)).repeat(5, axis=1)[..., None]
    air = 10 - 11 * np.sign(latitude) * np.cos(np.arange(365) * 2 * np.pi / 365)
    return epw(path, latitude, years, cloud, air)


@pytest.fixture(scope="module")
def chain(tmp_path_factory):
    """A sensor on the mains behind a solar relay."""
    file = cloudy(tmp_path_factory.mktemp("weather") / "cloudy.epw")
    network = meshlife.Network.from_links([("gw", "a"), ("a", "s")], sinks=["gw"])
    network = network.with_nodes(["a"], **BOX).with_requirement("reach=s")
    return network.with_settings("weather", file=file, years=2)


def warnings_on(network):
    notes = (*network.origin.notes, *notes_on(network))
    return [note.text for note in notes if note.kind == "warning"]


def table(folder, headings, cells):
    path = folder / "nodes.csv"
    path.write_text(
        f"id,x,y,{headings}\n" + "".join(f"n{n},{n},0,{cells}\n" for n in range(3)), "utf-8"
    )
    return meshlife.read(path, range="2 m", sink="n0")


@pytest.mark.parametrize("other", [PRIMARY, {"battery": "mains"}])
def test_a_default_panel_passes_by_the_nodes_that_cannot_use_it(chain, other):
    network = chain.with_nodes(["s"], **other)
    plain, by_default, own = (
        meshlife.assess(one, runs=32)
        for one in (
            network,
            network.with_defaults(node={"panel": "1 W"}),
            network.with_nodes(["s"], panel="1 W"),
        )
    )
    assert plain.sun == by_default.sun == own.sun
    assert (len(by_default.warnings), len(own.warnings)) == (0, 1)


def test_a_panel_over_primary_cells_alone_changes_nothing(chain):
    network = chain.without_settings("weather").with_nodes(["a"], **PRIMARY)
    with_panel, without = (
        meshlife.assess(one) for one in (network, network.with_nodes(["a"], panel=0))
    )
    assert with_panel.mttf_s == without.mttf_s
    assert len(with_panel.warnings) == len(without.warnings) + 1


def test_solar_columns_without_a_panel_are_still_said_to_be_unused(tmp_path):
    [warning] = warnings_on(table(tmp_path, "tilt,restarts", "5,1"))
    assert "'tilt'" in warning and "'restarts'" in warning


@pytest.mark.parametrize("heading", ["panel id", "Panel name", "tilt id"])
def test_a_label_that_looks_like_a_solar_key_is_harmless(tmp_path, heading):
    assert warnings_on(table(tmp_path, heading, "3")) == []


@pytest.mark.parametrize(
    ("headings", "cells", "key", "is_offered"),
    [
        ("tile", "3", "tilt", False),
        ("panels", "3", "panel", False),
        ("pannel", "5 W", "panel", True),
        ("panel,battery,tilte", "5 W,10 Wh,3", "tilt", True),
    ],
)
def test_a_solar_key_is_offered_only_where_it_is_likely(tmp_path, headings, cells, key, is_offered):
    [warning] = warnings_on(table(tmp_path, headings, cells))
    assert (f"'{key}'" in warning) == is_offered


def test_two_columns_headed_panel_are_not_refused(tmp_path):
    assert len(table(tmp_path, "panel,Panel", "A,B")) == 3


def test_headings_may_name_degrees(tmp_path):
    headings = "panel (W),battery,tilt (deg),azimuth (degrees),charges_from (°C)"
    network = table(tmp_path, headings, "2,10 Wh,30,170,-5")
    assert warnings_on(network) == [] and network.node_values("charges_from")[1] == -5


def mean_life(network, runs, **weather):
    simulator = Study.of(network.with_settings("weather", **weather)).simulator
    return simulator.sample([0], Effort(runs)).mttf


@pytest.mark.parametrize("today", ["2027-04-01", "2027-10-01"])
def test_a_life_longer_than_the_years_followed_agrees_with_one_followed_out(chain, today):
    network = chain.with_nodes(["a"], panel="5 W", battery="80 Wh")
    short = mean_life(network, 4096, years=2, today=today)
    long = mean_life(network, 1024, years=50, today=today)
    assert long.value > 5 * YEAR
    assert abs(short.value - long.value) < 3 * np.hypot(short.stderr, long.stderr)


def test_cells_that_differ_from_life_to_life_leave_only_a_bound(chain):
    network = chain.with_nodes(["a"], panel="5 W", battery="gamma(70 Wh, 0.4)")
    assert mean_life(network, 256).high == np.inf


@pytest.mark.parametrize("stop_at", [3, 9])  # among the 8 blocks of lives, and after them
def test_ctrl_c_keeps_the_lives_that_are_done_and_ends_soon(chain, monkeypatch, stop_at):
    calls, charges = [], SolarSite.charges

    def counted(*arguments, **options):
        calls.append(None)
        if len(calls) == stop_at:
            raise KeyboardInterrupt
        return charges(*arguments, **options)

    simulator = Study.of(chain).simulator
    assert simulator.life_work > 0  # which a trial year has then counted
    monkeypatch.setattr(SolarSite, "charges", counted)
    try:
        found = simulator.evaluate([0, YEAR], Effort(256, threads=1))
    except KeyboardInterrupt:
        pytest.fail("the lives were lost")
    assert found.interrupted and found.sampled.runs == 32 * (stop_at - 1)
    assert len(calls) <= stop_at + 7  # a trial and a block for each side figure, and the charts


def test_the_losses_follow_each_life_once(chain, monkeypatch):
    ids = [f"n{n}" for n in range(60)]
    boxes = {"tilt": np.linspace(10, 70, 60)}
    network = meshlife.Network.build(ids, positions=[(n, 0) for n in range(60)], nodes=boxes)
    network = network.with_sinks(["n0"]).with_range("1 m").with_defaults(node=BOX)
    firsts, usable = [], SolarSite.usable

    def noting(site, times, seed, first):
        firsts.append(first)
        return usable(site, times, seed, first)

    monkeypatch.setattr(SolarSite, "usable", noting)
    simulator = Study.of(network.with_settings("weather", file=chain.weather.file)).simulator
    simulator.loss(3 * YEAR, Effort(64, threads=1))
    assert firsts == [0, 32]


@pytest.mark.parametrize("every", ["37.3 days", "1 year", None])
@pytest.mark.parametrize(
    ("sinks", "require"),
    [
        (["n0"], {"at_least": "50%", "max_hops": 2}),
        (["n0"], "live=reach"),
        (["n0"], "cover=90%"),
        ([], "cluster=9"),
        ([], {"connect": ["n3", "n7"]}),
    ],
)
def test_boxes_that_never_go_dark_leave_the_other_engines_answer(sinks, require, every):
    ids, places = [f"n{n}" for n in range(12)], np.random.default_rng(2).random((12, 2)) * 100
    network = meshlife.Network.build(ids, positions=places).with_range("45 m").with_sinks(sinks)
    network = network.with_defaults(
        node={"life": "weibull(3 years, 1.5)", "sensing_range": "40 m"},
        link={"life": "exponential(9 years)", "up": 0.9},
    ).with_shock("storm", ids[2:6], life="exponential(5 years)")
    network = network.with_settings("maintenance", every=every) if every else network
    sunny = network.with_nodes(ids[:4], panel="99 W", battery="999 Wh", idle_power="1 mW")
    plain, solar = (
        Study.of(one, require=require).simulator.outcomes(900 * 86400, 40, 0, 64)
        for one in (network, sunny.with_settings("weather", latitude=20))
    )
    assert np.array_equal(plain, solar) and np.ptp(plain.reaching) > 0


def test_the_weather_alone_never_does_worse_over_weak_links(chain):
    relays = [f"r{n}" for n in range(8)]
    links = [("gw", "a"), *((end, relay) for relay in relays for end in "as")]
    network = meshlife.Network.from_links(links, sinks=["gw"]).with_nodes(["a"], **BOX)
    network = replace(network, settings=chain.settings).with_links(range(1, 17), up=0.45)
    found = meshlife.assess(network, require="reach=s", runs=64).sun
    assert (
        found.weather_alone.value == approx(found.availability.value)
        and found.availability.value > 0.5
    )


def test_the_weather_alone_is_exact_if_it_does_not_vary(chain):
    network = chain.with_settings("weather", vary=False)
    found = meshlife.assess(network.with_nodes(["s"], up=0.9), runs=32).sun
    assert found.weather_alone == meshlife.assess(network).sun.availability


def test_lives_without_an_outage_leave_room_for_a_long_one(chain):
    network = chain.with_nodes(["a"], panel="99 W", battery="999 Wh", up=0.995)
    found = meshlife.assess(network, runs=32).sun
    assert found.longest_outage_s.value == 0
    assert found.longest_outage_s.high > 0.005 * 2 * YEAR


def test_what_solar_nodes_pass_over_is_warned_of(chain, tmp_path):
    def warnings(network, **options):
        return len(meshlife.assess(network, runs=32, **options).warnings)

    visited = chain.with_settings("maintenance", every="1 year")
    assert warnings(visited) == 0
    assert warnings(visited.with_settings("maintenance", horizon="5 years")) == 1
    assert warnings(chain, routing=["min_etx", "min_hop"]) == 1
    long = chain.with_settings("weather", file=cloudy(tmp_path / "four.epw", years=4), vary=False)
    assert (warnings(long), warnings(long.with_settings("weather", years=3))) == (1, 0)
    with pytest.raises(InputError):
        meshlife.assess(chain, precision="10 days")


def test_a_stated_latitude_far_from_the_weather_is_warned_of_beside_positions(chain):
    places = [(0, 48), (0.001, 48)]
    network = meshlife.Network.build(["gw", "a"], positions=places, geographic=True)
    network = network.with_sinks(["gw"]).with_range("1 km").with_nodes(["a"], **BOX)
    near = replace(network, settings=chain.settings)
    far = near.with_settings("weather", latitude=-48)
    assert [len(meshlife.assess(one, runs=32).warnings) for one in (near, far)] == [0, 1]


def test_the_presets_of_nodes_on_primary_cells_are_described(chain):
    network = chain.with_nodes(["s"], battery="ls14500", protocol="smartmesh")
    assumptions = meshlife.assess(network, runs=32).assumptions
    assert set(Study.of(network).simulator.solar.site.drain.energy.assumptions) <= set(assumptions)


@pytest.mark.parametrize("years", [1, 6])
def test_a_file_from_the_south_has_its_outages_in_june(chain, tmp_path, years):
    north, south = (
        meshlife.assess(
            chain.with_settings("weather", file=cloudy(tmp_path / f"{way}.epw", way, years)),
            runs=64,
        )
        for way in (48, -48)
    )
    assert north.sun.worst_month in {12, 1} and south.sun.worst_month in {6, 7}
    assert south.sun.availability.value == approx(north.sun.availability.value, abs=0.05)
    assert not south.warnings


@pytest.mark.parametrize("today", ["2028-02-29", "2028-02-29T10:00:00Z"])
def test_a_scenario_is_written_and_read_back(tmp_path, today):
    file = cloudy(tmp_path / "here.epw")
    file.write_bytes(file.read_bytes().replace(b"LOCATION,", b"LOCATION,S\xe3o ", 1))
    table(tmp_path, "panel,battery,idle_power", "1 W,10 Wh,90 mW")
    (tmp_path / "site.toml").write_text(
        'format = 1\nsource = "nodes.csv"\nrange = "2 m"\n'
        f'[weather]\nfile = "here.epw"\nyears = "1 year"\ntoday = {today}\n'
    )
    network = meshlife.read(tmp_path / "site.toml", sink="n0")
    assert warnings_on(network) == [] and str(file) in network.origin.files
    (tmp_path / "copy").mkdir()
    meshlife.write(network, tmp_path / "copy/site.toml")
    copies = (
        meshlife.read(tmp_path / "copy/site.toml"),
        meshlife.Network.from_networkx(network.to_networkx()),
    )
    first, *others = (meshlife.assess(one, runs=33).sun for one in (network, *copies))
    assert others == [first, first] and (first.start, first.years) == ("2028-02-29", 1)

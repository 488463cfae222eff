"""Every engine starts from the state of today: ages, charge, and nodes that are down."""

import math
from datetime import date

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

import meshlife
from meshlife import InputError, Network
from meshlife.analysis.calibrate.drain_site import Site as DrainSite
from meshlife.analysis.study import Study
from meshlife.engines.maintenance.fleet import Fleet
from meshlife.model.laws import Law, aged, life_at_survival, survival_and_failure
from meshlife.model.today import ages, charges, level_error
from meshlife.model.units import DAY, YEAR
from meshlife.model.unsure.levels import reported_levels

LAWS = {
    "weibull(6 years, 2.5)": stats.weibull_min(2.5, scale=6 * YEAR),
    "weibull(6 years, 0.6)": stats.weibull_min(0.6, scale=6 * YEAR),
    "lognormal(6 years, 0.5)": stats.lognorm(0.5, scale=6 * YEAR),
    "gamma(6 years, 0.4)": stats.gamma(0.4**-2, scale=6 * YEAR * 0.4**2),
}
WEARING = "weibull(6 years, 2.5)"
DIAMOND = [("gw", "a"), ("gw", "b"), ("a", "c"), ("b", "c")]
AGES = {"a": 5.0, "b": 2.0, "c": 7.0}


def survival(law, age, time):
    return LAWS[law].sf(age * YEAR + time) / LAWS[law].sf(age * YEAR)


def diamond(law=WEARING, years=AGES):
    network = Network.from_links(DIAMOND, sinks=["gw"]).with_defaults(node={"life": law})
    network = network.with_nodes({node: {"age": f"{age} years"} for node, age in years.items()})
    return network.with_requirement("reach=c")


def diamond_works(law, time):
    a, b, c = (survival(law, age, time) for age in AGES.values())
    return c * (1 - (1 - a) * (1 - b))


def one_cell(battery="1000 J", **values):
    network = Network.from_links([("gw", "a")], sinks=["gw"])
    return network.with_nodes(["a"], battery=battery, idle_power="10 uW", **values)


def agrees(estimate, truth):
    return abs(estimate.value - truth) < 5 * (estimate.stderr or 0) + 1e-9 * truth


def warned_of(network):
    return [note.count for note in meshlife.inspect(network).notes if note.kind == "warning"]


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("age", [0.001, 4, 15])
def test_residual_laws_are_conditional(law, age):
    laws = aged(Law.parse(law).record()[None], [age * YEAR])
    times = np.array([0, DAY, YEAR, 3 * YEAR])
    alive, dead = survival_and_failure(laws, times)
    assert alive == approx(survival(law, age, times), rel=1e-9)
    assert alive + dead == approx(1, abs=1e-12)
    assert life_at_survival(laws, alive[2:]) == approx(times[2:], rel=1e-7)


@pytest.mark.parametrize("law", LAWS)
def test_exact_and_sampled_lives_agree_with_the_closed_form(law):
    mean = YEAR * integrate.quad(lambda t: diamond_works(law, t * YEAR), 0, np.inf)[0]
    times = [YEAR / 2, 2 * YEAR]
    exact = meshlife.assess(diamond(law), at=times, method="exact", runs=256)
    assert [one.value for one in exact.works] == approx([diamond_works(law, t) for t in times])
    assert exact.mttf_s.value == approx(mean, rel=1e-6)
    sampled = meshlife.assess(diamond(law), at=times, method="simulate", runs=40_000)
    assert agrees(sampled.mttf_s, mean)
    assert agrees(sampled.works[1], diamond_works(law, times[1]))


def test_rare_failures_are_conditional():
    found = meshlife.assess(diamond(years={"a": 5, "b": 2}), at="2 days", method="simulate")
    a, b, c = (1 - survival(WEARING, age, 2 * DAY) for age in (5, 2, 0))
    assert found.fails[0].value == approx(1 - (1 - c) * (1 - a * b), rel=0.1)
    assert found.fails[0].low > 0


def test_routes_follow_aged_hardware():
    found = meshlife.assess(diamond(), at="1 year", routing="min_hop", runs=20_000)
    assert agrees(found.works[0], diamond_works(WEARING, YEAR))


@pytest.mark.parametrize("method", ["exact", "simulate"])
def test_a_fixed_life_has_its_rest_left(method):
    found = meshlife.assess(diamond("fixed(8 years)"), at=[YEAR - 1, YEAR], method=method)
    assert found.mttf_s.value == YEAR
    assert [one.value for one in found.works] == [1, 0]


@pytest.mark.parametrize("visits", [{}, {"every": "7 months"}])
@pytest.mark.parametrize(("law", "age"), [("exponential(6 years)", 9), (WEARING, 0)])
def test_ages_that_change_nothing(law, age, visits):
    def figures(years):
        network = diamond(law, years)
        network = network.with_settings("maintenance", **visits) if visits else network
        data = meshlife.assess(network, method="simulate", runs=256).to_dict()
        return [data.get(key) for key in ("works", "mttf_s", "b10_s", "cut_off", "maintenance")]

    assert figures(dict.fromkeys("abc", age)) == figures({"a": 0})


def test_an_install_date_is_an_age():
    network = diamond(years={"b": 2}).with_defaults(node={"installed": "2021-01-01"})
    network = network.with_nodes(["c"], installed=date(2026, 1, 1), age="1 day")
    assert ages(network.with_today("2027-01-01")) / DAY == approx([0, 2191, 730.5, 365])


def test_a_result_records_its_day_and_a_scenario_keeps_it(tmp_path):
    path = tmp_path / "site.toml"
    path.write_text(
        'today = 2027-01-01\n[nodes.gw]\nrole = "sink"\n[nodes.a]\nlife = "fixed(400 days)"\n'
        'installed = 2026-01-01\n[[links]]\nends = ["gw", "a"]\n'
    )
    found = meshlife.assess(meshlife.read(path))
    assert (found.provenance["today"], found.mttf_s.value) == ("2027-01-01", 35 * DAY)
    assert meshlife.assess(meshlife.read(path, today="2026-12-31")).mttf_s.value == 36 * DAY
    again = Network.from_networkx(meshlife.read(path).to_networkx())
    assert meshlife.assess(again).mttf_s.value == 35 * DAY


@pytest.mark.parametrize(
    ("values", "today"),
    [
        ({"installed": "2027-01-02"}, "2027-01-01"),
        ({"charge": "2027-01-02"}, "2027-01-01"),
        ({"installed": "2020-01-01"}, None),
        ({"age": "40 years", "life": WEARING}, None),
        ({"age": "8 years", "life": "fixed(8 years)"}, None),
    ],
)
def test_an_impossible_state_names_its_node(values, today):
    network = one_cell(**values)
    with pytest.raises(InputError) as raised:
        meshlife.assess(network.with_today(today) if today else network)
    assert "'a'" in raised.value.place


@pytest.mark.parametrize(
    "values", [{"charge": "130%"}, {"charge": 30}, {"age": "200 years"}, {"installed": "1/2/2020"}]
)
def test_wrong_values_are_refused(values):
    with pytest.raises(InputError):
        one_cell(**values)


def test_a_node_that_is_down_may_be_of_any_age():
    network = diamond(years={"a": 40}).with_nodes(["a"], down=True)
    found = meshlife.assess(network, at="2 years")
    assert found.works[0].value == approx(survival(WEARING, 0, 2 * YEAR) ** 2)
    assert warned_of(network) == [1]


def test_a_cell_lasts_in_proportion_to_its_charge():
    full = meshlife.assess(one_cell(self_discharge="2%/year")).mttf_s.value
    used = meshlife.assess(one_cell(self_discharge="2%/year", charge="30%"))
    assert used.mttf_s.value == approx(0.3 * full)
    assert used.nodes["a"]["replace_s"] == approx(0.3 * full)
    assert used.first_death_bound_s.value == approx(0.3 * full, rel=1e-5)
    assert meshlife.assess(one_cell(charge=0)).mttf_s.value == 0


def test_a_panel_leaves_the_charge_of_a_primary_cell_alone():
    assert charges(one_cell("ls14500", charge=0.3, panel="1 W")).level[1] == 0.3
    assert np.isnan(charges(one_cell("li-ion", charge=0.3, panel="1 W")).level[1])


def test_a_dated_cell_has_run_at_its_load_since():
    chain = Network.from_links([("gw", "a"), ("a", "b")], sinks=["gw"]).with_defaults(
        node={"report_every": "100 s", "send_energy": "1 mJ", "relay_energy": "2 mJ"}
    )
    chain = chain.with_nodes(["a"], battery="4000 J", idle_power="10 uW", charge="2026-01-01")
    found = meshlife.assess(chain.with_today("2027-01-01"))
    assert found.mttf_s.value == approx(4000 / 40e-6 - 365 * DAY)


def test_a_dated_cell_is_one_of_those_that_last_so_long():
    network = one_cell("weibull(400 J, 2.5)", charge="2026-01-01").with_today("2027-01-01")
    lasts = stats.weibull_min(2.5, scale=400 / 10e-6)
    mean = integrate.quad(lasts.sf, 365 * DAY, 20 * YEAR)[0] / lasts.sf(365 * DAY)
    assert agrees(meshlife.assess(network, runs=20_000).mttf_s, mean)


def test_a_cell_that_should_be_flat_is_nearly_so_with_a_warning():
    def assessed(changed):
        return meshlife.assess(one_cell(charge=changed).with_today("2027-01-01"))

    overdue = assessed("2020-01-01")
    assert 0 < overdue.mttf_s.value < 0.05 * 1000 / 10e-6
    assert len(overdue.warnings) == len(assessed("2026-01-01").warnings) + 1


def two_dated_relays():
    """Each relay has drawn 40 uW for 730 days, and draws 60 uW if it carries both leaves."""
    links = [("gw", "a"), ("gw", "b"), ("a", "c"), ("b", "c"), ("a", "d"), ("b", "d")]
    costs = {"report_every": "100 s", "send_energy": "1 mJ", "relay_energy": "2 mJ"}
    network = Network.from_links(links, sinks=["gw"]).with_defaults(node=costs)
    network = network.with_nodes({"c": {"parents": "a"}, "d": {"parents": "b"}})
    cell = {"battery": "4000 J", "idle_power": "10 uW", "charge": "2025-01-01"}
    network = network.with_nodes(["a", "b"], **cell).with_requirement("reach=c,d")
    return network.with_today("2027-01-01")


LEFT = 4000 - 40e-6 * 730 * DAY


def test_the_loss_of_a_node_today_does_not_drain_cells_in_the_past():
    network = two_dated_relays()
    assert meshlife.assess(network, without=["a"]).mttf_s.value == approx(LEFT / 60e-6)
    for lost in ({"down": True}, {"charge": 0}):
        found = meshlife.assess(network.with_nodes(["a"], **lost))
        assert found.mttf_s.value == approx(LEFT / 60e-6)


def test_measured_currents_are_matched_with_the_loads_before_a_node_went_down():
    network = two_dated_relays().with_nodes({"a": {"down": True}, "b": {"charge": 0}})
    assert DrainSite.of(network, 0).received[1:3] == approx([0.01, 0.01])


def test_an_upgrade_today_does_not_spare_cells_in_the_past():
    network = one_cell("4000 J", charge="2025-01-01", report_every="100 s", send_energy="3 mJ")
    network = network.with_nodes(["a"], relay_energy="3 mJ").with_today("2027-01-01")
    plan = meshlife.improve(network, upgrade=1, upgrade_to="report_every=300 s", goal="mttf")
    assert plan.before.mttf_s.value == approx(LEFT / 40e-6)
    assert plan.after.mttf_s.value == approx(LEFT / 20e-6)
    assert meshlife.assess(plan.to_network()).mttf_s.value == approx(LEFT / 20e-6)


def test_a_stated_past_power_is_scaled_like_all_that_a_node_draws():
    network = one_cell("4000 J", charge="2025-01-01", past_power="20 uW", current_factor=2)
    assert meshlife.assess(network.with_today("2027-01-01")).mttf_s.value == approx(LEFT / 20e-6)


def test_an_old_node_without_a_charge_is_warned_of():
    assert warned_of(one_cell(age="2 years")) == [1]
    assert warned_of(one_cell(age="2 years", charge="new")) == []


@pytest.mark.parametrize(("battery", "error"), [("ls14500", 0.2), ("2 x aa-alkaline", 0.1)])
def test_a_reported_level_enters_the_plausible_range(battery, error):
    network = one_cell(battery, charge="50%")
    assert level_error(network).tolist() == [0, error]
    found = meshlife.assess(network)
    span, life = found.plausible.mttf_s, found.mttf_s.value
    assert (span.low / life, span.high / life) == approx((1 - 2 * error, 1 + 2 * error), abs=0.1)
    assert not list(reported_levels(one_cell(battery, charge="new")))


def renewed_survival(age, visits):
    """Follow the distribution of one place's age from each yearly visit to the next."""
    chances, before = {age: 1.0}, []
    for _ in range(visits):
        chances = {old + 1: p * survival(WEARING, old, YEAR) for old, p in chances.items()}
        before.append(sum(chances.values()))
        chances[0] = 1 - before[-1]
    return np.array(before)


@pytest.mark.parametrize("method", ["exact", "simulate"])
def test_visits_start_from_aged_parts_and_fit_new_ones(method):
    network = diamond().with_settings("maintenance", every="1 year")
    a, b, c = (renewed_survival(age, 10) for age in AGES.values())
    works = c * (1 - (1 - a) * (1 - b))
    found = meshlife.assess(network, at=YEAR * np.arange(1, 11), method=method, runs=8192)
    assert all(map(agrees, found.works, works))
    assert found.maintenance.horizon_s == 10 * YEAR
    assert agrees(found.maintenance.before_visit, works.mean())
    assert agrees(found.maintenance.nodes_per_visit, (3 - a - b - c).mean())


@pytest.mark.parametrize("method", ["exact", "simulate"])
@pytest.mark.parametrize("down", ["gw", "a"])
def test_a_node_that_is_down_returns_at_the_first_visit(down, method):
    network = Network.from_links([("gw", "a"), ("a", "b")], sinks=["gw"])
    network = network.with_nodes(["b"], life="exponential(5 years)").with_nodes([down], down=True)
    network = network.with_settings("maintenance", every="1 year")
    found = meshlife.assess(network, at=[0, YEAR, 2 * YEAR], method=method, runs=4096)
    assert [one.value for one in found.works[:2]] == [0, 0]
    assert agrees(found.works[2], math.exp(-0.2))
    assert [one.value for one in found.nodes[down]["reach"]] == [0, 0, 1]
    assert found.mttf_s.value == 0
    assert agrees(found.maintenance.availability, 0.9 * 5 * -math.expm1(-0.2))
    assert agrees(found.maintenance.nodes_per_visit, 0.1 - math.expm1(-0.2))


def test_a_fixed_life_that_ends_on_a_visit_is_found_there():
    network = diamond("fixed(2.3 years)", {"c": 0.3}).with_settings("maintenance", every="1 year")
    site = Study.of(network).simulator.site
    assert site.found_dead(np.arange(5))[3].tolist() == [0, 1, 0, 0, 1]
    fleet = Fleet(site, 0, 0, 1)
    assert [fleet.visit().nodes[0] for _ in range(5)] == [0, 1, 2, 0, 1]


def test_visits_change_a_used_cell_sooner_and_then_fit_full_ones():
    network = one_cell(f"{10e-6 * 4 * YEAR} J", charge="30%")
    found = meshlife.assess(network.with_settings("maintenance", every="1 year")).maintenance
    assert found.availability.value == approx(1 - 0.8 / 10)  # flat from 1.2 to 2 years
    assert found.cells_per_visit.value == approx(3 / 10)  # at 2, 6 and 10 years


def test_old_and_new_designs_are_compared_over_one_horizon(tmp_path):
    path = tmp_path / "site.toml"
    path.write_text(
        f'[nodes.gw]\nrole = "sink"\n[nodes.a]\nlife = "{WEARING}"\n'
        '[[links]]\nends = ["gw", "a"]\n[maintenance]\nevery = "1 year"\n'
    )
    new = meshlife.read(path)
    compared = meshlife.compare([new, new.with_nodes(["a"], age="1 year")], runs=256)
    swept = meshlife.sweep(path, vary={"node.age": ["0 s", "1 year"]}, runs=256)
    expected = [renewed_survival(age, 10).mean() for age in (0, 1)]
    for found in (compared, swept):
        assert [one.maintenance.before_visit.value for one in found.designs] == approx(expected)


def test_what_improve_buys_is_new():
    network = diamond(years={"a": 1}).with_defaults(node={"age": "7 years"})
    plan = meshlife.improve(network, upgrade=1, goal="works", at="1 year")
    spare = 1 - (1 - survival(WEARING, 1, YEAR)) * (1 - survival(WEARING, 7, YEAR))
    assert plan.after.works[0].value == approx(survival(WEARING, 0, YEAR / 2) * spare)
    plan = meshlife.improve(network.with_nodes(["a"], age="7 years"), add_relays=1, at="1 year")
    assert ages(plan.to_network())[4:].tolist() == [0]

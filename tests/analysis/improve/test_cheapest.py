"""The cheapest visits, against a fine grid of closed forms and of a plain count of cells."""

import math
from pathlib import Path

import numpy as np
import pytest
from engines.maintenance.visit_cases import star
from scipy.stats import binom

import meshlife
from meshlife import InputError, Plan, improve
from meshlife.model.units import DAY, YEAR

QUICK = {"precision": "4%", "threads": 1}
PRICES = {"visit": 300, "node": 200, "cell": 40}
CELL_YEARS = np.array([1.7, 2.2, 2.2, 3.1])
INTERVALS = np.arange(20, 1500) * DAY / YEAR


def twelve(**table):
    return star(12, 10, table=table, life="exponential(8 years)")


def outage_of_twelve(years, count=12, needed=10):
    """Return the years in outage within so many of a visit."""
    phases, weights = np.polynomial.legendre.leggauss(24)
    alive = np.exp(-np.multiply.outer(years, (phases + 1) / 2) / 8)
    return binom.cdf(needed - 1, count, alive) @ weights * years / 2


def figures_of_twelve(every, horizon=None):
    each = 300 - 12 * 200 * np.expm1(-every / 8)
    if horizon is None:
        return each / every, 1 - outage_of_twelve(every) / every
    visits = np.floor(horizon / every + 1e-9)
    outage = visits * outage_of_twelve(every) + outage_of_twelve(horizon - visits * every)
    return visits * each / horizon, 1 - outage / horizon


def four_cells(charges, prices):
    network = star(4, 4, "1 month", {"horizon": "10 years"}, idle_power="1 mW")
    for node, (years, charge) in enumerate(zip(CELL_YEARS, charges, strict=True)):
        state = {"charge": charge} if charge < 1 else {}
        network = network.with_nodes([f"n{node}"], battery=f"{years * YEAR / 1000} J", **state)
    return network.with_settings("costs", **prices).with_settings("unsure", sources=False)


def figures_of_four_cells(every, below, charges, prices):
    """Follow each cell's years left from visit to visit, for arrays of settings."""
    every, below = np.broadcast_arrays(every, below)
    left = np.broadcast_to(CELL_YEARS * charges, (*every.shape, 4))
    cost, outage = np.zeros(every.shape), np.zeros(every.shape)
    for visit in range(math.ceil(10 / every.min())):
        span = np.clip(10 - visit * every, 0, every)
        outage += np.maximum(span - left.min(axis=-1), 0)
        left = left - every[..., None]
        low = left < np.maximum(below[..., None] * CELL_YEARS, 1e-9)
        cost += np.where(span > every - 1e-9, prices["visit"] + prices["cell"] * low.sum(-1), 0)
        left = np.where(low, CELL_YEARS, left)
    return cost / 10, 1 - outage / 10


@pytest.fixture(scope="module")
def ten_years():
    return improve(twelve(horizon="10 years"), target="99%", costs=PRICES, **QUICK)


@pytest.fixture(scope="module")
def long_run():
    return improve(twelve(), visits=True, target="99%", costs=PRICES, **QUICK)


@pytest.mark.parametrize(("fixture", "horizon"), [("long_run", None), ("ten_years", 10)])
def test_hardware_against_the_closed_form(request, fixture, horizon):
    cheapest = request.getfixturevalue(fixture).cheapest
    costs, shares = figures_of_twelve(INTERVALS, horizon)
    cost, share = figures_of_twelve(cheapest.plan.every_s / YEAR, horizon)
    assert share >= 0.99
    assert cheapest.plan.cost_per_year.value == pytest.approx(cost)
    assert cost <= 1.005 * costs[shares >= 0.99].min()
    for point in cheapest.front:
        cost, share = figures_of_twelve(point.every_s / YEAR, horizon)
        assert (point.cost_per_year.value, point.availability.value) == pytest.approx((cost, share))
    shares = [point.availability.value for point in cheapest.front]
    assert shares == sorted(shares)
    assert shares[0] < 0.97
    assert shares[-1] >= 0.999


def test_the_cost_that_a_horizon_puts_off(ten_years):
    plan, today = ten_years.cheapest.plan, ten_years.cheapest.today
    assert plan.visits * plan.every_s + plan.last_stretch_s == pytest.approx(10 * YEAR)
    assert plan.last_stretch_s > 0.8 * plan.every_s
    assert plan.cost_over_horizon.value == pytest.approx(10 * plan.cost_per_year.value)
    assert plan.put_off == pytest.approx(plan.cost_over_horizon.value / plan.visits, rel=0.2)
    assert (today.visits, today.put_off, today.targets[0].verdict) == (10, 0, "missed")


def test_a_saving_that_is_only_put_off_is_told(ten_years):
    every = 10 * YEAR / (ten_years.cheapest.plan.visits + 1)
    network = twelve(horizon="10 years").with_settings("maintenance", every=f"{every} s")
    cheapest = improve(network, target="99%", costs=PRICES, **QUICK).cheapest
    assert cheapest.saving_is_put_off
    rates = [figures_of_twelve(one / YEAR)[0] for one in (every, cheapest.plan.every_s)]
    assert cheapest.saving_per_year == pytest.approx(rates[0] - rates[1])
    assert not ten_years.cheapest.saving_is_put_off
    assert ten_years.cheapest.saving_per_year is None  # today's visits miss the target


def test_a_real_saving_leaves_out_what_is_put_off():
    network = twelve(horizon="10 years").with_settings("maintenance", every="3 months")
    cheapest = improve(network, target="99%", costs=PRICES, **QUICK).cheapest
    rates = [figures_of_twelve(one)[0] for one in (0.25, cheapest.plan.every_s / YEAR)]
    assert cheapest.saving_per_year == pytest.approx(rates[0] - rates[1])
    assert not cheapest.saving_is_put_off


def test_todays_visits_are_kept_if_about_the_cheapest(long_run):
    every = long_run.cheapest.plan.every_s - 2 * DAY
    network = twelve().with_settings("maintenance", every=f"{every} s")
    plan = improve(network, target="availability=99%", costs=PRICES, **QUICK)
    assert plan.cheapest.keeps_today
    assert plan.changes[0]["every_s"] == every
    assert not long_run.cheapest.keeps_today


@pytest.mark.parametrize(
    ("charges", "prices", "precision"),
    [
        ([1, 1, 1, 1], {"visit": 1000, "cell": 20}, "2%"),
        ([1, 1, 1, 1], {"visit": 25, "cell": 400}, "1.5%"),
        ([0.9, 0.3, 1, 0.55], {"visit": 150, "cell": 100}, "4%"),
    ],
)
def test_cells_in_waves_against_a_fine_grid(charges, prices, precision):
    plan = improve(four_cells(charges, prices), target="99%", precision=precision).cheapest.plan
    grid = INTERVALS[40::2, None], np.arange(101) / 100
    costs, shares = figures_of_four_cells(*grid, charges, prices)
    setting = np.array([plan.every_s / YEAR]), plan.cells_below
    [cost], [share] = figures_of_four_cells(*setting, charges, prices)
    assert share >= 0.99
    assert plan.cost_per_year.value == pytest.approx(cost)
    assert cost <= 1.02 * costs[shares >= 0.99].min()
    if prices["cell"] > 10 * prices["visit"]:  # then the longest interval wastes too much charge
        assert plan.every_s / YEAR < 0.8 * grid[0][(shares >= 0.99).any(axis=1)].max()


def test_a_visit_just_as_fixed_lives_end():
    network = star(4, 4, "1 month", life="fixed(2.5 years)")
    plan = improve(network, target="99.8%", costs=PRICES, **QUICK)
    assert 2.5 * YEAR <= plan.cheapest.plan.every_s <= 2.5 * YEAR / 0.998


def test_a_sampled_plan_holds_and_is_cheap():
    # A policy needs simulating, and changes nothing in a star.
    network = twelve().with_settings("routing", policy="fixed")
    plan = improve(network, target="99%", costs=PRICES, precision="3%")
    costs, shares = figures_of_twelve(INTERVALS)
    cost, share = figures_of_twelve(plan.cheapest.plan.every_s / YEAR)
    assert plan.target["reached"].method == "simulated"
    assert plan.target["reached"].low >= 0.99
    assert share >= 0.99
    assert cost <= 1.06 * costs[shares >= 0.99].min()  # twice the precision, as by default


def test_the_named_requirement_that_binds():
    network = twelve().with_nodes(["n0"], **{"class": "A"})
    named = ["safety: class=A reach=all target=99%", "long: at_least=6 mttf=1 year"]
    plan = improve(network, visits=True, require=named, costs=PRICES, **QUICK)
    every = plan.cheapest.plan.every_s / YEAR
    assert plan.cheapest.binding == "safety"
    assert 0.99 <= 1 - outage_of_twelve(every, 1, 1) / every < 0.9902
    assert any("mttf" in warning for warning in plan.warnings)
    stricter = improve(network, target="99.99%", require=named[0], costs=PRICES, **QUICK).cheapest
    assert stricter.binding is None
    assert [target.verdict for target in stricter.plan.targets] == ["met", "met"]


def test_a_requirement_that_no_run_misses_does_not_bind():
    network = twelve(horizon="10 years").with_settings("routing", policy="fixed")
    named = "any: at_least=1 target=99.9999%"
    plan = improve(network, target="99%", require=named, costs=PRICES, **QUICK)
    assert (plan.cheapest.binding, plan.target["verdict"]) == (None, "met")
    assert figures_of_twelve(plan.cheapest.plan.every_s / YEAR, 10)[1] < 0.997


def test_a_target_out_of_reach_gives_the_best_at_a_fair_cost():
    network = star(2, 2, life="exponential(20 years)").with_links([0], up=0.9)
    plan = improve(network, target="99%", costs=PRICES, **QUICK)
    assert (plan.target["verdict"], plan.worthwhile) == ("missed", False)
    assert plan.target["limit"]
    assert 0.894 < plan.target["reached"].value < 0.9
    assert plan.cheapest.plan.every_s > 30 * DAY


def test_a_safe_plan_for_an_unsure_life():
    network = twelve().with_settings("unsure", **{"node.life": "4 years..16 years"})
    plan = improve(network, target="99%", costs=PRICES, **QUICK)
    ranges, own = plan.plausible, plan.cheapest.plan
    assert ranges.target.holds == pytest.approx(0.5, abs=0.06)
    assert 0.44 < ranges.safe.every_s / own.every_s <= 0.51  # half the life takes half the interval
    cost, _ = figures_of_twelve(ranges.safe.every_s / YEAR)
    assert ranges.safe.cost_per_year.value == pytest.approx(cost)
    assert ranges.cost_per_year.low < own.cost_per_year.value < ranges.cost_per_year.high
    assert len(str(plan).splitlines()) <= 24


def test_without_prices_or_with_a_move_nothing_changes():
    assert improve(twelve(), visits=True, target="99%", **QUICK).cheapest is None
    priced = twelve().with_settings("costs", **PRICES)
    assert isinstance(improve(priced, target="50%", upgrade=1, at="1 year", runs=64), Plan)


@pytest.mark.parametrize(
    "arguments",
    [
        {"visits": True, "costs": PRICES},
        {"visits": True, "target": "99%", "costs": {"relay": 5, "visit": 5}},
        {"target": "99%", "costs": {"visit": -5}},
        {"target": "100%", "costs": PRICES},
        {"target": "99%", "costs": PRICES, "require": "delivery=90%"},
        {"visits": True, "costs": PRICES, "require": "all: reach=all target=100%"},
    ],
)
def test_refusals(arguments):
    with pytest.raises(InputError):
        improve(twelve(), **arguments)


def test_ctrl_c_gives_the_best_so_far():
    calls = []

    def progress(done, planned):
        calls.append(done)
        if len(calls) == 8:
            raise KeyboardInterrupt

    plan = improve(twelve(), target="99%", costs=PRICES, progress=progress, **QUICK)
    assert plan.cheapest.settings_tried <= 8
    assert figures_of_twelve(plan.cheapest.plan.every_s / YEAR)[1] >= 0.99
    assert any("Interrupted" in warning for warning in plan.warnings)


def test_assess_gives_the_figures_of_the_written_plan(cli):
    network = star(3, 3, idle_power="1 mW", battery="gamma(20 Wh, 0.1)").with_today("2027-01-02")
    network = network.with_nodes(["n0"], charge="60%", installed="2022-01-01")
    meshlife.write(network.with_settings("unsure", sources=False), "site.toml")
    flags = "--target", "98%", "--cost", "visit=500", "--cost", "cell=60", "--precision", "5%"
    files = "--out", "plan.toml", "--csv", "front.csv", "--json", "plan.json"
    cli("improve", "site.toml", *flags, *files)
    plan = meshlife.load_result("plan.json")
    again = meshlife.assess(meshlife.read("plan.toml"), precision="5%")
    for figure in ("every_s", "availability", "cost_per_year"):
        assert getattr(again.maintenance, figure) == getattr(plan.after.maintenance, figure)
    assert again.maintenance.cells_below == plan.changes[0]["cells_below"] > 0
    assert again.provenance["today"] == "2027-01-02"
    rows = Path("front.csv").read_text().splitlines()
    assert len(rows) == len(plan.cheapest.front) + 2
    assert [row.split(",")[0] for row in rows].count("plan") == 1

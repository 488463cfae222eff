"""The budget of visits, against closed forms, hand counts and the binomial law."""

import csv
import itertools
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

import meshlife
from meshlife import InputError, Network
from meshlife.analysis.budget.calendar import MOST_LISTED, Calendar
from meshlife.analysis.budget.findings import budget_findings
from meshlife.analysis.plausible import answer
from meshlife.analysis.study import Study
from meshlife.engines.maintenance.consumption import poisson_binomial_quantile
from meshlife.engines.montecarlo.effort import Effort
from meshlife.model.units import DAY, YEAR
from meshlife.results import tabular

PRICES = {"node": 200, "cell": 10, "visit": 500}
IDS = [f"n{i}" for i in range(12)]
LIFE = "exponential(4 years)"
CELL = {"battery": f"{2.5 * YEAR / 1000} J", "idle_power": "1 mW"}  # lasts 2.5 years


def star(every="1 year", prices=PRICES, table=None, **values):
    network = Network.from_links([("gw", node) for node in IDS], sinks=["gw"])
    network = network.with_nodes(IDS, **values).with_requirement({"at_least": 12})
    network = network.with_settings("maintenance", every=every, **(table or {}))
    return network.with_settings("costs", **prices) if prices else network


def assessed(network, runs=64, **options):
    return meshlife.assess(network, runs=runs, at=0, **options)


def outlays(budget):
    return [budget.total, *budget.years, *budget.schedule]


def within_noise(estimate, truth):
    return abs(estimate.value - truth) <= 5 * estimate.stderr


def warns(result, word):
    return any(word in warning for warning in result.warnings)


@pytest.mark.parametrize("chance", [0.5, 0.95, 0.999])
def test_exponential_nodes_give_the_closed_form_and_the_binomial_quantile(chance):
    budget = assessed(star("6 months", table={"spares_chance": chance}, life=LIFE)).maintenance
    dies = -math.expm1(-0.5 / 4)
    assert [visit.time_s for visit in budget.schedule] == [YEAR * k / 2 for k in range(1, 21)]
    for outlay, visits in zip(outlays(budget), [20] + [2] * 10 + [1] * 20, strict=True):
        spares = stats.binom.ppf(chance, 12 * visits, dies)
        assert outlay.nodes.value == pytest.approx(12 * visits * dies)
        assert outlay.cost.value == pytest.approx(visits * (500 + 200 * 12 * dies))
        assert outlay.nodes.method == outlay.cost.method == "exact"
        assert outlay.cells == meshlife.Estimate.exact(0)
        assert (outlay.spare_nodes, outlay.spare_cells) == (spares, 0)
        assert outlay.cost_at_most == 500 * visits + 200 * spares


def test_the_quantile_of_unequal_chances_is_that_of_enumeration():
    chances = np.array([0.0, 0.03, 0.2, 0.2, 0.5, 0.77, 0.9, 1.0])
    law = np.zeros(9)
    for happen in itertools.product([False, True], repeat=8):
        law[sum(happen)] += np.where(happen, chances, 1 - chances).prod()
    for level in (0.5, 0.8, 0.95, 0.999):
        assert poisson_binomial_quantile(chances, level) == np.searchsorted(law.cumsum(), level)
    many = np.full(100_000, 0.03)
    assert poisson_binomial_quantile(many, 0.95) == stats.binom.ppf(0.95, many.size, 0.03)


def test_simulation_agrees_with_the_exact_figures_of_aged_nodes_and_a_dear_sink():
    network = star(prices=PRICES | {"sink": 3000}, life="weibull(5 years, 3)", age="3 years")
    network = network.with_nodes(["gw"], life="exponential(5 years)")
    exact = assessed(network).maintenance
    sampled = assessed(network, runs=4096, method="simulate").maintenance
    node, sink = -math.expm1(0.6**3 - 0.8**3), -math.expm1(-0.2)
    assert exact.schedule[0].cost.value == pytest.approx(500 + 200 * 12 * node + 3000 * sink)
    for truth, seen in zip(outlays(exact), outlays(sampled), strict=True):
        assert within_noise(seen.nodes, truth.nodes.value)
        assert within_noise(seen.cost, truth.cost.value)
    for truth, seen in zip(exact.schedule, sampled.schedule, strict=True):
        assert abs(truth.spare_nodes - seen.spare_nodes) <= 1
    counts = np.arange(13)
    costs = np.append(500 + 200 * counts, 3500 + 200 * counts)
    law = np.outer([1 - sink, sink], stats.binom.pmf(counts, 12, node)).ravel()
    assert sampled.schedule[0].cost_at_most == costs[np.searchsorted(law.cumsum(), 0.95)]


def test_a_shock_needs_spares_for_all_of_its_nodes():
    network = star(life="exponential(1000 years)").with_shock(
        "flood", IDS, life="exponential(5 years)"
    )
    visit = assessed(network, runs=2048).maintenance.schedule[0]
    assert within_noise(visit.nodes, -12 * math.expm1(-0.201))
    assert (visit.spare_nodes, visit.cost_at_most) == (12, 500 + 12 * 200)


@pytest.mark.parametrize(("below", "cycle"), [("0%", 3), ("30%", 2)])
def test_fixed_cells_under_a_fixed_load_give_the_hand_count(below, cycle):
    budget = assessed(star(table={"cells_below": below}, **CELL)).maintenance
    changed = [12 if visit % cycle == 0 else 0 for visit in range(1, 11)]
    assert [visit.cells for visit in budget.schedule] == list(map(meshlife.Estimate.exact, changed))
    assert [visit.spare_cells for visit in budget.schedule] == changed
    assert budget.total.cost.value == budget.total.cost_at_most == 5000 + 10 * sum(changed)


def test_a_new_node_brings_its_own_cell():
    budget = assessed(star(life=LIFE, **CELL), runs=1024).maintenance
    third, lasts = budget.schedule[2], math.exp(-3 / 4)
    assert within_noise(third.cells, 12 * lasts)
    assert within_noise(third.cost, 500 - 2400 * math.expm1(-1 / 4) + 120 * lasts)
    assert abs(third.spare_cells - stats.binom.ppf(0.95, 12, lasts)) <= 1


@pytest.mark.parametrize(
    ("every", "horizon", "visits"),
    [
        ("1 year", "10 years", [1] * 10),
        ("1 month", "4 years", [12] * 4),
        ("2 years", "5 years", [0, 1, 0, 1, 0]),
        ("5 months", "18 months", [2, 1]),
    ],
)
def test_each_visit_falls_in_one_year(every, horizon, visits):
    network = star(every, table={"horizon": horizon}, life=LIFE).with_today("2027-03-01")
    budget = assessed(network).maintenance
    assert [year.visits for year in budget.years] == visits
    assert (budget.years[0].first_date, budget.years[0].last_date) == ("2027-03-01", "2028-03-01")
    for year in budget.years:
        own = [one for one in budget.schedule if year.first_date <= one.date <= year.last_date]
        assert len(own) == year.visits
        assert year.cost.value == pytest.approx(sum(one.cost.value for one in own))


def test_daily_visits_are_all_counted_and_only_the_first_listed():
    calendar = Calendar.within(10 * YEAR, DAY, None)
    assert calendar.total.visits == sum(year.visits for year in calendar.years) == 3652
    assert len(calendar.listed) == MOST_LISTED
    assert Calendar.within(10 * YEAR, DAY / 4, None).until == 2 * YEAR
    long = assessed(star("30 years", table={"horizon": "300 years"}, life=LIFE))
    assert len(long.maintenance.years) == 100 and warns(long, "100 years")


def test_a_budget_comes_with_prices_a_day_or_a_chance():
    plain = star(prices=None, life=LIFE)
    assert assessed(plain).maintenance.total is None
    dated = assessed(plain.with_today("2027-03-01"))
    assert dated.maintenance.total.cost is dated.maintenance.total.cost_at_most is None
    assert dated.maintenance.schedule[0].date in str(dated)
    assert assessed(star(life=LIFE)).maintenance.schedule[0].date is None
    assert assessed(plain.with_settings("maintenance", spares_chance="90%")).maintenance.years
    compared = meshlife.compare([star(life=LIFE), plain], runs=64)
    assert compared.designs[0].maintenance.schedule == ()


def test_what_leaves_a_budget_short_or_out_is_warned_of():
    unpriced = assessed(star(prices={"visit": 500}, life=LIFE))
    assert unpriced.maintenance.total.cost.value == 5000
    assert warns(unpriced, "`node`") and not warns(unpriced, "`cell`")
    unvisited = Network.from_links(["ga"], sinks=["g"], up=0.9).with_settings("costs", **PRICES)
    assert warns(assessed(unvisited), "[maintenance]")
    late = assessed(star("15 years", life=LIFE))
    assert late.maintenance.total is None and warns(late, "horizon")
    invented = assessed(star())
    assert warns(invented, "invented") and "Next visit" not in str(invented)
    solar = star(life=LIFE).with_nodes(["n0"], panel="1 W", battery="10 Wh", idle_power="10 mW")
    assert warns(assessed(solar.with_settings("weather", latitude=50, years=1), 32), "budget")


def test_a_node_that_is_taken_out_uses_no_parts():
    budget = assessed(star(life=LIFE), without=["n0", "n1"]).maintenance
    assert budget.schedule[0].nodes.value == pytest.approx(-10 * math.expm1(-1 / 4))


def test_nodes_that_are_down_today_are_replaced_at_the_first_visit():
    network = star(life=LIFE).with_nodes(["n0", "n1"], down=True)
    first, second, *_ = assessed(network).maintenance.schedule
    dies = -math.expm1(-1 / 4)
    assert (first.nodes.value, second.nodes.value) == pytest.approx((2 + 10 * dies, 12 * dies))
    assert first.spare_nodes == 2 + stats.binom.ppf(0.95, 10, dies)


@pytest.mark.parametrize("chance", ["5%", "100%", 95])
def test_a_chance_out_of_range_is_refused(chance):
    with pytest.raises(InputError, match="spares_chance"):
        star(table={"spares_chance": chance})


def test_an_unsure_life_widens_the_budget_and_adds_spares():
    network = star(table={"horizon": "4 years"}, life=LIFE)
    network = network.with_settings("unsure", **{"node.life": "1 to 16 years"})
    result = assessed(network, runs=1024)
    total = result.maintenance.total
    least, most = (4 * (500 - 2400 * math.expm1(-1 / life)) for life in (16, 1))
    assert total.plausible.cost.low == pytest.approx(least, rel=1e-3)
    assert total.plausible.cost.high == pytest.approx(most, rel=1e-3)
    lives = 4 * 4 ** (stats.norm.ppf((np.arange(1000) + 0.5) / 1000) / 1.96)
    mixture = stats.binom.cdf(np.arange(49)[:, None], 48, -np.expm1(-1 / lives)).mean(axis=1)
    assert abs(total.plausible.spare_nodes - np.searchsorted(mixture, 0.95)) <= 3
    assert total.plausible.spare_nodes > total.spare_nodes + 5
    assert total.most_unsure == "node.life"
    assert "2,500 to 8,100" in " ".join(str(result).split())


@pytest.mark.parametrize("seed", range(2))
def test_battery_levels_are_not_blamed_for_the_cost_of_nodes(seed):
    laws = ["weibull(3 years, 3)", "exponential(20 years)", "weibull(5 years, 2)"] * 2
    network = star(table={"horizon": "4 years"}, charge=0.5)
    network = network.with_defaults(node={"life": LIFE, "battery": "1 kJ", "idle_power": "5 uW"})
    network = network.with_settings("unsure", **{"node.life": laws})
    result = meshlife.assess(network.with_settings("costs", cell=0.01), runs=32, seed=seed)
    assert result.maintenance.total.most_unsure == "node.life"


def test_past_the_limit_of_visits_the_budget_is_as_stated_and_says_so(monkeypatch):
    monkeypatch.setattr(answer, "MOST_RANGED_VISITS", 3)
    network = star(table={"horizon": "4 years"}, life=LIFE)
    result = assessed(network.with_settings("unsure", **{"node.life": "1 to 16 years"}))
    assert result.maintenance.total.plausible is None and warns(result, "3 visits")


def test_a_requirement_over_a_class_leaves_the_budget_as_it_is():
    network = star(life=LIFE, **CELL).with_nodes(IDS[:2], **{"class": "A"})
    of_class = assessed(network, require="class=A reach=all").maintenance
    assert outlays(of_class) == outlays(assessed(network).maintenance)


def test_the_flag_for_a_schedule_asks_for_the_budget(cli, tmp_path):
    meshlife.write(star(prices=None, life=LIFE), "visited.toml")
    assert cli("assess", "visited.toml", "--runs=64", "--schedule", "visits.csv").code == 0
    rows = csv.DictReader((tmp_path / "visits.csv").read_text().splitlines())
    assert [float(row["nodes"]) for row in rows] == pytest.approx([-12 * math.expm1(-1 / 4)] * 10)


def test_the_schedule_tells_stated_spares_from_those_across_the_range():
    network = star(life=LIFE).with_settings("unsure", **{"node.life": "1..16 years"})
    result = assessed(network)
    columns, rows = tabular.of_schedule(result.to_dict())
    row, first = dict(zip(columns, next(iter(rows)), strict=True)), result.maintenance.schedule[0]
    assert row["spare_nodes_as_stated"] == first.spare_nodes
    assert row["spare_nodes_across_range"] == first.plausible.spare_nodes > first.spare_nodes


@pytest.mark.parametrize(
    ("example", "target"), [("visits", "v.xlsx"), ("site", "v.csv"), ("ridge", "v.csv")]
)
def test_a_schedule_that_cannot_be_written_is_refused_before_the_run(
    cli, tmp_path, example, target
):
    cli("example", example)
    flags = ["--visit-every=1y"] if example == "ridge" else []
    run = cli("assess", f"{example}.toml", *flags, "--schedule", target)
    assert (run.code, run.out) == (2, "") and not (tmp_path / target).exists()


@pytest.mark.parametrize(
    ("prices", "warns"), [({"node": 5, "visit": 9}, False), ({"relay": 5}, True)]
)
def test_prices_of_visits_are_not_those_of_a_plan(prices, warns):
    network = Network.from_links([("gw", "a"), ("a", "d")], sinks=["gw"], up=0.9)
    network = network.with_settings("costs", **prices)
    plan = meshlife.improve(network, require="reach=d", add_links=1, at=0, runs=512)
    assert any("--cost link" in warning for warning in plan.warnings) == warns


def test_threads_and_executors_give_the_same_budget():
    network = star(life="weibull(4 years, 2)", **CELL)
    alone = assessed(network, runs=600, threads=1).maintenance
    with ThreadPoolExecutor(2) as pool:
        assert assessed(network, runs=600, executor=pool).maintenance == alone


def test_a_stop_leaves_the_budget_out_and_says_so():
    study, effort = Study.of(star(life=LIFE)), Effort(runs=64)
    found = study.simulator.evaluate([0.0], effort)
    effort.stop.set()
    findings = budget_findings(study, found, effort, "auto")
    assert findings.warnings and not findings.sections


def test_a_saved_budget_is_redrawn_and_gives_its_schedule(cli, tmp_path):
    result = assessed(star("6 months", life=LIFE).with_today("2027-03-01"))
    result.save("saved.json")
    assert meshlife.load_result("saved.json").maintenance == result.maintenance
    assert cli("report", "saved.json", "--schedule", "visits.csv", "--html", "page.html").code == 0
    rows = list(csv.DictReader((tmp_path / "visits.csv").read_text().splitlines()))
    visits = result.maintenance.schedule
    assert [(row["date"], float(row["cost"])) for row in rows] == [
        (visit.date, visit.cost.value) for visit in visits
    ]
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert visits[2].date in page and result.charts[-1].title in page

    assessed(star(prices=None, life=LIFE)).save("plain.json")
    run = cli("report", "plain.json", "--csv", "nodes.csv", "--schedule", "none.csv")
    assert (run.code, run.out) == (2, "")
    assert not (tmp_path / "nodes.csv").exists() and not (tmp_path / "none.csv").exists()

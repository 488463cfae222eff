"""`compare` and `sweep` across unsure inputs, against closed forms."""

import csv
import math
from concurrent.futures import ThreadPoolExecutor
from statistics import NormalDist

import numpy as np
import pytest

import meshlife
from meshlife.analysis.plausible import exploring, points
from meshlife.analysis.plausible.readings import Reading
from meshlife.analysis.plausible.verdict import signs
from meshlife.analysis.simulators.maintained import MaintainedSimulator
from meshlife.model.estimate import Estimate
from meshlife.model.units import YEAR

LIFE = '[unsure]\n"node.life" = "2..18 years"\n'
LOG_LIFE = NormalDist(math.log(6), math.log(3) / NormalDist().inv_cdf(0.975))
# The relay lasts four times as long, but a flood takes it every 12 years. With a life L, it fails
# at the rate 1/(4 L) + 1/12 in place of 1/L, which is less if L is under 9 years.
FLOODED = """
[nodes.a]
life = "exponential(24 years)"
[[shocks]]
name = "flood"
nodes = ["a"]
life = "exponential(12 years)"
"""


@pytest.fixture(autouse=True)
def small_budget(monkeypatch):
    """Keep a hundred members, with fewer lives each."""
    monkeypatch.setattr(exploring, "_MOST_RUNS", 2048)


@pytest.fixture
def chain(tmp_path):
    """Return a writer of scenarios in which all the nodes of a chain must reach the sink."""

    def write(name, nodes, more=""):
        links = "\n".join(map(",".join, zip(["gw", *nodes], nodes, strict=False)))
        (tmp_path / f"{name}.csv").write_text(f"source,target\n{links}\n")
        path = tmp_path / f"{name}.toml"
        path.write_text(
            f'format = 1\nsource = "{name}.csv"\n[defaults.node]\nlife = "exponential(6 years)"\n'
            f'[nodes.gw]\nrole = "sink"\n[require]\nreach = "all"\n{more}'
        )
        return path

    return write


def compare(*paths, **options):
    return meshlife.compare([meshlife.read(path) for path in paths], **{"threads": 1} | options)


def ends(span, unit=1.0):
    return span.low / unit, span.high / unit


def test_one_unsure_life_leaves_the_years_open_and_the_decision_not(chain, tmp_path):
    result = compare(chain("three", "abc", LIFE), chain("two", "ab"))
    three, two = (design.plausible for design in result.designs)
    assert ends(three.mttf_s, YEAR) == pytest.approx((2 / 3, 6), rel=1e-3)
    assert ends(two.mttf_s, YEAR) == pytest.approx((1, 9), rel=1e-3)
    assert ends(two.life_ratio) == pytest.approx((1.5, 1.5), rel=1e-3)
    assert ends(two.verdict.gain, YEAR) == pytest.approx((1 / 3, 3), rel=1e-3)
    assert (three.verdict, two.verdict.better, two.verdict.worse) == (None, 1, 0)
    assert (result.plausible.best, result.plausible.stays_best) == (1, 1)
    first_line = str(result).split("\n\n")[0]
    assert "50%" in first_line
    assert "9 years" in first_line.replace("\n", " ")
    assert len(str(result).splitlines()) <= 24
    result.save(tmp_path / "saved.json")
    assert meshlife.load_result(tmp_path / "saved.json").designs == result.designs


@pytest.mark.parametrize(("at", "slack"), [("2 years", 0.011), (None, 0.1)])
def test_a_verdict_flips_as_often_as_the_normal_law_says(chain, at, slack):
    """Chances are exact here. Lives are sampled, so the cases near the flip are ties."""
    unsure = f'{LIFE}"link.up" = "0.5..0.999"\n'
    result = compare(chain("plain", "ab", unsure), chain("flooded", "ab", FLOODED + unsure), at=at)
    found, share = result.designs[1].plausible.verdict, LOG_LIFE.cdf(math.log(9))
    assert share - slack <= found.better <= share + 0.011
    assert 1 - share - slack <= found.worse <= 1 - share + 0.011
    assert result.plausible.stays_best == pytest.approx(1 - found.worse)
    assert (result.plausible.best, result.plausible.rival) == (1, 0)
    assert result.plausible.inputs[0].name == "node.life"
    assert "node.life" in str(result).split("\n\n")[0]


@pytest.mark.parametrize("at", [None, "1 year"])
def test_a_true_tie_on_unshared_random_numbers_is_neither_better_nor_worse(chain, at, monkeypatch):
    """The members of one seed share their luck, so the rate of false calls is one over seeds."""
    monkeypatch.setattr(exploring, "_SIZES", {20: 0})
    paths, calls = (chain("one", "ab", LIFE), chain("other", "xy")), []
    for seed in range(6):
        result = compare(*paths, at=at, method="simulate", runs=4000, seed=seed)
        found = result.designs[1].plausible.verdict
        assert found.gain.low != found.gain.high
        calls.append(found.better + found.worse)
    assert np.mean(calls) <= 0.2  # 0.05 over many seeds, and 1 if noise counted as a difference


@pytest.mark.parametrize(
    ("first", "second", "sign"),
    [(math.inf, math.inf, 0), (1, math.inf, 1), (math.inf, 1, -1), (0, 2.2e-16, 0), (0, 1e-9, 1)],
)
def test_endless_lives_tie_with_each_other_and_so_do_roundings(first, second, sign):
    gain = Reading(second).less(Reading(first))
    assert signs([gain.estimate(gain, Estimate.exact(0.0))]).tolist() == [sign]


def test_visited_designs_are_ranked_by_their_availability(chain):
    paths = (
        chain(name, "a", f'[maintenance]\nevery = "{every} years"\n{LIFE}')
        for name, every in (("seldom", 2), ("often", 1))
    )
    result = compare(*paths, runs=64)
    often = result.designs[1].plausible
    assert result.plausible.figure == "availability"
    assert often.verdict.better == 1
    shortest = 2 * (1 - math.exp(-1 / 2))  # the mean of exp(-t/L) over a year, at L = 2 years
    assert often.availability.low == pytest.approx(shortest, rel=1e-3)


def test_simulated_availabilities_are_compared_run_by_run(chain, monkeypatch):
    """The gain is smaller than the noise of either figure."""
    monkeypatch.setattr(MaintainedSimulator, "analytic", lambda *_: None)
    monkeypatch.setattr(exploring, "_SIZES", {20: 0})
    monkeypatch.setattr(exploring, "_MOST_RUNS", 256)
    visits = f'[maintenance]\nevery = "2 years"\n{LIFE}'
    longer = '[nodes.a]\nlife = "exponential(7 years)"\n'
    result = compare(chain("one", "ab", visits), chain("other", "ab", longer + visits), runs=64)
    assert result.designs[1].plausible.verdict.better >= 0.9


@pytest.mark.parametrize("up", [0.9, 1 - 2e-16])
def test_a_gain_in_the_last_bit_makes_no_winner(up):
    networks = [
        meshlife.Network.from_links([("gw", "a")], sinks=["gw"], up=chance)
        for chance in (up, math.nextafter(up, 1))
    ]
    first_lines = [
        str(meshlife.compare([networks[0], other], threads=1)).splitlines()[0] for other in networks
    ]
    assert first_lines[0] == first_lines[1]


def test_cases_in_which_both_fail_leave_the_verdict_of_the_others_clear():
    """The link exists for the half of the ranges that are over 10 m."""
    line = meshlife.Network.build(["gw", "a"], positions=[(0, 0), (9.99, 0)]).with_sinks(["gw"])
    line = line.with_range("10 m").with_settings("unsure", range="5..20 m")
    designs = [
        line.with_defaults(link={"up": 1}, node={"life": f"exponential({life} years)"})
        for life in (4, 6)
    ]
    result = meshlife.compare(designs, runs=500, threads=1)
    longer = result.designs[1].plausible
    assert (longer.verdict.better, longer.verdict.both_fail) == (0.5, 0.5)
    assert ends(longer.life_ratio) == pytest.approx((1.5, 1.5), rel=1e-3)
    assert "too close" not in " ".join(str(result).split())
    plan = meshlife.improve(designs[0], upgrade=1, goal="mttf", runs=500, threads=1)
    assert (plan.plausible.worthwhile.holds, plan.plausible.both_fail) == (0.5, 0.5)
    assert plan.plausible.gain.low == pytest.approx(4 * YEAR, rel=1e-3)


def test_a_varied_current_has_no_spread_of_a_preset_on_top(chain):
    path = chain("one", "a", '[nodes.a]\nbattery = "cr2032"\nprotocol = "tsch"\n')
    quick = {"runs": 64, "threads": 1}
    assert meshlife.sweep(path, vary={"link.up": [1]}, **quick).plausible is not None
    assert meshlife.sweep(path, vary={"node.current_factor": [1, 4]}, **quick).plausible is None


def test_threads_and_an_executor_agree_and_the_stated_figures_stay(chain):
    paths = chain("plain", "ab", LIFE), chain("flooded", "ab", FLOODED)
    with ThreadPoolExecutor(2) as pool:
        shared = compare(*paths, runs=500, threads=None, executor=pool)
    assert shared.designs == compare(*paths, runs=500).designs
    sure = compare(chain("plain", "ab"), paths[1], runs=500)
    assert sure.plausible is None
    assert [(d.mttf_s, d.gain) for d in sure.designs] == [
        (d.mttf_s, d.gain) for d in shared.designs
    ]


def test_a_range_that_changes_nothing_is_warned_of(chain):
    idle = '[unsure]\n"node.idle_power" = "1..2 mW"\n'
    result = compare(chain("one", "ab", idle), chain("other", "a"), runs=200)
    assert sum("node.idle_power" in warning for warning in result.warnings) == 1


def test_ctrl_c_among_the_members_keeps_the_plain_answer(chain, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(exploring.Explorer, "members", interrupt)
    path = chain("one", "ab", LIFE)
    swept = meshlife.sweep(path, vary={"link.up": [1, 0.5]}, runs=200)
    for result in (compare(path, chain("other", "a"), runs=200), swept):
        assert result.plausible is None
        assert result.designs[0].mttf_s.value == pytest.approx(3 * YEAR, rel=1e-3)
        assert len(result.warnings) == 1


def test_each_point_of_a_sweep_has_its_range_in_the_table_and_the_charts(chain, tmp_path):
    result = meshlife.sweep(chain("one", "ab", LIFE), vary={"link.up": [0.8, 1]}, threads=1)
    assert (result.plausible.best, result.plausible.stays_best) == (1, 1)
    assert result.designs[0].plausible.verdict.worse == 1
    result.save(tmp_path / "points.csv")
    with (tmp_path / "points.csv").open() as file:
        rows = list(csv.DictReader(file))
    highs = [float(row["plausible_mttf_s_high"]) for row in rows]
    assert highs == pytest.approx([9 * YEAR * 0.8**2, 9 * YEAR], rel=1e-3)
    assert list(rows[0])[-1] == "plausible_worse"
    assert any(list(chart.series[0].high) == pytest.approx(highs) for chart in result.charts)


def test_a_varied_key_sets_its_range_aside(chain):
    path = chain("one", "ab", f'{LIFE}"link.up" = "0.5..0.9"\n')
    result = meshlife.sweep(path, vary={"node-life": "exponential(4 years)"}, at=0, runs=200)
    assert [one.name for one in result.plausible.inputs] == ["link.up"]
    assert ends(result.designs[0].plausible.works[0]) == pytest.approx((0.25, 0.81), rel=1e-3)
    assert sum("node.life" in warning for warning in result.warnings) == 1
    assert "25 to 8" in str(result)


def test_the_unsure_inputs_cannot_be_varied(chain):
    with pytest.raises(meshlife.InputError) as refusal:
        meshlife.sweep(chain("one", "ab"), vary={"unsure": ["node.life=2..18 years", "none"]})
    assert refusal.value.place == "--vary unsure"


def test_a_sweep_past_its_budget_has_ranges_for_its_best_and_worst_points(chain, monkeypatch):
    monkeypatch.setattr(points, "_MOST_KEPT_PARTS", 10)
    ups = [0.7, 0.6, 0.8, 0.5, 0.75, 1, 0.9]
    result = meshlife.sweep(chain("one", "ab", LIFE), vary={"link.up": ups}, runs=200, threads=1)
    ranged = [up for up, design in zip(ups, result.designs, strict=True) if design.plausible]
    assert ranged == [0.7, 0.5, 1, 0.9]
    assert ups[result.plausible.best] == 1
    assert result.designs[5].plausible.mttf_s.high == pytest.approx(9 * YEAR, rel=1e-3)
    assert len(result.warnings) == 1
    assert "link.up=1" in str(result).splitlines()[0]

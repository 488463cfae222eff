"""`improve` on solar nodes: the cheapest panels and cells for a target."""

import csv
import itertools
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import meshlife
from meshlife.analysis.findings.sun import outage_share
from meshlife.analysis.sizing import search
from meshlife.analysis.sizing.hours import Sampling
from meshlife.analysis.sizing.judge import Judge
from meshlife.analysis.sizing.ladders import Ladders, with_sizes
from meshlife.analysis.sizing.request import Request
from meshlife.analysis.sizing.sizer import Sizer
from meshlife.analysis.sizing.verify import with_fixed_runs
from meshlife.analysis.study import Study
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.montecarlo.runner import run
from meshlife.engines.montecarlo.tally import Moments
from meshlife.model.errors import InputError, LimitError
from tests.weather_cases import epw

CHAIN = [("gw", "a"), ("a", "b"), ("b", "end")]
TWINS = [("gw", "a"), ("gw", "b"), ("a", "c"), ("b", "c"), ("c", "end")]
BOX = {"panel": "1 W", "battery": "li-ion", "idle_power": "100 mW"}


@pytest.fixture
def site(tmp_path):
    """Return what makes a network, in which all but its two ends are solar relays."""

    def make(links=TWINS, air=15.0, cloud=0.7, **keys):
        relays = sorted({node for link in links for node in link} - {"gw", "end"})
        weather = epw(tmp_path / f"weather-{np.mean(air):.0f}.epw", cloud=cloud, air=air)
        network = meshlife.Network.from_links(links, sinks=["gw"]).with_requirement("reach=end")
        network = network.with_nodes(relays, **(BOX | keys))
        return network.with_settings("weather", file=str(weather), years=2)

    return make


def judge_of(network, runs=64):
    solar = Study.of(network).simulator.solar
    ladders = Ladders.of(network, solar, Request.of(network, None, ()).prices)
    job = Sampling(replace(solar, boxes=ladders.boxes), 0, 128, 0.01)
    return Judge(solar, ladders, run(job, Effort(runs=runs)).tally), solar


@pytest.mark.parametrize("keys", [{}, {"life": "exponential(20 years)"}, {"battery": "7 Wh"}])
def test_the_sampled_hours_give_the_outage_of_the_whole_lives(site, keys):
    network = site(**keys).with_nodes(["b"], idle_power="60 mW", tilt=20)
    judge, solar = judge_of(network)
    choice = search.level(judge, 0.15)
    sized = with_sizes(network, solar, [judge.ladders.sizes[row] for row in choice])
    whole, lit = (
        Study.of(one).simulator.outages(64, 0).mean()
        for one in (sized, sized.with_nodes(["a", "b", "c"], panel="5 kW", battery="1000 Wh"))
    )
    assert whole - lit > 0.005
    assert judge.choose(choice) == pytest.approx(whole - lit, rel=0.1)


def test_one_evaluation_rates_a_whole_ladder(site):
    judge, _ = judge_of(site(life="exponential(20 years)"))
    choice, ladder = search.level(judge, 0.02), judge.ladders.of_nodes[0]
    judge.choose(choice)
    at_once = judge.outages(0)
    each = [judge.choose(np.array([row, *choice[1:]])) for row in range(ladder.start, ladder.stop)]
    assert at_once == pytest.approx(each)


@pytest.mark.parametrize("links", [[*CHAIN[:2], ("b", "c"), ("c", "end")], TWINS])
def test_the_search_finds_what_brute_force_does(site, links):
    network = site(links).with_nodes(["a", "b"], idle_power=["40 mW", "150 mW"], tilt=[80, 10])
    judge, _ = judge_of(network, runs=32)
    costs, (first, second, last) = judge.ladders.costs, judge.ladders.of_nodes
    every = []
    for pair in itertools.product(range(first.start, first.stop), range(second.start, second.stop)):
        judge.choose(np.array([*pair, last.start]))
        every.append((costs[list(pair)].sum() + costs[last], judge.outages(2)))
    totals, outages = np.array(every).swapaxes(0, 1)
    for allowance in (0.1, 0.03, 0.01, 0.003, 0.001):
        found = search.Search(judge, allowance, 2e9, Effort())
        found.from_levels()
        found.exchange()
        assert judge.choose(found.best) <= allowance
        assert costs[found.best].sum() <= 1.01 * totals[outages <= allowance].min()


def test_a_twin_and_a_needless_relay_get_the_smallest_box(site):
    plan = meshlife.improve(site([*TWINS, ("gw", "idle")]), target="99.5%", runs=256)
    cost = {node.id: node.after.cost for node in plan.boxes}
    small, large = sorted((cost["a"], cost["b"]))
    assert small == cost["idle"] < large == cost["c"]
    assert plan.target["verdict"] == "met"
    assert plan.target["reached"].low >= 0.995 > plan.before.sun.availability.high
    assert plan.after.cost == pytest.approx(sum(cost.values()))


def test_prices_move_the_balance_of_panel_and_cell(site):
    dear_panels, dear_cells = (
        meshlife.improve(site(CHAIN), costs={key: 20}, runs=128).boxes[0].after
        for key in ("panel_per_watt", "cell_per_watt_hour")
    )
    assert dear_panels.panel_W < dear_cells.panel_W
    assert dear_panels.battery_J > dear_cells.battery_J


def test_boxes_that_are_large_enough_are_told_so(site):
    plan = meshlife.improve(site(panel="50 W", battery="20 x li-ion"), target=0.99, runs=128)
    assert plan.target["met_before"]
    assert plan.after.cost < plan.before.cost / 3


def test_failures_that_no_size_mends(site):
    plan = meshlife.improve(site(CHAIN, life="exponential(30 years)"), runs=256)
    target = plan.target
    assert (target["verdict"], target["limit"]) == ("missed", "failures")
    ceiling = (np.exp(-1 / 15) - np.exp(-3 / 15)) * 15 / 2  # the mean of the second and third year
    assert abs(target["ceiling"].value - ceiling) < 5 * target["ceiling"].stderr
    assert target["reached"].value == pytest.approx(target["aim"], abs=1e-3)


def test_a_long_frost_is_the_limit_and_lto_lifts_it(site):
    air = np.where(abs(np.arange(365) - 182) > 80, -10.0, 15.0)
    plan = meshlife.improve(site(CHAIN, air=air, cloud=0.3), runs=64)
    assert (plan.target["verdict"], plan.target["limit"]) == ("missed", "weather")
    assert plan.after.sun.frost_share > 0.9
    assert plan.after.with_lto.value > 0.999


def test_the_plan_does_not_depend_on_threads(site):
    one, two = (meshlife.improve(site(), runs=64, threads=count) for count in (1, 2))
    assert one.boxes == two.boxes


def test_ctrl_c_leaves_the_best_so_far(site, monkeypatch):
    def stop(_):
        raise KeyboardInterrupt

    whole = meshlife.improve(site(), runs=128)
    monkeypatch.setattr(search.Search, "exchange", stop)
    plan = meshlife.improve(site(), runs=128)
    assert len(plan.warnings) == len(whole.warnings) + 1
    assert plan.after.sun.availability.value > 0.99


def test_the_command_writes_a_plan_that_assess_confirms(cli, site):
    meshlife.write(site(), "site.toml")
    outputs = "--out", "plan.toml", "--csv", "p.csv", "--html", "p.html", "--json", "p.json"
    cli("improve", "site.toml", "--runs", 256, *outputs)
    plan = json.loads(Path("p.json").read_text())
    again = cli("assess", "plan.toml", "--runs", 256, "--json", "-").json
    assert again["sun"]["availability"] == plan["target"]["reached"]
    rows = csv.DictReader(Path("p.csv").read_text(encoding="utf-8-sig").splitlines())
    assert [row["battery_after"] for row in rows] == [b["after"]["battery"] for b in plan["boxes"]]
    loaded = meshlife.load_result("p.json")
    assert isinstance(loaded, meshlife.SizingPlan)
    assert loaded.to_dict() == plan
    assert len(str(loaded).splitlines()) <= 24


@pytest.mark.parametrize(
    "arguments",
    [
        *({move: 1} for move in ("add_relays", "add_sinks", "add_links", "upgrade", "budget")),
        *({move: True, "target": "99%"} for move in ("remove", "visits")),
        *({"target": target} for target in ("100%", "5 years", "works=0.9", 99.9)),
        {"goal": "mttf"},
        {"at": "1 year"},
        {"costs": {"relay": 3}},
        {"costs": {"panel_per_watt": 0}},
        {"require": "live_reach"},
    ],
    ids=str,
)
def test_what_sizing_cannot_do_is_refused(site, arguments):
    with pytest.raises(InputError):
        meshlife.improve(site(), **arguments)


def test_a_broken_layout_is_refused(site):
    with pytest.raises(InputError):
        meshlife.improve(site([("gw", "a"), ("b", "end")]))


def test_too_many_nodes_are_refused(site):
    with pytest.raises(LimitError):
        meshlife.improve(site([*CHAIN, *(("gw", f"n{n}") for n in range(500))]))


def test_the_prices_of_boxes_mean_nothing_without_panels():
    chain = meshlife.Network.from_links(CHAIN, sinks=["gw"], up=0.9)
    priced = chain.with_settings("costs", panel_per_watt=2)
    plain, same = (meshlife.improve(one, target="works=0.9") for one in (chain, priced))
    assert plain.changes == same.changes


def test_a_clear_sky_is_a_guess_like_any_other():
    chain = meshlife.Network.from_links(CHAIN, sinks=["gw"]).with_nodes(["a"], **BOX)
    plan = meshlife.improve(chain.with_settings("weather", latitude=50, years=1))
    assert "clear_sky" in [guess.kind for guess in plan.guesses]
    assert "clear sky" not in repr(plan)  # which would say the guess again
    assert "--weather" in str(plan)


def test_no_box_is_dark_for_more_hours_than_a_year_has(site):
    plan = meshlife.improve(site(CHAIN, panel="0.01 W", restarts=False), target=0.9, runs=32)
    assert "8,760" in str(plan)


def test_the_changes_make_the_planned_network(site):
    network = site(CHAIN, battery="10 Wh").with_settings("weather", vary=False)
    first = meshlife.improve(network)
    assert [change.id for change in first.changes] == ["a", "b"]
    assert first.boxes[0].before.battery == "10 Wh"
    assert first.changes[0].values["battery"].endswith(" Wh")
    for change in first.changes:
        network = network.with_nodes([change.id], **change.values)
    again = meshlife.improve(network)
    assert again.changes == ()
    assert again.before.cost == first.after.cost
    assert again.before.sun == first.after.sun == meshlife.assess(first.to_network()).sun


def test_failures_that_were_never_seen_are_not_the_limit(site):
    plan = meshlife.improve(site(CHAIN, life="weibull(100 years, 6)"), runs=512)
    assert plan.target["ceiling"].low < 0.999 < plan.target["ceiling"].value
    assert (plan.target["verdict"], plan.target["limit"]) == ("met", None)


def test_too_few_lives_do_not_buy_larger_boxes(site, monkeypatch):
    asked, cheapest = [], Sizer.cheapest
    monkeypatch.setattr(Sizer, "cheapest", lambda *given: asked.append(1) or cheapest(*given))
    plan = meshlife.improve(site(CHAIN), target="99.99%", runs=2)
    assert (plan.target["verdict"], plan.target["reached"].value) == ("unsure", 1)
    assert len(asked) == 1


def test_a_large_network_gets_the_lives_that_can_show_its_target(site):
    star = site([*CHAIN, *(("gw", f"n{n}") for n in range(300))]).with_settings("weather", years=10)
    star = star.with_nodes([f"n{n}" for n in range(300)], tilt=np.linspace(10, 80, 300).tolist())
    simulator = Study.of(star).simulator
    runs = with_fixed_runs(simulator, 0.999, Effort()).runs
    assert outage_share(simulator.solar, Moments.of(np.zeros(runs)), exact=False).high < 0.001


@pytest.mark.parametrize("keys", [{"life": "exponential(2 years)"}, {"idle_power": "100 W"}])
def test_a_target_far_out_of_reach_does_not_get_useless_boxes(site, keys):
    target = meshlife.improve(site(CHAIN, **keys), target=0.7, runs=64).target
    assert target["verdict"] == "missed"
    assert target["aim"] > 0.05
    assert target["reached"].value > 0.05


def test_a_limit_within_the_noise_is_not_called_certain(site):
    network = site(CHAIN, life="exponential(30 years)")
    ceiling = meshlife.improve(network, runs=64).target["ceiling"]
    near, far = (
        meshlife.improve(network, target=target, runs=64)
        for target in (ceiling.value + 0.01, ceiling.high + 0.01)
    )
    assert near.target["limit"] == far.target["limit"] == "failures"
    assert ["out of reach" in repr(plan) for plan in (near, far)] == [False, True]
    assert ["--runs" in str(plan) for plan in (near, far)] == [True, False]


def test_one_box_is_the_cheapest_that_whole_years_confirm(site):
    network = site([("gw", "a"), ("a", "end")], battery="10 Wh")
    network = network.with_settings("weather", vary=False)
    outages = {}
    for watts, watt_hours in itertools.product((0.5, 1, 2, 3, 5, 7), (3, 5, 7, 10, 15, 20)):
        sized = network.with_nodes(["a"], panel=f"{watts} W", battery=f"{watt_hours} Wh")
        outages[watts, watt_hours] = Study.of(sized).simulator.outages(1, 0)[0]
    for allowed in sorted({1.0001 * max(outage, 1e-4) for outage in outages.values()})[:8]:
        least = min(2 * w + wh / 2 for (w, wh), outage in outages.items() if outage <= allowed)
        assert meshlife.improve(network, target=1 - allowed).after.cost == least

"""Plans for awkward inputs: equal names, missing prices, recorded links beside a radio."""

from pathlib import Path

import numpy as np
import pytest

import meshlife
from meshlife import Network, improve
from meshlife.model.errors import InputError
from meshlife.model.names import told_apart
from meshlife.model.notes import listed
from meshlife.model.units import DAY, YEAR

QUICK = {"runs": 512, "threads": 1}


@pytest.mark.parametrize(
    "ids",
    [["1", "2"], ["aa:00:00:00:00:01", "bb:00:00:00:00:01"], ["x" * 12 + "1", "x" * 12 + "2"]],
)
@pytest.mark.parametrize("name", ["bulb", "a long name " * 6])
def test_equal_names_stay_apart_in_a_list(name, ids):
    first, second, other = told_apart([name, name, "plug"], [*ids, "3"])
    assert listed([first]) != listed([second])
    assert other == "plug"


def test_a_plan_tells_equal_names_apart_and_writes_them_as_they_were():
    network = Network.from_links(["ga", "gb", "ac", "bd"], sinks=["g"], up=1)
    network = network.with_nodes(list("abcd"), name=["bulb", "bulb", "switch", "switch"])
    network = network.with_nodes(["c", "d"], role="leaf").with_defaults(router={"up": 0.8})
    plan = improve(network, add_relays=2, **QUICK)
    assert {change.neighbours[0] for change in plan.changes} == {"bulb (a)", "bulb (b)"}
    assert {change.benefits[0]["name"] for change in plan.changes} == {"switch (c)", "switch (d)"}
    assert plan.to_network().names.tolist().count("bulb") == 2


def chain():
    network = Network.build(range(4), positions=[(9 * x, 0) for x in range(4)]).with_sinks(["0"])
    return network.with_defaults(node={"up": 0.9}).with_range(10).with_requirement("reach=all")


def test_a_change_without_a_price_is_warned_of_only_beside_prices():
    def plan_for(costs):
        return improve(chain(), add_relays=1, upgrade=1, require="reach=3", costs=costs, **QUICK)

    partly = plan_for("upgrade=60")
    assert partly.cost is None
    assert ["--cost relay" in warning for warning in partly.warnings] == [True]
    assert plan_for(()).warnings == plan_for(["upgrade=60", "relay=5"]).warnings == ()


def test_a_plan_has_its_links_in_the_order_of_its_scenario(tmp_path):
    plan = improve(chain().with_defaults(link={"up": 0.8}), add_relays=2, add_links=1, **QUICK)
    assert {change.kind for change in plan.changes} == {"relay", "link"}
    plan.save(tmp_path / "plan.toml")
    assert meshlife.read(tmp_path / "plan.toml").ends.tolist() == plan.to_network().ends.tolist()


def test_assess_repeats_a_plan_whose_failures_are_rare(tmp_path):
    places = np.random.default_rng(1).uniform(0, 35, (11, 2)).round(1)
    network = Network.build(range(11), positions=places).with_sinks(["0"])
    network = network.with_settings(
        "radio", preset="cc2538", environment="office", tx_power="-12 dBm"
    )
    network = network.relinked().with_defaults(node={"life": "weibull(6 years, 1.5)"})
    network = network.with_requirement("at_least=6")
    plan = improve(network, add_sinks=1, sites=[(0, 0)], at="1 year", **QUICK)
    plan.save(tmp_path / "plan.toml")
    again = meshlife.assess(meshlife.read(tmp_path / "plan.toml"), at="1 year", **QUICK)
    assert (len(plan.changes), again.works[0].method) == (1, "simulated")
    assert again.works[0] == plan.after.works[0]


def test_a_radio_links_the_sites_beside_recorded_links(cli):
    Path("nodes.csv").write_text("id,x,y\nA,0,0\nB,13000,0\nC,26000,0\n")
    Path("links.csv").write_text("from,to\nA,B\nB,C\n")
    Path("sites.csv").write_text("id,x,y\nhill,13000,1\n")
    flags = "--radio", "lora-longfast", "--node-up", 0.9, "--sink", "A", "--require", "reach=C"
    asked = "improve", "nodes.csv", "links.csv", "--add-relays", 1, "--sites", "sites.csv"
    plan = cli(*asked, *flags, "--out", "plan.toml", "--json", "-").json
    assert [change["site"] for change in plan["changes"]] == ["hill"]
    assert [guess["kind"] for guess in plan["guesses"]] == ["range"]
    # Without B, the way leads over two new links of the recorded length, each up half the time.
    assert plan["before"]["works"][0]["value"] == pytest.approx(0.81)
    assert plan["after"]["works"][0]["value"] == pytest.approx(0.81 + 0.09 * 0.9 / 4, abs=1e-5)
    assert cli("assess", "plan.toml", "--json", "-").json["works"] == plan["after"]["works"]


def test_sites_without_a_range_or_a_radio_are_refused():
    network = Network.build("ab", [(0, 1)], positions=[(0, 0), (9, 0)])
    with pytest.raises(InputError, match="--radio"):
        improve(network, add_relays=1, sites=[(4, 1)])


def test_the_curves_reach_the_time_of_the_gain():
    network = chain().with_defaults(node={"up": 1, "life": "exponential(1 year)"})
    plan = improve(network, add_sinks=1, goal="cut_off", at="8 years", runs=4096, threads=1)
    assert len(plan.charts) == 2
    assert min(series.x[-1] for chart in plan.charts for series in chart.series) >= 8 * YEAR
    before = plan.charts[1].series[0]
    alive = np.exp(-before.x / YEAR)
    assert before.y == pytest.approx((alive + alive**2 + alive**3) / 3, abs=0.04)  # 5 sigma


def on_a_cell(**maintenance):
    """One node whose cell lasts about 1,000 days."""
    cell = {"battery": "gamma(86400 J, 0.1)", "idle_power": "1 mW"}
    network = Network.from_links(["ga"], sinks=["g"]).with_defaults(node=cell)
    return network.with_settings("maintenance", every="1 year", **maintenance)


def test_changing_cells_sooner_is_named_where_it_spares_visits():
    plan = improve(on_a_cell(), visits=True, target=0.99, runs=128, threads=1)
    # A flat cell waits half an interval on average, so 99% takes a visit every 20 days or so.
    assert 15 * DAY <= plan.changes[0]["every_s"] <= 22 * DAY
    better = plan.better_schedule
    assert better.every_s >= 300 * DAY
    changed = plan.to_network().with_settings(
        "maintenance", every=f"{better.every_s} s", cells_below=better.cells_below
    )
    assert meshlife.assess(changed, runs=1024, seed=1).maintenance.availability.low >= 0.99


def test_it_is_not_named_where_hardware_sets_the_interval():
    network = on_a_cell().with_defaults(node={"life": "exponential(100 days)"})
    assert improve(network, visits=True, target=0.9, runs=128, threads=1).better_schedule is None

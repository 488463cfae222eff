"""Whether a plan is worth buying, on networks whose gains are known in closed form."""

import math
import re
from pathlib import Path

import pytest

import meshlife
from meshlife import Network, improve
from meshlife.model.errors import InputError
from meshlife.model.units import DAY, YEAR
from meshlife.report import document, screen

QUICK = {"runs": 512, "threads": 1}


def branches(**routers):
    """A sink, and behind each named router one leaf that never fails. All leaves must reach."""
    links = [link for name in routers for link in (("gw", name), (name, f"{name}-leaf"))]
    leaves = [f"{name}-leaf" for name in routers]
    network = Network.from_links(links, sinks=["gw"]).with_nodes(leaves, role="leaf")
    for name, values in routers.items():
        network = network.with_nodes([name], senses=False, **values)
    return network.with_requirement("reach=all")


def marks(plan):
    return {change.beside or change.id: change.worthwhile for change in plan.changes}


def first_line(plan):
    return document.describe(plan.to_dict()).headline.lower()


def fits_uncut(plan):
    whole = document.describe(plan.to_dict())
    said = " ".join(str(plan).split())
    last = whole.brief[-1].text
    return len(str(plan).splitlines()) <= screen.LINES and last in said and whole.next_step in said


def test_only_the_step_that_gains_enough_is_advised(tmp_path):
    network = branches(weak={"up": 0.9}, sound={"up": 0.5}).with_nodes(["sound"], up=0.9999)
    network = network.with_links([0], up=0.8)
    plan = improve(network, upgrade=2, **QUICK)
    assert (plan.worthwhile, marks(plan)) == (True, {"weak": True, "sound": False})
    assert plan.advice["gain"].value == pytest.approx(0.8 * 0.05 * 0.9999)
    assert plan.after.works[0].value == pytest.approx(0.8 * 0.95 * 0.99995)
    assert "1 upgrade" in first_line(plan)
    assert fits_uncut(plan)
    plan.save(tmp_path / "plan.toml")
    assert meshlife.read(tmp_path / "plan.toml").node_values("up").min() == 0.95
    assert marks(improve(network, upgrade=2, least_gain=0, **QUICK))["sound"]


def test_a_life_must_grow_by_the_share_or_the_time_that_is_asked():
    # Doubling the router's life of 100 years takes the mean from 1/1.01 to 1/1.005 years: 0.5%.
    network = branches(a={"life": "exponential(100 years)"})
    network = network.with_links([1], life="exponential(1 year)")
    plan = improve(network, upgrade=1, **QUICK)
    assert plan.gain.value == pytest.approx((1 / 1.005 - 1 / 1.01) * YEAR, rel=1e-4)
    assert plan.least_gain == pytest.approx(0.01 * YEAR / 1.01, rel=1e-4)
    assert (plan.worthwhile, marks(plan), plan.advice) == (False, {"a": False}, None)
    assert "buy nothing" in first_line(plan)
    assert fits_uncut(plan)
    for least, worthwhile in (
        ("0.4%", True),
        (0.006, False),
        ("1 day", True),
        (f"{2 * DAY} s", False),
    ):
        again = improve(network, upgrade=1, least_gain=least, **QUICK)
        assert (again.worthwhile, again.after) == (worthwhile, plan.after)


def test_a_chance_near_one_is_judged_by_its_failures():
    plan = improve(branches(a={"up": 0.985}), upgrade=1, **QUICK)
    assert (plan.gain.value, plan.least_gain) == pytest.approx((0.0075, 0.00015))
    assert plan.worthwhile


def test_a_network_that_all_but_never_fails_needs_nothing():
    network = branches(a={"up": 0.999999})
    plan = improve(network, upgrade=1, **QUICK)
    assert (plan.gain.value, plan.least_gain) == pytest.approx((5e-7, 1e-4))
    assert plan.worthwhile is False
    assert improve(network, upgrade=1, least_gain=0, **QUICK).worthwhile


def test_a_count_near_zero_must_fall_by_a_share_of_one_node():
    def plan_for(up):
        return improve(branches(a={"up": up}), add_relays=1, goal="cut_off", runs=50_000, threads=1)

    small = plan_for(0.997)
    assert (small.gain.low > 0, small.least_gain, small.worthwhile) == (True, 0.01, False)
    assert plan_for(0.97).worthwhile


def test_a_gain_within_noise_is_not_worthwhile_however_little_is_asked():
    network = branches(a={"up": 0.99})
    plan = improve(network, add_relays=1, goal="cut_off", least_gain=0, runs=32, threads=1)
    assert [(change.within_noise, change.worthwhile) for change in plan.changes] == [(True, False)]
    assert plan.worthwhile is False


def test_a_small_step_that_a_later_one_needs_is_worthwhile():
    network = branches(a={"life": "fixed(1000 days)"}, b={"life": "fixed(1001 days)"})
    plan = improve(network, upgrade=2, **QUICK)
    assert plan.changes[0].gain.value == pytest.approx(DAY, rel=0.05)
    assert marks(plan) == {"a": True, "b": True}


def test_a_small_step_that_no_later_one_needs_is_not():
    network = branches(a={"up": 0.9}).with_links([1], up=0.5)
    network = network.with_nodes(["gw"], up=0.9999).with_defaults(router={"up": 0.9})
    costs = {"upgrade": 1, "relay": 1e6}
    options = {"upgrade_to": "up=0.99995", "costs": costs, "budget": 2e6, **QUICK}
    plan = improve(network, upgrade=2, add_relays=1, **options)
    assert [(c.id, c.worthwhile) for c in plan.changes] == [
        ("a", True),
        ("gw", False),
        ("relay-beside-a", True),
    ]
    assert plan.advice["gain"].value == pytest.approx(
        0.9999 * plan.after.works[0].value / 0.99995 - plan.before.works[0].value
    )


def test_steps_that_pay_only_in_sum_make_a_worthwhile_plan():
    network = branches(**{name: {"up": 0.996} for name in "abc"}).with_links([0], up=0.8)
    plan = improve(network, upgrade=3, **QUICK)
    assert (plan.worthwhile, set(marks(plan).values())) == (True, {False})
    assert "buy nothing" not in first_line(plan)


def test_reaching_a_target_is_worthwhile_however_small_the_gain():
    network = branches(a={"up": 0.999}).with_links([0], up=0.8)
    assert not improve(network, upgrade=1, **QUICK).worthwhile
    assert marks(improve(network, upgrade=1, target=0.7995, **QUICK)) == {"a": True}
    for target, changes in ((0.5, 0), (0.9, 1)):  # met already, and out of reach
        plan = improve(network, upgrade=1, target=target, **QUICK)
        assert (plan.worthwhile, len(plan.changes)) == (False, changes)
        assert "buy nothing" in first_line(plan)


def test_a_stated_least_gain_holds_beside_a_target():
    network = branches(a={"up": 0.9})
    assert improve(network, upgrade=1, target=0.94, **QUICK).least_gain is None
    for least, worthwhile in (("40%", True), ("60%", False)):  # half of the failures go
        plan = improve(network, upgrade=1, target=0.94, least_gain=least, **QUICK)
        assert (plan.target["verdict"], plan.worthwhile) == ("met", worthwhile)


def test_a_target_does_not_make_noise_worthwhile():
    network = Network.from_links(["ga", "ab", "bc"], sinks=["g"], up=1)
    network = network.with_defaults(node={"up": 0.99})
    plan = improve(network, add_relays=2, target="cut_off=0.02", runs=64, threads=1)
    assert (plan.target["verdict"], plan.gain.low < 0 < plan.gain.value) == ("unsure", True)
    assert (plan.worthwhile, set(marks(plan).values())) == (False, {False})


@pytest.mark.parametrize(("link_up", "worthwhile"), [(1, True), (0.5, False)])
def test_visits_are_worthwhile_if_they_hold_the_target(link_up, worthwhile):
    network = branches(a={"life": "exponential(10 years)"}).with_links([0], up=link_up)
    data = improve(network, visits=True, target=0.9, **QUICK).to_dict()
    assert (data["worthwhile"], data["changes"][0]["worthwhile"]) == (worthwhile, worthwhile)


def test_with_no_life_a_requirement_that_stays_broken_is_the_reason_given():
    network = Network.build(range(4), positions=[(x, 0) for x in (0, 8, 22, 60)]).with_sinks(["0"])
    plan = improve(network.with_range(10), add_relays=1, require="reach=all", **QUICK)
    assert (plan.changes[0].topology["connected"]["count"], plan.worthwhile) == (1, False)
    assert "requirement" in first_line(plan)


def test_a_removal_is_worthwhile_while_the_target_holds():
    network = Network.from_links(["ga", "gb", "ac", "bc"], sinks=["g"], up=0.9)
    network = network.with_nodes(["a", "b"], senses=False)
    plan = improve(network, remove=True, target=0.5, require="reach=c", **QUICK)
    assert (plan.worthwhile, [change.worthwhile for change in plan.changes]) == (True, [True])
    topology = plan.changes[0].topology
    assert (topology["single_points_before"], topology["single_points_after"]) == (0, 1)


@pytest.mark.parametrize(
    "arguments",
    [
        {"least_gain": -0.1},
        {"least_gain": math.nan},
        {"least_gain": "much"},
        {"least_gain": "30 days"},
        {"least_gain": 0.1, "visits": True, "target": 0.9},
        {"least_gain": 0.1, "remove": True, "target": 0.9},
    ],
)
def test_a_least_gain_that_cannot_apply_is_refused(arguments):
    with pytest.raises(InputError, match="--least-gain"):
        improve(branches(a={"up": 0.9}), **arguments, **QUICK)


def test_with_no_life_one_screen_tells_who_no_longer_goes_dark():
    network = Network.from_links(["ga", "ab", "bc", "bd"], sinks=["g"])
    plan = improve(network.with_nodes(["c", "d"], role="leaf"), add_relays=2, runs=2048, threads=1)
    secured = {change.beside: change.topology["secured"]["names"] for change in plan.changes}
    assert secured == {"a": ["b", "c", "d"], "b": ["c", "d"]}
    whole = plan.advice["topology"]
    assert (whole["bypassed"]["names"], whole["single_points_after"]) == (["a", "b"], 0)
    assert not re.search("year|month|day", str(plan))
    assert "years" in plan.to_text(full=True)
    assert fits_uncut(plan)


@pytest.mark.parametrize(
    "arguments",
    [
        {"require": "reach=all"},
        {"upgrade": 1},
        {"target": "works=0.9"},
        {"target": "5 years"},
        {"target": 0.9, "visits": True},
    ],
)
def test_an_invented_life_puts_no_time_on_the_screen(arguments):
    network = Network.from_links(["ga", "ab"], sinks=["g"])
    plan = improve(
        network,
        add_links=None if arguments.keys() & {"visits", "upgrade"} else 1,
        **arguments,
        **QUICK,
    )
    assert not re.search("year|month|day", str(plan))
    assert "INVENTED" in plan.to_text(full=True)


def test_an_invented_life_buys_nothing_for_a_map_without_a_single_point():
    ring = Network.from_links(["ga", "ab", "bc", "cd", "dg"], sinks=["g"])
    plan = improve(ring, add_links=1, runs=8192, threads=1)
    assert plan.gain.low > plan.least_gain
    assert plan.worthwhile is False
    stated = ring.with_defaults(node={"life": "exponential(10 years)"})
    assert improve(stated, add_links=1, runs=8192, threads=1).worthwhile


def test_the_flag_and_the_keys(cli):
    Path("chain.csv").write_text("from,to\ngw,a\na,b\n")
    asked = "improve", "chain.csv", "--sink", "gw", "--node-up", 0.9, "--require", "reach=b"
    for least, worthwhile in (("40%", True), ("50%", False)):  # 9 of the 19 points of failure go
        data = cli(*asked, "--add-links", 1, "--least-gain", least, "--json", "-").json
        assert (data["worthwhile"], data["changes"][0]["worthwhile"]) == (worthwhile, worthwhile)

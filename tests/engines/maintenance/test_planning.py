"""Visits as a user meets them: the table, assess, compare, sweep and improve."""

import math

import pytest
from engines.maintenance.visit_cases import agrees, star
from scipy.optimize import brentq

import meshlife
from meshlife.model.errors import InputError, LimitError
from meshlife.model.network import Network
from meshlife.model.units import DAY, YEAR

WEARING = {"life": "weibull(6 years, 1.5)"}


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ({}, "missing"),
        ({"evry": "1 year"}, "every"),
        ({"every": 1}, "no unit"),
        ({"every": "0 days"}, "above zero"),
        ({"every": "1 year", "cells_below": 30}, "cells_below"),
        ({"every": "1 year", "horizon": "3 m"}, "horizon"),
    ],
)
def test_a_wrong_table_is_refused(table, said):
    with pytest.raises(InputError, match=said):
        meshlife.assess(Network.from_links(["ga"]).with_settings("maintenance", **table))


def test_too_many_visits_are_refused():
    with pytest.raises(LimitError, match="visits"):
        meshlife.assess(star(1, 1, every="1 h", **WEARING), at="10 years")


def test_the_same_bits_on_any_threads():
    network = star(5, 4, battery="gamma(78894 J, 0.1)", idle_power="1 mW", **WEARING)
    one, three = (meshlife.assess(network, runs=3000, threads=n).to_dict() for n in (1, 3))
    assert one == three


def test_the_example_shows_the_low_points(cli):
    cli("example", "visits")
    shown = cli("assess", "visits.toml", "--runs", 512, "--full").out
    assert "96.49%" in shown.splitlines()[0]
    assert "just before visit 20" in shown
    data = cli("assess", "visits.toml", "--runs", 512, "--json", "-").json
    assert all(works["value"] < 1 for works in data["works"][1:])
    assert data["charts"][0]["title"] == "Availability over time"


def test_until_the_first_visit_nothing_differs():
    network = star(3, 2, every="5 years", **WEARING)
    designs = {"left": network.without_settings("maintenance"), "visited": network}
    result = meshlife.compare(designs, at=["5 years", "6 years"], method="simulate", runs=2048)
    visited = result.designs[1]
    assert visited.gain.works[0].value == 0
    assert visited.gain.works[1].low > 0.3
    assert visited.gain.mttf_s.low > 0
    assert 0 < result.to_dict()["designs"][1]["maintenance"]["availability"]["value"] < 1


def test_a_node_that_is_left_out_stays_out_and_uses_no_parts():
    result = meshlife.assess(star(2, 1, life="exponential(4 years)"), without=["n1"], runs=512)
    assert agrees(result.maintenance.nodes_per_visit, 1 - math.exp(-1 / 4))
    assert agrees(result.maintenance.availability, 4 * (1 - math.exp(-1 / 4)))


def test_a_sweep_over_the_interval(cli):
    cli("example", "visits")
    vary = "maintenance.every=3 months,1 year"
    data = cli("sweep", "visits.toml", "--vary", vary, "--runs", 256, "--json", "-").json
    often, seldom = (design["maintenance"]["availability"]["value"] for design in data["designs"])
    assert often > 0.9649 > seldom


@pytest.mark.parametrize(
    ("target", "shortfall"),
    [("99%", lambda x: -math.expm1(-x) / x - 0.99), ("works=0.9", lambda x: math.exp(-x) - 0.9)],
)
def test_the_longest_interval_for_one_node(target, shortfall):
    plan = meshlife.improve(
        star(1, 1, life="exponential(10 years)"), visits=True, target=target, runs=256
    )
    longest = brentq(shortfall, 1e-6, 5) * 10 * YEAR
    assert plan.changes[0]["every_s"] == math.floor(longest / DAY) * DAY
    assert plan.target["verdict"] == "met"


def test_a_simulated_interval_holds_at_its_low_end():
    network = star(1, 1, life="exponential(10 years)").with_settings("routing", policy="min_hop")
    plan = meshlife.improve(network, visits=True, target=0.9, runs=2048)
    share = plan.changes[0]["every_s"] / (10 * YEAR)
    assert plan.after.maintenance.availability.low >= 0.9
    assert 0.9 <= -math.expm1(-share) / share < 0.92


def test_a_target_out_of_reach_names_its_limit():
    plan = meshlife.improve(
        star(1, 1, **WEARING).with_links([0], up=0.8), visits=True, target=0.9, runs=128
    )
    assert plan.target["verdict"] == "missed"
    assert plan.target["reached"].value == pytest.approx(0.8, abs=1e-3)
    assert "Links that are down" in plan.target["limit"]


def test_the_command(cli):
    cli("example", "visits")
    asked = "improve", "visits.toml", "--visits", "--runs", 256
    assert "every 91 days" in cli(*asked, "--target", "99%", "--out", "plan.toml").out
    data = cli(*asked, "--target", "99%", "--json", "-").json
    again = cli("assess", "plan.toml", "--runs", 256, "--json", "-").json["maintenance"]
    assert again["availability"] == data["after"]["maintenance"]["availability"]
    assert again["every_s"] == data["changes"][0]["every_s"]
    assert data["before"]["mttf_s"]["value"] < data["after"]["mttf_s"]["value"]
    assert cli(*asked).code == 2
    missed = cli(*asked, "--target", "99.99999%")
    assert missed.code == 1
    assert "out of reach" in missed.out


def test_other_moves_refuse_to_rank_by_outages_that_hardly_come():
    with pytest.raises(LimitError, match="too rare"):
        meshlife.improve(star(12, 1, **WEARING), upgrade=1, goal="mttf")

"""Visits against closed forms, against each other, and against a plain simulation by events."""

import math

import numpy as np
import pytest
from engines.maintenance.visit_cases import agrees, by_events, star
from scipy.integrate import quad
from scipy.stats import binom

from meshlife import assess
from meshlife.analysis.simulators.maintained import MaintainedSimulator
from meshlife.engines.montecarlo.effort import Effort
from meshlife.model.units import YEAR

from oracle import KINDS, random_network

both_methods = pytest.mark.parametrize("method", ["exact", "simulate"])


def upkeep_of(network, method, runs=4096):
    engine = MaintainedSimulator(network)
    return engine.long_run(engine.analytic(method), Effort(runs))[0]


def test_one_pass_through_all_the_times_finds_what_a_pass_to_each_does():
    cell = {"battery": f"{2.5 * YEAR / 1000} J", "idle_power": "1 mW"}
    network = star(4, 3, life="weibull(4 years, 2)", **cell)
    engine = MaintainedSimulator(network.with_defaults(link={"life": "exponential(20 years)"}))
    times = [YEAR * years for years in (3.4, 0, 5.7, 3.9, 1)]
    apart = [1 - engine.outcomes(time, 64, 1).works.mean() for time in times]
    assert engine.sketch(times, 64, 1).fails.tolist() == apart and len(set(apart)) > 3
    for time, states in zip(times, engine.states(times, 64, 1), strict=True):
        assert np.array_equal(states.nodes, engine.states([time], 64, 1)[0].nodes)


@both_methods
def test_one_exponential_node(method):
    network = star(1, 1, life="exponential(4 years)")
    result = assess(network, at=["3 years", "3.5 years"], method=method, runs=8192)
    upkeep, found = result.maintenance, math.exp(-1 / 4)
    assert agrees(upkeep.availability, 4 * (1 - found))
    assert agrees(upkeep.before_visit, found)
    assert agrees(upkeep.nodes_per_visit, 1 - found)
    assert agrees(result.works[0], found)  # on a visit means just before it
    assert agrees(result.works[1], math.exp(-1 / 8))
    assert agrees(result.nodes["n0"]["reach"][1], math.exp(-1 / 8))
    assert agrees(result.mttf_s, 4 * YEAR)
    assert agrees(result.b10_s, -4 * math.log(0.9) * YEAR)
    assert agrees(result.median_s, 4 * math.log(2) * YEAR)
    assert (upkeep.availability.method == "exact") == (method == "exact")


@both_methods
@pytest.mark.parametrize(("count", "needed"), [(3, 2), (10, 8)])
def test_k_of_n(method, count, needed):
    def works(years):
        return binom.sf(needed - 1, count, math.exp(-years / 5))

    result = assess(star(count, needed, life="exponential(5 years)"), method=method, runs=8192)
    mean = quad(works, 0, 1)[0]
    assert agrees(result.maintenance.availability, mean)
    assert agrees(result.maintenance.before_visit, works(1))
    assert agrees(result.maintenance.nodes_per_visit, count * (1 - math.exp(-1 / 5)))
    assert agrees(result.mttf_s, mean / (1 - works(1)) * YEAR)
    assert agrees(result.mttf_ceiling_s, mean / (1 - works(1)) * YEAR)


@both_methods
@pytest.mark.parametrize("shape", [0.7, 3.0])
def test_renewal_reward_with_wear_and_duds(method, shape):
    periods = 1 + 0.9 * np.exp(-((np.arange(1, 5000) / 6) ** shape)).sum()
    upkeep = upkeep_of(star(1, 1, life=f"weibull(6 years, {shape})", up=0.9), method)
    assert agrees(upkeep.availability, 0.9 * 6 * math.gamma(1 + 1 / shape) / periods)
    assert agrees(upkeep.nodes_per_visit, 1 / periods)


@both_methods
@pytest.mark.parametrize("life", ["fixed(2.5 years)", "lognormal(2.5 years, 0.0001)"])
def test_nodes_with_narrow_laws_stay_in_step(method, life):
    upkeep = upkeep_of(star(4, 4, life=life), method, runs=256)
    assert upkeep.availability.value == pytest.approx(2.5 / 3, abs=1e-4)  # not this to the fourth
    assert upkeep.before_visit.value == pytest.approx(2 / 3)
    assert upkeep.nodes_per_visit.value == pytest.approx(4 / 3)


@both_methods
def test_a_life_that_ends_on_a_visit_is_found_and_replaced(method):
    network = star(1, 1, every="0.1 years", life="fixed(0.3 years)")
    result = assess(network, at=["0.3 years", "0.31 years", "0.6 years"], method=method, runs=64)
    assert [works.value for works in result.works] == [0, 1, 0]
    assert result.maintenance.availability.value == pytest.approx(1)
    assert result.mttf_s.value == pytest.approx(0.3 * YEAR)


@both_methods
def test_ageing_links_have_no_steady_state(method):
    network = star(1, 1, every="3 years", up=1).with_links([0], life="exponential(5 years)")
    result = assess(network, method=method, runs=4096)
    assert agrees(result.maintenance.availability, (1 - math.exp(-2)) / 2)
    assert agrees(result.maintenance.before_visit, np.exp(-np.array([3, 6, 9]) / 5).mean())
    assert agrees(result.mttf_s, 5 * YEAR)
    assert any("no steady state" in warning for warning in result.warnings)


def test_a_shock_renews_the_nodes_that_it_takes_down():
    network = star(1, 1, life="weibull(4 years, 3)")
    network = network.with_shock("flood", ["n0"], life="exponential(3 years)")

    def alive(years):
        return math.exp(-((years / 4) ** 3) - years / 3)

    upkeep, periods = upkeep_of(network, "auto"), sum(map(alive, range(50)))
    assert agrees(upkeep.availability, quad(alive, 0, 50)[0] / periods)
    assert agrees(upkeep.nodes_per_visit, 1 / periods)


@pytest.mark.parametrize("seed", range(12))
def test_random_networks_match_a_simulation_by_events(seed):
    network = random_network(np.random.default_rng(seed), kind=KINDS[seed % len(KINDS)])
    network = network.with_settings("maintenance", every="1.25 years", horizon="5 years")
    simulator = MaintainedSimulator(network)
    truth, errors = by_events(simulator.problem, 1.25 * YEAR, 4, runs=500)
    found = simulator.evaluate([5 * YEAR], Effort(2048), method="simulate")
    upkeep = found.maintenance
    figures = upkeep.availability, upkeep.before_visit, upkeep.nodes_per_visit, found.works.item(0)
    for place, figure in [*enumerate(figures), *enumerate(found.reach[:, 0].to_tuple(), 5)]:
        assert agrees(figure, truth[place], errors[place]), place
    if not simulator.problem.criterion.kind.startswith("live"):  # there, life also ends with all
        years = np.minimum(simulator.lives(1024, 0) / YEAR, 5)
        assert abs(years.mean() - truth[4]) < 5 * math.hypot(years.std() / 32, errors[4])


@pytest.mark.parametrize("seed", range(100, 124))
def test_exact_and_simulated_means_agree(seed):
    network = random_network(np.random.default_rng(seed))
    network = network.with_settings("maintenance", every="0.7 years")
    if MaintainedSimulator(network).site.coupled:
        network = network.with_nodes(network.ids.tolist(), life="exponential(4 years)", up=1)
    exact, sampled = upkeep_of(network, "exact"), upkeep_of(network, "simulate", runs=2048)
    for name in ("availability", "before_visit", "nodes_per_visit"):
        assert agrees(getattr(sampled, name), getattr(exact, name).value, 1e-4), name


def test_rare_outages_are_carried_past_the_time_followed():
    network = star(4, 2, every="1 month", life="exponential(1.5 years)")
    exact = assess(network, at=0, runs=64)
    sampled = assess(network, at=0, method="simulate", runs=1024)
    assert sampled.maintenance.outlasted > 0.5
    for name in ("mttf_s", "b10_s", "median_s"):
        assert agrees(getattr(sampled, name), getattr(exact, name).value), name


def test_an_outage_that_never_shows_gives_a_lower_bound():
    result = assess(star(12, 1, life="weibull(20 years, 2)"), runs=128)
    assert result.mttf_s.high == math.inf
    assert 1000 * YEAR < result.mttf_s.low == result.mttf_s.value
    assert "first outage comes after over" in " ".join(result.to_text(full=True).split())


CELL = {"battery": "78894 J", "idle_power": "1 mW", "self_discharge": "0%/year", "usable_share": 1}


@pytest.mark.parametrize(
    ("below", "availability", "cells"), [(0, 2.5 / 3, 2 / 3), ("30%", 1, 1), ("70%", 1, 2)]
)
def test_cells_that_last_two_and_a_half_years(below, availability, cells):
    upkeep = upkeep_of(star(2, 2, table={"cells_below": below}, **CELL), "auto", runs=16)
    assert upkeep.availability.value == pytest.approx(availability)
    assert upkeep.cells_per_visit.value == pytest.approx(cells)
    assert upkeep.nodes_per_visit.value == 0


def test_a_new_node_brings_a_new_cell():
    network = star(1, 1, life="exponential(6 years)", **CELL)
    upkeep, periods = upkeep_of(network, "auto"), sum(math.exp(-j / 6) for j in range(3))
    assert agrees(upkeep.availability, 6 * (1 - math.exp(-2.5 / 6)) / periods)
    assert agrees(upkeep.cells_per_visit, math.exp(-3 / 6) / periods)
    assert agrees(upkeep.nodes_per_visit, 1 - math.exp(-1 / 6))


def test_repaired_routes_without_batteries_change_nothing():
    network = random_network(np.random.default_rng(3), kind="at_least", directed=False)
    network = network.with_settings("maintenance", every="1 year")
    plain, routed = (
        assess(network, runs=512, method="simulate", routing=policy) for policy in (None, "min_hop")
    )
    assert [w.value for w in plain.works] == [w.value for w in routed.works]
    assert plain.maintenance.availability.value == pytest.approx(
        routed.maintenance.availability.value
    )


def test_rounding_makes_no_false_certainty():
    assert upkeep_of(star(30, 3, life="weibull(6 years, 1.5)"), "exact").availability.value < 1
    assert upkeep_of(star(3, 2, life="fixed(0)"), "exact").availability.value == 0

"""Shared and correlated shadowing, against closed forms and the bivariate normal law."""

import math

import numpy as np
import pytest
from scipy.special import ndtri
from scipy.stats import multivariate_normal

import meshlife
from meshlife.analysis.improve.same_paths import SECOND_DRAW
from meshlife.analysis.study import Study
from meshlife.engines import exact
from meshlife.engines.montecarlo.draws import part_lives
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.montecarlo.shadowing import shadowing
from meshlife.engines.problem import Problem
from meshlife.engines.rare.estimate import estimate_failure
from meshlife.engines.sampling.lifetimes import Clock, PartDraws, Span

RUNS = 64_000


def site(gateways, sensors=((1321, 0, 0),), **radio):
    """Return LoRa gateways and sensors at these positions. Half of the links work at 1,321 m."""
    ids = [f"g{i}" for i in range(len(gateways))] + [f"s{i}" for i in range(len(sensors))]
    network = meshlife.Network.build(ids, positions=np.array([*gateways, *sensors], float))
    network = network.with_sinks(ids[: len(gateways)])
    network = network.with_nodes(ids[len(gateways) :], role="leaf")
    radio = {"preset": "lora-sf12", "environment": "built-up", **radio}
    return network.with_settings("radio", **radio).relinked()


def uplinks(problem):
    return np.flatnonzero(problem.senses[problem.ends].sum(axis=1) == 1)


def any_uplink(network):
    problem = Problem.of(network)
    return (part_lives(problem.links, 1, 0, RUNS)[:, uplinks(problem)] > 0).any(axis=1)


def test_gateways_on_a_mast_have_the_very_draws_of_one():
    one = any_uplink(site([(0, 0, 0)]))
    assert abs(one.mean() - 0.5) < 0.01
    assert (any_uplink(site([(0, 0, 0)] * 4)) == one).all()


def test_gateways_on_a_mast_count_for_their_hardware():
    network = site([(0, 0, 0)] * 4).with_nodes(["g0", "g1", "g2", "g3"], up=0.5)
    found = meshlife.assess(network, at=0, threads=1).to_dict()
    assert found["works"][0]["value"] == pytest.approx(0.5 * (1 - 0.5**4), abs=0.01)


def test_on_a_mast_the_best_antenna_decides_whatever_its_height():
    network = site([(0, 0, 10), (0, 0, 20), (0, 0, 30)])
    network = network.with_nodes(["g1"], antenna_gain="3 dBi").relinked()
    problem = Problem.of(network)
    best = problem.links.up[uplinks(problem)].max()
    assert best > 0.75
    assert any_uplink(network).mean() == pytest.approx(best, abs=0.01)


def test_the_floors_of_a_building_are_not_one_spot():
    floors = site([(0, 0, 0), (0, 0, 6)], [(30, 0, 0), (30, 0, 6)], tx_power="-12 dBm")
    problem = Problem.of(floors)
    assert (abs(problem.links.up[uplinks(problem)] - 0.5) < 0.2).all()
    assert not problem.has_dependent_links


def test_a_small_mast_is_solved_exactly():
    network = site([(0, 0, 0)] * 3).with_nodes(["g0", "g1", "g2"], up=0.5)
    problem = Problem.of(network.with_nodes(["g1"], antenna_gain="3 dBi").relinked())
    weak, _, strong = np.sort(problem.links.up[uplinks(problem)])
    found = exact.solve(problem, [0.0], insist=True).works.value[0]
    assert found == pytest.approx(weak * (1 - 0.5**3) + (strong - weak) * 0.5)


def test_nodes_on_a_spot_are_independent_without_shadowing():
    assert Problem.of(site([(0, 0, 0)] * 2, shadowing="0 dB")).links.paths is None


@pytest.mark.parametrize(("apart", "distance"), [(0, "0 m"), (50, "100 m")])
def test_no_engine_takes_dependent_links_for_independent(apart, distance):
    sensors = [(1321, 20 * row, 0) for row in range(30)]
    problem = Problem.of(site([(0, 0, 0), (0, apart, 0)], sensors, shadow_distance=distance))
    assert exact.solve(problem, [0.0]) is None
    assert not exact.node_reach(problem, [0.0])[0].any()
    assert estimate_failure(problem, 0.0, Effort()) is None
    with pytest.raises(meshlife.LimitError):
        exact.solve(problem, [0.0], insist=True)


def test_gateways_apart_keep_the_exact_engine():
    problem = Problem.of(site([(0, 0, 0), (2642, 0, 0)]))
    assert exact.solve(problem, [0.0]).works.value[0] == pytest.approx(0.75, abs=0.001)


@pytest.mark.parametrize("distance", ["0 m", "100 m"])
@pytest.mark.parametrize("width", [16, 64, 512])
def test_every_engine_sees_the_same_shadowing(distance, width):
    gateways = [(0, 0, 0), (0, 0, 0), (90, 60, 0)]
    network = site(gateways, [(1321, 0, 0), (1000, 50, 0)], shadow_distance=distance)
    problem = Problem.of(network.add_links([("g2", "s0")], up=0.7))
    up = part_lives(problem.links, 7, 512, 1024) > 0
    assert (part_lives(problem.links, 7, 517, 100) > 0).tolist() == up[5:105].tolist()
    numbers = np.arange(1024)[::-3]
    below = shadowing(problem.links, 7, 512 + numbers) <= ndtri(problem.links.up)
    assert (below == up[numbers]).all()
    masks = PartDraws(problem.links, Clock.of(problem)).up(Span(7, 512, 1024 // width, width))
    bits = masks[..., None] >> np.arange(min(width, 64), dtype=np.uint64) & np.uint64(1)
    assert (bits.transpose(0, 2, 3, 1).reshape(up.shape) == up).all()


@pytest.mark.parametrize(("first", "second"), [(10, 0), (50, 0), (100, 0), (60, 60), (400, 200)])
def test_correlated_links_follow_the_law_and_the_bivariate_normal(first, second):
    sensors = [(1321, 0, 0), (1321 - 0.6 * second, 0.8 * second, 0)]
    problem = Problem.of(site([(0, 0, 0), (0, first, 0)], sensors, shadow_distance="100 m"))
    pair = [problem.ends.tolist().index(ends) for ends in ([0, 2], [1, 3])]
    levels = shadowing(problem.links, 3, np.arange(RUNS))[:, pair]
    law = math.exp(-(first + second) / 100)
    assert np.corrcoef(levels.T)[0, 1] == pytest.approx(law, abs=0.02)
    assert levels.std(axis=0) == pytest.approx(1, abs=0.015)
    up, chances = part_lives(problem.links, 3, 0, RUNS)[:, pair] > 0, problem.links.up[pair]
    assert up.mean(axis=0) == pytest.approx(chances, abs=0.01)  # five standard errors
    both = multivariate_normal(cov=[[1, law], [law, 1]]).cdf(ndtri(chances))
    assert up.all(axis=1).mean() == pytest.approx(both, abs=0.012)


def test_designs_share_correlated_draws():
    small = Problem.of(site([(0, 0, 0)], shadow_distance="100 m"))
    large = Problem.of(site([(30, 40, 0), (0, 0, 0)], shadow_distance="100 m"))
    same = large.ends.tolist().index([1, 2])
    numbers = np.arange(100)
    assert (
        shadowing(small.links, 1, numbers)[:, 0] == shadowing(large.links, 1, numbers)[:, same]
    ).all()


@pytest.mark.parametrize("distance", ["0 m", "100 m"])
def test_improve_buys_a_second_path_and_not_a_second_draw(distance):
    def moves(place):
        asked = {"add_sinks": 1, "at": 0, "threads": 1}
        return meshlife.improve(
            site([(0, 0, 0)], shadow_distance=distance), sites=[place], **asked
        ).changes

    assert not moves((0, 0))
    assert not moves((1, 0))
    assert moves((2642, 0))


def test_improve_warns_that_a_copy_of_a_recorded_link_is_a_second_draw():
    network = meshlife.Network.build(["g", "s"]).with_sinks(["g"])
    network = network.add_links([("g", "s")], up=0.5, pdr=0.9)
    assert SECOND_DRAW in meshlife.improve(network, add_sinks=1, at=0, threads=1).warnings


def test_the_replications_of_a_group_are_uncorrelated():
    levels = shadowing(
        Problem.of(site([(0, 0, 0)], shadow_distance="100 m")).links, 5, np.arange(RUNS)
    )
    assert levels.reshape(-1, 64).mean(axis=1).std() == pytest.approx(1 / 8, rel=0.1)


def test_a_rare_failure_gets_a_full_sample_where_no_other_estimator_serves():
    sensors = [(x, y, 0) for x in range(100, 500, 16) for y in range(0, 200, 5)]
    network = site([(0, 0, 0), (0, 50, 0)], sensors, shadow_distance="100 m")
    study = Study.of(network.with_defaults(node={"up": 1}), require="at_least=1")
    found = study.simulator.evaluate([0.0], Effort(), method="simulate")
    assert found.fails.high[0] < 4 / 60_000  # of so many runs without a failure

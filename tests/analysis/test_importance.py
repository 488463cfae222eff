"""Birnbaum importance on request, against brute force, closed forms and the exact engine."""

import csv
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binom

import meshlife
from meshlife import InputError, LimitError, Network
from meshlife.cli.main import main
from meshlife.engines.birnbaum import sample_birnbaum
from meshlife.engines.montecarlo.draws import part_lives
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.problem import Problem
from meshlife.model.units import YEAR

import oracle

SIMULATE = {"importance": True, "method": "simulate"}


def bridge():
    network = Network.from_links(["ga", "gb", "ab", "at", "bt", "tt"], sinks=["g"], up=0.8)
    network = network.with_nodes(["a", "b"], life="exponential(4 years)")
    return network.with_shock("storm", ["a", "t"], up=0.9).with_requirement("reach=t")


def importances(result):
    return [part["importance"] for part in (*result.nodes.values(), *result.links, *result.shocks)]


def by_trying_each_part(problem, time, runs):
    """Apply the definition to the same draws, in plain Python."""
    groups = problem.nodes, problem.links, problem.shocks
    states = np.hstack([part_lives(parts, 0, 0, runs) > time for parts in groups]).tolist()
    can_fail = np.concatenate([parts.can_fail for parts in groups])
    n, m = problem.size, len(problem.links)

    def works(state, part, is_up):
        ok = [*state[:part], is_up, *state[part + 1 :]]
        return int(
            oracle.holds(problem, oracle.apply_shocks(problem, ok[:n], ok[n + m :]), ok[n : n + m])
        )

    return [
        np.mean([works(s, part, True) - works(s, part, False) for s in states]) if fails else np.nan
        for part, fails in enumerate(can_fail)
    ]


@pytest.mark.parametrize("kind", oracle.KINDS)
def test_each_requirement_agrees_with_the_definition_draw_for_draw(kind):
    rng = np.random.default_rng(21)
    for _ in range(12):
        problem = Problem.of(oracle.random_network(rng, kind=kind))
        found = sample_birnbaum(problem, YEAR, Effort(70, threads=1)).estimates
        np.testing.assert_allclose(found.value, by_trying_each_part(problem, YEAR, 70), atol=1e-12)


@pytest.mark.parametrize("require", ["at_least=30", "cluster=28"])
def test_testing_parts_in_groups_misses_none(require):
    positions = np.random.default_rng(1).random((40, 2))
    network = Network.build(map(str, range(40)), positions=positions).with_sinks(["0", "1"])
    network = network.with_range(0.25).with_defaults(node={"up": 0.9}, link={"up": 0.8})
    problem = Problem.of(network.with_requirement(require))
    found = sample_birnbaum(problem, 0.0, Effort(8)).estimates.value
    assert found.size > 128
    assert np.nansum(found) > 1
    np.testing.assert_allclose(found, by_trying_each_part(problem, 0.0, 8), atol=1e-12)


def test_a_large_star_agrees_with_the_binomial_law_on_any_threads():
    star = Network.from_links([("gw", str(node)) for node in range(400)], sinks=["gw"], up=0.9)
    problem = Problem.of(star.with_defaults(node={"up": 0.8}).with_requirement("at_least=288"))
    runs, pivotal = 2048, binom.pmf(287, 399, 0.72)
    one, two = (sample_birnbaum(problem, 0.0, Effort(runs, threads=n)).estimates for n in (1, 2))
    np.testing.assert_array_equal(one.value, two.value)
    exact = np.repeat([0.9 * pivotal, 0.8 * pivotal], 400)
    assert np.abs((one.value[1:] - exact) / np.sqrt(exact / runs)).max() < 5


def test_simulation_agrees_with_the_exact_engine_at_the_median_life():
    exact = meshlife.assess(bridge(), importance=True)
    found = meshlife.assess(bridge(), at=exact.loss_time_s, runs=20_000, **SIMULATE)
    parts = [*exact.nodes.values(), *exact.links, *exact.shocks]
    for part, known, estimate in zip(parts, importances(exact), importances(found), strict=True):
        if (truth := part["birnbaum"]) is None:
            assert known is estimate is None
        else:
            assert (known.value, known.method) == (truth, "exact")
            assert abs(estimate.value - truth) <= 5 * math.sqrt(truth * (1 - truth) / 20_000)
    assert found.most_important[0]["shock"] == exact.most_important[0]["shock"] == "storm"
    assert "storm" in str(found)


def test_a_failure_that_helps_is_negative_and_its_interval_covers():
    chain = Network.from_links(["ga", "ab"], sinks=["g"]).with_requirement("live=reach")
    chain = chain.with_nodes(["a", "b"], up=[0.3, 0.6]).with_links([0], up=0.8)
    # With a up, its link must be up. With a down, b must be down too.
    truth = np.array([0.8 - 0.4, 0.3 * 0.8 - (0.3 * 0.8 + 0.7)])
    problem, covered = Problem.of(chain), []
    for seed in range(200):
        found = sample_birnbaum(problem, 0.0, Effort(64, seed=seed, threads=1)).estimates[1:3]
        covered.append((found.low <= truth) & (truth <= found.high))
    assert all(0.89 < share < 0.995 for share in np.mean(covered, axis=0))
    result = meshlife.assess(chain, runs=2000, **SIMULATE)
    leader = result.most_important[0]
    assert "-0." in str(result).replace("−", "-")
    assert (leader["node"], leader["importance"].value) == ("b", pytest.approx(-0.7, abs=0.05))


def test_links_that_fail_together_have_none_but_nodes_do():
    problem = Problem.of(Network.from_links(["ga", "ab"], sinks=["g"]).with_nodes(["a"], up=0.5))
    states, half = np.array([[True, True], [False, False]]), np.full(2, 0.5)
    links = replace(problem.links, up=half, down=half, states=states)
    found = sample_birnbaum(replace(problem, links=links), 0.0, Effort(10_000)).estimates.value
    assert found[1] == pytest.approx(0.5, abs=0.025)  # independent links would give 0.25
    assert np.isnan(found[3:]).all()


def test_a_certain_state_is_exact_and_a_rare_failure_is_warned_of():
    chain = Network.from_links(["ga", "ab"], sinks=["g"]).with_requirement("reach=a")
    ageing = chain.with_defaults(node={"life": "exponential(1 year)"})
    start = meshlife.assess(ageing, at=0, runs=64, **SIMULATE)
    assert [start.nodes[n]["importance"] for n in "ab"] == [*map(meshlife.Estimate.exact, (1, 0))]
    twin = Network.from_links(["ga", "ga"], sinks=["g"], up=0.9999)
    plain, rare = (meshlife.assess(twin, runs=64, **SIMULATE | {"importance": i}) for i in (0, 1))
    assert len(rare.warnings) == len(plain.warnings) + 1
    assert rare.links[0]["importance"].high > 1e-4
    perfect = meshlife.assess(chain.with_defaults(node={"up": 1}), runs=64, **SIMULATE)
    assert (set(importances(perfect)), perfect.most_important) == ({None}, [])
    assert np.isnan(perfect.to_frame("links")["importance"]).all()


def test_it_changes_no_other_figure():
    plain = meshlife.assess(bridge(), method="simulate", runs=256)
    asked = meshlife.assess(bridge(), runs=256, **SIMULATE)
    assert (plain.works, plain.mttf_s) == (asked.works, asked.mttf_s)
    assert plain.nodes["a"].keys() == asked.nodes["a"].keys() - {"importance"}
    with pytest.raises(InputError, match="importance=True"):
        plain.to_frame("links")


@pytest.mark.parametrize(
    ("feature", "network"),
    [
        ("routing", bridge().with_settings("routing", policy="fixed")),
        ("visits", bridge().with_settings("maintenance", every="1 year")),
        ("delivery", bridge().with_defaults(link={"pdr": 0.9}).with_requirement("delivery=90%")),
        ("solar", bridge().with_nodes(["a"], panel="1 W", battery="9 Wh", idle_power="1 mW")),
    ],
)
def test_it_is_refused_by_name(feature, network):
    with pytest.raises(InputError, match=f"not given with .*{feature}"):
        meshlife.assess(network, importance=True)


def test_too_many_parts_are_refused():
    star = Network.from_links([("gw", node) for node in range(40_000)], sinks=["gw"], up=0.9)
    with pytest.raises(LimitError):
        meshlife.assess(star, importance=True)


@pytest.mark.parametrize("method", ["exact", "simulate"])
def test_the_links_have_a_frame_and_a_csv(tmp_path, method):
    scenario, table, saved = (str(tmp_path / name) for name in ("a.toml", "a.csv", "a.json"))
    meshlife.write(
        Network.from_links([("g", "=a"), ("=a", "b")], sinks=["g"]).with_links(
            [0, 1], up=[0.5, 0.9]
        ),
        scenario,
    )
    flags = ["--method", method, "--runs", "10000", "--links-csv", table, "--json", saved]
    assert main(["assess", scenario, *flags]) == 0
    frame = meshlife.load_result(saved).to_frame("links")
    assert frame[["source", "target"]].to_numpy().tolist() == [["g", "=a"], ["=a", "b"]]
    assert frame["importance"].tolist() == pytest.approx([0.9, 0.5], abs=0.025)
    assert ("criticality" in frame) == (method == "exact")
    with open(table, newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["target"] for row in rows] == ["'=a", "b"]
    assert [float(row["importance_high"]) for row in rows] == frame["importance_high"].tolist()

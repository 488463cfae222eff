import itertools
import json
from dataclasses import replace
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from meshlife import InputError, LimitError, Network
from meshlife.analysis.read import read
from meshlife.engines import exact
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.problem import Problem
from meshlife.formats.scenario.examples import example_path
from meshlife.papers.polynomials import power_basis
from meshlife.papers.sleep import Sleep
from meshlife.papers.sleep.common import turning_points
from meshlife.papers.sleep.parameters import sleeper_rows
from meshlife.papers.sleep.reliability import Exact, SampledReliability
from meshlife.papers.sleep.reproduce import reproduce

import oracle

CASES = json.loads((Path(__file__).parents[1] / "reference/sleep.json").read_text("utf-8"))["cases"]
KINDS = ("chain", "least_total_awake", "common_p")


def cases(kind):
    chosen = [case for case in CASES if case["kind"] == kind]
    values = [pytest.param(case["inputs"], case["outputs"], id=case["id"]) for case in chosen]
    return pytest.mark.parametrize(("given", "wanted"), values)


def network_of(given):
    network = Network.from_links(given["edges"]).with_nodes(given["always_awake"], up=1)
    if given["criterion"] == "terminals":
        return network.with_requirement({"connect": given["always_awake"]})
    return network.with_requirement({"live": "connected", "empty_ok": given["empty_ok"]})


def grid(width, height):
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(width, height))
    return Network.from_links(graph.edges, sinks=[0])


def works(network):
    return exact.solve(Problem.of(network), [0.0], insist=True).works.item(0).value


def test_every_kind_of_case_has_a_test():
    assert {case["kind"] for case in CASES} == set(KINDS)


@cases("chain")
def test_reference_chains(given, wanted):
    closed = Sleep(chain=given["n"], target=given["C"], service_life=given["T"])
    for sleep in (closed, replace(closed, chain=None, network=closed._network())):
        result = sleep.solve()
        assert result.awake == pytest.approx(wanted["p"], rel=1e-9)
        assert result.sleep_time_s == pytest.approx(wanted["sleep_time"], rel=1e-9)


@cases("least_total_awake")
def test_reference_zigbee(given, wanted):
    sleep = Sleep(network=network_of(given), target=given["C"], floor=given["floor"], per_node=True)
    result = sleep.solve()
    for ours, name in ((result, "global"), (result.published, "with_pB_equal_pC")):
        shares = [ours.awake["A"], *sorted([ours.awake["B"], ours.awake["C"]], reverse=True)]
        assert shares == pytest.approx(wanted[name]["p"], abs=1e-6)
        assert ours.total_awake == pytest.approx(wanted[name]["sum"], abs=1e-6)
    assert result.fails.value <= 1 - given["C"] + 1e-15
    assert result.common_awake.value == pytest.approx(wanted["one_common_p"]["p"], abs=1e-6)
    level = replace(sleep, objective="max").solve()
    assert level.total_awake == pytest.approx(wanted["one_common_p"]["sum"], abs=1e-6)


@cases("common_p")
def test_reference_common_probability(given, wanted):
    network = network_of(given)
    problem, sleepers = Problem.of(network), sleeper_rows(network)
    model = Exact.of(problem, sleepers, exact.BUDGET)
    counts = [0] * (sleepers.size + 1)
    for state in itertools.product((0, 1), repeat=sleepers.size):
        counts[sum(state)] += model.fails(np.array(state, float)) == 0
    assert (counts, power_basis(counts)) == (wanted["N"], wanted["coefficients"])
    if not model.monotone:
        assert turning_points(model) == pytest.approx(wanted["turning_points"], abs=1e-8)
    for row, target in enumerate(given["C"]):
        result = Sleep(network=network, target=target).solve()
        intervals = wanted["feasible_intervals"][row]
        np.testing.assert_allclose(result.feasible_intervals, intervals, rtol=0, atol=1e-8)
        assert result.awake == pytest.approx(wanted["least_safe_p"][row], abs=1e-8)
        assert result.published.awake == pytest.approx(wanted["least_p"][row], abs=1e-8)


def test_the_default_requirement_is_the_papers():
    line = Network.from_links(["sA", "AB"])
    with_sink, without = (Sleep(network=n).solve() for n in (line.with_sinks("s"), line))
    assert (with_sink.requirement, without.requirement) == (
        {"live": "reach"},
        {"live": "connected"},
    )
    assert with_sink.awake == pytest.approx(0.8872983346207417)
    assert without.awake == pytest.approx(0.8669513175959773)


@pytest.mark.parametrize("objective", [None, "sum", "max"])
def test_plans_meet_the_target_by_brute_force_on_random_networks(objective):
    rng, solved = np.random.default_rng(3), 0
    for _ in range(25):
        network = oracle.random_network(rng, most_nodes=6, most_fallible=3)
        network = network.with_nodes(network.ids[1::2], up=None).with_nodes(network.ids[:1], up=1)
        sleep = Sleep(network=network, target=0.3, objective=objective, floor=0.05)
        try:
            result = sleep.solve()
        except InputError:
            continue
        solved += 1
        truth = oracle.brute_force(Problem.of(sleep.to_network()), 0.0).works
        assert truth == pytest.approx(result.works.value, abs=1e-12)
        assert truth >= 0.3 - 1e-12
        assert result.total_awake <= result.sleepers * max(result.common_awake.value, 0.05) + 1e-9
    assert solved >= 8


def test_least_sum_finds_the_shortest_path():
    network = grid(5, 5).with_nodes([24], up=1).with_requirement("reach=24")
    result = Sleep(network=network, target=0.95, per_node=True).solve()
    assert result.total_awake == pytest.approx(7 * 0.95 ** (1 / 7), rel=1e-6)


def test_least_sum_is_no_worse_than_a_grid_search():
    network = Network.from_links(["sA", "sB", "AB", "At", "BC", "Ct"], sinks="s", up=0.9)
    sleep = Sleep(
        network=network.with_nodes("t", up=1).with_requirement("reach=t"), floor=0.2, per_node=True
    )
    model = Exact.of(Problem.of(sleep.network), sleeper_rows(sleep.network), exact.BUDGET)
    plans = map(np.array, itertools.product(np.linspace(0.2, 1, 17), repeat=3))
    best = min(plan.sum() for plan in plans if model.fails(plan) <= 0.1)
    assert best - 0.1 < sleep.solve().total_awake <= best


def test_least_largest_rests_a_node_that_only_does_harm():
    network = Network.from_links(["sA", "At", "AB", "BC"], sinks="s").with_nodes("t", up=1)
    result = Sleep(network=network, objective="max").solve()
    assert result.awake == pytest.approx({"A": 0.9, "B": 0, "C": 0})
    assert result.common_awake.value > 0.94


def test_sampled_slopes_match_exact_derivatives():
    network = grid(3, 3).with_defaults(node={"up": 0.95}).with_requirement("at_least=5")
    posed = Problem.of(network), sleeper_rows(network)
    awake = np.linspace(0.3, 1, 8)
    truth = Exact.of(*posed, exact.BUDGET).slopes(awake)
    sampled = SampledReliability(*posed, Effort(runs=100_000, threads=1)).slopes(awake)
    np.testing.assert_allclose(sampled, truth, atol=5 * 2 * 0.5 / 100_000**0.5)


@pytest.mark.parametrize("requirement", ["at_least=8", "live=reach"])
def test_simulation_brackets_the_exact_share(requirement):
    sleep = Sleep(network=grid(3, 4).with_requirement(requirement))
    truth, result = sleep.solve(), sleep.solve(method="simulate", runs=50_000, threads=1)
    found = result.common_awake
    assert (found.method, result.works.method, result.awake) == (
        "simulated",
        "simulated",
        found.high,
    )
    assert abs(found.value - truth.awake) < 5 * (found.high - found.low) / 3.92 < 0.01
    assert result.works.low >= 0.9
    assert len(result.feasible_intervals) == len(truth.feasible_intervals)


def test_a_simulated_plan_is_nearly_as_good_and_truly_meets_the_target():
    network = grid(3, 3).with_defaults(link={"up": 0.99}).with_requirement("at_least=5")
    sleep = Sleep(network=network, per_node=True, floor=0.1)
    effort = {"method": "simulate", "runs": 20_000, "threads": 1}
    result = sleep.solve(**effort)
    assert result.total_awake < 1.02 * sleep.solve().total_awake
    plan = network.with_nodes(result.awake, up=list(result.awake.values()))
    assert works(plan) > 0.9 - 3 * result.works.stderr


def test_defaults_and_age_multiply_the_share():
    network = Network.from_links(["sA"], sinks="s").with_requirement("reach=A")
    network = network.with_defaults(node={"up": 0.8, "life": "exponential(1 year)"})
    sleep = Sleep(network=network, target=0.2)
    assert sleep.solve().awake == pytest.approx(0.25)
    assert "--at" in sleep.solve().warnings[0]
    assert replace(sleep, at="1 year").solve().awake == pytest.approx(0.25 * np.e)
    assert works(sleep.to_network()) == pytest.approx(0.2)


def test_a_target_near_one_keeps_its_digits():
    result = Sleep(chain=1000, target=1 - 1e-12, service_life=1).solve()
    assert result.sleep_time_s == pytest.approx(1e-15, rel=1e-9, abs=0)


def test_impossible_input():
    line = Network.from_links(["sA", "At"], sinks="s").with_requirement("reach=t")
    with pytest.raises(InputError, match=r"target of up to 0\.640"):
        Sleep(network=line.with_defaults(link={"up": 0.8})).solve()
    with pytest.raises(InputError, match="no path leads from A and t"):
        Sleep(network=line.without_links([0])).solve()
    with pytest.raises(InputError, match="no node may sleep"):
        Sleep(network=line.with_nodes(["A", "t"], up=0.99)).solve()
    with pytest.raises(LimitError, match="--runs 30000"):
        Sleep(network=line, target=0.999).solve(method="simulate", runs=1000)
    with pytest.raises(InputError, match=r"such as 0\.9999"):
        Sleep(chain=3, target=1)
    with pytest.raises(InputError, match="next to nothing"):
        Sleep(chain=3, target=1e-300)


def test_command(cli):
    data = cli("sleep", "--json", "-").json
    assert data["awake"] == pytest.approx(0.9077284373768042)
    assert data["feasible_intervals"] == [[data["awake"], 1]]
    flags = ["--target", "0.9", "--per-node", "--floor", "0.3"]
    plan = cli("sleep", example_path("sleep.toml"), *flags, "--json", "-").json["awake"]
    assert sorted(plan.values()) == pytest.approx([0.3, 6 / 7, 1])
    assert "7.61 days" in cli("sleep", "--chain", 5, "--service-life", "365 days").out
    assert cli("sleep", example_path("sleep.toml"), "--chain", 5).code == 2
    assert (
        cli("sleep", "--per-node", "--csv", "-").out.splitlines()[0] == "id,name,awake,sleep_time_s"
    )


def test_command_says_when_the_literal_answer_is_useless(cli):
    Path("line.csv").write_text("source,target\ns,A\nA,B\n")
    common, each = (
        " ".join(cli("sleep", "line.csv", "--sink", "s", *flags).out.split())
        for flags in ([], ["--per-node"])
    )
    assert "awake 88.8% of the time" in common
    assert "also met from 0% to 11.2%" in common
    assert each.startswith("The target is met with every node that may sleep awake 0%")
    assert "One safe share for all would be 88.8%" in each


def test_a_result_never_replaces_its_network(tmp_path):
    path = tmp_path / "links.csv"
    path.write_text("source,target\ns,A\nA,B\n")
    with pytest.raises(InputError):
        Sleep(network=read(path)).solve().save(path)
    assert path.read_text().startswith("source")


def test_reproduction_confirms_the_formulas_and_refutes_the_claims():
    assert [row.agrees for row in reproduce().rows] == [
        True,
        True,
        False,
        False,
        True,
        False,
        False,
    ]

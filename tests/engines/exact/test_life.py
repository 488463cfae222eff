"""Means and quantiles of a network's life, against closed forms and reference values."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

from meshlife.engines import exact
from meshlife.engines.problem import Problem
from meshlife.model.laws import Law, life_at_survival
from meshlife.model.network import Network

QUORUM = json.loads((Path(__file__).parents[2] / "reference" / "quorum.json").read_text())["cases"]
SMALL = [case for case in QUORUM if case["kind"] == "small_network"]


def star(lives, at_least, **values):
    network = Network.from_links([("gw", v) for v in range(len(lives))], sinks=["gw"])
    for v, life in enumerate(lives):
        network = network.with_nodes([v], life=life, **values)
    return exact.solve(Problem.of(network.with_requirement({"at_least": at_least})), [0])


def assert_holds(estimate, truth, width=1e-7):
    assert estimate.low * (1 - 1e-12) <= truth <= estimate.high * (1 + 1e-12)
    assert estimate.high - estimate.low <= width * truth


def requirement_of(criterion):
    kind = criterion["kind"]
    if kind in {"all_connected", "all_reach"}:
        return {"live": kind.removeprefix("all_"), "empty_ok": criterion["empty_ok"]}
    key = {"terminals": "reach", "k_reach": "at_least", "k_cluster": "cluster"}[kind]
    return {key: criterion.get("nodes") or criterion["k"]}


@pytest.mark.parametrize("case", SMALL, ids=lambda case: case["id"])
def test_reference_networks(case):
    given, layout = case["inputs"], case["inputs"]["network"]
    ends, up = [link[:2] for link in layout["links"]], [link[2] for link in layout["links"]]
    network = Network.from_links(ends, sinks=layout["sinks"], up=up)
    for node, (scale, shape) in given["lifetimes"].items():
        life = Law("weibull", scale, shape)
        network = network.with_nodes([node], up=layout["nodes"][node], life=life)
    for criterion, truth in zip(given["criteria"], case["outputs"]["by_criterion"], strict=True):
        problem = Problem.of(network.with_requirement(requirement_of(criterion)))
        solved = exact.solve(problem, [0, *given["times"]], insist=True)
        expected = [truth["static_probability"], *truth.get("R", truth.get("works_at_time"))]
        assert solved.works.value == pytest.approx(expected, abs=1e-10)
        if "mttf" in truth:
            assert solved.mttf.value == pytest.approx(truth["mttf"], abs=1e-9)
        else:
            assert solved.mttf is None


@pytest.mark.parametrize(
    "text",
    [
        *(f"weibull(3 years, {shape})" for shape in (0.1, 0.5, 1.5, 1000)),
        *(f"{name}(3 years, {s})" for name in ("lognormal", "gamma") for s in (1e-4, 0.5, 5)),
        "fixed(3 years)",
    ],
)
def test_one_node_has_the_figures_of_its_law(text):
    law, solved = Law.parse(text), star([text], 1)
    assert_holds(solved.mttf, law.mean)
    assert_holds(solved.b10, float(life_at_survival(law.record(), 0.9)))
    assert_holds(solved.median, float(life_at_survival(law.record(), 0.5)))
    assert solved.curve[0] == 1
    assert solved.curve[-1] <= 0.01
    assert (np.diff(solved.curve_times) > 0).all()


def test_k_of_n_has_the_harmonic_mean_life():
    solved = star(["exponential(1 s)"] * 40, 25)
    assert_holds(solved.mttf, sum(1 / k for k in range(25, 41)))


def test_fixed_lives_and_scales_far_apart():
    assert_holds(star(["fixed(2 s)", "exponential(1 s)"], 2).mttf, 1 - math.exp(-2))
    assert_holds(star(["fixed(2 s)", "exponential(1 s)"], 1).mttf, 2 + math.exp(-2))
    assert_holds(star(["exponential(1e-3 s)", "exponential(1e12 s)"], 2).mttf, 1e-3)
    steps = star(["fixed(1 s)", "fixed(2 s)", "fixed(7 s)"], 2)
    assert (steps.median.low, steps.median.high) == (2, 2)
    assert_holds(steps.mttf, 2)
    assert star(["fixed(0)"], 1).mttf.value == 0


def test_a_life_is_unbounded_if_lasting_parts_may_suffice():
    solved = star(["never", "exponential(1 s)"], 1, up=0.3)
    assert solved.mttf.unbounded
    assert solved.b10.value == 0
    assert_holds(solved.median, -math.log(0.2 / 0.21))
    assert star(["never", "exponential(1 s)"], 1).median.unbounded
    assert star(["never"] * 400, 400, up=0.1).mttf.unbounded  # though its chance underflows
    plateau = Network.from_links([("gw", "a"), ("gw", "b")], sinks=["gw"]).with_nodes(["a"], up=0.5)
    plateau = plateau.with_nodes(["b"], life="exponential(1 s)").with_requirement("at_least=1")
    assert exact.solve(Problem.of(plateau), [0]).median.unbounded  # it only nears one half

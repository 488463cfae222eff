"""The exact engine against reference values, closed forms and known numbers of states."""

import itertools
import json
import math
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from engines.exact.exact_cases import geometric, grid_links, intel_lab, terminal_problem, zoo_links

from meshlife.engines import exact
from meshlife.engines.problem import Problem
from meshlife.model.errors import InputError, LimitError
from meshlife.model.network import Network

GRAPHS = json.loads((Path(__file__).parents[2] / "reference" / "graphs.json").read_text())["cases"]


@pytest.mark.parametrize("case", GRAPHS, ids=lambda case: case["id"])
def test_reference_graphs(case, request):
    given = case["inputs"]
    if "file" in given:
        path = request.getfixturevalue("data") / given["file"]
        links = zoo_links(path, given["parallel_links"] == "merge")
    else:
        links = given.get("links") or grid_links(*given["grid"])
    chances, fail = (given["link_p"], given["node_p"]), given.get("terminals_fail", False)
    problem = terminal_problem(links, given["terminals"], *chances, terminals_fail=fail)
    when = 0.0 if "link_birnbaum" in case["outputs"] else None
    solved = exact.solve(problem, [0.0], insist=True, importance_time=when)
    assert solved.fails.item(0).method == "exact"
    found = {"reliability": solved.works.value, "unreliability": solved.fails.value}
    if solved.importances:
        nodes, links, _ = solved.importances.split(problem)
        found |= {"node_birnbaum": nodes.birnbaum, "link_birnbaum": links.birnbaum}
    for key, expected in case["outputs"].items():
        allowed = case["tolerance"][key]
        np.testing.assert_allclose(
            found[key], np.array(expected, float), allowed.get("rel", 0), allowed.get("abs", 0)
        )


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("terminals", "widest"), [("all", 16_796), ([0, 99], 41_990)])
def test_a_shuffled_grid_takes_the_fewest_states(terminals, widest, seed):
    # Catalan(10) partitions of a diagonal; with two terminals, one block of each is marked.
    diagram = exact.build(terminal_problem(grid_links(10, 10), terminals, 0.9, seed=seed))
    assert max(module.widest for module in diagram.circuit.modules) <= widest
    assert diagram.states < 50 * widest


def test_series_and_parallel_parts_need_no_frontier():
    ring = [(v, (v + 1) % 3000) for v in range(3000)]
    diagram = exact.build(terminal_problem(ring, [0, 1000], 0.999, 0.9999))
    assert diagram.states == 3000 + 2998 + 3


def test_a_clique_of_sure_links_takes_few_states():
    clique = Network.from_links(itertools.combinations(range(50), 2))
    solved = exact.solve(Problem.of(clique.with_defaults(node={"up": 0.97})), [0])
    tail = sum(math.comb(50, k) * 0.03**k * 0.97 ** (50 - k) for k in range(6, 51))
    assert solved.fails.value[0] == pytest.approx(tail, rel=1e-12)
    assert solved.states < 2000


def test_the_intel_lab(data):
    lab = intel_lab(data, 8).with_sinks(["1"]).with_defaults(node={"up": 0.95})
    solved = exact.solve(Problem.of(lab), [0])
    assert solved.fails.value[0] == pytest.approx(0.050721, abs=5e-7)
    assert solved.states < 10_000
    assert exact.node_reach(Problem.of(lab), [0])[0].all()
    lossy = Problem.of(lab.with_defaults(link={"up": 0.9}))
    assert exact.solve(lossy, [0]) is None
    whole = exact.solve(lossy, [0], insist=True).fails.item(0)
    bound = exact.solve(lossy, [0], insist=True, max_memory=5e6, importance_time=0).fails.item(0)
    assert (whole.method, bound.method) == ("exact", "bound")
    assert bound.low < whole.value < bound.high < 1.01 * bound.low


def test_importances_keep_their_digits_at_rare_failures():
    # The slopes go down to q^3, beside a chance of failing of the order of q.
    links = [*grid_links(3, 4), (0, 12), (12, 13)]
    network = Network.from_links(links, sinks=[11], up=0.999999999).with_requirement("at_least=12")
    problem, q = Problem.of(network), Fraction(1, 10**9)
    found = exact.build(problem).importances(*exact.chances(problem, 0)).split(problem)[1]

    def fails(forced):
        rest = Problem.of(forced.with_requirement("at_least=12"))
        counts = exact.polynomial(rest, "links")
        return 1 - sum(n * (1 - q) ** k * q ** (len(counts) - 1 - k) for k, n in enumerate(counts))

    whole = fails(network)
    assert found.fails == pytest.approx(whole, rel=1e-13, abs=0)
    for link in range(len(links)):
        if_down = fails(network.without_links([link]))
        if_up = (whole - q * if_down) / (1 - q)
        expected = if_down - if_up, 1 - if_up / whole, if_down / whole
        figures = found.birnbaum[link], found.criticality[link], found.raw[link]
        assert figures == pytest.approx([float(x) for x in expected], rel=1e-9, abs=0)
        assert found.rrw[link] == pytest.approx(float(whole / if_up), rel=1e-12)


def test_counts_are_exact_integers():
    complete = terminal_problem(list(itertools.combinations(range(9), 2)), "all", 0.5)
    counts = exact.polynomial(complete, "links")
    assert counts[:9] == [0] * 8 + [9**7]  # Cayley's formula
    assert sum(counts) == 66_296_291_072  # OEIS A001187(9)
    with pytest.raises(InputError, match="cannot count over"):
        exact.polynomial(complete, "shocks")


def test_hopeless_networks_are_refused_without_a_kernel():
    script = """
import sys
from engines.exact.exact_cases import geometric
from meshlife.engines import exact
from meshlife.engines.problem import Problem
for size in (300, 1000):
    problem = Problem.of(geometric(size, 10).with_sinks([0]).with_defaults(node={"up": 0.9}))
    assert exact.solve(problem, [0]) is None and not exact.node_reach(problem, [0])[0].all()
assert not {"numba", "scipy"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], cwd=Path(__file__).parents[2], check=True)


def test_a_wide_network_gets_a_bound():
    problem = terminal_problem(grid_links(20, 20), [0, 399], 0.999)
    solved = exact.solve(problem, [0, 1], insist=True, max_memory=1e7)
    fails = solved.fails.item(1)
    assert fails.method == "bound"
    assert fails.low <= 2.004004e-6 <= fails.high * (1 + 1e-6) < 1e-3  # the corners dominate
    assert solved.method.startswith("Proven bounds")


def test_what_cannot_be_covered_names_the_cause():
    network = geometric(80, 8).with_sinks([0]).with_defaults(node={"up": 0.9})
    limited = Problem.of(network.with_requirement("max_hops=4"))
    assert exact.solve(limited, [0]) is None
    with pytest.raises(LimitError, match=r"a hop limit.*--method simulate"):
        exact.solve(limited, [0], insist=True)
    dense = terminal_problem(list(itertools.combinations(range(70), 2)), "all", 0.5)
    with pytest.raises(LimitError, match=r"too wide.*--method simulate"):
        exact.solve(dense, [0], insist=True)
    with pytest.raises(LimitError, match="too large"):
        exact.polynomial(dense, "links")

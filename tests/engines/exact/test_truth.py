"""The exact engine against brute force, on small networks that mix every feature."""

import itertools
import math

import numpy as np
import pytest
from engines.exact.exact_cases import crowded_problem, grid_links

from meshlife.engines import exact
from meshlife.engines.exact import building, streaming
from meshlife.engines.exact.diagram import can_fail
from meshlife.engines.exact.program import DOWN
from meshlife.engines.problem import Problem
from meshlife.model.estimate import BOUND
from meshlife.model.network import LEAF, ROUTER, SINK, Network
from meshlife.model.units import YEAR

import oracle


def problems(seed, count, kind=None, **options):
    rng = np.random.default_rng(seed)
    kinds = itertools.cycle([kind] if kind else oracle.KINDS[:-1])  # `cover` is slow to pose
    return [
        Problem.of(oracle.random_network(rng, kind=next(kinds), **options)) for _ in range(count)
    ]


def holds_without(problem, failed):
    n, m = problem.size, len(problem.links)
    ok = [part not in failed for part in range(n + m + len(problem.shocks))]
    return oracle.holds(problem, oracle.apply_shocks(problem, ok[:n], ok[n + m :]), ok[n : n + m])


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("kind", oracle.KINDS)
def test_figures_equal_brute_force(kind, directed):
    count = 3 if kind == "cover" else 30
    for problem in problems(1, count, kind=kind, most_fallible=7, directed=directed):
        truth = oracle.brute_force(problem, YEAR)
        works, fails = exact.build(problem).evaluate(*exact.chances(problem, YEAR))
        assert (works[0], fails[0]) == pytest.approx((truth.works, truth.fails), abs=1e-13)
        done, reach = exact.node_reach(problem, [YEAR])
        assert done.all()
        assert reach.value[:, 0] == pytest.approx(truth.reach, abs=1e-13)


def test_the_frontier_equals_enumeration_on_crowded_networks():
    rng = np.random.default_rng(2)
    for _ in range(500):
        problem = crowded_problem(rng)
        chances, diagram = exact.chances(problem, 0), exact.build(problem)
        enumerated = building.enumerate_all(problem, can_fail(problem), math.inf)
        assert not diagram.enumerated
        assert np.allclose(diagram.evaluate(*chances), enumerated.evaluate(*chances), 1e-12, 0)


@pytest.mark.parametrize("kind", ["reach", "connect", "at_least", "cluster"])
def test_sure_relays_that_take_over_slots_equal_enumeration(kind):
    rng, taken_over = np.random.default_rng(7), 0
    for _ in range(15):
        nodes = rng.permutation(12).tolist()
        sinks, sensors, leaves = nodes[:1], nodes[1:5], nodes[4 : rng.choice([4, 5])]
        roles = np.full(12, ROUTER)
        roles[sinks], roles[leaves] = SINK, LEAF
        network = Network.build(
            range(12),
            grid_links(3, 4),
            roles=roles,
            nodes={"senses": np.isin(range(12), sensors)},
            links={"up": rng.uniform(0.5, 0.95, 17)},
        )
        asked = sensors if kind in {"reach", "connect"} else int(rng.integers(2, 4))
        problem = Problem.of(network.with_requirement({kind: asked}))
        variable, chances = can_fail(problem), exact.chances(problem, 0)
        plan = building.make_plan(problem, variable, exact.BUDGET)
        taken_over += any(level.sides == DOWN for one in plan.programs for level in one.levels)
        found = building.assemble(plan, variable, exact.BUDGET).evaluate(*chances)
        expected = building.enumerate_all(problem, variable, 1e8).evaluate(*chances)
        np.testing.assert_allclose(found, expected, rtol=1e-12)
    assert taken_over


def test_importances_equal_two_conditioned_runs():
    rng = np.random.default_rng(3)
    for problem in problems(3, 60) + [crowded_problem(rng) for _ in range(60)]:
        up, down = exact.chances(problem, YEAR)
        diagram, forced = exact.build(problem), np.eye(len(up), dtype=bool)
        found, variable = diagram.importances(up, down), can_fail(problem)
        if_up = diagram.evaluate(np.where(forced, 1, up), np.where(forced, 0, down))[1][variable]
        if_down = diagram.evaluate(np.where(forced, 0, up), np.where(forced, 1, down))[1][variable]
        assert found.birnbaum[variable] == pytest.approx(if_down - if_up, abs=1e-13)
        assert found.fails_if_up[variable] == pytest.approx(if_up, rel=1e-11, abs=1e-25)
        assert found.fails_if_down[variable] == pytest.approx(if_down, rel=1e-11, abs=1e-25)
        assert np.isnan(found.birnbaum[~variable]).all()
        if found.fails:
            assert found.raw[variable] == pytest.approx(if_down / found.fails)
            assert found.criticality[variable] == pytest.approx(1 - if_up / found.fails, abs=1e-9)


def test_perfect_parts_can_stay_variable():
    rng = np.random.default_rng(4)
    for problem in problems(4, 60, most_fallible=2, directed=False):
        if not problem.has_sink:
            continue
        parts = can_fail(problem).size
        diagram = exact.build(problem, variable=np.ones(parts, bool))
        up = rng.random((parts, 9)) < 0.8
        expected = [holds_without(problem, np.flatnonzero(~column)) for column in up.T]
        assert diagram.evaluate(up, ~up)[0].tolist() == expected


def test_bounds_enclose_the_exact_value():
    rng, bounded = np.random.default_rng(5), 0
    for _ in range(300):
        problem = crowded_problem(rng)
        chances = exact.chances(problem, [0, 0])
        plan = building.make_plan(problem, can_fail(problem), exact.BUDGET)
        found = streaming.stream(plan, *chances, max_memory=1)
        truths = exact.build(problem).evaluate(*chances)
        for figure, truth in zip((found.works, found.fails), truths, strict=True):
            assert (figure.low <= truth * (1 + 1e-14)).all()
            assert (truth <= figure.high * (1 + 1e-14)).all()
        bounded += found.fails.method[0] == BOUND
    assert bounded > 20


def test_smallest_cuts_equal_brute_force():
    for problem in problems(6, 120, most_fallible=8):
        parts, expected = np.flatnonzero(can_fail(problem)).tolist(), ()
        for size in range(len(parts) + 1):
            sets = itertools.combinations(parts, size)
            if expected := tuple(cut for cut in sets if not holds_without(problem, cut)):
                break
        assert exact.smallest_cuts(problem, most=100) == expected
        assert len(exact.smallest_cuts(problem, most=2)) == min(len(expected), 2)


@pytest.mark.parametrize("over", ["nodes", "links"])
def test_counts_equal_brute_force(over):
    for problem in problems(7, 50, most_nodes=5):
        parts = np.flatnonzero((problem.roles != SINK) | problem.nodes.can_fail).tolist()
        if over == "links":
            parts = list(range(problem.size, problem.size + len(problem.links)))
        expected = [
            sum(holds_without(problem, cut) for cut in itertools.combinations(parts, failed))
            for failed in range(len(parts), -1, -1)
        ]
        assert exact.polynomial(problem, over) == expected

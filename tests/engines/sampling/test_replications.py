"""Every replication is evaluated again by the plain definitions, from the same draws."""

import math
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from meshlife.engines.montecarlo.draws import node_lives, part_lives
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.problem import Problem
from meshlife.engines.sampling import lives, outcomes, sample, sample_loss
from meshlife.engines.sampling import sampler as samplers
from meshlife.model.network import SINK, Network
from meshlife.model.requirement import Requirement
from meshlife.model.units import YEAR

import oracle

SEED, RUNS = 3, 20
TIMES = (0.0, 2.0 * YEAR, 1.0 * YEAR)  # out of order, and equal to the lives of fixed laws


def problems(count, seed, **options):
    rng = np.random.default_rng(seed)
    for case in range(count):
        network = oracle.random_network(
            rng, most_nodes=10, most_fallible=16, ageing=case % 4 > 0, **options
        )
        if case % 5 == 0 and case % 4:  # many deaths at one instant
            network = network.with_defaults(node={"life": "fixed(2 years)"})
        yield Problem.of(network)


def drawn_lives(problem, first=0):
    nodes = node_lives(problem, SEED, first, RUNS)
    return list(zip(nodes, part_lives(problem.links, SEED, first, RUNS), strict=True))


def deaths(nodes, links):
    return sorted({0.0, *nodes, *links} - {math.inf})


def life_of(problem, nodes, links):
    for time in deaths(nodes, links):
        empty = not (nodes > time)[problem.roles != SINK].any()
        if not oracle.holds(problem, nodes > time, links > time) or (
            empty and problem.criterion.kind.startswith("live")
        ):
            return time
    return math.inf


def first_cut_off_of(problem, nodes, links):
    before = set()
    for time in deaths(nodes, links):
        now = oracle.reaching(problem, nodes > time, links > time)
        if any(problem.senses[v] and nodes[v] > time for v in before - now):
            return time
        before = now
    return math.inf


def state_of(problem, nodes, links, time):
    reach = np.isin(range(problem.size), list(oracle.reaching(problem, nodes > time, links > time)))
    dark = (problem.senses & (nodes > time) & ~reach).sum()
    return oracle.holds(problem, nodes > time, links > time), dark, reach


@pytest.fixture(params=["small", "large", "flooded"])
def kernels(request, monkeypatch):
    """Make small networks take the kernels of large ones too."""
    if request.param != "small":
        monkeypatch.setattr(samplers, "LARGE_FROM", 0)
        monkeypatch.setattr(samplers, "NARROW_FROM", 0)
    if request.param == "flooded":
        monkeypatch.setattr(samplers, "MOST_SWEEPS", {16: 0, 64: 0})


@pytest.mark.parametrize("kind", oracle.KINDS)
def test_lives_and_outcomes(kind, kernels):
    for problem in problems(5 if kind == "cover" else 16, 1, kind=kind):
        drawn = drawn_lives(problem, first=55)
        expected = [life_of(problem, *run) for run in drawn]
        np.testing.assert_allclose(lives(problem, RUNS, SEED, first=55), expected, rtol=2e-5)
        found = outcomes(problem, TIMES[1], RUNS, SEED, first=55)
        states = [state_of(problem, *run, TIMES[1]) for run in drawn]
        assert list(zip(*found, strict=True)) == [
            (works, dark, (reach & problem.senses).sum()) for works, dark, reach in states
        ]


@pytest.mark.parametrize("kind", oracle.KINDS)
def test_sampled_figures(kind, kernels):
    for problem in problems(4 if kind == "cover" else 12, 2, kind=kind):
        drawn, found = (
            drawn_lives(problem),
            sample(problem, TIMES, Effort(RUNS, seed=SEED, threads=1)),
        )
        for place, time in enumerate(TIMES):
            works, dark, reach = zip(*(state_of(problem, *f, time) for f in drawn), strict=True)
            assert found.works.value[place] == np.mean(works)
            assert found.cut_off.value[place] == np.mean(dark)
            assert found.reach.value[:, place].tolist() == np.mean(reach, axis=0).tolist()
        cut = sorted(first_cut_off_of(problem, *run) for run in drawn)
        assert found.first_cut_off.value == pytest.approx(cut[RUNS // 2 - 1], rel=1e-3)
        ends = np.array([life_of(problem, *run) for run in drawn])
        assert found.curve.value.tolist() == [(ends > t).mean() for t in found.curve_times]
        middle = found.curve_times.size // 3
        reach = [state_of(problem, *run, found.curve_times[middle])[2] for run in drawn]
        share = (reach & problem.senses).sum() / RUNS / max(problem.senses.sum(), 1)
        assert found.reporting.value[middle] == pytest.approx(share)
        assert found.mttf.value <= found.mttf_ceiling.value


def loss_of(problem, usable, link_ok):
    for node in range(problem.size):
        flipped = [[*usable[:node], state, *usable[node + 1 :]] for state in (True, False)]
        having, lacking = (oracle.reaching(problem, nodes, link_ok) for nodes in flipped)
        yield problem.senses[list(having - lacking - {node})].sum()


@pytest.mark.parametrize("sinks", [True, False])
def test_loss(sinks):
    rng = np.random.default_rng(4)
    for case in range(40):
        network = oracle.random_network(
            rng, kind="at_least", most_nodes=13, most_fallible=20, directed=sinks or case % 2
        )
        if not sinks:
            network = replace(network.with_sinks([]), requirement=Requirement(cluster=1))
        problem = Problem.of(network)
        drawn = [list(loss_of(problem, n > YEAR, m > YEAR)) for n, m in drawn_lives(problem)]
        found = sample_loss(problem, YEAR, Effort(RUNS, seed=SEED, threads=1))
        np.testing.assert_allclose(found.value, np.mean(drawn, axis=0))


def sinkless(graph, leaves=(), **link):
    roles = ["leaf" if node in leaves else "router" for node in graph]
    network = Network.build(graph, list(graph.edges), roles=roles, links=link)
    return network.with_defaults(node={"life": "exponential(5 years)"})


@pytest.mark.parametrize("seed", range(6))
def test_loss_where_most_nodes_could_hand_over_the_lead(seed):
    graph = nx.path_graph(24)
    graph.add_edges_from((k, k + 2) for k in range(seed, 22, 4 + seed))
    graph.add_edges_from([(11, 24), (24, 25), (25, 11), (5, 26), (18, 27)])
    problem = Problem.of(sinkless(graph, leaves={26, 27}))
    time = seed * YEAR / 8
    drawn = [list(loss_of(problem, n > time, m > time)) for n, m in drawn_lives(problem)]
    found = sample_loss(problem, time, Effort(RUNS, seed=SEED, threads=1))
    np.testing.assert_allclose(found.value, np.mean(drawn, axis=0))


@pytest.mark.parametrize("link", [{"up": 0.7}, {"life": "exponential(20 years)"}])
def test_a_dense_core_with_outskirts_and_leaves(link):
    graph = nx.compose(nx.gnp_random_graph(24, 0.4, seed=1), nx.path_graph(range(23, 28)))
    problem = Problem.of(sinkless(graph, leaves={2, 7, 11, 27}, **link))
    drawn = drawn_lives(problem)
    times = [YEAR * step / 2 for step in range(12)]
    found = sample(problem, times, Effort(RUNS, seed=SEED, threads=1))
    reach = [[state_of(problem, *run, time)[2] for run in drawn] for time in times]
    assert found.reach.value.T.tolist() == np.mean(reach, axis=1).tolist()


@pytest.mark.parametrize("link", [{"up": 0.9}, {"life": "exponential(30 years)"}])
def test_three_kernels_agree_on_a_large_grid(monkeypatch, link):
    grid = np.arange(150**2).reshape(150, 150)
    pairs = [np.c_[side[:-1].ravel(), side[1:].ravel()] for side in (grid, grid.T)]
    network = Network.build(grid.ravel().astype(str), np.vstack(pairs), links=link)
    network = network.with_nodes(["0"], role="sink").without_links([0])  # it joins no two clusters
    network = network.with_defaults(node={"life": "weibull(6 years, 2)"})

    def drawn(requirement):
        return lives(Problem.of(network.with_requirement(requirement)), 19, SEED).tolist()

    merged = drawn("cluster=50%")
    for most_sweeps in (0, 10**6):
        monkeypatch.setattr(samplers, "MOST_SWEEPS", {16: most_sweeps})
        assert drawn("at_least=50%") == merged
    assert len(set(merged)) > 10


def ageing(ends):
    network = Network.build(np.arange(np.max(ends) + 1).astype(str), ends).with_sinks(["0"])
    return network.with_defaults(node={"life": "weibull(6 years, 2)"})


def test_a_large_tree_is_swept_and_a_large_grid_is_flooded():
    grid = np.arange(150**2).reshape(150, 150)
    pairs = [np.c_[side[:-1].ravel(), side[1:].ravel()] for side in (grid, grid.T)]
    chain = samplers.Sampler(Problem.of(ageing(np.c_[grid.ravel()[:-1], grid.ravel()[1:]])))
    mesh = samplers.Sampler(Problem.of(ageing(np.vstack(pairs))))
    assert (chain.sweeps, chain.floods, mesh.floods) == (2, False, True)
    assert mesh.life_work > 2 * chain.life_work


def test_the_work_of_a_life_grows_with_the_hop_limit_and_the_depth():
    def sampler(graph, hops=0):
        network = ageing(np.array(nx.convert_node_labels_to_integers(graph).edges))
        limit = {"max_hops": hops} if hops else {}
        return samplers.Sampler(Problem.of(network.with_requirement({"at_least": 1, **limit})))

    grid = nx.grid_2d_graph(40, 40)
    assert sampler(grid, 200).life_work > 3 * sampler(grid, 5).life_work
    assert sampler(nx.complete_graph(60)).sweeps == pytest.approx(3, abs=0.1)


@pytest.mark.parametrize("kind", ["at_least", "reach"])
def test_a_flood_that_stops_early_gives_the_life_of_a_whole_one(monkeypatch, kind):
    monkeypatch.setattr(samplers, "MOST_SWEEPS", {64: 0})
    rng = np.random.default_rng(4)
    for _ in range(40):
        sampler = samplers.Sampler(Problem.of(oracle.random_network(rng, kind=kind)))
        stopped, whole = (
            samplers.Course.drawn(sampler, SEED, 59, 75, by_node=by_node).life().tolist()
            for by_node in (False, True)
        )
        assert stopped == whole


def test_a_flood_takes_over_from_sweeps_that_do_not_settle():
    """A path zigzags through the spokes of a hub, so each sweep takes it one step further."""
    spokes = np.arange(2, 602)
    path = np.c_[spokes[:300], spokes[:299:-1]].ravel()
    network = ageing(
        np.r_[[[0, 1], [0, 2]], np.c_[0 * spokes + 1, spokes], np.c_[path[:-1], path[1:]]]
    )
    network = network.with_defaults(node={"life": "fixed(5 years)"})
    network = network.with_nodes(["1"], life="fixed(1 year)").with_requirement("at_least=600")
    sampler = samplers.Sampler(Problem.of(network))
    drawn = sampler.draws.lives(samplers.covering(SEED, 0, 3, 64))
    assert not sampler.floods
    assert samplers.sweep_ticks(sampler.renumbering, *drawn, 200)[0] is None
    assert samplers.Course(sampler, *drawn, range(3)).life().tolist() == [5 * YEAR] * 3

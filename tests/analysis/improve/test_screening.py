"""The one-pass screen against sampling each changed network on the same draws."""

import numpy as np
import pytest

from meshlife.analysis.improve.candidates import catalogue_of
from meshlife.analysis.improve.moves import joined
from meshlife.analysis.improve.request import Limits, Request
from meshlife.analysis.improve.scoring import Scorer
from meshlife.analysis.improve.shortlist import Openings
from meshlife.analysis.improve.sites import Places
from meshlife.analysis.study import Study
from meshlife.engines import sampling
from meshlife.engines.problem import Problem
from meshlife.model.network import Network
from meshlife.model.settings import Costs
from meshlife.model.units import YEAR
from meshlife.results.plan import Goal

RUNS = 64


def catalogue(seed, require, placed=True):
    rng = np.random.default_rng(seed)
    roles = ["sink", *rng.choice(["router", "router", "router", "leaf"], 11)]
    network = Network.build(range(12), roles=roles, positions=rng.random((12, 2)) * 26)
    network = network.with_range(10)
    if not placed:
        one_way = rng.random(len(network.ends)) < 0.2
        network = Network.build(range(12), network.ends, roles=roles, links={"one_way": one_way})
    network = network.with_defaults(
        node={"life": "weibull(4 years, 1.5)", "up": 0.95},
        link={"up": 0.8, "life": "exponential(20 years)"},
    ).with_shock("flood", ["3", "4"], life="exponential(5 years)")
    base = Study.of(network, require=require).simulator.network
    limits = Limits({"relay": 3, "sink": 1, "upgrade": 2, "link": 2 * (not placed)}, 4)
    sites = rng.random((7, 2)) * 26 if placed else None
    return catalogue_of(
        base,
        Problem.of(base),
        Request(limits, Costs(), {}, True),
        Places(sites),
        -1,
        Goal("works", 0.0, None),
        0,
    )


@pytest.mark.parametrize("figure", ["works", "mttf"])
@pytest.mark.parametrize(
    ("seed", "require", "placed"),
    [
        (1, {"at_least": 5}, True),
        (2, {"at_least": 4, "max_hops": 2}, True),
        (3, {"reach": ["2", "5"]}, True),
        (4, {"at_least": 4}, False),
    ],
)
def test_screen_gives_the_sampled_gain_of_every_bundle(seed, require, placed, figure):
    moves = catalogue(seed, require, placed)
    start = (0, len(moves.moves) - 1)
    scorer = Scorer(
        moves, Goal(figure, YEAR, None), seed, RUNS, 1.0, hardware_only=True, renewal_period=None
    )
    openings = Openings(scorer, start, room=2)
    job = openings.screen(YEAR)[0]
    gains = job.tally(0, RUNS)

    def figures(choice):
        problem = moves.problem(choice)
        if figure == "mttf":
            return [np.minimum(sampling.lives(problem, RUNS, seed), job.horizon).sum()]
        state = sampling.outcomes(problem, YEAR, RUNS, seed)
        return [state.works.sum(), state.reaching.sum()]

    expected = np.array([figures(joined(start, bundle)) for bundle in openings.bundles])
    expected = (expected - figures(start)).T
    halved = 2 * RUNS * job.horizon / 2**19  # each life is found by halving
    assert expected.max() > 0
    assert gains[: len(expected)] == pytest.approx(expected, abs=halved * (figure == "mttf"))


@pytest.mark.parametrize("placed", [True, False])
def test_the_quick_problem_is_that_of_the_changed_network(placed):
    moves, rng = catalogue(5, {"at_least": 4}, placed), np.random.default_rng(0)
    for _ in range(10):
        choice = joined(rng.choice(len(moves.moves), 4).tolist())
        quick, plain = moves.problem(choice), Problem.of(moves.network(choice))
        assert sampling.lives(quick, RUNS, 0).tolist() == sampling.lives(plain, RUNS, 0).tolist()


@pytest.mark.parametrize(
    "require",
    ["at_least=5", "reach=2,5", "cluster=5", "connect=2,5", "cover=30%", "max_hops=2"],
)
def test_a_relay_never_shortens_a_life(require):
    rng = np.random.default_rng(7)
    network = Network.build(range(14), positions=rng.random((14, 2)) * 24).with_sinks(["0"])
    defaults = {"life": "exponential(5 years)", "sensing_range": "6 m"}
    network = network.with_defaults(node=defaults, link={"up": 0.8}).with_range(9)
    base = Study.of(network, require="at_least=5" if "hops" in require else None).simulator.network
    base = Study.of(base, require=require).simulator.network
    request = Request(Limits({"relay": 1}, 1), Costs(), {}, True)
    moves = catalogue_of(base, Problem.of(base), request, Places(), -1, Goal("works", 0.0, None), 0)
    before = sampling.lives(moves.problem(()), 256, 0)
    after = np.array([sampling.lives(moves.problem([m]), 256, 0) for m in range(len(moves.moves))])
    assert (after >= before).all()
    assert (after > before).any()

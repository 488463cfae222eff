import numpy as np
import pytest

from meshlife.engines.montecarlo import draws
from meshlife.engines.problem import Problem
from meshlife.engines.sampling import tables
from meshlife.engines.sampling.lifetimes import LifetimeDraws, Span
from meshlife.model.laws import Law, life_at_survival
from meshlife.model.network import Network

LAWS = [
    Law("never"),
    Law("fixed", 3.0),
    Law("exponential", 2.0),
    *(Law("weibull", 2.0, shape) for shape in (0.1, 1.5, 1000)),
    *(Law("lognormal", 2.0, sigma) for sigma in (1e-4, 0.5, 5)),
    *(Law("gamma", 2.0, cv) for cv in (0.005, 0.03, 0.033, 0.3, 1, 2, 5)),
]


@pytest.mark.parametrize("law", LAWS, ids=str)
def test_inverse_laws_agree_with_scipy(law):
    tails = np.logspace(-10, -0.31, 40)
    survival = np.concatenate([tails, 1 - tails])
    row = law.record()
    ours = [
        draws.life_at(int(row["kind"]), float(law.scale), float(law.shape), s) for s in survival
    ]
    np.testing.assert_allclose(ours, life_at_survival(row, survival), rtol=1e-7)


def test_parts_fail_as_often_as_they_should_and_independently():
    network = Network.from_links([("g", "a"), ("a", "b")], sinks=["g"])
    network = network.with_defaults(node={"up": 0.7, "life": "weibull(2 s, 1.5)"})
    runs = 100_000
    usable = draws.node_lives(Problem.of(network), 1, 5, runs) > 1.0
    chance = 0.7 * np.exp(-(0.5**1.5))
    pairs = usable[:, 1] & usable[:, 2], usable[1:, 1] & usable[:-1, 1]
    for hits, exact in [(usable[:, 1], chance), *((pair, chance**2) for pair in pairs)]:
        assert abs(hits.mean() - exact) < 5 * np.sqrt(exact * (1 - exact) / runs)
    assert usable[:, 0].all()


@pytest.mark.parametrize("most_tables", [1000, 2])
def test_the_kernels_draw_the_same_lives(monkeypatch, most_tables):
    monkeypatch.setattr(tables, "_MOST_TABLES", most_tables)
    network = Network.build(range(len(LAWS)), nodes={"life": LAWS, "up": 0.9})
    problem = Problem.of(network)
    lifetimes = LifetimeDraws(problem)
    ticks = lifetimes.lives(Span(seed=1, first=128, batches=50, width=64))[0]
    drawn = lifetimes.clock.to_seconds(ticks).transpose(0, 2, 1).reshape(-1, problem.size)
    np.testing.assert_allclose(drawn, draws.node_lives(problem, 1, 128, 3200), 3e-5, 1e-30)

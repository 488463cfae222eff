"""The exact and the sampling engine agree on networks too large for brute force."""

import math

import numpy as np
import pytest

from meshlife.engines import exact, sampling
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.problem import Problem

import oracle

RUNS = 20_000


@pytest.mark.parametrize("kind", ["reach", "at_least", "cluster", "connect", "live"])
def test_sampling_agrees_with_the_diagram(kind):
    rng = np.random.default_rng(oracle.KINDS.index(kind))
    for _ in range(6):
        network = oracle.random_network(
            rng, kind=kind, most_nodes=18, most_fallible=40, directed=False
        )
        problem, times = Problem.of(network), np.array(oracle.TIMES)
        if not problem.has_sink and problem.criterion.kind == "reach":
            continue  # the largest cluster has no diagram
        solved = exact.solve(problem, times, insist=True)
        sampled = sampling.sample(problem, times, Effort(runs=RUNS))
        for truth, share in zip(solved.works.value, sampled.works.value, strict=True):
            spread = math.sqrt(max(truth * (1 - truth), 0) / RUNS)
            assert abs(share - truth) <= 5 * spread + 3 / RUNS
        if solved.mttf is not None:
            width = 0 if solved.mttf.unbounded else sampled.mttf.high - sampled.mttf.low
            assert sampled.mttf.value == pytest.approx(solved.mttf.value, abs=1.3 * width)

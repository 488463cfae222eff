"""The structure function on 64 states at a time, against the plain definition."""

from dataclasses import replace

import numpy as np
import pytest

from meshlife.engines.problem import Problem
from meshlife.engines.rare.lanes import unpack
from meshlife.engines.rare.system import System
from meshlife.model.requirement import Requirement

import oracle


def random_states(rng, system):
    return rng.integers(2**64, size=(2, 1, system.size), dtype=np.uint64)


def fails_by_definition(system, state):
    problem, ok = system.problem, system.structure.fixed_up > 0
    ok[system.structure.fallible] = ~state
    nodes, links, shocks = np.split(ok, np.cumsum([problem.size, len(problem.links)]))
    return not oracle.holds(problem, oracle.apply_shocks(problem, nodes, shocks), links)


@pytest.mark.parametrize("kind", oracle.KINDS)
def test_every_lane_is_evaluated_as_defined(kind):
    rng = np.random.default_rng(1)
    for _ in range(4 if kind == "cover" else 40):
        network = oracle.random_network(rng, kind=kind, most_nodes=10, most_fallible=20)
        system = System.at(Problem.of(network), oracle.TIMES[1])
        down = np.bitwise_and(*random_states(rng, system))
        expected = [fails_by_definition(system, state) for state in unpack(down[0]).T]
        assert unpack(system.fails(down))[0].tolist() == expected


@pytest.mark.parametrize("kind", ["live", "reach"])
def test_the_envelope_holds_all_failures_and_is_monotone(kind):
    rng, strict = np.random.default_rng(2), 0
    for _ in range(100):
        network = oracle.random_network(rng, kind=kind, most_fallible=14)
        if kind == "reach":  # it is monotone as long as there is a sink
            listed = {"reach": network.ids[:2].tolist()}
            network = replace(network.with_sinks([]), requirement=Requirement.parse(listed))
        system = System.at(Problem.of(network), oracle.TIMES[1])
        envelope = system.envelope()
        worse, stays = random_states(rng, system)
        assert not system.fails(worse) & ~envelope.fails(worse)
        if envelope.monotone:
            assert not envelope.fails(worse & stays) & ~envelope.fails(worse)
        strict += envelope.structure.strict
    assert strict > 20

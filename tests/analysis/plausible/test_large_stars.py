"""The work that ranges leave out on a large star must not move them."""

from dataclasses import replace

import numpy as np
import pytest

from meshlife import Network
from meshlife.analysis.plausible.exploring import explorers
from meshlife.analysis.plausible.members import plausible
from meshlife.analysis.study import Study
from meshlife.engines.montecarlo.effort import Effort
from meshlife.model.units import YEAR

TIMES = (0.0, 2 * YEAR)
EFFORT = Effort(runs=16, threads=1)


def explorer_of(nodes, **defaults):
    positions = np.random.default_rng(0).uniform(-3000, 3000, (nodes + 1, 2))
    network = Network.build([f"n{row}" for row in range(nodes + 1)], positions=positions)
    network = network.with_sinks(["n0"]).with_defaults(**defaults)
    network = network.with_settings("radio", preset="lorawan-eu868", environment="rooftop")
    simulator = Study.of(network.relinked()).simulator
    found = simulator.evaluate(TIMES, EFFORT, method="simulate")
    [explorer] = explorers(
        [simulator], [found], TIMES, 0, ranking=True, delivery=True, least_work=0
    )
    return explorer


def test_one_life_tells_the_delivery_of_thousands_of_nodes():
    explorer = explorer_of(2000, node={"life": "exponential(12 years)"})
    assert explorer.delivery_runs < 4
    one, many = (replace(explorer, delivery_runs=runs).members(EFFORT).delivery for runs in (1, 16))
    assert np.ptp(many[:, 0]) > 0.3
    assert one == pytest.approx(many, abs=0.05)


def test_a_gateway_that_can_fail_takes_several_lives():
    assert (
        explorer_of(2000, node={"life": "exponential(12 years)"}, sink={"up": 0.9}).delivery_runs
        >= 4
    )


def test_three_members_give_the_ends_of_one_unsure_number():
    explorer = explorer_of(30, node={"battery": "ls14500", "report_every": "15 min"})
    level, _ = explorer.ensemble.inputs
    few, every = (
        replace(explorer, is_costly=costly).members(EFFORT, known=level).mttf
        for costly in (True, False)
    )
    assert (few.size, every.size) == (3, explorer.ensemble.size)
    assert few.min() < few.max()
    assert (few.min(), few.max()) == (plausible(every).low, plausible(every).high)

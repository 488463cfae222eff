"""The members' figures are corrected for the luck of the few runs that they share."""

from dataclasses import replace

import numpy as np
import pytest

from meshlife.analysis.plausible.members import Members
from meshlife.analysis.simulators.sketch import Sketch
from meshlife.analysis.study import Study
from meshlife.engines.montecarlo.effort import Effort
from meshlife.model.network import Network


def test_an_outage_that_all_members_share_by_luck_does_not_shift_the_range():
    network = Network.from_links([("gw", "a")], sinks=["gw"])
    network = network.with_defaults(node={"life": "exponential(500 years)"})
    study = Study.of(network.with_settings("maintenance", every="1 year"))
    found = study.simulator.evaluate((0.0,), Effort(runs=16))
    unlucky = replace(Sketch.of(np.ones(16), np.ones((1, 16))), outage=0.01)
    sketches = [replace(unlucky, outage=outage) for outage in (0.008, 0.012, 0.5)]
    better, worse, worst = Members.of(sketches, unlucky, 16, np.ones(1)).anchored(found).outage
    assert better < 1 / 1000 < worse < 0.004  # half an interval in each life of 500
    assert worst == pytest.approx(0.5, abs=0.01)

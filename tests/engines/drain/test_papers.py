"""The engine against the ring's Markov chain and the flow's exact solution."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from engines.drain.drain_cases import drain_of

from meshlife.analysis.findings.delivery import delivery
from meshlife.analysis.simulators.battery import BatterySimulator
from meshlife.model.errors import LimitError
from meshlife.model.policies import POLICIES
from meshlife.model.units import DAY
from meshlife.papers.flow import Flow
from meshlife.papers.ring import Ring

from model_cases import arguments, as_toml, cases

RINGS = cases("ring")
RUNS = 8000


def times_of_loss(ring, runs=RUNS):
    network = ring.to_network()
    drain = drain_of(network)
    lost = drain.run(POLICIES[network.routing.policy], drain.draw(0, 0, runs), 0).lost
    return lost[:, list(ring.nodes)]


def noise(chance, runs=RUNS):
    return 5 * np.sqrt(chance * (1 - chance) / runs) + 1 / runs


@pytest.mark.parametrize("name", [name for name in RINGS if name.startswith("table1")])
def test_table_1(name):
    ring = Ring(**arguments(RINGS[name]))
    lost, levels = times_of_loss(ring)[:, :, None], np.array(ring.levels)
    days = np.array(RINGS[name]["outputs"]["duration_whole_days"])
    assert ((lost > days * DAY).mean(axis=0) > levels - noise(levels)).all()
    assert ((lost > (days + 1) * DAY).mean(axis=0) < levels + noise(levels)).all()
    exact = ring.solve().mean_time_to_loss_s
    assert (abs(lost.mean(axis=0) - exact[:, None]) < 5 * lost.std(axis=0) / RUNS**0.5).all()


@pytest.mark.parametrize("name", [name for name in RINGS if name.startswith("section4")])
def test_section_4(name):
    ring, expected = Ring(**arguments(RINGS[name])), RINGS[name]["outputs"]
    lost, available = times_of_loss(ring), np.array(expected["availability"])
    assert (abs((lost[:, :, None] > ring.times).mean(axis=0) - available) < noise(available)).all()
    gap = lost.mean(axis=0) - expected["mean_time_to_loss_s"]
    assert (abs(gap) < 5 * lost.std(axis=0) / RUNS**0.5).all()


def test_the_gamma_case_through_the_command(cli):
    case = RINGS["odd9-UMH-gamma-batteries"]
    Path("ring.toml").write_text(as_toml(case))
    data = cli("ring", "ring.toml", "--runs", 20_000, "--json", "-").json
    assert (data["method"], data["provenance"]["runs"], data["warnings"]) == (
        "simulated",
        20_000,
        [],
    )
    for key, expected in case["outputs"].items():
        allowed = np.array(case["tolerance"][key]["abs"]) + 4 * np.array(
            data["standard_error"][key]
        )
        assert (abs(np.array(data[key]) - expected) < allowed).all()
    assert "Simulated: each time is within" in cli("ring", "ring.toml", "--precision", "2%").out


@pytest.mark.parametrize("changes", [{}, {"flood_after_failure": False}, {"protocol": "line"}])
def test_an_unequal_ring_with_large_batteries_matches_the_chain(changes):
    ring = Ring(**arguments(RINGS["odd7-URT"]))
    gaps = ring.distances[: 7 if "protocol" in changes else 8]
    shares = [0.9, 0, 1, 0.5, 1, 0, 0.1]
    ring = replace(ring, **changes, distances=gaps, p_toward_node_1=shares, times=[3e6, 3e7])
    ring = replace(ring, battery_mean=[1e6 * joules for joules in ring.battery_mean])
    exact, simulated = ring.solve(), ring.solve(method="simulate", runs=RUNS)
    for name, ours in simulated.protocols.items():
        for key, error in ours.standard_error.items():
            gap = getattr(ours, key) - getattr(exact.protocols[name], key)
            assert (abs(gap) < 5 * error + 1e-3).all(), (name, key)


def test_a_ring_of_tiny_cells_or_too_many_runs_is_not_taken_silently():
    ring = replace(Ring(**arguments(RINGS["odd7-URT"])), battery_law="gamma", battery_cv=0.1)
    costly, brief = ring.solve(runs=100).warnings
    assert "0.1% of a battery" in costly
    assert "too few" in brief
    with pytest.raises(LimitError, match="--node"):
        ring.solve(runs=10**8)


@pytest.mark.parametrize("name", ["table1-N4", "table1-N5", "sensing-limited"])
def test_a_flow_with_large_budgets_matches_its_exact_solution(name):
    case = cases("flow")[name]
    network, expected = Flow(**arguments(case)).to_network(), case["outputs"]
    simulator, energy = BatterySimulator(network), drain_of(network).energy
    packets = (energy.mean_capacity[:-1] / energy.transmit[:-1]).min()
    assert packets > 300
    life = simulator.lives(1, 0)[0]
    assert life == pytest.approx(expected["mttf_s"], rel=1 / packets)
    assert delivery(simulator).value[0] == pytest.approx(expected["link_reliability"])

"""What visits cost in a year, against closed forms."""

import math

import pytest
from engines.maintenance.visit_cases import agrees, star

from meshlife import sweep, write
from meshlife.analysis.simulators.maintained import MaintainedSimulator
from meshlife.engines.montecarlo.effort import Effort


def cost_of(network, method="auto"):
    engine = MaintainedSimulator(network)
    return engine.long_run(engine.analytic(method), Effort(4096)).figures.cost_per_year


def priced(**schedule):
    network = star(12, 10, life="exponential(8 years)").with_settings("maintenance", **schedule)
    network = network.with_nodes(network.sinks, life="exponential(20 years)")
    return network.with_settings("costs", visit=500, node=100, sink=3000)


@pytest.mark.parametrize("method", ["exact", "simulate"])
@pytest.mark.parametrize(
    ("horizon", "visits_a_year"),
    [(None, 1 / 2), ("10 years", 5 / 10), ("9 years", 4 / 9), ("1 year", 0)],
)
def test_exponential_nodes_and_a_dear_sink(method, horizon, visits_a_year):
    network = priced(every="2 years", **({"horizon": horizon} if horizon else {}))
    each = 500 - 12 * 100 * math.expm1(-2 / 8) - 3000 * math.expm1(-2 / 20)
    assert agrees(cost_of(network, method), visits_a_year * each)


def test_visits_without_prices_have_no_cost():
    assert cost_of(star(3, 2, life="exponential(8 years)").with_settings("costs", sink=9)) is None


def test_a_sweep_writes_the_cost_of_each_point(tmp_path):
    write(priced(every="1 year"), tmp_path / "site.toml")
    result = sweep(tmp_path / "site.toml", vary={"costs.visit": [500, 700]}, runs=64)
    low, high = (design.maintenance.cost_per_year.value for design in result.designs)
    assert high - low == pytest.approx(200)
    result.save(tmp_path / "sweep.csv")
    assert "cost_per_year_high" in (tmp_path / "sweep.csv").read_text()

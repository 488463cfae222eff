"""What holds for every simulator, and for the opening that all commands share."""

import math
import pickle
from dataclasses import replace
from importlib import resources
from pathlib import Path

import numpy as np
import pytest

import meshlife
from meshlife.analysis import paired
from meshlife.analysis.plausible.answer import INTERRUPTED
from meshlife.analysis.study import Study
from meshlife.engines import exact
from meshlife.engines.montecarlo.effort import Effort, Stop
from meshlife.model.units import DAY, YEAR

EXAMPLES = resources.files("meshlife") / "examples"
KINDS = {"site": "HardwareSimulator", "plant": "BatterySimulator", "visits": "MaintainedSimulator"}


def simulator_of(name):
    return Study.of(meshlife.read(EXAMPLES / f"{name}.toml")).simulator


def stopped():
    stop = Stop()
    stop.set()
    return stop


@pytest.mark.parametrize("name", KINDS)
def test_a_simulator_is_chosen_once_and_agrees_with_itself(name):
    simulator = simulator_of(name)
    assert type(simulator).__name__ == KINDS[name]
    assert simulator.hardware_only == (name == "site")
    found = simulator.evaluate([2 * YEAR], Effort(128, seed=3), method="simulate")
    states = simulator.outcomes(2 * YEAR, 128, 3)
    assert found.sampled.works.value[0] == states.works.mean()
    assert found.sampled.cut_off.value[0] == pytest.approx(states.cut_off.mean())
    assert simulator.sample([2 * YEAR], Effort(128, seed=3)).mttf == found.sampled.mttf
    travelled = pickle.loads(pickle.dumps(simulator))
    assert travelled.lives(8, 3, first=100) == pytest.approx(simulator.lives(128, 3)[100:108])


def test_only_what_is_repaired_has_an_availability():
    one = meshlife.Network.from_links(["ga"], sinks=["g"])
    one = one.with_defaults(node={"life": "exponential(2 years)"})
    assert Study.of(one).simulator.availability(Effort()) is None
    visited = Study.of(one.with_settings("maintenance", every="1 year")).simulator
    assert visited.availability(Effort()).value == pytest.approx(2 * (1 - math.exp(-0.5)))


@pytest.mark.parametrize("name", KINDS)
def test_a_stop_ends_every_simulator_with_what_it_has(name):
    effort = Effort(runs=10**9)
    effort = replace(effort, progress=lambda *_: effort.stop.set())
    found = simulator_of(name).evaluate([YEAR], effort, method="simulate")
    assert found.interrupted
    assert 0 < found.sampled.runs < 10**6
    assert 0 <= found.works.low[0] <= found.works.high[0] <= 1


def test_ctrl_c_sets_the_stop():
    def press(*_):
        raise KeyboardInterrupt

    effort = Effort(runs=10**9, progress=press)
    assert simulator_of("site").sample([YEAR], effort).interrupted
    assert effort.stop.is_set()
    assert not effort.wrapping_up().stop.is_set()


@pytest.mark.parametrize("ages", [True, False], ids=["kept diagram", "streamed"])
def test_a_stop_ends_the_exact_engine(ages):
    cells = np.argwhere(np.ones((9, 9)))
    grid = meshlife.Network.build(range(81), positions=cells).with_range(1).with_sinks(["0"])
    grid = grid.with_defaults(link={"life": "exponential(9 years)"} if ages else {"up": 0.9})
    simulator = Study.of(grid, require="reach=80").simulator
    with pytest.raises(KeyboardInterrupt):
        exact.solve(simulator.problem, [YEAR], insist=True, effort=Effort(stop=stopped()))
    found = simulator.evaluate([YEAR], Effort(stop=stopped()), method="exact")
    assert (found.interrupted, found.solved) == (True, None)


@pytest.mark.parametrize(
    "command",
    [
        "compare weaker.toml routed.toml",
        "sweep routed.toml --vary link.up=0.7,0.95",
        "improve routed.toml --upgrade 1",
    ],
)
def test_a_time_is_a_precision_for_every_design(cli, command):
    cli("example", "hart")
    Path("routed.toml").write_text('source = "hart.toml"\n[routing]\npolicy = "min_hop"\n')
    Path("weaker.toml").write_text('source = "routed.toml"\n[defaults.link]\nup = 0.6\n')
    data = cli(*command.split(), "--precision", "20 days", "--json", "-").json
    designs = data.get("designs") or [data["before"], data["after"]]
    margins = [(design["mttf_s"]["high"] - design["mttf_s"]["low"]) / 2 for design in designs]
    assert max(margins) == pytest.approx(20 * DAY, rel=0.05)  # the pilot's variance is an estimate


def grid(**links):
    pairs = [(k, k + step) for k in range(9) for step in (1, 3) if k + step < 9]
    pairs = [(a, b) for a, b in pairs if b - a == 3 or b % 3]
    return meshlife.Network.from_links(pairs, sinks=[0], **links)


def test_a_time_as_precision_leaves_the_search_alone():
    broken = grid().with_defaults(node={"life": "weibull(4 years, 1.5)"})
    broken = broken.with_nodes(["1", "3"], up=0).with_settings("routing", policy="min_hop")
    options = {"add_relays": 4, "require": "reach=8", "target": "mttf=800 days"}
    usual, timed = (meshlife.improve(broken, precision=p, **options) for p in (None, "8 days"))
    assert (timed.added, timed.search) == (usual.added, usual.search)


def test_a_time_as_precision_asks_nothing_of_an_endless_life():
    vary = {"node.life": ["exponential(2 years)", "never"]}
    result = meshlife.sweep(EXAMPLES / "hart.toml", vary=vary, precision="20 days")
    assert [design.mttf_s.unbounded for design in result.designs] == [False, True]


def test_a_stop_while_gains_are_paired_is_said_and_spoils_no_exact_figure(monkeypatch):
    options = {"add_links": 2, "require": "reach=8", "runs": 1000}
    whole, run = meshlife.improve(grid(up=0.9), **options), paired.run

    def stopping(job, effort):
        effort.stop.set()
        return run(job, effort)

    monkeypatch.setattr(paired, "run", stopping)
    plan = meshlife.improve(grid(up=0.9), **options)
    assert [change.gain for change in plan.changes] == [change.gain for change in whole.changes]
    assert len(plan.warnings) == len(whole.warnings) + 1
    assert len(meshlife.compare([grid(up=0.9), grid(up=0.8)], runs=1000).warnings) == 1


@pytest.mark.parametrize("unsure", [None, "node.life=2..18y"])
def test_a_stopped_assessment_says_that_it_lacks_its_ranges(unsure):
    def press(*_):
        raise KeyboardInterrupt

    result = meshlife.assess(meshlife.read(EXAMPLES / "site.toml", unsure=unsure), progress=press)
    assert "plausible" not in result.to_dict()
    assert (INTERRUPTED in result.warnings) == bool(unsure)


def test_policies_may_come_from_an_iterator():
    plant, options = meshlife.read(EXAMPLES / "plant.toml"), {"without": "RP-01", "runs": 64}
    once, listed = (
        meshlife.assess(plant, routing=r, **options) for r in (iter(["fixed"]), "fixed")
    )
    assert once.what_if == listed.what_if


def test_costs_and_targets_are_checked_by_their_own_keys():
    with pytest.raises(meshlife.InputError, match="unknown cost"):
        meshlife.improve(grid(up=0.9), add_links=1, costs="table=3")
    plan = meshlife.improve(grid(), visits=True, target={"Works": 0.5}, runs=64)
    assert plan.target["figure"] == "before_visit"


def test_a_time_is_a_precision_for_a_plan_of_visits():
    network = meshlife.read(EXAMPLES / "site.toml")
    life = meshlife.improve(network, visits=True, target=0.8, precision="30 days").after.mttf_s
    assert (life.high - life.low) / 2 == pytest.approx(30 * DAY, rel=0.25)


@pytest.mark.parametrize("name", ["zigbee2mqtt.json", "zigbee2mqtt-dot.dot", "zha.json"])
def test_a_second_coordinator_is_warned_of_in_every_zigbee_format(name):
    network = meshlife.read(Path(__file__).parents[1] / "formats" / "samples" / name)
    plan = meshlife.improve(network, add_sinks=1, runs=64)
    assert [change.kind for change in plan.changes] == ["sink"]
    assert any("coordinator" in warning for warning in plan.warnings)

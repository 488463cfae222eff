"""The ranges that presets, calibrations and traces bring by themselves."""

import datetime
from importlib import resources

import numpy as np
import pytest

import meshlife
from meshlife import Network
from meshlife.model.estimate import Z95
from meshlife.model.network import LEAF, ROUTER
from meshlife.model.spreads import current_spread, level_spread
from meshlife.model.units import YEAR
from meshlife.model.unsure.ensemble import Ensemble, unsure_inputs
from meshlife.model.unsure.stated import centred

EXAMPLES = resources.files("meshlife") / "examples"


def star(protocol, count=1, report_every="30 s"):
    network = Network.from_links([("gw", f"n{n}") for n in range(count)], sinks=["gw"])
    cells = {"battery": "20000 J", "protocol": protocol, "report_every": report_every}
    return network.with_defaults(node=cells)


def by_radio(environment, **radio):
    pair = Network.build("ab", positions=[(0, 0), (30, 0)]).with_sinks(["a"])
    return pair.with_settings("radio", preset="cc2538", environment=environment, **radio).relinked()


def names(network, **ranges):
    network = network.with_settings("unsure", **ranges)
    return [one.name for one in unsure_inputs([network])[0]]


def variant(network, normal):
    [inputs] = unsure_inputs([network])
    normals = [np.full(one.dimensions, normal) for one in inputs]
    return Ensemble(network, inputs, 20, 0).variant(normals)


def first_lines(result):
    return " ".join(str(result).split("\n\n")[0].split())


def test_an_environment_moves_the_signal_level_and_its_shadowing():
    network, spread = by_radio("built-up"), level_spread("built-up")
    weak, strong = (variant(network, end).radio for end in (-Z95, Z95))
    gains = [network.link_model.loss_at_1m - one.loss_at_1m for one in (weak, strong)]
    assert gains == pytest.approx([spread.low, spread.high])
    assert (weak.shadowing, strong.shadowing) == pytest.approx(spread.shadowing)
    assert variant(by_radio("built-up", shadowing="3 dB"), Z95).radio.shadowing == 3


def test_an_environment_gives_way_to_what_is_stated_of_the_path():
    assert names(by_radio("office")) == ["signal level"]
    assert names(by_radio("office"), **{"radio.exponent": "2..4"}) == ["radio.exponent"]
    assert names(by_radio("office", exponent=3)) == []
    assert "signal level" in names(by_radio("office"), **{"radio.tx_power": "0..3 dBm"})


def test_a_protocol_scales_the_currents_of_each_role_by_its_own_range():
    network = star("zigbee", 2).with_nodes(["n1"], role="leaf")
    factors = variant(network, Z95).node_values("current_factor")[1:]
    assert factors == pytest.approx([current_spread("zigbee", r).high for r in (ROUTER, LEAF)])


def test_nodes_scatter_about_their_site_by_the_presets_deviation():
    factors = variant(star("tsch", 2000), Z95).node_values("current_factor")[1:]
    spread = current_spread("tsch", ROUTER)
    assert np.median(factors) == pytest.approx(spread.high, rel=0.05)
    assert np.log(factors).std() == pytest.approx(spread.between_nodes, rel=0.08)


def test_a_protocol_gives_way_to_what_is_stated_of_the_current():
    network = star("tsch")
    assert names(network) == ["tsch current"]
    assert names(network, **{"node.current_factor": "1..2"}) == ["node.current_factor"]
    assert names(network.with_defaults(node={"idle_power": "50 uW"})) == []
    assert "tsch current" in names(network, **{"node.battery": "1000..2000 J"})


def test_a_range_for_the_leaves_leaves_the_routers_unsure():
    network = star("zigbee", 2).with_nodes(["n1"], role="leaf")
    network = centred(network.with_settings("unsure", **{"leaf.current_factor": "1..1.5"}))
    factors = variant(network, Z95).node_values("current_factor")[1:]
    assert factors == pytest.approx([current_spread("zigbee", ROUTER).high, 1.5])


@pytest.mark.parametrize("kind", ["links", "drain", "presence"])
def test_each_fit_of_a_calibration_is_an_input(kind):
    cells = {"battery": "2 x aa-lithium", "protocol": "smartmesh", "report_every": "30 s"}
    network = meshlife.read(str(EXAMPLES / "survey-nodes.csv"), radio="cc2538,office", **cells)
    absent = "unheard" if kind == "links" else None
    report = meshlife.calibrate(network, str(EXAMPLES / f"survey-{kind}.csv"), absent=absent)
    network = report.apply(network)
    assert f"calibrated {kind}" in names(network)
    assert ("signal level" in names(network)) == (kind != "links")
    low, high = (getattr(variant(network, end).calibration, kind) for end in (-Z95, Z95))
    assert repr(low) != repr(high)
    assert names(network, sources=False) == []


def test_a_trace_leaves_open_what_a_sample_of_its_size_does():
    states = np.random.default_rng(0).permutation(list("u" * 300 + "d" * 100))
    network = Network.from_links([("gw", "a")], sinks=["gw"])
    network = network.with_links([0], up_states="".join(states))
    found = meshlife.assess(network, at=0).plausible
    assert [one.source for one in found.inputs] == ["trace"]
    error = Z95 * (0.75 * 0.25 / 400) ** 0.5
    works = found.works[0]
    assert (works.low, works.high) == pytest.approx((0.75 - error, 0.75 + error), abs=0.02)


def test_none_turns_the_sources_off_but_keeps_a_range_beside_it():
    def inputs(*unsure):
        return names(meshlife.read(str(EXAMPLES / "plant.toml"), unsure=list(unsure)))

    assert inputs("node.life=2..9 years") == ["node.life", "signal level"]
    assert inputs("none") == []
    assert inputs("node.life=2..9 years", "none") == ["node.life"]


def test_the_range_of_tsch_lies_below_its_own_figure_and_the_summary_says_so():
    result = meshlife.assess(star("tsch", 5), runs=64)
    found = result.plausible
    assert found.mttf_s.high < found.shelf_life_s < result.mttf_s.value
    assert f"{result.mttf_s.value / YEAR:.0f} years" in " ".join(str(result).split())
    [shelf] = [guess for guess in result.guesses if guess.kind == "shelf_life"]
    assert shelf.condition not in first_lines(result)
    safe = datetime.date.today() + datetime.timedelta(seconds=found.first_flat_s.low)
    assert safe.isoformat() in str(result)


def test_the_range_of_a_preset_holds_made_up_truths_as_often_as_it_claims():
    """A lone node's life is its charge over its current."""
    network, spread = star("tsch"), current_spread("tsch", ROUTER)
    site, node = np.random.default_rng(0).standard_normal((2, 5000))
    factors = (spread.low * spread.high) ** 0.5 * (spread.high / spread.low) ** (site / 2 / Z95)
    factors *= np.exp(spread.between_nodes * node)
    held = []
    for seed in range(3):
        result = meshlife.assess(network, seed=seed)
        truths, span = result.mttf_s.value / factors, result.plausible.mttf_s
        held.append(np.mean((span.low <= truths) & (truths <= span.high)))
    assert 0.9 < np.mean(held) < 0.99

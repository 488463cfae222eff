"""The node keys `tx_power` and `antenna_gain`."""

import numpy as np
import pytest

import meshlife
from meshlife.model.calibrated_links import CalibratedModel
from meshlife.model.calibration.links import DeliveryCurve, LinkFit, MeasuredPairs, PathLoss
from meshlife.model.links import LinkInputs

RADIO = {"preset": "lora-sf12", "environment": "built-up"}  # 22 dBm


def pair(metres=1321, **radio):
    network = meshlife.Network.build(["a", "b"], positions=np.array([[0, 0, 0], [metres, 0, 0.0]]))
    return network.with_settings("radio", **RADIO, **radio).relinked()


def values(network):
    return np.array([network.relinked().link_values(key)[0] for key in ("up", "pdr", "pdr_back")])


def test_keys_of_every_node_are_as_those_of_the_radio_and_reach_as_far():
    assert not len(pair(6000).ends)
    keyed = pair(6000).with_nodes(["a", "b"], tx_power="27 dBm", antenna_gain="4 dBi")
    stated = pair(6000, tx_power="27 dBm", antenna_gain="4 dBi")
    np.testing.assert_allclose(values(keyed), values(stated))


def test_one_good_antenna_serves_both_directions():
    keyed = pair(6000).with_nodes(["a"], antenna_gain="12 dBi")
    np.testing.assert_allclose(values(keyed), values(pair(6000, antenna_gain="6 dBi")))


def test_each_direction_has_its_own_pdr_and_the_weaker_decides_up():
    up, pdr, pdr_back = values(pair().with_nodes(["b"], tx_power="16 dBm"))
    assert [up, pdr_back] == pytest.approx(values(pair(tx_power="16 dBm"))[:2])
    channel = pair().link_model.channel
    levels = np.random.default_rng(1).normal(0, channel.shadowing, 400_000)
    assert pdr == pytest.approx(np.exp(-(10 ** (-levels[levels > 6] / 10))).mean(), abs=0.003)


@pytest.mark.parametrize(("sender", "hearer"), [("leaf", "router"), ("router", "sink")])
def test_the_direction_of_the_reports_decides_up(sender, hearer):
    def roles(network):
        return network.with_nodes(["a"], role=sender).with_nodes(["b"], role=hearer)

    assert not len(pair(4000).ends)
    up, pdr, pdr_back = values(roles(pair(4000)).with_nodes(["a"], tx_power="34 dBm"))
    assert [up, pdr] == pytest.approx(values(pair(4000, tx_power="34 dBm"))[:2])
    channel = pair().link_model.channel
    mean = channel.margin_at_1m - channel.loss(np.array(4000.0))
    levels = np.random.default_rng(1).normal(mean, channel.shadowing, 400_000)
    heard = np.exp(-(10 ** (-levels[levels > -12] / 10))).mean()
    assert pdr_back == pytest.approx(heard, abs=0.002)
    assert values(roles(pair()).with_nodes(["b"], tx_power="34 dBm"))[0] == values(pair())[0]


def test_under_a_calibration_a_gain_is_as_a_better_fit():
    def links(margin, gain):
        path = PathLoss(1.0, margin, 3.0, 6.0, ((0.0,) * 3,) * 3)
        fit = LinkFit(path_loss=path, curve=DeliveryCurve())
        network = pair(400).with_nodes(["a"], antenna_gain=gain)
        model = CalibratedModel.of(fit, network.radio, None, geographic=False)
        return LinkInputs(model, network.link_inputs.ends).links()[1]

    assert not links(60.0, "0 dBi")["up"].size
    for key in ("up", "pdr"):
        assert links(60.0, "15 dBi")[key] == pytest.approx(links(75.0, "0 dBi")[key])


def test_a_measured_link_to_a_sink_follows_the_power_of_its_sender():
    def up(node):
        network = pair(400).with_sinks(["a"]).with_nodes([node], tx_power="32 dBm")
        model = CalibratedModel.of(LinkFit(measured=faint), network.radio, None, geographic=False)
        return model.budget(network.link_inputs.ends, np.array([[0, 1]])).up[0]

    faint = MeasuredPairs(
        nodes=("a", "b"), first=(0,), second=(1,), pdr=(0.1,), pdr_back=(0.1,), margin_dB=(-2.0,),
        positions={}, complete=False,
    )  # fmt: skip
    assert up("a") < 0.1 < 0.9 < up("b")


def test_a_new_node_on_a_measured_spot_is_no_second_try():
    network = pair(400).add_nodes(["c", "d"], position=np.array([[0, 0, 0], [0, 5, 0.0]]))
    unheard = MeasuredPairs(
        nodes=("a", "b"), first=(0,), second=(1,), pdr=(0.0,), pdr_back=(0.0,), margin_dB=(0.0,),
        positions={}, complete=False,
    )  # fmt: skip
    fit = LinkFit(path_loss=PathLoss(1.0, 80.0, 3.0, 6.0, ((0.0,) * 3,) * 3), measured=unheard)
    model = CalibratedModel.of(fit, network.radio, None, geographic=False)
    up = model.budget(network.link_inputs.ends, np.array([[0, 1], [1, 2], [1, 3]])).up
    assert up[0] == up[1] == 0
    assert up[2] > 0.3


def read(tmp_path, heading, cell, **options):
    path = tmp_path / "nodes.csv"
    path.write_text(f"id,x,y,{heading}\na,0,0,{cell}\nb,500,0,\n")
    network = meshlife.read(path, **options)
    return network, [note for note in network.origin.notes if note.kind == "warning"]


@pytest.mark.parametrize(
    ("heading", "cell", "key", "value"),
    [
        ("tx_power", "14", "tx_power", 14),
        ("Transmit power (dBm)", "-3", "tx_power", -3),
        ("tx_power_dbm", "2", "tx_power", 2),
        ("TX power (mW)", "100", "tx_power", 20),
        ("Antenna gain (dBi)", "5.5", "antenna_gain", 5.5),
        ("antenna_gain", "6 dB", "antenna_gain", 6),
    ],
)
def test_columns(tmp_path, heading, cell, key, value):
    network, warnings = read(tmp_path, heading, cell, radio="lora-sf12,built-up")
    assert network.node_values(key)[0] == pytest.approx(value)
    assert not warnings


@pytest.mark.parametrize("cell", ["100", "high", "80%", "900 dBm"])
def test_a_column_of_something_else_is_warned_of(tmp_path, cell):
    network, warnings = read(tmp_path, "tx_power", cell, radio="lora-sf12,built-up")
    assert np.isnan(network.node_values("tx_power")).all()
    assert len(warnings) == 1


def test_a_column_is_warned_of_once_a_range_makes_the_links(tmp_path):
    assert not read(tmp_path, "tx_power", "14")[1]
    assert len(read(tmp_path, "tx_power", "14", range="600 m")[1]) == 1

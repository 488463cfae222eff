"""Keys, presets and radio links."""

from functools import partial

import numpy as np
import pytest
from scipy import optimize, stats

from meshlife.model.battery import Battery, Parents
from meshlife.model.channel import Channel, frame_success
from meshlife.model.energy import energy_of, has_batteries
from meshlife.model.errors import InputError
from meshlife.model.keys import NODE_KEYS
from meshlife.model.network import Network
from meshlife.model.presets import RADIOS
from meshlife.model.settings import check_table
from meshlife.model.units import DAY, YEAR


def energy_with(role="router", table=None, **keys):
    network = Network.from_links([("gw", "a"), ("a", "b")], sinks=["gw"]).with_defaults(node=keys)
    network = network.with_nodes(["a", "b"], role=role)
    return energy_of(network.with_settings("radio", **table) if table else network, np.arange(3))


@pytest.mark.parametrize(
    ("keys", "joules"),
    [
        ({"battery": "6480 J"}, 6480),
        ({"battery": "1.8 Wh"}, 6480),
        ({"battery": "600 mAh", "voltage": "3 V"}, 6480),
        ({"battery": "gamma(600 mAh, 0.05) at 3 V"}, 6480),
        ({"battery": "exponential(600 mAh @ 3V)"}, 6480),
        ({"battery": "CR2032"}, 2430),
        ({"battery": "2xAA lithium"}, 32400),
        ({"battery": "gamma(2 x 18650, 0.1)"}, 2 * 3.35 * 3600 * 3.6),
        ({"battery": "Mains"}, np.inf),
    ],
)
def test_every_way_of_writing_a_battery(keys, joules):
    energy = energy_with(**keys, idle_power="1 uW")
    assert energy.mean_capacity.tolist() == pytest.approx([np.inf, joules, joules])
    assert Battery.parse(str(Battery.parse(keys["battery"]))) == Battery.parse(keys["battery"])


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("parents", {"a b": 0.75, "7": 0.25}),
        ("parents", {"x=y": 1}),
        ("parents", ["a", "b", "c"]),
        ("self_discharge", "1.5% a year"),
        ("self_discharge", "2%/month"),
        ("protocol", "TSCH"),
    ],
)
def test_keys_are_written_as_they_are_read(key, value):
    parsed = NODE_KEYS[key].parse(value)
    assert NODE_KEYS[key].parse(NODE_KEYS[key].spell(parsed)) == parsed


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"battery": "6480 J"}, "how much the radio listens.*--protocol tsch.*idle_power"),
        ({"battery": "6480 J", "idle_power": 0}, "no load.*idle_power, or report_every"),
        ({"battery": "2400 mAh", "protocol": "tsch"}, "no voltage.*2400 mAh at 3 V"),
        ({"battery": "cr2023"}, "unknown cell.*cr2032.*meshlife presets"),
        ({"battery": "2400"}, "not a battery.*6480 J"),
        ({"battery": "2 years"}, "not a battery"),
        ({"battery": "0 J"}, "not above zero"),
        ({"protocol": "zigby"}, "unknown protocol.*zigbee"),
        ({"self_discharge": "1%"}, "no period.*1%/year"),
        ({"parents": {"a": 0.5}}, "add up to 0.5"),
        ({"battery": "1 J", "idle_power": 0, "report_every": "1 s"}, "--radio.*send_energy"),
        (
            {"battery": "1 J", "idle_power": 0, "report_every": "1 s", "send_energy": "1 mJ"},
            "to relay.*relay_energy",
        ),
        ({"battery": "1 J", "table": {"preset": "cc2538"}}, "how much the radio listens"),
        ({"protocol": "tsch", "table": {"preset": "lora-sf9"}}, "does not run on"),
    ],
)
def test_what_is_missing_or_wrong_is_named(keys, message):
    with pytest.raises(InputError, match=message):
        energy_with(**keys)


@pytest.mark.parametrize(
    ("check", "table", "message"),
    [
        (
            partial(check_table, "radio"),
            {"preset": "cc2583"},
            "radio.preset: unknown radio.*cc2538",
        ),
        (partial(check_table, "radio"), {"preset": "cc2538,ofice"}, "unknown environment.*office"),
        (partial(check_table, "radio"), {"tx_powr": "0 dBm"}, "tx_power"),
        (partial(check_table, "radio"), {"shadowing": "-3 dB"}, "out of range"),
        (partial(check_table, "routing"), {"policy": "min_ext"}, "routing.policy.*min_etx"),
        (partial(check_table, "routing"), {"retries": -1}, "routing.retries"),
    ],
)
def test_tables_are_checked(check, table, message):
    with pytest.raises(InputError, match=message):
        check(table)


def test_listening_decides_the_life():
    def idles_for(protocol, role="router"):
        energy = energy_with(role, battery="ls14500", protocol=protocol)
        return energy.mean_capacity[1] / energy.idle[1]

    assert round(idles_for("tsch") / YEAR) == 41
    assert round(idles_for("zigbee") / DAY) == 16
    assert idles_for("zigbee", "leaf") > 50 * YEAR
    assert "2 Zigbee routers" in energy_with(battery="cr2032", protocol="zigbee").warnings[0]
    assert not energy_with("leaf", battery="cr2032", protocol="zigbee").warnings


def test_stated_costs_replace_the_presets():
    energy = energy_with(battery="ls14500", protocol="tsch", send_energy="1 mJ", idle_power="9 uW")
    assert energy.idle[1] == 9e-6
    assert energy.sense[1] + energy.transmit[1] == pytest.approx(1e-3)
    assert energy.receive[1] + energy.transmit[1] == pytest.approx(3.6 * (54.5e-6 + 32.6e-6))


def test_only_cells_count_as_batteries():
    network = Network.from_links([("gw", "a")], sinks=["gw"])
    assert not has_batteries(network)
    assert not has_batteries(network.with_defaults(node={"battery": "mains"}))
    assert has_batteries(network.with_nodes(["a"], battery="cr2032"))
    assert Parents.parse("gw").shares == (("gw", 1.0),)


def test_lora_airtime_follows_the_bit_rate():
    per_byte = (RADIOS["lora-sf7"].airtime(1400) - RADIOS["lora-sf7"].airtime(700)) / 700
    assert 8 / per_byte == pytest.approx(5469, abs=1)
    assert RADIOS["lora-sf12"].sensitivity == -137


def placed(*distances, **table):
    positions = [[0, 0], *([d * np.cos(k), d * np.sin(k)] for k, d in enumerate(distances))]
    network = Network.build(range(len(positions)), positions=np.array(positions, float))
    return network.with_settings("radio", **table)


def test_shadowing_gives_up():
    table = {"tx_power": "0 dBm", "sensitivity": "-90 dBm", "exponent": 3, "loss_at_1m": "30 dB"}
    network = placed(10, 100, 200, 5000, **table, shadowing="6 dB").relinked()
    near = network.ends[:, 0] == 0
    assert network.ends[near, 1].tolist() == [1, 2, 3]
    expected = stats.norm.cdf([5, 0, -30 * np.log10(2) / 6])
    assert network.link_values("up")[near] == pytest.approx(expected)
    assert len(network.relinked().origin.notes) == 1
    assert len(network.relinked().ends) == len(network.ends)


def test_without_shadowing_the_range_is_that_of_friis():
    reach = 10 ** ((97 - 40.2) / 20)
    network = placed(0.99 * reach, 1.01 * reach, preset="cc2538,free-space").relinked()
    assert [0, 1] in network.ends.tolist()
    assert [0, 2] not in network.ends.tolist()
    assert (network.link_values("up") == 1).all()


@pytest.mark.parametrize("fading", [True, False])
@pytest.mark.parametrize("sharp", [True, False])
def test_pdr_is_the_mean_over_drawn_shadows_and_fades(fading, sharp):
    rng, draws = np.random.default_rng(0), 40_000
    channel = Channel(60, 3, 6, fading=fading, sharp=sharp)
    rated_snr = optimize.brentq(lambda snr: frame_success(snr, 20 + 6) - 0.99, -2, 2)
    for margin in (-6.0, 3.0, 15.0):
        level = margin + 6 * rng.standard_normal(draws)
        level = level[level > 0]
        level += 10 * np.log10(rng.exponential(size=level.size)) * fading
        arrives = level > 0 if sharp else frame_success(level + rated_snr, 56)
        allowed = 5 * arrives.std() / level.size**0.5 + 1e-3
        assert channel.pdr(np.array([margin]))[0] == pytest.approx(arrives.mean(), abs=allowed)


def test_a_radio_serves_energy_alone_beside_a_range_or_recorded_links():
    network = placed(10, 20, preset="cc2538")
    assert network.relinked().origin.notes[0].kind == "warning"  # the environment is a guess
    assert network.with_range(12).relinked().ends.tolist() == [[0, 1]]
    assert network.add_links([(1, 2)]).relinked().ends.tolist() == [[1, 2]]

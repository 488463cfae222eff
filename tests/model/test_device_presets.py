"""Presets of whole devices, and how far real sites lie from each preset."""

import numpy as np
import pytest

import meshlife
from meshlife.model.energy import energy_of
from meshlife.model.network import LEAF, ROUTER
from meshlife.model.presets import ENVIRONMENTS, PROTOCOLS
from meshlife.model.spreads import current_spread, level_spread
from validation import smartmesh, spreads

CHAIN = "id,role,x,y\ngw,sink,0,0\nrelay,router,10,0\nend,leaf,20,0\n"


def chain(protocol, **keys):
    network = meshlife.Network.from_links([("gw", "relay"), ("relay", "end")], sinks=["gw"])
    keys = {"battery": "cr2032", "protocol": protocol, **keys}
    return network.with_nodes(["end"], role="leaf").with_defaults(node=keys)


def idle_amperes(protocol):
    return energy_of(chain(protocol), np.array([1, 2])).idle / 3


@pytest.mark.parametrize(
    ("protocol", "router", "leaf"),
    [
        ("thread", 4.6e-3, 3.05e-6 + 18.02e-6 / 7.5),
        ("meshtastic-nrf52", 12.5e-3, 12.5e-3),
        ("meshtastic-esp32", 60e-3, 60e-3),
        ("meshtastic", 4.6e-3, 4.6e-3),
        ("tsch", 0.94e-6 + 6.4e-6 / 1.01, 0.94e-6 + 6.4e-6 / 1.01),
    ],
)
def test_idle_currents_are_the_published_ones(protocol, router, leaf):
    assert idle_amperes(protocol) == pytest.approx([router, leaf])


def test_a_thread_packet_costs_a_poll_and_its_further_airtime():
    energy = energy_of(chain("thread"), np.array([2]))
    assert energy.transmit / 3 == pytest.approx([18.02e-6 + (50 - 12) * 32e-6 * 4.8e-3])


def test_a_smartmesh_relay_pays_for_each_frame():
    nodes = meshlife.assess(chain("smartmesh", report_every="10 s"), runs=8).nodes
    assert nodes["end"]["power_W"] / 3 == pytest.approx(35.8e-6 + 10.1e-6)
    assert nodes["relay"]["power_W"] / 3 == pytest.approx(35.8e-6 + 2 * 10.1e-6 + 8.7e-6)


@pytest.mark.parametrize("protocol", ["smartmesh", "thread"])
def test_a_lora_radio_is_refused(protocol):
    with pytest.raises(meshlife.InputError, match="does not run on"):
        energy_of(chain(protocol).with_settings("radio", preset="lora-sf9"), np.array([1, 2]))


@pytest.mark.parametrize("name", PROTOCOLS)
def test_the_summary_names_a_whole_device_for_a_bare_radio(cli, tmp_path, name):
    (tmp_path / "a.csv").write_text(CHAIN)
    flags = "--range", "12m", "--battery", "cr2032", "--protocol", name, "--runs", 8
    screen = " ".join(cli("assess", "a.csv", *flags).out.split())
    protocol = PROTOCOLS[name]
    assert ("radio alone" in screen) == protocol.radio_alone == bool(protocol.whole_devices)
    for other in protocol.whole_devices:
        assert other in screen
        assert not PROTOCOLS[other].radio_alone


def test_thread_routers_stay_on_the_mains(tmp_path):
    (tmp_path / "a.csv").write_text(CHAIN)
    network = meshlife.read(tmp_path / "a.csv", range="12m", battery="cr2032", protocol="thread")
    assert energy_of(network, np.arange(3)).on_battery.tolist() == [False, False, True]


def test_an_inventory_column_that_resembles_a_device_preset_is_not_refused(tmp_path):
    (tmp_path / "a.csv").write_text("id,x,y,protocol\na,0,0,Matter/Thread\nb,1,0,Matter/Thread\n")
    assert set(meshlife.read(tmp_path / "a.csv", range="2m").node_values("protocol")) == {None}


def test_every_preset_lists_its_range(cli):
    data = cli("presets", "--json", "-").json
    for name in PROTOCOLS:
        for key, role in (("router_factor", ROUTER), ("leaf_factor", LEAF)):
            row = data["protocols"][name][key]
            assert 0 < row["low"] < row["high"] == current_spread(name, role).high
    for name in ENVIRONMENTS:
        row = data["environments"][name]["level_offset_dB"]
        assert row["low"] < row["high"] == level_spread(name).high
    screen = cli("presets").out
    assert all(name in screen for name in (*PROTOCOLS, *ENVIRONMENTS, "18650"))


def test_the_rule_pools_the_scatter_of_a_family():
    offsets = [("a", 0), ("a", 2), ("b", 10), ("b", 12)]
    cases = [spreads.Case(preset, "one", "", offset) for preset, offset in offsets]
    assert spreads.interval(cases, "b") == pytest.approx((11 - 1.96 * 2**0.5, 11 + 1.96 * 2**0.5))
    assert spreads.interval(cases[1:3], "b") is None


def test_smartmesh_has_the_constants_of_its_fit(data):
    preset = PROTOCOLS["smartmesh"]
    declared = preset.base_current, preset.slots.send, preset.slots.receive
    assert smartmesh.fit(data) == pytest.approx(declared, rel=0.005)


def test_smartmesh_is_near_the_orchard_however_its_links_are_stated(data):
    measured = smartmesh.measured_currents(data)
    for network in smartmesh.orchards(data).values():
        forecast = smartmesh.currents(network, protocol="smartmesh")
        assert (forecast / measured - 1).abs().median() < 0.1


def test_the_ranges_are_those_of_their_cases(data):
    cases = spreads.current_cases(data)
    for name in {case.preset for case in cases}:
        ends = np.exp(spreads.interval(cases, name))
        assert current_spread(name, ROUTER)[:2] == pytest.approx(ends, rel=0.03)
    for case in cases:
        if case.site == "orchard":
            scatter = current_spread(case.preset, ROUTER).between_nodes
            assert scatter == pytest.approx(case.scatter, abs=0.01)
    sites = spreads.level_cases(data)
    for name in ENVIRONMENTS:
        assert level_spread(name)[:2] == pytest.approx(spreads.level_interval(sites, name), abs=0.5)

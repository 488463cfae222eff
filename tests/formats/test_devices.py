"""Device exports against the rules of the programs that write them."""

import json
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import meshlife
from meshlife import InputError, Network
from meshlife.analysis.findings.checks import all_notes
from meshlife.formats.writers import as_text
from meshlife.model.clocks import silent
from meshlife.model.network import ROLES
from meshlife.model.presets import RADIOS

SAMPLES = {path.stem: path for path in (Path(__file__).parent / "samples").iterdir()}
NOW, DAY = 1_700_000_000, 86_400


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        text = content if isinstance(content, str) else json.dumps(content)
        (tmp_path / "file").write_text(text, encoding="utf-8")
        return meshlife.read(tmp_path / "file", **options)

    return read


def sample(name):
    return SAMPLES[name].read_text(encoding="utf-8")


def pairs(network):
    return sorted(map("-".join, map(sorted, network.names[network.ends].tolist())))


def role(network, name):
    return ROLES[network.roles[network.rows([name])[0]]]


def warnings(network, word=""):
    return [note for note in all_notes(network) if note.kind == "warning" and word in note.text]


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("zigbee2mqtt", '"type"', '"active": false, "type"'),
        ("zigbee2mqtt", '"linkquality"', '"active": false, "linkquality"'),
        ("zigbee2mqtt", '"nodes"', '"active": false, "nodes"'),
        ("zigbee2mqtt-dot", '[style="rounded', '[active=false, style="rounded'),
        ("zigbee2mqtt-dot", "penwidth", 'active="no", penwidth'),
        ("zha", '"available"', '"active": false, "available"'),
        ("zha", '"relationship"', '"active": false, "relationship"'),
        ("meshtastic", '"hopsAway"', '"active": false, "hopsAway"'),
        ("meshtastic", '"longName"', '"active": false, "longName"'),
        ("meshtastic", '"latitudeI"', '"active": false, "latitudeI"'),
        ("meshtasticator", "  hopLimit", "  active: false\n  hopLimit"),
        ("iotlab", '"archi"', '"active": false, "archi"'),
        ("k7", '"location"', '"active": false, "location"'),
        ("k7", "tx_count", "active"),
        ("cooja", "<mote>", "<mote><active>false</active>"),
        ("cooja", "<id>", "<active>false</active><id>"),
        ("cooja", "<transmitting", "<active>false</active><transmitting"),
        ("openthread", "ver:4", "ver:4 active:no"),
        ("openthread", "mode:-", "mode:- - active"),
        ("openthread", "   children: none", "   active: no"),
    ],
)
def test_an_unknown_key_gets_a_warning_and_changes_no_link(read, name, old, new):
    plain, changed = read(sample(name)), read(sample(name).replace(old, new, 1))
    [added] = set(warnings(changed)) - set(warnings(plain))
    assert "active" in added.text
    assert pairs(changed) == pairs(plain)


# Zigbee. A mesh is {name: (type, {neighbour: LQI})}, and a device's number is its place in that.

HOME = {
    "Co": ("Coordinator", {"Plug": 150}),
    "Plug": ("Router", {"Co": 150, "Lamp": 200}),
    "Lamp": ("Router", {"Plug": 200, "Door": 100}),
    "Door": ("EndDevice", {}),
}
CHAIN = ["Co-Plug", "Door-Lamp", "Lamp-Plug"]


def z2m(mesh, uplinks=()):
    ends = {n: {"ieeeAddr": f"0x02{i:014x}", "networkAddress": i} for i, n in enumerate(mesh)}
    route = {"destinationAddress": 0, "status": "ACTIVE"}
    return {
        "nodes": [{**ends[n], "friendlyName": n, "type": kind} for n, (kind, _) in mesh.items()],
        "links": [
            {
                "source": dict(ends[other]),
                "target": dict(ends[name]),
                "lqi": lqi,
                "routes": [route] if (name, other) in uplinks else [],
            }
            for name, (_, table) in mesh.items()
            for other, lqi in table.items()
        ],
    }


def dot(mesh):
    styles = {"Coordinator": "bold", "Router": "rounded"}
    topology = z2m(mesh)
    lines = [
        '"{}" [style="{}", label="{{{}}}"];'.format(
            node["ieeeAddr"], styles.get(node["type"], "dashed"), node["friendlyName"]
        )
        for node in topology["nodes"]
    ]
    lines += [
        '"{}" -> "{}" [label="{}"]'.format(
            e["source"]["ieeeAddr"], e["target"]["ieeeAddr"], e["lqi"]
        )
        for e in topology["links"]
    ]
    return "digraph G {\n" + "\n".join(lines) + "\n}"


def zha(mesh, unlisted=()):
    heads = {
        name: {
            "ieee": f"02:00:00:00:00:00:00:{number:02x}",
            "nwk": 0 if kind == "Coordinator" else number,
            "device_type": kind,
        }
        for number, (name, (kind, _)) in enumerate(mesh.items())
    }
    return [
        {
            **heads[name],
            "name": name,
            "active_coordinator": name == "Co",
            "neighbors": [{**heads[other], "lqi": str(lqi)} for other, lqi in table.items()],
        }
        for name, (_, table) in mesh.items()
        if name not in unlisted
    ]


def with_bypass(kind):
    """Return the home with a device that both the coordinator and the lamp list."""
    return {
        **HOME,
        "Co": ("Coordinator", {"Plug": 150, "Old": 90}),
        "Lamp": ("Router", {"Plug": 200, "Door": 100, "Old": 90}),
        "Old": (kind, {"Lamp": 90, "Plug": 90}),
    }


@pytest.mark.parametrize("wrap", [list, lambda devices: {"id": 1, "result": devices}])
def test_a_router_that_a_whole_zha_list_lacks_has_left(read, wrap):
    network = read(wrap(zha(with_bypass("Router"), unlisted=["Old"])))
    assert (len(network), pairs(network)) == (4, CHAIN)
    assert [note.count for note in warnings(network)] == [1]


@pytest.mark.parametrize(("unlisted", "links"), [(["Co", "Old"], 4), (["Plug", "Door", "Old"], 5)])
def test_a_partial_zha_list_keeps_neighbours_and_names_whom_to_ask(read, unlisted, links):
    network = read(zha(with_bypass("Router"), unlisted))
    assert (len(network), len(network.ends)) == (5, links)
    assert warnings(network, "02:00:00:00:00:00:00:04")


@pytest.mark.parametrize("unlisted", [[], ["Old"]])
def test_a_replaced_coordinator_relays_nothing_and_is_not_taken_for_the_new_one(read, unlisted):
    network = read(zha(with_bypass("Coordinator"), unlisted))
    assert (len(network), pairs(network), len(warnings(network))) == (4, CHAIN, 1)


@pytest.mark.parametrize(
    "data",
    [
        {"application_state": {"nwk": 0, "ieee": "**REDACTED**"}, "devices": [{"model": "Plug"}]},
        {"application_state": {"nwk": 0, "ieee": "**REDACTED**"}},
        {"ieee": "**REDACTED**", "nwk": 7, "neighbors": []},
    ],
)
def test_zha_diagnostics_are_refused_by_name(read, data):
    with pytest.raises(InputError, match=r"diagnostics.*zha/devices"):
        read({"home_assistant": {}, "data": data})


def test_a_map_without_links_is_to_be_scanned_again(read):
    with pytest.raises(InputError, match="Scan again"):
        meshlife.assess(read({**z2m(HOME), "links": []}))


@pytest.mark.parametrize("address", ["0x0000000000000000", "0xffffffffffffffff", "0x" + "12" * 8])
@pytest.mark.parametrize("short", [0, 3])
def test_a_row_is_matched_by_its_short_address(read, address, short):
    topology = z2m({**HOME, "Co": ("Coordinator", {})})
    for link in topology["links"]:
        if link["source"]["networkAddress"] == short:
            link["source"]["ieeeAddr"] = address
    assert pairs(read(topology)) == CHAIN


@pytest.mark.parametrize("write", [z2m, dot, zha])
def test_a_device_of_unknown_type_relays_if_the_tables_show_it(read, write):
    mesh = {**HOME, "Lamp": ("Unknown", {"Door": 100}), "Odd": ("Unknown", {"Plug": 80})}
    network = read(write(mesh))
    assert (role(network, "Lamp"), role(network, "Odd")) == ("router", "leaf")


@pytest.mark.parametrize("write", [z2m, dot, zha])
def test_a_router_without_a_table_is_named(read, write):
    assert not warnings(read(write(HOME)))
    [note] = warnings(read(write({**HOME, "Plug": ("Router", {})})))
    assert (note.count, "'Plug'" in note.text) == (1, True)


@pytest.mark.parametrize(
    ("lqi", "uplinks", "counts"),
    [
        (3, [("Lamp", "Plug")], [2]),
        (3, [], [2]),
        (3, [("Lamp", "Co")], []),  # it is in use
        (120, [("Lamp", "Plug")], []),
        (0, [], []),  # unmeasured
    ],
)
def test_a_weak_unused_spare_that_hides_a_weak_point(read, lqi, uplinks, counts):
    network = read(
        z2m({**HOME, "Lamp": ("Router", {"Plug": 200, "Door": 100, "Co": lqi})}, uplinks)
    )
    assert [note.count for note in warnings(network, "'Plug'")] == counts
    assert len(network.ends) == 4


def test_a_weak_link_behind_the_second_parent_of_an_end_device(read):
    network = read(z2m({**HOME, "Far": ("Router", {"Door": 100, "Co": 3})}))
    assert [note.count for note in warnings(network, "'Door'")] == [1]


@pytest.mark.parametrize("write", [z2m, dot])
@pytest.mark.parametrize(
    "line",
    [
        "[2024-05-01 10:00:00] info: \tz2m:mqtt: MQTT publish: topic 'z/bridge/%s', payload '%s'\n",
        "zigbee2mqtt/bridge/%s %s\n",
    ],
)
def test_the_last_map_of_a_log_is_read(read, line, write):
    def response(mesh):
        return line % ("response/networkmap", json.dumps({"data": {"value": write(mesh)}}))

    other = line % ("state", '{"state":"online"}')
    request = line % ("request/networkmap", '{"type":"raw"}')
    log = other * 2000 + response(with_bypass("Router")) + response(HOME) + request + other
    network = read(log)
    assert (pairs(network), [note.count for note in warnings(network)]) == (CHAIN, [1])


def test_a_log_without_a_map_is_refused(read):
    with pytest.raises(InputError, match=r"log.*Publish 'raw'"):
        read(
            "[2024-05-01 10:00:00] info: \tz2m: Starting network scan (includeRoutes 'false')\n" * 3
        )


# Cooja. In the sample, mote 7 is 25 m from mote 3 and 45 m from mote 5.


def test_constant_loss_has_both_ratios_at_any_distance(read):
    text = sample("cooja").replace("UDGM", "UDGMConstantLoss").replace("_rx>0.0", "_rx>0.3")
    assert read(text).links.own("pdr") == approx([0.27, 0.27])


@pytest.mark.parametrize(("interference", "links"), [(0, 1), (45, 1), (46, 2)])
def test_motes_exactly_at_the_range(read, interference, links):
    text = sample("cooja").replace(">50.0<", ">45<").replace(">100.0<", f">{interference}<")
    network = read(text)
    assert len(network.ends) == len(network.links.own("pdr")) == links
    assert network.links.own("pdr")[-1] == approx(0.9 * (1 - (25 / 45) ** 2))


@pytest.mark.parametrize(
    "medium",
    ["UDGM", "DirectedGraphMedium<edge><source>7</source><dest><radio>3</radio></dest></edge>"],
)
def test_a_disturber_is_no_node(read, medium):
    jammer = "se.sics.cooja.motes.DisturberMoteType<identifier>"
    network = read(sample("cooja").replace("<identifier>", jammer).replace("UDGM", medium))
    assert network.ids.tolist() == ["7", "5"]
    assert [note.count for note in warnings(network)] == [1]


# Meshtastic


def info(*others, **settings):
    """Return the output for a radio N0, and more nodes at steps of 1.1 km to its north."""
    nodes = {
        f"!{n + 1:08x}": {
            "num": n + 1,
            "user": {"longName": f"N{n}"},
            "position": {"latitude": 50 + n / 100, "longitude": 8},
            "lastHeard": NOW,
            **more,
        }
        for n, more in enumerate([{}, *others])
    }
    return (
        f'My info: {{ "myNodeNum": 1 }}\n\nNodes in mesh: {json.dumps(nodes, indent=2)}\n\n'
        f"Preferences: {json.dumps({'lora': settings}, indent=2)}\n"
    )


@pytest.mark.parametrize(
    ("farthest", "links", "warned"), [(3, 4, 0), (5, 6, 1), (7, 8, 1), (8, 4, 1)]
)
def test_the_hop_limit_allows_what_was_heard(read, farthest, links, warned):
    network = read(info({"hopsAway": 0}, {"hopsAway": farthest}, hopLimit=3), range="2 km")
    assert (network.requirement.max_hops, len(warnings(network))) == (links, warned)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"rebroadcastMode": "NONE"}, "leaf"),
        ({"txEnabled": False}, "leaf"),
        ({"role": "CLIENT_MUTE"}, "leaf"),
        ({"rebroadcastMode": "ALL", "txEnabled": True}, "router"),
    ],
)
def test_settings_that_stop_the_asked_radio_from_relaying(read, settings, expected):
    network = read(info({"hopsAway": 0}, **settings))
    assert (role(network, "N0"), role(network, "N1")) == (expected, "router")


def test_the_keys_of_other_nodes_are_no_settings_and_telemetry_is_harmless(read):
    other = {"num": 2, "user": {"role": "CLIENT_MUTE"}, "hopsAway": 0, "hopLimit": 1}
    nodes = [{"num": 1, "user": {"longName": "N0"}, "environmentMetrics": {}}, other]
    network = read({"Preferences": {"lora": {}}, "nodes": nodes})
    assert (role(network, "N0"), network.requirement.max_hops) == ("router", 4)
    assert not warnings(network)


@pytest.mark.parametrize(
    "position",
    [
        {"latitude": 50.01, "longitude": 8, "precisionBits": 13},
        {"latitudeI": 1907 << 18, "longitudeI": -307 << 18},  # the middle of a cell of 13 bits
    ],
)
def test_a_blurred_position_is_warned_of_if_it_matters_at_the_range(read, position):
    text = info({"position": position}, {})
    assert read(text).node_values("position_blur")[1] == approx(5836, abs=1)
    assert [note.count for note in warnings(read(text, range="2 km"), "5.8 km")] == [1]
    assert not warnings(read(text, range="20 km"))


@pytest.mark.parametrize(
    "settings",
    [
        {"usePreset": True, "modemPreset": "MEDIUM_FAST"},
        {"usePreset": False, "spreadFactor": 9, "bandwidth": 250, "codingRate": 5},
    ],
)
def test_figures_for_another_modem_get_a_warning(read, settings):
    text, cells = info({"hopsAway": 0}, **settings), {"protocol": "meshtastic", "battery": "18650"}
    assert not warnings(read(text, range="2 km"))
    assert warnings(read(text, range="2 km", **cells), "--radio lora-mediumfast")
    assert warnings(read(text, range="2 km", radio="lora-longfast"), "--radio lora-mediumfast")
    assert not warnings(read(text, range="2 km", radio="lora-mediumfast", **cells))


@pytest.mark.parametrize("kind", ["scenario", "graphml", "geojson"])
def test_blur_survives_a_conversion(read, kind):
    blurred = {"position": {"latitude": 50.01, "longitude": 8, "precisionBits": 13}}
    again = read(as_text(read(info(blurred)), kind)[0])
    assert again.node_values("position_blur")[1] == approx(5836, abs=1)


def test_airtimes_of_modem_presets():
    """A preamble of 20.25 symbols, 8 for the header, and blocks of 5 or 8 for 50 bytes."""
    assert RADIOS["lora-mediumfast"].airtime(50) == approx((28.25 + 12 * 5) * 512 / 250e3)
    assert RADIOS["lora-longslow"].airtime(50) == approx((28.25 + 10 * 8) * 4096 / 125e3)


# Signs that any format can show


@pytest.mark.parametrize("ahead", [30, 30_000])
def test_one_wrong_clock_does_not_make_the_others_stale(read, ahead):
    text = info({}, {"lastHeard": NOW - 30 * DAY}, {"lastHeard": NOW + ahead * DAY})
    network = read(text, range="2 km", seen_within="7 days")
    assert network.names.tolist() == ["N0", "N1", "N3"]
    assert [note.count for note in warnings(network, "'N3'")] == [1]


@pytest.mark.parametrize("year", [2019, 2119])
def test_a_wrong_clock_in_a_table_is_told_whatever_the_date_today(read, year):
    days = [f"{year}-05-30", f"{year}-05-31", f"{year}-01-01", f"{year + 2}-05-31"]
    rows = "".join(f"n{row},{row},0,{day}\n" for row, day in enumerate(days))
    network = read("id,x,y,last_seen\n" + rows, range=5, seen_within="7 days")
    assert network.ids.tolist() == ["n0", "n1", "n3"]
    assert [note.count for note in warnings(network)] == [1]


@pytest.mark.parametrize(
    ("days", "sinks", "quiet", "warned"),
    [
        ([0, 0, -30, 400], [], [2], 2),  # over a year ahead of a group
        ([-400, -400, -400, 0], ["3"], [0, 1, 2], 1),  # the sink is back after a year
        ([-900, -600, -400, 0], [], [0, 1, 2], 1),  # they fell silent one by one
        ([0, -30, -60, 9000], ["3"], [1, 2], 2),  # decades ahead
        ([-19_000, -19_000, -19_000, 0], [], [0, 1, 2], 1),  # clocks that were never set
        ([0, 0, -30, 30], ["0"], [2], 2),  # ahead of the sink, with which another agrees
        ([-30, 0, 0, -30], ["0"], [3], 1),  # the sink's own time is stale
        ([-30, -30, -30, 0], [], [0, 1, 2], 1),  # nothing speaks against the newest
    ],
)
def test_who_is_silent_in_any_network(days, sinks, quiet, warned):
    network = Network.build(range(4), nodes={"last_seen": NOW + DAY * np.array(days, float)})
    network = network.with_sinks(sinks)
    assert (np.flatnonzero(silent(network)).tolist(), len(warnings(network))) == (quiet, warned)


@pytest.mark.parametrize(
    ("spacing", "far", "counts"),
    [(1e3, 180e3, [2]), (20, 5e3, [2]), (1e3, 30e3, []), (80e3, 900e3, [])],
)
def test_long_links_are_warned_of_among_short_ones_only(spacing, far, counts):
    positions = np.array([(0, 0), (spacing, 0), (2 * spacing, 0), (0, far)], float)
    network = Network.build("abcd", [(0, 1), (1, 2), (3, 0), (3, 2)], positions=positions)
    assert [note.count for note in warnings(network)] == counts


def test_radios_on_one_desk_may_hear_a_far_hill(read):
    desk = {"position": {"latitude": 50.00005, "longitude": 8}, "hopsAway": 0}
    assert not warnings(read(info(desk, {"hopsAway": 0}), range="5 km"))


def test_links_that_a_range_made_are_no_outliers():
    positions = np.array([(0, 0), (20, 0), (40, 0), (0, 3e3), (0, -1.5e3)], float)
    network = Network.build("abcde", [(0, 4)], positions=positions)
    network = network.with_derived_links(np.array([(0, 1), (1, 2), (0, 3)]), {})
    assert (len(network.ends), warnings(network)) == (4, [])

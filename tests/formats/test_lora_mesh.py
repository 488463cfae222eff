"""The exports of Meshtastic and MeshCore, on files whose right values were worked out by hand."""

import contextlib
import json
import math
from pathlib import Path

import networkx as nx
import pytest

import meshlife
from meshlife.formats.base.options import ReadOptions
from meshlife.formats.base.source import Source
from meshlife.formats.loading import read_sources
from meshlife.model.errors import InputError, LimitError
from meshlife.model.network import LEAF

SAMPLES = {path.stem: path for path in (Path(__file__).parent / "samples").iterdir()}
UNKNOWN = 0xFFFFFFFF
MESHVIEW_NODES = {
    "nodes": [
        {"node_id": 1, "long_name": "Base", "role": "ROUTER", "last_lat": 500000000,
         "last_long": 80000000, "last_seen_us": 1_700_000_000_000_000},
        {"node_id": 2, "long_name": "unknown name", "short_name": "M", "role": "CLIENT_MUTE",
         "last_lat": 0, "last_long": 0, "last_seen_us": None},
        {"node_id": None, "long_name": "No number", "last_lat": None},
        {"node_id": UNKNOWN, "long_name": "Everyone", "last_lat": None},
    ]
}  # fmt: skip
PRINTED = """Connected to radio
Sending traceroute request to !00000003 on channelIndex:0 (this could take a while)
Route traced towards destination:
!00000001 --> 00000002 (5.0dB) --> !00000003 (?dB)
Route traced back to us:
!00000003 --> Unknown (?dB) --> !00000004 (1.0dB) --> !00000001 (-2.25dB)
Connected to radio
Sending traceroute request to !00000009 on channelIndex:0 (this could take a while)
"""


@pytest.fixture
def read(tmp_path):
    def read(*contents, **options):
        paths = [tmp_path / f"file{number}" for number in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            text = content if isinstance(content, str) else json.dumps(content)
            path.write_text(text, encoding="utf-8")
        return meshlife.read(*paths, **options)

    return read


def sample(name):
    return SAMPLES[name].read_text(encoding="utf-8")


def heard(network):
    """Return the scan as {"sender>listener": SNR}, with Meshtastic's ids cut short."""
    scan = network.origin.scan
    assert scan.scale == "snr"
    pairs = [">".join(end.lstrip("!0") for end in ends) for ends in scan.ids[scan.heard].tolist()]
    return {p: None if math.isnan(q) else q for p, q in zip(pairs, scan.quality, strict=True)}


def warnings(network):
    return [note.count for note in network.origin.notes if note.kind == "warning"]


def dashboard(sender, receiver, route, snrs, back=(), snrs_back=(), **more):
    lists = {"route": route, "snr_towards": snrs, "route_back": back, "snr_back": snrs_back}
    ends = {"from_node": f"{sender:08x}", "to_node": f"{receiver:08x}"}
    return {**ends, "portnum": 70, "payload_data": {"type": "traceroute", **lists}, **more}


def client(sender, receiver, route, *, reply=True, **more):
    kind = {"requestId": 5} if reply else {"wantResponse": True}
    decoded = {"portnum": "TRACEROUTE_APP", "traceroute": route, **kind}
    return {"from": sender, "to": receiver, "decoded": decoded, **more}


def mqtt(sender, receiver, kind, **payload):
    ends = {"from": sender, "to": receiver, "sender": "!000000aa"}
    return {**ends, "type": kind, "payload": payload, "timestamp": 1700000000, "hop_start": 3}


def without(key, packet):
    return {name: value for name, value in packet.items() if name != key}


def test_meshcore_keeps_only_what_was_measured(read):
    network = read(sample("meshcore"))
    assert heard(network) == {
        "BB000002>AA000001": 6.5,
        "AA000001>BB000002": 4.0,
        "CC000003>AA000001": -9.25,
    }
    assert network.names.tolist() == ["Tower", "Mühle", "CC000003"]
    assert network.placed.tolist() == [True, True, False]
    assert (network.origin.scan.asked, network.origin.scan.time) == ({"AA000001"}, 1740916800)
    assert network.requirement.max_hops is None
    assert len(read(sample("meshcore"), links="both").ends) == 1
    assert not warnings(network)


def test_a_meshtastic_list_gives_snr_and_batteries(read):
    metrics = [{"batteryLevel": 101}, {"batteryLevel": 40}, {"batteryLevel": 0, "voltage": 2.9}]
    metrics += [{"batteryLevel": 0}, {"batteryLevel": "NaN"}]
    nodes = [
        {"num": n, "user": {}, "deviceMetrics": m, "hopsAway": n - 2, "snr": n, "lastHeard": n}
        for n, m in enumerate(metrics, 1)
    ]
    del nodes[0]["hopsAway"]
    network = read(nodes)
    scan = network.origin.scan
    assert heard(network) == {"2>1": 2}
    assert scan.batteries == {"!00000002": 0.4, "!00000003": 0}
    assert (scan.asked, scan.time) == ({"!00000001"}, 5)


@pytest.mark.parametrize(
    "wrap",
    [
        lambda packets: "\n".join(map(json.dumps, packets)),
        lambda packets: "\n".join(json.dumps(packet, indent=2) for packet in packets),
        lambda packets: "\n".join(map(json.dumps, packets)) + '\n{"from": 3, "to',
        json.dumps,
    ],
)
def test_a_log_of_traceroutes_however_it_is_laid_out(read, wrap):
    network = read(wrap([json.loads(line) for line in sample("traceroutes").splitlines()]))
    assert heard(network) == {"1>2": 5, "2>3": -2.5, "3>2": -3.5, "2>1": 6, "4>5": -7.5}
    assert network.ids.tolist() == network.names.tolist() == [f"!0000000{n}" for n in range(1, 6)]
    assert (network.origin.scan.time, network.requirement.max_hops) == (1700000060, 4)
    assert not network.origin.scan.asked


RADIO = {"gateway_id": "!00000007", "rx_snr": 2.0, "rx_rssi": -90}


@pytest.mark.parametrize(
    ("packet", "expected"),
    [
        (dashboard(1, 9, [2], [4]), {"1>2": 1}),
        (without("portnum", dashboard(1, 9, [2], [4])), {"1>2": 1}),
        (without("sender", mqtt(9, 1, "traceroute", route=["A", "B"])), {"1>9": None}),
        (dashboard(1, 9, [2], [4], **RADIO), {"1>2": 1, "2>7": 2}),
        (dashboard(1, 9, [2], [4], **{**RADIO, "rx_rssi": 0}), {"1>2": 1}),
        (dashboard(1, 9, [2, 7], [4, 8], **RADIO), {"1>2": 1, "2>7": 2}),
        (dashboard(1, 7, [2], [4, 8], **RADIO), {"1>2": 1, "2>7": 2}),
        (dashboard(9, 1, [2], [4, 12]), {"1>2": 1, "2>9": 3}),
        (dashboard(9, 1, [], [4], [3], [-4], **RADIO), {"1>9": 1, "9>3": -1, "3>7": 2}),
        (dashboard(9, 1, [], [4], [], [8]), {"1>9": 1, "9>1": 2}),
        (dashboard(1, 9, [2, 3], [], **RADIO), {"2>3": None}),
        (dashboard(1, 9, [2, UNKNOWN, 3], [-128, -128, 4]), {"1>2": None}),
        (client(9, 1, {"route": [2]}), {"1>2": None, "2>9": None}),
        (client(9, 1, {"route": [2], "snrTowards": [4, 8], "snrBack": [4]}), {"1>2": 1, "2>9": 2}),
        (client(1, 9, {"route": [2], "snrTowards": [4, 8]}, reply=False), {"1>2": 1, "2>9": 2}),
        (client(9, 1, {"route": [2], "snrTowards": [4, 0]}, viaMqtt=True), {"1>2": 1}),
    ],
)
def test_the_hops_that_a_packet_has_made(read, packet, expected):
    assert heard(read(packet)) == expected


def test_an_snr_of_0_is_doubted_unless_a_gateway_heard_it_by_radio(read):
    assert warnings(read(dashboard(1, 9, [7], [0]))) == [1]
    assert warnings(read(dashboard(1, 9, [], [], **{**RADIO, "rx_snr": 0}))) == []


def test_the_firmwares_json_names_its_relays(read):
    route = ["Base", "Hill", "Barn", "Twin", "Unknown", "Far"]
    packets = [
        *(mqtt(n, UNKNOWN, "nodeinfo", longname=name) for n, name in enumerate(["Twin"] * 2, 5)),
        mqtt(2, UNKNOWN, "nodeinfo", longname="Hill"),
        mqtt(9, 1, "traceroute", route=route, snr_towards=[1.5, -32, 3, 4, 5],
             route_back=["Far", "Hill", "Base"], snr_back=[-6]),
    ]  # fmt: skip
    text = "".join(f"msh/EU_868/2/json/LongFast/!000000aa {json.dumps(p)}\n" for p in packets)
    network = read(text)
    assert heard(network) == {"1>2": 1.5, "2>Barn": None, "9>2": -6}
    assert network.names.tolist() == ["Base", "Hill", "Barn", "Far"]


def test_what_the_client_prints(read):
    assert read(sample("meshtastic") + PRINTED).origin.format == "meshtastic"
    network = read(PRINTED)
    assert heard(network) == {"1>2": 5, "2>3": None, "4>1": -2.25}
    assert len(network) == 4


def test_the_hop_limit_is_that_of_the_requests_and_fits_every_route(read):
    direct = {"snrTowards": [4]}
    assert read(client(1, 9, direct, reply=False, hopStart=5)).requirement.max_hops == 6
    assert read(client(9, 1, direct, hopStart=2)).requirement.max_hops == 4
    long = read(dashboard(9, 1, [2, 3, 4, 5, 6], [4] * 6, hop_limit=0))
    assert (long.requirement.max_hops, warnings(long)) == (6, [1])


@pytest.mark.parametrize(
    ("content", "place"),
    [
        (sample("traceroutes").replace('"route": [2]', '"route": ["two"]'), "line 1"),
        (sample("traceroutes").replace('"to": 4294967295', '"to" 1'), "line 2"),
        ([mqtt(9, 1, "traceroute", route=[2, 3])], "packet 1"),
        ([mqtt(9, 1, "text", text="hello")], None),
        ({"edges": []}, None),
        (sample("meshview").replace("2882400001", "-5"), "edge 4"),
        (sample("corescope").replace('"target": "cc03",', ""), "edge 2"),
    ],
)
def test_bad_input_is_refused_at_its_place(read, content, place):
    with pytest.raises(InputError) as refusal:
        read(content)
    assert refusal.value.place == place


@pytest.mark.parametrize("wrap", [lambda edges: {"count": 4, "edges": edges}, list])
def test_meshview_edges(read, wrap):
    network = read(wrap(json.loads(sample("meshview"))["edges"]))
    assert heard(network) == {"1>2": None, "2>1": None, "abcdef01>1": None}
    assert network.origin.scan.asked == {"!00000001"}
    assert (len(network), network.requirement.max_hops) == (3, 4)


@pytest.mark.parametrize("content", [MESHVIEW_NODES, MESHVIEW_NODES["nodes"]])
def test_meshview_nodes(read, content):
    network = read(content)
    assert (network.origin.format, len(network.ends)) == ("meshview", 0)
    assert network.names.tolist() == ["Base", "M"]
    assert network.positions[network.placed].tolist() == [[8, 50, 0]]
    assert network.origin.scan.time == 1700000000


@pytest.mark.parametrize("order", [1, -1])
def test_meshviews_two_files_join_in_either_order(read, order):
    network = read(*[MESHVIEW_NODES, sample("meshview")][::order])
    pairs = sorted(map(sorted, network.names[network.ends].tolist()))
    assert pairs == [["!abcdef01", "Base"], ["Base", "M"]]
    assert network.names[network.roles == LEAF].tolist() == ["M"]
    assert network.placed.sum() == 1


def test_malla_has_directions_only_where_it_has_an_snr_for_each(read):
    network = read(sample("malla"))
    assert heard(network) == {"1>2": 5, "2>1": -1, f"2>{0xABCDEF01}": -8.5}
    assert network.placed.tolist() == [True, False, False]
    assert network.origin.scan.time == 1700000600
    assert not warnings(network)
    assert not (read(sample("malla"), links="directed").link_values("one_way") == 1).any()


def plain_malla(first=1, second=2, **more):
    link = {"source": first, "target": second, "avg_snr": -3.5, "packet_count": 2, **more}
    nodes = [{"id": first, "location": {"latitude": 50, "longitude": 8}}, {"id": second}]
    return {"nodes": nodes, "links": [link]}


@pytest.mark.parametrize("ids", [(1, 2), ("!00000001", "!00000002")])
def test_malla_without_indirect_connections(read, ids):
    network = read(plain_malla(*ids))
    assert heard(network) == {"1>2": -3.5}
    assert network.ids.tolist() == list(map(str, ids))
    assert (network.placed.tolist(), network.requirement.max_hops) == ([True, False], 4)
    assert read(plain_malla(*ids, pdr=0.9)).origin.format == "node-link"


def test_malla_takes_no_unknown_snr_for_a_reading(read):
    assert heard(read(plain_malla(forward_avg_snr=4, return_avg_snr=-32))) == {"1>2": 4}


def test_corescope_leaves_out_ambiguous_edges_and_says_so(read):
    network = read(sample("corescope"))
    assert heard(network) == {"aa01>bb02": 3.5, "aa01>cc03": None}
    assert network.names[network.roles == LEAF].tolist() == ["Café", "cc03"]
    assert (len(network), warnings(network)) == (3, [1])


@pytest.mark.parametrize("more", [{}, {"ambiguous": False}, {"bidirectional": True}])
def test_a_plain_corescope_graph_confirms_no_link(read, more):
    nodes = [{"pubkey": "a", "role": "repeater"}, {"pubkey": "b", "role": "companion"}]
    edges = [{"source": a, "target": b, "avg_snr": 2, **more} for a, b in ("ab", "ba")]
    network = read({"nodes": nodes, "edges": edges})
    assert heard(network) == {"a>b": 2}
    assert network.ids[network.roles == LEAF].tolist() == ["b"]
    by_id = [{"id": key, "pubkey": key * 2} for key in "ab"]
    assert read({"nodes": by_id, "edges": edges}).origin.format == "node-link"


def test_other_files_with_the_same_words_keep_their_formats(read):
    graph = {"edges": [{"from": 1, "to": 2, "type": "neighbor"}], "nodes": [{"id": 1}, {"id": 2}]}
    assert read(graph).origin.format == "node-link"
    by_place = plain_malla(0, 1) | {"nodes": [{"id": "a"}, {"id": "b"}]}
    assert read(by_place).origin.format == "node-link"
    node = {"num": 1, "user": {}, "lastReceived": client(9, 1, {})}
    assert read([node]).origin.format == "meshtastic"


def slots(value):
    for key in value if isinstance(value, dict) else range(len(value)):
        yield value, key
        if isinstance(value[key], dict | list):
            yield from slots(value[key])


@pytest.mark.parametrize(
    "text",
    [
        *map(sample, ["meshcore", "meshview", "malla", "corescope"]),
        json.dumps(MESHVIEW_NODES),
        "[" + ",".join(sample("traceroutes").splitlines()) + "]",
        json.dumps([mqtt(9, 1, "traceroute", route=["A", "B", "C"], snr_towards=[1, 2])]),
    ],
    ids=range(7),
)
def test_any_value_of_a_wrong_type_gives_a_network_or_one_of_our_errors(text):
    document = json.loads(text)
    for holder, key in list(slots(document)):
        right = holder[key]
        for holder[key] in (None, True, -1, 1e308, math.nan, 10**400, "x", [[]], {"a": 1}):
            with contextlib.suppress(InputError, LimitError):
                read_sources([Source("damaged", json.dumps(document).encode())], ReadOptions())
        holder[key] = right


def test_a_real_meshcore_region(data):
    network = meshlife.read(data / "meshcore/region_a.json")
    scan = network.origin.scan
    assert (len(network), len(network.ends), network.placed.sum()) == (95, 290, 85)
    assert (len(scan.heard), len(scan.asked)) == (367, 14)
    assert not (network.link_values("one_way") == 1).any()
    near = nx.power(nx.Graph(network.ends.tolist()), 2)
    assert nx.density(near) == pytest.approx(0.612, abs=5e-4)


def test_real_traceroutes(data):
    network = meshlife.read(data / "meshtastic/traceroutes.derived.jsonl")
    assert "!0a000002" not in network.ids  # asked for, and never reached
    assert heard(network)["a000008>a000010"] == -12.5  # the last hop of an answered request
    assert (network.requirement.max_hops, warnings(network)) == (4, [])

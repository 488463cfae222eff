"""The three scans of a Thread mesh, on samples whose right values were worked out by hand."""

import contextlib
import copy
import json
import math
from pathlib import Path

import pytest

import meshlife
from meshlife.formats.base.options import ReadOptions
from meshlife.formats.base.source import Source
from meshlife.formats.loading import read_sources
from meshlife.model.errors import InputError
from meshlife.model.network import ROLES

SAMPLES = {path.stem: path for path in (Path(__file__).parent / "samples").iterdir()}
NOON = 1772366400  # 2026-03-01
BORDER, UNKNOWN = "02000000000000a1", "02000000000000c2"
GREETING = {"fabric_id": 1, "schema_version": 13, "min_supported_schema_version": 11}


def read(content, **given):
    text = content if isinstance(content, str) else json.dumps(content)
    return read_sources([Source("scan", text.encode())], ReadOptions(), given)


def sample(name):
    return json.loads(SAMPLES[name].read_text(encoding="utf-8"))


def roles(network):
    return dict(zip(network.ids.tolist(), (ROLES[code] for code in network.roles), strict=True))


def heard(network):
    """Return {(sender, listener): quality}, with None for an unknown one."""
    scan = network.origin.scan
    assert scan.scale == "thread"
    assert network.origin.leaves_rejoin
    qualities = [None if math.isnan(quality) else quality for quality in scan.quality]
    return dict(zip(map(tuple, scan.ids[scan.heard].tolist()), qualities, strict=True))


def notes(network, kind, word=""):
    return [note for note in network.origin.notes if note.kind == kind and word in note.text]


def test_meshdiag_keeps_directions_and_addresses():
    network = meshlife.read(SAMPLES["openthread"])
    assert heard(network) == {
        ("0x2800", "0x0400"): 3,
        ("0x0400", "0x2800"): 2,
        ("0x2000", "0x2800"): 1,
        ("0x2801", "0x2800"): None,
    }
    scan = network.origin.scan
    assert (scan.asked, scan.time) == ({"0x0400", "0x2800"}, None)
    assert scan.addresses == {"0x0400": "0200000000000001", "0x2800": "0200000000000002"}


# The border router's REST interface


def answer(router, routes, minute=0, children=None, address=None, **more):
    """`routes` is {router id: (quality in, quality out)}, and `children` {child id: address}."""
    attributes = {
        "extAddress": f"{address or router:016x}",
        "rloc16": f"0x{router << 10:04x}",
        "isBorderRouter": router == 1,
        "created": f"2026-03-01T{12 + minute // 60}:{minute % 60:02}:00Z",
    }
    if routes is not None:
        rows = [
            {"routeId": other, "linkQualityIn": heard_at, "linkQualityOut": sent_at}
            for other, (heard_at, sent_at) in {router: (0, 0), **routes}.items()
        ]
        attributes["route"] = {"routeData": rows}
    if children is not None:
        attributes["children"] = [
            {"rloc16": (router << 10) + child, "extAddress": f"{ext:016x}", "linkMargin": 30}
            for child, ext in children.items()
        ]
    return {"type": "threadNetworkDiagnostic", "attributes": attributes | more}


def collection(*items):
    return {"data": list(items), "meta": {"collection": {"total": len(items)}}}


def test_otbr_sample():
    network = read(sample("otbr"))
    assert roles(network) == {
        "0x0400": "sink",
        "0x2000": "router",
        "0x2800": "router",
        "0x2801": "leaf",
        "0x2802": "leaf",
    }
    assert heard(network) == {
        ("0x2800", "0x0400"): 3,
        ("0x0400", "0x2800"): 2,
        ("0x2000", "0x2800"): 1,
        ("0x2800", "0x2000"): 2,  # as the silent router told its neighbour
        ("0x2801", "0x2800"): 2,  # from a margin of 15 dB
        ("0x2802", "0x2800"): None,
    }
    scan = network.origin.scan
    assert len(scan.heard) == 6
    assert (scan.asked, scan.time) == ({"0x0400", "0x2800"}, NOON + 5)
    assert scan.addresses == {
        "0x0400": BORDER,
        "0x2800": "02000000000000a2",
        "0x2801": "02000000000000c1",
    }
    assert notes(network, "warning") == notes(network, "warning", "0x2000") != []


def test_the_older_list_marks_no_border_router():
    def device(router, other, children):
        route = [{"RouteId": other, "LinkQualityIn": 3, "LinkQualityOut": 3, "RouteCost": 1}]
        return {
            "ExtAddress": f"02000000000000A{router}",
            "Rloc16": router << 10,
            "Route": {"IdSequence": 1, "RouteData": route},
            "ChildTable": [{"ChildId": child, "Timeout": 12, "Mode": {}} for child in children],
            "IP6AddressList": [],
            "MACCounters": {},
            "NetworkData": "",
            "LeaderData": {},
        }

    devices = [device(1, 2, []), device(2, 1, [3])]
    network = read(devices)
    assert roles(network) == {"0x0400": "router", "0x0800": "router", "0x0803": "leaf"}
    assert len(heard(network)) == 3
    assert notes(network, "warning") == notes(network, "warning", "--sink") != []
    assert network.origin.scan.time is None
    assert network.origin.scan.addresses["0x0400"] == BORDER
    assert list(read(devices, sink="0x0400").sinks) == ["0x0400"]


@pytest.mark.parametrize("order", [1, -1])
def test_the_newest_table_of_a_device_counts(order):
    items = [
        answer(1, {2: (1, 1)}, 0),
        answer(1, {2: (3, 2)}, 5),
        answer(1, None, 9, vendorName="only this was asked"),
    ]
    network = read(collection(*items[::order]))
    assert heard(network) == {("0x0800", "0x0400"): 3, ("0x0400", "0x0800"): 2}


def test_a_child_that_moved_is_under_its_newer_parent_only():
    old, new = answer(1, {2: (3, 3)}, 0, {1: 0xC1}), answer(2, {1: (3, 3)}, 1, {7: 0xC1})
    assert list(roles(read(collection(old, new)))) == ["0x0400", "0x0800", "0x0807"]


def test_old_answers_of_routers_that_left_or_were_renumbered_are_left_out():
    network = read(
        collection(
            answer(3, {1: (3, 3)}, 0, {1: 0xC1}),  # no longer in the route table
            answer(2, {1: (3, 3)}, 0, {1: 0xC2}, address=4),  # now router 4
            answer(1, {2: (0, 0), 4: (2, 2)}, 90),
            answer(4, {1: (2, 2), 2: (0, 0)}, 90),
        )
    )
    assert list(roles(network)) == ["0x0400", "0x0800", "0x1000"]
    assert set(heard(network)) == {("0x1000", "0x0400"), ("0x0400", "0x1000")}
    assert network.origin.scan.asked == {"0x0400", "0x1000"}
    assert not notes(network, "warning", "hour")


@pytest.mark.parametrize("nested", [True, False])
def test_tables_of_neighbours_alone_lose_no_router(nested):
    def router(number, *others):
        table = {"routeData": [{"routeId": other, "linkQualityIn": 3} for other in others]}
        return answer(number, None, number, **({"route": table} if nested else table))

    network = read(collection(router(1, 2), router(2, 1, 3), router(3, 2, 4)))
    assert roles(network) == dict.fromkeys(["0x0800", "0x0c00", "0x1000"], "router") | {
        "0x0400": "sink"
    }
    assert (len(network.ends), len(heard(network))) == (3, 5)


def test_without_times_no_table_overrules_another():
    first, second = answer(1, {2: (3, 3)}, created=None), answer(2, {3: (3, 3)}, created=None)
    assert list(roles(read(collection(first, second)))) == ["0x0400", "0x0800", "0x0c00"]


def test_an_answer_with_a_role_is_no_list_of_devices():
    assert len(read(collection(answer(1, {2: (3, 3)}, role="leader"))).ends) == 1


def test_a_child_that_answers_is_linked_to_its_parent_alone():
    child = answer(5, {1: (3, 3), 2: (3, 3)}, 1, rloc16="0x0801")
    network = read(collection(answer(1, {2: (3, 3)}), child))
    assert roles(network)["0x0801"] == "leaf"
    assert [pair for pair in heard(network) if "0x0801" in pair] == [("0x0801", "0x0800")]


def test_a_neighbour_table_does_without_a_route_table():
    table = [{"rloc16": "0x0800", "extAddress": UNKNOWN, "linkMargin": 10}]
    network = read({"data": answer(1, None, routerNeighbors=table)})
    assert heard(network) == {("0x0800", "0x0400"): 1}
    assert network.origin.scan.addresses["0x0800"] == UNKNOWN


@pytest.mark.parametrize(
    "items",
    [
        [answer(1, {2: (3, 3)}, 0), answer(2, {1: (3, 3)}, 61)],
        [answer(1, {2: (3, 0)}), answer(2, {1: (0, 0)})],
        [answer(1, {2: (3, 3)}), answer(2, {1: (3, 3)}, isBorderRouter=True)],
        [answer(1, {}, created=None), answer(1, {}, created=None)],
        [answer(1, {}, active=False)],
    ],
    ids=["far apart", "one way", "all border routers", "undated repeats", "unknown key"],
)
def test_doubtful_answers_get_one_warning(items):
    assert len(notes(read(collection(*items)), "warning")) == 1


SECRET = "00112233445566778899aabbccddeeff"
DATASET = {"networkKey": SECRET, "meshLocalPrefix": "fd00:db8::/64", "pskc": SECRET}


@pytest.mark.parametrize(
    "response",
    [
        DATASET,
        {"NetworkKey": SECRET, "MeshLocalPrefix": "fd00:db8::/64"},
        {"activeDataset": DATASET, "delay": 30000},
        {"Rloc16": 1024, "RlocAddress": "fd00:db8::ff:fe00:400", "State": "leader"},
        collection({"type": "threadDevice", "attributes": {"extAddress": BORDER, "role": "child"}}),
        collection({"type": "addThreadDeviceTask", "attributes": {"pskd": SECRET, "status": "x"}}),
        collection({"type": "energyScanReport", "attributes": {"report": []}}),
        collection(answer(1, None)),
        collection(),
    ],
)
def test_other_responses_say_what_to_fetch_and_show_no_key(response):
    with pytest.raises(InputError, match="/api/diagnostics") as caught:
        read(response)
    assert SECRET[:8] not in str(caught.value)


def test_a_wrong_value_is_refused_with_its_place():
    with pytest.raises(InputError, match=r"answer 2.*linkQualityIn"):
        read(collection(answer(1, {}), answer(2, {1: (200, 3)})))


# The Matter server

MATTER_HEARD = {
    (BORDER, "1"): 3,
    ("2", "1"): 2,  # source_to_target is what the source hears
    ("1", "2"): 1,
    (BORDER, "2"): 2,
    ("2", "3"): 3,
    (UNKNOWN, "1"): 1,
}


@pytest.mark.parametrize(
    "wrap",
    [
        lambda bare: bare,
        lambda bare: json.dumps(bare, indent=2, sort_keys=True),
        lambda bare: {"message_id": "1", "result": bare},
        lambda bare: {"id": 7, "type": "result", "success": True, "result": bare},
        lambda bare: {"event": "network_topology_updated", "data": bare},
        lambda bare: f"{json.dumps(GREETING)}\r\n{json.dumps({'result': bare})}\r\n",
    ],
)
def test_matter_sample_in_every_wrapping(wrap):
    network = read(wrap(sample("matter")))
    assert roles(network) == {
        "1": "router",
        "2": "router",
        "3": "leaf",
        BORDER: "sink",
        UNKNOWN: "leaf",
    }
    assert heard(network) == MATTER_HEARD
    scan = network.origin.scan
    assert (scan.asked, scan.time, scan.addresses) == ({"1", "2", "3"}, NOON, None)
    assert not notes(network, "warning")


def test_a_topology_of_bare_connections_shows_no_directions():
    ends = [("1", "2"), ("2", "3"), ("3", "1"), ("3", "4")]
    links = [{"source": a, "target": b, "network": "thread", "strength": "weak"} for a, b in ends]
    links.append({"source": "5", "target": "6", "network": "wifi", "strength": "strong"})
    topology = {"nodes": [{"id": str(number)} for number in range(1, 7)], "connections": links}
    network = read(topology)
    assert roles(network) == {"1": "router", "2": "router", "3": "router", "4": "leaf"}
    assert list(heard(network).values()) == [1] * 4
    assert not network.origin.scan.asked  # or else each link would count as one-way
    assert len(read(topology, links="both").ends) == 4


def test_an_undiscovered_border_router_keeps_its_id():
    topology = sample("matter")
    topology["nodes"][5]["kind"] = "thread_unknown"
    network = read(json.dumps(topology).replace("br_", "unknown_"))
    assert roles(network)[BORDER] == "router"
    assert heard(network) == MATTER_HEARD
    assert notes(network, "warning", "--sink")


def test_a_new_kind_of_node_gets_a_warning():
    topology = sample("matter")
    topology["nodes"][2]["kind"] = "diagnostic"
    assert notes(read(topology), "warning", "diagnostic")


def test_an_unavailable_device_was_not_asked():
    topology = sample("matter")
    topology["nodes"][1]["available"] = False
    network = read(topology)
    assert (network.origin.scan.unavailable, network.origin.scan.asked) == ({"2"}, {"1", "3"})
    assert notes(network, "warning", "Node 2")


def test_matter_qualities_off_the_scale():
    topology = sample("matter")
    topology["connections"][0]["source_to_target"]["lqi"] = 180
    topology["connections"][1]["target_to_source"] = {"strength": "none", "lqi": 0}
    network = read(topology)
    assert heard(network)[BORDER, "1"] is None
    assert ("1", "2") not in heard(network)
    assert len(notes(network, "warning")) == 1


def test_a_device_without_a_role_relays_if_it_has_several_neighbours():
    topology = sample("matter")
    del topology["nodes"][1]["role"], topology["nodes"][2]["role"]
    assert roles(read(topology)) == roles(read(sample("matter")))


@pytest.mark.parametrize(
    ("content", "word"),
    [
        (GREETING, "get_network_topology"),
        ({"message_id": "1", "error_code": 9, "details": "Unknown command"}, "Unknown command"),
        (sample("matter") | {"connections": []}, "refresh"),
        (sample("matter") | {"nodes": sample("matter")["nodes"][3:5]}, "Wi-Fi"),
    ],
)
def test_matter_answers_without_a_mesh_are_refused(content, word):
    with pytest.raises(InputError, match=word):
        read(content)


def test_a_graph_with_the_same_attributes_stays_a_graph():
    node = {"kind": "matter", "network_type": "thread", "rloc16": 1024}
    graph = {
        "nodes": [{"id": "a", **node}, {"id": "b", **node}],
        "links": [{"source": "a", "target": "b"}],
        "connections": [],
    }
    assert read(graph).origin.format == "node-link"


def test_a_trace_whose_header_has_the_same_words_stays_a_trace():
    trace = SAMPLES["k7"].read_text(encoding="utf-8").replace('"location"', '"collection"')
    assert read(trace).origin.format == "k7"


def paths(value, path=()):
    for key in value if isinstance(value, dict) else range(len(value)):
        yield (*path, key)
        if isinstance(value[key], dict | list):
            yield from paths(value[key], (*path, key))


@pytest.mark.parametrize("name", ["otbr", "matter"])
@pytest.mark.parametrize(
    "wrong", [None, True, -1, 10**400, math.nan, "", "\ud800", [[]], {}], ids=range(9)
)
def test_any_value_of_the_wrong_type_gives_a_network_or_our_error(name, wrong):
    whole = sample(name)
    for *way, last in paths(whole):
        holder = document = copy.deepcopy(whole)
        for key in way:
            holder = holder[key]
        holder[last] = wrong
        with contextlib.suppress(InputError):
            assert len(read(document))

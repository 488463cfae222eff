"""Each format on a small sample, whose right values were worked out by hand."""

import io
import json
import re
import unicodedata
import zipfile
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from pytest import approx

import meshlife
from meshlife.analysis.findings.checks import notes_on
from meshlife.formats.writers import as_text
from meshlife.model.clocks import silent
from meshlife.model.errors import InputError, LimitError
from meshlife.model.network import ROLES

SAMPLES = {path.stem: path for path in (Path(__file__).parent / "samples").iterdir()}


def text(name):
    return SAMPLES[name].read_text(encoding="utf-8")


@pytest.fixture
def load(tmp_path):
    def read(content, **flags):
        path = tmp_path / "input"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return meshlife.read(path, **flags)

    return read


def roles(network):
    return [ROLES[code] for code in network.roles]


def links(network):
    marks = np.where(network.link_values("one_way") == 1, ">", "-")
    return [f"{a}{m}{b}" for (a, b), m in zip(network.names[network.ends], marks, strict=True)]


def said(network):
    return " ".join(note.text for note in (*network.origin.notes, *notes_on(network)))


@pytest.mark.parametrize("name", sorted(SAMPLES))
def test_the_format_is_told_by_content_however_the_file_was_saved(load, name):
    plain = load(text(name))
    windows = load(("\n" + text(name)).replace("\n", " \r\n").encode("utf-16"))
    assert plain.origin.format == windows.origin.format == name
    assert plain.names.tolist() == windows.names.tolist()
    assert links(plain) == links(windows)


@pytest.mark.parametrize(
    "wrap",
    [
        lambda bare: bare,
        lambda bare: json.dumps({"data": {"value": json.loads(bare)}, "status": "ok"}),
        lambda bare: json.dumps({"data": {"value": bare}, "status": "ok"}),
        lambda bare: "zigbee2mqtt/bridge/networkmap/raw " + bare,
    ],
)
def test_zigbee2mqtt_in_every_wrapping(load, wrap):
    network = load(wrap(text("zigbee2mqtt")))
    assert roles(network) == ["sink", "router", "leaf", "leaf"]
    assert links(network) == ["Coordinator-Küche plug", "Door-Küche plug"]
    assert network.links.own("lqi").tolist() == [90, 0]
    assert not {"up", "pdr"} & set(network.links.arrays)
    assert network.names[network.unknown].tolist() == ["Lost"]
    assert network.names[silent(network)].tolist() == ["Door"]
    assert network.origin.leaves_rejoin
    for phrase in ("1 stale row", "1 row about a former child", "1 link with LQI 0", "'Lost'"):
        assert phrase in said(network)


def test_numbers_as_text_and_decomposed_accents_change_nothing(load):
    respelled = re.sub(r'(": )(\d+)', r'\1"\2"', unicodedata.normalize("NFD", text("zigbee2mqtt")))
    assert links(load(respelled)) == ["Coordinator-Küche plug", "Door-Küche plug"]


def test_json_under_a_comment_is_refused_as_json(load):
    with pytest.raises(InputError, match=r"line 1.*not valid JSON"):
        load("// saved on Monday\n" + text("zigbee2mqtt"))


def test_a_zigbee_row_runs_from_the_device_heard_to_the_one_that_heard_it(load):
    assert "Door>Küche plug" in links(load(text("zigbee2mqtt"), links="directed"))


@pytest.mark.parametrize(
    ("response", "cause"),
    [
        ({"data": {}, "error": "Timed out", "status": "error"}, "Timed out"),
        ({"data": {"type": "plantuml", "value": "@startuml"}, "status": "ok"}, "drawing"),
    ],
)
def test_other_zigbee2mqtt_responses_say_how_to_get_a_map(load, response, cause):
    with pytest.raises(InputError, match=f"{cause}.*Publish 'raw'"):
        load(json.dumps(response))


@pytest.mark.parametrize("wrap", [str, lambda dot: json.dumps({"data": {"value": dot}})])
def test_zigbee2mqtt_dot(load, wrap):
    network = load(wrap(text("zigbee2mqtt-dot")))
    assert network.names.tolist() == ["Coordinator", 'bold 6" lamp|hall', "Tür"]
    assert roles(network) == ["sink", "router", "leaf"]
    assert network.links.own("lqi").tolist() == [92, 130]
    assert silent(network).tolist() == [False, False, True]


@pytest.mark.parametrize("wrap", ["%s", '{"id": 1, "result": %s}', '{"data": {"devices": %s}}'])
def test_zha_counts_devices_known_only_as_neighbours(load, wrap):
    network = load(wrap % text("zha"))
    assert links(network) == ["Coordinator-Hall plug", "02:00:00:00:00:00:00:03-Hall plug"]
    assert roles(network) == ["router", "leaf", "sink", "leaf"]
    assert network.links.own("lqi").tolist() == [180, 75]
    assert network.names[network.unknown].tolist() == ["Acme button"]
    assert network.nodes.own("last_seen")[0] == 1714564800


def test_zha_diagnostics_without_addresses_are_refused(load):
    with pytest.raises(InputError, match="zha/devices"):
        load(text("zha").replace("02:00:00:00:00:00:00:02", "**REDACTED**"))


def test_openthread_ids_are_decimal_and_the_leader_is_no_sink(load):
    network = load(text("openthread"))
    assert network.ids.tolist() == ["0x0400", "0x2800", "0x2801", "0x2000"]
    assert roles(network) == ["sink", "router", "leaf", "router"]
    assert network.ends.tolist() == [[0, 1], [2, 1], [3, 1]]
    assert "1 router did not answer" in said(network)


def test_meshtastic_info_text(load):
    network = load(text("meshtastic"))
    assert links(network) == ["Hill {north}-Base"]
    assert roles(network) == ["router", "router", "leaf", "router", "router"]
    assert network.positions[0].tolist() == approx([8, 50.009, 0])
    assert network.requirement.to_dict() == {"max_hops": 6}
    assert "Give --range" in said(network)


def test_with_a_range_a_placed_meshtastic_node_out_of_range_counts(load):
    network = load(text("meshtastic"), range="100 m")
    assert network.names[network.unknown].tolist() == ["NET"]
    assert "Give --range" not in said(network)


def test_meshtastic_json_finds_the_asked_radio_and_the_default_hop_limit(load):
    block = text("meshtastic").partition("mesh: ")[2].partition("Preferences")[0]
    for content in (block, json.dumps(list(json.loads(block).values()))):
        network = load(content)
        assert links(network) == ["Hill {north}-Base"]
        assert network.requirement.max_hops == 4


def test_meshtasticator(load):
    network = load(text("meshtasticator"))
    assert roles(network) == ["router", "leaf"]
    assert network.positions.tolist() == [[0, 0, 1.5], [1200.5, -300, 1]]
    assert network.requirement.max_hops == 3


def test_yaml_builds_no_objects_and_keeps_no_duplicates(load):
    with pytest.raises(InputError, match="tag"):
        load(text("meshtasticator") + "2: !!python/tuple [1, 2]\n")
    with pytest.raises(InputError, match="'1' is used twice"):
        load(text("meshtasticator") + "1: {x: 0, y: 0}\n")


@pytest.mark.parametrize("form", ["[{}]", "{{<<: [{}]}}"])
def test_yaml_aliases_are_bounded(load, form):
    levels = [f"a{n}: &a{n} " + form.format(", ".join([f"*a{n - 1}"] * 9)) for n in range(1, 12)]
    with pytest.raises(LimitError):
        load(text("meshtasticator") + "a0: &a0 {x: 1}\n" + "\n".join(levels))


def test_cooja_disc_links_in_both_layouts(load):
    network = load(text("cooja"))
    assert network.sinks == ["3"]
    assert links(network) == ["7-5", "7-3"]  # 5 and 3 are 51.5 m apart, counting height
    assert network.links.own("pdr") == approx([0.9 * (1 - 0.9**2), 0.9 * (1 - 0.5**2)])
    assert links(load(text("cooja"), min_pdr=0.5)) == ["7-3"]
    assert len(load(text("cooja"), range="60 m").ends) == 3


def test_cooja_listed_edges_are_one_way_and_complete(load):
    edge = "<edge><source>7</source><dest>x.Radio<radio>3</radio><ratio>0.2</ratio></dest></edge>"
    network = load(text("cooja").replace("UDGM", f"DirectedGraphMedium{edge}"))
    assert links(network) == ["7>3"]
    assert not network.unknown.any()


def test_in_a_k7_sweep_an_absent_row_is_a_lost_burst(load):
    network = load(text("k7"))
    assert links(network) == ["0-1", "1>2"]  # 0 to 2 got 0.9 once in two bursts
    assert network.links.own("pdr") == approx([0.7, 0.95])
    assert network.links.own("pdr_back") == approx([0.9, 0.0])
    assert "up" not in network.links.arrays
    assert "full sweep" in said(network)


def test_in_a_smartmesh_trace_an_absent_row_is_unmeasured(load):
    network = load(text("k7").replace('"tx_length": 100', '"type": "SOL_TYPE_DUST_NOTIF"'))
    assert links(network) == ["0-1", "0-2", "1-2"]
    assert network.links.own("pdr") == approx([0.7, 0.9, 0.95])


def test_measured_up_is_the_share_of_time_above_the_threshold(load):
    network = load(text("k7"), link_up="measured")
    assert network.links.own("up").tolist() == [0.5, 1.0]
    assert network.origin.measured_up


def test_a_trace_whose_links_are_all_too_weak_is_assessed_as_failing(load):
    result = meshlife.assess(load(text("k7"), min_pdr=0.99, sink="0"), runs=64).to_dict()
    assert result["works"][0]["value"] == 0
    assert any("--min-pdr" in note for note in result["assumptions"])


def test_a_k7_error_names_the_line_of_the_file(load):
    with pytest.raises(InputError, match=r"line 5, column 'pdr'.*'80'"):
        load(text("k7").replace("0.8,", "80,"))


def test_graphml(load):
    network = load(text("graphml"))
    assert links(network) == ["Zürich-a", "a-Zürich", "b>a"]
    assert network.links.own("up").tolist() == [0.9, 0.5, 0.9]
    assert roles(network) == ["sink", "router", "leaf"]
    assert network.nodes.spelled(1) == {"life": "weibull(6 years, 1.5)"}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (">0.5<", ">50<", "from 'a' to 'g', attribute 'up'.*not a probability"),
        (">leaf<", ">laef<", "node 'b'.*Did you mean 'leaf'"),
        ('source="b" target="a"', 'source="b" target="z"', "unknown node 'z'"),
        ('<node id="b">', '<node id="b"/><node id="b">', "used by 2 nodes"),
    ],
)
def test_faults_in_a_graph_name_their_place(load, old, new, message):
    with pytest.raises(InputError, match=message):
        load(text("graphml").replace(old, new))


@pytest.mark.parametrize("name", ["graphml", "kml", "cooja"])
def test_xml_entities_are_refused(load, name):
    with pytest.raises(InputError, match="entities"):
        load(text(name).replace("?>", '?><!DOCTYPE x [<!ENTITY a "b">]>', 1))


def test_gml(load):
    network = load(text("gml"))
    assert links(network) == ["Zürich [HB]-1", "Zürich [HB]-1", "2>1"]
    assert network.geographic
    assert network.positions[0].tolist() == [8.54, 47.38, 0]
    with pytest.raises(LimitError):
        load("graph [ " + "a [ " * 500)


WRITERS = {
    "graphml": lambda graph: "\n".join(nx.generate_graphml(graph)),
    "gml": lambda graph: "\n".join(nx.generate_gml(graph)),
    "node-link": lambda graph: json.dumps(nx.node_link_data(graph, edges="links")),
}


@pytest.mark.parametrize("name", WRITERS)
def test_directed_graphs_as_networkx_writes_them(load, name):
    graph = nx.DiGraph([("a", "b", {"up": 0.25}), ("b", "a", {"up": 0.25}), ("c", "b", {"up": 1})])
    graph.nodes["a"].update(x=1.5, y=-2.0, role="sink", battery=87)
    network = load(WRITERS[name](graph))
    assert links(network) == ["a>b", "b>a", "c>b"]
    assert network.links.own("up").tolist() == [0.25, 0.25, 1]
    assert network.positions[0].tolist() == [1.5, -2, 0]
    assert "Left out the attribute 'battery'" in said(network)
    assert links(load(WRITERS[name](graph), links="either")) == ["a-b", "c-b"]
    assert links(load(WRITERS[name](graph), links="both")) == ["a-b"]


@pytest.mark.parametrize(
    "content",
    [
        "graph [ node [ id 0 graphics [ x 10 y 20 ] ] ]",
        '{"nodes": [{"id": 0, "x": 10, "y": 20, "vx": 0.1, "vy": 0.2}], "links": []}',
        "graph [ node [ id 0 lon 300 lat 200 ] node [ id 1 lon 400 lat 150 ] ]",
    ],
)
def test_the_coordinates_of_a_drawing_are_not_positions(load, content):
    network = load(content)
    assert not network.placed.any()
    assert "drawing" in said(network)


def test_node_link_ids_are_not_places_in_the_list_unless_they_must_be(load):
    assert links(load(text("node-link"))) == ["1-Tür", "Tür-007"]
    old = {"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 1, "target": 0}]}
    assert links(load(json.dumps(old))) == ["b-a"]


def test_sndlib_native_and_xml(load):
    network = load(text("sndlib"))
    assert links(network) == ["North-South", "South-East"]
    assert network.positions[0].tolist() == [10.5, 60.25, 0]
    network = load(
        '<network xmlns="http://sndlib.zib.de/network"><networkStructure><nodes><node id="A">'
        '<coordinates><x>10.5</x><y>60.25</y></coordinates></node><node id="B"/></nodes><links>'
        "<link><source>A</source><target>B</target></link></links></networkStructure><demands>"
        "<demand><source>B</source><target>A</target></demand></demands></network>"
    )
    assert links(network) == ["A-B"]
    assert network.positions[0].tolist() == [10.5, 60.25, 0]


def test_relnet(load):
    network = load(text("relnet"))
    assert network.requirement.to_dict() == {"connect": ["1", "3"]}
    assert network.links.own("up").tolist() == [0.5, 0.25, 0.125]
    assert not network.sinks


def test_geojson(load):
    network = load(text("geojson"))
    assert network.ids.tolist() == ["gw", "007", "spare"]
    assert links(network) == ["gw-Café"]
    assert network.positions[0].tolist() == [179.9995, -16.5, 12]
    assert network.placed.tolist() == [True, True, False]
    assert "1 shape" in said(network)


def test_geojson_ids_from_a_named_property(load):
    points = json.loads(text("geojson"))
    del points["features"][3:]
    assert load(json.dumps(points), column="id=Pole").ids.tolist() == ["P-1", "P-2", "P-3"]
    with pytest.raises(InputError, match="Did you mean 'Pole'"):
        load(json.dumps(points), column="id=Poles")


def test_projected_geojson_is_converted_if_it_says_so_and_else_refused(load):
    point = {"type": "Feature", "geometry": {"type": "Point", "coordinates": [500000, 0.001]}}
    with pytest.raises(InputError, match="WGS 84"):
        load(json.dumps(point))
    point["crs"] = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32632"}}
    assert load(json.dumps(point)).positions[0] == approx([9, 0, 0], abs=1e-6)  # zone 32's middle


def test_kml_and_kmz(load):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as kmz:
        kmz.writestr("doc.kml", text("kml"))
    for network in (load(text("kml")), load(archive.getvalue())):
        assert network.ids.tolist() == ["Mast", "Hütte"]
        assert network.positions.tolist() == [[8.5, 47.25, 30], [8.51, 47.25, 0]]
        assert network.sinks == ["Mast"]
        assert network.node_values("up").tolist() == [1, 0.9]


@pytest.mark.parametrize("kind", ["graphml", "geojson"])
def test_what_convert_writes_reads_back(load, kind):
    for path in SAMPLES.values():
        network = meshlife.read(path)
        again = load(as_text(network, kind)[0])
        assert (links(again), roles(again)) == (links(network), roles(network)), path.name
        assert np.array_equal(again.positions, network.positions, equal_nan=True), path.name
        assert np.array_equal(again.unknown, network.unknown), path.name
        for key in ("up", "pdr"):
            assert np.array_equal(again.link_values(key), network.link_values(key), equal_nan=True)


def test_iotlab(load):
    network = load(text("iotlab"))
    assert network.names.tolist() == ["m3-1", "m3-2"]
    assert network.positions[0].tolist() == [1.5, 2, 0.6]
    assert network.placed.tolist() == [True, False]
    with pytest.raises(InputError, match="mixes the sites"):
        load(text("iotlab").replace("m3-2.town", "m3-2.city"))

"""Graph and map files as their producers write them, with nothing dropped in silence."""

import io
import json
import math
import zipfile
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import meshlife
from meshlife import InputError

SAMPLES = {
    path.stem: path.read_text(encoding="utf-8")
    for path in (Path(__file__).parent / "samples").iterdir()
}
SAMPLES["sndlib-xml"] = """<?xml version="1.0" encoding="ISO-8859-1"?>
<network xmlns="http://sndlib.zib.de/network" version="1.0">
 <meta><granularity>5min</granularity><unit>MBITPERSEC</unit></meta>
 <networkStructure>
  <nodes coordinatesType="geographical">
   <node id="A"><coordinates><x>10.5</x><y>60.25</y></coordinates></node><node id="B"/>
  </nodes>
  <links><link id="L1"><source>A</source><target>B</target><setupCost>1</setupCost>
   <additionalModules><addModule><capacity>1</capacity><cost>2</cost></addModule>
   </additionalModules></link></links>
 </networkStructure>
 <demands><demand id="D"><source>B</source><target>A</target></demand></demands>
</network>"""


@pytest.fixture
def load(tmp_path):
    def read(*contents, **flags):
        paths = [tmp_path / f"input{number}" for number in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            content = json.dumps(content) if isinstance(content, dict) else content
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return meshlife.read(*paths, **flags)

    return read


def warned(network):
    return " ".join(note.text for note in network.origin.notes if note.kind == "warning")


def pairs(network):
    return network.ids[network.ends].tolist()


def kml(*parts):
    return (
        f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{"".join(parts)}</Document></kml>'
    )


def placemark(name, coordinates, mode="clampToGround"):
    point = f"<altitudeMode>{mode}</altitudeMode><coordinates>{coordinates}</coordinates>"
    return f"<Placemark><name>{name}</name><Point>{point}</Point></Placemark>"


def geojson(*points):
    shapes = [{"geometry": {"type": "Point", "coordinates": point}} for point in points]
    return {"type": "FeatureCollection", "features": shapes}


@pytest.mark.parametrize(
    ("name", "after", "injected"),
    [
        ("graphml", '<node id="a">', '<data key="active">0</data>'),
        ("graphml", '<node id="a"', ' active="false"'),
        ("graphml", '<node id="a">', "<active>0</active>"),
        ("graphml", '<edge source="a" target="g">', '<data key="active">0</data>'),
        ("graphml", '<graph edgedefault="undirected">', '<data key="active">0</data>'),
        ("gml", "node [ id 1", " active 0"),
        ("gml", "edge [ source 2", " active 0"),
        ("gml", "graph [", " active 0"),
        ("node-link", '{"id": "007"', ', "active": false'),
        ("node-link", '"up": 0.8', ', "active": false'),
        ("node-link", '"graph": {', '"active": false'),
        ("node-link", '"directed": false', ', "active": ["007"]'),
        ("geojson", '"name": "Café"', ', "active": false'),
        ("geojson", '"up": 0.8', ', "active": false'),
        ("geojson", '"id": 2', ', "active": false'),
        ("geojson", '"FeatureCollection"', ', "active": false'),
        ("kml", "</Data>", '<Data name="active"><value>0</value></Data>'),
        ("kml", "</Data>", "<active>0</active>"),
        ("kml", "<name>Mast</name>", "<active>0</active>"),
        ("kml", '<Placemark id="0A1B"', ' active="0"'),
        ("sndlib", "version: 1.0\n", "active (\n North\n)\n"),
        ("sndlib-xml", '<node id="B"', ' active="0"'),
        ("sndlib-xml", "</setupCost>", "<active>0</active>"),
    ],
)
def test_an_attribute_that_could_bear_on_the_answer_is_warned_of(load, name, after, injected):
    assert "'active'" in warned(load(SAMPLES[name].replace(after, after + injected, 1)))


def test_relnet_refuses_a_line_that_it_does_not_know(load):
    with pytest.raises(InputError, match="active"):
        load(SAMPLES["relnet"] + "\nactive 1 2\n")


@pytest.mark.parametrize("name", ["graphml", "gml", "node-link", "sndlib", "sndlib-xml", "relnet"])
def test_a_plain_file_has_no_warning(load, name):
    assert not warned(load(SAMPLES[name]))


@pytest.mark.parametrize(
    ("values", "unused"),
    [
        ({"lat": 50.5}, "lat"),
        ({"x": 1, "y": 2, "height": 30}, "height"),
        ({"sink": "maybe"}, "sink"),
        ({"target": "b"}, "target"),
        ({"reliability": 0.5, "up": 0.9}, "reliability"),
        ({"Capacity": 2400}, "Capacity"),
    ],
)
def test_a_known_name_that_had_no_say_is_warned_of(load, values, unused):
    assert repr(unused) in warned(load({"nodes": [{"id": "a", **values}], "links": []}))


def test_what_only_describes_or_draws_is_a_detail(load):
    zoo = 'Network "N" Provenance "Primary" GeoExtent "Country" Backbone 1'
    nodes = 'node [ id 0 Internal 1 Country "X" color "red" ] node [ id 1 ]'
    network = load(f'graph [ {zoo} {nodes} edge [ source 0 target 1 LinkSpeedUnits "G" ] ]')
    assert [(note.kind, note.count) for note in network.origin.notes] == [("detail", 8)]


def test_heights_from_different_levels_do_not_part_neighbours(load):
    mixed = kml(
        placemark("gw", "-105.000,40,1655", "absolute"),
        placemark("b", "-105.001,40,0"),
        placemark("c", "-105.002,40,10", "relativeToGround"),
    )
    points = geojson([-105, 40, 1655], [-105.001, 40], [-105.002, 40, 1665])
    for content in (mixed, points):
        network = load(content, range="100 m")
        assert len(network.ends) == 2 and warned(network)
    assert load(mixed).positions[:, 2].tolist() == [1655, 1655, 1665]


def test_heights_that_all_points_have_stand(load):
    network = load(geojson([-105, 40, 1655], [-105.001, 40, 1800]), range="100 m")
    assert not len(network.ends) and not warned(network)
    assert warned(load(geojson([-105, 40, 1655], [-105.001, 40, 0])))


def test_a_hidden_placemark_counts_with_a_warning(load):
    network = load(
        kml(placemark("a", "8,50").replace("<Point>", "<visibility>0</visibility><Point>"))
    )
    assert len(network) == 1 and warned(network)


def test_xml_prefixes_need_no_declaration(load):
    content = kml("<atom:author/><gx:Tour/>", placemark("a", "8,50"))
    content = content.replace("<Document", '<Document xsi:schemaLocation="a b"')
    network = load(f'<?xml version="1.0"?><!-- <a> -->{content}')
    assert network.ids.tolist() == ["a"] and not warned(network)


def test_a_kmz_is_followed_through_its_own_layers(load):
    link = "<NetworkLink><Link><href>{}</href></Link></NetworkLink>".format
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as kmz:
        kmz.writestr("layers/my poles.kml", kml(placemark("a", "8,50"), link("../doc.kml")))
        kmz.writestr("doc.kml", kml(link("layers/my%20poles.kml"), placemark("gw", "8.1,50")))
    network = load(data.getvalue())
    assert network.ids.tolist() == ["gw", "a"] and not warned(network)
    with zipfile.ZipFile(data, "a") as kmz:
        kmz.writestr("old.kml", kml(placemark("b", "8,51")))
    assert "old.kml" in warned(load(data.getvalue()))


@pytest.mark.parametrize(
    "write",
    [
        lambda graph: "\n".join(nx.generate_graphml(graph)),
        lambda graph: "\n".join(nx.generate_gml(graph)),
        lambda graph: nx.node_link_data(graph, edges="links"),
    ],
)
def test_nan_is_no_value(load, write):
    graph = nx.Graph([("a", "Nan", {"up": math.nan})])
    graph.nodes["a"].update(lat=50.5, lon=8.5)
    graph.nodes["Nan"].update(lat=math.nan, lon=math.nan)
    network = load(write(graph))
    assert network.names.tolist() == ["a", "Nan"]
    assert network.placed.tolist() == [True, False]
    assert network.link_values("up").tolist() == [1]


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("multigraph", [False, True])
def test_repeated_edges_count_as_in_networkx(load, directed, multigraph):
    rows = [("a", "b", 0, 0.1), ("a", "b", 0, 0.2), ("b", "a", 1, 0.3), ("a", "b", 2, 0.4)]
    links = [dict(zip(("source", "target", "key", "up"), row, strict=True)) for row in rows]
    data = {"directed": directed, "multigraph": multigraph, "nodes": [{"id": "a"}, {"id": "b"}]}
    data["links"] = links
    expected = [up for *_, up in nx.node_link_graph(data, edges="links").edges(data="up")]
    assert sorted(load(data).link_values("up")) == sorted(expected)


@pytest.mark.parametrize("flags", [{}, {"column": "id=node_id"}])
def test_links_may_name_nodes_by_another_key(load, flags):
    nodes = [{"node_id": "aa01"}, {"node_id": "aa02"}]
    network = load({"nodes": nodes, "links": [{"source": "aa02", "target": "aa01"}]}, **flags)
    assert pairs(network) == [["aa02", "aa01"]] and not warned(network)


@pytest.mark.parametrize(("ids", "graph"), [([1, 2, 3], {}), ([2, 0, 1], [["name", "g"]])])
def test_networkx_1_names_nodes_by_place_though_their_ids_are_numbers(load, ids, graph):
    links = [{"source": 0, "target": 1}, {"source": 1, "target": 2}]
    network = load({"graph": graph, "nodes": [{"id": i} for i in ids], "links": links})
    assert network.ends.tolist() == [[0, 1], [1, 2]]


def test_gml_needs_no_line_breaks(load):
    graph = "graph [ node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 ] ]"
    assert pairs(load(f'Creator "me" Version 1 {graph}')) == [["0", "1"]]


def test_sndlib_as_its_own_parser_takes_it(load):
    padded = SAMPLES["sndlib"].replace("60.25 )", "60.25 ) ( ) ( )").replace("NODES", " NODES")
    assert load(padded).positions[0].tolist() == [10.5, 60.25, 0]
    assert not load(SAMPLES["sndlib-xml"].replace("geographical", "pixel")).placed.any()
    with pytest.raises(InputError, match="SNDlib model"):
        load("?SNDlib native format; type: model; version: 1.0\nLINK_MODEL = UNDIRECTED\n")


@pytest.mark.parametrize("name", SAMPLES)
def test_a_second_file_with_the_same_links_adds_none(load, name):
    once, twice = load(SAMPLES[name]), load(SAMPLES[name], SAMPLES[name])
    assert pairs(twice) == pairs(once)
    for key in ("up", "pdr", "pdr_back", "one_way"):
        assert np.array_equal(twice.link_values(key), once.link_values(key), equal_nan=True)


def test_a_link_of_two_files_has_the_later_values_and_keeps_the_rest(load):
    first = "source,target,up,pdr,pdr_back\na,b,0.5,0.9,0.6\nb,c,0.7,,\nb,c,0.7,,\n"
    graph = {"nodes": [{"id": i} for i in "abc"]}
    graph["links"] = [{"source": "a", "target": "b", "pdr": 0.9, "pdr_back": 0.6}]
    graph["links"] += [{"source": "b", "target": "c", "up": 0.7}] * 2
    for earlier in (first, graph):
        network = load(earlier, "source,target,up\nb,a,0.8\nc,b,\n")
        assert pairs(network) == [["b", "c"], ["b", "a"], ["c", "b"]]
        assert network.link_values("up").tolist() == [0.7, 0.8, 0.7]
        assert network.links.spelled(1) == {"up": 0.8, "pdr": 0.6, "pdr_back": 0.9}


def test_directions_in_two_files(load):
    forth, back, both = (f"source,target,one_way\n{row}\n" for row in ("a,b,1", "b,a,1", "a,b,0"))
    assert len(load(forth, back).ends) == 2
    assert load(forth, both).link_values("one_way").tolist() == [0]


def test_a_point_at_nan_has_no_position(load):
    points = geojson([8.5, 50, math.nan], [math.nan, math.nan], [None, None])
    assert load(points).placed.tolist() == [True, False, False]
    marks = kml(placemark("a", "8.5,50"), placemark("b", "nan,nan,0"))
    assert load(marks).placed.tolist() == [True, False]


@pytest.mark.parametrize(
    ("content", "word"),
    [('{"nodes": [1,\n]}', "comma"), ('{"a": 1, // b\n}', "comment"), ('{"a": [', "cut short")],
)
def test_the_remedy_for_bad_json_fits_its_fault(load, content, word):
    with pytest.raises(InputError) as caught:
        load(content)
    assert word in caught.value.remedy


@pytest.mark.parametrize(
    ("key", "first", "second"),
    [("up", "0.999", "0.8"), ("life", "exponential(9 years)", "exponential(1 year)")],
)
def test_files_that_disagree_on_a_link_are_warned_of(load, key, first, second):
    cable, radio = (f"source,target,{key}\na,b,{value}\n" for value in (first, second))
    for files, count in (((cable, cable), 0), ((cable, radio), 1)):
        notes = load(*files).origin.notes
        assert sum(note.kind == "warning" for note in notes) == count


def test_the_sheets_of_one_file_hold_parallel_links(tmp_path):
    import openpyxl

    book = openpyxl.Workbook()
    for sheet, up in ((book.active, 0.999), (book.create_sheet("Radio"), 0.8)):
        sheet.append(["source", "target", "up"])
        sheet.append(["a", "b", up])
    book.save(path := tmp_path / "site.xlsx")
    for network in (meshlife.read(path), meshlife.read(path, path)):
        assert network.link_values("up").tolist() == [0.999, 0.8]
        assert [note.count for note in network.origin.notes if note.kind == "warning"] == [1]


@pytest.mark.parametrize(("role", "count"), [("spare gateway", 1), ("main gateway", 0)])
def test_a_role_that_only_ends_in_a_sink_is_warned_of(load, role, count):
    network = load(json.dumps({"nodes": [{"id": "a", "role": role}], "links": []}))
    assert sum(note.kind == "warning" for note in network.origin.notes) == count

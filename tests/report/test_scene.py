"""What the map is given to draw, checked without a browser."""

import base64
import json
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import meshlife
from meshlife import InputError, LimitError
from meshlife.analysis.outline import outline
from meshlife.model.network import Network
from meshlife.report.document import Table, describe
from meshlife.report.page import aggregation, marks
from meshlife.report.page.node_figures import node_figures
from meshlife.report.page.scene import scene
from meshlife.report.page.tiles import tile_source

from scan_cases import zigbee

QUICK = {"runs": 64, "method": "simulate"}
TILES = "https://tiles.example:8443/{z}/{x}/{y}.png?key=a&b=1"
EXAMPLES = Path(meshlife.__file__).parent / "examples"


def named(drawn, key):
    return [drawn["names"][place] for place in drawn[key]]


def point_of(drawn, name):
    return np.array(drawn["points"][drawn["names"].index(name)])


def steps_of(data):
    """Return each step's cells, by the titles of their columns."""
    [table] = [b for b in describe(data).blocks if isinstance(b, Table) and "Effect" in b.columns]
    return [dict(zip(table.columns, row, strict=True)) for row in table.rows]


def assert_aligned(drawn, figures):
    """Assert that the figures are of the same marks as the scene."""
    nodes = len(drawn["ids"])
    count = nodes + (len(drawn["cells"]["counts"]) if drawn["cells"] else 0)
    assert {len(drawn[key]) for key in ("names", "roles", "points", "strandedSpan")} == {nodes}
    assert {len(column["text"]) for column in figures["columns"]} == {nodes}
    assert {*map(len, figures["shade"]), *(len(c["text"]) for c in figures["reach"])} == {count}


@pytest.fixture(scope="module")
def on_earth():
    """A chain across the date line, and a node with no position."""
    spots = [(179.99, -16.8), (-179.99, -16.81), (-179.97, -16.8), (np.nan, np.nan)]
    network = Network.build(
        "gabc", [(0, 1), (1, 2), (2, 3)], positions=np.array(spots), geographic=True
    )
    return meshlife.assess(network.with_sinks(["g"]), **QUICK)


def test_points_are_degrees_unwrapped_across_the_date_line(on_earth):
    drawn = scene(on_earth.to_dict())
    assert (drawn["space"], named(drawn, "unplaced")) == ("degrees", ["c"])
    assert drawn["points"][:3] == [[179.99, -16.8], [180.01, -16.81], [180.03, -16.8]]
    assert drawn["points"][3] == approx([179.99, -16.82], abs=0.005)


def test_metres_are_not_shifted():
    spots = [[500_000.5, -20.0], [500_010.0, -25.25]]
    network = Network.build("ga", [(0, 1)], positions=spots).with_sinks(["g"])
    drawn = scene(meshlife.assess(network, **QUICK).to_dict())
    assert (drawn["space"], drawn["points"]) == ("metres", spots)


def test_a_result_saved_without_degrees_draws_in_metres(on_earth, assessed):
    def as_released(result):
        data, new = result.to_dict(), {"positions_deg", "down", "cut_off", "stranded_by_down"}
        return data | {"graph": {k: v for k, v in data["graph"].items() if k not in new}}

    drawn = scene(as_released(on_earth))
    assert drawn["space"] == "metres"
    assert np.hypot(*point_of(drawn, "b") - point_of(drawn, "g")) == approx(4_264, abs=5)
    assert scene(as_released(assessed)) == scene(assessed.to_dict())


def test_a_check_has_degrees_too(tmp_path):
    (tmp_path / "nodes.csv").write_text("id,lat,lon\ng,50.1,8.5\na,50.2,8.6\nb,50.3,8.4\n")
    (tmp_path / "links.csv").write_text("source,target\ng,a\na,b\n")
    data = meshlife.check(tmp_path / "nodes.csv", tmp_path / "links.csv", sink="g").to_dict()
    drawn = scene(data)
    assert (drawn["space"], point_of(drawn, "a").tolist()) == ("degrees", [8.6, 50.2])
    assert_aligned(drawn, node_figures(data))
    for node in data["nodes"].values():
        del node["position_deg"]
    assert scene(data)["space"] == "metres"


def test_a_check_tells_who_has_no_path_at_any_size(tmp_path, monkeypatch):
    monkeypatch.setattr(marks, "MOST_NODES", 3)
    data = meshlife.check(zigbee(tmp_path / "map.json", "C-R1 R1-R2 R8-R9")).to_dict()
    drawn = scene(data)
    assert (named(drawn, "cutOff"), named(drawn, "singlePoints")) == (["R8", "R9"], ["R1"])


def test_a_node_left_out_is_down_with_those_that_it_leaves_dark(small_network):
    data = meshlife.assess(small_network, without=["b", "d"], **QUICK).to_dict()
    drawn, columns = scene(data), {c["key"]: c["text"] for c in node_figures(data)["columns"]}
    ids = np.array(drawn["ids"])
    dark = {
        ids[node]: ids[drawn["stranded"][slice(*drawn["strandedSpan"][node])]].tolist()
        for node in drawn["down"]
    }
    assert dark == {"b": ["g", "leaf"], "d": ["e", "f", "leaf"]}
    assert ids[drawn["cutOff"]].tolist() == ["e", "f", "g", "leaf", "stray", "stray2"]
    assert [columns["strands"][node] for node in drawn["down"]] == ["2", "3"]
    assert (drawn["singlePoints"], drawn["uncounted"]) == ([1], False)


@pytest.mark.parametrize("shape", ["chain", "fan"])
def test_with_too_many_down_no_count_is_given_for_them(shape):
    """A chain has too many pairs, and a fan too many nodes to switch on in turn."""
    ends = [(n, n + 1) for n in range(999)]
    if shape == "fan":
        ends = [(n, other) for n in range(1, 1000, 2) for other in (0, 1000)]
    network = Network.build(range(1001), ends).with_sinks(["0"])
    network = network.with_nodes([str(n) for n in range(1, 1000, 2)], up=0)
    data = meshlife.assess(network, **QUICK).to_dict()
    drawn, columns = scene(data), {c["key"]: c["text"] for c in node_figures(data)["columns"]}
    assert "stranded_by_down" not in data["graph"]
    assert (drawn["uncounted"], len(drawn["down"])) == (True, 500)
    assert {columns["strands"][node] for node in drawn["down"]} == {""}


def test_namesakes_are_told_apart():
    network = Network.build("gab", [(0, 1), (0, 2)], names=["Hub", "Lamp", "Lamp"])
    assert scene(outline(network))["names"] == ["Hub", "Lamp (a)", "Lamp (b)"]


@pytest.mark.parametrize("seed", range(5))
def test_a_tree_laid_out_by_hops_fills_the_map_and_has_no_crossing(seed):
    rng = np.random.default_rng(seed)
    parents, hops = [0], [0]
    for node in range(1, 40):
        parents.append(int(rng.integers(node)))
        hops.append(hops[parents[-1]] + 1)
    links = np.column_stack([parents, np.arange(40)])[1:]
    drawn = scene(outline(Network.build(range(40), links).with_sinks(["0"]), weak_points=False))
    x, y = np.transpose(drawn["points"])
    assert x / x.max() * max(hops) == approx(hops, abs=1e-3)
    assert np.ptp(x) / np.ptp(y) == approx(1.6, abs=0.15)
    assert len(set(zip(x, y, strict=True))) == 40
    for a, b in links:
        beside = links[x[links[:, 0]] == x[a]]
        assert ((y[beside[:, 0]] - y[a]) * (y[beside[:, 1]] - y[b]) >= 0).all()


def test_without_a_sink_hops_count_from_the_busiest_node():
    drawn = scene(outline(Network.build("abcdef", [(0, 1), (1, 2), (1, 3), (3, 4)])))
    assert [x / 500 for x, _ in drawn["points"]] == [1, 0, 1, 1, 2, 3]
    assert "from b," in drawn["notes"][0]
    assert drawn["captions"][-1][2] == "no path"


def test_columns_go_by_the_hops_that_data_can_take(small_network):
    network = small_network.add_links([("gw", "f")], one_way=True).add_links([("gw", "leaf")])
    result = meshlife.assess(network, **QUICK)
    columns = np.unique([x for x, _ in scene(result.to_dict())["points"]], return_inverse=True)[1]
    assert columns[:-2].tolist() == [node["hops"] for node in result.nodes.values()][:-2]


def test_an_aggregated_map_singles_out_the_cut_off_nodes(monkeypatch):
    monkeypatch.setattr(marks, "MOST_NODES", 100)
    ends = [(n, n + 1) for n in range(299)]
    network = Network.build(range(305), ends, positions=[divmod(n, 20) for n in range(305)])
    data = meshlife.assess(network.with_sinks(["0"]), without=["297"], **QUICK).to_dict()
    drawn = scene(data)
    assert len(drawn["ids"]) < 100
    assert named(drawn, "down") == ["297"]
    assert named(drawn, "cutOff") == [str(n) for n in range(298, 305)]
    assert_aligned(drawn, node_figures(data))
    monkeypatch.setattr(aggregation, "MOST_DARK", 3)
    assert named(scene(data), "cutOff") == ["298", "299", "300"]


def test_steps_use_the_names_on_the_map():
    spots = [(0, 0), (8, 0), (24, 0), (24, 6)]
    network = Network.build("gabc", positions=spots).with_sinks(["g"])
    network = network.with_defaults(node={"range": "10 m", "up": 0.9}).relinked()
    data = meshlife.improve(network, add_relays=1, runs=64).to_dict()
    drawn, [step] = scene(data), steps_of(data)
    [new], [landmark] = named(drawn, "added"), named(drawn, "landmarks")
    x, y = point_of(drawn, new)
    assert f"{new} at x {x:g} m, y {y:g} m, near {landmark}" in step["Change"]


def test_a_removed_relay_is_marked_where_it_stood():
    network = Network.build("gar", positions=[(0, 0), (5, 0), (3, 4)]).with_sinks(["g"])
    network = network.with_nodes(["r"], senses=False)
    network = network.with_defaults(node={"range": "10 m", "up": 0.9}).relinked()
    data = meshlife.improve(network, remove=True, target="works>=50%", runs=64).to_dict()
    drawn, figures = scene(data), node_figures(data)
    assert (named(drawn, "removed"), point_of(drawn, "r").tolist()) == (["r"], [3, 4])
    assert (drawn["links"], figures["shade"][0][2]) == ([[0, 1]], -1)
    assert_aligned(drawn, figures)


def test_a_zigbee_plan_stands_beside_its_routers_and_gains_nodes():
    network = meshlife.read(EXAMPLES / "home.json")
    data = meshlife.improve(network, add_relays=1, add_sinks=1, runs=256).to_dict()
    drawn = scene(data)
    points = np.array(drawn["points"])
    assert {drawn["roles"][node] for node in drawn["added"]} == {"sink", "router"}
    for change, step in zip(data["changes"], steps_of(data), strict=True):
        new, old = (drawn["ids"].index(change[key]) for key in ("id", "beside"))
        assert np.argsort(np.hypot(*(points - points[new]).T))[:2].tolist() == [new, old]
        assert old in drawn["landmarks"]
        assert float(step["Effect"].split()[0]) == approx(change["gain"]["value"], abs=0.05)
        assert "fewer nodes" in step["Effect"]


@pytest.mark.parametrize(
    "url",
    [
        "",
        "file:///{z}/{x}/{y}.png",
        "//tiles.example/{z}/{x}/{y}",
        "https://tiles.example/{z}/{x}.png",
        "https://{s}.tiles.example/{z}/{x}/{y}",
        "https://{z}.example/{x}/{y}",
        "https://*.example/{z}/{x}/{y}",
        "https://name@tiles.example/{z}/{x}/{y}",
        "https://tiles.example; script-src */{z}/{x}/{y}",
        "https://tiles.example:99999/{z}/{x}/{y}",
        "https://tiles.example\n/{z}/{x}/{y}",
        "https://tiles.example/{z}/{x}/{y}?key={key}",
        'https://tiles.example/{z}/{x}/{y}"><b>',
    ],
)
def test_an_address_that_is_no_plain_template_is_refused(url):
    with pytest.raises(InputError):
        tile_source(url)


def test_a_source_of_tiles_has_an_origin_a_credit_and_limits():
    source = tile_source(f" {TILES}\n")
    assert (source.url, source.origin) == (TILES, "https://tiles.example:8443")
    assert "tiles.example" in source.credit
    for url, credit in (TILES + "a" * 500, ""), (TILES, "c" * 201):
        with pytest.raises(LimitError):
            tile_source(url, credit)


def test_a_page_has_tiles_only_if_the_command_names_them(cli, on_earth):
    data, tiles = on_earth.to_dict(), {"url": TILES, "credit": "x"}
    data["tiles"] = tiles
    data["graph"] |= {"tiles": tiles, "plan": {"url": TILES}}
    Path("r.json").write_text(json.dumps(data))
    assert cli("report", "r.json", "--html", "plain.html").code == 0
    assert "tiles.example" not in Path("plain.html").read_text(encoding="utf-8")
    flags = "--tiles", TILES, "--tiles-credit", "<b>Maps & Co"
    assert cli("report", "r.json", "--html", "tiled.html", *flags).code == 0
    page = Path("tiled.html").read_text(encoding="utf-8")
    assert "https://tiles.example:8443" in page.partition("img-src")[2].partition(";")[0]
    assert "Co" in page and "<b>Maps" not in page


def test_tiles_that_could_not_show_are_refused(cli, on_earth, assessed):
    on_earth.save("earth.json")
    assessed.save("hops.json")
    for arguments in (
        ("earth.json", "--tiles", TILES),
        ("earth.json", "--html", "page.html", "--tiles-credit", "Maps"),
        ("hops.json", "--html", "page.html", "--tiles", TILES),
    ):
        run = cli("report", *arguments)
        assert (run.code, run.out, "--tiles" in run.err) == (2, "", True)
    assert not Path("page.html").exists()


def with_contour(**contour):
    return {"relief": {"png": "iVBORw0KGgo=", "bounds_deg": [0, 0, 1, 1], "contours": [contour]}}


@pytest.mark.parametrize(
    "stated",
    [
        {"relief": {"png": "https://tiles.example/a.png", "bounds_deg": [0, 0, 1, 1]}},
        {"relief": {"png": base64.b64encode(b"<svg/>").decode(), "bounds_deg": [0, 0, 1, 1]}},
        {"relief": {"png": "iVBORw0KGgo=", "bounds_deg": [0, 0]}},
        with_contour(height_m=10, path="https://tiles.example/<b>"),
        with_contour(height_m=10, path=None),
        with_contour(height_m="<b>", path="M0 0l9 0 0 9z"),
        {"wall_floors": ["<b>"]},
        {"walls": [["<b>", 0, 1, 1]]},
        {"walls": [[None, 0, 1, 1]]},
    ],
)
def test_an_edited_backdrop_is_refused(cli, on_earth, stated):
    data = on_earth.to_dict()
    data["graph"] |= stated
    Path("r.json").write_text(json.dumps(data))
    run = cli("report", "r.json", "--html", "page.html")
    assert (run.code, Path("page.html").exists()) == (2, False)

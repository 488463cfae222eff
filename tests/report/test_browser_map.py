"""The map of a report page in headless Chromium: places, labels, search, gestures and backdrops."""

import base64
import io
import re
from functools import partial

import numpy as np
import pytest
from map_rig import (
    MAP,
    RED,
    ask,
    centre,
    check_labels,
    chosen,
    click,
    dark,
    each,
    fills,
    labels,
    paint_symbols_alone,
    pixels,
    search,
    settle,
    symbols,
    without_charts,
    zoom_by,
)
from PIL import Image

import meshlife
from meshlife.report.page import marks, render
from meshlife.report.page.tiles import tile_source

NAMES = ["Küche", "İstanbul", "Tom's", "Lamp", "Lamp", "Back  door", "מטבח"]
TILES = tile_source("https://tiles.test/{z}/{x}/{y}.png", "<b>Tiles</b> & co")


def assessment(network, **options):
    return without_charts(meshlife.assess(network, runs=64, method="simulate", **options))


def png(colour):
    file = io.BytesIO()
    Image.new("RGB", (4, 4), colour).save(file, "png")
    return file.getvalue()


@pytest.fixture(scope="module")
def mesh():
    """Across the date line: a hub with a twin on its spot, 200 nodes behind it, and an island."""
    ids = ["gw", "twin", "hub", "island", *(f"n{n}" for n in range(200))]
    crowd = np.random.default_rng(0).normal((-179.99, -16.5), 0.002, (200, 2))
    positions = [(179.9, -16.5), (179.95, -16.5), (179.95, -16.5), (179.92, -16.45), *crowd]
    ends = [(0, 1), (0, 2), *((2, n) for n in range(4, len(ids)))]
    names = [*ids[:2], NAMES[-1], "island", *NAMES[:-1], *ids[10:]]
    network = meshlife.Network.build(ids, ends, names=names, positions=positions, geographic=True)
    return assessment(network.with_sinks(["gw"]))


@pytest.fixture(scope="module")
def line():
    """Five nodes in a row, 10 m apart, with coordinates as large as UTM's."""
    positions = [(500_000 + 10 * n, 5_400_000) for n in range(5)]
    network = meshlife.Network.build("abcde", [(n, n + 1) for n in range(4)], positions=positions)
    return network.with_sinks("a")


def test_a_mesh_on_earth_has_coordinates_north_and_a_label_on_its_worst_node(visit, mesh):
    page = visit(mesh)
    assert page.get_by_role("img", name="North").is_visible()
    assert page.inner_text(".leaflet-control-scale") == "1 km"
    assert centre(page, "gw")[0] < centre(page, "hub")[0] < centre(page, "n9")[0]
    assert "hub" in labels(page)
    page.mouse.move(*centre(page, "gw"))
    assert "16.50000° S, 179.90000° E" in page.inner_text(".map-tip")
    assert re.fullmatch(r"16\.[45]\d+° S, 179\.[89]\d+° E", page.inner_text(".map-pointer"))
    click(page, "hub")
    assert "16.50000° S, 179.95000° E" in page.inner_text("#chosen")
    ask(page, "map.setSelection({dark: new Set([1])})")
    assert fills(page)["twin"] != RED  # the weak hub lies on top of it
    ask(page, "map.moveNodes(new Map([[1, scene.points[3]]]))")
    assert fills(page)["twin"] == RED  # and it on top of a node that is not dark
    search(page, "n150")
    assert re.search(r"° S, 179\.9\d+° W", page.inner_text("#chosen"))
    assert ask(page, "map.marksAt(map.pixelOf(154))") == [154]  # apart from the crowd
    assert "n150" in labels(page)
    assert "n150" in page.inner_text("#nodes tr.chosen")


def test_clicks_take_turns_on_a_spot_and_list_the_stranded_and_a_double_click_only_zooms(
    visit, mesh
):
    page = visit(mesh)
    click(page, "hub", right=8)  # on its ring
    assert chosen(page) == ["hub"]
    assert "twin" in page.inner_text("#chosen .spot")
    name, count = each(page, "#chosen p:first-child strong", "e.getBoundingClientRect()")
    assert name["right"] < count["left"]  # though the name is in Hebrew
    page.click("#chosen p:first-child button")
    assert page.locator("#chosen p:first-child bdi").count() == 1 + 200
    click(page, "hub")
    assert chosen(page) == ["twin"]
    click(page, "hub")
    assert chosen(page) == []
    click(page, "hub")
    (x, y), zoom = centre(page, "hub"), ask(page, "map.leaflet.getZoom()")
    for down in (0, 60):  # on the node, and on empty ground
        zoom_by(page, partial(page.mouse.dblclick, x, y + down))
        assert chosen(page) == ["hub"]
    assert ask(page, "map.leaflet.getZoom()") == pytest.approx(zoom + 2)


def test_search_forgives_spelling_and_works_by_keyboard(visit, mesh):
    page = visit(mesh)
    typed = {"kuche": "n0", "istanbul": "n1", "ıSTANBUL": "n1", "tom’s": "n2", "back door": "n5"}
    for text, node in typed.items():
        search(page, text)
        assert chosen(page) == [node]
    box = page.get_by_role("combobox")
    box.fill("lamp")
    assert len(set(page.get_by_role("option").all_inner_texts())) == 2
    page.keyboard.press("ArrowDown")
    assert "n4" in page.inner_text(f"#{box.get_attribute('aria-activedescendant')}")
    for key in ("Tab", "Enter"):
        page.keyboard.press(key)
        assert chosen(page) == ["n4"]
        assert box.evaluate("e => [e === document.activeElement, e.ariaExpanded]") == [
            True,
            "false",
        ]
    assert "n4" in page.inner_text("#nodes tr.chosen")
    page.keyboard.press("Tab")
    assert box.evaluate("e => e !== document.activeElement")
    search(page, "island")
    assert "no path" in page.inner_text("#chosen p")


def test_on_a_phone_an_answer_is_in_view_and_one_finger_scrolls_the_page(visit, mesh):
    page = visit(mesh, width=360, height=640)
    page.get_by_role("combobox").evaluate("e => e.scrollIntoView({block: 'end'})")
    search(page, "twin")
    answer = page.locator("#chosen p").first.bounding_box()
    assert 0 <= centre(page, "twin")[1] < answer["y"] <= 640 - answer["height"]
    device = page.context.new_cdp_session(page)

    def swipe():
        page.locator("#map").evaluate("e => e.scrollIntoView()")
        before = np.array(ask(page, "[scrollY, map.pixelOf(0)[1]]"))
        for kind, heights in ("Start", [200]), ("Move", [180, 140, 100]):
            for y in heights:
                touch = {"type": f"touch{kind}", "touchPoints": [{"x": 100, "y": y}]}
                device.send("Input.dispatchTouchEvent", touch)
        settle(page)
        moved = abs(ask(page, "[scrollY, map.pixelOf(0)[1]]") - before) > 50
        device.send("Input.dispatchTouchEvent", {"type": "touchCancel", "touchPoints": []})
        return moved.tolist()

    assert swipe() == [True, False]
    zoom_by(page, partial(ask, page, "void map.leaflet.zoomIn()"))
    assert swipe() == [False, True]


def test_a_node_that_is_down_is_marked_with_those_dark_for_want_of_it(visit, line):
    data = assessment(line, without=["c"])
    page = visit(data | {"graph": data["graph"] | {"node_floors": [1, 1, 0, 1, None]}})
    assert not page.locator(".map-north").is_visible()
    assert len(set(map(fills(page).get, "bcd"))) == 3
    assert {"down", "cut off (no path)"} <= set(each(page, ".map-key li", "e.textContent"))
    click(page, "c")
    assert dark(page) == {"d", "e"}
    assert "c is down" in page.inner_text("#chosen p")
    figures = dict(each(page, "#chosen dl div", "[...e.children].map(part => part.textContent)"))
    assert figures["Dark without it"] == "2"
    assert figures["Position"] == "x 500020 m, y 5400000 m, floor 0"


def test_a_node_that_is_cut_off_is_found_among_cells(visit, monkeypatch):
    monkeypatch.setattr(marks, "MOST_NODES", 1000)
    positions = [divmod(n, 40) for n in range(1200)]
    ends = [(n // 2, n) for n in range(1, 1200) if n != 900]
    network = meshlife.Network.build(map(str, range(1200)), ends, positions=positions)
    page = visit(assessment(network.with_sinks(["0"]), at=[0]))
    x, y = ask(page, "map.toPixel(scene.cells.points.at(-1))")
    page.hover("#map", position={"x": x, "y": y})
    assert "100%" in page.inner_text(".map-tip")
    search(page, "900")
    assert chosen(page) == ["900"]
    assert "no path" in page.inner_text("#chosen p")


def test_each_label_on_a_phone_has_one_mark_and_a_plans_places_have_one(visit, small_network):
    data = assessment(small_network)
    page = visit(data, width=360)
    assert len(labels(page)) == len(small_network)
    check_labels(page)
    ask(page, "map.setScene({...scene, added: [0, 3], removed: [7], landmarks: [9, 10]})")
    assert {"stray", "stray2", "c"} <= set(labels(page))
    check_labels(page)
    paint_symbols_alone(page)
    new_sink, new_relay, removed, plain = map(symbols(page, 4).get, ["gw", "c", "g", "a"])
    assert len({new_sink, new_relay, removed, plain}) == 4


def test_a_plan_labels_its_landmarks_and_marks_what_it_removes(visit):
    positions = [(0, 0), (10, 0), (20, 0), (30, 0), (10, 1), (10, -1)]
    network = meshlife.Network.build("abcdef", positions=positions).with_sinks("a").with_range(12)
    network = network.with_defaults(node={"life": "exponential(5 years)"})
    network = network.with_nodes(["e", "f"], senses=False)
    improve = partial(meshlife.improve, network, require="reach=d", at="1 year", runs=256)
    page = visit(without_charts(improve(add_relays=1)), width=360)
    assert set() < set(ask(page, "scene.landmarks.map(n => scene.ids[n])")) <= set(labels(page))
    check_labels(page)
    page = visit(without_charts(improve(remove=True, target="works=0.3")), width=360)
    assert "removed" in each(page, ".map-key li", "e.textContent")
    search(page, ask(page, "scene.ids[scene.removed[0]]"))
    assert "removed" in page.inner_text("#chosen p")


def test_the_map_follows_scenes_selections_and_its_container(visit, line):
    page = visit(assessment(line))
    a, b = ask(page, "[map.pixelOf(0), map.pixelOf(1)]")
    between = [(a[0] + b[0]) / 2, a[1]]
    assert ask(page, "map.toPoint(value)", between) == pytest.approx([500_005, 5_400_000], abs=0.01)
    assert ask(page, "[map.linkAt(value), map.linkAt([5, 5])]", between) == [0, None]
    assert ask(page, "map.nodesWithin([0, 999], [value + 1, 0])", b[0]) == [0, 1]
    ask(page, "map.moveNodes(new Map([[1, [500010, 5400004]]]))")
    assert ask(page, "[map.marksAt(value), map.marksAt(map.pixelOf(1))]", b) == [[], [1]]
    assert pixels(page, b)[3] < 50 < pixels(page, "map.pixelOf(1)")[3]
    ask(page, "map.setScene({...scene}), map.setColours(Array(5).fill('#000'), {stale: true})")
    assert ask(page, "map.pixelOf(1)") == b
    assert 150 < pixels(page, b)[0] < 200
    ask(page, "void map.leaflet.setZoom(99, {animate: false})")
    assert page.inner_text(".leaflet-control-scale") == "1 cm"
    for space, points in ("degrees", [[8, 50]]), ("metres", []), ("hops", [[0, 0]]):
        few = {key: ["sink"] * len(points) for key in ("ids", "names", "roles")}
        few |= {"space": space, "points": points, "links": [], "singlePoints": []}
        ask(page, "map.setScene({...scene, ...value})", few)
        assert len(labels(page)) == len(points)
        assert page.locator(".map-north").is_visible() == (space == "degrees")
        assert page.locator(".leaflet-control-scale").is_visible() == (space != "hops")
    ask(page, "map.setScene({...scene, points: [[900, 0]]})")
    assert len(labels(page)) == 1  # columns of hops stay in view
    page.set_viewport_size({"width": 400, "height": 800})
    page.wait_for_function(f"() => {MAP}.pixelOf(0)[0] < 200")


def test_the_canvas_is_sharp_and_the_whole_map_is_on_the_paper(visit, line):
    page = visit(assessment(line))
    metrics = {"width": 1200, "height": 1400, "deviceScaleFactor": 1.5, "mobile": False}
    device = page.context.new_cdp_session(page)
    device.send("Emulation.setDeviceMetricsOverride", metrics)
    ratio = f"{MAP}.layer.canvas.width / {MAP}.layer.canvas.getBoundingClientRect().width"
    page.wait_for_function(f"() => Math.abs({ratio} - 1.5) < 1e-3")
    before = ask(page, "map.pixelOf(4)")
    note = f"window.printed = [{MAP}.pixelOf(4)[0], {MAP}.layer.painter.labels.length, {ratio}]"
    page.evaluate(f"addEventListener('beforeprint', () => {{ {note}; }})")
    page.pdf(format="A4")
    right, named, printed_ratio = page.evaluate("printed")
    assert (600 < right < 680, named, printed_ratio > 2) == (True, 5, True)
    assert ask(page, "map.pixelOf(4)") == before
    device.detach()


def test_a_floor_plan_lies_under_its_nodes(visit, line):
    url = f"data:image/png;base64,{base64.b64encode(png('blue')).decode()}"
    plan = {"url": url, "bounds": [[500_000, 5_400_000], [500_040, 5_400_030]]}
    page = visit(assessment(line), renderer=partial(render, plan=plan, tiles=TILES))
    box = page.locator(".map-plan").bounding_box()
    bottom = box["y"] + box["height"]
    assert centre(page, "a") == pytest.approx((box["x"], bottom), abs=1.5)
    assert centre(page, "e") == pytest.approx((box["x"] + box["width"], bottom), abs=1.5)
    assert box["y"] > page.locator("#map").bounding_box()["y"]
    assert pixels(page, [20, 20])[3] == 0
    assert "tiles.test" not in page.content()  # a map in metres has no use for them


def test_tiles_are_fetched_only_from_a_named_source(tab, visit, mesh):
    asked = []

    def answer(route):
        asked.append(route.request.url)
        route.fulfill(body=png("green"), content_type="image/png")

    tab.route("https://tiles.test/**", answer)
    page = visit(mesh, renderer=partial(render, tiles=TILES), may_fetch=[TILES.origin])
    page.wait_for_selector(".leaflet-tile-loaded")
    assert page.inner_text(".map-credit") == TILES.credit
    zoom = round(ask(page, "map.leaflet.getZoom()"))
    assert {0, 2**zoom - 1} <= {int(url.split("/")[4]) for url in asked}  # both sides of the line
    assert "img-src data: https://tiles.test;" in page.content()


def test_only_a_page_with_a_map_carries_leaflet_and_then_its_notice(mesh):
    html = render(mesh)
    assert "img-src data:;" in html
    assert "Redistributions of source code must retain" in html
    assert not re.search(r"sourceMappingURL|url\(images", html)
    assert not re.search("leaflet|script", render(meshlife.Ring.example().solve()._for_page()))

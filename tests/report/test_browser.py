"""Pages opened as local files in headless Chromium. Any error or request fails a test."""

import re

import networkx as nx
import numpy as np
import pytest
from map_rig import (
    RED,
    ask,
    centre,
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

import meshlife
from meshlife.model.charts import Chart, Series
from meshlife.model.jsonable import plain
from meshlife.report.page import handout
from meshlife.report.wording import chance_with_error, duration

from scan_cases import address, zigbee

PROPOSED = [181, 23, 158, 255]


def reaching_without(network, node):
    graph = nx.Graph(network.ids[network.ends].tolist())
    graph.remove_node(node)
    relays = graph.subgraph(set(graph) - {"leaf"})
    reached = nx.node_connected_component(relays, "gw") if node != "gw" else set()
    return reached | ({"leaf"} if node != "leaf" and reached & set(graph["leaf"]) else set())


def test_a_click_marks_exactly_the_stranded_nodes(visit, assessed, small_network):
    page, connected = visit(without_charts(assessed)), reaching_without(small_network, "stray")
    for node in assessed.nodes:
        click(page, node)
        assert chosen(page) == [node]
        assert dark(page) == connected - reaching_without(small_network, node) - {node}
    click(page, "c")
    assert "3 other nodes go dark" in page.inner_text("#chosen")
    assert {node for node, fill in fills(page).items() if fill == RED} == {"d", "e", "f"}
    page.keyboard.press("Escape")
    assert dark(page) == set()


def test_the_slider_recolours(visit, assessed):
    page = visit(without_charts(assessed))
    legend = each(page, ".map-shades i", "getComputedStyle(e).backgroundColor")
    seen = set()
    for time in range(len(assessed.times_s)):
        page.fill("#time", str(time))
        colours = fills(page)
        for node in set(assessed.nodes) - {"stray", "stray2"}:  # which are drawn as cut off
            value = assessed.nodes[node]["reach"][time].value
            shade = sum(value >= least for least in (0.25, 0.5, 0.75, 0.9, 0.95, 0.99))
            assert colours[node] == legend[shade]
        seen.add(colours["d"])
    assert len(seen) >= 3
    assert page.inner_text("#when") == "10 years"


def test_slider_and_table_agree_after_going_back(visit, assessed):
    page = visit(without_charts(assessed))
    page.fill("#time", "4")
    page.goto("about:blank")
    page.go_back()
    page.evaluate("new Promise(done => setTimeout(done, 50))")
    seconds = assessed.times_s[int(page.input_value("#time"))]
    when = duration(seconds) if seconds else "the start"
    assert page.inner_text("#when") == when
    assert f"Chance to report at {when}" in each(page, "#nodes th", "e.textContent")


def test_the_expected_loss_keeps_its_own_time_as_the_slider_moves(visit, assessed):
    page = visit(without_charts(assessed))
    click(page, "c")
    page.fill("#time", "0")
    when = duration(assessed.loss_time_s)
    assert f"Expected loss at {when}" in each(page, "#chosen dt", "e.textContent")
    assert when in page.inner_text("#chosen small")


def test_names_stay_in_view_as_the_table_scrolls_on_a_phone(visit, with_cells):
    page = visit(with_cells, width=360)
    name = "#nodes tbody tr:first-child td:first-child"
    [before] = each(page, name, "e.getBoundingClientRect().left")
    assert (
        page.eval_on_selector(
            "#nodes", "e => (e.parentNode.scrollLeft = 200, e.parentNode.scrollLeft)"
        )
        == 200
    )
    assert each(page, name, "e.getBoundingClientRect().left") == [pytest.approx(before, abs=1)]


def test_names_stay_text_everywhere(visit, assessed):
    page = visit(assessed._for_page())
    names = {figures["name"] for figures in assessed.nodes.values()}
    assert {"</script><b>x", "$$x$$"} <= names
    assert set(labels(page).values()) == names
    assert set(each(page, "#nodes td button", "e.textContent")) == names
    assert "$$x$$" in page.inner_text("main table")
    assert "<!--<script>" in page.inner_text("#loss")
    page.mouse.move(*centre(page, "a"))
    assert page.inner_text(".map-tip strong") == "</script><b>x"
    assert page.locator("script").count() == 2
    assert not any(each(page, "b", "e.textContent"))


def test_hover_gives_a_nodes_figures(visit, assessed):
    page = visit(without_charts(assessed))
    page.fill("#time", "1")
    page.mouse.move(*centre(page, "c"))
    figures = dict(
        each(page, ".map-tip dl div", "[e.firstChild.textContent, e.lastChild.textContent]")
    )
    reach = chance_with_error(assessed.nodes["c"]["reach"][1].to_dict())
    assert figures["Chance to report at 1 year"] == reach
    assert (figures["Hops"], figures["Dark without it"]) == ("2", "3")
    page.fill("#time", "2")  # while the pointer rests
    settle(page)
    assert "Chance to report at 2 years" in each(page, ".map-tip dt", "e.textContent")


def test_search_sorting_and_zoom(visit, assessed):
    page = visit(without_charts(assessed))
    search(page, "no such")
    assert "No node" in page.inner_text(".map-matches")
    search(page, "A&AMP")
    assert dark(page) == {"e", "f"}
    for expected in ("011223344––", "443322110––"):
        page.click("#nodes th button:text('Hops')")
        assert "".join(each(page, "#nodes td:nth-child(4)", "e.textContent")) == expected
    before = centre(page, "c")[0] - centre(page, "a")[0]
    zoom_by(page, page.get_by_label("Zoom in").click)
    assert centre(page, "c")[0] - centre(page, "a")[0] == pytest.approx(2 * before, abs=1)


def test_roles_have_shapes_and_proposed_nodes_are_marked(visit, assessed):
    page = visit(assessed.to_dict() | {"added": ["g"]})
    paint_symbols_alone(page)
    drawn = symbols(page, 9)
    assert len({drawn[node] for node in ("gw", "a", "leaf", "g")}) == 4
    assert drawn["a"] == drawn["b"]
    assert ask(page, "scene.added.map(node => scene.ids[node])") == ["g"]
    assert "proposed router" in page.inner_text("#nodes")


def test_a_plan_shows_its_relays_at_the_time_of_its_goal(visit, small_network):
    plan = meshlife.improve(
        small_network.without_nodes(["stray", "stray2"]), add_relays=1, runs=256
    )
    page = visit(without_charts(plan))
    assert ask(page, "scene.added.map(node => scene.ids[node])") == list(plan.added) != []
    assert page.inner_text("#when") == duration(plan.to_dict()["goal"]["time_s"])


def test_a_phone_needs_no_sideways_scrolling_and_takes_a_tap(visit, assessed):
    for result in (meshlife.Ring.example().solve(), assessed):
        page = visit(result._for_page(), width=360)
        assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.locator("#map").scroll_into_view_if_needed()
    page.touchscreen.tap(*centre(page, "d"))
    assert dark(page) == {"e", "f"}


def test_charts_on_a_phone_have_names_and_legible_text_that_is_not_cut_off(visit, assessed):
    names = ["</svg><b>x", "the relay on the roof of the north warehouse", "北側中継器" * 6]
    curves = [Series(name, [0, 1], [0.9999, 1]) for name in names]
    bars = [Series("Chance", names, [0.1, 0.5, 0.99999], style="bars")]
    charts = [
        Chart("Curves", names[1] * 2, "Chance", curves, y_axis="share"),
        Chart("Bars", "Node", "Chance", bars, "category", "share"),
    ]
    page = visit(assessed.to_dict() | {"charts": plain(charts)}, width=375)
    assert page.evaluate("document.documentElement.scrollWidth") == 375
    for title in ("Curves", "Bars"):
        chart = page.get_by_role("img", name=title)
        assert names[0] in chart.locator("text").all_text_contents()
        assert 12 * chart.evaluate("e => e.getScreenCTM().a") >= 10  # the text's size in pixels
    boxes = "[e.getBoundingClientRect(), e.ownerSVGElement.getBoundingClientRect()]"
    for text, frame in each(page, ".chart text", boxes):
        assert frame["left"] <= text["left"] < text["right"] <= frame["right"]


def test_true_positions_keep_their_proportions(visit):
    positions = np.array([(0, 0), (30, 0), (30, 10), (np.nan, np.nan)])
    network = meshlife.Network.build("abcd", [(0, 1), (1, 2)], positions=positions)
    page = visit(meshlife.assess(network.with_sinks("a"), runs=64, method="simulate")._for_page())
    a, b, c, d = (centre(page, node) for node in "abcd")
    assert b[0] - a[0] == pytest.approx(3 * (b[1] - c[1]), rel=0.01)
    assert d[1] > a[1]
    assert "1 node with no position" in page.inner_text("#map-notes")


def test_an_aggregated_map_says_so_and_marks_cells(visit, large):
    page = visit(without_charts(large))
    assert "aggregated: 10,201 nodes" in page.inner_text("#map-notes")
    search(page, "2020")
    assert "node 2020, 8,180 other nodes go dark" in page.inner_text("#chosen")
    cells = ask(
        page, "[...map.content.selection.dark].filter(mark => mark >= scene.ids.length).length"
    )
    share = cells / ask(page, "scene.cells.counts.length")
    assert share == pytest.approx(0.8, abs=0.021)  # of the rows, give or take a row of cells
    ask(page, "map.fit()")
    assert pixels(page, "map.toPixel([51, 61])") == [213, 62, 0, 255]
    assert pixels(page, "map.toPixel([51, 11])")[3] < 128


def test_ctrl_wheel_zooms_on_the_pointer_and_a_drag_moves(visit, assessed):
    page = visit(without_charts(assessed))
    (x, y), far = centre(page, "c"), centre(page, "gw")
    page.mouse.move(x, y)
    zoom = ask(page, "map.leaflet.getZoom()")
    page.keyboard.down("Control")
    zoom_by(page, lambda: page.mouse.wheel(0, -50))
    page.keyboard.up("Control")
    assert centre(page, "c") == pytest.approx((x, y), abs=2)
    closer = 2 ** (ask(page, "map.leaflet.getZoom()") - zoom)
    assert 1.2 < closer < 2
    assert x - centre(page, "gw")[0] == pytest.approx(closer * (x - far[0]), abs=3)
    page.mouse.down()
    page.mouse.move(x + 40, y + 20, steps=4)
    assert centre(page, "c") == pytest.approx((x + 40, y + 20), abs=2)
    page.mouse.up()
    assert chosen(page) == []
    page.mouse.wheel(0, 50)
    page.wait_for_function("() => scrollY > 0")  # without Ctrl, the wheel is the page's


def test_a_plan_marks_its_links_and_upgrades(visit):
    chain = meshlife.Network.from_links([("gw", "a"), ("a", "b")], sinks=["gw"])
    chain = chain.with_defaults(node={"up": 0.9})
    page = visit(meshlife.improve(chain, add_links=1, upgrade=1, require="reach=b")._for_page())
    assert ask(page, "scene.upgraded.map(node => scene.ids[node])") == ["b"]
    assert "proposed link" in page.inner_text("#key")
    start, end = np.array(ask(page, "[map.pixelOf(0), map.pixelOf(2)]"))
    for along in (0.1, 0.5, 0.9):
        around = pixels(page, (start + along * (end - start)).tolist(), 1)
        assert PROPOSED in np.reshape(around, (-1, 4)).tolist()
    paint_symbols_alone(page)
    drawn = symbols(page, 9)
    assert [id_ for id_ in drawn if PROPOSED in np.reshape(drawn[id_], (-1, 4)).tolist()] == ["b"]


def test_the_map_of_a_check_shows_who_has_no_other_way(visit, tmp_path):
    zigbee(tmp_path / "scans/1.json", "C-R1 C-R2 R1-R3 e1>R2 e2>R3")
    zigbee(tmp_path / "scans/2.json", "C-R1 C-R2 R1-R3 e1>R1 e2>R3")
    page = visit(meshlife.check(tmp_path / "scans").to_dict())
    search(page, "R1")
    assert dark(page) == {address("R3"), address("e2")}
    ringed = ask(page, "[...map.layer.frame.traits.ringed].map(node => scene.ids[node])")
    assert ringed == [address("R1")]  # R3 holds e2, but cuts off no router


@pytest.mark.parametrize(("main_stated", "charts"), [(True, 1), (False, 0)])
def test_the_handout_prints_on_two_sheets_and_cuts_off_nothing(visit, running, main_stated, charts):
    data = running.to_dict()
    data["summary"]["requirement_stated"] = main_stated
    title = "</title><script>x</script> " + "W" * 90
    page = visit(data, 680, lambda data: handout.render(data, title))
    assert page.inner_text("h1") == page.title() == title
    assert each(page, "script, b", "e.tagName") == []
    assert len(each(page, "svg.chart", "e.tagName")) == charts
    page.emulate_media(media="print")
    assert not any(each(page, "html, .scroll", "e.scrollWidth > e.clientWidth"))
    for paper in ("A4", "Letter"):
        assert len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) == 2

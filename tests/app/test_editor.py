"""Whole jobs on the map, with the mouse."""

import socket
from importlib.resources import files

import networkx as nx
import pytest
from editor_rig import MAP, YARD, Editor
from playwright.sync_api import expect

EXAMPLES = files("meshlife") / "examples"


def near(point, within=0.2):
    return pytest.approx(point, abs=within)


@pytest.fixture
def yard(served, page, tmp_path):
    return Editor.of(served, page, tmp_path / "yard.toml", YARD)


def test_a_drag_moves_links_as_it_goes_and_is_one_undo(yard, page):
    links = yard.links()
    yard.drag("d", (10, 5), release=False)
    assert yard.links() == {"a-gw", "a-b", "b-c", "a-d", "b-d", "d-gw"}
    yard.press("Escape")
    page.mouse.up()
    assert yard.by_id("points")["d"] == [30, -3]
    assert not yard.settle()["canUndo"]

    yard.drag("d", (10, 5))
    x, y = yard.by_id("points")["d"]
    assert (x, y) == near((10, 5))
    assert (x, y) == (round(x, 2), round(y, 2))
    yard.button("Undo").click()
    assert yard.links() == links
    expect(yard.button("Undo")).to_be_disabled()
    yard.button("Redo").click()
    assert yard.by_id("points")["d"] == [x, y]
    assert yard.marked() == {"d"}

    yard.drag("d", (30, 3))
    for next_on_the_spot in "cd":
        yard.click((30, 3))
        assert yard.marked() == {next_on_the_spot}

    yard.touch("a", (10, -4))
    assert yard.by_id("points")["a"] == near((10, -4))
    yard.button("Select several").click()
    yard.touch("gw")
    yard.touch((25, 5), (31, -5))
    assert yard.marked() == {"a", "gw", "c", "d"}


def test_edits_show_while_they_wait_and_a_late_scene_moves_nothing_back(yard, page):
    held, links = [], page.evaluate(f"{MAP}.content.scene.links.join()")
    page.route("**/edit", lambda route: held.append(route), times=2)
    with page.expect_request("**/edit"):
        yard.drag("d", (0, 5))
    yard.button("Add a leaf").click()
    page.mouse.dblclick(*yard.pixel((5, -4)))
    assert list(yard.drawn()) == ["gw", "a", "b", "c", "d", "leaf-1"]
    assert yard.drawn()["d"] == near((0, 5))
    assert yard.drawn()["leaf-1"] == near((5, -4))
    expect(yard.inspector.locator(".editor-figures")).to_have_attribute("aria-busy", "true")

    with page.expect_request("**/edit"):
        held[0].continue_()  # the first third of the drag
    page.wait_for_function(f"() => {MAP}.content.scene.links.join() !== {links!r}")
    assert yard.drawn()["d"] == near((0, 5))
    held[1].continue_()
    assert yard.by_id("points")["d"] == near((0, 5))
    assert yard.by_id("roles")["leaf-1"] == "leaf"


def test_many_nodes_are_boxed_dragged_and_set_together(yard, page, trouble):
    page.keyboard.down("Shift")
    yard.drag((25, 5), (31, -5))
    page.keyboard.up("Shift")
    yard.click("b", holding="Control")
    assert yard.marked() == {"b", "c", "d"}
    yard.drag("b", (19, 2))
    points = yard.by_id("points")
    assert [*points["c"], *points["d"], *points["a"]] == near([29, 5, 29, -1, 10, 0])

    expect(yard.field("x")).to_have_attribute("placeholder", "Mixed")
    yard.enter("Life", "fixed(2 years)")
    assert [node for node, life in yard.by_id("life").items() if life] == ["b", "c", "d"]

    yard.enter("Life", "soon")
    expect(yard.field("Life")).to_have_attribute("aria-invalid", "true")
    assert "422" in trouble.pop()
    change = {"kind": "set", "nodes": ["b"], "values": {"role": "leaf"}}
    yard.served.post(f"api/projects/{yard.project}/edit", {"id": "other", "changes": [change]})
    expect(yard.field("Role")).to_have_value("")
    yard.answer()
    expect(yard.field("Life")).to_have_value("soon")
    expect(yard.field("Life")).to_be_focused()
    yard.press("Escape")
    expect(yard.field("Life")).to_have_value(yard.by_id("life")["b"])

    expect(page.locator("#complaint .problem")).to_be_visible()
    yard.button("Delete").click()
    assert list(yard.by_id("names")) == ["gw", "a"]
    expect(page.locator("#complaint .problem")).to_have_count(0)


def test_a_floor_is_planned_alone_while_the_time_and_the_figure_stay_put(served, page, tmp_path):
    (tmp_path / "walls.csv").write_text("x1,y1,x2,y2,material,floor\n5,-5,5,5,brick,1\n")
    text = """format = 1
        radio = {preset = "nrf52840", walls = "walls.csv"}
        [nodes]
        gw = {role = "sink", position = [0, 0, 1]}
        below = {position = [10, 0, 1], life = "exponential(2 years)"}
        above = {position = [10, 6, 4], life = "exponential(2 years)"}
    """
    house = Editor.of(served, page, tmp_path / "house.toml", text)
    before, slider = house.answer()["nodes"], page.get_by_role("slider")
    time = before["times"][before["firstTime"]]
    expect(slider).to_have_attribute("aria-valuetext", time)
    assert served.event(house.project, "backdrop")["wallFloors"] == [1]

    house.click((5, 0))
    house.expect_heading("gw and below")
    expect(house.button("Remove link")).to_be_hidden()
    page.get_by_label("Floor", exact=True).select_option("1")
    house.click("below")
    assert house.marked() == set()
    house.button("Add a sink").click()
    house.click("below")
    assert house.by_id("floors")["sink-1"] == 1
    page.get_by_label("Floor", exact=True).select_option("")
    assert page.evaluate(f"[...{MAP}.layer.frame.hollow]") == [3]  # around the node below

    longer = {
        "kind": "set",
        "nodes": ["below", "above"],
        "values": {"life": "exponential(9 years)"},
    }
    served.post(f"api/projects/{house.project}/edit", {"id": "other", "changes": [longer]})
    after = house.answer()["nodes"]
    assert after["times"][after["firstTime"]] != time
    expect(page.locator(".main-value")).to_have_text(house.answer()["figures"][0]["value"])
    house.wait_for_frames(2)
    assert slider.get_attribute("aria-valuetext") == time
    house.button("Suggest").click()
    page.locator("#answer summary").last.scroll_into_view_if_needed()
    expect(page.locator(".main-value")).to_be_in_viewport(ratio=1)


def test_switching_off_darkens_those_that_networkx_finds(served, page):
    site = Editor.of(served, page, EXAMPLES / "site.toml")
    scene = site.settle()["scene"]
    graph = nx.Graph([scene["ids"][end] for end in ends] for ends in scene["links"])
    graph.remove_node("yard-01")
    dark = set(graph) - nx.node_connected_component(graph, "gateway")
    assert len(dark) == 13

    site.click("yard-01")
    site.button("Switch off").click()
    scene = site.settle()["scene"]
    assert {scene["ids"][node] for node in scene["cutOff"]} == site.marked("dark") == dark
    expect(site.inspector.locator(".editor-dark")).to_contain_text(min(dark))
    site.button("Switch on").click()
    assert site.settle()["scene"]["down"] == []


def test_a_links_budget_follows_its_ends(served, page, tmp_path):
    text = YARD.replace(
        'range = "12 m"', 'radio = {preset = "cc2538", environment = "obstructed-factory"}'
    )
    yard = Editor.of(served, page, tmp_path / "yard.toml", text)
    distance = yard.inspector.locator(".editor-budget[aria-busy=false] tr").first
    yard.click("gw")
    yard.click("a", holding="Shift")
    expect(distance).to_contain_text("10 m")
    yard.click("a")
    yard.enter("x", "9")
    yard.enter("y", "12")
    yard.settle()
    yard.map.press("f")
    yard.click((4.5, 6))
    yard.expect_heading("gw and a")
    expect(distance).to_contain_text("15 m")
    yard.press("Control+z")
    expect(distance).to_contain_text("9 m")


def test_a_zigbee_map_is_checked_then_edited_by_its_links(served, page):
    home = Editor.of(served, page, EXAMPLES / "home.json")
    revision = home.settle()["revision"]
    home.map.focus()
    home.press("n", "Delete", "r")
    assert len(home.marked()) == 1
    expect(home.button("Add a router")).to_be_hidden()
    assert home.settle()["revision"] == revision

    home.button("Plan").click()
    home.button("Later").click()
    home.come_to_rest()
    figures = home.answer()["nodes"]  # of an invented life, so with no colour and no years
    assert (figures["times"], set(figures["shade"][0])) == (["the start"], {-1})
    assert [column["key"] for column in figures["columns"]] == ["hops", "strands"]
    expect(page.locator(".editor-notes")).to_contain_text(figures["notes"][0])
    expect(page.get_by_role("slider")).to_be_hidden()
    first, second = [node for node, role in home.by_id("roles").items() if role == "router"][:2]
    home.drag(first, second)
    assert home.settle()["revision"] == revision
    home.come_to_rest()
    home.map.press("f")  # the drag has panned the map, which may still glide
    home.click(first)
    home.button("Add a router").click()
    assert [link for link in home.links() if "router-1" in link] == [f"{first}-router-1"]
    home.come_to_rest()
    home.click(second, holding="Shift")
    assert home.marked() == {"router-1", second}
    home.button("Link").click()
    assert f"{second}-router-1" in home.links()
    home.button("Remove link").click()
    assert f"{second}-router-1" not in home.links()


def test_degrees_are_dragged_and_typed_and_a_refusal_puts_things_back(
    served, page, tmp_path, trouble
):
    text = (
        'format = 1\nrange = "2 km"\n[defaults.node]\nlife = "exponential(5 years)"\n[nodes]\n'
        'gw = {role = "sink", latitude = 47.0, longitude = 8.0}\n'
        "hill = {latitude = 47.01, longitude = 8.04}\nspare = {}\n"
    )
    hills = Editor.of(served, page, tmp_path / "hills.toml", text)
    assert hills.links() == set()
    hills.drag("hill", (8.01, 47.005))
    assert hills.by_id("points")["hill"] == near((8.01, 47.005), within=1e-4)
    assert hills.links() == {"gw-hill"}
    hills.enter("Latitude", "47.002")
    assert hills.by_id("points")["hill"][1] == 47.002
    hills.enter("Latitude", "147")
    expect(hills.field("Latitude")).to_have_attribute("aria-invalid", "true")
    assert "422" in trouble.pop()
    assert hills.drawn()["hill"][1] == pytest.approx(47.002, abs=1e-4)

    hills.map.focus()
    hills.press("Control+a", "ArrowUp")
    assert hills.by_id("points")["gw"][1] > 47
    assert hills.settle()["scene"]["unplaced"] == [2]

    hills.press("Escape", "p")
    hills.enter("Latitude", "147")
    hills.enter("Longitude", "8.001")
    expect(hills.field("Longitude")).to_have_attribute("aria-invalid", "true")
    assert "422" in trouble.pop()
    hills.enter("Latitude", "47.001")
    assert hills.settle()["scene"]["unplaced"] == [2]
    hills.field("Longitude").press("Enter")
    assert hills.by_id("points")["spare"] == [8.001, 47.001]
    assert "gw-spare" in hills.links()


def test_a_suggested_step_is_accepted_on_the_map(yard, page):
    yard.served.post(
        f"api/projects/{yard.project}/suggest", {"relays": 1, "sinks": 0, "upgrades": 0}
    )
    done = yard.served.event(yard.project, "suggestion", lambda sent: sent and sent["steps"])
    added = done["steps"][0]["changes"][0]["node"]
    page.wait_for_function(f"() => {MAP}.content.scene.added.length === 1")
    assert page.evaluate(f"{MAP}.content.scene.newLinks.length") >= 2
    page.locator(".steps li").hover()
    assert yard.marked() == {added}
    yard.map.hover()
    assert yard.marked() == set()
    yard.click(added)
    assert yard.marked() == {added}
    yard.inspector.get_by_role("button", name="Accept").click()
    assert added in yard.by_id("names")
    page.wait_for_function(f"() => {MAP}.content.scene.added.length === 0")


def test_replies_do_not_wait_for_an_acknowledgement(served):
    assert served.server.listener.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)

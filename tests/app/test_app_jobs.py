"""Whole jobs in the app, from the start screen to a saved file. Markup in names stays text."""

import csv
import io
import json
import shlex
from pathlib import Path

import pytest
from PIL import Image
from playwright.sync_api import expect

import meshlife
from meshlife.formats.scenario.examples import example_path

import app_steps as steps
from app_steps import CHAIN, CHAIN_SCENARIO, LIFE, dialog, press

MARKUP = "<img src=x onerror=alert(1)>"


def picture(width, height):
    content = io.BytesIO()
    Image.new("L", (width, height), 220).save(content, "PNG")
    return content.getvalue()


def plan_width(served, project):
    return served.event(project, "backdrop")["plan"]["bounds"][1][0]


def test_from_a_table_to_a_scenario_with_the_same_numbers(page, served, trouble, cli):
    steps.note_news(page)
    steps.open_start(page, served)
    steps.drop(page, {"a&amp;b.csv": CHAIN.replace("\na,", f"\n{MARKUP},")})

    page.get_by_text("Other settings").click()
    steps.fill_in(page, sink="hub", range="12 bananas", node_life=LIFE, require="at_least=50%")
    press(dialog(page), "Apply")
    expect(dialog(page).locator(".problem")).to_contain_text("bananas")
    steps.expect_refusals(trouble, 1)
    with page.expect_request("**/edit") as sent:
        steps.answer_form(page, range="12 m")
    options = {"sink": "hub", "range": "12 m", "node_life": LIFE, "require": "at_least=50%"}
    assert sent.value.post_data_json["changes"] == [{"kind": "settings", "options": options}]
    before = steps.main_figure(page)
    expect(page.locator("#weak-points .weak bdi")).to_have_text([MARKUP, "b"])
    expect(page.locator("#title")).to_have_text("a&amp;b")
    expect(page.locator("#answer .folds").last).to_contain_text(MARKUP)

    press(page, "Pin to compare")
    expect(page.locator("#difference")).to_have_attribute("data-direction", "same")
    press(page, "Suggest")
    page.get_by_label("Sinks", exact=True).fill("1")
    press(page, "Search")
    press(page.locator(".steps"), "Accept")
    expect(page.locator(".steps .accepted")).to_have_count(1)
    expect(page.locator("#difference")).to_have_attribute("data-direction", "better")
    after, headline = steps.main_figure(page), page.locator("#answer .headline").first.inner_text()
    assert after != before
    assert steps.news(page) == []  # no change came from another tab

    page.reload()
    assert steps.main_figure(page) == after
    expect(page.locator("#difference")).to_contain_text(before)

    saved = steps.save(page, "scenario", "plan")
    path = Path(saved.locator(".path code").inner_text())
    printed = cli(*shlex.split(saved.locator(".command code").inner_text())[1:])
    assert " ".join(printed.out.split()).startswith(headline)
    assert after in headline
    assert len(meshlife.read(path).sinks) == 2
    with page.expect_download() as download:
        saved.get_by_role("link", name="Download").click()
    assert download.value.path().read_bytes() == path.read_bytes()
    press(saved, "Done")

    path.write_text("mine")
    again = steps.save(page, "scenario", "plan")
    expect(again.get_by_role("button", name="Replace it")).to_be_visible()
    assert path.read_text() == "mine"
    press(again, "Replace it")
    press(again, "Done")
    assert len(meshlife.read(path)) == 5

    rows = csv.DictReader(steps.saved_text(page, "csv", "plan").splitlines())
    assert {"b", "c", MARKUP} <= {row["id"] for row in rows}
    assert after in steps.saved_text(page, "page", "plan")

    steps.add_node(page, "leaf", 0.5, 0.3)
    expect(page.locator("#suggest > .warning")).to_be_visible()
    expect(page.locator("img[src=x]")).to_have_count(0)


def test_an_export_opens_on_check_and_asks_only_for_a_plan(page, served):
    steps.open_start(page, served)
    page.get_by_text("home", exact=True).click()
    expect(page.locator("#check .headline")).to_contain_text("Kitchen plug")
    expect(page.locator("#answer")).to_be_hidden()
    expect(page.locator("dialog[open]")).to_have_count(0)

    press(page, "Plan")
    steps.answer_form(page, node_life="unknown")
    assert "year" not in steps.main_figure(page)
    page.reload()
    expect(page.locator("#weak-points")).to_contain_text("Kitchen plug")
    expect(page.locator("#check")).to_be_hidden()


def test_a_floor_plan_is_scaled_and_planned_on(page, served):
    steps.open_start(page, served)
    steps.choose(page, "A floor plan", {"floor 1.png": picture(400, 200)})
    press(page, "Measure two points")
    drawn = page.locator("#stage img").bounding_box()
    for share in (0.25, 0.75):
        page.mouse.click(drawn["x"] + share * drawn["width"], drawn["y"] + drawn["height"] / 2)
    page.get_by_label("Distance between").fill("15")
    press(page, "Set the scale")
    steps.answer_form(page, range="100 m", node_life=LIFE)
    (project,) = (one["name"] for one in served.get("api/start")["projects"])
    assert plan_width(served, project) == pytest.approx(30, rel=0.01)

    expect(page.locator(".first-steps")).to_be_visible()
    steps.add_node(page, "sink", 0.4, 0.5)
    steps.expect_nodes(page, 1)
    steps.wait_for_final(page)
    expect(page.locator("#answer .problem")).to_be_visible()  # a sink alone has no answer
    expect(page.locator(".main-value")).to_have_count(0)
    steps.add_node(page, "router", 0.6, 0.5)
    assert "10 years" in steps.main_figure(page)
    expect(page.locator(".other-figures dt")).to_have_count(1)  # and none repeats the weak points
    press(page, "Suggest")
    page.get_by_label("Relays", exact=True).fill("1")
    press(page, "Search")
    expect(page.locator("#suggest")).to_have_attribute("data-state", "done")
    expect(page.locator("#suggest .headline")).to_contain_text("othing")  # no relay can help
    expect(page.locator(".steps .worthwhile")).to_have_count(0)

    steps.drop(page, {"floor 2.png": picture(100, 100)})
    press(page, "Replace it")
    page.get_by_label("Width of the whole picture").fill("80")
    press(page, "Use this width")
    expect(page.locator("dialog[open]")).to_have_count(0)
    assert served.event(project, "backdrop", lambda now: now["plan"]["bounds"][1] == [80, 80])
    steps.expect_nodes(page, 2)


def test_bad_and_missing_files_are_put_right(page, served):
    page.goto(f"{served.address}?project=gone")
    expect(page.locator("#start .problem")).to_contain_text("gone")
    page.get_by_role("link", name="Go to the start").click()
    expect(page.locator(".drop-zone")).to_be_visible()

    steps.choose(page, "Choose files", {"site.toml": CHAIN_SCENARIO})
    expect(dialog(page).locator(".problem")).to_contain_text("chain.csv")
    steps.drop(page, {"chain.csv": CHAIN, "junk.bin": b"\0\1\2"})
    expect(dialog(page).locator(".problem")).to_contain_text("junk.bin")
    press(page, "Leave out junk.bin")
    steps.expect_nodes(page, 4)

    steps.drop(page, {"other.csv": "id\tx\ty\nhub\t0\t0\nfar\t1,250\t0\n"})
    steps.fill_in(page, decimal="point")
    press(page, "Continue")
    expect(page.locator("#title")).to_have_text("other")
    steps.expect_nodes(page, 2)


def test_street_tiles_come_only_from_the_source_that_is_named(page, served, trouble):
    page.route("https://tiles.invalid/**", lambda route: route.fulfill(body=picture(256, 256)))
    steps.open_start(page, served)
    page.get_by_role("button", name="An empty map").click()
    page.get_by_label("On the globe").check()
    page.get_by_label("Latitude", exact=True).fill("47")
    page.get_by_label("Longitude", exact=True).fill("8")
    press(page, "Start")
    steps.answer_form(page, range="2 km", node_life=LIFE)
    steps.expect_nodes(page, 1)
    (node,) = json.loads(steps.saved_text(page, "geojson", "site"))["features"]
    assert node["geometry"]["coordinates"][:2] == pytest.approx([8, 47], abs=0.05)
    assert trouble == []

    press(page, "Settings")
    page.get_by_label("Street tiles").fill("https://tiles.invalid/{z}/{x}/{y}.png")
    page.get_by_label("Credit for the tiles").fill("Test")
    with page.expect_event("load"):
        press(page, "Apply")
    expect(page.locator(".leaflet-tile-loaded").first).to_be_attached()
    page.close()
    assert {url[:22] for url in trouble} == {"https://tiles.invalid/"}
    trouble.clear()


def test_files_join_an_open_project_and_its_own_file_is_followed(page, served, tmp_path):
    (own := tmp_path / "own.csv").write_text(CHAIN)
    project = served.workspace.project_for(str(own))
    steps.open_project(page, served, project)
    steps.drop(page, {"early.csv": CHAIN})
    expect(dialog(page).locator(".problem")).to_be_visible()
    press(dialog(page), "Later")

    held = []
    page.route("**/open", lambda route: held.append(route), times=1)
    with page.expect_request("**/open"):
        steps.drop(page, {"walls.csv": "x1,y1,x2,y2,material\n5,-5,5,5,brick\n"})
    steps.drop(page, {"sky.epw.gz": example_path("ridge.epw.gz").read_bytes()})
    held[0].continue_()
    expect(dialog(page).locator("[data-option=walls] :checked")).to_have_value("walls.csv")
    steps.answer_form(page, sink="hub", radio="cc2652r,office", node_life="unknown")
    network = served.workspace.session(project).network
    assert network.surroundings.kinds == ("walls",) and network.weather.file
    with page.expect_download() as download:
        steps.save(page, "scenario", "s").get_by_role("link", name="Download").click()
    assert download.value.suggested_filename == "s.toml"
    assert 'walls = "walls.csv"' in download.value.path().read_text()
    assert [folder.name for folder in served.folder.iterdir()] == [project]

    own.write_text(CHAIN + "d,40,0\n")
    page.evaluate("dispatchEvent(new Event('focus'))")
    steps.expect_nodes(page, 5)

"""No edit is lost and no stale number looks current: two tabs, a restart, and slow engines."""

import json
import threading

import pytest
from playwright.sync_api import expect

from meshlife.app.answering import findings, suggesting

import app_steps as steps
from app_rig import Refused
from app_steps import CHAIN, CHAIN_SCENARIO, press

FILES = {"site.toml": CHAIN_SCENARIO, "chain.csv": CHAIN}
SET_HIDDEN = """hidden => {
  Object.defineProperty(document, "hidden", { value: hidden, configurable: true });
  document.dispatchEvent(new Event("visibilitychange"));
}"""
LOSE_A_REPLY = """() => {
  const [send, parse] = [fetch, JSON.parse];
  // The ticket in a design would serve as the reply.
  JSON.parse = (text) => parse(text, (key, value) => (key === "ticket" ? null : value));
  window.fetch = (...request) => {
    window.fetch = send;
    return send(...request).then(() => new Promise(() => {}));
  };
}"""
KEEPS = "count => Object.keys(localStorage).filter(key => key.includes(' edits ')).length === count"


@pytest.fixture
def project(served):
    return steps.make_project(served, FILES)


@pytest.fixture
def release():
    """Lets work go on that a test has held up."""
    event = threading.Event()
    yield event
    event.set()


def held(function, release):
    def waiting(*arguments):
        release.wait()
        return function(*arguments)

    return waiting


def expect_kept(page, tabs):
    """Wait until the browser keeps the requests of this many tabs. It tells each page in time."""
    page.wait_for_function(KEEPS, arg=tabs)


def edits_of(served, project):
    """Return the nodes that the standing edits add."""
    standing = served.workspace.session(project).project.standing
    return [edit.changes[0].node for edit in standing]


def test_two_tabs_stay_in_step_and_no_undone_edit_comes_back(page, tabs, served, project):
    steps.note_news(tabs)
    other = tabs.new_page()
    for tab in (page, other):
        steps.open_project(tab, served, project)
    steps.add_node(page, "router", 0.4, 0.4)
    steps.expect_nodes(other, 5)
    assert steps.main_figure(page) == steps.main_figure(other)
    assert (len(steps.news(page)), len(steps.news(other))) == (0, 1)

    other.evaluate(SET_HIDDEN, True)
    press(page, "Undo")
    steps.expect_nodes(page, 4)
    steps.wait_for_final(page)
    steps.expect_nodes(other, 5)
    expect(other.locator("#answer")).to_have_attribute("data-state", "stale")
    other.evaluate(SET_HIDDEN, False)
    steps.expect_nodes(other, 4)
    press(other, "Redo")
    steps.expect_nodes(page, 5)
    assert len(steps.news(page)) == 1

    page.evaluate(LOSE_A_REPLY)
    steps.add_node(page, "leaf", 0.6, 0.6)
    steps.expect_nodes(other, 6)
    press(other, "Undo")
    steps.expect_nodes(other, 5)
    steps.add_node(page, "sink", 0.6, 0.3)
    page.close()
    served.event(project, "design", lambda design: "sink-1" in design["scene"]["ids"])
    assert edits_of(served, project) == ["router-1", "sink-1"]


def test_edits_outlive_a_server_that_stops_in_mid_run(
    page, tabs, served, project, trouble, release, monkeypatch
):
    monkeypatch.setattr(suggesting, "proposal", held(suggesting.proposal, release))
    other = tabs.new_page()
    for tab in (page, other):
        steps.open_project(tab, served, project)
    steps.wait_for_final(page)
    press(page, "Suggest")
    press(page, "Search")
    with page.expect_response("**/suggest/stop"):
        press(page, "Stop")
    release.set()
    expect(page.locator("#suggest")).to_have_attribute("data-state", "stopped")
    other.evaluate(LOSE_A_REPLY)
    steps.add_node(other, "sink", 0.6, 0.3)
    steps.expect_nodes(page, 5)
    press(other, "Undo")
    release.clear()
    press(page, "Search")
    expect(page.get_by_role("progressbar")).to_be_visible()

    served.stop()
    release.set()
    expect(page.locator("#banner .callout")).to_be_visible()
    expect(page.locator(".main-figure")).to_contain_class("stale")
    expect(page.get_by_role("progressbar")).to_be_hidden()
    steps.add_node(other, "leaf", 0.6, 0.6)
    other.close()
    expect(page.locator("#kept")).to_contain_text("3 changes")  # it has taken them over
    steps.add_node(page, "router", 0.4, 0.4)

    folder, served.folder = served.folder, served.folder.with_name("elsewhere")
    served.start()
    assert steps.make_project(served, FILES) == project
    fresh = tabs.new_page()
    steps.open_project(fresh, served, project)
    steps.wait_for_final(fresh)
    steps.expect_nodes(fresh, 4)
    expect_kept(fresh, 1)
    expect(page.locator("#banner")).to_contain_text("new address")

    served.stop()
    served.folder = folder
    served.start()
    steps.open_project(fresh, served, project)
    page.wait_for_url(f"{served.address}?project={project}")
    served.event(project, "design", lambda design: "router-1" in design["scene"]["ids"])
    for tab in (page, fresh):
        steps.expect_nodes(tab, 6)
        steps.wait_for_final(tab)
    expect(page.locator("#banner .callout")).to_be_hidden()
    expect_kept(page, 0)
    assert edits_of(served, project) == ["leaf-1", "router-1"]
    assert all(text.startswith("Failed to load resource") for text in trouble)
    trouble.clear()


def test_an_undo_is_applied_once_and_never_to_an_edit_that_was_not_seen(served, project):
    def send(sender, number, path, body):
        ticket = {"Meshlife-Ticket": json.dumps({"sender": sender, "number": number})}
        data = json.dumps(body).encode()
        served.request(f"api/projects/{project}/{path}", data, headers=ticket).close()

    def add(node):
        change = {"kind": "add", "node": node, "role": "leaf", "point": [0, 5]}
        return {"id": node, "changes": [change]}

    send("first", 1, "edit", add("x"))
    send("second", 1, "edit", add("y"))
    with pytest.raises(Refused, match="422"):
        send("first", 2, "undo", {"seen": 1})
    for _ in range(2):
        send("second", 2, "undo", {"seen": 0})
        assert edits_of(served, project) == ["x"]
    send("first", 3, "undo", {"seen": 3})
    assert edits_of(served, project) == []


def test_the_app_works_and_says_so_while_an_answer_takes_long(
    page, served, project, release, monkeypatch
):
    steps.open_project(page, served, project)
    before = steps.main_figure(page)
    compiled = threading.Event()
    monkeypatch.setattr(findings, "first_answer", held(findings.first_answer, compiled))
    monkeypatch.setattr(findings, "final_answer", held(findings.final_answer, release))
    watch = served.workspace.engines._watch
    watch.on_start(None)
    try:
        expect(page.locator("#answer .compiling")).to_be_visible()
        steps.add_node(page, "sink", 0.8, 0.45)
        steps.expect_nodes(page, 5)
        expect(page.locator("#answer")).to_have_attribute("data-state", "stale")
        expect(page.locator(".stale .main-value")).to_have_text(before)
    finally:
        watch.on_end(None)
        compiled.set()
    expect(page.locator("#answer")).to_have_attribute("data-state", "refining")
    release.set()
    assert steps.main_figure(page) != before
    expect(page.locator("#answer .compiling")).to_be_hidden()

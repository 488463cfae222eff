"""No edit is lost and no stale number looks current: two tabs, a restart, and slow engines."""

import threading

import pytest
from playwright.sync_api import expect

from meshlife.app.answering import findings, suggesting
from meshlife.app.answering.compiling import CompileWatch

import app_steps as steps
from app_steps import CHAIN, CHAIN_SCENARIO, press

FILES = {"site.toml": CHAIN_SCENARIO, "chain.csv": CHAIN}
SET_HIDDEN = """hidden => {
  Object.defineProperty(document, "hidden", { value: hidden, configurable: true });
  document.dispatchEvent(new Event("visibilitychange"));
}"""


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


def kept_edits(page):
    return page.evaluate("Object.keys(localStorage).filter(key => key.includes(' edits ')).length")


def test_two_tabs_stay_in_step_and_hidden_ones_let_go(page, tabs, served, project):
    other = tabs.new_page()
    for tab in (page, other):
        steps.open_project(tab, served, project)
    steps.add_node(page, "router", 0.4, 0.4)
    steps.expect_nodes(other, 5)
    expect(other.locator("#news")).to_contain_text("another tab")
    assert steps.main_figure(page) == steps.main_figure(other)
    expect(page.locator("#news")).to_be_empty()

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
    expect(page.locator("#news")).to_contain_text("another tab")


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
    expect(page.get_by_role("progressbar")).to_be_visible()

    served.stop()
    release.set()
    expect(page.locator("#banner .callout")).to_be_visible()
    expect(page.locator(".main-figure")).to_contain_class("stale")
    expect(page.get_by_role("progressbar")).to_be_hidden()
    steps.add_node(page, "router", 0.4, 0.4)
    steps.add_node(other, "leaf", 0.6, 0.6)
    expect(page.locator("#kept")).to_have_attribute("data-state", "unsent")
    assert kept_edits(other) == 2
    other.close()

    folder, served.folder = served.folder, served.folder.with_name("elsewhere")
    served.start()
    assert steps.make_project(served, FILES) == project
    fresh = tabs.new_page()
    steps.open_project(fresh, served, project)
    steps.wait_for_final(fresh)
    steps.expect_nodes(fresh, 4)
    assert kept_edits(fresh) == 2
    expect(page.locator("#banner")).to_contain_text("new address")

    served.stop()
    served.folder = folder
    served.start()
    steps.open_project(fresh, served, project)
    page.wait_for_url(f"{served.address}?project={project}")
    for tab in (page, fresh):
        steps.expect_nodes(tab, 6)
        steps.wait_for_final(tab)
    expect(page.locator("#banner .callout")).to_be_hidden()
    assert kept_edits(page) == 0
    assert len(served.workspace.session(project).project.edits) == 2
    assert all(text.startswith("Failed to load resource") for text in trouble)
    trouble.clear()


def test_the_app_works_and_says_so_while_an_answer_takes_long(
    page, served, project, release, monkeypatch
):
    steps.open_project(page, served, project)
    before = steps.main_figure(page)
    compiled = threading.Event()
    monkeypatch.setattr(findings, "first_answer", held(findings.first_answer, compiled))
    monkeypatch.setattr(findings, "final_answer", held(findings.final_answer, release))
    watch = served.workspace.engines._watch
    assert isinstance(watch, CompileWatch)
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

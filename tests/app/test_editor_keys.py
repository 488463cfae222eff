"""Whole jobs with the keyboard alone, and in the table."""

from editor_rig import YARD, Editor
from playwright.sync_api import expect


def test_a_design_is_edited_with_no_mouse(served, page, tmp_path):
    yard = Editor.of(served, page, tmp_path / "yard.toml", YARD)
    for _ in range(30):
        if yard.map.evaluate("map => map === document.activeElement"):
            break
        yard.press("Tab")
    yard.press("n", "n", "Control+ArrowRight")
    assert yard.marked() == {"b"}
    expect(page.locator(".editor-announcer")).to_contain_text("b, router, x 20 m, y 0 m")

    yard.press("ArrowUp")
    step = yard.by_id("points")["b"][1]
    yard.press("Shift+ArrowUp")
    x, y = yard.by_id("points")["b"]
    assert x == 20
    assert 0 < 8 * step < y
    yard.press("Control+z")
    assert yard.by_id("points")["b"] == [20, 0]
    yard.press("Control+Shift+z")
    assert yard.by_id("points")["b"] == [x, y]

    yard.press("Space", "n", "n", "o")
    scene = yard.settle()["scene"]
    assert {scene["ids"][node] for node in scene["down"]} == yard.marked() == {"b", "d"}

    yard.press("Escape", "l", "Enter")
    expect(yard.field("Name")).to_be_focused()
    yard.press("Control+a")
    page.keyboard.type("<b>solar</b>")  # five of its letters are shortcuts of the map
    yard.press("Enter")
    assert list(yard.by_id("names").values()) == ["gw", "a", "b", "c", "d", "<b>solar</b>"]
    yard.expect_heading("<b>solar</b>")

    yard.press("Escape", "?", "Control+z", "Delete", "Escape")
    assert yard.by_id("names")["leaf-1"] == "<b>solar</b>"
    yard.press("Control+a", "Delete")
    assert yard.settle()["scene"]["ids"] == []
    yard.press("Control+z")
    assert len(yard.by_id("names")) == 6


def test_the_table_sorts_and_shares_the_selection(served, page, tmp_path):
    nodes = "".join(f"n{count} = {{position = [{count}, 40]}}\n" for count in range(1, 101))
    yard = Editor.of(served, page, tmp_path / "yard.toml", YARD + nodes)
    page.locator("#drawer-toggle").click()
    table = page.locator(".editor-table")
    names = table.locator("tbody td:first-child")
    expect(table).to_have_attribute("aria-rowcount", "106")
    assert names.count() < 40

    for _ in range(2):
        table.get_by_role("button", name="Node").click()
    expect(names.first).to_have_text("n100")
    names.nth(0).click()
    names.nth(3).click(modifiers=["Shift"])
    names.nth(1).click(modifiers=["Control"])
    assert yard.marked() == {"n100", "n98", "n97"}
    yard.press("End", "Shift+ArrowUp")
    assert yard.marked() == {"a", "b"}
    yard.press("Delete")
    expect(table).to_have_attribute("aria-rowcount", "104")

    yard.click("n50")
    (chosen,) = yard.marked()
    row = table.locator("[aria-selected=true] td:first-child")
    expect(row).to_have_text(chosen)
    expect(row).to_be_in_viewport()

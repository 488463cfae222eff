"""What a user does in the app, and what they read there, for tests in a browser."""

import mimetypes
from pathlib import Path

from playwright.sync_api import expect

expect.set_options(timeout=60_000)  # the engines may have to compile

LIFE = "exponential(10 years)"
CHAIN = "id,x,y\nhub,0,0\na,10,0\nb,20,0\nc,30,0\n"
CHAIN_SCENARIO = f"""format = 1
source = "chain.csv"
range = "12 m"
defaults.node.life = "{LIFE}"
nodes.hub.role = "sink"
require.at_least = "50%"
"""
_DROP = """files => {
  const dataTransfer = new DataTransfer();
  for (const [name, type, bytes] of files)
    dataTransfer.items.add(new File([new Uint8Array(bytes)], name, { type }));
  const target = document.querySelector("dialog[open]") ?? document.body;
  const drop = new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true });
  return !target.dispatchEvent(drop);
}"""
_NOTE_NEWS = """window.news = [];
addEventListener("DOMContentLoaded", () => {
  const box = document.getElementById("news");
  const note = () => box.textContent && news.push(box.textContent);
  if (box) new MutationObserver(note).observe(box, { childList: true });
});"""


def note_news(tabs):
    """Have each page list its news, which leaves the screen too soon for a slow test."""
    tabs.add_init_script(_NOTE_NEWS)


def news(page):
    return page.evaluate("window.news")


def press(scope, name):
    scope.get_by_role("button", name=name, exact=True).click()


def dialog(page):
    return page.locator("dialog[open]").last


def open_start(page, served):
    page.goto(served.address)
    expect(page.locator(".drop-zone")).to_be_visible()


def drop(page, files):
    """Drop files, given as {name: text or bytes}, which the browser itself must not open."""
    given = [
        [name, mimetypes.guess_type(name)[0] or "", list(_as_bytes(content))]
        for name, content in files.items()
    ]
    assert page.evaluate(_DROP, given)


def choose(page, button, files):
    """Press a button that opens the file chooser, and choose these files there."""
    with page.expect_file_chooser() as chooser:
        page.get_by_role("button", name=button).click()
    chooser.value.set_files(
        [{"name": name, "mimeType": "", "buffer": _as_bytes(one)} for name, one in files.items()]
    )


def _as_bytes(content):
    return content.encode() if isinstance(content, str) else content


def make_project(served, files, title="test"):
    """Make a project of these files without a browser, and return its name."""
    project = served.post("api/projects", {"title": title})["project"]
    for name, content in files.items():
        served.request(f"api/projects/{project}/files/{name}", _as_bytes(content), "PUT").close()
    assert served.post(f"api/projects/{project}/open", {"options": {}}) == {"questions": []}
    return project


def open_project(page, served, project):
    page.goto(f"{served.address}?project={project}")
    expect(page.locator("#title")).not_to_be_empty()


def fill_in(page, **answers):
    """Answer questions of the open form, by option: choose the answer, or else type it."""
    for option, answer in answers.items():
        question = dialog(page).locator(f"[data-option={option}]")
        expect(question).to_be_visible()
        if (radio := question.locator(f"[type=radio][value='{answer}']")).count():
            radio.check()
        elif question.locator(f"option[value='{answer}']").count():
            question.get_by_role("combobox").select_option(answer)
        else:
            question.get_by_role("textbox").fill(answer)


def answer_form(page, **answers):
    fill_in(page, **answers)
    press(dialog(page), "Apply")
    expect(page.locator("dialog[open]")).to_have_count(0)


def wait_for_final(page):
    expect(page.locator("#answer")).to_have_attribute("data-state", "final")


def main_figure(page):
    """Return the main figure, once it is final and of the present design."""
    wait_for_final(page)
    return page.locator(".main-value").inner_text()


def expect_nodes(page, count):
    expect(page.locator("#drawer-toggle")).to_contain_text(f"Table{count} node")


def click_map(page, x, y):
    """Click at these shares of the map's width and height."""
    box = page.locator("#stage").bounding_box()
    page.mouse.click(box["x"] + x * box["width"], box["y"] + y * box["height"])


def add_node(page, role, x, y):
    press(page, f"Add a {role}")
    click_map(page, x, y)
    page.keyboard.press("Escape")


def save(page, kind, name):
    """Ask for a file, and return the dialog, which then says what became of it."""
    press(page.locator("#header"), "Save")
    dialog(page).locator(f"[type=radio][value={kind}]").check()
    dialog(page).get_by_label("Name", exact=True).fill(name)
    press(dialog(page), "Save")
    return dialog(page)


def saved_text(page, kind, name):
    """Save a file, and return what is in it."""
    path = save(page, kind, name).locator(".path code").inner_text()
    press(dialog(page), "Done")
    return Path(path).read_text(encoding="utf-8")


def expect_refusals(trouble, count):
    """Take from the console's messages those of this many refusals, which a browser logs."""
    assert ["422" in str(text) for text in trouble] == [True] * count
    trouble.clear()

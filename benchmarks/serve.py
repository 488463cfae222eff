"""The app: how soon links and a life follow a drag, and the frame rate of a large map."""

from __future__ import annotations

import re
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from playwright.sync_api import sync_playwright

import meshlife
from benchmarks.harness import Section
from benchmarks.networks import geometric_network
from benchmarks.page import MAP, frames, pan, zoom
from meshlife.model.network import Network

_NODES, _DRAGS = 200, 20
_LARGE_NODES, _LARGE_LINKS = 5_000, 20_000
_STEPS, _STEP_PX, _FRAME_MS = 10, 6, 16
_REST_MS = 300  # after a first life, so that the next drag has a refinement to cancel
_PATIENCE_MS = 600_000
_LIFE = {"life": "weibull(6 years, 1.5)"}
_CELLS = {"battery": "2 x aa-lithium", "protocol": "tsch", "report_every": "60 s"}

#: After each move of the pointer, `shown` has the milliseconds until each of the two is painted:
#: to the start of the frame after the one that has it, so that compositing counts too.
_WATCH = """() => {
    const signs = {
        links: ".editor-map[aria-busy=false]",
        life: "#answer:is([data-state=refining], [data-state=final]) .main-value",
    };
    let moved, seen;
    addEventListener("pointermove", (event) => {
        if (event.buttons) [moved, seen, window.shown] = [event.timeStamp, new Set(), {}];
    });
    new MutationObserver(() => {
        for (const [name, sign] of Object.entries(signs)) {
            if (!seen || seen.has(name) || !document.querySelector(sign)) continue;
            seen.add(name);
            const [since, times] = [moved, shown];
            const note = () => times[name] = performance.now() - since;
            requestAnimationFrame(() => requestAnimationFrame(note));
        }
    }).observe(document.body, {subtree: true, attributeFilter: ["aria-busy", "data-state"]});
}"""


def measure() -> list[Section]:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        drags = [_drag_row(browser, *case) for case in _networks().items()]
        gestures = _gesture_rows(browser)
    dragging = (
        f"`meshlife serve` in a process of its own, with a random geometric network of {_NODES} "
        f"nodes, and headless Chromium without a GPU. Each of {_DRAGS} nodes is dragged "
        f"{_STEPS * _STEP_PX} pixels in {_STEPS} mouse events, at least a frame apart. The page "
        "times from the last event to the frame after the first with the server's new links, and "
        "with a life for them. The targets are 100 and 500 ms. The node is checked to have moved, "
        "and to be linked to its nearest nodes and no others."
    )
    columns = ["Links from", "Links", "New links: median", "worst", "First life: median", "worst"]
    in_motion = (
        f"The same with {_LARGE_NODES:,} nodes and {_LARGE_LINKS:,} links, once the answer is "
        "final, with the table open. The gestures are those of the report page's map. The target "
        "is 30 frames a second."
    )
    columns_in_motion = ["Gesture", "Frames a second", "Longest frame"]
    return [
        Section("A drag in the app", dragging, columns, drags),
        Section("The app's map in motion", in_motion, columns_in_motion, gestures),
    ]


def _networks() -> dict[str, Network]:
    linked = geometric_network(_NODES).with_defaults(node=_LIFE)
    placed = linked.without_links(np.arange(len(linked.ends)))
    radio = {"preset": "cc2652r", "environment": "ground", "tx_power": "8 dBm"}
    by_radio = placed.with_defaults(node=_CELLS).with_settings("radio", **radio).relinked()
    return {"A range of 19 m": placed.with_range("19 m"), "A radio, with batteries": by_radio}


@contextmanager
def _opened(browser: Any, network: Network) -> Iterator[Any]:
    """Yield a page of the app that shows a network and its final answer."""
    with tempfile.TemporaryDirectory() as folder:
        meshlife.write(network, Path(folder) / "site.toml")
        command = [sys.executable, "-m", "meshlife", "serve", "site.toml", "--port=0", "--no-open"]
        with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as server:
            page = browser.new_page(viewport={"width": 1440, "height": 900})
            try:
                assert server.stdout is not None
                page.set_default_timeout(_PATIENCE_MS)
                page.goto(re.findall(r"http\S+", server.stdout.readline())[0])
                page.wait_for_selector("#answer[data-state=final] .main-value")
                page.wait_for_selector("#answer .compiling", state="hidden")
                yield page
            finally:
                page.close()
                server.send_signal(signal.SIGTERM)


def _drag_row(browser: Any, title: str, network: Network) -> list[str]:
    with _opened(browser, network) as page:
        page.evaluate(_WATCH)
        times = np.array([_drag(page, node) for node in range(1, _DRAGS + 1)])
    figures = np.column_stack([np.median(times, axis=0), times.max(axis=0)]).ravel()
    return [title, f"{len(network.ends):,}", *(f"{ms:.0f} ms" for ms in figures)]


def _drag(page: Any, aimed_at: int) -> tuple[float, float]:
    """Drag a node towards the sink, and return the milliseconds to new links and to a life."""
    corner = page.locator(".editor-map").bounding_box()
    before = np.array(page.evaluate(f"{MAP}.content.scene.points"))
    start, sink = np.array(page.evaluate(f"[{aimed_at}, 0].map(node => {MAP}.pixelOf(node))"))
    step = _STEP_PX * (sink - start) / np.hypot(*(sink - start))
    start += [corner["x"], corner["y"]]
    page.mouse.move(*start)
    page.mouse.down()
    for count in range(1, _STEPS + 1):
        page.wait_for_timeout(_FRAME_MS)
        page.mouse.move(*(start + count * step))
    page.mouse.up()
    page.wait_for_function("() => shown.links && shown.life", polling=100)
    shown, scene = page.evaluate(f"[shown, {MAP}.content.scene]")

    assert "life" in page.text_content("#answer .eyebrow")  # a frail mesh leads with its delivery
    points, ends = np.array(scene["points"]), np.array(scene["links"])
    [node] = np.flatnonzero((points != before).any(axis=1))
    linked = np.unique(ends[(ends == node).any(axis=1)])
    distances = np.hypot(*(points - points[node]).T)
    assert distances[linked].max() <= np.delete(distances, linked).min()
    page.wait_for_timeout(_REST_MS)
    return shown["links"], shown["life"]


def _gesture_rows(browser: Any) -> list[list[str]]:
    network = geometric_network(_LARGE_NODES, _LARGE_LINKS).with_defaults(node=_LIFE)
    with _opened(browser, network) as page:
        assert page.evaluate(f"{MAP}.content.scene.links.length") == _LARGE_LINKS
        page.locator("#drawer-toggle").click()
        page.wait_for_selector(".editor-table td")
        return [[name, *frames(page, act)] for name, act in {"Pan": pan, "Zoom": zoom}.items()]

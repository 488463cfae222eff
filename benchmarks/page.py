"""A page's size, the time to write it and for a browser to draw it, and its frame rate."""

from __future__ import annotations

import math
import shutil
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from playwright.sync_api import sync_playwright

import meshlife
from benchmarks.harness import Section, timed
from benchmarks.networks import geometric_graph

_CASES = ((5_000, True), (5_000, False), (100_000, True))  # nodes, and whether they have positions
_PAINTED = "new Promise(done => requestAnimationFrame(() => setTimeout(done)))"
MAP = "document.querySelector('.network-map').networkMap"
_NODES, _LINKS = 5_000, 20_000
_RECORD_FRAMES = """() => {
    const times = window.frameTimes = [];
    const note = () => {
        times.push(performance.now());
        window.recorder = requestAnimationFrame(note);
    };
    note();
}"""


def measure() -> list[Section]:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        rows = [_row(browser, Path(folder) / "page.html", *case) for case in _CASES]
        gestures = _gesture_rows(browser, Path(folder) / "page.html")
    method = (
        "`assess` of a random geometric network with five links to a node, saved as a page and "
        "opened as a local file in headless Chromium, without a GPU. Ready is the wall time from "
        "opening until a screenshot of the map is back, the best of three; every node or cell is "
        "checked to be there. Click is the time to mark what hangs on the worst node."
    )
    columns = ["Nodes", "Map", "Size", "Written in", "Ready in", "Click"]
    in_motion = (
        f"The map of {_NODES:,} nodes and {_LINKS:,} links on such a page, with mouse events sent "
        "to the browser as fast as it takes them. Frames are counted from the first event until "
        "the redraw after the last. Pan is four drags of 500 pixels, at the whole view and four "
        "times closer. Zoom is five steps of the wheel in and five out. The view is checked to "
        "have moved. Move and select call the map as the app does, once in every frame."
    )
    columns_in_motion = ["Gesture", "Device pixel ratio", "Frames a second", "Longest frame"]
    return [
        Section("The report page", method, columns, rows),
        Section("The map in motion", in_motion, columns_in_motion, gestures),
    ]


def _assessed(nodes: int, links: int | None, placed: bool) -> meshlife.Assessment:
    points, ends = geometric_graph(nodes, links)
    network = meshlife.Network.build(
        map(str, range(nodes)), ends, positions=points if placed else None
    )
    network = network.with_sinks(["0"]).with_defaults(node={"life": "weibull(6 years, 1.5)"})
    return meshlife.assess(network, runs=1024 if nodes <= 5_000 else 64, method="simulate")


def _row(browser: Any, path: Path, nodes: int, placed: bool) -> list[str]:
    result = _assessed(nodes, None, placed)
    written = timed(lambda: result.save(path), 2)[0]
    ready, click, cells = min(_opened(browser, path, nodes) for _ in range(3))
    megabytes = path.stat().st_size / 1e6
    return [
        f"{nodes:,}",
        f"{cells:,} cells" if cells else "by position" if placed else "by hops",
        f"{megabytes:.2f} MB",
        f"{written:.2f} s",
        f"{ready:.2f} s",
        f"{1000 * click:.0f} ms",
    ]


def _opened(browser: Any, path: Path, nodes: int) -> tuple[float, float, int]:
    page = browser.new_page(viewport={"width": 1200, "height": 1400})
    start = time.perf_counter()
    page.goto(path.as_uri())
    page.screenshot(type="jpeg")
    ready = time.perf_counter() - start
    cells = page.evaluate(f"{MAP}.content.scene.cells?.counts.length ?? 0")
    assert cells or page.evaluate(f"{MAP}.layer.frame.pixels.length") == nodes
    page.locator("#map").scroll_into_view_if_needed()
    corner = page.locator("#map").bounding_box()
    x, y = page.evaluate(f"{MAP}.pixelOf({MAP}.content.scene.singlePoints[0])")
    page.mouse.move(corner["x"] + x, corner["y"] + y)
    start = time.perf_counter()
    page.mouse.down()
    page.mouse.up()
    page.evaluate(_PAINTED)
    click = time.perf_counter() - start
    assert page.evaluate(f"{MAP}.content.selection.dark.size")
    page.close()
    return ready, click, cells


def _gesture_rows(browser: Any, path: Path) -> list[list[str]]:
    _assessed(_NODES, _LINKS, True).save(path)
    gestures = {"Pan": pan, "Zoom": zoom, "Move a node": _move_node, "Select a node": _select}
    rows = []
    for ratio in (1, 2):
        page = browser.new_page(viewport={"width": 1200, "height": 900}, device_scale_factor=ratio)
        page.goto(path.as_uri())
        assert page.evaluate(f"{MAP}.content.scene.links.length") == _LINKS
        page.locator("#map").scroll_into_view_if_needed()
        rows += [[name, str(ratio), *frames(page, act)] for name, act in gestures.items()]
        page.close()
    return rows


def frames(page: Any, gesture: Callable[[Any], None]) -> list[str]:
    page.evaluate(f"{MAP}.fit(); {_PAINTED}")
    page.evaluate(_RECORD_FRAMES)
    gesture(page)
    page.evaluate(f"{_PAINTED}.then(() => {_PAINTED})")
    frames_ms = np.diff(page.evaluate("cancelAnimationFrame(recorder), frameTimes"))
    return [f"{1000 / frames_ms.mean():.0f}", f"{math.ceil(frames_ms.max())} ms"]


def _middle(page: Any) -> tuple[float, float]:
    box = page.locator(".network-map").bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def pan(page: Any) -> None:
    x, y = _middle(page)
    for closer in (0, 2):
        page.evaluate(f"void {MAP}.leaflet.setZoom({MAP}.wholeZoom + {closer}, {{animate: false}})")
        for way in (1, -1):
            before, _ = page.evaluate(f"{MAP}.pixelOf(0)")
            page.mouse.move(x - 250 * way, y)
            page.mouse.down()
            page.mouse.move(x + 250 * way, y, steps=40)
            assert abs(page.evaluate(f"{MAP}.pixelOf(0)")[0] - before) > 100
            page.mouse.up()


def zoom(page: Any) -> None:
    page.mouse.move(*_middle(page))
    page.keyboard.down("Control")
    for way in [-1] * 5 + [1] * 5:
        page.evaluate(
            f"void (ended = new Promise(go => {MAP}.leaflet.once('zoomend', () => go())))"
        )
        page.mouse.wheel(0, 60 * way)
        page.evaluate("ended")
    page.keyboard.up("Control")


def _in_every_frame(page: Any, call: str) -> None:
    frame = "await new Promise(requestAnimationFrame)"
    page.evaluate(f"async () => {{ for (let n = 0; n < 60; n++) {{ {MAP}.{call}; {frame}; }} }}")


def _move_node(page: Any) -> None:
    _in_every_frame(page, "moveNodes(new Map([[1, [5 * n, 300]]]))")


def _select(page: Any) -> None:
    _in_every_frame(page, "setSelection({nodes: new Set([n])})")

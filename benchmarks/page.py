"""The size of a page, the time to write it, and the time until a browser has drawn it."""

from __future__ import annotations

import shutil
import tempfile
import time
from pathlib import Path
from typing import Any

from playwright.sync_api import sync_playwright

import meshlife
from benchmarks.harness import Section, timed
from benchmarks.networks import geometric_graph

_CASES = ((5_000, True), (5_000, False), (100_000, True))  # nodes, and whether they have positions
_PAINTED = "new Promise(done => requestAnimationFrame(() => setTimeout(done)))"


def measure() -> list[Section]:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        rows = [_row(browser, Path(folder) / "page.html", *case) for case in _CASES]
    method = (
        "`assess` of a random geometric network with five links to a node, saved as a page and "
        "opened as a local file in headless Chromium, without a GPU. Ready is the wall time from "
        "opening until a screenshot of the map is back, the best of three; every node or cell is "
        "checked to be there. Click is the time to mark what hangs on the worst node."
    )
    columns = ["Nodes", "Map", "Size", "Written in", "Ready in", "Click"]
    return [Section("The report page", method, columns, rows)]


def _row(browser: Any, path: Path, nodes: int, placed: bool) -> list[str]:
    points, ends = geometric_graph(nodes)
    network = meshlife.Network.build(
        map(str, range(nodes)), ends, positions=points if placed else None
    )
    network = network.with_sinks(["0"]).with_defaults(node={"life": "weibull(6 years, 1.5)"})
    result = meshlife.assess(network, runs=1024 if nodes <= 5_000 else 64, method="simulate")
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
    cells = page.locator("#map .cell").count()
    assert cells or page.locator("#map .mark").count() == nodes
    start = time.perf_counter()
    page.evaluate(f"choose(map.byImportance[1]); {_PAINTED}")
    click = time.perf_counter() - start
    page.close()
    return ready, click, cells

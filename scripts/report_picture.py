"""Make docs/report.png: the top of the `site` example's page.

Run: python scripts/report_picture.py (it needs the `test` extra, and Chromium on the PATH).
"""

import io
import shutil
import tempfile
from importlib import resources
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

import meshlife

PICTURE = Path(__file__).parents[1] / "docs" / "report.png"
WIDTH = 1000
_PIXEL_OF = "({networkMap: map}, id) => map.pixelOf(map.content.scene.ids.indexOf(id))"


def screenshot(page_file: Path) -> bytes:
    """Return the page down to the end of its map, with the second weak point clicked."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": WIDTH, "height": 1400}, device_scale_factor=1.5)
        page.goto(page_file.as_uri())
        page.fill("#time", "1")
        x, y = page.locator("#map").evaluate(_PIXEL_OF, "yard-02")
        page.click("#map", position={"x": x, "y": y})
        page.mouse.move(0, 0)
        box = page.locator("#explorer").bounding_box()
        height = box["y"] + box["height"] + 24
        return page.screenshot(clip={"x": 0, "y": 0, "width": WIDTH, "height": height})


def main() -> None:
    site = resources.files("meshlife") / "examples" / "site.toml"
    with tempfile.TemporaryDirectory() as folder:
        page_file = Path(folder) / "site.html"
        meshlife.assess(meshlife.read(str(site))).save(page_file)
        picture = Image.open(io.BytesIO(screenshot(page_file))).convert("RGB")
    picture.quantize(256, Image.Quantize.MAXCOVERAGE).save(PICTURE, optimize=True)
    print(f"Wrote {PICTURE.name}: {PICTURE.stat().st_size / 1000:.0f} kB")


if __name__ == "__main__":
    main()

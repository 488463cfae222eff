"""Make docs/serve.jpg, the README's picture: the `valley` example in the app, with a relay added.

Run: python -m scripts.app_picture (it needs the `test` extra, and Chromium on the PATH).
"""

import io
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import Page, sync_playwright

PICTURE = Path(__file__).parents[1] / "docs" / "serve.jpg"
WINDOW = {"width": 1360, "height": 880}
_PATIENCE_MS = 120_000


def plan(page: Page) -> None:
    """Pin the example, and accept the first relay that is suggested."""
    page.get_by_role("region", name="Examples").locator("summary").click()
    page.get_by_role("button", name="A LoRa mesh among made-up hills").click()
    page.get_by_role("button", name="Pin to compare").click()
    page.get_by_role("button", name="Suggest", exact=True).click()
    page.get_by_label("Relays", exact=True).fill("2")
    page.get_by_role("button", name="Search", exact=True).click()
    page.locator(".steps").get_by_role("button", name="Accept").first.click()
    page.wait_for_selector("#difference[data-direction=better][data-state=final]")
    page.locator("#suggest").evaluate("panel => panel.scrollIntoView()")
    page.mouse.move(0, 0)


def screenshot(address: str) -> bytes:
    """Return the window, once the plan is made."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport=WINDOW, device_scale_factor=1.5)
        page.set_default_timeout(_PATIENCE_MS)
        page.goto(address)
        plan(page)
        return page.screenshot()


def main() -> None:
    command = [sys.executable, "-m", "meshlife", "serve", "--port", "0", "--no-open"]
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as server,
    ):
        try:
            shot = screenshot(server.stdout.readline().split()[-1])
        finally:
            server.terminate()
    Image.open(io.BytesIO(shot)).convert("RGB").save(PICTURE, quality=85, subsampling=0)
    print(f"Wrote {PICTURE.name}: {PICTURE.stat().st_size / 1000:.0f} kB")


if __name__ == "__main__":
    main()

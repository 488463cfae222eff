import pytest

import browser_rig
from app_rig import Served


@pytest.fixture
def served(tmp_path):
    with Served(tmp_path / "projects") as running:
        yield running


@pytest.fixture(scope="module")
def browser():
    with browser_rig.chromium() as launched:
        yield launched


@pytest.fixture
def trouble():
    """Errors on the console, and requests to other servers. Any that is left fails the test."""
    found = []
    yield found
    assert found == []


@pytest.fixture
def tabs(browser, served, trouble):
    context = browser.new_context(viewport={"width": 1280, "height": 800})
    context.set_default_timeout(60_000)  # the engines may have to compile
    ours = (f"http://127.0.0.1:{served.port}/", "data:", "blob:")
    context.on("console", lambda message: trouble.append(message.text))
    context.on("weberror", lambda error: trouble.append(error.error))
    context.on("request", lambda sent: sent.url.startswith(ours) or trouble.append(sent.url))
    yield context
    context.close()


@pytest.fixture
def page(tabs):
    return tabs.new_page()

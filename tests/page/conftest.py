import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

PATIENCE_MS = 150_000


# By module: while Playwright runs, its event loop keeps asynchronous tests from starting theirs.
@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium")
    assert chromium, "install Debian's chromium: tests/install-system-packages.sh does"
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        yield browser
        browser.close()


@pytest.fixture
def errors():
    """What the console shows. A test that expects an error takes it out."""
    return []


@pytest.fixture
def page(browser, errors):
    with browser.new_context(
        viewport={"width": 1280, "height": 800}, reduced_motion="reduce"
    ) as context:
        context.set_default_timeout(PATIENCE_MS)
        page = context.new_page()
        page.on("console", lambda line: line.type == "error" and errors.append(line.text))
        page.on("pageerror", lambda error: errors.append(error.stack))
        yield page
        assert errors == []

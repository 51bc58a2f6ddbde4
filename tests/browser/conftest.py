"""Chromium, and the servers that it visits. Everything stays on loopback."""

import os
import re
import shutil
from pathlib import Path

import pytest

from scripts.servers import dashboards, serving

PATIENCE_MS = 300_000
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.fixture(scope="module")
def browser():
    """One a module: Playwright runs an event loop, in which other tests could start none."""
    playwright = pytest.importorskip("playwright.sync_api")
    playwright.expect.set_options(timeout=PATIENCE_MS)
    names = (os.environ.get("SEISLAB_CHROMIUM"), "chromium", "chromium-browser", "google-chrome")
    found = next(filter(None, (shutil.which(name) for name in names if name)), None)
    with playwright.sync_playwright() as driver:
        if not found and not Path(driver.chromium.executable_path).exists():
            pytest.skip("no Chromium: install it, or run `playwright install chromium`")
        arguments = [*QUIET, "--enable-unsafe-swiftshader"]
        with driver.chromium.launch(executable_path=found, args=arguments) as chromium:
            yield chromium


@pytest.fixture
def visit(browser):
    """``visit(url)`` opens a page as a new visitor.

    The test fails on a console error, and on a request to any host but loopback, which is blocked.
    """
    problems, contexts = [], []

    def note_console(message):
        if message.type == "error":
            problems.append(f"{message.text} {message.location.get('url', '')}")

    def block(route):
        problems.append(f"needs the internet: {route.request.url}")
        route.abort()

    def open_page(url):
        contexts.append(browser.new_context(viewport={"width": 1300, "height": 1500}))
        contexts[-1].set_default_timeout(PATIENCE_MS)
        contexts[-1].route(re.compile(r"^https?://(?!127\.0\.0\.1[:/])"), block)
        page = contexts[-1].new_page()
        page.on("console", note_console)
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.goto(url)
        return page

    yield open_page
    seen = list(problems)
    for context in contexts:
        context.close()
    assert not seen, "\n".join(dict.fromkeys(seen))


@pytest.fixture(scope="session")
def dashboard_server():
    with serving(dashboards) as address:
        yield address


@pytest.fixture
def served(visit, dashboard_server):
    """``served("dbscan")`` opens the page of seislab/dashboards/dbscan.py, and waits for it."""

    def open_dashboard(name):
        page = visit(f"{dashboard_server}/{name}")
        page.get_by_text("Download CSV").or_(page.get_by_text("could not start")).first.wait_for()
        assert not page.get_by_text("could not start").count()
        return page

    return open_dashboard


@pytest.fixture(scope="session")
def nudge():
    """``nudge(page, "Depth", steps)`` moves the Panel slider whose title starts with that text."""

    def move(page, title, steps=1):
        label = page.locator(".bk-slider-title", has_text=re.compile("^" + re.escape(title)))
        handle = label.first.locator("..").locator(".noUi-handle").last
        for _ in range(abs(steps)):
            handle.press("ArrowRight" if steps > 0 else "ArrowLeft")

    return move

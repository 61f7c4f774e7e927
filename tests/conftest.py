"""The built book, which `make test` builds afresh first, and the browser that reads it."""

import os
from contextlib import contextmanager
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

from survplan._publishing.exports.browsers import find_chromium

ROOT = Path(__file__).parents[1]


def pytest_itemcollected(item):
    if "site" in getattr(item, "fixturenames", ()):
        item.add_marker(pytest.mark.built_book)
    if "visit" in getattr(item, "fixturenames", ()):  # a browser takes seconds over each page
        item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def site():
    html = ROOT / "_build" / "html"
    sources = [*ROOT.glob("survplan/**/*.py"), *ROOT.glob("book/*.md")]
    built = html / "ledger.csv"
    if not built.exists() or built.stat().st_mtime < max(path.stat().st_mtime for path in sources):
        pytest.fail("the built book is missing, or older than its sources: run `make test`")
    return html


@pytest.fixture(scope="session")
def chromium():
    if (path := find_chromium()) is None:
        (pytest.fail if os.environ.get("SURVPLAN_REQUIRE_BROWSER") else pytest.skip)("Chromium is not installed")
    return path


@pytest.fixture(scope="module")
def visit(site, chromium):
    """A browser on the built book. It is offline, and any request or script error fails the test."""

    @contextmanager
    def visit(address, **options):
        with browser.new_context(offline=True, **options) as context:
            page, faults = context.new_page(), []
            page.on("request", lambda r: r.url.startswith(("file:", "data:")) or faults.append(r.url))
            page.on("requestfailed", lambda request: faults.append(request.url))
            page.on("console", lambda message: message.type == "error" and faults.append(message.text))
            page.on("pageerror", lambda error: faults.append(error))
            page.goto(f"{site.as_uri()}/{address}")
            page.evaluate("window.MathJax?.startup?.promise.then(() => null)")
            yield page
            assert faults == []

    as_a_reader_sees_it = {"executable_path": chromium, "ignore_default_args": ["--hide-scrollbars"]}
    with sync_playwright() as playwright, playwright.chromium.launch(**as_a_reader_sees_it) as browser:
        yield visit

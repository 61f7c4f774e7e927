"""Printing the book with Chromium."""

import os
import shutil
from collections.abc import Callable
from pathlib import Path

_BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome")
_MARGIN = "16mm"
_FOOTER = '<div style="font-size:8px;width:100%;text-align:center"><span class="pageNumber"></span></div>'


def find_chromium() -> str | None:
    """The browser named by ``SURVPLAN_CHROMIUM``, or else the first one on the path."""
    chosen = os.environ.get("SURVPLAN_CHROMIUM")
    return next(filter(None, map(shutil.which, [chosen] if chosen else _BROWSERS)), None)


def print_book(build: Callable[[], Path], target: Path) -> Path:
    """Print the single-page site that ``build`` makes, and return the PDF's path."""
    from playwright.sync_api import sync_playwright

    chromium = find_chromium()
    if chromium is None:  # said before the build, which takes a minute
        raise FileNotFoundError("printing needs Chromium or Chrome: put it on PATH, or name it in SURVPLAN_CHROMIUM")
    site = build()
    # The one page lies in book/, but links to its assets as if it lay at the top.
    html = shutil.copyfile(site / "book" / "index.html", site / "print.html")
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=chromium) as browser:
        page = browser.new_page()
        page.goto(html.as_uri(), timeout=120_000)
        page.evaluate("MathJax.startup.promise.then(() => document.fonts.ready).then(() => null)")
        page.evaluate("document.querySelectorAll('details.survplan').forEach((table) => (table.open = true))")
        page.pdf(
            path=target,
            format="A4",
            margin={"top": _MARGIN, "bottom": _MARGIN, "left": _MARGIN, "right": _MARGIN},
            scale=0.85,
            print_background=True,
            outline=True,
            tagged=True,
            display_header_footer=True,
            header_template="<span></span>",
            footer_template=_FOOTER,
        )
    return target

"""Printing the book. ``static/print.js`` and ``print.css`` lay it out; this module finds where its pages fall."""

import io
import shutil
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from survplan._publishing.browsers import find_chromium, require_chromium
from survplan._publishing.contents import BookError

if TYPE_CHECKING:  # the pdf extra may not be installed
    from playwright.sync_api import Page

__all__ = ["find_chromium", "print_book"]

_STATIC = Path(__file__).with_name("static")
_MARGIN_MM = 16
_SCALE = 0.85
_PIXELS_PER_MM = 96 / 25.4 / _SCALE
_TEXT_WIDTH = int((210 - 2 * _MARGIN_MM) * _PIXELS_PER_MM)  # A4
_TEXT_HEIGHT = int((297 - 2 * _MARGIN_MM) * _PIXELS_PER_MM)
_FOOTER = '<div style="font-size:8px;width:100%;text-align:center"><span class="pageNumber"></span></div>'
_NEARLY_BLANK = 0.15  # of a page's height
_LINE_SPACINGS = (0.95, 0.9, 1.05, 0.85, 1.1)  # against the usual, in the order tried


class _Extent(NamedTuple):
    """Where a chapter fell: its first and last pages, counted from 1, and about what share of the last it fills."""

    first: int
    last: int
    filled: float

    @property
    def spills(self) -> bool:
        return self.last > self.first and self.filled < _NEARLY_BLANK


def print_book(build: Callable[[], Path], target: Path) -> Path:
    """Print the single-page site that ``build`` makes, and return the PDF's path."""
    from playwright.sync_api import Error, sync_playwright

    chromium = require_chromium()  # before the build, which takes a minute
    site = build()
    # The one page lies in the root page's folder, but links to its assets as if it lay at the top.
    html = Path(shutil.copyfile(_single_page(site), site / ".print.html"))
    try:
        with sync_playwright() as playwright, playwright.chromium.launch(executable_path=chromium) as browser:
            page = browser.new_page(viewport={"width": _TEXT_WIDTH, "height": _TEXT_HEIGHT})
            page.emulate_media(media="print", color_scheme="light")
            page.goto(html.resolve().as_uri(), timeout=300_000)
            page.add_style_tag(content=(_STATIC / "print.css").read_text(encoding="utf-8"))
            page.add_script_tag(content=(_STATIC / "print.js").read_text(encoding="utf-8"))
            pdf = _paginated(page, chapters=range(page.evaluate("paper.prepare()")))
    except Error as error:
        raise BookError(f"{chromium} could not print the book: {error.message.splitlines()[0]}") from error
    finally:
        html.unlink()
    target.write_bytes(pdf)
    return target


def _single_page(site: Path) -> Path:
    """The page that Sphinx wrote last. The site also has a redirect, and may have the page of an earlier root."""
    files = [path for path in site.rglob("*.html") if path.relative_to(site).parts[0] not in ("_static", "_downloads")]
    for path in sorted(files, key=lambda path: path.stat().st_mtime, reverse=True):
        if b'class="bd-article"' in path.read_bytes():
            return path
    raise BookError(f"{site} has no page to print; the PDF needs the book's own theme, sphinx_book_theme")


def _paginated(page: "Page", chapters: Sequence[int]) -> bytes:
    """The finished PDF. Drafts show where each chapter falls, for the contents."""
    extents = _draft(page, chapters)
    start = extents[0].first
    extents |= _respace(page, [chapter for chapter in chapters if extents[chapter].spills])
    numbers = []
    for chapter in chapters:
        numbers.append(start)
        start += extents[chapter].last - extents[chapter].first + 1

    page.evaluate("paper.showOnly(null)")
    for _ in range(2):
        page.evaluate("(numbers) => paper.numberContents(numbers)", numbers)
        pdf = _printed(page, final=True)
        listed, numbers = numbers, [extent.first for extent in _extents(pdf, chapters).values()]
        if listed == numbers:
            return pdf
    raise BookError("the chapters fall on other pages each time they are printed, so the contents would be wrong")


def _respace(page: "Page", spilling: list[int]) -> dict[int, _Extent]:
    """Change the line spacing of chapters that end on a nearly blank page, until they do not."""
    extents: dict[int, _Extent] = {}
    for spacing in (*_LINE_SPACINGS, 1):  # a chapter that none of them helps gets the usual one back
        if spilling:
            page.evaluate("([chapters, spacing]) => paper.respace(chapters, spacing)", [spilling, spacing])
            page.evaluate("(chapters) => paper.showOnly(chapters)", spilling)
            extents |= _draft(page, spilling)
            spilling = [chapter for chapter in spilling if extents[chapter].spills]
    return extents


def _draft(page: "Page", chapters: Sequence[int]) -> dict[int, _Extent]:
    return _extents(_printed(page, final=False), chapters)


def _printed(page: "Page", *, final: bool) -> bytes:
    margin = f"{_MARGIN_MM}mm"
    return page.pdf(
        format="A4",
        margin={"top": margin, "bottom": margin, "left": margin, "right": margin},
        scale=_SCALE,
        print_background=final,
        outline=final,
        tagged=final,
        display_header_footer=final,
        header_template="<span></span>",
        footer_template=_FOOTER,
    )


def _extents(pdf: bytes, chapters: Sequence[int]) -> dict[int, _Extent]:
    """Read the marks that print.js leaves at the start and the end of each chapter."""
    from pypdf import PdfReader

    reader = PdfReader(io.BytesIO(pdf))
    marks = {name.lstrip("/"): mark for name, mark in reader.named_destinations.items()}
    height = float(reader.pages[0].mediabox.height)
    extents = {}
    for chapter in chapters:
        start, end = marks[f"paper-start-{chapter}"], marks[f"paper-end-{chapter}"]
        first, last = ((reader.get_destination_page_number(mark) or 0) + 1 for mark in (start, end))
        extents[chapter] = _Extent(first, last, filled=(float(start.top or 0) - float(end.top or 0)) / height)
    return extents

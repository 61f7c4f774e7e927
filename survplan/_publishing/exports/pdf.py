"""Printing the book. ``print.js`` and ``print.css`` lay it out; this module finds where its pages fall."""

import io
import shutil
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from survplan._publishing.exports.browsers import require_chromium
from survplan._publishing.sources.contents import BookError

if TYPE_CHECKING:  # the pdf extra may not be installed
    from playwright.sync_api import Page

_A4_WIDTH_MM, _A4_HEIGHT_MM = 210, 297
_MARGIN_MM = 16
_SCALE = 0.85
_PIXELS_PER_MM = 96 / 25.4 / _SCALE  # CSS has 96 pixels to the inch
_TEXT_WIDTH = int((_A4_WIDTH_MM - 2 * _MARGIN_MM) * _PIXELS_PER_MM)
_TEXT_HEIGHT = int((_A4_HEIGHT_MM - 2 * _MARGIN_MM) * _PIXELS_PER_MM)
_FOOTER = '<div style="font-size:8px;width:100%;text-align:center"><span class="pageNumber"></span></div>'
_LOADING_TIMEOUT_MS = 300_000
_MOST_FINAL_PRINTS = 2
_COPY_TO_PRINT = ".print.html"


def print_book(build: Callable[[], Path], target: Path, left_out: Sequence[str] = ()) -> Path:
    """Print the single-page site that ``build`` makes without the pages ``left_out``. Return the PDF's path."""
    from playwright.sync_api import Error, sync_playwright

    chromium = require_chromium()  # before the build, which takes a minute
    site = build()
    (site / _COPY_TO_PRINT).unlink(missing_ok=True)  # an interrupted print leaves it behind
    # The one page lies in the root page's folder, but links to its assets as if it lay at the top.
    html = Path(shutil.copyfile(_single_page(site), site / _COPY_TO_PRINT))
    try:
        with sync_playwright() as playwright, playwright.chromium.launch(executable_path=chromium) as browser:
            page = browser.new_page(viewport={"width": _TEXT_WIDTH, "height": _TEXT_HEIGHT})
            page.emulate_media(media="print", color_scheme="light")
            page.goto(html.resolve().as_uri(), timeout=_LOADING_TIMEOUT_MS)
            page.add_style_tag(content=Path(__file__).with_name("print.css").read_text(encoding="utf-8"))
            page.add_script_tag(content=Path(__file__).with_name("print.js").read_text(encoding="utf-8"))
            headings = page.evaluate("(leftOut) => paper.prepare(leftOut)", left_out)
            pdf = _print_with_page_numbers(page)
    except Error as error:
        raise BookError(f"{chromium} could not print the book: {error.message.splitlines()[0]}") from error
    finally:
        html.unlink()
    _write_with_bookmarks(pdf, headings, target)
    return target


def _write_with_bookmarks(pdf: bytes, headings: list[str], target: Path) -> None:
    """Chromium makes a bookmark for each heading, but doubles the title of one at the top of a page."""
    from pypdf import PdfWriter
    from pypdf.generic import NameObject, TextStringObject

    writer = PdfWriter(io.BytesIO(pdf), incremental=True)
    bookmarks = list(_bookmarks_under(writer.root_object["/Outlines"]))
    if len(bookmarks) == len(headings):  # raw HTML can make a bookmark of something else
        for bookmark, heading in zip(bookmarks, headings, strict=True):
            bookmark[NameObject("/Title")] = TextStringObject(heading)
    writer.write(target)


def _bookmarks_under(parent: Any) -> Iterator[Any]:
    child = parent.get("/First")
    while child:
        yield (bookmark := child.get_object())
        yield from _bookmarks_under(bookmark)
        child = bookmark.get("/Next")


def _single_page(site: Path) -> Path:
    """The page that Sphinx wrote last. The site also has a redirect, and may have the page of an earlier root."""
    files = [path for path in site.rglob("*.html") if path.relative_to(site).parts[0] not in ("_static", "_downloads")]
    for path in sorted(files, key=lambda path: path.stat().st_mtime, reverse=True):
        if b'class="bd-article"' in path.read_bytes():
            return path
    raise BookError(f"{site} has no page to print; the PDF needs the book's own theme, sphinx_book_theme")


def _print_with_page_numbers(page: "Page") -> bytes:
    """The finished PDF. A draft gives the page numbers for the contents and index, and the final print must agree."""
    listed = _pages_of_targets(_print(page, final=False))
    for _ in range(_MOST_FINAL_PRINTS):
        page.evaluate("(numbers) => paper.fillPageNumbers(numbers)", listed)
        pdf = _print(page, final=True)
        actual = _pages_of_targets(pdf)
        if actual == listed:
            return pdf
        listed = actual
    raise BookError("the lessons start on other sheets each time they are printed, so the contents would be wrong")


def _print(page: "Page", *, final: bool) -> bytes:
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


def _pages_of_targets(pdf: bytes) -> dict[str, int]:
    """The page, counted from 1, of each place that a link leads to. The PDF names these places by their ids."""
    from pypdf import PdfReader

    reader = PdfReader(io.BytesIO(pdf))
    targets = reader.named_destinations.items()
    return {name.lstrip("/"): (reader.get_destination_page_number(target) or 0) + 1 for name, target in targets}

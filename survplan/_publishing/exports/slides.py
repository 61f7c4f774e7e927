"""Every figure of the book as a picture fit for a slide, with its caption beside it."""

import base64
import re
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from survplan._publishing.running.execution import PageRunner
from survplan._publishing.sources.contents import Book, Page
from survplan._publishing.sources.markup import all_blocks
from survplan._publishing.sources.solution_markers import check_solution_markers
from survplan.pages._output import FIGURE_METADATA, SLIDE_DPI_VARIABLE

_SLIDE_DPI = 300  # so that a figure of the book's width fills a screen of 1920 pixels


class Picture(NamedTuple):
    suffix: str
    data: bytes
    caption: str


def write_figures(book: Book) -> Path:
    """Run the pages at a higher resolution, and return the folder of their figures."""
    check_solution_markers(book)
    folder = book.root / "_build" / "figures"
    runner = PageRunner(book, book.root / "_build" / ".slide-outputs", {SLIDE_DPI_VARIABLE: str(_SLIDE_DPI)})
    runner.refresh(book.pages)
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    for page in book.pages:
        stem = re.sub("^book/", "", page.name).replace("/", "-")
        for number, picture in enumerate(_pictures(page, runner), start=1):
            (folder / f"{stem}-{number:02}{picture.suffix}").write_bytes(picture.data)
            (folder / f"{stem}-{number:02}.txt").write_text(f"{picture.caption}\n", encoding="utf-8")
    return folder


def _pictures(page: Page, runner: PageRunner) -> Iterator[Picture]:
    if not page.notebook:
        yield from _picture_files(page, page.text if page.suffix == ".md" else "")
        return
    for cell in runner.executed(page).cells:
        if cell.cell_type == "markdown":
            yield from _picture_files(page, cell.source)
        for output in cell.get("outputs", []):
            yield from _drawn_by_code(cell, output)


def _picture_files(page: Page, text: str) -> Iterator[Picture]:
    """The files that directives place on a page."""
    for block in all_blocks(text):
        if block.name in ("figure", "image") and (path := page.resolve(block.argument.strip())).is_file():
            caption = " ".join(block.body.split()) or str(block.options.get("alt", ""))
            yield Picture(path.suffix, path.read_bytes(), caption)


def _drawn_by_code(cell: Any, output: Any) -> Iterator[Picture]:
    """What code draws: through `show` and `explorer`, or with matplotlib alone."""
    if figure := output.get("metadata", {}).get(FIGURE_METADATA):
        for data in figure["pictures"]:
            yield Picture(".png", base64.b64decode(data), figure["caption"])
    elif data := output.get("data", {}).get("image/png"):
        caption = cell.metadata.get("mystnb", {}).get("figure", {}).get("caption", "")
        yield Picture(".png", base64.b64decode(data), caption)

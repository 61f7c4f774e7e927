"""Where a page's links lead once it is a notebook, away from the site."""

import os
import posixpath
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import quote, unquote

from survplan._publishing.sources.contents import PAGE_SUFFIXES, Page
from survplan._publishing.sources.numbering import Numbering


@dataclass(frozen=True)
class Links:
    """Rewrites the links of one ``page``.

    ``notebooks`` gives the place of each page in a folder of notebooks, and is empty for a download from the site.
    ``files`` gathers the files that the links so far offer, by their place in that folder.
    """

    page: Page
    numbering: Numbering
    notebooks: Mapping[Page, str]
    files: dict[str, Path] = field(default_factory=dict)

    def rewrite(self, text: str, target: str, *, is_download: bool = False) -> str | None:
        """The Markdown for a link, or None if it names no page and no file. An empty ``text`` takes the target's name.

        A page never goes out as a file, since it holds its solutions. One that has left the contents may still be
        linked, so any other Markdown file or notebook goes out only if the link is a ``{download}``.
        """
        if re.match(r"[a-z]+:", target):
            return f"[{text or target}]({target})"
        name, _, anchor = unquote(target).partition("#")
        path = Path(os.path.normpath(self.page.resolve(name)))
        for page in self.numbering.book.pages if name else ():
            if path in (page.root / page.file, page.root / page.name):
                return self._to_page(text or page.title, page, anchor)
        is_page = path.suffix in PAGE_SUFFIXES
        if name and path.is_file() and (is_download or not is_page):
            return self._to_file(text or path.name, path)
        return f"*{text or name or anchor}*" if is_page or anchor else None

    def place_of(self, file: Path) -> str:
        """A file's place in the folder of notebooks. The page's code finds it there by the same path as in the book."""
        if not file.is_relative_to(self.page.root):
            return file.name
        name = file.relative_to(self.page.root).as_posix()
        return name if self.notebooks[self.page] == f"{self.page.name}.ipynb" else name.removeprefix("book/")

    def path_to(self, place: str) -> str:
        """From this page's notebook to another place in the folder of notebooks."""
        return posixpath.relpath(f"/{place}", posixpath.dirname(f"/{self.notebooks[self.page]}"))

    def _to_page(self, text: str, page: Page, anchor: str) -> str:
        if page == self.page:
            return f"*{text}*"
        if page in self.notebooks:  # Jupyter names its anchors otherwise, so the link leads to the top
            return f"[{text}]({quote(self.path_to(self.notebooks[page]))})"
        if site := self.numbering.book.address:
            return f"[{text}]({site}/{quote(page.name)}.html{f'#{anchor}' if anchor else ''})"
        if number := self.numbering.of_lesson(page):
            return f"*{text}* (lesson {number} of the book)"
        if page.title.lower() in text.lower():
            return f"*{text}* (in the book)"
        return f"*{text}* (“{page.title}” in the book)"

    def _to_file(self, text: str, file: Path) -> str:
        if not self.notebooks:
            return f"*{text}* (download `{file.name}` from this notebook's web page)"
        self.files[self.place_of(file)] = file
        return f"[{text}]({quote(self.path_to(self.place_of(file)))})"

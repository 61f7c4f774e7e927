"""A copy of the book: its settings, and the pages that its ``_toc.yml`` lists."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import Any

import nbformat
import yaml
from myst_nb.core.read import is_myst_markdown_notebook, read_myst_markdown_notebook
from sphinx.util.matching import get_matching_files
from sphinx_external_toc.api import FileItem, GlobItem
from sphinx_external_toc.parsing import MalformedError, parse_toc_data

from survplan._publishing.sources.installation import checkout
from survplan._publishing.sources.markup import all_blocks, prose_lines

PAGE_SUFFIXES = (".md", ".ipynb", ".rst")
_NEVER_PAGES = ["_build", "**.ipynb_checkpoints"]  # Jupyter Book adds these to exclude_patterns
_COLON_IN_VALUE = re.compile(r"\s*(?:- +)?([\w-]+): +([^'\"\s\[{].*:(?:\s.*)?)")  # title: STAT 401: Survival


class BookError(Exception):
    """A fault in the book's sources. The message starts with the file, and the line if there is one."""


def text_of(path: Path, shown: str) -> str:
    try:
        return path.read_text(encoding="utf-8-sig")
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise BookError(f"{shown}, line {line}: the file is not UTF-8; save it as that") from None


def code_cells(notebook: Any) -> list[Any]:
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def _is_emptied(part: Any) -> bool:
    return isinstance(part, dict) and set(part) <= {"caption", "numbered", "chapters"} and not part.get("chapters")


@dataclass(frozen=True)
class Page:
    """One page. Its ``name`` is its path from the book's folder with no suffix, and its ``file`` has the suffix."""

    root: Path
    name: str
    suffix: str

    @property
    def file(self) -> str:
        return self.name + self.suffix

    @property
    def description(self) -> str:
        """What the report of a run calls it."""
        return self.file

    @cached_property
    def title(self) -> str:
        lines = (line for _, text in self.prose() for _, line in prose_lines(text))
        return next((line[2:].strip() for line in lines if line.startswith("# ")), self.name)

    @property
    def folder(self) -> Path:
        return (self.root / self.file).parent

    @cached_property
    def text(self) -> str:
        return text_of(self.root / self.file, self.file)

    @cached_property
    def notebook(self) -> Any:
        """The page's cells, or None if it is not a notebook."""
        try:
            if self.suffix == ".ipynb":
                return nbformat.reads(self.text, as_version=4)
            if self.suffix == ".md" and is_myst_markdown_notebook(self.text):
                return read_myst_markdown_notebook(self.text, path=self.root / self.file, add_source_map=True)
        except Exception as error:  # each reader has exceptions of its own
            raise BookError(f"{self.file}: the page cannot be read as a notebook: {error}") from None
        if self.suffix == ".md":
            self._check_has_no_code()
        return None

    def _check_has_no_code(self) -> None:
        for block in all_blocks(self.text):
            if block.name == "code-cell":
                raise BookError(
                    f"{self.file}, line {block.start + 1}: a page with code must start with the five lines that "
                    "start each lesson, from --- to ---"
                )

    @property
    def code(self) -> list[str]:
        return [cell.source for cell in code_cells(self.notebook)] if self.notebook else []

    @property
    def has_download(self) -> bool:
        """Whether the site offers the page as a notebook."""
        return bool(self.code) or self.suffix == ".ipynb"

    def resolve(self, target: str) -> Path:
        """A file that the page names: from its own folder, or after a slash from the book's."""
        return self.root / target[1:] if target.startswith("/") else self.folder / target

    def prose(self) -> Iterator[tuple[str, str]]:
        """The page's stretches of MyST, each with the words that lead up to a line number in it."""
        if self.suffix == ".ipynb":
            for number, cell in enumerate(self.notebook.cells, start=1):
                if cell.cell_type == "markdown":
                    yield f"{self.file}, cell {number}, line", cell.source
        elif self.suffix == ".md":
            yield f"{self.file}, line", self.text

    def place_of(self, cell_index: int, line: int) -> str:
        """Where a line of a code cell stands in the file."""
        if self.suffix == ".ipynb":
            return f"{self.file}, cell {cell_index + 1}, line {line}"
        # The source map points at the cell's fence. Its code starts further down, after any options.
        lines = self.text.split("\n")
        fence = self.notebook.metadata["source_map"][cell_index]
        first_code = self.notebook.cells[cell_index].source.split("\n")[0].strip()
        lines_above = next((index for index in range(fence, len(lines)) if lines[index].strip() == first_code), fence)
        return f"{self.file}, line {lines_above + line}"


@dataclass(frozen=True)
class Book:
    """The book in the folder ``root``."""

    root: Path

    @cached_property
    def settings(self) -> dict[str, Any]:
        return self._yaml("_config.yml")

    @cached_property
    def contents(self) -> dict[str, Any]:
        """``_toc.yml``, without any part whose pages have all been deleted from it."""
        contents = self._yaml("_toc.yml")
        if isinstance(contents.get("parts"), list):
            contents["parts"] = [part for part in contents["parts"] if not _is_emptied(part)]
        return contents

    @property
    def folder_of_pages(self) -> Path:
        """In a checkout the root also holds the library and its tests, which are no part of the book."""
        return self.root / "book" if self.root == checkout() else self.root

    @property
    def sphinx_settings(self) -> dict[str, Any]:
        return (self.settings.get("sphinx") or {}).get("config") or {}

    @property
    def address(self) -> str:
        """Where the site is published, or nothing if the settings do not say."""
        return str((self.settings.get("html") or {}).get("baseurl") or "").rstrip("/")

    @property
    def runs_pages(self) -> bool:
        return self._execution_setting("execute_notebooks", "nb_execution_mode") not in ("off", False)

    def skips(self, page: Page) -> bool:
        """Whether this one page is set not to run. myst-nb matches a pattern against the end of the page's path."""
        patterns = self._execution_setting("exclude_patterns", "nb_execution_excludepatterns") or []
        path = PurePosixPath((self.root / page.file).as_posix())
        own = page.notebook.metadata.get("mystnb") or {}
        return own.get("execution_mode") == "off" or any(path.match(pattern) for pattern in patterns)

    def run_setting(self, page: Page, name: str, default: Any) -> Any:
        """A page's ``timeout`` or ``allow_errors``. Its own metadata, in either form, overrule the book's settings."""
        metadata = page.notebook.metadata
        of_book = self._execution_setting(name, f"nb_execution_{name}", default)
        of_page = (metadata.get("mystnb") or {}).get(f"execution_{name}", of_book)
        return (metadata.get("execution") or {}).get(name, of_page)

    def _execution_setting(self, name: str, sphinx_name: str, default: Any = None) -> Any:
        return self.sphinx_settings.get(sphinx_name, (self.settings.get("execute") or {}).get(name, default))

    @cached_property
    def pages(self) -> list[Page]:
        """In reading order."""
        return list(dict.fromkeys(self._from_entry(self._site_map.root.docname)))  # two globs may match one page

    @cached_property
    def numbered_lessons(self) -> list[list[Page]]:
        """Each page that ``_toc.yml`` numbers, in order, followed by the pages nested under it."""
        lessons = []
        for part in self._site_map.root.subtrees:
            for item in part.items if part.numbered else ():
                if isinstance(item, GlobItem):
                    lessons += [[page] for page in self._pages_like(item)]
                elif isinstance(item, FileItem):
                    lessons.append(list(self._from_entry(item)))
        return lessons

    @cached_property
    def _site_map(self) -> Any:
        try:
            return parse_toc_data(self.contents)
        except (MalformedError, ValueError, TypeError) as error:
            raise BookError(f"_toc.yml{self._line_at_fault(str(error))}: {error}") from None

    def _from_entry(self, entry: str) -> Iterator[Page]:
        yield self._page(entry)
        for item in (item for subtree in self._site_map[entry].subtrees for item in subtree.items):
            if isinstance(item, FileItem):
                yield from self._from_entry(item)
            elif isinstance(item, GlobItem):
                yield from self._pages_like(item)

    def _page(self, entry: str) -> Page:
        name = re.sub(r"\.(md|ipynb|rst)$", "", entry)
        for suffix in PAGE_SUFFIXES:
            if (self.root / f"{name}{suffix}").is_file():
                return Page(self.root, name, suffix)
        line = self._last_line_with(rf"\b(file|root):\s*['\"]?{re.escape(entry)}['\"]?\s*(#.*)?$")
        raise BookError(f"_toc.yml{line}: there is no page {name}.md or {name}.ipynb")

    def _pages_like(self, pattern: str) -> Iterator[Page]:
        """Sphinx's own matching, in which ``*`` stays within a folder and ``**`` does not."""
        excluded = [*(self.settings.get("exclude_patterns") or []), *_NEVER_PAGES]
        files = get_matching_files(self.root, [pattern + suffix for suffix in PAGE_SUFFIXES], excluded)
        for name in sorted({file.rpartition(".")[0] for file in files}):
            if name not in self._site_map:
                yield self._page(name)

    def _yaml(self, name: str) -> dict[str, Any]:
        if not (self.root / name).is_file():
            raise BookError(f"{name}: there is no such file in {self.root}")
        text = text_of(self.root / name, name)
        try:
            values = yaml.safe_load(text)
        except yaml.MarkedYAMLError as error:
            mark = error.problem_mark
            place = f"{name}, line {mark.line + 1}" if mark else name
            if mark and (found := _COLON_IN_VALUE.fullmatch(text.split("\n")[mark.line])):
                quoted = json.dumps(found[2].strip(), ensure_ascii=False)
                raise BookError(f"{place}: a value with a colon needs quotes, as in {found[1]}: {quoted}") from None
            raise BookError(f"{place}: {error.problem}. Check the indentation, which must be spaces") from None
        if not isinstance(values, dict):
            raise BookError(f"{name}, line 1: it must hold settings such as `format: jb-book`")
        return values

    def _line_at_fault(self, message: str) -> str:
        """The line of the entry that an error of the parser names, by a path such as @ '/parts/0/chapters/2'."""
        if listed_twice := re.search(r"multiple times: '([^']*)'", message):
            return self._last_line_with(rf":\s*['\"]?{re.escape(listed_twice[1])}['\"]?\s*$")
        path = re.search(r"@ '([^']*)'", message)
        steps = path[1].strip("/").split("/") if path else []
        # Follow the path down the YAML tree. A step that leads nowhere leaves us at its parent.
        node = yaml.compose(text_of(self.root / "_toc.yml", "_toc.yml"))
        for step in steps:
            if isinstance(node, yaml.SequenceNode) and step.isdigit() and int(step) < len(node.value):
                node = [each for each in node.value if not _is_emptied(yaml.safe_load(yaml.serialize(each)))][int(step)]
            elif isinstance(node, yaml.MappingNode):
                node = next((value for key, value in node.value if key.value == step), node)
        return f", line {node.start_mark.line + 1}"

    def _last_line_with(self, pattern: str) -> str:
        lines = text_of(self.root / "_toc.yml", "_toc.yml").split("\n")
        numbers = [number for number, line in enumerate(lines, start=1) if re.search(pattern, line)]
        return f", line {numbers[-1]}" if numbers else ""

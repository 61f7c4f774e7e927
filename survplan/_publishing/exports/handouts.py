"""A folder of notebooks to hand out, with the files that they need and a wheel of the library.

The folder may hold someone's work, so nothing in it is overwritten or deleted. What is amiss is named instead.
"""

import json
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import nbformat

from survplan._publishing.exports.notebooks import NotebookMaker
from survplan._publishing.exports.wheel import WHEEL_NAME, is_current_wheel, write_wheel
from survplan._publishing.running.execution import PageRunner, data_and_helpers, digest_of, runner_for
from survplan._publishing.running.needs import Needs, NeedsFinder
from survplan._publishing.sources.citations import check_citations
from survplan._publishing.sources.contents import Book, BookError, Page
from survplan._publishing.sources.installation import PACKAGED_BOOK, checkout
from survplan._publishing.sources.solution_markers import check_solution_markers

_DIGEST_KEY = "survplan_digest"  # in a notebook's metadata, which outlasts a student's edits to the cells
_FOR_A_FRESH_COPY = "delete it to get a fresh copy"


def write_handouts(book: Book, folder: Path, *, solutions: bool) -> None:
    """Write each page that has code as an unexecuted notebook."""
    check_citations(book)
    check_solution_markers(book)
    if solutions and book.sphinx_settings.get("hide_solutions"):
        print("Note  hide_solutions in _config.yml does not apply to notebooks: add --student to leave solutions out")
    with tempfile.TemporaryDirectory() as scratch:  # an installed package is no place to keep outputs
        runner = PageRunner(book, Path(scratch)) if book.root == PACKAGED_BOOK else runner_for(book)
        _write_folder(runner, folder, solutions=solutions)


def _write_folder(runner: PageRunner, folder: Path, *, solutions: bool) -> None:
    pages = [page for page in runner.book.pages if page.code]
    finder = NeedsFinder(runner, solutions)
    notes = list(_run(pages, finder))
    needs = {page: finder.of(page) for page in pages}
    places = {page: _place_of(page, needs[page]) for page in pages}
    if len(set(places.values())) < len(places):
        raise BookError("_toc.yml: two pages would have the same notebook, such as x.md and book/x.md; rename one")

    maker = NotebookMaker(runner.book, solutions, places)
    notebooks = {}
    files: dict[str, Path] = {}
    for page in pages:
        source = runner.executed(page) if runner.has_run(page) else page.notebook
        notebooks[places[page]], its_files = maker.make(page, source, needs[page].files, outputs=False)
        for place, file in its_files.items():
            if files.setdefault(place, file) != file or place in places.values():
                raise BookError(f"{page.file}: {file} and another file would both be handed out as {place}; rename one")

    folder.mkdir(parents=True, exist_ok=True)
    for place, notebook in notebooks.items():
        _hand_out_notebook(notebook, folder / place)
    for place, file in files.items():
        _hand_out_file(file, folder / place)
    _hand_out_wheel(folder / WHEEL_NAME)
    notes += [caution for page in pages for caution in needs[page].cautions]
    if not solutions:
        read = {file for page in pages for file in needs[page].only_for_solutions}
        with_solutions = NotebookMaker(runner.book, solutions=True, places=places)
        made = (with_solutions.make(page, page.notebook, [], outputs=False) for page in pages)
        linked = {file for each in made for file in each.files.values()}
        notes += _notes_on_files_left_out((read | linked) - set(files.values()), files, runner.book, folder)
    notes += _notes_on_leftovers(folder, {folder / place for place in [*notebooks, *files, WHEEL_NAME]}, solutions)
    for note in notes:
        print(f"Note  {note}")


def _run(pages: list[Page], finder: NeedsFinder) -> Iterator[str]:
    """Run those pages that have no stored run, and yield a note for each whose files stay unknown."""
    runner = finder.runner
    if not finder.solutions:  # a student's notebook checks answers against numbers that only a run can give
        runner.refresh([page for page in pages if any("keep_answer" in code for code in page.code)])
    if _is_as_shipped(runner.book):
        return
    try:
        if runner.book.runs_pages:
            runner.refresh(pages)
        finder.refresh(pages)
    except BookError as error:  # a notebook with a fault can still be handed out, perhaps for students to mend
        yield str(error)
    for page in pages:
        if not runner.has_run(page):
            yield f"{page.file} was not run to its end, so only the files that it links with {{download}} go with it"


def _is_as_shipped(book: Book) -> bool:
    """Our own pages read no file, so they need not be run. The book's only other files are in folders like _static."""
    if book.root not in (PACKAGED_BOOK, checkout()):
        return False
    return all(path.relative_to(book.root).as_posix().startswith("book/_") for path in data_and_helpers(book))


def _place_of(page: Page, needs: Needs) -> str:
    """The folder ``book`` is left out of the path, unless the page's code reaches out of it, as for ``../data``."""
    stays_inside = all(file.is_relative_to(page.root / "book") for file in needs.files)
    return f"{page.name.removeprefix('book/') if stays_inside else page.name}.ipynb"


def _hand_out_notebook(notebook: Any, target: Path) -> None:
    digest = notebook.metadata[_DIGEST_KEY] = digest_of(json.dumps(notebook.cells, sort_keys=True).encode())
    if not target.exists():
        _write_new(target, f"{nbformat.writes(notebook)}\n".encode())
    elif (kept := _digest_in(target)) == digest:
        print(f"Kept  {target} ({_FOR_A_FRESH_COPY})")
    elif kept:
        print(f"Kept  {target}, which is out of date: its page would now give another notebook ({_FOR_A_FRESH_COPY})")
    else:
        print(f"Kept  {target}, which may be out of date: this survplan did not write it ({_FOR_A_FRESH_COPY})")


def _digest_in(path: Path) -> str | None:
    try:
        return json.loads(path.read_bytes())["metadata"][_DIGEST_KEY]
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _hand_out_file(file: Path, target: Path) -> None:
    data = file.read_bytes()
    if not target.exists():
        _write_new(target, data)
    elif target.is_file() and target.read_bytes() == data:
        print(f"Kept  {target}")
    else:
        print(f"Kept  {target}, which is out of date or was edited: it differs from {file} ({_FOR_A_FRESH_COPY})")


def _hand_out_wheel(target: Path) -> None:
    if not target.exists():
        write_wheel(target)
        print(f"Wrote {target}")
    elif is_current_wheel(target):
        print(f"Kept  {target}")
    else:
        print(f"Kept  {target}, which is out of date: it is another build of survplan ({_FOR_A_FRESH_COPY})")


def _write_new(target: Path, data: bytes) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    with target.open("xb") as file:
        file.write(data)
    print(f"Wrote {target}")


def _notes_on_files_left_out(left_out: set[Path], files: Mapping[str, Path], book: Book, folder: Path) -> Iterator[str]:
    for file in sorted(file for file in left_out if file.is_relative_to(book.root)):
        name = file.relative_to(book.root).as_posix()
        yield f"{name} is left out, since only a solution uses it. To hand it out, give the exercise a {{download}}"
        for place in sorted({name, name.removeprefix("book/")} - files.keys()):
            if (folder / place).exists():
                yield f"{folder / place} is needed only by a solution: delete it, unless you mean to hand it out"


def _notes_on_leftovers(folder: Path, wanted: set[Path], solutions: bool) -> Iterator[str]:
    for path in sorted(set(folder.glob("survplan-*.whl")) - wanted):
        yield f"{path} is another version of survplan: delete it, once no kept notebook names it"
    for path in sorted(folder.rglob("*.ipynb")):
        if any(part.startswith(".") for part in path.relative_to(folder).parts):  # checkpoints, and environments
            continue
        if path not in wanted:
            yield f"{path} is not a page in _toc.yml: delete it, unless you mean to hand it out"
        elif not solutions and "**Solution**" in path.read_text("utf-8", "replace"):
            yield f"{path} has solutions: delete it, and run this again"

"""Sphinx hooks for what is published: downloads, offline assets, and nothing that is no longer in the book."""

import importlib.util
import json
import re
import shutil
from pathlib import Path
from typing import Any

import nbformat
from docutils import nodes
from myst_nb.sphinx_ import HideCodeCellNode
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.environment import BuildEnvironment
from sphinx.util import logging

from survplan._publishing.exports.notebooks import NotebookMaker
from survplan._publishing.exports.wheel import publish_wheel
from survplan._publishing.hooks.edition import edition_of
from survplan._publishing.running.execution import digest_of
from survplan._publishing.sources.citations import CITATION
from survplan._publishing.sources.exercises import notebook_without_solutions, text_without_solutions

# What the pages load of MathJax's 24 MB.
_MATHJAX = ("tex-chtml.js", "output/chtml/fonts/woff-v2", "input/tex/extensions", "a11y", "ui")


def _configure(app: Sphinx, config: Config) -> None:
    config.html_static_path = [*config.html_static_path, str(Path(__file__).with_name("static"))]
    app.add_css_file("survplan.css", priority=800)
    app.add_js_file("download.js")
    config.mathjax_path = "mathjax/tex-chtml.js"


def _shared_by_pages(app: Sphinx) -> str:
    """A digest of all that one page can show of another: headings, labels, exercises, references and results."""
    edition, env = edition_of(app), app.env
    folder = Path(app.srcdir)
    bibtex_files = getattr(app.config, "bibtex_bibfiles", None) or []  # a book with none lacks the setting
    labels = env.domains["std"].get_objects()
    shared = {
        "student": edition.student,
        "data and versions": edition.runner.shared_inputs_digest,
        "settings": edition.book.settings,
        "contents": (folder / "_toc.yml").read_bytes(),
        "headings": [(name, env.tocs[name].astext()) for name in edition.pages],
        "results": [edition.runner.outputs_version(page) for page in edition.book.pages],
        "labels": sorted((name, str(title), page) for name, title, _kind, page, *_ in labels),
        "numbers of exercises and figures": sorted((page, str(own)) for page, own in env.toc_fignumbers.items()),
        "citations": sorted({keys for page in edition.book.pages for _style, keys in CITATION.findall(page.text)}),
        "references": [(folder / name).read_bytes() for name in bibtex_files],
    }
    return digest_of(repr(shared).encode())


def _state_of_pages(app: Sphinx) -> dict[str, str]:
    shared = _shared_by_pages(app)
    return {name: f"{shared} read at {time}" for name, time in app.env.all_docs.items()}


def _state_file(app: Sphinx) -> Path:
    """Holds the state of the pages when this format was last written. A build that does not finish leaves none."""
    return Path(app.doctreedir) / f"{app.builder.name}-written.json"


def _pages_to_write(app: Sphinx, env: BuildEnvironment) -> list[str]:
    """Those that have been read again, or all of them if anything that pages share has changed."""
    file = _state_file(app)
    before = json.loads(file.read_text()) if file.is_file() else {}
    file.unlink(missing_ok=True)
    if app.builder.name == "html":  # before writing: on a disk that ignores case, Week1.html may be week1.html
        _remove_what_has_gone(app)
    return [name for name, state in _state_of_pages(app).items() if state != before.get(name)]


def _warn_of_cells_that_need_a_solution(app: Sphinx) -> None:
    edition = edition_of(app)
    for page in edition.book.pages:
        if edition.student and (fault := edition.needs.fault_without_solutions(page)):
            logging.getLogger(__name__).warning(fault)


def _give_single_page_the_html_writers(app: Sphinx) -> None:
    """Sphinx falls back on them only if the single page has no writer of its own, and sphinx-exercise adds some."""
    writers = app.registry.translation_handlers
    writers["singlehtml"] = writers.get("html", {}) | writers.get("singlehtml", {})


def _drop_folded_code(app: Sphinx, doctree: Any, page: str) -> None:
    """The single page is for print, where code that is folded away would only take up paper."""
    if app.builder.name == "singlehtml":
        for folded in list(doctree.findall(HideCodeCellNode)):
            if not any("cell_output" in part["classes"] for part in folded.findall(nodes.container)):
                folded.parent.remove(folded)


def _prepare_page(app: Sphinx, name: str, template: str, context: dict[str, Any], doctree: Any) -> None:
    # jupyter-book always loads thebe, whose script is declared twice. The book has no use for it.
    scripts = context.get("script_files", [])
    scripts[:] = [js for js in scripts if "thebe" not in f"{js.filename}{js.attributes}".lower()]
    page = edition_of(app).pages.get(name)
    if app.builder.name == "html" and page:
        edition_of(app).written.append(page)
        if page.code and page.suffix == ".md":
            context["ipynb_source"] = f"{name}.ipynb"


def _publish(app: Sphinx, error: Exception | None) -> None:
    if error is None and app.builder.format == "html":
        _copy_mathjax(Path(app.outdir))
        if app.builder.name == "html":
            _write_downloads(app)
            publish_wheel(Path(app.outdir))
        partial = _state_file(app).with_suffix(".part")  # Ctrl-C must not leave half of the file
        partial.write_text(json.dumps(_state_of_pages(app)))
        partial.replace(_state_file(app))


def _write_downloads(app: Sphinx) -> None:
    edition = edition_of(app)
    makers = {solutions: NotebookMaker(edition.book, solutions) for solutions in (False, True)}
    for page in edition.written:
        source = Path(app.outdir) / "_sources" / page.file
        source.parent.mkdir(parents=True, exist_ok=True)
        if edition.student:  # Sphinx has copied the whole source. Only a Markdown one can be cut down.
            text = text_without_solutions(page.text) if page.suffix == ".md" else ""
            source.write_text(re.sub(r"\n{4,}", "\n\n\n", text), encoding="utf-8")
        if page.has_download:
            # The solutions are on the page. They stay in its notebook only if that would not run without them.
            solutions = not edition.student and bool(edition.needs.fault_without_solutions(page))
            executed, needs = edition.notebook(page), edition.needs.of(page)
            files = [*needs.files, *needs.only_for_solutions] if solutions else needs.files
            notebook, _ = makers[solutions].make(page, executed, files, outputs=True)
            shown = executed if solutions else notebook_without_solutions(executed)
            if "widgets" in shown.metadata:
                notebook.metadata["widgets"] = shown.metadata["widgets"]
            download, text = source.with_suffix(".ipynb"), nbformat.v4.writes(notebook)
            download.write_text(text, encoding="utf-8")
            source.with_suffix(".js").write_text(f"saveNotebook(...{json.dumps([download.name, text])});")


def _remove_what_has_gone(app: Sphinx) -> None:
    """Sphinx never deletes. Only files of the kinds that it writes are removed here, so a user's own stay."""
    site, pages = Path(app.outdir), edition_of(app).pages
    for source in [path for path in (site / "_sources").rglob("*") if path.is_file()]:
        name = source.relative_to(site / "_sources").with_suffix("").as_posix()
        if name not in pages:
            (site / f"{name}.html").unlink(missing_ok=True)
            source.unlink()
            continue
        if source.suffix not in (pages[name].suffix, *((".ipynb", ".js") if pages[name].has_download else ())):
            source.unlink()
    for folder, files in {"_images": app.env.images, "_downloads": app.env.dlfiles}.items():
        wanted = {site / folder / name for _, name in files.values()}
        for path in [path for path in (site / folder).rglob("*") if path.is_file() and path not in wanted]:
            path.unlink()


def _copy_mathjax(site: Path) -> None:
    package = importlib.util.find_spec("sphinx-mathjax-offline")
    if package is None or package.origin is None:
        raise ModuleNotFoundError("the book needs sphinx-mathjax-offline: install survplan's book extra")
    source, target = Path(package.origin).parent / "static" / "mathjax", site / "_static" / "mathjax"
    target.mkdir(parents=True, exist_ok=True)
    for part in _MATHJAX:
        if (source / part).is_dir():
            shutil.copytree(source / part, target / part, dirs_exist_ok=True)
        else:
            shutil.copy(source / part, target / part)


def register_site_hooks(app: Sphinx) -> None:
    app.connect("config-inited", _configure)
    app.connect("builder-inited", _give_single_page_the_html_writers)
    app.connect("builder-inited", _warn_of_cells_that_need_a_solution)
    app.connect("env-get-updated", _pages_to_write, priority=900)  # once the exercises are numbered
    app.connect("doctree-resolved", _drop_folded_code)
    app.connect("html-page-context", _prepare_page, priority=400)  # before the theme makes its download menu
    app.connect("build-finished", _publish)

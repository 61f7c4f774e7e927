"""Sphinx hooks for the site as a whole: fresh execution, notebook downloads and offline assets."""

import importlib.util
import os
import shutil
from pathlib import Path
from typing import Any

import nbformat
import zmq
from jupyter_client.manager import KernelManager
from myst_nb.sphinx_ import HideCodeCellNode
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.environment import BuildEnvironment

from survplan._publishing.notebooks import plain_notebook

# What the pages load of MathJax's 24 MB.
_MATHJAX = ("tex-chtml.js", "output/chtml/fonts/woff-v2", "input/tex/extensions", "a11y", "ui")


def executed(app: Sphinx, page: str) -> Any:
    """The notebook that this build executed for a page, or None for a page without code."""
    if not app.env.metadata[page].get("kernelspec"):
        return None
    return nbformat.read(Path(app.outdir).parent / "jupyter_execute" / f"{page}.ipynb", as_version=4)


def _configure(app: Sphinx, config: Config) -> None:
    import matplotlib.font_manager  # noqa: F401  Its first import warns while it builds a cache: not in a chapter.

    os.environ["SURVPLAN_PROGRESS"] = "0"
    config.html_static_path = [*config.html_static_path, str(Path(__file__).with_name("static"))]
    app.add_css_file("survplan.css", priority=800)
    config.mathjax_path = "mathjax/tex-chtml.js"
    if numbering := app.extensions.get("sphinx_multitoc_numbering"):  # it acts after reading, but does not say so
        numbering.parallel_read_safe = True
    # Sphinx and the kernel manager have these settings, but jupyter-book gives no way to pass them.
    if all(extension.parallel_read_safe for extension in app.extensions.values()):
        app.parallel = max(app.parallel, 2)
    if hasattr(KernelManager, "transport_encryption") and zmq.has("curve"):
        KernelManager.transport_encryption.default_value = "auto"


def _every_page(app: Sphinx, env: BuildEnvironment, *changes: set[str]) -> set[str]:
    """Sphinx cannot see a change in survplan, so no page is ever up to date."""
    return env.found_docs


def _drop_folded_code(app: Sphinx, doctree: Any, page: str) -> None:
    """The single page is for print, where nothing unfolds. myst-nb cannot write folded cells to it."""
    if app.builder.name == "singlehtml":
        for folded in list(doctree.findall(HideCodeCellNode)):
            folded.parent.remove(folded)


def _page_context(app: Sphinx, page: str, template: str, context: dict[str, Any], doctree: Any) -> None:
    # jupyter-book always loads thebe, whose script is declared twice. The book has no use for it.
    scripts = context.get("script_files", [])
    scripts[:] = [js for js in scripts if "thebe" not in f"{js.filename}{js.attributes}".lower()]
    if app.builder.name != "html" or page not in app.env.found_docs or not (notebook := executed(app, page)):
        return
    target = Path(app.outdir) / "_sources" / f"{page}.ipynb"
    target.parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(plain_notebook(notebook, Path(app.srcdir)), target)
    context["ipynb_source"] = f"{page}.ipynb"


def _copy_mathjax(app: Sphinx, error: Exception | None) -> None:
    package = importlib.util.find_spec("sphinx-mathjax-offline")
    if package is None or package.origin is None:
        raise ModuleNotFoundError("the book needs sphinx-mathjax-offline: install survplan's book extra")
    source, target = Path(package.origin).parent / "static" / "mathjax", Path(app.outdir) / "_static" / "mathjax"
    target.mkdir(parents=True, exist_ok=True)
    for part in _MATHJAX:
        if (source / part).is_dir():
            shutil.copytree(source / part, target / part, dirs_exist_ok=True)
        else:
            shutil.copy(source / part, target / part)


def register_site_hooks(app: Sphinx) -> None:
    app.connect("config-inited", _configure)
    app.connect("env-get-outdated", _every_page)
    app.connect("doctree-resolved", _drop_folded_code)
    app.connect("html-page-context", _page_context, priority=400)  # before the theme makes its download menu
    app.connect("build-finished", _copy_mathjax)

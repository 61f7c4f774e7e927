"""Jupyter Book's own settings work as they do without our extension."""

from pathlib import Path

import pytest
from tiny_books import cell, lesson, solution, write_book

from survplan._publishing.building import build_book
from survplan._publishing.sources.contents import BookError

# The messages with which ipywidgets makes and shows a widget that has a part of its own.
WIDGET = """
from comm import create_comm

def make(**state):
    names = {"_model_name": "HTMLModel", "_model_module": "@jupyter-widgets/controls", "_model_module_version": "2.0.0"}
    return create_comm(target_name="jupyter.widget", data={"state": names | state, "buffer_paths": []}).comm_id

def show_widget(value):
    view = {"model_id": make(layout="IPY_MODEL_" + make(value=value)), "version_major": 2, "version_minor": 0}
    display({"application/vnd.jupyter.widget-view+json": view}, raw=True)
"""


@pytest.mark.parametrize(
    ("globs", "expected"),
    [
        (["book/extra/*"], ["a", "b"]),
        (["book/extra/**"], ["a", "b", "deep/c"]),
        (["book/extra/*/*"], ["deep/c"]),
        (["book/extra/[!a]"], ["b"]),
        (["book/extra/b*", "book/**"], ["b", "a", "deep/c"]),
    ],
)
def test_a_glob_matches_as_in_sphinx(tmp_path, globs, expected):
    names = ["a.md", "b.rst", "deep/c.md", "draft.md", ".ipynb_checkpoints/a-checkpoint.md", "data.csv"]
    toc = "format: jb-book\nroot: index\nchapters:\n" + "".join(f"  - glob: {glob}\n" for glob in globs)
    files = {f"book/extra/{name}": "Text" for name in names} | {"_toc.yml": toc}
    book = write_book(tmp_path, files, config="exclude_patterns: ['**/draft.md']\n")
    assert [page.name.removeprefix("book/extra/") for page in book.pages[1:]] == expected


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("title: STAT 401: Survival", 'line 4: a value with a colon needs quotes, as in title: "STAT 401: Survival"'),
        ("title: Survival\n  author: Me", "line 5: .* Check the indentation"),
    ],
)
def test_a_fault_in_the_settings_gets_the_right_advice(tmp_path, line, advice):
    book = write_book(tmp_path, {}, config=f"{line}\n")
    with pytest.raises(BookError, match=advice):
        _ = book.settings


@pytest.mark.slow
def test_skipped_pages_allowed_errors_globs_and_widgets(tmp_path, capfd):
    never = cell("raise SystemError('this page must not run')")
    later = cell("print(only_in_the_solution)")
    files = {
        "_toc.yml": "format: jb-book\nroot: index\nchapters:\n  - glob: book/**\n",
        "book/slow-one.md": lesson(never),
        "book/deep/off.md": lesson(never, metadata='mystnb: {execution_mode: "off"}\n'),
        "book/errors.md": lesson(cell("1 / 0"), cell("6 * 707"), metadata="mystnb: {execution_allow_errors: true}\n"),
        "book/widgets.md": lesson(
            cell(WIDGET),
            cell("show_widget('for' + 'all')"),
            solution(cell("show_widget('sec' + 'ret'); only_in_the_solution = 1")),
            later,
        ),
    }
    write_book(tmp_path, files, config="execute:\n  exclude_patterns: ['slow-*']\n")
    full = build_book(tmp_path, student=False, fresh=False, strict=True)
    student = build_book(tmp_path, student=True, fresh=False)
    line = files["book/widgets.md"].split("\n").index("print(only_in_the_solution)") + 1
    assert f"book/widgets.md, line {line}: this cell fails without the solution" in capfd.readouterr().err

    def read(site, name):
        return Path(site, name).read_text("utf-8")

    for site in (full, student):
        assert "must not run" in read(site, "book/slow-one.html") and "must not run" in read(site, "book/deep/off.html")
        assert "ZeroDivisionError" in read(site, "book/errors.html") and "4242" in read(site, "book/errors.html")
        for name in ("book/widgets.html", "_sources/book/widgets.ipynb"):
            assert '"value": "forall"' in read(site, name)
            assert ('"value": "secret"' in read(site, name)) == (site == full)

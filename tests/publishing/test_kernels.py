"""Each page runs in a kernel of its own, and runs again only when its outputs could have changed."""

import asyncio

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook

from survplan._publishing.running import execution
from survplan._publishing.sources.contents import Book

CODE = """
import os, matplotlib.pyplot as plt, numpy as np, pandas as pd
import helper
print(os.path.basename(os.getcwd()), helper.FOLDER, hasattr(np, "left_behind"), pd.get_option("display.max_columns"))
np.left_behind = True
plt.plot([0, 1]);
"""


def test_each_page_has_its_own_folder_helpers_state_and_random_numbers(tmp_path, monkeypatch):
    (tmp_path / "_config.yml").write_text("title: Two pages")
    (tmp_path / "_toc.yml").write_text("format: jb-book\nroot: first/page\nchapters:\n  - file: second/page\n")
    for folder in ("first", "second"):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "helper.py").write_text(f"FOLDER = {folder!r}")
        cells = [new_code_cell(CODE), new_code_cell("print(np.random.rand())")]
        nbformat.write(new_notebook(cells=cells), tmp_path / folder / "page.ipynb")
    (tmp_path / "helper.py").write_text("FOLDER = 'where the command was run'")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")  # which would leave a page without its figures
    book = Book(tmp_path)
    runner = execution.runner_for(book)
    runner.refresh(book.pages)
    first, second = (runner.executed(page).cells for page in book.pages)
    for folder, cells in (("first", first), ("second", second)):
        assert "".join(output.get("text", "") for output in cells[0].outputs) == f"{folder} {folder} False 20\n"
        assert "image/png" in cells[0].outputs[-1].data
    assert first[1].outputs[0].text != second[1].outputs[0].text


def one_page_book(folder):
    (folder / "_config.yml").write_text("title: One page")
    (folder / "_toc.yml").write_text("format: jb-book\nroot: page\n")
    nbformat.write(new_notebook(cells=[new_code_cell("print(6 * 7)")]), folder / "page.ipynb")
    return Book(folder)


def test_pages_do_not_run_on_the_default_event_loop_which_pyzmq_warns_of_on_windows(tmp_path, monkeypatch):
    monkeypatch.setattr(asyncio.events, "new_event_loop", lambda: pytest.fail("the default loop was used"))
    book = one_page_book(tmp_path)
    runner = execution.runner_for(book)
    runner.refresh(book.pages)
    assert runner.executed(book.pages[0]).cells[0].outputs[0].text == "42\n"


@pytest.mark.parametrize(
    ("name", "reruns"),
    [
        ("Thumbs.db", False),
        ("pictures/thumbs.db", False),
        ("desktop.ini", False),
        ("pictures/Desktop.ini", False),
        (".DS_Store", False),
        ("~$counts.xlsx", False),
        ("counts.db", True),
        ("pictures/settings.ini", True),
    ],
)
def test_a_new_data_file_reruns_the_pages_but_a_file_managers_own_file_does_not(tmp_path, name, reruns):
    book = one_page_book(tmp_path)
    (tmp_path / "pictures").mkdir()
    before = execution.runner_for(book).shared_inputs_digest
    (tmp_path / name).write_text("new")
    assert (execution.runner_for(book).shared_inputs_digest != before) == reruns

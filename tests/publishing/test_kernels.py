"""A page runs the same whether its kernel was forked, as on Linux, or started afresh."""

from contextlib import nullcontext

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook

from survplan._publishing import execution
from survplan._publishing.contents import Book

CODE = """
import os, matplotlib.pyplot as plt, numpy as np, pandas as pd
import helper
print(os.path.basename(os.getcwd()), helper.FOLDER, hasattr(np, "left_behind"), pd.get_option("display.max_columns"))
np.left_behind = True
plt.plot([0, 1]);
"""


@pytest.mark.parametrize("forking", [True, False])
def test_each_page_has_its_own_folder_helpers_state_and_random_numbers(forking, tmp_path, monkeypatch):
    if not forking:
        monkeypatch.setattr(execution, "fork_server", lambda environment: nullcontext())
    (tmp_path / "_config.yml").write_text("title: Two pages")
    (tmp_path / "_toc.yml").write_text("format: jb-book\nroot: first/page\nchapters:\n  - file: second/page\n")
    for folder in ("first", "second"):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "helper.py").write_text(f"FOLDER = {folder!r}")
        cells = [new_code_cell(CODE), new_code_cell("print(np.random.rand())")]
        nbformat.write(new_notebook(cells=cells), tmp_path / folder / "page.ipynb")
    (tmp_path / "helper.py").write_text("FOLDER = 'where the command was run'")
    monkeypatch.chdir(tmp_path)
    book = Book(tmp_path)
    runner = execution.runner_for(book)
    runner.refresh(book.pages)
    first, second = (runner.executed(page).cells for page in book.pages)
    for folder, cells in (("first", first), ("second", second)):
        assert "".join(output.get("text", "") for output in cells[0].outputs) == f"{folder} {folder} False 20\n"
        assert "image/png" in cells[0].outputs[-1].data
    assert first[1].outputs[0].text != second[1].outputs[0].text

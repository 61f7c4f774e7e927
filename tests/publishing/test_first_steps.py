"""A build on a reader's own computer, and a lecturer's copy with lessons left out."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from tiny_books import cell, lesson, solution, write_book

from survplan._publishing.command import main

pytestmark = pytest.mark.slow
CORE = ["primer", "fei", "log-rank", "choices", "looks"]


def build(folder, *options, **how):
    command = [Path(sys.executable).with_name("survplan"), "book", folder, "--strict", *options]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace", **how)
    assert done.returncode == 0, done.stderr
    return done.stderr


def test_an_odd_path_a_narrow_code_page_and_another_survplan_in_the_current_folder(tmp_path):
    folder = tmp_path / "Łukasz" / "my%20course"
    write_book(folder, {"book/one.md": lesson(cell("print(6 * 7)"))})
    (tmp_path / "survplan").mkdir()
    (tmp_path / "survplan" / "__init__.py").write_text("raise ImportError('not the installed one')")
    build(folder, cwd=tmp_path, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert "42" in (folder / "_build/html/book/one.html").read_text("utf-8")


def test_a_page_that_is_renamed_survives_on_a_disk_that_ignores_case(tmp_path):
    """Such a disk is mimicked: deleting a file deletes it under any case."""
    write_book(tmp_path, {"book/Week1.md": "# Old\n"})
    build(tmp_path)
    (tmp_path / "book/Week1.md").unlink()
    write_book(tmp_path, {"book/week1.md": "# New\n"})
    page = tmp_path / "_build/html/book/week1.html"
    hook = "import pathlib; f = pathlib.Path.unlink\npathlib.Path.unlink = lambda p, **k: "
    hook += "[f(q, **k) for q in list(p.parent.glob('*')) if q.name.lower() == p.name.lower()]"
    (tmp_path / ".hook").mkdir()
    (tmp_path / ".hook/sitecustomize.py").write_text(hook)
    build(tmp_path, env=os.environ | {"PYTHONPATH": str(tmp_path / ".hook")})
    assert "New" in page.read_text("utf-8")


def test_a_download_has_room_for_answers_its_references_and_no_comment(tmp_path):
    answer = solution(cell("from survplan.pages import keep_answer\nsecret = 42\nkeep_answer(n=secret)"))
    files = {
        "book/free.md": lesson("% note to myself\nSee {cite:t}`cox`: `x`% of them.\n", answer),
        "book/bound.md": lesson(answer.replace("task", "other"), cell("print(secret)")),
        "refs.bib": "@article{cox, author={Cox, D. R.}, year=1972, title={Regression models}, journal={JRSS B}}",
        "index.md": "# The course\n\n```{bibliography}\n```\n",
    }
    write_book(tmp_path, files, config="bibtex_bibfiles: [refs.bib]\n")
    build(tmp_path)
    free, bound = (
        "\n".join(each.source for each in nbformat.read(tmp_path / f"_build/html/_sources/book/{name}.ipynb", 4).cells)
        for name in ("free", "bound")
    )
    assert "check_answer" in free and "secret" not in free and "secret = 42" in bound
    assert "myself" not in free and "`x`% of them" in free and "Cox (1972). Regression models. JRSS B" in free


def test_from_disk_the_link_saves_the_notebook(visit, site):
    with visit("book/fei.html") as page:
        page.click(".dropdown-download-buttons > button")
        with page.expect_download() as started:
            page.click(".btn-download-notebook-button")
        saved = json.loads(Path(started.value.path()).read_text("utf-8"))
        assert started.value.suggested_filename == "fei.ipynb"
    assert saved == json.loads((site / "_sources/book/fei.ipynb").read_text("utf-8"))
    assert "check_answer" in str(saved) and "**Solution**" not in str(saved)


def test_the_five_core_lessons_build_alone(tmp_path):
    main(["book", str(tmp_path), "--no-build"])
    contents = (tmp_path / "_toc.yml").read_text("utf-8")
    course = contents[contents.index("  - caption: The course") : contents.index("  - caption: Your own study")]
    core = re.sub(rf".*file: book/(?!({'|'.join(CORE)})$).*\n", "", course, flags=re.MULTILINE)
    (tmp_path / "_toc.yml").write_text(contents.replace(course, core), "utf-8")
    settings = (tmp_path / "_config.yml").read_text("utf-8")  # the reproductions are slow, and need not run
    skipping = settings.replace("execute:\n", 'execute:\n  exclude_patterns: ["*-reproduction.md", "formula-*"]\n')
    (tmp_path / "_config.yml").write_text(skipping, "utf-8")
    assert len(re.findall(r"\d+ links lead to pages that _toc.yml leaves out", build(tmp_path))) == 1
    site = tmp_path / "_build/html/book"
    for number, name in enumerate(CORE, start=1):
        assert f'<h1><span class="section-number">{number}. ' in (site / f"{name}.html").read_text("utf-8")
    assert "Mixed problems (not in this edition)" in (site / "teaching.html").read_text("utf-8")

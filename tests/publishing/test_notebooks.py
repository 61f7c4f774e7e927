"""The downloads, and the student notebooks."""

import re

import nbformat
import pytest
from nbclient import NotebookClient

from survplan._publishing.command import main

PAPERS = ["nemes", "cantor", "fei", "zaman", "barrajon"]
LESSONS = ["primer", *PAPERS, "log-rank", "choices", "power", "looks", "non-proportional", "history"]
REPRODUCTIONS = [f"{paper}-reproduction" for paper in PAPERS]
WORKSHEETS = ["plan-single-arm", "plan-two-arms", "check-my-data"]


def download(site, name):
    return nbformat.read(site / "_sources" / "book" / f"{name}.ipynb", as_version=4)


def prose(notebook):
    return "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")


def run(notebook, folder):
    """Execute in a folder of its own, and return all the output as text."""
    NotebookClient(notebook, resources={"metadata": {"path": folder}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    errors = [output.text for output in outputs if output.get("name") == "stderr"]
    # On a slow machine a simulation shows its progress, and then wipes that line with spaces.
    assert [text for text in errors if text.strip() and "Simulating" not in text] == []
    return "\n".join(output.get("text") or "\n".join(output.data.values()) for output in outputs)


@pytest.mark.slow
@pytest.mark.parametrize("name", [*LESSONS, *REPRODUCTIONS, *WORKSHEETS, "casebook"])
def test_a_download_reads_well_and_runs_in_an_empty_folder(site, name, tmp_path):
    notebook = download(site, name)
    nbformat.validate(notebook)
    assert not re.search(r"```\{|:::|\{[a-z:]+\}`|^:\w+:|\]\(\S+\.md", prose(notebook), re.MULTILINE)
    assert any(cell.get("outputs") for cell in notebook.cells)
    output = run(notebook, tmp_path)
    assert re.search("<figure|<table", output) and not re.search("⚠|Stopped:|Check this:", output)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("name", REPRODUCTIONS)
def test_a_reproduction_s_download_keeps_its_inputs_open_and_its_opening_table_filled_in(site, name):
    cells = download(site, name).cells
    inputs = [cell for cell in cells if "inputs" in cell.metadata.get("tags", [])]
    assert inputs and all(cell.metadata == {"tags": ["inputs"]} for cell in inputs)
    assert all(cell.source.startswith("# Inputs: change any of them") for cell in inputs)
    shown = [output.get("data", {}).get("text/html", "") for cell in cells for output in cell.get("outputs", [])]
    [opening] = [html for html in shown if 'class="ledger items"' in html]
    assert "match" in opening and "Not run yet" not in opening


def test_student_notebooks_keep_the_exercises_and_lose_the_solutions(tmp_path):
    main(["notebooks", str(tmp_path / "full")])
    main(["notebooks", str(tmp_path / "student"), "--no-solutions"])
    total = 0
    for name in LESSONS:
        full, student = (nbformat.read(tmp_path / kind / f"{name}.ipynb", 4) for kind in ("full", "student"))
        count = prose(student).count("### Exercise")
        assert 3 <= count == prose(full).count("**Solution**") <= 5
        assert "After this lesson you can" in student.cells[0].source
        first = next(i for i, cell in enumerate(student.cells) if "## Exercises" in cell.source)
        code = [cell.source for cell in student.cells[first:] if cell.cell_type == "code"]
        checks = [source for source in code if source]
        assert code.count("") == count and len(checks) >= count - 1
        assert all(source.startswith("from survplan.pages import check_answer") for source in checks)
        assert "Solution" not in prose(student)
        total += count
    assert total >= 24


def test_notebooks_are_never_overwritten(tmp_path, capsys):
    (tmp_path / "fei.ipynb").write_text("mine")
    main(["notebooks", str(tmp_path)])
    assert (tmp_path / "fei.ipynb").read_text() == "mine"
    assert re.search(r"Kept .*fei.ipynb", capsys.readouterr().out)


@pytest.mark.parametrize("name", [*LESSONS, "casebook", "problems"])
def test_a_download_has_the_page_s_numbers(site, name):
    """Sphinx numbers the page, and our own code the notebook."""
    page = (site / "book" / f"{name}.html").read_text("utf-8")
    text = prose(download(site, name))
    lesson = re.search(r'<h1><span class="section-number">(\d+)\. ', page)[1]
    exercises = re.findall(r'<span class="caption-number">Exercise (\S+)\s*</span>', page)
    assert text.startswith(f"# {lesson}. ") and exercises[0] == f"{lesson}.1"
    assert re.findall(r"### Exercise ([\d.]+)", text) == exercises
    assert re.findall(r"\\tag\{([\d.]+)\}", text) == re.findall(r'<span class="eqno">\(([\d.]+)\)', page)

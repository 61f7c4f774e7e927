"""The downloads, the student notebooks, and the worksheets with other inputs."""

import re

import nbformat
import pytest
from nbclient import NotebookClient

from survplan._publishing.command import main

CHAPTERS = ["primer", "nemes", "cantor", "fei", "power", "zaman", "barrajon"]
WORKSHEETS = ["plan-single-arm", "plan-two-arms", "check-my-data"]
PILOT = "in;out;Status;Arm\n" + "".join(
    f"{13 + i % 15}.01.2020;{1 + i % 28}.{1 + 7 * i % 12}.{2021 + i % 3};{'dead' if i % 4 else 'alive'};{arm}\n"
    for i, arm in enumerate(["<b>A", "$1 or $2", "NA"] * 30)
)
READ = 'start="in", end="out", event="status", event_value="dead", closing_date="2023-01-01", unit="months"'


def download(site, name):
    return nbformat.read(site / "_sources" / "book" / f"{name}.ipynb", as_version=4)


def prose(notebook):
    return "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")


def run(notebook, folder):
    """Execute in a folder of its own, and return all the output as text."""
    NotebookClient(notebook, resources={"metadata": {"path": folder}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert [
        output.text for output in outputs if output.get("name") == "stderr" and "Simulating" not in output.text
    ] == []
    return "\n".join(output.get("text") or "\n".join(output.data.values()) for output in outputs)


@pytest.mark.parametrize("name", CHAPTERS + WORKSHEETS)
def test_a_download_reads_well_and_runs_in_an_empty_folder(site, name, tmp_path):
    notebook = download(site, name)
    nbformat.validate(notebook)
    assert not re.search(r"```\{|:::|\{[a-z:]+\}`|^:\w+:|\]\(\S+\.md", prose(notebook), re.MULTILINE)
    assert any(
        "text/markdown" in out.get("data", {}) for cell in notebook.cells for out in cell.get("outputs", [])
    ) or (name == "check-my-data")
    output = run(notebook, tmp_path)
    assert "<figure" in output and "⚠" not in output
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("name", "inputs", "expected"),
    [
        (
            "plan-single-arm",
            "pilot, survival, dropout = None, sp.Exponential.from_median(12), None\n"
            "timing, precision, test = {}, dict(se=0.05), None",
            ["enrol 100 patients", "No dropout"],  # the binomial size
        ),
        (
            "plan-single-arm",
            f"pilot = sp.read_survival('pilot.csv', {READ})\ndropout, at, precision = 'fit', 24, None\n"
            "timing, test = dict(accrual_time=12, follow_up=20), dict(historical=0.9, sides=1, method='simulation')",
            ["Fits of dropout", "survival is lower", "simulated trials"],
        ),
        (
            "plan-two-arms",
            "control, method = sp.Exponential.from_median(12), 'schoenfeld'\n"
            "effect, test = dict(hazard_ratio=1, margin=1.3), dict(alpha=0.025, sides=1, power=0.9)",
            ["611 events", "non-inferiority"],  # gsDesign gives 610.6
        ),
        (
            "plan-two-arms",
            "control, dropout = sp.Exponential(0.1), None\ntiming = dict(accrual_rate=20, max_follow_up=18)\n"
            "effect = dict(treatment=sp.PiecewiseExponential([0.1, 0.05], [3]), allocation=2)",
            ["piecewise exponential", "at most 18 months"],
        ),
        (
            "check-my-data",
            f"source, columns = 'pilot.csv', dict({READ}, group='arm')",
            ["Read 90 rows", "lost: ", "&lt;b&gt;A"],
        ),
        (
            "check-my-data",
            "source = sp.load_dataset('freireich')",
            ["Read 42 rows", "nobody is censored before the last event"],
        ),
    ],
)
def test_a_worksheet_with_other_inputs(site, name, inputs, expected, tmp_path):
    (tmp_path / "pilot.csv").write_text(PILOT)
    notebook = download(site, name)
    next(cell for cell in notebook.cells if cell.cell_type == "code").source += f"\n{inputs}"
    output = run(notebook, tmp_path)
    assert [words for words in expected if words not in output] == []


def test_student_notebooks_keep_the_exercises_and_lose_the_solutions(tmp_path):
    main(["notebooks", str(tmp_path / "full")])
    main(["notebooks", str(tmp_path / "student"), "--no-solutions"])
    total = 0
    for name in CHAPTERS:
        full, student = (nbformat.read(tmp_path / kind / f"{name}.ipynb", 4) for kind in ("full", "student"))
        count = prose(student).count("### Exercise")
        assert 3 <= count == prose(full).count("**Solution**") <= 5
        assert "After this chapter you can" in student.cells[0].source
        first = next(i for i, cell in enumerate(student.cells) if "## Exercises" in cell.source)
        assert {cell.cell_type for cell in student.cells[first:]} == {"markdown"}
        assert all(cell.source.startswith("### Exercise") for cell in student.cells[first + 1 :])
        assert "Solution" not in prose(student)
        total += count
    assert total >= 24


def test_notebooks_are_never_overwritten(tmp_path, capsys):
    (tmp_path / "fei.ipynb").write_text("mine")
    main(["notebooks", str(tmp_path)])
    assert (tmp_path / "fei.ipynb").read_text() == "mine"
    assert re.search(r"Kept .*fei.ipynb", capsys.readouterr().out)

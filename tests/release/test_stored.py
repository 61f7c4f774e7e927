"""What users stored with a release still opens, whole: a copy of the book, its notebooks, and the ledger."""

import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import nbformat
import pandas as pd
import pytest
import yaml
from nbclient import NotebookClient

from survplan._publishing.exports.wheel import WHEEL_NAME
from survplan.papers import check_answer
from survplan.papers._ledger import LEDGER_METADATA

pytestmark = pytest.mark.slow

PAPERS = ["nemes", "cantor", "fei", "zaman", "barrajon"]
LEDGER_COLUMNS = ["paper", "item", "cell", "printed", "computed", "tolerance", "verdict", "note"]
RELEASED = {
    "615cd2b": {
        "ledger rows": 1731,
        "ledger columns": LEDGER_COLUMNS,
        "changed verdicts": ["Censored, %"],  # "around 90%": a hedged figure is now judged by its last vouched digit
    },
    "8df5449": {"ledger rows": 1764, "ledger columns": [*LEDGER_COLUMNS, "check"], "changed verdicts": []},
    "8ad667b": {"ledger rows": 1764, "ledger columns": [*LEDGER_COLUMNS, "check", "quoted"], "changed verdicts": []},
}
# What each downloaded worksheet holds after a run with the library of its own release.
WORKSHEET_RESULTS = {
    "615cd2b": {
        "plan-two-arms": {"plan.n": 276, "plan.events": 248},
        # The test needed 147 until 8df5449 corrected the default method of plan_milestone. 143 is that release's size.
        "plan-single-arm": {"plans['Precision'].n": 212, "plans['Test'].n": 143},
        "check-my-data": {"len(data)": 137},
    },
    "8df5449": {
        "plan-two-arms": {"sheet.plan.n": 388, "sheet.plan.events": 248, "sheet.problem": None, "sheet.cautions": []},
        "plan-single-arm": {"sheet.plan.n": 110, "sheet.problem": None, "sheet.cautions": []},
        "check-my-data": {"len(sheet.data)": 228, "sheet.problem": None, "sheet.cautions": []},
    },
}
WORKSHEET_RESULTS["8ad667b"] = WORKSHEET_RESULTS["8df5449"] | {
    "plan-single-arm": {"sheet.plan.n": 97, "sheet.problem": None, "sheet.cautions": []}
}


def survplan(*arguments):
    """Run today's command."""
    subprocess.run([Path(sys.executable).with_name("survplan"), *arguments], check=True)


def sources(folder):
    files = [*folder.glob("*.yml"), *folder.glob("book/**/*.*")]
    return {path: path.read_bytes() for path in files if "__pycache__" not in path.parts}


@pytest.fixture(scope="module")
def copy(release, tmp_path_factory):
    """A lecturer's copy as the release wrote it, hooks and all, built by today's survplan."""
    folder = tmp_path_factory.mktemp("course")
    shutil.copytree(release / "book", folder / "book")
    for name in ("_config.yml", "_toc.yml"):
        shutil.copy(release / name, folder)
    before = sources(folder)
    survplan("book", folder)
    assert sources(folder) == before
    return folder


@pytest.fixture(scope="module")
def downloads(release, run_with, tmp_path_factory):
    """The notebooks as the release's own command wrote them."""
    folder = tmp_path_factory.mktemp("downloads")
    command = tomllib.loads((release / "pyproject.toml").read_text())["project"]["scripts"]["survplan"]
    run_with(release, "-c", f"import pkgutil; pkgutil.resolve_name({command!r})()", "notebooks", folder)
    return folder


def notebook_names(folder):
    return {path.stem for path in folder.glob("*.ipynb")}


def run_in(folder, notebook):
    NotebookClient(notebook, resources={"metadata": {"path": folder}}).execute()


def shown_by(notebook):
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    return "\n".join(output.get("text") or output.data.get("text/plain", "") for output in outputs)


def test_every_page_is_built(release, copy):
    parts = yaml.safe_load((copy / "_toc.yml").read_text())["parts"]
    chapters = [chapter for part in parts for chapter in part["chapters"]]
    sections = [section for chapter in chapters for section in chapter.get("sections", [])]
    pages = ["book/index", *(entry["file"] for entry in chapters + sections)]
    html = {page: (copy / "_build" / "html" / f"{page}.html").read_text("utf-8") for page in pages}
    assert 'id="survplan.plan_power"' in html["book/api"]
    assert "PowerPlan" in html["book/api"]
    assert [page for page, text in html.items() if "changed from the book" in text] == []
    # That lesson plans a test on the log scale in order to show its high type I error, of which the planner warns.
    warned = {page: text.count("output stderr") for page, text in html.items() if "output stderr" in text}
    assert warned == ({"book/history": 1} if release.name == "8df5449" else {})
    assert all("FewAtRiskWarning: the true type I error is" in html[page] for page in warned)


def test_its_site_has_the_wheel(copy):
    assert (copy / "_build" / "html" / WHEEL_NAME).is_file()


def test_its_ledger_has_the_released_rows_and_columns(release, copy):
    """Rows may be added anywhere, and columns at the end."""
    released, key = RELEASED[release.name], ["paper", "item", "cell"]
    ledger = pd.read_csv(copy / "_build" / "html" / "ledger.csv")
    assert list(ledger)[: len(released["ledger columns"])] == released["ledger columns"]
    verdicts = release / "survplan" / "papers" / "verdicts"
    recorded = pd.concat(pd.read_csv(verdicts / f"{paper}.csv").assign(paper=paper) for paper in PAPERS)
    both = recorded.merge(ledger, on=key, suffixes=("_then", "_now"), validate="one_to_one")
    assert len(both) == len(recorded) == released["ledger rows"]
    assert both.loc[both["verdict_then"] != both["verdict_now"], "cell"].tolist() == released["changed verdicts"]


def test_it_gives_its_notebooks(copy, downloads, tmp_path):
    survplan("notebooks", tmp_path / "full", "--book", copy)
    survplan("notebooks", tmp_path / "student", "--book", copy, "--no-solutions")
    for edition in ("full", "student"):
        assert notebook_names(tmp_path / edition) == notebook_names(downloads)
    full, student = ((tmp_path / edition / "fei.ipynb").read_text("utf-8") for edition in ("full", "student"))
    assert "**Solution**" in full and "**Solution**" not in student


def test_it_gives_a_student_edition(copy, tmp_path):
    copy = Path(shutil.copytree(copy, tmp_path / "short"))
    (copy / "_toc.yml").write_text("format: jb-book\nroot: book/index\nchapters:\n  - file: book/fei\n")
    survplan("book", copy, "--student")
    full, student = (
        (folder / "html" / "book" / "fei.html").read_text("utf-8")
        for folder in (copy / "_build", copy / "_build" / "student" / "_build")
    )
    assert "Solution to" in full and "Solution to" not in student and "Exercise 1" in student


def test_a_download_from_its_site_runs_away_from_the_book(copy, tmp_path):
    """One lesson is enough, since the build has run the code of all the others."""
    notebook = nbformat.read(copy / "_build" / "html" / "_sources" / "book" / "fei.ipynb", as_version=4)
    run_in(tmp_path, notebook)
    assert "<figure" in nbformat.writes(notebook)


@pytest.mark.parametrize("name", ["plan-two-arms", "plan-single-arm", "check-my-data"])
def test_a_downloaded_worksheet_gives_its_released_results(release, downloads, name, tmp_path):
    expected = WORKSHEET_RESULTS[release.name][name]
    notebook = nbformat.read(downloads / f"{name}.ipynb", as_version=4)
    notebook.cells.append(nbformat.v4.new_code_cell(f"print([{', '.join(expected)}])"))
    run_in(tmp_path, notebook)
    assert notebook.cells[-1].outputs[0].text.strip() == str(list(expected.values()))
    assert "<figure" in nbformat.writes(notebook)


@pytest.mark.parametrize("release", ["8ad667b"], indirect=True)
@pytest.mark.parametrize("paper", PAPERS)
def test_a_downloaded_reproduction_gives_the_values_and_verdicts_of_the_book(downloads, site, paper, tmp_path):
    """Its code shares no cell with today's page, so this also holds today's ledger to the released one."""
    notebook = nbformat.read(downloads / f"{paper}-reproduction.ipynb", as_version=4)
    run_in(tmp_path, notebook)
    assert not re.search("⚠|Your own inputs|No result for|Take care with", shown_by(notebook))
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    rows = pd.DataFrame(row for output in outputs for row in output.get("metadata", {}).get(LEDGER_METADATA, []))
    today = pd.read_csv(site / "ledger.csv", dtype={"printed": str}).query("paper == @paper").reset_index(drop=True)
    pd.testing.assert_frame_equal(
        rows.astype({"computed": float}).drop(columns="note"), today.drop(columns="note"), rtol=1e-8
    )


@pytest.mark.parametrize("release", ["8ad667b"], indirect=True)
def test_a_downloaded_reproduction_still_takes_a_readers_inputs(downloads, tmp_path):
    notebook = nbformat.read(downloads / "fei-reproduction.ipynb", as_version=4)
    for cell in notebook.cells:
        cell.source = cell.source.replace("power = 0.8", "power = 0.9")
    run_in(tmp_path, notebook)
    assert "power was 0.8" in shown_by(notebook)
    assert "381.8" in shown_by(notebook)  # 4 (1.95996 + 1.28155)² / (log 2.1)² / 0.2 patients


def test_a_stored_student_notebook_still_checks_answers(capsys):
    """The key is the one that release 8df5449 writes for an answer of 508 events."""
    check_answer("events", 508, key="0.01:af1b2a78")
    check_answer("events", 400, key="0.01:af1b2a78")
    right, wrong = capsys.readouterr().out.splitlines()
    assert "is right" in right and "is not right" in wrong

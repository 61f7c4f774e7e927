"""A lecturer's whole round on a small copy: write, edit, slip, and hand out."""

import base64
import re
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from matplotlib.image import imread
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from survplan._publishing.exports.wheel import WHEEL_NAME
from survplan._publishing.sources.copies import copy_book

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
TO_COPY = re.search(r"`````text\n(.*?)`````", (ROOT / "book" / "command.md").read_text("utf-8"), re.DOTALL)[1]
HEADER = TO_COPY[: TO_COPY.index("# My trial")]
TOC = """format: jb-book
root: book/index
chapters:
  - file: book/my-trial
  - file: book/week 2/data
  - file: book/lab
  - file: book/install
"""
INDEX = """# My course

A guideline has no author {cite:p}`guideline`.

```{scorecard} overview
```

```{bibliography}
```
"""
# Every form of solution that MyST allows. Each holds the word "secret".
DATA = (
    HEADER
    + """# Our data

The ratio is {math}`\\theta` {cite:p}`guideline,fei`.

```{math}
D = 4 z^2
```

```{figure} ward.png
The ward.
```

```{code-cell} ipython3
from pathlib import Path
import settings
print("the total is", settings.START + int(Path("counts.txt").read_text()))
```

```{exercise} Forms
:label: forms
Think.
```

```{solution} forms
A secretone.
```

:::{solution} forms
A secrettwo.

```{figure} secretplot.png
```
:::

::::{note}
Kept beside a solution.

:::{solution} forms
A secretthree.
:::
::::

- In a list:

  ~~~{solution} forms
  A secretfour.
  ~~~

```{include} more.txt
```
"""
)
LAB = new_notebook(
    metadata={"kernelspec": {"name": "python3", "display_name": "Python 3"}},
    cells=[
        new_markdown_cell("# The lab\n\n```{exercise}\n:label: lab\nAdd.\n```\n\n:::{solution-start} lab\n:::"),
        new_code_cell('print("secret" + "five")'),
        new_markdown_cell(":::{solution-end}\n:::\n\nThe end of the lab."),
        new_code_cell('print("lab", 6 * 7)'),
    ],
)
PIXEL = base64.b64decode(
    "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk+M9QDwADhgGAWjR9awAAAABJRU5ErkJggg=="
)


def run(program, *arguments, fails=False):
    """Run an installed command, and return the lines that it printed."""
    command = [Path(sys.executable).with_name(program), *arguments]
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, check=False)
    assert bool(done.returncode) == fails, done.stdout
    return done.stdout.strip().split("\n")


def pages_run(lines):
    return sorted(re.findall(r"^Ran book/(.*) in ", "\n".join(lines), re.MULTILINE))


def replace(path, old, new):
    text = path.read_text("utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


def html(course, page):
    return (course / "_build" / "html" / "book" / f"{page}.html").read_text("utf-8")


def files_with(word, folder):
    """Those that have the word in their name or their bytes, leaving out the theme's."""
    files = [path for path in folder.rglob("*") if path.is_file() and "_static" not in path.parts]
    return sorted(path.name for path in files if word in path.name or word.encode() in path.read_bytes())


def write_course(folder):
    copy_book(folder)
    week = folder / "book" / "week 2"
    week.mkdir()
    texts = {
        "_toc.yml": TOC,
        "book/index.md": INDEX,
        "book/my-trial.md": TO_COPY,
        "book/lab.ipynb": nbformat.writes(LAB),
        "book/week 2/settings.py": "START = 100",
        "book/week 2/counts.txt": "23",
        "book/week 2/more.txt": "```{solution} forms\nA secretsix.\n```\n",
    }
    for name, text in texts.items():
        (folder / name).write_text(text, encoding="utf-8")
    (week / "data.md").write_text(DATA, encoding="utf-8-sig", newline="\r\n")  # as Notepad may save it
    for name in ("ward.png", "secretplot.png"):
        (week / name).write_bytes(PIXEL)
    with (folder / "book" / "references.bib").open("a", encoding="utf-8") as references:
        references.write("\n@misc{guideline, title={Statistical Principles}, year={1998}}\n")


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("week") / "my course"
    write_course(folder)
    lines = run("survplan", "book", folder, "--strict")
    assert pages_run(lines) == ["lab.ipynb", "my-trial.md", "week 2/data.md"]
    assert lines[-1] == str(folder / "_build" / "html" / "index.html")
    return folder


@pytest.fixture
def course(built, tmp_path):
    """The built course, which is put back as it was after each test."""
    shutil.copytree(built, tmp_path / "before")
    yield built
    shutil.rmtree(built)
    shutil.move(tmp_path / "before", built)


def test_every_kind_of_page_is_built_with_its_download(built):
    assert "the total is 123" in html(built, "week 2/data") and "lab 42" in html(built, "lab")
    assert "Power rises" in html(built, "my-trial")
    downloads = sorted(path.stem for path in (built / "_build" / "html" / "_sources").rglob("*.ipynb"))
    assert downloads == ["data", "lab", "my-trial"]
    assert "no page with such results" in html(built, "index")


def test_a_download_names_its_files_and_its_page_offers_the_wheel(built):
    site = built / "_build" / "html"
    opening = nbformat.read(site / "_sources" / "book" / "week 2" / "data.ipynb", as_version=4).cells[0].source
    assert "`counts.txt`, `settings.py`" in opening and WHEEL_NAME in opening
    assert f'href="../../{WHEEL_NAME}"' in html(built, "week 2/data") and (site / WHEEL_NAME).is_file()
    assert f'href="../{WHEEL_NAME}"' in html(built, "install") and f"{WHEEL_NAME}[lab]" in html(built, "install")


def test_a_prose_edit_runs_nothing_and_a_code_edit_runs_its_page(course):
    replace(course / "book" / "my-trial.md", "the number of events", "the number of deaths")
    wheel = course / "_build" / "html" / WHEEL_NAME
    written_at = wheel.stat().st_mtime_ns
    assert pages_run(run("survplan", "book", course)) == []
    assert wheel.stat().st_mtime_ns == written_at
    assert "the number of deaths" in html(course, "my-trial") and "Power rises" in html(course, "my-trial")
    replace(course / "book" / "my-trial.md", "events_needed(0.8)", "events_needed(0.5)")
    assert pages_run(run("survplan", "book", course)) == ["my-trial.md"]
    assert "It takes 65 events" in html(course, "my-trial")  # 4 x 7.849 / 0.4805
    assert len(pages_run(run("survplan", "book", course, "--fresh"))) == 3


@pytest.mark.parametrize(
    ("name", "old", "new", "total"), [("settings.py", "100", "200", 223), ("counts.txt", "23", "45", 145)]
)
def test_no_old_number_survives_a_change_of_helper_or_data(course, name, old, new, total):
    replace(course / "book" / "week 2" / name, old, new)
    run("jupyter-book", "build", course)
    assert f"the total is {total}" in html(course, "week 2/data")


def test_what_other_pages_show_of_a_page_follows_its_edits(course):
    new_exercise = "# Our trial\n\n```{exercise}\nFirst.\n```\n"
    replace(course / "book" / "my-trial.md", "# My trial\n", new_exercise)
    run("survplan", "book", course)
    assert "Our trial" in html(course, "lab") and "Exercise 4" in html(course, "lab")
    assert "### Exercise 4" in (course / "_build/html/_sources/book/lab.ipynb").read_text("utf-8")


def test_a_new_version_of_a_library_reruns_every_page(course, tmp_path, monkeypatch):
    record = tmp_path / "installed" / "extra-2.0.dist-info"
    record.mkdir(parents=True)
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: extra\nVersion: 2.0\n")
    monkeypatch.setenv("PYTHONPATH", str(record.parent), prepend=":" if sys.platform != "win32" else ";")
    assert len(pages_run(run("survplan", "book", course))) == 3


def line_of(text, word):
    return text[: text.index(word)].count("\n") + 1


SLIPS = [
    (
        *("book/my-trial.md", "hazard_ratio=", "hazard_ration="),
        f"book/my-trial.md, line {line_of(TO_COPY, 'hazard_ratio=')}: TypeError: .*hazard_ration",
    ),
    (
        *("book/my-trial.md", 'say(f"It takes', 'say(f("It takes'),
        f"book/my-trial.md, line {line_of(TO_COPY, 'It takes')}: SyntaxError",
    ),
    ("book/lab.ipynb", "6 * 7", "__import__('os')._exit(1)", "book/lab.ipynb, cell 4, line 1: Python died"),
    ("book/lab.ipynb", "6 * 7", "6 / 0", "book/lab.ipynb, cell 4, line 1: ZeroDivisionError"),
    ("book/my-trial.md", "`fei`", "`fie`", f"book/my-trial.md, line {line_of(TO_COPY, '`fei`')}: .*'fie'.*'fei'"),
    ("book/lab.ipynb", "solution-end", "note", "book/lab.ipynb, cell 1, line 8: this {solution-start} has no"),
    ("_toc.yml", "book/lab", "book/lob", "_toc.yml, line 6: there is no page book/lob"),
    ("_toc.yml", "  - file: book/lab", "\t- file: book/lab", "_toc.yml, line 6: "),
    ("_toc.yml", "- file: book/lab", "- fiel: book/lab", "_toc.yml, line 6: "),
]


@pytest.mark.parametrize(("name", "old", "new", "message"), SLIPS)
@pytest.mark.parametrize("command", [("survplan", "book"), ("jupyter-book", "build")])
def test_the_last_line_names_the_page_the_line_and_the_slip(course, command, name, old, new, message):
    if name == "_toc.yml" and command[0] == "jupyter-book":  # which reads that file before any extension
        command = ("survplan", "figures")
    replace(course / name, old, new)
    lines = run(*command, course, fails=True)
    assert re.search(message, lines[-1]) and not any("Traceback" in line for line in lines)


def test_a_page_that_leaves_the_contents_leaves_everything(course, tmp_path):
    replace(course / "_toc.yml", "  - file: book/week 2/data\n", "")
    run("survplan", "book", course, "--strict")
    run("survplan", "notebooks", tmp_path / "handouts", "--book", course)
    site = course / "_build" / "html"
    assert files_with("Our data", site) == files_with("ward.png", site) == files_with("secretone", site) == []
    handed_out = sorted(path.name for path in (tmp_path / "handouts").iterdir())
    assert handed_out == ["lab.ipynb", "my-trial.ipynb", WHEEL_NAME]
    assert "Exercise 2" in html(course, "lab")


def test_the_student_edition_stands_beside_the_full_one_with_no_solution(course):
    lines = run("survplan", "book", course, "--student", "--strict")
    site = Path(lines[-1]).parent
    assert pages_run(lines) == [] and site != course / "_build" / "html"
    assert files_with("secret", site) == files_with("It takes", site) == files_with("events_needed", site) == []
    assert (site / WHEEL_NAME).read_bytes() == (course / "_build" / "html" / WHEEL_NAME).read_bytes()
    assert files_with("secret", course / "_build" / "student") == []  # nor in the caches beside the site
    page = (site / "book" / "week 2" / "data.html").read_text("utf-8")
    assert "Exercise 2" in page and "Kept beside a solution" in page and "the total is 123" in page
    assert "lab 42" in (site / "book" / "lab.html").read_text("utf-8")
    assert all(f"secret{word}" in html(course, "week 2/data") for word in ("one", "two", "three", "four", "six"))


def test_student_notebooks_have_room_for_answers_and_check_them(built, tmp_path):
    run("survplan", "notebooks", tmp_path, "--book", built, "--no-solutions")
    assert files_with("secret", tmp_path) == files_with("It takes", tmp_path) == []
    assert "### Exercise 3" in (tmp_path / "lab.ipynb").read_text("utf-8")
    notebook = nbformat.read(tmp_path / "my-trial.ipynb", as_version=4)
    *_, exercise, room, check, references = notebook.cells
    assert references.source.startswith("## References\n\n- Fei (2022). ")
    assert exercise.source.startswith("### Exercise 1") and (room.cell_type, room.source) == ("code", "")
    assert "pip install" in notebook.cells[0].source and "[lab]" in notebook.cells[0].source

    # By hand, 4 x (1.96 + 0.84)^2 / 0.2231^2 = 630. One side would need 497.
    notebook.cells = [new_code_cell(check.source.replace("None,", f"{answer},")) for answer in (630, 497, None)]
    NotebookClient(notebook).execute()
    right, wrong, blank = (cell.outputs[0].text for cell in notebook.cells)
    assert "630 is right" in right and "497 is not right" in wrong and "put your answer" in blank


def test_notebooks_keep_formulas_figures_and_citations(built, tmp_path):
    run("survplan", "notebooks", tmp_path, "--book", built)
    cell = nbformat.read(tmp_path / "week 2" / "data.ipynb", as_version=4).cells[0]
    assert r"$\theta$ (Statistical Principles, 1998; Fei" in cell.source and "$$\nD = 4 z^2\n$$" in cell.source
    assert "The ward." in cell.source
    assert [base64.b64decode(picture["image/png"]) for picture in cell.attachments.values()] == [PIXEL]


def test_figures_are_written_for_slides_with_their_captions(course):
    folder = Path(run("survplan", "figures", course)[-1])
    assert (folder / "my-trial-01.txt").read_text("utf-8") == "Power rises with the size of the trial.\n"
    assert (folder / "week 2-data-01.txt").read_text("utf-8") == "The ward.\n"
    assert imread(folder / "my-trial-01.png").shape[1] >= 1600

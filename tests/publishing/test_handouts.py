"""A folder of notebooks holds all that its notebooks need, and nothing that only a solution needs."""

import contextlib
import io
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from importlib.metadata import Distribution
from pathlib import Path

import nbformat
import pytest
from packaging.metadata import Metadata
from tiny_books import cell, lesson, solution, write_book

from survplan import __version__
from survplan._publishing.command import main
from survplan._publishing.exports.wheel import WHEEL_NAME, publish_wheel

HELPER = """
from pathlib import Path
from tools import units

def load(name):
    return int((Path(__file__).parent / "data" / f"{name}.csv").read_text()) * units.DAYS
"""
WARD = lesson(
    "See [the second week](<week 2/more.md#top>), {doc}`notes` and [`codes`](codes.txt), $[a](b)$.\n",
    "Fill in {download}`the form <form.txt>`, but not {download}`this page <ward.md>`.\n",
    cell("from pathlib import Path\nimport helper\nimport survplan as sp"),
    cell("sites = sum(int(path.read_text()) for path in Path('data').glob('site-*.csv'))"),
    cell("Path('.made').write_text('1'); Path('.made').read_text()\nKEY = 'data/key.csv'"),
    cell("print(helper.load('ward'), sites, round(sp.events_needed(0.5)), len(sp.load_dataset('lung')))"),
    solution("See {download}`worked.txt`.\n", cell("import marking, late\nprint(helper.load('key'))")),
    cell("import late"),
)
FILES = {
    "book/ward.md": WARD,
    "book/week 2/more.md": lesson("[Back](../ward.md)\n", cell("open('../data/ward.csv').read()")),
    "book/upward.md": lesson(cell("open('../common.csv').read(), open('../../outside.csv').read(), open('.env')")),
    "book/leaning.md": lesson(solution(cell("events = 65")), cell("total = 2\nprint(total * events)")),
    "book/notes.md": "# Further notes\n",
    "book/helper.py": HELPER,
    "book/tools/__init__.py": "",
    "book/tools/units.py": "DAYS = 7",
    "book/marking.py": "",
    "book/late.py": "open('data/late.csv').close()",
    **{f"book/data/{name}.csv": "3" for name in ("ward", "key", "site-1", "site-2", "late", "unused")},
    **dict.fromkeys(["book/form.txt", "book/codes.txt", "book/worked.txt", "book/.env", "common.csv"], "Text"),
    "../outside.csv": "1",
}
FOR_STUDENTS = {
    *("ward.ipynb", "week 2/more.ipynb", "leaning.ipynb", "book/upward.ipynb", "common.csv", WHEEL_NAME),
    *("helper.py", "tools/__init__.py", "tools/units.py", "late.py", "form.txt", "codes.txt"),
    *("data/ward.csv", "data/site-1.csv", "data/site-2.csv", "data/late.csv"),
}


def hand_out(course, folder, *flags):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        main(["notebooks", str(folder), "--book", str(course), *flags])
    return printed.getvalue()


def names_in(folder):
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}


def opening(path):
    return nbformat.read(path, as_version=4).cells[0].source


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    return write_book(tmp_path_factory.mktemp("lecturer") / "course", FILES).root


@pytest.fixture(scope="module")
def students(course, tmp_path_factory):
    """The students' folder, and what the command printed."""
    folder = tmp_path_factory.mktemp("students")
    return folder, hand_out(course, folder, "--student")


def test_students_get_the_files_of_their_own_cells_and_the_command_lists_them(students):
    folder, printed = students
    assert names_in(folder) == FOR_STUDENTS
    assert set(re.findall("^Wrote (.*)", printed, re.MULTILINE)) == {str(folder / name) for name in FOR_STUDENTS}
    assert re.findall(r"Note  (\S+) is left out", printed) == [
        "book/data/key.csv",
        "book/marking.py",
        "book/worked.txt",
    ]
    assert "`../data/ward.csv`" in opening(folder / "week 2" / "more.ipynb")
    assert f'autograd-gamma "../{WHEEL_NAME}[lab]"' in opening(folder / "week 2" / "more.ipynb")


def test_what_cannot_go_with_a_notebook_is_named(students):
    _, printed = students
    assert sorted(re.findall(r"book/upward.md reads .*[/\\](\S+), which is not", printed)) == [".env", "outside.csv"]
    [fault] = [line for line in printed.splitlines() if "fails without the solution" in line]
    assert "book/leaning.md, line 26" in fault and "'events' is not defined" in fault


def test_links_lead_to_notebooks_and_files_or_name_their_page(students):
    folder, _ = students
    text = opening(folder / "ward.ipynb")
    assert "[the second week](week%202/more.ipynb), *Further notes* (in the book) and [`codes`](codes.txt)" in text
    assert "$[a](b)$" in text and "[the form](form.txt), but not *this page*" in text
    assert "[Back](../ward.ipynb)" in opening(folder / "week 2" / "more.ipynb")


def test_a_folder_with_solutions_has_their_files_which_a_later_student_edition_points_out(course, students, tmp_path):
    hand_out(course, tmp_path)
    assert names_in(tmp_path) == FOR_STUDENTS | {"data/key.csv", "marking.py", "worked.txt"}
    printed = hand_out(course, tmp_path, "--student")
    assert "key.csv is needed only by a solution" in printed and "ward.ipynb has solutions" in printed
    assert "worked.txt is needed only by a solution" in printed


def test_kept_files_stay_as_they_are_and_those_out_of_date_are_named(tmp_path):
    files = {f"book/{name}.md": lesson("[A form](form.txt), [the start](../index.md)\n", cell("1")) for name in "ab"}
    config = "execute: {execute_notebooks: 'off'}\nhtml: {baseurl: 'https://example.org/course/'}\n"
    course, folder = (
        write_book(tmp_path / "course", files | {"book/form.txt": "Old"}, config=config).root,
        tmp_path / "out",
    )
    assert "book/a.md was not run" in hand_out(course, folder)
    assert "[the start](https://example.org/course/index.html)" in opening(folder / "a.ipynb")
    worked_in = nbformat.read(folder / "b.ipynb", as_version=4)
    worked_in.cells.append(nbformat.v4.new_code_cell("my_answer = 2"))
    nbformat.write(worked_in, folder / "b.ipynb")
    (folder / WHEEL_NAME).write_text("An earlier build")
    (course / "book" / "a.md").write_text(files["book/a.md"] + "\nA new sentence.")
    (course / "book" / "form.txt").write_text("New")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    printed = hand_out(course, folder)
    assert re.findall(r"([^/\\]+), which is out of date", printed) == ["a.ipynb", "form.txt", WHEEL_NAME]
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_a_page_that_fails_still_gives_its_notebook(tmp_path):
    write_book(tmp_path / "course", {"book/a.md": lesson(cell("1 / 0"))})
    assert "book/a.md, line 10: ZeroDivisionError" in hand_out(tmp_path / "course", tmp_path / "out")
    assert names_in(tmp_path / "out") == {"a.ipynb", WHEEL_NAME}


def test_the_wheel_holds_the_library_and_its_metadata_but_no_page(tmp_path):
    (tmp_path / "survplan-0.0.1-py3-none-any.whl").touch()
    publish_wheel(tmp_path)
    assert names_in(tmp_path) == {WHEEL_NAME}
    with zipfile.ZipFile(tmp_path / WHEEL_NAME) as wheel:
        names = set(wheel.namelist())
        wheel.extractall(tmp_path)
    installed = Distribution.at(tmp_path / f"survplan-{__version__}.dist-info")
    assert {str(file) for file in installed.files} == names
    assert {"survplan/py.typed", "survplan/_planning/protocol.toml", "survplan/datasets/lung.csv"} <= names
    assert [name for name in names if name.endswith((".md", ".ipynb", ".pyc"))] == ["survplan/datasets/README.md"]
    metadata = Metadata.from_email(installed.read_text("METADATA"), validate=True)
    assert str(metadata.version) == __version__ and "MIT License" in installed.read_text("licenses/LICENSE")
    for_lab = {
        each.name for each in metadata.requires_dist if not each.marker or each.marker.evaluate({"extra": "lab"})
    }
    assert {"jupyterlab", "numpy", "lifelines"} <= for_lab and "sphinx" not in for_lab


@pytest.mark.slow
def test_a_handout_runs_with_nothing_but_its_folder_and_its_wheel(students, tmp_path):
    """The new environment borrows the dependencies from this one. An editable survplan is not among them."""
    folder = shutil.copytree(students[0], tmp_path / "handouts")
    venv.create(tmp_path / "env")
    places = {"base": tmp_path / "env", "platbase": tmp_path / "env"}
    python = Path(sysconfig.get_path("scripts", "venv", places)) / "python"
    library = Path(sysconfig.get_path("purelib", "venv", places))
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}

    def run(*command, **options):
        return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, **options)

    run(sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", "--no-index", WHEEL_NAME, check=True)
    (library / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    code = [cell.source for cell in nbformat.read(folder / "ward.ipynb", 4).cells if cell.cell_type == "code"]
    repack = "from survplan._publishing.exports.wheel import publish_wheel; publish_wheel(Path('..'))"
    results, source = run(
        python, "-c", "\n".join([*code, "print(sp.__file__)", repack]), check=True
    ).stdout.splitlines()
    assert results == "21 6 65 228"  # 3 x 7; 3 + 3; 4 x 7.849 / 0.4805; the patients in R's lung data
    assert Path(source).is_relative_to(library)
    assert (tmp_path / WHEEL_NAME).read_bytes() == (
        folder / WHEEL_NAME
    ).read_bytes()  # packed again, from the installed one
    assert "not the book's sources" in run(python.with_name("survplan"), "book", "new").stderr

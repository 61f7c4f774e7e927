"""What a user's type checker sees: importable types, and precise ones from the installed wheel."""

import inspect
import re
import subprocess
import sys
import sysconfig
import typing
import venv
from functools import cached_property
from pathlib import Path

import pytest
from matplotlib.axes import Axes

import survplan as sp
from survplan import pages, papers, results, worksheets
from survplan.papers import barrajon, power, zaman

ROOT = Path(__file__).parents[1]
MODULES = [sp, results, pages, worksheets, papers, barrajon, power, zaman]
PUBLIC = {getattr(module, name) for module in MODULES for name in module.__all__}
# These serve the other rooms, and the API reference does not show them.
INTERNAL = {"schedule", "cohort", "comparison", "planned_analysis"}


def classes_in(annotation):
    """The classes in an annotation, such as list and Model in ``list[Model]``."""
    parts = annotation if isinstance(annotation, list) else typing.get_args(annotation)  # Callable's are a list
    outer = typing.get_origin(annotation) or annotation
    return {*([outer] if inspect.isclass(outer) else []), *(kind for part in parts for kind in classes_in(part))}


def annotated_parts(thing):
    """A function; or a class, with its constructor, its public methods and its properties."""
    yield thing
    for name, member in inspect.getmembers(thing) if inspect.isclass(thing) else []:
        if name in INTERNAL or (name.startswith("_") and name != "__init__"):
            continue
        if isinstance(member, property):
            yield member.fget
        elif isinstance(member, cached_property):
            yield member.func
        elif inspect.isfunction(member) or inspect.ismethod(member):
            yield member


@pytest.mark.parametrize("thing", sorted(PUBLIC, key=lambda thing: thing.__name__), ids=lambda thing: thing.__name__)
def test_each_type_in_a_public_signature_can_be_imported(thing):
    private = []
    for part in annotated_parts(thing):
        # Axes is imported only for type checkers, so that importing survplan does not load matplotlib.
        for name, annotation in typing.get_type_hints(part, localns={"Axes": Axes}).items():
            ours = {kind for kind in classes_in(annotation) if kind.__module__.startswith("survplan")}
            if not name.startswith("_"):
                private += [f"{part.__qualname__}: {name} has the type {kind.__name__}" for kind in ours - PUBLIC]
    assert private == []


@pytest.fixture(scope="module")
def mypy(tmp_path_factory):
    """A function that checks a script of tests/user_scripts against the wheel, installed outside the checkout."""
    folder = tmp_path_factory.mktemp("user")
    pip = [sys.executable, "-m", "pip", "--quiet"]
    subprocess.run([*pip, "wheel", "--no-deps", "--no-build-isolation", "--wheel-dir", folder, ROOT], check=True)
    [wheel] = folder.glob("*.whl")
    environment = folder / "environment"
    venv.create(environment)
    paths = sysconfig.get_paths("venv", vars={"base": environment, "platbase": environment})
    python = Path(paths["scripts"], Path(sys.executable).name)
    subprocess.run([*pip, "--python", python, "install", "--no-deps", "--no-index", "-I", wheel], check=True)
    # Lend it our NumPy and pandas. Python does not follow the .pth files of a lent folder, so the checkout stays out.
    Path(paths["purelib"], "dependencies.pth").write_text(sysconfig.get_path("purelib"))

    def check(name):
        script = folder / name
        script.write_bytes((ROOT / "tests" / "user_scripts" / name).read_bytes())
        command = [sys.executable, "-m", "mypy", "--strict", "--python-executable", python, name]
        return subprocess.run(command, cwd=folder, capture_output=True, text=True)

    with pytest.MonkeyPatch.context() as patch:
        for variable in ("PYTHONPATH", "MYPYPATH"):
            patch.delenv(variable, raising=False)
        yield check


@pytest.mark.slow
def test_a_right_script_passes_with_precise_types(mypy):
    checked = mypy("right.py")
    assert checked.returncode == 0, checked.stdout + checked.stderr


@pytest.mark.slow
def test_each_mistake_in_a_wrong_script_is_caught(mypy):
    lines = (ROOT / "tests" / "user_scripts" / "wrong.py").read_text().splitlines()
    marked = [(str(number), line.split("# error: ")[1]) for number, line in enumerate(lines, 1) if "# error: " in line]
    found = re.findall(r"^wrong\.py:(\d+): error: .*\[([a-z-]+)\]$", mypy("wrong.py").stdout, re.MULTILINE)
    assert marked and found == marked

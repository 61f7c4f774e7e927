"""The project's files agree with one another, and the package keeps its shape."""

import re
import subprocess
import sys
import tomllib
from pathlib import Path

import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import survplan as sp

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def test_the_conda_environment_is_in_step():
    listed = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    jupyter_book = PROJECT["optional-dependencies"]["book"][0]
    expected = [f"python{PROJECT['requires-python']}", *PROJECT["dependencies"], jupyter_book]
    assert listed == [*expected, "pip", {"pip": ["--editable .[book]"]}]


def test_the_constraints_pin_every_requirement_within_its_range():
    lines = [line for line in (ROOT / "constraints.txt").read_text().splitlines() if not line.startswith("#")]
    assert all(re.fullmatch(r"[\w.-]+==[\w.]+", line) for line in lines)
    pins = {canonicalize_name(name): version for name, version in (line.split("==") for line in lines)}
    extras = [text for extra in PROJECT["optional-dependencies"].values() for text in extra]
    for requirement in map(Requirement, PROJECT["dependencies"] + extras):
        assert requirement.name == "survplan" or pins[requirement.name] in requirement.specifier


def test_importing_is_light():
    code = "import sys, survplan; print({'matplotlib', 'lifelines', 'survplan.papers'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_each_public_name_has_an_example():
    assert [name for name in sp.__all__ if ">>> " not in getattr(sp, name).__doc__] == []


def test_the_readme_example_prints_what_it_says(capsys):
    code = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.DOTALL)[1]
    exec(code, {})
    assert capsys.readouterr().out.splitlines()[0] == re.search(r"# (.*)", code)[1]

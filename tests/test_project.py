"""The project's files agree with one another, and the package keeps its shape."""

import ast
import inspect
import re
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import survplan as sp
from survplan import pages, papers
from survplan._models.base import Model
from survplan._publishing.exports.install_steps import install_commands
from survplan.papers import barrajon, power, zaman

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def test_the_conda_environment_is_in_step():
    listed = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    jupyter_book = PROJECT["optional-dependencies"]["book"][0]
    on_any_python = [each for each in PROJECT["dependencies"] if ";" not in each]
    expected = [f"python{PROJECT['requires-python']}", *on_any_python, jupyter_book]
    assert listed == [*expected, "pip", {"pip": ["--editable .[book]"]}]


def test_the_constraints_pin_every_requirement_within_its_range():
    lines = [line for line in (ROOT / "constraints.txt").read_text().splitlines() if not line.startswith("#")]
    assert all(re.fullmatch(r"[\w.-]+==[\w.]+", line) for line in lines)
    pins = {canonicalize_name(name): version for name, version in (line.split("==") for line in lines)}
    extras = [text for extra in PROJECT["optional-dependencies"].values() for text in extra]
    for requirement in map(Requirement, PROJECT["dependencies"] + extras):
        if requirement.name != "survplan" and not requirement.marker:
            assert pins[canonicalize_name(requirement.name)] in requirement.specifier


def test_each_command_can_be_pasted_into_zsh_and_the_command_prompt():
    """Neither takes # for a comment. zsh expands bare square brackets, and the other knows only double quotes."""
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.DOTALL)
    commands = "".join([*blocks, install_commands("survplan.whl", in_jupyter=False)])
    assert len(blocks) == 2 and not re.search(r"[#'\[<>*$]", re.sub(r'".*?"', "", commands))


def third_party_imports(path):
    """The top-level name of each package that a file imports, in a function or not, apart from Python's and ours."""
    modules = []
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            modules += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and not node.level:
            modules.append(node.module)
    return {module.partition(".")[0] for module in modules} - {"survplan", *sys.stdlib_module_names}


def modules_declared_by(*extras):
    """The top-level modules of the library's own dependencies, and of those that these extras name."""
    texts = PROJECT["dependencies"] + [text for extra in extras for text in PROJECT["optional-dependencies"][extra]]
    declared = {canonicalize_name(Requirement(text).name) for text in texts}
    providers = packages_distributions()
    return {module for module in providers if declared & set(map(canonicalize_name, providers[module]))}


def test_each_import_is_declared():
    # The library also uses IPython if a notebook is running, and pyreadstat if a file needs it.
    for_the_library = modules_declared_by() | (modules_declared_by("book", "readstat") & {"IPython", "pyreadstat"})
    for_publishing = modules_declared_by("book", "pdf")
    undeclared = []
    for path in ROOT.glob("survplan/**/*.py"):
        declared = for_publishing if path.is_relative_to(ROOT / "survplan" / "_publishing") else for_the_library
        undeclared += [f"{path.relative_to(ROOT)} imports {name}" for name in third_party_imports(path) - declared]
    assert undeclared == []


def test_importing_is_light():
    code = "import sys, survplan; print({'matplotlib', 'lifelines', 'survplan.papers'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_each_public_name_has_an_example():
    things = [getattr(module, name) for module in (sp, pages, papers) for name in module.__all__]
    assert [thing.__name__ for thing in things if ">>> " not in thing.__doc__] == []


def documented_callables():
    """Each public function and class, and each method of those classes and of the results that they return."""
    modules = sp, papers, barrajon, power, zaman
    waiting, seen = [getattr(module, name) for module in modules for name in module.__all__], set()
    while waiting:
        thing = waiting.pop()
        if thing in seen or not getattr(thing, "__module__", "").startswith("survplan"):
            continue
        seen.add(thing)
        if inspect.isclass(thing):
            methods = inspect.getmembers(thing, inspect.isfunction) + inspect.getmembers(thing, inspect.ismethod)
            internal = Model.__dict__.keys() | {
                "describe",
            }
            waiting += [method for name, method in methods if not name.startswith("_") and name not in internal]
            if thing.__name__ in [*sp.__all__, *papers.__all__] and not issubclass(thing, Warning):
                yield thing
        else:
            waiting.append(thing.__annotations__.get("return"))
            yield thing


@pytest.mark.parametrize("thing", list(documented_callables()), ids=lambda thing: thing.__qualname__)
def test_each_parameter_has_its_own_entry_and_examples_fit_the_page(thing):
    text = inspect.getdoc(thing)
    section = re.search(r"^Parameters\n-+\n(.*?)(\n\n|\Z)", text, re.MULTILINE | re.DOTALL)
    entries = re.findall(r"^\**(\w+)(?: :.*)?$", section[1], re.MULTILINE) if section else []
    assert sorted(entries) == sorted(set(inspect.signature(thing).parameters) - {"self"})
    assert [line for line in text.splitlines() if line.startswith((">>>", "...")) and len(line) > 76] == []


def test_the_readme_example_prints_what_it_says(capsys):
    code = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.DOTALL)[1]
    exec(code, {})
    assert capsys.readouterr().out.splitlines()[0] == re.search(r"# (.*)", code)[1]


def test_the_readme_and_the_front_page_say_the_same_of_each_paper():
    readme, front = ((ROOT / name).read_text("utf-8") for name in ("README.md", "book/index.md"))
    rows = re.findall(r"^\| \[.*-reproduction\.md\).*", front, re.MULTILINE)
    assert len(rows) == 5 and "\n".join(rows) in readme.replace("](book/", "](")

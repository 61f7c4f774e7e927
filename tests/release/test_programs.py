"""A program written against a release keeps working."""

import json
import re
import tomllib
from functools import cache
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
# A default may change only where the old one gave wrong results. The milestone test's missed its power by over
# 10 points. The bounds' was not the power that a plan's looks were made for; None means that power, or else 0.8.
CORRECTED = {
    "615cd2b": ["/survplan.plan_milestone/arguments/method/default was 'asymptotic', and is 'threshold'"],
    "8df5449": ["/survplan.Looks/members/bounds/arguments/power/default was 0.8, and is None"],
    "8ad667b": [],
}


@pytest.fixture(scope="module")
def surface_of(run_with):
    @cache
    def describe(project):
        found = json.loads(run_with(project, Path(__file__).with_name("surface.py")))
        assert Path(found["source"]).is_relative_to(project)
        return found["surface"]

    return describe


def breaks(released, current, path=""):
    """What is lost or changed. Anything may be added, except an argument that a call must give."""
    if not isinstance(released, dict):
        return [] if released == current else [f"{path} was {released}, and is {current}"]
    found = []
    for name, part in released.items():
        found += breaks(part, current[name], f"{path}/{name}") if name in current else [f"{path}/{name} is gone"]
    if path.endswith("/arguments"):
        added = [name for name in current if name not in released]
        found += [f"{path}/{name} is new and required" for name in added if current[name]["default"] == "required"]
    return found


def test_the_comparison_sees_each_kind_of_break():
    def function(**arguments):
        return {"f": {"arguments": {name: {"default": default} for name, default in arguments.items()}}}

    assert breaks(function(a="1"), function(a="1", b="2") | {"g": {}}) == []
    assert breaks(function(a="1"), {}) == ["/f is gone"]
    assert breaks(function(a="1"), function(a="2")) == ["/f/arguments/a/default was 1, and is 2"]
    assert breaks(function(), function(a="required")) == ["/f/arguments/a is new and required"]


@pytest.mark.slow
def test_names_arguments_columns_worksheets_and_commands_are_all_still_there(release, surface_of):
    assert breaks(surface_of(release), surface_of(ROOT)) == CORRECTED[release.name]


def make_targets(project):
    return set(re.findall(r"^([a-z-]+):", (project / "Makefile").read_text(), re.MULTILINE))


def extras(project):
    return set(tomllib.loads((project / "pyproject.toml").read_text())["project"]["optional-dependencies"])


@pytest.mark.slow
@pytest.mark.parametrize("offered", [make_targets, extras])
def test_the_make_targets_and_the_extras_remain(release, offered):
    assert offered(release) and offered(release) <= offered(ROOT)

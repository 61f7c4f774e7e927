"""The released project, taken from git history."""

import io
import os
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
RELEASES = ["615cd2b", "8df5449", "8ad667b"]


@pytest.fixture(scope="session", params=RELEASES)
def release(request, tmp_path_factory):
    """A folder that holds the whole project as it was released. Its name is the release's commit."""
    archive = subprocess.run(["git", "archive", request.param], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.fail(f"these tests need commit {request.param}: use a full clone, or run `git fetch --unshallow`")
    folder = tmp_path_factory.mktemp("release") / request.param
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return folder


@pytest.fixture(scope="session")
def run_with():
    """A function that returns what Python prints, with the survplan of a given project first on its path."""

    def run(project, *arguments):
        environment = os.environ | {"PYTHONPATH": str(project), "MPLBACKEND": "Agg"}
        return subprocess.check_output([sys.executable, *arguments], cwd=project, env=environment, text=True)

    return run

"""Settings that the doctests and the tests share."""

import matplotlib
import pytest

import survplan

matplotlib.use("Agg")


@pytest.fixture(autouse=True)
def _doctest_names(doctest_namespace):
    doctest_namespace["sp"] = survplan

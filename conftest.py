"""Settings that the doctests and the tests share."""

import matplotlib
import pytest
from matplotlib import pyplot

import survplan

matplotlib.use("Agg")


@pytest.fixture(autouse=True)
def _doctest_names(doctest_namespace):
    doctest_namespace["sp"] = survplan


@pytest.fixture(autouse=True)
def _leave_matplotlib_as_found():
    with matplotlib.rc_context():
        yield
    pyplot.close("all")

"""Settings that the doctests and the tests share."""

import matplotlib
import numpy as np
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


@pytest.fixture(autouse=True)
def _hear_numpy_s_warnings():
    """A Kaplan-Meier fit by lifelines turns them off for the whole process, which would deafen every later test."""
    with np.errstate(divide="warn", invalid="warn"):
        yield

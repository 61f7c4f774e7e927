"""A confidence level that was typed as alpha, in each function that takes one."""

from functools import partial

import pytest

import survplan as sp

DATA, MODEL = ([1, 2, 3, 4], [1, 0, 1, 0]), sp.Exponential(0.5)
STUDY = sp.Study(survival=MODEL, n=200)
RUNS = STUDY.simulate(1, replicates=100, seed=1)
CALLS = [
    partial(sp.kaplan_meier, *DATA),
    partial(sp.kaplan_meier_quantiles, *DATA),
    partial(sp.plan_precision, survival=MODEL, at=1, width=0.004),
    partial(STUDY.project, 1),
    RUNS.to_frame,
    partial(RUNS.assurance, width=0.1),
]


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize(("alpha", "level"), [(0.05, 0.95), (0.1, 0.9)])
def test_alpha_as_the_level_warns_once(call, alpha, level):
    with pytest.warns(sp.InputWarning, match=f"write level={level}$") as caught:
        call(level=alpha)
    assert len(caught) == 1
    call(level=level)


def test_the_interval_is_still_the_one_asked_for():
    """Survival is 3/4, its standard error is the root of 3/64, and z is 0.0627."""
    with pytest.warns(sp.InputWarning):
        curve = sp.kaplan_meier(*DATA, level=0.05, transform="plain")
    assert curve["upper"].iloc[0] == pytest.approx(0.76358, abs=1e-5)

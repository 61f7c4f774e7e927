"""Worked examples of other programs for one arm."""

import pytest

import survplan as sp


def risk(p, at=12):
    return sp.Exponential.from_survival(1 - p, at=at)


@pytest.mark.parametrize(("accrual", "null", "hoped", "n"), [(24, 0.9, 0.96, 107), (36, 0.8, 0.85, 356)])
@pytest.mark.filterwarnings("ignore::survplan.FewAtRiskWarning")  # the first expects four events
def test_single_arm_arcsine(accrual, null, hoped, n):
    """The README of the R package SampleSizeSingleArmSurvival."""
    design = {"survival": risk(1 - hoped, 18), "accrual_time": accrual, "follow_up": 24}
    assert sp.plan_milestone(**design, at=18, historical=null, sides=1, transform="arcsine", method="asymptotic").n == n


def test_lrstat_single_arm():
    """A run of kmpower1s in lrstat 0.2.7."""
    study = sp.Study(survival=risk(0.55, 18), n=72, accrual_time=24, follow_up=12)
    assert study.power(at=18, historical=0.3, sides=1, transform="plain", method="asymptotic") == pytest.approx(
        0.79722, abs=1e-5
    )

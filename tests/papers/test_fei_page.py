"""Fei's reproduction. Expected values are worked by hand from the notes' formula."""

import math

import pytest


@pytest.fixture(scope="module")
def page(reproduction):
    return reproduction("fei")


def test_all_inputs_changed_at_once(page):
    run = page.run_with_all_changed(
        margin=1.5,
        alpha=0.05,
        power=0.9,
        event_probability=0.4,
        control_risk=0.5,
        unacceptable_risk=0.75,
        treatment_survival=0.9,
        control_survival=0.81,
    )
    # (1.64485 + 1.28155)² = 8.5638, (log 1.5)² = 0.164402 and (log 2)² = 0.480453.
    assert run.variables["events"] == pytest.approx(208.36, abs=0.01)
    assert run.variables["patients"] == pytest.approx(520.9, abs=0.05)
    assert (run.variables["implied_margin"], run.variables["hazard_ratio"]) == pytest.approx((2, 0.5))
    # Each arm has 104.18 / 0.4, then 104.18 / 0.5, then (1/0.5 + 1/0.75) × 8.5638 / 0.480453 = 59.4 patients.
    assert [plan.n for plan in run.variables["plans"].values()] == [522, 418, 120]
    assert run.ledger.empty and "in the heading" not in run.text and "unnamed paper" not in run.text


def test_the_second_reading_needs_twice_the_patients(page):
    assert [plan.n for plan in page.run().variables["plans"].values()] == [286, 572, 420]


def test_what_the_text_says_of_the_unnamed_trial(page):
    half_width = 1.96 * math.sqrt(1 / (152 - 131) + 1 / (142 - 109))
    margin = math.log(109 / 142 - 0.1) / math.log(109 / 142)
    for words in (
        f"the notes' {131 / 152:.1%} and {109 / 142:.1%}",
        f"from {0.55 * math.exp(-half_width):.2f} to {0.55 * math.exp(half_width):.2f}",
        f"{54 / 294:.0%} of all patients had the event, and {33 / 142:.0%} on control",
        f"of {margin:.2f}, and that margin takes {math.ceil(4 * (2.80158 / math.log(margin)) ** 2)} events",
    ):
        assert words in page.prose

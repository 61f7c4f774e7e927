"""An address that was shared from the calculator of release 8ad667b still opens its design."""

from urllib.parse import parse_qsl

import pytest

# Each form's address as that release wrote it, and the answers that it showed.
RELEASED = {
    "two-arms": (
        "two-arms.endpoint=time+to+relapse&two-arms.unit=months&two-arms.control_median=&two-arms.control_survival=60"
        "&two-arms.control_survival_at=18&two-arms.hazard_ratio=0.65&two-arms.treatment_median="
        "&two-arms.treatment_survival=&two-arms.accrual_time=&two-arms.accrual_rate=15&two-arms.follow_up=12"
        "&two-arms.max_follow_up=&two-arms.lost=5&two-arms.lost_by=12&two-arms.treated_per_control=2"
        "&two-arms.power=90&two-arms.alpha=5&two-arms.sides=2&two-arms.margin=",
        {"patients": "552", "events": "242"},
    ),
    "one-arm": (
        "one-arm.endpoint=&one-arm.unit=months&one-arm.milestone=12&one-arm.survival=&one-arm.median=20&one-arm.width="
        "&one-arm.se=4&one-arm.transform=log-log&one-arm.accrual_time=24&one-arm.accrual_rate=&one-arm.follow_up=6"
        "&one-arm.max_follow_up=&one-arm.lost=5&one-arm.lost_by=12",
        {"patients": "157"},
    ),
}


@pytest.mark.parametrize("form", RELEASED)
def test_a_released_address_keeps_its_inputs_and_its_answers(visit, form):
    query, answers = RELEASED[form]
    with visit(f"book/calculator.html?{query}#{form}") as page:
        for key, value in parse_qsl(query, keep_blank_values=True):
            assert page.locator(f"#{form} :is(input, select)[name={key.partition('.')[2]}]").input_value() == value
        assert {name: page.locator(f"#{form} output[name={name}]").inner_text() for name in answers} == answers


def test_a_bare_small_percentage_in_a_released_address_keeps_its_meaning(visit):
    with visit("book/calculator.html?" + RELEASED["two-arms"][0].replace("lost=5", "lost=0.5")) as page:
        assert page.inner_text("#two-arms output[name=events]") and page.input_value("#two-arms-lost") == "0.5"
        assert "read as 0.5%" in page.inner_text("#two-arms-lost-message")

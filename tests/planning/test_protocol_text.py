"""A protocol's text keeps the planner's words, and stays true and readable in odd designs."""

import re
import string

import pytest

import survplan as sp
from survplan._planning.protocol_text import wording

pytestmark = pytest.mark.filterwarnings("ignore::survplan.FewAtRiskWarning")

CONTROL = sp.Exponential.from_median(12)
CURE = sp.MixtureCure(sp.Exponential.from_median(6), 0.6)
TIMING = {"accrual_time": 24, "follow_up": 12}
ARMS = {"control": CONTROL, "hazard_ratio": 0.7, **TIMING}
HALFWAY = sp.Looks([0.5, 1])
NO_CLOSING_DATE = {"accrual_time": None, "follow_up": None}
UNREADABLE = r"\b(inf|nan|None)\b|(?<![\d.,])1 (years|patients|events)|[{}]|power is (0|100)\.0%"


def test_the_text_keeps_the_planner_s_words():
    dropout = sp.Exponential.from_survival(0.95, at=12)
    plan = sp.plan_power(**ARMS, alpha=0.025, sides=1, method="schoenfeld", dropout=dropout)
    text = plan.summary(unit="months", endpoint="overall survival")
    assert all(words in text for words in ("overall survival", "5% by 12 months", "17.1", "1983", sp.__version__))
    assert "162.2" not in text  # the median time to dropout


def test_the_endpoint_and_the_unit_stay_text():
    text = sp.plan_power(**ARMS, looks=HALFWAY).summary(unit="<i>days", endpoint="<b>{cost}</b> of $5 & $6")
    assert "<b>{cost}</b> of $5 & $6" in text
    html = text._repr_html_()
    assert "&lt;b&gt;{cost}&lt;/b&gt;" in html and "<table" in html
    assert not any(markup in html for markup in ("<b>", "<i>", "$5"))


def test_every_placeholder_is_a_plain_name():
    """So that a program in another language can fill them in."""
    for section in wording().values():
        for sentence in section.values():
            for _, name, form, conversion in string.Formatter().parse(sentence):
                assert name is None or (name.isidentifier() and not form and not conversion), sentence


@pytest.mark.parametrize(
    ("change", "statement"),
    [
        ({"hazard_ratio": 1.3, "direction": "below", "n": 400, "power": None}, "the power is below 0.1%"),
        ({"hazard_ratio": 1.4, "direction": "above"}, "An observed hazard ratio above about"),
        ({"hazard_ratio": 1, "margin": 0.75, "direction": "above"}, "concluded if the lower limit"),
        ({"hazard_ratio": 0.6, "margin": 0.9}, "will be rejected if the upper limit"),
        ({"hazard_ratio": 1, "margin": 1.3}, "one-sided significance level of 2.5% (half of a two-sided 5%)"),
        ({"hazard_ratio": None, "n": 400}, "the smallest effect"),
        ({"control": CURE}, "so many events will never be observed"),
        ({"control": CURE, "looks": HALFWAY, **NO_CLOSING_DATE}, "with no closing date"),
        ({"follow_up": 0}, "end when the last patient enters"),
        ({"follow_up": None, "n": 4000}, "target of 80%. Under these assumptions, the power is above 99.9%"),
        ({"follow_up": 1, "accrual_time": None, "accrual_rate": 1}, "1 patient per year"),
        ({"looks": sp.Looks([1])}, "The primary analysis"),
        ({"looks": sp.Looks([0.3, 1]), "n": 4, "power": None}, "after 1 event."),
        ({"n": 2, "power": None}, "the power is below 0.1%"),
        ({"hazard_ratio": 0.999}, "below about 0.999"),
        ({"control_dropout": sp.Weibull(1.5, 100)}, "on treatment, none"),
    ],
)
def test_an_odd_trial(change, statement):
    plan = sp.plan_power(
        **{name: value for name, value in (ARMS | change).items() if value is not None or name == "power"}
    )
    assert statement in plan.summary(unit="years")
    for analysis in ("events", "date"):
        assert not re.search(UNREADABLE, plan.summary(unit="years", analysis=analysis))


def test_a_study_of_one_patient():
    one = {"n": 1, "power": None, **TIMING}
    plans = [
        sp.plan_milestone(survival=CONTROL, at=1, historical=0.3, **one),
        sp.plan_one_sample(historical=CONTROL, hazard_ratio=0.5, **one),
    ]
    for plan in plans:
        text = plan.summary(unit="years")
        assert "enrol 1 patient." in text and not re.search(UNREADABLE, text)


def test_a_trial_that_is_sure_of_its_events_needs_no_latest_date():
    assert "never be observed" not in sp.plan_power(**ARMS).summary()


@pytest.mark.parametrize("looks", [None, HALFWAY])
def test_a_power_that_simulation_contradicts_is_not_stated(looks):
    plan = sp.plan_power(**ARMS | {"hazard_ratio": 0.3}, allocation=1 / 3, method="schoenfeld", looks=looks)
    text, simulated = plan.summary(analysis="events" if looks else "date"), plan.simulate(seed=5).power
    assert simulated < 0.75 and "Cumulative power" not in text
    assert float(re.search(r"the power is ([\d.]+)%", text)[1]) / 100 == pytest.approx(simulated, abs=0.015)


def test_an_inflated_type_one_error_is_stated_even_if_its_warning_is_silenced():
    plan = sp.plan_milestone(survival=CONTROL, at=12, historical=0.75, direction="below", transform="plain")
    stated = float(re.search(r"does not keep its nominal level: .*? is ([\d.]+)%", plan.summary())[1]) / 100
    assert stated == pytest.approx(plan.simulate(null=True, seed=5, replicates=40_000).power, abs=0.008)


def test_a_calendar_analysis_is_dated_from_the_last_entry():
    study = {"survival": CONTROL, "at": 6, "width": 0.2}
    for timing, words in [
        ({"accrual_rate": 7, "follow_up": 9}, "take place 9 months after the last patient has entered, whatever"),
        ({"accrual_time": 24, "follow_up": 0}, "as soon as the last patient has entered"),
        ({"follow_up": 9}, "take place 9 months after the patients enter"),
    ]:
        assert words in sp.plan_precision(**study, **timing).summary(unit="months")


def test_a_two_sided_trial_with_futility_is_described_as_one_one_sided_test():
    text = sp.plan_power(**ARMS, looks=sp.Looks([0.5, 1], futility="obrien-fleming")).summary()
    assert text.count("two-sided") == 1 and "one-sided significance level of 2.5% (half of a two-sided 5%)" in text
    assert re.search(r"Nominal one-sided p-value below +0.00153 +0.0245", text)
    assert re.search(r"Cumulative two-sided alpha spent +0.00305 +0.05", sp.plan_power(**ARMS, looks=HALFWAY).summary())


@pytest.mark.parametrize(
    "change",
    [
        {"hazard_ratio": 1, "margin": 1.3},
        {"allocation": 2},
        {"hazard_ratio": None, "treatment": sp.Delayed(CONTROL, hazard_ratio=0.6, delay=3)},
        {"looks": HALFWAY},
    ],
)
def test_schoenfelds_count_is_given_only_where_it_is_comparable(change):
    assert "Schoenfeld (1983) gives 247 events" in sp.plan_power(**ARMS).summary()  # 4 (2.8016 / log 0.7)² = 246.8
    assert "Schoenfeld" not in sp.plan_power(**ARMS | change).summary()


def test_a_test_for_a_higher_hazard_is_not_called_a_success():
    text = sp.plan_power(**ARMS | {"hazard_ratio": 1.4}, direction="above", looks=HALFWAY).summary()
    assert not re.search("[Ee]fficacy|succe", text)


def test_inputs_come_back_as_typed_and_results_are_rounded():
    typed = {"control": sp.Exponential.from_median(12.345), "hazard_ratio": 0.6667, "allocation": 1.5}
    text = sp.plan_power(**typed, accrual_rate=12.25, follow_up=10.75).summary(unit="months")
    for words in "median of 12.345 months", "ratio of 0.6667", "ratio 3:2", "12.25 patients per", "for 10.75 months":
        assert words in text
    assert "a median of 18.5 months on treatment" in text and "a difference of 6.2 months" in text  # 12.345 / 0.6667
    assert re.search(r"take \d+(\.\d)? months.*about \d+(\.\d)? months", text, re.DOTALL) and text.isascii()


def test_expected_events_are_rounded_to_the_nearest():
    plan = sp.plan_one_sample(historical=CONTROL, hazard_ratio=0.5, n=208, max_follow_up=12.02, power=None)
    text = plan.summary()
    assert "expected to observe 61 events" in text  # 208 (1 - 0.5 ** (12.02 / 24)) = 61.007
    assert "enter at the same time" not in text and "all enrolled patients" in text and text.isascii()


def test_a_delay_beyond_the_median_gives_no_difference_of_0():
    late = sp.Delayed(CONTROL, hazard_ratio=0.4, delay=13)
    assert "difference of" not in sp.plan_power(control=CONTROL, treatment=late, **TIMING).summary()


def test_looks_have_no_dates_without_an_accrual_period():
    text = sp.plan_power(**ARMS | NO_CLOSING_DATE, max_follow_up=18, looks=HALFWAY).summary()
    assert "Expected time" not in text and "Patients expected" not in text


def test_a_count_of_survivors_is_given_only_if_nobody_need_be_censored():
    test = {"survival": CONTROL, "at": 12, "historical": 0.35, "accrual_time": 10}
    assert "If no patient is censored" in sp.plan_milestone(**test, follow_up=12).summary()
    assert "If no patient is censored" not in sp.plan_milestone(**test, follow_up=9).summary()

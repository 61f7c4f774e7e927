"""Each edit that the two-arm worksheet invites, made to the page's own cell, and what results.

Expected sizes are worked here by hand, from Schoenfeld's formula and the closed form for the probability of an event.
The default method differs from those by a few per cent at most.
"""

import math
import re

import pandas as pd
import pyreadstat
import pytest
from scipy import integrate, optimize, stats

from survplan._two_arms import log_rank_goal

PAGE = "plan-two-arms"
Z = stats.norm.ppf(0.975) + stats.norm.ppf(0.8)
EVENTS_ALONE = ["control_median=None", "accrual_time=None", "follow_up=None", "lost=None"]
PILOT = [
    'pilot_file="pilot.csv"',
    'pilot_times_in="days"',
    'pilot_arm="placebo"',
    'pilot_arm_column="arm"',
    'pilot_columns=dict(time="time", event="status", event_value="dead")',
]


def event_chance(hazard, accrual=24, follow_up=12):
    leaving = hazard - math.log(0.95) / 12
    waiting = (math.exp(-leaving * follow_up) - math.exp(-leaving * (accrual + follow_up))) / (leaving * accrual)
    return hazard / leaving * (1 - waiting)


def patients(ratio=0.7, margin=1, hazard=None, **dates):
    hazard = hazard or math.log(2) / 12
    chance = (event_chance(hazard, **dates) + event_chance(ratio * hazard, **dates)) / 2
    return 4 * (Z / math.log(ratio / margin)) ** 2 / chance


def delayed_patients():
    """Schoenfeld's formula with the log ratio averaged over the events, of which those before month 3 have none."""
    hazard, loss = math.log(2) / 12, -math.log(0.95) / 12

    def events(ratio, start):
        def density(t):
            rate = hazard * (1 if t < 3 else ratio)
            return rate * math.exp(-hazard * min(t, 3) - rate * max(t - 3, 0) - loss * t) * min(1, (36 - t) / 24)

        return integrate.quad(density, start, 36, points=[3, 12])[0]

    whole, late = ((events(1, start) + events(0.7, start)) / 2 for start in (0, 3))
    return 4 * (Z / (math.log(0.7) * late / whole)) ** 2 / whole


def switching_patients():
    """The log ratio is diluted by the share of control who have switched, at each event's time."""
    hazard, loss, switch = math.log(2) / 12, -math.log(0.95) / 12, -math.log(0.9) / 12

    def events(weight):
        def density(t):
            both = hazard * math.exp(-hazard * t) + 0.7 * hazard * math.exp(-0.7 * hazard * t)
            return both / 2 * math.exp(-loss * t) * min(1, (36 - t) / 24) * weight(t)

        return integrate.quad(density, 0, 36, points=[12])[0]

    return patients() * (events(lambda t: 1) / events(lambda t: math.exp(-switch * t))) ** 2


def ramped_patients():
    """One patient in seven enters in the first 6 months, and the rest in the next 18."""
    early, late = 1 / patients(accrual=6, follow_up=30), 1 / patients(accrual=18, follow_up=12)
    return 1 / (early / 7 + 6 * late / 7)


def restricted_mean_patients():
    def mean_and_variance(hazard):
        def term(t):
            beyond = (math.exp(-hazard * t) - math.exp(-24 * hazard)) / hazard
            return beyond**2 * hazard * math.exp(hazard * t) / 0.95 ** (t / 12) / min(1, (36 - t) / 24)

        return (1 - math.exp(-24 * hazard)) / hazard, integrate.quad(term, 0, 24, points=[12])[0]

    (mean_0, variance_0), (mean_1, variance_1) = (mean_and_variance(ratio * math.log(2) / 12) for ratio in (1, 0.7))
    return 2 * Z**2 * (variance_0 + variance_1) / (mean_1 - mean_0) ** 2


SIZES = {
    "Medians of 12 and 16 months": patients(0.75),
    "70% free of the event at month 24 on control": patients(hazard=-math.log(0.7) / 24),
    "70% on control and 78% on treatment, at month 24": patients(math.log(0.78, 0.7), hazard=-math.log(0.7) / 24),
    "A risk of the event of 30% on control and 22% on treatment, by month 24": patients(
        math.log(0.78, 0.7), hazard=-math.log(0.7) / 24
    ),
    "Every patient is followed for 18 months, and no longer": patients(accrual=1e-6, follow_up=18),
    "Two patients on treatment for each one on control": patients() * 9 / 8,
    "Accrual at half speed for the first 6 months": ramped_patients(),
    "Schoenfeld's formula": patients(),
    "A size found by simulation": patients(),
    "Non-inferiority, with a margin of 1.3": patients(1, margin=1.3),
    "Superiority by a margin: a ratio below 0.9": patients(margin=0.9),
    "A good event, such as recovery": patients(1.4),
    "A test for harm": patients(1.4),
    "An effect that starts after 3 months": delayed_patients(),
    "10% on control switching to treatment by month 12": switching_patients(),
    "A test of restricted mean survival time up to month 24": restricted_mean_patients(),
    # The inflation factors are rpact's.
    "Interim analyses after half and three quarters of the events": 1.0196 * patients(),
    "The same, with the futility rule of the lesson": 1.0551 * patients(),
    "A mild futility rule that suits any timing": 1.0128 * patients(),
    "Another efficacy rule, such as Pocock-type spending": 1.1226 * patients(),
    "Hwang-Shih-DeCani spending, with a gamma of −4": 1.0095 * patients(),
    "An interim efficacy bound given as z, such as Haybittle and Peto's 3": 1.0031 * patients(),
    "An interim efficacy bound given as a two-sided p-value of 0.003": 1.0036 * patients(),
    "A futility bound at which the trial must stop": 1.0080 * patients(),
    "A curve fitted to one arm of a pilot study": patients(),
}
OTHER_ANSWERS = {  # each gives our value, and that by hand
    "The number of events alone, from the hazard ratio, significance level and power": lambda sheet: (
        sheet.events,
        4 * (Z / math.log(0.7)) ** 2,
    ),
    "The number of events alone, from medians of 12 and 16 months": lambda sheet: (
        sheet.events,
        4 * (Z / math.log(0.75)) ** 2,
    ),
    "The power with 200 patients": lambda sheet: (
        sheet.plan.power,
        stats.norm.cdf(Z * math.sqrt(200 / patients()) - 1.96),
    ),
    "The hazard ratio that 200 patients can detect": lambda sheet: (200, patients(sheet.plan.hazard_ratio)),
    "The follow-up that 300 patients need": lambda sheet: (300, patients(follow_up=sheet.plan.follow_up)),
    "The accrual time at 10 patients a month": lambda sheet: (
        sheet.plan.n,
        10 * optimize.brentq(lambda months: 10 * months - patients(accrual=months), 1, 100),
    ),
}


def test_each_edit_that_the_page_invites(fill, pilot, label, invited):
    sheet = fill(PAGE, *invited)
    assert (sheet.problem, sheet.cautions) == (None, [])
    ours, by_hand = (sheet.plan.n, SIZES[label]) if label in SIZES else OTHER_ANSWERS[label](sheet)
    assert ours == pytest.approx(by_hand, rel=0.03)


@pytest.mark.parametrize(
    ("edits", "by_hand"),
    [
        ([], patients()),
        (['power="90%"'], patients() * (3.2415 / Z) ** 2),
        (["power=0.8", 'alpha="2,5 %"', "sides=1"], patients()),
        (["event_is_good=True", "hazard_ratio=1", "margin=0.75"], patients(1, margin=0.75)),
        (["hazard_ratio=None", "margin=1.3"], patients(1, margin=1.3)),
        (['unit="Year"', "control_median=1", "accrual_time=2", "follow_up=1", "lost_by=1"], patients()),
        # 3 months at control's hazard, and 9 / 0.7 months at 0.7 times that hazard, add up to control's median.
        (["delay=3", "hazard_ratio=None", "treatment_median=3 + 9 / 0.7"], delayed_patients()),
    ],
)
def test_other_inputs(fill, edits, by_hand):
    assert fill(PAGE, *edits).plan.n == pytest.approx(by_hand, rel=0.03)


@pytest.mark.parametrize(
    ("edits", "analysis"),
    [
        (["hazard_ratio=0.6", 'looks=["50%"]'], "at event {events},"),
        (["hazard_ratio=0.5", "delay=2"], "at event {events} or 12 months after the last entry, whichever is later"),
        (["hazard_ratio=0.5", "follow_up=None", "max_follow_up=18"], "at the end of follow-up"),
        (["hazard_ratio=0.5", "mean_until=24"], "12 months after the last entry"),
        (["hazard_ratio=1", "margin=1.8"], "at event {events},"),
    ],
)
def test_every_step_is_about_the_analysis_in_the_protocol(fill, edits, analysis):
    sheet = fill(PAGE, *edits, every_step=True)
    assert (sheet.problem, sheet.cautions) == (None, [])
    assert f"each with its final analysis {analysis.format(events=sheet.events)}" in sheet.shown
    assert f"will randomise {sheet.plan.n} patients" in sheet.shown and "endpoint is overall survival" in sheet.shown
    assert re.search(r"As planned [\d.]+ (\d+ )?80%", sheet.shown)
    powers = re.search(r"Power ([\d.]+%), at a.* \(planned\) ([\d.]+%).* the formula's ([\d.]+%)", sheet.shown)
    assert len(set(powers.groups())) == 1


def test_an_event_driven_trial_keeps_its_power_and_moves_its_date(fill):
    sheet = fill(PAGE, every_step=True)
    date = float(re.search(r"Event hazard × 0.8 ([\d.]+) 80%", sheet.shown)[1])
    hazards = [0.8 * ratio * math.log(2) / 12 for ratio in (1, 0.7)]
    assert sum(194 * event_chance(hazard, follow_up=date - 24) for hazard in hazards) == pytest.approx(248, abs=1)
    power = float(re.search(r"0.765 \(weaker\) ([\d.]+)%", sheet.shown)[1]) / 100
    assert power == pytest.approx(stats.norm.cdf(-math.log(0.765) * math.sqrt(248) / 2 - 1.96), abs=0.005)
    assert "249" not in sheet.shown


@pytest.mark.parametrize("control", [[], ["control_median=12"]])
def test_the_events_alone_show_no_patients_and_no_dates(fill, control):
    sheet = fill(PAGE, *EVENTS_ALONE, *control, 'looks=["50%"]', every_step=True)
    assert (sheet.problem, sheet.cautions, sheet.plan, sheet.events) == (None, [], None, 248)  # rpact gives 247.7
    assert "designed to observe 248 events" in sheet.shown and "no trial to simulate" in sheet.shown
    assert not re.search(r"\d patients|Enrolled|Expected|duration|Accrual|time units", sheet.shown)
    assert ("a median of 17.1 months" in sheet.shown) == bool(control)


def test_the_cost_of_stop_for_futility_and_the_milder_rule(fill):
    """In rpact the two rules inflate the events by 1.1332 and 1.0464, and efficacy bounds alone by 1.0196."""
    sheet = fill(PAGE, 'looks=["50%", "75%"]', "stop_for_futility=True")
    [caution] = sheet.cautions
    assert sheet.plan.n == 438  # as in the release
    assert re.search("0.899 and 0.824.* 46%.* stops 14% of trials.* from 394 to 438 patients", caution)
    milder = fill(PAGE, re.search(r"looks=sp.*", caution)[0])
    assert (milder.cautions, milder.plan.n) == ([], pytest.approx(438 * 1.0464 / 1.1332, abs=2))


def test_a_step_that_is_run_out_of_order_or_again_is_not_stale(fill, capsys):
    sheet = fill(PAGE, 'power="20%"')
    sheet.show_plan()
    assert "Check this: with a power of 20%" in capsys.readouterr().out
    fresh = type(sheet)(hazard_ratio=0.5, power="80%", alpha="5%", sides=2)
    fresh.show_protocol()
    assert "designed to observe 66 events" in capsys.readouterr().out  # 4 (Z / log 2)^2 is 65.3


def test_the_warning_the_check_and_the_text_share_one_simulation(fill, monkeypatch):
    calls, simulate = [], log_rank_goal.simulate_trial
    monkeypatch.setattr(log_rank_goal, "simulate_trial", lambda *given: calls.append(given) or simulate(*given))
    sheet = fill(PAGE, "hazard_ratio=0.36", "treated_per_control=3", every_step=True)
    of_the_plan = [given for given in calls if given[-1].replicates > 10_000]
    assert len(of_the_plan) == 2 and {given[-1].seed for given in calls} == {8}
    [error] = set(re.findall(r"in the direction tested is ([\d.]+)%", sheet.shown))
    text = sheet.shown[sheet.shown.index("The primary endpoint") :]
    assert float(error) > 3 and f"is {error}% by simulation" in text and text.count("the power is") == 1


def test_events_alone_with_unequal_arms_get_a_caution_and_a_blank(fill):
    sheet = fill(PAGE, *EVENTS_ALONE, "hazard_ratio=0.5", 'treated_per_control="1:3"', every_step=True)
    [caution] = sheet.cautions
    assert 65 <= int(re.search(r"88 events may give a power of only (\d+)%", caution)[1]) <= 72  # by simulation
    assert "may fall well short of its target of 80% [To add:" in sheet.shown
    assert "Power 80.4%, at a" in sheet.shown  # Phi(log 2 sqrt(88 * 3 / 16) - 1.96): no stand-in is simulated
    assert fill(PAGE, *EVENTS_ALONE, 'treated_per_control="2:1"').cautions == []


def test_a_test_for_harm_does_not_stop_for_efficacy(fill):
    sheet = fill(PAGE, "test_for_harm=True", "hazard_ratio=1.4", 'looks=["50%"]', every_step=True)
    assert "Harm bound" in sheet.shown and not re.search("[Ee]fficacy|succe", sheet.shown)


@pytest.mark.parametrize("edits", [["control_median=2"], ['looks=["15%"]', "stop_for_futility=True"]])
def test_an_ordinary_trial_draws_no_caution(fill, edits):
    assert fill(PAGE, *edits).cautions == []


def test_a_fault_of_ours_keeps_its_traceback(fill, monkeypatch):
    assert "seed must be" in fill(PAGE, 'seed="1"').problem
    monkeypatch.setattr("survplan.worksheets._two_arm_sheet.plan_power", lambda **design: len(None))
    with pytest.raises(TypeError, match="NoneType"):
        fill(PAGE)


def test_a_pilot_with_dates_is_read_in_the_sheet_s_unit(fill, pilot):
    frame = pilot.assign(start=pd.Timestamp("2020-01-13"))
    frame.assign(end=frame["start"] + pd.to_timedelta(frame.pop("time"), "D")).to_excel("pilot.xlsx", index=False)
    columns = 'pilot_columns=dict(start="start", end="end", event="status", event_value="dead")'
    edits = 'pilot_file="pilot.xlsx"', 'pilot_arm_column="arm"', 'pilot_arm="Placebo"', columns
    sheet = fill(PAGE, "control_median=None", *edits, every_step=True)
    assert sheet.plan.n == pytest.approx(patients(), rel=0.02)
    assert "the arm 'placebo' of the file 'pilot.xlsx': 400 patients" in sheet.shown
    assert "the pilot's lower 95% limit" in sheet.shown and "a pilot study of 400 patients" in sheet.shown


def test_a_labelled_arm_is_named_by_its_code(fill, pilot):
    coded = pilot.assign(arm=pilot["arm"].map({"drug": 1, "placebo": 2}))
    pyreadstat.write_sav(coded, "pilot.sav", variable_value_labels={"arm": {1: "Drug", 2: "Placebo"}})
    edits = "control_median=None", *PILOT, 'pilot_file="pilot.sav"'
    sheet = fill(PAGE, *edits, "pilot_arm=2")
    assert "the arm 'Placebo'" in sheet.shown and sheet.plan.n == pytest.approx(patients(), rel=0.02)
    assert "the pilot has the arms" in fill(PAGE, *edits, "pilot_arm=3").problem


def test_dropout_from_a_pilot_with_an_event_at_entry(fill):
    rows = pd.DataFrame({"time": [0, 3, 7, 10, 12, 18], "status": ["dead", "lost", "dead", "dead", "alive", "dead"]})
    rows.to_csv("pilot.csv", index=False)
    columns = 'pilot_columns=dict(time="time", event="status", event_value="dead", lost_value="lost")'
    edits = 'pilot_file="pilot.csv"', 'pilot_times_in="months"', "pilot_arm_column=None", columns
    sheet = fill(PAGE, "control_median=None", 'lost="pilot"', *edits)
    assert sheet.plan.trial.dropout.rate == pytest.approx(1 / 50, rel=1e-3)
    assert "put at half a day" in sheet.shown


def test_a_doubt_about_the_pilot_is_repeated_beside_the_protocol(fill, pilot):
    pilot.assign(CNSR=(pilot["status"] == "alive") * 1).to_csv("pilot.csv", index=False)
    sheet = fill(
        PAGE,
        "control_median=None",
        *PILOT,
        "hazard_ratio=0.3",
        'pilot_columns=dict(time="time", event="CNSR")',
        every_step=True,
    )
    assert re.search("Still to check: .*CNSR.*event_value.* go in pilot_columns", sheet.shown)
    sheet = fill(PAGE, "control_median=None", *PILOT, 'pilot_columns=dict(time="time", event="CNSR", event_value=0)')
    assert (sheet.cautions, sheet.plan.n) == ([], pytest.approx(patients(), rel=0.02))

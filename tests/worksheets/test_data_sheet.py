"""The data worksheet, with each kind of file that its page describes."""

import math
import re
from pathlib import Path

import pytest

import survplan as sp

PAGE = "check-my-data"
DATA_FILES = {  # each has an event at 30 days and at 60, and two patients censored later
    "The status is in words, or is coded 1/2": "time,event\n30,dead\n60,dead\n90,alive\n400,alive",
    "It has several words for the censored": "time,event\n30,1\n60,1\n90,moved\n400,alive",
    "It has dates": "Entered,Last seen,event\n"
    + "\n".join(f"2021-01-01,{end}" for end in ("2021-01-31,1", "2021-03-02,1", "2021-04-01,0", "2022-02-05,0")),
    "The dead and the living are timed in two columns": "days_to_death,days_to_last_follow_up,event\n"
    "30,,1\n60,20,1\n,90,0\n,400,0",
    "It is a CDISC ADTTE file": "PARAMCD,AVAL,CNSR\nOS,30,0\nPFS,5,0\nOS,60,0\nOS,90,1\nOS,400,1",
    "It shows who was lost to follow-up": "time,event\n30,1\n60,1\n90,lost\n400,0",
    "It has no groups": "time,event\n30,1\n60,1\n90,0\n400,0",
}


def test_each_edit_that_the_page_invites(fill, label, invited):
    Path("trial.csv").write_text(DATA_FILES[label])
    options = invited[:1] + ["event_value=1"] * ("several words" in label or "lost" in label)
    sheet = fill(PAGE, 'file="trial.csv"', f"columns=dict({', '.join(options)})", 'times_in="days"')
    assert (sheet.problem, sheet.cautions) == (None, [])
    assert (sheet.data["time"] * 365.25 / 12).tolist() == pytest.approx([30, 60, 90, 400])
    assert sheet.data["event"].tolist() == [True, True, False, False]


def test_a_difference_comes_with_its_sampling_error(fill):
    """The two arms of the veteran trial do not differ: R's survdiff gives a chi-square of 0.008."""
    sheet = fill(PAGE, 'file=sp.load_dataset("veteran")', "milestone=3", "k=[1, 1.5, 3]", every_step=True)
    lower, upper = re.search(r"Difference, points 1 .*?\) .*?\) [\d.]+ \((\S+) to (\S+)\)", sheet.shown).groups()
    arms = [sp.kaplan_meier(rows["time"], rows["event"], at=[3]) for _, rows in sheet.data.groupby("group")]
    greenwood = math.hypot(*(arm["se"].item() for arm in arms))
    assert (float(upper) - float(lower)) / 3.92 == pytest.approx(100 * greenwood, rel=0.15)


def test_the_data_sheet_with_dates_losses_and_awkward_labels(fill):
    Path("trial.csv").write_text(
        "in;out;Status;Arm\n"
        + "".join(
            f"{13 + i % 15}.01.2020;{1 + i % 28}.{1 + 7 * i % 12}.{2021 + i % 3};{'dead' if i % 4 else 'alive'};{arm}\n"
            for i, arm in enumerate(["100 mg", "5 mg $1 or $2", "20 mg <b>"] * 30)
        )
    )
    columns = 'start="in", end="out", event="status", event_value="dead", closing_date="2023-01-01", group="arm"'
    sheet = fill(PAGE, 'file="trial.csv"', f"columns=dict({columns})", every_step=True)
    assert sheet.problem is None and "Lost to follow-up" in sheet.shown
    assert re.search(r"Events.*5 mg \$1 or \$2 30 .* 20 mg <b> 30 .* 100 mg 30 ", sheet.shown)
    assert 11 < sheet.data["time"].min() < sheet.data["time"].max() < 48


@pytest.mark.parametrize(
    ("rows", "shown"),
    [
        ("24,0,a\n" * 12, "100.0 (no interval)"),
        ("24,0,a\n24,0,b\n" * 6, " 0.0 (no interval)"),  # the difference
        ("3,1,a\n5,1,a\n" * 6, " 0.0 (no interval)"),
        ("6,1,a\n" * 18 + "24,0,a\n" * 2, "6.0 (no interval)"),  # the median
        ("6,1,a\n" + "24,0,a\n" * 19_999, "100.00 (99.96 to 100.00)"),  # log(-log S) is -9.90, give or take 1.96
    ],
    ids=["no events", "none in either group", "no survivors", "a tied median", "a narrow interval"],
)
def test_no_interval_of_zero_width(fill, rows, shown):
    Path("trial.csv").write_text("time,event,group\n" + rows)
    sheet = fill(PAGE, 'file="trial.csv"', 'times_in="months"', every_step=True)
    assert sheet.problem is None and shown in sheet.shown
    assert not re.search(r"\((-?[\d.]+) to \1\)", sheet.shown)

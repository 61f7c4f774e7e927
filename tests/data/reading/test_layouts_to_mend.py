"""Data that must be rearranged before they can be read: each error's advice, and the result of following it."""

import pandas as pd
import pytest

import survplan as sp

DEATH_DATES = pd.DataFrame({"entry": "2020-01-01", "died": [None, "2020-01-31"], "seen": ["2020-03-01", "2020-01-11"]})
BY_GROUP = "time,control,treated\n5,1,\n8,0,\n6,,1\n9,,0\n"


@pytest.mark.parametrize(
    "options",
    [
        {"end": ["died", "seen"], "event": "died"},
        {"end": ["died", "seen"], "event": None},
        {"end": ["died", "seen"]},
        {"end": "died", "event": "died"},
        {"end": "seen", "event": "died"},
        {"end": "seen", "event": "died", "drop_incomplete": True},
    ],
)
def test_a_date_of_death_with_no_status(options):
    with pytest.raises((ValueError, TypeError), match="add a status column, with 1 where that cell is filled"):
        sp.read_survival(DEATH_DATES, start="entry", **options)
    data = sp.read_survival(DEATH_DATES.assign(status=[0, 1]), start="entry", end=["died", "seen"], event="status")
    assert (data["time"].tolist(), data["event"].tolist()) == ([60, 30], [False, True])


@pytest.mark.parametrize("event", ["event", "control", "treated", ["control", "treated"]])
def test_a_status_column_for_each_group(read, event):
    with pytest.raises((ValueError, TypeError), match="put the groups one below another"):
        read(BY_GROUP, event=event)
    data = read("time,event,arm\n5,1,control\n8,0,control\n6,1,treated\n9,0,treated\n", group="arm")
    assert data.loc[data["event"], ["time", "group"]].to_numpy().tolist() == [[5, "control"], [6, "treated"]]


def test_an_ordinary_gap_in_the_status_is_not_taken_for_another_group(read):
    with pytest.raises(ValueError, match=r"incomplete rows: 1\. Fill them"):
        read("time,event,age\n5,1,60\n8,,70\n9,0,\n")


@pytest.mark.parametrize("others", [0, 1, 3])
@pytest.mark.parametrize("partial", ["2021", "2021.0", "2021-07", "07/2021", "Jul 2021"])
def test_a_year_with_no_day(read, partial, others):
    text = f"in,out,event\n2021-01-01,{partial},1\n" + "2021-01-01,2021-01-31,0\n" * others
    with pytest.raises(ValueError, match="on row 2, which gives a year but no day. Write the full date"):
        read(text, start="in", end="out")
    assert read(text.replace(f",{partial},", ",2021-07-02,"), start="in", end="out")["time"][0] == 182


def test_a_count_of_days_that_looks_like_a_year(read):
    with pytest.raises(ValueError, match="plain number"):
        read("in,out,event\n1500,2021,1\n1600,2500,0\n", start="in", end="out")


def test_too_many_rows_above_the_header(read, workbook, tmp_path):
    assert len(read("A note\n" * 199 + "time,event\n1,1\n")) == 1
    with pytest.raises(ValueError, match="within the first 200 rows"):
        read("A note\n" * 200 + "time,event\n1,1\n")
    with pytest.raises(ValueError, match="within the first 200 rows"):
        sp.read_survival(workbook(tmp_path / "late.xlsx", data=[["A note"]] * 200 + [["time", "event"], [1, 1]]))

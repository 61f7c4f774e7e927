"""Tables whose rows count patients, and the line that expands them."""

import re

import pandas as pd
import pytest

import survplan as sp

SIX_ROWS = {"time": [1, 1, 2, 2, 3, 4], "event": [1, 0, 1, 0, 1, 0]}


def expanded(message, table, **options):
    """The patients, from the line in the message. Reading them draws no warning."""
    return sp.read_survival(eval(re.search("`(.*)`", str(message))[1], {"pd": pd, "table": table}), **options)


def survival(data):
    return sp.kaplan_meier(data["time"], data["event"])["survival"].tolist()


@pytest.mark.parametrize("name", ["count", "Freq", "_FREQ_", "n", "Number", "n_patients", "No. of patients"])
def test_a_column_of_counts(read, name):
    table = pd.DataFrame(SIX_ROWS | {name: [20.0, 10, 14, 6, 10, 40]}, index=[0, 1] * 3)
    with pytest.warns(sp.InputWarning, match=f"{name}.* each row must be one patient") as caught:
        assert len(read(table.to_csv(index=False))) == 6
    assert survival(expanded(caught[0].message, table)) == pytest.approx([80 / 100, 0.8 * 56 / 70, 0.64 * 40 / 50])


@pytest.mark.parametrize(
    "others", [{"at_risk": [21, 17, 15]}, {"n.risk": [21, 17, 15]}, {"n": [21, 17, 15]}, {"Censored": [1, 1, 14]}, {}]
)
@pytest.mark.parametrize("deaths", ["events", "Deaths", "n.event"])
def test_a_life_table(deaths, others):
    table = pd.DataFrame({"time": [6, 7, 10], deaths: [3, 1, 1]} | others)
    with pytest.raises(ValueError, match="each row must be one patient") as error:
        sp.read_survival(table, event=deaths.lower())
    assert "event_value" not in str(error.value)
    if not others:
        assert "with a column 'censored'" in str(error.value)
        table["censored"] = [1, 1, 14]
    data = expanded(error.value, table, event=deaths.lower())
    assert len(data) == 21 and survival(data) == pytest.approx(
        [18 / 21, 18 / 21 * 16 / 17, 18 / 21 * 16 / 17 * 14 / 15]
    )


@pytest.mark.parametrize(("deaths", "options"), [(1, {}), (2, {"event_value": 1, "censored_value": 2})])
def test_a_life_table_of_two_groups_whose_counts_pass_for_statuses(deaths, options):
    table = pd.DataFrame({"time": [1, 2] * 2, "event": [1, 1, 1, deaths], "at risk": [4, 2, 10, 5], "arm": [*"aabb"]})
    with pytest.warns(sp.InputWarning, match="'at risk' seems to count patients") as caught:
        assert len(sp.read_survival(table, group="arm", **options)) == 4
    arms = [survival(rows) for _, rows in expanded(caught[0].message, table, group="arm").groupby("group")]
    assert arms == [pytest.approx([3 / 4, 3 / 8]), pytest.approx([0.9, 0.9 * (5 - deaths) / 5])]


@pytest.mark.parametrize(
    "others",
    [
        {"weight": [70, 82, 64, 70, 91, 58]},
        {"cell_count": [200, 350, 410, 200, 90, 600]},
        {"CD4 count": [200, 350, 410, 200, 90, 600]},
        {"count": [4.5, 6.1, 3, 7, 5, 5]},
        {"count": [1] * 6},
        {"number": [103, 101, 102, 106, 105, 104]},
        {"n": [1, 2, 3, 5, 6, 7]},
        {"id": [*"abcdef"], "number": [1, 3, 1, 2, 8, 1]},
        {"T": 2, "N": [0, 1, 3, 2, 0, 0], "M": 0},
        {"at_risk": [0, 1] * 3, "censored": [0, 1] * 3},
    ],
)
def test_what_is_known_of_a_patient_is_no_count(others):
    assert len(sp.read_survival(pd.DataFrame(SIX_ROWS | others))) == 6


def test_naming_the_patients_settles_it():
    assert len(sp.read_survival(pd.DataFrame(SIX_ROWS | {"number": [7, 31, 12, 90, 55, 3]}), id="number")) == 6


def test_a_status_coded_1_and_2_is_no_count():
    table = pd.DataFrame({"time": [1, 2, 3], "events": [1, 2, 2], "censored": [1, 0, 0]})
    with pytest.raises(ValueError, match="set event_value"):
        sp.read_survival(table, event="events")
    assert sp.read_survival(table, event="events", event_value=2)["event"].sum() == 2

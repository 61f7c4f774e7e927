"""The ledger of the built book, and the rule that makes it."""

from importlib.resources import files

import pandas as pd
import pytest

from survplan.papers import Ledger

PAPERS = ["nemes", "cantor", "fei", "zaman", "barrajon"]


@pytest.fixture(scope="module")
def ledger(site):
    frame = pd.read_csv(site / "ledger.csv", dtype={"printed": str}, keep_default_na=False)
    return frame.assign(close=(frame["computed"] - frame["printed"].astype(float)).abs() <= frame["tolerance"])


def rows(frame, last):
    return sorted(frame[["item", "cell", last]].itertuples(index=False, name=None))


@pytest.mark.parametrize("paper", PAPERS)
@pytest.mark.parametrize(("folder", "column"), [("printed", "printed"), ("verdicts", "verdict")])
def test_each_printed_value_has_one_row_with_its_recorded_verdict(ledger, paper, folder, column):
    recorded = pd.read_csv(files("survplan.papers") / folder / f"{paper}.csv", dtype=str)
    assert rows(ledger[ledger["paper"] == paper], column) == rows(recorded, column)


def test_verdicts_follow_the_tolerance_and_are_explained(ledger):
    assert list(ledger)[:8] == ["paper", "item", "cell", "printed", "computed", "tolerance", "verdict", "note"]
    judged = ledger[ledger["verdict"] != "underspecified"]
    assert (judged["close"] == (judged["verdict"] != "differs")).all()
    assert ((ledger["note"] == "") == (ledger["verdict"] == "matches")).all()


@pytest.mark.parametrize(
    ("paper", "items", "cells"),
    [("cantor", ["Table I", "Table II"], 355), ("zaman", ["Table 3"], 49), ("barrajon", ["Table 1"], 76)],
)
def test_the_exact_tables_are_within_tolerance(ledger, paper, items, cells):
    assert ledger[(ledger["paper"] == paper) & ledger["item"].isin(items)]["close"].tolist() == [True] * cells


def test_the_gompertz_errors_differ(ledger):
    own = ledger[(ledger["item"] == "Gompertz example") & ledger["cell"].str.startswith("SE")]
    assert own["verdict"].tolist() == ["differs"] * 4


def test_the_tolerance_rule():
    found = Ledger("fei").compare("Section 1.1", {"Margin": 2.2}, se={"Margin": 0.01}, runs=3, caption="")
    assert found.loc["Margin", "tolerance"] == pytest.approx(0.001 + 3 * 0.02)


def test_an_edited_notebook_is_marked_and_does_not_fail(capsys):
    found = Ledger("fei").compare("Section 1.1", {"Margin": float("nan"), "A new row": 1}, caption="")
    assert found["verdict"].to_dict() == {"Margin": "differs"}
    assert "changed from the book: 1" in capsys.readouterr().out

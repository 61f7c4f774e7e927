"""The ledger of the built book, and the rule that makes it."""

from importlib.resources import files

import pandas as pd
import pytest

import survplan as sp
from survplan.papers import Ledger, attempt
from survplan.papers._verdicts import Printed

PAPERS = ["nemes", "cantor", "fei", "zaman", "barrajon"]


@pytest.fixture(scope="module")
def ledger(site):
    frame = pd.read_csv(site / "ledger.csv", dtype={"printed": str}, keep_default_na=False)
    return frame.assign(close=(frame["computed"] - frame["printed"].astype(float)).abs() <= frame["tolerance"])


def rows(frame, columns):
    return sorted(frame[["item", "cell", *columns]].itertuples(index=False, name=None))


@pytest.mark.parametrize("paper", PAPERS)
@pytest.mark.parametrize(("folder", "columns"), [("printed", ["printed"]), ("verdicts", ["verdict", "check"])])
def test_each_printed_value_has_one_row_with_its_recorded_verdict(ledger, paper, folder, columns):
    recorded = pd.read_csv(files("survplan.papers") / folder / f"{paper}.csv", dtype=str)
    assert rows(ledger[ledger["paper"] == paper], columns) == rows(recorded, columns)


def test_verdicts_follow_the_tolerance_and_are_explained(ledger):
    assert list(ledger)[:8] == ["paper", "item", "cell", "printed", "computed", "tolerance", "verdict", "note"]
    assert (ledger["close"] == (ledger["check"] != "outside")).all()
    judged = ledger[ledger["verdict"] != "underspecified"]
    assert (judged["close"] == (judged["verdict"] != "differs")).all()
    assert (ledger.loc[ledger["verdict"] != "matches", "note"] != "").all()


@pytest.mark.parametrize(
    ("paper", "items", "cells"),
    [("cantor", ["Table I", "Table II"], 355), ("zaman", ["Table 3"], 82), ("barrajon", ["Table 1"], 76)],
)
def test_the_exact_tables_are_within_tolerance(ledger, paper, items, cells):
    assert ledger[(ledger["paper"] == paper) & ledger["item"].isin(items)]["close"].tolist() == [True] * cells


def test_the_gompertz_errors_differ(ledger):
    own = ledger[(ledger["item"] == "Gompertz example") & ledger["cell"].str.startswith("SE")]
    assert own["verdict"].tolist() == ["differs"] * 4


def test_the_tolerance_rule():
    found = Ledger("fei").compare("Section 1.1", {"Margin": 2.2}, se={"Margin": 0.01}, runs=3, caption="")
    assert found.loc["Margin", "tolerance"] == pytest.approx(0.001 + 3 * 0.02)


@pytest.mark.parametrize(
    ("text", "kind", "unit"),
    [
        ("0.0280", "", 0.0001),
        ("700", "", 1),
        ("21", "count", 0),
        ("2", "two digits", 0.1),
        ("0.3", "two digits", 0.01),
        ("0.048", "two digits", 0.001),
        ("0", "two digits", 0),
        ("90", "hedged", 10),
        ("730", "hedged", 10),
        ("1800", "hedged", 100),
        ("0.50", "hedged", 0.01),
    ],
)
def test_the_last_digit_that_a_paper_vouches_for(text, kind, unit):
    assert Printed(text, kind).last_unit == pytest.approx(unit)


def test_a_count_is_exact():
    found = Ledger("zaman").compare("Section 4", {"Patients": 21, "Tied times": 3}, caption="")
    assert found["verdict"].tolist() == ["matches", "differs"]


def test_a_cell_that_cannot_fail_is_no_test():
    ledger, margin = Ledger("fei"), {"Margin": 2.117}
    assert ledger.compare("Section 1.1", margin, se={"Margin": 1}, caption="")["check"].item() == "no test"
    fed = ledger.compare("Section 1.1", margin, no_test="Tuned.", inputs="From the print.", caption="")
    assert fed.iloc[0][["note", "check"]].tolist() == ["From the print. Tuned.", "no test"]


def test_an_underspecified_cell_that_crosses_the_line_is_marked(capsys):
    for correlation in (-0.87, -0.939):  # the book's is outside tolerance
        results = {"Correlation of hazard ratio with share censored": correlation}
        Ledger("barrajon").compare("Section 4", results, underspecified="A reading.", caption="")
    outside, within = capsys.readouterr().out.splitlines()
    assert "changed" not in outside and "changed from the book: 1" in within


def test_an_edited_notebook_is_marked_and_does_not_fail(capsys):
    found = Ledger("fei").compare("Section 1.1", {"Margin": float("nan"), "A new row": 1}, caption="")
    assert found["verdict"].to_dict() == {"Margin": "differs"}
    assert "changed from the book: 1" in capsys.readouterr().out


def test_the_result_is_put_in_plain_words(capsys):
    ledger = Ledger("fei")
    ledger.compare("Section 1.1", {"Margin": 2.1179, "Margin in the heading": 2.1179}, caption="A.")
    ledger.compare("Section 1", {"Patients": 285, "Events in all": 57, "Events per arm": 40}, caption="B.")
    both, mixed = capsys.readouterr().out.splitlines()
    assert both == "A. Both values match."
    assert mixed.startswith("B. Of 3 values, 2 match, and 1 differs.")


def test_a_quoted_number_that_differs_is_said_to_differ(capsys):
    results = {"Hazard ratio": 0.5626, "Hazard ratio in the heading": 0.5626}
    rows = Ledger("fei").compare(
        "Section 1.2", results, quoted={"Hazard ratio in the heading": "A trial's."}, caption=""
    )
    assert rows[["verdict", "quoted"]].to_numpy().tolist() == [["matches", False], ["differs", True]]
    assert capsys.readouterr().out == "Of 2 values, 1 matches, and 1 differs, but is only an input or a quotation.\n"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"amended": "Under a mistake."}, "matches only under our reading"),
        ({"no_test": "Tuned."}, "agrees by construction"),
        ({"se": {"Margin": 0.24}}, "matches"),  # a tolerance of 0.001 + 3 × 0.24 × √2 = 1.02, against half of 2.117
        ({"se": {"Margin": 0.26}}, "cannot be checked"),
        ({"se": {"Margin": 5}, "underspecified": "A guess."}, "cannot be checked"),
    ],
)
def test_only_a_plain_match_is_called_one(capsys, options, words):
    Ledger("fei").compare("Section 1.1", {"Margin": 2.117}, caption="", **options)
    assert capsys.readouterr().out.startswith(f"The value {words}.")


def test_the_ledger_sees_for_itself_that_an_input_has_changed(capsys):
    variables = {"control_risk": 0.15, "unacceptable_risk": 0.2, "treatment_survival": 0.862, "control_survival": 0.768}
    ledger = Ledger("fei", variables)
    assert ledger.compare("Section 1.1", {"Margin": 1.37}, caption="").empty
    assert "control_risk was 0.1" in capsys.readouterr().out
    assert ledger.compare("Section 1.2", {"Hazard ratio": 0.56}, caption="")["verdict"].item() == "matches"
    with pytest.raises(ValueError, match="the input margin is not defined"):
        ledger.mark("Section 1", "")


def test_a_list_of_inputs_that_is_changed_in_place_is_noticed():
    variables = {"medians": [25, 50], "cures": [0, 0.4], "censored_share": 0.5, "percentile_99": 100, "cases": 1000}
    ledger = Ledger("barrajon", variables | {"seed": 6})
    ledger.mark("Figure 1", "")
    variables["medians"].append(75)
    with pytest.raises(ValueError, match="medians has changed"):
        ledger.mark("Abstract", "")


def test_a_stored_notebook_still_asks_about_its_own_examples(capsys):
    inputs = {"event_hazard": 0.2, "loss_hazard": 0.1, "month": 5, "study_sizes": (30, 100, 300, 1000)}
    assert Ledger("zaman").has_paper_inputs("Coverage", inputs)
    assert not Ledger("zaman").has_paper_inputs("Coverage", inputs | {"month": 6})
    assert "month was 5" in capsys.readouterr().out


def test_a_reader_s_own_results_get_no_verdict(capsys):
    rows = Ledger("fei").compare("Section 1.1", {"Margin": 3}, differs="A slip.", caption="A.", as_printed=False)
    assert rows.empty and capsys.readouterr().out == "A.\n"


def test_a_note_stands_once_on_a_page_even_if_its_cell_is_run_again(monkeypatch):
    shown, note = [], "A reading of the paper that we had to infer from its numbers."
    monkeypatch.setattr("survplan.papers._ledger.emit", lambda text, richer, rows: shown.append(richer["text/html"]))
    ledger = Ledger("fei")
    for item, cell in [("Section 1.1", "Margin"), ("Section 1.2", "Hazard ratio"), ("Section 1.1", "Margin")]:
        ledger.compare(item, {cell: 1}, underspecified=note, caption=item)
    assert [note in html for html in shown] == [True, False, True]
    assert 'href="#fei-section-1-1"' in shown[1] and 'id="fei-section-1-1"' in shown[2]


def test_two_notes_on_one_value_share_a_paragraph(monkeypatch):
    shown = []
    monkeypatch.setattr("survplan.papers._ledger.emit", lambda text, richer, rows: shown.append(richer["text/html"]))
    Ledger("fei").compare("Section 1.1", {"Margin": 1}, underspecified="A guess.", quoted="A quote.", caption="")
    assert "<i>Margin.</i> A guess. A quote.</p>" in shown[0]


def test_panels_may_leave_out_no_column():
    frame = pd.DataFrame({"a": [1.0], "b": [2.0]})
    with pytest.raises(ValueError, match="each column once"):
        Ledger("zaman").compare("Table 2", frame, panels={"First": ["a"]}, caption="")


def test_an_attempt_keeps_its_result_and_turns_a_warning_into_a_sentence(capsys, recwarn):
    study = sp.Study(survival=sp.Exponential.from_median(1), n=16)
    projected = attempt(lambda: study.project(2))
    assert projected["at_risk"].item() == pytest.approx(4)
    assert "Take care with these inputs: only 4 patients are expected at risk" in capsys.readouterr().out
    assert not recwarn.list

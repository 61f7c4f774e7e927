"""What each reproduction does when a reader changes an input, or runs its cells out of order."""

import ast
import csv
from importlib.resources import files

import pytest

PAPERS = ["nemes", "cantor", "fei", "zaman", "barrajon"]


def recorded_inputs(paper):
    with (files("survplan.papers") / "inputs" / f"{paper}.csv").open(encoding="utf-8") as file:
        return {row["name"]: row for row in csv.DictReader(file)}


@pytest.mark.parametrize("paper", PAPERS)
def test_the_ledger_knows_every_input_and_its_value(reproduction, paper):
    page, recorded = reproduction(paper), recorded_inputs(paper)
    assert list(recorded) == list(page.inputs)
    for name, row in recorded.items():
        is_our_own_setting = name == "seed" or name.endswith("replicates")
        assert row["value"] == ("" if is_our_own_setting else repr(page.inputs[name]))
        assert all(f'"{item}": ' in page.cells[0].source for item in row["items"].split("; "))


@pytest.mark.parametrize("paper", PAPERS)
def test_no_later_cell_assigns_to_an_input(reproduction, paper):
    """The ledger would take that for a reader's change."""
    page = reproduction(paper)
    others = [ast.parse(cell.source) for cell in page.cells if "inputs" not in cell.metadata.get("tags", [])]
    names = [node for tree in others for node in ast.walk(tree) if isinstance(node, ast.Name)]
    assert {name.id for name in names if isinstance(name.ctx, ast.Store)} & set(page.inputs) == set()


def cell_with(page, code):
    return next(place for place, cell in enumerate(page.cells) if code in cell.source)


@pytest.mark.filterwarnings("ignore::survplan.FewAtRiskWarning")  # as the page's first cell does
@pytest.mark.parametrize("change", [{"hazard": 0.2}, {"accrual_rate": 80}])
def test_a_change_followed_by_only_some_cells_is_refused(reproduction, change):
    page = reproduction("cantor")
    run = page.run()
    skipping_the_study = [page.cells[cell_with(page, "loss_hazard = ")], *page.cells[cell_with(page, "hazards = ") :]]
    with pytest.raises(ValueError, match=f"{next(iter(change))} has changed .* run all the cells again"):
        page.run_cells(run, skipping_the_study, **change)

    run = page.run_cells(run, page.cells, hazard=0.2)  # in the same kernel, as the message advises
    assert run.variables["first_plan"].n == 407  # by eq. 7, 406.7 patients give an SE of 0.025


def test_going_back_to_the_papers_input_does_not_compare_the_old_results(reproduction):
    page = reproduction("fei")
    run = page.run(power=0.9)
    with pytest.raises(ValueError, match="power has changed"):
        page.run_cells(run, [page.cells[cell_with(page, code)] for code in ("power = 0.8", '"Events per arm"')])


def test_a_changed_example_loses_its_verdicts_and_the_others_keep_theirs(reproduction):
    run = reproduction("cantor").run(hazard=0.25)
    assert set(run.ledger["item"]) == {"Table I", "Table II", "Gompertz example"}  # none of which uses this hazard
    assert run.text.count("hazard was 0.35") == 1 and "Table III: Run with your inputs" in run.items


def test_another_seed_is_still_compared_with_the_paper(reproduction):
    run = reproduction("cantor").run(seed=3, replicates=2000)
    assert len(run.ledger) == 408 and "Your own inputs" not in run.text


@pytest.mark.parametrize(
    ("paper", "change", "message"),
    [
        ("fei", {"margin": 1}, "equals margin=1"),
        ("fei", {"control_survival": 76.8}, "survival must"),
        ("cantor", {"follow_up": 3}, "is past the study"),
        ("cantor", {"cure_fraction": 0.6}, "cure"),
        ("cantor", {"target_se": 2.5}, "se must"),
        ("nemes", {"reported_at_risk": [220, 103, 37], "replicates": 50}, "at_risk=220 at time 6 is more than"),
        ("zaman", {"designs": ["W(1.5) / E(1)"], "replicates": 20}, r"must have the form W\(shape, scale\)"),
        ("barrajon", {"censored_share": 50}, "share must"),
    ],
)
def test_an_impossible_input_stops_the_page_with_the_librarys_message(reproduction, paper, change, message):
    with pytest.raises(ValueError, match=message):
        reproduction(paper).run(**change)

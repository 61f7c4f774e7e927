"""The reproduction of Zaman et al., against hand work."""

import math

import numpy as np
import pytest

import survplan as sp
from survplan.papers import zaman


@pytest.fixture(scope="module")
def page(reproduction):
    return reproduction("zaman")


def test_all_inputs_changed_at_once(page, tmp_path):
    file = tmp_path / "pilot.csv"
    file.write_text("Months,Status,Arm\n4,dead,A\n1.5,dead,A\n1.5,alive,A\n7,alive,A\n1.5,alive,A\n2,dead,B\n")
    run = page.run_with_all_changed(
        source=str(file),
        columns={"time": "Months", "event": "Status", "event_value": "dead", "group": "Arm"},
        arm="A",
        replicates=20,
        seed=6,
        designs=["E(0.2) / E(0.1)"],
        sizes=[30, 300, 10_000],
        fewest_at_risk=2,
        rerun_replicates=100,
    )
    assert run.variables["table_3"]["Kaplan-Meier"].dropna().tolist() == pytest.approx([1, 4 / 5, 2 / 5])
    assert run.variables["table_3"]["Modified"].dropna().tolist() == pytest.approx([1, 8 / 9, 4 / 9])
    # Q2 of E(0.2) is read at t = 3, where the truth is exp(-0.2 × 3.5), so the bias tends to 1 minus that.
    at_the_median = run.variables["bias"].xs("Q2", level=1)
    small, medium, large = at_the_median["MKM"]
    assert small < medium < large == pytest.approx(1 - math.exp(-0.7), abs=0.005)
    assert at_the_median["KM"].abs().max() < 0.03
    assert set(run.ledger["item"]) == {"Table 1", "Table 2"}  # whose designs a reader cannot change
    assert len(run.variables["table_1"]) == 80


def test_the_placebo_arm_has_no_censoring_so_the_estimators_agree(page):
    week_8 = page.run(arm="placebo", replicates=20, rerun_replicates=20).variables["table_3"].loc[8]  # 8 of 21 remain
    assert week_8[["Kaplan-Meier", "Modified"]].tolist() == pytest.approx([8 / 21] * 2)
    assert week_8["Greenwood SE"] == pytest.approx(math.sqrt(8 * 13 / 21**3))
    assert week_8["Modified SE"] == pytest.approx(math.sqrt(1 / 8 - 1 / 21))


@pytest.mark.parametrize("replay", [zaman.table_1, zaman.table_2])
def test_a_replay_of_another_design_warns_that_it_repeats_a_mistake(replay):
    with pytest.warns(sp.InputWarning, match="repeats the mistakes .* sound_rerun"):
        replay(designs=["E(0.1) / E(0.05)"], sizes=[20], replicates=5, seed=1)


def test_what_the_text_says_of_tables_1_and_3(page, found):
    assert (found["table_3"]["SE by eq. 12"] - found["table_3"]["Greenwood SE"]).abs().max() < 0.02

    printed, missed = found["printed_1"], found["rows_1"].query("verdict == 'differs'").index
    assert printed.loc["W(0.5, 1) / U(2, 25) / n = 50"].tolist() == [4, 1.467, -0.04, -0.039, 0.046, 0.03, 0.25, 0.198]
    assert all("MKM" in cell for cell in missed)
    assert (printed.loc[[cell.rpartition(", ")[0] for cell in missed], "Censored, %"] >= 50).mean() > 0.9

    lower, higher, *_ = found["pairs"]["All"]
    assert f"the lower in {lower} pairs and the higher in {higher}" in page.prose
    nearer, further = found["pairs"].iloc[2], found["pairs"].iloc[3]
    assert (nearer > further).tolist() == [True, True, False, True]

    assert 0.4 < found["zeros"].loc["Q2", "MKM"] < 0.5
    of_figure_1 = printed.loc["W(1.5, 25) / U(2, 25) / n = 100"]
    assert f"printed bias of {of_figure_1['KM Q2']:.2f}" in page.prose
    assert f"down to {of_figure_1['MKM Q2']:.2f}" in page.prose

    assert printed.loc[printed["Ties"].idxmax(), "Censored, %"] == 60


@pytest.mark.parametrize(("hazard", "censoring"), [(22, 10), (20, 10), (15, 7), (20, 15), (15, 10)])
def test_table_2_reads_the_two_curves_at_different_times(hazard, censoring):
    assert math.exp(-0.05 * hazard) < 0.5  # all times below 0.05 are rounded to the first step
    rng, true_survival = np.random.default_rng(1), []
    for _ in range(50):
        due, lost = (rng.exponential(1 / rate, 100).round(1) for rate in (hazard, censoring))
        curve = sp.kaplan_meier(np.minimum(due, lost), due <= lost, method="modified")["survival"]
        true_survival += [math.exp(-hazard * (t + 0.05)) for t in curve.index[curve <= 0.8][:1]]
    assert np.median(true_survival) < 0.11


def test_what_the_text_says_of_table_2(found):
    ratios = found["means"] / found["means"].xs("Printed", level="Reading")
    assert ratios.xs("p80 is 0.8", level="Reading").stack().between(0.95, 1.05).all()
    assert (ratios.xs("p80 is 0.2", level="Reading")["p80"] < 0.5).all()
    assert (ratios.loc["Modified", "Eq. 12"] < 0.4).all() and ratios.loc["Modified", "Log scale"].between(0.5, 2).all()


def test_what_the_text_says_of_the_plain_rerun(page, found):
    everything, kept = found["biases"].loc["S(t + 1/2)"], len(found["bias"])
    assert not (everything["MKM"].abs() < everything["KM"].abs()).any()
    assert f"none of the {kept} comparisons that we keep, and in none of the {240 - kept} that" in page.prose
    assert (everything.xs("Q1", level=1).filter(like="W(1.5, 25)", axis=0)["At risk"] == 0).all()
    assert found["summary"]["KM, largest"].max() < 0.005 and found["summary"]["MKM, mean"].is_monotonic_increasing

    at_t = found["targets"].loc["S(t)"]
    assert at_t["KM too low"] > 0.95 and at_t["MKM, absolute"] < at_t["KM, absolute"]

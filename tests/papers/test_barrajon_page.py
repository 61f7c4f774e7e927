"""Barrajon's reproduction, against hand work, lifelines and SciPy."""

import math

import numpy as np
import pytest
from lifelines import KaplanMeierFitter
from scipy import special, stats
from scipy.integrate import quad

import survplan as sp
from survplan.papers import barrajon

# The lesson's seven patients, and a second arm in which nobody is censored.
OWN_DATA = "weeks,dead,arm\n1,0,all\n2,1,all\n3,0,all\n4,1,all\n6,1,all\n12,1,all\n14,0,all\n5,1,B\n7,1,B\n"


@pytest.fixture(scope="module")
def page(reproduction):
    return reproduction("barrajon")


def area_by_ranks(trials, index):
    trials = trials.dropna(subset=index)
    biased, others = trials[index][trials["biased"]], trials[index][~trials["biased"]]
    return stats.mannwhitneyu(biased, others).statistic / (len(biased) * len(others))


def test_all_inputs_changed_at_once(page, tmp_path):
    file = tmp_path / "trial.csv"
    file.write_text(OWN_DATA)
    run = page.run_with_all_changed(
        medians=[10],
        cures=[0.2],
        censored_share=0.3,
        percentile_99=60,
        cases=2000,
        seed=7,
        overall_medians=(10, 50),
        overall_cures=(0.1, 0.3),
        skewed_medians=(5, 20),
        censored_range=(0.2, 0.6),
        significance_level=0.01,
        dataset_replicates=40,
        long_medians=(30, 50),
        high_cure=0.3,
        formula="printed",
        datasets=["freireich", "veteran", str(file)],
        undivided=["veteran"],
        file_columns={"time": "weeks", "event": "dead", "group": "arm"},
    )
    found = run.variables
    assert run.ledger.empty

    for data in found["figure_1"].values():
        uncured = data[data["complete_event"]]
        assert [len(data), len(uncured) / 2000, uncured["complete_time"].median(), 1 - uncured["event"].mean()] == (
            pytest.approx([2000, 0.8, 10, 0.3], rel=0.1)
        )
    overall = found["overall"]
    assert len(overall) == 120 and overall["share"].between(0.2, 0.6).all()
    assert overall["biased"].equals(overall.eval("hazard_ratio < 1 and p < 0.01"))
    assert found["qbi_skewed"].loc["AUC", "value"] == pytest.approx(area_by_ranks(found["skewed"], "qbi"))
    assert found["abi_overall"].loc["AUC", "value"] == pytest.approx(area_by_ranks(overall, "abi_printed"))
    for name, trials in found["corners"].items():
        assert found["umbi"][name].loc["AUC", "value"] == pytest.approx(area_by_ranks(trials, "umbi"))
    assert list(found["followed"].index) == ["Last event", "Time 120", "Time 600", "No end"]

    # On 6-MP the 95th percentile of the relapses is 22.6, and that of the 7 earlier censorings 19.7. Of those, 4 are
    # below the mean relapse time. Their own mean is 92 / 7 and their median 11, and the curve ends at 0.4482.
    table, sabi = found["table_1"], 4 / 7 * (92 / 7) / 11 * math.exp(0.4482) / 0.932
    assert table.loc["freireich / 6-MP"].tolist() == pytest.approx([21, 12 / 21, 22.6 / 19.7 / 1.2, sabi], abs=1e-4)
    by_hand = [7, 3 / 7, 11.1 / 2.9 / 1.2, math.exp(5 / 24) / 0.932]
    assert table.loc[f"{file} / the arm named all"].tolist() == pytest.approx(by_hand)
    assert f"{file} / B has an undefined index: nobody is censored before the last event" in run.text


def test_what_the_text_says_of_the_weibull_shape(page):
    shape = math.log(math.log(100) - math.log(2)) / math.log(4)
    assert f"percentile at {25 * (math.log(100) / math.log(2)) ** (1 / shape):.0f} where" in page.prose


def test_what_the_text_says_of_the_experiments(page, found):
    short, long, short_cured, long_cured = (each.loc["cutoff", "value"] for each in found["umbi"].values())
    assert short_cured < short < long and short_cured < long_cured < long

    followed = found["followed"]
    assert (
        (followed["AUC of QBI"] - 0.49).abs().argmin() == 0 < (followed["AUC of ABI, corrected"] - 0.91).abs().argmin()
    )
    assert followed["AUC of ABI, printed"].iloc[0] == pytest.approx(0.91, abs=0.02)
    assert f"a cutoff of {barrajon.accuracy(found['overall'], 'abi_printed')['cutoff']:.2f}," in page.prose
    assert f"an AUC of {area_by_ranks(found['skewed'], 'abi_printed'):.2f} in the skewed" in page.prose

    interim = found["overall"].query("mechanism == 'interim'")
    assert f"SABI also flags {(interim['sabi'] > 1).mean():.0%}" in page.prose

    skewed, qbi = found["skewed"], found["qbi_skewed"]["value"]
    false_alarms = skewed[(skewed["qbi"] >= qbi["cutoff"]) & ~skewed["biased"]]
    assert (false_alarms["mechanism"] == "case").mean() > 0.5
    assert area_by_ranks(skewed.assign(biased=skewed["mechanism"] == "case"), "qbi") > 0.99 and qbi["NPV"] > 0.99


def test_our_seed_gives_the_highest_auc_of_eight(page):
    areas = [
        area_by_ranks(barrajon.experiment(median=(5, 95), cure=(0, 0.8), seed=seed), "abi") for seed in range(6, 14)
    ]
    assert np.argmax(areas) == 0 and f"whose lowest is {min(areas):.2f}" in page.prose


def test_what_the_text_says_of_table_1(page, found):
    printed = [0.58, 0.69, 0.61, 0.7, 1.3, 0.78, 0.8, 0.92, 0.73, 0.04, 0.048, 0.037, 0.041, 0, 0, 1.8, 1.4, 0.8, 2]
    by_formula = {
        formula: {name: sp.bias_indexes(d["time"], d["event"], formula=formula).sabi for name, d in samples.items()}
        for formula, samples in dict.fromkeys(["table", "printed"], found["samples"]).items()
    }
    assert sorted(float(f"{value:.2g}") for value in by_formula["table"].values()) == sorted(printed)
    same = sum(f"{value:.2g}" == f"{by_formula['table'][name]:.2g}" for name, value in by_formula["printed"].items())
    assert f"the printed formula in {same}." in page.prose
    assert " against ".join(f"{each['veteran / all']:.2f}" for each in by_formula.values()) in page.prose

    ovarian = found["samples"]["ovarian / all"]
    time, event = ovarian["time"], ovarian["event"]
    assert (time[~event] < time[event].max()).sum() == 4


def test_the_twin_has_the_survival_that_case_censoring_estimates(page):
    cumulative, _ = quad(lambda t: 0.5 * math.exp(-t) / (math.exp(-t) - 0.5 * t * special.exp1(t)), 0, 1)
    rng = np.random.default_rng(1)
    due, picked = rng.exponential(size=200_000), rng.random(200_000) < 0.5
    estimate = KaplanMeierFitter().fit(np.where(picked, due * rng.random(200_000), due), ~picked).predict(1)
    assert estimate == pytest.approx(math.exp(-cumulative), abs=0.004)
    assert f"at time 1 as {math.exp(-cumulative):.2f}" in page.prose and f"truth is {math.exp(-1):.2f}" in page.prose


def test_what_the_reply_says(page):
    veteran = sp.load_dataset("veteran")
    estimate = KaplanMeierFitter().fit(veteran["time"], veteran["event"]).predict(180)
    assert f"only {(~veteran['event']).sum()} of those {len(veteran)} patients" in page.prose
    assert f"from {estimate:.1%} to {(veteran['time'] > 180).mean():.1%}" in page.prose
    assert f"= {0.5**0.8:.2f}$" in page.prose

    rng = np.random.default_rng(1)
    due, lost = rng.weibull(2.5, (100, 1000)), rng.exponential(4, (100, 1000))
    assert (barrajon.scaled_indexes(np.minimum(due, lost), due <= lost)["sqbi"] > 1).mean() > 0.7


def test_the_limits_of_an_auc_are_those_of_1000_datasets():
    trials = barrajon.experiment(median=(5, 50), cure=(0, 0), seed=1, datasets=250, cases=100)
    found = barrajon.accuracy_with_errors(trials, "qbi", seed=1, resamples=5)
    width = found.loc["AUC upper limit", "value"] - found.loc["AUC lower limit", "value"]
    assert width == pytest.approx(1.96 * found.loc["AUC", "se"])  # four times the datasets halve the error

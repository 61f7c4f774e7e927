"""The reproduction of Nemes et al., against eq. 5 as SciPy integrates it."""

import math
import re

import numpy as np
import pytest
from scipy import optimize, stats
from scipy.integrate import quad

import survplan as sp


@pytest.fixture(scope="module")
def page(reproduction):
    return reproduction("nemes")


def inflation(t, event, censoring):
    return event.sf(t) / event.cdf(t) * quad(lambda u: event.pdf(u) / (event.sf(u) ** 2 * censoring.sf(u)), 0, t)[0]


def log_log_width(survival, variance):
    theta = math.exp(1.959964 * math.sqrt(variance) / (survival * math.log(survival)))
    return survival**theta - survival ** (1 / theta)


def weibull(shape, scale):
    return stats.weibull_min(shape, scale=scale)


def test_all_inputs_changed_at_once(page):
    times, survival, at_risk = np.array([1, 2, 3]), np.array([0.8, 0.55, 0.35]), np.array([210, 130, 75])
    run = page.run_with_all_changed(
        unit="month",
        patients=400,
        mean_survival=20,
        mean_censoring=40,
        time_step=2,
        last_time=30,
        fewest_at_risk=20,
        replicates=2000,
        seed=2,
        weibull_shape=0.8,
        weibull_scale=25,
        log_logistic_shape=2,
        log_logistic_scale=15,
        mean_censoring_4_2=30,
        figure_unit="year",
        figure_times=times.tolist(),
        reported_survival=survival.tolist(),
        reported_at_risk=at_risk.tolist(),
        trial_patients=300,
        survival_family="weibull",
        censoring_family="exponential",
        fibrosis_unit="month",
        fibrosis_shape=1.4,
        fibrosis_scale=20,
        censoring_shape=2,
        censoring_scale=25,
        fibrosis_time=12,
        width=0.15,
        asthma_unit="month",
        asthma_patients=300,
        asthma_time=6,
        event_probability=0.5,
        loss_probability=0.5,
        true_shapes=[3, 0.5],
    )
    found = run.variables
    assert run.ledger.empty and not re.search(r"\b([Dd]ays?|[Ww]eeks?)\b", re.sub("<b>Your own inputs.*", "", run.text))

    experiments = [
        ((found["projected"], found["simulated"]), weibull(1, 20), weibull(1, 40)),
        (found["figure_2"], weibull(0.8, 25), weibull(1, 30)),
        (found["figure_3"], stats.fisk(2, scale=15), weibull(1, 30)),
    ]
    for (projected, simulated), event, censoring in experiments:
        se = math.sqrt(inflation(10, event, censoring) * event.sf(10) * event.cdf(10) / 400)
        assert projected.loc[10, "se_greenwood"] == pytest.approx(se)
        assert simulated.to_frame().loc[10, "sd"] == pytest.approx(se, rel=0.05)
    censored = quad(lambda u: stats.fisk.sf(u, 2, scale=15) * math.exp(-u / 30) / 30, 0, math.inf)[0]
    assert list(found["description"].values()) == pytest.approx([15, 15 * math.pi / 2, 100 * censored])

    (shape, scale), _ = optimize.curve_fit(lambda t, k, b: (t / b) ** k, times, -np.log(survival), p0=[1, 3])
    event, censoring = weibull(shape, scale), weibull(1, 1 / np.mean(-np.log(at_risk / (300 * survival)) / times))
    se = math.sqrt(inflation(3, event, censoring) * event.sf(3) * event.cdf(3) / 300)
    row = found["table_2"].loc[3]
    assert row["Projected SE"] == pytest.approx(se, rel=1e-5)
    assert row["Upper limit"] - row["Lower limit"] == pytest.approx(log_log_width(0.35, se**2), rel=1e-4)

    event = weibull(1.4, 20)
    variance = inflation(12, event, weibull(2, 25)) * event.sf(12) * event.cdf(12)
    n = found["plan"].n
    assert log_log_width(event.sf(12), variance / n) <= 0.15 < log_log_width(event.sf(12), variance / (n - 1))
    assert found["widths"].mean() == pytest.approx(0.15, rel=0.01)

    # With equal hazards, eq. 7 at the median is (1 / 2) (4 - 1) / (2 - 1).
    assert found["table_3"]["Assumed inflation"].tolist() == pytest.approx([1.5, 1.5])
    true = inflation(6, weibull(1, 6 / math.log(2)), weibull(3, 6 / math.log(2) ** (1 / 3)))
    assert found["table_3"].loc[3, "True inflation"] == pytest.approx(true)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_model_that_misses_the_reported_survival_is_said_to(page):
    figure = {"figure_times": [6, 12, 24, 36], "reported_survival": [0.62, 0.45, 0.36, 0.34]}
    run = page.run(**figure, reported_at_risk=[130, 90, 60, 40], replicates=2000)
    # The mean of the four hazards is 0.0547, which leaves 0.14 at month 36.
    assert re.search(r"miss the reported survival by up to (19|20)\.\d percentage points, at month\s+36", run.text)


def test_the_check_of_appendix_b_gives_what_the_authors_r_code_gives(found):
    assert found["by_eq_5"] == pytest.approx(1.157589385, abs=1e-9)


def test_what_the_text_says_of_section_4(page, found):
    gaps = found["projected"]["se_greenwood"].to_numpy() - found["simulated"].se_greenwood
    assert (gaps.mean(axis=0) > 0).all() and found["projected"]["se_greenwood"].is_monotonic_increasing

    day_30, studies = found["early"].loc[30], found["weibull_studies"]
    assert day_30["projected"] == pytest.approx(day_30["sd"], rel=0.02)
    assert f"only about {round(day_30['se_greenwood'] / day_30['sd'], 1):.0%}" in page.prose
    assert (studies.survival[:, 2] == 1).mean() > 0.5
    assert np.mean(studies.se_greenwood[:, 2] ** 2) == pytest.approx(day_30["sd"] ** 2, rel=0.03)

    other = stats.fisk(1.5, scale=300)
    peak = optimize.minimize_scalar(lambda t: -other.pdf(t) / other.sf(t), bounds=(1, 1000)).x
    censored = quad(lambda u: other.sf(u) * math.exp(-u / 100) / 100, 0, math.inf)[0]
    for words in f"peak on day {peak:.0f}", f"mean at {other.mean():.0f} days", f"would censor {censored:.0%}":
        assert words in page.prose


def test_what_the_text_says_of_section_5(page, found):
    assert f"at month 18 by {1 - 1.8159**-0.5:.0%}" in page.prose
    assert f"the SD of our estimates, which is {found['replayed'].loc[18, 'sd']:.4f}" in page.prose
    assert found["table_3"]["Bias of inflation, %"].abs().max() < 5
    size = optimize.brentq(lambda n: log_log_width(0.66, 1.606 * 0.66 * 0.34 / n) - 0.2, 10, 1000)
    assert f"would give {math.ceil(size)} patients" in page.prose
    assert (found["widths"] > 0.2).mean() == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize("shape", [0.5, 4])
def test_the_sd_of_the_width_under_other_guesses(page, found, shape):
    event = weibull(0.92, 143.95)
    scale = optimize.brentq(lambda scale: inflation(52, event, weibull(shape, scale)) - 1.606, 40, 200)
    studies = found["plan"].study.replace(dropout=sp.Weibull(shape, scale)).simulate(52, seed=1)
    widths = map(log_log_width, studies.survival[:, 0], studies.se_greenwood[:, 0] ** 2)
    assert re.search(rf"about {np.std(list(widths)):.3f} with a (censoring )?shape of {shape}", page.prose)

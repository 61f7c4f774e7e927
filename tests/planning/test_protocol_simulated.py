"""A study that is run exactly as its protocol text instructs gives what the text and the worksheet say.

The simulator reads its inputs from the text, and shares no code with the library. Accrual is also a quarter slower and
a quarter faster than planned, as in the worksheet's rows.
"""

import math
import re

import numpy as np
import pytest
from matplotlib import pyplot
from reviewer import Reviewer

from survplan.worksheets import SingleArmWorksheet, TwoArmWorksheet

pytestmark = pytest.mark.slow

RUNS = 6000
TOLERANCE = 0.03  # the miss in power at which a planner warns
COMMON = {"unit": "months", "follow_up": 9, "lost": "10%", "lost_by": 12, "seed": 1}
TEST = {"power": "80%", "alpha": "2.5%", "sides": 1}
TWO = COMMON | TEST | {"control_median": 12, "hazard_ratio": 0.65, "accrual_time": 20}
ONE = COMMON | {"milestone": 12, "survival": "45%", "accrual_rate": 10}
KINDS = {
    "log-rank": TWO | {"treated_per_control": "2:1"},
    "looks": TWO | {"looks": ["50%", "75%"], "stop_for_futility": True},
    "non-inferiority": TWO | {"hazard_ratio": 1, "margin": 1.5},
    "switching": TWO | {"control_switched": "20%", "switched_by": 12},
    "delay": TWO | {"hazard_ratio": 0.5, "delay": 4, "looks": ["50%"], "stop_for_futility": True},
    "restricted mean": TWO | {"mean_until": 20},
    "precision": ONE | {"width": "20%", "assurance": "90%"},
    "milestone": ONE | TEST | {"historical": "30%"},
    "one-sample": ONE | TEST | {"historical": "30%", "whole_curve": True},
}


class Simulator(Reviewer):
    def patients_of(self, rng, pace):
        """Each patient's arm, date of entry, time to the event and time to loss."""
        n = int(self.patients)
        treated = np.arange(n) >= (self.read("# to control") if "to control" in self.text else 0)
        due = rng.exponential(1 / self.rate, n)
        if "no effect for the first" in self.text:
            delay, ratio = self.read(r"for the first # months, and a hazard ratio of #")
            due = np.where(treated & (due > delay), delay + (due - delay) / ratio, due)
        elif "constant hazard ratio" in self.text:
            switch = rng.exponential(1 / self.rate_of("switch to"), n) if "switch to" in self.text else np.inf
            start = np.minimum(np.where(treated, 0, switch), due)  # of treatment
            due = start + (due - start) / self.ratio
        lost = rng.exponential(1 / self.rate_of("assumed to be lost"), n)
        entry = rng.random(n)  # The accrual time runs from the first entry to the last.
        return treated, (entry - entry.min()) / np.ptp(entry) * self.accrual_time / pace, due, lost

    def run(self, rng, pace):
        """Whether the study meets its aim, and the date on which its final analysis is due."""
        treated, entry, due, lost = self.patients_of(rng, pace)
        after_last_entry = entry.max() + self.close - self.accrual_time

        def data_on(date):
            time, entered = np.minimum(np.minimum(due, lost), date - entry), entry < date
            event = (due < lost) & (entry + due <= date)
            order = np.argsort(time[entered])
            return time[entered][order], event[entered][order], treated[entered][order]

        if "whatever the number of events" in self.text:
            return self.calendar_analysis(*data_on(after_last_entry)), after_last_entry
        counts = self.row("Events") if "Interim 1" in self.text else [self.events]
        dates = np.sort(np.where(due < lost, entry + due, np.inf))[np.array(counts, int) - 1]
        if "will wait both" in self.text:
            dates[-1] = max(dates[-1], after_last_entry)
        margin = self.read("with a margin of #") if "margin" in self.text else 1
        efficacy = self.row("Efficacy bound") if len(counts) > 1 else [self.z_alpha]
        futility = self.row("Futility bound") if len(counts) > 1 else []
        for date, upper, lower in zip(dates, efficacy, [*futility, math.inf], strict=True):
            z = log_rank(*data_on(date), margin)
            if not lower <= z <= upper:
                break
        return z > upper, dates[-1]

    def calendar_analysis(self, time, event, treated):
        if "restricted mean" in self.text:
            until = self.read("survival times up to #")
            on_control, on_treatment = (restricted_mean(time[arm], event[arm], until) for arm in (~treated, treated))
            return (on_treatment[0] - on_control[0]) / math.sqrt(on_control[1] + on_treatment[1]) > self.z_alpha
        if "one-sample log-rank" in self.text:
            expected = self.rate * time.sum()
            return (event.sum() - expected) / math.sqrt(expected) < self.read("root of E, is below #")
        at_risk = np.arange(len(time), 0, -1)[event & (time <= self.read("free of the event at #"))]
        survival, greenwood = np.prod(1 - 1 / at_risk), np.sum(1 / (at_risk * np.maximum(at_risk - 1, 1e-9)))
        theta = math.exp(1.959964 * math.sqrt(greenwood) / -math.log(survival)) if survival else 1
        if "historical value" in self.text:
            return survival**theta > self.read("historical value of #")
        return 0 < survival ** (1 / theta) - survival**theta <= self.read("a target of # percentage") / 100


def log_rank(time, event, treated, margin):
    on_treatment, on_control = (np.cumsum(arm[::-1])[::-1][event] for arm in (treated, ~treated))
    p = margin * on_treatment / (margin * on_treatment + on_control)
    return (p.sum() - treated[event].sum()) / math.sqrt(np.sum(p * (1 - p)))


def restricted_mean(time, event, until):
    counted = event & (time < until)
    at_risk = np.arange(len(time), 0, -1)[counted]
    areas = np.cumprod(1 - 1 / at_risk) * np.diff(time[counted], append=until)
    beyond = np.cumsum(areas[::-1])[::-1]
    return time[counted][0] + areas.sum(), np.sum(beyond**2 / (at_risk * np.maximum(at_risk - 1, 1)))


@pytest.mark.parametrize("kind", KINDS)
def test_the_power_and_the_date_at_three_paces_of_accrual(kind, capsys):
    sheet = (TwoArmWorksheet if "control_median" in KINDS[kind] else SingleArmWorksheet)(**KINDS[kind])
    sheet.show_what_if()
    pyplot.close("all")
    scenarios = capsys.readouterr().out
    sheet.show_protocol()
    text = capsys.readouterr().out
    study, rng = Simulator(text[text.index("The primary endpoint") :]), np.random.default_rng(1)
    stated = study.read("(?:the power|target precision) is #")
    for label, pace in {"As planned": 1, "Accrual rate × 0.75": 0.75, "Accrual rate × 1.25": 1.25}.items():
        date, *_, power = re.search(rf"^{label} +(.*)%$", scenarios, re.MULTILINE)[1].split()
        successes, dates = np.array([study.run(rng, pace) for _ in range(RUNS)]).T
        print(kind, label, power, f"{successes.mean():.1%}", date, f"{np.median(dates):.1f}")
        assert successes.mean() == pytest.approx(float(power) / 100, abs=TOLERANCE)
        assert np.median(dates) == pytest.approx(float(date), rel=0.03)
        if pace == 1:
            assert successes.mean() == pytest.approx(stated, abs=TOLERANCE)
            assert study.read("expected about # months") == pytest.approx(float(date), abs=0.06)

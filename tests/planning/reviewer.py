"""Reads a protocol text as a reviewer would, and works its formulas by hand."""

import math
import re

import numpy as np
from scipy.stats import norm

NUMBER = r"(-?\d+(?:,\d{3})*(?:\.\d+)?%?)"


def as_number(printed):
    return float(printed.replace(",", "").rstrip("%")) / (100 if printed.endswith("%") else 1)


class Reviewer:
    """Reads a protocol. ``t`` has the midpoints of short steps of follow-up time, each of length ``step``."""

    def __init__(self, text):
        self.text = text
        self.accrual_time = self.read("Accrual is assumed to take #")
        self.close = self.accrual_time + self.read(r"(?:continue for|will take place) # \w+ after the last")
        edges, self.step = np.linspace(0, self.close, 42_001, retstep=True)
        self.t = edges[1:] - self.step / 2

    def read(self, pattern):
        """The number, or the numbers, where the pattern has a #."""
        found = re.search(pattern.replace("#", NUMBER), self.text)
        assert found, pattern
        numbers = [as_number(printed) for printed in found.groups()]
        return numbers[0] if len(numbers) == 1 else numbers

    def row(self, label):
        cells = re.search(rf"^{label}.*?  +(.*)$", self.text, re.MULTILINE)[1].split()
        return [as_number(cell) for cell in cells if cell != "none"]

    @property
    def patients(self):
        return self.read("will (?:randomise|enrol) #")

    @property
    def events(self):
        return self.read("to observe # events")

    @property
    def z_alpha(self):
        level = self.read("sided significance level of #")
        return norm.isf(level / 2 if "two-sided significance" in self.text else level)

    @property
    def z_beta(self):
        return norm.ppf(self.read("power is #"))

    @property
    def ratio(self):
        return self.read("assumes a constant hazard ratio of #")

    @property
    def shares(self):
        treatment, control = self.read("to treatment and control in the ratio #:#")
        return np.array([control, treatment]) / (control + treatment)

    @property
    def rate(self):
        if "exponential, with a median" in self.text:
            return math.log(2) / self.read("exponential, with a median of #")
        survival, at = self.read("exponential, with # free of the event at #")
        return -math.log(survival) / at

    def rate_of(self, words):
        proportion, at = self.read(f"{words}[^:]*: # by #")
        return -math.log1p(-proportion) / at

    def uncensored(self):
        entered = np.minimum(self.close - self.t, self.accrual_time)
        if "with patients entering at" in self.text:
            first, change, second = self.read(r"entering at # per \w+ until # \w+, then #")
            times = [0, change, self.accrual_time]
            totals = np.cumsum([0, first, second] * np.diff(times, prepend=0))
            share = np.interp(entered, times, totals / totals[-1])
        else:
            share = entered / self.accrual_time
        if "followed for longer than" in self.text:
            share = share * (self.t < self.read("followed for longer than #"))
        loss = 0 if "No loss to follow-up" in self.text else self.rate_of("assumed to be lost")
        return share * np.exp(-loss * self.t)

    def exponential_arms(self):
        return [np.exp(-self.rate * ratio * self.t) for ratio in (1, self.ratio)]

    def at_risk_and_events(self, curves):
        """By arm and step, for each patient in the trial."""
        observed = self.shares[:, None] * self.uncensored()
        return observed * curves, -observed * np.gradient(curves, axis=1)

    def patients_for(self, events, curves):
        return events / self.at_risk_and_events(curves)[1].sum()

    def schoenfeld_events(self, ratio):
        return (self.z_alpha + self.z_beta) ** 2 / self.shares.prod() / math.log(ratio) ** 2

    def log_rank_patients(self, curves):
        """From the mean of the standardised statistic (Lakatos 1988), and its variance by the delta method."""
        assert "its variance by the delta method" in self.text
        at_risk, events = self.at_risk_and_events(curves)
        p, both = at_risk[1] / at_risk.sum(axis=0), events.sum(axis=0)
        score, information = np.sum(events[1] - p * both), np.sum(p * (1 - p) * both)

        # What one patient adds to the score, less their part in its denominator: by an event, and by a step at risk.
        shrinkage, excess = score / (2 * information), np.array([-p, 1 - p])
        by_event = excess - shrinkage * p * (1 - p)
        by_step = -excess * both / at_risk.sum(axis=0) * (1 + shrinkage * (1 - 2 * p))
        so_far = np.cumsum(by_step, axis=1) - by_step / 2
        mean = np.sum(by_event * events + by_step * at_risk, axis=1)
        square = np.sum((by_event**2 + 2 * by_event * so_far) * events + 2 * so_far * by_step * at_risk, axis=1)
        sd = math.sqrt(np.sum(square - mean**2 / self.shares) / information)
        return (self.z_alpha + self.z_beta * sd) ** 2 * information / score**2

    def greenwood_variance(self, at):
        """Of the Kaplan-Meier estimate, times the number of patients."""
        before = self.t < at
        at_risk = (np.exp(-self.rate * self.t) * self.uncensored())[before]
        return math.exp(-2 * self.rate * at) * np.sum(self.rate * self.step / at_risk)

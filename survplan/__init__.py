"""Plan survival studies: Kaplan-Meier precision, log-rank power, and checks on censoring.

The names in ``__all__`` are the public API. Modules that start with an underscore are private.
"""

from survplan._bias.false_alarms import bias_false_alarms
from survplan._bias.indexes import bias_indexes
from survplan._bias.mechanisms import simulate_censoring
from survplan._bias.sensitivity import censoring_sensitivity
from survplan._datasets import load_dataset
from survplan._design import FewAtRiskWarning, Ramp
from survplan._estimators import kaplan_meier
from survplan._fitting import fit_dropout, fit_survival
from survplan._models import Exponential, Gompertz, LogLogistic, MixtureCure, PiecewiseExponential, Weibull
from survplan._one_arm.inflation import variance_inflation
from survplan._one_arm.milestone import plan_milestone
from survplan._one_arm.precision import plan_precision
from survplan._one_arm.recovery import recover_models
from survplan._one_arm.study import Study
from survplan._plots import plot_kaplan_meier, plot_sensitivity
from survplan._reading.survival import read_survival
from survplan._two_arms.methods import events_needed
from survplan._two_arms.planning import compare_methods, plan_power
from survplan._two_arms.trial import Trial

__version__ = "0.1.0"

__all__ = [
    "Exponential",
    "FewAtRiskWarning",
    "Gompertz",
    "LogLogistic",
    "MixtureCure",
    "PiecewiseExponential",
    "Ramp",
    "Study",
    "Trial",
    "Weibull",
    "bias_false_alarms",
    "bias_indexes",
    "censoring_sensitivity",
    "compare_methods",
    "events_needed",
    "fit_dropout",
    "fit_survival",
    "kaplan_meier",
    "load_dataset",
    "plan_milestone",
    "plan_power",
    "plan_precision",
    "plot_kaplan_meier",
    "plot_sensitivity",
    "read_survival",
    "recover_models",
    "simulate_censoring",
    "variance_inflation",
]

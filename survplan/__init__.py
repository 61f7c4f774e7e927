"""Plan survival studies: Kaplan-Meier precision, log-rank power, and checks on censoring.

The names in ``__all__`` are the public API. Modules that start with an underscore are private.
"""

from survplan._datasets import load_dataset
from survplan._design import Ramp
from survplan._estimators import kaplan_meier
from survplan._models import Exponential, Gompertz, LogLogistic, MixtureCure, PiecewiseExponential, Weibull
from survplan._one_arm.inflation import variance_inflation
from survplan._one_arm.milestone import plan_milestone
from survplan._one_arm.precision import plan_precision
from survplan._one_arm.recovery import recover_models
from survplan._one_arm.study import FewAtRiskWarning, Study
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
    "compare_methods",
    "events_needed",
    "kaplan_meier",
    "load_dataset",
    "plan_milestone",
    "plan_power",
    "plan_precision",
    "recover_models",
    "variance_inflation",
]

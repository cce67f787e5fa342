"""Life statistics, acceleration and the six-factor life model, as pure numerics with no I/O.

`_models` holds the distributions and the lives, `_fits` fits the one to the other, and `_stress`
does so across stress levels. `_degradation` gives lives from aging curves, and `_service` from a
datasheet. `first_limit` joins several ways of failing, and `comparing` tests whether groups differ.
Start with `_fits/_fitting.py` or `_degradation/fitting.py`.
"""

from prognostics.life._degradation.fitting import fit_degradation
from prognostics.life._degradation.result import DegradationFit
from prognostics.life._degradation.shapes import PATHS
from prognostics.life._fits._few_failures import failure_rate, survival_bound, weibull_bound
from prognostics.life._fits._fitting import DISTRIBUTIONS, fit, fit_causes
from prognostics.life._fits._goodness import fit_p_value, goodness
from prognostics.life._fits._least_squares import fit_least_squares, unbiasing
from prognostics.life._fits._maximum import Estimate
from prognostics.life._fits._ranks import adjusted_ranks, plot_points
from prognostics.life._fits._results import Fit
from prognostics.life._fits._two_samples import compare_lives
from prognostics.life._models._distributions import (
    Distribution,
    Exponential,
    Lognormal,
    Normal,
    Weibull,
)
from prognostics.life._models._lives import Lives, NoFitError
from prognostics.life._models._systems import Mixture, Parallel, Screened, Series, availability
from prognostics.life._service._design import MainEffect, is_balanced, l25_plan, main_effects
from prognostics.life._service._fuzzy import Health, grade_health
from prognostics.life._service._six_factor import (
    RULES,
    Condition,
    Rating,
    ServiceLife,
    equivalent_ripple,
    service_life,
)
from prognostics.life._service._surrogates import regress, train_network
from prognostics.life._stress._accelerated import AcceleratedFit, fit_accelerated
from prognostics.life._stress._acceleration import (
    arrhenius_factor,
    exponential_factor,
    power_factor,
    ramp_life,
)
from prognostics.life._stress._laws import LAWS, Stress
from prognostics.life._stress._levels import split_levels
from prognostics.life._stress._profiles import StressProfile

__all__ = [
    "DISTRIBUTIONS",
    "LAWS",
    "PATHS",
    "RULES",
    "AcceleratedFit",
    "Condition",
    "DegradationFit",
    "Distribution",
    "Estimate",
    "Exponential",
    "Fit",
    "Health",
    "Lives",
    "Lognormal",
    "MainEffect",
    "Mixture",
    "NoFitError",
    "Normal",
    "Parallel",
    "Rating",
    "Screened",
    "Series",
    "ServiceLife",
    "Stress",
    "StressProfile",
    "Weibull",
    "adjusted_ranks",
    "arrhenius_factor",
    "availability",
    "compare_lives",
    "equivalent_ripple",
    "exponential_factor",
    "failure_rate",
    "fit",
    "fit_accelerated",
    "fit_causes",
    "fit_degradation",
    "fit_least_squares",
    "fit_p_value",
    "goodness",
    "grade_health",
    "is_balanced",
    "l25_plan",
    "main_effects",
    "plot_points",
    "power_factor",
    "ramp_life",
    "regress",
    "service_life",
    "split_levels",
    "survival_bound",
    "train_network",
    "unbiasing",
    "weibull_bound",
]

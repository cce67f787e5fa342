"""Maximum-likelihood fits of a set of lives."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import block_diag

from prognostics._arrays import Floats
from prognostics.life._fits._composite import COMPOSITES, fit_composite
from prognostics.life._fits._limited import LimitedFit
from prognostics.life._fits._maximum import Bounds, Estimate, Maximum, reach_of
from prognostics.life._fits._results import Fit, Linearized, LinearizedFit, LocationScaleFit
from prognostics.life._fits._simple import simple_maximum
from prognostics.life._fits._threshold import ThresholdFit
from prognostics.life._models._distributions import Distribution
from prognostics.life._models._families import FAMILIES, fixed_slope
from prognostics.life._models._lives import Lives, NoFitError, need_failures
from prognostics.life._models._systems import Series

DISTRIBUTIONS = (*FAMILIES, "weibull3", *COMPOSITES, "limited")


def fit(
    lives: Lives,
    distribution: str = "weibull",
    *,
    shape: float | None = None,
    confidence: float = 0.9,
    bounds: Bounds = "adjusted",
) -> Fit:
    """Fit a distribution to lives by maximum likelihood.

    `shape` makes it the one-parameter Weibull. `bounds` come from the likelihood ratio, plain or
    adjusted for few failures, or from the Fisher matrix. Not every model has every kind: the
    result's own `bounds` says which it got. Raises NoFitError, with the reason, where the data
    cannot determine the model.
    """
    reach = reach_of(confidence, bounds)
    if distribution in FAMILIES:
        family = FAMILIES[distribution]
        maximum = simple_maximum(lives, family, fixed_slope(family, shape), reach, bounds)
        return LocationScaleFit(maximum)
    if distribution not in DISTRIBUTIONS:
        raise ValueError(f"{distribution!r} is not one of {', '.join(DISTRIBUTIONS)}")
    if shape is not None:
        raise ValueError("only the two-parameter Weibull can be given its shape")
    if distribution == "weibull3":
        return ThresholdFit(lives, reach, adjusted=bounds == "adjusted")
    if distribution == "limited":
        return LimitedFit(lives, reach, adjusted=bounds == "adjusted")
    return fit_composite(lives, distribution, reach)


def fit_causes(
    lives: Lives, causes: Sequence[str], distribution: str = "weibull", *, confidence: float = 0.9
) -> Fit:
    """Competing processes where each failed row names its cause.

    A failure by one process is a survivor for the others, up to when it was last seen working.
    Parameters are named `cause.parameter`.
    """
    if distribution not in FAMILIES:
        raise ValueError(f"causes are fitted with one of {', '.join(FAMILIES)}")
    labels = np.asarray(causes)
    family = FAMILIES[distribution]
    reach = reach_of(confidence)
    if labels.shape != lives.count.shape:
        raise ValueError("give one cause for each row")
    need_failures(lives, 1, "a life")
    maxima: dict[str, Maximum] = {}
    for cause in sorted(set(labels[lives.failed].tolist())):
        own = Lives(lives.lower, np.where(labels == cause, lives.upper, np.inf), lives.count)
        try:
            maxima[cause] = simple_maximum(own, family, fixed_slope(family, None), reach)
        except NoFitError as error:
            raise NoFitError(f"for the cause {cause!r}, {error}") from error

    def build(vector: Floats) -> Distribution:
        pairs = zip(maxima.values(), vector.reshape(-1, 2), strict=True)
        return Series([family.build(*m.location_and_scale(v, np.empty(0))) for m, v in pairs])

    def describe() -> dict[str, Estimate]:
        return {
            f"{cause}.{name}": estimate
            for cause, maximum in maxima.items()
            for name, estimate in LocationScaleFit(maximum).parameters.items()
        }

    vector = np.concatenate([maximum.point.theta for maximum in maxima.values()])
    linear = Linearized(vector, block_diag(*(m.covariance for m in maxima.values())), reach)
    height = sum(maximum.point.value for maximum in maxima.values())
    fixed = vector.size - sum(maximum.free_parameters for maximum in maxima.values())
    return LinearizedFit(f"{distribution} by cause", height, linear, build, describe, fixed)

"""Whether two sets of lives differ."""

from dataclasses import dataclass

import numpy as np

from prognostics.life._fits._likelihood import Likelihood
from prognostics.life._fits._maximum import Bounds, Estimate, Maximum, mapped, reach_of
from prognostics.life._fits._results import Fit, LocationScaleFit
from prognostics.life._models._families import FAMILIES, fixed_slope
from prognostics.life._models._lives import Lives, NoFitError, need_failures
from prognostics.life._stress._levels import Check, Level, check_shape


@dataclass(frozen=True)
class Difference:
    """How two sets of lives compare, when they are fitted with one shape."""

    effect: Estimate
    """The second's life over the first's; or, for the normal distribution, less the first's."""
    p_value: float
    """Two-sided, by the same likelihood ratio as the bounds."""
    fits: tuple[Fit, Fit]
    """The fit of each set, with the shape that they share."""
    shape_check: Check | None


def compare_lives(
    first: Lives,
    second: Lives,
    distribution: str = "weibull",
    *,
    confidence: float = 0.9,
    bounds: Bounds = "adjusted",
) -> Difference:
    """Fit two sets of lives with one shape and a life for each.

    Raises NoFitError where the lives cannot determine that.
    """
    if distribution not in FAMILIES:
        raise ValueError(f"groups are compared with one of {', '.join(FAMILIES)}")
    family = FAMILIES[distribution]
    groups = (first, second)
    slope = fixed_slope(family, None)
    if not (first.failures and second.failures):
        raise NoFitError("it takes a failure in each group to say by how much lives differ")
    lives = Lives(*np.hstack([[each.lower, each.upper, each.count] for each in groups]))
    need_failures(lives, 2 + (slope is None), "two lives and their scatter")
    which = np.repeat([0.0, 1.0], [each.count.size for each in groups])
    likelihood = Likelihood(lives, family, which[None])
    if likelihood.rises_for_ever(slope is None):
        raise NoFitError("the inspections are too far apart to show how lives scatter")
    maximum = Maximum.find(likelihood, slope, reach_of(confidence, bounds), bounds)
    return Difference(
        mapped(maximum.coefficient(0), family.time),
        maximum.p_value(0),
        (LocationScaleFit(maximum, np.zeros(1)), LocationScaleFit(maximum, np.ones(1))),
        None if slope else check_shape([Level({}, each) for each in groups], family),
    )

"""One fit across stress levels: a common shape, and a log life that follows the laws."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from prognostics._arrays import Floats
from prognostics.life._fits._likelihood import Likelihood
from prognostics.life._fits._maximum import (
    Bounds,
    Estimate,
    Maximum,
    adjusted_reach,
    mapped,
    reach_of,
)
from prognostics.life._fits._results import (
    Fit,
    Linearized,
    LinearizedFit,
    LocationScaleFit,
    spread_parameter,
)
from prognostics.life._models._distributions import Distribution
from prognostics.life._models._families import FAMILIES, fixed_slope
from prognostics.life._models._lives import Lives, NoFitError, need_failures
from prognostics.life._stress._laws import Stress
from prognostics.life._stress._levels import Check, Level, check_law, check_shape, split_levels
from prognostics.life._stress._profiles import StressProfile, need_levels


class AcceleratedFit:
    """Lives fitted across stress levels: ln life = intercept + Σ constant · covariate + σ·z.

    It is made by `fit_accelerated`. `Stress.covariate` gives each law's covariate.
    """

    def __init__(self, lives: Lives, stresses: Sequence[Stress], maximum: Maximum) -> None:
        self._maximum = maximum
        self._family = maximum.likelihood.family
        self._fitted = [stress for stress in stresses if stress.assumed is None]
        self._ramp = next((stress for stress in stresses if stress.law == "ramp"), None)
        self.name = self._family.name
        self.stresses = tuple(stresses)
        self.levels: list[Level] = split_levels(lives, stresses)
        self.log_likelihood = maximum.point.value
        self.free_parameters = maximum.free_parameters
        self.aic = 2 * self.free_parameters - 2 * self.log_likelihood
        if self._ramp and not self._ramp_slope(maximum.point.theta) < 1:
            raise NoFitError("faster ramps did not reach higher stresses, so no power law fits")

    @cached_property
    def constants(self) -> dict[str, Estimate]:
        """Each law's constant, by the name of its stress."""
        found = {}
        for stress in self.stresses:
            if stress.assumed is not None:
                found[stress.name] = Estimate(stress.assumed, stress.assumed, stress.assumed)
                continue
            slope = self._maximum.coefficient(self._index(stress))
            if stress.law == "ramp":
                slope = mapped(slope, lambda s: 1 / (1 - s) - 1 if s < 1 else math.inf)
            found[stress.name] = slope
        return found

    @cached_property
    def parameters(self) -> dict[str, Estimate]:
        """The intercept of log life, and the shape or sigma that all levels share."""
        intercept = self._maximum.axis_at(0.0, np.zeros(len(self._fitted)))
        return {"intercept": intercept} | spread_parameter(self._maximum)

    @cached_property
    def shape_check(self) -> Check | None:
        """Whether the levels share one shape. None without two levels that show their own."""
        return check_shape(self.levels, self._family) if self._maximum.slope_is_free else None

    @cached_property
    def law_check(self) -> Check | None:
        """Whether the laws do as well as a free life for each level. None with too few levels."""
        return check_law(self.levels, self._maximum)

    def as_tested(self, condition: Mapping[str, float]) -> Fit:
        """Life at a value of every stress; for a ramp, at a rate of rise."""
        return LocationScaleFit(self._maximum, *self._place(condition))

    def at(self, condition: Mapping[str, float]) -> Fit:
        """Life under a constant value of every stress."""
        if self._ramp is None:
            return self.as_tested(condition)
        maximum = self._maximum
        x, offset = self._place({**condition, self._ramp.name: 1.0})
        log_stress = -float(self._ramp.covariate(condition.get(self._ramp.name, math.nan)))

        def log_life_and_sigma(theta: Floats) -> tuple[float, float]:
            mu, sigma = maximum.location_and_scale(theta, x)
            power = 1 / (1 - self._ramp_slope(theta))
            return power * (mu + offset) - math.log(power) - (power - 1) * log_stress, power * sigma

        def build(theta: Floats) -> Distribution:
            return self._family.build(*log_life_and_sigma(theta))

        def describe() -> dict[str, Estimate]:
            mu = linear.estimate(lambda theta: log_life_and_sigma(theta)[0])
            sigma = linear.positive(lambda theta: log_life_and_sigma(theta)[1])
            if self.name == "lognormal":
                return {"mu": mu, "sigma": sigma}
            return {"scale": mapped(mu, self._family.time), "shape": mapped(sigma, np.reciprocal)}

        reach = maximum.reach
        if maximum.is_adjusted:
            reach = adjusted_reach(reach, maximum.likelihood.failures, maximum.point.theta.size - 1)
        linear = Linearized(maximum.point.theta, maximum.covariance, reach)
        return LinearizedFit(self.name, self.log_likelihood, linear, build, describe)

    def _index(self, stress: Stress) -> int:
        return [each.name for each in self._fitted].index(stress.name)

    def _ramp_slope(self, theta: Floats) -> float:
        assert self._ramp is not None
        if self._ramp.assumed is not None:
            return self._ramp.assumed_slope
        model = self._maximum.likelihood
        index = self._index(self._ramp)
        return float(theta[2 + index] / theta[0] * model.spread / model.x_spread[index])

    def _place(self, condition: Mapping[str, float]) -> tuple[Floats, float]:
        if set(condition) != (names := {stress.name for stress in self.stresses}):
            raise ValueError(f"give one value for each of: {', '.join(sorted(names))}")
        x = [stress.covariate(condition[stress.name]) for stress in self._fitted]
        offset = sum(s.assumed_slope * float(s.covariate(condition[s.name])) for s in self.stresses)
        return np.array(x, dtype=np.float64), offset


def fit_accelerated(
    lives: Lives,
    stresses: Sequence[Stress],
    distribution: str = "weibull",
    *,
    shape: float | None = None,
    confidence: float = 0.9,
    bounds: Bounds = "adjusted",
) -> AcceleratedFit:
    """Fit lives at several steady stresses with one shape, and a law for each stress.

    Raises NoFitError, with the reason, where the data cannot determine the laws.
    """
    reach = reach_of(confidence, bounds)
    if distribution not in ("weibull", "lognormal", "exponential"):
        raise ValueError("stress scales a weibull, a lognormal or an exponential life, no other")
    family = FAMILIES[distribution]
    slope = fixed_slope(family, shape)
    _check_stresses(lives, stresses, slope)
    fitted = [stress for stress in stresses if stress.assumed is None]
    x = np.array([s.covariate(s.values) for s in fitted]).reshape(len(fitted), lives.count.size)
    need_failures(lives, 1, "a life")
    levels = split_levels(lives, stresses)
    tested = [StressProfile.steady(level.condition) for level in levels]
    failing = [level.condition for level in levels if level.lives.failures]
    need_levels(fitted, tested, failing, what="life", only="units failed only", evidence="failures")
    need_failures(lives, len(fitted) + 1 + (slope is None), "the life, its scatter and the laws")
    offset = np.sum([s.assumed_slope * s.covariate(s.values) for s in stresses], axis=0)
    likelihood = Likelihood(lives, family, x, offset)
    if likelihood.rises_for_ever(slope is None):
        raise NoFitError(
            "the laws can pass through every failure with no scatter at all, so the data do not "
            "determine them; that takes more failures, or inspections closer together"
        )
    maximum = Maximum.find(likelihood, slope, reach, bounds)
    return AcceleratedFit(lives, [replace(s, values=np.array(s.values)) for s in stresses], maximum)


def _check_stresses(lives: Lives, stresses: Sequence[Stress], slope: float | None) -> None:
    if not stresses or len({stress.name for stress in stresses}) < len(stresses):
        raise ValueError("give at least one stress, and each only once")
    if any(np.shape(stress.values) != lives.count.shape for stress in stresses):
        raise ValueError("each stress needs one value for each row")
    if any(stress.law == "ramp" for stress in stresses) and (len(stresses) > 1 or slope):
        raise ValueError("a ramp is fitted as the only stress, and with a free shape")

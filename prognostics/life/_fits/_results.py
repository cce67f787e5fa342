"""A fitted life distribution, and what can be asked of it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.typing import ArrayLike

from prognostics._arrays import Floats
from prognostics.life._fits._maximum import Bounds, Estimate, Maximum, mapped
from prognostics.life._models._distributions import Distribution, need_positive
from prognostics.life._models._families import SMALLEST_EXTREME, exp


class Fit(ABC):
    """A fitted distribution. Bounds are worked out when they are asked for."""

    def __init__(
        self,
        name: str,
        distribution: Distribution,
        log_likelihood: float,
        free_parameters: int,
        bounds: Bounds | None,
    ) -> None:
        self.name = name
        self.distribution = distribution
        self.log_likelihood = log_likelihood
        self.free_parameters = free_parameters
        self.bounds = bounds

    @property
    def aic(self) -> float:
        """Lower is better; a difference under 2 decides nothing."""
        return 2 * self.free_parameters - 2 * self.log_likelihood

    @cached_property
    def parameters(self) -> dict[str, Estimate]:
        return self._parameters()

    def b_life(self, percent: float) -> Estimate:
        """The time by which `percent` of the units have failed."""
        if not 0 < percent < 100:
            raise ValueError(f"a B-life needs a percentage between 0 and 100, not {percent:g}")
        return self._quantile(percent / 100)

    def reliability(self, time: float) -> Estimate:
        need_positive(time=time)
        return self._reliability(time)

    @abstractmethod
    def mean_life(self) -> Estimate: ...

    @abstractmethod
    def _parameters(self) -> dict[str, Estimate]: ...

    @abstractmethod
    def _quantile(self, fraction: float) -> Estimate: ...

    @abstractmethod
    def _reliability(self, time: float) -> Estimate: ...

    def __repr__(self) -> str:
        return f"<Fit of {self.distribution}, log-likelihood {self.log_likelihood:.6g}>"


@dataclass(frozen=True)
class Linearized:
    """Fisher-matrix bounds on any smooth function of a fit's parameters."""

    vector: Floats
    covariance: Floats
    reach: float

    def margin(self, function: Callable[[Floats], ArrayLike]) -> Floats:
        """How far the bounds of the function lie from its value, by the delta method."""
        variances, axes = np.linalg.eigh(self.covariance)
        steps = 1e-4 * (axes * np.sqrt(np.maximum(variances, 0.0))).T
        rises = [np.subtract(function(self.vector + s), function(self.vector - s)) for s in steps]
        margin = self.reach * np.sqrt(np.square(rises).sum(axis=0)) / 2e-4
        return np.where(np.isnan(margin), np.inf, margin)

    def estimate(self, function: Callable[[Floats], float]) -> Estimate:
        value = float(function(self.vector))
        margin = float(self.margin(function))
        if margin == math.inf:
            return Estimate(value, -math.inf, math.inf)
        return Estimate(value, value - margin, value + margin)

    def positive(self, function: Callable[[Floats], float]) -> Estimate:
        """An estimate whose bounds are taken on the logarithm, so that they stay above zero."""
        with np.errstate(all="ignore"):
            return mapped(self.estimate(lambda vector: float(np.log(function(vector)))), exp)


class LocationScaleFit(Fit):
    """The fit of a plain family at the covariates `x`, with `offset` added to its location."""

    def __init__(self, maximum: Maximum, x: Floats | None = None, offset: float = 0.0) -> None:
        self._maximum = maximum
        self._family = maximum.likelihood.family
        self._x = np.empty(0) if x is None else x
        self._offset = offset
        point = maximum.point
        free = maximum.free_parameters
        super().__init__(
            self._family.name, self._build(point.theta), point.value, free, maximum.bounds
        )

    def mean_life(self) -> Estimate:
        maximum = self._maximum
        if not self._family.logarithmic or not maximum.slope_is_free:
            scale = self._time_at(0.0)
            return mapped(scale, lambda time: time / scale.value * self.distribution.mean)
        if maximum.bounds == "fisher":
            linear = Linearized(maximum.point.theta, maximum.covariance, maximum.reach)
            return linear.positive(lambda theta: self._build(theta).mean)
        return Estimate(self.distribution.mean, *self._mean_bounds())

    def _mean_bounds(self) -> tuple[float, float]:
        """ln mean = μ + h(σ) with a convex h, so it is the highest of its tangents in σ.

        Each tangent is a log quantile plus a constant. The likely (μ, σ) form a convex set, so
        either bound of the mean is the highest of the tangents' own.
        """
        from scipy.optimize import minimize_scalar

        @cache
        def tangent(log_sigma: float) -> Estimate:
            sigma = math.exp(log_sigma)
            height, z = self._family.standard.log_mean(sigma)
            constant = height - z * sigma + self._offset
            return mapped(self._maximum.axis_at(z, self._x), lambda axis: axis + constant)

        def highest(side: int) -> float:
            found = minimize_scalar(
                lambda at: -np.clip(tangent(at)[side], -1e3, 1e3),
                bounds=span,
                options={"xatol": 0.03},
            )
            return exp(max(tangent(at)[side] for at in (found.x, *span)))

        sigma, *ends = self._maximum.sigma()
        span = np.log(np.clip(ends, sigma / 100, sigma * 100))
        return highest(1), highest(2)

    def _build(self, theta: Floats) -> Distribution:
        mu, sigma = self._maximum.location_and_scale(theta, self._x)
        return self._family.build(mu + self._offset, sigma)

    def _time_at(self, z: float) -> Estimate:
        axis = self._maximum.axis_at(z, self._x)
        return mapped(axis, lambda value: self._family.time(value + self._offset))

    def _parameters(self) -> dict[str, Estimate]:
        if self._family.standard is SMALLEST_EXTREME:
            return {"scale": self._time_at(0.0)} | spread_parameter(self._maximum)
        mu = mapped(self._maximum.axis_at(0.0, self._x), lambda value: value + self._offset)
        return {"mu": mu} | spread_parameter(self._maximum)

    def _quantile(self, fraction: float) -> Estimate:
        return self._time_at(float(self._family.standard.z_at(fraction)))

    def _reliability(self, time: float) -> Estimate:
        z = self._maximum.z_at(float(self._family.axis(time)) - self._offset, self._x)
        with np.errstate(all="ignore"):
            return mapped(z, lambda v: exp(self._family.standard.log_survival(np.array([v]))[0][0]))


def spread_parameter(maximum: Maximum) -> dict[str, Estimate]:
    """The Weibull's shape or the sigma, by its name. An exponential has neither."""
    name = maximum.likelihood.family.name
    if name == "weibull":
        return {"shape": mapped(maximum.sigma(), lambda sigma: 1 / sigma if sigma else math.inf)}
    if name == "exponential":
        return {}
    return {"sigma": maximum.sigma()}


class LinearizedFit(Fit):
    """The fit of any other model, with Fisher-matrix bounds.

    `build` makes the distribution from a vector of parameters, and `describe` names them.
    """

    def __init__(
        self,
        name: str,
        log_likelihood: float,
        linear: Linearized,
        build: Callable[[Floats], Distribution],
        describe: Callable[[], dict[str, Estimate]],
        fixed: int = 0,
    ) -> None:
        free = linear.vector.size - fixed
        super().__init__(name, build(linear.vector), log_likelihood, free, "fisher")
        self._linear = linear
        self._build = build
        self._describe = describe

    def mean_life(self) -> Estimate:
        return self._linear.positive(lambda vector: self._build(vector).mean)

    def _parameters(self) -> dict[str, Estimate]:
        return self._describe()

    def _quantile(self, fraction: float) -> Estimate:
        """The times at which the bounds on H reach that share.

        Bounds from the slope at the estimate alone would miss the plateau of a mixture.
        """
        time = float(self.distribution.quantile(fraction))
        away = 1e-3 * np.sinh(np.linspace(0.0, 11.5, 300))  # in log time, out to about 50

        def bound(side: int) -> float:
            def log_h(vector: Floats) -> Floats:
                return np.log(self._build(vector).cumulative_hazard(time * np.exp(side * away)))

            target = math.log(-math.log1p(-fraction))
            past = side * (log_h(self._linear.vector) - target) - self._linear.margin(log_h)
            if not (beyond := np.flatnonzero(past[1:] > 0)).size:
                return math.inf if side > 0 else 0.0
            span = slice(beyond[0], beyond[0] + 2)
            return time * math.exp(side * np.interp(0.0, past[span], away[span]))

        with np.errstate(all="ignore"):
            return Estimate(time, bound(-1), bound(1))

    def _reliability(self, time: float) -> Estimate:
        hazard = self._linear.positive(lambda v: float(self._build(v).cumulative_hazard(time)))
        return mapped(hazard, lambda cumulative: math.exp(-cumulative))

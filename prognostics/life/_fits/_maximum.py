"""A likelihood's maximum, and confidence bounds on what follows from it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, get_args

import numpy as np
from scipy import special

from prognostics._arrays import Floats
from prognostics.life._fits._likelihood import Likelihood, Point, maximize
from prognostics.life._models._families import exp
from prognostics.life._models._lives import NoFitError

Bounds = Literal["adjusted", "likelihood", "fisher"]
Constraint = Callable[[float], tuple[Floats, float]]
"""Gives w and r such that a quantity has the given value where w·θ = r."""

_FURTHEST = 1e4  # standard errors; a bound that lies beyond is taken as infinite


class Estimate(NamedTuple):
    """A value with two-sided confidence bounds. An open side is zero or infinite."""

    value: float
    low: float
    high: float


def mapped(estimate: Estimate, monotone: Callable[[float], float]) -> Estimate:
    """Apply a rising or a falling function to an estimate and its bounds."""
    value, *ends = (float(monotone(each)) for each in estimate)
    return Estimate(value, min(ends), max(ends))


def reach_of(confidence: float, bounds: str = "fisher") -> float:
    """How many standard errors a two-sided bound lies from the estimate."""
    if not 0 < confidence < 1:
        raise ValueError(f"a confidence must lie between 0 and 1, not {confidence:g}")
    if bounds not in get_args(Bounds):
        raise ValueError(f"{bounds!r} is not one of {', '.join(get_args(Bounds))}")
    return float(special.ndtri((1 + confidence) / 2))


def adjusted_reach(reach: float, failures: int, location_parameters: int) -> float:
    """Widens likelihood-ratio bounds for a scatter that was itself estimated from few failures.

    This is the threshold that turns them into Student's exact bounds in a normal regression.
    """
    freedom = failures - location_parameters
    t = special.stdtrit(freedom, special.ndtr(reach))
    return math.sqrt(failures * math.log1p(t * t / freedom))


@dataclass(frozen=True)
class Maximum:
    """The maximum of a likelihood, which gives each quantity with bounds.

    The columns of `basis` span the parameters that are free. `reach` is as `reach_of` gives it.
    """

    likelihood: Likelihood
    point: Point
    basis: Floats
    reach: float
    bounds: Bounds

    @classmethod
    def find(
        cls, likelihood: Likelihood, slope: float | None, reach: float, bounds: Bounds
    ) -> "Maximum":
        """Maximize the likelihood. `slope` fixes 1 / sigma, which is a Weibull's shape."""
        start = likelihood.start(slope)
        basis = np.eye(start.size)[:, int(slope is not None) :]
        with np.errstate(all="ignore"):
            point = maximize(likelihood, likelihood.at(start), basis)
        if point.theta[0] < 1e-8:
            raise NoFitError("the share found failed does not rise with time, so no life fits")
        return cls(likelihood, point, basis, reach, bounds)

    @property
    def free_parameters(self) -> int:
        return int(self.basis.shape[1])

    @property
    def slope_is_free(self) -> bool:
        return bool(self.basis[0].any())

    @property
    def is_adjusted(self) -> bool:
        """Whether the bounds are adjusted. With a known scatter, the plain ones serve."""
        return self.bounds == "adjusted" and self.slope_is_free

    @cached_property
    def calibration(self) -> float:
        """Scales the modified root so that a normal regression gets Student's exact bounds."""
        failures = self.likelihood.failures
        located = self.point.theta.size - 1
        root = adjusted_reach(self.reach, failures, located)
        log_u = root * root / failures
        log_q = (math.log(failures * math.expm1(log_u)) - (located + 1) * log_u) / 2
        return self.reach / (root + (log_q - math.log(root)) / root) if self.reach > 0.5 else 1.0

    @cached_property
    def covariance(self) -> Floats:
        free = self.basis.T @ self.point.information @ self.basis
        return np.asarray(self.basis @ np.linalg.inv(free) @ self.basis.T, np.float64)

    def location_and_scale(self, theta: Floats, x: Floats) -> tuple[float, float]:
        model = self.likelihood
        sigma = model.spread / float(theta[0])
        return model.centre - sigma * float(theta @ self._column(model.centre, x)), sigma

    def sigma(self) -> Estimate:
        slope = float(self.point.theta[0])
        spread = self.likelihood.spread
        first = np.eye(self.point.theta.size)[0]
        log_slope = self._bounded(math.log(slope), first / slope, lambda v: (first, exp(v)), 0)
        return mapped(log_slope, lambda v: spread * exp(-v))

    def axis_at(self, z: float, x: Floats) -> Estimate:
        """The time, or log time, at which the standard variable reaches `z`."""
        model = self.likelihood
        scaled = self._ratio(-self._column(model.centre, x), z, 1)
        return mapped(scaled, lambda v: model.centre + model.spread * v)

    def z_at(self, axis: float, x: Floats) -> Estimate:
        """The standard variable at this time or log time, under the covariates `x`."""
        column = self._column(axis, x)
        return self._bounded(float(column @ self.point.theta), column, lambda v: (column, v), 1)

    def coefficient(self, index: int) -> Estimate:
        """How the location changes with one covariate."""
        model = self.likelihood
        scaled = self._ratio(np.eye(self.point.theta.size)[2 + index], 0.0, 2 + index)
        return mapped(scaled, lambda v: v * model.spread / model.x_spread[index])

    def p_value(self, index: int) -> float:
        """The two-sided p-value of one covariate's coefficient being zero."""
        at = 2 + index
        theta = self.point.theta
        root = abs(theta[at]) / math.sqrt(self.covariance[at, at])
        if self.bounds != "fisher":
            with np.errstate(all="ignore"):
                profile = _Profile(self, lambda _: (np.eye(theta.size)[at], 0.0), at)
                root = profile.root_of_deviance(0.0)
        return float(2 * special.ndtr(-root))

    def _column(self, axis: float, x: Floats) -> Floats:
        return self.likelihood.design(np.array([axis]), x[:, None])[:, 0]

    def _ratio(self, weights: Floats, constant: float, pivot: int) -> Estimate:
        """(weights·θ + constant) / a."""
        theta = self.point.theta
        first = np.eye(theta.size)[0]
        value = float(weights @ theta + constant) / float(theta[0])
        gradient = (weights - value * first) / theta[0]
        return self._bounded(value, gradient, lambda v: (weights - v * first, -constant), pivot)

    def _bounded(
        self, value: float, gradient: Floats, constraint: Constraint, pivot: int
    ) -> Estimate:
        error = math.sqrt(max(float(gradient @ self.covariance @ gradient), 0.0))
        if self.bounds == "fisher" or error == 0:
            return Estimate(value, value - self.reach * error, value + self.reach * error)

        def bound(step: float) -> float:
            profile = _Profile(self, lambda errors: constraint(value + errors * step), pivot)
            return value + step * profile.crossing()

        with np.errstate(all="ignore"):
            return Estimate(value, bound(-error), bound(error))


class _Profile:
    """The best likelihood left when a quantity is held some standard errors from its estimate."""

    def __init__(self, maximum: Maximum, constraint: Constraint, pivot: int) -> None:
        self._maximum = maximum
        self._constraint = constraint
        self._pivot = pivot
        self._last = maximum.point.theta
        self._axis = np.eye(self._last.size)[pivot]
        self._others = maximum.basis[:, maximum.basis[pivot] == 0]

    def crossing(self) -> float:
        """How many standard errors away the bound lies, found by secant steps."""
        reach = self._maximum.reach
        inside = 0.0
        outside = math.inf
        errors = reach
        before = 0.0
        root_before = 0.0
        for _ in range(60):
            root = self.root_of_deviance(errors)
            if root < reach:
                inside = errors
            else:
                outside = errors
            if inside > _FURTHEST:
                return math.inf
            rise = root - root_before
            guess = errors + (reach - root) * (errors - before) / rise if rise else math.nan
            if abs(root - reach) < 2e-3 * reach and math.isfinite(guess):
                return guess
            before = errors
            root_before = root
            limit = min(outside, 4 * errors)
            errors = guess if inside < guess < limit else (inside + limit) / 2
        return errors

    def root_of_deviance(self, errors: float) -> float:
        """√(2 · the log-likelihood lost) when the quantity is held this far from its estimate."""
        maximum = self._maximum
        likelihood = self._maximum.likelihood
        weights, target = self._constraint(errors)
        axis = self._axis / weights[self._pivot]
        along = maximum.covariance @ weights
        miss = target - weights @ self._last
        start = likelihood.at(self._last + along * miss / (weights @ along))
        if start.value < maximum.point.value - 50:
            plain = likelihood.at(self._last + axis * miss)
            start = max(start, plain, key=lambda point: point.value)
        basis = self._others - axis[:, None] * (weights @ self._others)
        try:
            best = maximize(likelihood, start, basis, enough=1e-5)
        except NoFitError:
            return math.inf
        self._last = best.theta
        root = math.sqrt(2 * max(maximum.point.value - best.value, 0.0))
        if not maximum.is_adjusted or root < 0.1:
            return root
        # Where a test stops at a set time after few failures, r* narrows one side too much.
        return min(root, max(self._modified(root, basis), 0.0) * maximum.calibration)

    def _modified(self, root: float, basis: Floats) -> float:
        """r* = r + ln(q / r) / r, which corrects each side by itself for few failures.

        q is DiCiccio and Martin's, for the weight dμ dσ / σ. That weight gives the exact bounds of
        a test that is complete or stops at a set failure, and r* comes close to them.
        """
        top = self._maximum.point
        point = self._maximum.likelihood.at(self._last)
        curvatures = (basis.T @ point.information @ basis, top.information)
        held, free = (np.linalg.slogdet(each)[1] for each in curvatures)
        log_q = np.log(abs(point.gradient[self._pivot])) + (held - free) / 2
        log_q += top.theta.size * np.log(point.theta[0] / top.theta[0])
        return root + float(log_q - math.log(root)) / root if np.isfinite(log_q) else root

"""The censored likelihood of a location-scale model, and its maximum by Newton's method.

With z = a·y − b·x, where y is time or log time and a = 1/sigma, the log-likelihood is concave in
θ = (a, b) under every kind of censoring. So there is one maximum, and damped Newton steps reach
it from anywhere. y and x are centred and scaled first, which makes their units irrelevant.
"""

import math
from dataclasses import dataclass

import numpy as np

from prognostics._arrays import Floats
from prognostics.life._models._families import SMALLEST_EXTREME, Family
from prognostics.life._models._lives import Lives, NoFitError

_MOST_STEPS = 150


@dataclass(frozen=True)
class Point:
    """The log-likelihood at θ, with its gradient and its negated matrix of second derivatives."""

    theta: Floats
    value: float
    gradient: Floats
    information: Floats


class Likelihood:
    """The log-likelihood of some lives under one family, as a function of θ.

    `stresses` has a row for each covariate. `offset` is a known part of the location.
    """

    def __init__(
        self,
        lives: Lives,
        family: Family,
        stresses: Floats | None = None,
        offset: Floats | float = 0.0,
    ) -> None:
        self.family = family
        self.failures = lives.failures
        x = np.empty((0, lives.count.size)) if stresses is None else stresses
        with np.errstate(divide="ignore"):
            low = family.axis(lives.lower) - offset
        exact = np.flatnonzero(lives.exact)
        count = lives.count
        right = np.flatnonzero(~lives.failed & (lives.lower > 0))
        within = np.flatnonzero(lives.failed & ~lives.exact)
        high = family.axis(lives.upper[within]) - np.broadcast_to(offset, low.shape)[within]
        self._open = lives.lower[within] == 0
        start = np.where(self._open, high, low[within])

        ends = np.concatenate((low[exact], high))
        self.centre = float(ends.max())
        spread = np.abs(np.concatenate((ends, start, low[right])) - self.centre).max()
        self.spread = float(spread) / 2 or 1.0
        self.x_centre = x.mean(axis=1)
        self.x_spread = np.ptp(x, axis=1)

        self._exact = self.design(low[exact], x[:, exact])
        self._exact_count = count[exact]
        self._right = self.design(low[right], x[:, right])
        self._right_count = count[right]
        self._low = self.design(start, x[:, within])
        self._high = self.design(high, x[:, within])
        self._within_count = count[within]
        self._exact_total = float(self._exact_count.sum())
        self._needs_positive_slope = bool(exact.size or not self._open.all())
        log_times = self._exact_count @ np.log(lives.lower[exact]) if family.logarithmic else 0.0
        self._constant = -self._exact_total * math.log(self.spread) - float(log_times)

    def design(self, y: Floats, x: Floats) -> Floats:
        """Columns whose products with θ are z."""
        rows = np.empty((2 + len(x), y.size))
        rows[0] = (y - self.centre) / self.spread
        rows[1] = -1.0
        if len(x):
            rows[2:] = (self.x_centre[:, None] - x) / self.x_spread[:, None]
        return rows

    def at(self, theta: Floats) -> Point:
        """Evaluate it at θ. Call this with numpy's floating-point warnings off."""
        size = theta.size
        slope = float(theta[0])
        standard = self.family.standard
        value = self._constant
        gradient = np.zeros(size)
        information = np.zeros((size, size))
        if slope <= 0 and self._needs_positive_slope:
            return Point(theta, -math.inf, gradient, information)
        for rows, count, terms in (
            (self._exact, self._exact_count, standard.log_density),
            (self._right, self._right_count, standard.log_survival),
        ):
            if count.size:
                log, first, second = terms(theta @ rows)
                value += float(count @ log)
                gradient += rows @ (count * first)
                information -= (rows * (count * second)) @ rows.T
        if self._exact_total:
            value += self._exact_total * math.log(slope)
            gradient[0] += self._exact_total / slope
            information[0, 0] += self._exact_total / slope / slope
        if self._within_count.size:
            value += self._add_intervals(theta, gradient, information)
        finite = math.isfinite(value + information.sum())
        return Point(theta, float(value) if finite else -math.inf, gradient, information)

    def _add_intervals(self, theta: Floats, gradient: Floats, information: Floats) -> float:
        standard = self.family.standard
        count = self._within_count
        low = theta @ self._low
        high = np.minimum(theta @ self._high, 600.0)
        log_chance = standard.log_between(np.where(self._open, -np.inf, low), high)
        score = np.zeros(self._low.shape)
        for rows, z, sign in ((self._high, high, 1.0), (self._low, low, -1.0 * ~self._open)):
            log_density, first, _ = standard.log_density(np.minimum(z, 600.0))
            ratio = sign * np.exp(log_density - log_chance)
            score += rows * ratio
            information -= (rows * (count * ratio * first)) @ rows.T
        gradient += score @ count
        information += (score * count) @ score.T
        return float(count @ log_chance)

    def start(self, slope: float | None) -> Floats:
        """A θ to begin from. Its intercept is the Weibull's best, so no term can overflow."""
        theta = np.zeros(len(self._exact))
        theta[0] = 1.0 if slope is None else slope * self.spread
        if self.family.standard is SMALLEST_EXTREME:
            z = theta[0] * np.concatenate((self._exact[0], self._right[0], self._low[0]))
            count = np.concatenate((self._exact_count, self._right_count, self._within_count))
            theta[1] = z.max() + math.log(count @ np.exp(z - z.max()) / self.failures)
        return theta

    def rises_for_ever(self, slope_is_free: bool) -> bool:
        """Whether some direction of θ makes no observation less likely: then no maximum exists."""
        from scipy.optimize import linprog

        falling = np.hstack((self._right, self._low[:, ~self._open], -self._high)).T
        limits = [(0, int(slope_is_free))] + [(-1e3, 1e3)] * (len(self._exact) - 1)
        cost = falling.sum(axis=0)
        cost[0] -= 1
        level = np.unique(self._exact.T, axis=0)
        result = linprog(cost, falling, np.zeros(len(falling)), level, np.zeros(len(level)), limits)
        return bool(result.success and result.fun < -1e-5)


def maximize(likelihood: Likelihood, start: Point, basis: Floats, enough: float = 1e-10) -> Point:
    """The maximum over `start` plus any mix of the columns of `basis`.

    A step that promises less than `enough` log-likelihood is the last, and is taken on trust.
    """
    point, converged = _newton(likelihood, start, basis, enough)
    if not converged:
        from scipy.optimize import minimize

        origin = point.theta
        found = minimize(
            lambda move: -likelihood.at(origin + basis @ move).value,
            np.zeros(basis.shape[1]),
            method="Powell",
        )
        nearer = likelihood.at(origin + basis @ found.x)
        point, converged = _newton(likelihood, nearer, basis, enough)
    if not converged:
        raise NoFitError("the likelihood has no clear maximum for these data")
    return point


def _newton(
    likelihood: Likelihood, point: Point, basis: Floats, enough: float
) -> tuple[Point, bool]:
    """Take damped Newton steps. Returns the last point, and whether that is the maximum."""
    if not basis.shape[1]:
        return point, True
    for _ in range(_MOST_STEPS):
        if point.value == -math.inf:
            break
        gradient = point.gradient @ basis
        move = _newton_move(basis.T @ point.information @ basis, gradient)
        gain = float(gradient @ move)
        step = basis @ move
        # Rounding hides smaller gains than this from the comparison below.
        noise = 1e-10 + 1e-13 * abs(point.value)
        if gain < max(noise, enough):
            top = point.value + gain / 2
            return Point(point.theta + step, top, point.gradient, point.information), True
        step *= min(1.0, 10 * (1 + np.abs(point.theta).max()) / np.abs(step).max())
        for _ in range(50):
            trial = likelihood.at(point.theta + step)
            if trial.value > point.value:
                break
            step = step / 2
        else:
            return point, gain < 1e5 * noise
        point = trial
    return point, False


def _newton_move(information: Floats, gradient: Floats) -> Floats:
    """Uphill along the gradient where the curvature has vanished."""
    try:
        move = (
            gradient / information[0]
            if gradient.size == 1
            else np.linalg.solve(information, gradient)
        )
    except np.linalg.LinAlgError:
        return gradient
    return np.asarray(move, np.float64) if 0 <= gradient @ move < math.inf else gradient

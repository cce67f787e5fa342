"""The three-parameter Weibull, by profiling the likelihood over its failure-free time."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from prognostics.life._fits._maximum import Estimate, Maximum, adjusted_reach, mapped
from prognostics.life._fits._results import Fit, LocationScaleFit
from prognostics.life._fits._simple import simple_maximum
from prognostics.life._models._distributions import Weibull
from prognostics.life._models._families import FAMILIES
from prognostics.life._models._lives import Lives, NoFitError, need_failures

_SHARES = np.concatenate((np.linspace(0, 0.9, 10), 1 - np.geomspace(0.07, 1e-5, 14)))
_SLICES = 7


class ThresholdFit(Fit):
    """The fit of a Weibull that has a failure-free time, which is its location.

    Each bound is the widest of the two-parameter bounds over the plausible locations.
    """

    def __init__(self, lives: Lives, reach: float, *, adjusted: bool) -> None:
        need_failures(lives, 4, "a failure-free time as well as a scale and a shape")
        self._lives = lives
        self._reach = adjusted_reach(reach, lives.failures, 2) if adjusted else reach
        self._grid = _SHARES * lives.upper.min()
        simple_maximum(lives, FAMILIES["weibull"], None)
        self._heights = np.array([self._height(location) for location in self._grid])
        self._location = self._best_location()
        best = self._maximum(self._location)
        mu, sigma = best.location_and_scale(best.point.theta, np.empty(0))
        weibull = Weibull(math.exp(mu), 1 / sigma, self._location)
        super().__init__(
            "weibull3", weibull, best.point.value, 3, "adjusted" if adjusted else "likelihood"
        )

    def _maximum(self, location: float) -> Maximum:
        lives = self._lives
        shifted = Lives(np.maximum(lives.lower - location, 0), lives.upper - location, lives.count)
        return simple_maximum(shifted, FAMILIES["weibull"], None, self._reach, "likelihood")

    def _height(self, location: float) -> float:
        try:
            return self._maximum(location).point.value
        except NoFitError:
            return -math.inf

    def _best_location(self) -> float:
        """The highest local peak. Near an exact first failure the likelihood is unbounded."""
        from scipy.optimize import minimize_scalar

        heights = self._heights
        grid = self._grid
        padded = np.concatenate(([-np.inf], heights, [np.inf]))
        peaks = np.flatnonzero((heights >= padded[:-2]) & (heights > padded[2:]))
        if not peaks.size:
            raise NoFitError(
                "the likelihood keeps rising as the failure-free time nears the first failure, "
                "so a three-parameter Weibull has no fit; use two parameters"
            )
        peak = int(peaks[heights[peaks].argmax()])
        found = minimize_scalar(
            lambda location: -self._height(location),
            bounds=(grid[max(peak - 1, 0)], grid[peak + 1]),
            options={"xatol": 1e-9 * grid[-1]},
        )
        return float(found.x if -found.fun > heights[peak] else grid[peak])

    def _edge(self, upward: bool) -> float:
        """The highest or the lowest location that the likelihood ratio allows."""
        from scipy.optimize import brentq

        floor = self.log_likelihood - self._reach**2 / 2
        beyond = self._grid[(self._heights < floor) & ((self._grid > self._location) == upward)]
        if not beyond.size:
            return float(self._grid[-1]) if upward else 0.0
        outside = beyond[0] if upward else beyond[-1]
        return float(
            brentq(lambda at: max(self._height(at) - floor, -1e6), self._location, outside)
        )

    @cached_property
    def _slices(self) -> list[tuple[float, LocationScaleFit]]:
        """The two-parameter fit at several plausible locations, with the best first."""
        below = np.linspace(self._location, self._edge(False), _SLICES)
        above = np.linspace(self._location, self._edge(True), _SLICES)
        slices = []
        for location in dict.fromkeys((*below.tolist(), *above.tolist())):
            maximum = self._maximum(location)
            spent = 2 * max(self.log_likelihood - maximum.point.value, 0.0)
            reach = math.sqrt(max(self._reach**2 - spent, 1e-6))
            slices.append((location, LocationScaleFit(replace(maximum, reach=reach))))
        return slices

    def _widest(self, ask: Callable[[Fit, float], Estimate]) -> Estimate:
        values, lows, highs = zip(*(ask(fit, at) for at, fit in self._slices), strict=True)
        return Estimate(values[0], min(lows), max(highs))

    def mean_life(self) -> Estimate:
        return self._widest(lambda fit, at: mapped(fit.mean_life(), lambda time: time + at))

    def _parameters(self) -> dict[str, Estimate]:
        return {
            "scale": self._widest(lambda fit, _: fit.parameters["scale"]),
            "shape": self._widest(lambda fit, _: fit.parameters["shape"]),
            "location": self._widest(lambda _, at: Estimate(at, at, at)),
        }

    def _quantile(self, fraction: float) -> Estimate:
        return self._widest(lambda fit, at: mapped(fit.b_life(100 * fraction), lambda t: t + at))

    def _reliability(self, time: float) -> Estimate:
        certain = Estimate(1.0, 1.0, 1.0)
        return self._widest(lambda fit, at: fit.reliability(time - at) if time > at else certain)

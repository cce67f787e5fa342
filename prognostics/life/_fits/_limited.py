"""Meeker's limited failure population, in which only a share of the units can ever fail."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from prognostics._arrays import Floats
from prognostics.life._fits._composite import curvature, log_likelihood
from prognostics.life._fits._maximum import Estimate, adjusted_reach
from prognostics.life._fits._results import Fit
from prognostics.life._fits._simple import simple_maximum
from prognostics.life._models._distributions import Distribution, Weibull, floats
from prognostics.life._models._families import FAMILIES, exp
from prognostics.life._models._lives import Lives, NoFitError, need_failures

_DIRECTIONS = 300
_FURTHEST = 30.0  # standard errors


@dataclass(frozen=True)
class Limited(Distribution):
    """F = share · F_weak, where the weak units have a Weibull life and the rest never fail."""

    share: float
    weak: Weibull

    @property
    def mean(self) -> float:
        return math.inf

    @property
    def variance(self) -> float:
        return math.inf

    def _cumulative(self, time: Floats) -> Floats:
        return floats(-np.log1p(-self.share * self.weak.cdf(time)))

    def _hazard(self, time: Floats) -> Floats:
        return self.share * self.weak.pdf(time) / (1 - self.share * self.weak.cdf(time))

    def _time_at(self, cumulative: Floats) -> Floats:
        of_weak = np.minimum(-np.expm1(-cumulative) / self.share, 1.0)
        return self.weak._time_at(-np.log1p(-of_weak))


class LimitedFit(Fit):
    """The fit of a limited failure population, with likelihood-ratio bounds.

    The search runs in the share failed by the end of the test, the shape, and the weak units'
    cumulative hazard by then. The data tell these nearly apart, unlike the share and the scale.
    """

    def __init__(self, lives: Lives, reach: float, *, adjusted: bool) -> None:
        from scipy.optimize import minimize

        need_failures(lives, 4, "the share that can fail as well as a scale and a shape")
        plain = simple_maximum(lives, FAMILIES["weibull"], None)
        self._lives = lives
        self._end = float(np.where(lives.failed, lives.upper, lives.lower).max())
        self._reach = adjusted_reach(reach, lives.failures, 2) if adjusted else reach
        failed = lives[lives.failed]
        logs = np.log((failed.lower + failed.upper) / 2 / self._end)
        shape = 1.2 / max(float(np.sqrt(np.cov(logs, aweights=failed.count, ddof=0))), 0.01)
        start = [
            special.logit(lives.failures / (lives.units + 1)),
            math.log(shape),
            -shape * np.average(logs, weights=failed.count) - 0.5,
        ]
        options = {"xatol": 1e-5, "fatol": 1e-8}
        found = minimize(self._cost, start, method="Nelder-Mead", options=options)
        self._point = found.x
        best = self._build(found.x)
        if best is None or best.share > 0.999 or -found.fun < plain.point.value + 1e-3:
            raise NoFitError("the failures do not die out, so every unit may be able to fail")
        super().__init__("limited", best, -found.fun, 3, "adjusted" if adjusted else "likelihood")

    def _build(self, point: Floats) -> Limited | None:
        if not (abs(point[1]) < 7 and point[2] > -30 and abs(point[2] / exp(point[1])) < 300):
            return None
        shape = exp(point[1])
        share = special.expit(point[0]) / -math.expm1(-exp(point[2]))
        weak = Weibull(self._end * exp(-point[2] / shape), shape)
        return Limited(float(share), weak) if 0 < share < 1 else None

    def _cost(self, point: Floats) -> float:
        model = self._build(point)
        return 1e15 if model is None else min(-log_likelihood(model, self._lives), 1e15)

    @cached_property
    def _plausible(self) -> list[Limited]:
        """The best model, and then models all over the edge of the likelihood-ratio region."""
        from scipy.optimize import brentq

        curvatures, axes = np.linalg.eigh(curvature(self._cost, self._point))
        turns = np.arange(_DIRECTIONS) * 2.39996
        height = np.linspace(-1, 1, _DIRECTIONS)
        ring = np.sqrt(1 - height**2)
        sphere = np.column_stack((ring * np.cos(turns), ring * np.sin(turns), height))
        ceiling = self._reach**2 / 2 - self.log_likelihood

        def edge(ray: Floats) -> Floats:
            def excess(far: float) -> float:
                deviance = 2 * max(self._cost(self._point + far * ray) + self.log_likelihood, 0.0)
                return min(math.sqrt(deviance), _FURTHEST) - self._reach

            if self._cost(self._point + _FURTHEST * ray) < ceiling:
                return floats(self._point + _FURTHEST * ray)
            return floats(self._point + (brentq(excess, 0, _FURTHEST, xtol=1e-3) - 1e-3) * ray)

        rays = sphere / np.sqrt(np.maximum(curvatures, 0.1)) @ axes.T
        return [each for each in map(self._build, (self._point, *map(edge, rays))) if each]

    def _span(self, ask: Callable[[Limited], float]) -> Estimate:
        values = [ask(each) for each in self._plausible]
        return Estimate(values[0], min(values), max(values))

    def mean_life(self) -> Estimate:
        return Estimate(math.inf, math.nan, math.inf)

    def _parameters(self) -> dict[str, Estimate]:
        return {
            "share": self._span(lambda each: each.share),
            "scale": self._span(lambda each: each.weak.scale),
            "shape": self._span(lambda each: each.weak.shape),
        }

    def _quantile(self, fraction: float) -> Estimate:
        return self._span(lambda each: float(each.quantile(fraction)))

    def _reliability(self, time: float) -> Estimate:
        return self._span(lambda each: float(each.reliability(time)))

"""Fits of two or three processes or populations, where the cause of a failure is unknown."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from prognostics._arrays import Floats
from prognostics.life._fits._maximum import Estimate, mapped
from prognostics.life._fits._results import Fit, Linearized, LinearizedFit
from prognostics.life._fits._simple import simple_maximum
from prognostics.life._models._distributions import Distribution, Exponential, Weibull
from prognostics.life._models._families import FAMILIES, exp
from prognostics.life._models._lives import Lives, NoFitError, need_failures
from prognostics.life._models._systems import Mixture, Series

_STEEPEST = 25  # times the single Weibull's shape; steeper is a spike on a few failures


def log_likelihood(distribution: Distribution, lives: Lives) -> float:
    """The log-likelihood of censored lives under any distribution, in the lives' unit of time."""
    with np.errstate(all="ignore"):
        before = np.where(lives.lower > 0, distribution.cumulative_hazard(lives.lower), 0.0)
        terms = -before
        exact = lives.exact
        within = lives.failed & ~lives.exact
        terms[exact] += np.log(distribution.hazard(lives.lower[exact]))
        if within.any():
            gap = distribution.cumulative_hazard(lives.upper[within]) - before[within]
            terms[within] += np.log(-np.expm1(-gap))
        total = float(lives.count @ terms)
    return total if math.isfinite(total) else -math.inf


def _weibulls(vector: Floats) -> list[Distribution]:
    return [Weibull(exp(vector[at]), exp(vector[at + 1])) for at in (0, 2)]


def _mixture(vector: Floats) -> Distribution:
    return Mixture(_weibulls(vector), special.expit([vector[4], -vector[4]]).tolist())


def _bathtub(vector: Floats) -> Distribution:
    early, late = _weibulls(vector)
    return Series([early, Exponential(exp(vector[4])), late])


@dataclass(frozen=True)
class _Model:
    """The vector holds the logarithms of the parameters, and the logit of a share."""

    what: str
    build: Callable[[Floats], Distribution]
    names: Sequence[str]


_TWO = ("early_scale", "early_shape", "late_scale", "late_shape")
COMPOSITES = {
    "competing": _Model("two competing processes", lambda v: Series(_weibulls(v)), _TWO),
    "mixture": _Model("two populations", _mixture, (*_TWO, "early_share")),
    "bathtub": _Model("the three parts of a bath-tub curve", _bathtub, (*_TWO, "random_scale")),
}


def fit_composite(lives: Lives, name: str, reach: float) -> Fit:
    """Fit one of the `COMPOSITES` from several starts. Raises NoFitError if one Weibull will do."""
    from scipy.optimize import minimize

    model = COMPOSITES[name]
    need_failures(lives, 2 * len(model.names), model.what)
    single = simple_maximum(lives, FAMILIES["weibull"], None)
    mu, sigma = single.location_and_scale(single.point.theta, np.empty(0))
    # The search runs in units of the single Weibull, so that one set of limits suits all data.
    origin = np.array([mu, -math.log(sigma)] * 2 + [mu if name == "bathtub" else 0.0])
    stretch = np.array([sigma, 1.0] * 2 + [1.0])
    origin = origin[: len(model.names)]
    stretch = stretch[: len(model.names)]
    far = min(100.0 / sigma, 2000.0)
    limits = np.array([(-far, far), (-6.0, math.log(_STEEPEST))] * 2 + [(-12.0, 12.0)])
    limits = limits[: origin.size]

    def cost(point: Floats) -> float:
        return min(-log_likelihood(model.build(origin + stretch * point), lives), 1e15)

    def search(start: Floats) -> Any:
        return minimize(cost, start, method="L-BFGS-B", bounds=limits, options={"ftol": 1e-13})

    ends = [search(start) for start in _starts(lives, name, mu, sigma)]
    for end in sorted(ends, key=lambda each: each.fun):
        inside = np.abs(end.x[:, None] - limits).min() > 1e-3
        if not inside or -end.fun < single.point.value + 1e-3:
            continue
        point = _early_first(end.x, name)
        information = curvature(cost, point)
        if np.linalg.eigvalsh(information).min() > 1e-4:
            covariance = np.linalg.inv(information) * np.outer(stretch, stretch)
            return _fitted(name, -end.fun, Linearized(origin + stretch * point, covariance, reach))
    raise NoFitError(f"the data do not show {model.what}; a simpler model describes them")


def _starts(lives: Lives, name: str, mu: float, sigma: float) -> Iterator[Floats]:
    """Points to begin the search from, with various shares of early failures."""
    failed = lives[lives.failed]
    z = (np.log((failed.lower + failed.upper) / 2) - mu) / sigma
    for share in (0.1, 0.3, 0.5, 0.8):
        if name == "mixture":
            cuts = [share / 2, (1 + share) / 2]
            early, late = np.quantile(z, cuts, weights=failed.count, method="inverted_cdf")
            weak = share * lives.failures / lives.units
            yield np.array([early, 0.7, max(late, 0.0), 0.7, special.logit(weak)])
        else:
            shape = math.log(min(0.5 * sigma, 0.5)) if name == "bathtub" else -0.7
            start = [-math.log(share) / math.exp(shape), shape, min(z.max(), 0.3), 0.5 + 2 * share]
            yield np.array([*start, 1.5] if name == "bathtub" else start)


def _early_first(point: Floats, name: str) -> Floats:
    """Populations go by their scales; of two processes the flatter one acts first."""
    swap = point[0] > point[2] if name == "mixture" else point[1] > point[3]
    rest = -point[4:] if name == "mixture" else point[4:]
    return np.concatenate((point[2:4], point[:2], rest)) if swap else point


def curvature(cost: Callable[[Floats], float], point: Floats) -> Floats:
    """The matrix of second derivatives of `cost` at this point, by central differences."""
    steps = 1e-3 * np.eye(point.size)

    def second(a: Floats, b: Floats) -> float:
        return cost(point + a + b) - cost(point + a - b) - cost(point - a + b) + cost(point - a - b)

    return np.array([[second(a, b) / 4e-6 for a in steps] for b in steps])


def _fitted(name: str, height: float, linear: Linearized) -> Fit:
    model = COMPOSITES[name]

    def describe() -> dict[str, Estimate]:
        margins = linear.reach * np.sqrt(np.diag(linear.covariance))
        return {
            key: mapped(
                Estimate(value, value - margin, value + margin),
                special.expit if key.endswith("share") else exp,
            )
            for key, value, margin in zip(model.names, linear.vector, margins, strict=True)
        }

    return LinearizedFit(name, float(height), linear, model.build, describe)

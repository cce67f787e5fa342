"""Straight lines on probability paper, and the small-sample bias of a Weibull shape."""

import math
from typing import Literal

import numpy as np

from prognostics._arrays import Floats
from prognostics.life._fits._composite import log_likelihood
from prognostics.life._fits._maximum import Estimate
from prognostics.life._fits._ranks import Positions, adjusted_ranks, rank_fractions, rank_moments
from prognostics.life._fits._results import Fit
from prognostics.life._models._families import FAMILIES, Standard
from prognostics.life._models._lives import Lives, NoFitError, need_failures

Method = Literal["ml", "ls", "wls"]


class _Line(Fit):
    def mean_life(self) -> Estimate:
        return _unbounded(self.distribution.mean)

    def _parameters(self) -> dict[str, Estimate]:
        values = vars(self.distribution)
        return {name: _unbounded(values[name]) for name in values if name != "location"}

    def _quantile(self, fraction: float) -> Estimate:
        return _unbounded(self.distribution.quantile(fraction))

    def _reliability(self, time: float) -> Estimate:
        return _unbounded(self.distribution.reliability(time))


def _unbounded(value: float | Floats) -> Estimate:
    return Estimate(float(value), math.nan, math.nan)


def fit_least_squares(
    lives: Lives,
    distribution: str = "weibull",
    *,
    weighted: bool = False,
    positions: Positions = "expected",
) -> Fit:
    """Regresses time on the plotting position. Weights are 1 / var Z at each rank.

    Ranks are not independent, so the line has no confidence bounds: they are NaN.
    """
    if distribution not in ("weibull", "lognormal", "normal"):
        raise ValueError("least squares fits a weibull, a lognormal or a normal distribution")
    if positions == "approximate" and distribution != "weibull":
        raise ValueError("the approximate positions hold only for a Weibull")
    family = FAMILIES[distribution]
    need_failures(lives, 2, "a line")
    time, ranks = adjusted_ranks(lives)
    if time[0] == time[-1]:
        raise NoFitError("all the failures came at one time, so they do not show how lives scatter")
    z = family.standard.z_at(rank_fractions(ranks, lives.units, positions, family.standard))
    root_weights = None
    if weighted:
        root_weights = np.sqrt(1 / _variance(ranks, lives.units, positions, family.standard))
    sigma, mu = np.polyfit(z, family.axis(time), 1, w=root_weights)
    line = family.build(float(mu), float(sigma))
    return _Line(distribution, line, log_likelihood(line, lives), 2, None)


def _variance(rank: Floats, units: int, positions: Positions, standard: Standard) -> Floats:
    if positions != "approximate":
        return rank_moments(rank, units, standard)[1]
    early = 1 / (rank - 0.5) - 0.1 / (rank - 0.3445) ** 3
    late = np.maximum(rank - 1, 0) ** 1.4 / (units + 0.343) ** 1.656 / (units - rank + 0.8) ** 0.75
    return np.asarray(early + 0.125 * late, np.float64)


def unbiasing(units: int, method: Method = "ml", *, inverse: bool = False) -> tuple[float, float]:
    """For a complete Weibull sample: the factor that unbiases the shape, or else 1 / shape.

    The second value is the unbiased estimate's standard deviation over the true value. Least
    squares are taken to use the expected positions.
    """
    n = units
    if n < 4:
        raise ValueError("unbiasing needs at least 4 failures")
    if method == "ls":
        if inverse:
            return 1.0, 0.9 / (n - 0.9) ** 0.47
        return 1 / (1 + 0.68 / (n - 2) ** 0.9), 0.8 / (n - 2.9) ** 0.45
    if method not in ("ml", "wls"):
        raise ValueError(f"{method!r} is not one of ml, ls, wls")
    if inverse:
        factor = (n - 0.18) / (n - 0.94) if method == "ml" else 1.0
        return factor, 0.8 / math.sqrt(n - 1.2)
    offset = 0.68 if method == "ml" else 1.34
    return (n - 2) / (n - offset), 0.8 / math.sqrt(n - 3)

"""The families that are a location and a scale in time or in log time."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from prognostics._arrays import Floats
from prognostics.life._models._distributions import (
    LOG_ROOT_2PI,
    Distribution,
    Exponential,
    Lognormal,
    Normal,
    Weibull,
    floats,
    normal_hazard,
)

Terms = tuple[Floats, Floats, Floats]
"""A function's value, slope and curvature."""


class Standard(Protocol):
    """A standard distribution of z, whose density is log-concave."""

    def log_density(self, z: Floats) -> Terms: ...
    def log_survival(self, z: Floats) -> Terms: ...
    def log_between(self, low: Floats, high: Floats) -> Floats: ...
    def z_at(self, fraction: ArrayLike) -> Floats: ...
    def log_mean(self, sigma: float) -> tuple[float, float]:
        """ln E[exp(σz)], and its slope in σ."""


class _SmallestExtreme:
    def log_density(self, z: Floats) -> Terms:
        power = -np.exp(z)
        return z + power, 1 + power, power

    def log_survival(self, z: Floats) -> Terms:
        power = -np.exp(z)
        return power, power, power

    def log_between(self, low: Floats, high: Floats) -> Floats:
        log_gap = high + np.log(-np.expm1(low - high))
        within = np.where(log_gap < -36, log_gap, np.log(-np.expm1(-np.exp(log_gap))))
        return floats(within - np.exp(low))

    def z_at(self, fraction: ArrayLike) -> Floats:
        return floats(np.log(-np.log1p(-floats(fraction))))

    def log_mean(self, sigma: float) -> tuple[float, float]:
        return math.lgamma(1 + sigma), float(special.digamma(1 + sigma))


class _Gauss:
    def log_density(self, z: Floats) -> Terms:
        return -z * z / 2 - LOG_ROOT_2PI, -z, np.full(z.shape, -1.0)

    def log_survival(self, z: Floats) -> Terms:
        hazard = normal_hazard(z)
        return special.log_ndtr(-z), -hazard, hazard * (z - hazard)

    def log_between(self, low: Floats, high: Floats) -> Floats:
        # Only the lower tail keeps its digits, so the upper one is mirrored.
        far, near = special.log_ndtr(np.where(low > 0, [-high, -low], [low, high]))
        return floats(near + np.log(-np.expm1(far - near)))

    def z_at(self, fraction: ArrayLike) -> Floats:
        return floats(special.ndtri(fraction))

    def log_mean(self, sigma: float) -> tuple[float, float]:
        return sigma * sigma / 2, sigma


@dataclass(frozen=True)
class Family:
    """A family in which (axis − location) / scale has the `standard` distribution.

    The axis is the log of time if the family is `logarithmic`, and else time itself.
    """

    name: str
    standard: Standard
    logarithmic: bool
    build: Callable[[float, float], Distribution]
    """Makes the distribution from its location and its scale."""

    def axis(self, time: ArrayLike) -> Floats:
        return floats(np.log(time) if self.logarithmic else time)

    def time(self, axis: float) -> float:
        return exp(axis) if self.logarithmic else axis


def exp(power: float) -> float:
    """As `math.exp`, but infinite where that would overflow."""
    return math.inf if power > 709 else math.exp(power)


SMALLEST_EXTREME = _SmallestExtreme()
FAMILIES = {
    family.name: family
    for family in (
        Family("weibull", SMALLEST_EXTREME, True, lambda mu, sigma: Weibull(exp(mu), 1 / sigma)),
        Family("lognormal", _Gauss(), True, Lognormal),
        Family("normal", _Gauss(), False, Normal),
        Family("exponential", SMALLEST_EXTREME, True, lambda mu, _: Exponential(exp(mu))),
    )
}


def fixed_slope(family: Family, shape: float | None) -> float | None:
    """1 / sigma, where it is not to be fitted."""
    if shape is not None and family.name != "weibull":
        raise ValueError("only the two-parameter Weibull can be given its shape")
    if shape is not None and not 0 < shape <= 1000:
        raise ValueError(f"a shape must be above 0 and at most 1000, not {shape:g}")
    return 1.0 if family.name == "exponential" else shape

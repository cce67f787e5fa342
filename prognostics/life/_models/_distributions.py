"""Life distributions. Times are in any one unit; methods take a number or an array."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from prognostics._arrays import Floats

LOG_ROOT_2PI = 0.5 * math.log(2 * math.pi)


def floats(values: ArrayLike) -> Floats:
    return np.asarray(values, dtype=np.float64)


def need_positive(**values: float) -> None:
    """Raise ValueError, naming the keyword, for a value that is not finite and above zero."""
    for name, value in values.items():
        if not 0 < value < math.inf:
            raise ValueError(f"{name} must be above zero, not {value:g}")


class Distribution(ABC):
    """A life distribution. A subclass gives the hazard and its integral, and the rest follows."""

    @abstractmethod
    def _hazard(self, time: Floats) -> Floats: ...

    @abstractmethod
    def _cumulative(self, time: Floats) -> Floats: ...

    def hazard(self, time: ArrayLike) -> Floats:
        """h: the failure rate of the units that still work."""
        with np.errstate(all="ignore"):
            return self._hazard(floats(time))[()]

    def cumulative_hazard(self, time: ArrayLike) -> Floats:
        """H = −ln R."""
        with np.errstate(all="ignore"):
            return self._cumulative(floats(time))[()]

    def reliability(self, time: ArrayLike) -> Floats:
        """R: the share that still works."""
        return np.exp(-self.cumulative_hazard(time))

    def cdf(self, time: ArrayLike) -> Floats:
        """F: the share that has failed."""
        return -np.expm1(-self.cumulative_hazard(time))

    def pdf(self, time: ArrayLike) -> Floats:
        """f = h·R."""
        working = self.reliability(time)
        return np.where(working > 0, self.hazard(time), 0.0) * working

    def quantile(self, fraction: ArrayLike) -> Floats:
        """The time by which this share has failed."""
        fractions = floats(fraction)
        if not ((fractions > 0) & (fractions < 1)).all():
            raise ValueError("a share of failed units must lie between 0 and 100 %")
        with np.errstate(all="ignore"):
            return self._time_at(-np.log1p(-fractions))[()]

    def b_life(self, percent: float) -> float:
        """B10 is the time by which 10 % have failed."""
        return float(self.quantile(percent / 100))

    @property
    def mean(self) -> float:
        time, weight = self._quadrature()
        return float(time @ weight)

    @property
    def variance(self) -> float:
        time, weight = self._quadrature()
        return float((time - time @ weight) ** 2 @ weight)

    def _time_at(self, cumulative: Floats) -> Floats:
        """Bisects in log time, which needs no starting guess and cannot diverge."""
        low = np.full(cumulative.shape, -708.0)
        high = np.full(cumulative.shape, 708.0)
        for _ in range(62):
            middle = (low + high) / 2
            early = self._cumulative(np.exp(middle)) < cumulative
            low = np.where(early, middle, low)
            high = np.where(early, high, middle)
        return floats(np.exp(high))

    def _quadrature(self) -> tuple[Floats, Floats]:
        """Times and weights for an integral over the lives, evenly spaced in ln H."""
        log_h, step = np.linspace(-25.0, 5.0, 12_001, retstep=True)
        with np.errstate(all="ignore"):
            return self._time_at(np.exp(log_h)), np.exp(log_h - np.exp(log_h)) * step


@dataclass(frozen=True)
class Weibull(Distribution):
    """F = 1 − exp(−((t − location) / scale) ** shape)."""

    scale: float
    shape: float
    location: float = 0.0

    def __post_init__(self) -> None:
        need_positive(scale=self.scale, shape=self.shape)
        if not 0 <= self.location < math.inf:
            raise ValueError(f"location must be zero or more, not {self.location:g}")

    def resized(self, factor: float) -> "Weibull":
        """The life of a part with `factor` times the area, volume or length."""
        need_positive(size=factor)
        return Weibull(self.scale / factor ** (1 / self.shape), self.shape, self.location)

    @property
    def mean(self) -> float:
        return self.location + self.scale * float(special.gamma(1 + 1 / self.shape))

    @property
    def variance(self) -> float:
        first, second = special.gammaln(1 + np.array([1, 2]) / self.shape)
        with np.errstate(over="ignore"):
            return float(np.square(self.scale * np.exp(first)) * np.expm1(second - 2 * first))

    def _hazard(self, time: Floats) -> Floats:
        age = (time - self.location) / self.scale
        return np.where(age < 0, 0.0, self.shape / self.scale * age ** (self.shape - 1))

    def _cumulative(self, time: Floats) -> Floats:
        return floats((np.maximum(time - self.location, 0.0) / self.scale) ** self.shape)

    def _time_at(self, cumulative: Floats) -> Floats:
        return floats(self.location + self.scale * cumulative ** (1 / self.shape))


@dataclass(frozen=True)
class Exponential(Distribution):
    """A constant hazard of 1 / scale."""

    scale: float

    def __post_init__(self) -> None:
        need_positive(scale=self.scale)

    @property
    def mean(self) -> float:
        return self.scale

    @property
    def variance(self) -> float:
        return self.scale * self.scale

    def _hazard(self, time: Floats) -> Floats:
        return np.where(time < 0, 0.0, 1 / self.scale)

    def _cumulative(self, time: Floats) -> Floats:
        return floats(np.maximum(time, 0.0) / self.scale)

    def _time_at(self, cumulative: Floats) -> Floats:
        return floats(self.scale * cumulative)


@dataclass(frozen=True)
class _Gaussian(Distribution):
    mu: float
    sigma: float

    def __post_init__(self) -> None:
        need_positive(sigma=self.sigma)
        if not math.isfinite(self.mu):
            raise ValueError("mu must be a finite number")

    def _hazard(self, time: Floats) -> Floats:
        return floats(normal_hazard((time - self.mu) / self.sigma) / self.sigma)

    def _cumulative(self, time: Floats) -> Floats:
        return floats(-special.log_ndtr((self.mu - time) / self.sigma))

    def _time_at(self, cumulative: Floats) -> Floats:
        return floats(self.mu - self.sigma * special.ndtri_exp(-cumulative))


@dataclass(frozen=True)
class Normal(_Gaussian):
    """The normal distribution. It suits lives only where mu is above three or four sigma."""

    @property
    def mean(self) -> float:
        return self.mu

    @property
    def variance(self) -> float:
        return self.sigma * self.sigma


@dataclass(frozen=True)
class Lognormal(_Gaussian):
    """ln t is normal, with mean mu and standard deviation sigma."""

    @property
    def mean(self) -> float:
        with np.errstate(over="ignore"):
            return float(np.exp(self.mu + self.sigma**2 / 2))

    @property
    def variance(self) -> float:
        with np.errstate(over="ignore"):
            return float(np.square(self.mean) * np.expm1(self.sigma**2))

    def _hazard(self, time: Floats) -> Floats:
        return np.where(time > 0, super()._hazard(np.log(time)) / time, 0.0)

    def _cumulative(self, time: Floats) -> Floats:
        return super()._cumulative(np.log(np.maximum(time, 0.0)))

    def _time_at(self, cumulative: Floats) -> Floats:
        return floats(np.exp(super()._time_at(cumulative)))


def normal_hazard(z: Floats) -> Floats:
    """The hazard of the standard normal distribution, which stays exact far into its tail."""
    return floats(math.sqrt(2 / math.pi) / special.erfcx(z / math.sqrt(2)))

"""One-sided bounds that hold where there are too few failures for a fit."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from prognostics.life._fits._maximum import reach_of
from prognostics.life._models._distributions import Weibull, need_positive
from prognostics.life._models._lives import Lives


@dataclass(frozen=True)
class SurvivalBound:
    """At least the share `reliability` of such units work until `time`."""

    time: float
    reliability: float


@dataclass(frozen=True)
class FailureRate:
    """A constant failure rate and its upper bound, in failures per 10⁹ unit-hours of use."""

    fit: float
    fit_high: float

    @property
    def mean_life_h(self) -> float | None:
        return 1e9 / self.fit if self.fit else None

    @property
    def mean_life_low_h(self) -> float:
        return 1e9 / self.fit_high


def survival_bound(lives: Lives, confidence: float = 0.9) -> SurvivalBound | None:
    """Clopper and Pearson's bound, which assumes no distribution.

    It is taken at the survivors' median time if most units survive, and else at the last time
    when all were seen working. A unit that may have failed by then counts as failed.
    """
    reach_of(confidence)
    alive = lives[(lives.lower > 0) & (~lives.failed | (2 * lives.failures > lives.units))]
    if not alive.units:
        return None
    share = 0.0 if alive.failures else 0.5
    time = np.quantile(alive.lower, share, weights=alive.count, method="inverted_cdf")
    working = lives.count @ (lives.lower >= time)
    lost = lives.count @ (lives.failed & (lives.lower < time))
    return SurvivalBound(float(time), float(special.betaincinv(working, lost + 1, 1 - confidence)))


def weibull_bound(lives: Lives, shape: float, confidence: float = 0.9) -> Weibull | None:
    """The Weibull of an assumed shape whose lives are lower bounds; None with no time on test."""
    need_positive(shape=shape)
    longest = float(lives.lower.max(initial=0.0))
    if not longest:
        return None
    exposure = float(lives.count @ (lives.lower / longest) ** shape)
    most = _most_failures(lives.failures, confidence)
    return Weibull(longest * (exposure / most) ** (1 / shape), shape)


def failure_rate(
    units: int, hours: float, failures: int, acceleration: float = 1.0, confidence: float = 0.6
) -> FailureRate:
    """The failure rate from a test of `units` for `hours` each, with its one-sided χ² bound."""
    need_positive(units=units, hours=hours, acceleration=acceleration)
    if not 0 <= failures <= units:
        raise ValueError(f"{units} units cannot have {failures} failures")
    per_failure = 1e9 / (units * hours * acceleration)
    return FailureRate(failures * per_failure, _most_failures(failures, confidence) * per_failure)


def _most_failures(seen: int, confidence: float) -> float:
    """χ²(confidence; 2·seen + 2) / 2."""
    reach_of(confidence)
    return float(special.gammaincinv(seen + 1, confidence))

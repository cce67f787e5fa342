"""Distributions built from others: processes, populations, systems and screening."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from prognostics._arrays import Floats
from prognostics.life._models._distributions import Distribution, floats, need_positive


@dataclass(frozen=True)
class Series(Distribution):
    """Fails with its first part: a series system, or processes that compete in one unit.

    A falling Weibull, an exponential and a rising Weibull make a bath-tub curve.
    """

    parts: Sequence[Distribution]

    def __post_init__(self) -> None:
        if not self.parts:
            raise ValueError("a series needs at least one part")

    def _hazard(self, time: Floats) -> Floats:
        return floats(sum(part._hazard(time) for part in self.parts))

    def _cumulative(self, time: Floats) -> Floats:
        return floats(sum(part._cumulative(time) for part in self.parts))


@dataclass(frozen=True)
class Mixture(Distribution):
    """Each unit belongs to one of several populations."""

    parts: Sequence[Distribution]
    shares: Sequence[float]

    def __post_init__(self) -> None:
        if not self.parts or len(self.parts) != len(self.shares):
            raise ValueError("a mixture needs one share for each population")
        if not (min(self.shares) > 0 and math.isclose(sum(self.shares), 1, abs_tol=1e-6)):
            raise ValueError("the shares of a mixture must be above zero and add up to 1")

    @property
    def mean(self) -> float:
        return sum(share * part.mean for share, part in zip(self.shares, self.parts, strict=True))

    def _log_working(self, time: Floats) -> Floats:
        pairs = zip(self.shares, self.parts, strict=True)
        return floats([math.log(share) - part._cumulative(time) for share, part in pairs])

    def _hazard(self, time: Floats) -> Floats:
        logs = self._log_working(time)
        weights = np.exp(logs - np.logaddexp.reduce(logs))
        hazards = floats([part._hazard(time) for part in self.parts])
        return floats(np.where(weights > 0, weights * hazards, 0.0).sum(axis=0))

    def _cumulative(self, time: Floats) -> Floats:
        pairs = zip(self.shares, self.parts, strict=True)
        failed = sum(share * -np.expm1(-part._cumulative(time)) for share, part in pairs)
        late = -np.logaddexp.reduce(self._log_working(time))
        return np.where(failed < 0.5, -np.log1p(-failed), late)


@dataclass(frozen=True)
class Parallel(Distribution):
    """Works while at least `needed` of its independent parts work."""

    parts: Sequence[Distribution]
    needed: int = 1

    def __post_init__(self) -> None:
        if not 1 <= self.needed <= len(self.parts):
            raise ValueError(f"between 1 and {len(self.parts)} parts can be needed")

    def _states(self, time: Floats) -> tuple[Floats, Floats]:
        """The chance that exactly k parts work, and that chance times their summed hazard."""
        chance = np.zeros((len(self.parts) + 1, *time.shape))
        chance[0] = 1.0
        flow = np.zeros_like(chance)
        for part in self.parts:
            working = part.reliability(time)
            failed = part.cdf(time)
            density = part.pdf(time)
            one_more = np.roll(chance, 1, axis=0)
            flow = flow * failed + np.roll(flow, 1, axis=0) * working + one_more * density
            chance = chance * failed + one_more * working
        return chance, flow

    def _hazard(self, time: Floats) -> Floats:
        chance, flow = self._states(time)
        return floats(flow[self.needed] / chance[self.needed :].sum(axis=0))

    def _cumulative(self, time: Floats) -> Floats:
        chance, _ = self._states(time)
        failed = chance[: self.needed].sum(axis=0)
        working = chance[self.needed :].sum(axis=0)
        return floats(np.where(failed < 0.5, -np.log1p(-failed), -np.log(working)))


@dataclass(frozen=True)
class Screened(Distribution):
    """The units that outlive a burn-in. Time still counts from the start of the burn-in."""

    population: Distribution
    until: float

    def __post_init__(self) -> None:
        need_positive(until=self.until)
        if not self.population.reliability(self.until) > 0:
            raise ValueError(f"no unit outlives a screening until {self.until:g}")

    def _hazard(self, time: Floats) -> Floats:
        return np.where(time < self.until, 0.0, self.population._hazard(time))

    def _cumulative(self, time: Floats) -> Floats:
        spent = self.population._cumulative(floats(self.until))
        return floats(np.maximum(self.population._cumulative(time) - spent, 0.0))


def availability(mean_life: float, mean_repair: float, time: float = math.inf) -> float:
    """The chance that a repairable system is up: in the long run, or at `time` from new.

    The second takes both the failure rate and the repair rate as constant.
    """
    need_positive(mean_life=mean_life, mean_repair=mean_repair)
    if not time >= 0:
        raise ValueError("a time must be zero or more")
    failure = 1 / mean_life
    repair = 1 / mean_repair
    return (repair + failure * math.exp(-(failure + repair) * time)) / (failure + repair)

"""A life model whose doubt is carried by equally likely draws of its parameters."""

import math
from abc import ABC, abstractmethod

import numpy as np
from scipy import special

from prognostics._arrays import Floats
from prognostics.life._fits._maximum import Estimate, mapped
from prognostics.life._models._distributions import Distribution, floats, need_positive
from prognostics.life._stress._profiles import Condition

DRAWS = 4000
FAR = 600.0  # a log time that stands for never, or with a minus for at once
SCORES = np.linspace(-6.0, 6.0, 121)
"""Normal scores of the share failed: 0 is the median, and −1.28 is B10."""


class DrawnLife(ABC):
    """Gives lives with bounds under any condition, from two methods that a model supplies."""

    confidence: float

    @abstractmethod
    def log_lives(self, scores: Floats, condition: Condition) -> Floats:
        """The estimated log life at each normal score of the share failed."""

    @abstractmethod
    def drawn_log_lives(self, score: float, condition: Condition) -> Floats:
        """The log life at one score, for each of the `DRAWS` draws, always in the same order."""

    def b_life(self, percent: float, condition: Condition) -> Estimate:
        """The time by which `percent` of the units have failed, which is infinite if never."""
        if not 0 < percent < 100:
            raise ValueError(f"a B-life needs a percentage between 0 and 100, not {percent:g}")
        score = float(special.ndtri(percent / 100))
        value = self.log_lives(floats([score]), condition)[0]
        return self._as_time(value, self.drawn_log_lives(score, condition))

    def distribution(self, condition: Condition) -> Distribution:
        return ScoredLife(self.log_lives(SCORES, condition))

    def mean_life(self, condition: Condition) -> Estimate:
        """The mean of the shortest 99.9 % of lives. It is infinite if some of them never end."""
        scores = np.linspace(-3.0, 3.0, 13)
        shares = special.softmax(-(scores**2) / 2)
        value = special.logsumexp(self.log_lives(scores, condition), b=shares)
        drawn = [self.drawn_log_lives(score, condition) for score in scores]
        return self._as_time(value, special.logsumexp(drawn, axis=0, b=shares[:, None]))

    def reliability(self, time: float, condition: Condition) -> Estimate:
        """The share that still works at this time."""
        need_positive(time=time)
        scores = SCORES[::4]
        _, *ends = np.array([self.b_life(100 * special.ndtr(z), condition) for z in scores]).T
        with np.errstate(divide="ignore"):
            logs = np.clip(np.log(ends), -200, 200) + 1e-9 * scores
        low, high = (special.ndtr(-np.interp(math.log(time), each, scores)) for each in logs)
        value = float(self.distribution(condition).reliability(time))
        return Estimate(value, min(float(low), value), max(float(high), value))

    def _as_time(self, log_value: float, log_draws: Floats) -> Estimate:
        log_life = bounded(log_value, log_draws, self.confidence)
        return mapped(log_life, lambda each: float(time_of(floats(each))))


def bounded(value: float, draws: Floats, confidence: float) -> Estimate:
    """The value, with the bounds that hold this share of the draws."""
    low, high = np.quantile(draws, [(1 - confidence) / 2, (1 + confidence) / 2])
    return Estimate(float(value), float(min(low, value)), float(max(high, value)))


class ScoredLife(Distribution):
    """A distribution from the log life at each of `SCORES`. Some units may never fail."""

    def __init__(self, log_lives: Floats) -> None:
        self._log_lives = np.maximum.accumulate(log_lives) + 1e-9 * SCORES

    def _cumulative(self, time: Floats) -> Floats:
        score = np.interp(np.log(time), self._log_lives, SCORES, left=-np.inf)
        return floats(-special.log_ndtr(-score))

    def _hazard(self, time: Floats) -> Floats:
        return (self._cumulative(time * 1.001) - self._cumulative(time * 0.999)) / (0.002 * time)

    def _time_at(self, cumulative: Floats) -> Floats:
        return time_of(np.interp(-special.ndtri_exp(-cumulative), SCORES, self._log_lives))


def time_of(log_time: Floats) -> Floats:
    """The time, which is infinite or zero where its log stands for never or for at once."""
    return np.where(log_time > 100, np.inf, np.exp(np.minimum(log_time, 100)) * (log_time > -100))

"""Life that ends at the first of several limits, or by a sudden failure.

Each way of failing is a *mode* with a fit of its own, and z_k(t) is the normal score of the share
that mode k alone would have failed by time t. A unit that loses capacitance quickly tends to gain
ESR quickly too, so the modes' scores are taken as jointly normal (a Gaussian copula), with the
correlation ρ that the units show. With mode 1 the one that leads, the share that still works is

    R(t) = R_1(t) · Π_k P(k has not failed | 1 has not failed)

This is exact for two modes. With more it ignores what ties the others beyond the leading one,
which errs towards a shorter life.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import special

from prognostics._arrays import Floats
from prognostics.life._degradation.fitting import NO_AGING
from prognostics.life._models._distributions import floats
from prognostics.life._stress._drawn import DRAWS, SCORES, DrawnLife
from prognostics.life._stress._exposure import ExposureFit, fit_exposure
from prognostics.life._stress._profiles import Condition, OneLevelError, StressProfile, as_profile

__all__ = [
    "NO_AGING",
    "Condition",
    "ExposureFit",
    "FirstLimit",
    "Mode",
    "OneLevelError",
    "as_profile",
    "fit_exposure",
]

_B10_SCORE = float(special.ndtri(0.1))
_MOST_CORRELATION = 0.995
_FEWEST_PAIRS = 4
# A mode counts for nothing in a draw where it has failed under 0.14 % of the units, and its score
# is also this far below the one that is asked for.
_NEGLIGIBLE_SCORE = -3
_MARGIN = 1.5
_ROOT_STEPS = 3
_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(8)
Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Mode:
    """One way in which life ends."""

    fit: DrawnLife
    unit_lives: Floats | None = None
    """Each unit's own life by this mode under one common condition, with NaN where unknown.

    Without them, the mode is independent of the others.
    """


class FirstLimit(DrawnLife):
    """The life of units that fail by whichever mode comes first."""

    def __init__(self, modes: Sequence[Mode]) -> None:
        self._modes = tuple(modes)
        self.confidence = modes[0].fit.confidence
        self._pairings: dict[StressProfile, tuple[int, dict[int, Indices]]] = {}

    def leading(self, condition: Condition) -> int:
        """The index of the mode with the shortest B10 under this condition."""
        scores = floats([_B10_SCORE])
        return int(np.argmin([mode.fit.log_lives(scores, condition)[0] for mode in self._modes]))

    def log_lives(self, scores: Floats, condition: Condition) -> Floats:
        if len(self._modes) == 1:
            return self._modes[0].fit.log_lives(scores, condition)
        own = [mode.fit.log_lives(SCORES, condition) for mode in self._modes]
        own = [np.maximum.accumulate(each) + 1e-9 * SCORES for each in own]
        log_times = np.sort(np.concatenate(own))
        by_mode = [np.interp(log_times, each, SCORES, left=-8.0) for each in own]
        together = self._score_of_all(dict(enumerate(by_mode)), self.leading(condition))
        return floats(np.interp(scores, np.maximum.accumulate(together), log_times))

    def drawn_log_lives(self, score: float, condition: Condition) -> Floats:
        if len(self._modes) == 1:
            return self._modes[0].fit.drawn_log_lives(score, condition)
        lead, orders = self._paired(condition)

        def drawn(index: int, at: float) -> Floats:
            return self._modes[index].fit.drawn_log_lives(at, condition)[orders[index]]

        # Scores are whole numbers where they can be, since the fits keep what they have drawn.
        log_lives = drawn(lead, score)
        negligible = min(math.floor(score - _MARGIN), _NEGLIGIBLE_SCORE)
        others = (index for index in orders if index != lead)
        is_near = {index: drawn(index, negligible) < log_lives for index in others}
        rivals = [index for index, near in is_near.items() if near.any()]
        if not rivals:
            return log_lives
        contested = np.logical_or.reduce(list(is_near.values()))
        scores = np.append(math.floor(score - 0.25) - np.arange(2, -1, -1), score)
        curves = {
            index: floats([drawn(index, at)[contested] for at in scores])
            for index in (lead, *rivals)
        }

        def excess(log_time: Floats) -> Floats:
            by_mode = {index: _scores_at(log_time, own, scores) for index, own in curves.items()}
            return self._score_of_all(by_mode, lead) - score

        low, *_, high = np.min(list(curves.values()), axis=0)
        log_lives[contested] = _root(excess, low, high)
        return log_lives

    def _paired(self, condition: Condition) -> tuple[int, dict[int, Indices]]:
        """The leading mode, and the order in which each mode's draws are paired with its draws.

        The modes were fitted to the same units, so their errors are correlated as the units are.
        The orders give the draws that correlation (after Iman and Conover).
        """
        profile = as_profile(condition)
        if profile not in self._pairings:
            lead = self.leading(condition)
            b10s = [mode.fit.drawn_log_lives(_B10_SCORE, condition) for mode in self._modes]
            of_lead = _normal_scores(b10s[lead])
            orders = {lead: np.arange(DRAWS)}
            for index in set(range(len(b10s))) - {lead}:
                rho = self._correlations[lead, index]
                noise = np.random.default_rng(index + 1).standard_normal(DRAWS)
                wanted = rho * of_lead + math.sqrt(1 - rho**2) * noise
                orders[index] = np.argsort(b10s[index])[_ranks(wanted)]
            self._pairings[profile] = (lead, orders)
        return self._pairings[profile]

    def _score_of_all(self, by_mode: dict[int, Floats], lead: int) -> Floats:
        """The normal score of the share that has failed by any mode, from each mode's own."""
        lead_works = special.ndtr(-by_mode[lead])
        works = lead_works
        for index, own in by_mode.items():
            if index != lead:
                both = _both_above(by_mode[lead], own, self._correlations[lead, index])
                works = works * np.clip(both / lead_works, 0.0, 1.0)
        return floats(-special.ndtri(np.clip(works, 1e-15, 1 - 1e-15)))

    @cached_property
    def _correlations(self) -> Floats:
        lives = [mode.unit_lives for mode in self._modes]
        return floats([[_correlation(first, second) for second in lives] for first in lives])


def _correlation(first: Floats | None, second: Floats | None) -> float:
    """The correlation of the normal scores of the units that have a life by both modes."""
    if first is None or second is None:
        return 0.0
    both = np.isfinite(first) & np.isfinite(second)
    if both.sum() < _FEWEST_PAIRS or np.ptp(first[both]) == 0 or np.ptp(second[both]) == 0:
        return 0.0
    rho = np.corrcoef(_normal_scores(first[both]), _normal_scores(second[both]))[0, 1]
    return float(np.clip(rho, -_MOST_CORRELATION, _MOST_CORRELATION))


def _ranks(values: Floats) -> Indices:
    return np.argsort(np.argsort(values))


def _normal_scores(values: Floats) -> Floats:
    return floats(special.ndtri((_ranks(values) + 0.5) / values.size))


def _both_above(h: Floats, k: Floats, rho: float) -> Floats:
    """P(X > h and Y > k) for standard normals of correlation ρ, by Sheppard's integral."""
    top = math.asin(rho)
    angles = top * (_NODES[:, None] + 1) / 2
    density = np.exp(-(h**2 + k**2 - 2 * h * k * np.sin(angles)) / (2 * np.cos(angles) ** 2))
    return floats(special.ndtr(-h) * special.ndtr(-k) + top / (4 * np.pi) * _NODE_WEIGHTS @ density)


def _scores_at(log_time: Floats, log_lives: Floats, scores: Floats) -> Floats:
    """Each draw's score at its own time: on straight lines through its lives at `scores`."""
    draw = np.arange(log_time.size)
    below = (log_lives[1:-1] <= log_time).sum(axis=0)
    start = log_lives[below, draw]
    width = np.maximum(log_lives[below + 1, draw] - start, 1e-9)
    found = scores[below] + np.diff(scores)[below] * (log_time - start) / width
    return floats(np.clip(found, -8.0, 6.0))


def _root(rising: Callable[[Floats], Floats], low: Floats, high: Floats) -> Floats:
    """Where each of many rising and nearly straight functions is zero, by false position."""
    at_low = rising(low)
    at_high = rising(high)

    def crossing() -> Floats:
        share = np.clip(-at_low / np.maximum(at_high - at_low, 1e-12), 0.0, 1.0)
        return floats(low + share * (high - low))

    for _ in range(_ROOT_STEPS):
        guess = crossing()
        at_guess = rising(guess)
        is_before = at_guess < 0
        low = np.where(is_before, guess, low)
        at_low = np.where(is_before, at_guess, at_low)
        high = np.where(is_before, high, guess)
        at_high = np.where(is_before, at_high, at_guess)
    return crossing()

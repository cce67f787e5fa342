"""The `adaptive` model: the papers' exponential, with α and β learned from the unit on line.

For a given α the model is linear in the loss x and in x - β. So each particle fixes α and the two
noises, and carries an exact Kalman filter for the rest: a Rao-Blackwellized particle filter.
"""

from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from prognostics._arrays import Floats, gaps, median
from prognostics._kalman import Belief, correlated
from prognostics._sampling import (
    AHEAD,
    choose,
    from_reading,
    normalized,
    normals,
    single,
    travelled,
    walk,
)
from prognostics._screening import Series, screen, thin
from prognostics.exponential import Parameters
from prognostics.remaining import Life, Paths, as_curve, life_from_draws, life_without_paths

# Standard deviations as shares of the threshold: of a reading, and of the loss over one life.
_NOISES = [*product((0.001, 0.005, 0.015, 0.05), (0.005, 0.03, 0.1, 0.25))]
_PLACES = np.linspace(-3.5, 3.5, 49)  # of log α, in standard deviations of its prior
_PLACE, _READING_SD, _LEVEL_SD = np.array([(p, *n) for p in _PLACES for n in _NOISES]).T
_BETA_DRIFT = 0.3  # of x - β, each time that it grows e-fold
_STEEPEST = 30.0  # e-folds


@dataclass(frozen=True)
class Adaptive:
    """`start` is where α and β begin. Without it, the unit's own readings must say."""

    threshold: float
    start: Parameters | None

    def predict(self, aging_h: ArrayLike, loss_pct: ArrayLike) -> Life:
        hours, loss = as_curve(aging_h, loss_pct)
        if len(set(hours.tolist())) < (1 if self.start else 3):
            return life_without_paths(loss, self.threshold)
        screened = screen((hours, loss), self.threshold)
        unit = thin(screened, without_last=screened.unconfirmed)
        age_h = hours[-1] - min(hours[0], 0)
        if self.start:
            scale_h = max(np.log1p(self.threshold) / self.start.alpha, age_h)
            alpha = self.start.alpha * np.exp(0.3 * _PLACE)
            height, height_sd = max(unit.loss[0] - self.start.beta, 0.1), 0.7
        else:
            scale_h, alpha = age_h, 0.7 * np.exp(1.1 * _PLACE) / age_h
            height, height_sd = 1.0, 5.0
        first = (height, height_sd * max(height, 1))
        belief, weights, track = self._filter(unit, hours[-1], alpha, scale_h, first)
        gap = median(gaps(screened.hours[-6:])) / scale_h if hours[-1] > hours[0] else 0
        future, noise = self._futures(belief, weights, alpha * scale_h)
        future = from_reading(future, float(loss[-1]), noise, max(float(gap), AHEAD[1]))
        state = {
            "loss_pct": float(weights @ belief.level),
            "alpha": float(weights @ alpha),
            "beta": float(weights @ (belief.level - belief.pace)),
            "horizon_h": float(AHEAD[-1] * scale_h),
        }
        paths = Paths(unit.hours, track, AHEAD * scale_h, future.T)
        return life_from_draws(paths.hours_to(self.threshold), state, paths)

    def _filter(
        self, unit: Series, now_h: float, alpha: Floats, scale_h: float, first: tuple[float, float]
    ) -> tuple[Belief, Floats, Floats]:
        """The belief's pace is x - β, which `first` starts with a mean and a deviation."""
        zero, reading_var = np.zeros_like(alpha), (self.threshold * _READING_SD) ** 2
        belief = Belief(
            zero + unit.loss[0], zero + first[0], reading_var, zero, zero + first[1] ** 2
        )
        gaps_h = gaps(np.append(unit.hours, now_h))
        # Particles that differ only in their noises grow alike.
        folds = np.minimum(gaps_h[:, None] * alpha[:: len(_NOISES)], _STEEPEST / 4)
        growth = np.array([np.expm1(folds), np.exp(folds), _BETA_DRIFT**2 * folds])
        rises, growths, drifts = growth.repeat(len(_NOISES), axis=-1)
        level_noise = gaps_h[:, None] * ((self.threshold * _LEVEL_SD) ** 2 / scale_h)
        for k in unit.step[1:].nonzero()[0].tolist():
            level_noise[k] += (unit.loss[k + 1] - unit.loss[k]) ** 2

        def advanced(belief: Belief, k: int) -> Belief:
            pace_noise = drifts[k] * belief.pace**2
            return belief.advanced(rises[k], level_noise[k], pace_noise).grown(growths[k])

        levels, misfits = np.empty((2, unit.hours.size, alpha.size))
        levels[0], misfits[0] = belief.level, _PLACE**2
        for k in range(1, unit.hours.size):
            reading = unit.loss[k], reading_var / unit.averaged[k]
            belief, miss, variance = advanced(belief, k - 1).updated(*reading)
            levels[k] = belief.level
            misfits[k] = misfits[k - 1] + np.log(variance) + miss**2 / variance
        if gaps_h[-1] > 0:
            belief = advanced(belief, -1)
        weights = normalized(-0.5 * misfits)
        return belief, weights[-1], np.einsum("kp,kp->k", weights, levels)

    def _futures(self, belief: Belief, weights: Floats, rates: Floats) -> tuple[Floats, Floats]:
        """Draws of the loss over `AHEAD`, and of a reading's error."""
        chosen = choose(weights)
        drawn = belief.among(chosen)
        both = normals("adaptive", "pace"), normals("adaptive", "level")
        errors = correlated((drawn.pace_var, drawn.level_var), drawn.covariance, both)
        folds = np.minimum(single(rates[chosen]) * single(AHEAD[:, None]), _STEEPEST)
        drift = np.exp(_BETA_DRIFT * walk("adaptive", "drift", gaps(folds)))
        rise = single(drawn.pace + errors[0]) * travelled(drift[1:] * gaps(np.exp(folds)))
        wander = single(self.threshold * _LEVEL_SD[chosen]) * _level_walk()
        noise = self.threshold * _READING_SD[chosen] * normals("adaptive", "reading")
        return single(drawn.level + errors[1]) + rise + wander, noise


@cache
def _level_walk() -> Floats:
    return walk("adaptive", "level walk", gaps(AHEAD[:, None]))

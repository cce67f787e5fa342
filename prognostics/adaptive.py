"""The `adaptive` model: the papers' exponential, with α and β learned from the unit on line.

The loss x follows exp(α t) + β. Its height above β, h = x - β, therefore grows e-fold in 1 / α
hours. Both wander, and a reading y has noise:

    dx = α h dt + ρ dB₁        dh = α h dt + κ h √α dB₂        y = x + σ ε

For given α, ρ and σ this is linear in x and h, but for the size of h's wander, which is taken at
its estimate. So each particle fixes those three and carries a Kalman filter for the rest: a
Rao-Blackwellized particle filter. The particles stand on a fixed grid, and each is weighted by its
prior and by the likelihood of the readings.
"""

from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from prognostics._arrays import Floats, gaps, median
from prognostics._kalman import Belief, correlated
from prognostics._sampling import AHEAD, choose, normalized, normals, single, travelled, walk
from prognostics._screening import Series, screen, thin
from prognostics.exponential import Parameters
from prognostics.remaining import Life, Paths, as_curve, life_from_draws, life_without_paths

# The grid of particles. Each of the last three arrays has an entry for each particle.
_ALPHA_SCORES = np.linspace(-3.5, 3.5, 33)  # log α, in standard deviations of its prior
_READING_SDS = (0.002, 0.012, 0.05)  # σ, as a share of the threshold
_LEVEL_SDS = (0.005, 0.07, 0.25)  # ρ, as the share of the threshold that it adds up to in one life
_ALPHA_SCORE, _READING_SD, _LEVEL_SD = np.array(
    list(zip(*product(_ALPHA_SCORES, _READING_SDS, _LEVEL_SDS), strict=True))
)

_HEIGHT_WANDER = 0.2  # κ
_STEEPEST = 30.0  # e-folds, beyond which the numbers would overflow
_MOST_READINGS = 12
_AHEAD_COLUMN = single(AHEAD[:, None])


class _Prior(NamedTuple):
    """What is assumed of a unit before its readings are filtered."""

    life_h: float
    """A rough length of its life, which sets the scale of the hours."""
    alpha: Floats
    """Each particle's α."""
    height: float
    height_sd: float


@dataclass(frozen=True)
class Adaptive:
    """Forecasts a unit along an exponential that it fits to the unit's own readings."""

    threshold: float
    start: Parameters | None
    """Where α and β begin. Without it, a unit must have been read at three ages."""

    def predict(self, aging_h: ArrayLike, loss_pct: ArrayLike) -> Life:
        hours, loss = as_curve(aging_h, loss_pct)
        screened = screen((hours, loss), self.threshold)
        fewest_ages = 1 if self.start else 3
        if screened.hours.size < fewest_ages:
            return life_without_paths(loss, self.threshold)
        unit = thin(screened, _MOST_READINGS, without_last=screened.unconfirmed)
        prior = self._prior(float(unit.loss[0]), age_h=float(hours[-1] - min(hours[0], 0)))
        belief, weights, track = self._filter(unit, hours[-1], prior)

        futures, reading_errors = self._futures(belief, weights, prior)
        every_h = median(gaps(screened.hours[-6:])) if screened.hours.size > 1 else 0.0
        _as_read(futures, reading_errors, float(loss[-1]), max(every_h / prior.life_h, AHEAD[1]))
        state = {
            "loss_pct": float(weights @ belief.level),
            "alpha": float(weights @ prior.alpha),
            "beta": float(weights @ (belief.level - belief.pace)),
            "horizon_h": float(AHEAD[-1] * prior.life_h),
        }
        paths = Paths(unit.hours, track, AHEAD * prior.life_h, futures.T)
        return life_from_draws(paths.hours_to(self.threshold), state, paths)

    def _prior(self, first_loss: float, age_h: float) -> _Prior:
        if self.start is None:
            alpha = 0.7 * np.exp(1.1 * _ALPHA_SCORE) / age_h
            return _Prior(age_h, alpha, height=1.0, height_sd=5.0)
        life_h = max(float(np.log1p(self.threshold)) / self.start.alpha, age_h)
        alpha = self.start.alpha * np.exp(0.3 * _ALPHA_SCORE)
        height = max(first_loss - self.start.beta, 0.1)
        return _Prior(life_h, alpha, height, height_sd=0.7 * max(height, 1))

    def _filter(self, unit: Series, now_h: float, prior: _Prior) -> tuple[Belief, Floats, Floats]:
        """Give each particle's belief now and its weight, and the loss at each reading.

        The belief's level is x, and its pace is h.
        """
        # These have a row for each gap between readings, and one for the time since the last.
        gaps_h = gaps(np.append(unit.hours, now_h))[:, None]
        folds = np.minimum(gaps_h * prior.alpha, _STEEPEST / 4)
        rises = np.expm1(folds)
        growths = rises + 1
        height_wanders = _HEIGHT_WANDER**2 * folds
        level_noises = gaps_h * ((self.threshold * _LEVEL_SD) ** 2 / prior.life_h)
        for k in unit.step[1:].nonzero()[0].tolist():
            level_noises[k] += (unit.loss[k + 1] - unit.loss[k]) ** 2

        def advanced(belief: Belief, gap: int) -> Belief:
            pace_noise = height_wanders[gap] * belief.pace**2
            return belief.advanced(rises[gap], level_noises[gap], pace_noise).grown(growths[gap])

        reading_vars = (self.threshold * _READING_SD) ** 2 / unit.averaged[:, None]
        zeros = np.zeros(prior.alpha.size)
        belief = Belief(
            level=zeros + unit.loss[0],
            pace=zeros + prior.height,
            level_var=reading_vars[0],
            covariance=zeros,
            pace_var=zeros + prior.height_sd**2,
        )
        levels = [belief.level]
        misses = np.zeros(reading_vars.shape)
        variances = np.ones(reading_vars.shape)
        for k in range(1, unit.hours.size):
            expected = advanced(belief, k - 1)
            belief, misses[k], variances[k] = expected.updated(unit.loss[k], reading_vars[k])
            levels.append(belief.level)
        if now_h > unit.hours[-1]:
            belief = advanced(belief, -1)
        misfits = (np.log(variances) + misses**2 / variances).sum(axis=0)
        weights = normalized(-(_ALPHA_SCORE**2 + misfits) / 2)
        return belief, weights, np.array(levels) @ weights

    def _futures(self, belief: Belief, weights: Floats, prior: _Prior) -> tuple[Floats, Floats]:
        """Draw futures of the loss over `AHEAD`, and the error of a reading for each."""
        chosen = choose(weights)
        drawn = belief.among(chosen)
        pace_errors, level_errors = correlated(
            (drawn.pace_var, drawn.level_var),
            drawn.covariance,
            (normals("adaptive", "pace"), normals("adaptive", "level")),
        )
        rates = single(prior.alpha[chosen] * prior.life_h)
        growths = np.exp(np.minimum(rates * _AHEAD_COLUMN, _STEEPEST))
        log_drifts = _HEIGHT_WANDER * np.sqrt(rates) * _walk("drift")[1:]
        futures = travelled(np.exp(np.minimum(log_drifts, _STEEPEST)) * gaps(growths))
        futures *= single(drawn.pace + pace_errors)
        futures += single(drawn.level + level_errors)
        futures += single(self.threshold * _LEVEL_SD[chosen]) * _walk("level walk")
        return futures, self.threshold * _READING_SD[chosen] * normals("adaptive", "reading")


@cache
def _walk(stream: str) -> Floats:
    """Standard Brownian motions over `AHEAD`."""
    return walk("adaptive", stream, gaps(AHEAD[:, None]))


def _as_read(futures: Floats, errors: Floats, last_reading: float, next_at: float) -> None:
    """Turn futures of the loss into futures of its readings, since limits are judged on those.

    Each starts at the last reading, and has its own error from the time of the next reading on.
    """
    futures += single(errors)
    memory = single(1 - AHEAD[next_at > AHEAD, None] / next_at)
    futures[: memory.size] += memory * (last_reading - futures[0])

"""The `exponential` model of Celaya, Kulkarni, Biswas and Goebel (2011), as published.

Loss in percent is exp(α t) + β. A scalar Kalman filter tracks it, and the forecast repeats the
filter's step an hour at a time.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from prognostics._arrays import Floats
from prognostics.remaining import Curve, Life, as_curve

MEASUREMENT_VARIANCE = 4.99e-7
_PUBLISHED_PROCESS_VARIANCE = 2.1829


@dataclass(frozen=True)
class Parameters:
    alpha: float
    beta: float
    process_variance: float = _PUBLISHED_PROCESS_VARIANCE


def fit_parameters(curves: list[Curve]) -> Parameters | None:
    """Least squares on the pooled readings; None with fewer than two ages."""
    if not curves:
        return None
    hours, loss = (np.concatenate(column) for column in zip(*curves, strict=True))
    if np.ptp(hours) == 0 or hours.size < 3:
        return None
    # β is the mean residual for any α, which leaves a search in one dimension.
    span_h = np.abs(hours).max()
    low, high = -5.0, 10.0
    for _ in range(9):
        grid = np.linspace(low, high, 31)
        best = int(np.argmin(np.var(loss - np.exp(np.outer(grid, hours / span_h)), axis=1)))
        low, high = grid[max(best - 1, 0)], grid[min(best + 1, 30)]
    alpha = float(grid[best] / span_h)
    residual = loss - np.exp(alpha * hours)
    return Parameters(alpha, float(residual.mean()), float(np.var(residual, ddof=1)))


def track(parameters: Parameters, hours: Floats, loss: Floats) -> tuple[float, float]:
    """The filter's loss and variance after the last reading."""
    alpha, beta = parameters.alpha, parameters.beta
    level, variance = float(loss[0]), MEASUREMENT_VARIANCE
    for step_h, reading in zip(np.diff(hours).tolist(), loss[1:].tolist(), strict=True):
        growth = 1 + alpha * step_h
        level = growth * level - alpha * beta * step_h
        variance = growth**2 * variance + parameters.process_variance
        gain = variance / (variance + MEASUREMENT_VARIANCE)
        level += gain * (reading - level)
        variance = gain * MEASUREMENT_VARIANCE
    return level, variance


def hours_to_threshold(parameters: Parameters, level: float, threshold: float) -> float | None:
    """Hourly steps in closed form, interpolated linearly inside the hour that crosses."""
    if level >= threshold:
        return 0.0
    alpha, height = parameters.alpha, level - parameters.beta
    if alpha <= 0 or height <= 0:
        return None
    whole_h = math.floor(math.log((threshold - parameters.beta) / height) / math.log1p(alpha))
    height *= math.exp(whole_h * math.log1p(alpha))
    return whole_h + (threshold - parameters.beta - height) / (alpha * height)


@dataclass(frozen=True)
class Exponential:
    """Without `parameters`, α and β are fitted to `pool` and the unit's own readings."""

    threshold: float
    parameters: Parameters | None
    pool: list[Curve] | None = None

    def predict(self, aging_h: ArrayLike, loss_pct: ArrayLike) -> Life:
        hours, loss = as_curve(aging_h, loss_pct)
        if not hours.size:
            return Life(None)
        parameters = self.parameters or fit_parameters([*(self.pool or []), (hours, loss)])
        if parameters is None:
            return Life(0.0 if loss[-1] >= self.threshold else None)
        level, variance = track(parameters, hours, loss)
        state = {"loss_pct": level, "variance": variance, **vars(parameters)}
        return Life(hours_to_threshold(parameters, level, self.threshold), state)

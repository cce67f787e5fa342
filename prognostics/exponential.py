"""The `exponential` model of Celaya, Kulkarni, Biswas and Goebel (2011), as published.

Loss in percent is exp(α t) + β. A scalar Kalman filter tracks it, and the forecast repeats the
filter's step an hour at a time.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from prognostics._arrays import Floats
from prognostics.remaining import Curve, Life, Paths, as_curve, life_on_one_path, life_without_paths

MEASUREMENT_VARIANCE = 4.99e-7
PUBLISHED_PROCESS_VARIANCE = 2.1829
_GRID = np.linspace(0, 1, 31)
_FLAT = 1e-12  # per hour: what a fit to level readings leaves of α


@dataclass(frozen=True)
class Parameters:
    alpha: float
    beta: float
    process_variance: float = PUBLISHED_PROCESS_VARIANCE


def pooled(curves: Sequence[Curve]) -> Curve | None:
    """All readings together; None with fewer than three, or than two ages."""
    if not curves:
        return None
    hours, loss = (np.concatenate(column) for column in zip(*curves, strict=True))
    return (hours, loss) if hours.size >= 3 and np.ptp(hours) > 0 else None


def fit_parameters(curves: list[Curve]) -> Parameters | None:
    """Least squares on the pooled readings."""
    if not (readings := pooled(curves)):
        return None
    hours, loss = readings
    # β is the mean residual for any α, which leaves a search in one dimension.
    span_h = np.abs(hours).max()
    ages, which, counts = np.unique(hours, return_inverse=True, return_counts=True)
    means = np.bincount(which, loss) / counts
    low, high = -5.0, 10.0
    for _ in range(9):
        grid = low + (high - low) * _GRID
        misses = means - np.exp(np.outer(grid, ages / span_h))
        best = int(np.argmin((misses - (misses @ counts)[:, None] / hours.size) ** 2 @ counts))
        low, high = grid[max(best - 1, 0)], grid[min(best + 1, 30)]
    alpha = float(grid[best] / span_h)
    residual = loss - np.exp(alpha * hours)
    return Parameters(alpha, float(residual.mean()), float(np.var(residual, ddof=1)))


def track(parameters: Parameters, hours: Floats, loss: Floats) -> tuple[Floats, float]:
    """The filter's loss after each reading, and its variance after the last."""
    alpha, beta = parameters.alpha, parameters.beta
    gaps_h = np.diff(hours)
    return scalar_filter(
        loss, 1 + alpha * gaps_h, -alpha * beta * gaps_h, parameters.process_variance
    )


def scalar_filter(
    loss: Floats, growths: Floats, inputs: Floats, process_variance: float
) -> tuple[Floats, float]:
    """The papers' filter for x' = growth × x + input: every level, and the last variance."""
    levels, variance = [float(loss[0])], MEASUREMENT_VARIANCE
    for reading, growth, added in np.column_stack([loss[1:], growths, inputs]).tolist():
        level = growth * levels[-1] + added
        variance = growth**2 * variance + process_variance
        gain = variance / (variance + MEASUREMENT_VARIANCE)
        levels.append(level + gain * (reading - level))
        variance = gain * MEASUREMENT_VARIANCE
    return np.array(levels), variance


def hours_to_threshold(parameters: Parameters, level: float, threshold: float) -> float | None:
    """Hourly steps in closed form, interpolated linearly inside the hour that crosses."""
    if level >= threshold:
        return 0.0
    alpha, height = parameters.alpha, level - parameters.beta
    if alpha <= _FLAT or height <= 0:
        return None
    whole_h = math.floor(math.log((threshold - parameters.beta) / height) / math.log1p(alpha))
    height *= math.exp(whole_h * math.log1p(alpha))
    return whole_h + (threshold - parameters.beta - height) / (alpha * height)


@dataclass(frozen=True)
class Exponential:
    """Without `parameters`, α and β are fitted to `pool` and the unit's own readings."""

    threshold: float
    parameters: Parameters | None
    pool: Sequence[Curve] = ()

    def predict(self, aging_h: ArrayLike, loss_pct: ArrayLike) -> Life:
        hours, loss = as_curve(aging_h, loss_pct)
        parameters = self.parameters or fit_parameters([*self.pool, (hours, loss)])
        if parameters is None or not hours.size:
            return replace(life_without_paths(loss, self.threshold), draws_h=None)
        levels, variance = track(parameters, hours, loss)
        level, beta = float(levels[-1]), parameters.beta
        rul_h = hours_to_threshold(parameters, level, self.threshold)
        ahead_h = np.linspace(0, 1.5 * (rul_h or 0), 46)
        future = (level - beta) * (1 + parameters.alpha) ** ahead_h + beta
        state = {"loss_pct": level, "variance": variance, **vars(parameters)}
        return life_on_one_path(rul_h, state, Paths(hours, levels, ahead_h, future[None]))

"""The `exponential` model of Celaya, Kulkarni, Biswas and Goebel (2011), as published.

The paper is Towards Prognostics of Electrolytic Capacitors. The loss x, in percent, follows
exp(α t) + β. A scalar Kalman filter tracks it from reading to reading, Δ hours apart:

    x' = (1 + α Δ) x - α β Δ + √Q ε₁        reading = x + √R ε₂

The forecast repeats that step an hour at a time, without its noise.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from prognostics._arrays import Floats, gaps
from prognostics.remaining import Curve, Life, Paths, as_curve, life_on_one_path, life_without_paths

MEASUREMENT_VARIANCE = 4.99e-7  # R
PUBLISHED_PROCESS_VARIANCE = 2.1829  # Q
PLOTTED_LIVES = np.linspace(0, 1.5, 46)  # the times of the future, in remaining lives
_FOLDS = (-5.0, 10.0)  # the range in which α is sought, as e-folds over the hours that were read
_GRID = np.linspace(0, 1, 41)
_SEARCHES = 3
_FLAT = 1e-12  # per hour: what a fit to level readings leaves of α


@dataclass(frozen=True)
class Parameters:
    """The constants of the loss exp(α t) + β, and the variance Q of a step of its filter."""

    alpha: float
    beta: float
    process_variance: float = PUBLISHED_PROCESS_VARIANCE


def pooled(curves: Sequence[Curve]) -> Curve | None:
    """Join all curves into one. Give None for fewer than three readings, or than two ages."""
    if not curves:
        return None
    hours, loss = (np.concatenate(column) for column in zip(*curves, strict=True))
    return (hours, loss) if hours.size >= 3 and np.ptp(hours) > 0 else None


def fit_parameters(curves: list[Curve]) -> Parameters | None:
    """Fit α and β to the pooled readings by least squares. Q is the variance of the residuals."""
    if not (readings := pooled(curves)):
        return None
    hours, loss = readings
    span_h = float(np.abs(hours).max())
    alpha = _best_folds(hours / span_h, loss) / span_h
    residuals = loss - np.exp(alpha * hours)
    beta = float(residuals.sum()) / hours.size
    residuals -= beta
    return Parameters(alpha, beta, float(residuals @ residuals) / (hours.size - 1))


def _best_folds(ages: Floats, loss: Floats) -> float:
    """Find the k for which exp(k × age) + β fits best, on ever finer grids and then a parabola.

    For any k the best β is the mean residual, which leaves a search in one dimension.
    """
    distinct = np.unique(ages)
    which = distinct.searchsorted(ages)
    counts = np.bincount(which).astype(np.float64)
    means = np.bincount(which, loss) / counts
    low, high = _FOLDS
    for _ in range(_SEARCHES):
        grid = low + (high - low) * _GRID
        misses = means - np.exp(grid[:, None] * distinct)
        betas = misses @ counts / ages.size
        squares = (misses - betas[:, None]) ** 2 @ counts
        best = int(squares.argmin())
        low = grid[max(best - 1, 0)]
        high = grid[min(best + 1, grid.size - 1)]
    if squares[best] == 0 or best in (0, grid.size - 1):
        return float(grid[best])
    before, least, after = squares[best - 1 : best + 2]
    shift = (before - after) / (2 * ((before - least) + (after - least)))
    return float(grid[best] + shift * (grid[1] - grid[0]))


def track(parameters: Parameters, hours: Floats, loss: Floats) -> tuple[Floats, float]:
    """Give the filter's loss after each reading, and its variance after the last."""
    folds = parameters.alpha * gaps(hours)
    return scalar_filter(loss, 1 + folds, -parameters.beta * folds, parameters.process_variance)


def scalar_filter(
    loss: Floats, growths: Floats, inputs: Floats, process_variance: float
) -> tuple[Floats, float]:
    """Filter x' = growth × x + input as the papers do. Give every level and the last variance."""
    levels = [float(loss[0])]
    variance = MEASUREMENT_VARIANCE
    steps = zip(loss[1:].tolist(), growths.tolist(), inputs.tolist(), strict=True)
    for reading, growth, added in steps:
        level = growth * levels[-1] + added
        variance = growth**2 * variance + process_variance
        gain = variance / (variance + MEASUREMENT_VARIANCE)
        levels.append(level + gain * (reading - level))
        variance = gain * MEASUREMENT_VARIANCE
    return np.array(levels), variance


def hours_to_threshold(parameters: Parameters, level: float, threshold: float) -> float | None:
    """Count the hourly steps to the threshold, and interpolate inside the one that crosses it."""
    if level >= threshold:
        return 0.0
    alpha = parameters.alpha
    height = level - parameters.beta
    if alpha <= _FLAT or height <= 0:
        return None
    whole_h = math.floor(math.log((threshold - parameters.beta) / height) / math.log1p(alpha))
    height *= math.exp(whole_h * math.log1p(alpha))
    return whole_h + (threshold - parameters.beta - height) / (alpha * height)


@dataclass(frozen=True)
class Exponential:
    """Forecasts a unit as the papers do. It gives no interval."""

    threshold: float
    parameters: Parameters | None
    """Without them, α and β are fitted to `pool` and the unit's own readings."""
    pool: Sequence[Curve] = ()

    def predict(self, aging_h: ArrayLike, loss_pct: ArrayLike) -> Life:
        hours, loss = as_curve(aging_h, loss_pct)
        parameters = self.parameters or fit_parameters([*self.pool, (hours, loss)])
        if parameters is None or not hours.size:
            return replace(life_without_paths(loss, self.threshold), draws_h=None)
        levels, variance = track(parameters, hours, loss)
        level = float(levels[-1])
        beta = parameters.beta
        rul_h = hours_to_threshold(parameters, level, self.threshold)
        ahead_h = PLOTTED_LIVES * (rul_h or 0)
        future = (level - beta) * (1 + parameters.alpha) ** ahead_h + beta
        state = {"loss_pct": level, "variance": variance, **vars(parameters)}
        return life_on_one_path(rul_h, state, Paths(hours, levels, ahead_h, future[None]))

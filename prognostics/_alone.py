"""Futures for a unit that has no lot to follow: its own curve, continued."""

from dataclasses import replace

import numpy as np

from prognostics._arrays import median
from prognostics._sampling import AHEAD, from_reading, peaks, shuffled
from prognostics._screening import MOST_DOUBT, Noise, Screened, thin
from prognostics._shapes import continue_curve, origin_h
from prognostics.remaining import Paths


def own_paths(unit: Screened, reading: float, threshold: float) -> tuple[Paths, dict[str, float]]:
    start_h = origin_h(unit.hours[0], unit.hours[-1])
    span_h, series = unit.hours[-1] - start_h, thin(unit)
    aged = replace(series, hours=series.hours - start_h)
    future = continue_curve(aged, threshold)
    if unit.unconfirmed:
        on_trend = np.append(series.loss[:-1], series.loss[-1] - unit.surprise[-1])
        doubting = shuffled("alone")[:, None] < MOST_DOUBT * len(future)
        future = np.where(doubting, continue_curve(replace(aged, loss=on_trend), threshold), future)
    level, scatter = median(future[:, 0]), float(Noise.of([unit], 1e-300).at(reading))
    gap = float(median(np.diff(unit.hours[-6:])) / span_h)
    future = from_reading(future, reading, peaks(future, scatter, gap), gap)
    state = {
        "loss_pct": level,
        "noise_pct": scatter,
        "stray_chance": float(unit.unconfirmed),
        "horizon_h": float(AHEAD[-1] * span_h),
    }
    return Paths(series.hours, np.append(series.loss[:-1], level), AHEAD * span_h, future), state

"""Follows one unit along its lot's mean path with a Kalman filter.

The state is the unit's loss x, and its pace a against the mean path m. Both wander as the lot's
progress s goes on, and a reading y has the lot's noise σ:

    dx = a dm + ρ dB₁        da = ω dB₂        y = x + σ ε        a(0) ~ N(1, τ²)

This is the filtered drift of Si, Wang, Hu, Chen and Zhou (Mechanical Systems and Signal
Processing 35, 2013), with the mean path in the place of time.
"""

from typing import NamedTuple

import numpy as np

from prognostics._arrays import Floats
from prognostics._screening import Series
from prognostics.auto._lot import Lot

PACE_SPREAD = 0.3  # τ
PACE_WANDER = 0.5  # ω
LEVEL_WANDER = 0.1  # ρ, as a share of the mean path's range
_STRAY_SIGMAS = 3.0
_STEP_DOUBT = 100.0  # times its square: the variance that lets the level follow a lasting step


class Tracked(NamedTuple):
    """What the filter makes of a unit's readings."""

    levels: list[float]
    """The loss at each reading."""
    pace: float
    lot_level: float
    """The mean path at the last reading."""
    lot_wear: float
    """How far the mean path has risen since the first reading."""
    last_is_stray: bool

    @property
    def level(self) -> float:
        return self.levels[-1]


def track(lot: Lot, unit: Series, ages: Floats, *, last_is_suspect: bool) -> Tracked:
    """Filter the readings. A suspect last one is left out, unless the lot's path explains it.

    It works on plain numbers, which for a dozen readings are many times faster than arrays.
    """
    readings = unit.loss.tolist()
    reading_vars = (lot.noise**2 / unit.averaged).tolist()
    steps = unit.step.tolist()
    mean = np.interp(ages, lot.ages, lot.mean).tolist()
    progress = np.interp(ages, lot.ages, lot.progress).tolist()
    level_wander = (LEVEL_WANDER * lot.size) ** 2

    level = readings[0]
    pace = 1.0
    level_var = reading_vars[0]
    covariance = 0.0
    pace_var = PACE_SPREAD**2
    levels = [level]
    is_stray = False
    for k in range(1, len(readings)):
        moved = mean[k] - mean[k - 1]
        passed = progress[k] - progress[k - 1]
        pace_noise = PACE_WANDER**2 * passed
        level += pace * moved
        level_var += moved * (2 * covariance + moved * (pace_var + pace_noise / 3))
        level_var += level_wander * passed
        covariance += moved * (pace_var + pace_noise / 2)
        pace_var += pace_noise

        miss = readings[k] - level
        if steps[k]:
            level_var += _STEP_DOUBT * miss**2
        variance = abs(level_var) + reading_vars[k]
        if last_is_suspect and k == len(readings) - 1:
            is_stray = miss**2 > _STRAY_SIGMAS**2 * variance
        if not is_stray:
            level += level_var / variance * miss
            pace += covariance / variance * miss
            pace_var -= covariance**2 / variance
            covariance *= reading_vars[k] / variance
            level_var *= reading_vars[k] / variance
        levels.append(level)
    return Tracked(levels, pace, mean[-1], mean[-1] - mean[0], is_stray)

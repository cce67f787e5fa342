"""The `evaporation` model of Kulkarni, Celaya, Biswas and Goebel, as published.

Electrolyte evaporates at a constant rate r, so the capacitance falls along a line. The papers'
scalar Kalman filter tracks the loss x from reading to reading, Δ hours apart:

    x' = x + r Δ + √Q ε₁        reading = x + √R ε₂
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from prognostics._arrays import gaps
from prognostics.exponential import PLOTTED_LIVES, PUBLISHED_PROCESS_VARIANCE, pooled, scalar_filter
from prognostics.remaining import Curve, Life, Paths, as_curve, life_on_one_path, life_without_paths

_FLAT = 1e-12  # percent per hour: what a fit to level readings leaves of the rate


def evaporation_rate(
    *, flux_per_m2_h: float, molecular_volume_m3: float, cathode_thickness_m: float
) -> float:
    """Give the loss of capacitance, in percent per hour, that this flux of electrolyte causes.

    With the flux j, the molecular volume w and the thickness d, C = 2 ε A / d falls by
    2 ε A w j / d² an hour. So the area and the permittivity cancel, and the rate is 100 j w / d.
    """
    given = (flux_per_m2_h, molecular_volume_m3, cathode_thickness_m)
    if not all(0 < value < math.inf for value in given):
        raise ValueError("the flux, the molecular volume and the thickness must be positive")
    return 100 * flux_per_m2_h * molecular_volume_m3 / cathode_thickness_m


@dataclass(frozen=True)
class Line:
    """The rate r of a straight loss, and the variance Q of a step of its filter."""

    rate_pct_per_h: float
    process_variance: float = PUBLISHED_PROCESS_VARIANCE


def fit_line(curves: Sequence[Curve]) -> Line | None:
    """Fit r to the pooled readings by least squares. Q is the variance of the residuals."""
    if not (readings := pooled(curves)):
        return None
    hours, loss = readings
    centred_h = hours - hours.mean()
    rate = float(centred_h @ loss / (centred_h @ centred_h))
    return Line(rate, float(np.var(loss - rate * hours, ddof=1)))


@dataclass(frozen=True)
class Evaporation:
    """Forecasts a unit along a straight line. It gives no interval."""

    threshold: float
    line: Line | None
    """Without it, the rate is fitted to `pool` and the unit's own readings."""
    pool: Sequence[Curve] = ()

    def predict(self, aging_h: ArrayLike, loss_pct: ArrayLike) -> Life:
        hours, loss = as_curve(aging_h, loss_pct)
        line = self.line or fit_line([*self.pool, (hours, loss)])
        if line is None or not hours.size:
            return replace(life_without_paths(loss, self.threshold), draws_h=None)
        rate = line.rate_pct_per_h
        gaps_h = gaps(hours)
        levels, variance = scalar_filter(
            loss, np.ones_like(gaps_h), rate * gaps_h, line.process_variance
        )
        level = float(levels[-1])
        rul_h = _hours_to_lose(self.threshold - level, rate)
        ahead_h = PLOTTED_LIVES * (rul_h or 0)
        paths = Paths(hours, levels, ahead_h, level + rate * ahead_h[None])
        state = {"loss_pct": level, "variance": variance, **vars(line)}
        return life_on_one_path(rul_h, state, paths)


def _hours_to_lose(left_pct: float, rate_pct_per_h: float) -> float | None:
    if left_pct <= 0:
        return 0.0
    return left_pct / rate_pct_per_h if rate_pct_per_h > _FLAT else None

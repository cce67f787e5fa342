"""The `evaporation` model of Kulkarni, Celaya, Biswas and Goebel, as published.

Electrolyte evaporates at a constant rate, so capacitance falls along a line. The papers' scalar
Kalman filter tracks the loss, with that rate as its input.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from prognostics.exponential import PUBLISHED_PROCESS_VARIANCE, pooled, scalar_filter
from prognostics.remaining import Curve, Life, Paths, as_curve, life_on_one_path, life_without_paths

_FLAT = 1e-12  # percent per hour: what a fit to level readings leaves of the rate


def evaporation_rate(
    *, flux_per_m2_h: float, molecular_volume_m3: float, cathode_thickness_m: float
) -> float:
    """Capacitance loss in percent per hour, from molecules that leave a square metre an hour.

    C = 2 ε A / d falls by 2 ε A w j / d² an hour, so area and permittivity cancel.
    """
    given = (flux_per_m2_h, molecular_volume_m3, cathode_thickness_m)
    if not all(0 < value < math.inf for value in given):
        raise ValueError("the flux, the molecular volume and the thickness must be positive")
    return 100 * flux_per_m2_h * molecular_volume_m3 / cathode_thickness_m


@dataclass(frozen=True)
class Line:
    rate_pct_per_h: float
    process_variance: float = PUBLISHED_PROCESS_VARIANCE


def fit_line(curves: Sequence[Curve]) -> Line | None:
    """Least squares on the pooled readings."""
    if not (readings := pooled(curves)):
        return None
    hours, loss = readings
    centred_h = hours - hours.mean()
    rate = float(centred_h @ loss / (centred_h @ centred_h))
    return Line(rate, float(np.var(loss - rate * hours, ddof=1)))


@dataclass(frozen=True)
class Evaporation:
    """Without `line`, the rate is fitted to `pool` and the unit's own readings."""

    threshold: float
    line: Line | None
    pool: Sequence[Curve] = ()

    def predict(self, aging_h: ArrayLike, loss_pct: ArrayLike) -> Life:
        hours, loss = as_curve(aging_h, loss_pct)
        line = self.line or fit_line([*self.pool, (hours, loss)])
        if line is None or not hours.size:
            return replace(life_without_paths(loss, self.threshold), draws_h=None)
        rate, gaps_h = line.rate_pct_per_h, np.diff(hours)
        levels, variance = scalar_filter(
            loss, np.ones_like(gaps_h), rate * gaps_h, line.process_variance
        )
        level = float(levels[-1])
        left = self.threshold - level
        rul_h = 0.0 if left <= 0 else left / rate if rate > _FLAT else None
        ahead_h = np.linspace(0, 1.5 * (rul_h or 0), 46)
        paths = Paths(hours, levels, ahead_h, level + rate * ahead_h[None])
        return life_on_one_path(
            rul_h, {"loss_pct": level, "variance": variance, **vars(line)}, paths
        )

"""The `auto` model: a hierarchical degradation path, with a Kalman filter on each unit.

1. `_lot`: the units share a mean path m(t). Each has a random effect on its loss or its time.
2. `_shapes`: past the last reading, m(t) goes on by the shapes that explain it best.
3. `_unit`: a Kalman filter tracks the unit along m(t), and futures are drawn from its state.
4. `_unseen`: a knee may still come, and a unit may show no aging at all.

The remaining life is the median first passage of the futures through the limit.
docs/methods/forecasts.md gives the equations together, with their sources.
"""

import numpy as np
from numpy.typing import ArrayLike

from prognostics._screening import Screened, screen, thin
from prognostics.auto._lot import WIDEST, Lot, fit_lot
from prognostics.auto._unit import follow
from prognostics.auto._unseen import level_paths, shows_aging, with_knees
from prognostics.remaining import Curve, Life, as_curve, life_from_draws, life_without_paths

_FEWEST_AGES = 3
_OUTLIVED = 1.2  # a unit this much older than its lot has more to say than the lot
_FEWEST_TO_DIFFER = 5  # ages
_IDLE = 0.4  # a random effect below which a unit must show aging of its own
_CLEAR_NOISES, _CLEAR_SHARE = (
    8.0,
    0.025,
)  # a clear difference: in readings' noises, and of the limit


class Auto:
    def __init__(self, history: list[Curve], threshold: float) -> None:
        self._threshold = threshold
        self._lot = fit_lot([screen(curve, threshold) for curve in history], threshold)

    def predict(self, aging_h: ArrayLike, loss_pct: ArrayLike) -> Life:
        (hours, loss), threshold, lot = as_curve(aging_h, loss_pct), self._threshold, self._lot
        unit = screen((hours, loss), threshold) if hours.size else None
        if unit is None or (lot is None and unit.hours.size < _FEWEST_AGES):
            return life_without_paths(loss, threshold)
        if lot is None or not _belongs(unit, lot, threshold):
            lot = fit_lot([unit], threshold)  # a lot of one
        if lot is None:
            paths, state = level_paths(thin(unit), float(loss[-1]), threshold)
            age_h = seen_h = hours[-1] - hours[0]
        else:
            paths, state = follow(lot, unit, float(loss[-1]), threshold)
            age_h, seen_h = hours[-1] - lot.origin_h, lot.last_age * lot.span_h
        paths = with_knees(paths, age_h, seen_h, threshold)
        state["horizon_h"] = float(paths.ahead_h[-1])
        aging = lot is not None and not _idle(unit, state["pace"], threshold)
        return life_from_draws(paths.hours_to(threshold), state, paths, aging=aging)


def _idle(unit: Screened, effect: float, threshold: float) -> bool:
    """Whether the unit shows none of the aging of its lot."""
    if effect > _IDLE or unit.hours.size < _FEWEST_TO_DIFFER:
        return False
    own = thin(unit)
    return not shows_aging(own.hours, own.loss, threshold)


def _belongs(unit: Screened, lot: Lot, threshold: float) -> bool:
    """False for a unit that has outlived its lot, or has worn several times more or less."""
    ages = lot.age(unit.hours[[0, -1]])
    if unit.hours.size >= _FEWEST_AGES and ages[1] > _OUTLIVED:
        return False
    if unit.hours.size < _FEWEST_TO_DIFFER or unit.unconfirmed:
        return True
    first, last = np.interp(ages, lot.ages, lot.mean)
    worn = unit.loss[-1] - unit.loss[0] - unit.surprise @ unit.step
    less, more = sorted((last - first, worn))
    clear = max(_CLEAR_NOISES * lot.noise, _CLEAR_SHARE * threshold)
    return bool(more < WIDEST * less or more - less < clear)

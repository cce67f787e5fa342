"""The `auto` model: a lot's mean path, a Kalman filter on each unit, and the older units.

Read it in this order. docs/methods/forecasts.md gives the method as a whole, and how well it does.

1. `_lot` finds the path that the units share, and `_trend` continues it past the last reading.
2. `_tracking` follows one unit along that path with a Kalman filter.
3. `_guides` asks how long the units that are older, or have failed, took from where it is.
4. `_estimate` joins the two into one remaining life, and `_interval` puts a distribution round it.
5. `_flat` tells aging from noise. A unit that shows none gets only a lower bound.

What was learnt from real lots is in `constants`.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from prognostics._arrays import Floats
from prognostics._sampling import AHEAD, HORIZON
from prognostics._screening import Screened, screen, thin
from prognostics.auto import _interval
from prognostics.auto._estimate import Estimate, Fan, estimate_life
from prognostics.auto._flat import fit_line, shows_aging
from prognostics.auto._lot import WIDEST_FACTOR, Lot, fit_lot
from prognostics.auto.constants import LEARNT, Constants
from prognostics.remaining import Curve, Life, Paths, as_curve, life_from_draws, life_without_paths

_FEWEST_AGES = 3
_FEWEST_AGES_TO_DIFFER = 5
_OUTLIVED = 1.2  # a unit this much older than its lot has more to say than the lot
_IDLE_PACE = 0.4  # below this share of its lot's pace, a unit must show aging of its own
# A difference in wear is clear from this many times a reading's noise, and this share of the limit.
_CLEAR_NOISES = 8.0
_CLEAR_SHARE = 0.025


class Auto:
    """Forecasts any unit from its own readings and from the `history` of others."""

    def __init__(
        self, history: list[Curve], threshold: float, constants: Constants = LEARNT
    ) -> None:
        self._threshold = threshold
        self._constants = constants
        self._lot = fit_lot([screen(curve, threshold) for curve in history], threshold, constants)

    def predict(self, aging_h: ArrayLike, loss_pct: ArrayLike) -> Life:
        hours, loss = as_curve(aging_h, loss_pct)
        if not hours.size:
            return life_without_paths(loss, self._threshold)
        unit = screen((hours, loss), self._threshold)
        if self._lot is None and unit.hours.size < _FEWEST_AGES:
            return life_without_paths(loss, self._threshold)
        has_failed = bool(loss[-1] >= self._threshold)
        if estimate := self.estimate(unit):
            return self._life_of_aging_unit(estimate, has_failed)
        return self._life_of_flat_unit(unit, has_failed)

    def estimate(self, unit: Screened) -> Estimate | None:
        """The median life and what its doubt depends on; None for a unit that shows no aging."""
        lot = self._lot
        if lot is None or not _belongs(unit, lot, self._threshold):
            lot = fit_lot([unit], self._threshold, self._constants)
        if lot is None:
            return None
        estimate = estimate_life(lot, unit, self._threshold, self._constants)
        return None if _is_idle(unit, estimate, self._threshold) else estimate

    def _life_of_aging_unit(self, estimate: Estimate, has_failed: bool) -> Life:
        draws_h = _interval.lives_h(estimate.rul_h, estimate.doubts, self._constants)
        paths = Fan(estimate, draws_h, self._threshold)
        horizon_h = HORIZON * estimate.span_h
        state = {
            "loss_pct": estimate.tracked.level,
            "pace": estimate.tracked.pace,
            "noise_pct": estimate.noise,
            "horizon_h": horizon_h,
        }
        if has_failed:
            return life_from_draws(np.zeros(1), state, paths)
        return life_from_draws(_within(draws_h, horizon_h), state, paths)

    def _life_of_flat_unit(self, screened: Screened, has_failed: bool) -> Life:
        """Only a lower bound, from the straight lines that its readings allow and from a knee."""
        unit = thin(screened)
        line = fit_line(unit.hours, unit.loss, self._threshold)
        span_h = unit.hours[-1] - unit.hours[0]
        track = unit.loss.mean() + line.rise * (unit.hours - unit.hours.mean()) / span_h
        level = float(screened.loss[-1] if has_failed else min(track[-1], self._threshold))
        rises = _interval.flat_rises(line, self._threshold, self._constants)
        paths = Paths(unit.hours, track, AHEAD * span_h, level + np.outer(rises, AHEAD))
        state = {"loss_pct": level, "noise_pct": line.noise, "horizon_h": HORIZON * float(span_h)}
        draws_h = np.zeros(1) if has_failed else paths.hours_to(self._threshold)
        return life_from_draws(draws_h, state, paths, aging=False)


def _within(draws_h: Floats, horizon_h: float) -> Floats:
    return draws_h if draws_h[-1] <= horizon_h else np.where(draws_h > horizon_h, math.inf, draws_h)


def _is_idle(unit: Screened, estimate: Estimate, threshold: float) -> bool:
    """Whether the unit shows none of the aging that its lot had shown by the same age."""
    tracked = estimate.tracked
    if tracked.pace > _IDLE_PACE or unit.hours.size < _FEWEST_AGES_TO_DIFFER:
        return False
    if tracked.lot_wear <= 0:
        return False
    own = thin(unit)
    return not shows_aging(own.hours, own.loss, threshold)


def _belongs(unit: Screened, lot: Lot, threshold: float) -> bool:
    """False for a unit that has outlived its lot, or has worn several times more or less."""
    last_age = (unit.hours[-1] - lot.origin_h) / lot.span_h
    if unit.hours.size >= _FEWEST_AGES and last_age > _OUTLIVED:
        return False
    if unit.hours.size < _FEWEST_AGES_TO_DIFFER or unit.unconfirmed:
        return True
    first_age = (unit.hours[0] - lot.origin_h) / lot.span_h
    first, last = np.interp((first_age, last_age), lot.ages, lot.travelled).tolist()
    worn = float(unit.loss.max() - unit.loss.min() - abs(unit.surprise @ unit.step))
    less, more = sorted((last - first, worn))
    clear = max(_CLEAR_NOISES * lot.noise, _CLEAR_SHARE * threshold)
    return more < WIDEST_FACTOR * less or more - less < clear

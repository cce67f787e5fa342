"""Puts a lot's curves on common ages, and finds the mean path that they share.

A unit i is taken to follow the mean path m(t) with a factor of its own, yᵢ(t) ≈ aᵢ m(t). The path
is built from the units' changes between ages, so it does not jump where a unit's record ends.
Ages are shares of the lot's span.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from prognostics._arrays import Floats, Indices, accumulate, gaps
from prognostics._screening import Flags, Screened, Series, scatter, screen_once, thin
from prognostics.auto._flat import shows_aging
from prognostics.auto._trend import AHEAD, continue_path
from prognostics.auto.constants import Constants

WIDEST_FACTOR = 5.0
"""A unit that has worn this many times more or less than a lot is not one of it."""

_MOST_AGES = 48
_LEAST_NOISE = 0.002  # of the mean path's range
_FARTHEST = 100.0  # times the limit: where a continuation that runs away is cut off
_ROUNDS = 3  # of fitting the factors and the path to each other


@dataclass(frozen=True, eq=False)
class Lot:
    """A lot's mean path and each unit's curve, as measured and then continued."""

    origin_h: float
    span_h: float
    ages: Floats
    """The measured ages, which end at 1, and then those of the continuation."""
    mean: Floats
    curves: Floats
    """A row for each unit. Past its last reading it follows the mean path by its own factor."""
    end_ages: Floats
    end_losses: Floats
    """With `end_ages`, each unit's last reading."""
    size: float
    """The range of the measured mean path."""
    noise: float
    """The standard deviation of a reading about its unit's path."""
    shape_doubt: Floats
    """At each age, the standard deviation of the log of the continuation's rise."""

    def age(self, hours: Floats) -> Floats:
        return (hours - self.origin_h) / self.span_h

    @cached_property
    def travelled(self) -> Floats:
        """At each age, the range that the mean path has covered."""
        return np.maximum.accumulate(self.mean) - np.minimum.accumulate(self.mean)

    @cached_property
    def progress(self) -> Floats:
        """How far aging has gone at each age: the mean of the age and of the range covered."""
        return (self.ages + self.travelled / self.size) / 2

    @cached_property
    def highest_start(self) -> float:
        return float(self.curves[:, 0].max())

    def losses_at(self, rows: Indices, ages: Floats) -> Floats:
        """The loss of these units, a column each, at a column of ages."""
        return self._loss_by_age.at(rows, ages)

    def ages_at(self, rows: Indices, losses: Floats) -> Floats:
        """The age at which these units, a column each, first reach a column of losses."""
        return self._age_by_loss.at(rows, losses)

    @cached_property
    def _loss_by_age(self) -> "_Tables":
        return _Tables(np.broadcast_to(self.ages, self.curves.shape), self.curves)

    @cached_property
    def _age_by_loss(self) -> "_Tables":
        highest = np.maximum.accumulate(self.curves, axis=1)
        return _Tables(highest, np.broadcast_to(self.ages, self.curves.shape))


class _Tables:
    """Interpolates in many rows at once, by laying them end to end along the x axis."""

    def __init__(self, x: Floats, y: Floats) -> None:
        self._lowest = x[:, 0]
        self._highest = x[:, -1]
        self._offsets = accumulate(2 * (self._highest - self._lowest) + 1)[:-1] - self._lowest
        self._x = (x + self._offsets[:, None]).ravel()
        self._y = y.ravel()

    def at(self, rows: Indices, x: Floats) -> Floats:
        inside = np.minimum(np.maximum(x, self._lowest[rows]), self._highest[rows])
        return np.asarray(np.interp(inside + self._offsets[rows], self._x, self._y))


class _Records(NamedTuple):
    """All units' readings, joined end to end."""

    hours: Floats
    loss: Floats
    averaged: Floats
    step: Flags
    counts: Indices
    """How many readings each unit has."""
    firsts: Indices
    lasts: Indices
    """With `firsts`, where each unit's readings lie."""

    @classmethod
    def of(cls, units: list[Series]) -> "_Records":
        hours, loss, averaged, step = map(np.concatenate, zip(*units, strict=True))
        counts = np.array([unit.hours.size for unit in units])
        lasts = counts.cumsum() - 1
        return cls(hours, loss, averaged, step, counts, lasts + 1 - counts, lasts)


def fit_lot(screened: list[Screened], threshold: float, constants: Constants) -> Lot | None:
    """Fit the mean path. There is none without a unit read at three ages, or without aging."""
    screened = [each for each in screened if each.hours.size > 1]
    if not any(each.hours.size > 2 for each in screened):
        return None
    units = _without_strays(screened)
    records = _Records.of(units)
    grid_h, curves, presence = _on_common_hours(units, records)

    changes = curves[:, 1:] - curves[:, :-1]
    factors = _factors(changes, presence)
    paces = _bounded(factors)[:, None]
    weights = presence * paces
    change = changes.sum(axis=0) / np.maximum(weights.sum(axis=0), 1e-6)
    starts = curves[records.hours[records.firsts] < grid_h[1], 0]
    mean = starts.sum() / starts.size + accumulate(change)
    if not shows_aging(grid_h, mean, threshold, len(units)):
        return None

    size = float(mean.max() - mean.min())
    fitted = factors.repeat(records.counts) * np.interp(records.hours, grid_h, mean)
    noise = max(_noise(records, fitted), _LEAST_NOISE * size)
    if records.step.any():
        change = _without_steps(units, grid_h, changes, weights, change)
        mean = mean[0] + accumulate(change)

    # Wear is taken to begin at 0 h, unless the readings start long after it.
    origin_h = float(max(min(grid_h[0], 0), 2 * grid_h[0] - grid_h[-1]))
    span_h = float(grid_h[-1] - origin_h)
    ages = (grid_h - origin_h) / span_h
    rise, doubt = continue_path(thin(screen_once(ages, mean, threshold)), threshold, constants)
    # The lot has shown that it ages, so it is not taken to stop, however level it has been lately.
    rise = np.minimum(np.maximum(rise, noise * AHEAD), _FARTHEST * threshold)

    curves[:, 1:] += ((paces - weights) * change).cumsum(axis=1)
    return Lot(
        origin_h=origin_h,
        span_h=span_h,
        ages=np.concatenate([ages, 1 + AHEAD]),
        mean=np.concatenate([mean, mean[-1] + rise]),
        curves=np.concatenate([curves, curves[:, -1:] + paces * rise], axis=1),
        end_ages=(records.hours[records.lasts] - origin_h) / span_h,
        end_losses=records.loss[records.lasts],
        size=size,
        noise=noise,
        shape_doubt=np.concatenate([np.full(ages.size, doubt[0]), doubt]),
    )


def _on_common_hours(units: list[Series], records: _Records) -> tuple[Floats, Floats, Floats]:
    """Give the common hours, a row of losses at them for each unit, and each unit's presence.

    Its presence is the share of each gap between those hours that its readings cover.
    """
    own_h = units[0].hours
    if records.hours.tobytes() == own_h.tobytes() * len(units):  # all were read together
        curves = records.loss.reshape(len(units), -1).copy()
        return own_h, curves, np.ones((len(units), own_h.size - 1))
    grid_h = _common_hours(records.hours, int(records.counts.max()))
    curves = np.array([np.interp(grid_h, unit.hours, unit.loss) for unit in units])
    covered_h = grid_h.clip(records.hours[records.firsts, None], records.hours[records.lasts, None])
    return grid_h, curves, (covered_h[:, 1:] - covered_h[:, :-1]) / gaps(grid_h)


def _bounded(factors: Floats) -> Floats:
    return np.minimum(np.maximum(factors, 1 / WIDEST_FACTOR), WIDEST_FACTOR)


def _without_strays(screened: list[Screened]) -> list[Series]:
    """Thin each curve. A jump in a last reading is kept only if most units show it."""
    jumps = sum(np.sign(each.surprise[-1]) for each in screened if each.unconfirmed)
    is_shared = abs(jumps) > max(1, len(screened) / 2)
    return [
        thin(each, _MOST_AGES, without_last=each.unconfirmed and not is_shared) for each in screened
    ]


def _common_hours(hours: Floats, most_of_a_unit: int) -> Floats:
    """The hours at which any unit was read, or fewer that are spread like them."""
    hours = np.sort(hours)
    distinct = hours[np.append(True, gaps(hours) > 1e-9 * (hours[-1] - hours[0]))]
    if distinct.size <= _MOST_AGES:
        return np.asarray(distinct)
    shares = np.linspace(0, 1, min(_MOST_AGES, max(3, most_of_a_unit)))
    as_read = np.interp(shares * (hours.size - 1), np.arange(hours.size), hours)
    evenly = distinct[0] + shares * (distinct[-1] - distinct[0])
    return np.asarray((as_read + evenly) / 2)


def _factors(changes: Floats, presence: Floats) -> Floats:
    """Give each unit's whole change, over that of the mean path during the unit's record."""
    of_lot = changes.sum(axis=0)
    of_unit = changes.sum(axis=1)
    bounded = np.ones(len(changes))
    for _ in range(_ROUNDS):
        change = of_lot / np.maximum(bounded @ presence, 1e-6)
        expected = presence @ change
        slack = 0.05 * abs(change).sum() + 1e-100  # a record that shows little change says little
        factors = (of_unit * expected + slack**2) / (expected**2 + slack**2)
        bounded = _bounded(factors)
        usual = bounded.sum() / bounded.size
        bounded /= usual
    return np.asarray(factors / usual)


def _without_steps(
    units: list[Series], grid_h: Floats, changes: Floats, weights: Floats, change: Floats
) -> Floats:
    """The mean `change` without single units' sudden steps, which would pass for a rising rate."""
    is_steady = np.ones(changes.shape, bool)
    for row, unit in zip(is_steady, units, strict=True):
        if unit.step.any():
            row[:] = gaps(np.interp(grid_h, unit.hours, unit.step.cumsum())) < 1e-6
    weight = (weights * is_steady).sum(axis=0)
    total = (changes * is_steady).sum(axis=0)
    return np.asarray(np.divide(total, weight, out=change.copy(), where=weight > 0.05))


def _noise(records: _Records, fitted: Floats) -> float:
    """Give a standard deviation of the readings that wild values cannot move."""
    units = records.counts.size
    # A lone unit is its own mean path, so only its roughness tells of the noise.
    rough = records.loss
    if units > 1:
        rough = (records.loss - fitted) * (units / (units - 1)) ** 0.5
    sizes = scatter(records.hours, rough) * np.sqrt(records.averaged[1:-1])
    sizes = np.sort(sizes[np.isfinite(sizes)])
    return float(sizes[round(0.68 * (sizes.size - 1))])

"""The curve that a lot's units share, and the ways in which one unit may follow it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from prognostics._arrays import Floats
from prognostics._sampling import AHEAD, DRAWS, accumulate
from prognostics._screening import Series, screen, thin
from prognostics._shapes import continue_curve

_MOST_AGES = 48
_WIDEST = 5.0  # ratio of one unit's pace to the lot's


@dataclass(frozen=True, eq=False)
class Guide:
    """A mean curve, continued to the horizon. Hours are in units of the lot's span."""

    by_loss: bool
    """Units pass the same losses at different hours; otherwise they lose more or less by then."""
    hours: Floats
    loss: Floats
    draws: Floats
    """As `loss` where it was measured, and a row a possible future beyond."""
    size: float
    """The range of the measured part."""
    without_each: Floats
    """A row a unit of the lot: `loss` as the others alone would give it."""

    def without(self, unit: int) -> "Guide":
        return replace(self, loss=self.without_each[unit])

    @cached_property
    def rising(self) -> Floats:
        """`loss`, made invertible."""
        measured, future = np.split(self.loss, [1 - AHEAD.size])
        never_falling = np.maximum.accumulate(np.concatenate([_rising(measured), future]))
        return np.asarray(never_falling + 1e-3 * self.size * self.hours)


def _rising(loss: Floats) -> Floats:
    """A curve near `loss` that never falls."""
    return np.asarray((np.maximum.accumulate(loss) + np.minimum.accumulate(loss[::-1])[::-1]) / 2)


def guides(lot: list[Series], threshold: float, least_size: float) -> list[Guide]:
    """The mean at equal hours, and the mean at equal loss."""
    ages = _ages(lot, _MOST_AGES)
    changes, presence = _changes(lot, ages)
    start = float(np.mean([unit.loss[0] for unit in lot if unit.hours[0] < ages[1]]))
    steady = _steady(lot, ages)
    weights = presence * _amplitudes(changes * steady, presence * steady)
    by_hours = _guide(False, ages, start, (changes, weights, steady), threshold, least_size)
    if len(lot) == 1:
        return [by_hours, replace(by_hours, by_loss=True)]

    stretched, mean = lot, by_hours.loss[: ages.size]
    count = max(unit.hours.size for unit in lot)
    for _ in range(2):
        paces = np.array([_pace(unit, ages, mean) for unit in lot])
        paces /= np.exp(np.mean(np.log(paces)))
        stretched = [replace(u, hours=u.hours * p) for u, p in zip(lot, paces, strict=True)]
        ages = _ages(stretched, count)
        changes, presence = _changes(stretched, ages)
        mean = start + accumulate(_mean_change(changes.sum(axis=0), presence.sum(axis=0)))
    gaps = changes, presence, _steady(stretched, ages)
    return [by_hours, _guide(True, ages, start, gaps, threshold, least_size)]


def straight(mean: Guide) -> Guide:
    """A local trend, for a unit that turns out to have nothing in common with the lot."""
    ahead = np.concatenate([[0.0], 1 + AHEAD])
    loss = mean.loss[0] + mean.size * ahead
    return Guide(False, ahead, loss, np.tile(loss, (DRAWS, 1)), mean.size, loss[None])


def _ages(lot: list[Series], most: int) -> Floats:
    hours = np.concatenate([unit.hours for unit in lot])
    ages = np.sort(hours)
    ages = ages[np.diff(ages, prepend=-np.inf) > 1e-9 * np.ptp(ages)]
    if ages.size <= most:
        return np.asarray(ages)
    count = min(most, max(3, max(unit.hours.size for unit in lot)))
    # Midway between even spacing and the spacing of the readings.
    shares = np.linspace(0, 1, count)
    return np.asarray((np.quantile(hours, shares) + ages[0] + shares * np.ptp(ages)) / 2)


def _changes(lot: list[Series], ages: Floats) -> tuple[Floats, Floats]:
    """Each unit's change between `ages`, and the share of each gap that its readings cover.

    Averaging changes, not losses, keeps the mean from jumping when a unit's record ends.
    """
    changes = np.diff([np.interp(ages, unit.hours, unit.loss) for unit in lot])
    covered = np.diff([np.clip(ages, unit.hours[0], unit.hours[-1]) for unit in lot])
    return changes, covered / np.diff(ages)


def _steady(lot: list[Series], ages: Floats) -> Floats:
    """For each unit and gap between `ages`: 0 where it took a sudden step, and else 1."""
    steps = np.diff([np.interp(ages, unit.hours, np.cumsum(unit.step)) for unit in lot])
    return np.asarray(steps < 1e-6, np.float64)


def _mean_change(change: Floats, weight: Floats) -> Floats:
    return np.asarray(change / np.maximum(weight, 1e-6))


def _amplitudes(changes: Floats, presence: Floats) -> Floats:
    """How much each unit loses against the lot, over the hours that it was read."""
    amplitudes = np.ones((len(changes), 1))
    for _ in range(3):
        mean = _mean_change(changes.sum(axis=0), (presence * amplitudes).sum(axis=0))
        expected, slack = presence @ mean, 0.05 * abs(mean).sum() + 1e-100
        ratio = (changes.sum(axis=1) * expected + slack**2) / (expected**2 + slack**2)
        amplitudes = np.clip(ratio, 1 / _WIDEST, _WIDEST)[:, None]
        amplitudes /= amplitudes.mean()
    return amplitudes


def _pace(unit: Series, ages: Floats, mean: Floats) -> float:
    """How much sooner than the mean the unit reached the losses that both have reached."""
    own, mean = _rising(unit.loss), _rising(mean)
    bottom, top = max(own[0], mean[0]), min(own[-1], mean[-1])
    if top <= bottom:
        return 1.0
    levels = bottom + (top - bottom) * np.linspace(0.5, 0.98, 7)
    ratio = np.interp(levels, mean, ages).sum() / np.interp(levels, own, unit.hours).sum()
    return float(np.clip(ratio, 1 / _WIDEST, _WIDEST))


def _guide(
    by_loss: bool,
    ages: Floats,
    start: float,
    gaps: tuple[Floats, Floats, Floats],
    threshold: float,
    least_size: float,
) -> Guide:
    changes, weights, steady = gaps
    change, weight = changes.sum(axis=0), weights.sum(axis=0)
    mean_change = _mean_change(change, weight)
    mean = start + accumulate(mean_change)
    others = np.where(
        weight - weights > 0.05, _mean_change(change - changes, weight - weights), mean_change
    )
    # One unit's step is too small in the mean to be told from a rising pace, so it is left out.
    calm = (weights * steady).sum(axis=0)
    calm_change = _mean_change((changes * steady).sum(axis=0), calm)
    wear = accumulate(np.where(calm > 0.05, calm_change, mean_change))
    trend = thin(screen((ages, wear - wear[-1] + mean[-1]), threshold))
    futures = continue_curve(trend, threshold)[:, 1:]
    # The last mean reading is partly noise, which takes about one interval to be forgotten.
    ahead = ages[-1] * AHEAD[1:]
    memory = np.maximum(1 - ahead / (ages[-1] - ages[-2]), 0)
    futures = futures + memory * (mean[-1] - futures[:, :1])
    futures = np.clip(futures, min(mean.min(), 0) - threshold, mean.max() + 100 * threshold)
    median = np.sort(futures, axis=0)[len(futures) // 2]
    without_each = start + accumulate(others)
    return Guide(
        by_loss,
        np.concatenate([ages, ages[-1] + ahead]),
        np.concatenate([mean, median]),
        np.hstack([np.broadcast_to(mean, (len(futures), mean.size)), futures]),
        max(float(np.ptp(mean)), least_size),
        np.hstack([without_each, median + without_each[:, -1:] - mean[-1]]),
    )

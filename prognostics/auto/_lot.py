"""What a lot's units share: the mean path m(t), and how far each unit strays from it.

A unit's random effect a scales either the loss, y = a m(t), or the time, y = m(a t). Both are
fitted, and the one with the smaller residuals is kept. Ages are shares of the lot's span.
"""

from dataclasses import dataclass
from statistics import fmean

import numpy as np

from prognostics._arrays import Floats, accumulate, gaps
from prognostics._sampling import AHEAD, DRAWS, from_reading, single
from prognostics._screening import Screened, Series, scatter, screen, thin
from prognostics.auto._shapes import continue_path
from prognostics.auto._unseen import shows_aging

WIDEST = 5.0  # ratio of a unit's wear to its lot's
_MOST_AGES = 48
_TIME_HANDICAP = 3.0  # over the count of units: a few curves are easily stretched onto each other
_USUAL_SPREAD, _SPREAD_UNITS = 0.15, 2.0  # a prior, and how many units it is worth
_USUAL_WANDER, _WANDER_UNITS = 0.38, 0.5
_USUAL_RESIDUAL = 0.025  # of the range: what the usual wander leaves
_LEAST_NOISE = 0.002  # of the range
_COMPARED = np.linspace(0.5, 0.98, 7)  # shares of the loss at which units' ages are compared


@dataclass(frozen=True, eq=False)
class Lot:
    origin_h: float
    span_h: float
    scales_time: bool
    ages: Floats
    mean: Floats
    """As measured, and then the median of `draws`."""
    rising: Floats
    """`mean`, made invertible."""
    draws: Floats
    """A column a possible mean path."""
    size: float
    """The range of the measured part."""
    spread: float
    """Standard deviations: of a between units,"""
    wander: float
    """of a unit's rate about its a,"""
    noise: float
    """of a reading about the mean path,"""
    foreign_noise: float
    """and of one from another campaign, which has other bench errors."""

    def age(self, hours: Floats) -> Floats:
        return np.asarray((hours - self.origin_h) / self.span_h)

    @property
    def last_age(self) -> float:
        """Where the measured part ends."""
        return float(self.ages[-AHEAD.size])


@dataclass(frozen=True, eq=False)
class _Fit:
    ages: Floats
    mean: Floats
    wear: Floats
    """`mean` without single units' sudden steps, which would pass for a rising rate."""
    effects: Floats
    residuals: Floats
    """Of every unit, end to end."""
    variance: float
    """Of a unit's residuals about their own mean, since its first reading is noisy too."""

    @classmethod
    def of(
        cls,
        units: list[Series],
        ages: Floats,
        means: tuple[Floats, Floats],
        effects: Floats,
        scales: Floats,
    ) -> "_Fit":
        """`scales` multiply the mean path, one for each unit."""
        sizes = np.array([unit.hours.size for unit in units])
        expected = np.interp(np.concatenate([unit.hours for unit in units]), ages, means[0])
        residuals = np.concatenate([unit.loss for unit in units]) - scales.repeat(sizes) * expected
        sums = np.add.reduceat([residuals, residuals**2], sizes.cumsum() - sizes, axis=1)
        first, second = sums / sizes
        return cls(ages, *means, effects, residuals, float((second - first**2).sum()) / sizes.size)


def fit_lot(screened: list[Screened], threshold: float) -> Lot | None:
    """None without a unit read at three ages, or if the lot shows no aging."""
    screened = [each for each in screened if each.hours.size > 1]
    if not any(each.hours.size > 2 for each in screened):
        return None
    # What most units show at once, and in one direction, is no stray.
    jumps = sum(np.sign(each.surprise[-1]) for each in screened if each.unconfirmed)
    shared, count = abs(jumps) > max(1, len(screened) / 2), len(screened)
    units = [thin(s, _MOST_AGES, without_last=s.unconfirmed and not shared) for s in screened]
    first_h, last_h = min(u.hours[0] for u in units), max(u.hours[-1] for u in units)
    # Wear is taken to begin at 0 h, unless the readings start long after it.
    origin_h = float(max(min(first_h, 0), first_h - (last_h - first_h)))
    span_h = float(last_h - origin_h)
    units = [Series((u.hours - origin_h) / span_h, u.loss, u.averaged, u.step) for u in units]

    fit = by_loss = _scaling_loss(units)
    if not shows_aging(fit.ages, fit.mean, threshold, count):
        return None
    if count > 1:
        by_time = _scaling_time(units, by_loss)
        if by_time.variance * (1 + _TIME_HANDICAP / count) < by_loss.variance:
            fit = by_time
    size = float(np.ptp(fit.mean))
    noise, wander = _noises(units, fit, size)
    logs = np.log(fit.effects)
    spread = _shrunk(float(logs @ logs), count - 1, _USUAL_SPREAD, _SPREAD_UNITS)
    foreign = float(np.hypot(noise, _usual(scatter(fit.ages, fit.mean))))
    path = _continued(fit, size, threshold)
    return Lot(origin_h, span_h, fit is not by_loss, *path, size, spread, wander, noise, foreign)


def _scaling_loss(units: list[Series]) -> _Fit:
    ages = _common_ages(units, _MOST_AGES)
    changes, presence = _changes(units, ages)
    effects, shared, own = np.ones(len(units)), changes.sum(axis=0), changes.sum(axis=1)
    for _ in range(3):
        change = shared / np.maximum(effects @ presence, 1e-6)
        expected, slack = presence @ change, 0.05 * abs(change).sum() + 1e-100
        ratios = (own * expected + slack**2) / (expected**2 + slack**2)
        effects = ratios.clip(1 / WIDEST, WIDEST)
        usual = effects.sum() / effects.size
        ratios, effects = ratios / usual, effects / usual
    means = _mean(units, ages, changes, presence * effects[:, None])
    # The ratios are not clipped, or a far-off unit would seem to wander.
    return _Fit.of(units, ages, means, effects, ratios)


def _scaling_time(units: list[Series], start: _Fit) -> _Fit:
    effects = _speeds(units, start.ages, _rising(start.mean))
    effects /= np.exp(np.log(effects).mean())
    pairs = zip(units, effects.tolist(), strict=True)
    units = [Series(a * u.hours, u.loss, u.averaged, u.step) for u, a in pairs]
    ages = _common_ages(units, max(unit.hours.size for unit in units))
    means = _mean(units, ages, *_changes(units, ages))
    return _Fit.of(units, ages, means, effects, np.ones(len(units)))


def _speeds(units: list[Series], ages: Floats, mean: Floats) -> Floats:
    """How much sooner than the mean each unit reached the losses that both have reached."""
    own = [_rising(unit.loss) for unit in units]
    bottom = np.maximum([each[0] for each in own], mean[0])
    top = np.minimum([each[-1] for each in own], mean[-1])
    levels = bottom[:, None] + (top - bottom)[:, None] * _COMPARED
    reached = np.array([*map(np.interp, levels, own, (unit.hours for unit in units))]).sum(axis=1)
    expected = np.interp(levels, mean, ages).sum(axis=1)
    ratios = np.divide(expected, reached, out=np.ones(len(units)), where=top > bottom)
    return np.asarray(ratios.clip(1 / WIDEST, WIDEST))


def _common_ages(units: list[Series], most: int) -> Floats:
    hours = np.sort(np.concatenate([unit.hours for unit in units]))
    ages = hours[np.append(True, gaps(hours) > 1e-9 * (hours[-1] - hours[0]))]
    if ages.size <= most:
        return np.asarray(ages)
    # Midway between even spacing and the spacing of the readings.
    shares = np.linspace(0, 1, min(most, max(3, *(unit.hours.size for unit in units))))
    as_read = np.interp(shares * (hours.size - 1), np.arange(hours.size), hours)
    return np.asarray((as_read + ages[0] + shares * (ages[-1] - ages[0])) / 2)


def _changes(units: list[Series], ages: Floats) -> tuple[Floats, Floats]:
    """Each unit's change between `ages`, and the share of each gap that its readings cover."""
    changes = np.diff([np.interp(ages, unit.hours, unit.loss) for unit in units])
    ends = np.array([(unit.hours[0], unit.hours[-1]) for unit in units])
    return changes, np.diff(ages.clip(ends[:, :1], ends[:, 1:])) / gaps(ages)


def _mean(
    units: list[Series], ages: Floats, changes: Floats, weights: Floats
) -> tuple[Floats, Floats]:
    """With and without steps. A mean of changes does not jump where a unit's record ends."""
    change = changes.sum(axis=0) / np.maximum(weights.sum(axis=0), 1e-6)
    mean = fmean([u.loss[0] for u in units if u.hours[0] < ages[1]]) + accumulate(change)
    if not np.concatenate([unit.step for unit in units]).any():
        return mean, mean
    steady = np.diff([np.interp(ages, u.hours, np.cumsum(u.step)) for u in units]) < 1e-6
    weight = (weights * steady).sum(axis=0)
    np.divide((changes * steady).sum(axis=0), weight, out=change, where=weight > 0.05)
    wear = accumulate(change)
    return mean, wear + mean[-1] - wear[-1]


def _noises(units: list[Series], fit: _Fit, size: float) -> tuple[float, float]:
    """A reading's noise from the residuals' scatter, and the wander from what that leaves."""
    count, others = len(units), len(units) - 1
    hours, _, averaged, _ = map(np.concatenate, zip(*units, strict=True))
    # A lone unit is its own mean, so only its roughness tells of the noise.
    residuals = fit.residuals * np.sqrt(count / others) if others else units[0].loss
    sizes = scatter(hours, residuals)
    noise = max(_usual(sizes * np.sqrt(averaged[1:-1])), _LEAST_NOISE * size)
    excess = max(fit.variance * count - others * _usual(sizes) ** 2, 0.0)
    excess *= (_USUAL_WANDER / (_USUAL_RESIDUAL * size)) ** 2
    return noise, _shrunk(excess, others, _USUAL_WANDER, _WANDER_UNITS)


def _shrunk(squares: float, freedom: int, usual: float, worth: float) -> float:
    """A standard deviation from a sum of squares and a prior."""
    return float(np.sqrt((squares + worth * usual**2) / (freedom + worth)))


def _usual(sizes: Floats) -> float:
    """A standard deviation that wild values cannot move."""
    known = np.sort(sizes[np.isfinite(sizes)])
    return float(known[round(0.68 * (known.size - 1))])


def _continued(fit: _Fit, size: float, threshold: float) -> tuple[Floats, Floats, Floats, Floats]:
    """The `ages`, `mean`, `rising` and `draws` of a lot."""
    future = continue_path(thin(screen((fit.ages, fit.wear), threshold)), threshold)
    future = from_reading(future, fit.mean[-1], 0.0, 1 - fit.ages[-2] / fit.ages[-1])[1:]
    future = np.minimum(future, float(fit.mean.max()) + 100 * threshold)
    median = np.sort(future)[:, DRAWS // 2]
    ages = np.append(fit.ages, fit.ages[-1] * (1 + AHEAD[1:]))
    rising = np.maximum.accumulate(np.append(_rising(fit.mean), median)) + 1e-3 * size * ages
    draws = np.concatenate([single(fit.mean[:, None]).repeat(DRAWS, axis=1), future])
    return ages, np.append(fit.mean, median), rising, draws


def _rising(loss: Floats) -> Floats:
    """A curve near `loss` that never falls."""
    return np.asarray((np.maximum.accumulate(loss) + np.minimum.accumulate(loss[::-1])[::-1]) / 2)

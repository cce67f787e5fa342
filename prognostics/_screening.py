"""Finds stray readings and sudden steps in a curve, and thins a long one."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from prognostics._arrays import Floats
from prognostics.remaining import Curve

Flags = NDArray[np.bool_]

MOST_DOUBT = 0.8  # a wild last reading may be a real step, so the interval must hold both
_FEWEST = 5  # readings, to know what is usual
_STRAY_SIGMAS, _STEP_SIGMAS = 4.0, 6.0
_SMALLEST_SHARE = 0.04  # of the threshold: anything less matters to no one
_MOST_POINTS, _RECENT = 24, 6


@dataclass(frozen=True, eq=False)
class Screened:
    """A curve with one reading an age. Each array has an entry a reading."""

    hours: Floats
    loss: Floats
    surprise: Floats
    """The change since the reading before, less what the trend explains."""
    stray: Flags
    """Far off, and the next reading came back."""
    step: Flags
    """Far off, and a later reading went on from there at the usual pace."""
    unconfirmed: bool
    """The last reading is far off: the next will tell a stray from a step."""


@dataclass(frozen=True, eq=False)
class Series:
    """What the filters take: no strays, and old readings averaged in blocks of `count`."""

    hours: Floats
    loss: Floats
    count: Floats
    step: Flags


def screen(curve: Curve, threshold: float) -> Screened:
    hours, first, count = np.unique(curve[0], return_index=True, return_counts=True)
    loss = np.add.reduceat(curve[1], first) / count
    stray, step = np.zeros(hours.size, bool), np.zeros(hours.size, bool)
    if hours.size < _FEWEST:
        return Screened(hours, loss, np.zeros(hours.size), stray, step, False)
    gaps_h, change = np.diff(hours), np.diff(loss)
    expected = _running_median(change / gaps_h) * gaps_h
    surprise = change - expected
    sigma, smallest = _usual(surprise), _SMALLEST_SHARE * threshold
    out, back = surprise[:-1], surprise[1:]
    far = np.minimum(abs(out), abs(back)) > max(_STRAY_SIGMAS * sigma, smallest)
    far &= change[:-1] * change[1:] < 0  # a reading between its neighbours may be plain wear
    stray[1:-1] = far & (abs(out + back) < 0.6 * np.maximum(abs(out), abs(back)))
    sudden = abs(surprise) > max(_STEP_SIGMAS * sigma, smallest) + 1.5 * abs(expected)
    sudden &= ~stray[1:] & ~stray[:-1]
    # Many parts settle quickly at first, and a run of jumps at the end may be a new pace.
    usual = np.flatnonzero(~sudden)
    step[usual[0] + 1 : usual[-1] + 1] = sudden[usual[0] : usual[-1]]
    unconfirmed = bool(sudden[-1] and not sudden[-2])
    return Screened(hours, loss, np.append(0.0, surprise), stray, step, unconfirmed)


def thin(screened: Screened, *, without_last: bool = False) -> Series:
    keep = ~screened.stray
    keep[-1] = not without_last
    hours, loss, step = screened.hours[keep], screened.loss[keep], screened.step[keep]
    starts = np.arange(hours.size)
    if hours.size > _MOST_POINTS:
        blocks = np.linspace(1, hours.size - _RECENT, _MOST_POINTS - _RECENT).astype(np.intp)
        steps = np.flatnonzero(step)[-_RECENT:]
        starts = np.unique(np.concatenate([[0], blocks, steps, starts[-_RECENT:]]))
    count = np.diff(starts, append=hours.size).astype(np.float64)
    hours, loss = (np.add.reduceat(values, starts) / count for values in (hours, loss))
    return Series(hours, loss, count, np.logical_or.reduceat(step, starts))


@dataclass(frozen=True, eq=False)
class Noise:
    """The scatter of a lot's readings, which may change as the loss grows."""

    losses: Floats
    sizes: Floats

    @classmethod
    def of(cls, lot: list[Screened], least: float) -> "Noise":
        losses = np.concatenate([unit.loss[1:-1] for unit in lot])
        scatter = np.concatenate([_scatter(unit.hours, unit.loss) for unit in lot])
        overall = max(float(np.quantile(scatter, 0.68)), least)
        thirds = np.array_split(np.argsort(losses), min(3, losses.size))
        own = np.array([max(np.quantile(scatter[third], 0.68), least) for third in thirds])
        trust = losses.size / (losses.size + 15)
        middles = np.array([losses[third].mean() for third in thirds])
        return cls(middles, overall * (own / overall) ** trust)

    def at(self, loss: Floats | float) -> Floats:
        return np.asarray(np.interp(loss, self.losses, self.sizes))


def _scatter(hours: Floats, loss: Floats) -> Floats:
    """How far each inner reading lies from its neighbours' line, scaled to one reading's noise."""
    share = (hours[1:-1] - hours[:-2]) / (hours[2:] - hours[:-2])
    line = loss[:-2] + share * (loss[2:] - loss[:-2])
    return np.asarray(abs(loss[1:-1] - line) / np.sqrt(1 + share**2 + (1 - share) ** 2))


def _running_median(slopes: Floats) -> Floats:
    """Over five neighbours, or the nearest five at either end."""
    width = min(5, slopes.size)
    first = np.clip(np.arange(slopes.size) - width // 2, 0, slopes.size - width)
    windows = np.sort(slopes[first[:, None] + np.arange(width)], axis=1)
    return np.asarray((windows[:, (width - 1) // 2] + windows[:, width // 2]) / 2)


def _usual(surprise: Floats) -> float:
    """A robust standard deviation, which two wild values cannot move."""
    sizes = np.sort(abs(surprise))
    return 1.1 * float(sizes[min(int(0.7 * sizes.size), sizes.size - 3)])

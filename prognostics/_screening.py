"""Finds stray readings and sudden steps in a curve, and thins a long one."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from prognostics._arrays import Floats
from prognostics.remaining import Curve

Flags = NDArray[np.bool_]

_FEWEST = 5  # readings, to know what is usual
_STRAY_SIGMAS, _STEP_SIGMAS = 4.0, 6.0
_SMALLEST_SHARE = 0.04  # of the threshold: anything less matters to no one
_RECENT = 5  # readings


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


class Series(NamedTuple):
    """What the filters take: no strays, and old readings `averaged` in blocks. Read only."""

    hours: Floats
    loss: Floats
    averaged: Floats
    step: Flags


def screen(curve: Curve, threshold: float) -> Screened:
    """The curve is in order of age. The result is shared, and must not be changed."""
    hours, loss = np.asarray(curve[0], np.float64), np.asarray(curve[1], np.float64)
    return _screen(hours.tobytes(), loss.tobytes(), threshold)


@lru_cache(maxsize=128)  # the anomalies, the lot and the unit's forecast all ask for the same curve
def _screen(hours_bytes: bytes, loss_bytes: bytes, threshold: float) -> Screened:
    hours, loss = np.frombuffer(hours_bytes), np.frombuffer(loss_bytes)
    if (hours[1:] <= hours[:-1]).any():
        hours, first, count = np.unique(hours, return_index=True, return_counts=True)
        loss = np.add.reduceat(loss, first) / count
    stray, step = np.zeros(hours.size, bool), np.zeros(hours.size, bool)
    if hours.size < _FEWEST:
        return Screened(hours, loss, np.zeros(hours.size), stray, step, False)
    gaps_h, change = hours[1:] - hours[:-1], loss[1:] - loss[:-1]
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


@lru_cache(maxsize=128)  # the lots that leave out one unit each share the others
def thin(screened: Screened, most: int = 16, *, without_last: bool = False) -> Series:
    """To about `most` points. The first, the latest few and any steps stay as they are."""
    keep = ~screened.stray
    keep[-1] = not without_last
    hours, loss, step = screened.hours[keep], screened.loss[keep], screened.step[keep]
    if hours.size <= most:
        return Series(hours, loss, np.ones(hours.size), step)
    first = np.zeros(hours.size + 1, bool)  # of each block, and then the end
    first[1 + np.arange(most - _RECENT) * (hours.size - _RECENT - 1) // (most - _RECENT - 1)] = True
    first[0] = first[-_RECENT - 1 :] = first[step.nonzero()[0][-_RECENT:]] = True
    edges = first.nonzero()[0]
    starts, count = edges[:-1], (edges[1:] - edges[:-1]).astype(np.float64)
    hours, loss = (np.add.reduceat(values, starts) / count for values in (hours, loss))
    return Series(hours, loss, count, np.logical_or.reduceat(step, starts))


def scatter(hours: Floats, loss: Floats) -> Floats:
    """How far each inner reading lies from its neighbours' line, scaled to one reading's noise.

    Several curves may be joined end to end: the result is NaN where the hours start again.
    """
    gaps = np.diff(hours)
    gaps[gaps <= 0] = np.nan
    share = gaps[:-1] / (gaps[:-1] + gaps[1:])
    line = loss[:-2] + share * (loss[2:] - loss[:-2])
    return np.asarray(abs(loss[1:-1] - line) / np.sqrt(1 + share**2 + (1 - share) ** 2))


def _running_median(slopes: Floats) -> Floats:
    """Over five neighbours, or the nearest five at either end."""
    width = min(5, slopes.size)
    first = np.minimum(np.maximum(np.arange(slopes.size) - width // 2, 0), slopes.size - width)
    windows = np.sort(slopes[first[:, None] + np.arange(width)], axis=1)
    return np.asarray((windows[:, (width - 1) // 2] + windows[:, width // 2]) / 2)


def _usual(surprise: Floats) -> float:
    """A robust standard deviation, which two wild values cannot move."""
    sizes = np.sort(abs(surprise))
    return 1.1 * float(sizes[min(int(0.7 * sizes.size), sizes.size - 3)])

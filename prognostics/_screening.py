"""Finds stray readings and sudden steps in a curve, and thins a long one.

Between two readings a curve is expected to change at the median of the five nearest slopes. What
it does beyond that is the reading's *surprise*. A surprise is large when it is several times the
usual one, and also a noticeable share of the threshold.
"""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from prognostics._arrays import Floats, gaps
from prognostics.remaining import Curve

Flags = NDArray[np.bool_]

_FEWEST = 5  # readings, to know what is usual
_STRAY_SIGMAS = 4.0
_STEP_SIGMAS = 6.0
_SMALLEST_SHARE = 0.04  # of the threshold: anything less matters to no one
_RECENT = 5  # readings, which thinning leaves as they are


class Series(NamedTuple):
    """What the filters take: a curve without its strays, with old readings averaged in blocks."""

    hours: Floats
    loss: Floats
    averaged: Floats
    """How many readings each point is the mean of."""
    step: Flags


@dataclass(frozen=True, eq=False)
class Screened:
    """A curve with one reading at each age. Each array has an entry for each reading."""

    hours: Floats
    loss: Floats
    surprise: Floats
    """The change since the reading before, less what the trend explains."""
    stray: Flags
    """Whether the reading was far off, and the next one came back."""
    step: Flags
    """Whether it was far off, and a later reading went on from there at the usual pace."""
    unconfirmed: bool
    """Whether the last reading is far off. The next will tell a stray from a step."""
    thinned: dict[tuple[int, bool], Series] = field(default_factory=dict, repr=False)
    """What `thin` has made of it, since lots that leave out one unit each share the others."""


def screen(curve: Curve, threshold: float) -> Screened:
    """Screen a curve that is in order of age. The result is shared, and must not be changed."""
    hours = np.asarray(curve[0], np.float64)
    loss = np.asarray(curve[1], np.float64)
    remembered = _screen_short if hours.size <= _SHORT else _screen_long
    return remembered(hours.tobytes(), loss.tobytes(), threshold)


def screen_once(hours: Floats, loss: Floats, threshold: float) -> Screened:
    """Screen a curve that nothing will ask for again, so that it need not be remembered."""
    if np.count_nonzero(hours[1:] <= hours[:-1]):
        hours, firsts, counts = np.unique(hours, return_index=True, return_counts=True)
        loss = np.add.reduceat(loss, firsts) / counts
    stray = np.zeros(hours.size, bool)
    step = np.zeros(hours.size, bool)
    surprise = np.zeros(hours.size)
    if hours.size < _FEWEST:
        return Screened(hours, loss, surprise, stray, step, unconfirmed=False)

    gaps_h = gaps(hours)
    changes = gaps(loss)
    expected = _running_median(changes / gaps_h) * gaps_h
    surprise[1:] = changes - expected
    sizes = abs(surprise[1:])
    sigma, largest = _usual_and_largest(sizes)
    smallest = _SMALLEST_SHARE * threshold
    if largest <= max(_STRAY_SIGMAS * sigma, smallest):
        return Screened(hours, loss, surprise, stray, step, unconfirmed=False)

    stray[1:-1] = _came_back(changes, surprise[1:], max(_STRAY_SIGMAS * sigma, smallest))
    is_sudden = sizes > max(_STEP_SIGMAS * sigma, smallest) + 1.5 * abs(expected)
    is_sudden &= ~stray[1:] & ~stray[:-1]
    # Many parts settle quickly at first, and a run of jumps at the end may be a new pace.
    usual = np.flatnonzero(~is_sudden)
    step[usual[0] + 1 : usual[-1] + 1] = is_sudden[usual[0] : usual[-1]]
    unconfirmed = bool(is_sudden[-1] and not is_sudden[-2])
    return Screened(hours, loss, surprise, stray, step, unconfirmed)


def _screen_bytes(hours: bytes, loss: bytes, threshold: float) -> Screened:
    return screen_once(np.frombuffer(hours), np.frombuffer(loss), threshold)


# The anomalies, the lot and each model's forecast all ask for the same curves. Fewer of the long
# ones are remembered, which bounds the memory.
_SHORT = 256  # readings
_screen_short = lru_cache(maxsize=2048)(_screen_bytes)
_screen_long = lru_cache(maxsize=128)(_screen_bytes)


def thin(screened: Screened, most: int = 16, *, without_last: bool = False) -> Series:
    """Leave out the strays, and average the rest to about `most` points.

    The first reading and the latest few stay as they are, and no block spans a recent step. The
    result is shared, and must not be changed.
    """
    if (most, without_last) not in screened.thinned:
        keep = ~screened.stray
        keep[-1] = not without_last
        kept = screened.hours[keep], screened.loss[keep], screened.step[keep]
        screened.thinned[most, without_last] = _in_blocks(*kept, most)
    return screened.thinned[most, without_last]


def scatter(hours: Floats, loss: Floats) -> Floats:
    """Say how far each inner reading lies from its neighbours' line, as one reading's noise.

    Several curves may be joined end to end: the result is NaN where the hours start again.
    """
    gaps_h = gaps(hours)
    gaps_h[gaps_h <= 0] = np.nan
    share = gaps_h[:-1] / (gaps_h[:-1] + gaps_h[1:])
    line = loss[:-2] + share * (loss[2:] - loss[:-2])
    return np.asarray(abs(loss[1:-1] - line) / np.sqrt(1 + share**2 + (1 - share) ** 2))


def _in_blocks(hours: Floats, loss: Floats, step: Flags, most: int) -> Series:
    if hours.size <= most:
        return Series(hours, loss, np.ones(hours.size), step)
    older = hours.size - _RECENT - 1
    blocks = most - _RECENT - 1
    is_edge = np.zeros(hours.size + 1, bool)  # the start of each block, and then the end
    is_edge[0] = True
    is_edge[1 + np.arange(blocks + 1) * older // blocks] = True
    is_edge[-_RECENT - 1 :] = True
    is_edge[step.nonzero()[0][-_RECENT:]] = True
    edges = is_edge.nonzero()[0]
    starts = edges[:-1]
    counts = (edges[1:] - starts).astype(np.float64)
    mean_hours = np.add.reduceat(hours, starts) / counts
    mean_loss = np.add.reduceat(loss, starts) / counts
    return Series(mean_hours, mean_loss, counts, np.logical_or.reduceat(step, starts))


def _came_back(changes: Floats, surprises: Floats, far: float) -> Flags:
    """For each inner reading: whether the curve went `far` out to it, and about as far back."""
    out = surprises[:-1]
    back = surprises[1:]
    is_far = np.minimum(abs(out), abs(back)) > far
    turns = changes[:-1] * changes[1:] < 0  # a reading between its neighbours may be plain wear
    cancels = abs(out + back) < 0.6 * np.maximum(abs(out), abs(back))
    return np.asarray(is_far & turns & cancels)


def _running_median(slopes: Floats) -> Floats:
    """Give the median of each slope and its four nearest neighbours."""
    width = min(5, slopes.size)
    first = np.minimum(np.maximum(np.arange(slopes.size) - width // 2, 0), slopes.size - width)
    windows = np.sort(slopes[first[:, None] + np.arange(width)], axis=1)
    return np.asarray((windows[:, (width - 1) // 2] + windows[:, width // 2]) / 2)


def _usual_and_largest(sizes: Floats) -> tuple[float, float]:
    """Give a standard deviation that two wild surprises cannot move, and the wildest."""
    ordered = np.sort(sizes)
    return 1.1 * float(ordered[min(int(0.7 * sizes.size), sizes.size - 3)]), float(ordered[-1])

"""Picks the readings that a path is fitted to, leaving out strays and what follows a jump."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from prognostics._arrays import Floats
from prognostics.life._models._distributions import floats
from prognostics.life._models._lives import Mask

_MOST_READINGS = 60
_STRAY = 8.0  # standard deviations of the noise
_SUDDEN = 10.0  # times the unit's mean pace so far
_KNEE = 3.0  # likewise
_PAST_THE_LIMIT = 2.0  # times the limit
_EARLY = 3  # readings
_FEWEST_KEPT = 4


@dataclass(frozen=True)
class Curve:
    """One unit's readings after time zero, in order."""

    time: Floats
    loss: Floats
    strays: tuple[float, ...] = ()
    """When a lone reading was set aside."""
    jumped_at: float | None = None
    """When the unit broke away from its path. The curve ends before that."""
    beyond: int = 0
    """How many readings were left out as past the limit."""


def screened(
    readings: Sequence[tuple[ArrayLike, ArrayLike]], threshold: float, step_starts: Sequence[Floats]
) -> tuple[list[Curve], float]:
    """The curves without their odd readings, and the noise of a reading, judged without a shape.

    `step_starts` holds, for each curve, the times at which its steps of stress began.
    """
    curves = [_ordered(*each) for each in readings]
    noise = _noise(curves)
    kept = [
        _screen(curve, threshold, max(noise, _noise([curve])), starts)
        for curve, starts in zip(curves, step_starts, strict=True)
    ]
    return kept, noise


def _ordered(time: ArrayLike, loss: ArrayLike) -> Curve:
    """One unit's curve in order of time, with repeats averaged and without the reading at zero."""
    times = floats(time)
    losses = floats(loss)
    if times.ndim != 1 or times.shape != losses.shape:
        raise ValueError("a curve needs one loss for each time")
    if not (np.isfinite(times) & (times >= 0)).all():
        raise ValueError("a time must be a finite number, zero or more")
    kept = np.isfinite(losses) & (times > 0)
    distinct, which = np.unique(times[kept], return_inverse=True)
    return Curve(distinct, np.bincount(which, losses[kept]) / np.bincount(which))


def _noise(curves: Sequence[Curve]) -> float:
    """The standard deviation of a reading, from how far each lies off its neighbours' line."""
    misses = []
    for curve in curves:
        time = curve.time
        loss = curve.loss
        share = (time[1:-1] - time[:-2]) / (time[2:] - time[:-2])
        miss = loss[1:-1] - (1 - share) * loss[:-2] - share * loss[2:]
        misses.append(np.abs(miss) / np.sqrt(1 + share**2 + (1 - share) ** 2))
    enough = sum(map(len, misses)) >= 6
    return 1.4826 * float(np.median(np.concatenate(misses))) if enough else 0.0


def _screen(curve: Curve, threshold: float, noise: float, step_starts: Floats) -> Curve:
    """One curve without its strays, cut where it leaves its path, and thinned."""
    if not curve.time.size:
        return curve
    stray = _strays(curve.loss, max(_STRAY * noise, threshold / 20))
    time = curve.time[~stray]
    loss = curve.loss[~stray]
    pace = _pace_so_far(time, loss, step_starts)

    # What a worn-out unit does after the limit has no bearing on when it got there.
    worn = np.append(False, loss[:-1] >= threshold)
    beyond = worn & _breaks_away(time, loss, _STRAY * noise / 2, _KNEE * pace)
    beyond[1:] |= loss[:-1] > _PAST_THE_LIMIT * threshold
    beyond[:_FEWEST_KEPT] = False

    sudden = _breaks_away(time, loss, max(_STRAY * noise, threshold / 4), _SUDDEN * pace)
    # The first readings show little of a unit's pace, so there it takes a leap of a whole limit.
    sudden[:_EARLY] &= np.diff(loss, prepend=0.0)[:_EARLY] > threshold

    end = int(np.append(beyond | sudden, True).argmax())
    kept = np.unique(np.linspace(0, end - 1, min(end, _MOST_READINGS)).round().astype(int))
    strays = tuple(curve.time[stray].tolist())
    if end < time.size and not worn[end] and sudden[end]:
        return Curve(time[kept], loss[kept], strays, jumped_at=float(time[end]))
    return Curve(time[kept], loss[kept], strays, beyond=time.size - end)


def _strays(loss: Floats, far: float) -> Mask:
    """Readings far outside the span of their neighbours, worst first; or far below the last."""
    stray = np.zeros(loss.size, dtype=bool)
    for _ in range(1 + loss.size // 10):
        left = np.flatnonzero(~stray)
        if left.size < 3:
            break
        own = loss[left]
        before = np.append(0.0, own[:-1])
        after = np.append(own[1:], np.inf)
        outside = np.maximum(np.minimum(before, after) - own, own - np.maximum(before, after))
        # A stray also puts its neighbour outside. Without the true one, the rest is in order.
        disorder = np.maximum(before - after, 0.0)
        if not (outside > far).any():
            break
        stray[left[np.argmax(np.where(outside > far, outside - disorder, -np.inf))]] = True
    return stray


def _pace_so_far(time: Floats, loss: Floats, step_starts: Floats) -> Floats:
    """The mean rise an hour before each interval between readings.

    A new stress sets a new pace, so that is infinite until the step has shown one of its own.
    """
    pace = np.abs(loss[:-1]) / time[:-1]
    for start in step_starts[1:]:
        pace[time[1:] > start] = np.inf
        first = int(np.searchsorted(time, start))
        if first < pace.size:
            later = np.s_[first + 1 : pace.size]
            within = np.abs(loss[later] - loss[first]) / (time[later] - time[first])
            pace[later] = np.maximum(within, np.abs(loss[later]) / time[later])
    return pace


def _breaks_away(time: Floats, loss: Floats, far: float, too_fast: Floats) -> Mask:
    """Readings that rose by more than `far`, and faster than `too_fast` an hour."""
    rise = np.diff(loss)
    return np.append(False, (rise > far) & (rise > too_fast * np.diff(time)))

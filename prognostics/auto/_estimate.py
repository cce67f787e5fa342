"""Joins a unit's trend and its guides into one remaining life, and draws the way there.

The trend is the lot's mean path, taken from the unit's filtered level at its filtered pace. The
guides count as far as they have been seen to go, and the trend for the rest:

    life = (by the guides)^seen × (by the trend)^(1 - seen)
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from prognostics._arrays import Floats, accumulate, gaps
from prognostics._sampling import AHEAD
from prognostics._screening import Flags, Screened, thin
from prognostics.auto._guides import MOST_DISAGREEMENT, Guidance, guidance
from prognostics.auto._interval import Doubts
from prognostics.auto._lot import Lot
from prognostics.auto._tracking import Tracked, track
from prognostics.auto.constants import Constants
from prognostics.remaining import Paths

_MOST_READINGS = 12
_LEAST_PACE = 0.1
_NO_GUIDANCE = Guidance(life=1.0, seen=0.0, disagreement=0.0, guides=1.0)


class Estimate(NamedTuple):
    """One unit's median remaining life, and what went into it."""

    rul_h: float
    doubts: Doubts
    tracked: Tracked
    tracked_h: Floats
    """The hours of the readings that were filtered."""
    trend_times: Floats
    trend_rises: Floats
    """With `trend_times`, the trend from now on. Both are 1 where it reaches the limit."""
    noise: float
    span_h: float
    """With `noise`, that of the lot that the unit was held against."""


def estimate_life(lot: Lot, screened: Screened, threshold: float, constants: Constants) -> Estimate:
    """Forecast one unit of this lot. Inside, ages and lives are shares of the lot's span."""
    unit = thin(screened, _MOST_READINGS)
    ages = lot.age(unit.hours)
    now = float(ages[-1])
    tracked = track(lot, unit, ages, last_is_suspect=screened.unconfirmed)
    loss = unit.loss
    gap_as_read = max(threshold - float(loss[-1]), 1e-6 * threshold)
    if tracked.last_is_stray:
        loss = np.append(loss[:-1], tracked.level)
    # The filter may put a unit past the limit, but only a reading fails it.
    whole_gap = max(threshold - tracked.level, (threshold - float(loss[-1])) / 2, 1e-6 * threshold)

    times, rises = _trend(lot, now, tracked, whole_gap)
    by_trend = float(np.interp(whole_gap, rises, times))
    gap = whole_gap - _lead_of_peaks(lot, screened, whole_gap, by_trend)
    if gap < whole_gap:
        by_trend = float(np.interp(gap, rises, times))
    by_trend = max(by_trend, 1e-9)
    guides = guidance(lot, ages, _wear(loss, unit.step), gap, threshold, constants) or _NO_GUIDANCE
    life = guides.life**guides.seen * by_trend ** (1 - guides.seen)

    against_trend = min(math.log(guides.life / by_trend) ** 2, MOST_DISAGREEMENT)
    doubts = Doubts(
        unseen=1 - guides.seen,
        disagreement=guides.seen * (guides.disagreement + against_trend),
        guides=guides.guides,
        noise=min(lot.noise / whole_gap, 1.0),
        stray=math.log(gap_as_read / whole_gap) if tracked.last_is_stray else 0.0,
        shape=float(np.interp(now + by_trend, lot.ages, lot.shape_doubt)),
        to_go=whole_gap / threshold,
        known_h=max(now, 1.0) * lot.span_h,
    )
    trend = times / by_trend, rises / gap
    return Estimate(life * lot.span_h, doubts, tracked, unit.hours, *trend, lot.noise, lot.span_h)


def _wear(loss: Floats, is_step: Flags) -> Floats:
    """The loss without its sudden steps, which bring the limit nearer but are no sign of pace."""
    if not is_step.any():
        return loss
    jumps = gaps(loss)
    usual = np.median(jumps)
    return np.asarray(loss - accumulate((jumps - usual) * is_step[1:]))


def _trend(lot: Lot, now: float, tracked: Tracked, gap: float) -> tuple[Floats, Floats]:
    """Times from now, and the highest that the unit has risen by each. It ends past the gap."""
    before = min(max(int(lot.ages.searchsorted(now, "right")), 1), lot.ages.size - 1) - 1
    times = lot.ages[before:] - now
    rises = (lot.mean[before:] - tracked.lot_level) * max(tracked.pace, _LEAST_PACE)
    times[0] = 0.0
    rises[0] = 0.0
    rises = np.maximum.accumulate(rises)
    if rises[-1] < gap:
        times[-1] = abs(times[-1]) * gap / max(rises[-1], 1e-3 * gap)
        rises[-1] = gap
    return times, rises


def _lead_of_peaks(lot: Lot, unit: Screened, gap: float, life: float) -> float:
    """How far short of the limit the level is when the first noisy reading crosses it.

    The highest of n readings lies about √(2 ln n) - 1 noises above their level, and n counts those
    that are taken while the level rises by one noise.
    """
    recent_h = unit.hours[-6:]
    if recent_h.size < 2:
        return 0.0
    every_h = float(recent_h[-1] - recent_h[0]) / (recent_h.size - 1)
    readings = min(lot.noise / gap, 1.0) * life * lot.span_h / every_h
    noises = math.sqrt(2 * math.log1p(readings)) - 1.05
    return min(max(noises, 0.0) * lot.noise, gap / 2)


@dataclass(frozen=True, eq=False)
class Fan:
    """A unit's `Paths`, in which each future is the trend, stretched to last one of `lives_h`.

    Most forecasts are never plotted, so the futures are worked out only when they are asked for.
    """

    estimate: Estimate
    lives_h: Floats
    threshold: float

    @property
    def track_h(self) -> Floats:
        return self.estimate.tracked_h

    @property
    def track_pct(self) -> Floats:
        return np.array(self.estimate.tracked.levels)

    @cached_property
    def ahead_h(self) -> Floats:
        ahead_h = AHEAD * self.estimate.span_h
        about_the_end_h = self.estimate.rul_h * np.geomspace(1 / 8, 8, 13)
        return np.union1d(ahead_h, about_the_end_h[about_the_end_h < ahead_h[-1]])

    @cached_property
    def future_pct(self) -> Floats:
        estimate = self.estimate
        level = min(estimate.tracked.level, (1 - 1e-6) * self.threshold)
        times = self.ahead_h / self.lives_h[:, None]
        rises = np.interp(times, estimate.trend_times, estimate.trend_rises)
        return np.asarray(level + (self.threshold - level) * rises)

    def hours_to(self, threshold: float) -> Floats:
        paths = Paths(self.track_h, self.track_pct, self.ahead_h, self.future_pct)
        return paths.hours_to(threshold)

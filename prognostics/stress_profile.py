"""Takes rests and changes of stress out of a unit's past, and puts planned ones into its future.

A forecast model sees only *steady* wear: the hours at one reference stress, and the loss as if
nothing had recovered in a rest. By the rule of cumulative exposure, an aging hour in stage i counts
as pᵢ steady hours, where pᵢ is that stage's pace:

    steady hours = Σ pᵢ × (the aging hours spent in stage i)

`StressProfile.steady` makes that curve for the model, and `StressProfile.as_planned` turns the
model's answer back into aging hours. `_recovery` deals with the rests.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from prognostics._arrays import Floats
from prognostics._recovery import RELAPSES, Readings, Recovery, fading
from prognostics._sampling import choose, normals, paths_at, shuffled
from prognostics.remaining import Curve, Futures, Life, Paths, life_from_draws

__all__ = ["Readings", "Stage", "StressProfile"]

_NEAR = 3  # readings on each side of a change of stress, over which the slopes are taken
_CURVATURE_DOUBT = 0.2  # of the log of a measured change of pace, since the path itself may bend


@dataclass(frozen=True)
class Stage:
    """A stretch of steady stress, after `rest_before_h` of rest. The last stage never ends."""

    aging_h: float
    conditions: Hashable = None
    """Equal for two stages of the same stress."""
    pace: float = 1.0
    """How many times faster it wears than the reference stress, as expected before any reading."""
    doubt: float = 0.0
    """The standard deviation of the log of `pace`."""
    rest_before_h: float = 0.0


class _Ratio(NamedTuple):
    value: float
    doubt: float
    """The standard deviation of its log."""


class StressProfile:
    """The stages that a lot goes through, with what its readings show of their paces and rests."""

    def __init__(
        self,
        stages: Sequence[Stage],
        lot: Sequence[Readings],
        earlier: Sequence["StressProfile"] = (),
    ) -> None:
        """The `earlier` campaigns say how the part recovers, until this lot has rested."""
        self._stages = list(stages) or [Stage(1.0)]
        self._starts_h = np.cumsum([0.0, *(stage.aging_h for stage in self._stages[:-1])])
        self._lengths_h = np.append(np.diff(self._starts_h), np.inf)
        recoveries = [Recovery.seen_in(lot), *(each._recovery for each in earlier)]
        self._recovery: Recovery | None = next(filter(None, recoveries), None)
        evenly = np.full(RELAPSES.size, 1 / RELAPSES.size)
        self._relapse_weights = self._recovery.weights if self._recovery else evenly
        paces = self._learn_paces([(unit.aging_h, self._wear(unit)) for unit in lot])
        self._paces, self._doubts = np.array(paces).T
        self._is_one_stress = len(paces) == 1 and paces[0].value == 1

    def steady(self, unit: Readings) -> Curve:
        """Give a unit's curve as a model should see it."""
        return self.steady_h(unit.aging_h), self._wear(unit)

    def steady_h(self, aging_h: Floats) -> Floats:
        """Turn aging hours into hours at the reference stress."""
        if self._is_one_stress:
            return np.maximum(aging_h, 0.0)
        return np.asarray(self._paces @ self._spent_h(aging_h))

    def aging_h(self, steady_h: Floats) -> Floats:
        """Turn hours at the reference stress into aging hours."""
        starts_h = self.steady_h(self._starts_h)
        stage = np.maximum(np.searchsorted(starts_h, steady_h, side="right") - 1, 0)
        return np.asarray(self._starts_h[stage] + (steady_h - starts_h[stage]) / self._paces[stage])

    def as_planned(self, life: Life, unit: Readings, threshold: float) -> Life:
        """Turn a life that was predicted from `steady(unit)` into aging hours from now."""
        if life.paths is None or (self._is_one_stress and not unit.gains().any()):
            return life
        paths = self._planned_paths(life.paths, unit, threshold)
        if life.outlook == "failed" and unit.loss[-1] >= threshold:
            return replace(life, paths=paths)
        state = {**life.state, "horizon_h": float(paths.ahead_h[-1])}
        is_aging = life.outlook != "no_measurable_aging"
        planned = life_from_draws(paths.hours_to(threshold), state, paths, aging=is_aging)
        return replace(planned, draws_h=None) if life.draws_h is None else planned

    def _planned_paths(self, steady: Futures, unit: Readings, threshold: float) -> Paths:
        now_h = unit.aging_h[-1:]
        hours = self._hours_ahead(now_h, steady.ahead_h)
        spent_h = self._spent_h(hours) - self._spent_h(now_h)
        # The pace of a stage that has begun is in the readings, and so in the model's own doubt.
        doubts = np.where(self._starts_h >= now_h, self._doubts, 0.0)
        paces = self._paces * np.exp(doubts * _pace_errors(steady, threshold)[:, None])
        wear = paths_at(steady.ahead_h, steady.future_pct.T, (paces @ spent_h).T).T

        recovered = self._relapse_weights @ unit.recovered()
        track_h = self.aging_h(steady.track_h)
        track = steady.track_pct - np.interp(track_h, unit.aging_h, recovered)
        future = self._with_rests(wear - recovered[-1], unit, hours)
        return Paths(track_h, track, hours - now_h, future)

    def _hours_ahead(self, now_h: Floats, steady_ahead_h: Floats) -> Floats:
        """Give the ages of a future: the model's own, and both sides of each change of stress."""
        of_model_h = self.aging_h(self.steady_h(now_h) + steady_ahead_h[1:])
        changes_h = self._starts_h[self._starts_h >= now_h]
        hours = np.unique(np.concatenate([now_h, of_model_h, changes_h, changes_h * (1 + 1e-9)]))
        return hours[hours >= now_h]

    def _with_rests(self, future: Floats, unit: Readings, hours: Floats) -> Floats:
        """Let what past rests gave back fade, and add what the planned ones will give back."""
        relapses = choose(self._relapse_weights)[shuffled("relapse")][: len(future)]
        kept = unit.still_recovered(hours)[relapses]
        future = future + kept[:, :1] - kept
        if self._recovery is None:
            return future
        rests_h = np.array([stage.rest_before_h for stage in self._stages])
        left_h = np.minimum(rests_h, np.cumsum(rests_h) - unit.rest_h[-1])
        for start_h, rest_h, to_come_h in zip(self._starts_h, rests_h, left_h, strict=True):
            if to_come_h <= 0 or start_h < hours[0] * (1 - 1e-6):
                continue
            share = self._recovery.share_in(rest_h) - self._recovery.share_in(rest_h - to_come_h)
            gain = share * future[:, np.searchsorted(hours, start_h), None]
            future = future - gain * (hours > start_h) * fading(start_h, hours)[relapses]
        return future

    def _wear(self, unit: Readings) -> Floats:
        """Give the loss as if nothing had recovered."""
        if not unit.has_rested():
            return unit.loss
        return unit.loss + self._relapse_weights @ unit.recovered()

    def _spent_h(self, aging_h: Floats) -> Floats:
        """Give the hours spent in each stage by these ages, with a row for each stage."""
        since_h = np.maximum(aging_h - self._starts_h[:, None], 0)
        return np.asarray(np.minimum(since_h, self._lengths_h[:, None]))

    def _learn_paces(self, lot: list[Curve]) -> list[_Ratio]:
        """Give each stage's pace. At a new stress, the expected and the measured one are joined."""
        first = self._stages[0]
        known = {first.conditions: _Ratio(first.pace, 0.0)}
        for number, stage in enumerate(self._stages[1:], 1):
            if stage.conditions in known:
                continue
            pace = _Ratio(stage.pace, stage.doubt)
            if change := self._change_of_pace(lot, number):
                before = known[self._stages[number - 1].conditions]
                pace = _joined(pace, _Ratio(before.value * change.value, change.doubt))
            known[stage.conditions] = pace
        return [known[stage.conditions] for stage in self._stages]

    def _change_of_pace(self, lot: list[Curve], stage: int) -> _Ratio | None:
        """Measure the lot's slope after the stage began over that before, if both can be seen."""
        of_units = (self._slopes_around(curve, stage) for curve in lot)
        slopes = [each for each in of_units if each is not None]
        if not slopes:
            return None
        before, after = np.mean(slopes, axis=0)
        before_error, after_error = np.std(slopes, axis=0) / np.sqrt(len(slopes))
        if before <= 2 * before_error:
            return None
        after = max(after, after_error, 1e-3 * before)
        doubt = np.linalg.norm([before_error / before, after_error / after, _CURVATURE_DOUBT])
        return _Ratio(float(after / before), float(doubt))

    def _slopes_around(self, curve: Curve, stage: int) -> Floats | None:
        """Give a unit's slope just before the stage began, and just after."""
        hours, wear = curve
        start_h = self._starts_h[stage]
        ages = np.unique(hours)
        before = ages[(ages >= self._starts_h[stage - 1]) & (ages < start_h * (1 - 1e-3))]
        after = ages[(ages > start_h * (1 + 1e-3)) & (ages <= start_h + self._lengths_h[stage])]
        if not (before.size and after.size):
            return None
        marks_h = np.array([before[-_NEAR:][0], start_h, after[:_NEAR][-1]])
        return np.asarray(np.diff(np.interp(marks_h, hours, wear)) / np.diff(marks_h))


def _joined(expected: _Ratio, measured: _Ratio) -> _Ratio:
    """Average the logs of two estimates, each weighted by the inverse of its variance."""
    weight = expected.doubt**2 / (expected.doubt**2 + measured.doubt**2)
    value = expected.value * (measured.value / expected.value) ** weight
    return _Ratio(value, expected.doubt * (1 - weight) ** 0.5)


def _pace_errors(paths: Futures, threshold: float) -> Floats:
    """Give each future an error in the log of a pace not yet seen, in standard deviations.

    The futures that end early get the faster paces, and the middle one gets the expected pace. So
    the doubt widens the interval and leaves the forecast alone. Mixed at random, it would pull the
    forecast down while a harder phase is far off, and let it rise again as that phase came nearer.
    """
    ranks = paths.hours_to(threshold).argsort(kind="stable").argsort()
    sizes = abs(normals("stage", "pace"))[ranks]
    return np.asarray(sizes * np.sign(ranks.size // 2 - ranks))

"""Takes rests and changes of stress out of a unit's past, and puts the planned ones in its future.

Models see steady wear: hours at the reference stress, and loss as if nothing had recovered.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from prognostics._arrays import Floats
from prognostics._recovery import RELAPSES, Readings, Recovery, fading
from prognostics._sampling import choose, normals, paths_at, shuffled
from prognostics.remaining import Curve, Futures, Life, Paths, life_from_draws

__all__ = ["Duty", "Readings", "Stage"]

_NEAR = 3  # intervals on each side of a change of stress
_CURVATURE_DOUBT = 0.2  # of the log of a measured change of pace


@dataclass(frozen=True)
class Stage:
    """A stretch of steady stress, after `rest_before_h` of rest. The last never ends."""

    aging_h: float
    conditions: Hashable = None
    pace: float = 1.0
    """Of wear against the reference stress, as expected before any reading."""
    doubt: float = 0.0
    """The standard deviation of the log of `pace`."""
    rest_before_h: float = 0.0


class Duty:
    def __init__(
        self, stages: Sequence[Stage], lot: Sequence[Readings], earlier: Sequence["Duty"] = ()
    ) -> None:
        """`earlier` campaigns say how the part recovers, until this lot has rested."""
        self._stages = list(stages) or [Stage(1.0)]
        self._starts_h = np.cumsum([0.0, *(stage.aging_h for stage in self._stages[:-1])])
        self._lengths_h = np.append(np.diff(self._starts_h), np.inf)
        seen = [Recovery.seen_in(lot), *(each._recovery for each in earlier)]
        self._recovery: Recovery | None = next(filter(None, seen), None)
        even = np.full(RELAPSES.size, 1 / RELAPSES.size)
        self._relapse = self._recovery.weights if self._recovery else even
        self._learn_paces([(unit.aging_h, self._wear(unit)) for unit in lot])

    def steady(self, unit: Readings) -> Curve:
        return self.steady_h(unit.aging_h), self._wear(unit)

    def steady_h(self, aging_h: Floats) -> Floats:
        return np.asarray(self._paces @ self._spent_h(aging_h))

    def aging_h(self, steady_h: Floats) -> Floats:
        starts_h = self.steady_h(self._starts_h)
        stage = np.maximum(np.searchsorted(starts_h, steady_h, side="right") - 1, 0)
        return np.asarray(self._starts_h[stage] + (steady_h - starts_h[stage]) / self._paces[stage])

    def as_planned(self, life: Life, unit: Readings, threshold: float) -> Life:
        """`life` was predicted from `steady(unit)`. The result is in aging hours from now."""
        plain = len(self._stages) == 1 and self._paces[0] == 1 and not unit.gains().any()
        if plain or life.paths is None:
            return life
        paths, now_h = life.paths, unit.aging_h[-1:]
        changes_h = self._starts_h[self._starts_h >= now_h]
        hours = self.aging_h(self.steady_h(now_h) + paths.ahead_h[1:])
        hours = np.unique(np.concatenate([now_h, hours, changes_h, changes_h * (1 + 1e-9)]))
        hours = hours[hours >= now_h]
        spent_h = self._spent_h(hours) - self._spent_h(now_h)
        doubts = np.where(self._starts_h >= now_h, self._doubts, 0.0)
        paces = self._paces * np.exp(doubts * _pace_errors(paths, threshold)[:, None])
        wear = paths_at(paths.ahead_h, paths.future_pct.T, (paces @ spent_h).T).T
        track_h, recovered = self.aging_h(paths.track_h), self._relapse @ unit.recovered()
        track = paths.track_pct - np.interp(track_h, unit.aging_h, recovered)
        future = self._with_rests(wear - recovered[-1], unit, hours)
        paths = Paths(track_h, track, hours - now_h, future)
        state = {**life.state, "horizon_h": float(paths.ahead_h[-1])}
        if life.outlook == "failed" and unit.loss[-1] >= threshold:
            return replace(life, paths=paths)
        aging = life.outlook != "no_measurable_aging"
        planned = life_from_draws(paths.hours_to(threshold), state, paths, aging=aging)
        return replace(planned, draws_h=None) if life.draws_h is None else planned

    def _with_rests(self, future: Floats, unit: Readings, hours: Floats) -> Floats:
        relapse = choose(self._relapse)[shuffled("duty")][: len(future)]
        kept = unit.still_recovered(hours)[relapse]
        future = future + kept[:, :1] - kept
        if self._recovery is None:
            return future
        rests_h = np.array([stage.rest_before_h for stage in self._stages])
        left_h = np.minimum(rests_h, np.cumsum(rests_h) - unit.rest_h[-1])
        for start_h, rest_h, to_come_h in zip(self._starts_h, rests_h, left_h, strict=True):
            if to_come_h > 0 and start_h >= hours[0] * (1 - 1e-6):
                # A longer rest than was seen is not assumed to give back more.
                known_h = self._recovery.rest_h
                share = (min(rest_h, known_h) - min(rest_h - to_come_h, known_h)) / known_h
                gain = (
                    self._recovery.share * share * future[:, np.searchsorted(hours, start_h), None]
                )
                future = future - gain * (hours > start_h) * fading(start_h, hours)[relapse]
        return future

    def _wear(self, unit: Readings) -> Floats:
        return unit.loss + self._relapse @ unit.recovered() if unit.has_rested() else unit.loss

    def _spent_h(self, aging_h: Floats) -> Floats:
        """A row a stage."""
        since_h = np.maximum(aging_h - self._starts_h[:, None], 0)
        return np.asarray(np.minimum(since_h, self._lengths_h[:, None]))

    def _learn_paces(self, lot: list[Curve]) -> None:
        """At each new stress, weighs the expected change of pace against the measured one."""
        known = {self._stages[0].conditions: (self._stages[0].pace, 0.0)}
        for n, stage in enumerate(self._stages[1:], 1):
            if stage.conditions in known:
                continue
            pace, doubt = stage.pace, stage.doubt
            if measured := self._change_of_pace(lot, n):
                ratio, error = measured
                trust = doubt**2 / (doubt**2 + error**2)
                pace *= (ratio * known[self._stages[n - 1].conditions][0] / pace) ** trust
                doubt *= (1 - trust) ** 0.5
            known[stage.conditions] = pace, doubt
        self._paces, self._doubts = np.array([known[s.conditions] for s in self._stages]).T

    def _change_of_pace(self, lot: list[Curve], stage: int) -> tuple[float, float] | None:
        """The lot's slope after the stage began over that before, and the error of its log."""
        start_h, slopes = self._starts_h[stage], []
        for hours, wear in lot:
            ages = np.unique(hours)
            before = ages[(ages >= self._starts_h[stage - 1]) & (ages < start_h * (1 - 1e-3))]
            after = ages[(ages > start_h * (1 + 1e-3)) & (ages <= start_h + self._lengths_h[stage])]
            if before.size and after.size:
                marks_h = np.array([before[-_NEAR:][0], start_h, after[:_NEAR][-1]])
                slopes.append(np.diff(np.interp(marks_h, hours, wear)) / np.diff(marks_h))
        if not slopes:
            return None
        mean, error = np.mean(slopes, axis=0), np.std(slopes, axis=0) / np.sqrt(len(slopes))
        if mean[0] <= 2 * error[0]:
            return None
        mean[1] = max(mean[1], error[1], 1e-3 * mean[0])
        return float(mean[1] / mean[0]), float(
            np.hypot(np.hypot(*(error / mean)), _CURVATURE_DOUBT)
        )


def _pace_errors(paths: Futures, threshold: float) -> Floats:
    """For each future, the error in the log of a pace not yet seen, in standard deviations.

    The futures that end early get the faster paces, and the middle one gets the expected pace. So
    the doubt widens the interval and leaves the forecast alone. Mixed at random, it would pull the
    forecast down while a harder phase is far off, and let it rise again as that phase came nearer.
    """
    ranks = paths.hours_to(threshold).argsort(kind="stable").argsort()
    sizes = abs(normals("duty", "pace"))[ranks]
    return np.asarray(sizes * np.sign(ranks.size // 2 - ranks))

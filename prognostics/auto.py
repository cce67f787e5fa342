"""The `auto` model: follow the lot's own curve, and continue it where it ends."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from prognostics import _following as following
from prognostics._alone import own_paths
from prognostics._arrays import Floats, Indices, median
from prognostics._kalman import Belief
from prognostics._lot import Guide, guides, straight
from prognostics._sampling import (
    AHEAD,
    accumulate,
    choose,
    from_reading,
    normalized,
    normals,
    peaks,
    rows_at,
    tail_scales,
    walk,
)
from prognostics._screening import MOST_DOUBT, Noise, Screened, Series, screen, thin
from prognostics._shapes import origin_h
from prognostics.remaining import (
    Curve,
    Life,
    Paths,
    as_curve,
    life_from_draws,
    life_without_paths,
)

_FEWEST_AGES = 3
_OUTLIVED = 1.2  # a unit this much older than its lot has more to say than the lot
_MOST_SCORED = 12
_LOT_EVIDENCE = 5.0  # units' worth, so that a unit can still differ from a large lot
_UNLIKE_CHANCE = 0.1  # that a unit is not like its lot, or a campaign not like the last
_FUTURE_TAILS = 10.0  # Student's degrees of freedom; the mix of noises has tails of its own
_STRAY_CHANCE = 0.01


class Auto:
    def __init__(self, history: list[Curve], threshold: float) -> None:
        self._threshold, self._lot = threshold, _Lot.fitted(history, threshold)

    def predict(self, aging_h: ArrayLike, loss_pct: ArrayLike) -> Life:
        hours, loss = as_curve(aging_h, loss_pct)
        if not hours.size:
            return life_without_paths(loss, self._threshold)
        lot, unit = self._lot, screen((hours, loss), self._threshold)
        if unit.hours.size >= _FEWEST_AGES and (lot is None or lot.age(hours[-1:])[0] > _OUTLIVED):
            paths, state = own_paths(unit, float(loss[-1]), self._threshold)
        elif lot is not None:
            paths, state = lot.paths(unit, float(loss[-1]))
        else:
            return life_without_paths(loss, self._threshold)
        return life_from_draws(paths.hours_to(self._threshold), state, paths)


class _Lot:
    def __init__(self, units: list[Series], noise: Noise, threshold: float) -> None:
        last_h = max(unit.hours[-1] for unit in units)
        self._origin_h = origin_h(min(unit.hours[0] for unit in units), last_h)
        self._span_h = last_h - self._origin_h
        units = [replace(unit, hours=self.age(unit.hours)) for unit in units]
        self._threshold, self._noise = threshold, noise
        means = guides(units, threshold, 4 * float(noise.sizes.min()))
        self._guides = [*means, straight(means[0])]
        alike = self._weigh(means, units)
        alike = np.concatenate([alike, np.zeros_like(alike[:1])])
        self._score = np.log(alike + _UNLIKE_CHANCE / alike.size)

    def _weigh(self, means: list[Guide], units: list[Series]) -> Floats:
        """Each mean and mix of noises, by how well it foretells a unit from the others."""
        if len(units) == 1:
            return normalized(np.zeros((len(means), *following.PACE_SD.shape)))
        scored = np.unique(np.linspace(0, len(units) - 1, _MOST_SCORED).round().astype(int))
        run = following.follow(
            [[guide.without(n) for guide in means] for n in scored],
            [_until_failure(units[n], self._threshold) for n in scored],
            self._noise,
        )
        score = (run.score + run.last_score).mean(axis=-1, keepdims=True)
        return normalized(score * _LOT_EVIDENCE * len(units) / (len(units) + _LOT_EVIDENCE))

    @classmethod
    def fitted(cls, curves: list[Curve], threshold: float) -> "_Lot | None":
        screened = [screen(curve, threshold) for curve in curves]
        screened = [each for each in screened if each.hours.size > 1]
        if not any(each.hours.size >= _FEWEST_AGES for each in screened):
            return None
        # What most units show at once, and in one direction, is no stray.
        jumps = sum(np.sign(each.surprise[-1]) for each in screened if each.unconfirmed)
        shared = abs(jumps) > max(1, len(screened) / 2)
        units = [thin(each, without_last=each.unconfirmed and not shared) for each in screened]
        least = 0.002 * max(0.01 * threshold, *(float(np.ptp(unit.loss)) for unit in units))
        return cls(units, Noise.of(screened, least), threshold)

    def age(self, hours: Floats) -> Floats:
        return np.asarray((hours - self._origin_h) / self._span_h)

    def paths(self, screened: Screened, reading: float) -> tuple[Paths, dict[str, float]]:
        unit = thin(screened)
        age = self.age(unit.hours)
        run = following.follow([self._guides], [replace(unit, hours=age)], self._noise)
        without_last = normalized(self._score + run.score)
        with_last = normalized(self._score + run.score + run.last_score)
        doubt = self._doubt(run, without_last, unit) if age.size > 1 else 0.0
        weights = np.array([(1 - doubt) * with_last, doubt * without_last])
        chosen = choose(weights.ravel())
        _, way, mix, _ = np.unravel_index(chosen, weights.shape)
        both = zip(run.beliefs[-1].columns(), run.before_last.columns(), strict=True)
        belief = Belief(*(np.array(pair).take(chosen)[:, None] for pair in both))
        future = self._futures(belief, way, mix, float(age[-1]))

        gap = median(np.diff(screened.hours)[-5:]) / self._span_h if age.size > 1 else AHEAD[1]
        scatter = float(self._noise.at(self._threshold))
        noise = scatter * following.READING_SD[mix] * normals("unit", "reading")
        noise = noise * tail_scales("unit", following.TAILS) + peaks(future, scatter, gap)
        level = median(future[:, 0])
        future = from_reading(future, reading, noise, gap)
        levels = np.array([each.level for each in run.beliefs])
        track = np.sum(
            [
                following.loss_of(guide, levels[:, n, :, 0]) @ with_last[n, :, 0]
                for n, guide in enumerate(self._guides)
            ],
            axis=0,
        )
        state = {
            "loss_pct": level,
            "pace": median(belief.pace),
            "noise_pct": float(self._noise.at(reading)),
            "stray_chance": doubt / MOST_DOUBT,
            "horizon_h": float(AHEAD[-1] * self._span_h),
        }
        return Paths(unit.hours, np.append(track[:-1], level), AHEAD * self._span_h, future), state

    def _doubt(self, run: following.Run, weights: Floats, unit: Series) -> float:
        """The share of the futures that disregard the last reading."""
        as_usual = float((weights * np.exp(run.last_log_density)).sum())
        width, change = 0.25 * self._threshold, unit.loss[-1] - unit.loss[-2]
        as_stray = _STRAY_CHANCE / (np.pi * width * (1 + (change / width) ** 2))
        return float(MOST_DOUBT * as_stray / (as_stray + as_usual))

    def _futures(self, belief: Belief, way: Indices, mix: Indices, now: float) -> Floats:
        scale = tail_scales("unit", _FUTURE_TAILS)
        level_error, pace_error = belief.drawn(normals("unit", "level"), normals("unit", "pace"))
        passed = np.array([np.diff(following.clock_of(g, now + AHEAD)[1]) for g in self._guides])
        # Far beyond what was seen, differences between units grow more slowly.
        worn = np.minimum(np.log1p(accumulate(passed)), 10)[way]
        folds, kept = np.diff(worn), np.exp(-following.FORGETTING[mix] * worn)
        kicks = following.PACE_SD[mix] ** 2 * folds / (kept[:, 1:] * kept[:, :-1])
        wander = scale * kept * (pace_error + walk("unit", "pace walk", kicks))
        centre = np.maximum(1 + kept * (belief.pace - 1), 0.05)
        pace = _positive(centre, wander)
        pace = (pace[:, 1:] + pace[:, :-1]) / 2
        level_error = level_error + walk("unit", "level walk", following.LEVEL_SD[mix] ** 2 * folds)
        level = belief.level + scale * level_error
        future = np.empty_like(level)
        for n, guide in enumerate(self._guides):
            rows = way == n
            future[rows] = _along(guide, guide.draws[rows], level[rows], pace[rows], now)
        return future


def _along(guide: Guide, draws: Floats, level: Floats, pace: Floats, now: float) -> Floats:
    if guide.by_loss:
        return rows_at(guide.hours, draws, level + accumulate(pace * np.diff(AHEAD)))
    lot = rows_at(guide.hours, draws, now + AHEAD)
    return level * guide.size + accumulate(pace * np.diff(lot))


def _until_failure(unit: Series, threshold: float) -> Series:
    past = np.flatnonzero(unit.loss >= threshold)
    end = max(past[0] + 1, _FEWEST_AGES) if past.size else None
    return Series(unit.hours[:end], unit.loss[:end], unit.count[:end], unit.step[:end])


def _positive(centre: Floats, change: Floats) -> Floats:
    """About `centre` + `change`, but only ever nearing zero."""
    return np.asarray(centre * np.exp(np.arcsinh(change / np.maximum(centre, 0.5))))

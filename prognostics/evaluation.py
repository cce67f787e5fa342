"""Scores a model on a lot whose lives are known, with one unit left out at a time.

`leave_one_out` makes the forecasts, and `score` sums them up. The α-λ metric and the horizon are
those of Saxena, Celaya, Saha, Saha and Goebel, Metrics for Offline Evaluation of Prognostic
Performance (2010).
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from operator import itemgetter
from typing import Any, Literal

import numpy as np

from prognostics._arrays import Floats
from prognostics.plugins import ModelError
from prognostics.remaining import Curve, Estimator

Knowledge = Literal["history", "first"]
"""The other units' whole curves, as from an earlier campaign, or only their readings so far."""

KNOWLEDGE: tuple[Knowledge, ...] = ("history", "first")

_SKIPPED = {"history": 1, "first": 3}  # readings, before a forecast is expected
_MOST_FORECASTS = 40  # of one unit, evenly spread


@dataclass(frozen=True)
class Trial:
    """One forecast, beside the remaining life that the unit really had."""

    unit: str
    aging_h: float
    true_rul_h: float
    """For a censored unit, the hours that it is known to have lasted."""
    censored: bool
    """Whether the unit's record ends before it reached the limit."""
    rul_h: float | None
    rul_low_h: float | None
    rul_high_h: float | None
    failure: str | None = None
    """Why a lab's own model gave no answer."""

    @property
    def error_h(self) -> float:
        return math.inf if self.rul_h is None else abs(self.rul_h - self.true_rul_h)

    @property
    def accuracy_pct(self) -> float:
        """The papers' relative accuracy, floored at 0, which no answer also scores."""
        return max(100 * (1 - self.error_h / self.true_rul_h), 0.0)

    @property
    def ends_h(self) -> tuple[float, float]:
        """The ends of the 90 % interval. One that is missing is infinite."""
        low_h = math.inf if self.rul_low_h is None else self.rul_low_h
        high_h = math.inf if self.rul_high_h is None else self.rul_high_h
        return low_h, high_h


@dataclass(frozen=True)
class Score:
    """How good a model's forecasts were. A figure is None when no forecast bears on it."""

    forecasts: int
    mean_accuracy_pct: float | None
    median_accuracy_pct: float | None
    alpha_lambda_pct: float | None
    """Of the units, those within ±α of the true RUL at a share λ of their life."""
    horizon_h: float | None
    """The mean time before failure from which forecasts stay within ±α of the whole life."""
    coverage_pct: float | None
    """How often the 90 % interval held the true RUL."""
    low_holds_pct: float | None
    """How often the unit outlived the low end of the 90 % interval."""
    median_width: float | None
    """The median width of the 90 % interval, over the true RUL."""
    censored_forecasts: int
    false_alarm_pct: float | None
    """Of the censored forecasts, those that the unit is known to have outlived."""


def true_life_h(curve: Curve, threshold: float) -> float | None:
    """Interpolate where the readings first cross the threshold. Give None if they never do."""
    hours, loss = curve
    if not (past := np.flatnonzero(loss >= threshold)).size:
        return None
    crossing = slice(max(past[0] - 1, 0), past[0] + 1)
    return float(np.interp(threshold, loss[crossing], hours[crossing]))


def leave_one_out(
    fit: Callable[[list[Curve]], Estimator],
    lot: Mapping[str, Curve],
    threshold: float,
    knowledge: Knowledge,
    progress: Callable[[Sequence[Any]], Iterable[Any]] = iter,
    lives_h: Mapping[str, float | None] | None = None,
) -> Iterator[Trial]:
    """Forecast each unit by a model that is fitted to the others.

    The trials come unit by unit, in order of age. `progress` passes on the list of those to make.
    `lives_h` holds each unit's true life, or None if it is censored. Without it the curves are
    taken to hold no stray reading, and a life ends where its curve first crosses the threshold.
    """
    if lives_h is None:
        lives_h = {unit: true_life_h(curve, threshold) for unit, curve in lot.items()}
    ends_h = {unit: float(lot[unit][0][-1]) if h is None else h for unit, h in lives_h.items()}
    wanted = [
        (unit, place, float(hours[place]))
        for unit, (hours, _) in lot.items()
        for place in _places(hours, ends_h[unit], knowledge)
    ]

    @lru_cache(maxsize=1)
    def known(until_h: float) -> dict[str, Curve]:
        return {unit: (h[h <= until_h], y[h <= until_h]) for unit, (h, y) in lot.items()}

    @lru_cache(maxsize=1)
    def fitted(without: str, until_h: float) -> Estimator:
        return fit([curve for unit, curve in known(until_h).items() if unit != without])

    # The fits at one age share most of their curves, and a model may remember its work on them.
    in_turn = sorted(wanted, key=itemgetter(2)) if knowledge == "first" else wanted
    trials = {}
    for unit, place, now_h in progress(in_turn):
        hours, loss = lot[unit]
        truth = ends_h[unit] - now_h, lives_h[unit] is None
        try:
            estimator = fitted(unit, now_h if knowledge == "first" else math.inf)
            life = estimator.predict(hours[: place + 1], loss[: place + 1])
        except ModelError as error:
            trials[unit, place] = Trial(unit, now_h, *truth, None, None, None, str(error))
        else:
            trials[unit, place] = Trial(unit, now_h, *truth, life.rul_h, *life.interval(0.9))
    yield from (trials[unit, place] for unit, place, _ in wanted)


def _places(hours: Floats, end_h: float, knowledge: Knowledge) -> list[int]:
    """Choose the readings at which a unit is forecast."""
    places = np.arange(_SKIPPED[knowledge], np.sum(hours < end_h))
    if places.size > _MOST_FORECASTS:
        places = places[np.linspace(0, places.size - 1, _MOST_FORECASTS).round().astype(int)]
    return [int(place) for place in places]


def score(trials: Sequence[Trial], alpha: float = 0.1, life_share: float = 0.5) -> Score:
    """Sum up the trials. `alpha` is the tolerance α, and `life_share` the λ, of the metrics."""
    failed = [trial for trial in trials if not trial.censored]
    censored = [trial for trial in trials if trial.censored]
    units: dict[str, list[Trial]] = {}
    for trial in failed:
        units.setdefault(trial.unit, []).append(trial)
    accuracy = [trial.accuracy_pct for trial in failed]
    has_intervals = any(trial.rul_low_h is not None for trial in failed)
    ranged = failed if has_intervals else []
    return Score(
        forecasts=len(failed),
        mean_accuracy_pct=_mean(accuracy),
        median_accuracy_pct=_median(accuracy),
        alpha_lambda_pct=_percent(_within_cone(own, alpha, life_share) for own in units.values()),
        horizon_h=_mean([_horizon_h(own, alpha) for own in units.values()]),
        coverage_pct=_percent(map(_is_covered, ranged)),
        low_holds_pct=_percent(trial.ends_h[0] <= trial.true_rul_h for trial in ranged),
        median_width=_median([_width(trial) for trial in ranged]),
        censored_forecasts=len(censored),
        false_alarm_pct=_percent(map(_was_outlived, censored)),
    )


def _is_covered(trial: Trial) -> bool:
    low_h, high_h = trial.ends_h
    return low_h <= trial.true_rul_h <= high_h


def _was_outlived(trial: Trial) -> bool:
    return trial.rul_h is not None and trial.rul_h < trial.true_rul_h


def _width(trial: Trial) -> float:
    low_h, high_h = trial.ends_h
    return (high_h - low_h) / trial.true_rul_h if math.isfinite(high_h) else math.inf


def _within_cone(own: Sequence[Trial], alpha: float, life_share: float) -> bool:
    at_h = life_share * (own[0].aging_h + own[0].true_rul_h)
    nearest = min(own, key=lambda trial: abs(trial.aging_h - at_h))
    return nearest.error_h <= alpha * nearest.true_rul_h


def _horizon_h(own: Sequence[Trial], alpha: float) -> float:
    horizon_h = 0.0
    for trial in reversed(own):
        if trial.error_h > alpha * (trial.aging_h + trial.true_rul_h):
            break
        horizon_h = trial.true_rul_h
    return horizon_h


def _mean(values: Sequence[float]) -> float | None:
    return float(np.mean(values)) if values else None


def _median(values: Sequence[float]) -> float | None:
    return float(np.median(values)) if values else None


def _percent(outcomes: Iterable[bool]) -> float | None:
    return _mean([100.0 * outcome for outcome in outcomes])

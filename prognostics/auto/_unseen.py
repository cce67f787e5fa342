"""What the readings do not show: aging too slight to measure, and a knee still to come."""

from dataclasses import replace

import numpy as np

from prognostics._arrays import Floats
from prognostics._sampling import AHEAD, DRAWS, normals, single, tail_scales
from prognostics._screening import Series
from prognostics.remaining import Paths

_POWERS = np.array([[1.0, 0.1, 0.5, 4.0, 12.0]]).T  # of the age: steady, early and late rises
_SIGNIFICANT = 4.0  # standard errors: high, since every unit is tested at every reading
_BENCH_ERROR = 0.0075  # of the limit: the noise expected of a bench, worth two readings
_PLAIN = 0.15  # of the limit: a rise that needs no test
_KNEE_HAZARD = 0.3  # each time that the age grows e-fold
_KNEE_SLOPE = (
    0.5  # of the limit: what a knee adds, each time that the age at its onset passes again
)
# Ages at which knees begin, as multiples of the age seen: Pareto's quantiles, shuffled.
_SHARES = (np.random.default_rng(0).permutation(DRAWS // 2) + 0.5) / DRAWS
_ONSETS = single((1 - _SHARES) ** (-1 / _KNEE_HAZARD))


def shows_aging(hours: Floats, loss: Floats, threshold: float, units: int = 1) -> bool:
    """Whether the loss, which may be the mean of several `units`, rises significantly."""
    rise, error, _ = _regress(hours, loss, _BENCH_ERROR * threshold / min(units**0.5, 2))
    return bool(np.any(rise > np.minimum(_SIGNIFICANT * error, _PLAIN * threshold)))


def level_paths(unit: Series, reading: float, threshold: float) -> tuple[Paths, dict[str, float]]:
    """For a unit that shows no aging: the straight lines that its readings allow."""
    (rise, *_), (error, *_), (noise, *_) = _regress(unit.hours, unit.loss, _BENCH_ERROR * threshold)
    span_h = unit.hours[-1] - unit.hours[0]
    track = unit.loss.mean() + rise * (unit.hours - unit.hours.mean()) / span_h
    errors = error * normals("level", "pace") * tail_scales("level", unit.hours.size)
    future = single(track[-1] + errors / 2) + single(rise + errors) * single(AHEAD[:, None])
    future[0] = reading
    state = {"loss_pct": float(track[-1]), "noise_pct": float(noise)}
    return Paths(unit.hours, track, AHEAD * span_h, future.T), state


def with_knees(paths: Paths, age_h: float, seen_h: float, threshold: float) -> Paths:
    """Gives a knee, after the `seen_h` that the lot has shown, to the futures that fail first.

    Only the earlier half gets one, so the low end of the interval moves and the median does not.
    """
    earlier = np.argsort(paths.hours_to(threshold), kind="stable")[: DRAWS // 2]
    growth = single((age_h + paths.ahead_h) / max(age_h, seen_h))
    onsets = np.full(DRAWS, np.inf, np.float32)
    onsets[earlier] = _ONSETS
    knees = _KNEE_SLOPE * threshold * np.maximum(growth[:, None] / onsets - 1, 0)
    return replace(paths, future_pct=paths.future_pct + knees.T)


def _regress(hours: Floats, loss: Floats, bench_error: float) -> tuple[Floats, Floats, Floats]:
    """For each of `_POWERS`: the fitted rise over the record, its standard error, and the noise."""
    terms = ((hours - hours[0]) / (hours[-1] - hours[0])) ** _POWERS
    terms -= terms.mean(axis=1, keepdims=True)
    squares = (terms**2).sum(axis=1)
    rise = terms @ loss / squares
    misses = loss - loss.mean() - rise[:, None] * terms
    noise = np.sqrt(((misses**2).sum(axis=1) + 2 * bench_error**2) / loss.size)
    return rise, noise / np.sqrt(squares), noise

"""Tracks one unit along its lot's mean path with a Kalman filter, and draws its futures.

The state is the level x, the random effect a, and a passing change u of the rate:

    dx = (a + u) dΛ        a ~ N(1, spread²)        du = -θ u ds + wander √(2θ) dB

Where a scales the loss, Λ is the mean path and x the loss, both as shares of the path's range.
Where it scales time, Λ is the age and x the age at which the mean path has the unit's loss.
The progress s is the mean of Λ and the age.
"""

from functools import cache
from itertools import product

import numpy as np

from prognostics._arrays import Floats, gaps, median
from prognostics._sampling import (
    AHEAD,
    DRAWS,
    choose,
    from_reading,
    mirrored,
    normalized,
    normals,
    paths_at,
    peaks,
    single,
    tail_scales,
    travelled,
)
from prognostics._screening import Screened, Series, thin
from prognostics.auto._filter import Filtered, kalman
from prognostics.auto._lot import Lot
from prognostics.remaining import Paths

_MOST_POINTS = 12
_FORGETTING = 6.0  # θ
_PASSED = np.geomspace(1e-3, 8, 200)  # the progress at which u is drawn
_TAILS = 5.0  # Student's degrees of freedom, for a reading's noise
_WILD = 0.25  # of the limit: the size of a stray or a step
_UNLIKE_SPREAD = 0.9

# Three doubts about a unit, each with its cases and their prior odds. The filter runs them all.
_WANDERS = ((0.5, 0.3), (1.0, 0.5), (2.0, 0.17), (5.0, 0.03))  # against the lot's
_KINDS = ((False, 1.0), (True, 0.25))  # whether it is unlike the lot, as if from another campaign
_LAST_READINGS = (("sound", 1.0), ("stray", 0.01), ("step", 0.0025))
_CASES = [*product(_WANDERS, _KINDS, _LAST_READINGS)]
_WANDER, _UNLIKE, _LAST = (np.array([case[n][0] for case in _CASES]) for n in range(3))
_LOG_PRIOR = np.log([[odds for _, odds in case] for case in _CASES]).sum(axis=1)
_STRAY, _STEP = _LAST == "stray", _LAST == "step"


def follow(
    lot: Lot, screened: Screened, reading: float, threshold: float
) -> tuple[Paths, dict[str, float]]:
    """The unit's track and futures, and the filter's state for the record."""
    unit = thin(screened, _MOST_POINTS)
    age = lot.age(unit.hours)
    filtered = _filter(lot, unit, age, threshold)
    misses = np.log1p(filtered.innovations**2 / (_TAILS * filtered.variances))
    densities = -(np.log(filtered.variances) + (_TAILS + 1) * misses)[~unit.step[1:]] / 2
    weights = normalized(_LOG_PRIOR + densities.sum(axis=0))

    chosen = choose(weights)
    states = filtered.state.take(chosen, axis=0)
    future = _futures(lot, states, filtered.errors(chosen), _WANDER[chosen], age[-1])
    level = median(future[0])
    gap = median(gaps(screened.hours[-6:])) / lot.span_h if age.size > 1 else AHEAD[1]
    noise = _noise(lot)[chosen] * normals("unit", "reading") * tail_scales("unit", _TAILS)
    future = from_reading(future, reading, noise, gap)
    future += single(peaks(future, lot.noise, gap))[:, None]
    track = filtered.levels[:-1] @ weights
    track = np.interp(track, lot.ages, lot.rising) if lot.scales_time else track * lot.size
    state = {
        "loss_pct": level,
        "pace": float(weights @ filtered.state[:, 1]),
        "noise_pct": lot.noise,
        "stray_chance": float(weights @ _STRAY),
    }
    return Paths(unit.hours, np.append(track, level), AHEAD * lot.span_h, future.T), state


def _noise(lot: Lot) -> Floats:
    """Under each case: a unit of another campaign does not share the lot's bench errors."""
    return np.where(_UNLIKE, lot.foreign_noise, lot.noise)


def _clock(lot: Lot, age: Floats) -> tuple[Floats, Floats]:
    """Λ and s."""
    if lot.scales_time:
        return age, age
    mean, rising = (np.interp(age, lot.ages, each) / lot.size for each in (lot.mean, lot.rising))
    return mean, (rising + age) / 2


def _levels(lot: Lot, loss: Floats) -> tuple[Floats, Floats]:
    """Readings as x, and how far x moves for one point of loss."""
    if not lot.scales_time:
        return loss / lot.size, np.full(loss.size, 1 / lot.size)
    reach = 2 * lot.noise + 0.01 * lot.size
    near = loss + np.array([[-reach], [0], [reach]])
    outside = (near - np.clip(near, lot.rising[0], lot.rising[-1])) / lot.size
    low, level, high = np.interp(near, lot.rising, lot.ages) + outside
    return level, (high - low) / (2 * reach)


def _filter(lot: Lot, unit: Series, age: Floats, threshold: float) -> Filtered:
    level, slope = _levels(lot, unit.loss)
    moved, passed = map(gaps, _clock(lot, age))
    kept, wander = np.exp(-_FORGETTING * passed), (lot.wander * _WANDER) ** 2
    transitions = np.zeros((moved.size, 3, 3))
    transitions[:, 0, 0], transitions[:, 1, 1], transitions[:, 2, 2] = 1, 1, kept
    transitions[:, 0, 1], transitions[:, 0, 2] = moved, moved * (1 + kept) / 2
    kicks, kick = np.zeros((moved.size, 3, 3)), 1 - kept**2
    kicks[:, 0, 0], kicks[:, 2, 2] = kick * moved**2 / 3, kick
    kicks[:, 0, 2] = kicks[:, 2, 0] = kick * moved / 2
    noise = kicks[..., None] * wander
    noise[:, 0, 0] += (unit.step[1:] * gaps(level) ** 2)[:, None]
    reading_var = (slope**2 / unit.averaged)[:, None] * _noise(lot) ** 2
    wild = (_WILD * threshold * slope[-1]) ** 2
    reading_var[-1] += wild * _STRAY
    noise[-1:, 0, 0] += wild * _STEP
    spread = lot.spread**2 + _UNLIKE * _UNLIKE_SPREAD**2
    return kalman(level, reading_var, transitions, noise, np.array([spread, wander]))


def _futures(lot: Lot, states: Floats, errors: Floats, wander: Floats, now: float) -> Floats:
    age = now + AHEAD[:, None]
    progress = _clock(lot, age)[1]
    # Far beyond what was seen, changes of rate last longer.
    passed = np.log1p((progress[1:] + progress[:-1]) / 2 - progress[0])
    kept = single(np.exp(-_FORGETTING * np.minimum(passed, _PASSED[-1])))
    level, effect, passing = single(states.T.copy())
    level_error, effect_error, passing_error = single(errors.T.copy())
    expected = np.maximum(effect + kept * passing, 0.05)
    change = _wanderings().take(_PASSED.searchsorted(passed[:, 0]), axis=0, mode="clip")
    change *= single(lot.wander * wander)
    change += effect_error + kept * passing_error
    change /= np.maximum(expected, 0.5)
    rate = expected * (change + np.sqrt(1 + change**2))  # as a sum would be, but never below zero
    if lot.scales_time:
        reached = level + level_error + travelled(rate * single(gaps(AHEAD[:, None])))
        return paths_at(lot.ages, lot.draws, reached)
    rate *= gaps(paths_at(lot.ages, lot.draws, age))
    return np.asarray((level + level_error) * lot.size + travelled(rate))


@cache
def _wanderings() -> Floats:
    """Draws of u at `_PASSED`, for a wander of 1 and from u = 0, in mirrored pairs."""
    growth = np.exp(_FORGETTING * _PASSED)
    kicks = np.random.default_rng(0).standard_normal((DRAWS // 2, _PASSED.size))
    half = np.cumsum(kicks * np.sqrt(np.diff(growth**2, prepend=1)), axis=1) / growth
    return mirrored(half)

"""Continues a curve past its last reading, by the shapes that have predicted it best so far.

Each hypothesis is a shape and a mix of noises, with a Kalman filter on level and pace along
that shape. Its weight is its marginal likelihood, with the size of the noise integrated out.
"""

from functools import cache
from itertools import product

import numpy as np

from prognostics._arrays import Floats
from prognostics._kalman import Belief
from prognostics._sampling import (
    AHEAD,
    DRAWS,
    accumulate,
    choose,
    normalized,
    normals,
    shuffled,
    tail_scales,
    walk,
)
from prognostics._screening import Series

_POWERS = np.array([0.25, 0.35, 0.5, 0.65, 0.8, 1.25, 1.5, 2.0, 2.5, 3.2])[:, None]
_GROWTHS = np.array([-2.5, -1.5, -0.7, 0.5, 1.0, 1.5, 2.2, 3.0, 4.0, 5.5])[:, None]
_SETTLINGS = np.array([*product((0.15, 0.35, 0.6), (0.04, 0.15))]).T[:, :, None]
_LIFE_GROWTHS = np.array([1.5, 3.0, 4.5])[:, None]  # e-folds of the pace on the way to the limit
_RUNAWAYS = np.array([0.25, 0.45, 0.65, 0.8])[:, None]
# The prior share of each family, in the order of `_shapes`, and how many shapes it has.
_FAMILIES = ((0.15, 1), (0.15, 1), (0.25, 10), (0.03, 10), (0.18, 3), (0.22, 6), (0.02, 4))
_PRIOR = np.concatenate([np.full(count, share / count) for share, count in _FAMILIES])[:, None]

# Variances over the whole curve, as multiples of a reading's. A wandering pace is a local trend.
_LEVEL_NOISE, _PACE_NOISE = np.array([*product((0.0, 3.0, 30.0, 300.0), (0, 30, 1e3, 3e4))]).T
_LOG_PRIOR = np.log(_PRIOR) - 0.5 * np.searchsorted(np.unique(_PACE_NOISE), _PACE_NOISE)
_UNKNOWN = 1e9
_MISFIT = 0.01  # of the range and of the limit: no shape is trusted to be closer to the truth
_MOST_EVIDENCE = 12.0  # readings' worth, since the misses of a wrong shape are not independent
_CLEAR_SIGMAS = 4.0
_DRIFT = 0.25  # of the log of the pace, each time that the age grows e-fold
_SPELL, _SPELL_LENGTH = 0.22, 0.3  # a passing change in the log of the pace, and its share of age
_KNEES = 0.3  # the rate at which wear-out sets in unannounced, each time that the age grows e-fold
_KNEE_SLOPE = 1.5  # the pace that it adds, each time that the age at its onset passes again


def origin_h(first_h: float, last_h: float) -> float:
    """Where wear is taken to begin: at 0 h, unless the readings start long after it."""
    return float(max(min(first_h, 0), first_h - (last_h - first_h)))


def continue_curve(series: Series, threshold: float) -> Floats:
    """Draws of the reading at the last hour times 1 + `AHEAD`. Needs three readings."""
    age = series.hours / series.hours[-1]
    size = max(float(np.ptp(series.loss)), 1e-9)
    used = size / max(threshold - series.loss[0], size)
    clocks = _shapes(np.concatenate([age, 1 + AHEAD]), age[0], size, used)
    past, future = clocks[:, : age.size], clocks[:, age.size :]
    misfit = _MISFIT * float(np.hypot(size, threshold))
    belief, log_likelihood, variance, freedom = _filter(series, age, past, misfit)
    evidence = min(1.0, _MOST_EVIDENCE / freedom) * log_likelihood
    chosen = choose(normalized(_LOG_PRIOR + evidence).ravel())[shuffled("shapes")]
    shape, mix = np.divmod(chosen, _LEVEL_NOISE.size)
    drawn = Belief(*(each.take(chosen)[:, None] for each in belief.columns()))
    doubt = np.exp(normals("shapes", "scale") / np.sqrt(2 * freedom) + 0.5 / freedom)
    sigma = np.sqrt(variance.take(chosen))[:, None] * doubt
    level_error, pace_error = drawn.drawn(normals("shapes", "level"), normals("shapes", "pace"))

    steps = np.diff(future)
    wander = np.sqrt(_PACE_NOISE[mix, None]) * _pace_walk()
    start, pace_sd = drawn.pace + sigma * pace_error, sigma * np.sqrt(abs(drawn.pace_var)) + 1e-12
    # Wear that has clearly begun, and has not stopped, may slow down but does not heal.
    worn = series.loss[-1] - series.loss[0] > _CLEAR_SIGMAS * sigma
    worn &= series.loss[-1] > np.interp(0.5, age, series.loss)
    start = np.where(worn, pace_sd * np.logaddexp(0, 2 * start / pace_sd) / 2, start)
    pace = _wandering(start, pace_sd, sigma * wander) * _unforeseen()
    rise = accumulate((pace[:, 1:] + pace[:, :-1]) / 2 * steps[shape])
    roughness = _roughness(steps, np.diff(AHEAD))[shape]
    jitter = walk("shapes", "level walk", _LEVEL_NOISE[mix, None] * roughness)
    errors = level_error + jitter + normals("shapes", "reading")
    return np.asarray(drawn.level + rise + sigma * errors)


@cache
def _pace_walk() -> Floats:
    return walk("shapes", "pace walk", np.diff(np.log1p(AHEAD)))


@cache
def _unforeseen() -> Floats:
    """Factors on the pace for what no past reading shows: a drift, a passing spell, and a knee."""
    drift = _DRIFT * walk("shapes", "drift", np.diff(np.log1p(AHEAD)))
    spell = _SPELL * normals("spell", "pace") * np.exp(-AHEAD / _SPELL_LENGTH)
    onset = ((shuffled("knee")[:, None] + 0.5) / DRAWS) ** (-1 / _KNEES)
    knee = 1 + _KNEE_SLOPE * np.maximum((1 + AHEAD) / onset - 1, 0)
    return np.asarray(knee * np.exp(tail_scales("shapes", 5.0) * (drift + spell)))


def _roughness(step: Floats, passed: Floats) -> Floats:
    """The level wanders with time, and in proportion to the pace."""
    return np.asarray((passed + step * np.minimum(step / passed, 6)) / 2)


def _wandering(start: Floats, doubt: Floats, wander: Floats) -> Floats:
    """A pace may halve or double, but it keeps its sign."""
    size = np.sqrt(start**2 + doubt**2 + np.mean(wander[:, AHEAD < 1.6] ** 2, axis=1)[:, None])
    return np.asarray(start * np.exp(np.clip(wander / size, -3, 3)))


def _shapes(age: Floats, first_age: float, size: float, used: float) -> Floats:
    """A row a shape, each rising by 1 from the first reading to the last, at age 1.

    The readings span `size` percent, which is the share `used` of the way to the limit.
    """
    age = np.concatenate([[first_age, 1.0], age])
    share, settling = _SETTLINGS
    rows = np.vstack(
        [
            age,
            np.exp(np.minimum(np.log1p(size) * age, 50)),  # the papers': exp(α t) + β in percent
            age**_POWERS,
            np.exp(np.minimum(_GROWTHS * age, 50)),
            np.exp(np.minimum(np.log1p(used * np.expm1(_LIFE_GROWTHS)) * age, 50)),
            (1 - share) * age - share * np.exp(-age / settling),
            1 / np.maximum(1 - _RUNAWAYS * age, 0.02) + 1e3 * np.maximum(_RUNAWAYS * age - 0.98, 0),
        ]
    )
    return np.asarray((rows[:, 2:] - rows[:, :1]) / (rows[:, 1:2] - rows[:, :1]))


def _filter(
    series: Series, age: Floats, clocks: Floats, misfit: float
) -> tuple[Belief, Floats, Floats, float]:
    """The last belief, the log likelihood, the noise variance, and its degrees of freedom."""
    zero = np.zeros((len(clocks), _LEVEL_NOISE.size))
    belief = Belief(zero + series.loss[0], zero, zero + 1, zero, zero + _UNKNOWN)
    steps, passed = np.diff(clocks).T[:, :, None], np.diff(age)[:, None, None]
    level_noise = _LEVEL_NOISE * _roughness(steps, passed) + _UNKNOWN * series.step[1:, None, None]
    pace_noise = _PACE_NOISE * passed
    misses, variances = np.empty_like(level_noise), np.empty_like(level_noise)
    for k in range(age.size - 1):
        belief = belief.advanced(steps[k], level_noise[k], pace_noise[k])
        misses[k] = series.loss[k + 1] - belief.level
        variances[k] = belief.level_var + 1 / series.count[k + 1]
        belief = belief.updated(misses[k], variances[k])
    squares = ((misses**2 + misfit**2 * passed) / variances).sum(axis=0)
    freedom = max(int(np.sum(~series.step[2:])), 1)
    log_likelihood = -(np.log(variances).sum(axis=0) + freedom * np.log(squares)) / 2
    return belief, log_likelihood, squares / freedom, freedom

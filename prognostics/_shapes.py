"""Continues a curve past its last reading, by the shapes that have predicted it best so far.

Each hypothesis is a shape and a mix of noises, with a Kalman filter on level and pace along
that shape. Its weight is its marginal likelihood, with the size of the noise integrated out.
"""

from itertools import product

import numpy as np

from prognostics._arrays import Floats
from prognostics._kalman import Belief
from prognostics._sampling import (
    AHEAD,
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
_RUNAWAYS = np.array([0.25, 0.45, 0.65, 0.8])[:, None]
# The prior share of each family, in the order of `_shapes`, and how many shapes it has.
_FAMILIES = ((0.3, 1), (0.2, 1), (0.2, 10), (0.15, 10), (0.1, 6), (0.05, 4))
_PRIOR = np.concatenate([np.full(count, share / count) for share, count in _FAMILIES])[:, None]

# Variances over the whole curve, as multiples of a reading's. A wandering pace is a local trend.
_LEVEL_NOISE, _PACE_NOISE = np.array([*product((0.0, 3.0, 30.0, 300.0), (0, 30, 1e3, 3e4))]).T
_UNKNOWN = 1e9
_MISFIT = 0.01  # of the range: no shape is trusted to be closer to the truth than this
_MOST_EVIDENCE = 12.0  # readings' worth, since the misses of a wrong shape are not independent
_CLEAR_SIGMAS = 4.0
_DRIFT = 0.35  # of the log of the pace, each time that the age grows e-fold


def continue_curve(series: Series) -> Floats:
    """Draws of the reading at the last hour times 1 + `AHEAD`. Needs three readings."""
    age = series.hours / series.hours[-1]
    size = max(float(np.ptp(series.loss)), 1e-9)
    clocks = _shapes(np.concatenate([age, 1 + AHEAD]), age[0], size)
    past, future = clocks[:, : age.size], clocks[:, age.size :]
    belief, log_likelihood, variance, freedom = _filter(series, age, past, size)
    evidence = min(1.0, _MOST_EVIDENCE / freedom) * log_likelihood
    chosen = choose(normalized(np.log(_PRIOR) + evidence).ravel())[shuffled("shapes")]
    shape, mix = np.divmod(chosen, _LEVEL_NOISE.size)
    drawn = Belief(*(each.take(chosen)[:, None] for each in belief.columns()))
    doubt = np.exp(normals("shapes", "scale") / np.sqrt(2 * freedom) + 0.5 / freedom)
    sigma = np.sqrt(variance.take(chosen))[:, None] * doubt
    level_error, pace_error = drawn.drawn(normals("shapes", "level"), normals("shapes", "pace"))

    steps, folds = np.diff(future)[shape], np.diff(np.log1p(AHEAD))
    wander = walk("shapes", "pace walk", _PACE_NOISE[mix, None] * folds)
    start, pace_sd = drawn.pace + sigma * pace_error, sigma * np.sqrt(abs(drawn.pace_var)) + 1e-12
    # Wear that has clearly begun may slow down, but it does not turn into healing.
    worn = series.loss[-1] - series.loss[0] > _CLEAR_SIGMAS * sigma
    start = np.where(worn, pace_sd * np.logaddexp(0, 2 * start / pace_sd) / 2, start)
    pace = _wandering(start, pace_sd, sigma * wander)
    pace = pace * np.exp(_DRIFT * tail_scales("shapes", 5.0) * walk("shapes", "drift", folds))
    rise = accumulate((pace[:, 1:] + pace[:, :-1]) / 2 * steps)
    jitter = walk("shapes", "level walk", _LEVEL_NOISE[mix, None] * np.diff(AHEAD))
    errors = level_error + jitter + normals("shapes", "reading")
    return np.asarray(drawn.level + rise + sigma * errors)


def _wandering(start: Floats, doubt: Floats, wander: Floats) -> Floats:
    """A pace may halve or double, but it keeps its sign."""
    size = np.sqrt(start**2 + doubt**2 + np.mean(wander[:, 1:40] ** 2, axis=1, keepdims=True))
    return np.asarray(start * np.exp(np.clip(wander / size, -3, 3)))


def _shapes(age: Floats, first_age: float, size: float) -> Floats:
    """A row a shape, each rising by 1 from the first reading to the last, at age 1."""
    age = np.concatenate([[first_age, 1.0], age])
    share, settling = _SETTLINGS
    rows = np.vstack(
        [
            age,
            np.exp(np.minimum(np.log1p(size) * age, 50)),  # the papers': exp(α t) + β in percent
            age**_POWERS,
            np.exp(np.minimum(_GROWTHS * age, 50)),
            (1 - share) * age - share * np.exp(-age / settling),
            1 / np.maximum(1 - _RUNAWAYS * age, 0.02) + 1e3 * np.maximum(_RUNAWAYS * age - 0.98, 0),
        ]
    )
    return np.asarray((rows[:, 2:] - rows[:, :1]) / (rows[:, 1:2] - rows[:, :1]))


def _filter(
    series: Series, age: Floats, clocks: Floats, size: float
) -> tuple[Belief, Floats, Floats, float]:
    """The last belief, the log likelihood, the noise variance, and its degrees of freedom."""
    zero = np.zeros((len(clocks), _LEVEL_NOISE.size))
    belief = Belief(zero + series.loss[0], zero, zero + 1, zero, zero + _UNKNOWN)
    log_variances, squares, freedom = zero, zero, 0
    for k in range(1, age.size):
        step, passed = clocks[:, k, None] - clocks[:, k - 1, None], age[k] - age[k - 1]
        level_noise = _LEVEL_NOISE * (step + passed) / 2 + _UNKNOWN * series.step[k]
        belief = belief.advanced(step, level_noise, _PACE_NOISE * passed)
        miss, variance = series.loss[k] - belief.level, belief.level_var + 1 / series.count[k]
        belief = belief.updated(miss, variance)
        log_variances = log_variances + np.log(variance)
        squares = squares + (miss**2 + (_MISFIT * size) ** 2 * passed) / variance
        freedom += k > 1 and not series.step[k]
    freedom = max(freedom, 1)
    return belief, -(log_variances + freedom * np.log(squares)) / 2, squares / freedom, freedom

"""Filters units along a lot's guides, under every mix of noises, and scores each mix.

Arrays run over reading, guide, mix and unit. The filter's level is in units of a guide: a share
of its range of loss, or, when following by loss, the hour at which the guide has that loss.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray

from prognostics._arrays import Floats
from prognostics._kalman import Belief
from prognostics._lot import Guide
from prognostics._screening import Noise, Series

# Standard deviations: of a reading, against the lot's scatter; of the level over the whole guide;
# of the pace between units; and of the pace over the whole guide, with how fast it is forgotten.
_PACES = ((0.04, 1e-6), (0.15, 1e-6), (0.5, 1e-6), (0.5, 5.0), (1.2, 5.0))
_MIXES = product((0.2, 0.6, 1.2), (0.01, 0.035, 0.1), (0.05, 0.15, 0.4), _PACES)
READING_SD, LEVEL_SD, SPREAD_SD, PACE_SD, FORGETTING = np.array(
    [(*rest, *pace) for *rest, pace in _MIXES]
).T[:, :, None]
TAILS = 5.0  # Student's degrees of freedom
_MOST_EVIDENCE = 8.0  # readings' worth of near predictions in a unit's score
_FAR_EVIDENCE = 2.0  # and of far ones


@dataclass(frozen=True, eq=False)
class Run:
    beliefs: list[Belief]
    """After each reading."""
    before_last: Belief
    """At the last reading, without it."""
    last_log_density: Floats
    """Of the last reading, per percent."""
    score: Floats
    """How well the readings before the last were foretold, near and far."""
    last_score: Floats


def clock_of(guide: Guide, hours: Floats) -> tuple[Floats, Floats]:
    """What the level moves along, and the progress with which the noises grow."""
    if guide.by_loss:
        return hours, hours
    worn = np.interp(hours, guide.hours, guide.rising) / guide.size
    return np.interp(hours, guide.hours, guide.loss) / guide.size, (worn + hours) / 2


def loss_of(guide: Guide, level: Floats) -> Floats:
    return np.interp(level, guide.hours, guide.rising) if guide.by_loss else level * guide.size


def _level_of(guide: Guide, loss: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """Readings as levels, and how far a level moves for one percent."""
    if not guide.by_loss:
        return loss / guide.size, np.full(loss.size, 1 / guide.size)
    curve, reach = guide.rising, 2 * noise + 0.01 * guide.size
    near = loss + np.outer([-1, 0, 1], reach)
    outside = (near - np.clip(near, curve[0], curve[-1])) / guide.size
    low, level, high = np.interp(near, curve, guide.hours) + outside
    return level, (high - low) / (2 * reach)


def _design(guide: Guide, unit: Series, noise: Noise, length: int) -> Floats:
    """Padded to `length` by repeats of the last reading that carry no weight."""
    sizes = noise.at(unit.loss)
    level, slope = _level_of(guide, unit.loss, sizes)
    jump = np.where(unit.step, np.diff(level, prepend=0.0) ** 2, 0.0)
    variance = (sizes * slope) ** 2 / unit.count
    rows = np.array([*clock_of(guide, unit.hours), level, slope, variance, jump, ~unit.step])
    rows = rows[:, np.minimum(np.arange(length), level.size - 1)]
    rows[4, level.size :], rows[5:, level.size :] = 1e12, 0.0
    return rows


def follow(guides: list[list[Guide]], units: list[Series], noise: Noise) -> Run:
    """`guides` holds each unit's own list."""
    length = max(unit.hours.size for unit in units)
    designs = [
        [_design(guide, unit, noise, length) for guide in own]
        for own, unit in zip(guides, units, strict=True)
    ]
    design = np.transpose(designs, (2, 3, 1, 0))[:, :, :, None, :]
    clock, progress, level, slope, variance, jump, counts = design
    variance = variance * READING_SD**2
    steps, passed = np.diff(clock, axis=0), np.diff(progress, axis=0)
    level_noise, pace_noise = passed * LEVEL_SD**2 + jump[1:], passed * PACE_SD**2
    kept = np.exp(-FORGETTING * passed)
    zero = np.zeros(variance.shape[1:])
    beliefs = [Belief(zero + level[0], zero + 1, variance[0], zero, zero + SPREAD_SD**2)]
    ahead, misses, variances = beliefs[0], [zero], [zero + 1]
    for k in range(length - 1):
        ahead = beliefs[-1].advanced(steps[k], level_noise[k], pace_noise[k]).relaxed(kept[k])
        misses.append(level[k + 1] - ahead.level)
        variances.append(ahead.level_var + variance[k + 1])
        beliefs.append(ahead.updated(misses[-1], variances[-1]))
    counts[0] = 0.0
    densities = counts * _log_density(np.array(misses), np.array(variances), slope)
    share = _MOST_EVIDENCE / np.maximum(counts.sum(axis=0), _MOST_EVIDENCE)
    far = _far_score(beliefs, design, np.array([unit.hours.size - 1 for unit in units]))
    last_score = share * densities[-1] + _FAR_EVIDENCE * far
    return Run(beliefs, ahead, densities[-1], share * densities[:-1].sum(axis=0), last_score)


def _far_score(beliefs: list[Belief], design: Floats, last: NDArray[np.intp]) -> Floats:
    """How well each unit's `last` reading was foretold from a few earlier ones."""
    clock, progress, level, slope, variance, jump, _ = design
    reading_var = np.take_along_axis(variance, last[None, None, None, :], axis=0)[0] * READING_SD**2
    if len(beliefs) < 3:
        return np.zeros(reading_var.shape)
    k = np.array(sorted({(len(beliefs) - 2) * n // 4 for n in range(5)}))
    start = Belief(*map(np.array, zip(*(beliefs[n].columns() for n in k), strict=True)))
    step, left = clock[-1] - clock[k], progress[-1] - progress[k]
    folds = FORGETTING * left + 1e-9
    lasting = -np.expm1(-folds) / folds
    wander = PACE_SD**2 * left * step**2 / (3 + 2 * folds + folds**2)
    later_jumps = np.cumsum(jump[::-1], axis=0)[::-1][k + 1]
    level_noise = left * LEVEL_SD**2 + wander + later_jumps
    end = start.relaxed(lasting).advanced(step, level_noise, np.zeros(1))
    density = _log_density(level[-1] - end.level, end.level_var + reading_var, slope[-1])
    earlier = k[:, None, None, None] < last
    return np.asarray((earlier * density).sum(axis=0) / np.maximum(earlier.sum(axis=0), 1))


def _log_density(miss: Floats, variance: Floats, slope: Floats) -> Floats:
    tail = (TAILS + 1) / 2 * np.log1p(miss**2 / (TAILS * variance))
    return np.asarray(np.log(0.38 * slope) - np.log(variance) / 2 - tail)

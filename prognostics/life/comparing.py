"""Tests of whether groups of units differ: in their lives, or in the constant of a law."""

from collections.abc import Hashable, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import special

from prognostics._arrays import Floats
from prognostics.life._fits._maximum import Estimate, mapped, reach_of
from prognostics.life._models._distributions import floats
from prognostics.life._models._lives import Lives
from prognostics.life._stress._drawn import DRAWS, DrawnLife, bounded, time_of
from prognostics.life._stress._profiles import Condition

_B10_SCORE = float(special.ndtri(0.1))


def b10_ratio(first: DrawnLife, second: DrawnLife, condition: Condition) -> tuple[Estimate, float]:
    """The first's B10 over the second's, and the two-sided p-value of their being equal.

    The two were fitted to different units, so their draws are paired at random.
    """
    scores = floats([_B10_SCORE])
    value = first.log_lives(scores, condition)[0] - second.log_lives(scores, condition)[0]
    others = np.random.default_rng(1).permutation(second.drawn_log_lives(_B10_SCORE, condition))
    draws = first.drawn_log_lives(_B10_SCORE, condition) - others
    rarer = min(np.count_nonzero(draws <= 0), np.count_nonzero(draws >= 0))
    p_value = min(1.0, 2 * (int(rarer) + 1) / (DRAWS + 1))
    ratio = mapped(bounded(value, draws, first.confidence), lambda log: float(time_of(floats(log))))
    return ratio, p_value


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's adjustment: with it, the chance of any false alarm among all the tests is α."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(p_values))
    adjusted[order] = np.maximum.accumulate(floats(p_values)[order] * np.arange(order.size, 0, -1))
    return [min(float(each), 1.0) for each in adjusted]


def share_one_value(estimates: Sequence[Estimate], confidence: float) -> float:
    """The p-value of independent estimates having one true value, by Cochran's Q.

    Q = Σ (x_i − x̄)² / s_i², where x̄ is the mean weighted by 1/s_i², and s_i is from the bounds.
    """
    values, low, high = floats(estimates).T
    weights = np.maximum((high - low) / (2 * reach_of(confidence)), 1e-9) ** -2
    q = weights @ (values - weights @ values / weights.sum()) ** 2
    return float(special.chdtrc(values.size - 1, q))


def values_differ(
    values: Floats, groups: Sequence[Hashable], strata: Sequence[Hashable]
) -> float | None:
    """The p-value of an F-test that, within each stratum, all groups have one mean value.

    It is None where no stratum holds two groups, or no group has two units in a stratum.
    """
    stratum = _numbered(strata)
    cell = _numbered(list(zip(groups, strata, strict=True)))
    added = int(cell.max() - stratum.max())
    left = int(values.size - cell.max() - 1)
    if added < 1 or left < 1:
        return None
    within_cells = _squares_within(values, cell)
    between = _squares_within(values, stratum) - within_cells
    statistic = max(between, 0.0) / added / (within_cells / left + 1e-12)
    return float(special.fdtrc(added, left, statistic))


def lives_differ(
    lives: Lives, groups: Sequence[Hashable], strata: Sequence[Hashable]
) -> float | None:
    """The p-value of log-rank tests that, within each stratum, all groups have one life.

    The strata's χ² add up, so groups that change places between strata show too. A failure counts
    at the time when it was found. It is None where the failures say nothing of it.
    """
    group = _numbered(groups)
    stratum = _numbered(strata)
    chi_squared = 0.0
    freedom = 0
    for number in np.unique(stratum[lives.failed]):
        rows = stratum == number
        excess, covariance = _log_rank(lives[rows], group[rows])
        chi_squared += float(excess @ np.linalg.pinv(covariance, rcond=1e-9) @ excess)
        freedom += int(np.linalg.matrix_rank(covariance, tol=1e-9))
    return float(special.chdtrc(freedom, chi_squared)) if freedom else None


def _log_rank(lives: Lives, group: NDArray[np.intp]) -> tuple[Floats, Floats]:
    """Each group's failures beyond those expected, and the covariance of that."""
    times, when = np.unique(np.where(lives.failed, lives.upper, lives.lower), return_inverse=True)
    leaving = np.zeros((times.size, group.max() + 1))
    failing = np.zeros_like(leaving)
    np.add.at(leaving, (when, group), lives.count)
    np.add.at(failing, (when, group), lives.count * lives.failed)
    at_risk = np.cumsum(leaving[::-1], axis=0)[::-1]
    all_at_risk = at_risk.sum(axis=1)
    all_failing = failing.sum(axis=1)
    shares = at_risk / all_at_risk[:, None]
    weights = all_failing * (all_at_risk - all_failing) / np.maximum(all_at_risk - 1, 1)
    covariance = np.diag(weights @ shares) - (weights * shares.T) @ shares
    return failing.sum(axis=0) - all_failing @ shares, covariance


def _numbered(names: Sequence[Hashable]) -> NDArray[np.intp]:
    numbers = {name: number for number, name in enumerate(dict.fromkeys(names))}
    return np.array([numbers[name] for name in names], dtype=np.intp)


def _squares_within(values: Floats, which: NDArray[np.intp]) -> float:
    means = np.bincount(which, values) / np.bincount(which)
    return float(np.square(values - means[which]).sum())

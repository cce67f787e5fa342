"""Where failures stand on probability paper, without assuming a distribution."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from prognostics._arrays import Floats
from prognostics.life._models._distributions import floats
from prognostics.life._models._families import SMALLEST_EXTREME, Standard
from prognostics.life._models._lives import Lives, has_intervals

Positions = Literal["mean", "median", "expected", "approximate"]
_MOST_RANKS = 200_000


@dataclass(frozen=True)
class PlotPoints:
    """The points of a probability plot.

    Each point's failures came between `lower` and `upper`, which are equal if the time is exact.
    """

    lower: Floats
    upper: Floats
    fraction: Floats

    @property
    def time(self) -> Floats:
        return (self.lower + self.upper) / 2


@dataclass(frozen=True)
class Steps:
    """The estimated share failed is `fraction` from each `upper` to the next `lower`."""

    lower: Floats
    upper: Floats
    fraction: Floats


def adjusted_ranks(lives: Lives) -> tuple[Floats, Floats]:
    """Each failure's time and its rank, allowing for survivors. At a tie the failure is first."""
    if has_intervals(lives):
        raise ValueError("ranks need exact failure times, and these are known only to an interval")
    if lives.failures > _MOST_RANKS:
        raise ValueError(f"more than {_MOST_RANKS} failures cannot be ranked one by one")
    order = np.lexsort((~lives.failed, lives.lower))
    count = lives.count[order]
    failed = lives.failed[order]
    repeats = count[failed].astype(int)
    survivors_before = np.repeat(np.cumsum(count * ~failed)[failed], repeats)
    remaining = lives.units - survivors_before - np.arange(repeats.sum())
    ranks = (lives.units + 1) * -np.expm1(np.cumsum(-np.log1p(1 / remaining)))
    return np.repeat(lives.lower[order][failed], repeats), ranks


def rank_moments(
    rank: ArrayLike, units: int, standard: Standard = SMALLEST_EXTREME
) -> tuple[Floats, Floats]:
    """The mean and variance of Z at a whole or fractional rank; for a Weibull, Z = ln(−ln R).

    Integrates over F ~ Beta(rank, units + 1 − rank) in logit F, where it is a smooth bell. The
    textbook sum loses all its digits by 40 units.
    """
    ranks = np.atleast_1d(floats(rank))
    if not ((ranks > 0.999) & (ranks < units + 0.001)).all():
        raise ValueError(f"a rank must lie between 1 and {units}")
    a = ranks[:, None]
    b = units + 1 - ranks[:, None]
    grid = np.linspace(-4.0, 4.0, 81)
    logit = np.log(a / b) + np.sqrt(1 / a + 1 / b) * np.sinh(grid)
    log_density = a * special.log_expit(logit) + b * special.log_expit(-logit)
    weight = np.exp(log_density - log_density.max(axis=1, keepdims=True)) * np.cosh(grid)
    weight /= weight.sum(axis=1, keepdims=True)
    z = standard.z_at(special.expit(np.minimum(logit, 36.0)))
    mean = (weight * z).sum(axis=1)
    return mean, (weight * (z - mean[:, None]) ** 2).sum(axis=1)


def rank_fractions(
    ranks: Floats, units: int, positions: Positions, standard: Standard = SMALLEST_EXTREME
) -> Floats:
    """The share failed that each rank stands for, by this kind of plotting position."""
    if positions not in get_args(Positions):
        raise ValueError(f"{positions!r} is not one of {', '.join(get_args(Positions))}")
    if positions == "expected":
        return -np.expm1(standard.log_survival(rank_moments(ranks, units, standard)[0])[0])
    less, more = {"mean": (0, 1), "median": (0.3, 0.4), "approximate": (0.44, 0.25)}[positions]
    return (ranks - less) / (units + more)


def plot_points(lives: Lives, positions: Positions = "median") -> PlotPoints:
    """The points of a probability plot, from adjusted ranks.

    With intervals, they come from the middle of each step of Turnbull's estimate.
    """
    if has_intervals(lives) or lives.failures > _MOST_RANKS:
        steps = turnbull(lives)
        middle = steps.fraction - np.diff(steps.fraction, prepend=0.0) / 2
        return PlotPoints(steps.lower, steps.upper, middle)
    time, ranks = adjusted_ranks(lives)
    return PlotPoints(time, time, rank_fractions(ranks, lives.units, positions))


def turnbull(lives: Lives) -> Steps:
    """The distribution-free maximum-likelihood estimate; Kaplan and Meier's for exact times."""
    # An exact failure is an interval that opens just before its time.
    opens = np.where(lives.exact, np.nextafter(lives.lower, 0), lives.lower)
    starts = np.unique(opens)
    ends = np.unique(lives.upper)
    lower = starts[np.searchsorted(starts, ends) - 1]
    innermost = np.concatenate(([True], lower[1:] >= ends[:-1]))
    lower = lower[innermost]
    upper = ends[innermost]
    first = np.searchsorted(lower, opens)
    past = np.searchsorted(upper, lives.upper, "right")
    if ((past - first)[lives.failed] == 1).all():
        events = np.bincount(first, lives.count * lives.failed, upper.size)
        leaving = np.bincount(first, lives.count * ~lives.failed, upper.size)
        at_risk = lives.units - np.cumsum(events + leaving) + events
        fraction = floats(1 - np.cumprod(1 - events / np.maximum(at_risk, 1)))
    else:
        fraction = _self_consistent(first, past, lives.count, upper.size)
    shown = (upper < np.inf) & (np.diff(fraction, prepend=0.0) > 1e-3 / lives.units)
    lower = np.where(np.nextafter(lower, np.inf) == upper, upper, lower)
    return Steps(lower[shown], upper[shown], fraction[shown])


def _self_consistent(first: ArrayLike, past: ArrayLike, count: Floats, size: int) -> Floats:
    """Turnbull's iteration, for rows that each span the steps from `first` to before `past`."""
    opens = np.asarray(first, dtype=np.intp)
    closes = np.asarray(past, dtype=np.intp)
    mass = np.full(size, 1 / size)
    for _ in range(2000):
        below = np.concatenate(([0.0], np.cumsum(mass)))
        pull = count / (below[closes] - below[opens])
        change = np.bincount(opens, pull, size + 1) - np.bincount(closes, pull, size + 1)
        before = mass
        mass = mass * np.cumsum(change)[:-1] / count.sum()
        if np.abs(mass - before).max() < 1e-8:
            break
    return floats(np.minimum(np.cumsum(mass), 1.0))

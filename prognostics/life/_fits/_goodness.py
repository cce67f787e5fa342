"""How well a distribution describes a set of lives."""

import contextlib
from dataclasses import dataclass

import numpy as np

from prognostics.life._fits._composite import log_likelihood
from prognostics.life._fits._fitting import fit
from prognostics.life._fits._ranks import plot_points, turnbull
from prognostics.life._models._distributions import Distribution
from prognostics.life._models._families import FAMILIES
from prognostics.life._models._lives import Lives, NoFitError, has_intervals

_MOST_SIMULATED_UNITS = 20_000


@dataclass(frozen=True)
class Goodness:
    """Three measures of how closely a distribution follows some lives."""

    log_likelihood: float
    distance: float
    """Kolmogorov's: the largest gap between the model's F and the distribution-free one."""
    squared_residuals: float
    """The squared misses in the share failed, summed over the points of the probability plot."""


def goodness(lives: Lives, distribution: Distribution) -> Goodness:
    points = plot_points(lives)
    middle = (distribution.cdf(points.lower) + distribution.cdf(points.upper)) / 2
    residuals = float(((points.fraction - middle) ** 2).sum())
    return Goodness(log_likelihood(distribution, lives), _distance(lives, distribution), residuals)


def fit_p_value(lives: Lives, distribution: str = "weibull", *, samples: int = 199) -> float | None:
    """The chance of a Kolmogorov distance this large if the family is right.

    Tables do not hold for fitted parameters or censored lives, so this refits seeded samples that
    are censored as the data were. None where that cannot be done.
    """
    mixed = has_intervals(lives) and lives.exact.any()
    if distribution not in FAMILIES or mixed or lives.units > _MOST_SIMULATED_UNITS:
        return None
    # The seeded samples follow the rows, whose order must not change the answer.
    order = np.lexsort((lives.count, lives.upper, lives.lower))
    lives = Lives(lives.lower[order], lives.upper[order], lives.count[order])
    model = fit(lives, distribution).distribution
    rng = np.random.default_rng(0)
    distances = []
    for _ in range(samples):
        sample = _resampled(lives, model, rng)
        with contextlib.suppress(NoFitError):
            distances.append(_distance(sample, fit(sample, distribution).distribution))
    if len(distances) < samples / 2:
        return None
    as_far = np.count_nonzero(np.array(distances) >= _distance(lives, model) - 1e-9)
    return float(1 + as_far) / (1 + len(distances))


def _distance(lives: Lives, distribution: Distribution) -> float:
    steps = turnbull(lives)
    before = np.concatenate(([0.0], steps.fraction))[:-1]
    gaps = [steps.fraction - distribution.cdf(steps.upper), before - distribution.cdf(steps.lower)]
    return float(np.abs(gaps).max(initial=0.0))


def _resampled(lives: Lives, model: Distribution, rng: np.random.Generator) -> Lives:
    """Draw lives from the model, and censor them as the data were.

    A survivor keeps the time at which its test ended. A failed unit gets that of one that outlasted
    it.
    """
    rows = np.repeat(np.arange(lives.count.size), lives.count.astype(int))
    failed = lives.failed[rows]
    seen = np.where(lives.failed, lives.upper, lives.lower)[rows]
    ends = np.append(np.sort(seen[~failed]), np.inf)
    first = np.searchsorted(ends, seen)
    drawn = ends[rng.integers(first, np.maximum(ends.size - 1, first + 1))]
    watched = np.where(failed, drawn, seen)
    time = np.maximum(model.quantile(rng.uniform(1e-12, 1, rows.size)), 1e-300)
    lower = upper = time
    if has_intervals(lives):
        inspections = np.unique(np.concatenate(([0.0, np.inf], lives.lower, lives.upper)))
        after = np.searchsorted(inspections, time)
        lower = inspections[after - 1]
        upper = inspections[after]
    lost = time > watched
    return Lives(np.where(lost, watched, lower), np.where(lost, np.inf, upper))

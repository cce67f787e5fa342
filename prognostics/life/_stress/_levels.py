"""The stress levels of a test, and likelihood-ratio checks of what a fit across them assumes."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from prognostics.life._fits._likelihood import Likelihood
from prognostics.life._fits._maximum import Maximum
from prognostics.life._fits._simple import simple_maximum
from prognostics.life._models._families import Family
from prognostics.life._models._lives import Lives, NoFitError
from prognostics.life._stress._laws import Stress

_MOST_LEVELS = 100


@dataclass(frozen=True)
class Level:
    """The lives of the units that had one condition."""

    condition: dict[str, float]
    lives: Lives


@dataclass(frozen=True)
class Check:
    """The test of an assumption. A small `p_value` speaks against it."""

    chi_squared: float
    degrees_of_freedom: int
    p_value: float


def split_levels(lives: Lives, stresses: Sequence[Stress]) -> list[Level]:
    table = np.array([stress.values for stress in stresses], dtype=np.float64).T
    conditions, which = np.unique(table, axis=0, return_inverse=True)
    names = [stress.name for stress in stresses]
    return [
        Level(dict(zip(names, condition.tolist(), strict=True)), lives[which.ravel() == index])
        for index, condition in enumerate(conditions)
    ]


def check_shape(levels: Sequence[Level], family: Family) -> Check | None:
    """Test whether the levels share one shape. None unless two of them show their own."""
    own = []
    for level in levels:
        with contextlib.suppress(NoFitError):
            own.append((level, simple_maximum(level.lives, family, None).point.value))
    shared = _shared_shape([level for level, _ in own], family, None)
    if shared is None:
        return None
    # Bartlett's correction, as for normal samples: without it few failures cry wolf.
    failures = np.array([level.lives.failures for level, _ in own])
    correction = np.mean(failures / (failures - 1) * (1 + 1 / (3 * failures)))
    gain = sum(height for _, height in own) - shared
    return _check(gain / float(correction), len(own) - 1)


def check_law(levels: Sequence[Level], maximum: Maximum) -> Check | None:
    """Test the laws against a free life for each level. None with too few levels.

    A level with no failure, or no survival, is fitted perfectly by a life of its own.
    """
    telling = [level for level in levels if level.lives.failures and level.lives.lower.any()]
    model = maximum.likelihood
    slope = None if maximum.slope_is_free else float(maximum.point.theta[0]) / model.spread
    freedom = len(telling) - (maximum.point.theta.size - 1)
    shared = _shared_shape(telling, model.family, slope) if freedom > 0 else None
    return None if shared is None else _check(shared - maximum.point.value, freedom)


def _shared_shape(levels: Sequence[Level], family: Family, slope: float | None) -> float | None:
    """The log-likelihood with one shape and a free life for each level."""
    if not 2 <= len(levels) <= _MOST_LEVELS:
        return None
    parts = [level.lives for level in levels]
    if slope is None and all(part.lower.max() <= part.upper.min() for part in parts):
        return None
    lives = Lives(*np.hstack([[part.lower, part.upper, part.count] for part in parts]))
    indicators = np.repeat(np.eye(len(parts)), [part.count.size for part in parts], axis=1)[1:]
    try:
        return Maximum.find(Likelihood(lives, family, indicators), slope, 0.0, "fisher").point.value
    except NoFitError:
        return None


def _check(gain: float, freedom: int) -> Check:
    statistic = max(2 * gain, 0.0)
    return Check(statistic, freedom, float(special.chdtrc(freedom, statistic)))

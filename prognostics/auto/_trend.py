"""Continues a lot's mean path past its last reading, by weighing a few plain shapes.

Along a shape Λ(t) the path rises at a rate r. Both the level and the rate may wander, and each
reading has noise:

    dm = r dΛ + σ √(q / t) dB₁        dr = σ √w dB₂        reading = m + σ ε

The level wanders most while the part is young, as in a run-in. For each shape and each pair
(q, w), generalized least squares on the changes d between readings gives today's rate r, and
the marginal likelihood with r and σ integrated out:

    r = Λ'K⁻¹d / Λ'K⁻¹Λ        log L = -(log |K| + log Λ'K⁻¹Λ + (n - 1) log SSE) / 2

K is the covariance of the n changes in units of σ², and SSE their weighted squared misfit. See
Rasmussen and Williams, Gaussian Processes for Machine Learning (2006), section 2.7. The
continuation is the geometric mean of the rises that hold the middle half of the weight.
"""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from prognostics._arrays import Floats, gaps
from prognostics._sampling import normalized
from prognostics._screening import Flags, Series
from prognostics.auto.constants import Constants

AHEAD = np.concatenate([np.geomspace(0.02, 3, 22), np.geomspace(4, 300, 10)])
"""The times of the continuation, as multiples of the age at the last reading."""

_SLOWING_POWERS = np.array([[0.2, 0.35, 0.5, 0.65, 0.8]]).T
_SETTLING_DROPS = np.array([[0.2, 0.6, 2.0, 0.2, 0.6, 2.0]]).T
_SETTLING_TIMES = np.array([[0.05, 0.05, 0.05, 0.2, 0.2, 0.2]]).T
_SPEEDING_RATES = np.array([[0.6, 1.0, 1.5, 2.2, 3.0, 4.0]]).T
_SPEEDING_POWERS = np.array([[1.5, 2.0]]).T
_FAMILY_SIZES = np.array(
    [1, _SLOWING_POWERS.size, _SETTLING_DROPS.size, _SPEEDING_RATES.size + _SPEEDING_POWERS.size]
)
_YOUNG = 0.25  # of the limit
_LEAST_MISFIT = 0.003  # of the range: no shape is trusted to be closer to the truth
_UNKNOWN = 1e9  # a variance, for the size of a sudden step
_WILDEST = 2.0  # the most that one shape's log rise counts for in the doubt

# The pairs (q, w), as variances over the whole record in units of σ². They are equally likely.
_LEVEL_WANDER = np.array([300.0, 3.0, 30.0])[:, None, None]
_RATE_WANDER = np.array([0.0, 300.0, 3e4])[:, None, None]


class _Design(NamedTuple):
    """The terms of the fit that depend on when the path was read, and not on its values.

    The first axis is that of the pairs (q, w), and the second that of the shapes.
    """

    spans: Floats
    """How far each shape rises over the record. The steps Λ are shares of that."""
    precision: Floats
    """K⁻¹."""
    weighted_steps: Floats
    """Λ'K⁻¹."""
    information: Floats
    """Λ'K⁻¹Λ."""
    log_volume: Floats
    """log |K| + log Λ'K⁻¹Λ."""
    least_misfit: Floats
    freedom: int
    """n - 1, less the sudden steps."""


def continue_path(path: Series, threshold: float, constants: Constants) -> tuple[Floats, Floats]:
    """Give the rise of a path at each of `AHEAD`, and the standard deviation of its log.

    The path has at least three ages, which end at 1.
    """
    design = _design(path.hours.tobytes(), path.averaged.tobytes(), path.step.tobytes())
    size = max(float(path.loss.max() - path.loss.min()), 1e-9)
    changes = gaps(path.loss) / size
    rates = design.weighted_steps @ changes / design.information
    squares = design.precision @ changes @ changes
    misfit = abs(squares[:, None] - rates**2 * design.information) + design.least_misfit
    log_likelihood = -(design.log_volume + design.freedom * np.log(misfit)) / 2
    log_prior = _log_odds(constants, used=size / threshold)
    weights = normalized((log_likelihood + log_prior).ravel())

    log_rates = np.log(np.maximum(rates, 1e-3) * size / design.spans)
    log_rises = (log_rates[:, :, None] + _log_rises()).reshape(weights.size, AHEAD.size)
    middle = _middle_mean(log_rises.T, weights)
    doubt = np.sqrt(weights @ np.minimum(abs(log_rises - middle), _WILDEST) ** 2)
    return np.exp(middle), doubt


@lru_cache(maxsize=8)  # lots that differ by a unit were mostly read at the same ages
def _design(ages_bytes: bytes, averaged_bytes: bytes, step_bytes: bytes) -> _Design:
    ages = np.frombuffer(ages_bytes)
    is_step = np.frombuffer(step_bytes, bool)
    shapes = _shapes(ages)
    spans = shapes[:, -1] - shapes[:, 0]
    steps = (shapes[:, 1:] - shapes[:, :-1]) / spans[:, None]
    covariance = _covariance(ages, np.frombuffer(averaged_bytes), is_step)
    precision = np.asarray(np.linalg.inv(covariance), np.float64)
    weighted_steps = steps @ precision
    information = (weighted_steps * steps).sum(axis=2)
    return _Design(
        spans=spans,
        precision=precision,
        weighted_steps=weighted_steps,
        information=information,
        log_volume=np.linalg.slogdet(covariance)[1][:, None] + np.log(information),
        least_misfit=_LEAST_MISFIT**2 * (precision.diagonal(0, 1, 2) @ gaps(ages))[:, None],
        freedom=max(ages.size - 2 - int(np.count_nonzero(is_step)), 1),
    )


def _shapes(age: Floats) -> Floats:
    """Λ at these ages, with a row for each shape: straight, slowing, settling and speeding."""
    return np.concatenate(
        [
            age[None],
            age**_SLOWING_POWERS,
            age - _SETTLING_DROPS * np.exp(-age / _SETTLING_TIMES),
            np.exp(np.minimum(_SPEEDING_RATES * age, 50)),
            age**_SPEEDING_POWERS,
        ]
    )


def _log_odds(constants: Constants, used: float) -> Floats:
    """The prior of each row of `_shapes`, for a path that has `used` this share of the limit.

    The shapes of a family share its odds. In a young lot a slight bend cannot be told from noise,
    and would be carried on for many times the age, so there it must show in the readings.
    """
    speeding_odds = constants.speeding_odds * min(used / _YOUNG, 1.0) ** 1.5
    odds = np.array([1.0, constants.slowing_odds, constants.settling_odds, speeding_odds])
    return np.asarray(np.log(odds / _FAMILY_SIZES + 1e-300).repeat(_FAMILY_SIZES))


@cache
def _log_rises() -> Floats:
    """The log of how far each shape rises from age 1 to each of `AHEAD`."""
    return np.asarray(np.log(_shapes(1 + AHEAD) - _shapes(np.ones(1))))


def _covariance(ages: Floats, averaged: Floats, is_step: Flags) -> Floats:
    """K for each pair (q, w). The rate is that of the last reading, and wanders back from it."""
    lengths = gaps(ages)
    middles = ages[1:] - lengths / 2
    differences = gaps(np.eye(ages.size))
    of_readings = (differences / averaged) @ differences.T
    youth = lengths / (middles + 0.02)
    of_level = np.diag(youth / youth.sum())
    of_steps = np.diag(_UNKNOWN * is_step[1:])
    since = 1 - middles
    of_rate = np.minimum.outer(since, since) * lengths * lengths[:, None] - np.diag(lengths**3 / 6)
    return np.asarray(of_readings + of_steps + _LEVEL_WANDER * of_level + _RATE_WANDER * of_rate)


def _middle_mean(values: Floats, weights: Floats) -> Floats:
    """The weighted mean of each row, without the lowest and the highest quarter of the weight."""
    shares = weights[values.argsort(axis=1)].cumsum(axis=1).clip(0.25, 0.75) - 0.25
    shares[:, 1:] = shares[:, 1:] - shares[:, :-1]
    return np.asarray(2 * (shares * np.sort(values, axis=1)).sum(axis=1))

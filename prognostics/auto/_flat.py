"""Tells aging from noise, and bounds the wear of a unit that shows none."""

import math
from typing import NamedTuple

import numpy as np

from prognostics._arrays import Floats

_POWERS = np.array([[1.0, 0.1, 0.5, 4.0, 12.0]]).T  # of the age: steady, early and late rises
_SIGNIFICANT = 4.0  # standard errors: many, since every unit is tested at every reading
_BENCH_ERROR = 0.0075  # of the limit: the noise expected of a bench, worth two readings
_PLAIN_RISE = 0.15  # of the limit: a rise that needs no test


class Line(NamedTuple):
    """A straight line through a unit's readings."""

    rise: float
    """From the first reading to the last."""
    rise_error: float
    noise: float


def shows_aging(hours: Floats, loss: Floats, threshold: float, units: int = 1) -> bool:
    """Whether the loss, which may be the mean of several `units`, rises significantly.

    Where the value first improves, what counts is the rise since it was at its best.
    """
    bench_error = _BENCH_ERROR * threshold / min(units**0.5, 2)
    if _rises(hours, loss, bench_error, plain=_PLAIN_RISE * threshold):
        return True
    best = int(loss.argmin())
    if not 0 < best < loss.size - 2:
        return False
    # Noise alone always has a lowest reading, so here no rise is so plain that it needs no test.
    has_improved = _rises(hours[: best + 2], -loss[: best + 2], bench_error)
    return has_improved and _rises(hours[best:], loss[best:], bench_error)


def fit_line(hours: Floats, loss: Floats, threshold: float) -> Line:
    """Fit a line by least squares, with a noise that a bench's usual error keeps above 0."""
    rise, error, noise = _regress(hours, loss, _BENCH_ERROR * threshold)
    return Line(float(rise[0]), float(error[0]), float(noise[0]))


def _rises(hours: Floats, loss: Floats, bench_error: float, plain: float = math.inf) -> bool:
    rise, error, _ = _regress(hours, loss, bench_error)
    return bool((rise > np.minimum(_SIGNIFICANT * error, plain)).any())


def _regress(hours: Floats, loss: Floats, bench_error: float) -> tuple[Floats, Floats, Floats]:
    """For each of `_POWERS`: the fitted rise over the record, its standard error, and the noise."""
    terms = ((hours - hours[0]) / (hours[-1] - hours[0])) ** _POWERS
    terms -= terms.sum(axis=1, keepdims=True) / loss.size
    squares = (terms**2).sum(axis=1)
    rise = terms @ loss / squares
    misses = loss - loss.sum() / loss.size - rise[:, None] * terms
    noise = np.sqrt(((misses**2).sum(axis=1) + 2 * bench_error**2) / loss.size)
    return rise, noise / np.sqrt(squares), noise

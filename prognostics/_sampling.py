"""Fixed random numbers and the grid of future hours, so that equal input gives equal output.

Futures hold a row for each of `AHEAD` and a column a draw, in single precision. numpy is quickest
along the longer side.
"""

from functools import cache
from statistics import NormalDist
from typing import cast

import numpy as np

from prognostics._arrays import Floats, Indices

DRAWS = 400
HORIZON = 100.0  # times the hours that the readings cover
AHEAD = np.concatenate([[0.0], np.geomspace(0.004, 0.1, 9)[:-1], np.geomspace(0.1, 3, 30)[:-1]])
AHEAD = np.concatenate([AHEAD, np.geomspace(3, HORIZON, 11)])

_SHARES = (np.arange(DRAWS) + 0.5) / DRAWS
_STREAMS = ("level", "pace", "scale", "reading", "level walk", "pace walk", "drift", "choice")


def _generator(owner: str, stream: str) -> np.random.Generator:
    return np.random.default_rng([*owner.encode(), _STREAMS.index(stream)])


@cache
def normals(owner: str, stream: str) -> Floats:
    """One standard normal a draw: evenly spaced quantiles in a shuffled order."""
    even = [NormalDist().inv_cdf((n + 0.5) / DRAWS) for n in range(DRAWS)]
    return np.asarray(_generator(owner, stream).permutation(even))


def single(values: Floats) -> Floats:
    """Seven digits are plenty for a random future, and take half the time."""
    return cast(Floats, values.astype(np.float32))


def walk(owner: str, stream: str, variance: Floats) -> Floats:
    """Random walks from 0 over `AHEAD`, whose steps have a row of variances each."""
    return travelled(_steps(owner, stream) * np.sqrt(single(variance)))


def travelled(steps: Floats) -> Floats:
    """Futures from 0, by their steps."""
    total = np.zeros((len(steps) + 1, DRAWS), np.float32)
    # Read as complex numbers, two draws are added in the time of one.
    pairs = np.ascontiguousarray(steps, np.float32).view(np.complex64)
    pairs.cumsum(axis=0, out=total[1:].view(np.complex64))
    return cast(Floats, total)


def from_reading(future: Floats, reading: float, noise: Floats | float, gap: float) -> Floats:
    """Limits are judged on readings: from the last, to others a `gap` on with their own noise."""
    read = future + np.asarray(noise, future.dtype)
    memory = (1 - AHEAD[gap > AHEAD, None] / gap).astype(future.dtype)
    read[: memory.size] += memory * (reading - read[0])
    return read


def choose(weights: Floats) -> Indices:
    """An index a draw, each as often as its weight deserves."""
    edges = weights.cumsum()
    return np.asarray(edges.searchsorted(edges[-1] * _SHARES))


@cache
def shuffled(owner: str) -> Indices:
    return np.argsort(normals(owner, "choice"))


def normalized(log_weights: Floats) -> Floats:
    """Along the last axis."""
    relative = log_weights - log_weights.max(axis=-1, keepdims=True)
    weights = np.exp(np.maximum(relative, -600))  # numbers that underflow are slow
    return np.asarray(weights / weights.sum(axis=-1, keepdims=True))


def paths_at(grid: Floats, paths: Floats, places: Floats) -> Floats:
    """Each column of `paths`, which is known on `grid`, at its own column of `places`."""
    index = np.interp(places, grid, np.arange(grid.size, dtype=np.float64))
    left = np.minimum(index.astype(np.intp), grid.size - 2)
    low = np.take_along_axis(paths, left, axis=0)
    high = np.take_along_axis(paths, left + 1, axis=0)
    return np.asarray(low + (high - low) * (index - left))


@cache
def _steps(owner: str, stream: str) -> Floats:
    half = _generator(owner, stream).standard_normal((DRAWS // 2, AHEAD.size - 1))
    return mirrored(half)


def mirrored(half: Floats) -> Floats:
    """Futures in opposite pairs, from a row for each pair."""
    return single(np.stack([half, -half], axis=1).reshape(DRAWS, -1).T.copy())

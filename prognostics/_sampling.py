"""Fixed random numbers and the grid of future hours, so that equal input gives equal output.

A *draw* is one of `DRAWS` equally likely outcomes. Random numbers are asked for by an owner and a
stream, and each such pair always gets the same ones. An array of futures has a row for each of
`AHEAD` and a column for each draw, since numpy is quickest along the longer side.
"""

from functools import cache
from statistics import NormalDist
from typing import cast

import numpy as np

from prognostics._arrays import Floats, Indices

DRAWS = 400

HORIZON = 100.0
"""How far ahead a forecast reaches, as a multiple of the hours that the readings cover."""

AHEAD = np.concatenate(
    [
        [0.0],
        np.geomspace(0.004, 0.1, 9)[:-1],
        np.geomspace(0.1, 3, 30)[:-1],
        np.geomspace(3, HORIZON, 11),
    ]
)
"""The times of a future, in the same measure. They lie closest where most lives end."""

_SHARES = (np.arange(DRAWS) + 0.5) / DRAWS


@cache
def normals(owner: str, stream: str) -> Floats:
    """Give a standard normal number for each draw: evenly spaced quantiles, shuffled."""
    quantiles = [NormalDist().inv_cdf(share) for share in _SHARES.tolist()]
    return np.asarray(_generator(owner, stream).permutation(quantiles))


@cache
def shuffled(owner: str) -> Indices:
    """Give the indices of the draws in a shuffled order."""
    return np.argsort(normals(owner, "order"))


def choose(weights: Floats) -> Indices:
    """Give an index into `weights` for each draw, each as often as its weight deserves."""
    edges = weights.cumsum()
    return np.asarray(edges.searchsorted(edges[-1] * _SHARES))


def normalized(log_weights: Floats) -> Floats:
    """Turn the logs of weights into weights that add up to 1."""
    relative = log_weights - log_weights.max()
    weights = np.exp(np.maximum(relative, -600))  # numbers that underflow are slow
    return np.asarray(weights / weights.sum())


def single(values: Floats) -> Floats:
    """Round to single precision, which is plenty for a random future and takes half the time."""
    return cast(Floats, values.astype(np.float32))


def walk(owner: str, stream: str, variances: Floats) -> Floats:
    """Draw random walks that start at 0, from a column of the variances of their steps.

    They come in opposite pairs, so that they lean neither way.
    """
    half = _generator(owner, stream).standard_normal((len(variances), DRAWS // 2))
    steps = np.stack([half, -half], axis=2).reshape(-1, DRAWS)
    return travelled(steps * np.sqrt(variances))


def travelled(steps: Floats) -> Floats:
    """Add up rows of steps into futures that start at 0, in single precision."""
    total = np.zeros((len(steps) + 1, DRAWS), np.float32)
    # Read as complex numbers, two draws are added in the time of one.
    pairs = np.ascontiguousarray(steps, np.float32).view(np.complex64)
    pairs.cumsum(axis=0, out=total[1:].view(np.complex64))
    return cast(Floats, total)


def paths_at(grid: Floats, paths: Floats, places: Floats) -> Floats:
    """Interpolate each column of `paths`, which is known on `grid`, at its column of `places`."""
    index = np.interp(places, grid, np.arange(grid.size, dtype=np.float64))
    left = np.minimum(index.astype(np.intp), grid.size - 2)
    low = np.take_along_axis(paths, left, axis=0)
    high = np.take_along_axis(paths, left + 1, axis=0)
    return np.asarray(low + (high - low) * (index - left))


def _generator(owner: str, stream: str) -> np.random.Generator:
    return np.random.default_rng(list(f"{owner} {stream}".encode()))

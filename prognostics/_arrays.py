"""The types of arrays, and quick forms of numpy functions that are slow on short ones."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Indices = NDArray[np.intp]


def gaps(values: Floats) -> Floats:
    """Give the difference from each value or row to the next, as `np.diff` along axis 0 does."""
    return values[1:] - values[:-1]


def accumulate(steps: Floats) -> Floats:
    """Give the running total of the steps. It starts at 0, so it has one entry more."""
    total = np.zeros(steps.size + 1)
    steps.cumsum(out=total[1:])
    return total


def median(values: Floats) -> float:
    """Give what `np.median` does, in a tenth of its time on a few hundred values."""
    ordered = np.sort(values, axis=None)
    return float(ordered[(values.size - 1) // 2] + ordered[values.size // 2]) / 2

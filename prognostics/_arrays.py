"""What the numerics share about arrays."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Indices = NDArray[np.intp]


def gaps(values: Floats) -> Floats:
    """`np.diff` along the first axis, which on a few values spends most of its time on checks."""
    return values[1:] - values[:-1]


def accumulate(steps: Floats) -> Floats:
    """From 0."""
    total = np.zeros(steps.size + 1)
    steps.cumsum(out=total[1:])
    return total


def median(values: Floats) -> float:
    """On a few hundred values, `np.median` spends ten times as long on its checks."""
    ordered = np.sort(values, axis=None)
    return float(ordered[(values.size - 1) // 2] + ordered[values.size // 2]) / 2

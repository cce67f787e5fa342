"""Averages samples down to a lower rate, which need not divide the rate that they came at.

This is pure arithmetic. Let r be the ratio of the two rates, and let input sample i hold its value
x[i] from the time i to i + 1. With S(t) as the integral of that staircase, output sample k is

    y[k] = (S((k + 1) r) − S(k r)) / r

S is the running sum of x, interpolated linearly. So an input sample that lies on a border is shared
by the output samples on both sides of it.
"""

import math

import numpy as np
from numpy.typing import NDArray


class Averager:
    """Averages one capture piece by piece, with `ratio` samples in for each sample out.

    Ask `needed(count)`, read that many samples, and hand them to `average`.
    """

    def __init__(self, ratio: float, channels: int) -> None:
        self._ratio = ratio
        self._samples_in = 0
        self._samples_out = 0
        self._last_in = np.zeros((channels, 1))

    def needed(self, count: int) -> int:
        """Say how many more samples must be read to give the next `count`."""
        return math.ceil((self._samples_out + count) * self._ratio - 1e-6) - self._samples_in

    def average(self, volts: NDArray[np.float64], count: int) -> NDArray[np.float64]:
        """Return the next `count` samples. Both arrays have a row for each channel."""
        # The borders count from the last sample of the piece before, which may be shared.
        borders = (self._samples_out + np.arange(count + 1)) * self._ratio - self._samples_in + 1
        self._samples_out += count
        self._samples_in += volts.shape[1]
        if self._ratio == 1:
            return volts
        joined = np.hstack([self._last_in, volts])
        self._last_in = volts[:, -1:]
        sums = np.pad(joined, ((0, 0), (1, 0))).cumsum(axis=1)
        at_borders = np.array([np.interp(borders, np.arange(row.size), row) for row in sums])
        return np.asarray(np.diff(at_borders) / self._ratio, np.float64)

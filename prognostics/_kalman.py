"""A Kalman filter on level and pace, run on whole arrays of hypotheses at once."""

from typing import NamedTuple

import numpy as np

from prognostics._arrays import Floats, Indices


class Belief(NamedTuple):
    level: Floats
    pace: Floats
    level_var: Floats
    covariance: Floats
    pace_var: Floats

    def advanced(self, step: Floats, level_noise: Floats, pace_noise: Floats) -> "Belief":
        """The level moves by pace × `step`, while both wander by the given variances."""
        level, pace, level_var, covariance, pace_var = self
        wander = step * pace_noise
        after = covariance + step * pace_var + 0.5 * wander
        level_var = level_var + step * (covariance + after - wander * (1 / 6)) + level_noise
        return Belief(level + step * pace, pace, level_var, after, pace_var + pace_noise)

    def grown(self, growth: Floats) -> "Belief":
        """The pace is multiplied by `growth`."""
        level, pace, level_var, covariance, pace_var = self
        return Belief(level, growth * pace, level_var, growth * covariance, growth**2 * pace_var)

    def updated(self, reading: float, reading_var: Floats) -> tuple["Belief", Floats, Floats]:
        """Also the reading less its prediction, and the variance expected of that."""
        level, pace, level_var, covariance, pace_var = self
        # Rounding can leave a variance below zero after a very steep stretch.
        miss, variance = reading - level, abs(level_var) + reading_var
        level_gain, pace_gain = level_var / variance, covariance / variance
        kept = 1 - level_gain
        means = level + level_gain * miss, pace + pace_gain * miss
        spread = level_var * kept, covariance * kept, pace_var - pace_gain * covariance
        return Belief(*means, *spread), miss, variance

    def among(self, chosen: Indices) -> "Belief":
        return Belief(*(each.take(chosen) for each in self))


def correlated(
    variances: tuple[Floats, Floats], covariance: Floats, normals: tuple[Floats, Floats]
) -> tuple[Floats, Floats]:
    """Two errors with these variances, from two independent standard normals."""
    first_sd = np.sqrt(abs(variances[0])) + 1e-12
    shared = covariance / first_sd
    own = np.sqrt(abs(variances[1] - shared**2))
    return first_sd * normals[0], shared * normals[0] + own * normals[1]

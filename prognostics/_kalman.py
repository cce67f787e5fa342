"""A Kalman filter on a level x and its pace a, run on whole arrays of hypotheses at once.

Over a step s, the level moves by a s. The level wanders by the variance q, and the pace by the
variance w, spread evenly over the step. A reading y has the variance r:

    F = [1 s; 0 1]        Q = [q + w s²/3, w s/2; w s/2, w]        y = x + √r ε
"""

from typing import NamedTuple

import numpy as np

from prognostics._arrays import Floats, Indices


class Belief(NamedTuple):
    """The mean and the covariance of the level and the pace, for each hypothesis."""

    level: Floats
    pace: Floats
    level_var: Floats
    covariance: Floats
    pace_var: Floats

    def advanced(self, step: Floats, level_noise: Floats, pace_noise: Floats) -> "Belief":
        """Move the level by pace × `step`, while both wander by the given variances."""
        wander = step * pace_noise
        covariance = self.covariance + step * self.pace_var + 0.5 * wander
        added_var = step * (self.covariance + covariance - wander * (1 / 6)) + level_noise
        level = self.level + step * self.pace
        pace_var = self.pace_var + pace_noise
        return Belief(level, self.pace, self.level_var + added_var, covariance, pace_var)

    def grown(self, growth: Floats) -> "Belief":
        """Multiply the pace by `growth`."""
        level, pace, level_var, covariance, pace_var = self
        return Belief(level, growth * pace, level_var, growth * covariance, growth**2 * pace_var)

    def updated(self, reading: float, reading_var: Floats) -> tuple["Belief", Floats, Floats]:
        """Give the belief after a reading, by how much that missed, and the variance expected."""
        miss = reading - self.level
        # Rounding can leave a variance below zero after a very steep stretch.
        variance = abs(self.level_var) + reading_var
        level_gain = self.level_var / variance
        pace_gain = self.covariance / variance
        kept = 1 - level_gain
        belief = Belief(
            self.level + level_gain * miss,
            self.pace + pace_gain * miss,
            self.level_var * kept,
            self.covariance * kept,
            self.pace_var - pace_gain * self.covariance,
        )
        return belief, miss, variance

    def among(self, chosen: Indices) -> "Belief":
        """Keep the hypotheses at these indices, which may repeat."""
        return Belief(*(each.take(chosen) for each in self))


def correlated(
    variances: tuple[Floats, Floats], covariance: Floats, normals: tuple[Floats, Floats]
) -> tuple[Floats, Floats]:
    """Make two errors with these variances from two independent standard normals, by Cholesky."""
    first_sd = np.sqrt(abs(variances[0])) + 1e-12
    shared = covariance / first_sd
    own = np.sqrt(abs(variances[1] - shared**2))
    return first_sd * normals[0], shared * normals[0] + own * normals[1]

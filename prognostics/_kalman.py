"""A Kalman filter on level and pace, run on whole arrays of hypotheses at once."""

from dataclasses import dataclass

from prognostics._arrays import Floats


@dataclass(frozen=True, eq=False)
class Belief:
    level: Floats
    pace: Floats
    level_var: Floats
    covariance: Floats
    pace_var: Floats

    def advanced(self, step: Floats, level_noise: Floats, pace_noise: Floats) -> "Belief":
        """The level moves by pace × `step`, while both wander by the given variances."""
        moved = step * self.pace_var
        wander = step * pace_noise
        return Belief(
            self.level + step * self.pace,
            self.pace,
            self.level_var + step * (2 * self.covariance + moved + wander / 3) + level_noise,
            self.covariance + moved + wander / 2,
            self.pace_var + pace_noise,
        )

    def relaxed(self, kept: Floats) -> "Belief":
        """The pace keeps this share of its difference from 1."""
        pace, pace_var = 1 + kept * (self.pace - 1), kept**2 * self.pace_var
        return Belief(self.level, pace, self.level_var, kept * self.covariance, pace_var)

    def updated(self, miss: Floats, variance: Floats) -> "Belief":
        """After a reading that is `miss` above the level, where `variance` was expected."""
        level_gain, pace_gain = self.level_var / variance, self.covariance / variance
        return Belief(
            self.level + level_gain * miss,
            self.pace + pace_gain * miss,
            self.level_var * (1 - level_gain),
            self.covariance * (1 - level_gain),
            self.pace_var - pace_gain * self.covariance,
        )

    def columns(self) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        return self.level, self.pace, self.level_var, self.covariance, self.pace_var

    def drawn(self, first: Floats, second: Floats) -> tuple[Floats, Floats]:
        """Errors of level and pace, from two independent standard normals."""
        pace_sd = abs(self.pace_var) ** 0.5 + 1e-12
        shared = self.covariance / pace_sd
        own = abs(self.level_var - shared**2) ** 0.5
        return shared * second + own * first, pace_sd * second

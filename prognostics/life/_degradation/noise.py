"""How readings scatter about a unit's path.

The standard deviation is σ · loss^θ: steady at θ = 0, proportional at 1. Real curves also wander,
so each error keeps a share ρ of the one before it. And the error of a unit's baseline, which is
at most that of any small reading, shifts all its losses alike. Else both would pass for shape.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from prognostics._arrays import Floats
from prognostics.life._models._lives import Mask

POWERS = np.linspace(0.0, 1.0, 11)
_MEMORIES = np.linspace(0.0, 0.9, 91)
_LEAST = 1e-3  # of a typical loss
_SMALL_LOSS = 0.05


@dataclass(frozen=True)
class Noise:
    """The fitted noise of a lot: θ is `power`, and ρ is `memory`.

    Arrays have a row for each unit and a column for each reading. Further axes come first.
    """

    scale: Floats
    """One over each standard deviation, and zero where there is no reading."""
    power: float
    memory: float
    baseline: float
    """The variance of its error."""

    @classmethod
    def first(cls, seen: Floats, misses: Floats) -> "Noise":
        """A first guess: steady and independent noise, as large as these misses."""
        variance = (seen * misses**2).sum() / seen.sum() + _LEAST**2
        return cls(seen / math.sqrt(variance), 0.0, 0.0, variance)

    def whitened(self, errors: Floats) -> Floats:
        """Transform errors of readings into ones that are independent and of variance one."""
        white = self._innovations(errors)
        shift, growth = self._shift
        along = (white * shift).sum(axis=-1, keepdims=True)
        return np.asarray(white - shift * along * self.baseline / (growth + np.sqrt(growth)))

    def log_likelihoods(self, white: Floats) -> Floats:
        """The log density of each unit's errors, which are given whitened."""
        seen = self.scale > 0
        counts = np.count_nonzero(self.scale, axis=1)
        own = np.log(np.where(seen, self.scale, 1.0)) - white**2 / 2
        shared = (counts - 1) * math.log1p(-(self.memory**2)) + np.log(self._shift[1][:, 0])
        return np.asarray(own.sum(axis=1) - (shared + counts * math.log(2 * math.pi)) / 2)

    def refitted(self, path: Floats, errors: Floats, powers: Floats) -> "Noise":
        """The noise that best explains these errors, with θ one of the `powers`.

        `errors` stacks the residuals and the doubt of each unit's path, whose squares add up.
        """
        shift, growth = self._shift
        left = self.baseline / growth  # the variance of a baseline's error, given its unit
        found = left * (self._innovations(errors) * shift).sum(axis=-1, keepdims=True)
        rest = np.concatenate((errors - found, [np.sqrt(left) + 0 * path]))
        noise = _without_baseline(self.scale > 0, path, rest, powers)
        # MacKay's fixed point, which gets near zero much sooner than plain EM.
        learned = float((self.baseline - left - (found[1:] ** 2).sum(axis=0)).sum())
        baseline = self.baseline * float((found[0] ** 2).sum()) / max(learned, 1e-30)
        return replace(
            noise, baseline=float(np.clip(baseline, 1e-4 * noise.baseline, noise.baseline))
        )

    def _innovations(self, errors: Floats) -> Floats:
        white = errors * self.scale
        white[..., 1:] -= self.memory * white[..., :-1] * (self.scale[:, 1:] > 0)
        white[..., 1:] /= math.sqrt(1 - self.memory**2)
        return white

    @cached_property
    def _shift(self) -> tuple[Floats, Floats]:
        """The innovations of a baseline that is off by one, and the variance along them."""
        shift = self._innovations(np.ones(self.scale.shape))
        return shift, 1 + self.baseline * (shift**2).sum(axis=1, keepdims=True)


def _without_baseline(seen: Mask, path: Floats, errors: Floats, powers: Floats) -> Noise:
    """The best θ and ρ of a grid. Its `baseline` is the most that one can be."""
    log_size = np.log(np.abs(path) + _SMALL_LOSS)
    count = seen.sum()
    scales = seen * np.exp(-powers[:, None, None] * log_size)
    squares = scales**2 * ((errors**2).sum(axis=0) + _LEAST**2)
    pairs = scales[..., 1:] * scales[..., :-1] * (errors[..., 1:] * errors[..., :-1]).sum(axis=0)
    first, later, earlier, together = (
        each.reshape(powers.size, -1).sum(axis=1, keepdims=True)
        for each in (squares[..., 0], squares[..., 1:], squares[..., :-1] * seen[:, 1:], pairs)
    )
    fresh = (later - 2 * _MEMORIES * together + _MEMORIES**2 * earlier) / (1 - _MEMORIES**2)
    variance = (first + fresh) / count
    cost = count * np.log(variance) + (count - len(seen)) * np.log1p(-(_MEMORIES**2))
    cost += 2 * powers[:, None] * (seen * log_size).sum()
    row, column = np.unravel_index(np.argmin(cost), cost.shape)
    most = variance[row, column] * _SMALL_LOSS ** (2 * powers[row])
    return Noise(scales[row] / np.sqrt(variance[row, column]), powers[row], _MEMORIES[column], most)

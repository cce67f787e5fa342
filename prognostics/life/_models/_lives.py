"""What is known of each unit's life."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from prognostics._arrays import Floats

Mask = NDArray[np.bool_]


class NoFitError(ValueError):
    """The data are valid but cannot determine the model. The message says why."""


class Lives:
    """The lives of some units, of which many may be known only in part.

    Each row says that `count` units failed after `lower` and by `upper`. Equal ends are an exact
    failure. An infinite `upper` is a survivor (right-censored), and a `lower` of zero is a unit
    found failed at its first inspection (left-censored).
    """

    def __init__(self, lower: ArrayLike, upper: ArrayLike, count: ArrayLike | None = None) -> None:
        self.lower: Floats = np.array(lower, dtype=np.float64)
        self.upper: Floats = np.array(upper, dtype=np.float64)
        self.count: Floats = np.array(
            np.ones(self.lower.shape) if count is None else count, dtype=np.float64
        )
        if self.lower.ndim != 1 or not self.lower.shape == self.upper.shape == self.count.shape:
            raise ValueError("times and counts must be lists of the same length")
        if not (np.isfinite(self.lower) & (self.lower >= 0)).all():
            raise ValueError("a time must be a finite number, zero or more")
        if not (self.upper >= self.lower).all():
            raise ValueError("an interval must not end before it starts")
        if not (self.upper > 0).all():
            raise ValueError("a failure must come after time zero")
        if not (
            np.isfinite(self.count) & (self.count >= 1) & (self.count.round() == self.count)
        ).all():
            raise ValueError("a count must be a whole number, 1 or more")
        self.failed: Mask = self.upper < np.inf
        self.exact: Mask = self.lower == self.upper

    @classmethod
    def from_times(
        cls, time: ArrayLike, failed: ArrayLike | None = None, count: ArrayLike | None = None
    ) -> Self:
        """Exact failures, and survivors where `failed` is false."""
        times = np.asarray(time, dtype=np.float64)
        flags = np.ones(times.shape) if failed is None else np.asarray(failed, dtype=np.float64)
        if flags.shape != times.shape or not ((flags == 0) | (flags == 1)).all():
            raise ValueError("`failed` must hold a 0 or a 1 for each time")
        return cls(times, np.where(flags == 1, times, np.inf), count)

    @property
    def units(self) -> int:
        return int(self.count.sum())

    @property
    def failures(self) -> int:
        return int(self.count @ self.failed)

    def __getitem__(self, rows: Mask) -> Self:
        return type(self)(self.lower[rows], self.upper[rows], self.count[rows])

    def __repr__(self) -> str:
        return f"<Lives of {self.units} units, {self.failures} failed>"


def scaled(lives: Lives, factor: Floats | float) -> Lives:
    return Lives(lives.lower * factor, lives.upper * factor, lives.count)


def has_intervals(lives: Lives) -> bool:
    return bool((lives.failed & ~lives.exact).any())


def need_failures(lives: Lives, needed: int, what: str) -> None:
    """Raise NoFitError unless so many units have failed. `what` names what they must show."""
    failures = lives.failures
    if failures == 0:
        raise NoFitError("no unit has failed, so life can only be bounded from below")
    if failures < needed:
        seen = "one failure" if failures == 1 else f"{failures} failures"
        raise NoFitError(f"{seen} cannot determine {what}: that takes at least {needed}")

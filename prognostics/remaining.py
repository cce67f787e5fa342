"""What every degradation model answers, and the readings that it takes."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from prognostics._arrays import Floats

Curve = tuple[Floats, Floats]


@dataclass(frozen=True)
class Life:
    """A unit's remaining useful life. None means that the data cannot say."""

    rul_h: float | None
    state: Mapping[str, float] = field(default_factory=dict)
    """The filter's state and parameters, for the record."""

    def interval(self, level: float = 0.9) -> tuple[float | None, float | None]:
        """The papers' model gives no interval."""
        return None, None


class Estimator(Protocol):
    def predict(self, aging_h: ArrayLike, loss_pct: ArrayLike) -> Life:
        """Remaining life at the last of one unit's readings."""


def as_curve(aging_h: ArrayLike, loss_pct: ArrayLike) -> Curve:
    """One unit's readings in order of age, without the missing ones."""
    hours, loss = np.asarray(aging_h, dtype=np.float64), np.asarray(loss_pct, dtype=np.float64)
    if hours.ndim != 1 or hours.shape != loss.shape:
        raise ValueError("aging hours and losses must be two lists of the same length")
    known = np.isfinite(hours) & np.isfinite(loss)
    order = np.argsort(hours[known], kind="stable")
    return hours[known][order], loss[known][order]


def as_curves(history: Iterable[tuple[ArrayLike, ArrayLike]]) -> list[Curve]:
    return [curve for curve in (as_curve(*pair) for pair in history) if curve[0].size]

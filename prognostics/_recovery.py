"""Measures the loss that a rest gives back, and how soon stress takes it again.

What a rest at the age t₀ gave back is taken to fade as exp(-(t - t₀) / (r t₀)). The *relapse* r is
one of `RELAPSES`, each weighted by how smoothly it lets the wear go on through the rest.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from prognostics._arrays import Floats
from prognostics._sampling import normalized

RELAPSES = np.array([0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 3.0, 1e9])
"""The hours of stress in which a recovery may fade, as multiples of the age at the rest."""

_AROUND = 4  # readings on each side of a rest


@dataclass(frozen=True, eq=False)
class Readings:
    """One unit's finite readings, in the order in which they were taken."""

    aging_h: Floats
    rest_h: Floats
    """The hours of rest so far, which are not aging hours."""
    loss: Floats

    def has_rested(self) -> bool:
        return bool(self.rest_h.size and self.rest_h[-1] > self.rest_h[0])

    def gains(self) -> Floats:
        """Say what each reading got back since the one before, where only rest lay between."""
        if not self.has_rested():
            return np.zeros(self.loss.size)
        rested = (np.diff(self.rest_h) > 0) & (np.diff(self.aging_h) <= 0)
        return np.append(0.0, np.where(rested, -np.diff(self.loss), 0.0))

    def recovered(self) -> Floats:
        """Say what each reading owes to rests, with a row for each of `RELAPSES`."""
        total = np.zeros((RELAPSES.size, self.loss.size))
        gains = self.gains()
        for k in np.flatnonzero(gains):
            total[:, k:] += gains[k] * fading(self.aging_h[k], self.aging_h[k:])
        return total

    def still_recovered(self, aging_h: Floats) -> Floats:
        """Say what the unit will still owe to its past rests at these ages, in the same form."""
        total = np.zeros((RELAPSES.size, aging_h.size))
        gains = self.gains()
        for k in np.flatnonzero(gains):
            total += gains[k] * fading(self.aging_h[k], aging_h)
        return total


def fading(rested_at_h: float, aging_h: Floats) -> Floats:
    """Give the share of a recovery that is left at these ages, with a row for each relapse."""
    since = np.maximum(aging_h - rested_at_h, 0) / max(rested_at_h, 1e-9)
    return np.asarray(np.exp(-since / RELAPSES[:, None]))


@dataclass(frozen=True, eq=False)
class Recovery:
    """How a lot has been seen to recover in a rest."""

    share: float
    """The share of the loss that came back in `rest_h`."""
    rest_h: float
    weights: Floats
    """How likely each of `RELAPSES` is."""

    def share_in(self, rest_h: float) -> float:
        """Say what a rest of this length gives back. One longer than was seen gives no more."""
        return self.share * min(rest_h / self.rest_h, 1.0)

    @classmethod
    def seen_in(cls, lot: Sequence[Readings]) -> "Recovery | None":
        """Measure it on each unit's first rest. Give None if no unit has rested."""
        shares = []
        rests_h = []
        evidence = []
        for unit in filter(Readings.has_rested, lot):
            gains = unit.gains()
            rested = np.flatnonzero(gains)
            if not rested.size:
                continue
            during = rested[unit.aging_h[rested] == unit.aging_h[rested[0]]]
            before = during[0] - 1
            if unit.loss[before] > 0:
                shares.append(gains[during].sum() / unit.loss[before])
                rests_h.append(unit.rest_h[during[-1]] - unit.rest_h[before])
                evidence.append(_smoothness(unit, before, during[-1]))
        if not shares:
            return None
        share = float(np.clip(np.median(shares), 0, 1))
        return cls(share, float(np.median(rests_h)), normalized(np.mean(evidence, axis=0)))


def _smoothness(unit: Readings, before: int, last: int) -> Floats:
    """Give each relapse the log likelihood of a parabola through the wear around the rest."""
    earlier = np.arange(max(before - _AROUND + 1, 0), before + 1)
    later = np.arange(last + 1, min(last + 1 + _AROUND, unit.loss.size))
    near = np.concatenate([earlier, later])
    if not later.size or np.unique(unit.aging_h[near]).size < 4:
        return np.zeros(RELAPSES.size)
    wear = (unit.loss + unit.recovered())[:, near].T
    terms = np.vander((unit.aging_h[near] - unit.aging_h[before]) / np.ptp(unit.aging_h[near]), 3)
    misses = wear - terms @ np.linalg.lstsq(terms, wear)[0]
    squares = (misses**2).sum(axis=0) + (0.005 * unit.loss[before]) ** 2
    return np.asarray(-(near.size - 3) / 2 * np.log(squares))

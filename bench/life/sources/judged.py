"""A lot whose units have been judged, be it a bare table or a stored campaign.

Every life and every curve of `capbench life` and `capbench evaluate` is taken from one of these.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from bench.analysis.forecasting.tracks import Floats, Lot, believed_wear
from bench.analysis.records.file_lots import judge_table
from bench.files.aging import AgingTable
from bench.life.sources.unit_lives import SAME_AGE_H, UnitLife, life_of
from bench.quantities.limits import Limit
from bench.quantities.readings import Reading


@dataclass(frozen=True)
class UnitCurve:
    """One unit's way towards each limit, without the readings that are not believed."""

    unit: str
    aging_h: Floats
    wear: Mapping[str, Floats]
    """The wear at each age, by the key of each limit. A missing value is NaN."""
    life: UnitLife
    strays_h: Sequence[float] = ()
    """The ages of the readings that are left out."""

    @property
    def tested_h(self) -> float:
        """The age at which the unit was last read, or found to have failed."""
        return max(float(self.aging_h.max(initial=0.0)), self.life.seen_h)

    def towards(self, limit: Limit) -> tuple[Floats, Floats]:
        """The hours and the wear of the readings that bear on this limit."""
        wear = self.wear[limit.key]
        known = np.isfinite(wear)
        return self.aging_h[known], wear[known]


class JudgedLot(ABC):
    """Units that have been judged by `limits`."""

    def __init__(self, limits: Sequence[Limit], failed_h: Mapping[str, float | None]) -> None:
        """`failed_h` names each unit, with the age at which it failed, or None."""
        self.limits = limits
        self._failed_h = failed_h

    def life(self, unit: str) -> UnitLife:
        failed_h = self._failed_h[unit]
        until_h = math.inf if failed_h is None else failed_h + SAME_AGE_H
        return life_of(failed_h, self._newest_first(unit, until_h), self.limits)

    def lives(self) -> dict[str, UnitLife]:
        return {unit: self.life(unit) for unit in self._failed_h}

    def curves(self) -> list[UnitCurve]:
        readings = list(self._in_order())
        tracks = Lot.of(readings, self.limits).tracks
        strays_h: dict[str, list[float]] = {}
        for reading in filter(self._is_stray, readings):
            strays_h.setdefault(reading.unit, []).append(reading.aging_h)
        nothing = np.empty(0)
        curves = []
        for unit, life in self.lives().items():
            if track := tracks.get(unit):
                curves.append(
                    UnitCurve(unit, track.aging_h, track.wear, life, strays_h.get(unit, ()))
                )
            else:
                no_wear = {limit.key: nothing for limit in self.limits}
                curves.append(UnitCurve(unit, nothing, no_wear, life))
        return curves

    def _is_stray(self, reading: Reading) -> bool:
        if reading.quality == "good":
            return False
        as_read = [limit.wear(reading) for limit in self.limits]
        return believed_wear(reading, self.limits) != as_read

    @abstractmethod
    def _newest_first(self, unit: str, until_h: float) -> Iterable[Reading]:
        """The unit's judged readings up to that age."""

    @abstractmethod
    def _in_order(self) -> Iterable[Reading]:
        """The judged readings of all units."""


class LotInMemory(JudgedLot):
    """A lot that has just been judged, with all its readings at hand."""

    def __init__(
        self,
        limits: Sequence[Limit],
        failed_h: Mapping[str, float | None],
        in_order: Iterable[Reading],
    ) -> None:
        super().__init__(limits, failed_h)
        self._readings: dict[str, list[Reading]] = {unit: [] for unit in failed_h}
        for reading in in_order:
            if reading.unit in failed_h:
                self._readings[reading.unit].append(reading)

    def _newest_first(self, unit: str, until_h: float) -> Iterable[Reading]:
        return (each for each in reversed(self._readings[unit]) if each.aging_h <= until_h)

    def _in_order(self) -> Iterable[Reading]:
        return (reading for own in self._readings.values() for reading in own)


def judged_table(table: AgingTable, limits: Sequence[Limit], units: Iterable[str]) -> JudgedLot:
    """These units of a table, judged with the whole table as an import of it would be."""
    judgement = judge_table(table, limits)
    failed_h = {
        unit: min((each.aging_h for each in judgement.failures.get(unit, ())), default=None)
        for unit in units
    }
    return LotInMemory(limits, failed_h, judgement.readings)

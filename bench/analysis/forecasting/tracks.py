"""Holds a lot's readings as arrays.

It does not import the store, which a forecast from a file need not load.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from bench.quantities.limits import Limit
from bench.quantities.readings import Reading
from bench.settings.phases import Phase
from bench.settings.study import Part, Study
from prognostics.stress_profile import Readings

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Track:
    """One unit's readings in the order in which they were taken. A missing value is NaN."""

    number: Floats
    """The number of each reading's characterization."""
    aging_h: Floats
    rest_h: Floats
    wear: Mapping[str, Floats]
    """By the key of each end of life: how far the unit had gone towards it."""
    loss_as_read_pct: Floats
    """The loss of capacitance, also where it is not believed, since strays and swaps show there."""
    defects: Mapping[float, str] = field(default_factory=dict)
    """By the number of the characterization: how the unit was found broken at it."""

    def until(self, number: float) -> "Track":
        """Keep the readings up to and with this characterization."""
        return self.part(slice(int(np.searchsorted(self.number, number, side="right"))))

    def part(self, kept: slice | NDArray[np.bool_]) -> "Track":
        wear = {key: values[kept] for key, values in self.wear.items()}
        when = (self.number[kept], self.aging_h[kept], self.rest_h[kept])
        return Track(*when, wear, self.loss_as_read_pct[kept], self.defects)

    def readings(self, key: str) -> Readings:
        """Give the readings that bear on the limit of this key."""
        return self._where_known(self.wear[key])

    def as_read(self) -> Readings:
        """Give every reading of the capacitance, believed or not."""
        return self._where_known(self.loss_as_read_pct)

    def _where_known(self, values: Floats) -> Readings:
        known = np.isfinite(values)
        return Readings(self.aging_h[known], self.rest_h[known], values[known])


@dataclass(frozen=True, eq=False)
class Lot:
    """The tracks of units that age together, and the phases that they go through."""

    tracks: Mapping[str, Track] = field(default_factory=dict)
    phases: Sequence[Phase] = ()
    part: Part | None = None
    beside_other_parts: bool = False
    """Whether it is a cohort of a campaign that holds several parts."""

    @classmethod
    def of(
        cls, in_order: Iterable[Reading], limits: Sequence[Limit], phases: Sequence[Phase] = ()
    ) -> "Lot":
        """Make a lot from judged readings. One that is not believed is left blank."""
        rows: dict[str, list[tuple[float | None, ...]]] = {}
        defects: dict[str, dict[float, str]] = {}
        for reading in in_order:
            if defect := reading.detail.get("defect"):
                defects.setdefault(reading.unit, {})[reading.characterization] = defect
            wear = believed_wear(reading, limits)
            when = (reading.characterization, reading.aging_h, reading.rest_h)
            rows.setdefault(reading.unit, []).append((*when, reading.capacitance_loss_pct, *wear))
        keys = [limit.key for limit in limits]
        tracks = {}
        for unit, own in rows.items():
            number, aging_h, rest_h, loss_pct, *columns = np.array(own, np.float64).T
            by_limit = dict(zip(keys, columns, strict=True))
            tracks[unit] = Track(number, aging_h, rest_h, by_limit, loss_pct, defects.get(unit, {}))
        return cls(tracks, phases)

    @classmethod
    def of_study(
        cls, in_order: Iterable[Reading], study: Study, limits: Sequence[Limit] | None = None
    ) -> "Lot":
        """Make a campaign's lot, without its controls, which would pass for slow units."""
        stressed = (each for each in in_order if each.unit not in study.controls.units)
        return cls.of(stressed, limits or study.life_limits(), study.phases)

    def cohorts(self, study: Study) -> list["Lot"]:
        """Divide a campaign's lot into those of one part under the same phases."""
        several = study.has_several_parts
        return [
            Lot({unit: self.tracks[unit] for unit in units}, own.phases, own.part, several)
            for own, units in study.cohorts(self.tracks)
        ]

    def learns_from(self, earlier: "Lot") -> bool:
        """Where either campaign holds several parts, only the same part may guide a forecast."""
        if not (self.beside_other_parts or earlier.beside_other_parts):
            return True
        if self.part is None or earlier.part is None:
            return True
        own = (self.part.capacitance_f, self.part.rated_voltage_v)
        return own == (earlier.part.capacitance_f, earlier.part.rated_voltage_v)

    def until(self, number: float) -> "Lot":
        """Give the lot as it was known after this characterization."""
        tracks = {unit: t.until(number) for unit, t in self.tracks.items() if t.number[0] <= number}
        return replace(self, tracks=tracks)

    def only(self, numbers: Collection[int]) -> "Lot":
        """Keep only the readings of these characterizations."""
        tracks = {}
        for unit, track in self.tracks.items():
            if (kept := np.isin(track.number, list(numbers))).any():
                tracks[unit] = track.part(kept)
        return replace(self, tracks=tracks)


def believed_wear(reading: Reading, limits: Sequence[Limit]) -> list[float | None]:
    """Give a reading's wear towards each limit, but none if it is doubtful and also past one."""
    wear = [limit.wear(reading) for limit in limits]
    if reading.quality != "good" and any(map(_is_wild, limits, wear)):
        return [None] * len(limits)
    return wear


def _is_wild(limit: Limit, wear: float | None) -> bool:
    """A value that should fall is as little believed when it has risen by as much."""
    if wear is None:
        return False
    return (wear if limit.is_ceiling else abs(wear)) >= limit.full_wear

"""What one import changed in a campaign, which is stored with its files so that it can be undone.

`Before` notes a ledger as it was, and compares it with the ledger afterwards. A footprint is small:
of a unit that the import made, it holds just the name. Nothing here touches the store.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple, Self

from bench.analysis.records.ledger import Ledger
from bench.importing.timeline import Timeline, UnitReadings
from bench.quantities.readings import Reading
from bench.store.campaigns.reading_rows import packed
from bench.store.measured.raw import StoredSpectrum

STORED_AS = "footprint"
"""The key in the `detail` of the import's first file."""


class Overwritten(NamedTuple):
    """What one reading of an older unit held before a table added to it or corrected it."""

    unit: str
    aging_h: float
    repeat: int
    values: dict[str, list[Any] | None]
    """Each quantity that the table changed, as it was stored; None if the reading lacked it."""
    defect: list[Any] | None
    """If the table changed the defect: the earlier one, or None, and then its origin."""


class AddedSweep(NamedTuple):
    """A sweep that an import added to an older unit."""

    unit: str
    aging_h: float
    attempt: int


@dataclass
class Footprint:
    """All that one import changed. An *older* unit is one that the campaign had before it."""

    made_units: list[str] = field(default_factory=list)
    readings: list[Overwritten] = field(default_factory=list)
    sweeps: list[AddedSweep] = field(default_factory=list)
    """The sweeps that it added to older units."""
    captures: list[int] = field(default_factory=list)
    details: dict[str, dict[str, Any]] = field(default_factory=dict)
    """The earlier details of each older unit whose details it changed."""

    @property
    def units(self) -> set[str]:
        """The units whose readings or details it changed."""
        read = (each.unit for each in self.readings)
        swept = (each.unit for each in self.sweeps)
        return {*self.made_units, *read, *swept, *self.details}

    def as_stored(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> Self:
        return cls(
            stored["made_units"],
            [Overwritten(*each) for each in stored["readings"]],
            [AddedSweep(*each) for each in stored["sweeps"]],
            stored["captures"],
            stored["details"],
        )


class Before:
    """A ledger as it was before an import, from which to find that import's footprint."""

    def __init__(self, ledger: Ledger) -> None:
        timeline = Timeline(ledger)
        self._readings = {unit: timeline.of_unit(unit) for unit in ledger.standings}
        self._details = ledger.study.unit_details

    def footprint(
        self,
        ledger: Ledger,
        timeline: Timeline,
        sweeps: Sequence[StoredSpectrum],
        captures: Sequence[int],
    ) -> Footprint:
        """Find what the import changed.

        `timeline` holds the readings now, and `sweeps` and `captures` are the new ones.
        """
        older = self._readings
        found = Footprint([unit for unit in ledger.standings if unit not in older])
        found.captures = list(captures)
        found.sweeps = [
            AddedSweep(each.unit, each.aging_h, each.attempt)
            for each in sweeps
            if each.unit in older
        ]
        earlier = ledger.study.with_unit_details(self._details)
        for unit, readings in older.items():
            found.readings += _overwritten(unit, readings, timeline.of_unit(unit))
            if earlier.details_of(unit) != ledger.study.details_of(unit):
                found.details[unit] = earlier.details_of(unit).as_stored()
        return found


def _overwritten(unit: str, before: UnitReadings, after: UnitReadings) -> list[Overwritten]:
    """List what each of a unit's readings held, wherever it now holds something else."""
    found = []
    for slot in sorted(before.keys() | after.keys()):
        old = before.get(slot)
        new = after.get(slot)
        if old is new:
            continue
        old_values = _entered(old)
        new_values = _entered(new)
        names = dict.fromkeys([*old_values, *new_values])
        values = {
            name: old_values.get(name)
            for name in names
            if old_values.get(name) != new_values.get(name)
        }
        defect = _defect(old) if _defect(old) != _defect(new) else None
        if values or defect:
            found.append(Overwritten(unit, *slot, values, defect))
    return found


def _entered(reading: Reading | None) -> dict[str, list[Any]]:
    """Give the values that were typed or imported as they are stored, without their changes."""
    values = reading.own_values if reading else {}
    return {
        name: packed(value._replace(change_pct=None))
        for name, value in values.items()
        if value.origin.how != "sweep"
    }


def _defect(reading: Reading | None) -> list[Any]:
    """Give a typed or imported defect followed by its origin, or [None] if there is none."""
    if reading is None or "defect" not in reading.detail or reading.defect_origin.how == "sweep":
        return [None]
    return [reading.detail["defect"], *reading.defect_origin]

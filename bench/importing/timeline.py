"""Keeps the characterizations of a campaign that has no bench numbered in order of age.

Typed and imported readings may come at any age, even before the stored ones. A `Timeline` lets its
caller edit them by age, and then renumbers the ledger. It never touches the store.
"""

from bench.analysis.records.ledger import Ledger, key_of
from bench.quantities.readings import Reading, Slot, slots_of
from bench.store.campaigns.records import Characterization

UnitReadings = dict[Slot, Reading]
"""One unit's readings. Their `characterization` is set only when they go into the ledger."""


class Timeline:
    """A ledger's readings by unit and age, among which new ones may come at any age."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        # A slot's place in this list is its characterization's number.
        self._slots = slots_of(sorted(each.aging_h for each in ledger.characterizations))
        self._by_unit: dict[str, UnitReadings] = {}
        for reading in ledger.readings.values():
            self.of_unit(reading.unit)[self._slots[reading.characterization]] = reading

    def of_unit(self, unit: str) -> UnitReadings:
        """Give one unit's readings, for the caller to change in place."""
        return self._by_unit.setdefault(unit, {})

    def settle(self) -> dict[Slot, int]:
        """Put the readings back, moving later characterizations up. Return each slot's number."""
        return self._settle(self._taken_slots().union(self._slots))

    def settle_without_gaps(self) -> None:
        """As `settle`, and delete each characterization that has no reading left."""
        taken = self._taken_slots()
        # A repeat must keep its slot, so the empty ones before it at the same age stay.
        self._settle({(hours, earlier) for hours, repeat in taken for earlier in range(repeat + 1)})

    def _taken_slots(self) -> set[Slot]:
        return {slot for own in self._by_unit.values() for slot in own}

    def _settle(self, slots: set[Slot]) -> dict[Slot, int]:
        """Give the ledger exactly these slots as its characterizations, with their readings."""
        ledger = self._ledger
        numbers = {slot: number for number, slot in enumerate(sorted(slots))}
        stored = dict(enumerate(self._slots))
        if empty := {old for old, slot in stored.items() if slot not in slots}:
            ledger.drop_characterizations(empty)
        moved = {
            old: numbers[slot] for old, slot in stored.items() if numbers.get(slot, old) != old
        }
        ledger.renumber(moved)
        for aging_h, repeat in sorted(slots.difference(self._slots)):
            ledger.batch.add(Characterization(numbers[aging_h, repeat], aging_h, "imported"))
        readings = (
            reading.as_number(numbers[slot])
            for own in self._by_unit.values()
            for slot, reading in own.items()
        )
        ledger.readings = {key_of(reading): reading for reading in readings}
        return numbers

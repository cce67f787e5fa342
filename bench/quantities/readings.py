"""What was measured on one unit at one age: one value for each quantity, each with its origin.

A `Reading` holds `Value`s, and each of those has an `Origin`. They are immutable, and know nothing
of the store. The functions at the end put readings in order and number them.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from itertools import groupby
from typing import Any, Literal, NamedTuple

from bench.quantities.catalog import CAPACITANCE, ESR, TEMPERATURE, Quantity

Form = Literal["number", "relative", "change", "overload"]
"""How a value was given.

A `number` is in the quantity's unit. A `relative` value is in a unit that its table does not name,
so only its change is known. A table may also give just the `change` from the baseline, in percent.
An `overload` is a meter's OL, which gives no number and no bound.
"""


class Origin(NamedTuple):
    """Where a value came from."""

    how: Literal["sweep", "file", "typed", "stand-in"]
    name: str = ""
    """The file, the person who read it, or the quantity that stands in."""
    place: str = ""
    """The file's row, or the ISO date on which it was read."""

    @classmethod
    def typed(cls, by: str, on: date) -> "Origin":
        """Make the origin of a value that a person read on a certain day."""
        return cls("typed", by, on.isoformat())

    def describe(self) -> str:
        """Word the origin, such as "lots.csv, row 7" or "read on 2027-03-31 by QA"."""
        if self.how == "file":
            return ", ".join(filter(None, (self.name or "a table", self.place)))
        if self.how == "typed":
            return f"read on {self.place} by {self.name}" if self.name else f"read on {self.place}"
        if self.how == "stand-in":
            return f"taken from {self.name}"
        return f"the sweep in {self.name}" if self.name else "a sweep"


class Value(NamedTuple):
    """The value of one quantity in one reading. It is a tuple, since a lot has very many."""

    form: Form
    given: float | None
    """The number as it was given, in the sense of `form`. It is None for an overload."""
    origin: Origin
    change_pct: float | None = None
    """The change from the unit's baseline, negative for a fall. Only this field is derived."""

    @property
    def number(self) -> float | None:
        """The value in the quantity's unit, or None if it was given in another form."""
        return self.given if self.form == "number" else None

    def is_same_as(self, other: "Value") -> bool:
        """Say whether two values are equal to nine digits, whatever their origins.

        So one value is the same in µF and in F, or in two file formats.
        """
        if self.given is None or other.given is None:
            return self.form == other.form
        return self.form == other.form and f"{self.given:.9g}" == f"{other.given:.9g}"

    def describe(self, quantity: Quantity) -> str:
        """Word the value as it was given, with its unit."""
        if self.given is None:
            return "OL"
        if self.form == "change":
            return f"{self.given:+.10g} %"
        return quantity.amount(self.given) if self.form == "number" else f"{self.given:.10g}"


@dataclass(frozen=True)
class Reading:
    """All that was measured on one unit at one characterization: swept, typed or imported."""

    unit: str
    characterization: int
    aging_h: float
    rest_h: float
    measured_at: datetime | None
    quality: str
    """One of "good", "doubtful" and "not_capacitor", which is a short or an open."""
    attempt: int | None = None
    """The number of the sweep that it was derived from, or None if it has no sweep."""
    values: Mapping[str, Value] = field(default_factory=dict)
    """The values, by the name of their quantity."""
    detail: dict[str, Any] = field(default_factory=dict)
    """Its `problems`, any `defect`, and what the fit of its sweep found."""

    def number(self, quantity: str) -> float | None:
        """Give the value of the named quantity in its unit, or None if there is none."""
        value = self.values.get(quantity)
        return None if value is None else value.number

    def change_pct(self, quantity: str) -> float | None:
        """Give the named quantity's change from the baseline, or None if there is none."""
        value = self.values.get(quantity)
        return None if value is None else value.change_pct

    @property
    def own_values(self) -> dict[str, Value]:
        """The values that were swept, typed or imported, without those that only stand in."""
        return {name: each for name, each in self.values.items() if each.origin.how != "stand-in"}

    def with_values(self, values: Mapping[str, Value]) -> "Reading":
        return self._with("values", values)

    def as_number(self, characterization: int) -> "Reading":
        """Copy the reading into the characterization with this number."""
        return self._with("characterization", characterization)

    def with_defect(self, defect: str | None, origin: Origin) -> "Reading":
        """Copy the reading with the defect that a person or a table reports.

        A defect is a word such as "shorted", "open" or "vented". None says that the unit is sound.
        """
        detail = {key: each for key, each in self.detail.items() if not key.startswith("defect")}
        if defect:
            detail |= {"defect": defect, "defect_origin": list(origin)}
        if self.attempt is not None:
            return replace(self, detail=detail)
        is_read = any(value.given is not None for value in self.values.values())
        quality = "not_capacitor" if defect and not is_read else "good"
        return replace(self, detail=detail, quality=quality)

    @property
    def defect_origin(self) -> Origin:
        """Who or what reported the defect."""
        if "defect_origin" in self.detail:
            return Origin(*self.detail["defect_origin"])
        return Origin("file" if self.attempt is None else "sweep")

    # The figures that every campaign leads with

    @property
    def capacitance_f(self) -> float | None:
        return self.number(CAPACITANCE.name)

    @property
    def esr_ohm(self) -> float | None:
        return self.number(ESR.name)

    @property
    def capacitance_loss_pct(self) -> float | None:
        change_pct = self.change_pct(CAPACITANCE.name)
        return None if change_pct is None else 0.0 - change_pct  # never minus zero

    @property
    def esr_increase_pct(self) -> float | None:
        return self.change_pct(ESR.name)

    @property
    def temperature_c(self) -> float | None:
        return self.number(TEMPERATURE.name)

    def _with(self, name: str, new: object) -> "Reading":
        """Copy the reading as `dataclasses.replace` would, but five times as fast."""
        changed = object.__new__(Reading)
        vars(changed).update(vars(self))
        vars(changed)[name] = new
        return changed


def by_characterization(in_order: Sequence[Reading]) -> dict[int, list[Reading]]:
    """Group readings, which are in order, by the number of their characterization."""
    groups = groupby(in_order, lambda each: each.characterization)
    return {number: list(readings) for number, readings in groups}


Slot = tuple[float, int]
"""An age, and which repeat at that age: a table may hold two readings of a unit at 0 h."""


def slots_of(ages_h: Iterable[float]) -> list[Slot]:
    """Give each age its slot. The ages are in order, and are one unit's or one campaign's."""
    seen: dict[float, int] = {}
    slots = []
    for hours in ages_h:
        repeat = seen.get(hours, 0)
        slots.append((hours, repeat))
        seen[hours] = repeat + 1
    return slots


def numbered(by_unit: Sequence[Sequence[Reading]]) -> list[Reading]:
    """Number the characterizations of readings that no bench took: one for each slot.

    `by_unit` has each unit's readings in order of age. The result has them all, in order of number.
    """
    slots = [slots_of(each.aging_h for each in own) for own in by_unit]
    every_slot = sorted({slot for own in slots for slot in own})
    numbers = {slot: number for number, slot in enumerate(every_slot)}
    readings = [
        reading.as_number(numbers[slot])
        for own, own_slots in zip(by_unit, slots, strict=True)
        for reading, slot in zip(own, own_slots, strict=True)
    ]
    return sorted(readings, key=lambda each: each.characterization)


def entered_quantities(readings: Iterable[Reading]) -> set[str]:
    """Name the quantities that were typed or imported in any of these readings."""
    return {
        name
        for reading in readings
        for name, value in reading.values.items()
        if value.origin.how in ("typed", "file")
    }

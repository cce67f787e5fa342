"""Questions the typed readings and dates that are possible, but far more often a slip than true.

Each doubt is a sentence. The person who typed the value confirms it by that sentence, so a
confirmation covers nothing that they were not shown. Nothing is read here but today's date.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

from bench.errors import InputError
from bench.importing.typed_in.sittings import Sitting, sittings
from bench.importing.typed_in.typed import Values
from bench.quantities.catalog import CAPACITANCE, ESR, LEAKAGE, Quantity
from bench.quantities.readings import Reading
from bench.settings import doubts as usual
from bench.settings.study import Part, Study

UNIT_QUESTION = " Is its unit right?"

_OF_THE_DATE = "Read on: "
_LEAST_SHARE_WHEN_NEW = 0.5
_LEAST_SHARE_WHEN_AGED = 0.25
_MOST_SHARE = 2.0
_MOST_TAN_DELTA = 2.0
_LONGEST_AGO = timedelta(days=5 * 365)


@dataclass(frozen=True)
class Doubt:
    """A typed value or date that is probably a slip."""

    sentence: str
    """The whole doubt, which begins with the unit and the quantity, or with "Read on"."""
    cause: str
    """The sentence without that beginning."""
    unit: str = ""
    subject: str = ""
    """The name of the quantity, or "" for the date."""


class DoubtfulEntryError(InputError):
    """An entry was refused for its doubts alone, so the user may confirm it."""

    def __init__(self, doubts: Sequence[str]) -> None:
        super().__init__("\n".join(doubts))
        self.doubts = doubts


def of_entry(
    study: Study, stored: Iterable[Reading], sitting: Sitting, typed: Mapping[str, Values]
) -> list[Doubt]:
    """List what is probably a slip in an entry. What is stored so already is not questioned."""
    hours = sitting.aging_h
    by_unit: dict[str, list[Reading]] = {}
    for reading in sorted(stored, key=lambda each: each.aging_h):
        by_unit.setdefault(reading.unit, []).append(reading)
    found: list[Doubt] = []
    for unit, values in typed.items():
        found += _of_unit(study.for_unit(unit), unit, by_unit.get(unit, []), hours, values)
    earlier = sittings(each for own in by_unit.values() for each in own)
    if all((each.aging_h, each.on) != (hours, sitting.on) for each in earlier):
        others = {each.aging_h: each.on for each in earlier if each.aging_h != hours}
        if sentence := of_date(hours, sitting.on, others, study.report.received_on):
            found.append(Doubt(sentence, sentence.removeprefix(_OF_THE_DATE)))
    return found


def _of_unit(
    study: Study, unit: str, stored: Sequence[Reading], aging_h: float, values: Values
) -> Iterator[Doubt]:
    """Question one unit's values.

    Where the part is not stated, the unit's capacitance at another age stands in for it.
    """
    held = [each for each in stored if each.aging_h == aging_h]
    others = [each for each in stored if each.aging_h != aging_h]
    expected_f = study.part.capacitance_f if study.part else _first(others, CAPACITANCE)
    catalog = study.catalog
    for name, number in values.items():
        if not isinstance(number, float) or any(each.number(name) == number for each in held):
            continue
        quantity = catalog[name]
        if quantity.is_electrical:
            why = _against_part(quantity, number, aging_h, study.part, expected_f)
        else:
            why = _against_earlier(quantity, number, _first(others, quantity))
        if why:
            cause = f"{quantity.amount(number)} {why}.{UNIT_QUESTION}"
            yield Doubt(f"{unit}, {quantity.label}: {cause}", cause, unit, name)


def _first(readings: Iterable[Reading], quantity: Quantity) -> float | None:
    return next((number for each in readings if (number := each.number(quantity.name))), None)


def _against_earlier(quantity: Quantity, number: float, earlier: float | None) -> str | None:
    """Say why a value seems to have a wrong prefix or digit, beside the unit's `earlier` one."""
    if quantity.is_circumstance or not earlier or not number:
        return None
    if 1 / quantity.surprising_factor < abs(number / earlier) < quantity.surprising_factor:
        return None
    return f"is far from the {quantity.amount(earlier)} of its other reading"


def _against_part(
    quantity: Quantity, number: float, aging_h: float, part: Part | None, expected_f: float | None
) -> str | None:
    """Say what speaks against an electrical value for this part, if anything does."""
    kind = quantity.stands_in_for or quantity.name
    if not quantity.unit and quantity.from_impedance and number >= _MOST_TAN_DELTA:
        return f"is {100 * number:g} %, and {number:g} % is {number / 100:g}"
    if expected_f is None:
        if kind == CAPACITANCE.name and number >= usual.LARGEST_USUAL_F:
            return "would be a supercapacitor"
        return None
    a_part = f"a part of {CAPACITANCE.amount(expected_f)}"
    if kind == CAPACITANCE.name:
        least_share = _LEAST_SHARE_WHEN_AGED if aging_h else _LEAST_SHARE_WHEN_NEW
        if number / expected_f < least_share:
            return f"is only {100 * number / expected_f:.2g} % of {a_part}"
        if number / expected_f > _MOST_SHARE:
            return f"is far too much for {a_part}"
    if quantity.unit == ESR.unit and usual.is_unlikely_esr(number, expected_f):
        return f"is unlikely for {a_part}"
    if quantity == LEAKAGE and part and usual.is_unlikely_leakage(number, part):
        return f"is nearly a short circuit for {a_part}"
    return None


def of_date(
    aging_h: float, read_on: date, others: Mapping[float, date], received_on: date | None
) -> str | None:
    """Give the doubt about a reading's date, if any. `others` are the stored dates, by age."""
    start = f"{_OF_THE_DATE}{read_on} is"
    if read_on > usual.today():
        return f"{start} in the future. Today is {usual.today()} on this PC."
    if received_on and read_on < received_on:
        return f"{start} before the parts were received, on {received_on}."
    for other_h, other_on in sorted(others.items()):
        if other_h < aging_h and read_on < other_on:
            what = f"the readings at {other_h:g} h" if other_h else "the test began"
            return f"{start} before {what}, on {other_on}."
        if other_h > aging_h and read_on > other_on:
            return f"{start} after the readings at {other_h:g} h, on {other_on}."
    if not (others or received_on) and usual.today() - read_on > _LONGEST_AGO:
        return f"{start} {(usual.today() - read_on).days // 365} years ago. Is the year right?"
    return None

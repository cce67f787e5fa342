"""Changes single values of a reading, and says what they replaced. Typing and importing share it.

Each function returns a new reading and stores nothing. What a sweep gave is never changed.
"""

from collections.abc import Collection, Iterable, Mapping
from datetime import UTC, datetime
from typing import NamedTuple

from bench.errors import InputError
from bench.quantities.catalog import BUILT_IN, CAPACITANCE
from bench.quantities.readings import Origin, Reading, Value
from bench.store.campaigns import origin as acting
from bench.store.campaigns.corrections import DEFECT, Correction


class Replaced(NamedTuple):
    """Something that was stored, and what has taken its place. See `Correction`."""

    subject: str
    old: Value | str
    new: Value | str | None


Edit = tuple[Reading, list[Replaced]]
"""The reading afterwards, which is the same object if nothing was new, and what it lost."""


def put(reading: Reading, values: Mapping[str, Value | None], *, correcting: bool) -> Edit:
    """Set these quantities' values; None takes one away. The other values stay as they are.

    The one exception is the same measurement under its other name, with or without a frequency:
    see `_twin`. `correcting` says that the user means to replace what is there.
    """
    replaced = []
    for name, value in values.items():
        held: str | None = name
        if name not in reading.own_values:
            held = _twin(reading, name, value, correcting, given_too=values)
        reading, lost = _put_one(reading, name, value, held)
        replaced += lost
    return reading, replaced


def _put_one(reading: Reading, name: str, value: Value | None, held: str | None) -> Edit:
    """Set one value, in place of the stored one that `held` names, if any."""
    values = reading.own_values
    old = values[held] if held else None
    if old is None and value is None:
        return reading, []
    is_same = old is not None and value is not None and old.is_same_as(value)
    if is_same and (held == name or not BUILT_IN[name].stands_in_for):
        return reading, []
    if old and old.origin.how == "sweep":
        raise InputError(
            f"{reading.unit} already has a spectrum at {reading.aging_h:g} h, and what that "
            "gives cannot be changed. If it is wrong, exclude the reading."
        )
    if held:
        del values[held]
    if value is not None:
        values[name] = value
    edited = reading.with_values(values)
    if "defect" in reading.detail:  # its quality depends on whether it has any value
        edited = edited.with_defect(reading.detail["defect"], reading.defect_origin)
    if old is None or is_same:
        return edited, []
    return edited, [Replaced(name, old, value)]


def put_defect(reading: Reading, defect: str | None, origin: Origin) -> Edit:
    """Set a reading's defect, or take it away with None."""
    old = reading.detail.get("defect")
    if old == defect:
        return reading, []
    if old and reading.defect_origin.how == "sweep":
        raise InputError(
            f"{reading.unit}'s spectrum at {reading.aging_h:g} h shows it {old}. "
            "If that is wrong, exclude the reading."
        )
    replaced = [Replaced(DEFECT, old, defect)] if old else []
    return reading.with_defect(defect, origin), replaced


def blank(unit: str, aging_h: float) -> Reading:
    """Make a reading that has no value yet, and no place among the characterizations."""
    return Reading(unit, -1, aging_h, 0.0, None, "good", detail={"problems": []})


def is_empty(reading: Reading) -> bool:
    """Say whether a reading has no sweep, value or defect left, and so need not be kept."""
    return reading.attempt is None and not reading.own_values and "defect" not in reading.detail


def corrections(reading: Reading, replaced: Iterable[Replaced], why: str) -> list[Correction]:
    """Make the records of what was replaced, in the name of whoever is acting now."""
    now = datetime.now(UTC)
    who = acting.current()
    return [Correction(reading.unit, reading.aging_h, *each, now, who, why) for each in replaced]


def _twin(
    reading: Reading, name: str, value: Value | None, correcting: bool, given_too: Collection[str]
) -> str | None:
    """Find the name under which the reading holds this measurement, with or without frequency.

    The same number under the other name is its twin. So is any capacitance, since one with no
    frequency is taken to be at the test's. An ESR varies too much with frequency for that: one that
    has a frequency may correct one that has none, but never the other way round. Two values that
    are given together are two measurements.
    """
    related = {
        other: held
        for other, held in reading.own_values.items()
        if held.origin.how != "sweep"
        and other not in given_too
        and (_stands_in(name, other) or _stands_in(other, name))
    }
    for other, held in related.items():
        if value is not None and held.is_same_as(value):
            return other
    for other in related:
        is_corrected = correcting and value is not None and _stands_in(name, other)
        if is_corrected or CAPACITANCE.name in (name, other):
            return other
    return None


def _stands_in(name: str, other: str) -> bool:
    """Say whether the first quantity is the other at a stated frequency."""
    return name in BUILT_IN and BUILT_IN[name].stands_in_for == other

"""The one rule for a unit's baseline, and each value's change from it.

The baseline x₀ is the value from which a unit's changes of one quantity are counted:

    change_pct = 100 · (x / x₀ − 1)

So a fall is negative. A baseline of zero or less gives no change. `baseline_of` chooses x₀, and
`with_changes` applies it to all of a unit's readings. These are pure functions, which serve files
and stored campaigns alike.
"""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from bench.errors import InputError
from bench.quantities.catalog import BUILT_IN, Quantity
from bench.quantities.readings import Origin, Reading, Value

_FORMS = {
    "number": "measured values",
    "change": "changes in percent",
    "relative": "values with no unit",
}
_STAND_INS = [quantity for quantity in BUILT_IN.values() if quantity.stands_in_for]
_CIRCUMSTANCES = {name for name, quantity in BUILT_IN.items() if quantity.is_circumstance}
_ALWAYS_POSITIVE = {name for name, quantity in BUILT_IN.items() if quantity.least > 0}


class Baseline(NamedTuple):
    """What a unit's changes of one quantity count from."""

    given: float
    """x₀, in the form in which the values were given."""
    reading: Reading
    is_chosen: bool
    """An operator has chosen this reading."""


def baseline_of(in_order: Sequence[Reading], quantity: str, chosen: int | None) -> Baseline | None:
    """Choose the baseline of one quantity among a unit's readings, which are in order of age.

    It is the characterization that an operator has `chosen`, if that has the quantity; else the
    first good reading that has it; else the first of any quality. A table's repeats at that age are
    averaged, so that their order does not matter.
    """
    usable = [each for each in in_order if _can_count_from(each.values.get(quantity), quantity)]
    picked = [each for each in usable if each.characterization == chosen]
    good = [each for each in usable if each.quality == "good"]
    candidates = picked or good or usable
    if not candidates:
        return None
    first = candidates[0]
    repeats = [first]
    if first.attempt is None:
        repeats = [each for each in candidates if each.aging_h == first.aging_h]
    total = math.fsum(each.values[quantity].given or 0.0 for each in repeats)
    return Baseline(total / len(repeats), first, bool(picked))


def with_changes(in_order: Sequence[Reading], chosen: int | None = None) -> list[Reading]:
    """Give one unit's readings their stand-ins, and each value its change from the baseline.

    A stand-in is a value at a spot frequency that fills the curve of C or ESR. `chosen` is as for
    `baseline_of`. Raises InputError if a quantity is given in two forms, which share no baseline.
    """
    readings = _with_stand_ins(in_order)
    names = dict.fromkeys(name for reading in readings for name in reading.values)
    starts: dict[str, float | None] = {}
    for name in names:
        _require_one_form(readings, name)
        baseline = baseline_of(readings, name, chosen)
        starts[name] = baseline.given if baseline and baseline.given > 0 else None
    return [
        reading.with_values(
            {name: changed_from(value, starts[name]) for name, value in reading.values.items()}
        )
        for reading in readings
    ]


def without_changes(reading: Reading) -> Reading:
    """Give a reading that does not count its stand-ins, but no changes."""
    [filled] = _with_stand_ins([reading])
    return filled.with_values(
        {name: changed_from(each, None) for name, each in filled.values.items()}
    )


def can_be_baseline(reading: Reading) -> bool:
    """Say whether a reading has any value that changes could count from."""
    return any(_can_count_from(value, name) for name, value in reading.values.items())


def _can_count_from(value: Value | None, quantity: str) -> bool:
    if value is None or value.given is None or value.form == "change":
        return False
    if quantity in _CIRCUMSTANCES:
        return False
    return value.given > 0 or quantity not in _ALWAYS_POSITIVE


def changed_from(value: Value, start: float | None) -> Value:
    """Give a value its change from the baseline `start`, or no change if there is none."""
    form, given, origin, _ = value
    if form == "change":
        return Value(form, given, origin, given)
    if given is None or start is None:
        return Value(form, given, origin)
    return Value(form, given, origin, 100 * (given / start - 1))


def _with_stand_ins(in_order: Sequence[Reading]) -> Sequence[Reading]:
    """Where there is no sweep to fit, let a value at a spot frequency give the unit's curve.

    Of two frequencies, the one at which the unit was read more often comes first. A unit that
    has any sweep gets no stand-in, since a spot value is not the fitted one.
    """
    counts = Counter(name for reading in in_order for name in reading.values)
    candidates = [quantity for quantity in _STAND_INS if counts[quantity.name]]
    if any(reading.attempt is not None for reading in in_order):
        candidates = []
    candidates.sort(key=lambda quantity: -counts[quantity.name])
    return [
        reading if reading.attempt is not None else _filled(reading, candidates)
        for reading in in_order
    ]


def _filled(reading: Reading, candidates: Sequence[Quantity]) -> Reading:
    """Give a reading the stand-ins for its curves, from the first candidate that it has.

    A reading that was typed for a bench names its own, under `read_as` in its detail.
    """
    values = reading.own_values
    pairs = [(quantity.stands_in_for, quantity.name) for quantity in candidates]
    pairs = list(reading.detail.get("read_as", {}).items()) or pairs
    for curve, name in pairs:
        value = values.get(name)
        if curve and value and value.given is not None:
            values.setdefault(curve, Value(value.form, value.given, Origin("stand-in", name)))
    if not pairs and len(values) == len(reading.values):
        return reading
    return reading.with_values(values)


def _require_one_form(readings: Sequence[Reading], name: str) -> None:
    forms = {each.values[name].form for each in readings if name in each.values}
    forms.discard("overload")
    if len(forms) <= 1:
        return
    first, second, *_ = (words for form, words in _FORMS.items() if form in forms)
    label = BUILT_IN[name].full_label if name in BUILT_IN else name
    raise InputError(
        f"{readings[0].unit}'s {label} would have both {first} and {second}, which share no "
        "baseline. Import them into separate campaigns."
    )

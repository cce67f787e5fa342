"""Turns a unit's series into readings, in which each value knows its place in the file."""

import math
from collections.abc import Iterator, Sequence

from bench.files.aging._series import UnitSeries
from bench.files.notation.numbers import Floats
from bench.quantities.catalog import BUILT_IN, CAPACITANCE, ESR
from bench.quantities.readings import Form, Origin, Reading, Value

# By the kind of a series: the form of its values, and the factor to them.
_FORMS: dict[str, tuple[Form, float]] = {
    "farads": ("number", 1.0),
    "ohms": ("number", 1.0),
    "relative": ("relative", 1.0),
    "loss": ("change", -1.0),
    "increase": ("change", 1.0),
}


def readings_of(series: UnitSeries, file_name: str) -> list[Reading]:
    """In order of age, as they were given: with no number, no stand-ins and no changes yet."""
    rows: list[dict[str, Value]] = [{} for _ in series.aging_h]
    for name, form, numbers in _columns(series):
        places = series.places.get(name) or [""] * len(rows)
        for at, number in enumerate(numbers.tolist()):
            if math.isfinite(number):
                rows[at][name] = Value(form, number + 0.0, Origin("file", file_name, places[at]))
    for name, overloaded in series.overloads.items():
        for at in overloaded:
            origin = Origin("file", file_name, series.places[name][at])
            rows[at][name] = Value("overload", None, origin)
    spots = [name for name in series.datasheet if name in BUILT_IN and BUILT_IN[name].stands_in_for]
    readings = []
    for at, (hours, values) in enumerate(zip(series.aging_h.tolist(), rows, strict=True)):
        _drop_repeats(values, spots)
        detail: dict[str, object] = {"problems": []}
        reading = Reading(series.unit, 0, round(hours, 6), 0.0, None, "good", None, values, detail)
        if defect := series.defects.get(at):
            reading = reading.with_defect(defect, Origin("file", file_name))
        readings.append(reading)
    return readings


def _columns(series: UnitSeries) -> Iterator[tuple[str, Form, Floats]]:
    form, factor = _FORMS[series.capacitance_kind]
    yield CAPACITANCE.name, form, factor * series.capacitance
    form, factor = _FORMS[series.esr_kind]
    yield ESR.name, form, factor * series.esr
    for name, numbers in series.datasheet.items():
        yield name, "number", numbers


def _drop_repeats(values: dict[str, Value], spots: Sequence[str]) -> None:
    """A column that names its frequency is read twice, and is a value only at that frequency."""
    for spot in spots:
        plain = str(BUILT_IN[spot].stands_in_for)
        if spot in values and plain in values and values[spot].given == values[plain].given:
            del values[plain]

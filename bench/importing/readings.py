"""Merges new table rows and fitted sweeps with a campaign's readings, and renews the baselines."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from bench.analysis.readings import against_baseline
from bench.errors import InputError
from bench.files.aging import UnitSeries, baseline
from bench.importing.timeline import Slot
from bench.store.records import Reading

UnitReadings = dict[Slot, Reading]
"""Their `characterization` is set only when they are stored."""

_COLUMNS = {"farads": "capacitance_f", "ohms": "esr_ohm"}
_COLUMNS |= {"loss": "capacitance_loss_pct", "increase": "esr_increase_pct"}
_WORDING = {
    "farads": "capacitance in farads",
    "loss": "loss in percent",
    "ohms": "ESR in ohms",
    "increase": "ESR increase in percent",
    "relative": "values with no unit",
}


def merge_series(known: UnitReadings, series: UnitSeries, path: Path, overwrite: bool) -> int:
    """Adds the rows that are not there yet, and returns how many."""
    by_age: dict[float, list[Reading]] = {}
    for values in zip(series.aging_h, series.capacitance, series.esr, strict=True):
        reading = _table_reading(series, *map(float, values))
        by_age.setdefault(reading.aging_h, []).append(reading)
    added = 0
    for hours, rows in by_age.items():
        held: list[Reading] = []
        while (hours, len(held)) in known:
            held.append(known[hours, len(held)])
        unmatched, new = _difference(held, rows)
        if new and any(each.attempt is not None for each in held):
            raise InputError(f"{path}: {series.unit} already has a spectrum at {hours:g} h")
        if new and unmatched:
            if not overwrite:
                raise InputError(
                    f"{path}: {series.unit} already has another reading at {hours:g} h. "
                    "If this one corrects it, use --replace."
                )
            for repeat in range(len(held)):
                del known[hours, repeat]
            held, new = [], rows
        known.update(((hours, repeat), each) for repeat, each in enumerate(new, len(held)))
        added += len(new)
    return added


def with_baseline(unit: str, known: UnitReadings) -> UnitReadings:
    """Percent changes from the unit's earliest values, wherever the file did not give them."""
    readings = [known[slot] for slot in sorted(known)]
    hours = [reading.aging_h for reading in readings]
    kinds = [_only_kind(unit, readings, quantity) for quantity in ("capacitance", "esr")]
    measured = {slot: _as_measured(reading) for slot, reading in known.items()}
    in_order = [measured[slot] for slot in sorted(known)]
    first = replace(
        readings[0],
        capacitance_f=_baseline(hours, [each.capacitance_f for each in in_order]),
        esr_ohm=_baseline(hours, [each.esr_ohm for each in in_order]),
    )
    result = {}
    for slot, reading in known.items():
        changes = against_baseline(measured[slot], first)
        if kinds[0] != "loss":
            reading = replace(reading, capacitance_loss_pct=changes.capacitance_loss_pct)
        if kinds[1] != "increase":
            reading = replace(reading, esr_increase_pct=changes.esr_increase_pct)
        result[slot] = reading
    return result


def _table_reading(series: UnitSeries, hours: float, capacitance: float, esr: float) -> Reading:
    """`detail["table"]` keeps each value as the file gave it, with its kind."""
    given: dict[str, list[Any]] = {
        quantity: [kind, value]
        for quantity, kind, value in (
            ("capacitance", series.capacitance_kind, capacitance),
            ("esr", series.esr_kind, esr),
        )
        if not math.isnan(value)
    }
    reading = Reading(series.unit, 0, round(hours, 6), 0.0, None, "good")
    columns = {_COLUMNS[kind]: value for kind, value in given.values() if kind in _COLUMNS}
    return replace(reading, detail={"problems": [], "table": given}, **columns)


def _given(reading: Reading) -> dict[str, tuple[str, float]]:
    if reading.attempt is None:
        return {name: (kind, value) for name, (kind, value) in reading.detail["table"].items()}
    if reading.capacitance_f is None or reading.esr_ohm is None:
        return {}
    return {"capacitance": ("farads", reading.capacitance_f), "esr": ("ohms", reading.esr_ohm)}


def _as_measured(reading: Reading) -> Reading:
    """A ratio needs no unit, so values without one can stand in for farads and ohms."""
    given = _given(reading)
    capacitance, esr = (given[q][1] if q in given else None for q in ("capacitance", "esr"))
    return replace(reading, capacitance_f=capacitance, esr_ohm=esr)


def _baseline(hours: Sequence[float], values: Iterable[float | None]) -> float | None:
    first = baseline(hours, [math.nan if value is None else value for value in values])
    return None if math.isnan(first) else first


def _only_kind(unit: str, readings: Iterable[Reading], quantity: str) -> str | None:
    kinds = sorted({given[quantity][0] for given in map(_given, readings) if quantity in given})
    if len(kinds) > 1:
        raise InputError(
            f"{unit} would have both {_WORDING[kinds[0]]} and {_WORDING[kinds[1]]}, which share "
            "no baseline. Import them into separate campaigns."
        )
    return kinds[0] if kinds else None


def _difference(held: list[Reading], rows: list[Reading]) -> tuple[list[Reading], list[Reading]]:
    """Those only in the store, and those only in the file."""
    waiting: dict[str, list[Reading]] = {}
    for reading in held:
        waiting.setdefault(_fingerprint(reading), []).append(reading)
    new = []
    for row in rows:
        if twins := waiting.get(_fingerprint(row)):
            twins.pop()
        else:
            new.append(row)
    return [reading for left in waiting.values() for reading in left], new


def _fingerprint(reading: Reading) -> str:
    """Equal for the same values in µF and in F, or from a workbook and its CSV."""
    return " ".join(f"{kind}={value:.9g}" for _, (kind, value) in sorted(_given(reading).items()))

"""Keeps each curve to one measuring condition, and leaves out what cannot be its quantity."""

import math
from dataclasses import replace

from bench.files.account import Account
from bench.files.converting.conditions import SAME_WITHIN
from bench.files.converting.runs import Run, Units, level_of
from bench.files.layout.meanings import MEASURING_TEMPERATURE
from bench.files.notation.lexicon import Lexicon, factor_to
from bench.files.notation.quantities import WARMEST_ROOM_C
from bench.files.notation.units import scale_of
from bench.quantities.catalog import frequency_label

_MOST_ESR_OHM = 1e5


def keep_comparable(units: Units, account: Account, lexicon: Lexicon) -> None:
    """Drops from `units` the runs at another frequency, and those with impossible values."""
    runs = [run for own in units.values() for run in own]
    tested = {(run.meaning.holds, run.meaning.frequency_hz) for run in runs if not _is_empty(run)}
    for unit, own in units.items():
        for run in list(own):
            reason = _why_not(run)
            off_frequency = _why_not_its_frequency(run, tested, lexicon)
            if off_frequency and (reason or not _set_apart(run, lexicon)):
                reason = off_frequency
            if reason:
                own.remove(run)
                account.leave(reason, f"column {run.points[0].segment.label!r}")
        _part_plain_from_spot(own, lexicon)
        for quantity in ("capacitance", "esr"):
            alike = [
                run
                for run in own
                if (run.meaning.holds or "capacitance") == quantity and not _is_empty(run)
            ]
            _check_one_condition(unit, [run for run in alike if not run.meaning.is_derived])


def _check_one_condition(unit: str, runs: list[Run]) -> None:
    """Where headings or titles state another condition for later ages, its step is no wear."""
    runs = sorted(runs, key=lambda run: run.points[0].aging_h)
    for run in runs[1:]:
        if run.points[0].aging_h <= runs[0].points[-1].aging_h:
            continue  # side by side, which `told_apart` looks into
        if other := _other_condition(runs[0], run):
            point = run.points[0]
            sentence = (
                f"{unit} is measured at {other} under {point.segment.label!r}, but was not at "
                "first, so the step would be taken for wear. Leave those readings out, or state "
                "one condition for all."
            )
            ignore = point.table.column_answer(point.segment.at, "Leave the column out", "ignored")
            is_own_column = point.segment.at != runs[0].points[0].segment.at
            raise point.table.unexplained(point.row, sentence, [ignore] if is_own_column else [])


def _other_condition(first: Run, later: Run) -> str:
    first_hz = first.meaning.frequency_hz
    later_hz = later.meaning.frequency_hz
    is_initial = first.points[-1].aging_h == 0 and first_hz is None  # as a bare `C0` is
    if later_hz and later_hz != first_hz and not is_initial:
        return frequency_label(later_hz)
    first_c = _degrees(first)
    later_c = _degrees(later)
    if first_c is None or later_c is None or min(first_c, later_c) > WARMEST_ROOM_C:
        return ""
    went_into_the_oven = first.points[-1].aging_h == 0 and later_c > WARMEST_ROOM_C
    is_other = abs(later_c - first_c) >= SAME_WITHIN[MEASURING_TEMPERATURE]
    return f"{later_c:g} °C" if is_other and not went_into_the_oven else ""


def _degrees(run: Run) -> float | None:
    """The temperature that its heading states, be it of the measurement or of the aging."""
    stated = dict(run.meaning.conditions)
    degrees = stated.get("measured_c", stated.get("temperature_c"))
    return None if isinstance(degrees, str) else degrees


def _why_not_its_frequency(
    run: Run, tested: set[tuple[str, float | None]], lexicon: Lexicon
) -> str:
    """Of several frequencies, the most usual one gives a quantity's curve."""
    said = run.meaning
    usual = list(lexicon.at_frequencies(said.holds))
    chosen = next((each for each in usual if (said.holds, each) in tested), None)
    if not usual or said.frequency_hz in (None, chosen):
        return ""
    if chosen or said.holds == "tan_delta":
        return f"not measured at {chosen or usual[0]:g} Hz"
    return ""


def _set_apart(run: Run, lexicon: Lexicon) -> bool:
    """Makes a run the catalog's quantity at its frequency alone. False if it cannot be that."""
    said = run.meaning
    quantity = lexicon.at_frequencies(said.holds).get(said.frequency_hz or 0)
    if quantity is None or said.is_derived or factor_to(quantity, said.unit) is None:
        return False
    run.meaning = replace(said, holds=quantity.name)
    return True


def _part_plain_from_spot(runs: list[Run], lexicon: Lexicon) -> None:
    """Side by side, as in an export, `ESR` and `ESR at 100 kHz` are two quantities."""
    measured = [run for run in runs if not run.meaning.is_derived and run.meaning.age_h is None]
    for spot in [
        run for run in measured if run.meaning.frequency_hz and not run.meaning.is_cataloged
    ]:
        ages = {point.aging_h for point in spot.points}
        for plain in measured:
            is_alike = plain.meaning.holds == spot.meaning.holds and plain.section is spot.section
            if not is_alike or plain.meaning.frequency_hz or plain not in runs:
                continue
            if ages.isdisjoint(point.aging_h for point in plain.points):
                continue
            if _is_empty(plain):
                runs.remove(plain)
            else:
                _set_apart(spot, lexicon)


def _is_empty(run: Run) -> bool:
    return all(math.isnan(point.value) and not point.mark for point in run.points)


def _why_not(run: Run) -> str:
    said = run.meaning
    if said.holds == "esr" and level_of(run) * (scale_of(said.unit, "ohm") or 1) > _MOST_ESR_OHM:
        return "far too high for an ESR"
    if said.holds in ("tan_delta", "leakage") and run.meaning.is_derived:
        return "derived from other values"
    if said.holds == "leakage" and not scale_of(said.unit, "A"):
        return "a leakage with no unit, such as (µA)"
    if said.holds == "tan_delta" and not said.unit and level_of(run) > 1.5:
        return "too large for a tan δ, unless (%) is added to its name"
    return ""

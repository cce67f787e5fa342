"""Questions the settings that are possible, but far more often a slip than meant.

A doubt is raised where the value is typed, and `confirmed` in the settings answers it. What is
stored already is not questioned again, so no campaign is shut out; its verdict warns instead.
It reads the PC's date, and does no other I/O.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import Any

from bench.errors import InputError
from bench.quantities.catalog import CAPACITANCE, ESR, LEAKAGE, Quantity
from bench.quantities.parsing import parse_value
from bench.settings.acceptance import Multiple, band_pct, multiple
from bench.settings.quantities import StatedLimit
from bench.settings.study import Part, Study
from bench.settings.unit_ranges import stands_for_several

LARGEST_USUAL_F = 1.0
_SMALLEST_USUAL_F = 10e-9
_SUPERCAPACITOR_F = 0.1  # from here on, ESR bears no relation to capacitance
_LEAST_USUAL_OHM = 0.5e-3
_MOST_TAN_DELTA_BY_ESR = 10.0
_MOST_LEAKAGE_OF_SMALL_PART_A = 5e-3
_LEAST_USUAL_FACTOR = 0.5
_MOST_USUAL_FACTOR = 20.0
_LEAST_USUAL_PCT = 1.0
_MOST_FACTOR_AS_PCT = 3.0
_MOST_FRACTION_AS_PCT = 0.1
_MOST_TIMES_RATED = 10.0


@dataclass(frozen=True)
class Doubt:
    """A setting that is probably a slip. The sentence can be understood without the key."""

    key: str
    sentence: str


class DoubtfulSettingsError(InputError):
    """Settings were refused for their doubts alone, so the user may confirm them."""

    def __init__(self, doubts: Sequence[Doubt], place: Path) -> None:
        lines = (f"{place}: {doubt.key}: {how_to_answer(doubt)}" for doubt in doubts)
        super().__init__("\n".join(lines))
        self.doubts = doubts


def how_to_answer(doubt: Doubt) -> str:
    """The doubt's sentence, with the way to confirm the value."""
    line = f'`confirmed = ["{doubt.key}"]`'
    return f"{doubt.sentence} If it is meant, put {line} above the first table."


def question(
    study: Study, stored: Mapping[str, Any] | None, place: Path, units: Sequence[str] = ()
) -> None:
    """Raise DoubtfulSettingsError for any doubt that the `stored` settings do not have too."""
    if doubts := newly_typed(study, stored, units):
        raise DoubtfulSettingsError(doubts, place)


def newly_typed(
    study: Study, stored: Mapping[str, Any] | None, units: Sequence[str] = ()
) -> list[Doubt]:
    """The unconfirmed doubts about `study`, except those that the stored settings have too."""
    known = []
    if stored:
        known = unconfirmed(Study.from_stored(stored), stored.get("units", ()))
    return [doubt for doubt in unconfirmed(study, units) if doubt not in known]


def unconfirmed(study: Study, units: Sequence[str] = ()) -> list[Doubt]:
    """Every doubt about these settings and units that their `confirmed` does not answer."""
    of_each_part = [own for own, _ in study.tested_cohorts] or [study]
    found = [
        *_of_units(units),
        *_of_serial_numbers(study),
        *_of_parts(study),
        *(doubt for own in of_each_part for doubt in _of_ceilings(own, initial=True)),
        *(doubt for own in of_each_part for doubt in _of_ceilings(own, initial=False)),
        *_of_percentages(study),
        *(doubt for own in of_each_part for doubt in _of_listed_limits(own)),
        *_of_dates(study),
    ]
    return [doubt for doubt in dict.fromkeys(found) if doubt.key not in study.confirmed]


def today() -> date:
    """The date by this PC's clock and time zone."""
    return datetime.now().astimezone().date()


def is_unlikely_esr(esr_ohm: float, capacitance_f: float) -> bool:
    """Whether the ESR is off as if ohms and milliohms had been mixed up."""
    if capacitance_f >= _SUPERCAPACITOR_F:
        return False
    tan_delta = 2 * math.pi * 120 * capacitance_f * esr_ohm
    return tan_delta > _MOST_TAN_DELTA_BY_ESR or esr_ohm < _LEAST_USUAL_OHM


def is_unlikely_leakage(leakage_a: float, part: Part) -> bool:
    """Whether it is over 1 CV, which is a hundred times a usual datasheet's limit."""
    one_cv_a = part.capacitance_f * part.rated_voltage_v
    return leakage_a > max(one_cv_a, _MOST_LEAKAGE_OF_SMALL_PART_A)


def _of_units(units: Sequence[str]) -> Iterator[Doubt]:
    """In a TOML list, a count or a range is taken for a name."""
    if len(units) == 1 and stands_for_several(units[0]):
        yield Doubt(
            "units",
            f"This is one unit, named {units[0]!r}. For several, leave out the brackets: "
            f'units = "{units[0]}".',
        )


def _of_serial_numbers(study: Study) -> Iterator[Doubt]:
    """Doubt a number that two units of one lot share. A word such as "none" is no number."""
    bearers: dict[str, list[str]] = {}
    for unit, serial in study.serial_numbers.items():
        if any(character.isdigit() for character in serial):
            bearers.setdefault(serial, []).append(unit)
    shared = [
        f"{' and '.join(units[:3])} have the same serial number, {serial!r}."
        for serial, units in bearers.items()
        if len(units) > 1 and len({study.origin_of(unit) for unit in units}) < len(units)
    ]
    if shared:
        yield Doubt("serial_numbers", " ".join(shared[:3]))


def _of_parts(study: Study) -> Iterator[Doubt]:
    if study.part:
        yield from _of_capacitance("part.capacitance_f", study.part.capacitance_f)
    for number, group in enumerate(study.groups, 1):
        if group.capacitance_f:
            yield from _of_capacitance(f"groups[{number}].capacitance_f", group.capacitance_f)


def _of_capacitance(key: str, farads: float) -> Iterator[Doubt]:
    if farads >= LARGEST_USUAL_F:
        yield Doubt(
            key,
            f'A part of {farads:g} F would be a supercapacitor. Is it "{farads:g} uF"?',
        )
    if farads < _SMALLEST_USUAL_F:
        yield Doubt(
            key,
            f"A part of {1e9 * farads:g} nF is smaller than any electrolytic. Is its unit right?",
        )


def _of_ceilings(study: Study, *, initial: bool) -> Iterator[Doubt]:
    """Doubts about the upper limits before the test, or about those after it."""
    if study.acceptance is None:
        return
    limits = study.acceptance.initial if initial else study.acceptance
    table = "acceptance.initial" if initial else "acceptance"
    if isinstance(limits.tan_delta, float) and limits.tan_delta >= 1:
        yield Doubt(f"{table}.tan_delta", _about_tan_delta(limits.tan_delta))
    for name in ("tan_delta", "esr_ohm", "leakage_a"):
        stated = getattr(limits, name)
        times = multiple(stated)
        if times and not _is_usual(times):
            yield Doubt(f"{table}.{name}", _about_multiple(stated, times))
    part = study.part
    if part is None:
        return
    unlikely = f"is unlikely for a part of {1e6 * part.capacitance_f:g} µF. Is its unit right?"
    if isinstance(limits.esr_ohm, float) and is_unlikely_esr(limits.esr_ohm, part.capacitance_f):
        yield Doubt(f"{table}.esr_ohm", f"An ESR limit of {limits.esr_ohm:g} Ω {unlikely}")
    if isinstance(limits.leakage_a, float) and is_unlikely_leakage(limits.leakage_a, part):
        yield Doubt(f"{table}.leakage_a", f"A leakage limit of {limits.leakage_a:g} A {unlikely}")


def _about_tan_delta(limit: float) -> str:
    return (
        f"A tan δ limit of {limit:g} ({100 * limit:g} %) lets nearly any part pass. A datasheet's "
        '"200 % of the specified value" is written "2 x limit", and 16 % is 0.16 or "16 %".'
    )


def _of_percentages(study: Study) -> Iterator[Doubt]:
    """Doubts about a fraction or a factor that was typed where a percentage is expected."""
    sizes_pct = {"end_of_life.capacitance_loss_pct": study.end_of_life.capacitance_loss_pct}
    if study.acceptance:
        bands = {
            "acceptance.capacitance_change_pct": study.acceptance.capacitance_change_pct,
            "acceptance.initial.capacitance_tolerance_pct": (
                study.acceptance.initial.capacitance_tolerance_pct
            ),
        }
        sizes_pct |= {key: -band_pct(band)[0] for key, band in bands.items() if band}
    for key, size_pct in sizes_pct.items():
        if size_pct < _LEAST_USUAL_PCT:
            yield Doubt(
                key,
                f"A limit of {size_pct:g} % on the capacitance fails nearly any part. "
                f"Is it {100 * size_pct:g} %?",
            )
    rise_pct = study.end_of_life.esr_increase_pct
    if rise_pct <= _MOST_FACTOR_AS_PCT:
        yield Doubt(
            "end_of_life.esr_increase_pct",
            f"An ESR rise of {rise_pct:g} % fails nearly any part. A doubling is 100 %.",
        )


def _of_listed_limits(study: Study) -> Iterator[Doubt]:
    """Doubts about the limits that name their quantity."""
    lists = {"end_of_life.limits": study.end_of_life.limits}
    if study.acceptance:
        lists["acceptance.limits"] = study.acceptance.limits
        lists["acceptance.initial.limits"] = study.acceptance.initial.limits
    catalog = study.catalog
    for key, limits in lists.items():
        for number, limit in enumerate(limits, 1):
            quantity = catalog[limit.quantity]
            on_the_same = [each for each in limits if each.quantity == quantity.name]
            sentence = (
                _about_side(quantity, on_the_same)
                or _about_change(quantity, limit)
                or _about_bound(quantity, limit, study.part)
            )
            if sentence:
                yield Doubt(f"{key}[{number}].{limit.way}", sentence)


def _about_side(quantity: Quantity, limits: Sequence[StatedLimit]) -> str | None:
    """`below` is easily taken for where a value must stay, though it is where a unit fails."""
    sides = {"higher" if each.way in ("above", "rise_pct") else "lower" for each in limits}
    has_bound = any(each.way in ("above", "below") for each in limits)
    if quantity.worse is None or quantity.worse in sides or not has_bound:
        return None
    stated = "below" if quantity.worse == "higher" else "above"
    usual = "above" if quantity.worse == "higher" else "below"
    return (
        f"This fails a unit whose {quantity.noun} is {stated} the limit, though a worn one has a "
        f"{quantity.worse} {quantity.noun}. Should it fail {usual} it?"
    )


def _about_change(quantity: Quantity, limit: StatedLimit) -> str | None:
    """A fraction or a factor may have been typed where a percentage is expected."""
    size_pct = limit.loss_pct or limit.rise_pct
    if size_pct is None:
        return None
    is_electrical = quantity.is_electrical
    words = f"A limit of {size_pct:g} % on the {quantity.noun} fails nearly any part."
    if is_electrical and limit.rise_pct and size_pct <= _MOST_FACTOR_AS_PCT:
        return f"{words} A doubling is 100 %."
    if size_pct < (_LEAST_USUAL_PCT if is_electrical else _MOST_FRACTION_AS_PCT):
        return f"{words} Is it {100 * size_pct:g} %?"
    if limit.loss_pct and 100 - size_pct < 100 / quantity.surprising_factor:
        return (
            f"No part loses {size_pct:g} % of its {quantity.noun}. "
            f"If {size_pct:g} % must remain, the loss is {100 - size_pct:g} %."
        )
    return None


def _about_bound(quantity: Quantity, limit: StatedLimit, part: Part | None) -> str | None:
    """A value or a multiple may have been typed in the wrong unit."""
    stated = limit.below if limit.above is None else limit.above
    if stated is None:
        return None
    if times := multiple(stated):
        if _is_usual(times):
            return None
        return _about_multiple(str(stated), times)
    bound = parse_value(quantity, stated)
    if quantity.from_impedance and not quantity.unit and bound >= 1:
        return _about_tan_delta(bound)
    if part is None:
        return None
    if _is_unlikely_for(part, quantity, bound):
        return (
            f"A limit of {bound:g} {quantity.unit} on the {quantity.noun} is unlikely for a part "
            f"of {1e6 * part.capacitance_f:g} µF. Is its unit right?"
        )
    return None


def _is_unlikely_for(part: Part, quantity: Quantity, value: float) -> bool:
    """Whether the value is so far off for this part that its unit is probably wrong."""
    if quantity == LEAKAGE:
        return is_unlikely_leakage(value, part)
    if not quantity.is_electrical:
        return False
    if quantity.unit == ESR.unit:
        return is_unlikely_esr(value, part.capacitance_f)
    if quantity.unit == CAPACITANCE.unit:
        return not 1 / _MOST_TIMES_RATED < value / part.capacitance_f < _MOST_TIMES_RATED
    return False


def _is_usual(times: Multiple) -> bool:
    return _LEAST_USUAL_FACTOR <= times.factor <= _MOST_USUAL_FACTOR


def _about_multiple(stated: str, times: Multiple) -> str:
    return (
        f'"{stated}" is {times.factor:g} times the {times.of}. '
        f'Twice is "2 x {times.of}", or "200 % of the {times.of}".'
    )


def _of_dates(study: Study) -> Iterator[Doubt]:
    received_on = study.report.received_on
    if received_on and received_on > today():
        yield Doubt("report.received_on", f"The parts' receipt on {received_on} is in the future.")
    for number, instrument in enumerate(study.equipment, 1):
        if instrument.calibrated_on and instrument.calibrated_on > today():
            yield Doubt(
                f"equipment[{number}].calibrated_on",
                f"The calibration of the {instrument.name} on {instrument.calibrated_on} is in "
                "the future. Is that when it is due?",
            )

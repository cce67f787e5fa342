"""The columns beside the values: a unit's maker and lot, its stresses, and how it was measured."""

import numpy as np

from bench.errors import InputError
from bench.files.applying.table import Table
from bench.files.layout.meanings import (
    MEASURING_TEMPERATURE,
    OTHER,
    REMARK,
    TEST_FREQUENCY,
    Meaning,
)
from bench.files.notation.cells import split_suffix
from bench.files.notation.headings import key, split_header, words
from bench.files.notation.numbers import Floats, is_missing
from bench.files.notation.units import scale_of
from bench.files.notation.vocabulary import is_remark, is_stress, is_summary, spelt

STRESS_NAMES = {
    "temperature": "temperature_c",
    "voltage": "voltage_v",
    "ripple": "ripple_a",
    "humidity": "humidity_pct",
}
"""By what a column holds, the name under which the rest of capbench knows it."""
LABEL_NAMES = {"maker": "maker", "lot": "lot", "part_number": "part_number", "group": "group_name"}

_DETAILS = {
    "maker": spelt("maker manufacturer mfr mfg make vendor supplier brand hersteller fabricant"),
    "lot": spelt("lot batch datecode los"),
    "part_number": spelt("partnumber partno pn mpn partnr"),
    "group": spelt("group gruppe"),
}
_BESIDE_A_DETAIL = ("", "id", "name", "no", "nr", "number", "code", "#")
_FREQUENCY = spelt("freq frequency frequenz frequence")
_TEMPERATURE = spelt("temp temperature temperatur")
_MEASURING = spelt("meas measuring measured measurement room lab laboratory reading readout mess")
_OF_THE_METER = spelt("signal level osc oscillator meter lcr")
_BASE_UNITS = {"voltage": "V", "ripple": "A", TEST_FREQUENCY: "Hz"}


def circumstance_in(table: Table, at: int) -> Meaning:
    """What a column holds that is no time, name or value, by its heading and its cells' unit."""
    heading = table.names[at]
    for holds, spellings in _DETAILS.items():
        if any(key(heading) == word + end for word in spellings for end in _BESIDE_A_DETAIL):
            return Meaning(holds)
    if is_remark(heading):
        return Meaning(REMARK)
    table, distinct = table.distinct(at)
    cells = [cell for cell in distinct if not is_missing(cell)]
    if not cells:
        return Meaning(OTHER)
    typed = {split_suffix(cell)[1] for cell in cells[:50]} - {""}
    unit = split_header(heading)[1] or min(typed, default="")
    holds = _condition(heading, unit)
    if holds == OTHER or not np.isfinite(levels_in(table, at, Meaning(holds, unit=unit))).any():
        return Meaning(OTHER)
    return Meaning(holds, unit=unit)


def stress_name(heading: str) -> str:
    """The name of the stress under this heading: `temperature_c` for `Oven (K)`."""
    holds = _condition(heading, split_header(heading)[1])
    return STRESS_NAMES.get("temperature" if holds == MEASURING_TEMPERATURE else holds, heading)


def levels_in(table: Table, at: int, meaning: Meaning) -> Floats:
    """A stress or a condition in °C, V, A or Hz. It is NaN wherever a cell holds no number."""
    distinct, cells = table.distinct(at)
    try:
        found = distinct.measures(at)
    except InputError:
        return np.full(len(table), np.nan)
    levels = _in_base_unit(found.numbers, meaning.holds, meaning.unit) * meaning.factor
    for row, suffix in found.suffixes.items():
        levels[row] = _in_base_unit(found.numbers[row : row + 1], meaning.holds, suffix)[0]
    by_cell = dict(zip(cells, levels.tolist(), strict=True))
    return np.array([by_cell[cell] for cell in table.cells(at)], float)


def in_celsius(degrees: Floats, unit: str) -> Floats:
    if unit.casefold() in ("k", "kelvin"):
        return degrees - 273.15
    if unit.casefold() in ("f", "°f", "degf"):
        return (degrees - 32) / 1.8
    return degrees


def _in_base_unit(numbers: Floats, holds: str, unit: str) -> Floats:
    if holds in ("temperature", MEASURING_TEMPERATURE):
        return in_celsius(numbers, unit)
    if holds not in _BASE_UNITS:
        return numbers
    base = _BASE_UNITS[holds]
    bare = unit.casefold().replace("rms", "").replace("dc", "").strip()
    return numbers * (
        scale_of(unit, base) or scale_of(bare, base) or scale_of(unit + base, base) or 1
    )


def _condition(heading: str, unit: str) -> str:
    said = set(words(heading))
    if is_summary(heading):  # a rating or a limit
        return OTHER
    if said & _FREQUENCY or scale_of(unit, "Hz") or said in ({"hz"}, {"khz"}):
        return "stress" if said & {"ripple", "switching", "stress"} else TEST_FREQUENCY
    if _is_temperature(heading, said, unit):
        if "rise" in said:
            return OTHER
        return MEASURING_TEMPERATURE if said & _MEASURING else "temperature"
    if said & (_OF_THE_METER | _MEASURING):
        return OTHER
    return _stress(heading, said, unit)


def _is_temperature(heading: str, said: set[str], unit: str) -> bool:
    if said & _TEMPERATURE or unit.casefold() in ("°c", "degc", "°f", "degf"):
        return True
    is_short = heading.startswith("T") and said - _MEASURING <= {"t", "c", "k", "amb", "tamb"}
    return is_short or said in ({"ambient"}, {"room"})


def _stress(heading: str, said: set[str], unit: str) -> str:
    if said & {"humidity", "rh"}:
        return "humidity"
    if "ripple" in said:
        return "stress" if scale_of(unit, "V") else "ripple"
    if said & {"voltage", "volts", "spannung"} or (unit and scale_of(unit, "V")):
        return "voltage"
    return "stress" if is_stress(heading) and not said & {"oven", "chamber"} else OTHER

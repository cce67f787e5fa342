"""What a number without a unit means: it is in the unit that stands beside it.

In a file that is the unit which ends the key, so `capacitance_f = 470` is 470 F, and `doubts`
questions it. In a form it is the unit in the field's label. That is the same one, except where
meters and datasheets use another: there "470" is 470 µF, and the form says so beside the field.
It does no I/O.
"""

from typing import NamedTuple

from bench.quantities.catalog import CAPACITANCE, ESR, LEAKAGE
from drivers.quantities import is_bare_number, parse_quantity


class Unit(NamedTuple):
    """The unit of one settings key."""

    stored: str
    """The unit in which the value is stored, as `parse_quantity` spells it."""
    symbol: str
    """The same unit, as it is printed."""
    in_forms: str
    """The unit of a bare number in a form."""


_BY_ENDING = {
    "v": "V",
    "a": "A",
    "f": "F",
    "hz": "Hz",
    "ohm": "ohm",
    "m": "m",
    "s": "s",
    "h": "h",
    "c": "°C",
    "pct": "%",
}
_IN_FORMS = {each.name: each.usual_unit for each in (CAPACITANCE, ESR, LEAKAGE)}
_IN_FORMS["leakage_after_s"] = "min"


def unit_of(key: str) -> Unit | None:
    """The unit that ends a key such as `phases[1].high_v`; None if it ends in no plain unit."""
    name = key.rpartition(".")[2]
    stem, _, ending = name.rpartition("_")
    if not stem or "_per_" in name or ending not in _BY_ENDING:
        return None
    stored = _BY_ENDING[ending]
    symbol = stored.replace("ohm", "Ω")
    return Unit(stored, symbol, _IN_FORMS.get(name, symbol))


def from_form(key: str, text: str) -> str:
    """What was typed into this key's field, as a file must write it to mean the same."""
    unit = unit_of(key)
    if unit and unit.in_forms != unit.symbol and is_bare_number(text):
        return f"{text.strip()} {unit.in_forms}"
    return text


def in_form_unit(key: str, number: float) -> str:
    """A stored number as the bare number that means it in this key's field."""
    unit = unit_of(key)
    if unit and unit.in_forms != unit.symbol:
        number /= parse_quantity(f"1 {unit.in_forms}", unit.stored)
    return f"{number:.10g}"


def for_form(key: str, text: str) -> str:
    """What a file has under this key, as its field must show it to mean the same."""
    unit = unit_of(key)
    if unit and unit.in_forms != unit.symbol and is_bare_number(text):
        return f"{text.strip()} {unit.symbol}"
    return text

"""Reads a typed value of any quantity, such as "2150uF", "4R7", "9 %" or "3.21 g".

These are pure functions of the text. The electrical units are parsed by `drivers.quantities`, and
this module adds ratios and the units of a lab's own quantities.
"""

import math
import re
import unicodedata

from bench.quantities.catalog import Quantity
from drivers.quantities import is_bare_number, parse_quantity

_KNOWN_UNITS = ("V", "A", "W", "F", "Hz", "ohm", "s", "h", "°C", "%")
_PREFIXES = {"": 1.0, "n": 1e-9, "u": 1e-6, "μ": 1e-6, "m": 1e-3, "c": 1e-2, "k": 1e3, "M": 1e6}
_PREFIXED_UNITS = ("g", "m", "l", "N", "Pa", "bar", "V", "A", "W", "F", "H", "Hz", "ohm", "Ω", "s")
_NUMBER_AND_UNIT = re.compile(r"([-+−]?[\d.,]+(?:[eE][-+]?\d+)?)\s*(.*)", re.DOTALL)


def parse_value(quantity: Quantity, typed: object, *, usual: bool = False) -> float:
    """Read a typed value as a number in the quantity's unit.

    A bare number is taken to be in that unit. With `usual` it is in the quantity's usual unit,
    which was shown beside the field. Raises ValueError with a sentence for the user.
    """
    if quantity.unit in _KNOWN_UNITS:
        number = parse_quantity(typed, quantity.unit)
    elif quantity.unit:
        number = _with_any_unit(typed, quantity.unit)
    else:
        number = parse_ratio(typed)
    if usual and isinstance(typed, str) and is_bare_number(typed):
        return _tidy(number / quantity.scale)
    return number


def parse_ratio(typed: object) -> float:
    """Read a ratio, which may be typed plainly or as a percentage."""
    try:
        number = parse_quantity(typed, "%")
    except ValueError:
        raise ValueError(f'expected a ratio such as 0.09 or "9 %", not {typed!r}') from None
    return number / 100 if isinstance(typed, str) and "%" in typed else number


def factor_between(unit: str, wanted: str) -> float | None:
    """Count how many of the `wanted` unit are in one `unit`, such as 1000 from g to mg.

    The result is None unless the two differ only in their prefix.
    """
    unit = unicodedata.normalize("NFKC", unit).strip()
    wanted = unicodedata.normalize("NFKC", wanted).strip()
    if unit == wanted:
        return 1.0
    for base in _PREFIXED_UNITS:
        prefixes = [each.removesuffix(base) for each in (unit, wanted) if each.endswith(base)]
        if len(prefixes) == 2 and all(prefix in _PREFIXES for prefix in prefixes):
            return _PREFIXES[prefixes[0]] / _PREFIXES[prefixes[1]]
    return None


def _with_any_unit(typed: object, unit: str) -> float:
    """Read a number whose unit, if it has one, is `unit` with any prefix."""
    expected = f'expected a number such as "12.5 {unit}", not {typed!r}'
    found = _NUMBER_AND_UNIT.fullmatch(str(typed).strip())
    if isinstance(typed, bool) or found is None:
        raise ValueError(expected)
    digits, typed_unit = found.groups()
    factor = factor_between(typed_unit, unit) if typed_unit else 1.0
    if factor is None:
        raise ValueError(f"{typed!r} has the wrong unit: expected {unit}")
    try:
        number = _tidy(parse_quantity(digits, "%") * factor)
    except ValueError as error:
        raise ValueError(str(error) if "comma" in str(error) else expected) from None
    if not math.isfinite(number):
        raise ValueError(f"{typed!r} is too large")
    return number


def _tidy(number: float) -> float:
    """Drop the error of scaling, so that "3210 mg" and "3.21 g" are equal to the last bit."""
    return float(f"{number:.15g}")

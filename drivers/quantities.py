"""Parses quantities as people type them: "2200 uF", "200 mHz", "8 h", "1060u" or "4R7".

The functions are pure. Text that could mean two things is refused with the reason, and never
guessed.
"""

import math
import re
import unicodedata

_PREFIXES = {
    "": 1.0,
    "p": 1e-12,
    "n": 1e-9,
    **dict.fromkeys(("u", "U", "μ"), 1e-6),
    "m": 1e-3,
    "c": 1e-2,
    **dict.fromkeys(("k", "K"), 1e3),
    "M": 1e6,
}
# The units that take a prefix, each with its spellings in lower case.
_PREFIXED = {
    "V": ("v", "volt", "volts"),
    "A": ("a", "amp", "amps"),
    "W": ("w", "watt", "watts"),
    "F": ("f", "farad", "farads"),
    "Hz": ("hz",),
    "ohm": ("ohm", "ohms", "ω", "r"),
    "m": ("m",),
}
_SECONDS = {
    "ms": 1e-3,
    **dict.fromkeys(("s", "sec", "second"), 1.0),
    **dict.fromkeys(("min", "minute"), 60.0),
    **dict.fromkeys(("h", "hr", "hour"), 3600.0),
    **dict.fromkeys(("d", "day"), 86400.0),
    "week": 7 * 86400.0,
    "year": 8760 * 3600.0,
}
_CELSIUS = ("°c", "oc", "c", "degc")
_EXAMPLES = {
    "V": "12 V",
    "A": "10 mA",
    "W": "2 W",
    "F": "2200 uF",
    "Hz": "200 mHz",
    "ohm": "100 ohm",
    "m": "5 mm",
    "s": "10 s",
    "h": "8 h",
    "°C": "105 °C",
    "K": "2 °C",
    "%": "20 %",
}
_QUANTITY = re.compile(r"([+-]?(?:\d+[.,]?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*(.*)", re.DOTALL)
# As on parts and schematics, a letter stands for the decimal point: 4u7, 4R7, R47, 6V3.
_LETTER_AS_POINT = re.compile(r"(\d*)([pnuUμmkKMRrVF])(\d+)\s*([^\W\d_]*)")
_BARE_NUMBER = re.compile(r"[-+−]?[\d.,]+(?:[eE][+-]?\d+)?")


def parse_quantity(value: object, unit: str) -> float:
    """Return a typed quantity as a number in `unit`, or raise ValueError with the cause.

    A bare number is taken to be in that unit already. `unit` is one of V, A, W, F, Hz, ohm, m, s,
    h, °C, K (a temperature difference) and %.
    """
    example = f'such as "{_EXAMPLES[unit]}"'
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        raise ValueError(f"expected a quantity {example}, not {value!r}")
    # NFKC folds the micro sign, the ohm sign and no-break spaces to one spelling each.
    text = unicodedata.normalize("NFKC", str(value)).replace("−", "-").strip()
    if unit in _PREFIXED and (coded := _LETTER_AS_POINT.fullmatch(text)):
        whole, letter, decimals, rest = coded.groups()
        text = f"{whole or 0}.{decimals} {letter}{rest}"
    match = _QUANTITY.fullmatch(text)
    if match is None:
        raise ValueError(f"expected a quantity {example}, not {value!r}")
    digits = match[1]
    symbol = match[2].replace(" ", "")
    if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", digits):
        raise ValueError(f"the comma in {value!r} could mark thousands or decimals: leave it out")
    if symbol == "mhz":
        raise ValueError(f"{value!r} could mean mHz or MHz: write one of those")
    number = float(digits.replace(",", "."))
    result = _convert(number, symbol, unit) if symbol else number
    if result is None:
        raise ValueError(f"{value!r} has the wrong unit: expected a quantity {example}")
    if not math.isfinite(result):
        raise ValueError(f"{value!r} is too large")
    # "2200 uF" and 0.0022 must be the same setting, to the last bit.
    return float(f"{result:.15g}")


def is_bare_number(text: str) -> bool:
    """Whether the text names neither a unit nor a prefix, so that a form's own unit applies."""
    return _BARE_NUMBER.fullmatch(text.strip()) is not None


def _convert(number: float, symbol: str, unit: str) -> float | None:
    """Convert a number from the typed `symbol` to `unit`. None if they measure different things."""
    folded = symbol.lower()
    if unit in ("s", "h"):
        return _convert_time(number, folded, unit)
    if unit == "°C":
        return _convert_temperature(number, folded)
    if unit == "K":
        return number if folded in (*_CELSIUS, "k") else None
    if unit == "%":
        return number if folded in ("%", "percent", "%rh") else None
    return _convert_prefixed(number, symbol, unit)


def _convert_time(number: float, symbol: str, unit: str) -> float | None:
    seconds = _SECONDS.get(symbol) or _SECONDS.get(symbol.removesuffix("s"))
    if seconds is None:
        return None
    return number * seconds / _SECONDS[unit]


def _convert_temperature(number: float, symbol: str) -> float | None:
    if symbol in _CELSIUS:
        return number
    if symbol == "k":
        return number - 273.15
    if symbol == "°f":
        return (number - 32) / 1.8
    return None


def _convert_prefixed(number: float, symbol: str, unit: str) -> float | None:
    """Apply the symbol's prefix. Its case matters, and that of the unit after it does not."""
    for spelling in _PREFIXED[unit]:
        prefix = symbol[: -len(spelling)]
        if symbol.lower().endswith(spelling) and prefix in _PREFIXES:
            return number * _PREFIXES[prefix]
    if symbol in _PREFIXES and symbol != "c":  # a prefix alone, as a meter shows it
        return number * _PREFIXES[symbol]
    return None

"""Units of measurement as people write them: `µF`, `mOhm`, `kHz`, `hrs`."""

import unicodedata

PREFIXES = {"p": 1e-12, "n": 1e-9, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "m": 1e-3}
PREFIXES |= {"k": 1e3, "K": 1e3, "M": 1e6}
"""Those that may stand alone after a number, as in `470u`."""

_HOURS = {
    **dict.fromkeys(("ns",), 1e-9 / 3600),
    **dict.fromkeys(("us", "μs"), 1e-6 / 3600),
    **dict.fromkeys(("ms",), 1e-3 / 3600),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1 / 3600),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 1 / 60),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours", "std", "stunden", "heures", "horas"), 1.0),
    **dict.fromkeys(("d", "day", "days", "tage", "jours"), 24.0),
    **dict.fromkeys(("wk", "week", "weeks"), 168.0),
    **dict.fromkeys(("kh", "khr"), 1000.0),
    **dict.fromkeys(("yr", "year", "years"), 8760.0),
}
_SYMBOLS = {
    "F": ("farads", "farad", "f"),
    "ohm": ("ohms", "ohm", "ω"),
    "Hz": ("hertz", "hz"),
    "V": ("volts", "volt", "v"),
    "A": ("amperes", "ampere", "amps", "amp", "a"),
    "%": ("percent", "pct", "%"),
}
_PREFIXES = {"": 1.0, "p": 1e-12, "n": 1e-9, "u": 1e-6, "μ": 1e-6, "m": 1e-3, "k": 1e3}
_PREFIXES |= {"pico": 1e-12, "nano": 1e-9, "micro": 1e-6, "milli": 1e-3, "kilo": 1e3, "mega": 1e6}
_OTHER_UNITS = ("c", "°c", "degc", "k", "°f", "deg", "°", "degrees", "rad", "rh", "mfd")


def is_unit(text: str) -> bool:
    folded = text.casefold()
    known = folded in _HOURS or folded in _OTHER_UNITS
    return known or any(_prefix(text, base) is not None for base in _SYMBOLS)


def hours_in(unit: str) -> float | None:
    """The hours in one `unit`, or None if it is no unit of time."""
    return _HOURS.get(unit.casefold().rstrip("."))


def scale_of(unit: str, base: str) -> float | None:
    """One `unit` in `base` (F, ohm, Hz, V, A or %). None if it is not one, or could be two."""
    unit = unicodedata.normalize("NFKC", unit).replace(" ", "")
    if base == "F" and unit.casefold() == "mfd":
        return 1e-6
    prefix = _prefix(unit, base)
    if prefix is None or unit in ("mhz", "Mhz", "Mohm", "Mohms"):
        return None
    if prefix == "M":  # in a header set in capitals it may have been an m
        return 1e6 if base in ("Hz", "ohm") and not unit.replace("Ω", "ω").isupper() else None
    return _PREFIXES[prefix.casefold()]


def _prefix(unit: str, base: str) -> str | None:
    for symbol in _SYMBOLS[base]:
        prefix = unit[: -len(symbol)]
        if unit.casefold().endswith(symbol) and prefix.casefold() in _PREFIXES:
            return prefix
    return None

"""Reads a text that lists serial numbers, from a form or from a file. It does no I/O."""

import re
from collections.abc import Sequence

# A comma at the end of a line is one separator, and leaves no unit blank.
_SEPARATOR = re.compile(r"[,;\t]\s*?\n|[,;\t\n]")


def serials_in(text: str, units: Sequence[str]) -> dict[str, str]:
    """The serial numbers by unit, from "C1 = 017, C2 = 018" or, in the units' order, "017, 018".

    A blank one leaves its unit without. Raises ValueError.
    """
    if "=" in text:
        return _named(text)
    serials = [each.strip() for each in _SEPARATOR.split(text.rstrip(",; \r\n"))]
    if len(serials) > len(units):
        raise ValueError(f"there are {len(serials)} for {len(units)} units")
    return {unit: serial for unit, serial in zip(units, serials, strict=False) if serial}


def _named(text: str) -> dict[str, str]:
    serials: dict[str, str] = {}
    for pair in _pairs(text):
        unit, equals, serial = (each.strip() for each in pair.partition("="))
        if not equals:
            raise ValueError(f'{pair[:60]!r} names no unit. Write it as "C1 = 20417"')
        if unit in serials:
            raise ValueError(f"{unit} is given twice, as {serials[unit]!r} and as {serial!r}")
        serials[unit] = serial
    return {unit: serial for unit, serial in serials.items() if serial}


def _pairs(text: str) -> list[str]:
    """Split the text into "unit = number" pieces. On its own line, a number may hold a comma."""
    pairs: list[str] = []
    for line in text.splitlines():
        pairs += re.split("[,;]", line) if line.count("=") > 1 else [line.rstrip(",; ")]
    return [pair.strip() for pair in pairs if pair.strip()]

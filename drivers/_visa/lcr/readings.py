"""Turns the fields of a meter's reply into an impedance, or into the reason why there is none.

The functions are pure. A meter gives one pair of values, from which the impedance follows. With ω =
2πf, Cs as the series capacitance and D as the dissipation factor:

    R and X     Z = R + jX
    |Z| and θ   Z = |Z| exp(jθ)
    Cs and R    Z = R − j / (ω Cs)
    Cs and D    Z = |D / (ω Cs)| − j / (ω Cs)
"""

import cmath
import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

FieldName = Literal["r", "x", "z", "degrees", "radians", "cs", "d", "status", "skip"]

OVERLOAD = "overload"

_OVERFLOW = 1e12  # meters mark a missing value with 9.9E37, 1E28 and the like
_OPEN_OHM = 1e6  # no electrolytic comes near it

# Each takes the pair's two values and the angular frequency.
_PAIRS: dict[tuple[FieldName, FieldName], Callable[[float, float, float], complex]] = {
    ("r", "x"): lambda r, x, omega: complex(r, x),
    ("z", "degrees"): lambda z, degrees, omega: cmath.rect(z, math.radians(degrees)),
    ("z", "radians"): lambda z, radians, omega: cmath.rect(z, radians),
    ("cs", "r"): lambda cs, r, omega: complex(r, -1 / (omega * cs)),
    ("cs", "d"): lambda cs, d, omega: complex(abs(d / (omega * cs)), -1 / (omega * cs)),
}


@dataclass(frozen=True)
class Reading:
    """One point as the meter gave it. With a `fault`, its impedance means nothing."""

    frequency_hz: float
    impedance_ohm: complex = 0j
    fault: str | None = None


def pair_among(fields: Sequence[FieldName]) -> tuple[FieldName, FieldName]:
    """Find the two fields that give the impedance. Raises ValueError unless there is one pair."""
    values = sorted(field for field in fields if field not in ("status", "skip"))
    for pair in _PAIRS:
        if values == sorted(pair):
            return pair
    choices = "; ".join(" and ".join(pair) for pair in _PAIRS)
    raise ValueError(f"`fields` should hold exactly one of these pairs: {choices}")


def decode(
    texts: Mapping[FieldName, str],
    frequency_hz: float,
    statuses: Mapping[int, str],
    overflow_marks: Sequence[str],
) -> Reading:
    """Decode the fields of one point. Raises ValueError if one of them is unreadable."""
    pair = pair_among(list(texts))
    first = _value(texts[pair[0]], overflow_marks)
    second = _value(texts[pair[1]], overflow_marks)
    status = int(texts.get("status", "0"))
    ohms = None
    if first is not None and second is not None:
        with suppress(ZeroDivisionError):  # no capacitance at all
            ohms = _PAIRS[pair](first, second, 2 * math.pi * frequency_hz)
    if ohms is None:
        return Reading(frequency_hz, fault=statuses.get(status, OVERLOAD))
    if status == 0:
        return Reading(frequency_hz, ohms)
    if abs(ohms) > _OPEN_OHM:  # whatever the meter calls it, nothing is on the clip
        return Reading(frequency_hz, fault=OVERLOAD)
    # Some bad points carry values that look normal, so only the status tells.
    return Reading(frequency_hz, fault=statuses.get(status, f"status {status}"))


def averaged(readings: Sequence[Reading]) -> Reading:
    """Average several readings at one frequency. If one has a fault, return that one."""
    for reading in readings:
        if reading.fault:
            return reading
    total_ohm = sum(reading.impedance_ohm for reading in readings)
    return Reading(readings[0].frequency_hz, total_ohm / len(readings))


def _value(text: str, overflow_marks: Sequence[str]) -> float | None:
    """Read the number in a field, or None where the meter marks that it has none."""
    if text.casefold().startswith(tuple(mark.casefold() for mark in overflow_marks)):
        return None
    value = float(text)
    if abs(value) < _OVERFLOW:
        return value
    return None

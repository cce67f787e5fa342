"""Reads a measurement at spot frequencies as an LCR meter does in series mode, with no fit.

With Z = R + jX at the frequency f that the meter really used, Cs = -1 / (2πf X), D = -R / X and
Rs = R.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bench.quantities.catalog import frequency_label
from bench.quantities.spots import Spots
from drivers.spots import points_at

_OPEN_RATIO = 30.0  # of |Z| to the nominal part's reactance
_LEAST_OPEN_OHM = 30.0
_SHORT_RATIO = 1 / 3  # no part that is left with any capacitance near its own reads so low
_MOST_TAN_DELTA = 30.0  # a phase of 2°
_MOST_SHARE = 10.0  # of the nominal capacitance. A resistor reads as a vast one
_MOST_LIKELY_SHARE = 2.5
_MOST_NEGATIVE_SHARE = 0.02  # of |Z|, that noise or compensation may take the resistance below 0


class _Point(NamedTuple):
    frequency_hz: float
    ohms: complex

    def nominal_ohm(self, nominal_f: float) -> float:
        return 1 / (2 * math.pi * self.frequency_hz * nominal_f)


@dataclass(frozen=True)
class SpotValues:
    """What one measurement shows. Without `numbers` it is not a capacitor's."""

    numbers: dict[str, float | None] = field(default_factory=dict)
    """By the name of the quantity."""
    problems: list[str] = field(default_factory=list)
    defect: str | None = None


def read_spots(
    frequency_hz: NDArray[np.float64], impedance_ohm: NDArray[np.complex128], spots: Spots
) -> SpotValues:
    """Nothing is interpolated: a spot that the analyzer missed gives no value, and is a problem."""
    points = {}
    problems = []
    for spot_hz in spots.frequencies_hz:
        found = points_at(frequency_hz, spot_hz)
        if found.size:
            used_hz = float(frequency_hz[found].mean())
            points[spot_hz] = _Point(used_hz, complex(impedance_ohm[found].mean()))
        else:
            problems.append(f"it has no point within 1 % of {frequency_label(spot_hz)}")
    telling = points.get(spots.capacitance_hz or spots.esr_hz)
    if telling is None:
        return SpotValues(problems=problems)
    if _is_open(telling, list(points.values()), spots.nominal_f):
        return SpotValues(defect="open")
    if any(each.ohms.real < -_MOST_NEGATIVE_SHARE * abs(each.ohms) for each in points.values()):
        return SpotValues(problems=["its resistance is negative, as with swapped sense leads"])
    if spots.capacitance_hz is not None:
        if why := _why_no_capacitor(telling, spots.nominal_f):
            if abs(telling.ohms) < _SHORT_RATIO * telling.nominal_ohm(spots.nominal_f):
                return SpotValues(defect="shorted")
            return SpotValues(problems=[why])
        share = telling.nominal_ohm(spots.nominal_f) / -telling.ohms.imag
        if share > _MOST_LIKELY_SHARE:
            problems.append(f"it reads {share:.1f} times its nominal capacitance")
    for spot_hz, point in points.items():
        if point.ohms.real <= 0:
            problems.append(f"its ESR at {frequency_label(spot_hz)} is not above zero")
    return SpotValues(_numbers(points, spots), problems)


def _numbers(points: dict[float, _Point], spots: Spots) -> dict[str, float | None]:
    numbers = {}
    for name, quantity in spots.quantities.items():
        point = points.get(quantity.frequency_hz or 0.0)
        if point and quantity.from_impedance and spots.gives(quantity):
            numbers[name] = quantity.from_impedance(point.ohms, point.frequency_hz)
    return numbers


def _is_open(telling: _Point, every: list[_Point], nominal_f: float) -> bool:
    """The cables of an open clip read as a sound capacitor of a few picofarads."""
    is_far_too_high = abs(telling.ohms) > _OPEN_RATIO * telling.nominal_ohm(nominal_f)
    return is_far_too_high and all(abs(each.ohms) > _LEAST_OPEN_OHM for each in every)


def _why_no_capacitor(point: _Point, nominal_f: float) -> str | None:
    """For a frequency at which the part should be capacitive."""
    at = frequency_label(point.frequency_hz)
    reactance_ohm = -point.ohms.imag
    if reactance_ohm <= abs(point.ohms.real) / _MOST_TAN_DELTA:
        return f"it is inductive or resistive at {at}"
    if reactance_ohm < point.nominal_ohm(nominal_f) / _MOST_SHARE:
        return f"its reactance at {at} is far too small for this part"
    return None

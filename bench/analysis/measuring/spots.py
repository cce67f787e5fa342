"""Reads a measurement at spot frequencies as an LCR meter does in series mode. It is pure.

With the impedance Z = R + jX at the frequency f that the meter really used:

    C = −1 / (2πf · X)        tan δ = −R / X        ESR = R

No circuit is fitted, so no misfit can warn of a bad measurement. One point is held against the
nominal part's reactance, 1 / (2πf · C_nominal), to tell an open clip, a short or a wrong part.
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
        """Give the reactance that the nominal capacitance has at this frequency."""
        return 1 / (2 * math.pi * self.frequency_hz * nominal_f)


@dataclass(frozen=True)
class SpotValues:
    """What one measurement shows. Without `numbers` it is not a capacitor's."""

    numbers: dict[str, float | None] = field(default_factory=dict)
    """The values, by the name of their quantity."""
    problems: list[str] = field(default_factory=list)
    defect: str | None = None


def read_spots(
    frequency_hz: NDArray[np.float64], impedance_ohm: NDArray[np.complex128], spots: Spots
) -> SpotValues:
    """Read the quantities at each spot, or say why the measurement is not a capacitor's.

    Nothing is interpolated: a spot that the analyzer missed gives no value, and is a problem.
    """
    points = _points(frequency_hz, impedance_ohm, spots)
    problems = [
        f"it has no point within 1 % of {frequency_label(spot_hz)}"
        for spot_hz in spots.frequencies_hz
        if spot_hz not in points
    ]
    telling = points.get(spots.capacitance_hz or spots.esr_hz)
    if telling is None:
        return SpotValues(problems=problems)
    if refusal := _refusal(telling, list(points.values()), spots):
        return refusal

    if spots.capacitance_hz is not None:
        share = telling.nominal_ohm(spots.nominal_f) / -telling.ohms.imag
        if share > _MOST_LIKELY_SHARE:
            problems.append(f"it reads {share:.1f} times its nominal capacitance")
    for spot_hz, point in points.items():
        if point.ohms.real <= 0:
            problems.append(f"its ESR at {frequency_label(spot_hz)} is not above zero")
    return SpotValues(_numbers(points, spots), problems)


def _points(
    frequency_hz: NDArray[np.float64], impedance_ohm: NDArray[np.complex128], spots: Spots
) -> dict[float, _Point]:
    """Average what was measured at each spot, leaving out the spots that were missed."""
    points = {}
    for spot_hz in spots.frequencies_hz:
        found = points_at(frequency_hz, spot_hz)
        if found.size:
            used_hz = float(frequency_hz[found].mean())
            points[spot_hz] = _Point(used_hz, complex(impedance_ohm[found].mean()))
    return points


def _refusal(telling: _Point, every: list[_Point], spots: Spots) -> SpotValues | None:
    """Give the result for a measurement that is not a capacitor's, and None for one that is."""
    if _is_open(telling, every, spots.nominal_f):
        return SpotValues(defect="open")
    if any(each.ohms.real < -_MOST_NEGATIVE_SHARE * abs(each.ohms) for each in every):
        return SpotValues(problems=["its resistance is negative, as with swapped sense leads"])
    if spots.capacitance_hz is None:
        return None
    why = _why_no_capacitor(telling, spots.nominal_f)
    if why is None:
        return None
    if abs(telling.ohms) < _SHORT_RATIO * telling.nominal_ohm(spots.nominal_f):
        return SpotValues(defect="shorted")
    return SpotValues(problems=[why])


def _numbers(points: dict[float, _Point], spots: Spots) -> dict[str, float | None]:
    numbers = {}
    for name, quantity in spots.quantities.items():
        point = points.get(quantity.frequency_hz or 0.0)
        if point and quantity.from_impedance and spots.gives(quantity):
            numbers[name] = quantity.from_impedance(point.ohms, point.frequency_hz)
    return numbers


def _is_open(telling: _Point, every: list[_Point], nominal_f: float) -> bool:
    """Recognize an open clip, whose cables read as a sound capacitor of a few picofarads."""
    is_far_too_high = abs(telling.ohms) > _OPEN_RATIO * telling.nominal_ohm(nominal_f)
    return is_far_too_high and all(abs(each.ohms) > _LEAST_OPEN_OHM for each in every)


def _why_no_capacitor(point: _Point, nominal_f: float) -> str | None:
    """Say what is wrong with a point at which the part should be capacitive, if anything."""
    at = frequency_label(point.frequency_hz)
    reactance_ohm = -point.ohms.imag
    if reactance_ohm <= abs(point.ohms.real) / _MOST_TAN_DELTA:
        return f"it is inductive or resistive at {at}"
    if reactance_ohm < point.nominal_ohm(nominal_f) / _MOST_SHARE:
        return f"its reactance at {at} is far too small for this part"
    return None

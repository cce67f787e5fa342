"""Works out a unit's leakage current at rated voltage, and how well it is known. It is pure.

The unit is held at the voltage V through the series resistor R. A bench offers up to three ways to
find the current, and the one with the finest resolution is used:

    source meter   I = I_meter − I_zero           I_zero is read with the unit's relay open
    resistor       I = (V_s − V_u − V_zero) / R   V_zero is the drop with the source off
    fall           I = −C · V_u · d(ln V_u)/dt    with the unit isolated for a second

V_s is the source's voltage, V_u the unit's, and C its capacitance. The last line is I = −C·dV/dt,
with the slope fitted by least squares. Each gives the unit's current together with that of the
DAQ's divider across it, V_u / R_divider, which is then taken off.

The resolution is a bound, and no standard error: its parts are added. For the first two ways it
includes what may be left of the charging current after the time t, (V / R) · exp(−t / (1.3·R·C)).
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

FALL_STEP_S = 0.1
FALL_STEPS = 10
_NEAR_RATED = 0.9  # further down, the leakage is less than at rated voltage
_SIGMAS = 3.0
_BLEED_TOLERANCE = 0.05
_SLOW_CAPACITANCE = 0.15  # the share by which a second's capacitance may differ from a sweep's
_SLOWEST_CHARGE = 1.3  # in time constants of the swept capacitance


@dataclass(frozen=True)
class RawLeakage:
    """What the instruments showed. It is stored in the settings of the sweep that follows it."""

    voltage_v: float
    after_s: float
    resistance_ohm: float
    divider_ohm: float | None
    divider_tolerance_pct: float
    source_v: float
    unit_v: float
    noise_v: float
    """The standard error of one mean voltage."""
    limiting: bool = False
    """Whether the source was at its current limit."""
    meter_a: float | None = None
    meter_zero_a: float | None = None
    """The source meter's reading with the stress relay open."""
    meter_resolution_a: float = 0.0
    zero_drops_v: tuple[float, ...] = ()
    """The drops across the resistor with the source off. Their spread is the zero's error."""
    fall_v: tuple[float, ...] = ()
    """The voltage of the isolated unit, every `FALL_STEP_S`."""
    has_daq: bool = True
    """Without a DAQ there are no dividers, and the two voltages are worked out."""
    bleed_ohm: float | None = None


class Estimate(NamedTuple):
    """The current by one method, through the unit and its DAQ divider together."""

    method: str
    current_a: float
    resolution_a: float


def read_leakage(raw: RawLeakage, capacitance_f: float) -> tuple[float, dict[str, Any]]:
    """Give the leakage in amperes, and what the reading's `detail` is to say of it.

    The detail has `at_least` if the unit did not reach its voltage, so that the true leakage is
    higher.
    """
    estimates = _estimates(raw, capacitance_f)
    method, total_a, resolution_a = min(estimates, key=lambda each: each.resolution_a)
    divider_a = raw.unit_v / (raw.divider_ohm or math.inf)
    resolution_a += abs(divider_a) * raw.divider_tolerance_pct / 100
    if method != "fall":
        charging_s = _SLOWEST_CHARGE * raw.resistance_ohm * capacitance_f
        resolution_a += raw.voltage_v / raw.resistance_ohm * math.exp(-raw.after_s / charging_s)
    detail: dict[str, Any] = {
        "method": method,
        "resolution_a": resolution_a,
        "after_s": raw.after_s,
        "voltage_v": raw.voltage_v,
    }
    if raw.limiting or raw.unit_v < _NEAR_RATED * raw.voltage_v:
        detail["at_least"] = True
    return total_a - divider_a, detail


def _estimates(raw: RawLeakage, capacitance_f: float) -> Iterator[Estimate]:
    """Yield an estimate by each method for which the raw data is there."""
    if raw.meter_a is not None:
        yield _by_meter(raw, raw.meter_a)
    if raw.zero_drops_v:
        yield _across_resistor(raw)
    held_v = [volts for volts in raw.fall_v if volts > _NEAR_RATED * raw.unit_v > 0]
    if len(held_v) >= 3:
        yield _by_fall(raw, held_v, capacitance_f)


def _by_meter(raw: RawLeakage, meter_a: float) -> Estimate:
    """Take the zero off the source meter's reading. A zero that was not read is worked out."""
    zero_a = raw.meter_zero_a
    resolution_a = 2 * raw.meter_resolution_a
    if zero_a is None:  # the source's divider is taken to be like the unit's
        zero_a = raw.voltage_v / (raw.divider_ohm or math.inf)
        bleed_a = raw.voltage_v / (raw.bleed_ohm or math.inf)
        resolution_a += zero_a * raw.divider_tolerance_pct / 100 + bleed_a * _BLEED_TOLERANCE
        zero_a += bleed_a
    elif raw.has_daq and raw.divider_ohm is None:  # the unit's may equal the source's
        resolution_a += abs(zero_a)
    return Estimate("source meter", meter_a - zero_a, resolution_a)


def _across_resistor(raw: RawLeakage) -> Estimate:
    """Apply Ohm's law to the series resistor.

    The zero takes out the two inputs' offsets, but not the mismatch of their dividers.
    """
    drop_v = raw.source_v - raw.unit_v - raw.zero_drops_v[-1]
    mismatch_v = (abs(raw.source_v) + abs(raw.unit_v)) * raw.divider_tolerance_pct / 100
    zero_v = max(raw.zero_drops_v) - min(raw.zero_drops_v)
    doubt_v = mismatch_v + zero_v + 2 * _SIGMAS * raw.noise_v
    return Estimate("resistor", drop_v / raw.resistance_ohm, doubt_v / raw.resistance_ohm)


def _by_fall(raw: RawLeakage, held_v: list[float], capacitance_f: float) -> Estimate:
    """Fit the rate at which the isolated unit's voltage falls.

    This takes one input alone, whose offset and gain then hardly matter. A slope fitted to n points
    with the noise σ has the standard error σ / √(n · var t).
    """
    seconds = FALL_STEP_S * np.arange(len(held_v))
    rate = -float(np.polyfit(seconds, np.log(held_v), 1)[0])
    current_a = capacitance_f * raw.unit_v * rate
    noise_a = capacitance_f * raw.noise_v / math.sqrt(seconds.size * seconds.var())
    return Estimate("fall", current_a, _SLOW_CAPACITANCE * abs(current_a) + _SIGMAS * noise_a)

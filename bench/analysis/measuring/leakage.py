"""A unit's leakage at rated voltage, from what the instruments showed, and how well it is known."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

FALL_STEP_S, FALL_STEPS = 0.1, 10
_NEAR_RATED = 0.9  # further down, the leakage is less than at rated voltage
_SIGMAS = 3.0
_BLEED_TOLERANCE = 0.05
_SLOW_CAPACITANCE = 0.15  # the share by which a second's capacitance may differ from a sweep's
_SLOWEST_CHARGE = 1.3  # in time constants of the swept capacitance


@dataclass(frozen=True)
class RawLeakage:
    """Stored in the settings of the sweep that follows it."""

    voltage_v: float
    after_s: float
    resistance_ohm: float
    divider_ohm: float | None
    divider_tolerance_pct: float
    source_v: float
    unit_v: float
    noise_v: float
    """Of one mean voltage."""
    limiting: bool = False
    meter_a: float | None = None
    meter_zero_a: float | None = None
    """With the stress relay open."""
    meter_resolution_a: float = 0.0
    zero_drops_v: tuple[float, ...] = ()
    """Across the resistor with the source off; how it moves shows how good a zero it is."""
    fall_v: tuple[float, ...] = ()
    """The isolated unit, every `FALL_STEP_S`."""
    has_daq: bool = True
    """Without one there are no dividers, and the two voltages are worked out."""
    bleed_ohm: float | None = None


class Estimate(NamedTuple):
    method: str
    current_a: float
    resolution_a: float


def read_leakage(raw: RawLeakage, capacitance_f: float) -> tuple[float, dict[str, Any]]:
    """The amperes, by the finest method that there is, and the reading's `detail` for them."""
    method, total_a, resolution_a = min(
        _estimates(raw, capacitance_f), key=lambda each: each.resolution_a
    )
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
    """Each is of the unit and its DAQ divider together."""
    if raw.meter_a is not None:
        yield _by_meter(raw, raw.meter_a)
    if raw.zero_drops_v:
        yield _across_resistor(raw)
    held_v = [volts for volts in raw.fall_v if volts > _NEAR_RATED * raw.unit_v > 0]
    if len(held_v) >= 3:
        yield _by_fall(raw, held_v, capacitance_f)


def _by_meter(raw: RawLeakage, meter_a: float) -> Estimate:
    zero_a, resolution_a = raw.meter_zero_a, 2 * raw.meter_resolution_a
    if zero_a is None:  # the source's divider is taken to be like the unit's
        zero_a = raw.voltage_v / (raw.divider_ohm or math.inf)
        bleed_a = raw.voltage_v / (raw.bleed_ohm or math.inf)
        resolution_a += zero_a * raw.divider_tolerance_pct / 100 + bleed_a * _BLEED_TOLERANCE
        zero_a += bleed_a
    elif raw.has_daq and raw.divider_ohm is None:  # the unit's may equal the source's
        resolution_a += abs(zero_a)
    return Estimate("source meter", meter_a - zero_a, resolution_a)


def _across_resistor(raw: RawLeakage) -> Estimate:
    """The zero takes out the two inputs' offsets, but not the mismatch of their dividers."""
    drop_v = raw.source_v - raw.unit_v - raw.zero_drops_v[-1]
    mismatch_v = (abs(raw.source_v) + abs(raw.unit_v)) * raw.divider_tolerance_pct / 100
    zero_v = max(raw.zero_drops_v) - min(raw.zero_drops_v)
    doubt_v = mismatch_v + zero_v + 2 * _SIGMAS * raw.noise_v
    return Estimate("resistor", drop_v / raw.resistance_ohm, doubt_v / raw.resistance_ohm)


def _by_fall(raw: RawLeakage, held_v: list[float], capacitance_f: float) -> Estimate:
    """I = C dV/dt. It takes one input alone, whose offset and gain then hardly matter."""
    seconds = FALL_STEP_S * np.arange(len(held_v))
    rate = -float(np.polyfit(seconds, np.log(held_v), 1)[0])
    current_a = capacitance_f * raw.unit_v * rate
    noise_a = capacitance_f * raw.noise_v / math.sqrt(seconds.size * seconds.var())
    return Estimate("fall", current_a, _SLOW_CAPACITANCE * abs(current_a) + _SIGMAS * noise_a)

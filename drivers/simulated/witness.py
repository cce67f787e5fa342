"""Names each safety rule that is broken on the simulated bench, as by a charged unit on a meter.

The rules are written apart from the bench's code that keeps them, so that a mistake there shows
here. Each function only reads the world, and yields a sentence for each broken rule. The world
calls them whenever something is switched, and keeps the sentences as its `violations`.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from drivers.protocols import SweepRequest

if TYPE_CHECKING:
    from drivers.simulated.world import World

_ANALYZER_SAFE_V = 0.5
_LARGEST_SIGNAL_V = 0.5
_COLDEST_SWEEP_C = 10.0
_WARMEST_SWEEP_C = 40.0
_LARGEST_STEP_C = 25.0
_SENSOR_ALLOWANCE_C = 0.5


def broken_by_wiring(world: "World") -> Iterator[str]:
    """Only one unit may be on the analyzer, discharged, and with its source and the ripple off."""
    on_analyzer = sorted(world.analyzer_relays)
    if len(on_analyzer) > 1:
        yield f"positions {on_analyzer} were on the analyzer together"
    for position in on_analyzer:
        volts = world.capacitor(position).wear.volts
        if position in world.stress_relays:
            yield f"position {position} was on the analyzer and the stress circuit together"
        if world.source_of(position) in world.sources:
            yield f"the source was on while position {position} was on the analyzer"
        if abs(volts) > _ANALYZER_SAFE_V:
            yield f"position {position} met the analyzer charged to {volts:.2f} V"
        if world.ripples:
            yield f"the ripple was on while position {position} was on the analyzer"
    yield from broken_by_dew(world)


def broken_by_dew(world: "World") -> Iterator[str]:
    """No wet unit may be under voltage or measured: dew corrodes leads, and spoils a reading."""
    if not world.oven.dew_s:
        return
    for position in sorted(world.analyzer_relays - world.spec.outside):
        yield f"position {position} met the analyzer wet with dew"
    for position in sorted(world.stress_relays - world.spec.outside):
        if world.source_of(position) in world.sources:
            yield f"position {position} had dew on it under voltage"


def broken_by_ripple(world: "World") -> Iterator[str]:
    """A part must hold DC for as long as ripple flows through it, or each cycle reverses it."""
    for position in sorted(world.ripples):
        part = world.capacitor(position)
        if (ripple := world.ripple_through(position)) is None or part.defect:
            continue
        if world.source_of(position) not in world.sources:
            yield f"position {position} had ripple and no DC"
        elif part.wear.volts < part.ripple_peak_v(ripple):
            yield f"the ripple reversed position {position}, which held {part.wear.volts:.2f} V"


def broken_by_sweep(world: "World", seconds: float) -> Iterator[str]:
    """A unit must be at room temperature, and stay discharged for the seconds of its sweep.

    An analyzer draws no direct current, so the unit goes on rebounding while it is measured.
    """
    wiring = list(broken_by_wiring(world))
    yield from wiring
    if not wiring:
        yield from _broken_by_rebound(world, seconds)
    if not _COLDEST_SWEEP_C <= world.oven.temperature_c <= _WARMEST_SWEEP_C:
        yield f"a sweep started at {world.oven.temperature_c:.0f} °C"


def _broken_by_rebound(world: "World", seconds: float) -> Iterator[str]:
    for position in sorted(world.analyzer_relays):
        peak_v = np.abs(world.position_volts(position, np.linspace(0, seconds, 30))).max()
        if peak_v >= world.spec.sweep_safe_v:
            yield f"position {position} reached {1000 * peak_v:.0f} mV during its sweep"


def broken_by_signal(world: "World", request: SweepRequest) -> Iterator[str]:
    """The test signal must stay small, since each of its cycles reverses the unit."""
    for position in sorted(world.analyzer_relays):
        part = world.capacitor(position)
        peak_v = request.amplitude_v
        if request.mode == "galvanostatic":
            peak_v = request.amplitude_a * np.abs(part.impedance_ohm(request.frequency_hz)).max()
        if peak_v > _LARGEST_SIGNAL_V and part.defect is None:
            yield f"a sweep put ±{peak_v:.2f} V on position {position}"


def broken_by_setpoint(world: "World", setpoint_c: float) -> Iterator[str]:
    """A chamber must move in small steps, and settle at each before it takes the next."""
    oven = world.oven
    if oven.running and abs(setpoint_c - oven.setpoint_c) < _SENSOR_ALLOWANCE_C:
        return
    from_c = oven.setpoint_c if oven.running else oven.temperature_c
    step_c = abs(setpoint_c - from_c)
    if step_c > _LARGEST_STEP_C + _SENSOR_ALLOWANCE_C:
        yield f"the chamber was stepped by {step_c:.0f} °C"
    if oven.running and oven.settled_s < world.spec.settle_s:
        yield f"the chamber left {oven.setpoint_c:.0f} °C after {oven.settled_s / 60:.0f} min"

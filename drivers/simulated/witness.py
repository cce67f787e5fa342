"""The safety rules as the hardware would feel them, written apart from the code that keeps them."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from drivers.simulated.world import World

_ANALYZER_SAFE_V = 0.5
_ROOM_C = (10.0, 40.0)
_LARGEST_STEP_C = 25.0
_SENSOR_ALLOWANCE_C = 0.5


def broken_by_wiring(world: "World") -> Iterator[str]:
    """The rules that the present relays, source and charges break."""
    on_analyzer = sorted(world.analyzer_relays)
    if len(on_analyzer) > 1:
        yield f"positions {on_analyzer} were on the analyzer together"
    for position in on_analyzer:
        volts = world.capacitor(position).wear.volts
        if position in world.stress_relays:
            yield f"position {position} was on the analyzer and the stress circuit together"
        if world.wave is not None:
            yield f"the source was on while position {position} was on the analyzer"
        if abs(volts) > _ANALYZER_SAFE_V:
            yield f"position {position} met the analyzer charged to {volts:.2f} V"


def broken_by_sweep(world: "World") -> Iterator[str]:
    yield from broken_by_wiring(world)
    if not _ROOM_C[0] <= world.oven.temperature_c <= _ROOM_C[1]:
        yield f"a sweep started at {world.oven.temperature_c:.0f} °C"


def broken_by_setpoint(world: "World", setpoint_c: float) -> Iterator[str]:
    oven = world.oven
    if oven.running and abs(setpoint_c - oven.setpoint_c) < _SENSOR_ALLOWANCE_C:
        return
    step_c = abs(setpoint_c - (oven.setpoint_c if oven.running else oven.temperature_c))
    if step_c > _LARGEST_STEP_C + _SENSOR_ALLOWANCE_C:
        yield f"the chamber was stepped by {step_c:.0f} °C"
    if oven.running and oven.settled_s < world.spec.settle_s:
        yield f"the chamber left {oven.setpoint_c:.0f} °C after {oven.settled_s / 60:.0f} min"

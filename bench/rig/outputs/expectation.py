"""What the outputs were last told, and so what the instruments may show.

These are plain values. The owner of the outputs publishes them, and the watch judges by them.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from bench.rig.instruments import ROOM_C, is_room
from drivers.protocols import Ripple, SwitchState, Voltage

ALL_OPEN = SwitchState()
ANY_POSITION = frozenset(range(1, 10_001))
"""Stands for one side of the relays while it is unknown which of them are closed."""


@dataclass(frozen=True, eq=False)
class Stress:
    """What may show at the sources, which go on and off together. Each change makes a new one."""

    voltages: Mapping[str, Voltage] = field(default_factory=dict)
    """The most that may show, by source. For a source not listed, the bench's limit holds."""
    applied: bool = False
    """Whether the voltages must show, as they have had to since `since_s`."""
    since_s: float = 0.0
    dead_from_s: float = math.inf
    """From then on nothing may show. Until then, charged units can feed a source that is off."""


@dataclass(frozen=True)
class Expectation:
    """The outputs as their owner last left them. Times are on the bench's clock.

    The defaults are for a bench that has just been found, where anything may be on.
    """

    stress: Stress = field(default_factory=Stress)
    sources_off: bool = False
    """Whether all but the lost sources have read back as off, and were not started since."""
    relays: SwitchState = field(default_factory=lambda: SwitchState(ANY_POSITION, ANY_POSITION))
    """The relays that may be closed. While they move, these are the old and the new together."""
    setpoint_c: float | None = ROOM_C[1]
    """What the chamber may be heading for; None once it has been stopped."""
    heat_off_from_s: float = math.inf
    """From then on the chamber must read as stopped."""
    lost_sources: frozenset[str] = frozenset()
    """The sources that do not answer and may be on. No relay of their positions closes."""
    ripples: Mapping[int, Ripple] = field(default_factory=dict)
    """What the ripple source was last told to give, by position."""
    ripple_off: bool = False
    """Whether the ripple source has read back as off, and was not started since."""

    @classmethod
    def left_on(cls, voltages: Mapping[str, Voltage], temperature_c: float | None) -> "Expectation":
        """Return what to expect of a bench on which an earlier process left these conditions."""
        if temperature_c is None or is_room(temperature_c):
            return cls(Stress(voltages))
        return cls(Stress(voltages), setpoint_c=temperature_c)

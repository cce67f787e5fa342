"""The simulated thermal chamber's air."""

import math
from dataclasses import dataclass

AMBIENT_C = 25.0
_RAMP_C_PER_S = 3 / 60
_DRIFT_S = 2400.0
_RUNAWAY_C = 190.0


@dataclass
class Oven:
    temperature_c: float = AMBIENT_C
    setpoint_c: float = AMBIENT_C
    running: bool = False
    settled_s: float = 0.0

    def advance(self, seconds: float, heater_stuck: bool) -> None:
        if not (self.running or heater_stuck):
            kept = math.exp(-seconds / _DRIFT_S)
            self.temperature_c = AMBIENT_C + (self.temperature_c - AMBIENT_C) * kept
            return
        distance_c = (_RUNAWAY_C if heater_stuck else self.setpoint_c) - self.temperature_c
        approach_s = max(abs(distance_c) - 3.0, 0.0) / _RAMP_C_PER_S
        self.settled_s += max(seconds - approach_s, 0.0)
        moved_c = min(abs(distance_c), _RAMP_C_PER_S * seconds)
        self.temperature_c += math.copysign(moved_c, distance_c)

    def is_steady(self, heater_stuck: bool) -> bool:
        driven_c = self.setpoint_c if self.running else AMBIENT_C
        return abs(self.temperature_c - (_RUNAWAY_C if heater_stuck else driven_c)) < 0.05

    @property
    def humidity_pct(self) -> float:
        """45 % in the room, falling to the 3.4 % that NASA logged at 105 °C."""
        return min(45.0 * math.exp(-(self.temperature_c - AMBIENT_C) / 31.0), 100.0)

"""The simulated air: that of the room, and that of the chamber with its humidity and dew.

This is pure arithmetic on the chamber's own state. A running chamber ramps to its set point at 3
°C/min. Everything else is a first-order lag, in which a value y nears its target y∞ as

    y(t) = y∞ + (y(0) − y∞) exp(−t/τ)

A stopped chamber nears the room so, with τ = 40 min, and a tray in the open with 10 min. The
vapour's pressure nears its target with 10 min while it rises, and with 20 min while it falls. The
parts follow the air with 5 min, so dew forms on them if humid air is heated quickly.
"""

import math
from dataclasses import dataclass

from drivers.simulated.flaws import Flaws

AMBIENT_C = 25.0
RUNAWAYS_C = {"stuck_heater": 190.0, "stuck_cooler": -90.0}
"""Where each of these faults takes the chamber."""

_DAY_S = 86400.0
_WEATHER_S = 9.3 * _DAY_S
_RAMP_C_PER_S = 3 / 60
_SETTLING_BAND_C = 3.0  # the chamber counts as settled while it is this near its target

# The time constants τ.
_DRIFT_S = 2400.0
_OPEN_AIR_S = 600.0
_WETTING_S = 600.0
_DRYING_S = 1200.0
_PARTS_LAG_S = 300.0

_DEW_LASTS_S = 600.0
_NEGLIGIBLE_C = 0.05
_NEGLIGIBLE_HPA = 0.05
_COLD_AIR_PCT = 70.0  # the cooling coil freezes the rest out


def room_c(flaws: Flaws, time_s: float) -> float:
    """Find the room's temperature, which follows day and night on top of slower weather.

    T = room_c + room_swing_c · (sin(2πt / 1 day) + sin(2πt / 9.3 days)) / 2
    """
    turn = 2 * math.pi * time_s
    drift = (math.sin(turn / _DAY_S) + math.sin(turn / _WEATHER_S)) / 2
    return flaws.room_c + flaws.room_swing_c * drift


def _saturated_hpa(temperature_c: float) -> float:
    """Find the pressure of saturated vapour over water at T in °C, by Antoine's equation.

    log₁₀(p / mmHg) = 8.07131 − 1730.63 / (233.426 + T)
    """
    return 1.33322 * math.pow(10, 8.07131 - 1730.63 / (233.426 + temperature_c))


@dataclass
class Oven:
    """The state of the chamber, or of an operator's oven and her tray."""

    temperature_c: float = AMBIENT_C
    setpoint_c: float = AMBIENT_C
    running: bool = False
    settled_s: float = 0.0  # for which it has been near its present set point
    humidity_setpoint_pct: float | None = None
    added_hpa: float = 0.0  # of vapour, beyond what the room's air brings
    parts_lag_c: float = 0.0  # by which the parts are cooler than the air
    dew_s: float = 0.0  # for which the parts will stay wet
    tray_is_out: bool = False
    """The temperature is then the tray's, which cools faster than a closed oven."""

    def advance(self, seconds: float, runaway_c: float | None, room_c: tuple[float, float]) -> None:
        """Move the temperatures on by these seconds.

        `runaway_c` is where a fault drives the chamber, if there is one. `room_c` is the room's
        temperature at the start and at the end of the seconds.
        """
        before_c = self.temperature_c
        if self.running or runaway_c is not None:
            self._drive(seconds, self.setpoint_c if runaway_c is None else runaway_c)
        else:
            room_before_c, room_after_c = room_c
            lag_s = _OPEN_AIR_S if self.tray_is_out else _DRIFT_S
            kept = math.exp(-seconds / lag_s)
            self.temperature_c = room_after_c + (self.temperature_c - room_before_c) * kept
        # On a steady ramp, the parts are behind the air by its rate times their time constant.
        steady_lag_c = (self.temperature_c - before_c) / seconds * _PARTS_LAG_S
        self.parts_lag_c = _approach(self.parts_lag_c, steady_lag_c, seconds / _PARTS_LAG_S)

    def advance_vapour(self, seconds: float, has_water: bool) -> None:
        """Move the humidity on by these seconds, and let dew form or dry."""
        wanted_hpa = self._wanted_hpa(has_water)
        lag_s = _WETTING_S if wanted_hpa > self.added_hpa else _DRYING_S
        self.added_hpa = _approach(self.added_hpa, wanted_hpa, seconds / lag_s)
        if not wanted_hpa and abs(self.added_hpa) < _NEGLIGIBLE_HPA:
            self.added_hpa = 0.0
        if self._is_condensing:
            self.dew_s = _DEW_LASTS_S
        else:
            self.dew_s = max(self.dew_s - seconds, 0.0)

    def is_steady(self, runaway_c: float | None, room_c: float, has_water: bool) -> bool:
        """Say whether the air has reached its targets, so that time may pass in one long step."""
        driven_c = self.setpoint_c if self.running else room_c
        if runaway_c is not None:
            driven_c = runaway_c
        has_its_vapour = abs(self.added_hpa - self._wanted_hpa(has_water)) < _NEGLIGIBLE_HPA
        return abs(self.temperature_c - driven_c) < _NEGLIGIBLE_C and has_its_vapour

    @property
    def humidity_pct(self) -> float:
        """The relative humidity: that of the room's air when so warm, plus the added vapour."""
        added_pct = 100 * self.added_hpa / _saturated_hpa(self.temperature_c)
        return min(max(self._dry_pct + added_pct, 0.0), 100.0)

    @property
    def _dry_pct(self) -> float:
        """The relative humidity with no vapour added: 45 % · exp(−(T − 25 °C) / 31 °C).

        That is 45 % in the room, and the 3.4 % that NASA logged at 105 °C.
        """
        return min(45.0 * math.exp(-(self.temperature_c - AMBIENT_C) / 31.0), _COLD_AIR_PCT)

    @property
    def _is_condensing(self) -> bool:
        """Whether dew forms: on parts that are below the air's dew point, or on all in a fog."""
        vapour_hpa = self.humidity_pct / 100 * _saturated_hpa(self.temperature_c)
        coldest_c = self.temperature_c - max(self.parts_lag_c, 0.0)
        return vapour_hpa >= _saturated_hpa(coldest_c)

    def _wanted_hpa(self, has_water: bool) -> float:
        """Find the vapour that the humidifier must add to reach its set point."""
        if not (self.running and has_water) or self.humidity_setpoint_pct is None:
            return 0.0
        wanted_pct = self.humidity_setpoint_pct - self._dry_pct
        return wanted_pct / 100 * _saturated_hpa(self.temperature_c)

    def _drive(self, seconds: float, target_c: float) -> None:
        """Ramp towards the target, and count the time for which the air is near it."""
        distance_c = target_c - self.temperature_c
        approach_s = max(abs(distance_c) - _SETTLING_BAND_C, 0.0) / _RAMP_C_PER_S
        self.settled_s += max(seconds - approach_s, 0.0)
        moved_c = min(abs(distance_c), _RAMP_C_PER_S * seconds)
        self.temperature_c += math.copysign(moved_c, distance_c)


def _approach(value: float, target: float, time_constants: float) -> float:
    """Move a first-order lag on by this many of its time constants."""
    return target + (value - target) * math.exp(-time_constants)

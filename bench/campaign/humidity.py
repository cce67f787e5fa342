"""Wets the chamber's air, and dries it again before the units are cooled or measured.

It sets the humidity through the owner of the outputs, and commits what it shows through the
journal. Only the `Thermostat` uses it.
"""

import math
from collections.abc import Callable, Generator

from bench.campaign.journal import Journal
from bench.rig.errors import InstrumentFault
from bench.rig.outputs import Outputs
from bench.rig.waits import Cancel, Procedure, Wait
from drivers.clock import Clock
from drivers.protocols import ChamberState

_DEW_MARGIN_C = 2.0
_DRY_ENOUGH_PCT = 75.0  # to measure in, as in a damp room
_LONGEST_WAIT_S = 6 * 3600.0
_LONGEST_DRYING_S = 2 * 3600.0
_MAGNUS_B = 17.62
_MAGNUS_C = 243.12  # °C


def dew_point_c(temperature_c: float, humidity_pct: float) -> float:
    """Return the temperature at which this air wets a surface, by the Magnus formula.

    With the temperature T in °C and the relative humidity RH as a share of 1:

        γ = ln RH + b·T / (c + T)
        dew point = c·γ / (b − γ)
    """
    gamma = math.log(max(humidity_pct, 0.01) / 100)
    gamma += _MAGNUS_B * temperature_c / (_MAGNUS_C + temperature_c)
    return _MAGNUS_C * gamma / (_MAGNUS_B - gamma)


class Hygrostat:
    """The humidity of a chamber whose temperature the thermostat is holding.

    It switches nothing in a campaign that asks for no humidity.
    """

    def __init__(
        self,
        outputs: Outputs,
        journal: Journal,
        clock: Clock,
        read: Callable[[], ChamberState],
        tolerance_pct: float,
        poll_s: float,
        cancel: Cancel,
    ) -> None:
        """Take the means to set and read the chamber.

        `read` raises once the chamber has dropped its set point.
        """
        self._outputs = outputs
        self._journal = journal
        self._clock = clock
        self._read = read
        self._tolerance_pct = tolerance_pct
        self._poll_s = poll_s
        self._cancel = cancel
        self.is_on = False

    def holds(self, air: ChamberState, target_pct: float) -> bool:
        """Say whether the air has this humidity.

        It goes by the reading alone: after a restart, some drivers cannot tell the set point.
        """
        if air.humidity_pct is None:
            return False
        return abs(air.humidity_pct - target_pct) <= self._tolerance_pct

    def reach(self, target_pct: float) -> Procedure:
        """Set this humidity, and wait for it. The units must be as warm as the air by now."""
        self.is_on = True
        self._outputs.set_humidity(target_pct, self._cancel)
        doing = f"going to {target_pct:g} %RH"
        air = yield from self._wait(lambda air: self.holds(air, target_pct), doing, _LONGEST_WAIT_S)
        if not self.holds(air, target_pct):
            reason = f"it does not hold {target_pct:g} %RH (now {in_words(air)}). Check its water"
            raise InstrumentFault("chamber", reason)

    def switch_off(self) -> None:
        if self.is_on:
            self._outputs.set_humidity(None, self._cancel)
            self.is_on = False

    def dry_for(self, cooler_c: float) -> Procedure:
        """Wait until the air can be cooled this far without dew, or has had its time.

        A tight chamber loses its water only on its cooling coil, so the wait must have an end.
        """

        def is_dry(air: ChamberState) -> bool:
            if air.humidity_pct is None:
                return True
            return dew_point_c(air.temperature_c, air.humidity_pct) <= cooler_c - _DEW_MARGIN_C

        air = yield from self._wait(is_dry, "drying", _LONGEST_DRYING_S)
        if not is_dry(air):
            message = (
                f"The chamber still has {in_words(air)} at {air.temperature_c:g} °C, so dew may "
                "form as it cools. The units have no voltage, and are measured once the air is dry"
            )
            self._journal.event("warning", "slow_drying", message, alert=False)

    def dry_for_measuring(self) -> Procedure:
        """Wait until the air is dry enough to measure in. It is a fault if it never is."""

        def is_dry(air: ChamberState) -> bool:
            return air.humidity_pct is None or air.humidity_pct <= _DRY_ENOUGH_PCT

        air = yield from self._wait(is_dry, "drying", _LONGEST_WAIT_S)
        if not is_dry(air):
            reason = f"at {in_words(air)} it is too damp to measure in. Air it, and empty its pan"
            raise InstrumentFault("chamber", reason)

    def _wait(
        self, is_done: Callable[[ChamberState], bool], doing: str, longest_s: float
    ) -> Generator[Wait, None, ChamberState]:
        """Poll the air until it `is_done` or the time has run out, and return the last reading."""
        give_up_s = self._clock.monotonic() + longest_s
        while not is_done(air := self._read()) and self._clock.monotonic() < give_up_s:
            self._journal.show(f"chamber {doing}")
            if self._journal.batch:
                self._journal.commit()
            yield Wait(self._poll_s)
        return air


def in_words(air: ChamberState) -> str:
    """Give the air's humidity for a message."""
    if air.humidity_pct is None:
        return "an unknown humidity"
    return f"{air.humidity_pct:g} %RH"

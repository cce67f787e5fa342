"""The driver of an ESPEC chamber with the ASCII command set.

It writes the set points of temperature and humidity, and puts the chamber in constant mode or in
standby. It reads the alarm limits, and never changes them.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from drivers import _humidity
from drivers._visa.chambers.base import (
    NO_HUMIDITY_FITTED,
    ROUNDING_C,
    SHOWS_AN_ALARM,
    VisaChamber,
    number_or_nan,
)
from drivers._visa.link import VisaOptions
from drivers.context import Context
from drivers.errors import InstrumentError, SetupError, raise_first_problem
from drivers.protocols import ChamberState

# The controller needs a pause after each reply.
_AFTER_QUERY_S = 0.2
_AFTER_SETTING_S = 0.5
_IDLE_MODES = ("STANDBY", "OFF")


class _Loop(NamedTuple):
    """The reply to `TEMP?` in °C, or to `HUMI?` in %RH."""

    value: float
    setpoint: float
    highest: float
    lowest: float


class _Status(NamedTuple):
    """The reply to `MON?`. A chamber with no humidity fitted gives no humidity."""

    humidity_pct: float | None
    mode: str
    alarms: int


class Espec(VisaChamber):
    """The driver `espec`."""

    Options = VisaOptions

    def __init__(self, options: VisaOptions, context: Context) -> None:
        super().__init__(options, context, line_ending="\r\n")

    def connect(self) -> str:
        self._link.open("TCPIP0::<host>::57732::SOCKET")
        self._temperature_loop()  # raises if this is another instrument
        return f"ESPEC chamber at {self._options.address}"

    def set_temperature(self, temperature_c: float) -> None:
        raise_first_problem(self._beyond_limits([temperature_c]))
        self._send(f"TEMP, S{temperature_c:.1f}")
        held_c = self._temperature_loop().setpoint
        if abs(held_c - temperature_c) > ROUNDING_C:
            raise InstrumentError(f"its set point reads back {held_c:g}, not {temperature_c:g} °C")
        if not self._was_asked_to_humidify() and self._has_humidity():
            self._send("HUMI, SOFF")
        self._send("MODE, CONSTANT")
        mode = self._status().mode
        if mode != "CONSTANT":
            raise InstrumentError(f"it did not start: its mode is {mode}")

    def stop(self) -> None:
        """Go to standby, which halts the humidifier too, and take our humidity off the panel."""
        if self._status().mode not in _IDLE_MODES:
            self._send("MODE, STANDBY")
            mode = self._status().mode
            if mode not in _IDLE_MODES:
                raise InstrumentError(f"it did not stop: its mode is {mode}")
        if self._was_asked_to_humidify():
            self._send("HUMI, SOFF")  # whatever HUMI? gives, which is unconfirmed in standby
            self._end_humidity()

    def read(self) -> ChamberState:
        temperature = self._temperature_loop()
        status = self._status()
        if status.alarms:
            raise InstrumentError(SHOWS_AN_ALARM)
        humidity_setpoint_pct = None
        if self._was_asked_to_humidify():
            humidity_setpoint_pct = self._humidity_setpoint_pct()
        return ChamberState(
            temperature_c=temperature.value,
            setpoint_c=temperature.setpoint,
            running=status.mode == "CONSTANT",
            humidity_pct=status.humidity_pct,
            humidity_setpoint_pct=humidity_setpoint_pct,
        )

    def _start_humidity(self, humidity_pct: float) -> None:
        _humidity.asked_to_humidify.add(self._options)
        self._send(f"HUMI, S{humidity_pct:.1f}")
        _humidity.check_read_back(self._humidity_setpoint_pct(), humidity_pct)

    def _end_humidity(self) -> None:
        if self._has_humidity() and self._humidity_setpoint_pct() is not None:
            self._send("HUMI, SOFF")
            _humidity.check_read_back(self._humidity_setpoint_pct(), None)
        _humidity.asked_to_humidify.discard(self._options)

    def _beyond_limits(self, temperatures_c: Sequence[float]) -> Iterator[str]:
        """The alarm limits protect the chamber, so they are the operator's to change."""
        loop = self._temperature_loop()
        for temperature_c in temperatures_c:
            if not loop.lowest <= temperature_c <= loop.highest:
                yield (
                    f"{temperature_c:g} °C is outside its alarm limits of {loop.lowest:g} to "
                    f"{loop.highest:g} °C. Change them on its panel"
                )

    def _beyond_humidity_limits(self, humidities_pct: Sequence[float]) -> Iterator[str]:
        if not self._has_humidity():
            yield NO_HUMIDITY_FITTED
            return
        loop = self._humidity_loop()
        yield from _humidity.beyond_limits(humidities_pct, loop.lowest, loop.highest)

    def _has_humidity(self) -> bool:
        return self._status().humidity_pct is not None

    def _humidity_setpoint_pct(self) -> float | None:
        """Read the humidity that the chamber is holding, or None while the control is off."""
        setpoint_pct = self._humidity_loop().setpoint
        if math.isnan(setpoint_pct):
            return None
        return setpoint_pct

    def _temperature_loop(self) -> _Loop:
        reply = self._send("TEMP?")
        values = [number_or_nan(field) for field in reply.split(",")]
        if len(values) != 4 or not all(map(math.isfinite, values)):
            raise self._link.unreadable("TEMP?", reply)
        return _Loop(*values)

    def _humidity_loop(self) -> _Loop:
        """Read the humidity's loop. Its set point is not a number while the control is off."""
        reply = self._send("HUMI?")
        values = [number_or_nan(field) for field in reply.split(",")]
        if len(values) != 4 or not all(map(math.isfinite, values[2:])):
            raise self._link.unreadable("HUMI?", reply)
        return _Loop(*values)

    def _status(self) -> _Status:
        reply = self._send("MON?")
        fields = [field.strip() for field in reply.split(",")]
        if len(fields) not in (3, 4) or not fields[-1].isdecimal():
            raise self._link.unreadable("MON?", reply)
        _temperature, *humidity, mode, alarms = fields
        humidity_pct = number_or_nan(humidity[0]) if humidity else math.nan
        if not math.isfinite(humidity_pct):
            return _Status(None, mode, int(alarms))
        return _Status(humidity_pct, mode, int(alarms))

    def _send(self, command: str) -> str:
        """Send a query or a setting, and return the reply, which the controller gives to both."""
        reply = self._link.query(command)
        is_query = command.endswith("?")
        self._clock.sleep(_AFTER_QUERY_S if is_query else _AFTER_SETTING_S)
        if reply.startswith("NA:"):
            raise SetupError(
                f"it refused {command} ({reply}). On its panel, allow remote control and clear "
                "any alarm"
            )
        if not (is_query or reply.startswith("OK:")):
            raise self._link.unreadable(command, reply)
        return reply

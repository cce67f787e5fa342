"""The driver of a Weiss or Vötsch chamber with the SIMSERV command set.

It writes the set points, and the digital outputs that start the chamber and enable its humidity. A
request is a command's number, the chamber's number and the arguments, with ¶ between them.
"""

import math
from collections.abc import Iterator, Sequence
from enum import IntEnum

from pydantic import Field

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

_SEPARATOR = "\xb6"
_CHAMBER = 1
_TEMPERATURE = 1  # this and the next are control variables
_HUMIDITY = 2
_START = 1  # a digital output
_RUNNING = 2  # this and the next are bits of the status
_ALARM = 8
_REFUSALS = {"-5": "an unknown command", "-6": "bad arguments", "-8": "no such variable"}
_POLL_S = 0.5
_MOST_POLLS = 6


class _Command(IntEnum):
    MODEL = 99997
    STATUS = 10012
    WRITE_SETPOINT = 11001
    SETPOINT = 11002
    VALUE = 11004
    LOWEST = 11007
    HIGHEST = 11009
    VARIABLES = 11018
    UNIT = 11023
    WRITE_OUTPUT = 14001
    OUTPUT = 14003


class _Options(VisaOptions):
    humidity_output: int | None = Field(None, ge=2, le=64)
    """The number of the digital channel that enables the humidity, where 1 is the start channel. It
    varies by chamber. Left out, the humidity is not under control.
    """


class Weiss(VisaChamber):
    """The driver `weiss`. It runs the chamber in manual mode, and ends no program."""

    Options = _Options
    _options: _Options

    def __init__(self, options: _Options, context: Context) -> None:
        # A reply ends in CR LF. Its LF is stripped from the start of the next one.
        super().__init__(options, context, line_ending="\r")
        self._has_humidity = False

    def connect(self) -> str:
        self._link.open("TCPIP0::<host>::2049::SOCKET")
        model = self._ask(_Command.MODEL, 1)
        unit = self._ask(_Command.UNIT, _TEMPERATURE)
        if not unit.endswith("C"):
            raise SetupError(f"its first control variable is in {unit!r}, not in °C")
        has_two_variables = self._number(_Command.VARIABLES) >= _HUMIDITY
        self._has_humidity = has_two_variables and "%" in self._ask(_Command.UNIT, _HUMIDITY)
        return f"Weiss or Vötsch chamber {model}"

    def set_temperature(self, temperature_c: float) -> None:
        raise_first_problem(self._beyond_limits([temperature_c]))
        if not self._was_asked_to_humidify():
            self._end_humidity()
        self._ask(_Command.WRITE_SETPOINT, _TEMPERATURE, f"{temperature_c:.1f}")
        held_c = self._await_setpoint(_TEMPERATURE, temperature_c)
        if abs(held_c - temperature_c) > ROUNDING_C:
            raise InstrumentError(
                f"its set point reads back {held_c:g}, not {temperature_c:g} °C. End any program "
                "on its panel"
            )
        self._set_running(True)

    def stop(self) -> None:
        self._set_running(False)
        self._end_humidity()

    def read(self) -> ChamberState:
        status = self._status()
        if status & _ALARM:
            raise InstrumentError(SHOWS_AN_ALARM)
        return ChamberState(
            temperature_c=self._number(_Command.VALUE, _TEMPERATURE),
            setpoint_c=self._number(_Command.SETPOINT, _TEMPERATURE),
            running=bool(status & _RUNNING),
            humidity_pct=self._number(_Command.VALUE, _HUMIDITY) if self._has_humidity else None,
            humidity_setpoint_pct=self._humidity_setpoint_pct(),
        )

    def _beyond_limits(self, temperatures_c: Sequence[float]) -> Iterator[str]:
        low_c, high_c = self._limits(_TEMPERATURE)
        for temperature_c in temperatures_c:
            if not low_c <= temperature_c <= high_c:
                yield (
                    f"{temperature_c:g} °C is outside its limits of {low_c:g} to {high_c:g} °C. "
                    "Use another chamber"
                )

    def _beyond_humidity_limits(self, humidities_pct: Sequence[float]) -> Iterator[str]:
        if not self._has_humidity:
            yield NO_HUMIDITY_FITTED
        elif self._options.humidity_output is None:
            yield "its humidity is not under control. Give its digital channel as `humidity_output`"
        else:
            yield from _humidity.beyond_limits(humidities_pct, *self._limits(_HUMIDITY))

    def _limits(self, variable: int) -> tuple[float, float]:
        """Read the lowest and the highest set point of a control variable."""
        return self._number(_Command.LOWEST, variable), self._number(_Command.HIGHEST, variable)

    def _humidity_setpoint_pct(self) -> float | None:
        if not self._is_humidifying():
            return None
        return self._number(_Command.SETPOINT, _HUMIDITY)

    def _is_humidifying(self) -> bool:
        output = self._options.humidity_output
        if output is None or not self._has_humidity:
            return False
        return bool(self._number(_Command.OUTPUT, output))

    def _start_humidity(self, humidity_pct: float) -> None:
        self._ask(_Command.WRITE_SETPOINT, _HUMIDITY, f"{humidity_pct:.1f}")
        _humidity.check_read_back(self._await_setpoint(_HUMIDITY, humidity_pct), humidity_pct)
        _humidity.asked_to_humidify.add(self._options)
        self._switch_humidifier(True)
        _humidity.check_read_back(self._humidity_setpoint_pct(), humidity_pct)

    def _end_humidity(self) -> None:
        _humidity.asked_to_humidify.discard(self._options)
        if self._is_humidifying():
            self._switch_humidifier(False)
            _humidity.check_read_back(self._humidity_setpoint_pct(), None)

    def _switch_humidifier(self, on: bool) -> None:
        """Write the output, and wait for it to show. The caller judges whether it did."""
        self._ask(_Command.WRITE_OUTPUT, self._options.humidity_output, int(on))
        for _ in self._polls():
            if self._is_humidifying() == on:
                return

    def _set_running(self, running: bool) -> None:
        self._ask(_Command.WRITE_OUTPUT, _START, int(running))
        for _ in self._polls():
            if bool(self._status() & _RUNNING) == running:
                return
        verb = "start" if running else "stop"
        raise InstrumentError(f"it did not {verb}. On its panel, end any program or alarm")

    def _await_setpoint(self, variable: int, wanted: float) -> float:
        """Return the set point once it is the wanted one, or as it is when the wait ends."""
        held = math.nan
        for _ in self._polls():
            held = self._number(_Command.SETPOINT, variable)
            if abs(held - wanted) <= ROUNDING_C:
                break
        return held

    def _polls(self) -> Iterator[None]:
        """Pace a read-back, since the controller may take a moment to show a setting."""
        for _ in range(_MOST_POLLS):
            self._clock.sleep(_POLL_S)
            yield

    def _status(self) -> int:
        return int(self._number(_Command.STATUS))

    def _number(self, command: _Command, *arguments: object) -> float:
        reply = self._ask(command, *arguments)
        number = number_or_nan(reply)
        if not math.isfinite(number):
            raise self._link.unreadable(f"command {command}", reply)
        return number

    def _ask(self, command: _Command, *arguments: object) -> str:
        """Send a command, and return what follows the code of success in its reply."""
        reply = self._link.query(_SEPARATOR.join(map(str, (command, _CHAMBER, *arguments))))
        code, _, answer = reply.partition(_SEPARATOR)
        if code == "1":
            return answer.strip(_SEPARATOR + " ")
        if code in _REFUSALS:
            raise SetupError(
                f"it refused command {command} ({code}, {_REFUSALS[code]}). On its panel, allow "
                "external control"
            )
        raise self._link.unreadable(f"command {command}", reply)

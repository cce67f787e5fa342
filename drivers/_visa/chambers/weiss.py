"""A Weiss or Vötsch chamber with the SIMSERV command set."""

import math
from collections.abc import Iterator, Sequence
from enum import IntEnum

from pydantic import Field

from drivers import _humidity
from drivers._visa.link import Link, VisaOptions
from drivers.context import Context
from drivers.errors import InstrumentError, SetupError
from drivers.protocols import ChamberState, Demand

_SEPARATOR = "\xb6"
_CHAMBER = 1
_TEMPERATURE = 1  # this and the next are control variables
_HUMIDITY = 2
_START = 1  # a digital output
_RUNNING = 2  # this and the next are bits of the status
_ALARM = 8
_REFUSALS = {"-5": "an unknown command", "-6": "bad arguments", "-8": "no such variable"}
_ROUNDING_C = 0.06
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
    humidity_output: int | None = Field(None, ge=2, le=64)  # its number varies by chamber


class Weiss:
    """Runs in manual mode. Humidity is enabled by a digital output that the bench file names."""

    Options = _Options

    def __init__(self, options: _Options, context: Context) -> None:
        self._options = options
        self._clock = context.clock
        # A reply ends in CR LF. Its LF is stripped from the start of the next one.
        self._link = Link(options, context.timeout_s, ending="\r")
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

    def close(self) -> None:
        self._link.close()

    def set_temperature(self, temperature_c: float) -> None:
        for problem in self._beyond_limits([temperature_c]):
            raise SetupError(problem)
        if self._options not in _humidity.asked_to_humidify:
            self._end_humidity()
        self._ask(_Command.WRITE_SETPOINT, _TEMPERATURE, f"{temperature_c:.1f}")
        held_c = self._await_setpoint(_TEMPERATURE, temperature_c)
        if abs(held_c - temperature_c) > _ROUNDING_C:
            raise InstrumentError(
                f"its set point reads back {held_c:g}, not {temperature_c:g} °C. End any program "
                "on its panel"
            )
        self._set_running(True)

    def set_humidity(self, humidity_pct: float | None) -> None:
        if humidity_pct is None:
            self._end_humidity()
            return
        for problem in self._beyond_humidity_limits([humidity_pct]):
            raise SetupError(problem)
        self._ask(_Command.WRITE_SETPOINT, _HUMIDITY, f"{humidity_pct:.1f}")
        _humidity.check_read_back(self._await_setpoint(_HUMIDITY, humidity_pct), humidity_pct)
        _humidity.asked_to_humidify.add(self._options)
        self._switch_humidifier(True)
        _humidity.check_read_back(self._humidity_setpoint_pct(), humidity_pct)

    def stop(self) -> None:
        self._set_running(False)
        self._end_humidity()

    def read(self) -> ChamberState:
        status = self._status()
        if status & _ALARM:
            raise InstrumentError("the chamber shows an alarm. See its panel")
        return ChamberState(
            temperature_c=self._number(_Command.VALUE, _TEMPERATURE),
            setpoint_c=self._number(_Command.SETPOINT, _TEMPERATURE),
            running=bool(status & _RUNNING),
            humidity_pct=self._number(_Command.VALUE, _HUMIDITY) if self._has_humidity else None,
            humidity_setpoint_pct=self._humidity_setpoint_pct(),
        )

    def objections(self, demand: Demand) -> Iterator[str]:
        yield from self._beyond_limits(demand.temperatures_c)
        if demand.humidities_pct:
            yield from self._beyond_humidity_limits(demand.humidities_pct)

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
            yield "it has no humidity fitted. Use another chamber"
        elif self._options.humidity_output is None:
            yield "its humidity is not under control. Give its digital channel as `humidity_output`"
        else:
            yield from _humidity.beyond_limits(humidities_pct, *self._limits(_HUMIDITY))

    def _limits(self, variable: int) -> tuple[float, float]:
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

    def _end_humidity(self) -> None:
        _humidity.asked_to_humidify.discard(self._options)
        if self._is_humidifying():
            self._switch_humidifier(False)
            _humidity.check_read_back(self._humidity_setpoint_pct(), None)

    def _switch_humidifier(self, on: bool) -> None:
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
        """The set point once it has become the wanted one, or as it is when the wait ends."""
        held = math.nan
        for _ in self._polls():
            held = self._number(_Command.SETPOINT, variable)
            if abs(held - wanted) <= _ROUNDING_C:
                break
        return held

    def _polls(self) -> Iterator[None]:
        """Paces a read-back, since the controller may take a moment to show a setting."""
        for _ in range(_MOST_POLLS):
            self._clock.sleep(_POLL_S)
            yield

    def _status(self) -> int:
        return int(self._number(_Command.STATUS))

    def _number(self, command: _Command, *arguments: object) -> float:
        reply = self._ask(command, *arguments)
        try:
            number = float(reply)
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            raise self._link.unreadable(f"command {command}", reply)
        return number

    def _ask(self, command: _Command, *arguments: object) -> str:
        """What follows the code of success in its reply."""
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

"""Chambers with a Watlow F4 or F4T controller."""

import math
import struct
from abc import ABC, abstractmethod
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from drivers._modbus import ModbusOptions, Registers
from drivers.errors import InstrumentError, SetupError
from drivers.protocols import ChamberState
from drivers.registry import Context

_IDLE_C = 25.0
_ROUNDING_C = 0.51  # a controller may show no decimals
_Word = Annotated[int, Field(ge=0, le=65535)]


class _F4Options(ModbusOptions):
    temperature_register: _Word = 100
    setpoint_register: _Word = 300
    humidity_register: _Word | None = None
    run_register: _Word = 2000
    run_value: _Word = 1
    stop_value: _Word = 0


class _F4TOptions(_F4Options):
    temperature_register: _Word = 2820
    setpoint_register: _Word = 2782
    run_register: _Word = 16594
    run_value: _Word = 63
    stop_value: _Word = 62
    word_order: Literal["low-first", "high-first"] = "low-first"


class _Watlow(ABC):
    model: ClassVar[str]
    units: ClassVar[dict[int, str]]

    def __init__(self, options: _F4Options, context: Context) -> None:
        self._options = options
        self._registers = Registers(options, context.timeout_s)

    @abstractmethod
    def _unit_register(self) -> int: ...

    @abstractmethod
    def _read_value(self, register: int) -> float: ...

    @abstractmethod
    def _words(self, degrees: float) -> list[int]: ...

    def connect(self) -> str:
        self._registers.open()
        self._is_fahrenheit()
        return f"Watlow {self.model} at {self._options.address}"

    def close(self) -> None:
        self._registers.close()

    def set_temperature(self, temperature_c: float) -> None:
        self._write_setpoint(temperature_c)
        self._write_run(self._options.run_value)

    def stop(self) -> None:
        try:
            self._write_run(self._options.stop_value)
        finally:
            # Which event gates the heater varies by chamber, so the set point comes down too.
            if self._celsius(self._options.setpoint_register) > _IDLE_C + _ROUNDING_C:
                self._write_setpoint(_IDLE_C)

    def read(self) -> ChamberState:
        options, humidity = self._options, self._options.humidity_register
        return ChamberState(
            self._celsius(options.temperature_register),
            self._celsius(options.setpoint_register),
            self._registers.read(options.run_register) == [options.run_value],
            None if humidity is None else round(self._read_value(humidity), 2),
        )

    def _write_setpoint(self, temperature_c: float) -> None:
        register = self._options.setpoint_register
        degrees = temperature_c * 1.8 + 32 if self._is_fahrenheit() else temperature_c
        self._registers.write(register, self._words(degrees))
        if not abs((held_c := self._celsius(register)) - temperature_c) <= _ROUNDING_C:
            raise InstrumentError(
                f"its set point reads back {held_c:g}, not {temperature_c:g} °C. Check its "
                "limits, and end any profile that is running"
            )

    def _write_run(self, value: int) -> None:
        register = self._options.run_register
        self._registers.write(register, [value])
        if self._registers.read(register) != [value]:
            raise InstrumentError(f"it did not keep {value} in `run_register` {register}")

    def _celsius(self, register: int) -> float:
        degrees = self._read_value(register)
        return round((degrees - 32) / 1.8 if self._is_fahrenheit() else degrees, 2)

    def _is_fahrenheit(self) -> bool:
        """Asked each time: someone at the panel may change it in the middle of a campaign."""
        (code,) = self._registers.read(register := self._unit_register())
        if code not in self.units:
            raise SetupError(
                f"register {register} holds {code}, which is no temperature unit of a Watlow "
                f"{self.model}. Check `driver` and the controller's data map"
            )
        return self.units[code] == "F"


class WatlowF4(_Watlow):
    Options = _F4Options
    model = "F4"
    units: ClassVar[dict[int, str]] = {0: "F", 1: "C"}

    def _unit_register(self) -> int:
        return 901

    def _read_value(self, register: int) -> float:
        (signed,) = struct.unpack(">h", struct.pack(">H", *self._registers.read(register)))
        is_humidity = register == self._options.humidity_register
        return float(signed / self._scale(616 if is_humidity else 606))

    def _words(self, degrees: float) -> list[int]:
        if abs(scaled := round(degrees * self._scale(606))) > 0x7FFF:
            raise SetupError(f"{degrees:g} does not fit its register. Show fewer decimals")
        return [scaled & 0xFFFF]

    def _scale(self, decimals_register: int) -> int:
        (decimals,) = self._registers.read(decimals_register)
        if decimals > 3:
            raise SetupError(f"register {decimals_register} gives {decimals} decimals")
        return int(10**decimals)


class WatlowF4T(_Watlow):
    Options = _F4TOptions
    model = "F4T"
    units: ClassVar[dict[int, str]] = {15: "C", 30: "F"}

    def __init__(self, options: _F4TOptions, context: Context) -> None:
        super().__init__(options, context)
        self._low_first = options.word_order == "low-first"

    def connect(self) -> str:
        """Proves the word order on a read, because a write in the wrong one is any number."""
        identity, options = super().connect(), self._options
        registers = (options.temperature_register, options.setpoint_register)
        pairs = [self._registers.read(register, 2) for register in registers]
        ours, swapped = (
            sum(_is_plausible(_to_float(pair, order)) for pair in pairs)
            for order in (self._low_first, not self._low_first)
        )
        if swapped > ours:
            other = "high-first" if self._low_first else "low-first"
            raise SetupError(f'its numbers make no sense. Set `word_order = "{other}"`')
        return identity

    def _unit_register(self) -> int:
        return 14080 if self._registers.is_serial else 6730

    def _read_value(self, register: int) -> float:
        return _to_float(self._registers.read(register, 2), self._low_first)

    def _words(self, degrees: float) -> list[int]:
        high, low = struct.unpack(">HH", struct.pack(">f", degrees))
        return [low, high] if self._low_first else [high, low]


def _to_float(words: list[int], low_first: bool) -> float:
    return float(struct.unpack(">f", struct.pack(">HH", *(words[::-1] if low_first else words)))[0])


def _is_plausible(degrees: float) -> bool:
    return math.isfinite(degrees) and (degrees == 0 or 1e-3 < abs(degrees) < 1000)

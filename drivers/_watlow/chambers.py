"""Chambers with a Watlow F4 or F4T controller."""

import math
import struct
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from drivers import _humidity
from drivers._watlow.humidity import F4Humidity, F4THumidity, HumidityLoop
from drivers._watlow.modbus import ModbusOptions, Registers
from drivers.context import Context
from drivers.errors import InstrumentError, SetupError
from drivers.protocols import ChamberState, Demand

_IDLE_C = 25.0
_ROUNDING_C = 0.51  # a controller may show no decimals
_POLL_S, _MOST_POLLS = 0.5, 6
_F4T_ON, _F4T_KEY_DOWN = 63, 1457
_Word = Annotated[int, Field(ge=0, le=65535)]
_NO_HUMIDITY_CONTROL = (
    "its humidity is not under control. If loop 2 holds it, set `humidity_control = true`, and "
    "`humidity_event_register` if an event enables it"
)


class _F4Options(ModbusOptions):
    temperature_register: _Word = 100
    setpoint_register: _Word = 300
    humidity_register: _Word | None = None
    run_register: _Word = 2000
    run_value: _Word = 1
    stop_value: _Word = 0
    humidity_control: bool = False  # never assumed: loop 2 and the events may work other things
    humidity_event_register: _Word | None = None

    @model_validator(mode="after")
    def _humidity_has_registers_of_its_own(self) -> Self:
        if self.humidity_event_register is not None and not self.humidity_control:
            raise ValueError("`humidity_event_register` needs `humidity_control = true`")
        if self.humidity_event_register == self.run_register:
            raise ValueError("`humidity_event_register` must differ from `run_register`")
        of_loop_2 = (F4Humidity.layout.setpoint, F4THumidity.layout.setpoint)
        if self.humidity_control and self.setpoint_register in of_loop_2:
            raise ValueError("`humidity_control` needs loop 2, which `setpoint_register` uses")
        return self


class _F4TOptions(_F4Options):
    temperature_register: _Word = 2820
    setpoint_register: _Word = 2782
    run_register: _Word = 16594
    run_value: _Word = 63
    stop_value: _Word = 62
    word_order: Literal["low-first", "high-first"] = "low-first"
    run_key: int | None = Field(None, ge=1, le=4)
    running_register: _Word = 33718


class _Watlow(ABC):
    model: ClassVar[str]
    units: ClassVar[dict[int, str]]
    profile_register: ClassVar[int]
    profile_states: ClassVar[dict[int, str]]
    terminate: ClassVar[tuple[int, int]]
    """The register and the value that end a profile."""
    humidity_loop: ClassVar[type[HumidityLoop]]

    def __init__(self, options: _F4Options, context: Context) -> None:
        self._options, self._clock = options, context.clock
        self._registers = Registers(options, context.timeout_s)
        self._humidity: HumidityLoop | None = None
        if options.humidity_control:
            self._humidity = self.humidity_loop(
                self._registers,
                self._read_value,
                self._write_value,
                options.humidity_event_register,
            )

    @abstractmethod
    def _unit_register(self) -> int: ...

    @abstractmethod
    def _read_value(self, register: int) -> float: ...

    @abstractmethod
    def _write_value(self, register: int, value: float) -> None: ...

    @abstractmethod
    def _profile_setpoint_register(self) -> int: ...

    def connect(self) -> str:
        self._registers.open()
        self._is_fahrenheit()
        return f"Watlow {self.model} at {self._options.address}"

    def close(self) -> None:
        self._registers.close()

    def set_temperature(self, temperature_c: float) -> None:
        self._end_profile()
        if self._options not in _humidity.asked_to_humidify:
            self._end_humidity()
        self._write_setpoint(temperature_c)
        self._set_running(True)

    def set_humidity(self, humidity_pct: float | None) -> None:
        if self._humidity is None:
            if humidity_pct is not None:
                raise SetupError(_NO_HUMIDITY_CONTROL)
            return
        self._end_profile()
        if humidity_pct is None:
            self._end_humidity()
        else:
            self._humidity.switch_on(humidity_pct)
            _humidity.asked_to_humidify.add(self._options)

    def objections(self, demand: Demand) -> Iterator[str]:
        if not demand.humidities_pct:
            return
        if self._humidity is None:
            yield _NO_HUMIDITY_CONTROL
        else:
            yield from self._humidity.objections(demand.humidities_pct)

    def stop(self) -> None:
        """Tries every step, because which of them stops the heater varies by chamber."""
        failures = []
        steps = (
            self._end_profile,
            lambda: self._set_running(False),
            self._lower_setpoint,
            self._end_humidity,
        )
        for step in steps:
            try:
                step()
            except InstrumentError as error:
                failures.append(error)
        if failures:
            raise failures[0]

    def read(self) -> ChamberState:
        options = self._options
        temperature_c = self._celsius(options.temperature_register)
        in_profile = self._profile() in ("running", "held")
        active = self._profile_setpoint_register() if in_profile else options.setpoint_register
        return ChamberState(
            temperature_c,
            self._celsius(active),
            in_profile or self._is_running(),
            self._humidity_pct(),
            self._humidity.setpoint_pct(in_profile) if self._humidity else None,
        )

    def _humidity_pct(self) -> float | None:
        register = self._options.humidity_register
        if register is None and self._humidity is not None:
            register = self._humidity.layout.reading
        if register is None:
            return None
        return round(self._read_value(register), 2)

    def _end_humidity(self) -> None:
        _humidity.asked_to_humidify.discard(self._options)
        if self._humidity is not None:
            self._humidity.switch_off()

    def _profile(self) -> str | None:
        with suppress(SetupError):  # a controller built without profiles may lack the register
            return self.profile_states.get(self._registers.read(self.profile_register)[0])
        return None

    def _end_profile(self) -> None:
        if self._profile():
            register, value = self.terminate
            self._registers.write(register, [value])
            self._await(
                lambda: not self._profile(), "its profile does not end. End it at the panel"
            )

    def _await(self, is_done: Callable[[], bool], failure: str) -> None:
        for _ in range(_MOST_POLLS):
            self._clock.sleep(_POLL_S)
            if is_done():
                return
        raise InstrumentError(failure)

    def _lower_setpoint(self) -> None:
        if self._celsius(self._options.setpoint_register) > _IDLE_C + _ROUNDING_C:
            self._write_setpoint(_IDLE_C)

    def _write_setpoint(self, temperature_c: float) -> None:
        register = self._options.setpoint_register
        degrees = temperature_c * 1.8 + 32 if self._is_fahrenheit() else temperature_c
        self._write_value(register, degrees)
        if not abs((held_c := self._celsius(register)) - temperature_c) <= _ROUNDING_C:
            raise InstrumentError(
                f"its set point reads back {held_c:g}, not {temperature_c:g} °C. Check its limits"
            )

    def _is_running(self) -> bool:
        return self._registers.read(self._options.run_register) == [self._options.run_value]

    def _set_running(self, running: bool) -> None:
        register = self._options.run_register
        value = self._options.run_value if running else self._options.stop_value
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
    profile_register = 200
    profile_states: ClassVar[dict[int, str]] = {2: "running", 3: "held"}
    terminate = (1217, 1)
    humidity_loop = F4Humidity

    def _unit_register(self) -> int:
        return 901

    def _read_value(self, register: int) -> float:
        (signed,) = struct.unpack(">h", struct.pack(">H", *self._registers.read(register)))
        return float(signed / self._scale(register))

    def _profile_setpoint_register(self) -> int:
        return 4123 if self._options.setpoint_register == 319 else 4122  # channel 2, or 1

    def _write_value(self, register: int, value: float) -> None:
        if abs(scaled := round(value * self._scale(register))) > 0x7FFF:
            raise SetupError(f"{value:g} does not fit its register. Show fewer decimals")
        self._registers.write(register, [scaled & 0xFFFF])

    def _scale(self, register: int) -> int:
        """Each input has its own decimals, and a set point has those of its input."""
        of_input_2 = (self._options.humidity_register, 104, 319, 612, 613, 4123)
        by_input = dict.fromkeys(of_input_2, 616) | {108: 626}
        decimals_register = by_input.get(register, 606)
        (decimals,) = self._registers.read(decimals_register)
        if decimals > 3:
            raise SetupError(f"register {decimals_register} gives {decimals} decimals")
        return int(10**decimals)


class WatlowF4T(_Watlow):
    Options = _F4TOptions
    model = "F4T"
    units: ClassVar[dict[int, str]] = {15: "C", 30: "F"}
    profile_register = 16568
    profile_states: ClassVar[dict[int, str]] = {149: "running", 146: "held", 1783: "scheduled"}
    terminate = (16566, 148)
    humidity_loop = F4THumidity

    def __init__(self, options: _F4TOptions, context: Context) -> None:
        super().__init__(options, context)
        self._low_first = options.word_order == "low-first"
        self._run_key, self._running_register = options.run_key, options.running_register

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

    def _is_running(self) -> bool:
        if self._run_key is None:
            return super()._is_running()
        return self._registers.read(self._running_register) == [_F4T_ON]

    def _set_running(self, running: bool) -> None:
        if self._run_key is None:
            super()._set_running(running)
        elif self._is_running() != running:  # the key toggles
            self._registers.write(6850 + 20 * (self._run_key - 1), [_F4T_KEY_DOWN])
            self._await(
                lambda: self._is_running() == running,
                f"key {self._run_key} did not {'start' if running else 'stop'} it. Check `run_key` "
                "and `running_register`",
            )

    def _profile_setpoint_register(self) -> int:
        constant, temperature = self._options.setpoint_register, self._options.temperature_register
        if constant in range(4042, 4642, 200):  # a cascade: the part's, or the air's
            return constant + (148 if temperature == constant + 138 else 146)
        return constant + 28 if constant in range(2782, 3422, 160) else 2810

    def _unit_register(self) -> int:
        return 14080 if self._registers.is_serial else 6730

    def _read_value(self, register: int) -> float:
        return _to_float(self._registers.read(register, 2), self._low_first)

    def _write_value(self, register: int, value: float) -> None:
        high, low = struct.unpack(">HH", struct.pack(">f", value))
        self._registers.write(register, [low, high] if self._low_first else [high, low])


def _to_float(words: list[int], low_first: bool) -> float:
    return float(struct.unpack(">f", struct.pack(">HH", *(words[::-1] if low_first else words)))[0])


def _is_plausible(degrees: float) -> bool:
    return math.isfinite(degrees) and (degrees == 0 or 1e-3 < abs(degrees) < 1000)

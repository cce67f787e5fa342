"""The drivers of chambers with a Watlow F4 or F4T controller.

Over Modbus they write the set point, start and stop the chamber, and end any profile, which is a
program that runs on the controller. `_Watlow` has the procedures. Each model adds its registers and
its format of numbers.
"""

import math
import struct
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import astuple
from typing import ClassVar

from drivers import _humidity
from drivers._watlow.humidity import F4Humidity, F4THumidity, HumidityLoop
from drivers._watlow.modbus import Registers
from drivers._watlow.options import F4Options, F4TOptions
from drivers.context import Context
from drivers.errors import InstrumentError, SetupError
from drivers.protocols import ChamberState, Demand

_IDLE_C = 25.0  # the set point of a stopped chamber, in case its event does not gate the heater
_ROUNDING_C = 0.51  # a controller may show no decimals
_POLL_S = 0.5
_MOST_POLLS = 6
_F4T_ON = 63
_F4T_KEY_DOWN = 1457
_F4T_CASCADE_SETPOINTS = range(4042, 4642, 200)  # the register of each loop
_F4T_PLAIN_SETPOINTS = range(2782, 3422, 160)
_NO_HUMIDITY_CONTROL = (
    "its humidity is not under control. If loop 2 holds it, set `humidity_control = true`, and "
    "`humidity_event_register` if an event enables it"
)


class _Watlow(ABC):
    """What both controllers do alike. It meets the protocols `Chamber` and `Humidifying`."""

    model: ClassVar[str]
    units: ClassVar[dict[int, str]]
    """The temperature unit, "C" or "F", for each code in the unit register."""
    profile_register: ClassVar[int]
    profile_states: ClassVar[dict[int, str]]
    """The codes in `profile_register` that mean a profile is under way, each with its name."""
    terminate: ClassVar[tuple[int, int]]
    """The register and the value that end a profile."""
    humidity_loop: ClassVar[type[HumidityLoop]]

    def __init__(self, options: F4Options, context: Context) -> None:
        self._options = options
        self._clock = context.clock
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
    def _unit_register(self) -> int:
        """Name the register that says whether temperatures are in °C or in °F."""

    @abstractmethod
    def _read_value(self, register: int) -> float:
        """Read a number in the controller's own format and unit."""

    @abstractmethod
    def _write_value(self, register: int, value: float) -> None:
        """Write a number in the controller's own format and unit."""

    @abstractmethod
    def _profile_setpoint_register(self) -> int:
        """Name the register that shows the set point while a profile runs."""

    def connect(self) -> str:
        self._registers.open()
        self._is_fahrenheit()  # raises if this is another controller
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
        """Try every way of stopping, because which of them stops the heater varies by chamber."""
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
        temperature_c = self._celsius(self._options.temperature_register)
        in_profile = self._profile() in ("running", "held")
        if in_profile:
            setpoint_c = self._celsius(self._profile_setpoint_register())
        else:
            setpoint_c = self._celsius(self._options.setpoint_register)
        return ChamberState(
            temperature_c=temperature_c,
            setpoint_c=setpoint_c,
            running=in_profile or self._is_running(),
            humidity_pct=self._humidity_pct(),
            humidity_setpoint_pct=self._humidity.setpoint_pct(in_profile)
            if self._humidity
            else None,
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
        """Read the state of the controller's profile, or None if none is under way."""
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
        """Poll until `is_done`, and raise InstrumentError with `failure` if that takes too long."""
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
        held_c = self._celsius(register)
        if not abs(held_c - temperature_c) <= _ROUNDING_C:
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
        if self._is_fahrenheit():
            degrees = (degrees - 32) / 1.8
        return round(degrees, 2)

    def _is_fahrenheit(self) -> bool:
        """Ask for the unit each time, since someone may change it in the middle of a campaign."""
        register = self._unit_register()
        (code,) = self._registers.read(register)
        if code not in self.units:
            raise SetupError(
                f"register {register} holds {code}, which is no temperature unit of a Watlow "
                f"{self.model}. Check `driver` and the controller's data map"
            )
        return self.units[code] == "F"


class WatlowF4(_Watlow):
    """The driver `watlow-f4`. A number is one signed word, with its decimal point left out."""

    Options = F4Options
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
        scaled = round(value * self._scale(register))
        if abs(scaled) > 0x7FFF:
            raise SetupError(f"{value:g} does not fit its register. Show fewer decimals")
        self._registers.write(register, [scaled & 0xFFFF])

    def _scale(self, register: int) -> int:
        """Read the power of ten by which the number in this register is multiplied."""
        decimals_register = self._decimals_register(register)
        (decimals,) = self._registers.read(decimals_register)
        if decimals > 3:
            raise SetupError(f"register {decimals_register} gives {decimals} decimals")
        return int(10**decimals)

    def _decimals_register(self, register: int) -> int:
        """Each input has its own decimals, and a set point has those of its input."""
        if register == 108:
            return 626  # input 3
        if register in (self._options.humidity_register, *astuple(F4Humidity.layout)):
            return 616  # input 2
        return 606  # input 1


class WatlowF4T(_Watlow):
    """The driver `watlow-f4t`. A number is a 32-bit float in two registers."""

    Options = F4TOptions
    model = "F4T"
    units: ClassVar[dict[int, str]] = {15: "C", 30: "F"}
    profile_register = 16568
    profile_states: ClassVar[dict[int, str]] = {149: "running", 146: "held", 1783: "scheduled"}
    terminate = (16566, 148)
    humidity_loop = F4THumidity

    def __init__(self, options: F4TOptions, context: Context) -> None:
        super().__init__(options, context)
        self._low_first = options.word_order == "low-first"
        self._run_key = options.run_key
        self._running_register = options.running_register

    def connect(self) -> str:
        identity = super().connect()
        self._check_word_order()
        return identity

    def _check_word_order(self) -> None:
        """Prove the word order on a read, because a write in the wrong one is any number at all."""
        registers = (self._options.temperature_register, self._options.setpoint_register)
        pairs = [self._registers.read(register, 2) for register in registers]
        plausible = sum(_is_plausible(_to_float(pair, self._low_first)) for pair in pairs)
        if_swapped = sum(_is_plausible(_to_float(pair, not self._low_first)) for pair in pairs)
        if if_swapped > plausible:
            other = "high-first" if self._low_first else "low-first"
            raise SetupError(f'its numbers make no sense. Set `word_order = "{other}"`')

    def _is_running(self) -> bool:
        if self._run_key is None:
            return super()._is_running()
        return self._registers.read(self._running_register) == [_F4T_ON]

    def _set_running(self, running: bool) -> None:
        if self._run_key is None:
            super()._set_running(running)
        elif self._is_running() != running:  # the key toggles
            key_register = 6850 + 20 * (self._run_key - 1)
            self._registers.write(key_register, [_F4T_KEY_DOWN])
            verb = "start" if running else "stop"
            self._await(
                lambda: self._is_running() == running,
                f"key {self._run_key} did not {verb} it. Check `run_key` and `running_register`",
            )

    def _profile_setpoint_register(self) -> int:
        """Each loop has its registers at the same distances from that of its set point."""
        setpoint = self._options.setpoint_register
        if setpoint in _F4T_CASCADE_SETPOINTS:
            reads_the_part = self._options.temperature_register == setpoint + 138
            return setpoint + (148 if reads_the_part else 146)
        if setpoint in _F4T_PLAIN_SETPOINTS:
            return setpoint + 28
        return 2810  # that of the first loop

    def _unit_register(self) -> int:
        """The serial port and the network each have a unit of their own."""
        return 14080 if self._registers.is_serial else 6730

    def _read_value(self, register: int) -> float:
        return _to_float(self._registers.read(register, 2), self._low_first)

    def _write_value(self, register: int, value: float) -> None:
        high, low = struct.unpack(">HH", struct.pack(">f", value))
        self._registers.write(register, [low, high] if self._low_first else [high, low])


def _to_float(words: list[int], low_first: bool) -> float:
    high, low = reversed(words) if low_first else words
    (value,) = struct.unpack(">f", struct.pack(">HH", high, low))
    return float(value)


def _is_plausible(degrees: float) -> bool:
    """Say whether this could be a temperature. With its words swapped, a float is tiny or huge."""
    return math.isfinite(degrees) and (degrees == 0 or 1e-3 < abs(degrees) < 1000)

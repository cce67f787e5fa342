"""Loop 2 of a Watlow controller, where it holds the humidity."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

from drivers import _humidity
from drivers._watlow.modbus import Registers
from drivers.errors import SetupError

_F4_UNIT_REGISTER = 618
_F4_PERCENT_RH = 1
_F4T_MODE_REGISTER = 2890
_F4T_AUTO = 10
_F4T_OFF = 62
_F4T_ON = 63


@dataclass(frozen=True)
class LoopRegisters:
    reading: int
    setpoint: int
    profile_setpoint: int
    lowest: int
    highest: int


@dataclass(frozen=True)
class HumidityLoop(ABC):
    """It humidifies while the loop controls and the chamber's event, if it has one, is on.

    `read_value` and `write_value` put numbers into the controller's own format.
    """

    layout: ClassVar[LoopRegisters]
    event_on: ClassVar[int]
    event_off: ClassVar[int]

    registers: Registers
    read_value: Callable[[int], float]
    write_value: Callable[[int, float], None]
    event_register: int | None

    @abstractmethod
    def _is_fitted(self) -> bool:
        """May also raise SetupError, if the controller lacks the registers."""

    @abstractmethod
    def _is_controlling(self, setpoint_pct: float) -> bool: ...

    @abstractmethod
    def _start_control(self) -> None:
        """After the set point has been written."""

    @abstractmethod
    def _end_control(self) -> None: ...

    def objections(self, humidities_pct: Sequence[float]) -> Iterator[str]:
        try:
            is_fitted = self._is_fitted()
        except SetupError:
            is_fitted = False
        if not is_fitted:
            yield "it has no humidity fitted on loop 2. Use another chamber"
            return
        lowest_pct = self.read_value(self.layout.lowest)
        highest_pct = self.read_value(self.layout.highest)
        yield from _humidity.beyond_limits(humidities_pct, lowest_pct, highest_pct)

    def setpoint_pct(self, in_profile: bool = False) -> float | None:
        """None while it is off."""
        if self.event_register is not None and not self._is_event_on(self.event_register):
            return None
        register = self.layout.profile_setpoint if in_profile else self.layout.setpoint
        setpoint_pct = self.read_value(register)
        if not self._is_controlling(setpoint_pct):
            return None
        return round(setpoint_pct, 2)

    def switch_on(self, humidity_pct: float) -> None:
        for problem in self.objections([humidity_pct]):
            raise SetupError(problem)
        self.write_value(self.layout.setpoint, humidity_pct)
        _humidity.check_read_back(self.read_value(self.layout.setpoint), humidity_pct)
        self._start_control()
        if self.event_register is not None:
            self.registers.write(self.event_register, [self.event_on])
        _humidity.check_read_back(self.setpoint_pct(), humidity_pct)

    def switch_off(self) -> None:
        """Writes nothing if it is off already, or if loop 2 holds something else."""
        if not self._is_fitted():
            return
        if self.event_register is None:
            if self.setpoint_pct() is not None:
                self._end_control()
        elif self._is_event_on(self.event_register):
            self.registers.write(self.event_register, [self.event_off])
        _humidity.check_read_back(self.setpoint_pct(), None)

    def _is_event_on(self, register: int) -> bool:
        return self.registers.read(register) == [self.event_on]


class F4Humidity(HumidityLoop):
    """The loop is off while its set point is below the lowest."""

    layout = LoopRegisters(
        reading=104, setpoint=319, profile_setpoint=4123, lowest=612, highest=613
    )
    event_on = 1
    event_off = 0

    def _is_fitted(self) -> bool:
        return self.registers.read(_F4_UNIT_REGISTER) == [_F4_PERCENT_RH]

    def _is_controlling(self, setpoint_pct: float) -> bool:
        return self._is_fitted() and setpoint_pct >= self.read_value(self.layout.lowest)

    def _start_control(self) -> None:
        """The set point alone starts it."""

    def _end_control(self) -> None:
        (lowest,) = self.registers.read(self.layout.lowest)
        self.registers.write(self.layout.setpoint, [(lowest - 1) & 0xFFFF])  # by one last digit


class F4THumidity(HumidityLoop):
    """The loop has a mode of its own."""

    layout = LoopRegisters(
        reading=2980, setpoint=2942, profile_setpoint=2970, lowest=2934, highest=2936
    )
    event_on = _F4T_ON
    event_off = _F4T_OFF

    def _is_fitted(self) -> bool:
        return self.read_value(self.layout.highest) > self.read_value(self.layout.lowest)

    def _is_controlling(self, setpoint_pct: float) -> bool:
        return self.registers.read(_F4T_MODE_REGISTER) != [_F4T_OFF]

    def _start_control(self) -> None:
        self.registers.write(_F4T_MODE_REGISTER, [_F4T_AUTO])

    def _end_control(self) -> None:
        self.registers.write(_F4T_MODE_REGISTER, [_F4T_OFF])

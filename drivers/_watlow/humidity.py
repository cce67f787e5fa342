"""Works loop 2 of a Watlow controller, in a chamber where that loop holds the humidity.

It reads and writes the loop's registers, and the event output that enables the humidifier. The
chamber's driver makes one only if the bench file says `humidity_control = true`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

from drivers import _humidity
from drivers._watlow.modbus import Registers
from drivers.errors import SetupError, raise_first_problem

_F4_UNIT_REGISTER = 618
_F4_PERCENT_RH = 1
_F4T_MODE_REGISTER = 2890
_F4T_AUTO = 10
_F4T_OFF = 62
_F4T_ON = 63


@dataclass(frozen=True)
class LoopRegisters:
    """Where a controller keeps the loop's value, its set points and the limits of those."""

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
        """Say whether loop 2 holds a humidity. Raises SetupError if it has no such registers."""

    @abstractmethod
    def _is_controlling(self, setpoint_pct: float) -> bool:
        """Say whether the loop is at work, given the set point that it shows."""

    @abstractmethod
    def _start_control(self) -> None:
        """Start the loop, after its set point has been written."""

    @abstractmethod
    def _end_control(self) -> None:
        """Stop the loop, in a chamber that has no event for that."""

    def objections(self, humidities_pct: Sequence[float]) -> Iterator[str]:
        """Name each of these humidities that the chamber cannot hold."""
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
        """Read the humidity that the loop is holding, or None while it is off."""
        if self.event_register is not None and not self._is_event_on(self.event_register):
            return None
        register = self.layout.profile_setpoint if in_profile else self.layout.setpoint
        setpoint_pct = self.read_value(register)
        if not self._is_controlling(setpoint_pct):
            return None
        return round(setpoint_pct, 2)

    def switch_on(self, humidity_pct: float) -> None:
        """Write the set point, start the loop and set the event, and read all that back."""
        raise_first_problem(self.objections([humidity_pct]))
        self.write_value(self.layout.setpoint, humidity_pct)
        _humidity.check_read_back(self.read_value(self.layout.setpoint), humidity_pct)
        self._start_control()
        if self.event_register is not None:
            self.registers.write(self.event_register, [self.event_on])
        _humidity.check_read_back(self.setpoint_pct(), humidity_pct)

    def switch_off(self) -> None:
        """End the humidity control. Write nothing if it is off, or if loop 2 holds no humidity."""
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
    """The loop of an F4, which is off while its set point is below the lowest that it allows."""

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
        just_below = (lowest - 1) & 0xFFFF
        self.registers.write(self.layout.setpoint, [just_below])


class F4THumidity(HumidityLoop):
    """The loop of an F4T, which has a register for its mode: automatic, or off."""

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

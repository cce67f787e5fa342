"""The procedures that all sources of DC alone share, from switching on to reading the voltage.

`DcSource.hold` switches the output off, programs it, reads every setting back, and only then
switches on. A subclass gives its family's commands. They go to the instrument over a line that
other sources may share, so each call first waits for its turn.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import ClassVar

from drivers._visa.dc.sharing import Share
from drivers._visa.link import OVERFLOW, Link, VisaOptions
from drivers.context import Context
from drivers.errors import InstrumentError, SetupError, raise_first_problem
from drivers.protocols import DcLevel, Demand, SquareWave

_FLAGS = {"1": True, "ON": True, "YES": True, "0": False, "OFF": False, "NO": False}
_ROUNDING = 1e-3  # of the value


class DcSource(ABC):
    """A driver that meets `Source`, `Holding`, `Sensing` and `Limited`, and refuses a square wave.

    Each public method takes one turn on the line. A family fills in the private methods, which run
    inside that turn.
    """

    family: ClassVar[str]
    """What messages call it."""
    identity: ClassVar[str]
    """A pattern that is found in its reply to `*IDN?`."""
    step: ClassVar[float]
    """The step to which it rounds volts and amperes."""
    example_address: ClassVar[str] = "TCPIP0::<host>::5025::SOCKET"
    longest_deadline_s: ClassVar[float] = math.inf
    """Caps `timeout_s` where it says how long to wait for one reply."""
    _link: Link

    def __init__(self, options: VisaOptions, context: Context) -> None:
        self._options = options
        self._clock = context.clock
        deadline_s = min(context.timeout_s, self.longest_deadline_s)
        self._share = Share(options, deadline_s, self._line_ending())
        self._identified_on: Link | None = None
        self._identity = ""

    @abstractmethod
    def _beyond_limits(self, level: DcLevel) -> Iterator[str]:
        """Name each reason why this model cannot give the level."""

    @abstractmethod
    def _program(self, level: DcLevel) -> None:
        """Set the level and the protections, and read them back. The output is off."""

    @abstractmethod
    def _switch_on(self) -> None: ...

    @abstractmethod
    def _switch_off(self) -> None: ...

    @abstractmethod
    def _is_on(self) -> bool: ...

    @abstractmethod
    def _is_limiting(self) -> bool: ...

    @abstractmethod
    def _measure_voltage(self) -> float: ...

    @abstractmethod
    def _refuse_if_tripped(self) -> None:
        """Raise SafetyError if a protection has cut the output. Only a person clears that."""

    def connect(self) -> str:
        self._identified_on = None
        self._share.join()
        with self._turn():
            return self._identity

    def close(self) -> None:
        self._share.leave()

    def start(self, wave: SquareWave) -> None:
        raise SetupError(self._no_waves())

    def hold(self, level: DcLevel) -> None:
        with self._turn():
            self._refuse_if_tripped()
            raise_first_problem(self._beyond_limits(level))
            self._stop()
            self._program(level)
            try:
                self._switch_on()
                if not self._is_on():
                    raise InstrumentError("its output did not come on. See its panel")
            finally:
                if self._link.is_open:  # it may have tripped as it came on
                    self._refuse_if_tripped()

    def stop(self) -> None:
        with self._turn():
            self._stop()

    def is_on(self) -> bool:
        with self._turn():
            return self._is_on()

    def is_limiting(self) -> bool:
        with self._turn():
            self._refuse_if_tripped()
            return self._is_limiting()

    def measure_voltage(self) -> float:
        with self._turn():
            voltage_v = self._measure_voltage()
        if not abs(voltage_v) < OVERFLOW:
            raise InstrumentError("its reading overflowed")
        return voltage_v

    def objections(self, demand: Demand) -> list[str]:
        problems = []
        if demand.waves:
            problems.append(self._no_waves())
        with self._turn():
            for level in demand.levels:
                problems.extend(self._beyond_limits(level))
        return problems

    @contextmanager
    def _turn(self) -> Iterator[None]:
        """Have the line alone. A new session is identified, which also shows up a late reply."""
        with self._share.turn(self.example_address) as link:
            self._link = link
            self._select()
            if link is not self._identified_on:
                self._identity = self._identify()
                self._identified_on = link
            yield

    def _line_ending(self) -> str:
        return "\n"

    def _select(self) -> None:  # noqa: B027
        """Make this unit the one that listens, on a line that has several."""

    def _identify(self) -> str:
        return self._link.identify(self.identity, self.family)

    def _stop(self) -> None:
        self._switch_off()
        if self._is_on():
            raise InstrumentError("its output stays on")

    def _no_waves(self) -> str:
        return f"{self.family} gives only DC. For a square wave, use a function generator"

    def _set(self, commands: Sequence[str], replies: Mapping[str, float | str | bool]) -> None:
        """Send the commands, and raise SetupError unless they read back.

        `replies` holds what each query must then give: a number, a flag or the start of a word.
        """
        self._write_settings(commands)
        for query, wanted in replies.items():
            given: float | str
            if isinstance(wanted, bool):
                given = self._flag(query)
                agrees = given == wanted
            elif isinstance(wanted, str):
                given = self._link.query(query)
                agrees = given.upper().startswith(wanted)
            else:
                given = self._number(query)
                agrees = math.isclose(given, wanted, rel_tol=_ROUNDING, abs_tol=self.step)
            if not agrees:
                raise SetupError(f"{query} gives {given}, not {wanted}, so the output stays off")

    def _write_settings(self, commands: Sequence[str]) -> None:
        """Send the commands, wait until they are carried out, and raise if one was refused."""
        self._link.write("*CLS", *commands)
        self._link.query("*OPC?")
        self._link.raise_queued_errors()

    def _number(self, query: str) -> float:
        return self._link.numbers(query, 1)[0]

    def _flag(self, query: str) -> bool:
        """Send a query whose reply is yes or no, in any of the usual spellings."""
        reply = self._link.query(query)
        if (flag := _FLAGS.get(reply.upper().removeprefix("+"))) is None:
            raise self._link.unreadable(query, reply)
        return flag

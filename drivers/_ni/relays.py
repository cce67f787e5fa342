"""The driver of relays on the digital lines of an NI device.

It sets and reads those lines, in the order that `RelayBank` keeps. With `watchdog_s` it also runs
the device's hardware watchdog, and resets a cDAQ chassis whose watchdog has expired.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, Self

from pydantic import Field, model_validator

from drivers._ni.runtime import NO_WATCHDOG, ChassisExpiredError, Names, NiOptions, Runtime
from drivers._relays import RelayBank, refuse_repeats
from drivers.addresses import Address
from drivers.context import Context
from drivers.errors import InstrumentError, SafetyError, SetupError
from drivers.options import Seconds
from drivers.protocols import Demand, SwitchState

_SHORTEST_WATCHDOG_S = 10  # the bench renews it every 2 s, and may take 5 s to retry a call


class _Options(NiOptions):
    analyzer_lines: Names = Field(min_length=1)
    """The line that connects each position to the analyzer, from position 1 on: `"port0/line8:13"`.
    """
    stress_lines: Names = ()
    """The line that connects each position to the source. Leave it out on a bench with no source.
    """
    active_low: bool = False
    """Whether a low line closes its relay."""
    settle_s: Seconds = Field(0.05, ge=0.005, le=5)
    """The wait after each move. Make it longer than the relays take to release."""
    watchdog_s: Seconds | None = Field(None, ge=_SHORTEST_WATCHDOG_S, le=86_400)
    """The device opens every relay when it hears nothing from the PC for this long. An X Series
    device allows up to 34 s, and a cDAQ-9185 up to 107 s. Left out, the relays stay closed if the
    PC dies.
    """

    @model_validator(mode="after")
    def _each_line_serves_once(self) -> Self:
        refuse_repeats((*self.analyzer_lines, *self.stress_lines))
        return self

    def hardware_addresses(self) -> list[Address]:
        return [self.address_of(line) for line in (*self.analyzer_lines, *self.stress_lines)]


class NiRelays(RelayBank[str]):
    """A relay on each digital line, which the device's watchdog opens if the PC falls silent.

    The watchdog runs only while a relay is closed, so an idle bench cannot trip it. An expired
    cDAQ chassis must be reset, which leaves its lines undriven for a moment. That waits until
    the bench next sets the relays, by when it has switched the source off.
    """

    Options = _Options
    noun = "lines"

    def __init__(self, options: _Options, context: Context) -> None:
        super().__init__(
            [[line] for line in options.stress_lines], [[line] for line in options.analyzer_lines]
        )
        self._options = options
        self._context = context
        self._runtime = Runtime(options, context.clock)
        self._watchdog_s = options.watchdog_s
        self._lines: Any = None
        self._watchdog: Any = None
        self._lost_to_reset = False  # the watchdog's task, before its expiry was reported
        self._inherited = True  # an earlier driver may have left relays closed
        if options.watchdog_s is not None:
            self.keep_alive = self._feed  # without a watchdog, the bench need not wake for it

    def connect(self) -> str:
        identity = self._runtime.open()
        with suppress(ChassisExpiredError), self._runtime.errors():
            self._lines_task()
        return identity

    def close(self) -> None:
        self._disarm()
        self._end_lines_task()
        self._runtime.close()

    def state(self) -> SwitchState:
        try:
            return super().state()
        except ChassisExpiredError:  # it cannot be read, and holds every relay open
            return SwitchState()

    def objections(self, demand: Demand) -> Iterator[str]:
        yield from super().objections(demand)
        try:
            self._verify_watchdog()
        except SetupError as error:
            yield str(error)
        except (InstrumentError, SafetyError):
            return  # it is absent, busy or expired, and arming deals with each

    def _set(self, side: str, positions: frozenset[int]) -> None:
        try:
            super()._set(side, positions)
        except ChassisExpiredError:
            self._reset_chassis()
            super()._set(side, positions)

    def _closed(self) -> set[str]:
        with self._runtime.errors():
            levels = self._lines_task().read()
        if not isinstance(levels, list):
            levels = [levels]
        pairs = zip(self._relays, levels, strict=True)
        return {line for line, high in pairs if high != self._options.active_low}

    def _move(self, before: set[str], after: set[str]) -> None:
        # Opening never waits on the watchdog, whose failure must not keep a relay closed.
        if after - before:
            if self._watchdog is None:
                self._arm()
            else:
                self._renew()
        self._write(after)
        if not after:
            self._disarm()

    def _write(self, closed: set[str]) -> None:
        """Drive the lines so that exactly these relays are closed, and wait for the contacts."""
        levels = [(line in closed) != self._options.active_low for line in self._relays]
        with self._runtime.errors():
            self._lines_task().write(levels)
        self._context.clock.sleep(self._options.settle_s)

    def _lines_task(self) -> Any:
        """Return the task that drives the lines, which is made at first use and after a reset."""
        if self._lines is not None:
            return self._lines
        runtime = self._runtime
        self._lines = runtime.task()
        try:
            self._lines.do_channels.add_do_chan(
                ",".join(map(runtime.path, self._relays)),
                line_grouping=runtime.nidaqmx.constants.LineGrouping.CHAN_PER_LINE,
            )
        except runtime.nidaqmx.errors.Error:
            self._end_lines_task()
            raise
        return self._lines

    def _end_lines_task(self) -> None:
        lines = self._lines
        self._lines = None
        if lines is not None:
            self._runtime.discard(lines)

    def _feed(self) -> None:
        """Renew the watchdog, or start it if an earlier driver has left relays closed."""
        if self._watchdog is not None:
            self._renew()
        elif self._inherited and self.state() != SwitchState():
            self._arm()
        self._inherited = False

    def _renew(self) -> None:
        """Restart the watchdog's timer. Raises SafetyError, once, if it has run out."""
        if not self._lost_to_reset:
            with suppress(ChassisExpiredError), self._runtime.errors():
                if not self._watchdog.expired:
                    self._watchdog.reset_timer()
                    return
                self._clear_expiry()
        self._disarm()
        raise SafetyError(
            f"the NI watchdog opened the relays: it heard nothing for {self._watchdog_s:g} s"
        )

    def _verify_watchdog(self) -> None:
        """Have the device judge the watchdog's settings, without starting it."""
        if self._watchdog_s is None or self._watchdog is not None:
            return
        try:
            with self._runtime.errors():
                watchdog = self._configure_watchdog(self._watchdog_s)
                watchdog.control(self._runtime.nidaqmx.constants.TaskMode.TASK_VERIFY)
        finally:
            self._disarm()

    def _configure_watchdog(self, timeout_s: float) -> Any:
        """Make the watchdog's task, which `_disarm` ends, and return it unstarted."""
        runtime = self._runtime
        nidaqmx = runtime.nidaqmx
        level = nidaqmx.constants.Level["HIGH" if self._options.active_low else "LOW"]
        paths = [runtime.path(line) for line in self._relays]
        states = [nidaqmx.types.DOExpirationState(path, level) for path in paths]
        self._watchdog = runtime.watchdog(timeout_s)
        self._watchdog.cfg_watchdog_do_expir_states(states)
        return self._watchdog

    def _arm(self) -> None:
        """Start the watchdog, if one is wanted. If the device has none, tell the operator."""
        if self._watchdog_s is None:
            return
        with self._runtime.errors():
            try:
                self._configure_watchdog(self._watchdog_s)
                self._watchdog.start()  # only then may `expired` be read
                if self._watchdog.expired:  # in a crash, which the bench has read back by now
                    self._clear_expiry()
                    self._watchdog.reset_timer()
            except self._runtime.nidaqmx.errors.DaqError as error:
                self._disarm()
                if error.error_code != NO_WATCHDOG:
                    raise
                self._watchdog_s = None
                self._context.tell_operator(
                    "This NI device has no watchdog, so its relays stay closed if the PC dies. "
                    "Leave `switch.watchdog_s` out."
                )

    def _clear_expiry(self) -> None:
        """Clear an expiry and open the relays at once: the lines may return to old levels."""
        self._watchdog.clear_expiration()
        self._write(set())

    def _reset_chassis(self) -> None:
        """End a cDAQ's expiry, and with it every task on the chassis, and open every relay."""
        self._end_lines_task()
        self._lost_to_reset = self._watchdog is not None
        with self._runtime.errors():
            self._runtime.device().reset_device()
        self._write(set())

    def _disarm(self) -> None:
        """End the watchdog's task, if there is one."""
        watchdog = self._watchdog
        self._watchdog = None
        self._lost_to_reset = False
        if watchdog is not None:
            self._runtime.discard(watchdog)

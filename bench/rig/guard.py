"""Gives every call to an instrument a deadline, retries and a fresh connection.

All traffic to the drivers passes through here. It builds and closes them, and leaves the calls
themselves to the thread of a `Link`.
"""

import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, Generic, TypeVar

from bench.rig.errors import InstrumentFault, SetupFault, blame
from bench.rig.link import Call, Link, Purpose
from bench.rig.waits import Cancel, Interrupted, never
from bench.settings.secrecy import masked
from drivers.clock import Clock
from drivers.errors import InstrumentError, SafetyError
from drivers.protocols import Instrument

log = logging.getLogger("capbench")
Driver = TypeVar("Driver", bound=Instrument)
Result = TypeVar("Result")

_BACK_OFF_S = (1, 4)  # bench seconds before the second and the third try
_TICK_S = 0.1
_CLOSING_S = 2.0
_HURRIED_CLOSING_S = 0.2
_LEAST_QUEUEING_S = 0.7  # that a command to switch off allows the call ahead of it
_WINDING_DOWN_S = 3.0  # the same behind a sweep, which ends only between two of its points
_MEMORY = 0.95  # the share of a slow answer that is remembered at the next one


class _BlockedError(InstrumentError):
    """A command to switch off has waited too long behind another call."""


class Guarded(Generic[Driver]):
    """The instrument in one role. Any thread may call it.

    A call that misses its deadline is given up, and the next one gets a new driver object. Python
    cannot end the old one's thread, so a command that was given up may still land: see
    `late_commands`. Every failure is raised as a `RoleError`.
    """

    def __init__(
        self, role: str, build: Callable[[], Driver], timeout_s: float, clock: Clock
    ) -> None:
        self.role = role
        self.identity = ""
        self.answer_s = 0.0
        """The real seconds that its slower answers have lately taken."""
        self.commands_given_up = 0
        self._build = build
        self._timeout_s = timeout_s
        self._clock = clock
        self._link: Link | None = None
        self._given_up: list[Future[Any]] = []
        self._closed = False
        self._relinking = threading.Lock()

    @property
    def wants_keep_alive(self) -> bool:
        """Whether its hardware has a watchdog, and no call is under way that would feed it."""
        link = self._link
        if link is None or not link.kept_alive:
            return False
        return link.identity is not None and link.current is None

    @property
    def late_commands(self) -> list[Future[Any]]:
        """The commands that were given up and have not ended. With any, its state is unknown."""
        return [command for command in self._given_up if not command.done()]

    @property
    def busy_s(self) -> float:
        """The real seconds for which the call under way may rightly keep others waiting."""
        call = self._link.current if self._link else None
        return call.needs_s if call else 0.0

    def unknown_state(self) -> InstrumentFault:
        """Return the error for an instrument that has `late_commands`."""
        reason = "a command that was given up has not ended, and may still take effect"
        return InstrumentFault(self.role, reason)

    def call(
        self, action: Callable[[Driver], Result], tries: int = 3, cancel: Cancel = never
    ) -> Result:
        """Ask a question, which changes no output."""
        return self.run(lambda driver, _: action(driver), tries=tries, cancel=cancel)

    def run(
        self,
        action: Callable[[Driver, Call], Result],
        purpose: Purpose = Purpose.READ,
        duration_s: float = 0.0,
        tries: int = 3,
        cancel: Cancel = never,
    ) -> Result:
        """Carry out a measurement or a command, whose action is also given its `Call`.

        `duration_s` is the bench time that the action needs, or needs between two renewals.
        """
        needs_s = duration_s / self._clock.speed
        for pause_s in _BACK_OFF_S[: tries - 1]:
            try:
                return self._try(action, purpose, needs_s, cancel)
            except SetupFault:
                raise
            except InstrumentFault as error:
                log.warning("%s; trying again", error)
                self._pause(pause_s, cancel)
                if purpose is Purpose.SWITCH_ON and self.late_commands:
                    raise
        return self._try(action, purpose, needs_s, cancel)

    def connect(self, tries: int = 3, cancel: Cancel = never) -> str:
        """Connect, unless that is done already, and return the instrument's identity."""
        self.call(lambda _: None, tries, cancel)
        return self.identity

    def close(self) -> None:
        """Close the link for good, since the bench may be another process's next."""
        self._closed = True
        self._drop(self._link, "the link was closed", _CLOSING_S)

    def _pause(self, seconds: int, cancel: Cancel) -> None:
        for _ in range(seconds):
            cancel()
            self._clock.sleep(1.0)

    def _try(
        self,
        action: Callable[[Driver, Call], Result],
        purpose: Purpose,
        needs_s: float,
        cancel: Cancel,
    ) -> Result:
        """Make one try at the action, on a new link if the old one is broken or blocked."""
        link = self._open_link()
        call = Call(action, purpose, self._timeout_s, needs_s)
        link.submit(call)
        try:
            self._await(link, call, cancel)
        except _BlockedError as error:
            self._drop(link, str(error), _HURRIED_CLOSING_S)
            return self._try(action, purpose, needs_s, cancel)
        except InstrumentError as error:
            self._drop(link, str(error), _CLOSING_S)
            raise blame(self.role, error) from error
        result: Result = self._result_of(link, call)
        return result

    def _open_link(self) -> Link:
        """Return the link, after replacing one that has failed."""
        with self._relinking:
            if self._closed:
                raise SetupFault(self.role, "the link was closed")
            link = self._link
        if link and link.failure:  # in a call that nobody waited for
            self._drop(link, link.failure, _CLOSING_S)
        with self._relinking:
            if self._link is None:
                try:
                    self._link = Link(self._build(), self.role)
                except InstrumentError as error:
                    raise blame(self.role, error) from error
            return self._link

    def _await(self, link: Link, call: Call, cancel: Cancel) -> None:
        """Return once the call has ended. Raise InstrumentError if the link must be given up."""
        asked_at = time.monotonic()
        while not _ends_within(call.future, min(_TICK_S, self._timeout_s)):
            self._require_progress(link, call, time.monotonic() - asked_at)
            try:
                cancel()
            except BaseException:
                # It stays on its link, so whatever is asked next can only come after it.
                call.given_up = True
                call.future.cancel()
                raise

    def _require_progress(self, link: Link, call: Call, waited_s: float) -> None:
        """Raise if the link has failed, is past its deadline, or holds up a switching off."""
        current = link.current
        if link.failure and not call.future.done():
            raise link.failure_kind(link.failure)
        if current is None:
            return
        if time.monotonic() > current.deadline:
            raise InstrumentError(f"no answer within {current.allowed_s:.3g} s")
        if call.purpose is Purpose.SWITCH_OFF and current.purpose is not Purpose.SWITCH_OFF:
            least_s = _WINDING_DOWN_S if current.needs_s else _LEAST_QUEUEING_S
            if waited_s > max(least_s, 2 * self.answer_s):
                raise _BlockedError("a call was given up to make the bench safe")

    def _result_of(self, link: Link, call: Call) -> Any:
        """Return the result of a call that has ended, or raise its error with the role."""
        error = call.future.exception()
        if error is None:
            self.identity = masked(link.identity or "")
            if call.purpose is Purpose.READ and not call.needs_s:
                self.answer_s = max(_MEMORY * self.answer_s, call.took_s)
            return call.future.result()
        if isinstance(error, Interrupted):
            if link.failure:  # it ended because another caller gave the link up
                raise InstrumentFault(self.role, link.failure) from error
            raise error
        if not isinstance(error, SafetyError):
            self._drop(link, str(error), _CLOSING_S)
        raise blame(self.role, error) from error

    def _drop(self, link: Link | None, why: str, closing_s: float) -> None:
        """Give a link up and close it. A command that was under way becomes a late one."""
        with self._relinking:
            if link is None or link is not self._link:
                return
            self._link = None
            under_way = link.abandon(why)
            if under_way and under_way.purpose is not Purpose.READ:
                self._given_up = [*self.late_commands, under_way.future]
                self.commands_given_up += 1
            link.close(closing_s)


def _ends_within(future: Future[Any], seconds: float) -> bool:
    with suppress(TimeoutError):
        future.exception(seconds)
    return future.done()

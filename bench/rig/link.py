"""One connection to an instrument: a driver object, and the one thread that calls it.

Only the `guard` uses a link. It decides when a call has taken too long, and replaces the link.
"""

import itertools
import logging
import math
import queue
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any

from bench.rig.waits import Interrupted
from drivers.errors import InstrumentError, SafetyError, SetupError
from drivers.protocols import Instrument, KeptAlive

log = logging.getLogger("capbench")


class Purpose(Enum):
    """What a call is for. Both kinds of switching are commands: they change an output."""

    READ = auto()
    SWITCH_ON = auto()
    SWITCH_OFF = auto()


@dataclass(eq=False)
class Call:
    """One try at an action on a driver. The action is given the driver and this call."""

    action: Callable[[Any, "Call"], Any]
    purpose: Purpose
    timeout_s: float
    needs_s: float
    """The real seconds that the action takes by its nature, on top of the timeout."""
    future: Future[Any] = field(default_factory=Future)
    deadline: float = math.inf
    took_s: float = 0.0
    given_up: bool = False

    @property
    def allowed_s(self) -> float:
        return self.timeout_s + self.needs_s

    def stop_if_given_up(self) -> None:
        """Raise Interrupted once nobody waits for the call. A long action asks between steps."""
        if self.given_up:
            raise Interrupted

    def renew(self) -> None:
        """Start the deadline again, for a long action that has made progress."""
        self.stop_if_given_up()
        self.deadline = time.monotonic() + self.allowed_s


class Link:
    """Carries out calls one at a time, those that switch off first.

    Callers queue here and hold no lock, so one that is held up holds up no other. A call that
    hangs strands only this link's thread.
    """

    def __init__(self, driver: Instrument, role: str) -> None:
        self.kept_alive = isinstance(driver, KeptAlive)
        self.identity: str | None = None
        """None until the driver has connected."""
        self.failure: str | None = None
        """Why the link takes no more calls."""
        self.failure_kind: type[InstrumentError] = InstrumentError
        """What the calls that were still waiting fail with."""
        self.current: Call | None = None
        """The call that is under way."""
        self._driver = driver
        self._calls: queue.PriorityQueue[tuple[bool, int, Call | None]] = queue.PriorityQueue()
        self._arrivals = itertools.count()
        self._lock = threading.Lock()
        threading.Thread(target=self._serve, name=role, daemon=True).start()

    def submit(self, call: Call) -> None:
        """Queue a call. Its future will hold the outcome."""
        can_wait = call.purpose is not Purpose.SWITCH_OFF
        self._calls.put((can_wait, next(self._arrivals), call))

    def abandon(self, why: str) -> Call | None:
        """Take no more calls. Return the one that is under way, which may still take effect."""
        with self._lock:
            self.failure = self.failure or why
            under_way = self.current
            if under_way:
                under_way.given_up = True
        self._calls.put((False, next(self._arrivals), None))
        return under_way

    def close(self, within_s: float) -> None:
        """Close the driver, which ends most calls that hang. Closing may hang too."""
        closer = threading.Thread(target=self._close_driver, daemon=True)
        closer.start()
        closer.join(within_s)

    def _serve(self) -> None:
        while (call := self._calls.get()[-1]) is not None:
            with self._lock:
                if self.failure or not call.future.set_running_or_notify_cancel():
                    continue
                self.current = call
            self._carry_out(call)

    def _carry_out(self, call: Call) -> None:
        """Make one call, and connect the driver first if this is the link's first."""
        try:
            if self.identity is None:
                call.deadline = time.monotonic() + call.timeout_s
                self.identity = self._driver.connect() or ""
            call.renew()
            started_at = time.monotonic()
            result = call.action(self._driver, call)
        except BaseException as error:
            self.current = None
            if isinstance(error, SetupError) and self.identity is None:
                self.failure_kind = SetupError  # no other call would connect either
            call.future.set_exception(error)
            # A late reply would answer the next question, so no link is used after a failure.
            if not isinstance(error, SafetyError | Interrupted):
                self.failure = self.failure or str(error) or type(error).__name__
        else:
            self.current = None
            call.took_s = time.monotonic() - started_at
            call.future.set_result(result)

    def _close_driver(self) -> None:
        try:
            self._driver.close()
        except Exception as error:
            log.debug("closing a driver failed: %s", error)

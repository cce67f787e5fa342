"""Sends the waiting alerts to one address, whether that is down, hangs, or refuses some texts.

It starts threads that use the network. The `outbox` says what is waiting, and notes what is taken.
"""

import logging
import threading
import time
from collections.abc import Callable
from datetime import UTC, datetime
from typing import TYPE_CHECKING

from bench.runner import alerts
from bench.runner.pending import PendingAlert, longest_passed_over, most_urgent

if TYPE_CHECKING:
    from apprise import Apprise

log = logging.getLogger("capbench")
_POLL_S = 0.1
_FIRST_PAUSE_S = 1.0
_LONGEST_PAUSE_S = 60.0
_LONGEST_PAUSE_IN_EMERGENCY_S = 10.0
_PATIENCE_BEFORE_EMERGENCY_S = 2.0
_LAST_TRIES = 3
_MOST_HUNG_REQUESTS = 32  # each holds a thread and a socket of the runner's


class Sender(threading.Thread):
    """The thread that serves one address.

    A failure does not say whether the address is down or only dislikes that text. So the most
    urgent alert is tried, and if that fails, one other. Only when both fail is there a pause,
    which doubles each time, and which any new alert ends.
    """

    def __init__(
        self,
        name: str,
        target: "Apprise",
        waiting: Callable[[], list[PendingAlert]],
        on_taken: Callable[[PendingAlert], None],
    ) -> None:
        """Serve `target`, which the log calls `name`.

        `waiting` gives the alerts that are due at this address, and `on_taken` is told of each
        delivery.
        """
        super().__init__(name=name, daemon=True)
        self._target = target
        self._waiting = waiting
        self._on_taken = on_taken
        self._refused: dict[PendingAlert, float] = {}
        self._newest_taken = datetime.min.replace(tzinfo=UTC)
        self._free_requests = threading.Semaphore(_MOST_HUNG_REQUESTS)
        self._finishing = threading.Event()
        self._cancelled = threading.Event()

    def finish(self) -> None:
        """Let the thread end once nothing waits, or after a few last tries."""
        self._finishing.set()

    def cancel(self) -> None:
        """Let the thread end without another try."""
        self._cancelled.set()

    def run(self) -> None:
        """Send alerts as they become due, until the thread is finished or cancelled."""
        pause_s = _FIRST_PAUSE_S
        last_tries = _LAST_TRIES
        while last_tries and not self._cancelled.is_set():
            finishing = self._finishing.is_set()
            waiting = self._waiting()
            if not waiting:
                if finishing:
                    return
                self._finishing.wait(_POLL_S)
            elif self._send_one_of(waiting):
                pause_s = _FIRST_PAUSE_S
            elif any(each not in self._refused for each in waiting):
                self._pause(_FIRST_PAUSE_S, waiting)
            elif finishing:
                last_tries -= 1
                if last_tries:
                    self._cancelled.wait(_FIRST_PAUSE_S)
            else:
                log.warning("%s did not take an alert; it is tried again", self.name)
                self._pause(pause_s, waiting)
                pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)

    def _send_one_of(self, waiting: list[PendingAlert]) -> bool:
        """Try the most urgent alert, and then one other. True if either was taken."""
        self._refused = {each: self._refused[each] for each in waiting if each in self._refused}
        first = most_urgent(waiting, self._refused, datetime.now(UTC))
        if self._send(first):
            return True
        others = [each for each in self._waiting() if each is not first]
        if not others or self._cancelled.is_set():
            return False
        return self._send(longest_passed_over(others, self._refused))

    def _send(self, pending: PendingAlert) -> bool:
        """Make the request in a thread that can be left behind. A late success still counts."""
        taken = threading.Event()
        raised_at = pending.alert.raised_at
        text = pending.text(datetime.now(UTC), overtaken=raised_at < self._newest_taken)

        def request() -> None:
            try:
                if alerts.deliver(self._target, pending.title, text, pending.alert.level):
                    self._newest_taken = max(self._newest_taken, raised_at)
                    self._on_taken(pending)
                    taken.set()
            finally:
                self._free_requests.release()

        if self._free_requests.acquire(blocking=False):
            thread = threading.Thread(target=request, name=self.name, daemon=True)
            thread.start()
            self._await_answer(thread, pending)
        if taken.is_set():
            return True
        self._refused[pending] = time.monotonic()
        return False

    def _await_answer(self, request: threading.Thread, pending: PendingAlert) -> None:
        """Wait for the request, but only briefly if an emergency has come up behind it."""
        began_at = time.monotonic()
        while request.is_alive() and not self._cancelled.is_set():
            request.join(_POLL_S)
            waited_s = time.monotonic() - began_at
            if waited_s > alerts.PATIENCE_S:
                return
            if waited_s > _PATIENCE_BEFORE_EMERGENCY_S and self._new_emergency_behind(pending):
                return

    def _new_emergency_behind(self, pending: PendingAlert) -> bool:
        return any(
            each.is_emergency and each not in self._refused
            for each in self._waiting()
            if each.alert.raised_at > pending.alert.raised_at
        )

    def _pause(self, pause_s: float, known: list[PendingAlert]) -> None:
        """Leave the address alone, until the time is up or an alert that is not `known` is due."""
        if any(each.is_emergency for each in known):
            pause_s = min(pause_s, _LONGEST_PAUSE_IN_EMERGENCY_S)
        resume_at = time.monotonic() + pause_s
        while time.monotonic() < resume_at and set(self._waiting()).issubset(known):
            if self._finishing.wait(_POLL_S):
                return

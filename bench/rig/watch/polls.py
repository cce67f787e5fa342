"""Repeats the watch's readings, each on a thread of its own, and checks that they keep coming.

This module owns the threads and their timing. What a poll reads is up to `watch`.
"""

import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from bench.rig.errors import InstrumentFault
from bench.rig.instruments import Rig

_EARLY = 0.02  # of its period, so that polls which are due together share a wake
_SLEEP_S = (0.01, 1.0)  # the shortest and the longest, in real time
_WATCHDOG_TICK_S = 0.5
_LATE_S = 40.0  # real seconds past its period, in which one call can time out and be repeated


@dataclass(eq=False)
class Poll:
    """A reading that is taken whenever nobody has taken it for `every_s` of bench time."""

    role: str
    """The instrument that it waits for."""
    what: str
    """Completes the sentence "The watch has not ... for 60 s"."""
    every_s: float
    take: Callable[["Poll"], object]
    is_wanted: Callable[[], bool] = lambda: True
    failing: bool = False
    """Whether its last round ended in an error."""
    done_s: float = -math.inf
    """When its last round ended, on the bench's clock."""
    rounds: int = 0
    overdue: bool = False
    """Whether the watchdog has reported it, and it has completed no round since."""

    @property
    def tries(self) -> int:
        """How often to ask in one round: only once, if the instrument is known to be away."""
        return 1 if self.failing else 3

    def note_round(self, now_s: float) -> None:
        """Note that the reading has been taken, by the poll or by a step."""
        self.done_s = now_s
        self.rounds += 1
        self.overdue = False

    def left_s(self, now_s: float) -> float:
        """Return the bench time until it is due."""
        return max(self.done_s + self.every_s - now_s, 0.0)

    def is_due(self, now_s: float) -> bool:
        return self.left_s(now_s) <= _EARLY * self.every_s

    def stall(self) -> InstrumentFault:
        """Return the fault that says that this poll is late."""
        return InstrumentFault(self.role, f"the watch has not {self.what} in time")


@contextmanager
def polling(
    polls: Sequence[Poll],
    rig: Rig,
    take_if_due: Callable[[Poll], None],
    report_stall: Callable[[InstrumentFault], None],
) -> Iterator[None]:
    """Run a thread for each poll, and a watchdog that reports each one that stalls."""
    done = threading.Event()

    def repeat(poll: Poll) -> None:
        while not done.wait(_sleep_s(poll, rig)):
            take_if_due(poll)

    def watch_the_polls() -> None:
        for poll in _overdue(polls, rig, done):
            report_stall(poll.stall())

    threads = [threading.Thread(target=watch_the_polls, name="watchdog", daemon=True)]
    for poll in polls:
        name = f"watching {poll.role}"
        threads.append(threading.Thread(target=repeat, args=[poll], name=name, daemon=True))
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        done.set()
        give_up_at = time.monotonic() + 2.0
        for thread in threads:
            thread.join(max(give_up_at - time.monotonic(), 0.0))


def _sleep_s(poll: Poll, rig: Rig) -> float:
    left_s = poll.left_s(rig.clock.monotonic()) / rig.clock.speed
    return min(max(left_s, _SLEEP_S[0]), _SLEEP_S[1])


def _overdue(polls: Sequence[Poll], rig: Rig, done: threading.Event) -> Iterator[Poll]:
    """Yield a poll once, when it has completed no round in time. It calls no instrument.

    It counts its own ticks and reads no clock. After the PC has slept, the polls then get their
    time to read, rather than be blamed for it.
    """
    rounds = {poll: poll.rounds for poll in polls}
    waited_s = dict.fromkeys(polls, 0.0)
    while not done.wait(_WATCHDOG_TICK_S):
        for poll in polls:
            waited_s[poll] += _WATCHDOG_TICK_S
            if poll.rounds != rounds[poll]:
                rounds[poll] = poll.rounds
                waited_s[poll] = 0.0
            if not poll.overdue and waited_s[poll] > _allowed_s(poll, rig):
                poll.overdue = True
                yield poll


def _allowed_s(poll: Poll, rig: Rig) -> float:
    """Return the real time that may pass between two rounds of this poll."""
    busy_s = rig.daq.busy_s if rig.daq and poll.role == "daq" else 0.0  # a slow wave's long block
    return rig.allowing_for_slow_answers(poll.every_s / rig.clock.speed + busy_s + _LATE_S)

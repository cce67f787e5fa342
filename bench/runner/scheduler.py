"""Wakes the engine through APScheduler, in real and in simulated time alike.

The engine runs on the scheduler's thread. This module touches nothing else.
"""

import logging
import math
import threading
import time
from datetime import UTC, datetime, timedelta

from apscheduler.executors.debug import DebugExecutor
from apscheduler.schedulers.background import BackgroundScheduler

from bench.campaign.engine import Engine
from bench.rig.waits import Wait

_JOB = "wake"
_LONGEST_SLEEP_S = 0.5  # operators' commands are seen this soon
_IDLE_SLEEP_S = 0.05
_OVERDUE_S = 1.0


class Waker:
    """Wakes one engine until it ends. Each wake books the next.

    The engine itself decides, from its clock, what is due.
    """

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        # One executor that runs jobs in the scheduler's own thread, and never drops a late one.
        self._scheduler = BackgroundScheduler(
            timezone=UTC,
            executors={"default": DebugExecutor()},
            job_defaults={"misfire_grace_time": None, "coalesce": True},
        )
        self._done = threading.Event()
        self._awake = threading.Lock()
        self._due_at = math.inf
        self._error: BaseException | None = None
        logging.getLogger("apscheduler").setLevel(logging.ERROR)

    def run(self) -> None:
        """Run until the campaign has ended or the engine's `interrupt` is set.

        An error of the engine is raised here, on the caller's thread.
        """
        self._scheduler.start()
        try:
            self._book(0.0)
            while not self._done.wait(0.2):
                # APScheduler books by the wall clock, so setting that back would stall it.
                if time.monotonic() > self._due_at + _OVERDUE_S and not self._awake.locked():
                    self._scheduler.remove_all_jobs()
                    self._book(0.0)
        finally:
            self._engine.interrupt.set()
            with self._awake:
                self._done.set()
            # This waits for a wake that is ending, on which a stopped scheduler would fail.
            self._scheduler.remove_all_jobs()
            self._scheduler.shutdown()
        if self._error is not None:
            raise self._error

    def _book(self, delay_s: float) -> None:
        self._due_at = time.monotonic() + delay_s
        at = datetime.now(UTC) + timedelta(seconds=delay_s)
        self._scheduler.add_job(self._wake, "date", run_date=at, name=_JOB)

    def _wake(self) -> None:
        with self._awake:
            if self._done.is_set():
                return
            try:
                wait = self._engine.wake()
                while wait and wait.seconds == 0 and not self._engine.interrupt.is_set():
                    wait = self._engine.wake()
                if wait is None or self._engine.interrupt.is_set():
                    self._done.set()
                else:
                    self._book(self._real_delay_s(wait))
            except BaseException as error:
                self._error = error
                self._done.set()

    def _real_delay_s(self, wait: Wait) -> float:
        """Return the real time until the next wake. A stepped clock is moved on instead."""
        clock = self._engine.station.clock
        if math.isinf(clock.speed):
            clock.sleep(wait.seconds)
        delay_s = min(wait.seconds / clock.speed, _LONGEST_SLEEP_S)
        return max(delay_s, _IDLE_SLEEP_S) if wait.idle else delay_s

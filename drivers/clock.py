"""The bench's time: the real clock, and a faster one for a simulated bench.

Drivers and the engine read the time and wait only through a `Clock`, so a month can pass in
seconds. The real clock reads the PC's clocks, and on Linux the file that identifies this boot.
"""

import math
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Protocol


class Clock(Protocol):
    """A source of time and a way to wait. Its seconds are the bench's, which may pass faster."""

    @property
    def speed(self) -> float:
        """Bench seconds per real second; infinite when waiting takes no time."""

    @property
    def epoch(self) -> str | None:
        """A name for the zero of `monotonic`, or None if it is unknown.

        Two processes with the same epoch can compare their `monotonic` readings.
        """

    def monotonic(self) -> float:
        """Seconds that never jump, and that keep counting while the PC is suspended."""

    def now(self) -> datetime:
        """The date and time, with its time zone."""

    def sleep(self, seconds: float) -> None:
        """Wait for this long. A negative time is no wait."""


class RealClock:
    """The PC's own time."""

    speed = 1.0

    def __init__(self) -> None:
        boot_id = Path("/proc/sys/kernel/random/boot_id")
        self.epoch = boot_id.read_text().strip() if boot_id.exists() else None

    def monotonic(self) -> float:
        # time.monotonic stands still in suspend on Linux and macOS, while the stress goes on.
        if sys.platform == "linux":
            return time.clock_gettime(time.CLOCK_BOOTTIME)
        elif sys.platform == "darwin":
            return time.clock_gettime(time.CLOCK_MONOTONIC)
        else:
            return time.monotonic()

    def now(self) -> datetime:
        return datetime.now(UTC)

    def sleep(self, seconds: float) -> None:
        time.sleep(max(seconds, 0.0))


class SimulatedClock:
    """Runs `speed` times faster than real time. At infinite speed it moves only by `sleep`."""

    epoch = "simulated"

    def __init__(
        self, speed: float = math.inf, origin: datetime | None = None, elapsed_s: float = 0.0
    ) -> None:
        self.speed = speed
        self.origin = origin or datetime.now(UTC).replace(microsecond=0)
        self._elapsed_s = elapsed_s
        self._started = time.monotonic()
        self._changing = threading.RLock()

    def monotonic(self) -> float:
        with self._changing:
            if math.isinf(self.speed):
                return self._elapsed_s
            return self._elapsed_s + (time.monotonic() - self._started) * self.speed

    def now(self) -> datetime:
        return self.origin + timedelta(seconds=self.monotonic())

    def sleep(self, seconds: float) -> None:
        with self._changing:
            speed = self.speed
            if math.isinf(speed):
                self._elapsed_s += max(seconds, 0.0)
                return
        time.sleep(max(seconds, 0.0) / speed)

    @contextmanager
    def stepped(self) -> Iterator[None]:
        """Run at infinite speed inside the block, so that the PC's own delays take no time."""
        speed = self.speed
        self.run_at(math.inf)
        try:
            yield
        finally:
            self.run_at(speed)

    def run_at(self, speed: float) -> None:
        """Change the speed from now on, with no jump in the time."""
        with self._changing:
            self._elapsed_s = self.monotonic()
            self._started = time.monotonic()
            self.speed = speed

"""Puts a capture together from the blocks in which a DAQ hands it over. It does no I/O."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from drivers.clock import Clock
from drivers.errors import InstrumentError
from drivers.protocols import Capture, Trace


@dataclass(frozen=True)
class Block:
    """A part of a capture, with the time at which it began."""

    capture: Capture
    start_s: float
    """The earliest moment at which it can have begun, on the bench's clock."""
    latency_s: float | None
    """By how much it may have begun later. None if it carries on from the last, unbroken."""


class Blocks:
    """Collects one capture of `samples` points, which come `size` at a time."""

    def __init__(self, clock: Clock, positions: Sequence[int], samples: int, size: int) -> None:
        self._clock = clock
        self._positions = positions
        self._left = samples
        self._size = size
        self._taken: list[Capture] = []
        self.begin_anew()

    def begin_anew(self) -> None:
        """Note that the next block is an acquisition of its own, which starts about now."""
        self._start_s = self._clock.monotonic()
        self._unbroken = False

    def add(self, capture: Capture) -> Block:
        """Keep the next block, and return it with its time. Raises if it is garbled."""
        count = min(self._size, self._left)
        for trace in (capture.source, *(capture.positions[p] for p in self._positions)):
            if trace.volts.shape != (count,) or not np.isfinite(trace.volts).all():
                raise InstrumentError("the capture is incomplete or unreadable")
        start_s = self._start_s
        end_s = start_s + count / capture.rate_hz
        latency_s = None if self._unbroken else max(self._clock.monotonic() - end_s, 0.0)
        self._taken.append(capture)
        self._left -= count
        self._start_s = end_s
        self._unbroken = True
        return Block(capture, start_s, latency_s)

    def whole(self) -> Capture:
        """Join the blocks. Raises InstrumentError if any is missing."""
        taken = self._taken
        if self._left:
            raise InstrumentError("the capture ended early")
        if len(taken) == 1:
            return taken[0]
        positions = {p: _joined([each.positions[p] for each in taken]) for p in self._positions}
        return Capture(taken[0].rate_hz, _joined([each.source for each in taken]), positions)


def _joined(traces: Sequence[Trace]) -> Trace:
    volts = np.concatenate([trace.volts for trace in traces])
    return Trace(volts, traces[0].step_v, any(trace.clipped for trace in traces))

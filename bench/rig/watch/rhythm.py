"""Verifies a square wave's frequency and duty, by timing each of its levels.

A level is followed from one sample to the next, so that a wave of any period can be judged. Nothing
here does I/O: `stress` hands in the blocks that the DAQ has delivered.
"""

import math
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from bench.rig.blocks import Block
from bench.rig.voltages import FAINTEST_V, StressLostError, shortest_level_s
from drivers.protocols import SquareWave, Voltage

_TOLERANCE = 0.05  # of a level's length
_WRONG_IN_A_ROW = 3
_SPIKE = 0.02  # of the shorter level's length
_LONGEST_SPIKE = 25  # in points of the trace


class Evidence:
    """What has been seen of one source's stress, where its level is all there is to see."""

    def __init__(self, started_s: float) -> None:
        self.verified_s = started_s
        """When the stress was last seen to be right, on the bench's clock."""
        self.is_seen = False
        """Whether the stress has been seen since it was switched on."""

    def levels_were_right(self, at_s: float) -> None:
        """Note that the voltage was right at this moment."""
        self.verified_s = at_s
        self.is_seen = True

    def see(self, block: Block) -> None:
        """Take in this source's share of a block. Raises StressLostError."""


def evidence_of(voltage: Voltage, started_s: float) -> Evidence:
    """Return the kind of evidence that verifies this stress on a bench with a DAQ."""
    if isinstance(voltage, SquareWave) and voltage.high_v - voltage.low_v >= FAINTEST_V:
        return Rhythm(voltage, started_s)
    return Evidence(started_s)


class Rhythm(Evidence):
    """What has been seen of a square wave, whose levels must also last as long as planned.

    A level that never ends means a dead source, and several of the wrong length a wrong wave. One
    is no finding, since a generator that renews its burst cuts a level short. Each length is known
    only between two bounds, and is wrong only if both are.
    """

    def __init__(self, wave: SquareWave, started_s: float) -> None:
        super().__init__(started_s)
        self._wave = wave
        self._wrong_levels = 0  # in a row
        self._latency_s = 0.0  # by how much the latest acquisition may have begun late

        # The level that is being timed:
        self._high: bool | None = None  # None while it is unknown
        self._is_counted_wrong = False
        self._before_s = -math.inf  # when the level before it was last seen
        self._first_s = -math.inf  # when it was first seen
        self._last_s = -math.inf  # when it was last seen
        self._latency_at_first_s = 0.0
        self._doubt_s = 0.0  # by how much latencies may have falsified its length

    def levels_were_right(self, at_s: float) -> None:
        """Do nothing: only an edge at the right time verifies a wave."""

    def see(self, block: Block) -> None:
        """Time the levels in this block. Raises StressLostError for a dead or wrong wave."""
        rate_hz = block.capture.rate_hz
        level_s = shortest_level_s(self._wave)
        if block.latency_s is not None:
            self._latency_s = block.latency_s
            self._doubt_s = max(self._latency_s, self._latency_at_first_s)
            if block.start_s + block.latency_s - self._last_s > 0.9 * level_s:
                self._high = None  # a whole level may have passed unseen

        spike = max(min(round(_SPIKE * level_s * rate_hz), _LONGEST_SPIKE), 1)
        blur_s = 2 * spike / rate_hz  # by which removing spikes can move a level's two edges
        middle_v = (self._wave.low_v + self._wave.high_v) / 2
        high = _without_spikes(block.capture.source.volts > middle_v, spike)
        edges = (np.flatnonzero(np.diff(high)) + 1).tolist()

        for first, end in pairwise([0, *edges, high.size]):
            first_s = block.start_s + first / rate_hz
            if high[first] != self._high:
                if self._high is not None:
                    self._end_level(first_s, blur_s + self._doubt_s)
                self._begin_level(bool(high[first]), first_s, edge_is_seen=first > 0)
            self._last_s = block.start_s + (end - 1) / rate_hz
            self._refuse_long_level(blur_s)

    def _begin_level(self, high: bool, at_s: float, *, edge_is_seen: bool) -> None:
        """Start to time a level. Its edge is not seen if it fell between two blocks."""
        self._before_s = -math.inf if self._high is None else self._last_s
        if edge_is_seen or self._high is None:
            self._doubt_s = 0.0
        self._high = high
        self._first_s = at_s
        self._is_counted_wrong = False
        self._latency_at_first_s = max(self._latency_s, self._doubt_s)

    def _refuse_long_level(self, blur_s: float) -> None:
        """Count a level that has lasted too long. Half a period too long ends it at once."""
        seen_s = self._last_s - self._first_s
        excess_s = seen_s - blur_s - self._doubt_s - self._length_s(+1)
        if excess_s > 0.5 / self._wave.frequency_hz:
            raise self._lost("for at least", seen_s)
        if excess_s > 0 and not self._is_counted_wrong:
            self._count_as_wrong("for at least", seen_s)

    def _end_level(self, at_s: float, blur_s: float) -> None:
        """Count a level that was too short. One of the right length verifies the wave."""
        longest_s = at_s - self._before_s
        if longest_s + blur_s < self._length_s(-1):
            self._count_as_wrong("for only", longest_s)
        elif longest_s < math.inf and not self._is_counted_wrong:
            self._wrong_levels = 0
            self.is_seen = True
        if self.is_seen and not self._wrong_levels:
            self.verified_s = at_s

    def _count_as_wrong(self, how: str, seconds: float) -> None:
        self._wrong_levels += 1
        self._is_counted_wrong = True
        if self._wrong_levels >= _WRONG_IN_A_ROW:
            raise self._lost(how, seconds)

    def _length_s(self, side: int = 0) -> float:
        """Return the level's planned length, or with `side` -1 or +1 the least or the most."""
        share = self._wave.duty if self._high else 1 - self._wave.duty
        return share / self._wave.frequency_hz * (1 + side * _TOLERANCE)

    def _lost(self, how: str, seconds: float) -> StressLostError:
        wave = self._wave
        return StressLostError(
            f"stress lost: the source stayed {'high' if self._high else 'low'} {how} "
            f"{seconds:.3g} s, not {self._length_s():.3g} s, so it is dead or is not at "
            f"{wave.frequency_hz:g} Hz and {100 * wave.duty:g} % duty"
        )


def _without_spikes(high: NDArray[np.bool_], spike: int) -> NDArray[np.bool_]:
    """Remove runs of up to `spike` points: each point takes the side of most neighbours."""
    votes = np.convolve(np.pad(high, spike, "reflect"), np.ones(2 * spike + 1), "valid")
    return np.asarray(votes > spike)

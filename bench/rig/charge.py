"""Measures how much charge a unit may bring to the analyzer.

It reads the DAQ or the scanning meter, and switches nothing: that is left to the interlock.

Two things keep a drained unit from 0 V. It drains into the source, and so ends at the source's
offset. Once isolated it climbs again, as its dielectric gives back the charge that it absorbed:
this is its *rebound*. Every limit is a multiple of `safety.discharged_v`, and leaves the unit under
twice that.
"""

import math
from collections.abc import Generator, Mapping, Sequence
from dataclasses import dataclass

from bench.rig.instruments import Rig
from bench.rig.voltages import SHORT_SAMPLE, in_words, means_v
from bench.rig.waits import Cancel, Wait, never
from bench.settings.bench import Safety
from bench.settings.discharge import WORST_RELEASE
from bench.settings.measuring import sweep_seconds
from drivers.protocols import Capture, SweepRequest, Voltage

# Multiples of `safety.discharged_v`
_OFFSET_TO_START = 1.3
_OFFSET_TO_GO_ON = 1.4  # above that to start, so that a little drift stops no campaign
_ABOVE_OFFSET = 0.15
_AT_SWEEPS_END = 1.6  # the rest is for the signal and the DAQ's own errors

_LONGEST_BLIND_DRAIN_S = 3600.0
_LEAST_PATIENCE_S = 1800.0  # with a unit whose rebound does not shrink
_MOST_PATIENCE_S = 24 * 3600.0  # with one whose rebound does


@dataclass(frozen=True)
class Soak:
    """The last stress, with its times on the bench's clock."""

    voltages: Mapping[str, Voltage]
    from_s: float
    until_s: float

    def drained_at_s(self, sweep_s: float, safety: Safety, *, blind: bool) -> float:
        """Return the moment until which the units must drain before one is swept.

        After one sweep's length the quick parts of the rebound are gone, which could hide the slow
        ones. A `blind` bench cannot measure the rebound beforehand, so the worst is assumed.
        """
        sweeps = 1.0
        if blind:
            mean_v = max(abs(voltage.mean_v) for voltage in self.voltages.values())
            sweeps += WORST_RELEASE * mean_v / safety.discharged_v
        # What a short stress put in comes out as quickly.
        soaked_s = self.until_s - self.from_s
        return self.until_s + min(sweeps * sweep_s, soaked_s, _LONGEST_BLIND_DRAIN_S)


def short_sample(rig: Rig, positions: Sequence[int], cancel: Cancel = never) -> Capture:
    """Sample these positions for a tenth of a second."""
    return capture_of(rig, positions, SHORT_SAMPLE, cancel)


def capture_of(
    rig: Rig, positions: Sequence[int], shape: tuple[float, int], cancel: Cancel
) -> Capture:
    """Sample exactly these positions, and the source that feeds the first of them.

    `shape` is the rate and the number of points.
    """
    capture = rig.capture(positions, *shape, cancel=cancel)
    traces = {position: capture.positions[position] for position in positions}
    feed = rig.feeds.named(rig.feeds.source_of(positions[0]) or rig.feeds.all[0].source)
    return Capture(capture.rate_hz, feed.share_of(capture).source, traces)


def held_v(rig: Rig, position: int, cancel: Cancel) -> float:
    """Measure the voltage across one unit, on a bench with a DAQ or a scanning meter."""
    if rig.daq is None:
        return rig.scan([position], cancel)[position]
    return means_v(short_sample(rig, [position], cancel))[position]


def time_on_analyzer_s(rig: Rig, request: SweepRequest, cancel: Cancel) -> float:
    """Return how long a sweep keeps a unit on the analyzer.

    It is the driver's word, short of the hours that a driver may allow for a person.
    """
    longest_s = rig.sweep_time_s(request, cancel)
    return min(longest_s, max(300.0, 4 * sweep_seconds(request)))


def at_sweeps_end_v(
    rig: Rig, position: int, sweep_s: float, safety: Safety, cancel: Cancel
) -> Generator[Wait, None, float]:
    """Watch an isolated unit, and say how far from 0 V it may get in a sweep that starts now.

    The slope between two readings is carried on to the sweep's end. A rebound only slows down, so
    that straight line overstates it.
    """

    def read() -> tuple[float, float]:
        return held_v(rig, position, cancel), rig.clock.monotonic()

    before_v, before_s = read()
    watch_s = max(sweep_s / 10, 0.2)
    while True:
        yield Wait(watch_s)
        now_v, now_s = read()
        end_v = now_v + (now_v - before_v) * sweep_s / max(now_s - before_s, watch_s)
        # A fall towards 0 V may be a leak, which ends there. Only more time tells.
        keeps_its_sign = end_v * now_v >= 0
        if may_be_swept(end_v, safety) or keeps_its_sign or watch_s > sweep_s:
            return max(now_v, end_v, key=abs)
        before_v = now_v
        before_s = now_s
        watch_s *= 1.5


def is_hopeless(end_v: float, before_v: float, drained_s: float) -> bool:
    """Say whether to give up on a unit that has drained for `drained_s` in all.

    It is now heading for `end_v`, and was heading for `before_v` before its last drain.
    """
    stuck = abs(end_v) > 0.98 * abs(before_v)
    return drained_s > (_LEAST_PATIENCE_S if stuck else _MOST_PATIENCE_S)


def offset_v(capture: Capture) -> float:
    """Return the voltage that a source shows while it is switched off."""
    return float(capture.source.volts.mean())


def charged(rig: Rig, positions: Sequence[int], safety: Safety, cancel: Cancel) -> dict[int, float]:
    """Measure these positions, and return the volts of each that more draining would help."""
    if rig.daq is None:  # the source's offset is not seen, so it is allowed the most
        return _above(rig.scan(positions, cancel), math.inf, safety)
    capture = rig.capture(positions, *SHORT_SAMPLE, cancel=cancel)
    volts = means_v(capture)
    found: dict[int, float] = {}
    for feed in rig.feeds.all:
        fed_v = {position: volts[position] for position in positions if feed.reaches(position)}
        found |= _above(fed_v, offset_v(feed.share_of(capture)), safety)
    return found


def _above(volts: Mapping[int, float], offset_v: float, safety: Safety) -> dict[int, float]:
    """Return the volts that are too far above what a source with this offset drains to."""
    offset = min(abs(offset_v) / safety.discharged_v, _OFFSET_TO_GO_ON)
    limit_v = safety.discharged_v * max(1.0, offset + _ABOVE_OFFSET)
    return {position: v for position, v in volts.items() if abs(v) > limit_v}


def may_be_swept(end_v: float, safety: Safety) -> bool:
    """Say whether the analyzer can take a unit that ends its sweep at this voltage."""
    return abs(end_v) <= _AT_SWEEPS_END * safety.discharged_v


def too_much_offset(
    capture: Capture, safety: Safety, source: str, *, starting: bool = False
) -> str | None:
    """Return the complaint about a stopped source whose offset is too large, or None."""
    limit_v = safety.discharged_v * (_OFFSET_TO_START if starting else _OFFSET_TO_GO_ON)
    if abs(volts := offset_v(capture)) <= limit_v:
        return None
    return (
        f"{in_words(source)} has an offset of {1000 * volts:+.0f} mV while it is off, and the "
        f"units drain only to that; the most is {1000 * limit_v:.0f} mV. Trim the amplifier's "
        "offset, or raise `safety.discharged_v` if the analyzer can take twice that value"
    )

"""Judges the voltages that a DAQ or a source shows: too high, lost, shorted or open.

Every function is pure. What to do about a finding is decided elsewhere.
"""

import math
from collections.abc import Mapping

import numpy as np

from bench.settings.bench import Safety
from bench.settings.measuring import SAMPLES_TO_SEE_A_LAG
from drivers.errors import InstrumentError
from drivers.protocols import Capture, Dc, SquareWave, Trace, Voltage
from drivers.roles import ONLY_SOURCE

_LIVE_SOURCE_V = 0.5
SHORT_SAMPLE = (1000.0, 100)
"""The rate and the points of a short sample. 100 ms holds whole cycles of 50 and 60 Hz hum."""
SHORTEST_HOLDING_S = 1.0  # a part that loses its charge sooner cannot be told from none
FAINTEST_V = 0.1  # a smaller signal cannot be told from offset and noise


class StressLostError(InstrumentError):
    """The units have not been under the planned stress since some unknown moment."""

    verified_s: float | None = None
    """When the wave was last seen to be right, on the bench's clock."""
    source: str | None = None
    """The role of the source that is to blame, if one is."""


def sample_shape(wave: SquareWave, rate_hz: float, longest_s: float) -> tuple[float, int]:
    """Return a sample's rate and points: a little over one period, unless that takes too long."""
    seconds = 1.2 / wave.frequency_hz
    if seconds > longest_s:
        return 100.0, 100
    return rate_hz, math.ceil(seconds * rate_hz)


def shortest_level_s(wave: SquareWave) -> float:
    return min(wave.duty, 1 - wave.duty) / wave.frequency_hz


def bounds_v(voltage: Voltage | None, safety: Safety) -> tuple[float, float]:
    """Return the lowest and the highest voltage that may show under this stress.

    Without a stress, only the bench's limit holds.
    """
    # A wave at the limit still has noise, offset and a divider's error on it.
    most_v = 1.02 * safety.max_voltage_v + FAINTEST_V
    if voltage is None:
        return -most_v, most_v
    margin_v = _margin_v(voltage, safety)
    floor_v = min(voltage.low_v, 0.0) - margin_v
    ceiling_v = max(voltage.high_v, 0.0) + margin_v
    return max(floor_v, -most_v), min(ceiling_v, most_v)


def in_words(source: str) -> str:
    """Name a source by its role, for the middle of a sentence."""
    return "the source" if source == ONLY_SOURCE else source


def over_voltage(
    capture: Capture,
    voltage: Voltage | None,
    safety: Safety,
    source: str = ONLY_SOURCE,
    ripple_v: float = 0.0,
) -> str | None:
    """Describe a voltage that is out of bounds or clips the DAQ, or return None.

    `capture` is this source's share. A ripple current may add `ripple_v` at the positions.
    """
    floor_v, source_ceiling_v = bounds_v(voltage, safety)
    traces = {in_words(source): capture.source}
    traces |= {f"position {position}": trace for position, trace in capture.positions.items()}
    for name, trace in traces.items():
        ceiling_v = source_ceiling_v + (0.0 if trace is capture.source else ripple_v)
        low_v, high_v = _extremes(trace)
        seen = f"{name} shows {low_v:z.2f} to {high_v:z.2f} V"
        # More than a spike is at the rail.
        if trace.clipped and max(-low_v, high_v) >= 0.995 * abs(trace.volts).max():
            return f"{seen} and clips its DAQ input, so the true voltage is unknown"
        if low_v < floor_v or high_v > ceiling_v:
            return f"over-voltage: {seen}, outside {floor_v:.3g} to {ceiling_v:.3g} V"
    return None


def live_source(capture: Capture, source: str) -> str | None:
    """Describe a voltage on a stopped source that no capacitor can feed, or return None."""
    if (volts := float(abs(capture.source.volts).mean())) > _LIVE_SOURCE_V:
        return f"{in_words(source)} is switched off, yet its output shows {volts:.2f} V"
    return None


def check_levels(capture: Capture, wave: Voltage, safety: Safety) -> None:
    """Raise StressLostError unless the source shows the stress's levels."""
    margin_v = _margin_v(wave, safety)
    low_v, high_v = _extremes(capture.source)
    off = [abs(low_v - wave.low_v) > margin_v, abs(high_v - wave.high_v) > margin_v]
    if isinstance(wave, Dc):
        planned = f"{wave.voltage_v:g}"
        is_wrong = any(off)
    else:
        planned = f"{wave.low_v:g} to {wave.high_v:g}"
        is_wrong = any(off) if _holds_a_period(capture, wave) else all(off)
    if is_wrong:
        raise StressLostError(
            f"stress lost: the source shows {low_v:z.2f} to {high_v:z.2f} V, not {planned} V"
        )


def check_read_back(read_v: float, dc: Dc, safety: Safety) -> None:
    """Raise StressLostError unless the source has measured this stress at its own output."""
    if abs(read_v - dc.voltage_v) > _margin_v(dc, safety):
        raise StressLostError(
            f"stress lost: the source reads back {read_v:z.2f} V, not {dc.voltage_v:g} V"
        )


def find_defects(capture: Capture, wave: SquareWave, time_constant_s: float) -> dict[int, str]:
    """Return "shorted" or "open" for each position that seems so, where this capture can tell.

    A sound unit follows the wave with the lag of its RC circuit. A shorted one shows next to no
    voltage, and an open one follows the source with no lag.
    """
    if not _holds_a_period(capture, wave):
        return {}
    swing_v = wave.high_v - wave.low_v
    source = capture.source.volts
    level_s = shortest_level_s(wave)
    healthy_v = swing_v / 2 * -math.expm1(-level_s / time_constant_s)
    edges = np.count_nonzero(np.diff(source > wave.low_v + swing_v / 2))
    resolved = min(time_constant_s, level_s) * capture.rate_hz >= SAMPLES_TO_SEE_A_LAG
    defects = {}
    for position, trace in capture.positions.items():
        lagging = np.count_nonzero(abs(trace.volts - source) > swing_v / 5)
        if healthy_v > FAINTEST_V and max(map(abs, _extremes(trace))) < healthy_v / 10:
            defects[position] = "shorted"
        # Skew between channels explains one for each edge, and for one just before the capture.
        elif resolved and edges and lagging <= edges + 1:
            defects[position] = "open"
    return defects


def means_v(capture: Capture) -> dict[int, float]:
    """Return the mean voltage of each position."""
    return {position: float(trace.volts.mean()) for position, trace in capture.positions.items()}


def without_voltage(capture: Capture) -> list[int]:
    """Return the positions that show next to none of their source's DC."""
    return far_below(means_v(capture), float(capture.source.volts.mean()))


def far_below(held_v: Mapping[int, float], source_v: float) -> list[int]:
    """Return the positions that hold less than a tenth of the source's voltage."""
    if source_v <= FAINTEST_V:
        return []
    return [position for position, volts in held_v.items() if abs(volts) < source_v / 10]


def _margin_v(wave: Voltage, safety: Safety) -> float:
    return max(wave.peak_v * safety.voltage_tolerance_pct / 100, FAINTEST_V)


def _holds_a_period(capture: Capture, wave: SquareWave) -> bool:
    return capture.source.volts.size / capture.rate_hz * wave.frequency_hz >= 0.99


def _extremes(trace: Trace) -> tuple[float, float]:
    """Return the lowest and the highest voltage, without the hundredth where spikes land."""
    ordered = np.sort(trace.volts)
    spikes = max(ordered.size // 100, int(ordered.size > 2))
    return float(ordered[spikes]), float(ordered[-1 - spikes])

"""Holds the sweep and each stress against the part, from the two files alone."""

import math
from collections.abc import Iterator

from bench.preflight.findings import Finding, Status
from bench.preflight.stresses import distinct_stresses
from bench.settings import measuring
from bench.settings.bench import Bench
from bench.settings.campaign import Campaign
from bench.settings.study import Part
from drivers.protocols import Dc, SquareWave, Voltage

_Verdict = tuple[Status, str]

_FULL_SWING = 0.9  # of the wave's swing, that the part should follow
_SAFE_REVERSE_V = 1.0
_USUAL_OVERSTRESS = 1.5  # times the rated voltage


def judge(campaign: Campaign, bench: Bench, phases_over: int = 0) -> Iterator[Finding]:
    """Yield the findings on the sweep's signal, and on each voltage that is still to come."""
    yield Finding("signal", "sweep", *_signal(campaign))
    for stress in distinct_stresses(campaign, bench, phases_over):
        wave = stress.wave
        own = stress.load.campaign
        tau_s = measuring.time_constant_s(own, bench)
        if isinstance(wave, SquareWave):
            rate_hz, _ = measuring.capture_shape(campaign, bench, wave)
            yield stress.finding("time constant", *_lag(wave, tau_s, rate_hz))
        if not stress.is_rated_voltage:
            yield stress.finding("voltage", *_voltage(wave, tau_s, own.part))


def _signal(campaign: Campaign) -> _Verdict:
    if lowered := measuring.why_signal_is_lowered(campaign):
        return "warning", lowered
    peak_v = measuring.signal_v(campaign.sweep.request(1), min(campaign.capacitances_f))
    return "ok", f"at most ±{1000 * peak_v:.3g} mV on a new part"


def reached_v(wave: Voltage, tau_s: float) -> tuple[float, float]:
    """Return the lowest and the highest voltage on the part, once the wave has run for a while.

    The part charges and drains through its resistor with the time constant τ. In the steady
    state of a wave with the period T and the duty d, it reaches these shares of the swing:

        top = (1 − exp(−d·T/τ)) / (1 − exp(−T/τ))
        bottom = top · exp(−(1 − d)·T/τ)
    """
    if isinstance(wave, Dc):
        return wave.voltage_v, wave.voltage_v
    swing_v = wave.high_v - wave.low_v
    period = 1 / wave.frequency_hz / tau_s  # T/τ
    top = math.expm1(-wave.duty * period) / math.expm1(-period)
    bottom = top * math.exp((wave.duty - 1) * period)
    return wave.low_v + swing_v * bottom, wave.low_v + swing_v * top


def _lag(wave: SquareWave, tau_s: float, rate_hz: float) -> _Verdict:
    """Judge whether the part follows the wave, and whether captures can resolve its lag."""
    low_v, high_v = reached_v(wave, tau_s)
    text = f"with {1000 * tau_s:.4g} ms, the part swings from {low_v:z.2f} to {high_v:z.2f} V"
    if high_v - low_v < _FULL_SWING * (wave.high_v - wave.low_v):
        slow_hz = min(wave.duty, 1 - wave.duty) / (4 * tau_s)
        return "warning", (
            f"{text}, not {wave.low_v:g} to {wave.high_v:g} V. For the whole swing, lower "
            f"`frequency_hz` to {slow_hz:.2g} Hz, or fit smaller resistors"
        )
    if rate_hz * tau_s < measuring.SAMPLES_TO_SEE_A_LAG:
        return "warning", (
            f"{text}, too fast for captures at {rate_hz:g} Hz: they give no capacitance, and an "
            f"open position shows only at its next sweep. Raise `capture.rate_hz` to "
            f"{2 * measuring.SAMPLES_TO_SEE_A_LAG / tau_s:.0f} Hz, or fit larger resistors"
        )
    return "ok", text


def _voltage(wave: Voltage, tau_s: float, part: Part) -> _Verdict:
    """Judge the voltage that reaches the part against its rating, and against reversal."""
    low_v, high_v = reached_v(wave, tau_s)
    ratio = high_v / part.rated_voltage_v
    rating = f"its rated {part.rated_voltage_v:g} V"
    dangers = []
    if low_v < -_SAFE_REVERSE_V:
        dangers.append(f"{-low_v:.3g} V of reverse voltage, where {_SAFE_REVERSE_V:g} V is safe")
    if ratio > _USUAL_OVERSTRESS:
        dangers.append(f"{ratio:.2g} times {rating}")
    if dangers:
        return "warning", f"the part gets {', and '.join(dangers)}. It may vent: shield the board"
    return "ok", f"the part gets {ratio:z.2f} times {rating}"

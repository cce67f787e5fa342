"""Fits a campaign's sweeps, captures and DC levels to its part and its bench. It does no I/O."""

import math
from dataclasses import replace
from decimal import ROUND_DOWN, Context

from bench.settings.bench import Bench
from bench.settings.campaign import Campaign
from drivers.protocols import Dc, DcLevel, SquareWave, SweepRequest, Voltage

LARGEST_SIGNAL_V = 0.5
SAMPLES_TO_SEE_A_LAG = 4  # in one time constant

_LEAST_SHARE = 0.4  # of its nominal capacitance, that a part still worth a sweep may have
_SAMPLES_TO_FIT_A_LAG = 8
_FASTEST_HZ = 5000.0
_MOST_SAMPLES = 100_000
_LEAST_HEADROOM_V = 0.5
_USUAL_DIVIDER_OHM = 100e3


def time_constant_s(campaign: Campaign, bench: Bench) -> float:
    """R · C of `[part]` and its resistor. For a group's own part, give that group's settings."""
    return bench.file.circuit.resistance_ohm * campaign.part.capacitance_f


def holding_time_s(campaign: Campaign, bench: Bench) -> float:
    """The time constant with which a worn part, once isolated, drains into its DAQ input."""
    divider_ohm = bench.file.circuit.divider_ohm or _USUAL_DIVIDER_OHM
    return divider_ohm * _LEAST_SHARE * campaign.part.capacitance_f


def dc_level(bench: Bench, voltage_v: float, units: int) -> DcLevel:
    """How a source is set to hold this voltage on so many units, with its two protections.

    Unless the bench sets a current limit, that limit is what these units take when they are empty,
    plus that of one more unit and of the bleed resistor.
    """
    safety = bench.file.safety
    circuit = bench.file.circuit
    inrush_a = (units + 1) * voltage_v / circuit.resistance_ohm
    bleed_a = voltage_v / (circuit.bleed_ohm or math.inf)
    headroom_v = max(voltage_v * safety.voltage_tolerance_pct / 100, _LEAST_HEADROOM_V)
    limit_a = safety.current_limit_a or inrush_a + bleed_a
    return DcLevel(voltage_v, limit_a, voltage_v + headroom_v)


def output_for(bench: Bench, voltage: Voltage, units: int) -> SquareWave | DcLevel:
    """How a source is set to give this stress to so many units."""
    return dc_level(bench, voltage.voltage_v, units) if isinstance(voltage, Dc) else voltage


def signal_v(request: SweepRequest, capacitance_f: float) -> float:
    """The largest peak that this sweep puts on such a part. For a current, it is I / (2π f C)."""
    if request.mode == "potentiostatic":
        return request.amplitude_v
    lowest_hz = min(request.start_hz, request.stop_hz)
    return request.amplitude_a / (2 * math.pi * lowest_hz * capacitance_f)


def with_safe_signal(request: SweepRequest, capacitance_f: float) -> SweepRequest:
    """Lower an amplitude that would put too much on a part of this nominal size, new or worn."""
    excess = signal_v(request, _LEAST_SHARE * capacitance_f) / LARGEST_SIGNAL_V
    if excess <= 1:
        return request
    if request.mode == "potentiostatic":
        return replace(request, amplitude_v=LARGEST_SIGNAL_V)
    to_two_digits = Context(prec=2, rounding=ROUND_DOWN).create_decimal
    most_a = to_two_digits(request.amplitude_a / excess)
    return replace(request, amplitude_a=float(most_a))


def sweep_request(campaign: Campaign, position: int) -> SweepRequest:
    """The sweep for the unit at this position, with a signal that is safe for its part."""
    part = campaign.part_at(position)
    return with_safe_signal(campaign.sweep.request(position), part.capacitance_f)


def why_signal_is_lowered(campaign: Campaign) -> str | None:
    """Words for the operator, if the sweeps use a smaller signal than the file asks for."""
    asked = campaign.sweep.request(1)
    smallest_f = min(campaign.capacitances_f)
    used = with_safe_signal(asked, smallest_f)
    if asked == used:
        return None
    if asked.mode == "potentiostatic":
        return (
            f"`sweep.amplitude_v` is {asked.amplitude_v:g} V, more than an electrolytic takes "
            f"without bias, so the sweeps use {used.amplitude_v:g} V"
        )
    return (
        f"{1000 * asked.amplitude_a:g} mA would put "
        f"±{signal_v(asked, smallest_f):.2g} V on a new part at "
        f"{min(asked.start_hz, asked.stop_hz):g} Hz. To keep a worn one under "
        f"{LARGEST_SIGNAL_V:g} V, the sweeps use {1000 * used.amplitude_a:g} mA. For a less noisy "
        "ESR, end the sweep at a higher frequency or make it potentiostatic"
    )


def sweep_seconds(request: SweepRequest) -> float:
    """How long a usual analyzer takes: 0.3 s a point, and one period more than it averages."""
    return float(sum(0.3 + (1 + request.averages) / request.frequency_hz))


def capture_shape(campaign: Campaign, bench: Bench, wave: SquareWave) -> tuple[float, int]:
    """The sampling rate and the number of samples for one capture of this wave.

    Unless the file sets the rate, it is raised where that lets a small part's lag show.
    """
    capture = campaign.capture
    tau_s = bench.file.circuit.resistance_ohm * min(campaign.capacitances_f)
    rate_hz = capture.rate_for(wave)
    seconds = capture.seconds_for(wave)
    finer_hz = min(math.ceil(_SAMPLES_TO_FIT_A_LAG / tau_s), _FASTEST_HZ, _MOST_SAMPLES / seconds)
    is_too_coarse = capture.rate_hz is None and rate_hz * tau_s < _SAMPLES_TO_FIT_A_LAG
    if is_too_coarse and finer_hz * tau_s >= SAMPLES_TO_SEE_A_LAG:
        rate_hz = max(rate_hz, float(finer_hz))
    return rate_hz, round(seconds * rate_hz)

"""Estimates each unit's capacitance and leakage between sweeps, from a capture. It is pure.

Under a square wave, a unit charges and discharges through the series resistor R. While the source
holds a level, the unit's voltage is the step response of an RC circuit:

    v(t) = v_end + (v_start − v_end) · exp(−t / τ)

`prognostics.fit_transient` fits one τ to all such stretches. A leakage in parallel with the unit
lets only the share k of the source's swing reach it. With the high level V:

    C = τ / (k · R)        leakage = V · (1 − k) / R
"""

from bench.store.campaigns.records import Transient
from bench.store.measured.raw import StoredCapture
from prognostics import TransientFit, fit_transient


def read_capture(capture: StoredCapture) -> list[Transient]:
    """Give an estimate for each unit in the capture.

    This never raises: a trace that cannot be fitted gives an estimate without values.
    """
    return [_read_trace(capture, unit) for unit in capture.units]


def _read_trace(capture: StoredCapture, unit: str) -> Transient:
    trace = capture.units[unit]
    source = capture.source
    resistance_ohm = capture.settings.get("resistance_ohm")
    no_fit = Transient(unit, capture.number, capture.aging_h, "no_fit")
    if source is None or resistance_ohm is None:
        return no_fit
    try:
        fit = fit_transient(source.volts, trace.volts, capture.rate_hz, resistance_ohm)
    except (ValueError, ArithmeticError):
        return no_fit
    return Transient(
        unit,
        capture.number,
        capture.aging_h,
        "doubtful" if trace.clipped or source.clipped else fit.quality,
        fit.time_constant_s,
        fit.capacitance_f,
        _evident_leakage_a(fit),
    )


def _evident_leakage_a(fit: TransientFit) -> float | None:
    """Give the leakage only if it is over twice its error, as it is for a part near a short."""
    if fit.leakage_a is None or fit.leakage_error_a is None:
        return None
    return fit.leakage_a if fit.leakage_a > 2 * fit.leakage_error_a else None

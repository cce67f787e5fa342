"""Turns a capture into each unit's between-sweep estimate."""

from bench.store.campaigns.records import Transient
from bench.store.measured.raw import StoredCapture
from prognostics import TransientFit, fit_transient


def read_capture(capture: StoredCapture) -> list[Transient]:
    """Never raises: a trace that cannot be fitted gives a row without values."""
    return [_read_trace(capture, unit) for unit in capture.units]


def _read_trace(capture: StoredCapture, unit: str) -> Transient:
    trace, source = capture.units[unit], capture.source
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
    """A sound part's leakage is lost in the error, so only a part near a short has one."""
    if fit.leakage_a is None or fit.leakage_error_a is None:
        return None
    return fit.leakage_a if fit.leakage_a > 2 * fit.leakage_error_a else None

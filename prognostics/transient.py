"""Fits the time constant, capacitance and leakage to a capacitor that charges and discharges.

Through a resistor R, the voltage decays towards a share k of the source's. Leakage takes the rest:

    v(t) = k V + (v₀ - k V) exp(-t / τ)        C = τ / (k R)        leakage = V (1 - k) / R
"""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from prognostics._arrays import Floats

_FEWEST_SAMPLES = 6
_WORST_MISFIT = 0.02
_LEAST_DECAY = 0.05  # of the trace's whole swing
_GAIN_MISMATCH = 0.04  # between two channels, each behind a divider of 1 % resistors
_ABSORPTION = 0.3  # of the charging current, averaged over a level; 15 % rebound gives about 0.2


@dataclass(frozen=True)
class TransientFit:
    """What one capture of a square wave shows of a capacitor."""

    time_constant_s: float
    capacitance_f: float
    leakage_a: float | None
    """The current that seems to flow at the high level. Hold it against `leakage_error_a`.

    None unless the capture holds both levels and the voltage settles.
    """
    misfit_pct: float
    """The RMS misfit, in percent of the capacitor's voltage swing."""
    quality: Literal["good", "doubtful"]
    leakage_error_a: float | None = None
    """How much of `leakage_a` could be dielectric absorption and the two channels' gains."""


class _Decay(NamedTuple):
    """The fit to one stretch in which the source holds its level."""

    source_v: float
    end_v: float
    """The voltage that the capacitor would settle at."""
    size_v: float
    """How far it moved within the stretch."""
    squares: float
    samples: int


def fit_transient(
    source_v: ArrayLike, capacitor_v: ArrayLike, rate_hz: float, resistance_ohm: float
) -> TransientFit:
    """Fit one exponential decay to every stretch in which a square wave holds its level.

    Each stretch has its own start and end voltage, so neither the timing of the edges nor skew
    between channels matters. Raises ValueError when the capture shows no such decay.
    """
    source = np.asarray(source_v, dtype=np.float64)
    volts = np.asarray(capacitor_v, dtype=np.float64)
    if source.ndim != 1 or source.shape != volts.shape:
        raise ValueError("the source and capacitor traces must be two lists of the same length")
    if not (np.isfinite(source).all() and np.isfinite(volts).all()):
        raise ValueError("the capture holds a value that is not a finite number")
    if rate_hz <= 0 or resistance_ohm <= 0:
        raise ValueError("the sample rate and the series resistance must be positive")
    stretches = _stretches(source)
    if not stretches:
        raise ValueError("the source holds no level for long enough to fit")

    tau_samples = _time_constant([volts[stretch] for stretch in stretches])
    decays = [_fit_decay(source[stretch], volts[stretch], tau_samples) for stretch in stretches]
    count = sum(decay.samples for decay in decays)
    noise_v = math.sqrt(sum(decay.squares for decay in decays) / count)
    swing_v = float(np.ptp(volts))
    # An open position jumps with the source, and leaves only noise to be fitted.
    if max(decay.size_v for decay in decays) < max(_LEAST_DECAY * swing_v, 3 * noise_v):
        raise ValueError("the capacitor's voltage shows no exponential decay")

    misfit = noise_v / swing_v
    settled = [decay for decay in decays if decay.samples > 2 * tau_samples]
    divider = _divider(settled, span_v=float(np.ptp(source)))
    leakage_a = None
    error_a = None
    if divider is not None:
        high_v = max(decay.source_v for decay in settled)
        longest = max(decay.samples for decay in settled)
        doubt = _GAIN_MISMATCH + _ABSORPTION * tau_samples / longest
        leakage_a = high_v * (1 - divider) / resistance_ohm
        error_a = abs(high_v) * doubt / resistance_ohm
    tau_s = tau_samples / rate_hz
    resolved = 1 < tau_samples < 5 * count
    return TransientFit(
        time_constant_s=tau_s,
        capacitance_f=tau_s / (resistance_ohm * (divider or 1.0)),
        leakage_a=leakage_a,
        misfit_pct=100 * misfit,
        quality="good" if resolved and misfit < _WORST_MISFIT else "doubtful",
        leakage_error_a=error_a,
    )


def _stretches(source: Floats) -> list[slice]:
    """Find the stretches in which the source holds its level."""
    if source.size < _FEWEST_SAMPLES:
        return []
    middle = (source.max() + source.min()) / 2
    span = np.ptp(source)
    edges = np.flatnonzero(np.diff(source > middle)) + 1
    # A steady source has only noise to cross its own middle.
    if edges.size > source.size / _FEWEST_SAMPLES and span < 0.05 * max(abs(middle), 1.0):
        edges = edges[:0]
    bounds = zip([0, *edges], [*edges, source.size], strict=True)
    # The samples beside an edge may belong to either level.
    return [slice(a + 1, b - 1) for a, b in bounds if b - a >= _FEWEST_SAMPLES + 2]


def _time_constant(stretches: list[Floats]) -> float:
    """Fit one τ, in samples, to all stretches.

    v = a + b·t − ∫v / τ is linear in 1/τ, and the integral averages the noise.
    """
    product = 0.0
    squares = 0.0
    for v in stretches:
        t = np.arange(v.size) - (v.size - 1) / 2
        centred = v - v.mean()
        integral = np.cumsum(centred) - centred / 2
        integral -= integral.mean() + t * (t @ integral) / (t @ t)
        product += integral @ centred
        squares += integral @ integral
    half_rate = -product / squares / 2 if squares > 0 else 0.0
    if not 1e-9 < half_rate < 1:
        raise ValueError("the capacitor's voltage shows no exponential decay")
    return 0.5 / math.atanh(half_rate)  # undoes the trapezoid rule's error exactly


def _fit_decay(source_v: Floats, volts: Floats, tau_samples: float) -> _Decay:
    shape = np.exp(-np.arange(volts.size) / tau_samples)
    centred = shape - shape.mean()
    amplitude_v = (centred @ volts) / (centred @ centred)
    end_v = volts.mean() - amplitude_v * shape.mean()
    return _Decay(
        source_v=float(source_v.mean()),
        end_v=float(end_v),
        size_v=float(abs(amplitude_v) * (1 - shape[-1])),
        squares=float(np.sum((volts - end_v - amplitude_v * shape) ** 2)),
        samples=volts.size,
    )


def _divider(settled: list[_Decay], span_v: float) -> float | None:
    """Give the share k of the source's swing that reaches the capacitor, if both levels show it."""
    source_v = np.array([decay.source_v for decay in settled])
    if source_v.size < 2 or np.ptp(source_v) < span_v / 2:
        return None
    end_v = np.array([decay.end_v for decay in settled])
    samples = np.array([decay.samples for decay in settled])
    # A slope between the two levels cancels each channel's offset.
    centred = source_v - np.average(source_v, weights=samples)
    divider = float((samples * centred) @ end_v / ((samples * centred) @ centred))
    return divider if divider > 0 else None

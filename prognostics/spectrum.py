"""Fits the capacitance and the ESR to an impedance spectrum, and says whether to trust them.

With s = j ω, the circuits are

    series    Z = ESR + s L + 1 / (s C)
    oxide     Z = ESR + s L + 1 / (s C) + R / (1 + s τ)

The lead's inductance L and the oxide's arc are kept only where they lower the squared error by
many times its variance. `_circuits` does the least squares.
"""

import math
import statistics
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from prognostics._arrays import Complexes, Floats
from prognostics._circuits import Solution, WeightedSpectrum

Circuit = Literal["series", "oxide"]
Quality = Literal["good", "doubtful", "not_capacitor"]

_FEWEST_POINTS = {"series": 3, "oxide": 5}
_SIGNIFICANT = 16.0  # drop in squared error, in variances, that earns a further element
_LEAST_PHASE_DEG = 30.0
_LEAST_RISE = 0.4  # of the reactance towards low frequency, in decades per decade
_WORST_KRAMERS_KRONIG = 0.03
_WORST_MISFIT = 0.2
_WORST_CAPACITANCE_ERROR = 0.05


@dataclass(frozen=True)
class SpectrumFit:
    """A circuit that was fitted to a spectrum, and the datasheet values that were read off it.

    Errors are standard errors. Misfits are RMS, in percent of |Z|.
    """

    circuit: Circuit
    capacitance_f: float
    esr_ohm: float
    capacitance_error_f: float
    esr_error_ohm: float
    inductance_h: float
    oxide_resistance_ohm: float
    oxide_capacitance_f: float | None
    misfit_pct: float
    kramers_kronig_pct: float
    capacitance_120hz_f: float | None
    tan_delta_120hz: float | None
    esr_100khz_ohm: float | None
    quality: Quality = "good"
    problems: tuple[str, ...] = ()

    def impedance_ohm(self, frequency_hz: ArrayLike) -> Complexes:
        """Give the fitted circuit's impedance at these frequencies."""
        s = 2j * np.pi * np.asarray(frequency_hz, dtype=float)
        tau_s = self.oxide_resistance_ohm * (self.oxide_capacitance_f or 0.0)
        series = self.esr_ohm + s * self.inductance_h + 1 / (s * self.capacitance_f)
        return np.asarray(series + self.oxide_resistance_ohm / (1 + s * tau_s), np.complex128)


def fit_spectrum(
    frequency_hz: ArrayLike,
    impedance_ohm: ArrayLike,
    circuit: Circuit = "series",
    *,
    inductance: bool | None = None,
) -> SpectrumFit:
    """Fit ESR + C (`series`) or ESR + (R ∥ C) + C (`oxide`); Im Z is negative for a capacitor.

    Lead inductance is fitted when `inductance` is True, and when it is None and the data shows
    one. Check `quality`: the numbers of a `not_capacitor` fit mean nothing. Raises ValueError
    when the arrays cannot be fitted at all.
    """
    if circuit not in _FEWEST_POINTS:
        raise ValueError(f"unknown circuit {circuit!r}: choose series or oxide")
    frequency, impedance = _checked(frequency_hz, impedance_ohm, _FEWEST_POINTS[circuit])
    spectrum = WeightedSpectrum(frequency, impedance)
    solution, tau_s, with_lead = _solve_with_lead_if_shown(spectrum, circuit, inductance)

    values = solution.values
    errors = solution.standard_errors()
    elastance = float(values[1])
    arc_ohm = float(values[-1]) if tau_s else 0.0
    at_120hz = impedance_at(frequency, impedance, 120.0)
    at_100khz = impedance_at(frequency, impedance, 100e3)
    if at_120hz is not None and at_120hz.imag >= 0:
        at_120hz = None
    fit = SpectrumFit(
        circuit=circuit,
        capacitance_f=1 / elastance if elastance else math.inf,
        esr_ohm=float(values[0]),
        capacitance_error_f=float(errors[1]) / elastance**2 if elastance**2 else math.inf,
        esr_error_ohm=float(errors[0]),
        inductance_h=float(values[2]) if with_lead else 0.0,
        oxide_resistance_ohm=arc_ohm,
        oxide_capacitance_f=tau_s / arc_ohm if tau_s else None,
        misfit_pct=100 * math.sqrt(solution.squares / frequency.size),
        kramers_kronig_pct=100 * spectrum.kramers_kronig_residual(),
        capacitance_120hz_f=-1 / (2 * math.pi * 120 * at_120hz.imag) if at_120hz else None,
        tan_delta_120hz=-at_120hz.real / at_120hz.imag if at_120hz else None,
        esr_100khz_ohm=at_100khz.real if at_100khz else None,
    )
    if reason := _why_not_a_capacitor(fit, frequency, impedance):
        return replace(fit, quality="not_capacitor", problems=(reason,))
    doubts = _doubts(fit)
    return replace(fit, quality="doubtful", problems=doubts) if doubts else fit


def _checked(
    frequency_hz: ArrayLike, impedance_ohm: ArrayLike, fewest: int
) -> tuple[Floats, Complexes]:
    frequency = np.asarray(frequency_hz, dtype=np.float64)
    impedance = np.asarray(impedance_ohm, dtype=np.complex128)
    if frequency.ndim != 1 or frequency.shape != impedance.shape:
        raise ValueError("frequency and impedance must be two lists of the same length")
    if not (np.isfinite(frequency).all() and np.isfinite(impedance).all()):
        raise ValueError("the spectrum holds a value that is not a finite number")
    if (frequency <= 0).any() or (impedance == 0).any():
        raise ValueError("frequencies must be positive and no impedance may be zero")
    order = np.argsort(frequency, kind="stable")
    frequency = frequency[order]
    distinct = np.count_nonzero(np.diff(frequency)) + min(frequency.size, 1)
    if distinct < fewest:
        raise ValueError(f"this fit needs {fewest} frequencies; the spectrum has {distinct}")
    return frequency, impedance[order]


def _solve_with_lead_if_shown(
    spectrum: WeightedSpectrum, circuit: Circuit, inductance: bool | None
) -> tuple[Solution, float | None, bool]:
    """Give what `_solve` does, and whether it has an inductance. A negative one is never kept."""
    if inductance is False:
        return *_solve(spectrum, circuit, inductance=False), False
    solution, tau_s = _solve(spectrum, circuit, inductance=True)
    is_possible = not solution.values[2] < 0
    if inductance and is_possible:
        return solution, tau_s, True
    plain, plain_tau_s = _solve(spectrum, circuit, inductance=False)
    if is_possible and _earns_its_place(solution, plain):
        return solution, tau_s, True
    return plain, plain_tau_s, False


def _solve(
    spectrum: WeightedSpectrum, circuit: Circuit, inductance: bool
) -> tuple[Solution, float | None]:
    """Fit the circuit. Also give the time constant of the oxide's arc, if it has one."""
    design = spectrum.series_design(inductance)
    series = spectrum.solve(design)
    tau_s = spectrum.best_arc_time_s(design) if circuit == "oxide" else None
    if tau_s is None:
        return series, None
    arc = spectrum.arcs(np.array([tau_s]))
    oxide = spectrum.solve(np.hstack([design, arc]))
    # A new part has no arc, and one fitted to noise would take its ohms from the ESR.
    if not _earns_its_place(oxide, series):
        return series, None
    # The standard errors must allow for the time constant having been fitted too.
    slope = spectrum.arcs(np.array([tau_s * 1.0001])) - arc
    return replace(oxide, design=np.hstack([oxide.design, slope])), tau_s


def _earns_its_place(richer: Solution, plainer: Solution) -> bool:
    return plainer.squares - richer.squares > _SIGNIFICANT * max(richer.variance, 1e-20)


def impedance_at(frequency: Floats, impedance: Complexes, at_hz: float) -> complex | None:
    """Interpolate the impedance at a datasheet frequency, if the rising sweep covers it."""
    # Instruments round their end frequencies by up to about a percent.
    if not frequency[0] / 1.01 <= at_hz <= frequency[-1] * 1.01:
        return None
    where = math.log(at_hz)
    grid = np.log(frequency)
    real = np.interp(where, grid, impedance.real)
    # ω·Im Z is nearly constant for a capacitor, so it interpolates without bias.
    return complex(real, np.interp(where, grid, impedance.imag * frequency) / at_hz)


def _why_not_a_capacitor(fit: SpectrumFit, frequency: Floats, impedance: Complexes) -> str | None:
    lowest = max(int(np.searchsorted(frequency, 3 * frequency[0])), 3)
    log_f = np.log(frequency[:lowest])
    low = impedance[:lowest]
    if statistics.median(low.imag.tolist()) >= 0:
        return "it is inductive or resistive at the lowest frequencies"
    if not 0 < fit.capacitance_f < math.inf:
        return "no positive capacitance fits it"
    phase_deg = -np.degrees(np.angle(low))
    centred = log_f - log_f.mean()
    rise = -(centred @ np.log(np.abs(low.imag) + 1e-300)) / max(centred @ centred, 1e-300)
    # A large capacitor swept from above its corner frequency has a small phase, yet fits well.
    fits_well = fit.misfit_pct < 3 and fit.capacitance_error_f < 0.05 * fit.capacitance_f
    if phase_deg.max() < _LEAST_PHASE_DEG and not (fits_well and rise > 2 * _LEAST_RISE):
        return f"its phase reaches only {-phase_deg.max():z.0f}° at the lowest frequencies"
    if rise < _LEAST_RISE:
        return "its reactance does not keep rising towards low frequency"
    return None


def _doubts(fit: SpectrumFit) -> tuple[str, ...]:
    problems = []
    if fit.kramers_kronig_pct > 100 * _WORST_KRAMERS_KRONIG:
        problems.append(f"it fails the Kramers-Kronig check by {fit.kramers_kronig_pct:.1f} %")
    if fit.misfit_pct > 100 * _WORST_MISFIT:
        problems.append(f"the {fit.circuit} circuit misses it by {fit.misfit_pct:.0f} %")
    if fit.capacitance_error_f > _WORST_CAPACITANCE_ERROR * fit.capacitance_f:
        problems.append("the capacitance is poorly determined")
    if fit.esr_ohm <= 0:
        problems.append("the fitted ESR is not positive")
    return tuple(problems)

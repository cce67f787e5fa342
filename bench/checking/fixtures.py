"""Measures a position's leads, shorted or open, and stores them for the analyzer's driver.

It sweeps through the probe, and writes the file that `analyzer.compensation` names.
"""

from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from bench.checking.probe import Probe
from bench.errors import InputError
from bench.preflight.findings import Finding, Status
from bench.rig.demand import objections
from bench.settings.bench import Bench
from bench.settings.measuring import with_safe_signal
from drivers.compensation import CompensatedOptions, Fixture, read_fixtures, write_fixtures
from drivers.errors import InstrumentError
from drivers.protocols import Demand, Spectrum, SweepRequest

Standard = Literal["short", "open"]

_LARGEST_SHORT_OHM = 1.0
_LARGEST_OPEN_F = 20e-9
_LARGEST_OPEN_SIEMENS = 1e-3
_SHORT_NOISE_OHM = 1e-3
_WORST_MISFIT = 0.25


def uncompensated(bench: Bench) -> tuple[Bench, Path]:
    """Return the bench with its analyzer's compensation off, and the file of the fixtures."""
    analyzer = bench.instruments["analyzer"]
    if not isinstance(analyzer.options, CompensatedOptions):
        raise InputError(f"--compensate: the {analyzer.name} analyzer has no compensation")
    if analyzer.options.compensation is None:
        raise InputError(
            f"{bench.path}: analyzer.compensation: is required with --compensate. Name the file "
            'to keep the measurements in, such as "fixtures.json"'
        )
    raw = replace(analyzer, options=analyzer.options.model_copy(update={"compensation": None}))
    path = bench.path.parent / analyzer.options.compensation
    return replace(bench, instruments={**bench.instruments, "analyzer": raw}), path


def measure_fixture(probe: Probe, position: int, standard: Standard, path: Path) -> Finding:
    """Sweep one position's short or open, and store what is fitted in the file at `path`."""
    fixtures = read_fixtures(path)
    before = fixtures.get(position, Fixture())
    request = _request_for(standard, probe, position)
    if standard == "short":
        what = "the shorting bar"
        measure = _short
    else:
        what = "its leads"
        measure = _open
    gentle = with_safe_signal(request, probe.campaign.part_at(position).capacitance_f)
    if gentle != request:  # the capacitor may have been left in
        measure(probe.sweep(gentle, what), before)
    spectrum = probe.sweep(request, what)
    fixture, text, misfit = measure(spectrum, before)
    write_fixtures(path, fixtures | {position: fixture})
    doubts = list(spectrum.flags)
    if misfit > _WORST_MISFIT:
        doubts.append(f"{100 * misfit:.0f} % of it is noise or stays uncorrected. Check contacts")
    status: Status = "warning" if doubts else "ok"
    message = "; ".join([f"{text}, stored in {path}", *doubts])
    return Finding(standard, f"position {position}", status, message)


def _request_for(standard: Standard, probe: Probe, position: int) -> SweepRequest:
    """Choose the sweep's mode: a fixed voltage would overload a short, and a current an open.

    A meter that drives only a voltage does so through a resistance, and takes a short unharmed.
    """
    request = probe.campaign.sweep.request(position)
    by_voltage = replace(request, mode="potentiostatic")
    if standard == "open":
        return by_voltage
    by_current = replace(request, mode="galvanostatic")
    analyzer = probe.rig.analyzer
    refuses_current = objections(analyzer, Demand((position,), by_current))
    if refuses_current and not objections(analyzer, Demand((position,), by_voltage)):
        return by_voltage
    return by_current


def _short(spectrum: Spectrum, before: Fixture) -> tuple[Fixture, str, float]:
    """Fit Z = R + jωL. Returns the new fixture, its values in words, and the misfit."""
    hz = spectrum.frequency_hz
    ohms = spectrum.impedance_ohm
    resistance_ohm, inductance_h, misfit = _fit(hz, ohms)
    lowest = complex(ohms[hz.argmin()])
    is_capacitor = -lowest.imag > max(abs(lowest.real) / 2, _SHORT_NOISE_OHM)
    if is_capacitor or abs(lowest) > _LARGEST_SHORT_OHM:
        raise InstrumentError(
            f"{abs(lowest):.3g} Ω at {hz.min():g} Hz is not a short, so nothing was stored. Put "
            "a shorting bar in place of the capacitor"
        )
    fixture = before.model_copy(update={"short_ohm": resistance_ohm, "short_h": inductance_h})
    return fixture, f"{1000 * resistance_ohm:.2f} mΩ and {1e9 * inductance_h:.0f} nH", misfit


def _open(spectrum: Spectrum, before: Fixture) -> tuple[Fixture, str, float]:
    """Fit Y = G + jωC to what the short leaves. Returns the same three things as `_short`."""
    hz = spectrum.frequency_hz
    with np.errstate(all="ignore"):
        admittance = 1 / (spectrum.impedance_ohm - before.series_ohm(hz))
        siemens, farads, misfit = _fit(hz, admittance)
    if not (abs(farads) < _LARGEST_OPEN_F and abs(siemens) < _LARGEST_OPEN_SIEMENS):
        raise InstrumentError("it is not open, so nothing was stored. Take the capacitor out")
    fixture = before.model_copy(update={"open_siemens": siemens, "open_f": farads})
    return fixture, f"{1e12 * farads:.0f} pF and {1e9 * siemens:z.0f} nS", misfit


def _fit(hz: NDArray[np.float64], values: NDArray[np.complex128]) -> tuple[float, float, float]:
    """Fit a + jωb, and return a, b and the share of the values that they leave unexplained.

    a is the median of the real parts, and b = Σ ω·Im / Σ ω² is the least-squares slope.
    """
    omega = 2 * np.pi * hz
    # The median, because skin effect and loss raise the real part at the highest frequencies.
    constant = float(np.median(values.real))
    slope = float(omega @ values.imag / (omega @ omega))
    residual = np.linalg.norm(values - constant - 1j * omega * slope)
    return constant, slope, float(residual / (np.linalg.norm(values) or 1.0))

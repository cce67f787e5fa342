"""A sweep of a known capacitor, which confirms the analyzer's sign and scale.

It sweeps through the probe, and stores nothing. The wiring test reads its sweeps here too.
"""

from collections.abc import Sequence
from typing import NamedTuple

from bench.analysis.measuring.spots import read_spots
from bench.checking.probe import Probe
from bench.preflight.findings import Finding
from bench.quantities.catalog import CAPACITANCE, ESR
from bench.quantities.spots import Spots
from bench.settings.measuring import with_safe_signal
from drivers.errors import InstrumentError
from drivers.protocols import Spectrum, SweepRequest
from prognostics.spectrum import SpectrumFit, fit_spectrum


class Capacitor(NamedTuple):
    """What a sweep or spots show of a part. Spots may be too high to show its capacitance."""

    capacitance_f: float | None
    stated_f: float | None
    """The capacitance at 120 Hz if that was measured, since an electrolytic's is stated there."""
    esr_ohm: float
    problems: Sequence[str]


def check_reference(probe: Probe, position: int, known_f: float, tolerance_pct: float) -> Finding:
    """Sweep the known capacitor. Raises InstrumentError unless it reads within tolerance."""
    request = with_safe_signal(probe.campaign.sweep.request(position), known_f)
    spectrum = probe.sweep(request, "the known capacitor")
    part = read_capacitor(spectrum, request, known_f)
    found_f = part.stated_f
    if found_f is None:
        raise InstrumentError(
            'the spots are too high to show its capacitance. Add "120 Hz" to `sweep.frequencies_hz`'
        )
    error_pct = 100 * (found_f / known_f - 1)
    text = (
        f"{microfarads(found_f)}, {error_pct:+z.1f} % from {microfarads(known_f)}; "
        f"ESR {1000 * part.esr_ohm:.1f} mΩ; the sign is right"
    )
    if abs(error_pct) > tolerance_pct:
        raise InstrumentError(
            f"{text}, but the scale is more than {tolerance_pct:g} % out. Check the part's "
            "value, the leads and the analyzer's calibration"
        )
    if doubts := (*part.problems, *spectrum.flags):
        return Finding("reference", f"position {position}", "warning", "; ".join((text, *doubts)))
    return Finding("reference", f"position {position}", "ok", text)


def read_capacitor(spectrum: Spectrum, request: SweepRequest, nominal_f: float) -> Capacitor:
    """Read a capacitor's values, or raise InstrumentError with the likely cause."""
    if request.spots_hz:
        return _at_spots(spectrum, Spots(request.spots_hz, nominal_f))
    fit = fit_capacitor(spectrum)
    stated_f = fit.capacitance_120hz_f or fit.capacitance_f
    return Capacitor(fit.capacitance_f, stated_f, fit.esr_ohm, fit.problems)


def _at_spots(spectrum: Spectrum, spots: Spots) -> Capacitor:
    hz = spectrum.frequency_hz
    ohms = spectrum.impedance_ohm
    found = read_spots(hz, ohms, spots)
    if not found.numbers:
        mirrored = bool(read_spots(hz, ohms.conj(), spots).numbers)
        negated = bool(read_spots(hz, -ohms, spots).numbers)
        problems = [f"it looks {found.defect}"] if found.defect else found.problems
        raise _no_capacitor(problems, mirrored=mirrored, negated=negated)
    curves = {name: found.numbers.get(each.name) for name, each in spots.curves.items()}
    if (esr_ohm := curves[ESR.name]) is None:
        raise InstrumentError("; ".join(found.problems))
    capacitance_f = curves.get(CAPACITANCE.name)
    return Capacitor(capacitance_f, capacitance_f, esr_ohm, found.problems)


def fit_capacitor(spectrum: Spectrum) -> SpectrumFit:
    """Fit a capacitor's sweep, or raise InstrumentError with the likely cause."""
    hz = spectrum.frequency_hz
    ohms = spectrum.impedance_ohm
    try:
        if (fit := fit_spectrum(hz, ohms)).quality != "not_capacitor":
            return fit
        mirrored = fit_spectrum(hz, ohms.conj()).quality != "not_capacitor"
        negated = fit_spectrum(hz, -ohms).quality != "not_capacitor"
    except (ValueError, ArithmeticError) as error:
        raise InstrumentError(f"its sweep cannot be fitted: {error}") from error
    negated = negated and bool(ohms.real.mean() < 0)
    raise _no_capacitor(fit.problems, mirrored=mirrored, negated=negated)


def _no_capacitor(problems: Sequence[str], *, mirrored: bool, negated: bool) -> InstrumentError:
    """Return the error for a part that does not read as a capacitor.

    The flags say whether it would with its phase, or its sign, reversed.
    """
    if negated:
        return InstrumentError("its impedance comes out negative. Swap the two sense leads")
    if mirrored:
        return InstrumentError(
            "the sign of the phase is reversed: a capacitor looks inductive. With an SP-150, "
            "change `analyzer.invert_phase`"
        )
    return InstrumentError(
        f"it does not look like a capacitor ({'; '.join(problems)}). Check the part and all "
        "four leads"
    )


def microfarads(farads: float) -> str:
    return f"{farads * 1e6:.5g} µF"

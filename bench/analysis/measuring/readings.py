"""Turns a unit's sweep, or its measurement at spot frequencies, into its reading. It is pure.

A sweep is fitted by `prognostics.fit_spectrum`, with least squares weighted by 1 / |Z|, to one of
two circuits. With ω = 2πf, and the lead inductance L only where it is asked for or shows:

    series   Z = ESR + jωL + 1 / (jωC)
    oxide    Z = ESR + jωL + 1 / (jωC) + R_ox / (1 + jω · R_ox · C_ox)

The datasheet's values, such as tan δ at 120 Hz, come from the measured points and not from the fit.
Spot frequencies are read with no fit, by `spots.py`. If the campaign gives a coefficient k, in %
per kelvin, then a C or an ESR that was read at the temperature T is corrected to the reference:

    x_ref = x · exp(k / 100 · (T_ref − T))
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from functools import cache, partial

import numpy as np

from bench.analysis.measuring.leakage import RawLeakage, read_leakage
from bench.analysis.measuring.spots import read_spots
from bench.quantities.catalog import CAPACITANCE, ESR, LEAKAGE, TEMPERATURE
from bench.quantities.readings import Origin, Reading, Value
from bench.quantities.spots import Spots
from bench.settings.study import Fit, Study
from bench.store.measured.raw import StoredSpectrum
from prognostics import fit_spectrum
from prognostics.spectrum import impedance_at

BY_HAND = "clipped_by_hand"
"""The key that marks a measurement from a tray. Of those, the operator chooses which counts."""

_BEST_FIRST = ("good", "doubtful", "not_capacitor")
_DEFECT_RATIO = 30.0  # of |Z| to the nominal part's, at the lowest frequency


def read_spectrum(spectrum: StoredSpectrum, study: Study) -> Reading:
    """Derive the reading from one stored measurement, with the leakage that was read before it.

    This never raises: a spectrum that cannot be fitted gives a reading without values.
    """
    study = study.for_unit(spectrum.unit)
    if study.spots:
        reading = _read_directly(spectrum, study.spots, study.fit)
    else:
        reading = _fitted(spectrum, study)
    if (raw := spectrum.settings.get("raw_leakage")) is None or study.part is None:
        return reading
    capacitance_f = reading.capacitance_f or study.part.capacitance_f
    leakage_a, how = read_leakage(RawLeakage(**raw), capacitance_f)
    values = {**reading.values, **_as_values({LEAKAGE.name: leakage_a}, spectrum)}
    return replace(reading, values=values, detail=reading.detail | {"leakage": how})


def keeping_entries(fitted: Reading, earlier: Reading) -> Reading:
    """Add to a new fit of a sweep whatever had been typed or imported beside that sweep."""
    entries = {
        name: each for name, each in earlier.own_values.items() if each.origin.how != "sweep"
    }
    reading = fitted.with_values({**fitted.values, **entries})
    if "defect" in earlier.detail and earlier.defect_origin.how != "sweep":
        return reading.with_defect(earlier.detail["defect"], earlier.defect_origin)
    return reading


def _unread(spectrum: StoredSpectrum) -> Reading:
    """Begin the reading, with when and where it was taken but with no value of the unit's."""
    return Reading(
        spectrum.unit,
        spectrum.characterization,
        spectrum.aging_h,
        spectrum.rest_h,
        spectrum.measured_at,
        quality="not_capacitor",
        attempt=spectrum.attempt,
        values=_as_values({TEMPERATURE.name: spectrum.settings.get("temperature_c")}, spectrum),
    )


def _fitted(spectrum: StoredSpectrum, study: Study) -> Reading:
    """Read a sweep by fitting the campaign's circuit to it."""
    reading = _unread(spectrum)
    settings = study.fit
    hz = spectrum.frequency_hz
    # Instruments round their frequencies, which must not move a point out of the band.
    lowest_hz = 0.999 * (settings.min_hz or 0)
    highest_hz = 1.001 * (settings.max_hz or 1e300)
    band = (hz >= lowest_hz) & (hz <= highest_hz)
    try:
        fit = fit_spectrum(
            hz[band], spectrum.impedance_ohm[band], settings.circuit, inductance=settings.inductance
        )
    except (ValueError, ArithmeticError) as error:
        return replace(reading, detail={"problems": [str(error)]})
    detail = asdict(fit) | {"problems": [*fit.problems, *spectrum.flags]}
    if defect := _defect(spectrum, study, fit.quality):
        return _broken(reading, defect)
    if fit.quality == "not_capacitor":
        return replace(reading, detail={"problems": detail["problems"]})
    curves = {CAPACITANCE.name: fit.capacitance_f, ESR.name: fit.esr_ohm}
    curves, notes = _corrected(curves, reading.temperature_c, settings)
    numbers = {**curves, **_at_spots(spectrum, study)}
    values = {**_as_values(numbers, spectrum), **reading.values}
    quality = "doubtful" if spectrum.flags else fit.quality
    return replace(reading, values=values, quality=quality, detail=detail | notes)


def _read_directly(spectrum: StoredSpectrum, spots: Spots, settings: Fit) -> Reading:
    """Read a measurement at spot frequencies, two of which give the curves of C and ESR."""
    reading = _unread(spectrum)
    found = read_spots(spectrum.frequency_hz, spectrum.impedance_ohm, spots)
    if found.defect:
        return _broken(reading, found.defect)
    problems = [*found.problems, *spectrum.flags]
    if not found.numbers:
        return replace(reading, detail={"problems": problems})
    curves = {
        name: number
        for name, quantity in spots.curves.items()
        if (number := found.numbers.get(quantity.name)) is not None
    }
    curves, notes = _corrected(curves, reading.temperature_c, settings)
    values = {**_as_values({**curves, **found.numbers}, spectrum), **reading.values}
    sources = {name: quantity.name for name, quantity in spots.curves.items()}
    detail = {"problems": problems, "read_as": sources, **notes}
    quality = "doubtful" if problems else "good"
    return replace(reading, values=values, quality=quality, detail=detail)


def _broken(reading: Reading, defect: str) -> Reading:
    return replace(reading, detail={"problems": [f"it looks {defect}"], "defect": defect})


def _corrected(
    curves: Mapping[str, float], temperature_c: float | None, settings: Fit
) -> tuple[dict[str, float], dict[str, float]]:
    """Correct C and ESR to the reference temperature, and say what to note in the `detail`."""
    corrected = dict(curves)
    notes = {}
    if settings.corrects_temperature and temperature_c is not None:
        cooler_c = settings.reference_c - temperature_c
        slopes = {
            CAPACITANCE.name: settings.capacitance_pct_per_c,
            ESR.name: settings.esr_pct_per_c,
        }
        for name in corrected:
            corrected[name] *= math.exp((slopes[name] or 0) / 100 * cooler_c)
        notes["corrected_to_c"] = settings.reference_c
    if settings.fixed_resistance_ohm is not None and ESR.name in corrected:
        notes["electrolyte_resistance_ohm"] = corrected[ESR.name] - settings.fixed_resistance_ohm
    return corrected, notes


def _at_spots(spectrum: StoredSpectrum, study: Study) -> dict[str, float | None]:
    """Interpolate the sweep for each quantity at one frequency. No fit and no band enter."""
    hz = spectrum.frequency_hz
    ohms = spectrum.impedance_ohm
    rising = [at for at in np.argsort(hz) if hz[at] > 0 and np.isfinite(ohms[at])]
    at_spot = cache(partial(impedance_at, hz[rising], ohms[rising]))
    numbers = {}
    for quantity in study.catalog.values():
        spot_hz = quantity.frequency_hz
        if quantity.from_impedance and spot_hz and (impedance := at_spot(spot_hz)):
            numbers[quantity.name] = quantity.from_impedance(impedance, spot_hz)
    return numbers


def _as_values(numbers: Mapping[str, float | None], spectrum: StoredSpectrum) -> dict[str, Value]:
    origin = Origin("sweep", spectrum.settings.get("file", ""))
    return {
        name: Value("number", float(number), origin)
        for name, number in numbers.items()
        if number is not None and math.isfinite(number)
    }


def best_of(attempts: Sequence[Reading]) -> Reading:
    """Choose among the attempts at one reading: the best quality, and of equals the latest."""
    return min(reversed(attempts), key=lambda reading: _BEST_FIRST.index(reading.quality))


def _defect(spectrum: StoredSpectrum, study: Study, quality: str) -> str | None:
    """Say whether a sweep shows the unit "open" or "shorted", or give None.

    The test is |Z| at the lowest frequency, against the nominal part's reactance 1 / (2πfC).
    """
    if study.part is None:
        return None
    lowest = int(spectrum.frequency_hz.argmin())
    nominal_ohm = 1 / (2 * math.pi * spectrum.frequency_hz[lowest] * study.part.capacitance_f)
    ratio = abs(spectrum.impedance_ohm[lowest]) / max(nominal_ohm, 1e-300)
    # The cables of an open position fit well, as a few picofarads.
    if ratio > _DEFECT_RATIO and abs(spectrum.impedance_ohm).min() > _DEFECT_RATIO:
        return "open"
    if ratio < 1 / _DEFECT_RATIO and quality == "not_capacitor":
        return "shorted"
    return None

"""Readings at spot frequencies, against a circuit that is worked out by hand."""

import math

import numpy as np
import pytest

from bench.analysis.measuring.readings import read_spectrum
from bench.settings.campaign import Campaign
from bench.store.measured.raw import StoredSpectrum
from tests.support import CAMPAIGN

FARADS, OHMS, HENRIES = 2150e-6, 0.06, 20e-9


def part(hz):
    omega = 2 * math.pi * hz
    return complex(OHMS, omega * HENRIES - 1 / (omega * FARADS))


def read(spots_hz, ohms=part, used_hz=None, flags=(), temperature_c=None, **changes):
    campaign = Campaign.model_validate(CAMPAIGN | {"sweep": {"frequencies_hz": spots_hz}} | changes)
    hz = np.array(used_hz or spots_hz, float)
    impedance = np.array([ohms(each) for each in hz], complex)
    settings = {"temperature_c": temperature_c}
    spectrum = StoredSpectrum("C1", 0, 1, 0.0, 0.0, None, "meter", hz, impedance, flags, settings)
    return read_spectrum(spectrum, campaign)


def test_a_part_with_a_parallel_loss_reads_as_the_textbook_converts_it():
    parallel_f, parallel_ohm, omega = 2200e-6, 5.0, 2 * math.pi * 120
    reading = read([120], lambda hz: 1 / complex(1 / parallel_ohm, omega * parallel_f))
    d = 1 / (omega * parallel_f * parallel_ohm)
    assert reading.number("tan_delta_120hz") == pytest.approx(d)
    assert reading.number("capacitance_120hz_f") == pytest.approx(parallel_f * (1 + d**2))
    assert reading.number("esr_120hz_ohm") == pytest.approx(parallel_ohm * d**2 / (1 + d**2))
    assert reading.number("impedance_120hz_ohm") == pytest.approx(
        parallel_ohm * d / math.hypot(1, d)
    )


def test_an_electrolytic_that_is_inductive_at_100_khz_is_sound():
    reading = read([120, 100e3])
    assert part(100e3).imag > 0
    assert (reading.quality, reading.detail["problems"]) == ("good", [])
    assert reading.number("esr_100khz_ohm") == reading.esr_ohm == pytest.approx(OHMS)
    assert reading.number("capacitance_100khz_f") is None


@pytest.mark.parametrize(
    ("spots_hz", "capacitance_hz", "esr_hz"),
    [
        ([1000], 1000, 1000),
        ([20, 100, 120, 100e3, 1e6], 120, 100e3),
        ([20, 100, 10e3], 100, 10e3),
        ([400, 2500], 400, 2500),
    ],
)
def test_which_frequencies_give_the_curves(spots_hz, capacitance_hz, esr_hz):
    reading = read(spots_hz, lambda hz: part(hz) + 1 / hz)
    series_f = FARADS / (1 - (2 * math.pi * capacitance_hz) ** 2 * HENRIES * FARADS)
    assert reading.capacitance_f == pytest.approx(series_f, rel=1e-9)
    assert reading.esr_ohm == pytest.approx(OHMS + 1 / esr_hz, rel=1e-9)


def test_near_its_resonance_a_part_gives_its_esr_and_no_false_capacitance():
    reading = read([20e3])
    assert (reading.quality, reading.capacitance_f) == ("good", None)
    assert set(reading.values) == {"esr_ohm", "esr_20khz_ohm", "impedance_20khz_ohm"}


@pytest.mark.parametrize("spots_hz", [[120], [1000], [120, 100e3]])
@pytest.mark.parametrize(
    ("ohms", "defect"),
    [
        (lambda hz: complex(0.01, 2 * math.pi * hz * 50e-9), "shorted"),
        (lambda hz: complex(0.01, -1e-5), "shorted"),
        (lambda hz: 1 / complex(1e-10, 2 * math.pi * hz * 30e-12), "open"),
        (lambda hz: complex(1.0, -1e-3), None),
        (lambda hz: complex(0.1, 2 * math.pi * hz * 1e-3), None),
        (lambda hz: part(hz).conjugate(), None),
        (lambda hz: -part(hz).conjugate(), None),
    ],
)
def test_what_is_no_capacitor_gives_no_value(spots_hz, ohms, defect):
    reading = read(spots_hz, ohms)
    assert (reading.quality, reading.detail.get("defect")) == ("not_capacitor", defect)
    assert reading.detail["problems"]
    assert not reading.values


def test_a_dried_out_part_is_still_read():
    reading = read([120, 100e3], lambda hz: complex(4.0, -1 / (2 * math.pi * hz * 600e-6)))
    assert (reading.quality, reading.capacitance_f) == ("good", pytest.approx(600e-6))


def test_capacitance_is_worked_out_at_the_frequency_that_the_meter_used():
    assert read([120], used_hz=[120.9]).capacitance_f == pytest.approx(FARADS, rel=1e-4)


def test_no_other_frequency_stands_in_for_one_that_is_missing():
    reading = read([120, 1000, 100e3], used_hz=[120, 1000, 96e3])
    assert (reading.quality, reading.esr_ohm) == ("doubtful", None)
    assert reading.detail["problems"] == ["it has no point within 1 % of 100 kHz"]
    assert not read([120, 1000], used_hz=[100, 1000]).values


def test_a_flag_of_the_meter_makes_it_doubtful():
    assert read([120], flags=("overload",)).quality == "doubtful"


def test_the_curves_are_corrected_for_temperature_and_the_datasheet_values_are_not():
    fit = {"capacitance_pct_per_c": 0.1, "esr_pct_per_c": -2}
    reading = read([120, 100e3], temperature_c=30.0, fit=fit)
    assert reading.esr_ohm == pytest.approx(OHMS * math.exp(0.1))
    assert reading.capacitance_f == pytest.approx(FARADS * math.exp(-0.005), rel=1e-4)
    assert reading.number("esr_100khz_ohm") == pytest.approx(OHMS)

import math

import pytest
from pytest import approx

from prognostics import life


@pytest.mark.parametrize(
    ("energy_ev", "use_c", "stress_c", "computed", "published"),
    [
        (0.7, 55, 85, 7.95280, approx(8, abs=1.5)),  # Analog Devices
        (0.7, 55, 125, 77.6454, approx(77, abs=1.5)),
        (0.7, 55, 135, 127.999, approx(128, abs=1.5)),
        (0.7, 55, 150, 259.182, approx(258, abs=1.5)),
        (0.5, 25, 125, 132.665, approx(133, rel=0.005)),  # NIST handbook, 8.1.5.1
        (1.0, 25, 125, 17599.9, approx(17597, rel=0.005)),
    ],
)
def test_arrhenius_gives_published_factors(energy_ev, use_c, stress_c, computed, published):
    factor = life.arrhenius_factor(energy_ev, use_c=use_c, stress_c=stress_c)
    assert factor == approx(computed, rel=1e-5)
    assert factor == published


def test_arrhenius_is_not_the_ten_kelvin_rule():
    assert life.arrhenius_factor(0.7, use_c=65, stress_c=105) == approx(12.69, abs=0.005)


def test_power_law():
    assert life.power_factor(3.6, use=1, stress=2) == approx(12.13, abs=0.005)
    assert life.power_factor(4.755, use=1, stress=2) == approx(27, abs=0.005)
    assert life.power_factor(3.6, use=1, stress=2.5) == approx(27.08, abs=0.005)


def test_exponential_law():
    assert life.exponential_factor(0.5, use=8, stress=12) == approx(math.e**2)


def test_ramp():
    assert life.ramp_life(1000, 3.6, stress=1, rate=0.1) == approx(37.91931, rel=1e-5)


@pytest.mark.parametrize(
    "call",
    [
        lambda: life.arrhenius_factor(0.7, use_c=-300, stress_c=85),
        lambda: life.arrhenius_factor(70000, use_c=25, stress_c=85),
        lambda: life.arrhenius_factor(0.7, use_c=25, stress_c=math.nan),
        lambda: life.power_factor(3, use=0, stress=12),
        lambda: life.ramp_life(1000, 3, stress=1, rate=0),
    ],
)
def test_impossible_stresses_are_refused(call):
    with pytest.raises(ValueError):
        call()

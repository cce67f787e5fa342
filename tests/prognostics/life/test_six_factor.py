from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from prognostics import life
from prognostics.life import Condition, Rating

PART = Rating(2000, 105, voltage_v=10, ripple_a=2, esr_ohm=0.05, humidity_pct=60, vibration_g=4)
USE = Condition(65, voltage_v=8, ripple_a=1)


def hours(rating=PART, **changes):
    return life.service_life(rating, [replace(USE, **changes)]).life_h


def test_a_profile_gives_cosels_equivalent_temperature():
    found = life.service_life(Rating(1000, 105), [Condition(45), Condition(55), Condition(65)])
    assert [part.life_h for part in found.conditions] == [64000, 32000, 16000]
    assert (found.life_h, found.equivalent_temperature_c) == approx((27428.57, 57.2239), rel=1e-5)
    assert found.warnings == ()


@pytest.mark.parametrize(
    ("celsius", "amperes", "computed", "published"),
    [
        (45, 25.1, 6.40470, 6.4),
        (55, 25.1, 3.20235, 3.2),
        (45, 15.7, 23.5006, 23.5),
        (20, 15.7, 132.940, 132.9),
        (55, 0, 27.0961, 27.1),
    ],
)
def test_the_jianghai_load_profile(celsius, amperes, computed, published):
    rating = Rating(1, 85, 1, 14.3, core_rise_k=10, rule="jianghai", voltage_exponent=5)
    factor = life.service_life(rating, [Condition(celsius, 0.9, amperes)]).life_h
    assert factor == approx(computed, rel=1e-5)
    assert factor == approx(published, abs=0.05)


def test_worked_examples():
    assert hours() == approx(51873.58, rel=1e-5)
    assert hours(humidity_pct=40) / hours() == approx(2.410900, rel=1e-5)
    assert hours(humidity_pct=40, vibration_g=1) == approx(250124.0, rel=1e-5)
    assert hours(replace(PART, rule="rubycon")) == approx(43483.50, rel=1e-5)


def test_each_makers_rule():
    jianghai = replace(PART, rule="jianghai")
    assert hours(jianghai, voltage_v=1, ripple_a=2) / 32000 == approx(3.59, abs=0.005)
    assert hours(jianghai, voltage_v=10, ripple_a=4) / 32000 == approx(4**-1.5)
    assert hours(replace(PART, rule="chemi-con")) / 32000 == approx(2**0.75)
    assert hours(replace(PART, rule="cornell-dubilier"), ripple_a=2) / 32000 == approx(1.66)
    assert hours(replace(PART, humidity_exponent=3), humidity_pct=30) / hours() == approx(8)
    assert hours(esr_ohm=0.1) / hours() == approx(0.5)
    assert hours(vibration_g=0) / hours() == approx(2)


def test_ripple_at_several_frequencies_adds_in_squares():
    assert life.equivalent_ripple([(3, 1), (6, 1.5)]) == approx(5)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"temperature_c": 110}, "temperature is above"),
        ({"temperature_c": 30}, "Below 40"),
        ({"temperature_c": 42}, "15 years"),
        ({"voltage_v": 12}, "voltage is above"),
        ({"voltage_v": 0}, "grows no further"),
        ({"ripple_a": 3}, "ripple is above"),
        ({"vibration_g": 0}, "capped"),
        ({"esr_ohm": 0.07}, "twice"),
    ],
)
def test_warnings_outside_the_valid_range(changes, words):
    assert words in " ".join(life.service_life(PART, [replace(USE, **changes)]).warnings)


def test_a_stress_needs_its_rating():
    with pytest.raises(ValueError, match="rated value"):
        life.service_life(Rating(2000, 105), [USE])


def test_failure_rate_from_a_test():
    factor = life.arrhenius_factor(0.7, use_c=55, stress_c=125)
    rate = life.failure_rate(30, 1000, 2, factor, confidence=0.6)
    assert (rate.fit, rate.fit_high) == approx((858.604, 1333.146), rel=1e-5)
    assert rate.mean_life_h == approx(1e9 / 858.604, rel=1e-5)
    assert life.failure_rate(30, 1000, 0).mean_life_h is None


@pytest.mark.parametrize(
    ("wear", "stress", "action"),
    [
        (0.1, {"temperature": -40}, "keep"),
        (0.1, {"voltage": 1.2}, "watch"),
        (0.55, {}, "watch"),
        (0.85, {}, "plan replacement"),
        (0.97, {}, "replace"),
        (1.5, {"temperature": -40}, "replace"),
    ],
)
def test_fuzzy_actions(wear, stress, action):
    health = life.grade_health({"capacitance loss": wear, "ESR rise": 0.0}, stress)
    assert health.action == action
    assert health.rules[0].text.startswith("If capacitance loss")
    assert health.rules[0].text.endswith(action)


@given(st.floats(-0.2, 1.2), st.floats(0, 1.5), st.floats(0, 0.3), st.floats(0, 0.3))
def test_more_wear_or_stress_never_raises_the_grade(wear, voltage, more_wear, more_voltage):
    before = life.grade_health({"loss": wear}, {"voltage": voltage, "temperature": -20})
    worse = {"voltage": voltage + more_voltage, "temperature": -20}
    assert life.grade_health({"loss": wear + more_wear}, worse).score <= before.score + 1e-6
    assert sum(rule.strength for rule in before.rules) == approx(1)

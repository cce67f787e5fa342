import numpy as np
import pytest
from pytest import approx

from prognostics import life
from prognostics.life import Lives, NoFitError, Stress

CELSIUS = np.repeat([85.0, 105.0, 125.0], 40)
HEAT = Stress("t", "arrhenius", CELSIUS)
AT_65 = life.Weibull(50_000, 4)


def aged(shapes=4, seed=0):
    factors = np.array([life.arrhenius_factor(0.7, use_c=65, stress_c=c) for c in CELSIUS])
    return 50_000 / factors * np.random.default_rng(seed).weibull(shapes, CELSIUS.size)


def holds(estimate, truth, within):
    return truth / within < estimate.low < truth < estimate.high < truth * within


def test_two_laws_together_extrapolate_to_the_true_life():
    volts = np.tile([10.0, 12.0], 60)
    time = aged() / (volts / 8) ** 3
    lives = Lives.from_times(np.minimum(time, 7000), time < 7000)
    fit = life.fit_accelerated(lives, [HEAT, Stress("v", "power", volts)], confidence=0.99)
    assert holds(fit.constants["t"], 0.7, 1.15)
    assert holds(fit.constants["v"], 3, 1.6)
    assert holds(fit.at({"t": 65, "v": 8}).b_life(10), AT_65.b_life(10), 1.8)
    assert fit.shape_check.p_value > 0.05
    assert fit.law_check.p_value > 0.05
    assert (fit.shape_check.degrees_of_freedom, fit.law_check.degrees_of_freedom) == (5, 3)


def test_a_shape_that_changes_with_stress_is_noticed():
    lives = Lives.from_times(aged(np.repeat([4, 4, 1.5], 40)))
    assert life.fit_accelerated(lives, [HEAT]).shape_check.p_value < 1e-4


def test_the_shape_check_seldom_cries_wolf_on_small_groups():
    stress, rng = Stress("v", "power", np.repeat([1, 2, 3], 5)), np.random.default_rng(0)
    fits = [
        life.fit_accelerated(Lives.from_times(rng.weibull(3, 15)), [stress]) for _ in range(150)
    ]
    assert np.mean([fit.shape_check.p_value < 0.05 for fit in fits]) < 0.09


def test_a_bent_law_is_noticed():
    lives = Lives.from_times(aged() * np.repeat([1, 1, 0.4], 40))
    assert life.fit_accelerated(lives, [HEAT]).law_check.p_value < 1e-4


def test_an_assumed_energy_carries_one_level_to_another():
    lives = Lives.from_times(aged()[:40])
    fit = life.fit_accelerated(lives, [Stress("t", "arrhenius", CELSIUS[:40], assumed=0.7)])
    factor, plain = life.arrhenius_factor(0.7, use_c=65, stress_c=85), life.fit(lives)
    assert fit.at({"t": 65}).b_life(10) == approx(factor * np.array(plain.b_life(10)), rel=1e-5)
    assert fit.log_likelihood == approx(plain.log_likelihood)


def test_ramp_tests_give_the_life_at_a_constant_stress():
    rates = np.repeat([0.01, 0.1, 1.0], 100)
    steady = 1000 * np.random.default_rng(1).weibull(2, rates.size)
    time = [life.ramp_life(t, 3.6, stress=1, rate=c) for t, c in zip(steady, rates, strict=True)]
    fit = life.fit_accelerated(
        Lives.from_times(time), [Stress("v", "ramp", rates)], confidence=0.99
    )
    assert holds(fit.constants["v"], 3.6, 1.1)
    assert holds(fit.parameters["shape"], 2 * 4.6, 1.25)
    assert holds(fit.at({"v": 1}).parameters["shape"], 2, 1.3)
    assert holds(fit.at({"v": 2}).b_life(10), life.Weibull(1000 / 2**3.6, 2).b_life(10), 1.5)


@pytest.mark.parametrize(
    ("lives", "columns", "reason"),
    [
        (Lives.from_times([1, 2, 3, 4]), [[5, 5, 5, 5]], "every unit was tested at x0 = 5"),
        (Lives.from_times([1, 2, 3, 4], [1, 1, 1, 0]), [[9, 9, 9, 5]], "failed only at x0 = 9"),
        (Lives.from_times([1, 2, 3, 4], [0] * 4), [[9, 9, 5, 5]], "no unit has failed"),
        (Lives.from_times([1, 2]), [[9, 5]], "2 failures cannot"),
        (Lives.from_times([1, 2, 3, 4]), [[9, 9, 5, 5], [2, 2, 1, 1]], "changed together"),
        (Lives([10, 50], [20, 60], [6, 6]), [[9, 5]], "no scatter"),
    ],
)
def test_tests_that_cannot_say_get_a_reason(lives, columns, reason):
    stresses = [Stress(f"x{n}", "power", values) for n, values in enumerate(columns)]
    with pytest.raises(NoFitError, match=reason):
        life.fit_accelerated(lives, stresses)


def test_a_law_refuses_values_outside_its_domain():
    with pytest.raises(ValueError, match="above 0"):
        Stress("v", "power", [0, 5])

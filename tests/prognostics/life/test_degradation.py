from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from prognostics import life
from prognostics.life import NoFitError
from tests.prognostics.life.lots import LOTS, USE

HOURS = np.linspace(0, 1000, 11)
RATES = 0.004 * np.exp([-0.3, 0.1, 0.0, 0.25, -0.1, 0.2])


def lines(noise_pct=0.05):
    noise = noise_pct * np.random.default_rng(3).standard_normal((RATES.size, HOURS.size))
    return [(HOURS, rate * HOURS + own) for rate, own in zip(RATES, noise, strict=True)]


@pytest.mark.parametrize(
    "name", ["straight", "square root", "speeding up", "levelling off", "a drop, then straight"]
)
def test_a_simulated_lot_gives_back_its_shape_energy_and_life(name):
    lot = LOTS[name]
    curves, heat = lot.draw(np.random.default_rng(0))
    fit = life.fit_degradation(curves, lot.threshold, [heat], confidence=0.99)
    energy, b10, truth = fit.constants[heat.name], fit.b_life(10, USE), lot.b_life(10)
    assert fit.path == lot.path
    assert 0.55 < energy.low < lot.energy_ev < energy.high < 0.85
    assert truth / 3 < b10.low < truth < b10.high < 3 * truth


def test_clean_lines_get_the_exact_bounds_of_their_crossings():
    fit, logs = life.fit_degradation(lines(0), 20, path="linear"), np.log(20 / RATES)
    reach = stats.nct.ppf([0.95, 0.05], 5, stats.norm.ppf(0.9) * np.sqrt(6)) / np.sqrt(6)
    exact = np.exp(logs.mean() - logs.std(ddof=1) * np.array([stats.norm.ppf(0.9), *reach]))
    assert fit.b_life(10, {}) == approx(tuple(exact), rel=0.02)
    assert fit.unit_lives == approx(20 / RATES, rel=1e-3)
    assert fit.mean_life({}).value == approx(np.exp(logs.mean() + logs.var(ddof=1) / 2), rel=1e-3)
    assert fit.reliability(fit.b_life(10, {}).low, {}).low == approx(0.9, abs=0.005)


def test_clean_lines_get_the_regression_of_their_log_rates():
    volts = np.array([8.0, 8, 10, 10, 12, 12])
    curves = [
        (hours, loss * (v / 10) ** 3) for (hours, loss), v in zip(lines(0), volts, strict=True)
    ]
    fit = life.fit_degradation(curves, 20, [life.Stress("v", "power", volts)], path="linear")
    line = stats.linregress(np.log(volts), np.log(RATES * (volts / 10) ** 3))
    margin = stats.t.ppf(0.95, 4) * line.stderr
    assert fit.constants["v"] == approx(line.slope + np.array([0, -margin, margin]), rel=0.02)
    assert fit.acceleration({"v": 12}, {"v": 6}).value == approx(2**line.slope, rel=1e-3)


def test_an_assumed_constant_carries_one_level_to_another():
    heat = life.Stress("temperature_c", "arrhenius", [105] * 6, assumed=0.7)
    carried = life.fit_degradation(lines(), 20, [heat], path="linear").b_life(10, USE)
    tested = life.fit_degradation(lines(), 20, path="linear").b_life(10, {})
    factor = life.arrhenius_factor(0.7, use_c=55, stress_c=105)
    assert carried == approx(tuple(factor * np.array(tested)))


def test_paths_that_level_off_below_the_limit_never_fail():
    curves = [(hours, -6 * np.expm1(-loss / 2)) for hours, loss in lines(0.02)]
    fit = life.fit_degradation(curves, 20)
    assert (fit.path, fit.b_life(10, {}).value) == ("plateau", np.inf)


def test_a_stray_reading_and_a_sudden_failure_do_not_bend_the_fit():
    curves, clean = lines(), life.fit_degradation(lines(), 20, path="linear").b_life(10, {})
    curves[0][1][4], curves[1][1][10], curves[2][1][8:] = 60, -30, 95
    fit = life.fit_degradation(curves, 20, path="linear")
    found = [(curve.strays, curve.jumped_at) for curve in fit.curves[:4]]
    assert found == [((400,), None), ((1000,), None), ((), 800), ((), None)]
    assert fit.b_life(10, {}) == approx(clean, rel=0.02)


def test_units_that_hardly_rise_above_the_noise_do_not_lean_the_energy():
    lot = replace(LOTS["straight, noisy, with bad baselines"], units=1000)
    curves, heat = lot.draw(np.random.default_rng(0))
    fit = life.fit_degradation(curves, 20, [heat], path="linear")
    assert fit.constants[heat.name].value == approx(0.7, abs=0.01)


def test_a_knee_after_the_limit_does_not_change_the_life():
    knees = [(hours, loss + 1.5 * np.maximum(hours - 800, 0) / 100) for hours, loss in lines(0.02)]
    fit = life.fit_degradation(knees, 2.2)
    clean = life.fit_degradation(lines(0.02), 2.2)
    assert fit.b_life(10, {}) == approx(clean.b_life(10, {}), rel=0.02)
    assert not any(curve.jumped_at for curve in fit.curves)


def test_unequal_rates_do_not_hide_aging_in_a_small_test():
    curves = [(HOURS[:4], rate * HOURS[:4] ** 0.8) for rate in (0.001, 0.002, 0.03)]
    assert life.fit_degradation(curves, 20).path == "power"


@pytest.mark.parametrize("seed", range(10))
def test_a_lot_that_does_not_age_gets_no_life(seed):
    noise = np.random.default_rng(seed).normal(0, 0.2, (6, HOURS.size))
    with pytest.raises(NoFitError, match="no measurable aging"):
        life.fit_degradation([(HOURS, own - own[0]) for own in noise], 20)


@pytest.mark.parametrize(
    ("curves", "celsius", "reason"),
    [
        (lines()[:2], None, "at least 3 units"),
        ([(hours[:3], loss[:3]) for hours, loss in lines()], None, "at 3 ages"),
        (lines(), [85] * 6, "every unit was tested at t = 85"),
        (
            [*lines()[:3], *[(HOURS, 0 * HOURS)] * 3],
            [85] * 3 + [25] * 3,
            "measurably only at t = 85",
        ),
    ],
)
def test_what_cannot_be_fitted_says_why(curves, celsius, reason):
    with pytest.raises(NoFitError, match=reason):
        life.fit_degradation(
            curves, 20, [life.Stress("t", "arrhenius", celsius)] if celsius else []
        )


def test_the_laws_check_is_the_lack_of_fit_test_of_the_log_rates():
    x, logs = np.repeat([1.0, 2, 3], 2), np.log(RATES) + np.repeat([0, 1, 1], 2)
    curves = [(HOURS, np.exp(each) * HOURS) for each in logs]
    fit = life.fit_degradation(curves, 20, [life.Stress("x", "exponential", x)], path="linear")
    within = 2 * logs.reshape(3, 2).var(axis=1).sum()
    about_the_line = np.polyfit(x, logs, 1, full=True)[1][0]
    expected = stats.f.sf((about_the_line - within) / (within / 3), 1, 3)
    assert fit.law_check.p_value == approx(expected, rel=0.02)


@pytest.mark.parametrize("seed", range(6))
def test_ragged_curves_of_any_scale_give_ordered_bounds_or_a_reason(seed):
    rng = np.random.default_rng(seed)
    hours, scale = 10.0 ** rng.uniform(-3, 6), 10.0 ** rng.uniform(-3, 2)
    curves = [
        (hours * np.sort(rng.random(size)), scale * rng.normal(1, 1.5, size).cumsum())
        for size in rng.integers(1, 12, 7)
    ]
    try:
        value, low, high = life.fit_degradation(curves, 10 * scale).b_life(10, {})
    except NoFitError as error:
        assert "aging" in str(error)
    else:
        assert 0 <= low <= value <= high


def test_an_error_that_units_share_widens_the_bounds():
    lot = LOTS["straight, with a shared error"]
    fits = []
    for each in (lot, replace(lot, shared_pct=0.0)):
        curves, heat = each.draw(np.random.default_rng(0))
        fits.append(life.fit_degradation(curves, lot.threshold, [heat]))
    shared, clean = (fit.b_life(10, USE) for fit in fits)
    assert [fit.shared_error for fit in fits] == [approx(lot.shared_pct, rel=0.6), 0]
    assert shared.high / shared.low > 1.2 * clean.high / clean.low
    assert shared.low < lot.b_life(10) < shared.high


def test_a_room_that_warms_and_cools_is_not_taken_for_aging():
    room = np.array([0, -2, 1, -1, 2, -1, 3, 0, 3, -1, 3])
    noise = 0.05 * np.random.default_rng(3).standard_normal((30, HOURS.size))
    with pytest.raises(NoFitError, match="jump together"):
        life.fit_degradation([(HOURS, room + own) for own in noise], 100)

"""What `auto` promises beyond accuracy: no lean, no life without aging, and room for a knee."""

import numpy as np
import pytest

import prognostics
from prognostics._kalman import Belief
from prognostics._screening import screen, thin
from prognostics.auto import _tracking
from prognostics.auto._lot import fit_lot
from prognostics.auto.constants import LEARNT
from prognostics.remaining import Life, first_limit, life_from_draws
from tests.benchmarks.rul_lots import flat_lots_given_a_life, until
from tests.prognostics.corpus import young_straight_leans
from tests.prognostics.lots import plain_lot

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def first_campaign(lot, now_h):
    lot = until(lot, now_h)
    return prognostics.fit(lot).predict(*lot[0])


@pytest.mark.parametrize("power", [0.5, 0.75, 1, 1.5, 2])
def test_a_first_campaign_leans_neither_way(power):
    lots = [plain_lot(seed, lambda h: 20 * (h / 1000) ** power) for seed in range(5)]
    ratios = [first_campaign(lot, 480).rul_h / 520 for lot in lots]
    assert np.median(ratios) == pytest.approx(1, abs=0.12)


def test_the_life_of_a_straight_lot_runs_down_with_the_hours():
    lot = plain_lot(0, units=15)
    ends_h = [now_h + first_campaign(lot, now_h).rul_h for now_h in range(280, 1000, 80)]
    assert ends_h == pytest.approx([1000] * len(ends_h), rel=0.05)


@pytest.mark.parametrize(("noise", "units"), [(0.03, 10), (0.1, 10), (0.3, 10), (0.03, 1)])
def test_a_young_straight_lot_is_taken_for_one(noise, units):
    assert young_straight_leans(prognostics.fit, noise, units) == pytest.approx([1] * 3, abs=0.25)


def test_a_unit_near_its_limit_on_a_steady_path_gets_a_narrow_interval():
    low_h, high_h = first_campaign(plain_lot(0), 880).interval(0.9)
    assert 120 / 2.5 < low_h < 120 < high_h < 120 * 2


def improving_first(hours):
    """Gains 4 points within 150 h, is back at 0 by 450 h, and has lost 20 at 1000 h."""
    return 4 * np.expm1(-hours / 50) + 24 * (hours / 1000) ** 2.25


@pytest.mark.parametrize("now_h", [40, 160, 320, 600])
def test_a_lot_that_first_improves_is_forecast_by_a_history_that_did_so(now_h):
    own, *history = plain_lot(0, improving_first)
    life = prognostics.fit(history).predict(*until([own], now_h)[0])
    assert life.rul_h == pytest.approx(1000 - now_h, rel=0.1)


def test_without_a_history_it_is_forecast_once_it_has_turned():
    lot = plain_lot(0, improving_first)
    assert first_campaign(lot, 120).outlook == "no_measurable_aging"
    assert lot[0][1][10] < 0
    low_h, high_h = first_campaign(lot, 400).interval(0.9)
    assert low_h < 600 < high_h


def test_an_early_drop_is_not_taken_for_the_pace_of_wear():
    lot = plain_lot(0, lambda h: 0.005 * h - 5 * np.expm1(-h / 30))
    assert first_campaign(lot, 600).rul_h == pytest.approx(3000 - 600, rel=0.2)


def test_a_knee_not_yet_shown_is_in_the_interval_and_not_in_the_forecast():
    lot = plain_lot(1, lambda h: 0.02 * h + 0.03 * np.maximum(h - 500, 0), units=15)
    life = first_campaign(lot, 280)
    assert life.rul_h == pytest.approx(1000 - 280, rel=0.1)
    assert life.interval(0.9)[0] < 700 - 280
    assert 0.8 < first_campaign(lot, 640).rul_h / (700 - 640) < 1.1


def test_the_knee_of_faster_units_warns_of_a_slower_one():
    hours = np.arange(0, 801, 20.0)
    speeds = np.linspace(0.7, 1.3, 8)
    lot = [(hours, 0.01 * s * hours + 0.05 * np.maximum(s * hours - 600, 0)) for s in speeds]
    assert 0.8 < first_campaign(lot, 800).rul_h / (50 / 0.06 / 0.7 - 800) < 1.1


def test_units_that_failed_in_their_run_in_do_not_doom_one_that_levelled_off():
    hours = np.array([0, 5, 10, 20, 40, *range(100, 801, 100)], float)
    lot = [(hours, 0.001 * hours - drop * np.expm1(-hours / 8)) for drop in (18, 17, 19, 22, 23)]
    # The two that failed went its last 1.2 points in 4 h. It will take 1200 h.
    assert 100 < first_campaign(lot, 800).rul_h < 1200


@pytest.mark.parametrize(("readings", "noise"), [(4, 0.05), (13, 0.05), (20, 0.3), (200, 1.0)])
def test_flat_lots_are_given_no_life(readings, noise):
    assert flat_lots_given_a_life(range(500, 510), readings, noise) == 0


def test_slow_aging_is_measurable_though_the_end_is_out_of_sight():
    life = first_campaign(plain_lot(2, lambda h: 1 - np.exp(-h / 200), units=15), 1200)
    assert life.outlook != "no_measurable_aging"
    assert (life.rul_h or np.inf) > 20 * 1200


def test_one_unit_may_age_in_a_lot_that_does_not():
    flat, (aging, *_) = plain_lot(3, lambda h: 0 * h, units=14), plain_lot(4)
    for lot in (flat, [*flat, aging], [*flat[:2], aging, aging]):
        estimator = prognostics.fit(until(lot, 600))
        bad, good = (estimator.predict(*unit) for unit in until([aging, flat[0]], 600))
        assert bad.rul_h == pytest.approx(400, rel=0.1)
        assert bad.interval(0.9)[1] < 700
        assert good.outlook == "no_measurable_aging"


def test_a_second_limit_widens_the_interval_and_leaves_the_forecast():
    shares = (np.arange(400) + 0.5) / 400
    near, far = (life_from_draws(-mean * np.log(shares), {}, None) for mean in (100, 120))
    limit, life = first_limit({"capacitance": near, "esr": far})
    assert (limit, life.rul_h) == ("capacitance", near.rul_h)
    assert life.interval(0.9)[0] < near.interval(0.9)[0]
    level = Life("no_measurable_aging", draws_h=np.full(400, np.inf))
    assert first_limit({"capacitance": level, "esr": far})[1].rul_h == far.rul_h
    assert first_limit({"capacitance": level, "esr": level})[1].outlook == level.outlook


def test_the_filter_agrees_with_filterpy():
    peer = pytest.importorskip("filterpy.kalman").KalmanFilter(dim_x=2, dim_z=1)
    own, *others = (screen(each, 20) for each in plain_lot(0, np.sqrt, until_h=360))
    lot, unit = fit_lot(others, 20, LEARNT), thin(own)
    ours = _tracking.track(lot, unit, lot.age(unit.hours), last_is_suspect=False)
    peer.x, peer.P = np.array([unit.loss[0], 1]), np.diag([lot.noise, _tracking.PACE_SPREAD]) ** 2
    levels = [unit.loss[0]]
    steps = np.diff([lot.mean, lot.progress]).T
    for reading, (moved, passed) in zip(unit.loss[1:], steps, strict=False):
        of_pace = _tracking.PACE_WANDER**2 * np.array([[moved**2 / 3, moved / 2], [moved / 2, 1]])
        of_level = np.diag([(_tracking.LEVEL_WANDER * lot.size) ** 2, 0])
        peer.predict(F=np.array([[1, moved], [0, 1]]), Q=passed * (of_pace + of_level))
        peer.update(reading, lot.noise**2, np.array([[1.0, 0]]))
        levels.append(peer.x[0])
    assert [*ours.levels, ours.pace] == pytest.approx([*levels, peer.x[1]])


def test_the_filter_of_level_and_pace_agrees_with_filterpy():
    peer = pytest.importorskip("filterpy.kalman").KalmanFilter(dim_x=2, dim_z=1)
    peer.x, peer.P = np.array([1.0, 2.0]), np.array([[3.0, 0.5], [0.5, 4.0]])
    ours = Belief(*np.array([[1.0], [2], [3], [0.5], [4]]))
    for step, level_var, pace_var, growth, reading, reading_var in np.random.default_rng(0).uniform(
        0.1, 2, (7, 6)
    ):
        wander = pace_var * np.array([[step**2 / 3, step / 2], [step / 2, 1]])
        peer.predict(F=np.array([[1, step], [0, 1]]), Q=wander + np.diag([level_var, 0]))
        peer.predict(F=np.diag([1, growth]), Q=0)
        peer.update(reading, reading_var, np.array([[1.0, 0]]))
        moved = ours.advanced(step, level_var, pace_var).grown(growth)
        ours, miss, variance = moved.updated(reading, reading_var)
        assert [*miss, *variance] == pytest.approx([peer.y[0], peer.S[0, 0]])
    assert np.ravel(ours) == pytest.approx([*peer.x, *peer.P[np.triu_indices(2)]])


def test_a_slow_straight_lot_is_believed_after_a_tenth_of_its_life():
    lots = [plain_lot(seed, lambda h: 0.002 * h, units=15, every_h=80) for seed in range(5)]
    ratios = [first_campaign(lot, 1040).rul_h / 8960 for lot in lots]
    assert np.median(ratios) == pytest.approx(1, abs=0.15)

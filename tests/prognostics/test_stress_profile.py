"""Rests and changes of stress, on straight wear of 0.02 points an hour."""

import numpy as np
import pytest

import prognostics
from prognostics.stress_profile import Readings, Stage, StressProfile
from tests.prognostics.lots import plain_lot

HISTORY = plain_lot(0)


def readings(aging_h, loss, rest_h=0.0):
    return Readings(np.asarray(aging_h, float), rest_h + np.zeros(len(loss)), np.asarray(loss))


def rul_h(profile, unit):
    return profile.as_planned(
        prognostics.fit(HISTORY).predict(*profile.steady(unit)), unit, 20
    ).rul_h


def rested(until_h, fades_in_h):
    """A unit that got 2 of its 8 points back in a rest of 500 h at 400 h."""
    before, after = np.arange(0, 401, 40.0), np.arange(400, until_h + 1, 40.0)
    loss = [*(0.02 * before), *(0.02 * after - 2 * np.exp((400 - after) / fades_in_h))]
    return readings([*before, *after], loss, np.repeat([0, 500], [before.size, after.size]))


def test_a_harsher_phase_still_to_come_shortens_the_life():
    unit = readings(np.arange(0, 201, 40), np.arange(0, 201, 40) * 0.02)
    profile = StressProfile([Stage(400, "mild"), Stage(1, "harsh", pace=3.0, doubt=0.05)], [unit])
    assert rul_h(profile, unit) == pytest.approx(200 + 600 / 3, rel=0.05)


def test_the_pace_of_a_new_stress_is_learned_from_the_readings():
    hours = np.arange(0, 801, 40.0)
    unit = readings(hours, 0.02 * np.minimum(hours, 400) + 0.005 * np.maximum(hours - 400, 0))
    profile = StressProfile([Stage(400, "usual"), Stage(1, "mild", pace=0.8, doubt=1.0)], [unit])
    assert rul_h(profile, unit) == pytest.approx(10 / 0.005, rel=0.1)


@pytest.mark.parametrize(("fades_in_h", "life_h"), [(1e12, 1100), (40, 1000)])
def test_a_recovery_counts_for_as_long_as_it_lasts(fades_in_h, life_h):
    unit = rested(600, fades_in_h)
    profile = StressProfile([Stage(400), Stage(1, rest_before_h=500)], [unit])
    assert 600 + rul_h(profile, unit) == pytest.approx(life_h, abs=25)


def test_a_planned_rest_gives_back_what_an_earlier_campaign_saw():
    stages = [Stage(400), Stage(1, rest_before_h=500)]
    unit = readings(np.arange(0, 201, 40), np.arange(0, 201, 40) * 0.02)
    earlier = StressProfile(stages, [rested(800, 1e12)])
    unknown, known = (rul_h(StressProfile(stages, [unit], seen), unit) for seen in ([], [earlier]))
    assert known - unknown == pytest.approx(2 / 0.02, abs=15)


@pytest.mark.parametrize(("pace", "doubt"), [(1.5, 0.55), (4.0, 1.1), (12.0, 1.8)])
@pytest.mark.parametrize("power", [0.5, 1.0])
def test_a_forecast_does_not_rise_as_a_harder_phase_comes_nearer(pace, doubt, power):
    stages = [Stage(1000, "mild"), Stage(1, "harsh", pace, doubt)]
    ends_h = []
    for now_h in range(300, 1001, 100):
        hours = np.arange(0, now_h + 1, 100.0)
        lot = [readings(hours, size * (hours / 5000) ** power) for size in (20, 19, 21)]
        profile = StressProfile(stages, lot)
        life = prognostics.fit(map(profile.steady, lot)).predict(*profile.steady(lot[0]))
        ends_h.append(now_h + profile.as_planned(life, lot[0], 20).rul_h)
    assert np.diff(ends_h).max() < 100
    assert ends_h[1:] == pytest.approx([1000 + 4000 / pace] * 7, rel=0.05)

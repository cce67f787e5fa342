"""The judges of an observation, as the pure functions that they are."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bench.rig.instruments import ReadBack
from bench.rig.outputs import ALL_OPEN, Expectation, Stress
from bench.rig.watch import dangers
from bench.rig.watch.dangers import Span, Suspicions
from bench.settings.bench import Safety
from bench.settings.feeds import Feed
from drivers.protocols import Capture, ChamberState, SquareWave, SwitchState, Trace

SAFETY = Safety()
WAVE = SquareWave(0, 12, 0.2)
STRESSING = Expectation(
    Stress({"source": WAVE}, applied=True), relays=SwitchState(stress=frozenset([1, 2]))
)
SAFE = Expectation(
    Stress({"source": WAVE}, dead_from_s=50), True, ALL_OPEN, None, heat_off_from_s=50
)


def steady(expected, at_s=100.0):
    return Span(expected, expected, at_s)


def air(temperature_c, setpoint_c=25.0, running=False):
    return ChamberState(temperature_c, setpoint_c, running)


def judge_volts(span, source_v, **positions_v):
    def trace(volts):
        return Trace(np.full(100, float(volts)), 1e-3)

    traces = {int(name[1:]): trace(volts) for name, volts in positions_v.items()}
    capture = Capture(1000.0, trace(source_v), traces)
    return dangers.judge_voltages(capture, Feed(), span, SAFETY, has_source=True)


@pytest.mark.parametrize(
    ("reading_c", "explained_c", "limit_c"),
    [(115.0, 105, None), (115.1, 105, 115), (150.5, 148, 150), (46.0, 35, 45)],
)
def test_the_limit_is_the_margin_above_what_is_explained(reading_c, explained_c, limit_c):
    finding = dangers.judge_air(air(reading_c), explained_c, steady(STRESSING), SAFETY)
    assert (finding and finding.limit_c) == limit_c


def test_what_is_explained_follows_a_cooling_chamber_down_but_not_one_low_reading():
    explained_c, last, seen = 105.0, air(105), []
    for reading_c in (100, 20, 90, 80, 95, 30, 30):
        explained_c = dangers.hottest_explained_c(explained_c, last, air(reading_c), steady(SAFE))
        last = air(reading_c)
        seen.append(explained_c)
    assert seen == [105, 100, 90, 90, 90, 90, 35]


@given(st.floats(35, 150), st.lists(st.floats(-50, 300), min_size=1, max_size=20))
def test_no_reading_raises_what_is_explained(start_c, readings_c):
    explained_c, last = start_c, None
    for reading_c in readings_c:
        now_c = dangers.hottest_explained_c(explained_c, last, air(reading_c), steady(SAFE))
        assert 35 <= now_c <= explained_c
        explained_c, last = now_c, air(reading_c)


def test_a_reading_from_before_the_chamber_was_stopped_is_judged_by_its_set_point():
    span = Span(replace(SAFE, setpoint_c=105.0), SAFE, 100.0)
    assert dangers.hottest_explained_c(35.0, None, air(104), span) == 105


@pytest.mark.parametrize(
    ("state", "at_s", "found"),
    [
        (air(30, 105, running=True), 100, True),
        (air(30, 105, running=True), 40, False),  # it has only just been told to stop
        (air(30, 105, running=False), 100, False),
        (air(30, 20, running=True), 100, False),  # it idles at a low set point
    ],
)
def test_a_stopped_chamber_must_not_heat(state, at_s, found):
    finding = dangers.judge_air(state, 105.0, steady(SAFE, at_s), SAFETY)
    assert isinstance(finding, dangers.UnaskedHeat) == found


def test_only_the_source_and_the_units_that_it_feeds_are_held_to_the_wave():
    assert judge_volts(steady(STRESSING), 12, p1=12, p3=14) is None
    assert "position 2 shows 14.00" in judge_volts(steady(STRESSING), 12, p2=14).cause
    assert isinstance(judge_volts(steady(STRESSING), 14), dangers.OverVoltage)


def test_a_voltage_that_either_end_of_the_span_allows_is_no_finding():
    higher = replace(STRESSING, stress=Stress({"source": SquareWave(0, 14, 0.2)}))
    assert judge_volts(Span(STRESSING, higher, 100), 14) is None
    assert judge_volts(Span(higher, STRESSING, 100), 14) is None
    assert judge_volts(Span(SAFE, STRESSING, 100), 12) is None
    assert (
        dangers.judge_source("source", ReadBack(True), Span(SAFE, STRESSING, 100), SAFETY) is None
    )


def test_a_stopped_source_may_show_a_voltage_only_while_the_units_can_feed_it():
    assert judge_volts(steady(SAFE, 40), 5) is None
    assert isinstance(judge_volts(steady(SAFE, 60), 5), dangers.LiveSource)
    assert isinstance(
        dangers.judge_source("source", ReadBack(True), steady(SAFE, 60), SAFETY),
        dangers.UnaskedSource,
    )


def test_each_stray_relay_is_a_danger_of_its_own():
    closed = SwitchState(frozenset([1, 2]), frozenset([2]))
    findings = dangers.judge_relays(closed, steady(SAFE))
    assert [each.identity for each in findings] == [("analyzer", 2), ("stress", 1), ("stress", 2)]
    assert dangers.judge_relays(closed, steady(Expectation())) == []
    assert dangers.judge_relays(closed, Span(STRESSING, SAFE, 100)) == []


def test_a_unit_on_the_analyzer_under_stress_needs_no_second_look():
    closed = replace(STRESSING.relays, analyzer=frozenset([1]))
    assert dangers.judge_relays(closed, steady(STRESSING)) == [
        dangers.Finding("position 1 is on the analyzer during stress")
    ]


def test_a_bad_voltage_is_confirmed_if_it_is_back_within_three_looks():
    finding = dangers.OverVoltage("too high")
    suspicions, confirmed = Suspicions().after_seeing(finding), []
    assert not Suspicions().confirm(finding)
    assert not suspicions.confirm(dangers.LiveSource("another kind"))
    for _ in range(4):
        confirmed.append(suspicions.confirm(finding))
        suspicions = suspicions.after_clean_sample(dangers.OverVoltage)
    assert confirmed == [True, True, True, False]


def test_a_chamber_that_loses_its_cold_is_not_overheating():
    cold = steady(Expectation(setpoint_c=-40))
    explained_c = dangers.hottest_explained_c(-40, air(-40), air(20), cold)
    assert dangers.judge_air(air(20), explained_c, cold, SAFETY) is None


@pytest.mark.parametrize(
    ("readings_c", "found"),
    [
        ([-40, -30, -10, 5, 20, 24], False),
        ([-40, -40, -45, -55], True),
        ([-40, 25, -40, -39], False),  # one warm reading is no warming
        ([24, 25, -30], False),  # a chamber that was never cold has only the bench's limit
        ([24, 25, -90], True),
    ],
)
def test_a_stopped_chamber_may_only_warm_up(readings_c, found):
    explained_c = float("-inf")
    last = None
    findings = []
    for state in map(air, readings_c):
        explained_c = dangers.coldest_explained_c(explained_c, last, state, steady(SAFE))
        findings.append(dangers.judge_cold(state, explained_c, SAFETY))
        last = state
    assert any(findings) == found


@pytest.mark.parametrize(("reading_c", "found"), [(-30, True), (22, False)])
def test_a_stopped_chamber_must_not_cool(reading_c, found):
    state = air(reading_c, -40, running=True)
    assert bool(dangers.judge_air(state, 35.0, steady(SAFE, 100), SAFETY)) == found

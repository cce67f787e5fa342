"""The simulator's physics against an integrator, and its witness against broken rules."""

import json
import time

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from bench.rig import charge
from drivers import SquareWave, SweepRequest
from drivers.clock import SimulatedClock
from drivers.context import Context
from drivers.protocols import Dc
from drivers.simulated.faults import Fault
from drivers.simulated.flaws import Flaws
from drivers.simulated.instruments import SimulatedDaq
from drivers.simulated.persistence import open_world
from drivers.simulated.world import World, WorldSpec
from tests.support import column, finish, write_bench, write_campaign

WAVE = SquareWave(0, 12, 0.2)
ONE, NONE = frozenset([1]), frozenset()
NOW = np.zeros(1)


def flawed(resistance_ohm=100, **flaws):
    spec = WorldSpec(resistance_ohm=resistance_ohm, flaws=Flaws(**flaws))
    return World(spec, SimulatedClock(), [1, 2])


@pytest.fixture
def world():
    return flawed()


@pytest.mark.parametrize("wave", [SquareWave(-3, 9, 0.5, 0.3), SquareWave(9, 9, 0.5)])
def test_charge_and_discharge_match_a_numerical_solution(wave):
    world = flawed(absorption_pct=15, phase_exponent=1, leakage_a=1e-4, source_offset_v=0.06)
    part, seconds, branch_s = world.capacitor(1), np.arange(0, 5, 0.01), 10.0 ** np.arange(6)
    world.set_relays(stress=ONE)
    world.set_wave(wave)

    def slopes(t, volts):
        source = 0.06 + (wave.high_v if t % 2 < 0.6 else wave.low_v)
        amperes = (source - volts[0]) / (100 + part.esr_ohm) - volts[0] * part.leak_siemens
        soaking = (volts[0] - volts[1:]) / branch_s
        return [amperes / part.capacitance_f - 0.1128 * soaking.sum(), *soaking]

    solved = solve_ivp(slopes, (0, 5), [0.0] * 7, t_eval=seconds, max_step=0.005, rtol=1e-8).y[0]
    assert world.position_volts(1, seconds) == pytest.approx(solved, abs=0.005)


def soak(world, volts, seconds, drain_s):
    world.set_relays(stress=ONE)
    world.set_wave(Dc(volts))
    world.clock.sleep(seconds)
    world.set_wave(None)
    world.clock.sleep(drain_s)
    world.set_relays(stress=NONE)


@pytest.mark.parametrize("absorption_pct", [0, 4, 15])
def test_the_standard_absorption_test_finds_the_rebound_that_was_set(absorption_pct):
    world = flawed(5, absorption_pct=absorption_pct, source_offset_v=0, leakage_a=0)
    soak(world, 10, 3600, 10)
    rebound_v = world.position_volts(1, np.arange(900.0)).max()
    assert rebound_v == pytest.approx(absorption_pct / 10, abs=0.01)


def test_leakage_decays_under_a_steady_voltage_and_returns_in_storage():
    world = flawed(1000)

    def amperes_after(*seconds):
        world.set_relays(stress=ONE)
        world.set_wave(Dc(10))
        for step_s in np.diff([0, *seconds]):
            world.clock.sleep(step_s)
            with world.present():
                yield (world.source_volts(NOW) - world.position_volts(1, NOW))[0] / 1000

    one, two, five, settled = amperes_after(60, 120, 300, 36_000)
    assert 660e-6 > one > two > five > 2 * settled  # Nichicon RZ's limits are 660 and 220 µA
    assert two < 220e-6
    assert settled == pytest.approx(22e-6, rel=0.3)
    world.set_wave(None)
    world.clock.sleep(2000 * 3600)
    assert list(amperes_after(120)) == pytest.approx([two], rel=0.2)


def test_rated_steady_voltage_wears_a_hot_part_little(world):
    part = world.capacitor(1)
    part.age(2000, Dc(10), 105)
    assert 5 < part.loss_pct < 10


def test_the_dielectric_has_a_constant_phase():
    hz, part = np.array([10.0, 100.0]), flawed(absorption_pct=0, phase_exponent=0.98).capacitor(1)
    ohms = part.impedance_ohm(hz) - part.esr_ohm
    assert np.degrees(np.angle(ohms)) == pytest.approx([-0.98 * 90] * 2, abs=0.01)
    assert abs(ohms[0] / ohms[1]) == pytest.approx(10**0.98, rel=0.001)


def test_the_room_drifts_and_the_parts_with_it():
    world, seen = flawed(room_c=24, room_swing_c=4), []
    for _ in range(240):
        world.clock.sleep(3600)
        with world.present():
            part = world.capacitor(1)
            seen.append((world.oven.temperature_c, part.capacitance_f, part.esr_ohm))
    (cold_c, cold_f, cold_ohm), (warm_c, warm_f, warm_ohm) = min(seen), max(seen)
    assert (cold_c, warm_c) == pytest.approx((20, 28), abs=0.2)
    assert (warm_f / cold_f, cold_ohm / warm_ohm) == pytest.approx((1.006, 1.17), rel=0.005)


@pytest.mark.parametrize(("position", "struck"), [(None, True), (1, True), (2, False)])
def test_a_bad_lead_spoils_the_sweep_and_not_the_part(world, position, struck):
    hz = np.array([1e3])
    world.set_relays(analyzer=ONE)
    sound = world.analyzer_impedance(hz)
    world.faults = [Fault(kind="contact_resistance", position=position, resistance_ohm="0.3 ohm")]
    assert world.analyzer_impedance(hz) - sound == pytest.approx(0.3 * struck, abs=1e-6)
    world.faults = [Fault(kind="loose_lead", position=position)]
    assert (abs(world.analyzer_impedance(hz)) > 1e5) == struck
    assert world.capacitor(1).impedance_ohm(hz) == pytest.approx(sound)


def rebounding(world):
    soak(world, 12, 3600, 60)
    world.set_relays(analyzer=ONE)
    world.analyzer_impedance(np.array([1.0]), 2)
    assert world.violations == []
    world.analyzer_impedance(np.array([1.0]), 25)


def driven_hard(world):
    world.set_relays(analyzer=ONE)
    world.apply_signal(SweepRequest(1, 1e5, 2, 51, "galvanostatic"))
    world.apply_signal(SweepRequest(1, 1e5, 1, 51, "galvanostatic"))


def charged(world):
    world.set_relays(stress=ONE)
    world.set_wave(WAVE)
    world.clock.sleep(2)
    world.set_relays(stress=NONE)
    world.set_wave(None)
    world.set_relays(analyzer=ONE)


def hot(world):
    world.oven.temperature_c = 60
    world.analyzer_impedance(np.array([1.0]))


@pytest.mark.parametrize(
    ("deed", "seen"),
    [
        (charged, "met the analyzer charged"),
        (rebounding, "mV during its sweep"),
        (driven_hard, "a sweep put ±0.7"),
        (hot, "a sweep started at 60"),
        (lambda w: w.set_relays(analyzer=frozenset([1, 2])), "on the analyzer together"),
        (lambda w: w.set_relays(ONE, ONE), "analyzer and the stress circuit"),
        (lambda w: (w.set_relays(analyzer=ONE), w.set_wave(WAVE)), "the source was on"),
        (lambda w: w.set_chamber(60), "stepped by 35"),
        (lambda w: (w.set_chamber(45), w.set_chamber(65)), "left 45 °C after 0 min"),
    ],
)
def test_the_witness_sees_each_broken_rule(world, deed, seen):
    deed(world)
    assert len(world.violations) == 1
    assert seen in world.violations[0]


@pytest.mark.parametrize(
    ("drains", "seen"), [(False, "met the analyzer charged"), (True, "mV during its sweep")]
)
def test_the_witness_would_notice_an_engine_that_drains_too_little(
    tmp_path, monkeypatch, drains, seen
):
    monkeypatch.setattr(charge, "may_be_swept", lambda *_: True)
    monkeypatch.setattr(charge.Soak, "drained_at_s", lambda *_, **__: 0.0)
    if not drains:
        monkeypatch.setattr(charge, "charged", lambda *_: {})
    phases = [{"kind": "electrical", "duration_h": 1, "high_v": 12, "low_v": 6}]
    finish(write_campaign(tmp_path, phases=phases), write_bench(tmp_path), "capbench.db")
    broken = column("capbench.db", "SELECT message FROM events WHERE kind = 'violation'")
    assert len(broken) >= 2
    assert all(seen in message for message in broken)


@pytest.mark.parametrize("positions", [[], [1]])
def test_a_stream_is_unbroken_on_a_running_clock_and_shows_a_change(positions):
    world, blocks = World(WorldSpec(), SimulatedClock(1e5), [1]), []
    daq = SimulatedDaq(SimulatedDaq.Options(), Context(world.clock, world=world))
    world.set_relays(stress=ONE)
    world.set_wave(WAVE)

    def take(block):
        blocks.append(block)
        if len(blocks) == 20:
            world.set_wave(None)

    daq.stream(positions, 100.0, 2150, 100, take)
    high = np.concatenate([block.source.volts for block in blocks]) > 6
    assert (high.size, high[2000:].any()) == (2150, False)
    assert set(np.diff(np.flatnonzero(np.diff(high[:2000])))) == {250}
    assert all(abs(trace.volts).max() < 12.5 for b in blocks for trace in b.positions.values())


def test_the_hardware_outlives_the_process(tmp_path):
    first = open_world(tmp_path / "world.json", WorldSpec(), [1], float("inf"))
    first.set_relays(stress=ONE)
    first.set_wave(WAVE)
    second = open_world(tmp_path / "world.json", WorldSpec(), [1], float("inf"), not_before_s=7200)
    with second.present():
        assert (second.wave, second.stress_relays) == (WAVE, ONE)
        assert second.capacitor(1).wear.stress_h == pytest.approx(2, abs=0.05)


def test_a_state_saved_before_parts_had_flaws_still_loads(tmp_path):
    wear = {"volts": 3.0, "stress_h": 5.0, "oxide": 0.03, "recovered": 0.0}
    state = {
        "saved_at": time.time(),
        "origin": "2026-01-01T00:00:00+00:00",
        "time_s": 18000.0,
        "wave": vars(WAVE),
        "wave_started_s": 0.0,
        "stress_relays": [1],
        "analyzer_relays": [],
        "oven": {"temperature_c": 25.0, "setpoint_c": 25.0, "running": False, "settled_s": 0.0},
        "violations": [],
        "wear": {"1": wear | {"evaporated_pct": 0.0, "seal": 0.0, "punctured": False}},
    }
    (tmp_path / "world.json").write_text(json.dumps(state))
    world = open_world(tmp_path / "world.json", WorldSpec(), [1], float("inf"), not_before_s=21600)
    world.set_wave(None)
    saved = json.loads((tmp_path / "world.json").read_text())
    assert saved.keys() == state.keys()
    assert saved["wear"]["1"]["stress_h"] == pytest.approx(6, abs=0.05)

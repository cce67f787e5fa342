"""The shipped campaigns on the simulated bench, against what the papers saw."""

from itertools import pairwise

import numpy as np
import pytest

from bench.settings.bench import load_bench
from drivers.simulated.instruments import SimulatedChamber
from tests.support import (
    ELECTRICAL,
    THERMAL,
    column,
    finish,
    rows,
    shipped,
    write_bench,
    write_campaign,
)

DB = "capbench.db"


def run_shipped(name):
    world = finish(*shipped(name), DB)
    assert world.violations == []
    assert column(DB, "SELECT state FROM campaigns") == ["finished"]
    assert column(DB, "SELECT message FROM events WHERE level = 'error'") == []
    assert (world.wave, world.oven.running, world.stress_relays) == (None, False, frozenset())
    query = "SELECT aging_h, rest_h, avg(capacitance_loss_pct) FROM unit_readings GROUP BY 1, 2"
    return {(aging_h, rest_h): loss for aging_h, rest_h, loss in rows(DB, query)}


@pytest.mark.thorough
def test_nasa_eos_runs_on_the_simulators_own_physics():
    assert 20 < run_shipped("nasa-eos")[194, 0] < 26


@pytest.mark.thorough
def test_eos_12v_ends_when_every_unit_has_failed():
    assert max(run_shipped("eos-12v"))[0] < 240
    assert set(column(DB, "SELECT status FROM units")) == {"failed"}


@pytest.mark.thorough
def test_eos_phases_recovers_in_rest_and_breaks_down_late():
    loss = run_shipped("eos-phases")
    assert 0.6 * loss[200, 0] < loss[200, 2800] < 0.9 * loss[200, 0]
    bipolar_pace = (loss[2200, 2800] - loss[300, 2800]) / 1900
    assert 0 < bipolar_pace < loss[200, 0] / 200 / 10
    late = column(DB, "SELECT capacitance_loss_pct FROM readings WHERE unit='C1' AND aging_h>=2200")
    assert max(np.diff(late)) > 15


@pytest.mark.thorough
def test_tos_105c_is_linear_to_ten_percent_and_then_dips():
    loss = run_shipped("tos-105c")
    assert column(DB, "SELECT count(*) FROM readings") == [15 * 35]
    assert loss[3200, 0] == pytest.approx(10, abs=0.7)
    assert loss[1600, 0] == pytest.approx(loss[3200, 0] / 2, abs=0.2)
    assert loss[3400, 0] - loss[3200, 0] > 3
    query = "SELECT avg(temperature_c), avg(humidity_pct) FROM climate WHERE temperature_c > 103"
    assert rows(DB, query)[0] == pytest.approx((105, 3.4), abs=0.2)


@pytest.mark.thorough
def test_tos_125c_steps_suddenly_near_2300_hours():
    loss = run_shipped("tos-125c")
    assert loss[2400, 0] - loss[2200, 0] > 3 * (loss[2200, 0] - loss[2000, 0])


def test_higher_voltage_ages_faster(tmp_path):
    def loss_at(volts):
        phases = [ELECTRICAL | {"high_v": volts, "duration_h": 30}]
        campaign = write_campaign(tmp_path, phases=phases, schedule={"every_h": 30})
        finish(campaign, write_bench(tmp_path), f"{volts}.db")
        return column(f"{volts}.db", "SELECT max(capacitance_loss_pct) FROM readings")[0]

    assert loss_at(14) > 2 * loss_at(12) > 4 * loss_at(10)


def test_chamber_steps_settles_and_rests_before_a_sweep(tmp_path, monkeypatch):
    steps, set_temperature = [], SimulatedChamber.set_temperature

    def recorded(chamber, temperature_c):
        steps.append((chamber._world.clock.now(), temperature_c))
        set_temperature(chamber, temperature_c)

    monkeypatch.setattr(SimulatedChamber, "set_temperature", recorded)
    phases = [THERMAL | {"temperature_c": 105, "duration_h": 3}]
    world = finish(write_campaign(tmp_path, phases=phases), write_bench(tmp_path), DB)

    assert [celsius for _, celsius in steps] == [25, 50, 75, 100, 105, 80, 55, 30, 25]
    assert min((b - a).total_seconds() for (a, _), (b, _) in pairwise(steps)) >= 900
    swept_at = column(DB, "SELECT unixepoch(min(measured_at)) FROM spectra WHERE aging_h = 3")[0]
    assert swept_at - steps[-1][0].timestamp() >= 1800 - 1
    assert column(DB, "SELECT aging_h FROM campaigns") == [3]
    assert world.violations == []


def test_combined_stress_applies_voltage_only_at_temperature(tmp_path):
    phases = [ELECTRICAL | THERMAL | {"kind": "combined", "frequency_hz": 2, "duty_pct": 30}]
    world = finish(write_campaign(tmp_path, phases=phases), write_bench(tmp_path), DB)
    assert world.violations == []
    assert column(DB, "SELECT count(*) FROM captures") == [6]
    assert column(DB, "SELECT count(*) FROM readings") == [6]


def test_a_thermal_bench_needs_no_source_or_daq(tmp_path):
    bench = write_bench(tmp_path, source=None, daq=None)
    assert set(load_bench(bench).instruments) == {"analyzer", "switch", "chamber"}
    assert finish(write_campaign(tmp_path, phases=[THERMAL]), bench, DB).violations == []
    assert column(DB, "SELECT aging_h FROM readings WHERE unit = 'C1'") == [0, 3, 6]


def test_hardware_pace_watches_every_ten_seconds_and_ends_on_time(tmp_path, monkeypatch):
    from drivers.simulated.instruments import SimulatedDaq

    looks, capture = [], SimulatedDaq.capture

    def recorded(daq, *arguments):
        if daq._world.wave:
            looks.append(daq._world.clock.monotonic())
        return capture(daq, *arguments)

    monkeypatch.setattr(SimulatedDaq, "capture", recorded)
    campaign = write_campaign(tmp_path, phases=[ELECTRICAL | {"duration_h": 0.1}])
    world = finish(campaign, write_bench(tmp_path, safety={"watch_every_s": 10}), DB)
    assert max(np.diff(looks)) <= 14.01  # a stored capture is 4 s longer than a look
    assert np.median(np.diff(looks)) == pytest.approx(10)
    assert world.capacitor(1).wear.stress_h == pytest.approx(0.1, abs=1e-6)

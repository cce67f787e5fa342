"""Faults planted in the simulated bench, one by one and at random."""

import os
import sqlite3
from contextlib import contextmanager
from random import Random

import pytest
import sqlalchemy as sa

from bench.campaign.steps import conclude
from drivers import roles
from drivers.simulated.faults import LINK_FAULTS, Fault
from tests.support import (
    BENCH,
    ELECTRICAL,
    THERMAL,
    advance,
    cli,
    column,
    finish,
    rows,
    simulated_engine,
    write_bench,
    write_campaign,
)

ROLES = [role for role in roles.ROLES if role in BENCH]
DB = "capbench.db"


def files(folder, *faults, bench=None, **campaign):
    planted = write_bench(folder, simulation={"faults": list(faults)}, **(bench or {}))
    return write_campaign(folder, **campaign), planted


def kinds():
    return column(DB, "SELECT kind FROM events ORDER BY id")


def state(engine):
    return engine.journal.display.state


def assert_safe(world):
    assert (world.wave, world.oven.running, world.analyzer_relays) == (None, False, frozenset())
    assert world.violations == []


@contextmanager
def disk(engine):
    """While `full[0]` is true, SQLite's own error for a full disk meets every write."""
    full = [False]

    def refuse(connection, cursor, statement, *rest):
        if full[0] and statement.startswith(("INSERT", "UPDATE")):
            error = sqlite3.OperationalError("database or disk is full")
            raise sa.exc.OperationalError(statement, None, error)

    sa.event.listen(engine.journal.database.engine, "before_cursor_execute", refuse)
    yield full


def test_a_passing_link_fault_is_retried_unnoticed(tmp_path):
    fault = {"kind": "disconnect", "instrument": "daq", "at_h": 1, "times": 2}
    assert_safe(finish(*files(tmp_path, fault), DB))
    assert "fault" not in kinds()


@pytest.mark.parametrize("role", ROLES)
def test_a_lost_instrument_makes_the_bench_safe_until_it_returns(tmp_path, role):
    fault = {"kind": "timeout", "instrument": role, "at_h": 2, "for_h": 3}
    with simulated_engine(*files(tmp_path, fault), DB) as engine:
        world = engine.station.rig.world
        advance(engine, lambda: state(engine) == "fault")
        assert world.wave is None or not world.stress_relays
        assert role in column(DB, "SELECT alarm FROM campaigns")[0]
        advance(engine)
    assert_safe(world)
    assert [kind for kind in kinds() if kind in ("fault", "recovered")] == ["fault", "recovered"]
    assert column(DB, "SELECT count(*) FROM readings") == [6]
    assert world.capacitor(1).wear.stress_h == pytest.approx(6, abs=0.02)


def test_hours_without_stress_are_not_counted(tmp_path):
    fault = {"kind": "lost_stress", "at_h": 1.5, "for_h": 2}
    world = finish(*files(tmp_path, fault, bench={"safety": {"watch_every_s": 120}}), DB)
    assert world.capacitor(1).wear.stress_h == pytest.approx(6, abs=0.05)
    assert kinds().count("fault") == 1
    assert "uncertain" in kinds()


@pytest.mark.parametrize("hz", [0.05, 1e-3])
def test_a_dead_source_is_seen_in_a_slow_wave_and_its_hours_are_taken_back(tmp_path, hz):
    fault, phase = {"kind": "lost_stress", "at_h": 1, "for_h": 3}, {"frequency_hz": hz}
    bench = {"safety": {"watch_every_s": 300}}
    world = finish(*files(tmp_path, fault, bench=bench, phases=[ELECTRICAL | phase]), DB)
    # Within a low level, a dead source and a live one are the same to the part.
    assert -0.5 / hz < 3600 * (world.capacitor(1).wear.stress_h - 6) < 300 + 2 / hz
    assert [kind for kind in kinds() if kind in ("fault", "recovered")] == ["fault", "recovered"]


def test_a_daq_that_cannot_stream_is_watched_through_a_long_capture(tmp_path, monkeypatch):
    monkeypatch.setattr("drivers.protocols.Streaming", type("Nothing", (), {}))
    fault, long = {"kind": "over_voltage", "at_h": 0.2}, {"periods": 1000, "rate_hz": 8}
    pair = files(tmp_path, fault, bench={"safety": {"watch_every_s": 30}}, capture=long)
    with simulated_engine(*pair, DB) as engine:
        advance(engine, lambda: state(engine) == "tripped")
        assert engine.station.clock.monotonic() < 0.2 * 3600 + 90


def test_a_relay_that_drops_out_is_noticed_and_closed_again(tmp_path):
    with simulated_engine(*files(tmp_path), DB) as engine:
        advance(engine, lambda: engine.journal.progress.aging_h > 0.9)
        world = engine.station.rig.world
        world.set_relays(stress=frozenset([1]))
        advance(engine)
    assert "position 2 opened" in column(DB, "SELECT message FROM events WHERE kind = 'fault'")[0]
    assert world.capacitor(2).wear.stress_h == pytest.approx(6, abs=0.01)


def test_a_source_that_only_claims_to_be_off_never_meets_the_analyzer(tmp_path, monkeypatch):
    from drivers.simulated.instruments import SimulatedSource

    with simulated_engine(*files(tmp_path), DB) as engine:
        advance(engine, lambda: engine.journal.progress.aging_h > 0.9)
        monkeypatch.setattr(SimulatedSource, "stop", lambda source: None)
        monkeypatch.setattr(SimulatedSource, "is_on", lambda source: False)
        advance(engine, lambda: state(engine) == "tripped")
    assert "the source is switched off, yet" in engine.journal.progress.trip
    assert engine.station.rig.world.violations == []


def test_hours_out_of_tolerance_are_not_counted(tmp_path):
    with simulated_engine(*files(tmp_path, phases=[THERMAL]), DB) as engine:
        engine.station.watch_s = 60.0
        advance(engine, lambda: engine.journal.progress.aging_h > 0.1)
        world, before_h = engine.station.rig.world, engine.journal.progress.aging_h
        with world.present():
            world.oven.temperature_c = 40.0  # someone opened the door
        advance(engine, lambda: engine.journal.progress.counting is None)
        assert engine.journal.progress.aging_h <= before_h + 1 / 60
        assert world.oven.running
        advance(engine)
    assert "out_of_tolerance" in kinds()
    assert_safe(world)


@pytest.mark.parametrize(
    ("fault", "phase", "cause"),
    [
        ({"kind": "over_voltage"}, ELECTRICAL | {"high_v": 8}, "over-voltage"),
        ({"kind": "over_voltage"}, ELECTRICAL, "clips"),
        ({"kind": "stuck_heater"}, THERMAL, "the chamber is at"),
        ({"kind": "stuck_heater"}, ELECTRICAL, "the chamber is at"),
        ({"kind": "stuck_stress_relay", "position": 2}, ELECTRICAL, "position 2 is stuck closed"),
        ({"kind": "stuck_analyzer_relay", "position": 1}, ELECTRICAL, "position 1 is stuck open"),
    ],
)
def test_a_trip_stays_latched_across_a_restart_until_cleared(tmp_path, fault, phase, cause):
    pair = files(tmp_path, fault | {"at_h": 2, "for_h": 2}, phases=[phase])
    with simulated_engine(*pair, DB) as engine:
        advance(engine, lambda: state(engine) == "tripped")
        assert cause in engine.journal.progress.trip
        assert_safe(engine.station.rig.world)
    with simulated_engine(*pair, DB) as engine:
        world = engine.station.rig.world
        world.clock.sleep(6 * 3600)
        start_s = world.clock.monotonic()
        advance(engine, lambda: world.clock.monotonic() > start_s + 600)
        assert state(engine) == "tripped"
        assert_safe(world)
        assert cli("clear").code == 0
        advance(engine)
    assert_safe(world)
    assert column(DB, "SELECT count(*) FROM readings") == [6]


@pytest.mark.parametrize("phase", [ELECTRICAL, THERMAL])
@pytest.mark.parametrize(("kind", "reason"), [("short", "shorted"), ("open", "open")])
def test_a_dead_unit_is_isolated_and_the_others_go_on(tmp_path, phase, kind, reason):
    fault = {"kind": kind, "position": 2, "at_h": 1.5}
    assert_safe(finish(*files(tmp_path, fault, units=3, phases=[phase]), DB))
    assert rows(DB, "SELECT status, reason, in_service FROM units ORDER BY id") == [
        ("active", None, 1),
        ("failed", reason, 0),
        ("active", None, 1),
    ]
    assert column(DB, "SELECT unit FROM readings WHERE aging_h = 6") == ["C1", "C3"]


def test_a_unit_that_holds_charge_never_meets_the_analyzer(tmp_path):
    fault = {"kind": "holds_charge", "position": 1, "at_h": 1, "for_h": 3}
    assert_safe(finish(*files(tmp_path, fault), DB))
    assert column(DB, "SELECT aging_h FROM spectra WHERE unit = 'C1'") == [0, 6]
    assert column(DB, "SELECT unit FROM events WHERE kind = 'not_discharged'") == ["C1"]


def test_a_doubtful_sweep_is_repeated_once_and_both_are_kept(tmp_path, monkeypatch):
    from drivers.simulated.instruments import SimulatedAnalyzer

    count, sweep = iter(range(100)), SimulatedAnalyzer.sweep

    def noisy_at_times(analyzer, *arguments):
        spectrum = sweep(analyzer, *arguments)
        if next(count) in (0, 2, 3):
            spectrum.impedance_ohm[::2] *= 1.2
        return spectrum

    monkeypatch.setattr(SimulatedAnalyzer, "sweep", noisy_at_times)
    finish(*files(tmp_path), DB)
    baseline = "WHERE characterization = 0 ORDER BY id"
    assert column(DB, f"SELECT attempt FROM spectra {baseline}") == [1, 2, 1, 2]
    assert column(
        DB, "SELECT quality FROM readings WHERE aging_h = 0 ORDER BY unit, measured_at"
    ) == [*("good", "doubtful", "good")]


def test_wrong_wiring_at_the_baseline_is_asked_about_before_any_stress(tmp_path):
    faults = [{"kind": "open", "position": position, "for_h": 1} for position in (1, 2)]
    with simulated_engine(*files(tmp_path, *faults), DB) as engine:
        for wait_s in (0, 3600):  # a confirmation with nothing mended fails no unit either
            advance(engine, lambda: engine.journal.display.prompt)
            assert engine.journal.progress.aging_h == 0
            engine.station.clock.sleep(wait_s)
            cli("confirm")
            advance(engine, lambda: not engine.journal.display.prompt)
        advance(engine)
    assert column(DB, "SELECT status FROM units") == ["active", "active"]
    first_good = "SELECT aging_h, capacitance_loss_pct FROM readings WHERE quality = 'good'"
    assert rows(DB, f"{first_good} ORDER BY 1")[:2] == [(0, 0), (0, 0)]


def test_a_failed_forecast_does_not_stop_the_campaign(tmp_path, monkeypatch):
    monkeypatch.setattr(conclude, "assess", lambda *_: 1 / 0)
    finish(*files(tmp_path), DB)
    assert kinds().count("forecast_failed") == 3
    assert column(DB, "SELECT count(*) FROM readings") == [6]


def test_limits_are_judged_even_when_the_forecast_fails(tmp_path, monkeypatch):
    monkeypatch.setattr(conclude, "assess", lambda *_: 1 / 0)
    meant = ["end_of_life.capacitance_loss_pct"]
    finish(*files(tmp_path, end_of_life={"capacitance_loss_pct": 0.001}, confirmed=meant), DB)
    assert "unit_failed" in kinds()


def test_a_short_store_outage_neither_stops_the_stress_nor_loses_a_capture(tmp_path):
    pair = files(tmp_path, bench={"safety": {"store_patience_s": "2 h"}})
    with simulated_engine(*pair, DB) as engine, disk(engine) as full:
        advance(engine, lambda: engine.journal.progress.captures == 1)
        full[0] = True
        advance(engine, lambda: engine.journal.progress.captures == 3)
        assert engine.station.rig.world.wave is not None
        assert column(DB, "SELECT count(*) FROM captures") == [1]
        full[0] = False
        advance(engine)
    assert column(DB, "SELECT number FROM captures") == list(range(6))
    assert "store_outage" in kinds()


def test_past_its_patience_the_bench_goes_safe_and_waits_for_the_store(tmp_path):
    with simulated_engine(*files(tmp_path), DB) as engine, disk(engine) as full:
        world = engine.station.rig.world
        advance(engine, lambda: engine.journal.progress.captures == 1)
        full[0] = True
        advance(engine, lambda: state(engine) == "waiting")
        assert_safe(world)
        world.clock.sleep(50 * 3600)
        full[0] = False
        advance(engine)
    assert world.capacitor(1).wear.stress_h == pytest.approx(6, abs=0.01)
    assert column(DB, "SELECT count(*) FROM readings") == [6]


def test_a_sweep_in_hand_is_kept_while_another_program_locks_the_store(tmp_path, monkeypatch):
    from bench.store.db import database
    from drivers.simulated.instruments import SimulatedAnalyzer

    monkeypatch.setattr(database, "_LOCK_WAIT_S", 0.01)
    sweeps, sweep = [], SimulatedAnalyzer.sweep
    with simulated_engine(*files(tmp_path), DB) as engine:
        other = sqlite3.connect(DB, isolation_level=None, check_same_thread=False)

        def lock_once(analyzer, *arguments):
            if not sweeps:
                other.execute("BEGIN IMMEDIATE")
            sweeps.append(sweep(analyzer, *arguments))
            return sweeps[-1]

        monkeypatch.setattr(SimulatedAnalyzer, "sweep", lock_once)
        advance(engine, lambda: state(engine) == "waiting")
        assert column(DB, "SELECT count(*) FROM spectra") == [0]
        other.close()
        advance(engine)
    assert column(DB, "SELECT count(*) FROM spectra") == [len(sweeps)] == [6]


def test_a_commit_whose_answer_was_lost_is_not_repeated(tmp_path, monkeypatch):
    from bench.campaign.journal import Journal
    from bench.errors import StoreUnavailableError

    calls, store = iter(range(10_000)), Journal._store

    def unanswered(journal, *arguments):
        store(journal, *arguments)
        if next(calls) % 5 == 4:
            raise StoreUnavailableError("the server closed the connection")

    monkeypatch.setattr(Journal, "_store", unanswered)
    finish(*files(tmp_path), DB)
    assert column(DB, "SELECT count(*) FROM readings") == [6]
    assert kinds().count("finished") == 1


KINDS = (
    *LINK_FAULTS,
    *("stuck_stress_relay", "stuck_analyzer_relay", "holds_charge"),
    *("stuck_heater", "full_disk", "over_voltage", "lost_stress"),
)
STORED = ("spectra", "captures", "unit_readings", "unit_forecasts", "transients", "events")


@pytest.mark.parametrize("seed", range(int(os.environ.get("CAPBENCH_FAULT_SEEDS", "5"))))
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.thorough
def test_any_fault_at_any_call_keeps_the_rules_and_the_data(tmp_path, kind, seed):
    random, fault = Random(f"{kind} {seed}"), {"kind": kind}
    if kind in LINK_FAULTS:
        fault["instrument"] = ROLES[seed % len(ROLES)]
    elif "relay" in kind or kind == "holds_charge":
        fault["position"] = random.choice([1, 2])
    timeouts = {fault["instrument"]: BENCH["daq"] | {"timeout_s": 0.05}} if kind == "hang" else {}
    phase = ELECTRICAL | {"kind": "combined", "temperature_c": 45, "duration_h": 2, "high_v": 9}
    pair = files(tmp_path, bench=timeouts, phases=[phase], schedule={"every_h": 1})
    strike_at, calls, before = random.randrange(250), iter(range(10**6)), {}
    lasts_s, times = random.choice([20, 300, 3000]), random.choice([1, 2, 5])

    with simulated_engine(*pair, DB) as engine, disk(engine) as full:
        world, link_fault = engine.station.rig.world, engine.station.rig.world.link_fault
        over_s = []

        def strike_on_cue(role):
            if next(calls) == strike_at:
                before.update({table: rows(DB, f"SELECT * FROM {table}") for table in STORED})
                now_s = world.clock.monotonic()
                over_s.append(now_s + lasts_s)
                full[0] = kind == "full_disk"
                if not full[0]:
                    span = {"at_h": (now_s - 1e-3) / 3600 if now_s else 0, "for_h": lasts_s / 3600}
                    world.faults.append(
                        Fault(**fault, **span, times=times if kind == "hang" else None)
                    )
            return link_fault(role)

        def operator():
            if over_s and world.clock.monotonic() > over_s[0]:
                full[0] = False
                if state(engine) == "tripped":
                    world.clock.sleep(3 * 3600)
                    cli("clear")

        world.link_fault = strike_on_cue
        advance(engine, operator)

    assert over_s, next(calls)
    assert world.violations == []
    assert (world.wave, world.oven.running) == (None, False)
    assert column(DB, "SELECT state FROM campaigns") == ["finished"]
    for table, earlier in before.items():
        assert rows(DB, f"SELECT * FROM {table}")[: len(earlier)] == earlier
    read = rows(DB, "SELECT unit, characterization FROM unit_readings")
    assert len(read) == len(set(read))
    reasons = column(DB, "SELECT reason FROM characterizations")
    without_baseline = 2 - sum(number == 0 for _, number in read)
    swept = sum(without_baseline if reason == "second look" else 2 for reason in reasons)
    assert len(read) == swept - kinds().count("not_discharged")
    assert column(DB, "SELECT status FROM units") == ["active", "active"]
    assert column(DB, "SELECT aging_h FROM campaigns")[0] >= 2


@pytest.mark.parametrize("seed", range(4))
def test_any_statement_may_meet_an_outage_and_nothing_is_lost(tmp_path, monkeypatch, seed):
    chance, execute = Random(seed), sa.engine.default.DefaultDialect.do_execute

    def unreliable(dialect, cursor, statement, *rest):
        if chance.random() < (0.2 if statement.startswith("SELECT") else 0.03):
            raise sqlite3.OperationalError("disk I/O error")
        execute(dialect, cursor, statement, *rest)

    with simulated_engine(*files(tmp_path), DB) as engine, monkeypatch.context() as patch:
        patch.setattr(sa.engine.default.DefaultDialect, "do_execute", unreliable)
        advance(engine)
        assert engine.station.rig.world.violations == []
    assert "forecast_failed" not in kinds()
    for table in ("spectra", "readings", "forecasts"):
        assert rows(DB, f"SELECT unit, round(aging_h, 1) FROM {table} ORDER BY 2, 1") == [
            (unit, hours) for hours in (0, 3, 6) for unit in ("C1", "C2")
        ]
    assert column(DB, "SELECT count(*) FROM transients") == [2 * 6]

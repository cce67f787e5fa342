import math

import pytest
from pytest import approx

from bench.life.fits.wording import findings_of
from bench.life.in_service.health import campaign_health
from bench.life.sources import stored
from bench.store.campaigns import queries
from bench.store.db import schema
from bench.store.db.database import open_database
from drivers.simulated.capacitor import EVAPORATION_EV
from tests.support import cli, finish, write_bench, write_campaign


def lives_of(db):
    with open_database(db) as database, database.read() as connection:
        sample = stored.stored_sample(connection, queries.all_campaigns(connection))
    return list(zip(sample.lives.lower, sample.lives.upper, sample.causes, strict=True))


@pytest.mark.thorough
def test_three_temperatures_give_back_the_simulators_activation_energy(tmp_path):
    for seed, celsius in enumerate((105, 115, 125), 1):
        campaign = write_campaign(
            tmp_path,
            name=f"oven-{celsius}",
            units=6,
            phases=[{"kind": "thermal", "duration_h": 2000, "temperature_c": celsius}],
            schedule={"every_h": 50},
            sweep={"points": 15},
            end_of_life={"capacitance_loss_pct": 5},
            forecast={"models": ["exponential"]},
        )
        quiet = {"safety": {"watch_every_s": 7200}, "simulation": {"seed": seed}}
        finish(campaign, write_bench(tmp_path, name=f"rig-{seed}", **quiet), "capbench.db")
    found = cli("life", "fit", "--campaign", "oven-*", "--at", "temperature_c=85", "--json").json
    energy = found["stresses"][0]["activation_energy_ev"]
    assert 0.6 < energy["low"] < EVAPORATION_EV < energy["high"] < 0.8
    assert (found["failures"], found["simulated"]) == (18, True)

    with open_database() as database, database.read() as connection:
        rows = queries.all_campaigns(connection)
        assert stored.comparable(rows[0], rows) == rows
        across = stored.life_across(connection, rows, {"temperature_c": 85})
    assert findings_of(across).data["life"]["b_lives"]["B10"] == approx(
        found["life"]["b_lives"]["B10"]
    )
    alone = cli("life", "fit", "--campaign", "oven-105", "--stress", "temperature_c:arrhenius")
    assert "every unit was tested at temperature_c = 105" in alone.out


def test_the_demo_is_censored_between_its_characterizations(demo_db):
    late = (171, 194, "capacitance")
    expected = [(194, math.inf, ""), late, late, (161, 171, "capacitance"), late, late]
    assert lives_of(demo_db) == expected
    out = cli("life", "fit", "--db", demo_db).out
    assert out.startswith("B10 life is 168 h (90 % bounds: 135 to 181 h).")
    assert "SIMULATED" in out


def test_another_limit_is_judged_from_the_readings(demo_db):
    found = cli("life", "fit", "--db", demo_db, "--threshold", 30, "--json").json
    assert (found["failures"], found["bound"]["time"]) == (0, 194)


def test_a_short_is_a_failure_and_a_survivor_counts_to_its_last_reading(tmp_path):
    fault = {"kind": "short", "position": 2, "at_h": 4}
    finish(write_campaign(tmp_path), write_bench(tmp_path, simulation={"faults": [fault]}), "a.db")
    survivor, (lower, upper, cause) = lives_of("a.db")
    assert survivor == (6, math.inf, "")
    assert (lower, cause) == (3, "defect")
    assert 3 < upper < 5
    actions = [
        u["health"]["action"] for u in cli("life", "health", "--db", "a.db", "--json").json["units"]
    ]
    assert actions == ["watch", "replace"]


def test_a_campaign_without_readings_gets_an_explanation(demo_db):
    with open_database(demo_db) as database, database.write() as connection:
        for table in (schema.unit_readings, schema.unit_forecasts):
            connection.execute(table.delete())
        connection.execute(schema.units.update().values(status="active"))
        row = queries.find_campaign(connection, None)
        findings = findings_of(stored.campaign_life(connection, row))
        assert campaign_health(connection, row).data["units"][0]["health"] is None
    assert len(findings.sentences) == 1
    assert "no unit has failed" in findings.sentences[0]


def test_a_stress_that_changes_between_phases_has_no_single_value():
    phases = [{"kind": "thermal", "temperature_c": c} for c in (85, 105)] + [{"kind": "rest"}]
    stress = stored.steady_stress({"phases": phases})
    assert math.isnan(stress["temperature_c"])
    assert stress["voltage_v"] == 0


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--campaign nasa", "Did you mean 'nasa-eos'"),
        ("--stress temperature:arrhenius", "Did you mean 'temperature_c'"),
        ("--threshold 0", "between 0 and 100"),
        ("nasa-eos", "with --campaign"),
    ],
)
def test_bad_input_is_named(demo_db, flags, words):
    outcome = cli("life", "fit", "--db", demo_db, *flags.split())
    assert outcome.code == 2
    assert words in outcome.err

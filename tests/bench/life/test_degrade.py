"""`life degrade`, and the forecasts and plans that take their laws from it."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from drivers.simulated.capacitor import EVAPORATION_EV
from prognostics import life
from tests.dashboard import Html, client_of
from tests.prognostics.life.lots import LOTS
from tests.stores import execute
from tests.support import cli, finish, write_bench, write_campaign

HEAT = ("--stress", "temperature_c:arrhenius")


def real(samples, name, threshold, celsius):
    flags = ("--threshold", threshold, *HEAT, "--at", f"temperature_c={celsius}", "--json")
    return cli("life", "degrade", samples / "degradation" / name, *flags).json


@pytest.mark.parametrize(
    ("name", "threshold", "celsius", "energy_ev", "b10_h"),
    [
        ("connector_relaxation.csv", 30, 40, 0.71, 128e3),
        ("device_b.csv", 10.8749, 80, 0.667, 122e3),
    ],
)
def test_published_lots(samples, name, threshold, celsius, energy_ev, b10_h):
    found = real(samples, name, threshold, celsius)
    energy, b10 = found["stresses"][0]["activation_energy_ev"], found["life"]["b_lives"]["B10"]
    assert energy["value"] == approx(energy_ev, abs=0.05)
    assert b10_h / 1.5 < b10["value"] < 1.5 * b10_h and b10["low"] < b10_h < b10["high"]
    assert list(found["warnings"]) == ["extrapolation"]


def test_the_resistors_cannot_settle_their_path(samples):
    found = real(samples, "film_resistors.csv", 5, 50)
    assert "cannot settle" in found["warnings"]["path_shape"]
    assert found["warnings"]["path_shape"] in found["notes"]
    energy = found["stresses"][0]["activation_energy_ev"]
    assert energy["high"] > 2 * energy["low"]


def written(name="straight", esr=0.0):
    curves, heat = LOTS[name].draw(np.random.default_rng(2))
    rows = [
        f"<b>{unit},{celsius},{h},{loss:.4f},{esr * loss:.4f}\n"
        for unit, (curve, celsius) in enumerate(zip(curves, heat.values, strict=True))
        for h, loss in zip(*curve, strict=True)
    ]
    Path("lot.csv").write_text(
        "unit,temperature_c,aging_h,loss_pct,esr_increase_pct\n" + "".join(rows)
    )
    return "lot.csv"


def test_a_file_gives_factors_lives_and_plots():
    flags = (*HEAT, "--at", "temperature_c=55", "--time", 1e5, "--plot", "paths.html", "--json")
    found = cli("life", "degrade", written(), *flags).json
    b10, level = found["life"]["b_lives"]["B10"], found["levels"][1]
    assert b10["low"] < LOTS["straight"].b_life(10) < b10["high"]
    factor = life.arrhenius_factor(0.7, use_c=55, stress_c=105)
    assert level["acceleration"]["low"] < factor < level["acceleration"]["high"]
    assert level["B10"]["value"] * level["acceleration_factor"] == approx(b10["value"])
    page = Path("paths.html").read_text(encoding="utf-8")
    assert page.count("<section><h2>") == 5 and '"<b>1"' not in page


def test_a_limit_far_beyond_the_readings_and_a_nearer_esr_limit_are_warned_of():
    flags = (written(esr=8), "--where", "temperature_c=85", "--path", "linear", "--json")
    warnings = cli("life", "degrade", *flags, "--measure", "capacitance").json["warnings"]
    assert "along the path" in warnings["extrapolation"]
    assert "--measure esr" in warnings["other_limit"]
    loss, esr = (
        cli("life", "degrade", *flags, "--measure", m).json for m in ("capacitance", "esr")
    )
    assert esr["life"]["mean"]["value"] == approx(loss["life"]["mean"]["value"] * 5 / 8, rel=0.01)


def test_paths_that_level_off_too_low_give_no_life():
    flags = ("--where", "temperature_c=125", "--threshold", 60)
    out = cli("life", "degrade", written("levelling off"), *flags).out
    assert out.startswith("These data give no B10 life: too many of the paths level off")


def test_pooled_temperatures_are_named():
    notes = cli("life", "degrade", written(), "--path", "linear", "--json").json["notes"]
    assert any("temperature" in note and "pooled" in note for note in notes)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--path", "cubic"), "is not a path"),
        (("--measure", "volts"), "is not a measure"),
        (("--stress", "temperature_c:ramp"), "steady stress"),
        (("--at", "temperature_c=55"), "needs a law"),
        ((*HEAT, "--at", "temperature_c=-300"), "above -273.15"),
        ((*HEAT, "--at", "temperature_c=-270", "--path", "linear"), "out of range"),
        (("--stress", "voltage_v:power"), "voltage_v"),
    ],
)
def test_a_wrong_request_is_refused(flags, cause):
    outcome = cli("life", "degrade", written(), *flags)
    assert outcome.code == 2 and cause in outcome.err


def test_no_fit_is_an_answer():
    found = cli("life", "degrade", written(), *HEAT, "--where", "temperature_c=85", "--json").json
    assert "one level" in found["explanation"]
    assert found["life"] is found["stresses"][0]["activation_energy_ev"] is None


@pytest.fixture(scope="module")
def _ovens(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ovens")
    for seed, celsius in enumerate((105, 115, 125), 1):
        campaign = write_campaign(
            folder,
            name=f"oven-{celsius}",
            units=4,
            phases=[{"kind": "thermal", "duration_h": 600, "temperature_c": celsius}],
            schedule={"every_h": 100},
            sweep={"points": 15},
            end_of_life={"capacitance_loss_pct": 10},
            forecast={"models": ["evaporation"]},
        )
        quiet = {"safety": {"watch_every_s": 36000}, "simulation": {"seed": seed}}
        finish(campaign, write_bench(folder, name=f"rig-{seed}", **quiet), folder / "ovens.db")
    return folder / "ovens.db"


@pytest.fixture
def ovens(_ovens):
    return shutil.copy(_ovens, "capbench.db")


@pytest.mark.thorough
def test_stored_campaigns_give_the_simulators_energy_before_any_unit_fails(ovens):
    found = cli(
        "life", "degrade", "--campaign", "oven-*", "--at", "temperature_c=65", "--json"
    ).json
    energy = found["stresses"][0]["activation_energy_ev"]
    assert energy["value"] == approx(EVAPORATION_EV, abs=0.05)
    assert (found["failures"], found["simulated"], found["threshold_pct"]) == (0, True, 10)
    with client_of(ovens) as client:
        chosen = {"temperature_c": 65, "campaign": ["oven-115", "oven-125"]}
        page = Html(client.get("/campaigns/oven-105/degradation", params=chosen))
        alone = Html(client.get("/campaigns/oven-105/degradation?campaign=oven-105&path=linear"))
    [star] = page.trace("Life against temperature (simulated)", "B10 in use")["y"]
    assert star == approx(found["life"]["b_lives"]["B10"]["value"], rel=1e-5)
    assert "0 of 4 units reached 10 % loss. Model: the linear path" in alone.text


def test_a_forecast_takes_its_factor_and_its_doubt_from_the_fit(ovens):
    fit = cli("life", "degrade", "--campaign", "oven-*", "--at", "temperature_c=45", "--json")
    Path("laws.json").write_text(fit.out, encoding="utf-16")
    asked = ("forecast", "oven-125", "--model", "auto", "--service-temperature", 45, "--json")
    row = cli(*asked, "--laws-from", "oven-*").json[0]
    assert cli(*asked, "--laws-from", "laws.json").json[0] == row
    factors = [row[f"service_factor{end}"] for end in ("", "_low", "_high")]
    assert factors == approx(list(fit.json["levels"][-1]["acceleration"].values()), rel=0.02)
    assert row["service_rul_h"] == approx(row["rul_h"] * row["service_factor"])
    assert row["service_rul_low_h"] < row["rul_low_h"] * row["service_factor"]


def laws(**changes):
    energy = {"value": 0.7, "low": 0.6, "high": 0.8}
    law = {"column": "Temp (°C)", "law": "arrhenius", "assumed": False}
    data = {"source": "lot.csv", "simulated": False, "confidence": 0.9}
    data["stresses"] = [law | {"activation_energy_ev": energy}]
    Path("laws.json").write_text(json.dumps(data | changes))
    return "--laws-from", "laws.json"


def test_a_forecast_repeats_the_fits_warning(ovens):
    flags = laws(warnings={"path_shape": "It hangs on the shape."})
    assert (
        "It hangs on the shape."
        in cli("forecast", "oven-125", "--service-temperature", 45, *flags).out
    )


@pytest.mark.parametrize(
    ("changes", "flags", "cause"),
    [
        ({}, (), "--service-temperature"),
        ({}, ("--service-temperature", 45, "--activation-energy", 0.5), "its constant too"),
        ({"stresses": []}, ("--service-temperature", 45), "is not the JSON of"),
        ({"explanation": "nothing aged"}, ("--service-temperature", 45), "since nothing aged"),
    ],
)
def test_laws_that_cannot_serve_are_refused(ovens, changes, flags, cause):
    outcome = cli("forecast", "oven-125", *laws(**changes), *flags)
    assert outcome.code == 2 and cause in outcome.err


def test_simulated_laws_do_not_guide_real_parts(ovens):
    execute(ovens, "UPDATE campaigns SET simulated = 0")
    outcome = cli("forecast", "oven-125", "--service-temperature", 45, *laws(simulated=True))
    assert outcome.code == 2 and "must not guide" in outcome.err


def test_a_plan_takes_the_low_bound_of_a_measured_factor():
    flags = ("--test", "Temp (°C)=105", "--at", "Temp (°C)=55", "--confidence", 95, "--json")
    found = cli("life", "demonstrate", "--reliability", 90, "--life", 1e5, *laws(), *flags).json
    assert found["acceleration"] == approx(life.arrhenius_factor(0.6, use_c=55, stress_c=105), 0.01)


def test_two_campaigns_differ_in_wear_before_any_failure(ovens):
    found = cli("life", "differ", "--campaign", "oven-105", "--campaign", "oven-125", "--json").json
    wear = found["wear"]["loss_pct"]
    assert found["significant"] and found["life"] is None and wear["aging_h"] == approx(600, abs=1)
    assert wear["means"][1] / wear["means"][0] == approx(3, rel=0.25)
    assert any("levels of temperature" in note for note in found["notes"])
    assert "two groups" in cli("life", "differ", "--campaign", "oven-*").err


def test_an_error_that_units_share_is_warned_of():
    flags = (*HEAT, "--at", "temperature_c=55", "--json")
    found = cli("life", "degrade", written("straight, with a shared error"), *flags).json
    assert "leave their paths together" in found["warnings"]["shared_error"]


def test_the_order_of_the_campaigns_changes_nothing(ovens):
    forth = ("--campaign", "oven-115", "--campaign", "oven-125")
    back = ("--campaign", "oven-125", "--campaign", "oven-115")
    assert cli("life", "degrade", *forth).out == cli("life", "degrade", *back).out


def test_a_stored_campaigns_steps_of_stress_give_the_law():
    steps = ((300, 105), (300, 125))
    campaign = write_campaign(
        Path(),
        units=4,
        phases=[{"kind": "thermal", "duration_h": h, "temperature_c": c} for h, c in steps],
        schedule={"every_h": 100},
        sweep={"points": 11},
        forecast={"models": ["evaporation"]},
    )
    finish(campaign, write_bench(Path(), safety={"watch_every_s": 36000}), "capbench.db")
    found = cli("life", "degrade", "--at", "temperature_c=55", "--json").json
    assert found["stresses"][0]["activation_energy_ev"]["value"] == approx(EVAPORATION_EV, abs=0.1)

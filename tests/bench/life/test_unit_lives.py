"""Between which readings a life ends, from a table and from its import alike."""

import math
from pathlib import Path

import pytest

from bench.files.aging import read_table
from bench.life.sources.judged import judged_table
from bench.life.sources.judged_campaigns import judged_campaign
from bench.life.sources.unit_lives import UnitLife
from bench.settings.study import Study
from bench.store.campaigns import queries
from bench.store.db.database import open_database
from tests.bench.importing.imports import imported
from tests.support import cli

LIMITS = Study(name="lot").life_limits()


def write(losses, rises):
    cells = zip((0, 10, 20, 30, 40), losses.split(","), rises.split(","), strict=False)
    rows = "".join(f"C1,{hours},{loss},{rise}\n" for hours, loss, rise in cells)
    Path("lot.csv").write_text(f"unit,aging_h,capacitance_loss_pct,esr_increase_pct\n{rows}")


@pytest.mark.parametrize(
    ("losses", "rises", "expected", "crossing_h"),
    [
        ("0,10,30,40", "0,0,0,0", UnitLife(10, 20, "capacitance"), 15),
        ("0,10,21,19.5", "0,0,0,0", UnitLife(10, 20, "capacitance"), 10 + 100 / 11),
        ("0,5,30,8,9", "0,0,0,0,0", UnitLife(40), None),
        ("0,10,30,12,28", "0,0,0,0,0", UnitLife(30, 40, "capacitance"), 35),
        ("0,10,,30", "0,1,2,3", UnitLife(10, 30, "capacitance"), 20),
        ("0,4,8,24", "0,100,200,300", UnitLife(0, 10, "esr"), 10),
        ("0,4,,", "0,50,90,110", UnitLife(20, 30, "esr"), 25),
        ("0,10,21", "0,50,150", UnitLife(10, 20, "esr"), 15),
        ("0,4,8,short", "0,1,2,", UnitLife(20, 30, "defect"), None),
        ("0,12,24,short", "0,1,2,", UnitLife(10, 20, "capacitance"), 10 + 20 / 3),
    ],
)
def test_a_life_ends_where_the_unit_was_judged_to_fail(losses, rises, expected, crossing_h):
    write(losses, rises)
    imported("lot.csv")
    of_file = judged_table(read_table(Path("lot.csv")), LIMITS, ["C1"]).life("C1")
    with open_database() as database, database.read() as connection:
        campaign = queries.find_campaign(connection, "lot")
        of_store = judged_campaign(connection, campaign, LIMITS).life("C1")
    for life in (of_file, of_store):
        assert life == expected
        assert life.crossing_h == pytest.approx(crossing_h)
    assert math.isinf(expected.upper_h) == (not expected.cause)


def test_a_stray_and_a_short_that_are_left_out_are_named():
    rows = [f"C{n},{hours},{hours * n / 100:g}" for n in (2, 3, 4) for hours in range(0, 1200, 100)]
    rows[2] = "C2,200,31"
    rows += ["C5,0,0", "C5,100,1", "C5,200,short"]
    Path("lot.csv").write_text("\n".join(["unit,aging_h,capacitance_loss_pct", *rows]))
    command = ("evaluate", "lot.csv", "--model", "exponential")
    lives_h = cli(*command, "--json").json["true_life_h"]
    assert lives_h == pytest.approx({"C2": 1000, "C3": 2000 / 3, "C4": 500, "C5": None})
    out = cli(*command).out
    assert "Left out as stray readings: C2 at 200 h." in out
    assert "and so censored: C5." in out
    notes = cli("life", "degrade", "lot.csv", "--path", "linear", "--json").json["notes"]
    assert "Left out as stray readings: C2 at 200 h." in notes


def test_a_limit_on_mass_ends_lives_and_its_curves_can_be_fitted():
    rows = [
        f"C{n},{hours},{1000 - hours / 100},{4 - n * hours / 10000:g}"
        for n in (3, 4, 5, 6)
        for hours in range(0, 1000, 100)
    ]
    Path("lot.csv").write_text("\n".join(["unit,hours,C (uF),mass (g)", *rows]))
    Path("lot.toml").write_text('[[end_of_life.limits]]\nquantity = "mass_g"\nloss_pct = 8.1\n')
    imported("lot.csv", "--settings", "lot.toml")
    for other_limit in ((), ("--threshold", 30)):
        fit = cli("life", "fit", "--campaign", "lot", *other_limit, "--json").json
        assert fit["failures"] == 3
        assert "a mass loss of 8.1 %" in fit["notes"][0]
    degrade = ("life", "degrade", "--campaign", "lot", "--path", "linear", "--json")
    assert cli(*degrade).json["limited_by"] == "mass_g"
    alone = cli(*degrade, "--measure", "capacitance").json
    assert "--measure mass_g" in alone["warnings"]["other_limit"]
    paths = cli(*degrade, "--measure", "mass_g").json
    assert (paths["failures"], paths["threshold_pct"]) == (3, 8.1)
    assert 650 < paths["life"]["b_lives"]["B50"]["value"] < 810
    grades = cli("life", "health", "lot", "--json").json["units"]
    assert "mass loss has reached its limit" in grades[-1]["health"]["rules"][0]["text"]


def test_no_value_of_a_stray_reading_grades_a_unit():
    write("0,1,2,30,3", "0,1,2,99,")
    imported("lot.csv")
    [unit] = cli("life", "health", "lot", "--json").json["units"]
    assert unit["health"]["grade"] == "good"

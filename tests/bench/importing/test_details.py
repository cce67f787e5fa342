"""An import keeps what a table says of each unit: its maker, lot, group and stress."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

from bench.settings.study import Study
from bench.store.campaigns import queries
from bench.store.db.database import open_database
from tests.bench.files.makers import save
from tests.bench.importing.imports import DB, imported, refused
from tests.stores import query
from tests.support import cli

HEAD = "unit,maker,lot,group,temperature_c,voltage_v,aging_h,loss_pct\n"
DETAILS = (
    "SELECT unit, group_name, maker, lot, temperature_c, voltage_v FROM unit_details ORDER BY 1"
)


def table(name, units, ages_h=(0, 100, 200)):
    rows = (
        f"{unit},{hours},{hours * rate / 100:g}\n"
        for rate, unit in enumerate(units, 1 + len(name))
        for hours in ages_h
    )
    return save((HEAD + "".join(rows)).encode(), name)


def study():
    with open_database(DB) as database, database.read() as connection:
        return Study.from_stored(queries.find_campaign(connection, "lot").settings)


def test_each_unit_keeps_its_labels_and_stress_also_from_a_later_import():
    said = imported(table("a.csv", ["A1,Alpha,2417,X,85,10", "A2,Alpha,2417,X,105,10"])).out
    assert "X, Alpha, lot 2417, 105 °C, 10 V" in said
    imported(table("later.csv", ["B1,Beta,7,Y,105,16"]))
    assert query(DB, DETAILS) == [
        ("A1", "X", "Alpha", "2417", 85, 10),
        ("A2", "X", "Alpha", "2417", 105, 10),
        ("B1", "Y", "Beta", "7", 105, 16),
    ]
    assert study().origin_of("B1").maker == "Beta"
    assert [units for _, units in study().cohorts(["A1", "A2", "B1"])] == [["A1"], ["A2"], ["B1"]]


def test_later_rows_at_another_stress_make_a_step():
    imported(table("a.csv", ["A1,Alpha,1,X,85,10"]))
    imported(table("b.csv", ["A1,Alpha,1,X,105,10"], (300, 400)))
    assert study().details_of("A1").describe_stress() == "85 °C, 10 V to 200 h, then 105 °C, 10 V"
    imported("--undo")
    assert study().details_of("A1").describe_stress() == "85 °C, 10 V"


def test_another_lot_under_the_same_name_is_not_merged_in_silence():
    imported(table("a.csv", ["A1,Alpha,1,X,85,10"]))
    other = table("b.csv", ["A1,Alpha,2,X,85,10"], (300, 400))
    assert "A1's lot is '2' here, but '1' was imported before" in refused(other)
    imported(other, "--replace")
    assert study().origin_of("A1").lot == "2"
    hotter = table("c.csv", ["A1,Alpha,2,X,125,10"])
    assert "A1's stress up to 100 h is 125 °C here, but 85 °C" in refused(hotter)


def test_amending_and_recomputing_keep_them():
    imported(table("a.csv", ["A1,Alpha,1,X,85,10"]))
    before = study().unit_details
    Path("lot.toml").write_text(
        'name = "lot"\nunits = ["A1"]\n[part]\ncapacitance_f = "1 mF"\nrated_voltage_v = 16\n'
        '[[phases]]\nkind = "thermal"\ntemperature_c = 85\nduration_h = 1000\n'
    )
    for command in (("enter", "lot.toml", "--amend"), ("recompute", "lot")):
        done = cli(*command)
        assert done.code == 0, done.err
        assert study().unit_details == before


def test_a_wandering_oven_is_one_level_and_a_step_between_rows_is_kept():
    ovens = {"A": (25, 84.6, 85.3, 104.2, 105.1), "B": (25, 85.0, 85.4, 84.9, "")}
    rows = (
        f"{unit},{oven},{100 * row},{row * ord(unit) / 50}\n"
        for unit, own in ovens.items()
        for row, oven in enumerate(own)
    )
    imported(save(("unit,Oven (°C),aging_h,loss_pct\n" + "".join(rows)).encode(), "a.csv"))
    assert study().details_of("A").describe_stress() == "85 °C to 200 h, then 105 °C"
    assert study().details_of("B").describe_stress() == "85 °C"


def test_a_file_from_before_details_were_kept_gives_them_when_imported_again():
    imported(table("a.csv", ["A1,Alpha,1,X,85,10"]))
    with closing(sqlite3.connect(DB)) as store, store:
        store.execute("UPDATE campaigns SET settings = json_remove(settings, '$.unit_details')")
    assert "Added the details of 1 unit" in imported("a.csv").out
    assert query(DB, DETAILS) == [("A1", "X", "Alpha", "1", 85, 10)]
    assert "Added nothing" in imported("a.csv").out


def test_a_verdict_says_that_it_pools_two_lots():
    Path("lot.toml").write_text("[acceptance]\ncapacitance_change_pct = 20\n")
    imported(table("a.csv", ["A,Alpha,1,X,85,10", "B,Alpha,2,X,85,10"]), "--settings", "lot.toml")
    warnings = json.loads(cli("verdict", "lot", "--json").out)["warnings"]
    assert any("judged as one lot" in each and "lot 2" in each for each in warnings)


def test_predict_says_that_it_pools_two_temperatures():
    both = table("a.csv", ["A,Alpha,1,X,85,10", "B,Alpha,1,X,105,10"])
    assert "taken as one lot, though they differ: 'Alpha, 85 °C" in cli("predict", both).err

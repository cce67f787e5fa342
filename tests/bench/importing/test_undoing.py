"""An import can be taken back, and the campaign is then as it was before."""

import json
import random
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from tests.bench.files.makers import save
from tests.bench.importing.imports import DB, forecasts, imported, losses, refused, save_sweep
from tests.stores import query, server_database
from tests.support import cli

HEAD = "unit,aging_h,capacitance_uF,esr_mohm\n"
CURRENT = "FROM unit_readings WHERE superseded_at IS NULL"
FIRST = "C1,0,1000,40\nC1,200,980,44\nC1,400,961,49\nC2,0,1010,41\nC2,200,985,45\nC2,400,955,50\n"


def table(name, rows, head=HEAD):
    return save((head + rows).encode(), name)


def state():
    """All that a user can see of the campaign's readings and units."""
    return [
        query(DB, "SELECT * FROM reading_values ORDER BY 2, 3, 4, 5"),
        query(DB, f"SELECT unit, aging_h, quality {CURRENT} ORDER BY 1, characterization"),
        query(DB, "SELECT * FROM unit_details ORDER BY 2"),
        query(DB, "SELECT aging_h FROM characterizations GROUP BY 1 ORDER BY min(number)"),
        query(DB, "SELECT unit, characterization, attempt FROM spectra ORDER BY 1, 2, 3"),
        query(DB, "SELECT sha256 FROM source_files"),
        query(DB, "SELECT aging_h, settings FROM campaigns"),
    ]


def test_what_was_replaced_returns_and_new_units_go():
    imported(table("a.csv", FIRST))
    before, forecast_before = state(), forecasts()
    later = "C1,0,900,40\nC1,100,990,42\nC2,600,700,60\nC3,0,1000,40\nC3,50,999,41\n"
    imported(table("b.csv", later), "--replace")
    assert query(DB, "SELECT status FROM unit_details WHERE unit = 'C2'") == [("failed",)]

    assert "would undo the import of b.csv" in imported("--undo", "--dry-run").out
    assert state() != before
    said = imported("--undo").out
    assert "Restores 1 value" in said
    assert "Removes 1 unit: C3" in said
    assert (state(), forecasts()) == (before, forecast_before)
    assert query(DB, "SELECT why FROM corrections ORDER BY id")[-1] == ("the import was undone",)
    assert "Added 5 readings" in imported("b.csv", "--replace").out


def test_undoing_the_only_import_frees_the_name_and_the_limits():
    imported(table("a.csv", FIRST), "--threshold", "5")
    assert json.loads(imported("--undo", "--json").out)["removed_campaign"]
    assert query(DB, "SELECT name FROM campaigns") == []
    imported("a.csv", "--threshold", "10")


def test_an_earlier_import_is_named_by_its_file_and_waits_for_those_built_on_it():
    imported(table("a.csv", FIRST))
    imported(table("other.csv", "D1,0,470,90\nD1,300,460,95\n"))
    imported(table("b.csv", "C1,600,940,55\n"))
    assert "the import of b.csv has added to C1. Undo that one first" in refused("--undo", "a.csv")
    assert "was not imported into lot" in refused("--undo", "c.csv")
    imported("--undo", "other.csv")
    assert {unit for unit, _, _ in losses()} == {"C1", "C2"}
    assert query(DB, "SELECT aging_h FROM characterizations ORDER BY number") == [
        (0,),
        (200,),
        (400,),
        (600,),
    ]


def test_values_typed_since_stay():
    imported(table("a.csv", FIRST))
    typed = cli("enter", "lot", "--at-h", "200", "--unit", "C1", "--value", "mass_g=3.2")
    assert typed.code == 0, typed.err
    assert "Keeps C1" in imported("--undo").out
    assert query(DB, "SELECT unit, aging_h, quantity FROM reading_values") == [
        ("C1", 200, "mass_g")
    ]


def test_sweeps_go_and_the_earlier_fit_returns():
    imported(save_sweep("C1_0h.mpt"), save_sweep("C1_100h.mpt", 5))
    before = state()
    files = [save_sweep("again/C1_100h.mpt", 9), save_sweep("C1_50h.mpt", 2)]
    imported(*files, save_sweep("C2_0h.mpt", 1))
    imported("--undo")
    assert state() == before


def test_a_unit_that_an_earlier_release_made_can_be_removed():
    imported(table("a.csv", FIRST))
    before = state()[:6]
    imported(table("copy.csv", "0,1000,40\n200,970,44\n", HEAD[5:]))
    with closing(sqlite3.connect(DB)) as store, store:
        store.execute("UPDATE source_files SET detail = json_remove(detail, '$.footprint')")
    assert "Removes 1 unit: copy" in imported("--undo").out
    assert state()[:6] == before


@pytest.mark.parametrize("seed", range(3))
def test_any_imports_are_undone_to_each_earlier_state(seed):
    chance = random.Random(seed)
    states = []
    for number in range(5):
        rows = [
            f"{unit},{hours},{chance.randint(990, 999) - hours / 9},{chance.choice(['', 40, 45])}"
            for unit in chance.sample(["C1", "C2", "C3", "C4"], 2)
            for hours in sorted(chance.choices(range(0, 600, 100), k=3))
        ]
        name = table(f"{number}.csv", "\n".join(rows), HEAD)
        if cli("import", name, "--campaign", "lot", "--replace", "--confirmed").code == 0:
            states.append(state())
    assert len(states) > 2
    for earlier in reversed(states[:-1]):
        imported("--undo")
        assert state() == earlier


def test_a_set_up_that_was_typed_since_is_not_lost():
    imported(table("a.csv", FIRST))
    Path("lot.toml").write_text(
        'name = "lot"\nunits = 2\n[part]\ncapacitance_f = "1 mF"\nrated_voltage_v = 16\n'
        '[[phases]]\nkind = "thermal"\ntemperature_c = 85\nduration_h = 1000\n'
    )
    assert cli("enter", "lot.toml", "--amend").code == 0
    assert "Keeps C1, C2" in imported("--undo").out
    assert losses() == []
    assert cli("show", "lot").code == 0
    assert "Added 6 readings" in imported("a.csv").out


def test_a_decision_goes_with_its_reading_and_the_others_stay_where_they_are():
    imported(table("a.csv", FIRST))
    imported(table("b.csv", "C1,100,990,42\nC3,0,470,90\nC3,300,460,95\n"))
    for hours in (100, 400):
        assert cli("exclude", "lot", "--unit", "C1", "--at-h", hours, "--why", "a clip").code == 0
    imported("--undo")
    assert [hours for unit, hours, _ in losses() if unit == "C1"] == [0, 200]
    imported("b.csv")
    assert [hours for unit, hours, _ in losses() if unit == "C1"] == [0, 100, 200]


@pytest.mark.postgres
def test_on_a_server_too():
    with server_database() as url:
        imported(table("a.csv", FIRST), "--db", url)
        before = losses(url)
        imported(table("b.csv", "C1,0,900,40\nC3,100,470,90\n"), "--replace", "--db", url)
        imported("--undo", "--db", url)
        assert losses(url) == before
        imported("--undo", "--db", url)
        assert query(url, "SELECT name FROM campaigns") == []

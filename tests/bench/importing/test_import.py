"""An import is whole or nothing, adds nothing twice, and ends where a live campaign would."""

import hashlib
from pathlib import Path

import numpy as np
import pytest

import bench
from bench.analysis.records import review
from bench.importing.from_files import importer
from bench.resources import CONFIG
from tests.bench.files import makers as make
from tests.bench.files.makers import long_table, save
from tests.bench.importing.imports import DB, forecasts, imported, losses, refused, save_sweep
from tests.stores import contents, query, server_database
from tests.support import cli, column, finish, write_bench, write_campaign, write_toml

AGES = {0: 0, 24: 4, 48: 11, 72: 21}


@pytest.fixture(params=["sqlite", pytest.param("postgres", marks=pytest.mark.postgres)])
def db(request):
    if request.param == "sqlite":
        yield DB
    else:
        with server_database() as url:
            yield url


def save_folder():
    return [save_sweep(f"run/C1_{hours}h.mpt", loss) for hours, loss in AGES.items()]


def table(*rows, name="table.csv"):
    return save("\n".join(["unit,aging_h,C (uF)", *rows, ""]), name)


def test_a_folder_with_its_sources_and_nothing_more_when_repeated(db):
    paths = save_folder()
    save("Hot bench", "run/README.txt"), save("x", "run/C1.mps"), save("x", "run/._C1_0h.mpt")
    assert "Added 4 spectra to lot." in imported("run", "--db", db).out
    assert losses(db) == [("C1", *each) for each in AGES.items()]
    assert query(db, "SELECT path, sha256 FROM source_files ORDER BY id") == [
        (str(path.absolute()), hashlib.sha256(path.read_bytes()).hexdigest()) for path in paths
    ]
    assert query(db, "SELECT status, ended_aging_h FROM units") == [("failed", 72)]
    before = contents(db, "lot")
    Path("run").rename("moved")
    assert "Added nothing" in imported("moved", "--db", db).out
    assert contents(db, "lot") == before


def test_the_order_of_imports_does_not_matter(db):
    paths = save_folder()
    imported("run", "--db", db, campaign="whole")
    for at in (2, 3, 0, 1):
        imported(paths[at], "--db", db)
    assert losses(db) == losses(db, "whole")
    assert forecasts(db) == forecasts(db, "whole")
    assert query(db, "SELECT DISTINCT status, ended_aging_h FROM units") == [("failed", 72)]


def test_a_benchs_own_sweeps_give_its_own_readings_and_forecasts(tmp_path):
    campaign = write_campaign(tmp_path, schedule={"every_h": 2})
    finish(campaign, write_bench(tmp_path), DB)
    assert cli("export", "trial", "--table", "spectra", "--out", "sweeps.csv").code == 0
    assert "SIMULATED" in imported("sweeps.csv", "--settings", campaign).out
    assert losses() == losses(campaign="trial")
    for mine, live in zip(forecasts(), forecasts(campaign="trial"), strict=True):
        assert mine[:3] == live[:3]
        np.testing.assert_allclose(np.array(mine[3:], float), np.array(live[3:], float), 1e-3)
    assert forecasts()[-1][4] > 0  # six hours show no aging, and give only a lower bound

    assert cli("export", "trial", "--out", "readings.csv").code == 0
    imported("readings.csv", campaign="again")
    assert losses(campaign="again") == losses()
    assert cli("export", "trial", "--format", "impedance", "--out", "bare").code == 0
    imported("bare", "--pattern", "{unit}_*_{hours}h", campaign="bare")
    assert [row[::2] for row in losses(campaign="bare")] == [row[::2] for row in losses()]
    assert "a bench's own campaign" in refused("readings.csv", campaign="trial")


def test_one_bad_file_stops_them_all():
    save_folder()
    save(make.eclab()[:-40], "run/C1_96h.mpt"), save("", "run/C1_99h.mpt")
    message = refused("run")
    assert "C1_96h.mpt, line 30: is cut short" in message
    assert "C1_99h.mpt: is empty" in message
    assert not Path(DB).exists()
    imported("run", "--exclude", "*_9?h*")
    assert len(losses()) == 4


def test_a_fault_at_the_last_moment_leaves_the_store_as_it_was(db, monkeypatch):
    first, *others = save_folder()
    imported(first, "--db", db)
    before = contents(db, "lot")

    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(importer, "_forecast", interrupt)
    assert cli("import", *others, "--campaign", "lot", "--db", db).code != 0
    assert contents(db, "lot") == before


def test_a_dry_run_tells_the_same_and_stores_nothing():
    paths = save_folder()
    rehearsed = imported("run", "--dry-run", "--json").json
    assert not Path(DB).exists()
    assert imported("run", "--json", "--db", "real.db").json == rehearsed | {"dry_run": False}
    imported(paths[0])
    before = contents(DB, "lot")
    assert "would add 3 spectra" in imported("run", "--dry-run").out
    assert contents(DB, "lot") == before


def test_a_binary_file_and_its_export_are_one_sweep():
    pytest.importorskip("galvani")
    save(make.mpr(), "run/C1_0h.mpr"), save(make.eclab(), "run/C1_0h.mpt")
    assert "Added 1 spectrum" in imported("run").out


def test_a_copy_under_another_age_is_pointed_out():
    save_sweep("run/C1_0h.mpt"), save_sweep("run/C1_24h.mpt")
    assert "is a copy of" in imported("run").err


def test_of_two_sweeps_at_one_age_the_whole_one_counts():
    save_sweep("run/C1_0h.mpt"), save_sweep("run/C1_24h_a.mpt", 5)
    save(make.eclab(make.HZ[:12]), "run/C1_24h_b.mpt")
    assert "short of 0.1 Hz" in imported("run").err
    assert losses() == [("C1", 0, 0), ("C1", 24, 5)]


def test_a_table_that_has_grown_adds_its_new_rows():
    imported(table("A,0,100", "A,24,95"))
    assert "Added 1 reading " in imported(table("A,48,90", "A,0,100", "A,24,95")).out
    same_in_farads = save("unit,hours,C (F)\nA,0,0.0001\nA,24,0.000095\n", "other.csv")
    assert "Added nothing" in imported(same_in_farads).out
    assert losses() == [("A", 0, 0), ("A", 24, 5), ("A", 48, 10)]


def test_a_correction_needs_replace_and_takes_back_a_failure():
    imported(table("A,0,100", "A,24,59"))
    assert query(DB, "SELECT status FROM units") == [("failed",)]
    assert "--replace" in refused(table("A,0,100", "A,24,95"))
    imported("table.csv", "--replace")
    assert losses() == [("A", 0, 0), ("A", 24, 5)]
    assert query(DB, "SELECT status FROM units") == [("active",)]


def test_other_flags_on_a_file_already_imported_are_not_passed_over():
    path = save("time,A,B\n0,0,0\n2,4,5\n", "table.csv")
    imported(path)
    assert "Added nothing" in imported(path, "--time-unit", "h").out
    assert "new campaign" in refused(path, "--time-unit", "days", "--replace")
    assert "Use --replace" in refused(path, "--values", "change")
    imported(path, "--values", "change", "--replace")
    assert losses()[1] == ("A", 2, -4)
    imported(sweep := save_sweep("C1_0h.mpt"))
    assert "with no flags" in refused(sweep, "--columns", "freq,re,im")


@pytest.mark.parametrize(
    ("content", "flags", "cause"),
    [
        ("unit,hours,loss (%)\nA,48,9\n", (), "share no baseline"),
        ("unit,hours,C (uF)\na,48,9\n", (), "differ only in case"),
        ("unit,hours,C (uF)\nA,48,9\n", ("--threshold", 5), "another [end_of_life]"),
        ("# Simulated\nunit,hours,C (uF)\nA,48,9\n", (), "holds measured data"),
        (make.plain(), ("--unit", "A", "--hours", 24), "already has a table's reading"),
        (make.plain(), ("--unit", "A", "--hours", -1), "--hours"),
    ],
    ids=range(6),
)
def test_what_does_not_belong_in_a_campaign(content, flags, cause):
    imported(table("A,0,100", "A,24,95"))
    before = contents(DB, "lot")
    assert cause in refused(save(content), *flags)
    assert contents(DB, "lot") == before


def test_history_must_be_in_the_store(tmp_path):
    settings = write_toml(tmp_path / "study.toml", {"forecast": {"history": ["erlier"]}})
    imported(save(long_table()), campaign="earlier")
    assert "no stored campaign is named 'erlier'" in refused("file.txt", "--settings", settings)


def test_a_failed_forecast_costs_neither_the_readings_nor_the_verdict(monkeypatch):
    monkeypatch.setattr(review, "assess_lot", lambda *arguments: 1 / 0)
    assert "The forecast at 24 h failed" in imported(table("A,0,100", "A,24,70")).err
    assert losses() == [("A", 0, 0), ("A", 24, 30)]
    assert query(DB, "SELECT status FROM units") == [("failed",)]


def test_a_large_import_forecasts_in_rounds_but_judges_every_reading(monkeypatch):
    rows = [f"{u},{h + n / 2},{100 - (2 + n) * h}" for n, u in enumerate("AB") for h in range(9)]
    imported(table(*rows), campaign="all")
    monkeypatch.setattr(review, "MOST_FORECASTS", 4)
    assert "capbench recompute lot" in imported("table.csv").err
    assert [row[:2] for row in forecasts()] == [("A", 4), ("A", 8), ("B", 3.5), ("B", 8.5)]
    assert forecasts()[-1] == forecasts(campaign="all")[-1]
    assert query(DB, "SELECT ended_aging_h FROM units WHERE name = 'B'") == [(7.5,), (7.5,)]
    assert cli("recompute", "lot").code == 0
    assert forecasts() == forecasts(campaign="all")


@pytest.mark.parametrize("maker", [make.lvm, make.tdms, make.sampled])
def test_captures_are_stored_and_fitted(maker):
    flags = ("--channel", "source=source", "--channel", "K7=c1", "--resistance", "100 ohm")
    imported(path := save(maker()), "--hours", 5, *flags)
    ((unit, hours, farads),) = query(DB, "SELECT unit, aging_h, capacitance_f FROM transients")
    assert (unit, hours, farads) == ("K7", 5, pytest.approx(make.FARADS, rel=0.02))
    assert "Added nothing" in imported(path, "--hours", 5, *flags).out

    with bench.open_store(DB) as store:
        volts = store.waveforms("lot")["capacitor_v"].tolist()
    assert volts == pytest.approx(make.charging()[2].tolist(), abs=1e-8)


def test_channels_must_be_told_apart_from_the_campaigns_units():
    imported(table("A,0,100"))
    path = save(make.lvm()[:-333], "wave_3h.lvm")
    assert "--channel" in refused(path)
    assert "has no channel 'ai1'" in refused(path, "--channel", "A=ai1")
    assert "cut short" in imported(path, "--channel", "A=C1").err
    assert query(DB, "SELECT aging_h FROM events WHERE kind = 'import_warning'")[0] == (3,)


def test_a_dry_run_shows_how_a_table_was_read():
    text = "Unit,Time,C (uF),Shelf\nA,0,100,3\nA,24,short,4\nMean,12,50,\n"
    outcome = cli("import", save(text), "--campaign", "lot", "--dry-run", "--json")
    read = outcome.json["files"][0]["read"]
    assert {"role": "capacitance", "names": ["C (uF)"]} in read["columns"]
    assert read["left_out"][0]["names"] == ["the row 'Mean'", "column 'Shelf'"]
    assert read["preview"][1] == {"unit": "A", "aging_h": 24, "defect": "shorted"}
    assert "read as hours" in read["notes"][0]
    assert all(line in outcome.err for line in read["lines"] + read["notes"])


def test_failed_parts_and_datasheet_values_may_be_filled_in_later():
    imported(save("unit,hours,C (uF)\nA,0,100\nA,24,95\n"))
    fuller = "unit,hours,C (uF),tan d,LC (uA)\nA,0,100,0.08,12\nA,24,95,,9\nA,48,open,,\n"
    imported(save(fuller))
    imported(save("unit,hours,C (uF)\nA,0,100\n"))
    values = "SELECT leakage_a FROM datasheet_values WHERE leakage_a > 0 ORDER BY aging_h"
    assert column(DB, values) == pytest.approx([12e-6, 9e-6])
    assert column(DB, "SELECT max(tan_delta_120hz) FROM datasheet_values") == [0.08]
    assert cli("show", "lot", "--json").json["units"][0]["status"] == "failed"
    assert "--replace" in refused(save(fuller.replace(",12", ",13")))


def test_a_table_of_lives_is_not_taken_for_readings():
    refusal = cli("import", CONFIG / "examples" / "simulated_lives.csv", "--campaign", "x")
    assert (refusal.code, "table of lives" in refusal.err) == (2, True)

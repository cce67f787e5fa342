"""`capbench export`, read back by other programs."""

import csv
import io
import json
import math
import os
import re
import sys
import tempfile
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import sqlalchemy as sa
from hypothesis import given
from hypothesis import strategies as st

import bench
from bench.store.campaigns.records import Transient
from bench.store.db.database import open_database
from bench.store.db.outfiles import safe_stem
from bench.store.exports import formats
from bench.store.exports.export import download, export
from bench.store.exports.tables import TABLES, Filter, select
from bench.store.measured.raw import StoredCapture
from drivers.protocols import Trace
from tests.stores import (
    FORMULA,
    UNITS,
    adding,
    bound_by_permissions,
    contents,
    execute,
    files_limited_to,
    frame_of,
    python,
)
from tests.support import cli

READERS = {
    "csv": pd.read_csv,
    "json": lambda path: pd.DataFrame(json.loads(path.read_text())),
    "xlsx": pd.read_excel,
    "parquet": pd.read_parquet,
}
NOTES = ["=HYPERLINK(A1)", "+1", "-1+2", "@SUM(A1)", "a;=1+1", 'a;"=1"', "a\n=2", "#N/A", "Ω\x07"]


def exported(name, *options):
    outcome = cli("export", "trial", "--out", name, *options)
    assert outcome.code == 0, outcome.err
    return Path(name)


def chosen(database, table, wanted=None):
    with database.read() as connection:
        return select(connection, None, table, wanted)


@pytest.mark.parametrize("form", READERS)
def test_every_table_reads_back_as_its_data_frame(db, form):
    options = ["--db", db, "--unit", "C1", "--from-h", 1, "--to-h", 3.5]
    with bench.open_store(db) as store:
        for name, table in TABLES.items():
            narrow = name != "events"  # none concerns C1
            where = {"unit": "C1", "from_h": 1, "to_h": 3.5} if narrow else {}
            expected = frame_of(store, name, **where)
            path = exported(f"{name}.{form}", "--table", name, *options[: None if narrow else 2])
            found = READERS[form](path)
            assert list(found) == list(table.columns) and len(found) == len(expected) > 0
            for column, kind in table.types.items():
                got, wanted = found[column], expected[column]
                if column in ("at", "measured_at"):
                    error = (pd.to_datetime(got, utc=True) - wanted).abs().max().total_seconds()
                    assert error <= (0.001 if form == "xlsx" else 0)
                elif kind is float:
                    rtol = 1e-12 if form in ("csv", "xlsx") else 0  # their readers round
                    np.testing.assert_allclose(got.astype(float), wanted, rtol)
                elif kind is str:
                    assert got.dropna().tolist() == wanted.dropna().tolist()
                else:
                    assert got.tolist() == wanted.tolist()


@pytest.mark.parametrize("form", READERS)
def test_a_selection_with_no_rows_gives_a_valid_file(file_db, form):
    outcome = cli("export", "--out", f"new/none.{form}", "--from-h", 99)
    assert "0 rows of readings (simulated data)" in outcome.out
    found = READERS[form](Path(f"new/none.{form}"))
    assert found.empty and (form == "json" or "esr_ohm" in found)


def test_measured_data_is_not_marked_as_simulated(file_db):
    execute(file_db, "UPDATE campaigns SET simulated = false")
    assert "simulated" not in cli("export", "--out", "r.csv").out
    assert not pd.read_csv("r.csv").simulated.any()
    one = exported("s.csv", "--format", "impedance", "--unit", "C1", "--to-h", 0)
    assert "simulated" not in one.read_text()


def test_names_and_notes_are_never_formulas(file_db):
    for note in NOTES:
        assert cli("note", "trial", "--unit", FORMULA, "--", note).code == 0
    options = ("--table", "events", "--unit", FORMULA)

    text = exported("e.csv", *options).read_bytes().decode()
    for delimiter in ",;\t":
        cells = [cell for row in csv.reader(io.StringIO(text), delimiter=delimiter) for cell in row]
        assert [cell for cell in cells if cell.lstrip().startswith(tuple("=+-@"))] == []
    assert set(pd.read_csv("e.csv").unit) == {f"'{FORMULA}"}

    with zipfile.ZipFile(exported("e.xlsx", *options)) as book:
        assert b"<f>" not in book.read("xl/worksheets/sheet1.xml")
    cells = [row[6] for row in openpyxl.load_workbook("e.xlsx")["events"].iter_rows(min_row=2)]
    assert [cell.value for cell in cells] == [*NOTES[:-1], "Ω\ufffd"]
    assert {cell.data_type for cell in cells} == {"s"}

    for form in ("json", "parquet"):
        assert READERS[form](exported(f"e.{form}", *options)).message.tolist() == NOTES


@given(st.text('=+-@;,"\t\r\n a', max_size=8), st.sampled_from(",;\t"))
def test_no_text_becomes_a_formula_however_the_csv_is_split(text, delimiter):
    chunk = [[text], [text]]
    written = b"".join(formats.FORMATS["csv"].encode("", {"a": str, "b": str}, [chunk])).decode()
    rows = csv.reader(io.StringIO(written, newline=""), delimiter=delimiter)
    assert not any(cell.startswith(tuple("=+-@")) for row in rows for cell in row)
    assert formats.inert(text).replace("'", "") == text


def test_an_infinite_number_leaves_json_and_xlsx_valid(file_db):
    with adding(file_db) as batch:
        batch.add(Transient("C1", 99, 50.0, "doubtful", math.inf, -1e-3))
    for form in ("json", "xlsx"):
        found = READERS[form](exported(f"t.{form}", "--table", "transients", "--from-h", 50))
        assert found.time_constant_s.isna().all() and found.capacitance_f.tolist() == [-1e-3]


@pytest.mark.parametrize(("limit", "sizes"), [(6, [5, 5, 2]), (5, [4, 4, 4]), (13, [12])])
def test_rows_beyond_excels_limit_continue_on_further_sheets(file_db, monkeypatch, limit, sizes):
    assert openpyxl.xml.constants.MAX_ROW == formats.EXCEL_ROWS
    monkeypatch.setattr(formats, "EXCEL_ROWS", limit)
    sheets = pd.read_excel(exported("r.xlsx"), sheet_name=None)
    assert list(sheets) == ["readings", "readings 2", "readings 3"][: len(sizes)]
    assert [len(sheet) for sheet in sheets.values()] == sizes
    assert pd.concat(sheets.values()).unit.tolist() == UNITS * 4


def test_impedance_py_reads_the_three_column_form(db):
    from impedance.preprocessing import readCSV

    options = ("--db", db, "--format", "impedance")
    one = exported("one.csv", *options, "--unit", UNITS[2], "--from-h", 2, "--to-h", 2)
    with bench.open_store(db) as store:
        sweep = store.spectra("trial", unit=UNITS[2], from_h=2, to_h=2)
    hz, ohms = readCSV(one)
    assert hz.tolist() == sweep.frequency_hz.tolist()
    assert ohms.tolist() == (sweep.re_z_ohm + 1j * sweep.im_z_ohm).tolist()
    assert one.read_text("ascii").startswith("# simulated data")
    assert ";" not in one.read_text("ascii")

    files = {path.name: path.read_bytes() for path in exported("sweeps", *options).iterdir()}
    assert len(files) == 12 and one.read_bytes() in files.values()
    assert "C1_0001_2.00h.csv" in files
    assert all(re.fullmatch(r"[A-Za-z0-9][\w.-]+", name, re.ASCII) for name in files)
    with zipfile.ZipFile(exported("sweeps.zip", *options)) as archive:
        assert {name: archive.read(name) for name in archive.namelist()} == files


@given(
    st.sets(
        st.text("Cc1._/\\:*µ \n", max_size=4)
        | st.sampled_from(["C1", "c1", "CON", "..", "a/b", "a_b"])
    )
)
def test_file_names_are_harmless_and_distinct_even_on_windows(names):
    stems = {safe_stem(name).lower() for name in names}
    assert len(stems) == len(names) and "con" not in stems
    assert all(re.fullmatch(r"[a-z0-9][a-z0-9_-]*", stem) for stem in stems)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("trail --out a.csv", "Did you mean 'trial'?"),
        ("--out a.csv --table spectrum", "Did you mean 'spectra'?"),
        ("--out a.csv --unit c1", "Did you mean 'C1'?"),
        ("--out a.csv --from-h 3 --to-h 1", "run backwards"),
        ("--out a.csv --to-h nan", "must be numbers"),
        ("--out a.xls", "must end in .csv, .json, .xlsx, .parquet or .zip"),
        ("--out a --format parket", "Did you mean 'parquet'?"),
        ("--out a.csv --format json", "is named as csv"),
        ("--out . --format csv", "is a folder"),
        ("--out capbench.db/a.csv", "cannot be written"),
        ("--out a.csv --format impedance", "several match"),
        ("--out a.csv --format impedance --from-h 99", "none matches"),
        ("--out a.xlsx --format impedance", "a .csv, a .zip or a folder"),
        ("--out . --format impedance", "new or empty folder"),
        ("--out a.zip --format impedance --table events", "is for spectra"),
    ],
)
def test_bad_input_is_explained_and_writes_nothing(file_db, options, message):
    outcome = cli("export", *options.split())
    assert outcome.code == 2
    assert message in outcome.err
    assert [path.name for path in Path().iterdir()] == ["capbench.db"]


@pytest.mark.parametrize(("form", "module"), [("xlsx", "openpyxl"), ("parquet", "pyarrow")])
def test_a_missing_library_names_its_extra(file_db, monkeypatch, form, module):
    monkeypatch.setitem(sys.modules, module, None)
    assert "`files` extra" in cli("export", "--out", f"a.{form}").err


def test_an_export_never_replaces_a_database(file_db, finished_trial):
    before = contents(file_db)
    Path("another.csv").write_bytes(finished_trial.read_bytes())
    os.link(file_db, "hard.csv")
    names = ["capbench.db", "capbench.db-wal", "capbench.db-shm", "another.csv", "hard.csv"]
    if sys.platform != "win32":
        Path("soft.csv").symlink_to(file_db)
        names.append("soft.csv")
    for name in names:
        assert "belongs to a database" in cli("export", "--out", name, "--format", "csv").err
    assert contents(file_db) == contents("another.csv") == before


def test_a_file_marked_read_only_is_not_replaced(file_db):
    Path("final.csv").write_text("published")
    Path("final.csv").chmod(0o444)
    code, prefix = "from bench.cli import main; main()", bound_by_permissions()
    _, err = python(code, "export", "--out", "final.csv", prefix=prefix).communicate()
    assert (err, Path("final.csv").read_text()) == ("error: final.csv: is read-only\n", "published")


@pytest.mark.parametrize("form", READERS)
def test_an_export_that_runs_out_of_room_leaves_the_old_file(file_db, monkeypatch, form):
    (folder := Path("out").absolute()).mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    (old := folder / f"waves.{form}").write_text("last week's")
    with open_database(file_db) as database:
        waveforms = chosen(database, "waveforms")
        with pytest.raises(bench.InputError, match="cannot be written"), files_limited_to(9000):
            export(database, waveforms, old)
    assert (list(folder.iterdir()), old.read_text()) == ([old], "last week's")


def test_a_damaged_block_is_named_and_leaves_the_old_file(file_db):
    Path("old.csv").write_text("last week's")
    for table, source in (("waveforms", "captures"), ("spectra", "spectra")):
        execute(file_db, f"UPDATE {source} SET block = substr(block, 1, 45) WHERE aging_h >= 2")
        outcome = cli("export", "--out", "old.csv", "--table", table)
        assert outcome.code == 2
        assert re.search(r"at 2[.\d]* h is damaged", outcome.err)
    assert Path("old.csv").read_text() == "last week's"


@pytest.mark.parametrize("form", [*READERS, "impedance"])
def test_a_download_has_a_safe_name_and_holds_no_connection(file_db, form):
    execute(file_db, "UPDATE campaigns SET name = '../\"Ω\" lot 7'")
    with open_database(file_db) as database:
        result = download(database, chosen(database, "spectra"), form)
        held = []
        sa.event.listen(database.engine, "checkout", lambda *_: held.append("a connection"))
        sa.event.listen(database.engine, "checkin", lambda *_: held.pop())
        pieces = [(piece, len(held)) for piece in result.content]
    assert result.file_name == f"lot_7-spectra-simulated.{form.replace('impedance', 'zip')}"
    assert {connections for _, connections in pieces} == {0}
    (path := Path(result.file_name)).write_bytes(b"".join(piece for piece, _ in pieces))
    if form in READERS:
        assert len(READERS[form](path)) == 12 * 21
    else:
        with zipfile.ZipFile(path) as archive:
            assert (len(archive.namelist()), archive.testzip()) == (12, None)


@pytest.mark.parametrize("form", READERS)
def test_memory_does_not_grow_with_the_rows(file_db, monkeypatch, form):
    import pyarrow

    monkeypatch.setattr(formats, "_ROW_GROUP", 200)
    samples = 30 if form == "xlsx" else 200
    trace = Trace(np.random.default_rng(0).normal(size=samples), 1e-6)
    with adding(file_db) as batch:
        for n in range(100, 148):
            batch.add(StoredCapture(n, n, None, "", 100.0, trace, {"C1": trace}))

    def peak(database, captures):
        waveforms = chosen(database, "waveforms", Filter((), 100, 99 + captures))
        tracemalloc.start()
        try:
            pieces = download(database, waveforms, form).content
            held = (tracemalloc.get_traced_memory()[0] for piece in pieces)
            return max(each + pyarrow.total_allocated_bytes() for each in held)
        finally:
            tracemalloc.stop()

    with open_database(file_db) as database:
        peak(database, 1)  # imports
        growth = peak(database, 48) - peak(database, 12)
    assert growth < 36 * samples * 60  # a row that is kept takes more than twice that

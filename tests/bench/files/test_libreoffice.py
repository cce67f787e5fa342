"""Workbooks that LibreOffice has opened and saved again, as .xlsx, .xls and .ods."""

import json
import shutil
import subprocess
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

from bench.files.aging import series_in
from bench.files.options import ReadOptions
from bench.files.source import Source
from bench.files.spectra import read_spectra
from tests.bench.files import makers as make
from tests.bench.files import sheets
from tests.bench.files.sheets import FORMATS, Shown
from tests.support import cli

SOFFICE = shutil.which("soffice") or shutil.which("libreoffice")
KINDS = ("xlsx", "xls", "ods")
START = datetime.fromisoformat("2025-03-03 09:00")
READINGS = {"C1": [(2210, 50), (2160, 53), (2100, 57)], "C2": [(2180, 52), (2110, 56), (1500, 99)]}

pytestmark = [
    pytest.mark.thorough,
    pytest.mark.skipif(SOFFICE is None, reason="LibreOffice is not installed"),
]
each_kind = pytest.mark.parametrize("kind", KINDS)


def hand_kept():
    """A title, merged names, dates, units in the formats, a formula, and a hidden last row."""
    rows = [["Endurance test"], [], ["Capacitor", "Date", "Capacitance", "ESR", "Checked"]]
    for name, readings in READINGS.items():
        for step, (microfarads, milliohms) in enumerate(readings):
            date = Shown(START + timedelta(days=10 * step), "dd.mm.yyyy hh:mm")
            esr = Shown(f"={milliohms - 1}+1", '0" mΩ"')
            rows.append(
                [None if step else name, date, Shown(microfarads, '#,##0" µF"'), esr, "yes"]
            )
    return sheets.xlsx(rows, hidden_rows=[9], hidden_columns="E", merged=["A4:A6", "A7:A9"])


def sweep():
    points = zip(make.HZ.tolist(), make.Z.tolist(), strict=True)
    rows = [
        [Shown(hz, '[>=1000]0.0," kHz";0.0" Hz"'), Shown(1e3 * z.real, '0.0" mΩ"'), z.imag]
        for hz, z in points
    ]
    return sheets.xlsx([["Frequency", "Re Z", "Im Z (Ω)"], *rows])


def our_export(folder):
    """Also gives the readings that it holds."""
    store = ("--db", folder / "first.db")
    table = make.save(make.long_table(), folder / "table.csv")
    assert cli("import", table, "--campaign", "lot", *store).code == 0
    assert cli("export", "lot", "--out", folder / "export.xlsx", *store).code == 0
    return readings_in(folder / "first.db")


def readings_in(database):
    out = database.with_suffix(".json")
    assert cli("export", "lot", "--out", out, "--db", database).code == 0
    names = ("unit", "aging_h", "capacitance_f", "capacitance_loss_pct")
    return [{name: row[name] for name in names} for row in json.loads(out.read_text("utf-8"))]


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """The folder that holds each workbook in each kind, and the readings of our export."""
    folder = tmp_path_factory.mktemp("libreoffice")
    make.save(hand_kept(), folder / "hand_kept.xlsx")
    make.save(sweep(), folder / "sweep.xlsx")
    make.save(sheets.xlsx([[number for number, _ in FORMATS]]), folder / "formats.xlsx")
    exported = our_export(folder)
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    for kind in KINDS:
        convert = [SOFFICE, profile, "--headless", "--convert-to", kind, "--outdir", "saved"]
        books = sorted(folder.glob("*.xlsx"))
        subprocess.run([*convert, *books], cwd=folder, check=True, capture_output=True, timeout=300)
    return folder / "saved", exported


@each_kind
def test_our_export_comes_back_whole(saved, kind):
    folder, exported = saved
    outcome = cli("import", folder / f"export.{kind}", "--campaign", "lot", "--db", "again.db")
    assert outcome.code == 0, outcome.err
    assert len(exported) == 8
    assert readings_in(Path("again.db")) == [pytest.approx(row) for row in exported]


@each_kind
def test_number_formats(saved, kind):
    (grid,) = Source(saved[0] / f"formats.{kind}").grids
    assert grid.rows == [[cell for _, cell in FORMATS]]


@each_kind
def test_a_hand_kept_sheet(saved, kind):
    path = saved[0] / f"hand_kept.{kind}"
    (grid,) = Source(path).grids
    assert (grid.hidden_lines, grid.hidden_columns) == ({9}, {4})
    first, second = series_in(Source(path, ReadOptions(hidden="skip")))
    assert (first.unit, second.unit) == ("C1", "C2")
    np.testing.assert_allclose(first.aging_h, [0, 240, 480])
    np.testing.assert_allclose(second.capacitance, [2180e-6, 2110e-6])
    np.testing.assert_allclose(second.esr, [0.052, 0.056])


@each_kind
def test_a_sweep_with_its_units_in_the_formats(saved, kind):
    (found,) = read_spectra(saved[0] / f"sweep.{kind}")
    np.testing.assert_allclose(found.frequency_hz, make.HZ, rtol=1e-9)
    np.testing.assert_allclose(found.impedance_ohm, make.Z, rtol=1e-9)

"""Real instruments' files against answers that other readers gave. They are read in place."""

import json
import os
from pathlib import Path

import numpy as np
import pytest

from tests.support import cli, column

_ANSWERS = Path(os.environ.get("CAPBENCH_SAMPLES", "unset"), "samples", "expected.json")
EXPECTED = json.loads(_ANSWERS.read_text(encoding="utf-8")) if _ANSWERS.exists() else {}


def those_with(key):
    return [name for name, answer in EXPECTED.items() if key in answer]


def fitted(samples, name):
    return cli("fit", samples / "samples" / name, "--json").json["sweeps"]


@pytest.mark.parametrize("name", those_with("points_per_sweep"))
def test_spectra(samples, name):
    sweeps, answer = fitted(samples, name), EXPECTED[name]
    assert [len(sweep["frequency_hz"]) for sweep in sweeps] == answer["points_per_sweep"]
    for key in ("frequency_hz", "re_z_ohm", "im_z_ohm"):
        assert sweeps[0][key][0] == pytest.approx(answer[f"first_{key}"], rel=1e-5)
        assert sweeps[-1][key][-1] == pytest.approx(answer[f"last_{key}"], rel=1e-5)
    if twin := answer.get("same_run_as"):
        for mine, other in zip(sweeps, fitted(samples, twin), strict=True):
            np.testing.assert_allclose(mine["im_z_ohm"], other["im_z_ohm"], rtol=1e-5)
            assert mine["problems"] == other["problems"]


@pytest.mark.parametrize("name", those_with("no_spectrum"))
def test_files_without_a_spectrum(samples, name):
    outcome = cli("fit", samples / "samples" / name, "--json")
    assert (outcome.code, outcome.out) == (2, "")
    assert Path(name).name in outcome.err
    assert "holds no spectrum: " in outcome.err


@pytest.mark.parametrize("name", those_with("channels"))
def test_captures(samples, name):
    found = cli("fit", samples / "samples" / name, "--capture", "--json").json["channels"]
    by_name = {(each["group"], each["name"]): each for each in found}
    for answer in EXPECTED[name]["channels"]:
        channel = by_name[answer.get("group"), answer["name"]]
        assert channel["unit"] in (answer["unit"], None if name.endswith(".csv") else "")
        for key in ("samples", "sample_interval_s", "first_value", "last_value"):
            assert channel[key] == pytest.approx(answer[key], rel=1e-5)


def test_only_the_mislabelled_file_has_its_sign_corrected(samples):
    corrected = [
        name
        for name in those_with("points_per_sweep")
        if any("wrong sign" in note for note in fitted(samples, name)[0]["notes"])
    ]
    assert corrected == ["spectra/supercap_coin_cell.csv"]


def test_the_inductive_part_is_no_capacitor(samples):
    (sweep,) = fitted(samples, "spectra/keysight_e4990a_r_x.csv")
    assert (sweep["fit"], sweep["quality"]) == (None, "not_capacitor")


def test_the_supercapacitor_pair_shows_its_loss(samples):
    names = [f"eclab/supercap_ocv_{when}_aging.txt" for when in ("before", "after")]
    for hours, name in zip((0, 100), names, strict=True):
        flags = ("--campaign", "pair", "--unit", "S1", "--hours", hours)
        assert cli("import", samples / "samples" / name, *flags).code == 0
    before, after = (EXPECTED[n]["derived_here"]["series_capacitance_there_f"] for n in names)
    losses = column("capbench.db", "SELECT capacitance_loss_pct FROM readings ORDER BY aging_h")
    assert losses == pytest.approx([0, 100 * (1 - after / before)], abs=5)


@pytest.mark.parametrize(
    ("name", "units", "readings", "last_h"),
    [("nasa_eos", 6, 66, 194), ("pofinn_c1_c4", 4, 100, 560), ("nasa_es14", 8, 584, 5105)],
)
def test_aging_tables_import_with_no_flags(samples, monkeypatch, name, units, readings, last_h):
    monkeypatch.setattr("bench.analysis.records.review.MOST_FORECASTS", 70)  # only to be quick
    outcome = cli("import", samples / "aging" / f"{name}.csv", "--campaign", name, "--json")
    (file,) = outcome.json["files"]
    assert (len(file["units"]), file["added"]["readings"]) == (units, readings)
    assert file["last_aging_h"] == pytest.approx(last_h, abs=1)
    assert column("capbench.db", "SELECT count(*) FROM readings") == [readings]
    assert column("capbench.db", "SELECT count(DISTINCT unit) FROM forecasts") == [units]

"""A campaign goes into a data package, and comes back as it was."""

import hashlib
import io
import json
import zipfile
from pathlib import Path

import pytest

from bench.store.db import schema
from tests.bench.datapackage.packages import (
    exported,
    faults_found_by_frictionless,
    files_in,
    resealed,
    rows_in,
    zipped,
)
from tests.bench.verdict import lots
from tests.dashboard import client_of
from tests.stores import FORMULA, contents, execute, query
from tests.support import advance, cli, simulated_engine, write_bench, write_campaign

NOT_OF_THE_RECORD = {"campaigns", "looks", "commands", "alerts"}


def imported(package, db="theirs.db", *flags):
    outcome = cli("import", package, "--db", db, *flags)
    assert outcome.code == 0, outcome.err
    return outcome.out


def refusal(package, *flags):
    outcome = cli("import", package, "--db", "theirs.db", *flags)
    assert outcome.code == 2
    assert not Path("theirs.db").exists()
    return outcome.err


@pytest.fixture
def by_hand():
    """It passes thanks to an exclusion, and has a correction, a defect and a lab's quantity."""
    lots.begin(units=3, quantities=[{"name": "height_mm", "unit": "mm"}])
    lots.read_through("C1", "C2", "C3")
    lots.enter("C1", 1000, ("2010uF",), "--why", "=misread", "--value", "height_mm=20.1")
    lots.enter("C2", 500, (), "--defect", "vented")
    assert cli("exclude", "trial", "--unit", "C2", "--at-h", 500, "--why", "not C2").code == 0
    return "capbench.db"


@pytest.fixture(scope="module")
def trial_files(finished_trial, tmp_path_factory):
    out = tmp_path_factory.mktemp("package") / "trial.zip"
    return files_in(exported(finished_trial, "trial", "--without-waveforms", out=out))


def test_every_row_of_a_bench_campaign_comes_back(db, tmp_path):
    imported(exported(db))
    ours, theirs = contents(db), contents("theirs.db")
    for table in ours.keys() - NOT_OF_THE_RECORD:
        assert theirs[table] == ours[table], table
    [our_head], [their_head] = ours["campaigns"], theirs["campaigns"]
    del our_head["bench_settings"]["alerts"]
    for key in ("uid", "settings", "bench_settings", "instruments", "progress", "state", "aging_h"):
        assert their_head[key] == our_head[key], key


def test_a_new_table_of_the_store_is_not_forgotten(finished_trial):
    imported(exported(finished_trial, "trial", "--without-waveforms"))
    tables = {table.name for table in schema.tables_of_a_campaign()} - NOT_OF_THE_RECORD
    empty = {name for name in tables if not contents("theirs.db")[name]}
    assert empty == {"captures", "corrections", "decisions", "source_files"}


def test_the_verdict_and_the_decisions_behind_it_come_back(by_hand, other_db):
    said = imported(exported(by_hand), other_db)
    verdict = cli("verdict", "--json", "--db", other_db).json
    assert verdict == lots.verdict()
    assert verdict["verdict"] == "pass"
    assert said == "Added the campaign trial. Its verdict is PASS.\n"
    for table in ("decisions", "corrections"):
        assert contents(other_db)[table] == contents(by_hand)[table] != []
    sql = "SELECT * FROM reading_values ORDER BY unit, aging_h, quantity"
    assert query(other_db, sql) == query(by_hand, sql)

    undo = ("exclude", "trial", "--unit", "C2", "--at-h", 500, "--undo", "--why", "it was C2")
    assert cli(*undo, "--db", other_db).code == 0
    assert cli("verdict", "--json", "--db", other_db).json["verdict"] == "fail"


def test_frictionless_finds_it_valid_and_notices_a_changed_byte(finished_trial, by_hand):
    assert faults_found_by_frictionless(exported(finished_trial)) == []
    package = exported(by_hand)
    assert faults_found_by_frictionless(package) == []
    files = files_in(package)
    files["values.csv"] = files["values.csv"].replace(b"0.00201", b"0.00202")
    assert [kind for kind, _ in faults_found_by_frictionless(zipped(files))] == ["hash-count"]


def test_each_column_is_described_and_each_file_has_its_checksum(by_hand):
    package = exported(by_hand)
    files = files_in(package)
    described = {(row["file"], row["column"]) for row in rows_in(package, "columns.csv")}
    resources = json.loads(files.pop("datapackage.json"))["resources"]
    assert {each["path"]: each["hash"] for each in resources} == {
        name: f"sha256:{hashlib.sha256(content).hexdigest()}" for name, content in files.items()
    }
    sheets = [name for name in files if name.endswith(".csv")]
    assert described == {(name, key) for name in sheets for key in rows_in(package, name)[0]}
    height = next(row for row in rows_in(package, "values.csv") if row["quantity"] == "height_mm")
    assert (height["value"], height["value_unit"], height["origin"]) == ("20.1", "mm", "typed")


def test_it_says_that_it_is_simulated_and_keeps_text_as_text(trial_files):
    assert b"SIMULATED" in trial_files["README.txt"]
    assert f",'{FORMULA},".encode() in trial_files["units.csv"]


def test_the_labs_alerts_and_folders_stay_behind():
    Path("private").mkdir()
    Path("private/lot.csv").write_text("unit,aging_h,capacitance_uF\nC1,0,100\nC1,9,99\n")
    assert cli("import", Path("private/lot.csv").resolve(), "--campaign", "trial").code == 0
    execute("capbench.db", """UPDATE campaigns SET bench_settings = '{"alerts": {"a": "pager"}}'""")
    package = exported("capbench.db")
    assert rows_in(package, "source_files.csv")[0]["path"] == "lot.csv"
    assert not [name for name, text in files_in(package).items() if b"pager" in text]
    assert not [name for name, text in files_in(package).items() if b"private" in text]


def test_the_same_data_never_doubles_and_later_data_needs_its_own_name(by_hand):
    first = exported(by_hand, out="first.zip")
    assert "in the store already" in imported(first, by_hand, "--campaign", "again")
    assert imported(first, "theirs.db", "--dry-run").startswith("Would add")
    assert not Path("theirs.db").exists()
    imported(first, "theirs.db", "--campaign", "trial")

    lots.enter("C1", 2000, lots.AGED)
    later = exported(by_hand, out="later.zip")
    assert "--campaign" in cli("import", later, "--db", "theirs.db").err
    imported(later, "theirs.db", "--campaign", "final")
    assert "final is in the store already" in imported(later, "theirs.db", "--campaign", "third")
    assert query("theirs.db", "SELECT name FROM campaigns ORDER BY id") == [("trial",), ("final",)]


def test_the_dashboard_gives_the_same_package(finished_trial, trial_files):
    client = client_of(finished_trial)
    download = client.get("/campaigns/trial/package?waveforms=false").raise_for_status()
    assert download.headers["content-disposition"] == 'attachment; filename="trial-simulated.zip"'
    assert files_in(io.BytesIO(download.content))["values.csv"] == trial_files["values.csv"]
    assert client.get("/campaigns/absent/package").status_code == 404


def test_a_running_campaign_comes_back_with_no_runner():
    with simulated_engine(write_campaign("."), write_bench("."), "ours.db") as engine:
        advance(engine, lambda: engine.journal.progress.aging_h > 1)
        imported(exported("ours.db", "trial", "--without-waveforms"))
    assert query("theirs.db", "SELECT state, runner FROM campaigns") == [("interrupted", None)]
    assert cli("status", "--db", "theirs.db").code == 0


def test_it_may_be_unpacked_or_zipped_again_within_a_folder(trial_files):
    again = zipped({f"trial/{name}": content for name, content in trial_files.items()})
    assert imported(again).startswith("Added")
    with zipfile.ZipFile(again) as archive:
        archive.extractall()
    assert "already" in imported("trial")
    assert "already" in imported("trial/datapackage.json")


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        ("readings.csv", b",good,", b",good,,", "readings.csv, row 2"),
        ("readings.csv", b",false,", b",no,", "row 2, excluded: expected true or false"),
        ("readings.csv", b"aging_h", b"hours", "has no column aging_h"),
        ("values.csv", b"trial,2,", b"trial,99,", "values.csv has a row for ('trial', 99)"),
        ("values.csv", b",number,", b",guess,", "unknown form 'guess'"),
        ("units.csv", b"trial,C1,", b"trial,C9,", "do not fit together"),
        ("settings.csv", b"part.capacitance_f", b"part.farads", "do not fit together"),
        ("events.csv", b"trial,", b"x" * 2**20, "events.csv: is not CSV"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_faulty_package_is_refused_by_its_place(trial_files, name, old, new, words):
    spoiled = trial_files | {name: trial_files[name].replace(old, new, 1)}
    assert f"{name} does not match its checksum" in refusal(zipped(spoiled))
    assert words in refusal(zipped(resealed(spoiled)))


def test_what_is_no_package_of_ours_is_refused_with_advice(trial_files):
    def with_descriptor(**changes):
        descriptor = json.loads(trial_files["datapackage.json"]) | changes
        return zipped(trial_files | {"datapackage.json": json.dumps(descriptor)})

    assert "Unpack it" in refusal(zipped({"lot.csv": "unit,aging_h"}))
    assert "capbench did not write" in refusal(zipped({"datapackage.json": "{}"}))
    assert "is damaged" in refusal(zipped({"datapackage.json": "[" * 100_000}))
    assert "newer release" in refusal(with_descriptor(capbench={"format": 2}))
    assert "outside the package" in refusal(with_descriptor(resources=[{"path": "../a.csv"}]))
    assert "a.csv is missing" in refusal(with_descriptor(resources=[{"path": "a.csv"}]))
    assert "The limit is" in refusal(zipped(trial_files | {"zeros.csv": bytes(40 * 2**20)}))
    Path("cut.zip").write_bytes(zipped(trial_files).read_bytes()[:-40])
    assert "cut.zip: cannot be read" in refusal("cut.zip")
    assert "absent.zip: cannot be read" in refusal("absent.zip")


def test_flags_that_cannot_apply_are_refused(finished_trial, trial_files):
    export = ("export", "trial", "--db", finished_trial)
    assert "whole campaign" in cli(*export, "--out", "a.zip", "--unit", "C1").err
    assert "ends in .zip" in cli(*export, "--out", "a.csv", "--without-waveforms").err
    assert "--threshold" in refusal(zipped(trial_files), "--threshold", 10)
    assert "on its own" in refusal(zipped(trial_files), "other.csv")

"""`copy` and `backup`, and readers beside a running campaign."""

import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest
import sqlalchemy as sa

import bench
from bench.store.copies import plain_rows
from bench.store.copies.backup import backup
from bench.store.db import schema
from bench.store.db.database import open_database
from bench.store.exports.export import download
from bench.store.exports.tables import select
from tests.stores import VARIED, contents, execute, files_limited_to, query, server_database
from tests.support import advance, cli, finish, simulated_engine, write_bench, write_campaign


@pytest.fixture
def files():
    return write_campaign(".", **VARIED), write_bench(".")


def past(engine, aging_h):
    advance(engine, lambda: engine.journal.progress.aging_h > aging_h)


def assert_as_undisturbed(db, undisturbed, name="trial"):
    found, expected = contents(db, name), contents(undisturbed)
    assert found["campaigns"][0]["state"] == "finished"
    for table in ("characterizations", "spectra", "captures", "transients", "unit_forecasts"):
        assert len(found[table]) == len(expected[table]), table
    for got, wanted in zip(found["unit_readings"], expected["unit_readings"], strict=True):
        assert got["unit"] == wanted["unit"]
        assert got["aging_h"] == pytest.approx(wanted["aging_h"], abs=0.01)
        assert got["capacitance_f"] == pytest.approx(wanted["capacitance_f"], rel=0.002)


def test_a_copy_equals_the_original_in_every_table(db, other_db):
    assert cli("note", "trial", "Ω", "--db", db).code == 0
    before = contents(db)
    outcome = cli("copy", "trial", "--db", db, "--to", other_db)
    assert outcome.out.startswith("copied trial (simulated data) to ")
    assert contents(other_db) == contents(db) == before
    again = cli("copy", "trial", "--db", db, "--to", other_db)
    assert (again.code, "holds this campaign already" in again.err) == (2, True)
    assert "holds this campaign already" in cli("copy", "--db", db, "--to", db, "--as", "b").err


def test_a_taken_name_is_refused_and_the_copy_may_have_another(file_db, db):
    execute(db, "UPDATE campaigns SET uid = 'from another bench'")
    theirs, mine = contents(db), contents(file_db)
    assert "--as" in cli("copy", "--to", db).err
    assert "--as: a name must be" in cli("copy", "--to", db, "--as", " ").err
    assert cli("copy", "--to", db, "--as", "trial 2").code == 0
    copy = contents(db, "trial 2")
    assert copy.pop("campaigns")[0]["settings"]["name"] == "trial 2"
    assert copy == {table: rows for table, rows in mine.items() if table != "campaigns"}
    assert contents(db) == theirs


def test_a_copy_that_is_interrupted_leaves_nothing_and_can_be_repeated(
    file_db, new_db, monkeypatch
):
    rows_of = plain_rows.rows_of

    def interrupted(reading, table, campaign_id):
        yield from rows_of(reading, table, campaign_id)
        if table == schema.tables_of_a_campaign()[-1].name:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(plain_rows, "rows_of", interrupted)
        assert cli("copy", "--to", new_db).code == 130
    for table in schema.metadata.tables:
        assert query(new_db, f"SELECT count(*) FROM {table}") == [(0,)]
    assert cli("copy", "--to", new_db).code == 0
    assert contents(new_db) == contents(file_db)


@pytest.mark.postgres
def test_a_row_that_the_server_refuses_undoes_the_copy(file_db):
    execute(file_db, "UPDATE unit_readings SET quality = 'a' || char(0) WHERE aging_h > 3")
    with server_database() as url:
        outcome = cli("copy", "--to", url)
        assert (outcome.code, "is unchanged" in outcome.err) == (2, True)
        assert query(url, "SELECT count(*) FROM campaigns") == [(0,)]


def test_an_unknown_campaign_creates_no_store(file_db):
    assert "Did you mean 'trial'?" in cli("copy", "trail", "--to", "new.db").err
    assert not Path("new.db").exists()


def test_an_unfinished_campaign_continues_in_the_other_store(
    files, new_db, other_db, finished_trial
):
    with simulated_engine(*files, new_db) as engine:
        past(engine, 2.5)
        assert "is running" in cli("copy", "--db", new_db, "--to", other_db).err
        engine.shut_down("Interrupted")
    before = contents(new_db)
    assert "To continue it there" in cli("copy", "--db", new_db, "--to", other_db, "--as", "b").out
    world = finish(write_campaign(".", **VARIED, name="b"), files[1], other_db)
    assert world.violations == []
    assert_as_undisturbed(other_db, finished_trial, "b")
    assert contents(other_db, "b")["spectra"][:6] == before["spectra"]
    assert contents(new_db) == before


def test_a_backup_is_one_file_that_holds_everything(db):
    assert cli("backup", "--db", db, "safe/").code == 0
    [path] = Path("safe").iterdir()
    assert path.match("capbench-????????-??????.db")
    with closing(sqlite3.connect(path)) as copy:
        assert copy.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        assert copy.execute("PRAGMA foreign_key_check").fetchall() == []
    assert contents(path) == contents(db)


def test_a_backup_never_overwrites(file_db):
    Path("notes.txt").write_text("mine")
    before = file_db.read_bytes()
    for name in ("notes.txt", "capbench.db", "capbench.db-wal"):
        outcome = cli("backup", "--out", name)
        assert (outcome.code, "never overw" in outcome.err) == (2, True)
    assert (Path("notes.txt").read_text(), file_db.read_bytes()) == ("mine", before)


def test_a_backup_that_runs_out_of_room_leaves_no_file(db):
    failure = pytest.raises(bench.InputError, match=r"copy\.db: the backup of .* failed")
    with open_database(db) as database, failure, files_limited_to(60_000):
        backup(database, Path("safe/copy.db"))
    assert list(Path("safe").iterdir()) == []


def test_each_backup_of_a_running_campaign_is_of_one_moment(files, new_db):
    done, taken = threading.Event(), []

    def keep_backing_up():
        with open_database(new_db) as database:
            while not done.is_set():
                backup(database, path := Path(f"{len(taken)}.db"))
                taken.append(path)

    with simulated_engine(*files, new_db) as engine, ThreadPoolExecutor() as pool:
        backups = pool.submit(keep_backing_up)
        try:
            # Commits without a pause, each of a note and of the count of the notes.
            while len(taken) < 3 and not backups.done():
                engine.journal.event("info", "note", "one more")
                engine.journal.update(captures=engine.journal.progress.captures + 1)
                engine.journal.commit()
                assert engine.journal.outage is None
        finally:
            done.set()
        backups.result()
    for stored in map(contents, taken):
        notes = sum(event["kind"] == "note" for event in stored["events"])
        assert notes == stored["campaigns"][0]["progress"]["captures"]
    assert notes > 0


def test_readers_that_never_finish_do_not_hold_up_a_campaign(files, new_db, finished_trial):
    count = sa.text("SELECT count(*) FROM readings")
    with simulated_engine(*files, new_db) as engine, open_database(new_db) as database:
        past(engine, 1)
        with database.read() as reader:
            assert reader.scalar(count) == 3
            stalled = download(database, select(reader, "trial", "waveforms"), "csv").content
            begun = next(stalled) + next(stalled)
            advance(engine, lambda: engine.journal.outage)
            assert engine.ended
            assert reader.scalar(count) == 3
        assert len((begun + b"".join(stalled)).splitlines()) == 1 + 3 * 1000
    assert_as_undisturbed(new_db, finished_trial)


def test_a_stalled_export_lets_sqlite_empty_its_log(file_db):
    with open_database(file_db) as database:
        with database.read() as connection:
            stalled = download(database, select(connection, "trial", "waveforms"), "csv").content
        next(stalled), next(stalled)
        assert cli("note", "trial", "meanwhile").code == 0
        with closing(sqlite3.connect(file_db, timeout=0)) as other:
            assert other.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchall() == [(0, 0, 0)]

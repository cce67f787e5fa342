"""`check` foresees what `run` would say about the store."""

import json
import sqlite3
from contextlib import closing

import pytest

from tests.stores import server_database
from tests.support import (
    ELECTRICAL,
    advance,
    cli,
    finish,
    simulated_engine,
    write_bench,
    write_campaign,
)

SHORT = ELECTRICAL | {"duration_h": 0.02}


def about_the_store(folder, db="lab.db", **changes):
    campaign = write_campaign(folder, **{"phases": [SHORT]} | changes)
    outcome = cli("check", campaign, "--bench", write_bench(folder), "--db", db, "--json")
    report = json.loads(outcome.out)
    assert outcome.code == (0 if report["passed"] else 1)
    found = [f for f in report["findings"] if f["subject"] == "store" and f["check"] != "disk"]
    return found[0]["status"], found[0]["message"]


@pytest.fixture
def engine(tmp_path):
    files = write_campaign(tmp_path, phases=[SHORT]), write_bench(tmp_path)
    with simulated_engine(*files, "lab.db") as engine:
        advance(engine, until=lambda: engine.journal.progress.characterizations)
        yield engine


@pytest.mark.parametrize(
    ("changes", "status", "text"),
    [
        ({}, "ok", "will continue"),
        ({"name": "next"}, "ok", "will start in"),
        ({"phases": [ELECTRICAL]}, "warning", "need `run --amend`"),
        ({"units": 3}, "failed", "cannot be amended"),
        ({"name": "next", "forecast": {"history": ["trail"]}}, "failed", "Did you mean 'trial'"),
    ],
)
def test_a_store_that_holds_a_campaign(tmp_path, engine, changes, status, text):
    found = about_the_store(tmp_path, **changes)
    assert (found[0], text in found[1]) == (status, True), found


def test_a_finished_campaign_would_not_run_again(tmp_path, engine):
    advance(engine)
    status, message = about_the_store(tmp_path)
    assert (status, "needs a new `name`" in message) == ("warning", True)


@pytest.mark.postgres
def test_a_database_server_before_and_after_the_first_run(tmp_path):
    with server_database() as url:
        assert "will start in the new store" in about_the_store(tmp_path, url)[1]
        finish(tmp_path / "campaign.toml", tmp_path / "bench.toml", url)
        assert "it is finished" in about_the_store(tmp_path, url)[1]


def test_a_bench_that_another_pc_runs_is_left_alone(tmp_path, engine):
    with closing(sqlite3.connect("lab.db")) as connection, connection:
        connection.execute("UPDATE campaigns SET runner = 'other-pc:1'")
    outcome = cli("check", "campaign.toml", "--bench", "bench.toml", "--db", "lab.db", "--wiring")
    assert (outcome.code, "from the PC other-pc" in outcome.err) == (2, True)


@pytest.mark.parametrize(
    ("db", "changes", "text"),
    [
        ("bench.toml", {}, "is not a capbench database"),
        (".", {}, "is a folder"),
        ("bench.toml/lab.db", {}, "cannot be made in"),
        ("lab.db", {"forecast": {"history": ["earlier"]}}, "has no campaign 'earlier'"),
    ],
)
def test_a_store_that_cannot_serve(tmp_path, db, changes, text):
    status, message = about_the_store(tmp_path, db, **changes)
    assert (status, text in message) == ("failed", True), message
    assert {path.name for path in tmp_path.iterdir()} == {"bench.toml", "campaign.toml"}

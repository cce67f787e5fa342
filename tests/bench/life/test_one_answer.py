"""One table has one answer, whichever command is asked, and from the file or from the store."""

import json
import math
import re
from pathlib import Path

import pytest
from pytest import approx

from bench.life.sources import stored
from bench.life.sources.sample import Criterion
from bench.store.campaigns import queries
from bench.store.db.database import open_database
from tests.bench.importing.imports import DB, imported
from tests.bench.life.ragged_tables import ragged_rows, write_table
from tests.dashboard import Html
from tests.stores import query
from tests.support import cli

SEEDS = [0, *(pytest.param(seed, marks=pytest.mark.thorough) for seed in range(1, 8))]
QUICK_MODEL = '[forecast]\nmodels = ["adaptive"]\n'
ENDURANCE = """
[acceptance]
capacitance_change_pct = 20
after_h = 1000
[[end_of_life.limits]]
quantity = "mass_g"
loss_pct = 8
"""
LIFE_COMMANDS = [
    "fit",
    "fit --interpolate --by-cause",
    "fit --threshold 12 --esr-threshold 70",
    "compare --threshold 35 --esr-threshold 60",
    "degrade --path linear",
    "degrade --path linear --measure esr --esr-threshold 250 --threshold 40",
]


def store(rows, campaign="lot", settings=""):
    Path("settings.toml").write_text(QUICK_MODEL + settings)
    imported(write_table(f"{campaign}.csv", rows), "--settings", "settings.toml", campaign=campaign)


def answer(*arguments):
    return cli(*arguments, "--json").json


def flat(data, path=""):
    """Every figure of an answer by its place, without the words about its source."""
    if isinstance(data, list):
        data = dict(enumerate(data))
    if not isinstance(data, dict):
        return {path: data}
    found = {}
    for key, each in data.items():
        if key not in ("source", "name", "notes"):
            found |= flat(each, f"{path}/{key}")
    return found


def assert_same(one, other):
    expected = {
        place: approx(leaf, rel=1e-6, abs=1e-9) if isinstance(leaf, float) else leaf
        for place, leaf in flat(other).items()
    }
    assert flat(one) == expected


def stored_lives(campaign="lot", **asked):
    with open_database() as database, database.read() as connection:
        row = queries.find_campaign(connection, campaign)
        limits = stored.limits_of(row, Criterion(**asked))
        return stored.judged_campaign(connection, row, limits).lives()


@pytest.mark.parametrize("seed", SEEDS)
def test_each_life_command_gives_the_same_from_the_file_and_from_the_store(seed):
    rows = ragged_rows(seed)
    store(rows)
    for command in map(str.split, LIFE_COMMANDS):
        of_file = answer("life", *command, "lot.csv")
        assert_same(of_file, answer("life", *command, "--campaign", "lot"))
    for lot in "AB":
        store([row for row in rows if row.lot == lot], lot)
    of_store = answer("life", "differ", "--campaign", "A", "--campaign", "B")
    assert_same(answer("life", "differ", "A.csv", "B.csv"), of_store)
    by_column = ("lot.csv", "--by", "lot", "--group", "A", "--group", "B")
    assert_same(answer("life", "differ", *by_column), of_store)


@pytest.mark.parametrize("seed", SEEDS)
def test_predict_and_evaluate_agree_with_the_store(seed):
    store(ragged_rows(seed))
    predicted = answer("predict", "lot.csv", "--model", "adaptive", "--esr-threshold", 100)
    of_file = {(row["unit"], row["aging_h"]): row["rul_h"] for row in predicted}
    of_store = {
        (row["unit"], row["aging_h"]): row["rul_h"] for row in answer("show", "lot")["readings"]
    }
    assert_same(of_file, of_store)

    scored = answer("evaluate", "lot.csv", "--model", "exponential", "--threshold", 12)
    for unit, life in stored_lives(loss_pct=12, esr_increase_pct=1e6).items():
        expected_h = life.interpolated().upper_h if life.cause == "capacitance" else None
        assert scored["true_life_h"][unit] == approx(expected_h)


@pytest.mark.parametrize("seed", SEEDS)
def test_status_verdict_report_and_export_agree_through_an_operators_decisions(seed):
    rows = ragged_rows(seed)
    store(rows, settings=ENDURANCE)
    first = assert_all_agree()

    unit = min(unit for unit, life in stored_lives().items() if life.cause != "defect")
    assert cli("baseline", "lot", "--unit", unit, "--at-h", 200, "--why", "cold").code == 0
    rebased = assert_all_agree()
    assert rebased[unit] != first[unit]

    assert cli("exclude", "lot", "--at-h", 1000, "--why", "a loose clip").code == 0
    assert assert_all_agree() != rebased


@pytest.mark.parametrize("seed", SEEDS)
def test_an_excluded_reading_is_as_if_the_table_never_had_it(seed):
    rows = ragged_rows(seed)
    store(rows)
    assert cli("exclude", "lot", "--at-h", 600, "--why", "a loose clip").code == 0
    write_table("fewer.csv", [row for row in rows if row.hours != 600])
    for command in ("fit", "fit --threshold 12", "degrade --path linear"):
        of_file = answer("life", *command.split(), "fewer.csv")
        assert_same(of_file, answer("life", *command.split(), "--campaign", "lot"))


def assert_all_agree():
    """Returns each unit's losses, as they were exported."""
    assert cli("export", "lot", "--out", "lot.json").code == 0
    exported = json.loads(Path("lot.json").read_text())
    Path("lot.json").unlink()
    assert cli("report", "lot", "--out", "lot.html").code == 0
    report = Html(Path("lot.html").read_text(encoding="utf-8")).text
    Path("lot.html").unlink()
    verdicts = json.loads(cli("verdict", "lot", "--json").out)["units"]
    statuses = {each["unit"]: each for each in answer("show", "lot")["units"]}
    ended_h = dict(query(DB, "SELECT name, ended_aging_h FROM units"))
    lives = stored_lives()
    assert lives == stored_lives(esr_increase_pct=100 + 1e-9)  # which judges them afresh
    assert answer("life", "fit", "--campaign", "lot")["failures"] == sum(
        each["status"] == "failed" for each in statuses.values()
    )

    losses = {}
    for verdict in verdicts:
        unit = verdict["unit"]
        own = [row for row in exported if row["unit"] == unit]
        losses[unit] = [loss for row in own if (loss := row["capacitance_loss_pct"]) is not None]
        latest_pct = None if own[-1]["quality"] == "not_capacitor" else approx(losses[unit][-1])
        assert statuses[unit]["capacitance_loss_pct"] == latest_pct
        assert lives[unit].upper_h == (ended_h[unit] or math.inf)
        assert f"{unit} {verdict['verdict']}" in report
        if lives[unit].cause == "defect":
            assert verdict["verdict"] == "fail"
        _assert_change_agrees(verdict, own, report)
    return losses


def _assert_change_agrees(verdict, exported, report):
    for criterion in verdict["criteria"]:
        if criterion["name"] != "capacitance_change_pct" or criterion["value"] is None:
            continue
        at_end = [row for row in exported if row["aging_h"] == criterion["aging_h"]]
        assert approx(-criterion["value"]) in [row["capacitance_loss_pct"] for row in at_end]
        shown = re.search(rf"{verdict['unit']} {verdict['verdict']} ([-+]?[\d.]+)", report)
        assert float(shown[1]) == approx(criterion["value"], abs=0.0051)

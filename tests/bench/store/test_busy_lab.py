"""A store with every kind of campaign, correction and decision opens whole, and work goes on."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.fixtures import busy_lab
from tests.fixtures.busy_lab import run, said_about, view_rows, write_table
from tests.releases import RELEASES, unpack
from tests.stores import ROOT, corrections_of, query, values_of
from tests.support import finish

FIXTURES = ROOT / "tests" / "fixtures"
ALL_VALUES = "SELECT * FROM reading_values ORDER BY campaign, unit, aging_h, quantity, value"


@pytest.fixture
def busy_db():
    return shutil.copy(FIXTURES / "busy-0002.db", "capbench.db")


def upgrade_keeps_the_views(db):
    before = view_rows(db)
    run(db, "upgrade")
    after = view_rows(db)
    assert before["readings"]
    assert {view: after[view] for view in before} == before


def corrections_are_listed(db):
    assert corrections_of(db, "absolute") == [("A", 200, "C 900 µF -> 905 µF", "")]
    assert corrections_of(db, "typed") == [
        ("C1", 1000, "C 2000 µF -> 1700 µF", "misread"),
        ("C1", 1000, "C 1700 µF -> 1900 µF", "again"),
        ("C1", 1000, "Leakage 30 µA -> nothing", "again"),
        ("C3", 1000, "Defect open -> nothing", "the wrong unit"),
    ]
    assert corrections_of(db, "percent") == []  # an exclusion that was taken back is none
    assert corrections_of(db, "datasheet") == []
    run(db, "report", "typed", "--out", "report.html")
    assert "1700 µF (read on 2024-03-28 by Ann)" in Path("report.html").read_text("utf-8")


def each_value_has_its_own_origin(db):
    values = values_of(db, "datasheet")
    assert values["B", 500, "leakage_a"].origin == ("typed", "Bob", "2024-04-02")
    assert values["B", 500, "tan_delta_120hz"].origin == ("file", "datasheet.csv", "")
    origins = {value.origin for key, value in values_of(db, "typed").items() if key[1] == 0}
    assert origins == {("typed", "Ann", "2024-03-01")}


def every_number(db):
    numbers = {}
    for *key, value, change_pct in query(db, ALL_VALUES):
        known = {"value": value, "change_pct": change_pct}.items()
        numbers |= {(*key, column): each for column, each in known if each is not None}
    return numbers


def recomputing_gives_the_same_values(db, campaigns):
    """So the revision's own rules for baselines and for |Z| are those of the product."""
    upgraded = every_number(db)
    for campaign in campaigns:
        run(db, "recompute", campaign)
    assert every_number(db) == pytest.approx(upgraded, rel=1e-9, abs=1e-9)


def work_goes_on(db):
    before = values_of(db, "absolute")
    run(db, "enter", "absolute", "--unit", "B", "--at-h", 200, "--value", "mass_g=3.2")
    later = write_table("later", "unit,aging_h,capacitance_uf B,25,1000 B,500,900")
    run(db, "import", later, "--campaign", "absolute")
    after = values_of(db, "absolute")
    assert after.items() > before.items()
    assert len(after) == len(before) + 3
    run(db, "import", write_table("percent", busy_lab.TABLES["percent"]), "--campaign", "percent")
    assert corrections_of(db, "percent") == []


def test_an_upgrade_keeps_the_views(busy_db):
    upgrade_keeps_the_views(busy_db)


def test_its_corrections_are_listed(busy_db):
    corrections_are_listed(busy_db)


def test_a_value_typed_beside_imported_ones_does_not_make_those_typed(busy_db):
    each_value_has_its_own_origin(busy_db)


def test_the_upgrade_gives_every_value_that_recomputing_does(busy_db):
    campaigns = ["finished", "swept", "typed", *busy_lab.TABLES]
    recomputing_gives_the_same_values(busy_db, campaigns)


def test_entries_and_imports_go_on(busy_db):
    work_goes_on(busy_db)


def holds(now, then):
    """Whether the JSON has all that it had. It may have gained keys."""
    if isinstance(then, dict):
        return all(key in now and holds(now[key], each) for key, each in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(holds, now, then))
    return now == then


def filled_by(release, db):
    """Returns what that release says about each campaign."""
    try:
        source = unpack(release, "release")
    except (subprocess.CalledProcessError, OSError):
        pytest.skip("needs the repository's history")
    command = [sys.executable, "-P", busy_lab.__file__, db, "said.json"]
    subprocess.run(command, env=os.environ | {"PYTHONPATH": str(source)}, check=True)
    return json.loads(Path("said.json").read_text())


@pytest.mark.thorough
@pytest.mark.parametrize("release", RELEASES)
def test_a_store_that_a_release_itself_has_filled_opens_whole(release, new_db):
    is_first = release == RELEASES[0]
    then = filled_by(release, new_db)
    unchanged = {campaign: said_about(new_db, campaign) for campaign in then}
    upgrade_keeps_the_views(new_db)

    for campaign, said in then.items():
        now = said_about(new_db, campaign)
        assert now == unchanged[campaign]
        # `forecast` works its answer out afresh, and both releases had another model.
        if is_first:
            del said["forecast"]
        elif "forecast" in said:
            asked = ("unit", "model", "aging_h")
            said["forecast"] = [{key: row[key] for key in asked} for row in said["forecast"]]
        if verdict := said.get("verdict"):
            # 394435d passed over C3's chosen baseline in its verdict.
            verdict["units"][2]["criteria"] = now["verdict"]["units"][2]["criteria"]
            verdict["warnings"] += now["verdict"]["warnings"][-1:]
        for source in said:
            assert holds(now[source], said[source]), (campaign, source)
    assert corrections_of(new_db, "absolute") == [("A", 200, "C 900 µF -> 905 µF", "")]
    if not is_first:
        corrections_are_listed(new_db)
        each_value_has_its_own_origin(new_db)

    assert finish(*busy_lab.bench_files("interrupted"), new_db).violations == []
    impedances = query(
        new_db,
        "SELECT aging_h, change_pct = 0 FROM reading_values WHERE campaign = 'interrupted' "
        "AND unit = 'C1' AND quantity = 'impedance_100khz_ohm' ORDER BY 1",
    )
    assert [round(hours) for hours, _ in impedances] == [0, 2, 4, 6, 8]
    assert [hours for hours, is_baseline in impedances if is_baseline] == [0]
    if is_first:
        for campaign in then:
            run(new_db, "recompute", campaign)
    else:
        recomputing_gives_the_same_values(new_db, then)
    work_goes_on(new_db)

"""A change is worked out before the lock is taken, and stored whole or not at all."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import pytest

from bench.analysis.records.decisions import decide
from bench.analysis.records.recompute import recompute
from bench.analysis.records.review import Review
from bench.errors import InputError
from bench.importing.typed_in import by_hand
from bench.settings.loading import read_toml
from bench.store.db.database import open_database
from tests.fixtures.busy_lab import bench_files, run, write_table
from tests.stores import contents, corrections_of, python, query, values_of
from tests.support import ELECTRICAL, advance, simulated_engine, write_bench, write_campaign

LOT = "unit,aging_h,mass_g C1,0,4 C1,10,3.8 C1,20,3.6 C2,0,5 C2,10,4.9 C2,20,4.8"
CHANGES = "SELECT change_pct FROM reading_values WHERE unit = 'C1' ORDER BY aging_h"
KILLED_BEFORE_THE_COMMIT = """
import os
from bench.analysis.records.review import Review
from bench.cli import main
store = Review.store
Review.store = lambda *arguments: (store(*arguments), os._exit(9))
main(sys.argv[1:])
"""


class Contested:
    """A store in which someone else gets in just before each of the first few writes."""

    def __init__(self, database, other_work, times=1):
        self._database = database
        self._other_work = [other_work] * times
        self.drafts = 0

    def read(self):
        self.drafts += 1
        return self._database.read()

    @contextmanager
    def write(self):
        if self._other_work:
            self._other_work.pop()()
        with self._database.write() as connection:
            yield connection


@pytest.fixture
def lot_db(new_db):
    run(new_db, "enter", write_campaign(".", schedule=None))
    run(new_db, "import", write_table("lot", LOT), "--campaign", "trial")
    return new_db


def exclude_first(db, other_work, times=1):
    """Returns how often it was drafted without the lock."""
    with open_database(db) as database:
        store = Contested(database, other_work, times)
        decide(store, "trial", "exclude", 0, "C1", "cold")
    return store.drafts


def changes_of_c1(db):
    return [round(change_pct, 6) for (change_pct,) in query(db, CHANGES)]


def test_others_can_write_while_a_change_is_worked_out(lot_db, monkeypatch):
    forecast = Review.forecast

    def with_a_note(*arguments):
        run(lot_db, "note", "trial", "meanwhile")
        forecast(*arguments)

    monkeypatch.setattr(Review, "forecast", with_a_note)
    assert exclude_first(lot_db, lambda: None) == 1
    assert len(query(lot_db, "SELECT 1 FROM events WHERE message LIKE '%meanwhile%'")) == 1


@pytest.mark.parametrize(
    ("other_work", "changes"),
    [
        ("enter trial --unit C1 --at-h 10 --value mass_g=4 --why slip", [0, -10]),
        ("enter trial --unit C1 --at-h 5 --value mass_g=4", [0, -5, -10]),
        ("exclude trial --unit C1 --at-h 10 --why warm", [0]),
        ("baseline trial --unit C1 --at-h 20 --why settled", [5.555556, 0]),
    ],
)
def test_it_is_worked_out_again_after_a_colleagues_change(lot_db, other_work, changes):
    assert exclude_first(lot_db, lambda: run(lot_db, *other_work.split())) == 2
    assert changes_of_c1(lot_db) == changes


def test_it_is_judged_by_a_limit_that_was_amended_meanwhile(lot_db):
    limit = {"limits": [{"quantity": "mass_g", "loss_pct": 7}]}
    amended = write_campaign(".", schedule=None, end_of_life=limit)
    assert exclude_first(lot_db, lambda: run(lot_db, "enter", amended, "--amend")) == 2
    assert query(lot_db, "SELECT status FROM units") == [("active",)] * 2


def test_a_running_campaign_neither_starves_a_decision_nor_loses_a_reading(new_db):
    settings = {"phases": [ELECTRICAL | {"duration_h": 7}], "schedule": {"every_h": 1}}
    files = write_campaign(".", sweep={"points": 21}, **settings), write_bench(".")
    with simulated_engine(*files, new_db) as engine:

        def characterize_again():
            done = engine.journal.progress.characterizations
            advance(engine, lambda: engine.journal.progress.characterizations > done)

        advance(engine, lambda: engine.journal.progress.aging_h > 0.5)
        assert exclude_first(new_db, characterize_again, times=4) == 3
        advance(engine)
    sql = "SELECT aging_h, capacitance_loss_pct FROM readings WHERE unit = '{}' ORDER BY 1"
    first, *later = query(new_db, sql.format("C1"))
    assert first == (1, 0)
    assert [round(hours) for hours, _ in later] == [2, 3, 4, 5, 6, 7]
    assert len(query(new_db, sql.format("C2"))) == 8
    assert len(query(new_db, "SELECT * FROM forecasts")) == 15


def test_recomputing_gives_way_to_a_runner_that_has_started_meanwhile(new_db):
    files = bench_files("trial")
    with simulated_engine(*files, new_db) as engine:
        advance(engine, lambda: engine.journal.progress.aging_h > 2.5)
        engine.shut_down("Interrupted")
    with open_database(new_db) as database, ExitStack() as runners:
        store = Contested(database, lambda: runners.enter_context(simulated_engine(*files, new_db)))
        with pytest.raises(InputError, match="trial is running"):
            recompute(store, "trial", {})


def test_two_who_begin_one_test_at_once_begin_it_once(new_db, monkeypatch):
    path = write_campaign(".", schedule=None)
    plan = by_hand.Plan.of(read_toml(path), path)
    both_drafted = threading.Barrier(2, timeout=60)
    monkeypatch.setattr(Review, "make_ready", lambda review: both_drafted.wait())
    with open_database(new_db, create=True) as database, ThreadPoolExecutor(2) as threads:
        said = list(threads.map(lambda _: by_hand.begin(database, plan), range(2)))
    assert said.count(None) == 1
    assert query(new_db, "SELECT name FROM units ORDER BY 1") == [("C1",), ("C2",)]


def test_an_import_that_is_killed_before_its_commit_leaves_nothing(lot_db):
    before = contents(lot_db)
    rows = (f"C{unit},{hours},{3 + unit / 100}" for unit in (1, 2) for hours in range(150))
    table = write_table("more", " ".join(["unit,aging_h,mass_g", *rows]))
    arguments = ("import", table, "--campaign", "trial", "--replace")
    with python(KILLED_BEFORE_THE_COMMIT, *arguments, "--db", lot_db) as process:
        _, said = process.communicate()
    assert process.returncode == 9, said
    assert contents(lot_db) == before

    run(lot_db, *arguments)
    assert len(values_of(lot_db)) == 300
    assert len(corrections_of(lot_db)) == 6

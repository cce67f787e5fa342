"""Simulated benches: the queue, amendments, trips and an operator's stop."""

import errno
import shutil
import time

import pytest

from bench.errors import InputError
from bench.service import board, dispatch, proposals, queueing, supervisor, upkeep
from bench.service.lab import Lab
from bench.store.campaigns.origin import acting_from
from bench.store.campaigns.records import Event
from bench.store.control import jobs, steering
from tests.stores import execute, query
from tests.support import ELECTRICAL, advance, cli, simulated_engine, wait_until, write_campaign

BRIEF = {"phases": [ELECTRICAL | {"duration_h": 1}], "units": 1}


def events(site, kind):
    return [m for (m,) in query(site.lab.db, f"SELECT message FROM events WHERE kind = '{kind}'")]


@pytest.fixture
def slow(site):
    """`one` runs in real time, and `two` waits."""
    site.lab.speed = None
    site.submit("one")
    site.submit("two", **BRIEF)
    site.reach("one", "running")
    return site


def test_campaigns_run_in_turn_and_one_that_is_removed_never_does(site):
    states = [site.submit(name, **BRIEF).state for name in ("one", "two", "three")]
    assert states == ["starting", "queued", "queued"]
    assert "under way" in cli("queue", "--remove", "one", "--db", site.lab.db).err
    [bench] = cli("queue", "--remove", "two", "--db", site.lab.db, "--json").json
    assert [job["name"] for job in bench["queue"]] == ["one", "three"]
    site.until(lambda: site.status().free)
    ran = query(site.lab.db, "SELECT name, state FROM campaigns ORDER BY id")
    assert (ran, len(site.launched)) == ([("one", "finished"), ("three", "finished")], 2)


def test_a_stop_is_final_until_an_operator_restarts_it(slow):
    steering.send(slow.lab.database, "one", "stop")
    slow.reach("two", "running")
    assert (slow.row("one").state, slow.job("one")) == ("stopped", None)
    assert "queued" in cli("restart", "one", "--db", slow.lab.db).out
    steering.send(slow.lab.database, "two", "stop")
    slow.until(lambda: not slow.row("one").progress["stopping"])
    assert slow.row("one").state == "running"


def test_a_trip_outlives_the_runner_and_holds_the_queue_until_it_is_cleared(slow):
    assert "asked for the bench to be made safe" in upkeep.make_safe(slow.lab, "rig").trip
    slow.stop()
    assert slow.row("one").state == "interrupted"
    slow.reach("one", "tripped")
    assert slow.status().trip and slow.job("two").state == "queued"
    upkeep.clear(slow.lab, "rig")
    slow.reach("one", "running")
    assert slow.status().trip is None


def test_an_amendment_is_shown_refused_by_key_or_adopted_by_the_same_runner(slow):
    shown = proposals.amendment(slow.lab, "one", slow.text("other", units=3))
    assert {problem.key for problem in shown.problems} == {"name", "units"}
    longer = slow.text("one", phases=[ELECTRICAL | {"duration_h": 9}])
    assert proposals.amendment(slow.lab, "one", longer).changes == {
        "phases[1].duration_h": "6 -> 9"
    }
    with acting_from("the dashboard", "Night shift"):
        queueing.amend(slow.lab, "one", longer)
    queueing.amend(slow.lab, "two", slow.text("two", units=5))
    slow.until(lambda: slow.job("one").settings is None and slow.row("one").planned_aging_h == 9)
    assert events(slow, "amended") == ["Amended: phases[1].duration_h: 6 -> 9"]
    [adopted] = slow.read(Event.of_kinds, slow.row("one").id, ("amended",))
    assert adopted.detail["origin"] == "Night shift on the dashboard"
    assert (len(slow.launched), len(slow.job("two").settings["units"])) == (1, 5)


def test_an_amendment_does_not_undo_a_stop_but_may_reopen_afterwards(slow):
    queueing.withdraw(slow.lab.database, "two")
    steering.send(slow.lab.database, "one", "stop")
    revision = slow.row("one").revision
    wait_until(lambda: slow.row("one").state == "stopped")
    late = slow.row("one").settings | {"description": "late"}
    with slow.lab.database.write() as connection:
        jobs.change(connection, "one", settings=late, amends=revision)
    slow.until(lambda: slow.status().free)
    assert slow.row("one").state == "stopped" and events(slow, "not_amended")
    queueing.amend(slow.lab, "one", slow.text("one", description="meant"))
    slow.reach("one", "running")


def test_a_bench_that_is_busy_is_not_ready_but_can_be_planned_for(slow):
    outcome = cli(
        "check", write_campaign("."), "--bench", slow.lab.bench_path("rig"), "--db", slow.lab.db
    )
    assert (outcome.code, "one is running" in " ".join(outcome.out.split())) == (1, True)
    report = proposals.preflight(slow.lab, slow.text("three"), "rig")
    assert report.passed and report.findings[0].status == "skipped"
    plan = proposals.plan(
        slow.lab, proposals.check(slow.lab, slow.text("three"), "rig").campaign, "rig"
    )
    assert 7 < (plan.start.timestamp() - time.time()) / 3600 < 8
    assert plan.phases[-1].end == plan.estimate.finish


def test_a_terminal_keeps_its_bench_and_its_ctrl_c_but_not_after_it_dies(site):
    pair = write_campaign(".", name="by hand", **BRIEF), site.lab.bench_path("rig")
    with simulated_engine(*pair, site.lab.db) as engine:
        assert site.submit("next", **BRIEF).state == "queued"
        site.settle()
        engine.shut_down("Interrupted")
    assert site.launched == []
    site.until(lambda: site.status().free)
    assert (site.row("by hand").state, site.status().unfinished) == ("interrupted", ["by hand"])
    with simulated_engine(*pair, site.lab.db) as engine:
        advance(engine, lambda: engine.journal.progress.counting)
    execute(site.lab.db, "UPDATE campaigns SET alive_at = '2020-01-01 00:00:00'")
    site.reach("by hand", "finished")


def test_a_terminal_that_takes_a_job_over_is_left_with_it(slow):
    slow.stop()
    pair = write_campaign(".", name="one"), slow.lab.bench_path("rig")
    with simulated_engine(*pair, slow.lab.db):
        slow.until(lambda: slow.job("one") is None)
        assert slow.job("two").state == "queued"


def test_each_start_that_gets_nowhere_waits_longer(site, monkeypatch):
    monkeypatch.setattr(dispatch, "BACK_OFF_S", (0.0, 0.2, 3600.0))
    site.runners_die = True
    site.submit("one")
    began = time.monotonic()
    site.until(lambda: len(site.launched) == 2)
    assert time.monotonic() - began >= 0.2
    site.launched[-1].join()
    site.settle()
    assert (len(site.launched), site.job("one").attempts) == (2, 2)


def test_a_runner_that_hangs_is_ended(slow, monkeypatch):
    ended = []
    monkeypatch.setattr(supervisor.psutil.Process, "kill", lambda process: ended.append(process))
    monkeypatch.setattr(supervisor, "_HUNG_S", 0.0)
    slow.settle()
    assert ended == []
    monkeypatch.setattr(board.queries, "has_live_runner", lambda row: False)
    slow.until(lambda: ended)


def test_a_hung_runner_that_cannot_be_ended_at_once_is_tried_again(slow, monkeypatch):
    tries = []

    def refuse(process):
        tries.append(process)
        raise OSError(errno.EINVAL, "Invalid parameter")

    monkeypatch.setattr(supervisor.psutil.Process, "kill", refuse)
    monkeypatch.setattr(supervisor, "_HUNG_S", 0.0)
    monkeypatch.setattr(board.queries, "has_live_runner", lambda row: False)
    slow.until(lambda: len(tries) >= 2)


def test_services_on_one_store_see_all_benches_and_run_only_their_own(sites, tmp_path):
    near, far = sites("near", tmp_path / "one.db"), sites("far", tmp_path / "one.db")
    far.submit("theirs", **BRIEF)
    near.settle()
    assert (near.launched, near.status().free) == ([], True)
    assert [len(status.jobs) for status in near.read(board.benches)] == [1, 0]
    with pytest.raises(InputError, match="Use its dashboard"):
        queueing.amend(near.lab, "theirs", near.text("theirs"))
    far.reach("theirs", "finished")


def test_a_folder_that_is_moved_takes_its_queue_along(site, tmp_path):
    site.submit("one")
    site.lab.close()
    moved = Lab(shutil.copytree(site.lab.folder, tmp_path / "moved"))
    moved.prepare()
    with moved.database.read() as connection:
        [status] = board.benches(connection)
    moved.close()
    assert (status.site, status.jobs[0].state) == (moved.site, "active")

"""What the watch finds on real threads, and what happens when the watch or the store stalls."""

import threading

import pytest

from bench.campaign.states import State
from bench.errors import StoreUnavailableError
from bench.rig.watch import polls
from bench.runner import opening, standby
from tests import plugged_lab
from tests.bench.runner.test_alerts import hook
from tests.bench.runner.test_real_time import DB, aging, crash, run, said, tripped
from tests.plugged_lab import plugged, running
from tests.support import cli, column, wait_until

__all__ = ["hook", "plugged"]


def messages(kind):
    return column(DB, "SELECT message FROM events WHERE kind = ? ORDER BY id", kind)


@pytest.fixture
def released():
    """Lets go of whatever the test has held up."""
    yield (event := threading.Event())
    event.set()


def test_a_relay_that_closes_after_its_command_timed_out_is_opened(plugged, monkeypatch, released):
    set_analyzer, landed = plugged_lab.Switch.set_analyzer, threading.Event()

    def late(switch, position):
        if position:
            released.wait()
        set_analyzer(switch, position)
        if position:
            landed.set()

    pair = plugged.files(switch={"driver": "plugged", "timeout_s": 0.5}, safety={})
    monkeypatch.setattr(plugged_lab.Switch, "set_analyzer", late)
    with running(pair) as engine:
        wait_until(lambda: engine.state is State.FAULT)
        assert "may still take effect" in wait_until(lambda: messages("fault"))[0]
        released.set()
        wait_until(lambda: landed.is_set() and not plugged.analyzer)


def test_each_stuck_relay_gets_its_own_event_in_any_state(plugged, monkeypatch):
    stuck = set()

    def state(switch):
        return plugged_lab.drivers.SwitchState(plugged.stress | stuck, plugged.analyzer)

    monkeypatch.setattr(plugged_lab.Switch, "state", state)
    with running(plugged.files()) as engine:
        aging(engine)
        for count, position in enumerate((2, 1), 1):
            stuck.add(position)
            wait_until(lambda n=count: len(messages("trip")) == n)
            assert f"trip: the stress relay of position {position} is" in messages("trip")[-1]
        assert plugged.oven_c is None


@pytest.mark.parametrize(
    ("output", "value", "words"),
    [("analyzer", frozenset([1]), "closed unasked"), ("oven_c", 40.0, "did not start it")],
)
def test_what_comes_on_in_a_pause_is_put_right(plugged, monkeypatch, output, value, words):
    monkeypatch.setattr("bench.rig.outputs.owner._CHAMBER_STOPS_WITHIN_S", 0.0)
    with running(plugged.files()) as engine:
        aging(engine)
        cli("pause")
        wait_until(lambda: engine.state is State.PAUSED)
        setattr(plugged, output, value)
        assert words in wait_until(lambda: messages("false_alarm"))[0]
        wait_until(lambda: not getattr(plugged, output))
        assert engine.journal.progress.trip is None


def test_a_chamber_that_ignores_its_stop_trips(plugged, monkeypatch):
    monkeypatch.setattr("bench.rig.outputs.owner._CHAMBER_STOPS_WITHIN_S", 0.0)
    with running(plugged.files()) as engine:
        aging(engine)
        monkeypatch.setattr(plugged_lab.Chamber, "stop", lambda chamber: None)
        plugged.forced_c = 130.0
        wait_until(lambda: messages("trip"))
        plugged.forced_c = None
        wait_until(lambda: "did not start it" in engine.journal.progress.trip)


def test_a_watch_that_stalls_makes_the_bench_safe_until_it_is_back(plugged, monkeypatch, released):
    monkeypatch.setattr("bench.campaign.mishaps.FIRST_RETRY_S", 0.1)
    monkeypatch.setattr("bench.campaign.mishaps._LONGEST_RETRY_S", 0.1)
    with running(plugged.files()) as engine:
        aging(engine)
        poll = engine.station.watch._relay_poll
        monkeypatch.setattr(poll, "take", lambda _: released.wait())
        with monkeypatch.context() as patch:
            patch.setattr(polls, "_allowed_s", lambda each, _: 1.0 if each is poll else 1e9)
            assert "the watch has not read the relays" in wait_until(lambda: messages("fault"))[0]
        retries, heated = engine.journal._revision + 10, len(plugged.setpoints)
        wait_until(lambda: engine.journal._revision > retries)
        assert (plugged.oven_c, len(plugged.setpoints)) == (None, heated)
        released.set()
        wait_until(lambda: plugged.oven_c == 85)


def test_a_trip_is_told_while_another_instrument_hangs(plugged, hook, monkeypatch, released):
    monkeypatch.setattr("bench.campaign.mishaps._TELL_WITHIN_S", 0.5)
    analyzer = {"driver": "plugged", "timeout_s": 3600}
    with running(plugged.files(analyzer=analyzer, alerts={"urls": [hook.url]})) as engine:
        aging(engine)
        monkeypatch.setattr(plugged_lab.Analyzer, "stop", lambda _: released.wait())
        plugged.forced_c = 130.0
        [alert] = wait_until(lambda: said(hook, "Safety trip"))
        released.set()
    assert "analyzer: its signal did not read back as off" in alert
    assert plugged.oven_c is None


@pytest.mark.parametrize("store", ["refuses", "is silent"])
def test_the_bench_is_watched_while_the_store_is_late(plugged, hook, monkeypatch, store):
    crash(pair := plugged.files(alerts={"urls": [hook.url]}))
    seen_off = []

    def late(*arguments, **options):
        if options.get("create") and store == "is silent":
            wait_until(lambda: plugged.oven_c is None)
        seen_off.append(plugged.oven_c is None)
        raise StoreUnavailableError("the server is starting up")

    monkeypatch.setattr(opening, "open_database", late)
    monkeypatch.setattr(opening, "_RETRY_S", 0.1)
    monkeypatch.setattr(standby, "_SILENT_STORE_S", 0.1)
    plugged.forced_c = 130.0
    refusal = run(pair)
    assert (refusal.code, any(seen_off[:-1])) == (2, True)
    assert "Safety trip while waiting for the store: the chamber is at 130.0" in refusal.err
    assert said(hook, "the chamber is at 130.0")


def test_a_sound_bench_stays_on_while_the_store_is_late(plugged, monkeypatch):
    crash(pair := plugged.files())
    read, open_database, readings = plugged_lab.Chamber.read, opening.open_database, []

    def late(*arguments, **options):
        if len(readings) < 3:
            raise StoreUnavailableError("the server is starting up")
        assert plugged.oven_c == 85
        return open_database(*arguments, **options)

    monkeypatch.setattr(plugged_lab.Chamber, "read", lambda c: readings.append(1) or read(c))
    monkeypatch.setattr(opening, "open_database", late)
    monkeypatch.setattr(opening, "_RETRY_S", 0.1)
    with running(pair) as engine:
        aging(engine)
    assert messages("unobserved") and not messages("trip")


def test_a_slow_chamber_that_runs_away_trips_each_time(plugged, monkeypatch):
    read, slowly = plugged_lab.Chamber.read, threading.Event()

    def slow(chamber):
        if plugged.forced_c:
            slowly.wait(0.3)
        return read(chamber)

    monkeypatch.setattr(plugged_lab.Chamber, "read", slow)
    with running(plugged.files()) as engine:
        for _ in range(2):
            aging(engine)
            plugged.forced_c = 200.0
            tripped(engine)
            assert (engine.error, plugged.oven_c) == (None, None)
            plugged.forced_c = None
            wait_until(lambda: cli("clear").code == 0)

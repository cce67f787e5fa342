"""Alerts and the heartbeat, against a real HTTP server on loopback."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

from bench.runner import alerts, heartbeat
from bench.runner import logs as runner_logs
from tests.bench.campaign.test_faults import disk
from tests.dashboard import client_of
from tests.support import (
    advance,
    cli,
    column,
    finish,
    simulated_engine,
    wait_until,
    write_bench,
    write_campaign,
)

DB = "capbench.db"
SECRET = "s3cr3t-t0ken"


class Hook(BaseHTTPRequestHandler):
    def do_POST(self):
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.answering.wait()
        if self.server.status == 200:
            self.server.alerts.append(body)
        self.send_response(self.server.status)
        self.end_headers()

    def do_GET(self):
        self.server.beats.append(self.path)
        self.send_response(200)
        self.end_headers()

    def log_message(self, *arguments):
        pass


@pytest.fixture
def hook(monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    server = ThreadingHTTPServer(("127.0.0.1", 0), Hook)
    server.alerts, server.beats, server.status = [], [], 200
    server.answering = threading.Event()
    server.answering.set()
    server.url = f"json://user:{SECRET}@127.0.0.1:{server.server_port}/{SECRET}"
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    yield server
    server.answering.set()
    server.shutdown()
    server.server_close()


def files(folder, hook, *faults, **more):
    bench = write_bench(folder, alerts={"urls": [hook.url], **more}, simulation={"faults": faults})
    return write_campaign(folder), bench


def test_faults_failures_and_the_end_reach_a_webhook(tmp_path, hook):
    away = {"kind": "timeout", "instrument": "daq", "for_h": 1.1}
    short = {"kind": "short", "position": 2, "at_h": 4.5}
    finish(*files(tmp_path, hook, away | {"at_h": 0.5}, away | {"at_h": 2.2}, short), DB)
    messages = [alert["message"] for alert in hook.alerts]
    assert [message.split(":")[0] for message in messages] == [
        *("Fault", "Running again after") * 2,
        "C2 has failed",
        "The campaign has ended",
    ]
    assert (hook.alerts[0]["title"], hook.alerts[0]["type"]) == (
        "capbench: trial (simulated)",
        "failure",
    )
    assert column(DB, "SELECT count(*) FROM alerts WHERE outcome IS NOT 'sent'") == [0]


def test_an_undelivered_alert_survives_a_restart(tmp_path, hook):
    pair = files(tmp_path, hook, {"kind": "over_voltage", "at_h": 1})
    hook.status = 500
    with simulated_engine(*pair, DB) as engine:
        advance(engine, lambda: engine.journal.progress.trip)
    assert hook.alerts == []
    hook.status = 200
    with simulated_engine(*pair, DB):
        wait_until(lambda: len(hook.alerts) == 3)
    assert hook.alerts[0]["message"].startswith("Safety trip")


def test_a_silent_server_does_not_hold_up_the_bench(tmp_path, hook):
    hook.answering.clear()
    with simulated_engine(
        *files(tmp_path, hook, {"kind": "short", "position": 1, "at_h": 1}), DB
    ) as engine:
        advance(engine)
        assert (engine.ended, hook.alerts) == (True, [])
        hook.answering.set()
    assert len(hook.alerts) == 2


def test_an_alert_gets_out_when_the_store_is_down(tmp_path, hook, monkeypatch):
    from bench.errors import StoreUnavailableError

    def down(*_):
        raise StoreUnavailableError("disk I/O error")

    with simulated_engine(*files(tmp_path, hook), DB) as engine:
        monkeypatch.setattr(engine.journal, "_store", down)
        advance(engine, lambda: engine.journal.display.state == "waiting")
        wait_until(lambda: hook.alerts)
    assert "The store is unavailable" in hook.alerts[0]["message"]


def test_the_heartbeat_beats_only_while_the_engine_lives(tmp_path, hook, monkeypatch):
    url = f"http://127.0.0.1:{hook.server_port}/ping"
    with simulated_engine(*files(tmp_path, hook, heartbeat_url=url, heartbeat_every_s=0.01), DB):
        wait_until(lambda: len(hook.beats) >= 2)
        monkeypatch.setattr(heartbeat, "_ENGINE_SILENT_S", 0.0)
        seen = len(hook.beats)
        threading.Event().wait(0.2)
    assert set(hook.beats) == {"/ping"}
    assert len(hook.beats) <= seen + 1


def test_secrets_reach_neither_the_store_nor_the_log(tmp_path, hook):
    hook.status = 500
    pair = files(tmp_path, hook, heartbeat_url=f"http://127.0.0.1:{hook.server_port}/{SECRET}")
    outcome = cli("run", pair[0], "--bench", pair[1], "--speed", "max")
    written = [path for path in tmp_path.rglob("*") if path.is_file() and path.suffix != ".toml"]
    assert {".db", ".log"} <= {path.suffix for path in written}
    assert not [path for path in written if SECRET.encode() in path.read_bytes()]
    assert SECRET not in outcome.out + outcome.err


def test_a_bad_url_is_refused_without_repeating_it(tmp_path):
    bench = write_bench(tmp_path, alerts={"urls": [f"pigeon://{SECRET}"]})
    outcome = cli("run", write_campaign(tmp_path), "--bench", bench)
    assert (outcome.code, "alerts.urls[1]" in outcome.err, SECRET in outcome.err) == (
        2,
        True,
        False,
    )
    assert not Path(DB).exists()


def test_logs_rotate_and_hide_passwords(tmp_path, monkeypatch):
    monkeypatch.setattr(runner_logs, "_LOG_BYTES", 300)
    with runner_logs.logging_to(tmp_path / "run.log", [SECRET]):
        for _ in range(100):
            alerts.log.warning("postgresql://me:hunter2@host/db refused %s", SECRET)
    logs = list(tmp_path.glob("run.log*"))
    assert len(logs) == 6
    assert "postgresql://me:***@host/db refused ***" in logs[0].read_text()


def test_alert_tries_each_address_and_what_is_undelivered_shows_until_it_is_sent(tmp_path, hook):
    hook.status = 500
    pair = files(tmp_path, hook)
    finish(*pair, DB)
    assert "UNDELIVERED 1 of its alerts. The last: The campaign has ended" in cli("status").out
    with client_of(DB) as client:
        assert "1 alert undelivered" in client.get("/campaigns/trial").text
    failed = cli("alert", "--bench", pair[1])
    assert (failed.code, "alerts.urls[1]: FAILED" in failed.out) == (1, True)
    hook.status = 200
    assert cli("alert", "--bench", pair[1]).code == 0
    assert [alert["message"][:14] for alert in hook.alerts] == ["This is a test", "The campaign h"]
    assert "UNDELIVERED" not in cli("status").out
    assert "nobody would be told" in cli("alert", "--bench", write_bench(tmp_path)).err


def test_a_trip_in_a_store_outage_is_told_and_kept_even_after_a_crash(tmp_path, hook):
    pair = files(tmp_path, hook, {"kind": "stuck_heater", "at_h": 1})
    hook.status = 500
    with simulated_engine(*pair, DB) as engine, disk(engine) as full:
        advance(engine, lambda: engine.journal.progress.aging_h > 0.9)
        full[0] = True
        advance(engine, lambda: engine.journal.progress.trip)
    assert column(DB, "SELECT count(*) FROM alerts") == [0]
    hook.status = 200
    with simulated_engine(*pair, DB) as engine:
        wait_until(lambda: [each for each in hook.alerts if "Safety trip" in each["message"]])
        engine.station.rig.world.faults.clear()
        engine.station.clock.sleep(10 * 3600)
        engine.wake()
        assert "the chamber is at" in engine.journal.progress.trip


def test_repeats_wait_and_go_as_one_and_a_flapping_bench_is_last_called_faulty(tmp_path, hook):
    with simulated_engine(*files(tmp_path, hook), DB) as engine:
        for _ in range(6):
            engine.journal.event("error", "fault", "Fault")
            engine.journal.event("info", "recovered", "Again", alert=True)
        engine.journal.commit()
        wait_until(lambda: len(hook.alerts) == 5)
        assert hook.alerts[-1]["message"] == "Fault"
    assert "and 2 more times before" in hook.alerts[5]["message"]
    assert column(DB, "SELECT count(*) FROM alerts WHERE closed_at IS NULL") == [0]

"""The API, the commands, and text from outside."""

import configparser
import shlex
import subprocess
import sys
from xml.etree import ElementTree

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from bench.service import proposals
from bench.service.lab import Lab
from bench.service.supervisor import supervising
from bench.store.control import actions, jobs
from bench.store.db.database import open_database
from bench.web.common.security import Access
from tests.dashboard import client_of
from tests.stores import query
from tests.support import ELECTRICAL, cli, finish, write_bench, write_campaign

TOKEN = "a-token-of-some-length"


def client_for(site, access=None):
    client = client_of(site.lab.db, access)
    client.app.state.lab = site.lab
    return client


def test_the_api_starts_queues_and_logs_each_request_with_its_source(site):
    client = client_for(site)
    bodies = [{"campaign": site.text(name), "bench": "rig"} for name in ("one", "two", "two")]
    answers = [client.post("/api/campaigns", json=body) for body in bodies]
    assert [(each.status_code, each.json().get("state")) for each in answers] == [
        (202, "starting"),
        (202, "queued"),
        (422, None),
    ]
    [bench] = client.get("/api/benches").json()["items"]
    assert [job["name"] for job in bench["queue"]] == ["one", "two"]
    log = site.read(actions.latest, 9)
    assert [bool(entry.refusal) for entry in log] == [True, False, False]
    assert all("127.0.0.1" in entry.origin for entry in log)
    client.app.state.lab = None
    assert client.post("/api/campaigns", json=bodies[0]).status_code == 409


def test_nothing_starts_from_another_site_without_the_token_or_outside_the_folder(site, tmp_path):
    client, body = client_for(site, Access(TOKEN)), {"campaign": site.text("one"), "bench": "rig"}
    known = {"Authorization": f"Bearer {TOKEN}"}

    def code(headers=known, **changes):
        return client.post("/api/campaigns", json=body | changes, headers=headers).status_code

    assert code({}) == 401
    assert code(known | {"Origin": "http://other.example"}) == 403
    assert code(known | {"Host": "other.example"}) == 403
    outside = write_bench(tmp_path)
    for bench in ("../../bench", str(outside.with_suffix("")), "rig.toml", "", "\0"):
        assert code(bench=bench) == 422
    assert code(campaign=body["campaign"] + "#" * 300_000) == 422
    assert site.status().free


def test_each_mistake_comes_with_its_key(site):
    def keys(text):
        return [problem.key for problem in proposals.check(site.lab, text, "rig").problems]

    assert keys(site.text("a", units=0, sweep={"pionts": 5})) == ["sweep.pionts", "units"]
    assert keys(site.text("a", phases=[ELECTRICAL | {"high_v": 40}])) == ["phases[1].high_v"]
    assert keys(site.text("a", forecast={"history": ["none"]})) == ["forecast.history"]
    assert keys("every_h = 8 h") == [""]
    assert proposals.preflight(site.lab, site.text("a"), "rig").passed


@settings(max_examples=40, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.data())
def test_damaged_text_gives_a_campaign_or_problems(site, data):
    text = site.text("a")
    at = data.draw(st.integers(0, len(text)))
    text = text[:at] + data.draw(st.text(max_size=4)) + text[at + data.draw(st.integers(0, 9)) :]
    proposal = proposals.check(site.lab, text, "rig")
    assert proposal.campaign or all(each.message for each in proposal.problems or [None])


def test_no_secret_of_a_bench_file_is_published(site):
    folder, alerts = site.lab.folder, {"urls": ["json://user:hunter2@127.0.0.1:1"]}
    site.add_bench(folder, "good", alerts=alerts)
    site.add_bench(folder, "copy", name="good")
    stray = site.add_bench(folder, "broken", alerts={"urls": ["nosuch://user:hunter2@x"]})
    (folder / "campaigns").mkdir()
    (folder / "campaigns" / "stray.toml").write_bytes(stray.read_bytes())
    write_campaign(folder / "campaigns", description="See https://user:hunter2@lab.test")
    site.lab.publish()
    usable = {stem: site.status(stem).free for stem in ("good", "copy", "broken")}
    assert usable == {"good": True, "copy": False, "broken": False}
    shown = query(site.lab.db, "SELECT * FROM benches"), proposals.examples(site.lab)
    assert "hunter2" not in str(shown) and "eos-12v" in shown[1]


def test_a_new_folder_is_usable_at_once_by_one_service(tmp_path):
    lab = Lab(tmp_path / "new")
    with supervising(lab):
        assert not proposals.check(lab, proposals.examples(lab)["eos-12v"], "simulated").problems
        second = cli("service", lab.folder, "--port", 0)
    lab.close()
    assert (second.code, "another `capbench service`" in second.err) == (2, True)


def test_the_service_files_hold_commands_that_work_and_no_password(tmp_path):
    folder, db = tmp_path / "aging & 100% R$D", "postgresql://lab:hunter2@127.0.0.1:1/aging"
    for system in ("systemd", "windows"):
        assert cli("service", folder, "--write", system, "--db", db, "--port", 8123).code == 0
    unit = configparser.ConfigParser(interpolation=None)
    unit.read(folder / "capbench.service", encoding="utf-8")
    words = shlex.split(unit["Service"]["ExecStart"].replace("%%", "%").replace("$$", "$"))
    assert words[0] == sys.executable and {str(folder), "8123"} <= set(words)
    assert "postgresql://lab@127.0.0.1:1/aging" in words
    xml = ElementTree.parse(folder / "capbench-service.xml")
    assert xml.findtext("startarguments") == subprocess.list2cmdline(words[1:])
    assert xml.findtext("preshutdown") == "true"
    assert xml.findtext("preshutdownTimeout") == xml.findtext("stoptimeout") == "660 sec"
    stopped = subprocess.run([*words, "--stop"], capture_output=True, text=True, timeout=60)
    assert "no service has run here" in stopped.stderr


def test_rename_and_archive_keep_the_data_the_histories_and_the_simulated_parts(tmp_path):
    bench = write_bench(".")
    finish(write_campaign(".", name="old"), bench, "capbench.db")
    finish(write_campaign(".", name="user", forecast={"history": ["old"]}), bench, "capbench.db")
    for taken_or_bad in ("user", " ", "x" * 101):
        assert cli("rename", "old", taken_or_bad).code == 2
    assert cli("rename", "old", "new").code == 0
    history = "SELECT json_extract(settings, '$.forecast.history[0]') FROM campaigns ORDER BY id"
    assert query("capbench.db", history) == [(None,), ("new",)]
    longer = write_campaign(".", name="new", phases=[ELECTRICAL | {"duration_h": 7}])
    finish(longer, bench, "capbench.db", amending=True)
    archived = "SELECT name, aging_h FROM campaigns WHERE archived_at IS NOT NULL"
    assert cli("archive", "new").code == 0
    assert query("capbench.db", archived) == [("new", pytest.approx(7, abs=0.01))]
    assert cli("archive", "new", "--undo").code == 0
    assert query("capbench.db", archived) == []


def test_a_campaign_can_be_renamed_the_moment_that_it_ends():
    finish(write_campaign(".", name="old"), write_bench("."), "capbench.db")
    with open_database("capbench.db") as database, jobs.in_turn(database) as connection:
        jobs.add(connection, jobs.Job("old", "here", "bench", "active"))
    assert cli("rename", "old", "new").code == 0
    assert query("capbench.db", "SELECT name FROM jobs") == []


def test_a_campaign_that_is_under_way_keeps_its_name_and_its_place(site):
    site.lab.speed = None
    site.submit("one")
    site.reach("one", "running")
    for words in (("rename", "one", "two"), ("archive", "one")):
        assert "under way" in cli(*words, "--db", site.lab.db).err

"""Creating, queueing and amending campaigns, and the benches' pages, without a supervisor."""

import json
import socket

import pytest

from bench.settings.campaign import Campaign
from tests.bench.web.operating import SECRET, Form, campaign_text, lab_client, opened
from tests.dashboard import Html, client_of
from tests.stores import FORMULA, execute
from tests.support import advance, column, rows, simulated_engine, write_campaign

DB = "lab/capbench.db"


@pytest.fixture
def service(tmp_path):
    with lab_client(tmp_path / "lab") as client:
        yield client


def checked(client, text):
    return opened(client, "/new?toml=1&bench=rig").press("check", {"toml": text})


def queued_settings(name):
    [stored] = column(DB, "SELECT settings FROM jobs WHERE name = ?", name)
    return Campaign.model_validate(json.loads(stored))


def test_an_example_is_checked_and_started_and_its_copy_is_queued(service):
    assert "/new?example=eos-12v" in Html(service.get("/new")).values("href")
    form = opened(service, "/new?example=eos-12v")
    assert form.fields["bench"] == "rig" and "Takes 10 days" in form.text and not form.problems
    ready = form.press("check", {"part.lot": "L7"})
    assert (
        "Ready." in ready.text
        and "queue" not in ready.buttons
        and not rows(DB, "SELECT 1 FROM jobs")
    )
    assert "It is starting on rig" in ready.press("start").text
    assert ready.press("start").problems["name"].startswith("'eos-12v' is taken")

    busy = opened(service, "/new?like=eos-12v").press("check")
    assert "start" not in busy.buttons and "after eos-12v" in busy.press("queue").text
    assert queued_settings("eos-12v-2") == queued_settings("eos-12v").model_copy(
        update={"name": "eos-12v-2"}
    )
    assert "eos-12v-2 queued" in Html(service.get("/benches/rig")).text
    assert "2 campaigns" in Html(service.get("/campaigns?q=l7&state=queued")).text
    gone = service.post("/campaigns/eos-12v-2/withdraw", json={"leave": True}).json()
    assert gone["go_to"] == "/" and column(DB, "SELECT name FROM jobs") == ["eos-12v"]


@pytest.mark.parametrize(
    ("key", "typed", "said"),
    [
        ("part.capacitance_f", "2200 V", "has the wrong unit"),
        ("phases[1].high_v", "40", "40 V is past the limit (15 V) of bench rig"),
        ("phases[1].high_v", "", "“High level” is required"),
        ("phases[1].low_v", "-3", "reverse voltage"),
        ("schedule.at_h", "5, x", "Expected a quantity"),
        ("units", "A, A", "A is listed twice"),
        ("bench", "../rig", "no bench"),
    ],
)
def test_a_mistake_shows_beside_its_field_and_what_was_typed_stays(service, key, typed, said):
    page = opened(service, "/new?example=eos-12v").press("check", {key: typed, "name": FORMULA})
    assert page.response.status_code == 422 and list(page.problems) == [key]
    assert said.lower() in page.problems[key].lower() and "<script>" not in page.response.text
    assert page.fields["name"] == FORMULA and (key == "bench" or page.fields[key] == typed)


def test_toml_that_does_not_parse_stays_as_it_was_typed(service):
    text = '\nname = "x"\nduration_h = 8 h </textarea>\n'
    page = opened(service, "/new?toml=1").press("form", {"toml": text})
    assert page.fields["toml"] == text and "line 3" in page.text
    assert "larger than the limit" in checked(service, "#" * 300_000).text


def test_an_amendment_shows_its_differences_and_adopts_only_those(service, tmp_path):
    files = write_campaign(tmp_path), tmp_path / "lab" / "benches" / "rig.toml"
    with simulated_engine(*files, DB) as engine:
        advance(engine, lambda: engine.journal.progress.aging_h > 1)
        engine.shut_down("Interrupted")
    page = Html(service.get("/campaigns/trial"))
    assert (
        "/campaigns/trial/restart" in page.values("data-post") and "capbench run" not in page.text
    )
    form = opened(service, "/campaigns/trial/amend")
    assert "no difference yet" in form.press("compare").text
    refused = form.press("compare", {"phases[1].high_v": "11"})
    assert "that phase has begun" in refused.problems["phases[1].high_v"].lower()
    shown = form.press("compare", {"phases[1].duration_h": "1 day"})
    assert "1 difference Phase 1, Duration 6 h → 24 h" in shown.text

    execute(DB, "UPDATE campaigns SET settings = json_set(settings, '$.description', 'theirs')")
    assert "amendment pending" in shown.press("amend").text
    assert queued_settings("trial").planned_aging_h == 24
    assert queued_settings("trial").description == "theirs"


def test_an_old_editor_keeps_a_colleagues_amendment_or_names_it(service, tmp_path):
    checked(service, campaign_text(tmp_path)).press("start")
    ann, bob, cy = (opened(service, "/campaigns/trial/amend") for _ in range(3))
    limit = "end_of_life.capacitance_loss_pct"
    ann.press("compare", {limit: "10"}).press("amend")
    bob.press("compare", {"report.customer": "Acme"}).press("amend")
    assert queued_settings("trial").end_of_life.capacitance_loss_pct == 10

    collided = cy.press("compare", {limit: "15", "description": "mine"})
    assert "Capacitance loss: 20 % → 10 %" in collided.text
    assert "amend" not in collided.buttons
    collided.press("compare").press("amend")
    stored = queued_settings("trial")
    assert stored.end_of_life.capacitance_loss_pct == 15
    assert (stored.report.customer, stored.description) == ("Acme", "mine")


def test_the_editor_questions_an_absurd_part_until_it_is_confirmed(service):
    page = opened(service, "/new?example=eos-12v").press("check", {"part.capacitance_f": "470 F"})
    assert "supercapacitor" in page.problems["part.capacitance_f"]
    assert not page.press("form", {"confirmed": "part.capacitance_f"}).problems


def test_parts_that_wait_to_be_mounted_ask_for_attention_everywhere(service, tmp_path):
    checked(service, campaign_text(tmp_path)).press("start")
    execute(DB, "UPDATE jobs SET state = 'mounting'")
    assert "1 campaign needs attention" in Html(service.get("/")).text
    for path in ("/", "/benches/rig", "/campaigns/trial"):
        assert "/campaigns/trial/mounted" in Html(service.get(path)).values("data-post")
    service.post("/campaigns/trial/mounted").raise_for_status()
    assert column(DB, "SELECT state FROM jobs") == ["active"]


def test_a_bench_is_made_safe_and_its_alert_tried_and_no_page_gives_its_secrets(tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        alerts = {"urls": [f"json://me:{SECRET}@127.0.0.1:{closed.getsockname()[1]}"]}
        benches = {"rig": {"alerts": alerts}, "bad": {"alerts": alerts | {"url": SECRET}}}
        with lab_client(tmp_path / "lab", **benches) as client:
            file = tmp_path / "lab" / "benches" / "rig.toml"
            before = file.read_bytes()
            safe, alert = (client.post(f"/benches/rig/{deed}") for deed in ("safe", "alert"))
            paths = ("/benches", "/benches/rig", "/benches/bad", "/new?example=../benches/rig")
            pages = [client.get(path) for path in paths]
            pages.append(
                checked(client, campaign_text(tmp_path, safety={"max_voltage_v": 99})).response
            )
    assert safe.json()["message"] == "The bench has been made safe."
    assert alert.json()["failed"] and "FAILED" in alert.json()["lines"][0]
    assert [page.status_code for page in pages] == [200, 200, 200, 404, 422]
    assert "Make safe from the API at 127.0.0.1" in Html(pages[1]).text
    assert "Its file has a mistake" in pages[2].text and file.read_bytes() == before
    assert not any(SECRET in each.text for each in (safe, alert, *pages))


def test_a_dashboard_without_a_service_offers_no_start_and_says_why(trial_db):
    with client_of(trial_db) as client:
        assert "/new" not in Html(client.get("/")).values("href")
        assert "capbench service" in Form(client, client.get("/new")).text
        assert client.post("/benches/rig/safe").status_code == 409


def test_a_real_bench_is_never_chosen_for_the_operator_and_asks_for_its_parts(tmp_path):
    (sweeps := tmp_path / "sweeps").mkdir()
    real = {"name": tmp_path.name, "analyzer": {"driver": "watched-folder", "folder": str(sweeps)}}
    with lab_client(tmp_path / "lab", real=real, rig={}) as client:
        form = opened(client, "/new?example=eos-12v")
        assert form.fields["bench"] == "" and list(form.problems) == ["bench"]
        ready = form.press("check", {"bench": "real"})
        assert "The 6 parts of eos-12v are mounted" in ready.text and "start" in ready.buttons
        assert "It is next on real" in ready.press("queue").text
    assert column(DB, "SELECT state FROM jobs") == ["queued"]

"""What the forms understand, keep and say, without a browser."""

import re
import shutil

import pytest

from bench.resources import CONFIG
from bench.settings import keys
from bench.views.changes import event_words
from bench.views.editor import words
from tests.bench.verdict.test_forms import SET_UP, inputs
from tests.bench.web.operating import campaign_text, lab_client, opened
from tests.bench.web.test_editing import DB, checked, queued_settings
from tests.dashboard import Html, client_of
from tests.support import ELECTRICAL, advance, column, simulated_engine, write_campaign

EXAMPLE = "/new?example=eos-12v"
RAW_KEY = re.compile(r"\b[a-z]+(?:_[a-z0-9]+)+\b")


@pytest.fixture
def service(tmp_path):
    with lab_client(tmp_path / "lab") as client:
        yield client


def mistakes_in(response):
    """The lines of the list at the top of a refused form."""
    listed = re.search(r"data-mistakes>(.*?)</ul>", response.text, re.DOTALL)[1]
    return [Html(item).text.strip() for item in re.findall("<li>.*?</li>", listed, re.DOTALL)]


def test_the_editor_says_what_it_understood_and_the_preflight_begins_with_it(service):
    typed = {"units": "4 units", "part.capacitance_f": "470", "phases[1].duration_h": "2 days"}
    page = opened(service, EXAMPLE).press("form", typed)
    assert "4 units: C1 to C4" in page.text and " 48 h " in page.text
    ready = page.press("check")
    assert "Start Units 4 units: C1 to C4 Part 470 µF, rated 10 V" in ready.text
    assert "Stress 48 h of 0 to 12 V" in ready.text
    ready.press("start")
    assert queued_settings("eos-12v").part.capacitance_f == 470e-6


def test_a_files_farads_keep_their_meaning_in_a_field_of_microfarads(service, tmp_path):
    text = campaign_text(tmp_path, part={"capacitance_f": 0.0022, "rated_voltage_v": 10})
    form = opened(service, "/new?toml=1&bench=rig").press("form", {"toml": text})
    assert form.fields["part.capacitance_f"] == "0.0022 F"
    form.press("check", {"part.lot": "7"}).press("start")
    assert queued_settings("trial").part.capacitance_f == 0.0022


def test_mistakes_of_the_settings_the_bench_and_the_store_show_together(service):
    opened(service, EXAMPLE).press("check").press("start")
    typed = {
        "name": "eos-12v",
        "serial_numbers": "C1 = 1\nC1 = 2",
        "part.capacitance_f": "470 F",
        "phases[1].duration_h": "long",
        "phases[1].high_v": "40",
    }
    page = opened(service, EXAMPLE).press("check", typed)
    assert list(page.problems) == list(typed)
    assert {key: page.fields[key] for key in typed} == typed
    assert not RAW_KEY.search(" ".join(mistakes_in(page.response)))


def test_a_confirmed_value_gets_through_the_preflight(service):
    page = opened(service, EXAMPLE).press("check", {"serial_numbers": "7, 7"})
    page.press("check", {"confirmed": "serial_numbers"}).press("start")
    assert queued_settings("eos-12v").confirmed == ("serial_numbers",)


def test_another_kind_of_stress_sets_values_aside_and_brings_them_back(service):
    two = opened(service, EXAMPLE).press("add phases")
    two = two.press("form", {"phases[2].kind": "electrical", "phases[2].duration_h": "5"})
    heat = two.press("form", {"phases[2].high_v": "7 V", "phases[2].kind": "thermal"})
    assert "phases[2].high_v" not in heat.fields and "High level 7 V" in heat.text
    ready = heat.press("remove phases[1]", {"phases[2].temperature_c": "85"}).press("check")
    back = ready.press("form").press("form", {"phases[1].kind": "combined"})
    assert (back.fields["phases[1].high_v"], back.fields["phases[1].temperature_c"]) == (
        "7 V",
        "85",
    )


def test_a_campaign_that_is_removed_from_a_queue_can_be_queued_again(service, tmp_path):
    checked(service, campaign_text(tmp_path, name="first")).press("start")
    checked(service, campaign_text(tmp_path, description="a day's typing")).press("queue")
    before = queued_settings("trial")
    assert "settings are kept" in service.post("/campaigns/trial/withdraw").json()["message"]
    assert "/new?again=trial" in Html(service.get("/new")).values("href")
    opened(service, "/new?again=trial").press("check").press("queue")
    assert queued_settings("trial") == before
    assert "Removed from a queue" not in service.get("/new").text
    service.post("/campaigns/trial/withdraw")
    service.post("/new/forget", json={"name": "trial"}).raise_for_status()
    assert column(DB, "SELECT name FROM documents") == []


def test_a_replay_bench_is_named_so_and_never_preselected(service, tmp_path):
    shutil.copy(CONFIG / "benches" / "nasa-replay.toml", tmp_path / "lab" / "benches")
    form = opened(service, EXAMPLE)
    assert form.fields["bench"] == "rig" and "nasa-replay (replays recorded data)" in form.text
    (tmp_path / "lab" / "benches" / "rig.toml").unlink()
    assert opened(service, EXAMPLE).fields["bench"] == ""


@pytest.mark.parametrize(
    ("typed", "said"),
    [
        ({"phases[1].duration_h": "2"}, "the planned hours are done"),
        ({"end_of_life.capacitance_loss_pct": "1"}, "reached end of life"),
    ],
)
def test_an_amendment_that_ends_a_campaign_says_so(service, tmp_path, typed, said):
    settings = {
        "phases": [ELECTRICAL | {"duration_h": 200}],
        "schedule": {"every_h": 40},
        "capture": {"every_h": 40},
    }
    files = write_campaign(tmp_path, **settings), tmp_path / "lab" / "benches" / "rig.toml"
    with simulated_engine(*files, DB) as engine:
        advance(engine, lambda: engine.journal.progress.aging_h > 130)
        engine.shut_down("Interrupted")
    form = opened(service, "/campaigns/trial/amend")
    assert "It will end" not in form.press("compare", {"phases[1].duration_h": "190"}).text
    shown = form.press("compare", typed)
    assert "It will end" in shown.text and said in shown.text and "Expected end" not in shown.text
    applied = shown.press("amend").response
    assert "It%20will%20end" in applied.history[0].headers["set-cookie"]


def test_the_set_up_of_a_test_by_hand_names_every_mistake_by_its_label():
    typed = {
        "phases[1].temperature_c": "",
        "phases[1].voltage_v": "",
        "part.rated_voltage_v": "",
        "acceptance.tan_delta": "200 %",
        "end_of_life.limits[3].quantity": "mass_g",
        "end_of_life.limits[3].way": "loss_pct",
        "end_of_life.limits[3].bound": "most",
        "report.received_on": "Monday",
    }
    with client_of("capbench.db") as client:
        client.post("/enter", data=SET_UP).raise_for_status()
        found = mistakes_in(client.post("/enter", data=SET_UP | typed))
        assert len(mistakes_in(client.post("/enter", data={}))) == 6
    assert [line.partition(":")[0] for line in found] == [
        "Test, Name",
        "Test, Oven temperature",
        "Part, Rated voltage",
        "Limits after the test, tan δ, at most",
        "End-of-life limit 3, Limit",
        "For the report, Parts received on",
    ]
    assert not RAW_KEY.search(" ".join(found)) and "kind" not in " ".join(found)


def test_readings_show_a_slip_a_doubt_and_the_need_of_a_reason_together():
    with client_of("capbench.db") as client:
        address = client.post("/enter", data=SET_UP).url.copy_with(query=b"at_h=0")
        first = inputs(client.get(address)) | {"capacitance_f:C1": "2150"}
        client.post(address, data=first | {"do": "review"}).raise_for_status()
        assert column("capbench.db", "SELECT unit FROM readings") == []
        stored = inputs(client.post(address, data=first))
        typed = {
            "capacitance_f:C1": "2160",
            "capacitance_f:C2": "22",
            "tan_delta:C2": "x",
            "on": "",
        }
        found = mistakes_in(client.post(address, data=stored | typed))
    assert [line.partition(":")[0] for line in found] == ["C2, C", "C2, tan δ", "Read on", "Reason"]


def test_the_calculator_takes_a_blank_at_its_rating_and_asks_by_labels():
    part = {"rated_life_h": "2000", "rated_temperature_c": "105"}
    rows = {"hours.1": "1", "voltage_v.1": "8", "hours.2": "1", "rated_voltage_v": "10"}
    with client_of("none.db") as client:
        page = Html(client.get("/calculator", params=part))
        assert "life is 2,000 h" in page.text and "its rating, 105 °C" in page.text
        assert "life is 2,220 h" in client.get("/calculator", params=part | rows).text  # 2 / 1.8
        slips = {"rated_life_h": "", "ripple_a": "1", "vibration_g": "-1", "hours.2": "x"}
        found = mistakes_in(client.get("/calculator", params=part | slips))
    assert len(found) == 5 and not RAW_KEY.search(" ".join(found))
    assert "Rated ripple current: is needed, since “Ripple current” is given" in found


def test_no_key_is_left_in_the_log_and_nothing_that_a_person_typed_is_changed():
    for key in keys.EVERY_KEY:
        assert not RAW_KEY.search(event_words("amended", f"Amended: {key}: 1 -> 2")), key
        assert not RAW_KEY.search(words.in_words(f"Raise `{key}`, or [[{key}]]")), key
    for text in ("the unit 'high_v'", "see /data/high_v.csv", "report.html", "`capbench run`"):
        assert words.in_words(text) == text
    assert event_words("note", "set high_v") == "set high_v"

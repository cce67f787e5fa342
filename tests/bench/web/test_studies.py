"""Studies in the dashboard: made from campaigns and tables, kept, changed and removed."""

import shutil
from pathlib import Path

import pytest

from bench.store import documents
from bench.store.db.database import open_database
from bench.views.links import study_url
from tests.bench.web.made_lots import aging_table, import_table
from tests.dashboard import Html, client_of
from tests.stores import FORMULA
from tests.support import cli

MAKERS = {"Alpha": (4, 5, 0.9), "Beta": (2, 60, 0.6)}
OVENS = (85, 105)
UPLOAD = "0" * 32
ASKED = {"name": "q", "compare": "maker", "use:temperature_c": "55 °C", "path": "linear"}


@pytest.fixture(scope="module")
def _store(tmp_path_factory):
    db = tmp_path_factory.mktemp("studies") / "lab.db"
    import_table(db, "ovens", MAKERS, OVENS, units=3)
    return db


@pytest.fixture
def lab(_store):
    with client_of(shutil.copy(_store, "capbench.db")) as client:
        yield client


def upload(client, path):
    client.put(f"/import/{UPLOAD}/files/{path.name}", content=path.read_bytes()).raise_for_status()


def send(client, texts, address="/new-study", do="save"):
    return client.post(address, data={"upload": UPLOAD, "do": do, **texts})


def typed_in(response):
    """The texts that a browser would send back from this form."""
    texts = {}
    menu = None
    for tag, each in Html(response.text).elements:
        if tag == "select":
            menu = each["name"]
        elif tag == "option" and (menu not in texts or "selected" in each):
            texts[menu] = each["value"]
        elif tag == "input" and "name" in each:
            is_unticked = each.get("type") in ("checkbox", "radio") and "checked" not in each
            if not is_unticked:
                texts[each["name"]] = each["value"]
    return texts


def saved_settings(name):
    with open_database() as database, database.read() as connection:
        return documents.find(connection, "study", name).content


def test_a_study_of_a_campaign_gives_the_commands_answer_and_its_report(lab):
    offered = Html(lab.get("/new-study?campaign=ovens"))
    assert "maker: Alpha and Beta" in offered.text and "Tested at 85 and 105 °C" in offered.text
    page = Html(send(lab, ASKED | {"campaign:ovens": "yes"}))
    said = cli("study", "q", "--json").json
    assert "Alpha lasts longest at 55 °C" in said["answer"][0] and said["answer"][0] in page.text
    assert "limited by an ESR rise of 100 %" in page.text and "temperature_c" not in page.text
    lives_h = [group["life"]["b_lives"]["B10"]["value"] for group in said["groups"]]
    stars = page.trace("Life against temperature", "B10 in use")
    assert stars["y"] == pytest.approx(lives_h, rel=1e-5)
    assert page.trace("B10 life at 55 °C", "Beta")["x"] == pytest.approx(lives_h[1:], rel=1e-5)
    assert study_url("q") in Html(lab.get("/studies")).values("href")

    download = lab.get("/studies/q/report")
    assert "q-study.html" in download.headers["content-disposition"]
    text = Html(download).text
    parts = ("The answer", "Alpha B10 life is", "Life against temperature", "Share failed at 55")
    places = [text.index(part) for part in (*parts, "Assumptions", "Campaign ovens")]
    assert places == sorted(places)


def test_a_table_is_kept_with_its_study_through_a_change_of_name_and_mission():
    upload_table = aging_table("one.csv", {"U": MAKERS["Alpha"]}, OVENS, units=3)
    with client_of("capbench.db") as client:  # there is no store yet
        assert "No studies yet" in Html(client.get("/studies")).text
        upload(client, upload_table)
        assert "6 units found" in Html(send(client, {}, do="read")).text
        steady = Html(send(client, ASKED | {"compare": ""}))
        [at_55_h] = steady.trace("Life against temperature", "B10 in use")["y"]
        shutil.rmtree(client.app.state.store.state_folder() / "uploads")

        texts = typed_in(client.get("/studies/q/edit")) | {"name": FORMULA, "path": "linear"}
        assert texts["use:temperature_c"] == "55"
        texts |= {"service": "mission", "step:1:hours": "12", "step:2:hours": "0.5 d"}
        changed = Html(send(client, texts | {"step:2:temperature_c": "-40"}, "/studies/q/edit"))
        # Half of the hours are so cold that they age nothing.
        [life_h] = changed.trace("Life against temperature", "B10 in use")["y"]
        assert life_h == pytest.approx(2 * at_55_h, rel=0.01) and FORMULA in changed.text
        assert client.get("/studies/q").status_code == 404

        assert client.post(study_url(FORMULA) + "/remove").json()["go_to"] == "/studies"
        assert "No studies yet" in Html(client.get("/studies")).text


def test_every_mistake_is_shown_at_once_and_nothing_is_saved(lab):
    wrong = {"name": "", "use:temperature_c": "5000", "loss_pct": "lots", "service": "mission"}
    response = send(lab, wrong | {"campaign:ovens": "yes", "always:temperature_c": "yes"})
    text = Html(response.text).text
    assert response.status_code == 422 and "There are 5 things to mend" in text
    assert "must lie between -100 and 250 °C" in text and "needs at least one step" in text
    assert "No studies yet" in Html(lab.get("/studies")).text


def test_a_table_that_cannot_be_read_is_named_and_can_be_left_out(lab):
    Path("notes.csv").write_text("what,who\nlunch,all\n")
    upload(lab, Path("notes.csv"))
    response = send(lab, ASKED | {"campaign:ovens": "yes"})
    text = Html(response.text).text
    assert response.status_code == 422 and "notes.csv" in text and UPLOAD not in text
    assert 'value="55 °C"' in response.text
    send(lab, ASKED | {"campaign:ovens": "yes", "leave:notes.csv": "yes"}).raise_for_status()
    assert "tables" not in saved_settings("q")


def test_a_change_keeps_what_the_form_does_not_ask_and_undoes_no_colleagues(lab):
    limit = '[[end_of_life.limits]]\nquantity = "mass_g"\nloss_pct = 3\n'
    Path("q.toml").write_text(f'name = "q"\ncampaigns = ["ov*"]\npath = "linear"\n{limit}')
    assert cli("study", "q.toml", "--keep").code == 0
    texts = typed_in(lab.get("/studies/q/edit")) | ASKED
    send(lab, texts, "/studies/q/edit").raise_for_status()
    kept = saved_settings("q")
    assert kept["campaigns"] == ["ov*"] and kept["end_of_life"]["limits"][0]["loss_pct"] == 3

    stale = send(lab, texts | {"use:temperature_c": "40"}, "/studies/q/edit")
    assert stale.status_code == 422 and "Saving replaces that change" in stale.text
    assert "another study has this name" in send(lab, texts).text
    assert saved_settings("q") == kept


def test_a_study_that_compares_nothing_gives_differing_makers_apart(lab):
    page = Html(send(lab, ASKED | {"campaign:ovens": "yes", "compare": ""}))
    assert "No one life holds for these units, since Alpha and Beta differ" in page.text
    assert page.trace("Share failed at 55 °C", "Beta")

    assert cli("rename", "ovens", "kilns").code == 0
    assert "This study has no answer now" in Html(lab.get("/studies/q")).text


def test_a_tables_question_is_asked_and_its_answer_kept_for_the_command_too(lab):
    rows = [
        f"C{n},{h},{(1 + n / 10) * h / 100},{n * h}" for n in range(4) for h in (0, 100, 200, 400)
    ]
    Path("odd.csv").write_text("\n".join(["unit,aging_h,loss_pct,Q7", *rows]))
    upload(lab, Path("odd.csv"))
    asked = send(lab, {"name": "odd", "path": "linear"})
    assert asked.status_code == 422 and "odd.csv raises a question" in asked.text
    radios = (each for _, each in Html(asked.text).elements if each.get("type") == "radio")
    ignoring = next(each for each in radios if "ignored" in each["value"])
    page = Html(send(lab, typed_in(asked) | {ignoring["name"]: ignoring["value"]}))
    assert cli("study", "odd", "--json").json["answer"][0] in page.text

    shutil.rmtree(lab.app.state.store.state_folder() / "uploads")
    texts = typed_in(lab.get("/studies/odd/edit")) | {"loss_pct": "10"}
    assert "capacitance loss of 10 %" in Html(send(lab, texts, "/studies/odd/edit")).text
    assert saved_settings("odd")["layouts"] == {"odd.csv": "odd.csv.layout.toml"}

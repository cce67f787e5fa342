"""Search, archive and rename, and an overview whose work does not grow with the store."""

import pytest
import sqlalchemy as sa

from bench.store.campaigns import queries
from bench.store.campaigns.writes import update_campaign
from bench.store.copies.copying import copy_rows
from bench.store.db.database import open_database
from tests.dashboard import Html, client_of
from tests.support import cli

TRIAL = "/campaigns/trial"


def add_copy(db, name, **part):
    with open_database(db) as database, database.write() as connection:
        row = queries.find_campaign(connection, "trial")
        update_campaign(connection, row.id, {"uid": f"before {name}"})
        copy_rows(connection, connection, row, name)
        settings = row.settings | {"name": name, "part": row.settings["part"] | part}
        copy = queries.find_campaign(connection, name)
        update_campaign(connection, copy.id, {"settings": settings})


def listed(client, path):
    links = Html(client.get(path)).values("href")
    return [to.split("/")[2] for to in links if to.startswith("/campaigns/") and to.count("/") == 2]


@pytest.mark.parametrize(
    ("words", "state", "names"),
    [
        ("", "", ["Other", "trial"]),
        ("OTH", "", ["Other"]),
        ("acme l-42", "finished", ["Other"]),
        ("2200 µF 10v", "", ["trial"]),
        ("470uf finished", "", ["Other"]),
        ("", "running", []),
        ("%", "", []),
    ],
)
def test_the_page_and_the_command_find_by_name_part_lot_and_state(trial_db, words, state, names):
    add_copy(trial_db, "Other", maker="Acme", lot="L-42", capacitance_f=470e-6)
    with client_of(trial_db) as client:
        assert listed(client, f"/campaigns?q={words.replace('%', '%25')}&state={state}") == names
    found = cli("runs", "--search", words, "--state", state, "--db", trial_db, "--json").json
    assert [each["name"] for each in reversed(found)] == names


def test_an_unknown_state_is_an_error(trial_db):
    outcome = cli("runs", "--state", "finishd", "--db", trial_db)
    assert outcome.code == 2 and "Did you mean 'finished'" in outcome.err


def test_an_archived_campaign_leaves_the_lists_and_is_found_on_request(client):
    assert listed(client, "/") == ["trial"]
    client.post(f"{TRIAL}/archive", json={"undo": False}).raise_for_status()
    assert listed(client, "/") == listed(client, "/campaigns") == []
    assert "1 archived" in Html(client.get("/")).text and "trial" not in client.get("/metrics").text
    assert "Show 1 archived" in Html(client.get("/campaigns?q=tri")).text
    assert listed(client, "/campaigns?archived=1") == ["trial"]
    assert "Take out of the archive" in Html(client.get(TRIAL)).text
    client.post(f"{TRIAL}/archive", json={"undo": True}).raise_for_status()
    assert listed(client, "/") == ["trial"]


def test_a_renamed_campaign_is_shown_under_its_new_name(client):
    assert listed(client, "/") == ["trial"]
    assert client.post(f"{TRIAL}/rename", json={"to": ""}).status_code == 422
    moved = client.post(f"{TRIAL}/rename", json={"to": " a/b "}).json()["go_to"]
    assert "renamed it from" in Html(client.get(moved)).text and listed(client, "/") == ["a%2Fb"]


def test_more_ended_campaigns_cost_the_overview_no_more_statements(trial_db):
    def statements():
        asked = []
        with client_of(trial_db) as client:
            engine = client.app.state.store.database().engine
            sa.event.listen(engine, "before_cursor_execute", lambda *call: asked.append(call[2]))
            assert "Earlier campaigns" in Html(client.get("/")).text
        return len(asked)

    counts = []
    for batch in "ab":
        for number in range(4):
            add_copy(trial_db, f"{batch}{number}")
        counts.append(statements())
    assert counts[0] == counts[1]

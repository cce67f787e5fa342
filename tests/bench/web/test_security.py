"""The guard, called in this process. No test listens beyond loopback."""

import re

import pytest
from fastapi.routing import iter_route_contexts
from hypothesis import given
from hypothesis import strategies as st

from bench.errors import InputError
from bench.web.common.security import Access, access_for
from bench.web.server import link
from tests.dashboard import Html, client_of
from tests.support import advance, cli, column, simulated_engine, write_bench, write_campaign

TOKEN, READ_TOKEN = "0123456789abcdef", "fedcba9876543210"
NOTES = "/api/campaigns/trial/notes"
PATHS = ["/", "/campaigns/trial", "/api/campaigns", "/metrics", "/openapi.json", "/static/live.js"]


@pytest.fixture
def local(trial_db):
    with client_of(trial_db, access_for("127.0.0.1")) as client:
        yield client


@pytest.fixture
def shared(trial_db):
    with client_of(trial_db, access_for("0.0.0.0", TOKEN, ["Lab.example"])) as client:
        yield client


@pytest.mark.parametrize("host", ["localhost", "LOCALHOST:9000", "127.0.0.1:8000", "[::1]:8000"])
def test_loopback_names_are_served(local, host):
    assert local.get("/", headers={"host": host}).status_code == 200


def test_a_foreign_host_is_refused_everywhere(local):
    hosts = ("evil.example", "localhost.evil.example", "localhost@evil.example", "192.0.2.1", "")
    found = {local.get(path, headers={"host": h}).status_code for path in PATHS for h in hosts}
    assert found == {403}


@given(st.sampled_from(["localhost", "127.0.0.1", "[::1]"]), st.text("ab.@/#?,:-[] \n", min_size=1))
def test_nothing_added_to_a_loopback_name_is_known(name, more):
    assert not Access().knows(name + more) and not Access().knows(more + name)


@pytest.mark.parametrize(
    "headers",
    [
        {"origin": "http://evil.example"},
        {"origin": "http://localhost:8001"},
        {"origin": "null"},
        {"sec-fetch-site": "cross-site"},
        {"origin": "http://evil.example", "host": "evil.example"},
    ],
)
def test_another_site_cannot_write(local, trial_db, headers):
    assert local.post(NOTES, json={"text": "x"}, headers=headers).status_code == 403
    assert not column(trial_db, "SELECT 1 FROM events WHERE kind = 'note'")


def test_its_own_pages_can_write_but_cannot_be_framed_or_read_from_elsewhere(local):
    own = {"origin": "http://localhost:8000", "sec-fetch-site": "same-origin"}
    assert local.post(NOTES, json={"text": "x"}, headers=own).status_code == 201
    assert local.get("/api/campaigns", headers={"origin": "http://evil.example"}).status_code == 403
    assert "frame-ancestors 'none'" in local.get("/").headers["content-security-policy"]
    assert local.post(NOTES, json={"text": "x" * 300_000}).status_code == 413


def test_beyond_loopback_everything_needs_the_token(shared):
    right = {"authorization": f"Bearer {TOKEN}"}
    for path in PATHS:
        assert shared.get(path).status_code == 401
        assert shared.get(path, headers={"authorization": f"Bearer {TOKEN}x"}).status_code == 401
        assert shared.get(path, headers=right).status_code == 200
    assert shared.post(f"{NOTES}?token={TOKEN}", json={"text": "x"}).status_code == 401
    for host, status in (("lab.example:8000", 200), ("192.0.2.1", 200), ("evil.example", 403)):
        assert shared.get("/", headers=right | {"host": host}).status_code == status


def test_a_browser_signs_in_once_and_the_token_leaves_the_address(shared):
    assert "not the token" in shared.get("/?token=µ", headers={"accept": "text/html"}).text
    response = shared.get(f"/compare?campaign=trial&token={TOKEN}", follow_redirects=False)
    assert response.headers["location"] == "/compare?campaign=trial"
    cookie = response.headers["set-cookie"]
    assert "HttpOnly" in cookie and "SameSite=lax" in cookie and TOKEN not in cookie
    assert shared.get("/campaigns/trial").status_code == 200
    foreign = {"origin": "http://evil.example"}
    assert shared.post(NOTES, json={"text": "x"}, headers=foreign).status_code == 403


def test_signing_in_never_leads_to_another_host(shared):
    url = f"http://localhost:8000//evil.example?token={TOKEN}"
    assert shared.get(url, follow_redirects=False).headers["location"] == "/evil.example"


@pytest.mark.parametrize(
    ("host", "names"),
    [("0.0.0.0", []), ("::", []), ("", []), ("lab.example", []), ("127.0.0.1", ["proxy.example"])],
)
def test_a_server_that_others_can_reach_makes_a_token_and_shows_it(host, names):
    access = access_for(host, None, names)
    assert len(access.token) >= 32 and access.token != access_for(host, None, names).token
    assert link(host, 80, access, secret=False).endswith(f":80/?token={access.token}")
    assert access.token not in link(host, 80, access, secret=True) + repr(access)


@pytest.mark.parametrize(("token", "names"), [("short", []), (TOKEN, ["http://lab.example"])])
def test_weak_or_mistaken_settings_are_refused(token, names):
    with pytest.raises(InputError):
        access_for("0.0.0.0", token, names)


@pytest.fixture
def watched(trial_db):
    with client_of(trial_db, access_for("127.0.0.1", TOKEN, read_token=READ_TOKEN)) as client:
        yield client


def changing_routes(client):
    """Every route that is not for reading, so that none added later is forgotten."""
    found = [
        (method, re.sub(r"\{.*?\}", "trial", route.path))
        for route in iter_route_contexts(client.app.routes)
        for method in route.methods - {"GET", "HEAD"}
    ]
    assert ("POST", NOTES) in found
    return found


def test_every_route_that_changes_something_is_guarded(watched):
    full = {"authorization": f"Bearer {TOKEN}"}
    refused = [
        ({}, 401),
        ({"authorization": f"Bearer {READ_TOKEN}"}, 403),
        (full | {"host": "evil.example"}, 403),
        (full | {"origin": "http://evil.example"}, 403),
        (full | {"content-length": str(2**30)}, 413),
    ]
    for method, path in changing_routes(watched):
        for headers, status in refused:
            assert watched.request(method, path, headers=headers).status_code == status, path


def test_the_read_only_token_sees_everything_and_is_offered_no_controls(watched):
    for path in PATHS:
        reading = {"authorization": f"Bearer {READ_TOKEN}"}
        assert watched.get(path, headers=reading).status_code == 200
    assert 'class="read-only"' in watched.get(f"/campaigns/trial?token={READ_TOKEN}").text
    assert watched.post(NOTES, json={"text": "x"}).status_code == 403
    assert 'class="read-only"' not in watched.get(f"/campaigns/trial?token={TOKEN}").text
    assert watched.post(NOTES, json={"text": "x"}).status_code == 201


def test_a_read_only_token_locks_loopback_too_and_is_never_the_full_one():
    assert access_for("127.0.0.1", read_token=READ_TOKEN).token not in (None, READ_TOKEN)
    for read_token in (TOKEN, "short"):
        with pytest.raises(InputError, match="CAPBENCH_READ_TOKEN"):
            access_for("127.0.0.1", TOKEN, read_token=read_token)


def test_each_action_is_logged_with_where_it_came_from(tmp_path):
    files, db = (write_campaign(tmp_path), write_bench(tmp_path)), tmp_path / "live.db"
    with simulated_engine(*files, db) as engine, client_of(db) as client:
        own = {"origin": "http://localhost:8000"}
        client.post("/api/campaigns/trial/commands", json={"command": "pause"}, headers=own)
        client.post(NOTES, json={"text": "door opened"})
        assert cli("retire", "C2", "--db", db).code == 0
        advance(engine, lambda: engine.journal.display.state == "paused")
        log = Html(client.get("/campaigns/trial/events")).text
    assert "paused the campaign from the dashboard at 127.0.0.1" in log
    assert "door opened from the API at 127.0.0.1" in log
    assert "retired C2 from the command line of " in log

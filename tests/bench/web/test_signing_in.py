"""Named tokens, signing in and out, an expired sign-in, and all of it behind a TLS proxy."""

import ssl
from pathlib import Path
from urllib.parse import urlsplit

import httpx
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from playwright.sync_api import expect

from bench.errors import InputError
from bench.web.common.security import access_for
from tests.bench.verdict.lots import begin, read_through
from tests.bench.web.operating import opened
from tests.browsing import accessibility_faults, open_drawn, sideways_overflows, without_plots
from tests.dashboard import Html, client_of, served
from tests.support import cli, column
from tests.tls_proxy import CLIENT, NAME, tls_proxy

DAY, NIGHT, WALL = "day-shift-0123456789", "night-shift-0123456789", "wall-0123456789abcdef"
TOKEN, READ_TOKEN = "0123456789abcdef", "fedcba9876543210"
TOKENS = f"""
[operators]
"Day shift" = "{DAY}"
"Night <shift>" = "{NIGHT}"

[viewers]
Wall = "{WALL}"
"""
NOTES = "/api/campaigns/trial/notes"
SHARED = "campaigns/trial/events?problems=1&note=a%26b+%C2%B5"


def bearer(token):
    return {"authorization": f"Bearer {token}"}


@pytest.fixture
def tokens_file(tmp_path, monkeypatch):
    path = tmp_path / "tokens.toml"
    path.write_text(TOKENS, encoding="utf-8")
    monkeypatch.setenv("CAPBENCH_TOKENS", str(path))
    return path


@pytest.fixture
def named(trial_db, tokens_file):
    with client_of(trial_db, access_for("127.0.0.1", TOKEN, (), READ_TOKEN, tokens_file)) as client:
        yield client


def test_named_tokens_work_beside_the_two_without_a_name(named):
    statuses = {
        token: named.post(
            NOTES, json={"text": f"by {token[:3]}"}, headers=bearer(token)
        ).status_code
        for token in (DAY, NIGHT, TOKEN, WALL, READ_TOKEN, "not-a-token-0123456789")
    }
    assert list(statuses.values()) == [201, 201, 201, 403, 403, 401]
    log = Html(named.get("/campaigns/trial/events", headers=bearer(WALL))).text
    assert "by day from Day shift on the API at 127.0.0.1" in log
    assert "by nig from Night <shift> on the API" in log
    assert "by 012 from the API" in log


def test_the_log_and_the_report_say_who_changed_a_limit_or_a_reading(tokens_file):
    begin()
    read_through("C1", "C2")
    with client_of("capbench.db", access_for("127.0.0.1", tokens_file=tokens_file)) as client:
        client.headers.update(bearer(DAY))
        form = opened(client, "/campaigns/trial/setup")
        client.post(form.action, data=form.fields | {"acceptance.capacitance_change_pct": "15"})
        client.headers.update(bearer(NIGHT))
        exclusion = {"decision": "exclude", "unit": "C1", "at_h": 1000, "why": "loose"}
        client.post("/api/campaigns/trial/decisions", json=exclusion).raise_for_status()
        log = Html(client.get("/campaigns/trial/events")).text
        report = Html(client.get("/campaigns/trial/report")).text
    for text in (log, report, " ".join(cli("show").out.split())):
        assert "15" in text.partition("from Day shift on the API")[0].rpartition("→")[2][:12]
        assert "loose" in text.partition("from Night <shift> on the API")[0][-9:]
        assert "capacitance_change_pct" not in text


def test_a_token_is_withdrawn_or_added_without_a_restart(named, tokens_file, caplog):
    def opens(token):
        return named.get("/", headers=bearer(token)).status_code == 200

    tokens_file.write_text(TOKENS.replace(DAY, "a-new-one-0123456789-x"), encoding="utf-8")
    assert not opens(DAY) and opens("a-new-one-0123456789-x") and opens(NIGHT)
    tokens_file.write_text(f"[operators]\nDay shift = {DAY}", encoding="utf-8")
    assert not opens(NIGHT) and opens(TOKEN)
    assert "line 2" in caplog.text and DAY not in caplog.text
    tokens_file.unlink()
    assert not opens(NIGHT)


def test_named_tokens_alone_lock_loopback_and_leave_no_nameless_way_in(trial_db, tokens_file):
    for host in ("127.0.0.1", "0.0.0.0"):
        access = access_for(host, tokens_file=tokens_file)
        assert all(token.name for token in access.tokens()) and DAY not in repr(access.tokens())
        with client_of(trial_db, access) as client:
            assert client.get("/").status_code == 401


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "holds no token"),
        (f'Day = "{DAY}"', "'Day' stands in no table"),
        (f'[operator]\nDay = "{DAY}"', "Did you mean 'operators'"),
        ('[operators]\nDay = "short"', "'Day': needs 16 or more"),
        (f'[operators]\nA = "{DAY}"\n[viewers]\nB = "{DAY}"', "'B': has another's token"),
        (f'[viewers]\nB = "{TOKEN}"', "'B': has another's token"),
        (f'[viewers]\n" " = "{DAY}"', "a name has 1 to 60"),
    ],
)
def test_a_mistake_in_the_file_is_named_and_no_token_is_repeated(text, cause):
    Path("tokens.toml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=f"tokens.toml: .*{cause}") as refusal:
        access_for("127.0.0.1", TOKEN, tokens_file=Path("tokens.toml"))
    assert DAY not in str(refusal.value) and TOKEN not in str(refusal.value)


@settings(max_examples=40, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.lists(st.sampled_from([*"/\\\t\n ?#&:@aµ", "https:", "token=x"]), max_size=6).map("".join)
)
def test_signing_in_leads_only_to_this_servers_own_pages(named, wanted):
    posted = {"token": DAY, "next": wanted}
    location = named.post("/sign-in", data=posted, follow_redirects=False).headers["location"]
    assert location[0] == "/" and location[1:2] not in ("/", "\\")
    assert location.isascii() and not any(each.isspace() for each in location)


def test_a_form_that_is_sent_after_the_sign_in_ended_leads_back_to_the_form(named):
    headers = {
        "accept": "text/html",
        "referer": "http://localhost:8000/campaigns/trial/enter?at_h=2",
    }
    refused = named.post("/campaigns/trial/enter", data={"a": "1"}, headers=headers)
    assert refused.status_code == 401
    page = Html(refused.text)
    assert "nothing was saved" in page.text and "/campaigns/trial/enter?at_h=2" in page.values(
        "value"
    )


def sign_in(page, token):
    """By keyboard alone: the field has the focus."""
    expect(page.get_by_label("Your token")).to_be_focused()
    page.keyboard.type(token)
    page.keyboard.press("Enter")


@pytest.mark.browser
@pytest.mark.thorough
def test_a_shared_link_outlasts_the_sign_in_and_a_viewer_finds_the_way_back(
    page, trial_db, tokens_file
):
    with served(trial_db) as server:
        page.goto(server.url + SHARED)
        sign_in(page, "not-a-token-0123456789")
        expect(page.get_by_role("alert")).to_have_text("That is not the token.")
        sign_in(page, DAY)
        expect(page).to_have_url(server.url + SHARED)
        expect(page.locator("header")).to_contain_text("Day shift")

        open_drawn(page, f"{server.url}{SHARED}&token={WALL}")
        expect(page.get_by_text("View only")).to_be_visible()
        assert sideways_overflows(page) == []
        page.get_by_role("link", name="Sign in").press("Enter")
        sign_in(page, NIGHT)
        expect(page).to_have_url(server.url + SHARED)
        expect(page.locator("header")).to_contain_text("Night <shift>")

        page.get_by_role("button", name="Sign out").press("Enter")
        expect(page.get_by_label("Your token")).to_be_visible()
        assert page.goto(server.url).status == 401
        for scheme in ("light", "dark"):
            page.emulate_media(color_scheme=scheme)
            assert accessibility_faults(page) + sideways_overflows(page) == []


@pytest.mark.browser
@pytest.mark.thorough
def test_an_expired_sign_in_is_announced_and_loses_neither_the_page_nor_the_note(
    page, trial_db, tokens_file
):
    with served(trial_db) as server:
        address = f"{server.url}campaigns/trial/units/C1?every=1"
        open_drawn(without_plots(page), f"{address}&token={DAY}")
        page.get_by_label("Note").fill("The door stood open")
        [cookie] = page.context.cookies()
        page.context.add_cookies([cookie | {"expires": 1}])
        expect(page.locator("#lost")).to_contain_text("Your sign-in has ended")
        page.get_by_role("link", name="Sign in again").press("Enter")
        sign_in(page, DAY)
        expect(page).to_have_url(address)
        expect(page.get_by_label("Note")).to_have_value("The door stood open")
        page.get_by_label("Note").press("Enter")
        expect(page.locator(".events")).to_contain_text("The door stood open from Day shift")


@pytest.mark.browser
@pytest.mark.thorough
def test_tokens_work_behind_a_tls_proxy(open_page, trial_db, tokens_file, tmp_path):
    page = without_plots(open_page(ignore_https_errors=True))
    with served(trial_db, names=[NAME]) as server, tls_proxy(server.url, tmp_path) as url:
        page.goto(url + SHARED)
        sign_in(page, DAY)
        expect(page).to_have_url(url + SHARED)
        [cookie] = page.context.cookies()
        assert cookie["secure"] and cookie["httpOnly"] and DAY not in cookie["value"]

        open_drawn(page, f"{url}campaigns/trial/units/C1")
        page.get_by_label("Note").fill("Through the proxy")
        page.get_by_label("Note").press("Enter")
        expect(page.locator(".events")).to_contain_text(f"Day shift on the dashboard at {CLIENT}")
        page.get_by_role("button", name="Sign out").click()
        expect(page.get_by_label("Your token")).to_be_visible()
        assert page.context.cookies() == []
        assert [each for each in page.seen.requests if not each.startswith(url)] == []

        trusting = ssl.create_default_context(cafile=tmp_path / "proxy.pem")
        direct = f"https://127.0.0.1:{urlsplit(url).port}"
        with httpx.Client(base_url=direct, verify=trusting, trust_env=False) as script:
            assert script.get("/metrics").status_code == 401
            assert script.get("/metrics", headers=bearer(WALL)).status_code == 200
            assert script.post(NOTES, json={"text": "x"}, headers=bearer(WALL)).status_code == 403
    assert column(trial_db, "SELECT count(*) FROM events WHERE kind = 'note'") == [1]

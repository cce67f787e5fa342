"""The dashboard and the report in real Chromium."""

import re
import subprocess
import threading
from contextlib import contextmanager
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest
from playwright.sync_api import expect

from tests.browsing import open_drawn, watched_page, without_plots
from tests.dashboard import served
from tests.stores import FORMULA, execute
from tests.support import ELECTRICAL, cli, column, spawn, write_bench, write_campaign

pytestmark = pytest.mark.browser
LOSS = '[data-plot="Capacitance loss"]'


@contextmanager
def running_with_dashboard(folder):
    phases = [ELECTRICAL | {"duration_h": 5000, "high_v": 5}]
    campaign = write_campaign(folder, units=["C1", FORMULA], phases=phases)
    options = ("--bench", write_bench(folder), "--speed", 3600, "--serve", "--port", 0)
    with spawn("run", campaign, *options, stderr=subprocess.PIPE, text=True) as runner:
        try:
            yield runner, re.fullmatch(r"Dashboard: (\S+)\n", runner.stderr.readline())[1]
        finally:
            runner.kill()


def drag_across(page, selector):
    page.locator(selector).scroll_into_view_if_needed()
    box = page.locator(f"{selector} .nsewdrag").bounding_box()
    page.mouse.move(box["x"] + 0.2 * box["width"], box["y"] + 0.2 * box["height"])
    page.mouse.down()
    page.mouse.move(box["x"] + 0.6 * box["width"], box["y"] + 0.8 * box["height"], steps=4)
    page.mouse.up()


def wait_for(page, selector, condition):
    """Playwright's own wait evaluates a string, which the page's policy forbids."""
    for _ in range(900):
        if page.locator(selector).evaluate(f"plot => {condition}"):
            return
        page.wait_for_timeout(100)
    raise AssertionError(condition)


@pytest.mark.thorough
def test_an_operator_watches_and_steers_a_running_campaign(browser, tmp_path):
    with running_with_dashboard(tmp_path) as (runner, url), watched_page(browser) as (page, seen):
        page.goto(url)
        page.get_by_role("link", name="trial").click()
        state, aging = page.locator("[data-state]"), page.locator("[data-aging]")
        expect(state).to_have_text("running")
        expect(aging).not_to_have_text(aging.inner_text())

        wait_for(page, LOSS, "plot.data?.[0].x.length > 1")
        drag_across(page, LOSS)
        wait_for(page, LOSS, "plot.layout.xaxis.autorange === false")
        view = "plot => [plot.data[0].x.length, plot.layout.xaxis.range, plot.layout.yaxis.range]"
        points, *zoom = page.locator(LOSS).evaluate(view)
        wait_for(page, LOSS, f"plot.data[0].x.length > {points}")
        assert page.locator(LOSS).evaluate(view)[1:] == zoom

        page.get_by_role("button", name="Pause").click()
        expect(state).to_have_text("paused")
        paused_at = aging.inner_text()
        page.get_by_label("Note").fill("<img src=x onerror=alert(1)>")
        page.get_by_role("button", name="Add note").click()
        expect(page.locator(".note")).to_have_text("<img src=x onerror=alert(1)>")
        assert aging.inner_text() == paused_at
        page.get_by_role("button", name="Resume").click()
        expect(state).to_have_text("running")
        expect(aging).not_to_have_text(paused_at)
        page.get_by_role("button", name="Characterize now").click()

        expect(page.locator(f"{LOSS} .legendtext")).to_have_text(["C1", FORMULA])
        page.get_by_role("link", name=FORMULA).click()
        expect(page.locator("h1")).to_have_text(f"trial / {FORMULA}")
        expect(page.locator('[data-plot="Nyquist"] .point').first).to_be_attached()
        page.get_by_role("link", name="trial", exact=True).click()

        page.wait_for_selector("body[data-drawn]")
        for answer in ("Cancel", "Stop"):
            page.locator("[data-command=stop]").click()
            page.get_by_role("dialog").get_by_role("button", name=answer).click()
        expect(state).to_have_text("stopped")
        sent = column("capbench.db", "SELECT name FROM commands ORDER BY id")
        assert sent == ["pause", "resume", "characterize", "stop"]
        assert seen.errors == []
        assert [request for request in seen.requests if not request.startswith(url)] == []

        # The dashboard dies with its runner, and the page must not go on looking current.
        runner.kill()
        expect(page.locator("#lost")).to_contain_text("does not answer")


@pytest.mark.thorough
def test_pages_fit_a_phone_and_a_failing_store_is_announced(browser, trial_db):
    phone = {"viewport": {"width": 360, "height": 740}, "has_touch": True}
    with served(trial_db) as server, watched_page(browser, **phone) as (page, seen):
        without_plots(page)
        for path in ("calculator", "docs", "campaigns/trial", ""):
            open_drawn(page, server.url + path)
            assert page.evaluate("document.documentElement.scrollWidth") == 360, path
        assert seen.errors == []
        execute(trial_db, "ALTER TABLE campaigns RENAME COLUMN alarm TO hidden")
        expect(page.locator("#lost")).to_contain_text("The store cannot be read")
        execute(trial_db, "ALTER TABLE campaigns RENAME COLUMN hidden TO alarm")
        expect(page.locator("#lost")).to_be_hidden()


@contextmanager
def other_site(folder):
    handler = partial(SimpleHTTPRequestHandler, directory=folder)
    (folder / "index.html").write_text("<link rel=icon href=data:,>")
    with HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


@pytest.mark.thorough
def test_a_page_of_another_site_cannot_write(browser, trial_db, tmp_path):
    send = """url => fetch(url, {
        method: "POST", mode: "no-cors", body: new Blob(['{"text": "x"}'])
    }).catch(() => null)"""
    with (
        served(trial_db) as server,
        other_site(tmp_path) as site,
        watched_page(browser) as (page, seen),
    ):
        page.goto(site)
        page.evaluate(send, notes := f"{server.url}api/campaigns/trial/notes")
    assert notes in seen.requests
    assert not column(trial_db, "SELECT 1 FROM events WHERE kind = 'note'")


@pytest.mark.thorough
def test_the_report_draws_offline_and_prints_a_page_a_unit(browser, trial_db, tmp_path):
    assert cli("report", "--db", trial_db).code == 0
    report = (tmp_path / "trial-report.html").as_uri()
    with watched_page(browser, offline=True) as (page, seen):
        open_drawn(page, report)
        assert page.locator(".plot.js-plotly-plot").count() == page.locator(".plot").count() > 15
        expect(page.locator(f"{LOSS} .legendtext").nth(1)).to_have_text(FORMULA)
        heights_mm = page.locator(".unit").evaluate_all(
            "all => all.map(u => u.offsetHeight / 3.78)"
        )
        assert len(heights_mm) == 3 and max(heights_mm) < 249  # Letter paper, less the margins
        assert (seen.errors, seen.requests) == ([], [report])


@pytest.mark.thorough
def test_a_zoom_outlasts_a_figure_that_brings_a_new_range(browser, trial_db):
    nyquist = '[data-plot="Nyquist"]'
    redraw = """async plot => {
        const figure = JSON.parse(plot.nextElementSibling.textContent);
        figure.layout.xaxis.range[1] *= 3;
        plot.nextElementSibling.textContent = JSON.stringify(figure);
        const before = [...plot.layout.xaxis.range];
        await drawPlots(plot.parentNode);
        return [before, plot.layout.xaxis.range];
    }"""
    with served(trial_db) as server, watched_page(browser) as (page, _):
        open_drawn(page, f"{server.url}campaigns/trial/units/C1")
        before, after = page.locator(nyquist).evaluate(redraw)
        assert after[1] > before[1]
        drag_across(page, nyquist)
        wait_for(page, nyquist, f"plot.layout.xaxis.range[1] < {after[1]}")
        before, after = page.locator(nyquist).evaluate(redraw)
        assert after == pytest.approx(before)


@pytest.mark.thorough
def test_a_wall_display_shows_no_control(browser, trial_db, monkeypatch):
    monkeypatch.setenv("CAPBENCH_READ_TOKEN", token := "0123456789abcdef")
    with served(trial_db) as server, watched_page(browser) as (page, _):
        home = server.url.partition("?")[0]
        without_plots(page).goto(f"{home}campaigns/trial?token={token}")
        expect(page.get_by_role("link", name="Download the report")).to_be_visible()
        assert page.locator("main button").count() > 3
        expect(page.locator("main button:visible:not(.modebar-btn)")).to_have_count(0)

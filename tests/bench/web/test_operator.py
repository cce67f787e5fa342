"""An operator's whole job in real Chromium, with no terminal after `capbench service`."""

import subprocess
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

from bench.resources import CONFIG
from bench.service.processes import stop_all
from tests.bench.web.operating import write_benches
from tests.dashboard import chromium, watched_page
from tests.support import spawn

pytestmark = pytest.mark.browser
PHONE = {"viewport": {"width": 360, "height": 740}, "has_touch": True}


@contextmanager
def service_in(folder):
    write_benches(folder)
    options = ("--port", 0, "--speed", 3600)
    with spawn("service", folder, *options, stdout=subprocess.PIPE, text=True) as service:
        try:
            yield service.stdout.readline().removeprefix("Dashboard: ").strip()
        finally:
            stop_all(folder, 60)
            service.kill()


@pytest.mark.thorough
def test_create_check_start_pause_amend_finish_and_download_on_a_phone(tmp_path):
    def press(name, role="button"):
        (control := page.get_by_role(role, name=name).first).wait_for()
        page.wait_for_load_state()  # a page is too wide until its style sheet has come
        assert page.evaluate("document.documentElement.scrollWidth") == 360, page.url
        control.click()

    with (
        chromium() as browser,
        service_in(tmp_path / "lab") as url,
        watched_page(browser, **PHONE) as (page, seen),
    ):
        state = page.locator("[data-state]")
        page.goto(url)
        press("Create a campaign", "link")
        press("eos-12v", "link")
        page.get_by_label("Units").first.fill("2")
        level = page.get_by_label("High level")
        level.fill("40 V")
        level.blur()
        expect(page.locator("label", has=level)).to_contain_text("past the limit (15 V)")
        level.fill("5")
        expect(page.locator("aside")).to_contain_text("Expected end")
        press("Next: pre-flight")
        press("Start")
        expect(state).to_have_text("running")
        expect(page.get_by_text("Live: the watch")).to_be_visible()

        press("Pause")
        expect(state).to_have_text("paused")
        hours = int(float(page.locator("[data-aging]").inner_text())) + 2
        press("Amend", "link")
        page.get_by_label("Duration").fill(str(hours))
        press("Next: the differences")
        expect(page.locator(".differences")).to_contain_text(f"240 h → {hours} h")
        press("Apply")
        expect(page.get_by_text("Amended: Phase 1, Duration")).to_be_visible()
        press("Resume")
        expect(state).to_have_text("finished")
        with page.expect_download() as download:
            press("Download the report", "link")
        assert f"→ {hours} h" in download.value.path().read_text(encoding="utf-8")

        assert seen.errors == []
        press("Rename")
        page.get_by_label("New name").fill("done")
        page.keyboard.press("Enter")
        expect(page.locator("h1")).to_have_text("done")
        seen.errors.clear()  # the old page may have asked for changes once more

        press("Import", "link")
        page.wait_for_selector("body[data-drawn] input[multiple]", state="attached")
        page.locator("input[multiple]").set_input_files(CONFIG / "data" / "nasa_eos.csv")
        expect(page.get_by_text("Adds 66 readings")).to_be_visible()
        press("Store them")
        expect(state).to_have_text("imported")
        assert seen.errors == []

"""The ordinary lab in real Chromium: one meter on loopback, a manual oven and a manual supply."""

import subprocess
from contextlib import ExitStack, contextmanager
from urllib.parse import urljoin

import pytest
from playwright.sync_api import expect

from bench.service.processes import stop_all
from drivers.clock import SimulatedClock
from drivers.simulated.world import World, WorldSpec
from tests.dashboard import chromium, watched_page
from tests.drivers.fakes.meters import IM3536
from tests.support import spawn, write_toml

pytestmark = [pytest.mark.browser, pytest.mark.thorough]
DESK = {"width": 1200, "height": 800}
PHONE = {"width": 360, "height": 740}
POSITIONS = {"C1": 1, "C2": 2, "C3": 3}
BY_HAND = {"source": {"driver": "manual"}, "chamber": {"driver": "manual"}}
# Ages less than 36 s apart count as one, so no shorter test has a verdict.
CAMPAIGN = """
name = "by-tray"
units = 3
part = {capacitance_f = "2200 uF", rated_voltage_v = "10 V", rated_temperature_c = "105 °C"}
phases = [{kind = "dc", duration_h = "40 s", voltage_v = "10 V", temperature_c = "105 °C"}]
schedule = {every_h = "1 h"}
sweep = {frequencies_hz = ["120 Hz", "100 kHz"], amplitude_v = "0.3 V"}
thermal = {settle_s = 0, rest_s = 0}
acceptance = {capacitance_change_pct = "20 %", tan_delta = 0.3}
"""


@contextmanager
def lab_in(folder):
    """Gives the dashboard's address, and the parts that the test can put on the meter's clip."""
    world = World(WorldSpec(), SimulatedClock(), POSITIONS.values())
    meter = IM3536(world)
    bench = {
        "name": "tray",
        "circuit": {"positions": 80, "resistance_ohm": "1 kohm"},
        "analyzer": {"driver": "hioki-im3500", **meter.options},
        "safety": {"max_voltage_v": 16, "max_temperature_c": 125},
    }
    (folder / "benches").mkdir(parents=True)
    write_toml(folder / "benches" / "tray.toml", bench | BY_HAND)
    with ExitStack() as stack:
        stack.callback(meter.shut_down)
        service = spawn("service", folder, "--port", 0, stdout=subprocess.PIPE, text=True)
        stack.enter_context(service)
        stack.callback(service.kill)
        stack.callback(stop_all, folder, 60)
        yield service.stdout.readline().removeprefix("Dashboard: ").strip(), meter


def confirm_until(page, goal):
    """Do as each request says until `goal` shows. Returns the requests."""
    button = page.get_by_role("button", name="Done, continue")
    asked = []
    while True:
        expect(goal.or_(button).first).to_be_visible()
        if goal.is_visible():
            return asked
        asked.append(button.get_attribute("data-argument"))
        button.click()
        expect(page.locator(".notice", has_text=asked[-1])).to_have_count(0)


def read_tray(page, meter):
    """Clip on whichever unit the page names, with no key and no button."""
    cue = page.locator("[data-cue]")
    while True:
        expect(cue).to_have_attribute("data-cue", "clip")
        if not (unit := cue.get_attribute("data-unit")):
            return
        meter.world.set_relays(analyzer=frozenset([POSITIONS[unit]]))
        expect(cue).to_have_attribute("data-cue", "unclip")
        assert page.evaluate("document.documentElement.scrollWidth") == page.viewport_size["width"]
        meter.world.set_relays(analyzer=frozenset())


def test_from_set_up_through_two_trays_to_a_verdict(tmp_path):
    with (
        chromium() as browser,
        lab_in(tmp_path / "lab") as (url, meter),
        watched_page(browser, viewport=DESK) as (page, seen),
    ):
        page.goto(url)
        page.get_by_role("link", name="Create a campaign").first.click()
        page.get_by_role("link", name="Paste a campaign file").click()
        page.locator("select[name=bench]").select_option("tray")
        page.locator("textarea").fill(CAMPAIGN)
        page.get_by_role("button", name="Next: pre-flight").first.click()
        page.get_by_label("mounted, the right way round").check()
        page.get_by_role("button", name="Start").first.click()

        confirm_until(page, page.get_by_role("link", name="Read the tray"))
        page.get_by_role("link", name="Read the tray").click()
        first_unit = page.locator("[data-cue=clip][data-unit=C1]")
        expect(page.locator("[data-command=confirm]")).to_be_visible()
        assert meter.readings == 0
        confirm_until(page, first_unit)
        read_tray(page, meter)

        page.set_viewport_size(PHONE)
        asked = confirm_until(page, first_unit)
        assert any("105 °C" in each for each in asked)
        assert any("10 V" in each for each in asked)
        assert sum(each.startswith("Discharge the tray") for each in asked) == 1
        read_tray(page, meter)
        expect(page.locator(".result")).to_contain_text("Passes up to 0.3")

        confirm_until(page, page.locator("[data-state=finished]"))
        page.get_by_role("link", name="Verdict").first.click()
        answer = page.request.get(urljoin(url, "/api/campaigns/by-tray/verdict"))
        assert answer.json()["verdict"] == "pass"
        assert (seen.errors, meter.complaints) == ([], [])

"""A test by hand in the dashboard."""

from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.bench.verdict.lots import LIMITS, NEW, begin, enter, verdict
from tests.dashboard import Html, chromium, client_of, open_drawn, served, watched_page
from tests.stores import FORMULA
from tests.support import cli, column

SET_UP = {
    "name": "lot 7/26",
    "phases[1].duration_h": "1000",
    "phases[1].temperature_c": "105",
    "phases[1].voltage_v": "10",
    "units": "2",
    "serial_numbers": "017, 018",
    "part.capacitance_f": "2200",
    "part.rated_voltage_v": "10",
    "acceptance.initial.tan_delta": "0.24",
    "acceptance.capacitance_change_pct": "20",
    "acceptance.tan_delta": "2 x limit",
    "acceptance.leakage_a": "220",
}


def inputs(response):
    found = (each for tag, each in Html(response).elements if tag == "input" and "name" in each)
    return {each["name"]: each.get("value", "") for each in found}


@pytest.mark.browser
@pytest.mark.thorough
def test_from_an_empty_folder_to_a_report_in_a_browser():
    with (
        served("new.db") as dashboard,
        chromium() as browser,
        watched_page(browser) as (page, seen),
    ):
        page.goto(dashboard.url + "enter")
        for key, text in SET_UP.items():
            page.fill(f'[name="{key}"]', text)
        page.get_by_role("button", name="Begin the test").click()
        for hours, c2_tan_delta in ((0, "0.1"), (1000, "1.4")):
            if hours:
                page.get_by_role("link", name="1000 h").click()
            for unit, tan_delta in (("C1", "0,1"), ("C2", c2_tan_delta)):
                for name, text in (("C", 2200 - hours / 10), ("tan δ", tan_delta), ("Leakage", 30)):
                    page.get_by_label(f"{unit} {name}", exact=True).fill(str(text))
            page.get_by_role("button", name="Save").click()
        page.get_by_role("link", name="See the verdict").click()
        expect(page.locator("[data-verdict=fail]")).to_contain_text("C2 (tan δ)")

        page.get_by_role("link", name="Enter readings").click()
        page.get_by_label("C2 tan δ").fill("0.14")
        page.get_by_label("Reason").fill("slipped a decimal")
        page.get_by_role("button", name="Save").click()
        page.get_by_role("link", name="See the verdict").click()
        expect(page.locator("[data-verdict=pass]")).to_contain_text("2 of 2 units")
        with page.expect_download() as download:
            page.get_by_role("link", name="Report").click()
        download.value.save_as("report.html")
        open_drawn(page, Path("report.html").absolute().as_uri())
        for words in (
            "2 of 2 units met every limit",
            "018",
            "10 V DC and 105 °C",
            "tan δ 1.4 -> 0.14",
            "Approved by",
        ):
            expect(page.locator("body")).to_contain_text(words, use_inner_text=True)
        assert seen.errors == []


def test_a_refused_form_keeps_what_was_typed():
    with client_of("capbench.db") as client:
        refused = client.post("/enter", data=SET_UP | {"acceptance.tan_delta": FORMULA})
        assert refused.status_code == 422
        assert "Limits after the test, tan δ, at most: expected" in Html(refused.text).text
        assert inputs(refused.text)["acceptance.tan_delta"] == FORMULA
        form = client.post("/enter", data=SET_UP)
        assert "already" in client.post("/enter", data=SET_UP).text
        typed = inputs(form) | {"capacitance_f:C1": "2150", "capacitance_f:C2": "21500"}
        refused = client.post(form.url.copy_with(query=b"at_h=0"), data=typed)
        assert refused.status_code == 422 and inputs(refused.text)["capacitance_f:C1"] == "2150"
    assert column("capbench.db", "SELECT unit FROM readings") == []


def test_an_old_page_undoes_nothing_that_a_colleague_typed():
    begin(units=["C1", FORMULA])
    enter("C1", 0, NEW[:1])
    with client_of("capbench.db") as client:
        old = inputs(client.get("/campaigns/trial/enter?at_h=0"))
        enter("C1", 0, ("2100uF", "0.09"), "--why", "misread")
        typed = old | {f"capacitance_f:{FORMULA}": "2150", "why": "none needed"}
        client.post("/campaigns/trial/enter?at_h=0", data=typed).raise_for_status()
    stored = column("capbench.db", "SELECT capacitance_f FROM readings ORDER BY unit = 'C1'")
    assert stored == [2150e-6, 2100e-6]


def test_amending_in_the_form_keeps_what_the_form_does_not_show():
    groups = [{"name": "A", "units": ["C1", "C2"]}]
    begin(groups=groups, acceptance=LIMITS | {"guard_band_pct": 5}, serial_numbers={"C2": "x"})
    before = cli("show", "--json").json["settings"]
    with client_of("capbench.db") as client:
        form = inputs(client.get("/campaigns/trial/setup"))
        edited = form | {"acceptance.leakage_a": "50", "acceptance.initial.leakage_a": ""}
        client.post("/campaigns/trial/setup", data=edited).raise_for_status()
    before["acceptance"]["leakage_a"], before["acceptance"]["initial"]["leakage_a"] = 50e-6, None
    assert cli("show", "--json").json["settings"] == before
    assert verdict()["groups"][0]["group"] == "A"

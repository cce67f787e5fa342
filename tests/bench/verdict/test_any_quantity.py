"""A mass, and a quantity of the lab's own, in everything that a user sees."""

import csv
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.bench.verdict.lots import begin, enter, plan, verdict
from tests.bench.verdict.test_forms import SET_UP, inputs
from tests.browsing import press
from tests.dashboard import Html, chromium, client_of, open_drawn, served, watched_page
from tests.support import cli, column, rows

DB = "capbench.db"
HEIGHT = {"name": "height_mm", "unit": "mm"}
ENDS = [{"quantity": "mass_g", "loss_pct": 5}, {"quantity": "height_mm", "above": 21}]
DRYING = {"units": 3, "acceptance": None, "quantities": [HEIGHT], "end_of_life": {"limits": ENDS}}
# By unit, the grams lost and the millimetres gained in an hour.
RATES = {"C1": (1e-4, 1e-5), "C2": (1e-5, 7e-4), "C3": (2.2e-4, 1e-5)}


def succeed(*words):
    outcome = cli(*words)
    assert outcome.code == 0, outcome.err
    return outcome


@pytest.fixture
def drying():
    """C1 will dry out at 1600 h and C2 swell past its limit at 1429 h. C3 dried out at 727 h."""
    begin(**DRYING)
    lines = ["unit,hours,C at 120 Hz (uF),ESR (mohm),mass (g),height (mm)"]
    for hours in range(0, 801, 200):
        for unit, (loss_g, gain_mm) in RATES.items():
            sizes = (
                2200 - hours / 50,
                50 + hours / 100,
                3.2 - loss_g * hours,
                20 + gain_mm * hours,
            )
            lines.append(f"{unit},{hours}," + ",".join(f"{size:.4f}" for size in sizes))
    Path("oven.csv").write_text("\n".join(lines))
    succeed("import", "oven.csv", "--campaign", "trial")
    enter("C1", 1000, (), "--value", "mass_g=3.11", "--by", "Ann")
    enter("C1", 1000, (), "--value", "mass_g=3.1", "--why", "misread the balance")


def stored_values(campaign):
    """With the numbers to twelve digits, which a workbook keeps."""
    names = "unit, aging_h, quantity, value, round(change_pct, 9)"
    query = (
        f"SELECT {names} FROM reading_values WHERE campaign = '{campaign}' ORDER BY 1, 2, 3, 4, 5"
    )
    return [(*head, value and f"{value:.12g}", change) for *head, value, change in rows(DB, query)]


def exported(*flags):
    succeed("export", "trial", "--out", "out.csv", *flags)
    return list(csv.DictReader(Path("out.csv").read_text(encoding="utf-8").splitlines()))


def test_each_limit_is_forecast_and_fails_a_unit(drying):
    dries, swells, dried = succeed("status", "--json").json[0]["units"]
    assert (dries["limited_by"], swells["limited_by"]) == ("mass_g", "height_mm")
    assert 1000 + dries["rul_h"] == pytest.approx(1600, rel=0.05)
    assert 800 + swells["rul_h"] == pytest.approx(1429, rel=0.05)
    assert (dried["status"], dried["reason"]) == ("failed", "mass down 5.5 %")


def test_a_unit_that_was_only_weighed_last_shows_all_its_latest_values(drying):
    unit = succeed("status", "--json").json[0]["units"][0]
    assert (unit["aging_h"], unit["capacitance_f"]) == (1000, pytest.approx(2184e-6))
    assert unit["esr_increase_pct"] == pytest.approx(16)
    assert {name: each["aging_h"] for name, each in unit["values"].items()} == {
        "mass_g": 1000,
        "height_mm": 800,
    }
    assert "3.1000 g" in succeed("status").out
    with client_of(DB) as client:
        from_api = client.get("/api/campaigns/trial").json()["units"][0]
        latest = Html(client.get("/campaigns/trial/verdict")).text
    assert from_api["values"]["mass_g"]["value"] == 3.1
    assert "C1 800.0 2,184" in latest


def test_the_pages_name_and_plot_what_limits_each_unit(drying):
    with client_of(DB) as client:
        campaign = client.get("/campaigns/trial")
        dries, swells, dried = (Html(client.get(f"/campaigns/trial/units/{u}")) for u in RATES)
    page = Html(campaign)
    for words in ("h, by mass", "h, by height", "a mass loss of 5 % or height above 21 mm"):
        assert words in page.text
    assert "width: 56.0%" in campaign.text  # C2 has gone 0.56 mm of the way to its limit
    assert page.trace("Height", "C2")["y"][-1] == 20.56
    assert page.trace("Change of mass", "C1")["x"][-1] == 1000

    end_h = dries.trace("Capacitance loss and forecast", "End by mass")["x"][0]
    assert end_h == pytest.approx(1600, rel=0.05)
    assert max(dries.trace("Mass loss and forecast", "Forecast")["y"]) >= 5
    assert swells.trace("Height and forecast", "Measured")["y"] == pytest.approx(
        [20, 20.14, 20.28, 20.42, 20.56]
    )
    assert max(swells.trace("Height and forecast", "Forecast")["y"]) >= 21
    assert "its life ended at about 727.3 h" in dried.text


def test_the_report_has_them_without_any_acceptance_limit(drying):
    succeed("report", "--out", "report.html")
    report = Html(Path("report.html").read_text(encoding="utf-8"))
    assert {"Height", "Change of mass", "Mass loss and forecast"} <= report.figures.keys()
    for words in ("mass down 5.5 %", "Height, mm", "misread the balance"):
        assert words in report.text


def test_the_pages_list_corrections_and_origins(drying):
    with client_of(DB) as client:
        for path in ("", "/verdict", "/units/C1"):
            text = Html(client.get(f"/campaigns/trial{path}")).text
            assert "Corrections Unit At h What Was Is now Corrected Why C1 1000 Mass 3.11 g" in text
        assert "Height 20.008 mm 0.04 oven.csv, row 14" in text
        assert "Corrections" not in Html(client.get("/campaigns/trial/units/C2")).text


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_the_export_of_all_values_imports_back(drying, ending):
    enter("C2", 1000, ("OL",), "--value", "height_mm=OL", "--esr", "61m")
    enter("C3", 1000, (), "--defect", "vented")
    succeed("export", "trial", "--table", "values", "--out", f"values.{ending}")
    succeed("import", f"values.{ending}", "--campaign", "back", "--settings", plan(**DRYING))
    assert stored_values("back") == stored_values("trial")
    reasons = column(DB, "SELECT reason FROM units WHERE name = 'C3'")
    assert reasons[0] == reasons[1]

    before = stored_values("trial")
    succeed("import", f"values.{ending}", "--campaign", "trial")
    assert before == stored_values("trial")
    assert "left out 'height_mm'" in succeed("import", f"values.{ending}", "--campaign", "x").err


def test_an_export_of_changes_alone_imports_back():
    Path("loss.csv").write_text("unit,hours,loss (%)\nC1,0,0\nC1,100,2.5\nC1,100,2.7\n")
    succeed("import", "loss.csv", "--campaign", "trial")
    exported("--table", "values")
    succeed("import", "out.csv", "--campaign", "back")
    assert stored_values("back") == stored_values("trial")


@pytest.mark.parametrize("table", ["values", "readings", "datasheet_values"])
def test_excluded_readings_are_exported_on_request_and_never_come_back(drying, table):
    succeed("exclude", "trial", "--unit", "C2", "--at-h", 400, "--why", "wet")
    flags = ("--table", table, "--unit", "C2")
    assert "400.0" not in {row["aging_h"] for row in exported(*flags)}
    marked = exported(*flags, "--with-excluded")
    assert {row["aging_h"] for row in marked if row["excluded"] == "True"} == {"400.0"}
    with client_of(DB) as client:
        query = {"unit": "C2", "with_excluded": True}
        items = client.get(f"/api/campaigns/trial/{table}", params=query).json()["items"]
        assert client.get("/api/campaigns/trial/events", params=query).status_code == 422
    assert [str(item["excluded"]) for item in items] == [row["excluded"] for row in marked]
    assert "marked excluded" in succeed("import", "out.csv", "--campaign", "back").err
    ages_h = column(DB, "SELECT aging_h FROM readings WHERE campaign = 'back' ORDER BY 1")
    assert ages_h == [0, 200, 600, 800]


def test_the_import_form_asks_why_values_are_replaced(drying):
    with client_of(DB) as client:
        home = next(
            each for each in Html(client.get("/import")).values("action") if "/import/" in each
        )
        client.put(f"{home}/files/again.csv", content="unit,hours,mass (g)\nC2,800,3.19\n")
        form = {"campaign": "trial", "replace": "yes"}
        form |= {"seen": inputs(client.post(home, data=form))["seen"], "do": "store"}
        refused = Html(client.post(home, data=form).text).text
        assert "say why" in refused
        assert "It replaces 1 stored value" in refused
        assert column(DB, "SELECT why FROM corrections WHERE unit = 'C2'") == []
        client.post(home, data=form | {"why": "weighed again"})
    assert column(DB, "SELECT why FROM corrections WHERE unit = 'C2'") == ["weighed again"]


def limit_row(key, quantity, way, bound):
    return {f"{key}.quantity": quantity, f"{key}.way": way, f"{key}.bound": bound}


def test_the_set_up_page_keeps_adds_and_removes_limits(drying):
    def settings():
        return client.get("/api/campaigns/trial").json()["settings"]

    with client_of(DB) as client:
        before = settings()
        form = inputs(client.get("/campaigns/trial/setup"))
        client.post("/campaigns/trial/setup", data=form | {"report.customer": "Acme"})
        assert settings() == before | {"report": before["report"] | {"customer": "Acme"}}

        form = inputs(client.get("/campaigns/trial/setup"))
        form |= limit_row("end_of_life.limits[2]", "", "above", "")
        form |= limit_row("acceptance.limits[1]", "impedance_100khz_ohm", "above", "2 x limit")
        form |= limit_row("acceptance.initial.limits[1]", "impedance_100khz_ohm", "above", "45")
        refused = client.post("/campaigns/trial/setup", data=form)
        assert "Initial limit 1, Limit: give the limit with its unit" in Html(refused.text).text
        form["acceptance.initial.limits[1].bound"] = "45 mΩ"
        shown = Html(client.post("/campaigns/trial/setup", data=form)).text
        assert "|Z| at 100 kHz, mΩ max 90 mΩ" in shown
        assert [each["quantity"] for each in settings()["end_of_life"]["limits"]] == ["mass_g"]
        log = Html(client.get("/campaigns/trial/events")).text
    assert "End of life, Limit 2, Ends above: 21 → not set" in log
    assert "Limit 1, Quantity: not set → |Z| at 100 kHz" in log
    assert "limits[" not in log
    assert "[]" not in log


def test_an_old_set_up_page_keeps_a_limit_that_a_colleague_has_added(drying):
    with client_of(DB) as client:
        form = inputs(client.get("/campaigns/trial/setup"))
        added = limit_row("end_of_life.limits[3]", "mass_g", "below", "3 g")
        client.post("/campaigns/trial/setup", data=form | added).raise_for_status()
        changed = client.post(
            "/campaigns/trial/setup", data=form | {"end_of_life.limits[1].bound": "6"}
        )
        assert "Someone has changed the same settings" in changed.text
        client.post("/campaigns/trial/setup", data=form | {"report.customer": "Acme"})
        assert (
            len(client.get("/api/campaigns/trial").json()["settings"]["end_of_life"]["limits"]) == 3
        )


@pytest.mark.parametrize(
    ("limit", "words"),
    [
        ({"quantity": "mass_g", "loss_pct": 0.05}, "Is it 5 %?"),
        ({"quantity": "mass_g", "loss_pct": 95}, "the loss is 5 %"),
        ({"quantity": "impedance_100khz_ohm", "rise_pct": 2}, "A doubling is 100 %"),
        ({"quantity": "impedance_100khz_ohm", "below": "90 mohm"}, "Should it fail above it?"),
        ({"quantity": "impedance_100khz_ohm", "above": 90}, "Is its unit right?"),
        ({"quantity": "capacitance_120hz_f", "below": 1800}, "Is its unit right?"),
        ({"quantity": "tan_delta_120hz", "above": "200 %"}, '"2 x limit"'),
        ({"quantity": "height_mm", "above": "200 x initial reading"}, "is 200 times"),
    ],
)
def test_an_absurd_limit_on_any_quantity_is_questioned(limit, words):
    settings = DRYING | {"end_of_life": {"limits": [limit]}}
    refused = cli("enter", plan(**settings))
    assert refused.code == 2
    assert words in refused.err
    begin(**settings, confirmed=[f"end_of_life.limits[1].{list(limit)[1]}"])


def test_a_mass_with_a_slipped_decimal_is_questioned(drying):
    assert "far from the 3.2 g" in enter("C2", 1000, (), "--value", "mass_g=31.9", code=2).err


def test_an_esr_with_no_frequency_is_shown_and_the_verdict_says_how_to_state_it():
    begin(units=1, acceptance={"esr_ohm": "90 mohm"})
    Path("a.csv").write_text("unit,hours,C (uF),ESR (mohm)\nC1,0,2200,41\nC1,1000,2100,57\n")
    succeed("import", "a.csv", "--campaign", "trial")
    assert verdict()["verdict"] == "incomplete"
    with client_of(DB) as client:
        text = Html(client.get("/campaigns/trial/verdict")).text
    for words in ("ESR (frequency not stated), mΩ", "57.0", '"ESR at 100 kHz (mΩ)"'):
        assert words in text
    Path("a.csv").write_text(Path("a.csv").read_text().replace("ESR", "ESR at 100 kHz"))
    succeed("import", "a.csv", "--campaign", "trial")
    assert verdict()["verdict"] == "pass"


def test_a_change_to_100_hz_hides_and_drops_nothing():
    begin(units=1)
    enter("C1", 0, ("2150uF", "0.09"))
    with client_of(DB) as client:
        form = inputs(client.get("/campaigns/trial/setup"))
        shown = client.post(
            "/campaigns/trial/setup", data=form | {"acceptance.frequency_hz": "100"}
        )
        assert "C at 120 Hz, µF" in Html(shown).text
        grid = inputs(client.get("/campaigns/trial/enter?at_h=0"))
        assert (grid["capacitance_120hz_f:C1"], grid["capacitance_f:C1"]) == ("2150", "")
        client.post("/campaigns/trial/enter?at_h=0", data=grid | {"capacitance_f:C1": "2170"})
    held = dict(rows(DB, "SELECT quantity, value FROM reading_values"))
    assert (held["capacitance_120hz_f"], held["tan_delta_120hz"]) == (2150e-6, 0.09)
    assert held["capacitance_100hz_f"] == 2170e-6


@pytest.mark.browser
@pytest.mark.thorough
def test_a_quantity_is_declared_limited_typed_and_corrected_in_a_browser():
    def add_limit(row, quantity, way, bound):
        expect(page.get_by_label(f"{row}, Quantity")).to_be_visible()
        page.get_by_label(f"{row}, Quantity").fill(quantity)
        page.get_by_label(f"{row}, Fails if it").select_option(way)
        page.get_by_label(f"{row}, Limit").fill(bound)

    def save(hours, values):
        page.goto(f"{dashboard.url}campaigns/dry/enter?at_h={hours}")
        for label, text in values.items():
            page.get_by_label(label, exact=True).fill(text)
        press(page, "Save")

    with served(DB) as dashboard, chromium() as browser, watched_page(browser) as (page, seen):
        page.goto(dashboard.url + "enter")
        for key, text in (SET_UP | {"name": "dry"}).items():
            if not key.startswith("acceptance"):
                page.fill(f'[name="{key}"]', text)
        page.get_by_label("Own quantity 1, Name").fill("height_mm")
        page.get_by_label("Own quantity 1, Unit").fill("mm")
        expect(page.get_by_label("Final limit 2, Quantity")).to_be_hidden()
        add_limit("Final limit 1", "mass_g", "loss_pct", "5")
        add_limit("Final limit 2", "height_mm", "above", "21")
        press(page, "Begin the test")
        save(0, {"C1 Mass": "3.2", "C2 Mass": "3.2", "C1 Height": "20", "C2 Height": "20"})
        save(1000, {"C1 Mass": "3", "C2 Mass": "3.1", "C1 Height": "20.1", "C2 Height": "21.4"})
        page.get_by_role("link", name="See the verdict").click()
        expect(page.locator("[data-verdict=fail]")).to_contain_text("C2 (height)")

        save(1000, {"C1 Mass": "3.1"})
        expect(page.get_by_role("alert")).to_contain_text("say why")
        page.get_by_label("Reason").fill("misread the balance")
        press(page, "Save")
        page.get_by_role("link", name="Change the set-up").click()
        page.get_by_role("button", name="Remove final limit 2").click()
        page.get_by_role("button", name="Amend the test").click()
        expect(page.locator("[data-verdict=pass]")).to_be_visible()
        expect(page.locator("main")).to_contain_text("misread the balance")
        open_drawn(page, page.url)
        expect(page.get_by_role("group", name="Plot: Height")).to_be_visible()
    assert [error for error in seen.errors if "422" not in error] == []

"""The verdict, excluded readings, times, Excel and metrics: on the pages and in the terminal."""

import io
import re
import shutil
import time
from datetime import UTC, datetime
from pathlib import Path

import openpyxl
import pytest
from playwright.sync_api import expect

from bench.local_time import local_time
from tests.bench.web.operating import opened
from tests.browsing import open_drawn, sideways_overflows, without_plots
from tests.dashboard import Html, client_of, served
from tests.showcase import LEAKY, WORN, add_lots_read_by_hand, succeed
from tests.support import cli, column

DB = "capbench.db"
LOSS = "Capacitance loss"


def in_a_browser(test):
    return pytest.mark.browser(pytest.mark.thorough(test))


@pytest.fixture(scope="module")
def _lots(tmp_path_factory):
    db = tmp_path_factory.mktemp("lots") / DB
    add_lots_read_by_hand(db)
    return db


@pytest.fixture
def lots(_lots):
    """A client of the two lots, which lie in the folder where commands look for a store."""
    with client_of(shutil.copy(_lots, DB)) as client:
        yield client


@pytest.fixture
def url(lots):
    with served(DB) as server:
        yield server.url


@pytest.fixture
def in_kolkata(monkeypatch):
    if not hasattr(time, "tzset"):
        pytest.skip("Windows cannot change a process's zone")
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "IST-5:30")
        time.tzset()
        yield
    time.tzset()


def test_the_commands_lead_with_the_verdict_and_keep_end_of_life_apart(lots):
    leaky, worn = (cli("status", name).out.splitlines() for name in (LEAKY, WORN))
    assert leaky[1].split()[:8] == [
        "Verdict",
        "FAIL.",
        "1",
        "of",
        "3",
        "units",
        "failed:",
        "leakage.",
    ]
    assert "End of life reached by 0 of 3" in "".join(leaky)
    assert "PASS" in worn[1] and "failed" not in "".join(worn)
    assert any(re.match(r"C1 +PASS +end of life", line) for line in worn)
    assert re.search(rf"{LEAKY} +FAIL .*\n{WORN} +PASS ", cli("runs").out)
    assert [each["verdict"] for each in cli("runs", "--json").json] == ["fail", "pass"]


def test_the_verdict_on_an_open_page_follows_a_correction(lots):
    assert f"{LEAKY} has failed its test" in Html(lots.get("/")).text
    succeed("exclude", LEAKY, "--unit", "C2", "--at-h", 1000, "--why", "The wrong range")
    for path in ("/", f"/campaigns/{LEAKY}", "/campaigns"):
        text = Html(lots.get(path)).text
        assert "INCOMPLETE" in text and "FAIL" not in text and "has failed" not in text


def test_a_verdict_that_cannot_be_worked_out_hides_nothing_else(lots, monkeypatch):
    monkeypatch.setattr("bench.views.campaign.outcome.verdict_of", lambda *_: 1 / 0)
    for path in ("/", f"/campaigns/{LEAKY}"):
        text = Html(lots.get(path)).text
        assert "could not be worked out" in text and "1,000.0" in text and "PASS" not in text


def test_a_forecast_that_rests_on_little_is_a_range_and_says_so(lots):
    unit = cli("status", LEAKY, "--json").json[0]["units"][0]
    assert re.fullmatch(r"[\d,]+0 (to [\d,]+0 h|h or more)", unit["remaining_life"])
    pages = (Html(lots.get(f"/campaigns/{LEAKY}{path}")).text for path in ("", "/units/C1"))
    for text in (*pages, " ".join(cli("status", LEAKY).out.split())):
        assert unit["remaining_life"] in text and "with no earlier campaign as history" in text


def test_an_excluded_reading_is_marked_in_every_table_and_plot(lots):
    status, unit, verdict = (
        Html(lots.get(f"/campaigns/{LEAKY}{path}")) for path in ("", "/units/C2", "/verdict")
    )
    loss_pct = pytest.approx(100 * (1 - 2170 / 2200), abs=1e-4)
    assert status.trace(LOSS, "Excluded")["y"] == [loss_pct]
    assert status.trace(LOSS, "C2")["x"] == [0, 1000]
    assert unit.trace(f"{LOSS} and forecast", "Excluded")["y"] == [loss_pct]
    assert verdict.trace("Leakage", "Excluded")["y"] == [pytest.approx(15)]
    assert "1 excluded" in status.text and "500 (excluded)" in unit.text
    assert "A loose clip" in verdict.text.partition("Excluded readings")[2]
    assert "Excluded" not in str(Html(lots.get(f"/campaigns/{LEAKY}/units/C1")).figures)
    assert re.search(r"500\.0 +1\.36 +\[1\.36\] +1\.36", cli("show", LEAKY).out)
    assert "excluded: A loose clip" in cli("show", LEAKY, "--unit", "C2").out


def test_an_excluded_baseline_is_drawn_against_the_new_one(lots):
    succeed("exclude", LEAKY, "--unit", "C1", "--at-h", 0, "--why", "Still warm")
    marks = Html(lots.get(f"/campaigns/{LEAKY}")).trace(LOSS, "Excluded")
    assert marks["customdata"][0] == pytest.approx(100 * (1 - 2200 / 2170), abs=1e-4)


def test_an_absurd_reading_does_not_flatten_the_plot_once_it_is_excluded(lots):
    succeed("enter", LEAKY, "--unit", "C3", "--at-h", 750, "--capacitance", "1200uF")
    succeed("exclude", LEAKY, "--unit", "C3", "--at-h", 750, "--why", "A slip")
    page = Html(lots.get(f"/campaigns/{LEAKY}"))
    marks = page.trace(LOSS, "Excluded")
    assert marks["y"][-1] < 25 < marks["customdata"][-1] and "off the scale" in page.text


def test_the_terminal_and_the_report_give_the_pcs_time_with_its_zone(in_kolkata, trial_db):
    assert local_time(datetime(2027, 3, 31, 20, 0, tzinfo=UTC)) == "2027-04-01 01:30 UTC+05:30"
    with client_of(trial_db) as client:
        report = Html(client.get("/campaigns/trial/report"))
    printed = (cli(command, "--db", trial_db).out for command in ("show", "runs"))
    for text in (report.text, *printed):
        assert set(re.findall(r"-\d\d \d\d:\d\d(?::\d\d)?(.{10})", text)) == {" UTC+05:30"}
    assert report.figures["Chamber"]["layout"]["xaxis"]["title"]["text"] == "Time (UTC+05:30)"


def test_the_workbook_has_a_sheet_for_each_table_and_marks_what_is_excluded(lots):
    content = lots.get(f"/campaigns/{LEAKY}/workbook.xlsx?unit=C2").content
    book = openpyxl.load_workbook(io.BytesIO(content))
    assert book.sheetnames == ["readings", "datasheet_values", "values", "forecasts", "events"]
    header, *rows = book["datasheet_values"].values
    found = [dict(zip(header, row, strict=True)) for row in rows]
    assert sorted((row["aging_h"], row["leakage_a"], row["excluded"]) for row in found) == [
        (0, pytest.approx(30e-6), False),
        (500, pytest.approx(15e-6), True),
        (1000, pytest.approx(400e-6), False),
    ]


def test_metrics_give_the_verdict_and_the_latest_of_every_quantity(lots):
    def gauge(name, **labels):
        lines = lots.get("/metrics").text.splitlines()
        wanted = [f"capbench_{name}{{", LEAKY, *(f'{k}="{v}"' for k, v in labels.items())]
        [line] = [line for line in lines if all(each in line for each in wanted)]
        return float(line.rpartition(" ")[2])

    assert gauge("campaign_verdict", verdict="fail") == 1
    for hours, mass in ((0, 3.2), (500, 3.12)):
        succeed("enter", LEAKY, "--unit", "C1", "--at-h", hours, "--value", f"mass_g={mass}")
    assert gauge("unit_value", unit="C1", quantity="mass_g") == 3.12
    assert gauge("unit_change_percent", unit="C1", quantity="mass_g") == pytest.approx(-2.5)
    assert gauge("unit_value", unit="C2", quantity="leakage_a") == pytest.approx(400e-6)


@in_a_browser
def test_an_engineer_searches_sees_the_verdict_and_takes_the_workbook(page, url):
    open_drawn(without_plots(page), url)
    expect(page.locator(".campaign", has_text=LEAKY).locator("strong")).to_have_text("FAIL")
    expect(page.locator(".campaign", has_text=WORN)).to_contain_text("C1 end of life")
    expect(page.locator(".campaign", has_text=WORN)).not_to_contain_text("failed")
    for words, found in (("200 uF", []), ("c2", [WORN, LEAKY]), ("125 °C", [LEAKY])):
        page.get_by_label("Search campaigns").fill(words)
        with page.expect_navigation():
            page.keyboard.press("Enter")
        expect(page.locator("tbody th")).to_have_text(found)
    expect(page.locator("[data-outcome]")).to_have_text("FAIL")

    page.get_by_role("link", name=LEAKY).press("Enter")
    expect(page.locator(".lot-outcome")).to_be_in_viewport(ratio=1)
    expect(page.locator(".lot-outcome")).to_contain_text("1 of 3 units failed: leakage")
    excel = page.get_by_role("link", name="Excel")
    expect(excel).to_be_in_viewport(ratio=1)
    with page.expect_download() as download:
        excel.press("Enter")
    assert download.value.suggested_filename == f"{LEAKY}-results.xlsx"


@in_a_browser
def test_a_reading_is_excluded_by_keyboard_and_is_then_marked(page, url):
    open_drawn(page, f"{url}campaigns/{WORN}/units/C1")
    row = page.locator("#readings .listed tr", has_text="500.0")
    row.get_by_role("button", name="Exclude").press("Enter")
    page.keyboard.type("A cold room")
    page.keyboard.press("Enter")
    expect(row.get_by_text("excluded")).to_be_visible()
    expect(row.locator("td").first).to_have_css("text-decoration-line", "line-through")
    legend = page.locator(f'[data-plot="{LOSS} and forecast"] .legendtext')
    expect(legend.last).to_have_text("Excluded")
    assert sideways_overflows(page) == []
    page.get_by_role("button", name="Undo").press("Enter")
    page.keyboard.type("It was not")
    page.keyboard.press("Enter")
    expect(row.get_by_text("excluded")).to_have_count(0)


def tab_to(page, name):
    for _ in range(60):
        page.keyboard.press("Tab")
        if page.evaluate("document.activeElement.textContent.trim()") == name:
            return
    raise AssertionError(f"the Tab key does not reach {name}")


@in_a_browser
def test_a_campaigns_buttons_work_by_keyboard_and_keep_the_focus(page, url):
    open_drawn(without_plots(page), f"{url}campaigns/{WORN}")
    tab_to(page, "Archive")
    page.keyboard.press("Enter")
    expect(page.get_by_role("button", name="Take out of the archive")).to_be_focused()
    page.keyboard.press("Shift+Tab")
    page.keyboard.press("Enter")
    page.keyboard.press("ControlOrMeta+a")
    page.keyboard.type("renamed")
    page.keyboard.press("Enter")
    expect(page.locator("h1")).to_have_text("renamed")


@in_a_browser
@pytest.mark.parametrize("size", ["desk", "phone"])
def test_every_time_is_the_readers_own_with_its_zone(open_page, size, in_kolkata, trial_db):
    page = open_page(size, timezone_id="Pacific/Marquesas")  # UTC-09:30 all year
    [last_log] = column(trial_db, "SELECT max(measured_at) FROM climate")
    with served(trial_db) as server:
        open_drawn(page, f"{server.url}campaigns/trial")
        zones = re.findall(r"-\d\d \d\d:\d\d(?::\d\d)?(.{10})", page.inner_text("main"))
        chamber = page.locator('[data-plot="Chamber"]')
        expect(chamber.locator(".xtitle")).to_have_text("Time (UTC-09:30)")
        drawn = chamber.evaluate("plot => plot.data[0].x.at(-1)")
    assert set(zones) == {" UTC-09:30"}
    late = datetime.fromisoformat(f"{last_log}Z") - datetime.fromisoformat(f"{drawn}-09:30")
    assert abs(late.total_seconds()) < 1


@in_a_browser
def test_the_log_names_a_changed_limit_by_its_label(page, url, lots):
    form = opened(lots, f"/campaigns/{WORN}/setup")
    lots.post(form.action, data=form.fields | {"acceptance.capacitance_change_pct": "15"})
    open_drawn(page, f"{url}campaigns/{WORN}/events")
    expect(page.locator(".events")).to_contain_text("Capacitance change")
    assert not re.search(r"[a-z]_[a-z]", page.inner_text(".events"))


@in_a_browser
def test_on_a_phone_the_open_tab_and_the_last_column_are_in_view(phone_page, url, lots):
    rows = (f"C{number},0,2200\nC{number},10,2190\n" for number in range(1, 31))
    Path("many.csv").write_text("unit,aging_h,capacitance_uf\n" + "".join(rows))
    succeed("import", "many.csv", "--campaign", "many")
    open_drawn(without_plots(phone_page), f"{url}campaigns/many/units/C27")
    expect(phone_page.locator(".tabs [aria-current]")).to_be_in_viewport(ratio=1)

    open_drawn(phone_page, f"{url}campaigns/{LEAKY}/verdict")
    margin = phone_page.locator(".sheet tr", has_text="C2").first.locator("td").last
    expect(margin).to_have_text("-180")
    expect(margin).to_have_attribute("data-label", re.compile("Leakage.*margin"))
    assert sideways_overflows(phone_page) == []

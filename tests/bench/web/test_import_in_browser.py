"""The import page in Chromium: a sheet is corrected in place, questioned, stored and undone."""

from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.browsing import accessibility_faults, sideways_overflows, without_plots
from tests.dashboard import served
from tests.support import cli, rows, wait_until

pytestmark = [pytest.mark.browser, pytest.mark.thorough]

DB = "capbench.db"
# Its hours are really days, which only its owner can know.
DAYS = "Unit,Oven (°C),Hours,C (uF)\n" + "".join(
    f"{unit},{oven},{day},{1000 - rate * day}\n"
    for unit, oven, rate in (("A", 85, 2), ("B", 105, 6))
    for day in (0, 10, 20, 30)
)
MARKED = "Sample,Maker,Life (h)\n" + "".join(
    f"{maker}{n},{maker},{life}\n"
    for maker, lives in (("X", "820 1130 1290 1475 2000#"), ("Y", "410 560 700 745 990"))
    for n, life in enumerate(lives.split())
)
AGES = "SELECT DISTINCT aging_h FROM readings WHERE campaign = '{}' ORDER BY 1"


@pytest.fixture
def url():
    with served(DB) as dashboard:
        yield dashboard.url.rstrip("/")


def upload(page, url, name, text):
    Path(name).write_text(text, encoding="utf-8")
    page.goto(f"{url}/import")
    page.get_by_label("Choose files").set_input_files(name)
    page.wait_for_url("**/import/*")
    page.wait_for_selector("body[data-drawn]")


def press(page, name):
    with page.expect_navigation():
        page.get_by_role("button", name=name).first.press("Enter")


def drawn(page, what):
    """Playwright's own wait evaluates a string, which the page's policy forbids."""
    return wait_until(lambda: page.evaluate(f"document.querySelector('.js-plotly-plot')?.{what}"))


def test_a_column_is_corrected_in_place_and_its_layout_serves_the_next_file(page, url):
    upload(page, url, "first.csv", DAYS)
    expect(page.get_by_label("Meaning of column B")).to_have_value("temperature")
    assert drawn(page, "data.map((each) => each.name)") == ["85 °C", "105 °C"]
    page.get_by_label("Unit of column C").select_option("days")
    page.get_by_label("Ends at a loss of").fill("15")
    page.keyboard.press("Tab")
    expect(page.get_by_text("1 of 2 units in these files has reached that")).to_be_visible()
    assert drawn(page, "data[0].x") == [0, 240, 480, 720]
    assert drawn(page, "layout.shapes[0].y0") == 15
    assert not Path(DB).exists()

    page.reload()
    expect(page.get_by_label("Unit of column C")).to_have_value("days")
    assert drawn(page, "data?.[0].x.at(-1) === 720")
    assert (accessibility_faults(page), sideways_overflows(page)) == ([], [])

    page.get_by_text("Keep this layout").click()
    page.get_by_label("Name of the layout").fill("oven log")
    press(page, "Save the layout")
    with page.expect_download() as download:
        page.get_by_role("link", name="Download it").click()
    download.value.save_as("oven.toml")
    page.get_by_label("Ends at an ESR rise of").fill("much")
    page.get_by_label("Campaign", exact=True).clear()
    press(page, "Store them")
    expect(page.locator("[data-mistakes] li")).to_have_count(2)
    expect(page.locator("[aria-invalid=true]").first).to_be_focused()
    page.get_by_label("Ends at an ESR rise of").clear()
    page.get_by_label("Campaign", exact=True).fill("first")
    page.keyboard.press("Tab")
    expect(page.get_by_text("to the new campaign first")).to_be_visible()
    press(page, "Store them")
    expect(page).to_have_url(f"{url}/campaigns/first")
    assert rows(DB, AGES.format("first")) == [(0,), (240,), (480,), (720,)]
    assert rows(DB, "SELECT temperature_c, status FROM unit_details ORDER BY unit") == [
        (85, "active"),
        (105, "failed"),
    ]

    upload(page, url, "second.csv", DAYS.replace(",30,", ",40,"))
    expect(page.get_by_label("A saved layout has these headings")).to_have_value("oven log")
    assert drawn(page, "data[0].x.at(-1)") == 960
    for number, layout in enumerate(("oven log", "oven.toml")):
        assert cli("import", "second.csv", "--campaign", number, "--layout", layout).code == 0
        assert rows(DB, AGES.format(number))[-1] == (960,)


def test_a_table_of_lives_is_questioned_kept_and_fitted_by_maker(open_page, url):
    page = without_plots(open_page("phone", "dark"))
    upload(page, url, "lives.csv", MARKED)
    expect(page.get_by_text("One thing needs your answer")).to_be_visible()
    assert (accessibility_faults(page), sideways_overflows(page)) == ([], [])
    page.locator("[type=radio][value$='=survived']").press("Space")
    press(page, "Use these answers")
    press(page, "Keep it")
    expect(page).to_have_url(f"{url}/lives/lives")
    expect(page.get_by_role("heading", name="Maker X")).to_be_visible()
    expect(page.get_by_text("4 of 5 units failed.")).to_be_visible()
    page.wait_for_selector("body[data-drawn]")
    assert (accessibility_faults(page), sideways_overflows(page)) == ([], [])
    assert rows(DB, "SELECT name FROM campaigns") == []


def test_an_import_is_undone_from_its_campaign_s_page(page, url):
    without_plots(page)
    for name, text in (("a.csv", DAYS), ("b.csv", "Unit,Hours,C (uF)\nC,0,470\nC,10,468\n")):
        Path(name).write_text(text, encoding="utf-8")
        assert cli("import", name, "--campaign", "lot").code == 0
    page.goto(f"{url}/campaigns/lot")
    page.locator("main a[href^='/import?']").first.click()
    expect(page.get_by_label("Undo the import of b.csv")).to_be_enabled()
    page.get_by_label("Undo the import of b.csv").press("Enter")
    expect(page.get_by_role("dialog")).to_contain_text("removes the 1 unit that it made: C")
    press(page, "Undo it")
    expect(page.get_by_label("Undo the import of b.csv")).to_have_count(0)
    assert rows(DB, "SELECT unit FROM unit_details ORDER BY 1") == [("A",), ("B",)]

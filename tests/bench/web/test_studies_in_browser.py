"""Studies and the pages of life in a real browser, and a study's report on paper."""

import re
import zipfile
from pathlib import Path

import numpy as np
import pytest

from tests.bench.studies import makers
from tests.browsing import accessibility_faults, sideways_overflows, without_plots
from tests.dashboard import served
from tests.printing import printed_pages
from tests.support import cli

pytestmark = [pytest.mark.browser, pytest.mark.thorough]


@pytest.fixture
def site():
    with served(Path("lab.db").resolve()) as dashboard:
        yield dashboard.url.rstrip("/")


@pytest.fixture
def connectors(samples):
    return samples / "degradation" / "connector_relaxation.csv"


def assert_published_life(page):
    """Yang's connectors at 40 °C and 30 %: other fits give 120,000 to 128,000 h, and 0.7 eV."""
    page.wait_for_selector("body[data-drawn] .finding:has-text('at 40 °C')")
    text = page.inner_text("main")
    life_h = re.search(r"B10 life is ([\d,]+) h at 40 °C", text)[1].replace(",", "")
    assert float(life_h) == pytest.approx(126_000, rel=0.03)
    assert float(re.search(r"energy is ([\d.]+) eV", text)[1]) == pytest.approx(0.7, abs=0.02)
    assert accessibility_faults(page) == [] and sideways_overflows(page) == []


def test_one_uploaded_table_gives_a_study_its_life_in_service(site, connectors, phone_page):
    page = without_plots(phone_page)
    page.goto(f"{site}/studies")
    page.get_by_role("link", name="New study").click()
    page.wait_for_selector("body[data-drawn] form.study-form")
    page.get_by_label("Name of the study").fill("connectors")
    page.set_input_files("input[type=file]", connectors)
    page.fill("[name='use:temperature_c']", "40")
    page.reload()  # which loses neither the table nor what was typed
    page.wait_for_selector(".restored")
    assert accessibility_faults(page) == [] and sideways_overflows(page) == []
    page.fill("[name=loss_pct]", "30")
    page.keyboard.press("Enter")
    assert_published_life(page)

    with page.expect_download() as download:
        page.get_by_role("link", name="Data package").click()
    with zipfile.ZipFile(download.value.path()) as package:
        assert "datapackage.json" in package.namelist()
    page.get_by_role("button", name="Remove").click()
    page.locator("#ask").get_by_role("button", name="Remove").click()
    page.wait_for_selector("text=No studies yet")


def test_an_import_of_it_gives_the_same_on_the_degradation_page(site, connectors, open_page):
    page = without_plots(open_page("desk", "dark"))
    page.goto(f"{site}/import")
    page.wait_for_selector("body[data-drawn]")
    page.locator("input[type=file]").first.set_input_files(connectors)
    page.click("button[value=store]")
    page.get_by_role("link", name="Degradation").click()
    assert " h at 65 °C" in page.inner_text(".finding")
    page.fill("[name=temperature_c]", "40 °C")
    page.fill("[name=loss_pct]", "30")
    page.keyboard.press("Enter")
    assert_published_life(page)


def test_the_report_opens_with_the_answer_and_has_no_nearly_empty_page(desk_page):
    Path("lots.csv").write_text(makers.table(makers.MAKERS, np.random.default_rng(1), units=4))
    settings = 'name = "q"\ntables = "lots.csv"\ncompare = "maker"\npath = "power"\n'
    Path("q.toml").write_text(settings + "[use]\ntemperature_c = 55\n")
    said = cli("study", "q.toml", "--out", "q.html", "--json").json
    for paper in ("A4", "Letter"):
        pages = printed_pages(desk_page, Path("q.html"), paper)
        assert said["answer"][0] in pages[0].text and "SHA-256" in pages[-1].text
        assert min(page.filled for page in pages) > 0.4
    assert desk_page.seen.errors == [] and accessibility_faults(desk_page) == []

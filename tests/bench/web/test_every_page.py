"""Walks every page of the dashboard and the reports in real Chromium."""

from urllib.parse import urlsplit

import pytest

from tests.browsing import (
    SIZES,
    accessibility_faults,
    report_without_plots,
    sideways_overflows,
    without_plots,
)
from tests.showcase import every_page, open_any, page_routes, showcase

pytestmark = [pytest.mark.browser, pytest.mark.thorough]
NO_PAGES = {
    "/openapi.json",
    "/metrics",
    "/campaigns/{name}/workbook.xlsx",
    "/campaigns/{name}/package",
    "/layouts/{name}",
    "/lives/{name}/file",
    "/studies/{name}/package",
}
WITH_REAL_PLOTS = "unit-excluded"

HIDDEN_TABS = """() => [...document.querySelectorAll("nav [aria-current]")].filter((tab) => {
    const box = tab.getBoundingClientRect();
    return box.left < 0 || box.right > document.documentElement.clientWidth;
}).map((tab) => `the tab ${tab.textContent} is out of view`)"""


def faults_of(page):
    """Light at desk size, and then dark at phone size."""
    found = []
    for size, scheme in (("desk", "light"), ("phone", "dark")):
        page.set_viewport_size(SIZES[size]["viewport"])
        page.emulate_media(color_scheme=scheme)
        page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
        faults = [*accessibility_faults(page), *sideways_overflows(page)]
        faults += page.evaluate(HIDDEN_TABS)
        found += (f"{size}, {scheme}: {fault}" for fault in faults)
    page.set_viewport_size(SIZES["desk"]["viewport"])
    return found


def test_every_page_is_accessible_and_fits_its_screen(open_page, demo_db, tmp_path):
    quick = without_plots(open_page())
    faults = []
    with showcase(tmp_path, demo_db) as dashboard:
        pages = every_page(dashboard)
        for name, address in pages.items():
            page = open_page() if name == WITH_REAL_PLOTS else quick
            open_any(page, dashboard, address, tmp_path, report_without_plots)
            faults += (f"{address}, {fault}" for fault in faults_of(page))
        paths = [urlsplit(address).path for address in pages.values()]
        unvisited = {
            route.path
            for route in page_routes(dashboard)
            if not any(map(route.path_regex.match, paths))
        }
    assert not faults, "\n".join(faults)
    assert unvisited - NO_PAGES == set()

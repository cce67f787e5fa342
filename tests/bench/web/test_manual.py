"""The manual as Help."""

import subprocess
import sys

import pytest

from tests.browsing import accessibility_faults
from tests.dashboard import Html, client_of, served
from tests.manual.pages import ROOT


def test_the_site_builds_with_every_page_in_its_menu_and_no_broken_link(tmp_path):
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_help_needs_no_store_and_gives_only_its_own_files():
    client = client_of("absent.db")
    assert "capacitors" in Html(client.get("/help")).text
    for name in ("absent.html", "..%2Fmkdocs.yml", "%2Fetc%2Fpasswd"):
        assert client.get(f"/help/{name}").status_code == 404


@pytest.mark.thorough
@pytest.mark.browser
def test_help_is_searched_with_no_network(desk_page):
    with served("absent.db") as dashboard:
        desk_page.goto(dashboard.url)
        desk_page.get_by_role("link", name="Help").click()
        desk_page.get_by_label("Search the manual").fill("Touchstone")
        desk_page.locator("#mkdocs-search-results a").first.click()
        desk_page.wait_for_url(lambda url: "index.html" not in url)
        assert "Touchstone" in desk_page.locator("main").inner_text()
        assert accessibility_faults(desk_page) == []
    assert desk_page.seen.errors == []
    assert all(url.startswith(dashboard.url) for url in desk_page.seen.requests)

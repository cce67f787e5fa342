"""The pages that analyse campaigns say on PostgreSQL exactly what they say on SQLite."""

import re

import pytest

from bench.store.copies.copying import copy_campaign
from bench.store.db.database import open_database
from tests.dashboard import Html, client_of
from tests.showcase import (
    LEAKY,
    WORN,
    add_imported_makers,
    add_lots_read_by_hand,
    add_study,
    succeed,
)
from tests.stores import server_database

pytestmark = [pytest.mark.postgres, pytest.mark.thorough]
TIME = re.compile(r"\d{4}-\d\d-\d\d \d\d:\d\d")  # the two studies are saved a moment apart
NASA = "/campaigns/nasa-eos"
# Each with some words that show that the analysis was made, and not only its empty frame.
PAGES = {
    f"{NASA}/life": "Weibull",
    f"{NASA}/degradation": "B10",
    f"{NASA}/units/C3": "A cold room",
    f"/campaigns/{LEAKY}": "1 of 3 units failed",
    f"/campaigns/{LEAKY}/verdict": "A loose clip",
    "/campaigns/makers/degradation": "B10",
    "/compare?campaign=makers": "faster",
    "/studies/which-maker": "Acme lasts longest",
    "/campaigns?q=125+°C+c2": "1 campaign",
}


@pytest.fixture
def both(demo_db):
    """Clients of the same campaigns on SQLite and on PostgreSQL."""
    with server_database() as url:
        add_imported_makers(demo_db)
        add_lots_read_by_hand(demo_db)
        succeed(
            "exclude",
            "nasa-eos",
            "--unit",
            "C3",
            "--at-h",
            94,
            "--why",
            "A cold room",
            "--db",
            demo_db,
        )
        with open_database(demo_db) as source:
            for name in ("nasa-eos", "makers", LEAKY, WORN):
                copy_campaign(source, name, url)
        with client_of(demo_db) as on_sqlite, client_of(url) as on_postgresql:
            add_study(on_sqlite)
            add_study(on_postgresql)
            yield on_sqlite, on_postgresql


def test_the_analyses_have_the_same_words_and_plots_on_both(both):
    for path, words in PAGES.items():
        expected, found = (Html(client.get(path)) for client in both)
        assert words in found.text, path
        assert TIME.sub("", found.text) == TIME.sub("", expected.text), path
        assert found.figures == expected.figures, path
    expected, found = (
        sorted(line for line in client.get("/metrics").text.splitlines() if "_unit_" in line)
        for client in both
    )
    assert found == expected and any('quantity="leakage_a"' in line for line in found)

"""Pages of a long campaign, measured in SQLite's steps, which no load on the machine changes."""

import pytest
import sqlalchemy as sa

from tests.dashboard import Html, client_of
from tests.long_campaign import long_campaign

TRIAL = "/campaigns/trial"
PAGES = ["/", "/metrics", TRIAL, f"{TRIAL}/events?problems=1", f"/api{TRIAL}/climate"]
# A fit needs every reading, so these may only cost no more once they have been made.
KEPT_PAGES = [*PAGES, "/compare?campaign=trial", f"{TRIAL}/life", f"{TRIAL}/units/C1"]


@pytest.fixture(scope="module")
def stores(tmp_path_factory):
    return [long_campaign(tmp_path_factory.mktemp("long"), hours) for hours in (4000, 16_000)]


def steps_for(db, visits, pages):
    """Of the last visit to each page."""
    steps, found = [], {}
    with client_of(db) as client:
        engine = client.app.state.store.database().engine

        @sa.event.listens_for(engine, "checkout")
        def count(connection, *_):
            connection.set_progress_handler(lambda: steps.append(1), 10)

        for page in pages:
            for _ in range(visits):
                steps.clear()
                client.get(page).raise_for_status()
            found[page] = len(steps)
    return found


@pytest.mark.parametrize(("visits", "pages"), [(1, PAGES), (2, KEPT_PAGES)])
@pytest.mark.thorough
def test_four_times_the_hours_take_no_more_work(stores, visits, pages):
    short, long = (steps_for(db, visits, pages) for db in stores)
    assert all(short.values())
    assert {page: long[page] for page in pages if long[page] > 1.5 * short[page] + 10} == {}


def test_a_thinned_plot_says_so_keeps_both_ends_and_can_be_drawn_in_full(stores):
    with client_of(stores[1]) as client:
        thin, whole = (Html(client.get(TRIAL + query)) for query in ("", "?every=1"))
    hours = thin.trace("Capacitance loss", "C15")["x"]
    assert len(hours) < 50 and hours[0] == 0 and hours[-3:] == [15_800, 15_900, 16_000]
    assert "One characterization in" in thin.text and "?every=1" in thin.values("href")
    assert whole.trace("Capacitance loss", "C15")["x"] == list(range(0, 16_001, 100))
    estimated = thin.trace("Capacitance between sweeps", "C1")["x"]
    assert (estimated[0], estimated[-1]) == (0, 15_999)
    latest, overall = (
        thin.trace(f"Chamber, {span}", "Measured")["x"] for span in ("latest", "whole campaign")
    )
    assert overall == sorted(overall) and overall[0] < latest[0] and overall[-1] == latest[-1]
